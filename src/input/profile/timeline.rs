//! The scenario's steps on the clock, and the mean of a profile over each of them.

use super::axis::{Axis, Basis, Calendar};
use super::clock_changes::ClockRules;
use super::stamp::{NO_YEAR, Stamp};
use super::time::{DAY, HOUR, MINUTE, Millis, Zone, day_start, in_year, is_leap_day, label, minutes, time_of_day};
use crate::caps;
use crate::error::{Error, Result};
use crate::problem::Clock;

#[derive(Debug, Clone)]
pub struct Timeline {
    pub calendar: Calendar,
    pub step: Millis,
    pub duration: Millis,
    /// On the wall clock.
    pub start: Millis,
    /// With a zone: how far the clock, and the clock without daylight saving, are ahead of UTC at the start.
    offsets: Option<(Millis, Millis)>,
    /// How long after the start clocks jump, and by how much.
    changes: Vec<(Millis, Millis)>,
}

/// For each step, the rows that hold in it, each with its share of the step.
pub type Shares = Vec<Vec<(usize, f64)>>;

impl Timeline {
    /// Steps with no dates.
    pub fn plain(calendar: Calendar, start: Millis, duration: Millis, step: Millis) -> Self {
        Self { calendar, step, duration, start, offsets: None, changes: Vec::new() }
    }

    /// From `start` to `end` on the wall clock. Clocks change as in `zone`, or else as in `leader`.
    pub fn between(start: Millis, end: Millis, step: Millis, zone: Option<&Zone>, leader: Option<&Axis>) -> Self {
        if let Some(zone) = zone {
            return Self::in_zone(zone.to_utc(start, false), zone.to_utc(end, false), step, zone);
        }
        let is_within =
            |&&(at, jump): &&(Millis, Millis)| if jump > 0 { start <= at && at < end } else { start < at && at <= end };
        let mut timeline = Self::plain(Calendar::Dated, start, end - start, step);
        for &(at, jump) in leader.iter().flat_map(|axis| &axis.changes).filter(is_within) {
            timeline.changes.push((at - start - (end - start - timeline.duration), jump));
            timeline.duration -= jump;
        }
        timeline
    }

    fn in_zone(start: Millis, end: Millis, step: Millis, zone: &Zone) -> Self {
        Self {
            offsets: Some((zone.offset(start), zone.standard_offset(start))),
            changes: zone.changes(start, end).into_iter().map(|(at, jump)| (at - start, jump)).collect(),
            ..Self::plain(Calendar::Dated, start + zone.offset(start), end - start, step)
        }
    }

    /// All of a profile that has dates.
    pub fn over(axis: &Axis, step: Millis, zone: Option<&Zone>) -> Self {
        let (mut start, mut end) = (axis.start(), axis.start() + axis.span());
        if axis.calendar == Calendar::Yearless && !axis.entries.iter().any(|entry| is_leap_day(entry.start)) {
            (start, end) = (in_year(start, NO_YEAR + 1), in_year(end - 1, NO_YEAR + 1) + 1);
        }
        // The ends of a whole year are joined, so it can start at midnight on any clock.
        let is_part = axis.span() < 365 * DAY || axis.span() > 366 * DAY;
        let moved = |offset: Millis, zone| Self::in_zone(start - offset, end - offset, step, zone);
        let timeline = match (zone, &axis.basis) {
            (Some(zone), Basis::Utc) => moved(0, zone),
            (Some(zone), Basis::Standard) if is_part => moved(zone.standard_offset(start), zone),
            (Some(zone), Basis::Fixed { offset, .. }) if is_part => moved(*offset, zone),
            (None, Basis::Fixed { offset, site }) if is_part => {
                Self::between(start + site - offset, end + site - offset, step, None, None)
            }
            _ => Self::between(start, end, step, zone, Some(axis)),
        };
        Self { calendar: axis.calendar, ..timeline }
    }

    pub fn check(&self) -> Result<()> {
        if self.duration <= 0 {
            return Err(Error::input("the scenario has zero steps; give at least one value"));
        }
        if self.duration % self.step != 0 {
            return Err(Error::input(format!(
                "the profiles last {} minutes, which steps of {} minutes do not divide; change step_minutes",
                minutes(self.duration),
                minutes(self.step)
            )));
        }
        caps::check("steps", self.steps(), caps::STEPS)
    }

    pub fn steps(&self) -> usize {
        (self.duration / self.step) as usize
    }

    pub fn has_dates(&self) -> bool {
        matches!(self.calendar, Calendar::Dated | Calendar::Yearless)
    }

    pub fn clocks_change(&self) -> bool {
        !self.changes.is_empty()
    }

    /// What the clock shows `elapsed` after the start, whether it shows that for the second time, and
    /// how long it is until it jumps.
    pub fn wall(&self, elapsed: Millis) -> (Millis, bool, Millis) {
        let (past, future) = self.changes.split_at(self.changes.partition_point(|&(at, _)| at <= elapsed));
        let wall = self.start + elapsed + past.iter().map(|(_, jump)| jump).sum::<Millis>();
        let second_time = past.last().is_some_and(|&(at, jump)| elapsed < at - jump);
        (wall, second_time, future.first().map_or(Millis::MAX, |(at, _)| at - elapsed))
    }

    /// How long after the start the clock first shows `wall`, or passes it.
    pub fn elapsed(&self, wall: Millis) -> Millis {
        let after = |elapsed: Millis, &(at, jump): &(Millis, Millis)| {
            if elapsed < at { elapsed } else { (elapsed - jump).max(at) }
        };
        self.changes.iter().fold(wall - self.start, after)
    }

    /// [`Self::elapsed`], where a stamp's offset tells the two times of a repeated hour apart.
    pub fn elapsed_at(&self, stamp: Stamp) -> Millis {
        stamp.utc().zip(self.offsets).map_or(self.elapsed(stamp.wall()), |(utc, (offset, _))| utc + offset - self.start)
    }

    pub fn clock(&self) -> Clock {
        let walls: Vec<Millis> = (0..self.steps()).map(|step| self.wall(step as Millis * self.step).0).collect();
        let mut clock = Clock::regular(self.steps(), minutes(self.step));
        if self.has_dates() {
            let starts_day = |&step: &usize| step == 0 || day_start(walls[step]) > day_start(walls[step - 1]);
            clock.day_starts = Some((0..walls.len()).filter(starts_day).collect());
            clock.labels = Some(walls.iter().map(|&wall| label(wall, self.calendar == Calendar::Dated)).collect());
        } else if self.start != 0 {
            clock.labels = Some(walls.iter().map(|wall| time_of_day(wall.rem_euclid(DAY))).collect());
        }
        clock
    }

    /// Walks through the steps. `holds` gives the row at a time since the start, and how long it lasts.
    pub fn shares(&self, holds: impl Fn(Millis) -> Result<(usize, Millis)>) -> Result<Shares> {
        let mut pieces = 0;
        let of_step = |step: usize| {
            let (mut shares, mut at, end) = (Vec::new(), step as Millis * self.step, (step as Millis + 1) * self.step);
            while at < end {
                let (row, lasts) = holds(at)?;
                let lasts = lasts.min(end - at).min(self.wall(at).2);
                shares.push((row, lasts as f64 / self.step as f64));
                (at, pieces) = (at + lasts, pieces + 1);
                caps::check("values to average", pieces, caps::PROFILE_VALUES)?;
            }
            Ok(shares)
        };
        (0..self.steps()).map(of_step).collect()
    }

    /// The shares of a profile with dates, whose time is `shift` after the scenario's.
    pub fn dated_shares(&self, axis: &Axis, shift: Millis) -> Result<Shares> {
        // Steps that are shorter than a sample's own can show when it was taken, so it is centred on that instant.
        let own_step = axis.step.unwrap_or(HOUR);
        let lead = axis.sampled_after.filter(|_| self.step < own_step).map_or(0, |after| own_step / 2 - after);
        self.shares(|elapsed| {
            let (wall, second_time, _) = self.wall(elapsed);
            let time = match (self.offsets, &axis.basis) {
                (Some((offset, _)), Basis::Utc) => self.start + elapsed - offset,
                (Some((offset, standard)), Basis::Standard) => self.start + elapsed - offset + standard,
                (Some((own, _)), Basis::Fixed { offset, .. }) => self.start + elapsed - own + offset,
                (None, Basis::Fixed { offset, site }) => wall - site + offset,
                _ => wall,
            } + shift;
            // At the file's ends there is no neighbour to take over.
            let at_the_end = || axis.near(time, second_time).map(|(row, lasts)| (row, lasts.min(MINUTE)));
            axis.near(time + lead, second_time).or_else(at_the_end).ok_or_else(|| {
                let may_be_skipped = self.offsets.is_none() && ClockRules::Unknown.jump_at(time, HOUR);
                let cure =
                    if may_be_skipped { "set time_zone if clocks skip it" } else { "set date to a day that it covers" };
                Error::input(format!(
                    "there is no value for {}: the profile has {}; {cure}, or fill the gap",
                    label(time, axis.calendar == Calendar::Dated),
                    axis.describe()
                ))
            })
        })
    }

    /// The share of each step that lies within one of `hours`, which are times of day.
    pub fn within(&self, hours: &[(Millis, Millis)]) -> Result<Vec<f64>> {
        let shares = self.shares(|elapsed| {
            let time = self.wall(elapsed).0.rem_euclid(DAY);
            let is_within = |&(from, to): &(Millis, Millis)| {
                if from < to { from <= time && time < to } else { from <= time || time < to }
            };
            let edges = hours.iter().flat_map(|&(from, to)| [from, to]).filter(|&edge| edge > time);
            Ok((usize::from(hours.iter().any(is_within)), edges.min().unwrap_or(DAY) - time))
        })?;
        let inside = |step: &Vec<(usize, f64)>| step.iter().map(|&(inside, share)| inside as f64 * share).sum::<f64>();
        Ok(shares.iter().map(|step| inside(step).min(1.0)).collect())
    }
}
