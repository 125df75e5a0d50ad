//! Each row's date and time, put together from the columns that hold their parts.

use itertools::Itertools;

use super::clock_changes::ClockRules;
use super::header;
use super::keys::{DateOrder, Stamps};
use super::periods;
use super::stamp::{NO_YEAR, Stamp, not_a_stamp};
use super::time::{DAY, HOUR, MINUTE, Millis, SECOND, civil, in_year};
use super::time_columns::{Part, TimeColumns};
use crate::error::{Error, Result};
use crate::input::sheet::has_word;

/// The columns that a row's time is made of.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    /// The first column of stamps. Without one, dates are in columns of years, months and days.
    pub main: Option<usize>,
    /// A column with the date or the time of day that `main` lacks.
    pub other: Option<usize>,
    /// The column that has the time of day, if it is one of stamps.
    pub clock: Option<usize>,
}

#[derive(Debug)]
pub struct RowTimes {
    pub stamps: Vec<Stamp>,
    /// The rows have the numbers of periods, and the stamps are the starts of those.
    pub are_periods: bool,
    pub warning: Option<String>,
}

impl TimeColumns<'_> {
    /// `stamped` are the columns of stamps, the best first.
    pub fn recipe(&self, stamped: &[usize]) -> Recipe {
        let read = |at: usize| {
            let stamp = move |row| DateOrder::BOTH.into_iter().find_map(|order| self.stamp(row, at, order).ok());
            (0..self.file.body.len()).filter_map(stamp)
        };
        let has_date = |at: &usize| read(*at).next().is_some_and(|stamp| stamp.day.is_some());
        let has_times = |at: &usize| read(*at).any(|stamp| stamp.time.is_some_and(|time| time != 0));
        let Some((&main, rest)) = stamped.split_first() else { return Recipe { main: None, other: None, clock: None } };
        let rest = || rest.iter().copied();
        let alone = |main: usize| Recipe { main: Some(main), other: None, clock: Some(main).filter(has_times) };
        if !has_date(&main) {
            return Recipe { other: rest().find(has_date), clock: Some(main), ..alone(main) };
        }
        if has_times(&main) {
            return alone(main);
        }
        let is_numbered = self.find(Part::Hour).or(self.find(Part::Period)).is_some();
        let zone = |at: usize| header::zone(&self.file.headers[at]).is_some();
        let clock = rest().find(|at| !has_date(at) && has_times(at) && (zone(*at) == zone(main) || !is_numbered));
        let whole = rest()
            .find(has_times)
            .filter(|_| clock.is_none() && !is_numbered && !read(main).map(|stamp| stamp.day).all_unique());
        whole.map_or(Recipe { other: clock, clock, ..alone(main) }, alone)
    }

    pub fn stamp(&self, row: usize, at: usize, order: DateOrder) -> Result<Stamp> {
        let cell = self.file.row(row).cell(at);
        let stamp = match self.parts.contains(&(at, Part::Serial)) {
            true => Stamp::of_number(self.file.number(row, at)?),
            false => Stamp::parse(cell, order),
        };
        stamp.ok_or_else(|| not_a_stamp(cell).at(self.file.cell_place(row, at)))
    }

    /// `step` is the profile's own.
    pub fn row_times(
        &self,
        recipe: Recipe,
        order: DateOrder,
        step: Option<Millis>,
        rules: ClockRules,
    ) -> Result<RowTimes> {
        let rows = 0..self.file.body.len();
        let column = |at: usize| rows.clone().map(|row| self.stamp(row, at, order)).collect::<Result<Vec<_>>>();
        let mut stamps = recipe.main.map_or_else(|| self.dates(), column)?;
        for (stamp, other) in stamps.iter_mut().zip(recipe.other.map(column).transpose()?.unwrap_or_default()) {
            match stamp.day {
                Some(_) => stamp.time = other.time,
                None => (stamp.day, stamp.has_year) = (other.day, other.has_year),
            }
        }
        if recipe.clock.is_some() {
            // A time of day may stand beside columns of months and days.
            if stamps[0].day.is_none() && self.find(Part::Month).and(self.find(Part::Day)).is_some() {
                stamps =
                    self.dates()?.into_iter().zip(stamps).map(|(date, own)| Stamp { time: own.time, ..date }).collect();
            }
            drop_range_ends(&mut stamps);
            if let Some(row) = stamps.iter().position(|stamp| stamp.offset.unwrap_or(0).abs() > 15 * HOUR) {
                let message = "the time is followed by neither a zone nor the end of its step; correct it";
                return Err(Error::input(message).at(self.file.place(row)));
            }
            end_days_at_24(&mut stamps);
            return Ok(RowTimes { stamps, are_periods: false, warning: None });
        }
        let has_parts = !stamps.iter().map(|stamp| stamp.day).all_unique();
        let period = self.find(Part::Period).or(self.find(Part::Counter)).filter(|_| has_parts);
        let (at, periods, step) = match (self.find(Part::Hour), period) {
            (Some(hour), _) => match self.numbered_hours(hour)? {
                Some((periods, step)) => (hour, periods, step),
                None => return self.with_hours(stamps, hour),
            },
            (None, Some(at)) => {
                let periods = self.periods(at)?;
                let step = step.map_or_else(|| self.period_step(at, &stamps, &periods), Ok)?;
                (at, periods, step)
            }
            (None, None) => return Ok(RowTimes { stamps, are_periods: false, warning: None }),
        };
        let warning = periods::set_times(&mut stamps, &periods, step, rules).map_err(|row| {
            let (period, name) = (self.file.row(row).cell(at), self.file.name(at));
            let cure = "correct it, or set time_zone to a zone whose clocks go back on that day";
            Error::input(format!("{name} is {period}, which its day does not have; {cure}"))
                .at(self.file.cell_place(row, at))
        })?;
        Ok(RowTimes { stamps, are_periods: true, warning })
    }

    /// A column's whole numbers, less 1 unless one of them is 0.
    fn periods(&self, at: usize) -> Result<Vec<Millis>> {
        let numbers = self.file.numbers(at)?;
        if let Some(row) = numbers.iter().position(|number| number.fract() != 0.0 || !(0.0..1e6).contains(number)) {
            let message = format!("{} is not the number of a period; correct it", numbers[row]);
            return Err(Error::input(message).at(self.file.cell_place(row, at)));
        }
        let first = Millis::from(!numbers.contains(&0.0));
        Ok(numbers.into_iter().map(|number| number as Millis - first).collect())
    }

    fn period_step(&self, at: usize, stamps: &[Stamp], periods: &[Millis]) -> Result<Millis> {
        let count = periods.iter().max().map_or(0, |last| last + 1);
        // One day's periods 1 to 24 may be the half hours of a morning.
        let may_be_half = stamps.iter().all(|stamp| stamp.day == stamps[0].day)
            && has_word(&self.file.headers[at], "settlement settlementperiod sp half hh");
        periods::step_of_count(count as usize).filter(|&step| step < HOUR || !may_be_half).ok_or_else(|| {
            Error::input(format!(
                "column {} counts {count} periods in a day, which does not show how long one is; set the profile's step_minutes",
                self.file.name(at)
            ))
        })
    }

    /// The periods and their step, if the hours count from 1 and so name their ends. A second column may
    /// divide them, by minutes up to 60 or by a number from 1.
    fn numbered_hours(&self, at: usize) -> Result<Option<(Vec<Millis>, Millis)>> {
        let hours = self.file.numbers(at)?;
        let minutes = self.find(Part::Minute).map(|at| self.file.numbers(at)).transpose()?;
        let says = header::stamps(&self.file.headers[at]);
        let is_whole_day = hours.contains(&24.0);
        let counts_from_one = hours.iter().all(|&hour| (1.0..=25.0).contains(&hour) && hour.fract() == 0.0);
        let is_clock = minutes.as_ref().is_some_and(|minutes| !minutes.contains(&60.0));
        if !counts_from_one || !(says == Some(Stamps::End) || is_whole_day && !is_clock) {
            return Ok(None);
        }
        let within: Vec<Millis> = match (minutes, self.find(Part::Period)) {
            (Some(minutes), _) => {
                let known = minutes.iter().map(|&minute| minute as Millis).sorted().dedup().collect_vec();
                // EnergyPlus writes an hour's only row with the minute 0 or 60.
                let per_hour = if known == [0, 60] { 1 } else { known.len() };
                let rank = |minute: &f64| known.partition_point(|&other| other < *minute as Millis) % per_hour;
                minutes.iter().map(|minute| rank(minute) as Millis).collect()
            }
            (None, Some(part)) => self.periods(part)?,
            (None, None) => Vec::new(),
        };
        let per_hour = within.iter().max().map_or(1, |last| last + 1);
        let per_hour = if [2, 3, 4, 6, 12, 30, 60].contains(&per_hour) { per_hour } else { 1 };
        let period = |(row, hour): (usize, &f64)| {
            (*hour as Millis - 1) * per_hour + within.get(row).map_or(0, |part| part % per_hour)
        };
        Ok(Some((hours.iter().enumerate().map(period).collect(), HOUR / per_hour)))
    }

    /// Adds the time on the clock, from hours and minutes.
    fn with_hours(&self, mut stamps: Vec<Stamp>, at: usize) -> Result<RowTimes> {
        let (hours, minutes) =
            (self.file.numbers(at)?, self.find(Part::Minute).map(|at| self.file.numbers(at)).transpose()?);
        for (row, stamp) in stamps.iter_mut().enumerate() {
            let time = hours[row] * 3600.0 + minutes.as_ref().map_or(0.0, |minutes| minutes[row] * 60.0);
            if !(0.0..=86_400.0).contains(&time) {
                let message = format!("{} is no hour of a day; correct it", hours[row]);
                return Err(Error::input(message).at(self.file.cell_place(row, at)));
            }
            stamp.time = Some(time.round() as Millis * SECOND);
        }
        Ok(RowTimes { stamps, are_periods: false, warning: None })
    }

    /// The dates in columns of years, months and days.
    fn dates(&self) -> Result<Vec<Stamp>> {
        let date = |row: usize| {
            let [year, month, day] = [Part::Year, Part::Month, Part::Day]
                .map(|part| self.find(part).map(|at| self.file.number(row, at)).transpose());
            let stamp =
                Stamp::of_date(year?.map(|year| year as i16), month?.unwrap_or(0.0) as i8, day?.unwrap_or(0.0) as i8);
            stamp.ok_or_else(|| Error::input("no such day exists; correct it").at(self.file.place(row)))
        };
        (0..self.file.body.len()).map(date).collect()
    }
}

/// In `2024-05-14 04:00-05:00` the second time may be a zone. It is the end of the step if it moves with the first.
fn drop_range_ends(stamps: &mut [Stamp]) {
    let length = |stamp: &Stamp| Some((-stamp.offset? - stamp.time?).rem_euclid(DAY));
    let moves = |pair: &&[Stamp]| pair[0].offset != pair[1].offset && length(&pair[0]) == length(&pair[1]);
    if 2 * stamps.windows(2).filter(moves).count() >= stamps.len() {
        stamps.iter_mut().for_each(|stamp| stamp.offset = None);
    }
}

/// Some meters end a day with 00:00 under that day's own date. It then always stands beside the day's last hour.
fn end_days_at_24(stamps: &mut [Stamp]) {
    let midnights: Vec<usize> = (0..stamps.len()).filter(|&at| stamps[at].time == Some(0)).collect();
    let closes = |&at: &usize| {
        let is_late = |other: &Stamp| {
            other.day == stamps[at].day && (DAY - HOUR..DAY - MINUTE).contains(&other.time.unwrap_or(0))
        };
        [at.wrapping_sub(1), at + 1].into_iter().filter_map(|beside| stamps.get(beside)).any(is_late)
    };
    if stamps[0].day.is_some() && stamps.len() > 2 && midnights.iter().all(closes) {
        midnights.into_iter().for_each(|at| stamps[at].time = Some(DAY));
    }
}

/// Whether the days come from several years, and no day of the year twice, as in a typical year.
pub fn mixes_years(stamps: &[Stamp]) -> bool {
    let days = stamps.iter().filter(|stamp| stamp.time != Some(0)).filter_map(|stamp| stamp.day).sorted().dedup();
    let jumps = |(one, next): (Millis, Millis)| civil(one).year() != civil(next).year() && next - one > DAY;
    days.clone().tuple_windows().any(jumps) && days.map(|day| in_year(day, NO_YEAR)).all_unique()
}
