//! The matrices of a case, row by row and by MATPOWER's own column names.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::builtins::INDEX_FUNCTIONS;
use super::matrix::Matrix;
use super::script::{Value, Workspace};
use crate::caps;
use crate::error::{Error, Result};
use crate::network::BusId;

/// Each column's number, from 1.
static COLUMNS: LazyLock<HashMap<&str, u8>> = LazyLock::new(|| {
    INDEX_FUNCTIONS.iter().flat_map(|(_, names, numbers)| names.split(' ').zip(numbers.iter().copied())).collect()
});

/// The fields of the case that a file returns.
pub struct Case {
    workspace: Workspace,
    /// `mpc.`, or nothing where the matrices are plain variables, as in version 1 of the format.
    prefix: String,
}

impl Case {
    pub fn new(workspace: Workspace) -> Self {
        let names = || workspace.variables.keys();
        let prefix = match workspace.outputs.as_slice() {
            [only] => format!("{only}."),
            [] if names().any(|name| name.starts_with("mpc.")) => "mpc.".into(),
            [] => names().find(|name| name.ends_with(".bus")).map_or("", |name| &name[..name.len() - 3]).into(),
            _ => String::new(),
        };
        Self { workspace, prefix }
    }

    /// The matrix in `field`, whose rows must be `columns` long or longer.
    pub fn optional(&self, field: &str, columns: usize) -> Result<Vec<Row<'_>>> {
        let Some((name, value)) = self.workspace.variables.get_key_value(&format!("{}{field}", self.prefix)) else {
            return Ok(Vec::new());
        };
        let Value::Numbers(matrix) = value else {
            return Err(Error::input(format!("{name} does not hold numbers; write it as a matrix in [ ]")));
        };
        if matrix.rows > 0 && matrix.columns < columns {
            return Err(Row { name, matrix, index: 0 }.error(format!(
                "it has {} columns, but MATPOWER's format has at least {columns}; add those that are missing",
                matrix.columns
            )));
        }
        let most = if field == "bus" { caps::BUSES } else { caps::BRANCHES };
        caps::check(&format!("rows of {name}"), matrix.rows, most)?;
        Ok((0..matrix.rows).map(|index| Row { name, matrix, index }).collect())
    }

    pub fn required(&self, field: &str, columns: usize) -> Result<Vec<Row<'_>>> {
        let name = format!("{}{field}", self.prefix);
        if !self.workspace.variables.contains_key(&name) {
            return Err(Error::input(format!("{name} is missing; add it, or copy the file again if it is truncated")));
        }
        self.optional(field, columns)
    }

    /// The names in `field`, one for each of so many `rows`. An error says why they cannot be used.
    pub fn names(&self, field: &str, rows: usize) -> Result<&[String], String> {
        let name = format!("{}{field}", self.prefix);
        match self.workspace.variables.get(&name) {
            None => Ok(&[]),
            Some(Value::Texts(names)) if names.len() == rows => Ok(names),
            Some(Value::Texts(names)) => {
                Err(format!("{name} has {} names for {rows} rows, and was left out", names.len()))
            }
            Some(_) => Err(format!("{name} is not a cell array of texts, and was left out")),
        }
    }

    pub fn base_mva(&self) -> Result<f64> {
        let rows = self.required("baseMVA", 1)?;
        let base = rows.first().and_then(|row| row.matrix.as_scalar()).filter(|base| base.is_finite() && *base > 0.0);
        base.ok_or_else(|| Error::input(format!("{}baseMVA is not one positive number; correct it", self.prefix)))
    }
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    name: &'a str,
    matrix: &'a Matrix,
    index: usize,
}

impl Row<'_> {
    /// Counted from 1, as MATLAB does.
    pub fn number(&self) -> u64 {
        self.index as u64 + 1
    }

    pub fn at(&self, column: u8) -> f64 {
        self.matrix.at(self.index, usize::from(column) - 1)
    }

    fn checked(&self, name: &str, is_right: fn(f64) -> bool, wanted: &str) -> Result<f64> {
        let (column, value) = (COLUMNS[name], self.at(COLUMNS[name]));
        let shown = || if value.is_infinite() { "infinite".into() } else { value.to_string() };
        let fault = || self.error(format!("{name} (column {column}) is {}; give {wanted}", shown()));
        is_right(value).then_some(value).ok_or_else(fault)
    }

    /// A limit, which may be infinite.
    pub fn limit(&self, name: &str) -> Result<f64> {
        self.checked(name, |value| !value.is_nan(), "a number")
    }

    pub fn finite(&self, name: &str) -> Result<f64> {
        self.checked(name, f64::is_finite, "a finite number")
    }

    pub fn bus(&self, name: &str) -> Result<BusId> {
        let is_whole = |value: f64| (0.0..9e15).contains(&value) && value.fract() == 0.0;
        self.checked(name, is_whole, "a whole bus number").map(|number| BusId(number as u64))
    }

    pub fn place(&self) -> String {
        match self.matrix.lines.get(self.index) {
            Some(line) => format!("line {line} ({} row {})", self.name, self.number()),
            None => format!("{} row {}", self.name, self.number()),
        }
    }

    pub fn error(&self, message: String) -> Error {
        Error::input(message).at(self.place())
    }
}
