//! Times that are given as a date and the number of a period in it: settlement periods, and hours from 1 to 24.
//!
//! Periods count the time that has passed since midnight. A day on which the clocks change has an hour of them
//! more or fewer, and from the change on they no longer tell the time on the clock.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::clock_changes::ClockRules;
use super::stamp::Stamp;
use super::time::{DAY, HOUR, MINUTE, Millis, label};

/// The step of a day with `count` periods, be it an hour short or long.
pub fn step_of_count(count: usize) -> Option<Millis> {
    let steps = [60, 30, 15, 10, 5].into_iter().map(|minutes| minutes * MINUTE);
    steps.into_iter().find(|step| [DAY - HOUR, DAY, DAY + HOUR].contains(&step.saturating_mul(count as Millis)))
}

/// Gives each stamp the time at which its period starts. `periods` count from 0. Returns a warning, or else
/// the row of a period that its day does not have.
pub fn set_times(
    stamps: &mut [Stamp],
    periods: &[Millis],
    step: Millis,
    rules: ClockRules,
) -> Result<Option<String>, usize> {
    let ends = stamps.iter().zip(periods).map(|(stamp, period)| (stamp.day, (period + 1) * step));
    let lengths = ends.into_grouping_map().max();
    // With no zone the usual hours come first: half hours are Britain's, whose clocks change at 01:00 UTC.
    let usual = if step == HOUR / 2 { HOUR } else { 2 * HOUR };
    let change = |(&day, &length): (&Option<Millis>, &Millis)| {
        let (day, jump) = (day?, DAY - length);
        let first = usual + if jump < 0 { HOUR } else { 0 };
        let hours = [first].into_iter().chain((0..=24).map(|hour| hour * HOUR)).filter(|_| jump.abs() == HOUR);
        let mut hours = hours.filter(|&at| (0..DAY).contains(&(at + jump.min(0))));
        Some((day, (hours.find(|at| rules.jump_at(day + at, jump))?, jump)))
    };
    let changes: BTreeMap<Millis, (Millis, Millis)> = lengths.iter().filter_map(change).collect();
    for (row, (stamp, period)) in stamps.iter_mut().zip(periods).enumerate() {
        let elapsed = period * step;
        let change = stamp.day.and_then(|day| changes.get(&day)).filter(|(at, _)| elapsed >= *at);
        let time = elapsed + change.map_or(0, |(_, jump)| *jump);
        if !(0..DAY).contains(&time) {
            return Err(row);
        }
        (stamp.time, stamp.is_after_change) = (Some(time), change.is_some());
    }
    let guessed = changes.iter().next().filter(|_| matches!(rules, ClockRules::Unknown));
    Ok(guessed.map(|(day, (at, _))| {
        let at = label(day + at, true);
        format!("its periods show a change of the clocks, which is taken to be at {at}; set time_zone to place it")
    }))
}
