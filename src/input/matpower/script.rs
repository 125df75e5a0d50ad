//! Runs the statements of a case file. Each is executed as it is parsed: there are no loops to return to.

use std::collections::BTreeMap;

use super::builtins::INDEX_FUNCTIONS;
use super::lexer::{Kind, Lexer, Token};
use super::matrix::{Budget, Matrix};
use crate::error::{Error, Result};

#[derive(Debug, Clone)]
pub enum Value {
    Numbers(Matrix),
    /// A cell array that holds only texts, such as names.
    Texts(Vec<String>),
    /// A text, any other cell array or an empty struct. None of them changes a power flow.
    Other,
}

/// What a case file leaves behind.
#[derive(Debug, Default)]
pub struct Workspace {
    /// By full name, such as `mpc.bus`.
    pub variables: BTreeMap<String, Value>,
    /// What the file's function returns; empty for a script.
    pub outputs: Vec<String>,
}

pub struct Interpreter<'a> {
    pub lexer: Lexer<'a>,
    /// The next token, not yet taken. An error is put at its line.
    pub token: Token<'a>,
    pub workspace: Workspace,
    pub budget: Budget,
    /// The brackets that are open, innermost last.
    pub brackets: Vec<Bracket>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    /// Here a space ends a cell.
    Square,
    Round,
    /// Holds what `end` stands for.
    Subscript(usize),
}

pub fn run(text: &str) -> Result<Workspace> {
    let token = Token { kind: Kind::LineEnd, line: 1, space_before: false, space_after: false };
    let (workspace, budget) = (Workspace::default(), Budget::for_text(text));
    let mut interpreter = Interpreter { lexer: Lexer::new(text), token, workspace, budget, brackets: Vec::new() };
    interpreter.statements().map_err(|error| error.at(format_args!("line {}", interpreter.token.line)))?;
    Ok(interpreter.workspace)
}

impl<'a> Interpreter<'a> {
    fn statements(&mut self) -> Result<()> {
        let mut begun = false;
        loop {
            match self.token.kind {
                Kind::LineEnd | Kind::Symbol(";" | ",") => {
                    self.advance()?;
                    continue;
                }
                Kind::Name("function") if !begun => self.header()?,
                Kind::FileEnd | Kind::Name("return" | "end" | "endfunction" | "function") => return Ok(()),
                Kind::Name("define_constants") => {
                    self.advance()?;
                    for (_, names, values) in INDEX_FUNCTIONS {
                        self.define(names.split_whitespace(), values);
                    }
                }
                Kind::Name(_) => self.assignment()?,
                Kind::Symbol("[") => self.index_function()?,
                other => return Err(unknown_statement(other)),
            }
            begun = true;
            if !matches!(self.token.kind, Kind::LineEnd | Kind::FileEnd | Kind::Symbol(";" | ",")) {
                return Err(self.unexpected("the end of the statement"));
            }
        }
    }

    /// `function mpc = name(arguments)`.
    fn header(&mut self) -> Result<()> {
        self.advance()?;
        let mut names = Vec::new();
        while !matches!(self.token.kind, Kind::LineEnd | Kind::FileEnd | Kind::Symbol(";")) {
            match self.advance()?.kind {
                Kind::Name(name) => names.push(name.to_owned()),
                Kind::Symbol("=") => self.workspace.outputs = std::mem::take(&mut names),
                _ => {}
            }
        }
        Ok(())
    }

    /// `[PQ, PV, …] = idx_bus`.
    fn index_function(&mut self) -> Result<()> {
        let start = self.advance()?;
        let mut names = Vec::new();
        while !self.accept("]")? {
            match self.advance()?.kind {
                Kind::Name(name) | Kind::Symbol(name @ "~") => names.push(name),
                Kind::Symbol(",") => {}
                _ => return Err(unknown_statement(start.kind)),
            }
        }
        self.expect("=")?;
        let called = self.advance()?;
        let Some((function, _, values)) = INDEX_FUNCTIONS.iter().find(|known| called.kind == Kind::Name(known.0))
        else {
            return Err(unknown_statement(called.kind));
        };
        if names.len() > values.len() {
            return Err(Error::input(format!("{function} returns only {} values; remove the rest", values.len())));
        }
        if self.accept("(")? {
            self.expect(")")?;
        }
        self.define(names.into_iter(), values);
        Ok(())
    }

    fn define(&mut self, names: impl Iterator<Item = &'a str>, values: &[u8]) {
        let numbers = values.iter().map(|&value| Value::Numbers(Matrix::scalar(value.into())));
        self.workspace.variables.extend(names.map(String::from).zip(numbers));
    }

    /// `name = value` or `name(subscripts) = value`.
    fn assignment(&mut self) -> Result<()> {
        let start = self.token;
        let name = self.dotted_name()?;
        let is_keyword = matches!(name.as_str(), "if" | "for" | "while" | "switch" | "parfor");
        // An `=` after any subscripts tells an assignment from a call.
        if is_keyword
            || self.ahead_outside_brackets().find(|kind| *kind != Kind::Symbol("(")) != Some(Kind::Symbol("="))
        {
            return Err(unknown_statement(start.kind));
        }
        let subscripts = if self.token.kind == Kind::Symbol("(") { Some(self.subscripts(&name)?) } else { None };
        self.expect("=")?;
        let Some(subscripts) = subscripts else {
            let value = self.value()?;
            let fields = format!("{name}.")..format!("{name}/");
            self.workspace.variables.extract_if(fields, |_, _| true).for_each(drop);
            self.workspace.variables.insert(name, value);
            return Ok(());
        };
        let value = self.numbers()?;
        match self.workspace.variables.entry(name).or_insert(Value::Numbers(Matrix::default())) {
            Value::Numbers(matrix) => matrix.assign(&subscripts, &value, start.line, &self.budget),
            _ => Err(Error::input("only a matrix of numbers can be changed in part; assign it whole")),
        }
    }

    /// Whether the subscript that comes next is the last in its brackets.
    pub fn is_last_subscript(&self) -> bool {
        self.ahead_outside_brackets().find(|kind| matches!(kind, Kind::Symbol("," | ")"))) != Some(Kind::Symbol(","))
    }

    /// The tokens to come, less what follows an opening bracket up to and with its closing one.
    fn ahead_outside_brackets(&self) -> impl Iterator<Item = Kind<'a>> {
        let (mut lexer, mut depth) = (self.lexer.clone(), 0_usize);
        let next = move |_: &Kind| lexer.token().ok().map(|token| token.kind).filter(|kind| *kind != Kind::FileEnd);
        std::iter::successors(Some(self.token.kind), next).filter(move |kind| {
            let outside = depth == 0;
            match kind {
                Kind::Symbol("(" | "[") => depth += 1,
                Kind::Symbol(")" | "]") => depth = depth.saturating_sub(1),
                _ => {}
            }
            outside
        })
    }

    pub fn dotted_name(&mut self) -> Result<String> {
        let mut parts = Vec::new();
        while parts.is_empty() || self.accept(".")? {
            let Kind::Name(part) = self.token.kind else { return Err(self.unexpected("a name")) };
            parts.push(part);
            self.advance()?;
        }
        Ok(parts.join("."))
    }

    /// Takes the next token.
    pub fn advance(&mut self) -> Result<Token<'a>> {
        let next = self.lexer.token().inspect_err(|_| self.token.line = self.lexer.line)?;
        Ok(std::mem::replace(&mut self.token, next))
    }

    /// Takes the next token if it is `symbol`.
    pub fn accept(&mut self, symbol: &str) -> Result<bool> {
        if self.token.kind == Kind::Symbol(symbol) { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.accept(symbol)? { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let cure = match self.token.kind {
            Kind::FileEnd => "the file may be truncated, so copy it again",
            _ => "correct it, or write the data out with MATPOWER's savecase",
        };
        Error::input(format!("found {} in place of {wanted}; {cure}", self.token.kind))
    }
}

fn unknown_statement(kind: Kind) -> Error {
    Error::input(format!(
        "gridwolf does not run this statement ({kind}), only assignments of numbers and arithmetic; \
         remove it, or write the data out with MATPOWER's savecase"
    ))
}
