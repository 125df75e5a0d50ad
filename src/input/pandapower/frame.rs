//! One pandas table, whose cells are read by column name and whose errors name the element.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::net::{SAVE_AGAIN, number};
use super::version1;
use crate::caps;
use crate::error::{Error, Result};

#[derive(Debug, Default)]
pub struct Frame {
    name: String,
    columns: HashMap<String, usize>,
    index: Vec<Value>,
    data: Vec<Vec<Value>>,
}

/// pandas' "split" layout.
#[derive(Deserialize)]
struct Split {
    columns: Vec<Value>,
    index: Vec<Value>,
    data: Vec<Vec<Value>>,
}

impl Split {
    /// pandapower 1 also wrote each column as an object of its cells by index.
    fn of_columns(columns: &Map<String, Value>) -> Option<Self> {
        let cells: Vec<&Map<String, Value>> = columns.values().map(Value::as_object).collect::<Option<_>>()?;
        let keys = cells.iter().flat_map(|column| column.keys()).unique();
        let keys = keys.sorted_by_key(|key| key.parse::<u64>().ok()).collect_vec();
        let row = |key: &&String| cells.iter().map(|column| column.get(*key).cloned()).collect();
        Some(Self {
            columns: columns.keys().map(|name| name.as_str().into()).collect(),
            index: keys.iter().map(|key| key.parse::<u64>().map_or(key.as_str().into(), Value::from)).collect(),
            data: keys.iter().map(row).collect::<Option<_>>()?,
        })
    }

    fn parse(saved: &Value) -> Result<Self, String> {
        let by_columns = |table: &Value| table.as_object().and_then(Self::of_columns);
        match saved.get("_object").unwrap_or(saved) {
            Value::String(text) => serde_json::from_str(text).or_else(|error| {
                serde_json::from_str(text).ok().as_ref().and_then(by_columns).ok_or_else(|| error.to_string())
            }),
            table => by_columns(table).or_else(|| Self::deserialize(table).ok()).ok_or("it is no DataFrame".into()),
        }
    }
}

impl Frame {
    pub fn parse(name: &str, saved: Option<&Value>) -> Result<Self> {
        let Some(saved) = saved else { return Ok(Self { name: name.into(), ..Self::default() }) };
        let unreadable = |cause: &str| Error::input(format!("the table {name} cannot be read: {cause}; {SAVE_AGAIN}"));
        let Split { columns, index, data } = Split::parse(saved).map_err(|cause| unreadable(&cause))?;
        caps::check(&format!("rows of the table {name}"), data.len(), 2 * caps::BRANCHES)?;
        if index.len() != data.len() || data.iter().any(|row| row.len() != columns.len()) {
            return Err(unreadable("its rows do not match its index and columns"));
        }
        let columns = columns.iter().enumerate().filter_map(|(at, name)| Some((name.as_str()?.into(), at))).collect();
        let mut frame = Self { name: name.into(), columns, index, data };
        frame.convert_version_1();
        Ok(frame)
    }

    /// A column of version 1 counts where the table lacks the one that replaced it.
    fn convert_version_1(&mut self) {
        let old = self.columns.iter().filter_map(|(name, &at)| Some((version1::column(&self.name, name)?, at)));
        for ((name, factor), at) in old.filter(|((name, _), _)| !self.has_column(name)).collect::<Vec<_>>() {
            self.columns.insert(name, at);
            for cell in self.data.iter_mut().map(|row| &mut row[at]).filter(|_| factor != 1.0) {
                *cell = number(cell).map_or(cell.take(), |value| (value * factor).into());
            }
        }
    }

    /// A table of one row or of one column, as names and values.
    pub fn as_settings(&self) -> Vec<(String, Value)> {
        match (self.columns.get("parameter"), self.data.first()) {
            (Some(&at), _) => {
                let named = self.index.iter().zip(&self.data);
                named.filter_map(|(name, row)| Some((name.as_str()?.into(), row[at].clone()))).collect()
            }
            (None, Some(row)) => self.columns.iter().map(|(name, &at)| (name.clone(), row[at].clone())).collect(),
            (None, None) => Vec::new(),
        }
    }

    pub fn has_column(&self, column: &str) -> bool {
        self.columns.contains_key(column)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.data.len()).map(|position| Row { frame: self, position })
    }

    /// The rows with their indices, which must differ.
    pub fn elements(&self) -> Result<Vec<(u64, Row<'_>)>> {
        let mut seen = HashSet::new();
        let with_index = |row| match Row::index(&row) {
            Some(index) if seen.insert(index) => Ok((index, row)),
            Some(_) => Err(row.error("its index is used twice; give each row an index of its own")),
            None => Err(row.error("its index is not a whole number from 0 up; renumber the table")),
        };
        self.rows().map(with_index).collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    frame: &'a Frame,
    position: usize,
}

impl<'a> Row<'a> {
    pub fn index(&self) -> Option<u64> {
        whole(&self.frame.index[self.position])
    }

    /// Its index, where that is text.
    pub fn label(&self) -> Option<&'a str> {
        self.frame.index[self.position].as_str()
    }

    pub fn has_column(&self, column: &str) -> bool {
        self.frame.has_column(column)
    }

    /// `None` where the column is missing or the cell is empty. pandas writes NaN and infinities as empty.
    pub fn cell(&self, column: &str) -> Option<&'a Value> {
        Some(&self.frame.data[self.position][*self.frame.columns.get(column)?]).filter(|cell| !cell.is_null())
    }

    pub fn text(&self, column: &str) -> Option<&'a str> {
        self.cell(column)?.as_str()
    }

    /// Its name, unless that is blank or only repeats its index.
    pub fn name(&self) -> Option<String> {
        let name = match self.cell("name")? {
            Value::String(text) => text.trim().to_owned(),
            other => number(other)?.to_string(),
        };
        (!name.is_empty() && name.parse::<u64>().ok().is_none_or(|id| Some(id) != self.index())).then_some(name)
    }

    pub fn optional(&self, column: &str) -> Result<Option<f64>> {
        self.cell(column).map(|cell| number(cell).ok_or_else(|| self.wrong(column, "a finite number"))).transpose()
    }

    pub fn number(&self, column: &str) -> Result<f64> {
        self.optional(column)?.ok_or_else(|| self.wrong(column, "a finite number"))
    }

    /// A number in a column that older files do not have.
    pub fn number_or(&self, column: &str, default: f64) -> Result<f64> {
        if self.has_column(column) { self.number(column) } else { Ok(default) }
    }

    pub fn positive(&self, column: &str) -> Result<f64> {
        Some(self.number(column)?).filter(|value| *value > 0.0).ok_or_else(|| self.wrong(column, "a positive number"))
    }

    /// How many of the element there are side by side.
    pub fn parallel(&self) -> Result<f64> {
        if self.has_column("parallel") { self.positive("parallel") } else { Ok(1.0) }
    }

    /// The index of a row in another table.
    pub fn reference(&self, column: &str) -> Result<u64> {
        self.cell(column).and_then(whole).ok_or_else(|| self.wrong(column, "an index, which is a whole number"))
    }

    pub fn flag(&self, column: &str) -> Result<bool> {
        self.cell(column).and_then(truth).ok_or_else(|| self.wrong(column, "True or False"))
    }

    /// A flag that is false when it is left out.
    pub fn is_set(&self, column: &str) -> bool {
        self.cell(column).and_then(truth) == Some(true)
    }

    pub fn wrong(&self, column: &str, wanted: &str) -> Error {
        let found = match self.cell(column) {
            Some(cell) => format!("{:.60}", cell.to_string()),
            None if self.has_column(column) => "empty, NaN or infinite".into(),
            None => "missing".into(),
        };
        self.error(format!("{column} is {found}; give {wanted}"))
    }

    /// Such as `net.line, index 12 ("Main street")`.
    pub fn place(&self) -> String {
        let element = format!("net.{}, index {:.60}", self.frame.name, self.frame.index[self.position].to_string());
        match self.text("name") {
            Some(name) if !name.is_empty() => format!("{element} ({:?})", format!("{name:.60}")),
            _ => element,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.place())
    }

    /// Refuses an element that is in service and that the model lacks.
    pub fn unmodelled(&self, what: &str, cure: &str) -> Error {
        self.error(format!("gridwolf has no model of {what}; {cure}"))
    }
}

fn whole(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| number(value).filter(|n| (0.0..9e15).contains(n) && n.fract() == 0.0).map(|n| n as u64))
}

pub fn truth(value: &Value) -> Option<bool> {
    // NumPy's are wrapped in an object, as text in some releases.
    match value.get("_object").unwrap_or(value) {
        Value::String(text) if value.is_object() => text.to_lowercase().parse().ok(),
        plain => plain.as_bool().or_else(|| plain.as_f64().map(|number| number != 0.0)),
    }
}
