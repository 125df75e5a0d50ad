//! The host's side of `shaders/flow/tree.wgsl`, which serves any feeder.

use super::kernel::{Kernel, Kind, Share, Stage};
use super::network::{self, Demand, Neighbours, NetworkTables};
use super::tree_order::{Ordering, ordering};
use crate::error::Result;
use crate::flow::{FlowModel, MAX_SWEEPS};

/// lavapipe silently ends all loops of an invocation after 65,535 iterations in total.
pub const LOOP_BUDGET: usize = 60_000;

pub fn build(model: &FlowModel, loop_budget: usize, demand: Demand) -> Result<Kernel> {
    let nodes = model.network().nodes.len();
    let files = [include_str!("../../../shaders/flow/order.wgsl"), include_str!("../../../shaders/flow/tree.wgsl")];
    let NetworkTables { source, tables, sites, has_shunts, placed_powers, most_gauges } =
        network::build(model, &files, Neighbours::Steps, demand);
    // A loop inside a node's takes one iteration more to end, and flows that run side by side wait for the longest.
    let inner = |count: usize| if count == 0 { 0 } else { count + 1 };
    let per_node = 2 + inner(placed_powers) + inner(most_gauges);
    let sweeps_per_dispatch = (loop_budget / (per_node * nodes + 4)).clamp(1, MAX_SWEEPS as usize);
    let source = source.with_constants(&[("SWEEPS_PER_DISPATCH", &sweeps_per_dispatch)]);
    let Ordering { source, mut stages, prepared_words } = ordering(source, model.network(), loop_budget, has_shunts)?;
    let repeats = [("sweep", (MAX_SWEEPS as usize).div_ceil(sweeps_per_dispatch)), ("reduce", 1)];
    stages.extend(repeats.map(|(name, repeats)| Stage { name, repeats, share: Share::Flow }));
    let scratch_bytes = 2 * size_of::<f32>() * nodes;
    Ok(Kernel { kind: Kind::General, source, stages, tables, prepared_words, scratch_bytes, sites })
}
