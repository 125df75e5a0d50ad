//! The steps of a scenario, and the runs of them that share a topology.

use std::iter::Sum;
use std::ops::Range;
use std::sync::Arc;

use super::{Switching, require};
use crate::caps;
use crate::error::{Error, Result};
use crate::network::operated;

const MINUTES_PER_DAY: f64 = 1440.0;

#[derive(Debug, Clone)]
pub struct Clock {
    pub steps: usize,
    pub step_minutes: f64,
    /// The first step of each calendar day, where the profiles carry dates. Otherwise a day is 24
    /// hours, which would split the day on which clocks go back.
    pub day_starts: Option<Vec<usize>>,
    /// When each step begins, as the profiles write it, where they carry times.
    pub labels: Option<Vec<String>>,
    /// How many days each day stands for. The days are then equally long, and each stands alone.
    pub day_weights: Option<Vec<f64>>,
}

impl Clock {
    pub fn regular(steps: usize, step_minutes: f64) -> Self {
        Self { steps, step_minutes, day_starts: None, labels: None, day_weights: None }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.steps == 0 {
            return Err(Error::input("the scenario has zero steps; give at least one load factor"));
        }
        caps::check("steps", self.steps, caps::STEPS)?;
        let plausible = (1e-3..=366.0 * MINUTES_PER_DAY).contains(&self.step_minutes);
        require(plausible, "step_minutes", self.step_minutes, "a positive number of minutes, a year at most")
    }

    pub fn step_hours(&self) -> f64 {
        self.step_minutes / 60.0
    }

    /// The hours that `step` counts for in energies and money.
    pub fn hours(&self, step: usize) -> f64 {
        self.step_hours() * self.weight(step)
    }

    pub fn weight(&self, step: usize) -> f64 {
        self.day_weights.as_ref().map_or(1.0, |weights| weights[step / self.cycle()])
    }

    /// The same over the mean of all steps' weights.
    pub fn relative_weight(&self, step: usize) -> f64 {
        self.day_weights
            .as_ref()
            .map_or(1.0, |weights| self.weight(step) * weights.len() as f64 / weights.iter().sum::<f64>())
    }

    /// The steps after which stores and vehicles begin anew: those of a weighted day, or else all.
    pub fn cycle(&self) -> usize {
        self.steps / self.day_weights.as_ref().map_or(1, Vec::len)
    }

    /// The days that the schedule stands for.
    pub fn weighted_days(&self) -> f64 {
        (0..self.steps).map(|step| self.hours(step)).sum::<f64>() / 24.0
    }

    /// The days that the schedule has steps for, and at least one.
    pub fn days(&self) -> f64 {
        (self.steps as f64 * self.step_minutes / MINUTES_PER_DAY).max(1.0)
    }

    /// The energy of a power for each step, with each step as often as it counts.
    pub fn energy(&self, powers: impl IntoIterator<Item = f64>) -> f64 {
        (0..).zip(powers).fold(0.0, |sum, (step, power)| sum + self.weight(step) * power) * self.step_hours()
    }

    /// The mean of a value for each step, with each step as often as it counts.
    pub fn mean(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        (0..).zip(values).map(|(step, value)| self.relative_weight(step) * value).sum::<f64>() / self.steps as f64
    }

    /// How often an operation at the start of `step` counts. Those that lead to a day's first topology count once.
    pub(super) fn operation_weight(&self, step: usize) -> f64 {
        if step.is_multiple_of(self.cycle()) { 1.0 } else { self.weight(step) }
    }

    /// For each step, what an operation at its start costs if a single one costs `price`.
    pub fn operation_prices(&self, price: f64) -> Arc<[f64]> {
        (0..self.steps).map(|step| price * self.operation_weight(step)).collect()
    }

    pub fn weigh(&mut self, weights: Vec<f64>) -> Result<()> {
        let days = self.periods(Switching::Daily);
        if weights.len() != days.count() {
            return Err(Error::input(format!(
                "it has {} weights, but the scenario has {} days; give one for each day",
                weights.len(),
                days.count()
            )));
        }
        if days.ranges().any(|day| day.len() != days.range(0).len()) {
            return Err(Error::input(
                "weighted days must be equally long; take whole days on which the clocks do not change",
            ));
        }
        weights.iter().try_for_each(|&weight| {
            require(weight >= 0.0, "a weight", weight, "a finite number of days that is not negative")
        })?;
        require(
            weights.iter().sum::<f64>() > 0.0,
            "their sum",
            weights.iter().sum(),
            "at least one weight above zero",
        )?;
        self.day_weights = Some(weights);
        Ok(())
    }

    /// When `step` begins: the profiles' own time, or the time since the start.
    pub fn label(&self, step: usize) -> String {
        if let Some(label) = self.labels.as_ref().and_then(|labels| labels.get(step)) {
            return label.clone();
        }
        let minutes = (step as f64 * self.step_minutes).round() as u64;
        let time = format!("{:02}:{:02}", minutes / 60 % 24, minutes % 60);
        if self.steps as f64 * self.step_minutes > MINUTES_PER_DAY {
            format!("day {} {time}", minutes / 1440 + 1)
        } else {
            time
        }
    }

    pub fn periods(&self, switching: Switching) -> Periods {
        let every = |minutes: f64| {
            // The nudge keeps a step that begins on the hour, less a rounding error, in that hour.
            let period = |step: usize| (step as f64 * self.step_minutes / minutes + 1e-9).floor();
            (0..self.steps).filter(|&step| step == 0 || period(step) != period(step - 1)).collect()
        };
        let starts = match (switching, &self.day_starts) {
            (Switching::Fixed, _) => Vec::new(),
            (Switching::Hourly, _) => every(60.0),
            (Switching::Daily, Some(starts)) => starts.clone(),
            (Switching::Daily, None) => every(MINUTES_PER_DAY),
        };
        Periods::starting_at(starts, self.steps)
    }
}

/// The sum of `price` over the operations that lead from `start` through a sequence of open branches. Each of those
/// comes with the step in which it begins.
pub fn priced_operations<'a>(
    start: &'a [u32],
    sequence: impl Iterator<Item = (usize, &'a [u32])>,
    price: impl Fn(usize) -> f64,
) -> f64 {
    let (mut before, mut sum) = (start, 0.0);
    for (step, after) in sequence {
        if before != after {
            sum += price(step) * operated(before, after).count() as f64;
        }
        before = after;
    }
    sum
}

/// A division of the steps into runs that share a topology.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Periods {
    /// Each period's first step, then the number of steps.
    bounds: Vec<usize>,
}

impl Periods {
    /// Periods that begin at step 0 and at each of `starts`.
    pub fn starting_at(mut starts: Vec<usize>, steps: usize) -> Self {
        starts.retain(|&start| start < steps);
        starts.extend([0, steps]);
        starts.sort_unstable();
        starts.dedup();
        Self { bounds: starts }
    }

    pub fn single(steps: usize) -> Self {
        Self::starting_at(Vec::new(), steps)
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn steps(&self) -> usize {
        self.bounds[self.count()]
    }

    pub fn range(&self, period: usize) -> Range<usize> {
        self.bounds[period]..self.bounds[period + 1]
    }

    pub fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> + '_ {
        self.bounds.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// From a value for each period to one for each step.
    pub fn by_step<T: Clone>(&self, by_period: &[T]) -> Vec<T> {
        self.ranges().zip(by_period).flat_map(|(steps, value)| steps.map(|_| value.clone())).collect()
    }

    /// From a value for each step to their sum in each period.
    pub fn sums<T: Copy + Sum>(&self, by_step: &[T]) -> Vec<T> {
        self.ranges().map(|steps| by_step[steps].iter().copied().sum()).collect()
    }

    pub fn of_step(&self, step: usize) -> usize {
        self.bounds.partition_point(|&start| start <= step) - 1
    }
}
