//! What the network's own injections draw in each step, with no device.
//!
//! It is worked out from the profiles when it is asked for, since a table of a large feeder's year takes hundreds of
//! megabytes.

use indexmap::IndexMap;

use super::{Conditions, Scenario, Series};
use crate::network::{Complex, DependentLoad, LoadModel};

/// One injection of the network.
#[derive(Debug, Clone, Copy)]
struct Draw {
    injection: usize,
    node: usize,
    nominal_mva: Complex,
    /// The series that its active and its reactive power follow.
    series: [usize; 2],
    model: LoadModel,
}

impl Draw {
    #[inline]
    fn mva(&self, factor: impl Fn(usize) -> f64) -> Complex {
        Complex::new(self.nominal_mva.re * factor(self.series[0]), self.nominal_mva.im * factor(self.series[1]))
    }
}

#[derive(Debug)]
pub struct Demand {
    /// In the order of the nodes.
    draws: Vec<Draw>,
    /// Each node's first draw, and then their number.
    first_draws: Vec<usize>,
    /// Each distinct series, and the active power that follows it.
    series: Vec<(Series, f64)>,
    /// Whether any load follows its voltage.
    pub is_dependent: bool,
    is_by_phase: bool,
    injections: usize,
}

impl Demand {
    pub fn new(scenario: &Scenario) -> Self {
        let (network, mut distinct, mut draws) = (&scenario.network, IndexMap::new(), Vec::new());
        for (index, (injection, profile)) in network.spec.injections.iter().zip(&scenario.profiles).enumerate() {
            let Some(node) = network.node_of(injection.bus) else { continue };
            let series = [(&profile.active, injection.demand_mva.re), (&profile.reactive, 0.0)].map(|(series, mw)| {
                let entry = distinct.entry(series.as_ptr());
                let index = entry.index();
                entry.or_insert_with(|| (series.clone(), 0.0)).1 += mw;
                index
            });
            draws.push(Draw {
                injection: index,
                node,
                nominal_mva: injection.demand_mva,
                series,
                model: injection.model,
            });
        }
        draws.sort_by_key(|draw| draw.node);
        Self {
            first_draws: (0..=network.nodes.len()).map(|node| draws.partition_point(|draw| draw.node < node)).collect(),
            draws,
            series: distinct.into_values().collect(),
            is_dependent: network.has_dependent_loads(),
            is_by_phase: network.wiring.is_some(),
            injections: network.spec.injections.len(),
        }
    }

    pub fn in_step(&self, step: usize) -> Conditions {
        let mut conditions = Conditions::default();
        self.fill(step, &mut conditions);
        conditions
    }

    /// The same, in the memory that `conditions` has.
    pub fn fill(&self, step: usize, conditions: &mut Conditions) {
        self.fill_with(|series| self.series[series].0[step], conditions);
    }

    pub fn mean(&self, steps: &[usize]) -> Conditions {
        let mean =
            |(series, _): &(Series, f64)| steps.iter().map(|&step| series[step]).sum::<f64>() / steps.len() as f64;
        let (factors, mut conditions) = (Vec::from_iter(self.series.iter().map(mean)), Conditions::default());
        self.fill_with(|series| factors[series], &mut conditions);
        conditions
    }

    fn fill_with(&self, factor: impl Fn(usize) -> f64, conditions: &mut Conditions) {
        let nodes = self.first_draws.len() - 1;
        conditions.equipment.clear();
        conditions.is_by_phase = self.is_by_phase;
        conditions.devices.clear();
        conditions.injections_mva.clear();
        conditions.injections_mva.resize(if self.is_by_phase { self.injections } else { 0 }, Complex::ZERO);
        conditions.demand_mva.clear();
        conditions.demand_mva.resize(nodes, Complex::ZERO);
        conditions.dependent.clear();
        conditions.dependent.resize(if self.is_dependent { nodes } else { 0 }, DependentLoad::default());
        self.draws.iter().for_each(|draw| conditions.draw(draw.injection, draw.node, draw.mva(&factor), draw.model));
    }

    /// What one node draws at 1 pu, and the parts of that which follow the voltage.
    #[inline]
    pub fn of_node(&self, node: usize, step: usize) -> (Complex, DependentLoad) {
        let (mut sum_mva, mut dependent) = (Complex::ZERO, DependentLoad::default());
        for draw in &self.draws[self.first_draws[node]..self.first_draws[node + 1]] {
            let mva = draw.mva(|series| self.series[series].0[step]);
            sum_mva += mva;
            dependent += draw.model.of(mva);
        }
        (sum_mva, dependent)
    }

    /// What all nodes draw at 1 pu.
    pub fn total_mw(&self, step: usize) -> f64 {
        self.series.iter().map(|(series, mw)| mw * series[step]).sum()
    }
}
