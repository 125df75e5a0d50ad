//! One profile of a scenario: its values, their unit, and how they become factors.

use std::path::PathBuf;
use std::rc::Rc;

use itertools::Itertools;

use super::axis::Axis;
use super::exports::Export;
use super::file::ProfileFile;
use super::keys::{ColumnKey, FullScale, ProfileKeys};
use super::register::Readings;
use super::time::{DAY, HOUR, MINUTE, Millis};
use super::timeline::Shares;
use super::values::{BUS, Values};
use super::{kinds, rates};
use crate::error::{Error, Result};
use crate::input::review::rounded;
use crate::input::sheet::{Measure, Unit};
use crate::input::text::excerpt;
use crate::network::{BusId, Complex};

/// A file that has been read, which several profiles may share.
#[derive(Debug)]
pub struct Opened {
    pub path: PathBuf,
    pub file: ProfileFile,
    pub axis: Rc<Axis>,
    pub time_columns: Vec<usize>,
    /// The columns that say of which kind a row is.
    pub kind_columns: Vec<usize>,
    /// The fault of the first row that was left out because its time cannot be read.
    pub untimed: Option<Error>,
}

#[derive(Debug)]
pub struct Source {
    /// Where the scenario gives it, such as `pv[0].profile`.
    pub key: String,
    pub keys: ProfileKeys,
    pub purpose: Purpose,
    pub opened: Option<Rc<Opened>>,
    pub axis: Rc<Axis>,
    /// Its values are the differences of a register's readings.
    pub readings: Option<Readings>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Load,
    Reactive,
    Generator,
    Sun,
    Available,
    /// A limit in MW.
    Power,
    /// Money per MWh.
    Price,
    /// Kilograms per MWh.
    Emission,
}

impl Purpose {
    pub fn is_rate(self) -> bool {
        matches!(self, Self::Price | Self::Emission)
    }
}

/// What follows a profile.
#[derive(Debug, Clone, Copy)]
pub struct Follower<'a> {
    pub bus: Option<BusId>,
    pub names: &'a crate::network::Names,
    /// Its power at a factor of 1.
    pub nominal_mva: Complex,
}

/// A profile's factors, and a word on how they were made.
#[derive(Debug)]
pub struct Factors {
    pub active: Vec<f64>,
    /// SimBench's loads have a second column for this.
    pub reactive: Option<Vec<f64>>,
    pub reading: String,
}

impl Source {
    /// The times of a network's own profiles.
    pub fn of_network(axis: Axis) -> Self {
        let (key, keys) = ("the network's own profiles".into(), ProfileKeys::default());
        Self { key, keys, purpose: Purpose::Load, opened: None, axis: axis.into(), readings: None }
    }

    /// One that has no values, and only suggests a day in steps of about so many hours, from a minute to an hour.
    pub fn of_day(step_h: f64) -> Self {
        let minutes =
            (1..=60).rev().find(|&minutes| 60 % minutes == 0 && minutes as f64 <= 60.0 * step_h + 1e-6).unwrap_or(1);
        let axis = Axis { step: Some(minutes * MINUTE), ..Axis::of_values((DAY / MINUTE / minutes) as usize) };
        let source = Self::of_network(axis);
        Self { keys: ProfileKeys { repeat: true, ..source.keys }, ..source }
    }

    /// Its file, or else its key.
    pub fn title(&self) -> String {
        self.opened.as_ref().map_or_else(|| self.key.clone(), |opened| opened.path.display().to_string())
    }

    pub fn is_per_bus(&self) -> bool {
        matches!(&self.keys.column, Some(ColumnKey::Header(name)) if name.contains(BUS))
    }

    pub fn factors(&self, shares: &Shares, step: Millis, follower: Follower) -> Result<Factors> {
        let Some(opened) = &self.opened else { return self.scaled(shares, step, follower, None) };
        self.of_file(opened, shares, step, follower).map_err(|error| error.in_file(&opened.path))
    }

    fn of_file(&self, opened: &Opened, shares: &Shares, step: Millis, follower: Follower) -> Result<Factors> {
        let file = &opened.file;
        let key = match (&self.keys.column, follower.bus) {
            (Some(ColumnKey::Header(name)), Some(bus)) => {
                // A bus's name stands for it where it has no number of its own, or where only the name has a column.
                let [by_id, by_name] =
                    [bus.to_string(), follower.names.bus_label(bus)].map(|bus| name.replace(BUS, &bus));
                let has = |header: &str| file.find(header).is_ok_and(|column| column.is_some());
                let is_named = follower.names.replace_bus_ids || !has(&by_id) && has(&by_name);
                Some(ColumnKey::Header(if is_named { by_name } else { by_id }))
            }
            (key, _) => key.clone(),
        };
        let (columns, reactive) = opened.columns(key.as_ref(), self.purpose)?;
        let rows = shares.iter().flatten().map(|(row, _)| *row).collect_vec();
        let of_register = rows.iter().filter_map(|row| self.readings.as_ref()?.get(row)).flatten();
        opened.refuse_repeats(rows.iter().chain(of_register).copied())?;
        kinds::check_unmixed(file, |at| opened.kind_columns.contains(at) && !columns.contains(at), &rows)?;
        let read = |columns: &[usize]| {
            self.scaled(shares, step, follower, Some(&Values::new(opened, columns, rows[0], self)?))
        };
        let Factors { active, reading: scale, .. } = read(&columns)?;
        let mut names = columns.iter().chain(&reactive).map(|&at| file.name(at));
        let names = names.join(if reactive.is_some() { " and " } else { " + " });
        let what = if self.readings.is_some() { "the differences of the cumulative column" } else { "column" };
        let chosen = |&at: &usize| format!(" where {} is {}", file.name(at), kinds::listed(file, at));
        let rows = file.chosen_by.iter().map(chosen).join(" and");
        let reactive = reactive.map(|at| read(&[at])).transpose()?.map(|factors| factors.active);
        Ok(Factors { active, reactive, reading: format!("{what} {names} of {}{rows}{scale}", self.title()) })
    }

    /// A row's number as it is written in `column`, or in the profile's list.
    fn value(&self, column: Option<&Values>, row: usize) -> Result<f64> {
        match (column, self.readings.as_ref().and_then(|readings| readings.get(&row))) {
            (Some(column), Some(&readings)) => column.difference(readings),
            (Some(column), None) => column.at(row),
            (None, _) => match self.keys.values.as_deref().unwrap_or_default()[row] {
                value if value.is_finite() => Ok(value),
                value => Err(Error::input(format!("step {}: {value} is not a finite number; correct it", row + 1))),
            },
        }
    }

    /// The mean factor of each step, and a word on the scale.
    fn scaled(&self, shares: &Shares, step: Millis, follower: Follower, column: Option<&Values>) -> Result<Factors> {
        if self.purpose.is_rate() {
            return self.rates(shares, column);
        }
        let (full_scale, unit) = self.full_scale(step, follower, column)?;
        let is_plain_list = self.opened.is_none();
        let (least, most) = match self.purpose {
            // Meters show a plant's own use at night.
            Purpose::Sun => (if is_plain_list { 0.0 } else { -0.05 }, 2.0),
            Purpose::Available => (0.0, 1.0 + 1e-9),
            Purpose::Power => (f64::MIN, f64::MAX),
            _ if is_plain_list || self.keys.unit.is_some() || self.keys.full_scale.is_some() => (f64::MIN, f64::MAX),
            Purpose::Reactive => (-50.0, 50.0),
            _ => (-10.0, 10.0),
        };
        let factor = |row: usize| {
            let value = self.value(column, row)?;
            let factor = if value == 0.0 { 0.0 } else { value / full_scale };
            let message = match self.purpose {
                Purpose::Sun if (least..=most).contains(&factor) => return Ok(factor.max(0.0)),
                _ if (least..=most).contains(&factor) => return Ok(factor),
                _ if factor < 0.0 && least > -1.0 => format!("{value} is negative; give a share from 0 up"),
                _ if full_scale == 0.0 => {
                    format!("{value}{unit} cannot scale a power of zero; give the element a power")
                }
                _ => format!(
                    "{value}{unit} would be a factor of {}, where 1 is the nominal power; set unit (such as \"kW\" or \
                     \"%\"), or set full_scale to the value that stands for 1, or to \"peak\"",
                    rounded(factor)
                ),
            };
            Err(Error::input(message).at(column.map_or(format!("step {}", row + 1), |column| column.place(row))))
        };
        let most = if self.purpose == Purpose::Available { 1.0 } else { f64::INFINITY };
        let active = means(shares, factor)?.into_iter().map(|mean| mean.min(most)).collect();
        let scale = || format!(", with {}{unit} as a factor of 1", rounded(full_scale));
        let reading = (full_scale != 1.0 || !unit.is_empty()).then(scale).unwrap_or_default();
        Ok(Factors { active, reactive: None, reading })
    }

    /// The mean of each step, per MWh, and a word on the unit.
    fn rates(&self, shares: &Shares, column: Option<&Values>) -> Result<Factors> {
        if self.keys.full_scale.is_some() {
            return Err(Error::input("these values are not scaled; remove full_scale, and set unit"));
        }
        let rates = means(shares, |row| self.value(column, row))?;
        let largest = rates.iter().fold(0.0, |largest, rate| rate.abs().max(largest));
        let labels = column.map(|column| column.labels(shares[0][0].0)).unwrap_or_default();
        let scale = rates::scale(self.keys.unit.as_deref(), &labels, largest, self.purpose)?;
        let reading = if scale == 1.0 { ", per MWh".into() } else { format!(", times {scale} to be per MWh") };
        Ok(Factors { active: rates.iter().map(|rate| rate * scale).collect(), reactive: None, reading })
    }

    /// The value that stands for a factor of 1, and its unit for messages.
    fn full_scale(&self, step: Millis, follower: Follower, column: Option<&Values>) -> Result<(f64, String)> {
        let unknown =
            |name| Error::input(format!("{} is no unit; use factor, %, W, kW, MW, kWh or W/m2", excerpt(name)));
        let given = self.keys.unit.as_deref().map(|name| Unit::parse(name).ok_or_else(|| unknown(name))).transpose()?;
        let unit = given.or(column.and_then(|column| column.unit)).filter(|unit| unit.name != "pu");
        let name = unit.map(|unit| format!(" {}", unit.name)).unwrap_or_default();
        let value = match (self.keys.full_scale, unit) {
            (Some(FullScale::Value(value)), _) if value > 0.0 && value.is_finite() => value,
            (Some(FullScale::Value(value)), _) => {
                return Err(Error::input(format!("full_scale is {value}; give a finite, positive number")));
            }
            (Some(FullScale::Peak(_)), _) => {
                let values = self.axis.entries.iter().filter_map(|entry| self.value(column, entry.row).ok());
                values.fold(0.0, |peak, value| value.abs().max(peak))
            }
            (None, None) => 1.0,
            (None, Some(unit)) => {
                // A simulation's output is a share of its own plant.
                let nominal = match self.opened.as_ref().and_then(|opened| Some((opened.file.export?, &opened.file))) {
                    None | Some((Export::BareNinja, _)) => Some(follower.nominal_mva),
                    Some((export, file)) => export.capacity_kw(file).map(|kw| Complex::from(kw / 1e3)),
                };
                let hours = step as f64 / HOUR as f64;
                let whole = match (unit.measure, nominal) {
                    (Measure::Share | Measure::Irradiance, _) => 1.0,
                    (Measure::Active, Some(nominal)) => nominal.re,
                    (Measure::Reactive, Some(nominal)) => nominal.im,
                    (Measure::Apparent, Some(nominal)) => nominal.norm(),
                    (Measure::Energy, Some(nominal)) => nominal.re * hours,
                    (Measure::ReactiveEnergy, Some(nominal)) => nominal.im * hours,
                    (Measure::Irradiation, _) => hours,
                    _ => {
                        let cure = "set full_scale to the value that stands for a factor of 1, or to \"peak\"";
                        return Err(Error::input(format!(
                            "the values are in{name}, and nothing says of what they are a share; {cure}"
                        )));
                    }
                };
                whole / unit.scale
            }
        };
        Ok((value, name))
    }
}

fn means(shares: &Shares, value: impl Fn(usize) -> Result<f64>) -> Result<Vec<f64>> {
    shares.iter().map(|step| step.iter().map(|&(row, share)| Ok(value(row)? * share)).sum()).collect()
}
