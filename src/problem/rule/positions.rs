//! A control that moves in whole steps, with a budget of operations. Each position moved is one operation.

use crate::problem::{Breach, BreachKind};

#[derive(Debug, Clone)]
pub struct Positions {
    /// The setpoint at each position. There are at least two, and they rise or fall throughout.
    pub setpoints: Vec<f64>,
    /// The user's number of the first position.
    pub first: i64,
    /// The index of the position before the first step, whose setpoint is zero.
    pub start: usize,
    pub max_operations: Option<usize>,
    /// Other elements that move with it, each with its name and by how much its position is higher.
    pub followers: Vec<(String, i64)>,
}

impl Positions {
    pub fn bounds(&self) -> [f64; 2] {
        let (first, last) = (self.setpoints[0], self.setpoints[self.setpoints.len() - 1]);
        [first.min(last), first.max(last)]
    }

    /// The index of the position that is nearest to `setpoint`.
    pub fn nearest(&self, setpoint: f64) -> usize {
        let rises = self.setpoints[1] > self.setpoints[0];
        self.setpoints.windows(2).take_while(|pair| (setpoint > 0.5 * (pair[0] + pair[1])) == rises).count()
    }

    /// The change of setpoint for each position beyond the end nearest to `index`.
    fn step_beyond(&self, index: usize) -> f64 {
        self.setpoints[index.max(1)] - self.setpoints[index.max(1) - 1]
    }

    /// The user's position at a setpoint, which may lie outside the range.
    pub fn position(&self, setpoint: f64) -> i64 {
        let index = self.nearest(setpoint);
        self.first + index as i64 + ((setpoint - self.setpoints[index]) / self.step_beyond(index)).round() as i64
    }

    /// The reverse of [`Self::position`].
    pub fn setpoint(&self, position: i64) -> f64 {
        let wanted = position.saturating_sub(self.first);
        let index = wanted.clamp(0, self.setpoints.len() as i64 - 1);
        self.setpoints[index as usize] + (wanted - index) as f64 * self.step_beyond(index as usize)
    }

    /// For each step, the position before it and its own.
    pub fn moves<'a>(&'a self, series: &'a [f64]) -> impl Iterator<Item = [i64; 2]> + 'a {
        let mut before = self.first + self.start as i64;
        series.iter().map(move |&setpoint| [std::mem::replace(&mut before, self.position(setpoint)), before])
    }

    /// How many positions it moves at the start of `step`.
    pub fn moved(&self, series: &[f64], step: usize) -> usize {
        let before = step.checked_sub(1).map_or(self.start, |before| self.nearest(series[before]));
        before.abs_diff(self.nearest(series[step]))
    }

    pub fn operations(&self, series: &[f64]) -> u64 {
        self.moves(series).map(|[before, after]| before.abs_diff(after)).sum()
    }

    /// Each step goes towards its nearest position, as far as the budget still allows.
    pub fn repair(&self, series: &mut [f64]) {
        let (mut at, mut left) = (self.start, self.max_operations.unwrap_or(usize::MAX));
        for setpoint in series {
            let next = self.nearest(*setpoint).clamp(at.saturating_sub(left), at.saturating_add(left));
            (at, left, *setpoint) = (next, left - at.abs_diff(next), self.setpoints[next]);
        }
    }

    pub fn breaches(&self, name: &str, series: &[f64]) -> Vec<Breach> {
        let range = [self.first as f64, (self.first + self.setpoints.len() as i64 - 1) as f64];
        let (budget, all) =
            (self.max_operations.map_or(f64::INFINITY, |most| most as f64), self.operations(series) as f64);
        let (mut found, mut so_far) = (Vec::new(), 0.0);
        for (step, [before, after]) in self.moves(series).enumerate() {
            found.extend(Breach::outside(BreachKind::Position, step, name, after as f64, range));
            let was_within = so_far <= budget;
            so_far += before.abs_diff(after) as f64;
            if was_within && so_far > budget {
                found.extend(Breach::outside(BreachKind::Operations, step, name, all, [0.0, budget]));
            }
        }
        found
    }
}
