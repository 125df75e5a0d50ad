//! A schedule with its costs, and small tools for lists of topologies.

use std::ops::Range;

use itertools::Itertools;

use crate::network::Topology;
use crate::problem::{Cost, Periods, Schedule, Setpoints};

#[derive(Debug, Clone)]
pub struct Candidate {
    /// One for each step.
    pub topologies: Vec<Topology>,
    pub setpoints: Setpoints,
    /// What the f64 reference says of each step.
    pub costs: Vec<Cost>,
}

impl Candidate {
    pub fn cost(&self) -> Cost {
        self.cost_of(0..self.costs.len())
    }

    pub fn cost_of(&self, steps: Range<usize>) -> Cost {
        self.costs[steps].iter().copied().sum()
    }

    pub fn by_period(&self, periods: &Periods) -> Vec<Topology> {
        periods.ranges().map(|steps| self.topologies[steps.start].clone()).collect()
    }

    pub fn has_one_topology(&self) -> bool {
        self.topologies.iter().all(|topology| *topology == self.topologies[0])
    }

    pub fn into_schedule(self) -> Schedule {
        Schedule { topologies: self.topologies, setpoints: self.setpoints }
    }
}

/// Each topology once, in the order of first appearance.
pub fn distinct<'a>(topologies: impl IntoIterator<Item = &'a Topology>) -> Vec<Topology> {
    topologies.into_iter().unique().cloned().collect()
}

/// At most `most` of `items`, evenly spread.
pub fn spread<T>(items: Vec<T>, most: usize) -> Vec<T> {
    let stride = items.len().div_ceil(most).max(1);
    items.into_iter().step_by(stride).collect()
}
