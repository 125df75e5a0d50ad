//! The flows that a benchmark solved, complete enough for another solver to solve the very same ones.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::flow::{Batch, Evaluator, FlowModel, ReferenceEvaluator, StepCost};
use crate::network::BusId;

/// Nodes and branches are numbered from 0, in the order of their lists. Values are per unit on 1 MVA.
#[derive(Debug, Serialize)]
struct Workload<'a> {
    format: u32,
    /// The user's buses at each node.
    nodes: Vec<&'a [BusId]>,
    /// The first nodes are the sources.
    source_voltage_pu: &'a [f64],
    /// From node, to node, r, x.
    branches: Vec<(usize, usize, f64, f64)>,
    /// Whether the network also has shunts or taps, which this file leaves out.
    incomplete: bool,
    /// By step and node: MW and Mvar.
    demand: Vec<Vec<[f64; 2]>>,
    device_nodes: Vec<usize>,
    period_of_step: Vec<usize>,
    /// By schedule and period.
    open: Vec<Vec<&'a [u32]>>,
    /// By schedule, device and step.
    device_mw: Vec<Vec<&'a [f32]>>,
    /// The reference's, by schedule and step; `null` with no solution.
    loss_kw: Vec<Vec<Option<f32>>>,
    voltage_deviation_pu: Vec<Vec<Option<f32>>>,
}

pub fn workload_json(model: &std::sync::Arc<FlowModel>, batch: &Batch) -> Result<Vec<u8>> {
    let (network, layout) = (model.network(), &batch.layout);
    let costs = ReferenceEvaluator::new(model.clone()).costs(batch)?;
    let by_schedule = |of: fn(&StepCost) -> f32| {
        costs
            .chunks(layout.steps())
            .map(|steps| steps.iter().map(|cost| cost.solved().then(|| of(cost))).collect())
            .collect()
    };
    let records = || batch.words.chunks(layout.words());
    let branches = network.branches.iter().zip(network.feeds.iter().step_by(2));
    let workload = Workload {
        format: crate::FORMAT,
        nodes: network.nodes.iter().map(|node| &node.buses[..]).collect(),
        source_voltage_pu: &network.source_voltage_pu,
        branches: branches
            .map(|(branch, feed)| (branch.ends[0], branch.ends[1], feed.impedance_pu.re, feed.impedance_pu.im))
            .collect(),
        incomplete: network.has_shunts() || network.has_taps(),
        demand: (0..model.steps())
            .map(|step| model.demand.in_step(step).demand_mva.iter().map(|power| [power.re, power.im]).collect())
            .collect(),
        device_nodes: model.sites.iter().map(|site| site.node).collect(),
        period_of_step: (0..layout.steps()).map(|step| layout.periods.of_step(step)).collect(),
        open: records()
            .map(|record| (0..layout.periods.count()).map(|period| layout.open(record, period)).collect())
            .collect(),
        device_mw: records()
            .map(|record| (0..layout.controls).map(|device| layout.setpoints(record, device)).collect())
            .collect(),
        loss_kw: by_schedule(|cost| cost.loss_kw),
        voltage_deviation_pu: by_schedule(|cost| cost.deviation_pu),
    };
    serde_json::to_vec(&workload).map_err(|error| Error::run(format!("cannot make JSON: {error}")))
}
