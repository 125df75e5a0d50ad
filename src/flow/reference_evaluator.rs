//! The f64 reference as an evaluator, and as the last word on flows that a kernel leaves unsettled.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Backend, Batch, COLLAPSE_PU, Evaluator, Flow, FlowModel, Layout, StepCost, Stop};
use crate::error::Result;
use crate::problem::Conditions;

const STOP: Stop = Stop { tolerance_pu: 1e-10, floor_pu: COLLAPSE_PU };

#[derive(Debug)]
pub struct ReferenceEvaluator {
    model: Arc<FlowModel>,
    stop: Stop,
}

impl ReferenceEvaluator {
    pub fn new(model: Arc<FlowModel>) -> Self {
        Self { model, stop: STOP }
    }

    /// For benchmarks, in which all evaluators stop at the same tolerance.
    pub fn with_tolerance(model: Arc<FlowModel>, tolerance_pu: f64) -> Self {
        Self { model, stop: Stop { tolerance_pu, ..STOP } }
    }
}

impl Evaluator for ReferenceEvaluator {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        let (model, layout) = (&self.model, &batch.layout);
        let schedules = batch.words.par_chunks(layout.words()).zip(costs.par_chunks_mut(layout.steps()));
        schedules.for_each_init(<(Flow, Conditions)>::default, |(flow, conditions), (record, costs)| {
            for (period, steps) in layout.periods.ranges().enumerate() {
                flow.set_topology(model.network(), layout.open(record, period));
                for step in steps {
                    model.conditions(step, |control| layout.setpoints(record, control)[step].into(), conditions);
                    costs[step] = model.cost(flow, conditions, self.stop);
                }
            }
        });
        Ok(())
    }

    fn backend(&self) -> Backend {
        Backend::Reference
    }

    fn device(&self) -> String {
        "f64".into()
    }
}

/// Replaces each unsettled cost of the schedules in `records` by the reference's.
pub(super) fn settle(model: &FlowModel, layout: &Layout, records: &[u32], costs: &mut [StepCost]) {
    let (mut flow, mut conditions) = (Flow::default(), Conditions::default());
    for (index, cost) in costs.iter_mut().enumerate().filter(|(_, cost)| cost.is_unsettled()) {
        let (record, step) = (&records[index / layout.steps() * layout.words()..], index % layout.steps());
        flow.set_topology(model.network(), layout.open(record, layout.periods.of_step(step)));
        model.conditions(step, |control| layout.setpoints(record, control)[step].into(), &mut conditions);
        *cost = model.cost(&mut flow, &conditions, STOP);
    }
}
