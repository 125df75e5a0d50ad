//! The f64 reference as an evaluator, and as the last word on flows that a kernel leaves unsettled.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Backend, Batch, COLLAPSE_PU, Day, Evaluator, Flow, Layout, StepCost, Stop};
use crate::error::Result;

const STOP: Stop = Stop { tolerance_pu: 1e-10, floor_pu: COLLAPSE_PU };

#[derive(Debug)]
pub struct PlainEvaluator {
    day: Arc<Day>,
    stop: Stop,
}

impl PlainEvaluator {
    pub fn new(day: Arc<Day>) -> Self {
        Self { day, stop: STOP }
    }

    /// For benchmarks, in which all evaluators stop at the same tolerance.
    pub fn with_tolerance(day: Arc<Day>, tolerance_pu: f64) -> Self {
        Self { day, stop: Stop { tolerance_pu, ..STOP } }
    }
}

impl Evaluator for PlainEvaluator {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        let (day, layout) = (&self.day, &batch.layout);
        let schedules = batch.words.par_chunks(layout.words()).zip(costs.par_chunks_mut(layout.steps()));
        schedules.for_each_init(<(Flow, Vec<_>)>::default, |(flow, demand), (record, costs)| {
            for (period, steps) in layout.periods.ranges().enumerate() {
                flow.set_topology(day.network(), layout.open(record, period));
                for step in steps {
                    day.net_demand(layout, record, step, demand);
                    costs[step] = day.cost(flow, demand, self.stop);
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
pub(super) fn settle(day: &Day, layout: &Layout, records: &[u32], costs: &mut [StepCost]) {
    let (mut flow, mut demand) = (Flow::default(), Vec::new());
    for (index, cost) in costs.iter_mut().enumerate().filter(|(_, cost)| cost.sweeps == StepCost::UNSETTLED.sweeps) {
        let (record, step) = (&records[index / layout.steps() * layout.words()..], index % layout.steps());
        flow.set_topology(day.network(), layout.open(record, layout.periods.of_step(step)));
        day.net_demand(layout, record, step, &mut demand);
        *cost = day.cost(&mut flow, &demand, STOP);
    }
}
