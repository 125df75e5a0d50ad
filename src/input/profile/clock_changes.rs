//! The hours that a file's times skip or repeat because its clock changes.

use super::axis::{Axis, Entry};
use super::time::{HOUR, Millis, Zone};

/// When a file's clock may change.
#[derive(Debug, Clone, Copy)]
pub enum ClockRules<'a> {
    Never,
    Of(&'a Zone),
    /// Whenever the clocks of some zone do.
    Unknown,
}

impl ClockRules<'_> {
    /// Whether the clock may jump by `jump` when it reaches `wall`.
    pub fn jump_at(self, wall: Millis, jump: Millis) -> bool {
        match self {
            Self::Never => false,
            Self::Of(zone) => zone.jumps_at(wall, jump),
            Self::Unknown => wall % HOUR == 0 && Zone::all().iter().any(|zone| zone.jumps_at(wall, jump)),
        }
    }

    /// The step that ends as clocks go from 02:00 to 03:00 may be stamped with either time. This gives it the first,
    /// so that every step starts one step before its stamp. `entries` hold the ends, in order.
    pub fn stamp_ends_on_the_old_clock(self, entries: &mut [Entry], step: Millis) {
        let mut moved = Vec::new();
        for at in 1..entries.len() {
            let (before, end) = (entries[at - 1].start, entries[at].start);
            let is_first_repeat = end == before && (at < 3 || entries[at - 2].start != entries[at - 3].start);
            if end - before == step + HOUR && self.jump_at(end - HOUR, HOUR) && !self.jump_at(before, HOUR) {
                moved.push((at, -HOUR));
            } else if is_first_repeat && self.jump_at(end + HOUR, -HOUR) && !self.jump_at(end - step + HOUR, -HOUR) {
                moved.push((at, HOUR));
            }
        }
        moved.into_iter().for_each(|(at, by)| entries[at].start += by);
        entries.sort_by_key(|entry| entry.start);
    }

    /// Finds the times at which the clock of `axis` jumps, and marks the entries of an hour's second time. Any other
    /// entry that repeats a time is moved to the axis's `repeats`.
    pub fn find(self, axis: &mut Axis) {
        let step = axis.step.unwrap_or(HOUR);
        axis.entries.dedup_by(|entry, before| {
            let hour_end = entry.start - entry.start.rem_euclid(HOUR) + HOUR;
            if entry.start == before.start {
                if before.second_time || !self.jump_at(hour_end, -HOUR) {
                    axis.repeats.entry(before.row).or_insert(entry.row);
                    return true;
                }
                entry.second_time = true;
                axis.changes.push((hour_end, -HOUR));
            } else if entry.start - before.start == step + HOUR && self.jump_at(before.start + step, HOUR) {
                axis.changes.push((before.start + step, HOUR));
            }
            false
        });
        axis.changes.dedup();
    }
}
