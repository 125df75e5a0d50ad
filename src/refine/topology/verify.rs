//! The best of all trees by the f64 reference, which evaluates only those that a kernel's error leaves in doubt.

use std::ops::Range;

use crate::network::Topology;
use crate::problem::{Cost, Merit, NEGLIGIBLE_VIOLATION, Setpoints};
use crate::refine::exact::ExactEvaluator;

/// What every kernel is tested to keep: a share of the loss, and a voltage in per unit.
const LOSS_ERROR: f64 = 1e-4;
const VOLTAGE_ERROR_PU: f64 = 1e-5;

/// The best tree so far in some steps.
#[derive(Debug)]
pub struct Verified {
    steps: Range<usize>,
    /// Of one switch operation.
    price: f64,
    pub best: Option<(Merit, Topology)>,
}

impl Verified {
    pub fn new(steps: Range<usize>, price: f64) -> Self {
        Self { steps, price, best: None }
    }

    /// `estimate` is a kernel's cost of `tree` in these steps.
    pub fn offer(&mut self, exact: &ExactEvaluator, setpoints: &Setpoints, tree: &Topology, estimate: Cost) {
        let merit = |cost| exact.ranking.merit(exact.with_operations(cost, tree, self.price));
        let beats_best = |merit: Merit| self.best.as_ref().is_none_or(|best| merit < best.0);
        if beats_best(merit(self.at_best(exact, estimate))) {
            let merit = merit(exact.costs(tree, setpoints, self.steps.clone()).into_iter().sum());
            if beats_best(merit) {
                self.best = Some((merit, tree.clone()));
            }
        }
    }

    /// The least that a cost can be of which a kernel said `estimate`.
    fn at_best(&self, exact: &ExactEvaluator, estimate: Cost) -> Cost {
        let Cost::Solved { objective, violation } = estimate else { return estimate };
        let (steps, terms) = (self.steps.len() as f64, (2 * exact.network().nodes.len() * self.steps.len()) as f64);
        let least = (violation.sqrt() - VOLTAGE_ERROR_PU * terms.sqrt()).max(0.0).powi(2);
        let is_priced = !exact.task.objective.terms.is_empty();
        // A kernel takes what conductances draw at the base's voltages, so it says nothing sure of the import.
        if exact.task.objective.counts_import
            && exact.network().nodes.iter().any(|node| node.shunt.admittance_pu.re != node.shunt.lossy_pu)
        {
            return Cost::Solved { objective: f64::MIN, violation: 0.0 };
        }
        Cost::Solved {
            objective: objective
                - LOSS_ERROR * (objective.abs() + f64::from(is_priced))
                - exact.task.objective.per_deviation_pu * VOLTAGE_ERROR_PU * steps,
            violation: if least > NEGLIGIBLE_VIOLATION * steps { least } else { 0.0 },
        }
    }
}
