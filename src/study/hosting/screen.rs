//! The kernels' part: they solve every step with a capacity added, and name those that the reference must look at.

use rayon::prelude::*;

use super::probe::Grid;
use crate::error::Result;
use crate::flow::{Batch, Evaluator, FlowModel, Layout, StepCost, open_evaluator};
use crate::network::Topology;
use crate::problem::{Scenario, Schedule, Switching};
use crate::search::Config;

/// The kernels get bands that are this much narrower, and this share more power, so that their rounding hides nothing.
const MARGIN_PU: f64 = 2e-5;
const MARGIN_SHARE: f64 = 5e-4;

pub struct Screen {
    pub evaluator: Box<dyn Evaluator>,
    layout: Layout,
    /// That of the normal topology with nothing added, and its costs.
    record: Vec<u32>,
    base: Vec<StepCost>,
}

impl Screen {
    /// `None` where the grid does not suit the kernels.
    pub fn new(grid: &Grid, config: &Config, buses: usize) -> Result<Option<Self>> {
        let (model, steps) = (grid.model, grid.model.steps());
        if !grid.suits_kernels() {
            return Ok(None);
        }
        let mut scenario = Scenario::clone(&model.scenario);
        for node in &mut scenario.network.nodes {
            node.min_voltage_pu += MARGIN_PU;
            node.max_voltage_pu = (node.max_voltage_pu - MARGIN_PU).max(node.min_voltage_pu);
        }
        let layout = Layout::new(&scenario, scenario.clock.periods(Switching::Fixed));
        let schedule =
            Schedule { topologies: vec![scenario.network.normal.clone()], setpoints: grid.setpoints.clone() };
        let (model, record) = (FlowModel::new(scenario.into()), layout.record(&schedule));
        let flows = 2 * buses * steps;
        let mut evaluator = open_evaluator(config.backend, config.adapter.as_deref(), &model, flows as u64, flows / 2)?;
        let base = evaluator.costs(&Batch { layout: layout.clone(), words: record.clone() })?;
        Ok(Some(Self { evaluator, layout, record, base }))
    }

    /// For each trial of a topology, a node and the MW there: the steps that may violate a limit, the worst first.
    pub fn suspects(&mut self, grid: &Grid, trials: &[(&Topology, usize, f64)]) -> Result<Vec<Vec<usize>>> {
        let (layout, steps) = (&self.layout, self.layout.steps());
        let mut batch = Batch { layout: layout.clone(), words: self.record.repeat(trials.len()) };
        batch.words.par_chunks_mut(layout.words()).zip(trials).for_each(|(record, &(open, node, mw))| {
            layout.open_mut(record, 0).copy_from_slice(open);
            for control in grid.setpoints.len()..layout.controls {
                for (step, setpoint) in layout.setpoints_mut(record, control).iter_mut().enumerate() {
                    *setpoint = grid.setpoints(step, node, mw * (1.0 + MARGIN_SHARE))(control) as f32;
                }
            }
        });
        let (costs, base) = (self.evaluator.costs(&batch)?, &self.base);
        let suspects = |costs: &[StepCost]| {
            let growth = |step: usize| match costs[step].solved() {
                true => costs[step].violation.sqrt() - base[step].violation.sqrt(),
                false => f32::INFINITY,
            };
            let mut steps =
                Vec::from_iter((0..steps).filter(|&step| costs[step].violation > 0.0 || !costs[step].solved()));
            steps.sort_by(|&a, &b| growth(b).total_cmp(&growth(a)));
            steps
        };
        Ok(costs.par_chunks(steps).map(suspects).collect())
    }
}
