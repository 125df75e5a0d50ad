//! The host's side of `shaders/flow/cooperative.wgsl`: it sizes the teams for one feeder.

use super::kernel::{Kernel, Kind, Share, Stage, WARP};
use super::network::{self, Demand, Neighbours, NetworkTables};
use super::source::Call;
use crate::flow::FlowModel;

/// The most nodes that an invocation holds where the team can still grow. Each takes about a dozen registers.
const USUAL_PLACES: usize = 8;
/// A seat counts the descents of its stretch of the tour in one word.
const MAX_PLACES: usize = 16;
/// A team has a seat for each of its three marks.
const LEAST_TEAM: usize = 4;
/// Every device allows a workgroup this large.
const MAX_TEAM: usize = 256;
/// How many seats a round of a sum over the team joins.
const RADIX: usize = 4;

const FILES: [&str; 3] = [
    include_str!("../../../shaders/flow/team.wgsl"),
    include_str!("../../../shaders/flow/tour.wgsl"),
    include_str!("../../../shaders/flow/cooperative.wgsl"),
];
const BRANCH_PASSES: [&str; 5] = ["start_jump", "show_jump", "double_jump", "mark_descent", "send_link"];
const PLACE_PASSES: [&str; 9] = [
    "clear_inbox",
    "read_link",
    "start_flow",
    "add_power",
    "show_power",
    "find_drop",
    "add_drop",
    "move_voltage",
    "add_cost",
];

/// `None` where a flow does not fit in `workgroup_bytes` of memory.
pub fn build(model: &FlowModel, workgroup_bytes: usize, demand: Demand) -> Option<Kernel> {
    let network = model.network();
    let (nodes, branches) = (network.nodes.len(), network.branches.len() + network.sources());
    let team = nodes.div_ceil(USUAL_PLACES).next_power_of_two().clamp(LEAST_TEAM, MAX_TEAM);
    // Small teams share a workgroup.
    let (places, branches_each, lanes) = (nodes.div_ceil(team), branches.div_ceil(team), team.max(WARP));
    let teams = lanes / team;
    let words = lanes * (2 * branches_each + places + 4) + teams * (branches.div_ceil(32) + 3) + 1;
    // Each of the five variables is rounded up to 16 bytes.
    if places > MAX_PLACES || branches_each > 2 * MAX_PLACES || 4 * words + 5 * 16 > workgroup_bytes {
        return None;
    }
    let NetworkTables { source, tables, sites, .. } = network::build(model, &FILES, Neighbours::Nodes, demand);
    let mut source = source.with_constants(&[
        ("TEAM", &team),
        ("LANES", &lanes),
        ("PLACES", &places),
        ("BRANCHES_EACH", &branches_each),
        ("RADIX", &RADIX),
    ]);
    for (passes, count) in [(&BRANCH_PASSES[..], branches_each), (&PLACE_PASSES[..], places)] {
        for pass in passes {
            source.add_pass(&format!("each_{pass}"), (0..count).map(|own| Call::new(pass, &[&own])));
        }
    }
    Some(Kernel {
        kind: Kind::Cooperative,
        source,
        stages: vec![Stage { name: "solve", repeats: 1, share: Share::Teams(teams) }],
        tables,
        prepared_words: 0,
        scratch_bytes: 0,
        sites,
    })
}
