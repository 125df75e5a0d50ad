//! What the lines above a table's header state: a unit, a zone, the end of a step.

use itertools::Itertools;

use super::header;
use super::keys::Stamps;
use super::time::{HOUR, Millis, Zone};
use crate::error::{Error, Result, some_of};
use crate::input::sheet::{Measure, Row, Unit, compact, has_word, is_among, is_number};

#[derive(Debug, Clone, Copy)]
pub struct Preamble<'a>(pub &'a [Row]);

impl<'a> Preamble<'a> {
    pub fn mentions(self, text: &str) -> bool {
        self.0.iter().any(|row| row.text().to_lowercase().contains(text))
    }

    /// What may be the value of a key: the text behind its colon, the cell to its right, and the cell under it.
    pub fn values(self, is_key: impl Fn(&str) -> bool) -> Vec<&'a str> {
        let mut values = Vec::new();
        for (index, row) in self.0.iter().enumerate() {
            for (at, cell) in row.cells().enumerate() {
                let (key, own) = cell.split_once([':', '=']).unwrap_or((cell, ""));
                if is_key(key) {
                    let under = self.0.get(index + 1).map_or("", |next| next.cell(at));
                    values.extend([own.trim(), row.cell(at + 1), under].into_iter().filter(|text| !text.is_empty()));
                }
            }
        }
        values
    }

    /// The first number under a key, which is given in [`compact`] form.
    pub fn number(self, key: &str) -> Option<f64> {
        let values = self.values(|name| compact(name) == key);
        values.into_iter().find_map(|value| value.replace(',', ".").parse().ok().filter(|n: &f64| n.is_finite()))
    }

    /// How far ahead of UTC a key such as `Time Zone` puts a clock, in hours.
    pub fn offset(self, key: &str) -> Option<Millis> {
        self.number(key).filter(|hours| hours.abs() <= 14.0).map(|hours| (hours * HOUR as f64).round() as Millis)
    }

    /// `Time zone: UTC+1`, or `All times are in UTC`.
    pub fn zone(self) -> Option<Zone> {
        let values = self.values(|key| is_among(&compact(key), "timezone tz zeitzone utcoffset"));
        // A label such as `(UTC+01:00) Berlin` names a local clock by its winter offset.
        let mut values = values.into_iter().filter(|value| !value.starts_with('('));
        let of_offset = |value: &str| Zone::parse(value).ok().filter(|_| value.starts_with(['+', '-']));
        let is_rule = |line: &String| {
            let is_about_times = has_word(line, "times timestamps") && has_word(line, "in are");
            is_about_times && !has_word(line, "local")
        };
        values
            .find_map(|value| header::zone(value).or_else(|| of_offset(value)))
            .or_else(|| Zone::fixed(self.offset("timezone")?))
            .or_else(|| self.0.iter().map(Row::text).filter(is_rule).find_map(|line| header::zone(&line)))
    }

    /// `Times mark the end of each interval`, but not `Period end: 31 May`.
    pub fn stamps(self) -> Option<Stamps> {
        let is_rule = |line: &String| {
            has_word(line, "interval intervals period hour intervall")
                && has_word(line, "end ends ending ende")
                && has_word(line, "time times timestamp timestamps stamp stamps values convention zeitstempel")
                && !line.contains(|character: char| character.is_ascii_digit())
                && header::stamps(line) == Some(Stamps::End)
        };
        self.0.iter().map(Row::text).any(|line| is_rule(&line)).then_some(Stamps::End)
    }

    /// The unit of the column at `column`, whose header is `name`. `is_titled` says that a title may speak of it.
    pub fn unit(self, column: usize, name: &str, is_titled: impl Fn(Unit) -> bool) -> Result<Option<Unit>> {
        let fits = |unit: &Unit| {
            header::is_electric(*unit)
                || matches!(unit.measure, Measure::Share | Measure::Irradiance | Measure::Irradiation)
        };
        let parse = |text: &str| Unit::parse(text).filter(fits);
        let own = |key: &str| ["unit", "units"].iter().any(|word| compact(key) == compact(name) + word);
        let of_column = self.values(own).into_iter().find_map(parse).filter(|_| !name.is_empty());
        // A row of units may stand over the header as well as under it.
        let is_units = |row: &&Row| row.cells().skip(1).all(|cell| cell.is_empty() || Unit::parse(cell).is_some());
        let is_aligned = |row: &&Row| row.cell(0).is_empty() || header::names_a_unit(row.cell(0));
        let over = self.0.iter().filter(is_units).filter(is_aligned).find_map(|row| parse(row.cell(column)));
        if let Some(unit) = of_column.or(over) {
            return Ok(Some(unit));
        }
        let stated = self.values(header::names_a_unit).into_iter();
        let mut units = stated.filter_map(|text| parse(text).or_else(|| header::unit_within(text))).collect_vec();
        if units.is_empty() {
            units.extend(self.units_in_titles().filter(|&unit| is_titled(unit)));
        }
        let names = || some_of(units.iter().map(|unit| unit.name).sorted().dedup());
        let several = |_| {
            Error::input(format!(
                "the lines above the header name the units {}; set unit to that of the values",
                names()
            ))
        };
        units.iter().copied().dedup().at_most_one().map_err(several)
    }

    /// The units of `All values in kW`. That of `Peak (kW): 500` belongs to the 500.
    fn units_in_titles(self) -> impl Iterator<Item = Unit> {
        self.0.iter().enumerate().filter_map(move |(index, row)| {
            let text = row.text();
            let mut under = row.cells().zip(self.0.get(index + 1).into_iter().flat_map(Row::cells));
            let is_figure = row.cells().any(is_number) && row.filled() > 1 && row.length() < 4
                || text.split_once([':', '=']).is_some_and(|(_, rest)| rest.split_whitespace().any(is_number))
                || under.any(|(cell, under)| header::unit(cell).is_some() && is_number(under));
            header::unit_within(&text).filter(|_| !is_figure)
        })
    }
}
