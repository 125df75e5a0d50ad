//! The host's side of `shaders/flow/network.wgsl`: the tables that the general and the cooperative kernel share.

use bytemuck::{Pod, Zeroable, cast_slice};
use itertools::Itertools;

use super::kernel::{COMMON, Sites};
use super::limits::LimitTables;
use super::source::{Call, Source};
use crate::flow::FlowModel;
use crate::flow::balanced::tables::{DependentRow, FeedRow, NodeRow, ShuntRow, Tables};
use crate::network::Network;
use crate::problem::{Quantity, Site};

// A node's flags.
const SOURCE: u32 = 1 << 31;
const HAS_ACTIVE_SITE: u32 = 1 << 27;
const HAS_REACTIVE_SITE: u32 = 1 << 26;
/// Its weight or its band is not that of most nodes.
pub const IS_UNUSUAL: u32 = 1 << 25;
/// The node and the position of the imaginary root, from which the sources hang.
pub const ROOT: u32 = 0xffff;
const NO_SITE: u32 = u32::MAX;

/// The shader's `SiteRow`: the numbers of a node's sites, where its flags say that it has them.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct SiteRow {
    pub p: u32,
    pub q: u32,
}

/// The shader's `RingRow`: a feed among all those that leave one node.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct RingRow {
    /// The next feed that leaves the same node; after the last comes the first.
    pub next: u32,
    /// The node that it feeds, and that node's flags.
    pub node: u32,
    pub flags: u32,
}

/// Which demands lie side by side, so that neighbouring invocations read neighbouring words.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Neighbours {
    Steps,
    Nodes,
}

/// What a kernel's nodes draw.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    Forecast,
    /// With random errors. The kernel's text then lacks the constants that the sampler adds.
    Sampled,
}

impl Demand {
    fn files(self) -> &'static str {
        match self {
            Self::Forecast => include_str!("../../../shaders/flow/forecast.wgsl"),
            Self::Sampled => concat!(
                include_str!("../../../shaders/random.wgsl"),
                include_str!("../../../shaders/flow/sampled.wgsl")
            ),
        }
    }
}

/// A kernel's text so far, and its tables.
#[derive(Debug)]
pub struct NetworkTables {
    pub source: Source,
    /// The members of the shader's `Tables`, in order.
    pub tables: Vec<Vec<u8>>,
    pub sites: Sites,
    pub has_shunts: bool,
    /// How many powers belong to devices that are still to be placed.
    pub placed_powers: usize,
    /// The most gauges that any feed has.
    pub most_gauges: usize,
}

/// `files` are the kernel's own WGSL.
pub fn build(model: &FlowModel, files: &[&str], neighbours: Neighbours, demand: Demand) -> NetworkTables {
    let (network, steps, sites) = (model.network(), model.steps(), Sites::new(model));
    let (tables, nodes) = (Tables::new(model), network.nodes.len());
    let files = [COMMON, include_str!("../../../shaders/flow/network.wgsl"), demand.files(), &files.concat()];
    let (mut site_rows, mut node_flags) = (vec![SiteRow::default(); nodes], vec![0; nodes]);
    let has = |quantity| sites.distinct.iter().any(|site| site.quantity == quantity);
    // An even number of words keeps the demand aligned.
    let table = |quantity, rows: usize| vec![NO_SITE; if has(quantity) { rows.next_multiple_of(2) } else { 2 }];
    let (mut susceptances, mut ratios) =
        (table(Quantity::Susceptance, nodes), table(Quantity::Ratio, network.branches.len() + network.sources()));
    let mut placed = Vec::new();
    for (index, &Site { node, quantity, branch, location, .. }) in (0..).zip(&sites.distinct) {
        if let Some(location) = location.filter(|_| quantity.is_power()) {
            placed.push([
                index,
                sites.of_control[location as usize] as u32,
                u32::from(quantity == Quantity::Reactive),
                0,
            ]);
            continue;
        }
        match quantity {
            Quantity::Location | Quantity::Size => {}
            Quantity::Active => (site_rows[node].p, node_flags[node]) = (index, node_flags[node] | HAS_ACTIVE_SITE),
            Quantity::Reactive => (site_rows[node].q, node_flags[node]) = (index, node_flags[node] | HAS_REACTIVE_SITE),
            Quantity::Susceptance => susceptances[node] = index,
            Quantity::Ratio => ratios[branch as usize] = index,
        }
    }
    let band = |row: &NodeRow| [row.weight, row.min_voltage_pu, row.max_voltage_pu].map(f32::to_bits);
    let counts = tables.nodes.iter().map(band).counts();
    let usual = *tables.nodes.iter().max_by_key(|row| counts[&band(row)]).expect("a network has a node");
    for (flags, _) in node_flags.iter_mut().zip(&tables.nodes).filter(|(_, row)| band(row) != band(&usual)) {
        *flags |= IS_UNUSUAL;
    }
    // A source's own feed has no impedance, and boosts the first source's voltage to its own.
    let source_excess = tables.nodes[0].start_excess;
    let source_feeds = tables.nodes[..network.sources()].iter().flat_map(|source| {
        [FeedRow { boost: (source.start_excess - source_excess) / (1.0 + source_excess), ..FeedRow::default() }; 2]
    });
    let feeds: Vec<FeedRow> = tables.feeds.iter().copied().chain(source_feeds).collect();
    let rings = rings(network, &node_flags);
    let mut shunts: Vec<ShuntRow> = network.nodes.iter().map(|node| ShuntRow::new(&node.shunt)).collect();
    let changes = network.branches.iter().flat_map(|branch| branch.shunt_changes());
    let mut shunt_changes: Vec<ShuntRow> = changes.map(|(_, change)| ShuntRow::new(&change)).collect();
    for rows in [&mut shunts, &mut shunt_changes] {
        // An even number of rows keeps the demand aligned.
        rows.resize(if tables.has_shunts { rows.len().max(1).next_multiple_of(2) } else { 2 }, ShuntRow::default());
    }
    let (node_stride, step_stride) = if neighbours == Neighbours::Steps { (steps, 1) } else { (1, nodes) };
    let mut demand = vec![[0.0_f32; 2]; nodes * steps];
    let mut dependent = vec![DependentRow::default(); if model.has_dependent_loads() { nodes * steps } else { 1 }];
    for step in 0..steps {
        let conditions = model.demand.in_step(step);
        let at = |node: usize| node * node_stride + step * step_stride;
        for (node, power) in conditions.demand_mva.iter().enumerate() {
            demand[at(node)] = [power.re as f32, power.im as f32];
        }
        (0..).zip(&conditions.dependent).for_each(|(node, &load)| dependent[at(node)] = DependentRow::new(load));
    }

    let usual_node = Call::new("NodeRow", &[&usual.weight, &usual.min_voltage_pu, &usual.max_voltage_pu, &0.0_f32]);
    let source = Source::new(
        &files,
        &[
            ("STEPS", &steps),
            ("SITES", &sites.distinct.len()),
            ("LOOPS", &network.loops()),
            ("NODES", &nodes),
            ("FEEDS", &feeds.len()),
            ("FIRST_SOURCE_FEED", &network.feeds.len()),
            ("NODE_STRIDE", &node_stride),
            ("STEP_STRIDE", &step_stride),
            ("SHUNTS", &shunts.len()),
            ("SHUNT_CHANGES", &shunt_changes.len()),
            ("SUSCEPTANCES", &susceptances.len()),
            ("RATIOS", &ratios.len()),
            ("PLACED_POWERS", &placed.len()),
            ("SOURCE_EXCESS", &source_excess),
            ("USUAL_NODE", &usual_node),
            ("HAS_SHUNTS", &tables.has_shunts),
            ("HAS_BOOSTS", &(tables.has_taps || feeds.iter().any(|feed| feed.boost != 0.0))),
            ("DEPENDENT_ROWS", &dependent.len()),
            ("HAS_DEPENDENT_LOADS", &model.has_dependent_loads()),
            ("HAS_SOURCE_IMPEDANCES", &feeds.iter().any(|feed| feed.lossy_r != feed.r)),
            ("HAS_REACTIVE", &has(Quantity::Reactive)),
            ("HAS_SUSCEPTANCES", &has(Quantity::Susceptance)),
            ("HAS_RATIOS", &has(Quantity::Ratio)),
            ("NO_SITE", &NO_SITE),
            ("SOURCE", &SOURCE),
            ("HAS_ACTIVE_SITE", &HAS_ACTIVE_SITE),
            ("HAS_REACTIVE_SITE", &HAS_REACTIVE_SITE),
            ("IS_UNUSUAL", &IS_UNUSUAL),
        ],
    );
    let (source, import_ranges) = source.with_import_limit(model);
    let (source, limits) = LimitTables::add_to(source, model, &tables.gauges);
    let placed_powers = placed.len();
    placed.push([0; 4]);
    let rows: [&[u8]; 15] = [
        cast_slice(&limits.gauges),
        cast_slice(&dependent),
        &import_ranges,
        cast_slice(&limits.ranges),
        cast_slice(&limits.ratings),
        cast_slice(&feeds),
        cast_slice(&tables.nodes),
        cast_slice(&site_rows),
        cast_slice(&rings),
        cast_slice(&susceptances),
        cast_slice(&ratios),
        cast_slice(&placed),
        cast_slice(&shunts),
        cast_slice(&shunt_changes),
        cast_slice(&demand),
    ];
    NetworkTables {
        source,
        tables: rows.map(<[u8]>::to_vec).into(),
        sites,
        has_shunts: tables.has_shunts,
        placed_powers,
        most_gauges: (0..tables.gauges.by_feed.len()).map(|feed| tables.gauges.of_feed(feed).len()).fold(0, usize::max),
    }
}

/// A row for each of the network's feeds, and then two for each source: from the root, and back to it.
pub fn rings(network: &Network, node_flags: &[u32]) -> Vec<RingRow> {
    let root = network.nodes.len();
    let ends =
        network.branches.iter().map(|branch| branch.ends).chain((0..network.sources()).map(|source| [root, source]));
    let (mut leaving, mut rows) = (vec![Vec::new(); root + 1], Vec::new());
    for [from, to] in ends.flat_map(|[from, to]| [[from, to], [to, from]]) {
        leaving[from].push(rows.len());
        let flags = node_flags.get(to).map_or(0, |flags| flags | if from == root { SOURCE } else { 0 });
        rows.push(RingRow { next: 0, node: if to == root { ROOT } else { to as u32 }, flags });
    }
    for ring in leaving {
        ring.iter().zip(ring.iter().cycle().skip(1)).for_each(|(&feed, &next)| rows[feed].next = next as u32);
    }
    rows
}
