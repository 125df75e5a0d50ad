//! The host's side of `shaders/flow/loops.wgsl`: it unrolls the sweep for one feeder.

use bytemuck::{Pod, Zeroable};
use indexmap::IndexMap;

use super::kernel::{COMMON, Kernel, Kind, Share, Sites, Stage};
use super::source::{Call, Source};
use crate::flow::FlowModel;
use crate::flow::balanced::gauges::GaugeRow;
use crate::flow::balanced::loops::{Loops, Row, Signs, places};
use crate::flow::balanced::tables::{DependentRow, ShuntRow, Tables};
use crate::network::{Complex, DependentLoad, Shunt};
use crate::problem::Series;

/// Past these the unrolled sweep passes WGSL's guaranteed 8,192 bytes of private arrays.
pub const MAX_NODES: usize = 192;
pub const MAX_LOOPS: usize = 24;
const MAX_DRAWS: usize = 2 * MAX_NODES;
const MAX_PROFILES: usize = 64;

macro_rules! call {
    ($function:literal $(, $argument:expr)*) => { Call::new($function, &[$(&$argument),*]) };
}

/// The shader's `BranchRow`.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct BranchRow {
    pub nonzero: u32,
    pub negative: u32,
    pub node: u32,
    pub segment: u32,
}

/// `None` where the feeder needs another kernel, or where the sweep would keep over `most_registers` numbers.
pub fn build(model: &FlowModel, most_registers: usize) -> Option<Kernel> {
    let network = model.network();
    let is_too_large = network.nodes.len() + network.loops() > MAX_NODES || network.loops() > MAX_LOOPS;
    if is_too_large || model.limits.varies() || model.has_equipment() {
        return None;
    }
    let tables = Tables::new(model);
    let (loops, sites) = (Loops::new(model, &tables)?, Sites::new(model));
    let (draws, profiles) = draws(model);
    let ties = loops.ties.len();
    // A driver works out the draws and the entries of the inverse once, and keeps them through all sweeps.
    let per_node =
        4 + usize::from(tables.has_shunts || model.has_dependent_loads()) + 2 * usize::from(tables.gauges.read_power());
    let registers = per_node * loops.base_sq.len()
        + draws.len() / 2
        + 2 * loops.segments.len()
        + ties * ties
        + 2 * sites.distinct.len();
    if draws.len() > MAX_DRAWS || profiles.len() > MAX_PROFILES || registers > most_registers {
        return None;
    }
    let no_segment = loops.segments.iter().position(|segment| segment.ties.is_empty()).unwrap_or(loops.segments.len());
    let row = |(row, column): (&Row, &Signs)| BranchRow {
        nonzero: column.nonzero,
        negative: column.negative,
        node: row.node as u32,
        segment: row.segment as u32,
    };
    // WGSL has no empty arrays.
    let branches: Vec<BranchRow> =
        loops.row_of_branch.iter().zip(&loops.columns).map(row).chain([BranchRow::default()]).collect();
    let mut source = Source::new(
        &[COMMON, include_str!("../../../shaders/flow/loops.wgsl"), include_str!("../../../shaders/flow/invert.wgsl")],
        &[
            ("STEPS", &model.steps()),
            ("SITES", &sites.distinct.len()),
            ("NODES", &loops.base_sq.len()),
            ("LOOPS", &ties),
            ("BRANCHES", &branches.len()),
            ("SEGMENTS", &loops.segments.len().max(1)),
            ("PROFILES", &profiles.len().max(1)),
            ("NO_SEGMENT", &no_segment),
            ("HOPELESS_EXCESS", &loops.hopeless_excess()),
        ],
    );
    Unroller { model, loops: &loops, tables, sites: &sites }.add_passes(&mut source, &draws, profiles.len());
    // A feeder with no load still has one row of factors.
    let factors = profiles.iter().flat_map(|series| series.iter()).chain(std::iter::repeat(&0.0));
    let factors = factors.take(profiles.len().max(1) * model.steps());
    source.add_pass("each_inversion", inversion(ties));
    let (source, import_ranges) = source.with_import_limit(model);
    Some(Kernel {
        kind: Kind::Specialised,
        source,
        stages: vec![Stage { name: "solve", repeats: 1, share: Share::Flow }],
        tables: vec![
            import_ranges,
            bytemuck::cast_slice(&branches).to_vec(),
            factors.flat_map(|&factor| (factor as f32).to_ne_bytes()).collect(),
        ],
        prepared_words: 0,
        scratch_bytes: 0,
        sites,
    })
}

/// The calls that invert a matrix of so many rows.
fn inversion(rows: usize) -> Vec<Call> {
    let mut calls: Vec<Call> = (0..rows).map(|slot| call!("load_row", slot)).collect();
    for column in 0..rows {
        calls.extend((column + 1..rows).map(|later| call!("find_pivot", column, later)));
        calls.push(call!("make_positive", column));
        calls.extend((0..rows).filter(|&other| other != column).map(|other| call!("eliminate", column, other)));
    }
    calls.extend((0..rows).map(|slot| call!("store_row", slot)));
    calls
}

/// The injections at one node that follow the same profiles.
#[derive(Debug, Default)]
struct Draw {
    node: usize,
    /// Of active and of reactive power.
    profiles: [usize; 2],
    demand_mva: Complex,
    dependent: DependentLoad,
}

impl Draw {
    fn at_one_pu(&self) -> Call {
        let (Complex { re, im }, [active, reactive]) = (self.demand_mva, self.profiles);
        call!("draw", self.node, re as f32, active, im as f32, reactive)
    }
}

/// The draws, and the distinct profiles that they number.
fn draws(model: &FlowModel) -> (Vec<Draw>, Vec<Series>) {
    let mut series = IndexMap::new();
    let mut number = |factors: &Series| series.insert_full(factors.as_ptr(), factors.clone()).0;
    let mut draws = IndexMap::new();
    for (injection, profile) in model.network().spec.injections.iter().zip(&model.scenario.profiles) {
        let Some(node) = model.network().node_of(injection.bus) else { continue };
        let profiles = [number(&profile.active), number(&profile.reactive)];
        let draw = draws.entry((node, profiles)).or_insert(Draw { node, profiles, ..Draw::default() });
        draw.demand_mva += injection.demand_mva;
        draw.dependent += injection.model.of(injection.demand_mva);
    }
    (draws.into_values().collect(), series.into_values().collect())
}

struct Unroller<'a> {
    model: &'a FlowModel,
    loops: &'a Loops,
    tables: Tables,
    sites: &'a Sites,
}

impl Unroller<'_> {
    fn add_passes(&self, source: &mut Source, draws: &[Draw], profiles: usize) {
        let Loops { rows, by_segment, segments, ties, base_sq, .. } = self.loops;
        let z = |row: &Row| [row.feed.r, row.feed.x];
        let each_entry = |function| {
            (0..ties.len()).flat_map(move |tie| (0..ties.len()).map(move |slot| Call::new(function, &[&tie, &slot])))
        };
        let by_slot = places(self.model.network(), self.loops);
        let each_place = |function: &str| -> Vec<Call> {
            let places = by_slot
                .iter()
                .enumerate()
                .flat_map(|(slot, segments)| segments.iter().map(move |segment| (slot, segment)));
            places.map(|(slot, segment)| Call::new(function, &[&slot, segment])).collect()
        };
        let sources = self.tables.nodes[..self.model.network().sources()].iter().enumerate();

        let inputs = each_place("note_open")
            .into_iter()
            .chain((0..profiles).map(|profile| call!("read_profile", profile)))
            .chain((0..self.sites.distinct.len()).map(|site| call!("read_site", site)))
            .chain(sources.map(|(node, row)| call!("start_source", node, row.start_excess)));
        source.add_pass("each_input", inputs);

        let sites = self.sites.distinct.iter().enumerate();
        let demands = (0..base_sq.len())
            .map(|node| call!("clear_node", node))
            .chain((0..segments.len()).map(|segment| call!("clear_segment", segment)))
            .chain(draws.iter().map(Draw::at_one_pu))
            .chain(self.extras(draws).map(|(node, extra)| call!("draw_extra", node, extra)))
            .chain(sites.map(|(index, site)| call!("deliver", site.node, index, site.is_reactive())))
            .chain(self.each_shunt("draw_shunt"));
        source.add_pass("each_demand", demands);
        source.add_pass(
            "each_backward",
            rows.iter().map(|row| call!("backward", row.node, row.parent, z(row), row.segment)),
        );

        let starts =
            ties.iter().enumerate().map(|(index, tie)| call!("start_loop", index, tie.joins, tie.offset, tie.slope));
        source.add_pass("each_tie_flow", starts.chain(each_place("pick_power")).chain(each_entry("find_tie_flow")));

        let mut drops = Vec::new();
        for (index, segment) in segments.iter().enumerate() {
            drops.extend(segment.ties.iter().map(|&(tie, sign)| call!("spread_tie_flow", index, tie, sign)));
            drops.extend(
                by_segment[segment.rows.clone()]
                    .iter()
                    .map(|row| call!("find_drop", row.node, z(row), index, row.sign)),
            );
            drops.extend(segment.ties.iter().map(|&(tie, sign)| call!("sum_drops", index, tie, sign)));
        }
        source.add_pass("each_drop", drops);
        source.add_pass("each_gap", each_entry("close_loop").chain(each_place("place_gap")));
        source
            .add_pass("each_forward", rows.iter().rev().map(|row| call!("forward", row.node, row.parent, row.segment)));

        let nodes = self.tables.nodes.iter().enumerate();
        let costs = (rows.iter().map(|row| call!("branch_cost", row.node, row.feed.lossy_r)))
            .chain(rows.iter().flat_map(|row| self.overloads(row)))
            .chain(nodes.map(|(node, row)| {
                call!("node_cost", node, base_sq[node], row.weight, row.min_voltage_pu, row.max_voltage_pu)
            }))
            .chain(self.each_shunt("shunt_cost"))
            .chain(self.import(draws, profiles));
        source.add_pass("each_cost", costs);
    }

    /// For each draw that follows its voltage: its node, and the call that gives what it draws more than at 1 pu.
    fn extras(&self, draws: &[Draw]) -> impl Iterator<Item = (usize, Call)> {
        draws.iter().filter(|draw| draw.dependent != DependentLoad::default()).map(|draw| {
            let (node, [active, reactive]) = (draw.node, draw.profiles);
            let parts: [f32; 4] = bytemuck::cast(DependentRow::new(draw.dependent));
            (node, call!("extra_of", node, self.loops.base_sq[node], parts, active, reactive))
        })
    }

    fn overloads(&self, row: &Row) -> Vec<Call> {
        let (gauges, base_sq) = (self.tables.gauges.of_feed(row.feed_index), self.loops.base_sq[row.node]);
        let mut calls = Vec::new();
        for gauges in gauges.chunk_by(|a, b| a.rated == b.rated) {
            if let [GaugeRow { first: [0.0, per_rating_sq, 0.0, 0.0], offset: 1.0, .. }] = gauges {
                calls.push(call!("series_overload", row.node, per_rating_sq / base_sq));
                continue;
            }
            calls.push(call!("read_feed", row.node, base_sq, row.segment, row.sign));
            calls.extend(gauges.iter().map(|gauge| call!("add_gauge", gauge.first, gauge.second, gauge.offset)));
            calls.push(call!("add_overload"));
        }
        calls
    }

    /// The calls that complete the import, once the loss and the shunts have been counted.
    fn import(&self, draws: &[Draw], profiles: usize) -> impl Iterator<Item = Call> {
        let mut totals_kw = vec![0.0; profiles];
        draws.iter().for_each(|draw| totals_kw[draw.profiles[0]] += 1e3 * draw.demand_mva.re);
        let active = self.sites.distinct.iter().enumerate().filter(|(_, site)| !site.is_reactive());
        (self.extras(draws).map(|(_, extra)| call!("import_extra", extra)))
            .chain([call!("import_loss")])
            .chain(active.map(|(site, _)| call!("import_site", site)))
            .chain(totals_kw.into_iter().enumerate().map(|(profile, kw)| call!("import_profile", kw as f32, profile)))
    }

    /// A call for each node's shunt, and for each change that an open branch makes to one.
    fn each_shunt(&self, function: &str) -> Vec<Call> {
        let network = self.model.network();
        let drawn = |node: usize, shunt: &Shunt| {
            (*shunt != Shunt::default()).then(|| ShuntRow::new(shunt).on_base(self.loops.base_sq[node]))
        };
        let mut calls = Vec::new();
        for (node, here) in network.nodes.iter().enumerate() {
            calls.extend(drawn(node, &here.shunt).map(|drawn| Call::new(function, &[&node, &drawn])));
        }
        for row in &self.loops.rows {
            for (node, change) in network.branches[row.branch].shunt_changes() {
                let while_open = drawn(node, &change).map(|drawn| call!("while_open", row.node, row.segment, drawn));
                calls.extend(while_open.map(|drawn| Call::new(function, &[&node, &drawn])));
            }
        }
        calls
    }
}
