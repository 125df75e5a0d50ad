//! The host's side of `shaders/flow/tree.wgsl`, which serves any feeder.

use std::mem::offset_of;

use super::kernel::{Kernel, Kind, Share, Stage};
use super::network::{self, Demand, Neighbours, NetworkTables};
use super::tree_order::{FEED_MASK, FORKS, LAST_CHILD, LATER_CHILD, LinkRow};
use crate::error::{Error, Result};
use crate::flow::{FlowModel, MAX_SWEEPS};

/// lavapipe silently ends all loops of an invocation after 65,535 iterations in total.
pub const LOOP_BUDGET: usize = 60_000;
/// One dispatch must hold one whole sweep.
pub const MAX_NODES: usize = LOOP_BUDGET / 2 - 4;
/// A branch's number must fit half a word, and marking the open ones must fit one dispatch.
const MAX_BRANCHES: usize = LOOP_BUDGET;
/// The words of a prepared topology that hold the state of its walk.
const HEADER_WORDS: usize = 4;

pub fn build(model: &FlowModel, loop_budget: usize, demand: Demand) -> Result<Kernel> {
    let network = model.network();
    let (nodes, feeds) = (network.nodes.len(), network.feeds.len() + 2 * network.sources());
    for (count, most, what) in [(nodes, MAX_NODES, "buses"), (network.branches.len(), MAX_BRANCHES, "branches")] {
        if count > most {
            return Err(Error::run(format!("the shaders take at most {most} {what}, not {count}; use --backend cpu")));
        }
    }

    let files = [include_str!("../../../shaders/flow/order.wgsl"), include_str!("../../../shaders/flow/tree.wgsl")];
    let NetworkTables { source, tables, sites, has_shunts, placed_powers, most_gauges } =
        network::build(model, &files, Neighbours::Steps, demand);
    let link_words = if has_shunts { size_of::<LinkRow>() } else { offset_of!(LinkRow, shunt) } / 4;
    let links_start = HEADER_WORDS + feeds.div_ceil(64);
    // A loop inside a node's takes one iteration more to end, and flows that run side by side wait for the longest.
    let inner = |count: usize| if count == 0 { 0 } else { count + 1 };
    let per_node = 2 + inner(placed_powers) + inner(most_gauges);
    let sweeps_per_dispatch = (loop_budget / (per_node * nodes + 4)).clamp(1, MAX_SWEEPS as usize);
    let feeds_per_dispatch = loop_budget.min(feeds);
    let source = source.with_constants(&[
        ("SWEEPS_PER_DISPATCH", &sweeps_per_dispatch),
        ("FEEDS_PER_DISPATCH", &feeds_per_dispatch),
        ("HEADER_WORDS", &HEADER_WORDS),
        ("LINKS_START", &links_start),
        ("LINK_WORDS", &link_words),
        ("LINK_FEED", &(offset_of!(LinkRow, feed) / 4)),
        ("LINK_NODES", &(offset_of!(LinkRow, nodes) / 4)),
        ("LINK_SHUNT", &(offset_of!(LinkRow, shunt) / 4)),
        ("LATER_CHILD", &LATER_CHILD),
        ("LAST_CHILD", &LAST_CHILD),
        ("FORKS", &FORKS),
        ("FEED_MASK", &FEED_MASK),
    ]);
    let stages = [
        ("mark_open", 1, Share::Topology),
        ("order", feeds.div_ceil(feeds_per_dispatch), Share::Topology),
        ("sweep", (MAX_SWEEPS as usize).div_ceil(sweeps_per_dispatch), Share::Flow),
        ("reduce", 1, Share::Flow),
    ];
    Ok(Kernel {
        kind: Kind::General,
        source,
        stages: stages.map(|(name, repeats, share)| Stage { name, repeats, share }).into(),
        tables,
        prepared_words: links_start + link_words * nodes,
        scratch_bytes: 2 * size_of::<f32>() * nodes,
        sites,
    })
}
