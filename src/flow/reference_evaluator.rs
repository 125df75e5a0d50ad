//! The f64 reference as an evaluator, and as the last word on flows that a kernel leaves unsettled.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Backend, Batch, COLLAPSE_PU, Evaluator, FlowModel, Layout, Solver, StepCost, Stop};
use crate::error::Result;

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
        let (solver, layout) = (|| Solver::new(&self.model).stopping_at(self.stop).holding_controls(), &batch.layout);
        let schedules = batch.words.par_chunks(layout.words()).zip(costs.par_chunks_mut(layout.steps()));
        schedules.for_each_init(solver, |solver, (record, costs)| {
            for (period, steps) in layout.periods.ranges().enumerate() {
                steps.for_each(|step| costs[step] = cost(solver, layout, record, period, step));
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

fn cost(solver: &mut Solver, layout: &Layout, record: &[u32], period: usize, step: usize) -> StepCost {
    let setpoint = |control| layout.setpoints(record, control)[step].into();
    let solved = solver.solve(step, layout.open(record, period), setpoint);
    solved.map_or(StepCost::NO_SOLUTION, |solved| StepCost::new(solved.totals(), solved.sweeps))
}

/// Replaces each unsettled cost of the schedules in `records` by the reference's.
pub(super) fn settle(model: &FlowModel, layout: &Layout, records: &[u32], costs: &mut [StepCost]) {
    if !costs.iter().any(StepCost::is_unsettled) {
        return;
    }
    let mut solver = Solver::new(model).stopping_at(STOP).holding_controls();
    for (index, unsettled) in costs.iter_mut().enumerate().filter(|(_, cost)| cost.is_unsettled()) {
        let (record, step) = (&records[index / layout.steps() * layout.words()..], index % layout.steps());
        *unsettled = cost(&mut solver, layout, record, layout.periods.of_step(step), step);
    }
}
