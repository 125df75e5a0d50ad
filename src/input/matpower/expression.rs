//! Evaluates expressions, with MATLAB's precedence: powers and transposes, signs, products, sums, ranges.

use super::builtins;
use super::lexer::Kind;
use super::matrix::{Matrix, Subscript};
use super::script::{Bracket, Interpreter, Value};
use crate::caps;
use crate::error::{Error, Result};

impl Interpreter<'_> {
    /// The right side of an assignment.
    pub fn value(&mut self) -> Result<Value> {
        match self.token.kind {
            Kind::Text(_) => drop(self.advance()?),
            Kind::Symbol("{") => return self.cell_array(),
            Kind::Name("struct") => {
                self.advance()?;
                if self.accept("(")? {
                    self.expect(")")?;
                }
            }
            _ => return self.numbers().map(Value::Numbers),
        }
        Ok(Value::Other)
    }

    fn cell_array(&mut self) -> Result<Value> {
        let (line, mut depth, mut texts) = (self.token.line, 0_usize, Some(Vec::new()));
        loop {
            match self.advance()?.kind {
                Kind::Symbol("{") => depth += 1,
                Kind::Symbol("}") if depth == 1 => {
                    return self.accept("'").map(|_| texts.map_or(Value::Other, Value::Texts));
                }
                Kind::Symbol("}") => depth -= 1,
                Kind::FileEnd => return Err(self.never_closed("{", line)),
                Kind::Text(written) => {
                    let (quote, inside) = (&written[..1], &written[1..written.len() - 1]);
                    texts.iter_mut().for_each(|texts| texts.push(inside.replace(&quote.repeat(2), quote)));
                }
                Kind::LineEnd | Kind::Symbol(";" | ",") => {}
                _ => texts = None,
            }
        }
    }

    pub fn numbers(&mut self) -> Result<Matrix> {
        let first = self.sum()?;
        if !self.accept(":")? {
            return Ok(first);
        }
        let second = self.sum()?;
        let (step, last) = if self.accept(":")? { (second, self.sum()?) } else { (Matrix::scalar(1.0), second) };
        builtins::range(&first, &step, &last, &self.budget)
    }

    fn sum(&mut self) -> Result<Matrix> {
        let mut value = self.product()?;
        // `[1 -2]` has two cells; `[1 - 2]` and `[1-2]` have one.
        while let Kind::Symbol(symbol @ ("+" | "-")) = self.token.kind
            && (self.token.space_after || !self.space_ends_cell())
        {
            value = self.apply(&value, symbol, Self::product)?;
        }
        Ok(value)
    }

    fn product(&mut self) -> Result<Matrix> {
        let mut value = self.signed(Self::power)?;
        while let Kind::Symbol(symbol @ ("*" | "/" | ".*" | "./")) = self.token.kind {
            value = self.apply(&value, symbol, |this| this.signed(Self::power))?;
        }
        Ok(value)
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Result<Matrix>) -> Result<Matrix> {
        let mut negative = false;
        while let Kind::Symbol(sign @ ("+" | "-")) = self.token.kind {
            negative ^= sign == "-";
            self.advance()?;
        }
        let mut value = operand(self)?;
        if negative {
            self.spend_on(&value)?;
            value.cells.iter_mut().for_each(|cell| *cell = -*cell);
        }
        Ok(value)
    }

    fn power(&mut self) -> Result<Matrix> {
        let mut value = self.operand()?;
        loop {
            value = match self.token.kind {
                Kind::Symbol(symbol @ ("^" | ".^")) => self.apply(&value, symbol, |this| this.signed(Self::operand))?,
                Kind::Symbol("'" | ".'") => {
                    self.advance()?;
                    Matrix::build(value.columns, value.rows, &self.budget, |row, column| value.at(column, row))?
                }
                _ => return Ok(value),
            };
        }
    }

    /// Takes the operator `symbol`, and applies it to `left` and what follows.
    fn apply(&mut self, left: &Matrix, symbol: &str, right: fn(&mut Self) -> Result<Matrix>) -> Result<Matrix> {
        self.advance()?;
        builtins::operate(left, symbol, &right(self)?, &self.budget)
    }

    fn operand(&mut self) -> Result<Matrix> {
        match self.token.kind {
            Kind::Number(number) => self.advance().map(|_| Matrix::scalar(number)),
            Kind::Name("end") => match self.brackets.iter().rfind(|bracket| matches!(bracket, Bracket::Subscript(_))) {
                Some(&Bracket::Subscript(last)) => self.advance().map(|_| Matrix::scalar(last as f64)),
                _ => Err(self.unexpected("a number")),
            },
            Kind::Name(_) => self.named(),
            Kind::Symbol("[") => self.inside(Bracket::Square, Self::rows),
            Kind::Symbol("(") => {
                self.advance()?;
                let value = self.inside(Bracket::Round, Self::numbers)?;
                self.expect(")").map(|()| value)
            }
            _ => Err(self.unexpected("a number")),
        }
    }

    /// A variable, a part of one, a constant or a call.
    fn named(&mut self) -> Result<Matrix> {
        let name = self.dotted_name()?;
        let has_arguments = self.token.kind == Kind::Symbol("(") && !self.space_ends_cell();
        let is_variable = self.workspace.variables.contains_key(&name);
        if is_variable && has_arguments {
            let subscripts = self.subscripts(&name)?;
            self.matrix(&name)?.select(&subscripts, &self.budget)
        } else if is_variable {
            self.spend_on(self.matrix(&name)?).and(self.matrix(&name).cloned())
        } else if has_arguments && builtins::is_function(&name) {
            let arguments = self.list(|this, _| this.inside(Bracket::Round, Self::numbers))?;
            builtins::call(&name, &arguments, &self.budget)
        } else {
            builtins::constant(&name).map(Matrix::scalar).ok_or_else(|| {
                Error::input(format!(
                    "`{name}` is neither a matrix defined above nor a function that gridwolf runs; \
                     define it, or write the data out with MATPOWER's savecase"
                ))
            })
        }
    }

    fn matrix(&self, name: &str) -> Result<&Matrix> {
        match self.workspace.variables.get(name) {
            Some(Value::Numbers(matrix)) => Ok(matrix),
            _ => Err(Error::input(format!("`{name}` does not hold numbers; use a number or a matrix here"))),
        }
    }

    /// The subscripts of the variable `name`, from `(` to `)`.
    pub fn subscripts(&mut self, name: &str) -> Result<Vec<Subscript>> {
        let (rows, columns) = self.matrix(name).map_or((0, 0), |matrix| (matrix.rows, matrix.columns));
        self.list(|this, position| {
            if this.accept(":")? {
                return Ok(Subscript::All);
            }
            let last = match position {
                0 if this.is_last_subscript() => rows * columns,
                0 => rows,
                _ => columns,
            };
            this.inside(Bracket::Subscript(last), Self::numbers).map(Subscript::List)
        })
    }

    /// Items between `(` and `)`. Each is told its position.
    fn list<T>(&mut self, item: impl Fn(&mut Self, usize) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let mut items = vec![item(self, 0)?];
        while self.accept(",")? {
            items.push(item(self, items.len())?);
        }
        self.expect(")").map(|()| items)
    }

    /// A matrix, from `[` to `]`.
    fn rows(&mut self) -> Result<Matrix> {
        let opened = self.advance()?.line;
        let (mut matrix, mut row, mut line, mut parted) = (Matrix::default(), Vec::new(), opened, true);
        loop {
            match self.token.kind {
                Kind::FileEnd => return Err(self.never_closed("[", opened)),
                Kind::Symbol(",") if !parted => parted = self.accept(",")?,
                kind @ (Kind::LineEnd | Kind::Symbol(";" | "]")) => {
                    matrix.append(Matrix::beside(std::mem::take(&mut row))?, line)?;
                    self.advance()?;
                    if kind == Kind::Symbol("]") {
                        return Ok(matrix);
                    }
                    parted = true;
                }
                _ if parted || self.token.space_before => {
                    if row.is_empty() {
                        line = self.token.line;
                    }
                    self.add_cell(&mut row)?;
                    parted = false;
                }
                _ => return Err(self.unexpected("a space or a comma")),
            }
        }
    }

    /// Nearly every cell of a large case is a plain number, which joins those before it with no matrix of its own.
    fn add_cell(&mut self, row: &mut Vec<Matrix>) -> Result<()> {
        if let (Kind::Number(number), Some(before @ Matrix { rows: 1, .. })) = (self.token.kind, row.last_mut())
            && self.lexer.is_before_next_cell()
        {
            before.cells.push(number);
            before.columns += 1;
            return self.advance().and_then(|_| self.budget.spend(1, 1));
        }
        let cell = self.numbers()?;
        self.spend_on(&cell).map(|()| row.push(cell))
    }

    fn inside(&mut self, bracket: Bracket, parse: fn(&mut Self) -> Result<Matrix>) -> Result<Matrix> {
        caps::check("brackets inside one another", self.brackets.len() + 1, caps::NESTING)?;
        self.brackets.push(bracket);
        let value = parse(self);
        self.brackets.pop();
        value
    }

    fn space_ends_cell(&self) -> bool {
        self.token.space_before && self.brackets.last() == Some(&Bracket::Square)
    }

    fn spend_on(&self, value: &Matrix) -> Result<()> {
        self.budget.spend(value.rows, value.columns)
    }

    fn never_closed(&mut self, bracket: &str, line: usize) -> Error {
        self.token.line = line;
        Error::input(format!("this `{bracket}` is never closed; the file may be truncated, so copy it again"))
    }
}
