//! The columns that hold a profile's values, their numbers, and their unit.

use itertools::Itertools;

use super::exports::Export;
use super::file::Content;
use super::header;
use super::keys::ColumnKey;
use super::source::{Opened, Purpose, Source};
use super::{kinds, rates};
use crate::error::{Error, Result};
use crate::input::sheet::{Row, Unit, split_unit};

/// Stands for a bus's number in the name of a column.
pub const BUS: &str = "{bus}";

impl Opened {
    /// The columns whose sum is the profile, and SimBench's second column for reactive power.
    pub fn columns(&self, key: Option<&ColumnKey>, purpose: Purpose) -> Result<(Vec<usize>, Option<usize>)> {
        let file = &self.file;
        let simbench = |suffix: &str| match key {
            Some(ColumnKey::Header(name)) if file.find(name)?.is_none() => file.find(&format!("{name}_{suffix}")),
            _ => Ok(None),
        };
        let implied = match (key, purpose, file.export) {
            (Some(_), ..) => None,
            // A market's file may have volumes beside its prices.
            (_, Purpose::Price | Purpose::Emission, _) => {
                let has_rates = |at: &usize| !rates::units_in(&file.headers[*at], purpose).is_empty();
                file.columns_of(Content::Number).filter(has_rates).exactly_one().ok().map(|at| vec![at])
            }
            // A load's file may have the weather beside it.
            (_, _, Some(Export::Weather)) if !matches!(purpose, Purpose::Sun | Purpose::Generator) => None,
            (.., export) => export.and_then(|export| export.sun_columns(file)),
        };
        Ok(match (implied, simbench("pload")?, simbench("qload")?) {
            (Some(columns), ..) => (columns, None),
            (_, _, Some(reactive)) if purpose == Purpose::Reactive => (vec![reactive], None),
            (_, Some(active), reactive) => (vec![active], reactive),
            _ => (vec![file.column(key, &self.time_columns)?], None),
        })
    }

    /// Refuses `rows` if one of them has the same time as another row of the file.
    pub fn refuse_repeats(&self, mut rows: impl Iterator<Item = usize>) -> Result<()> {
        let (file, repeats) = (&self.file, &self.axis.repeats);
        let Some([first, second]) = rows.find_map(|row| Some([row, *repeats.get(&row)?])) else { return Ok(()) };
        let cure = kinds::tell_apart(file, &self.time_columns, [first, second]);
        let cure = cure.as_deref().unwrap_or("remove one of them, or set time_zone if the clocks go back here");
        Err(Error::input(format!("the row has the same time as {}; {cure}", file.place(first))).at(file.place(second)))
    }
}

/// The sum of some columns, in each row.
#[derive(Debug)]
pub struct Values<'a> {
    opened: &'a Opened,
    columns: &'a [usize],
    /// As the file states it.
    pub unit: Option<Unit>,
    /// A column that has each row's unit.
    unit_column: Option<usize>,
}

impl<'a> Values<'a> {
    /// `first` is the first row that will be read. The statement of a unit that is nearest to it counts.
    pub fn new(opened: &'a Opened, columns: &'a [usize], first: usize, source: &Source) -> Result<Self> {
        let (file, column) = (&opened.file, columns[0]);
        let mut values = Self { opened, columns, unit: None, unit_column: None };
        if source.purpose.is_rate() {
            return Ok(values);
        }
        let name = &file.headers[column];
        // Irradiance that never passes 2 has been made into factors.
        let is_raw = || file.export != Some(Export::Weather) || values.passes_2();
        let implied = file.export.and_then(|export| export.unit(name)).filter(|_| is_raw());
        values.unit = implied.or(file.unit(column)).or(split_unit(file.row(0).cell(column)).1);
        if values.unit.is_none() {
            let has_units = |&at: &usize| {
                file.shape[at] == Content::Other && (0..file.body.len()).all(|row| values.unit_in(row, at).is_some())
            };
            let is_named = |&at: &usize| header::names_a_unit(&file.headers[at]) && values.unit_in(first, at).is_some();
            // Of several columns of units, a value's own follows it.
            let mut order = (column + 1..file.shape.len()).chain((0..column).rev());
            let found = order.find(|at| is_named(at) || has_units(at));
            (values.unit, values.unit_column) = (found.and_then(|at| values.unit_in(first, at)), found);
        }
        if values.unit.is_none() && file.export.is_none() {
            let is_settled = source.keys.unit.is_some() || source.keys.full_scale.is_some();
            // A title's kW are not those of a column of factors that stands beside others.
            let is_alone = || file.value_columns(&opened.time_columns).len() == 1;
            let is_titled = |unit: Unit| unit.scale >= 1.0 || values.passes_2() || is_alone();
            let stated = file.preamble().unit(column, name, is_titled);
            values.unit = stated.or_else(|error| if is_settled { Ok(None) } else { Err(error) })?;
        }
        Ok(values)
    }

    fn passes_2(&self) -> bool {
        (0..self.opened.file.body.len()).any(|row| self.at(row).is_ok_and(|value| value.abs() > 2.0))
    }

    /// The unit in a cell such as `kWh` or `Active import (kW)`.
    fn unit_in(&self, row: usize, at: usize) -> Option<Unit> {
        let (file, cell) = (&self.opened.file, self.opened.file.row(row).cell(at));
        let whole = Unit::parse(cell).filter(|unit| unit.name.len() > 1 || "W%".contains(unit.name));
        whole.filter(|_| header::names_a_unit(&file.headers[at])).or_else(|| header::unit_within(cell))
    }

    /// The texts that may name the unit of a rate: the header, the words in `row`, and the lines above the table.
    pub fn labels(&self, row: usize) -> Vec<String> {
        let (file, column) = (&self.opened.file, self.columns[0]);
        let above: Vec<String> = file.preamble().0.iter().map(Row::text).collect();
        vec![format!("{} {}", file.headers[column], file.unit_cells[column]), file.row(row).text(), above.join("; ")]
    }

    pub fn place(&self, row: usize) -> String {
        self.opened.file.cell_place(row, self.columns[0])
    }

    pub fn at(&self, row: usize) -> Result<f64> {
        let file = &self.opened.file;
        let cell = |&at: &usize| {
            let (digits, own) = split_unit(file.row(row).cell(at));
            let own = own.or_else(|| self.unit_in(row, self.unit_column?));
            let is_missing = |value: f64| file.export.is_some_and(|export| export.is_missing(value));
            let message = match (file.sheet.marks(at).parse(digits, "set decimal to \"point\" or \"comma\""), own) {
                (_, Some(unit)) if own != self.unit => {
                    format!("this value is in {}, unlike its column; use one unit", unit.name)
                }
                (Ok(value), _) if !is_missing(value) => return Ok(value),
                (Ok(value), _) => format!("{value} marks a missing value; fill it in, or set date to another day"),
                (Err(error), _) => error.to_string(),
            };
            Err(Error::input(message).at(file.cell_place(row, at)))
        };
        self.columns.iter().map(cell).sum()
    }

    /// How far a register has counted between two rows.
    pub fn difference(&self, [from, to]: [usize; 2]) -> Result<f64> {
        let (start, end) = (self.at(from)?, self.at(to)?);
        if end < start {
            let cure = "correct the readings after a reset, or set cumulative = false if this is no register";
            return Err(Error::input(format!("the register falls from {start} to {end}; {cure}")).at(self.place(to)));
        }
        Ok(end - start)
    }
}
