//! Real matrices with MATLAB's arithmetic and subscripts.

use std::cell::Cell;
use std::collections::HashSet;

use crate::caps;
use crate::error::{Error, Result};

/// How many more cells a file may compute. It bounds both the time and the memory that a file can take.
#[derive(Debug)]
pub struct Budget(Cell<usize>);

impl Budget {
    pub fn for_text(text: &str) -> Self {
        Self(Cell::new(text.len().saturating_mul(32).saturating_add(4_000_000).min(caps::MATPOWER_CELLS)))
    }

    pub fn spend(&self, rows: usize, columns: usize) -> Result<()> {
        let left = self.0.get().checked_sub(rows.max(1).saturating_mul(columns.max(1))).ok_or_else(|| {
            Error::input(format!(
                "a {rows} by {columns} matrix here exceeds the limit on what a file of this size may compute; \
                 write the data out with MATPOWER's savecase"
            ))
        })?;
        self.0.set(left);
        Ok(())
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub cells: Vec<f64>,
    /// The line on which each row was written; empty for a computed matrix.
    pub lines: Vec<usize>,
}

impl Matrix {
    pub fn scalar(value: f64) -> Self {
        Self { rows: 1, columns: 1, cells: vec![value], lines: Vec::new() }
    }

    pub fn build(rows: usize, columns: usize, budget: &Budget, cell: impl Fn(usize, usize) -> f64) -> Result<Self> {
        budget.spend(rows, columns)?;
        let cells = (0..rows * columns).map(|index| cell(index / columns, index % columns)).collect();
        Ok(Self { rows, columns, cells, lines: Vec::new() })
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.cells[row * self.columns + column]
    }

    pub fn as_scalar(&self) -> Option<f64> {
        (self.cells.len() == 1).then(|| self.cells[0])
    }

    pub fn shape(&self) -> String {
        format!("{} by {}", self.rows, self.columns)
    }

    /// The cells in MATLAB's order, down each column.
    pub fn by_column(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.cells.len()).map(|index| self.at(index % self.rows, index / self.rows))
    }

    /// Combines cell by cell; a side of length one is repeated.
    pub fn zip(&self, other: &Self, budget: &Budget, combine: fn(f64, f64) -> f64) -> Result<Self> {
        let fit = |a: usize, b: usize| if a == 1 { Some(b) } else { (b == 1 || a == b).then_some(a) };
        let Some((rows, columns)) = fit(self.rows, other.rows).zip(fit(self.columns, other.columns)) else {
            return Err(self.misfit(other));
        };
        let cell = |of: &Self, row: usize, column: usize| of.at(row % of.rows, column % of.columns);
        Self::build(rows, columns, budget, |row, column| combine(cell(self, row, column), cell(other, row, column)))
    }

    fn misfit(&self, other: &Self) -> Error {
        Error::input(format!("a {} and a {} matrix do not fit; make their sizes agree", self.shape(), other.shape()))
    }

    /// Puts `parts` side by side.
    pub fn beside(mut parts: Vec<Self>) -> Result<Self> {
        parts.retain(|part| !part.cells.is_empty());
        if parts.len() <= 1 {
            return Ok(parts.pop().unwrap_or_default());
        }
        let rows = parts[0].rows;
        if let Some(odd) = parts.iter().find(|part| part.rows != rows) {
            return Err(parts[0].misfit(odd));
        }
        let row = |row: usize| parts.iter().flat_map(move |part| &part.cells[row * part.columns..][..part.columns]);
        let cells: Vec<f64> = (0..rows).flat_map(row).copied().collect();
        Ok(Self { rows, columns: cells.len() / rows, cells, lines: Vec::new() })
    }

    /// Adds the rows of `below`, which is written on `line`.
    pub fn append(&mut self, mut below: Self, line: usize) -> Result<()> {
        if below.cells.is_empty() {
            return Ok(());
        }
        if self.rows > 0 && self.columns != below.columns {
            return Err(Error::input(format!(
                "this row has {} values, but those above have {}; give every row the same number",
                below.columns, self.columns
            )));
        }
        below.lines.resize(below.rows, line);
        (self.rows, self.columns) = (self.rows + below.rows, below.columns);
        self.cells.extend(below.cells);
        self.lines.extend(below.lines);
        Ok(())
    }

    pub fn select(&self, subscripts: &[Subscript], budget: &Budget) -> Result<Self> {
        match subscripts {
            [rows, columns] => {
                let (rows, columns) = (rows.within(self.rows, budget)?, columns.within(self.columns, budget)?);
                self.part(&rows, &columns, budget)
            }
            [only] => {
                let picked = only.within(self.cells.len(), budget)?;
                let (rows, columns) = match only {
                    Subscript::List(list) if list.rows.min(list.columns) > 1 => (list.rows, list.columns),
                    Subscript::List(_) if self.rows == 1 && self.columns > 1 => (1, picked.len()),
                    Subscript::List(list) if self.columns > 1 || self.rows == 1 => (list.rows, list.columns),
                    _ => (picked.len(), 1),
                };
                let cell = |index: usize| self.at(index % self.rows, index / self.rows);
                Self::build(rows, columns, budget, |row, column| cell(picked[column * rows + row]))
            }
            _ => Err(wrong_subscripts()),
        }
    }

    fn part(&self, rows: &[usize], columns: &[usize], budget: &Budget) -> Result<Self> {
        let part = Self::build(rows.len(), columns.len(), budget, |row, column| self.at(rows[row], columns[column]))?;
        Ok(Self { lines: rows.iter().filter_map(|&row| self.lines.get(row).copied()).collect(), ..part })
    }

    /// `self(subscripts) = value`, on `line`. The matrix grows as needed, and `[]` deletes.
    pub fn assign(&mut self, subscripts: &[Subscript], value: &Self, line: usize, budget: &Budget) -> Result<()> {
        let first = Subscript::List(Self::scalar(1.0));
        let (rows, columns) = match subscripts {
            [rows, columns] => (rows, columns),
            [only] if self.rows <= 1 => (&first, only),
            [only] if self.columns == 1 => (only, &first),
            _ => return Err(wrong_subscripts()),
        };
        if (value.rows, value.columns) == (0, 0) {
            return self.delete(rows, columns, budget);
        }
        // On an empty matrix, `:` takes its length from the value.
        let extent = if self.cells.is_empty() { value } else { &*self };
        let (rows, columns) = (rows.positions(extent.rows, budget)?, columns.positions(extent.columns, budget)?);
        let (height, width) = (rows.len(), columns.len());
        let turned = (value.rows, value.columns) == (width, height) && height.min(width) <= 1;
        if !(value.cells.len() == 1 || turned || (value.rows, value.columns) == (height, width)) {
            let message = format!("a {} matrix cannot fill {height} by {width} cells; make them agree", value.shape());
            return Err(Error::input(message));
        }
        let reach = |positions: &[usize], now: usize| positions.iter().fold(now, |most, at| most.max(at + 1));
        self.grow(reach(&rows, self.rows), reach(&columns, self.columns), line, budget)?;
        budget.spend(height, width)?;
        let targets = rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column)));
        for ((row, column), &cell) in targets.zip(value.cells.iter().cycle()) {
            self.cells[row * self.columns + column] = cell;
        }
        Ok(())
    }

    fn grow(&mut self, rows: usize, columns: usize, line: usize, budget: &Budget) -> Result<()> {
        if columns > self.columns {
            let old = |row, column| if column < self.columns { self.at(row, column) } else { 0.0 };
            self.cells = Self::build(self.rows, columns, budget, old)?.cells;
        }
        budget.spend(rows - self.rows, columns)?;
        self.cells.resize(rows * columns, 0.0);
        if self.lines.len() == self.rows {
            self.lines.resize(rows, line);
        }
        (self.rows, self.columns) = (rows, columns);
        Ok(())
    }

    fn delete(&mut self, rows: &Subscript, columns: &Subscript, budget: &Budget) -> Result<()> {
        let without = |gone: &Subscript, length: usize| -> Result<Vec<usize>> {
            let gone: HashSet<usize> = gone.within(length, budget)?.into_iter().collect();
            Ok(Subscript::All.positions(length, budget)?.into_iter().filter(|at| !gone.contains(at)).collect())
        };
        let (rows, columns) = match (rows, columns) {
            (_, Subscript::All) => (without(rows, self.rows)?, columns.within(self.columns, budget)?),
            (Subscript::All, _) => (rows.within(self.rows, budget)?, without(columns, self.columns)?),
            _ => return Err(Error::input("only whole rows or columns can be deleted; make one subscript `:`")),
        };
        *self = self.part(&rows, &columns, budget)?;
        Ok(())
    }
}

fn wrong_subscripts() -> Error {
    Error::input("these subscripts do not fit the matrix; give a row and a column, as in `mpc.bus(:, PD)`")
}

#[derive(Debug)]
pub enum Subscript {
    All,
    List(Matrix),
}

impl Subscript {
    /// The 0-based positions, along a side that is now `length` long.
    fn positions(&self, length: usize, budget: &Budget) -> Result<Vec<usize>> {
        let Self::List(list) = self else { return budget.spend(length, 1).map(|()| (0..length).collect()) };
        let position = |value: f64| match value >= 1.0 && value.fract() == 0.0 {
            true => Ok(value as usize - 1),
            false => Err(Error::input(format!("{value} is not a subscript; give a whole number from 1 up"))),
        };
        list.by_column().map(position).collect()
    }

    fn within(&self, length: usize, budget: &Budget) -> Result<Vec<usize>> {
        let positions = self.positions(length, budget)?;
        let Some(past) = positions.iter().find(|&&position| position >= length) else { return Ok(positions) };
        Err(Error::input(format!("subscript {} is past the last one, {length}; correct it", past + 1)))
    }
}
