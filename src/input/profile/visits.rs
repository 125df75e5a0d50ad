//! Where a vehicle's stay falls on the scenario's steps.

use super::time::{DAY, Millis, day_start};
use super::{Stamp, Steps};

/// Times are on the wall clock, and spans are in steps since the start. The flag says that each day stands alone.
pub struct Visits<'a>(pub &'a Steps, pub bool);

impl Visits<'_> {
    /// Whether the scenario has days of a known year.
    pub fn has_dates(&self) -> bool {
        self.0.timeline.calendar == super::axis::Calendar::Dated
    }

    /// The start and the end of the part that stands alone, at or nearest to a time since the start.
    fn cycle_at(&self, elapsed: Millis) -> [Millis; 2] {
        let duration = self.0.timeline.duration;
        let start = if self.1 { elapsed.clamp(0, duration - 1) / DAY * DAY } else { 0 };
        [start, if self.1 { duration.min(start + DAY) } else { duration }]
    }

    fn in_steps(&self, elapsed: Millis) -> f64 {
        elapsed as f64 / self.0.timeline.step as f64
    }

    /// A stay that begins at a time of day, on every day. One past the end of the schedule, or of a day that stands
    /// alone, goes on at its start.
    pub fn daily(&self, time: Millis, length: Millis) -> Vec<([[f64; 2]; 2], f64)> {
        let timeline = &self.0.timeline;
        let arrivals = (0..=timeline.duration / DAY + 1).map(|day| day_start(timeline.start) + day * DAY + time);
        let visit = |arrival: Millis| {
            let [from, to] = [arrival, arrival + length].map(|wall| timeline.elapsed(wall));
            let [start, end] = self.cycle_at(from);
            let spans = [[from, to.min(end)], [start, (start + to - end).clamp(start, from.max(start))]];
            (0..timeline.duration)
                .contains(&from)
                .then(|| (spans.map(|span| span.map(|time| self.in_steps(time))), 1.0))
        };
        arrivals.filter_map(visit).collect()
    }

    /// The part of a stay with dates that lies within the schedule, and its share of the whole stay.
    pub fn dated(&self, arrival: Stamp, departure: Stamp) -> Option<([[f64; 2]; 2], f64)> {
        let timeline = &self.0.timeline;
        let [first, last] = [arrival, departure].map(|time| timeline.elapsed_at(time));
        let whole = [first, last.max(first)];
        let [start, end] = self.cycle_at(whole[0]);
        let [from, to] = whole.map(|time| time.clamp(start, end));
        let share = if whole[0] == whole[1] { 1.0 } else { (to - from) as f64 / (whole[1] - whole[0]) as f64 };
        (from < to || (0..timeline.duration).contains(&whole[0]))
            .then(|| ([[from, to].map(|time| self.in_steps(time)), [0.0; 2]], share))
    }
}
