//! The best of all trees by the f64 reference, which evaluates only those that a kernel's error leaves in doubt.

use std::ops::Range;

use crate::flow::KernelError;
use crate::network::Topology;
use crate::problem::{Cost, Merit, Setpoints};
use crate::refine::exact::ExactEvaluator;

/// The best tree so far in some steps.
#[derive(Debug)]
pub struct Verified {
    steps: Range<usize>,
    /// Of one switch operation.
    price: f64,
    error: KernelError,
    pub best: Option<(Merit, Topology)>,
}

impl Verified {
    pub fn new(exact: &ExactEvaluator, setpoints: &Setpoints, steps: Range<usize>, price: f64) -> Self {
        let error = KernelError::new(&exact.task.model, &exact.task.objective, setpoints, steps.clone());
        Self { steps, price, error, best: None }
    }

    /// `estimate` is a kernel's cost of `tree` in these steps.
    pub fn offer(&mut self, exact: &ExactEvaluator, setpoints: &Setpoints, tree: &Topology, estimate: Cost) {
        let merit = |cost| exact.ranking.merit(exact.with_operations(cost, tree, self.price));
        let beats_best = |merit: Merit| self.best.as_ref().is_none_or(|best| merit < best.0);
        if beats_best(merit(self.error.at_best(estimate))) {
            let merit = merit(exact.costs(tree, setpoints, self.steps.clone()).into_iter().sum());
            if beats_best(merit) {
                self.best = Some((merit, tree.clone()));
            }
        }
    }
}
