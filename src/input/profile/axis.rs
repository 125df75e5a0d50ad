//! When each of a profile's values holds.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::clock_changes::ClockRules;
use super::keys::Stamps;
use super::stamp::{NO_YEAR, Stamp};
use super::time::{DAY, HOUR, MINUTE, Millis, Zone, in_year, is_leap_day, label, minutes};
use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Calendar {
    /// One value after another.
    #[default]
    None,
    /// The same, from a known time of day.
    TimeOfDay,
    /// Months and days of any year.
    Yearless,
    Dated,
}

/// The clock that a file's times are on.
#[derive(Debug, Clone, Default)]
pub enum Basis {
    /// The scenario's own.
    #[default]
    Wall,
    Utc,
    /// The scenario's, without daylight saving.
    Standard,
    /// A weather file's, which is `offset` ahead of UTC all year, at a site whose standard time is `site` ahead.
    Fixed {
        offset: Millis,
        site: Millis,
    },
    /// Another zone's. An [`Axis`] has moved such times to UTC.
    Zone(Zone),
}

#[derive(Debug, Clone)]
pub struct StampRules<'a> {
    pub basis: Basis,
    /// The scenario's zone, to which times can be moved.
    pub zone: Option<&'a Zone>,
    pub stamps: Option<Stamps>,
    /// A time stands for the whole step that it falls in.
    pub floor: bool,
}

impl StampRules<'_> {
    pub fn clock(&self) -> ClockRules<'_> {
        let changes = |zone: &Zone| zone.constant_offset().is_none();
        match (&self.basis, self.zone) {
            (Basis::Zone(zone), own) if own.is_some() || changes(zone) => ClockRules::Of(zone),
            (Basis::Wall, Some(zone)) if changes(zone) => ClockRules::Of(zone),
            (Basis::Wall | Basis::Zone(_), _) => ClockRules::Unknown,
            _ => ClockRules::Never,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub start: Millis,
    /// It is in the hour that is repeated when clocks go back.
    pub second_time: bool,
    /// Which of the profile's values it has.
    pub row: usize,
}

#[derive(Debug, Clone, Default)]
pub struct Axis {
    pub calendar: Calendar,
    pub basis: Basis,
    /// `None` where the values do not say.
    pub step: Option<Millis>,
    /// In order of time.
    pub entries: Vec<Entry>,
    /// The times at which the file's clock jumps, and by how much.
    pub changes: Vec<(Millis, Millis)>,
    /// For a row whose time comes again, the next row that has it. That one has no entry.
    pub repeats: BTreeMap<usize, usize>,
    /// The file's times were the ends of their steps.
    pub had_ends: bool,
    /// For values that were sampled at an instant, how long after the start of their steps.
    pub sampled_after: Option<Millis>,
}

/// Where a row stands, for messages.
pub type Place<'a> = &'a dyn Fn(usize) -> String;

impl Axis {
    pub fn of_values(count: usize) -> Self {
        Self { entries: (0..count).map(|row| Entry { start: 0, second_time: false, row }).collect(), ..Self::default() }
    }

    /// From times that must be evenly spaced, in any order. With `wraps` they may start again each day.
    pub fn of_counts(mut times: Vec<Millis>, wraps: bool, place: Place) -> Result<Self> {
        let mut unwrapped = times.clone();
        for at in 1..times.len() {
            unwrapped[at] =
                unwrapped[at - 1] + times[at] - times[at - 1] + if times[at] < times[at - 1] { DAY } else { 0 };
        }
        let falls_mostly = times.windows(2).filter(|pair| pair[1] < pair[0]).count() * 2 >= times.len();
        if wraps && !falls_mostly && unwrapped.windows(2).map(|pair| pair[1] - pair[0]).all_equal() {
            times = unwrapped;
        }
        let mut axis = Self::of_values(times.len());
        axis.entries.iter_mut().for_each(|entry| entry.start = times[entry.row]);
        axis.entries.sort();
        axis.step = usual_step(&axis.entries);
        ClockRules::Never.find(&mut axis);
        for pair in axis.entries.windows(2) {
            // Hours such as 0.33 and 0.67 are rounded.
            let (distance, step) = (pair[1].start - pair[0].start, axis.step.unwrap_or(1));
            if (distance - step).abs() > step / 10 {
                let message =
                    format!("the rows are not evenly spaced after {}; add what is missing", place(pair[0].row));
                return Err(Error::input(message).at(place(pair[1].row)));
            }
        }
        if axis.entries.windows(2).any(|pair| Some(pair[1].start - pair[0].start) != axis.step) {
            let last = axis.entries.len() - 1;
            let mean = (axis.entries[last].start - axis.start()) / last as Millis;
            axis.step = Some(((mean + MINUTE / 2) / MINUTE * MINUTE).max(MINUTE));
        }
        Ok(axis)
    }

    /// `is_blank` says that a row has no value.
    pub fn of_stamps(
        stamps: &[Stamp],
        rules: &StampRules,
        place: Place,
        is_blank: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        if let Some(row) = stamps.iter().position(|stamp| stamp.day.is_some() != stamps[0].day.is_some()) {
            return Err(Error::input("some rows have a date and others none; give every row one").at(place(row)));
        }
        let mut axis = match stamps.first().and_then(|stamp| stamp.day) {
            Some(_) => Self::of_dates(stamps, rules),
            None => {
                let times = stamps.iter().map(|stamp| stamp.wall()).collect();
                Self { calendar: Calendar::TimeOfDay, ..Self::of_counts(times, true, place)? }
            }
        };
        let is_on_a_clock = axis.calendar == Calendar::Dated && !matches!(axis.basis, Basis::Utc);
        let clock = if is_on_a_clock { rules.clock() } else { ClockRules::Never };
        if let Some(step) = axis.step {
            axis.move_to_starts(stamps, step, rules, clock);
        }
        if axis.calendar == Calendar::TimeOfDay {
            return Ok(axis);
        }
        // Markets keep a blank row for the hour that the clocks skip, which is at night.
        let is_skipped = |start: Millis| start.rem_euclid(DAY) < 4 * HOUR && clock.jump_at(start - start % HOUR, HOUR);
        let first = axis.start();
        axis.entries.retain(|entry| !(entry.start > first && is_blank(entry.row) && is_skipped(entry.start)));
        clock.find(&mut axis);
        if let Basis::Zone(zone) = &axis.basis
            && rules.zone.is_some()
        {
            axis.entries.iter_mut().for_each(|entry| {
                (entry.start, entry.second_time) = (zone.to_utc(entry.start, entry.second_time), false);
            });
            axis.entries.sort();
            (axis.basis, axis.changes) = (Basis::Utc, Vec::new());
        }
        if axis.calendar == Calendar::Yearless {
            axis.keep_within_the_year();
        }
        Ok(axis)
    }

    fn of_dates(stamps: &[Stamp], rules: &StampRules) -> Self {
        let has_offsets = stamps.iter().all(|stamp| stamp.offset.is_some());
        let in_utc = has_offsets && (rules.zone.is_some() || stamps.iter().all(|stamp| stamp.offset == Some(0)));
        let utc = |stamp: &Stamp| stamp.utc().filter(|_| has_offsets).unwrap_or(stamp.wall());
        let mut axis = Self::of_values(stamps.len());
        axis.calendar = if stamps[0].has_year { Calendar::Dated } else { Calendar::Yearless };
        axis.basis = if in_utc { Basis::Utc } else { rules.basis.clone() };
        for entry in &mut axis.entries {
            entry.start = if in_utc { utc(&stamps[entry.row]) } else { stamps[entry.row].wall() };
        }
        if stamps.first().map(utc) > stamps.last().map(utc) {
            axis.entries.reverse();
        }
        axis.entries.sort_by_key(|entry| (entry.start, utc(&stamps[entry.row]), stamps[entry.row].is_after_change));
        axis.step = usual_step(&axis.entries);
        axis
    }

    /// Moves times that end a step, or lie within it, to its start.
    fn move_to_starts(&mut self, stamps: &[Stamp], step: Millis, rules: &StampRules, clock: ClockRules) {
        let time_of_day = |entry: Option<&Entry>| entry.map_or(0, |entry| stamps[entry.row].wall().rem_euclid(DAY));
        let (first, last) = (time_of_day(self.entries.first()), time_of_day(self.entries.last()));
        // 01:00 in UTC may be a local midnight.
        let is_utc = stamps[0].offset.map_or(matches!(rules.basis, Basis::Utc), |offset| offset == 0);
        let is_local = !is_utc || step < HOUR;
        let has_time = |time: Millis| stamps.iter().any(|stamp| stamp.time == Some(time));
        let shows_ends = || first == step && last == 0 && is_local || has_time(DAY) && !has_time(0);
        self.had_ends = rules.stamps.map_or_else(shows_ends, |stamps| stamps == Stamps::End);
        let past = first % step;
        let lateness = if self.had_ends {
            // An end may be written as its step's last minute or second.
            let short = Some(step - past).filter(|&short| short <= MINUTE && 2 * short < step).unwrap_or(0);
            self.entries.iter_mut().for_each(|entry| entry.start += short);
            clock.stamp_ends_on_the_old_clock(&mut self.entries, step);
            step
        } else if rules.floor || 2 * first == step {
            // Weather files stamp the instant of a sample, often the middle of its step.
            self.sampled_after = Some(past).filter(|&past| past > 0);
            past
        } else {
            0
        };
        self.entries.iter_mut().for_each(|entry| entry.start -= lateness);
    }

    /// Times with no year that were moved may have left the year, or have come to lie on a leap day that the file
    /// does not have.
    fn keep_within_the_year(&mut self) {
        let has_stray = self.had_ends && self.entries.iter().filter(|entry| is_leap_day(entry.start)).count() == 1;
        for entry in &mut self.entries {
            entry.start = in_year(entry.start, NO_YEAR) - if has_stray && is_leap_day(entry.start) { DAY } else { 0 };
        }
        self.entries.sort();
    }

    /// The entries in the order in which they happened, each with its start on a clock that does not change.
    pub fn in_sequence(&self) -> Vec<(Millis, Entry)> {
        let steady = |entry: &Entry| {
            let is_past =
                |&&(at, jump): &&(Millis, Millis)| entry.start >= if entry.second_time { at + jump } else { at };
            (entry.start - self.changes.iter().take_while(is_past).map(|(_, jump)| jump).sum::<Millis>(), *entry)
        };
        self.entries.iter().map(steady).sorted_by_key(|(start, _)| *start).collect()
    }

    pub fn has_dates(&self) -> bool {
        matches!(self.calendar, Calendar::Dated | Calendar::Yearless)
    }

    pub fn start(&self) -> Millis {
        self.entries.first().map_or(0, |entry| entry.start)
    }

    pub fn span(&self) -> Millis {
        self.entries.last().map_or(0, |entry| entry.start) + self.step.unwrap_or(HOUR) - self.start()
    }

    /// The first time in its span that has no value, other than at a clock change or on a leap day.
    pub fn first_gap(&self) -> Option<Millis> {
        let mut gaps = self.entries.windows(2).map(|pair| (pair[0].start + self.step.unwrap_or(HOUR), pair[1].start));
        let is_natural = |end, next| next - end == DAY && is_leap_day(end) || self.changes.contains(&(end, HOUR));
        gaps.find(|&(end, next)| next > end && !is_natural(end, next)).map(|(end, _)| end)
    }

    /// The row that holds at `time`, and for how much longer.
    pub fn at(&self, time: Millis, second_time: bool) -> Option<(usize, Millis)> {
        let after = self.entries.partition_point(|entry| entry.start <= time);
        let mut entry = self.entries[after.checked_sub(1)?];
        if entry.second_time && !second_time {
            entry = self.entries[after.checked_sub(2)?];
        }
        let mut end = entry.start + self.step.unwrap_or(HOUR);
        // The hour that the file's clock skipped keeps the value before it.
        if self.changes.contains(&(end, HOUR)) {
            end += HOUR;
        }
        let end = self.entries.get(after).map_or(end, |next| next.start.min(end));
        (time < end).then_some((entry.row, end - time))
    }

    /// [`Self::at`], with 28 February for a missing leap day, and a whole year's ends joined.
    pub fn near(&self, time: Millis, second_time: bool) -> Option<(usize, Millis)> {
        let time = if self.calendar == Calendar::Yearless { in_year(time, NO_YEAR) } else { time };
        let (start, span) = (self.start(), self.span());
        let stand_in = || match time {
            _ if is_leap_day(time) && self.calendar == Calendar::Yearless => Some(time - DAY),
            _ if ![365 * DAY, 366 * DAY].contains(&span) => None,
            _ if (start - 15 * HOUR..start).contains(&time) => Some(time + span),
            _ => (start + span..start + span + 15 * HOUR).contains(&time).then_some(time - span),
        };
        self.at(time, second_time).or_else(|| self.at(stand_in()?, false))
    }

    /// `96 values of 15 minutes`, with their dates.
    pub fn describe(&self) -> String {
        let count = crate::input::review::counted(self.entries.len(), "value", "values");
        let step = self.step.map(|step| format!(" of {} minutes", minutes(step))).unwrap_or_default();
        let [first, last] = [self.entries.first(), self.entries.last()]
            .map(|entry| label(entry.map_or(0, |entry| entry.start), self.calendar == Calendar::Dated));
        if self.has_dates() { format!("{count}{step} from {first} to {last}") } else { format!("{count}{step}") }
    }
}

/// The most frequent distance between neighbours; of several, the shortest.
fn usual_step(entries: &[Entry]) -> Option<Millis> {
    let counts = entries.windows(2).map(|pair| pair[1].start - pair[0].start).filter(|&distance| distance > 0).counts();
    counts.into_iter().max_by_key(|&(distance, count)| (count, -distance)).map(|(distance, _)| distance)
}
