//! How far an evaluator's costs are from the reference's.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;

use super::{Batch, Evaluator, FlowModel, ReferenceEvaluator, StepCost};
use crate::error::Result;
use crate::problem::{Cost, NEGLIGIBLE_VIOLATION, Objective, Setpoints};

/// What the f32 evaluators promise.
pub(super) const MAX_LOSS_SHARE: f64 = 1e-4;
pub(super) const MAX_VOLTAGE_PU: f64 = 1e-5;
/// Of all that is drawn and delivered, since the import is their difference.
const MAX_IMPORT_SHARE: f64 = 1e-5;
/// How far apart the losses of two such solutions are that loads which jump allow.
const JUMP_LOSS_SHARES: Range<f64> = 0.3 * MAX_LOSS_SHARE..0.02;
/// Differences in a loss under a milliwatt are rounding.
pub(super) const SMALLEST_LOSS_KW: f64 = 1e-6;

/// The largest differences over some flows.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Discrepancy {
    /// As a share of the loss.
    pub loss: f64,
    /// As a share of the largest import, or of a hundred times the loss where that is more.
    pub import: f64,
    /// In the mean voltage deviation.
    pub deviation_pu: f64,
    /// In `√Φ`, as a share of it where it is above 1. It grows with the number of buses outside their band.
    pub violation: f64,
    /// Flows that only one of the two solved.
    pub disputed: usize,
}

impl Discrepancy {
    pub fn between(costs: &[StepCost], reference: &[StepCost]) -> Self {
        let mut found = Self::default();
        let size_kw = |truth: &StepCost| f64::from(truth.import_kw.abs().max(100.0 * truth.loss_kw.abs()));
        let largest_kw = reference.iter().map(size_kw).fold(SMALLEST_LOSS_KW, f64::max);
        for (cost, truth) in costs.iter().zip(reference) {
            if cost.solved() != truth.solved() {
                found.disputed += 1;
                continue;
            }
            let apart = |of: fn(&StepCost) -> f32| (f64::from(of(cost)) - f64::from(of(truth))).abs();
            found.loss =
                found.loss.max(apart(|cost| cost.loss_kw) / f64::from(truth.loss_kw).abs().max(SMALLEST_LOSS_KW));
            found.import = found.import.max(apart(|cost| cost.import_kw) / largest_kw);
            found.deviation_pu = found.deviation_pu.max(apart(|cost| cost.deviation_pu));
            found.violation =
                found.violation.max(apart(|cost| cost.violation.sqrt()) / f64::from(truth.violation.sqrt()).max(1.0));
        }
        found
    }

    pub fn against_reference(model: &Arc<FlowModel>, evaluator: &mut dyn Evaluator, batch: &Batch) -> Result<Self> {
        let (mut costs, reference) = (evaluator.costs(batch)?, ReferenceEvaluator::new(model.clone()).costs(batch)?);
        // Where loads jump, a few flows may have found the other of two neighbouring solutions.
        let apart = |(cost, truth): (&StepCost, &StepCost)| f64::from((cost.loss_kw / truth.loss_kw - 1.0).abs());
        let excused =
            costs.iter_mut().zip(&reference).filter(|(cost, truth)| JUMP_LOSS_SHARES.contains(&apart((cost, truth))));
        let most = if model.has_jumps() { reference.len().div_ceil(4) } else { 0 };
        excused.take(most).for_each(|(cost, truth)| *cost = *truth);
        Ok(Self::between(&costs, &reference))
    }

    pub fn is_acceptable(&self) -> bool {
        self.disputed == 0
            && self.loss <= MAX_LOSS_SHARE
            && self.import <= MAX_IMPORT_SHARE
            && self.deviation_pu <= MAX_VOLTAGE_PU
            && self.violation <= 1e-3
    }
}

impl fmt::Display for Discrepancy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { loss, import, deviation_pu, violation, disputed } = self;
        write!(f, "by {loss:.1e} of the loss, {import:.1e} of the import, ")?;
        write!(f, "{deviation_pu:.1e} pu of deviation and {violation:.1e} of violation, ")?;
        write!(f, "and on whether {disputed} flows have a solution")
    }
}

/// How far a kernel that keeps its promise can be off in the cost of some steps. It promises nothing while it holds
/// controls that act in the reference, or where loads jump.
#[derive(Debug, Clone, Copy)]
pub struct KernelError {
    /// In `F`, besides the share of it that stands for the loss.
    objective: f64,
    /// In `√Φ`.
    violation: f64,
    steps: f64,
}

impl KernelError {
    pub fn new(model: &FlowModel, objective: &Objective, setpoints: &Setpoints, steps: Range<usize>) -> Self {
        if model.has_controls() || model.has_jumps() {
            return Self { objective: f64::MAX, violation: f64::MAX, steps: steps.len() as f64 };
        }
        let of_import = |step: usize| {
            let Some(terms) = objective.terms.get(step) else { return 0.0 };
            let drawn_mw = model.demand.in_step(step).demand_mva.into_iter().map(|demand| demand.re.abs());
            let delivered_mw = objective.active.iter().map(|&control| setpoints[control][step].abs());
            let dearest = terms.per_import_kw[0].abs().max(terms.per_import_kw[1].abs());
            dearest * MAX_IMPORT_SHARE * 1e3 * drawn_mw.chain(delivered_mw).sum::<f64>()
        };
        // With terms by step, `F` may be near zero while the loss is worth as much as 1.
        let of_loss = MAX_LOSS_SHARE * f64::from(!objective.terms.is_empty());
        let (count, network) = (steps.len() as f64, model.network());
        let voltages = network.wiring.as_ref().map_or(network.nodes.len(), |wiring| wiring.voltmeters.len());
        let of_deviation = objective.per_deviation_pu * MAX_VOLTAGE_PU * count;
        Self {
            objective: of_loss + of_deviation + steps.map(of_import).sum::<f64>(),
            violation: MAX_VOLTAGE_PU * (2.0 * voltages as f64 * count).sqrt(),
            steps: count,
        }
    }

    /// The least that a cost can be of which a kernel said `estimate`.
    pub fn at_best(self, estimate: Cost) -> Cost {
        let Cost::Solved { objective, violation } = estimate else { return estimate };
        let least = (violation.sqrt() - self.violation).max(0.0).powi(2);
        Cost::Solved {
            objective: objective - MAX_LOSS_SHARE * objective.abs() - self.objective,
            violation: if least > NEGLIGIBLE_VIOLATION * self.steps { least } else { 0.0 },
        }
    }
}
