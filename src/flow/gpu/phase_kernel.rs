//! The host's side of `shaders/flow/phases.wgsl`, which serves a network that is solved by phase.

use super::kernel::{COMMON, Kernel, Kind, Share, Sites, Stage, with_spare_row};
use super::network::rings;
use super::source::Source;
use super::tree_order::{Ordering, ordering};
use crate::error::{Error, Result};
use crate::flow::phases::sweep::tables::{NO_SLOT, Tables, feed, shunt};
use crate::flow::{FlowModel, MAX_SWEEPS};
use crate::network::phases::PhaseSet;
use crate::problem::{Quantity, Site};

pub fn build(model: &FlowModel, tables: &Tables, loop_budget: usize) -> Result<Kernel> {
    let (network, sites) = (model.network(), Sites::new(model));
    let device = |(index, site): (u32, &Site)| {
        let location = site.location.map_or(NO_SLOT, |control| sites.of_control[control as usize] as u32);
        let row = [index, site.quantity as u32, site.node as u32, location, PhaseSet::bits(site.phases)];
        site.quantity.draws_current().then_some(row)
    };
    let devices: Vec<[u32; 5]> = (0..).zip(&sites.distinct).filter_map(device).collect();
    let (nodes, rings) = (network.nodes.len(), rings(network, &vec![0; network.nodes.len()]));
    // A loop inside a node's takes one iteration more to end.
    let more = 2 * network.loops() + tables.other_shunts.len() + 5 * devices.len() + 8;
    let per_sweep = 3 * nodes + tables.legs.len() + more;
    if per_sweep.max(2 * nodes + tables.gauges.len() + more) > loop_budget {
        return Err(Error::run(format!(
            "{nodes} buses with their loads are too many for the shaders; use --backend cpu"
        )));
    }
    let sweeps_per_dispatch = (loop_budget / per_sweep).min(MAX_SWEEPS as usize);
    let source = Source::new(
        &[COMMON, include_str!("../../../shaders/flow/order.wgsl"), include_str!("../../../shaders/flow/phases.wgsl")],
        &[
            ("STEPS", &model.steps()),
            ("LOOPS", &network.loops()),
            ("NODES", &nodes),
            ("FEEDS", &rings.len()),
            ("FIRST_SOURCE_FEED", &network.feeds.len()),
            ("LEGS", &tables.legs.len()),
            ("RESPONSES", &tables.responses.len()),
            ("GAUGES", &tables.gauges.len()),
            ("OTHER_SHUNTS", &tables.other_shunts.len()),
            ("DEVICES", &devices.len()),
            ("SWEEPS_PER_DISPATCH", &sweeps_per_dispatch),
            ("LIMITS_UNBALANCE", &tables.limits_unbalance),
            ("LEVELS_START", &tables.levels.start),
            ("LEVELS_STRIDE", &tables.levels.stride),
            ("NO_SLOT", &NO_SLOT),
            ("NO_SHUNT", &shunt::NONE),
            ("LOSSY", &shunt::LOSSY),
            ("BARRED", &feed::BARRED),
            ("SOURCE_FEED", &feed::SOURCE),
            ("ACTIVE", &(Quantity::Active as u32)),
            ("SUSCEPTANCE", &(Quantity::Susceptance as u32)),
        ],
    );
    let (source, import_ranges) = source.with_import_limit(model);
    let Ordering { source, mut stages, prepared_words } = ordering(source, network, loop_budget, false)?;
    let repeats = [("start", 1), ("sweep", (MAX_SWEEPS as usize).div_ceil(sweeps_per_dispatch)), ("reduce", 1)];
    stages.extend(repeats.map(|(name, repeats)| Stage { name, repeats, share: Share::Flow }));
    let tables = vec![
        import_ranges,
        with_spare_row(tables.legs.iter().copied()),
        with_spare_row(tables.responses.iter().copied()),
        with_spare_row(tables.meters.iter().copied()),
        with_spare_row(tables.nodes.iter().copied()),
        with_spare_row(tables.feeds.iter().copied()),
        with_spare_row(tables.gauges.iter().copied()),
        with_spare_row(tables.other_shunts.iter().copied()),
        with_spare_row(tables.shunt_changes.iter().copied()),
        with_spare_row(devices.iter().copied()),
        with_spare_row(rings.iter().copied()),
        with_spare_row(tables.numbers.iter().copied()),
    ];
    let scratch_bytes = 3 * size_of::<[f32; 2]>() * nodes;
    Ok(Kernel { kind: Kind::ByPhase, source, stages, tables, prepared_words, scratch_bytes, sites })
}
