//! A flow in detail: what each branch of the network file carries and loses.

use std::collections::HashMap;

use crate::flow::Solved;
use crate::flow::phases::PhaseFlow;
use crate::network::phases::PHASES;
use crate::network::{BranchId, BranchSpec, BusId, Complex, Link, Network, Terminal};

/// One branch in one step.
#[derive(Debug, Clone, Copy)]
pub struct BranchFlow {
    pub id: BranchId,
    /// Its from and its to bus. The star point of a transformer is none.
    pub buses: [Option<BusId>; 2],
    /// What enters it at its from end.
    pub power_kva: Complex,
    /// The larger of the currents at its ends, or that at its from end where it joins two voltage levels. It is `None`
    /// where the file gives no nominal voltage.
    pub current_a: Option<f64>,
    /// The share of its rating, if it has one.
    pub loading: Option<f64>,
    pub loss_kw: f64,
    /// Where it is solved by phase: the current and the loading of each of a, b and c. Those above are then its worst phase's.
    pub phase_currents_a: [Option<f64>; 3],
    pub phase_loadings: [Option<f64>; 3],
}

impl BranchFlow {
    /// Each phase that it has, with its current and its share of the rating.
    pub fn phases(&self) -> impl Iterator<Item = (&'static str, f64, Option<f64>)> + use<> {
        let phases = PHASES.into_iter().zip(self.phase_currents_a).zip(self.phase_loadings);
        phases.filter_map(|((phase, amperes), share)| Some((phase, amperes?, share)))
    }
}

/// The ideal transformer that stands for a scheduled tap, which users know as a part of the transformer.
#[derive(Debug, Clone, Copy)]
struct Tap {
    bus: BusId,
    node: usize,
    /// Its index in the network's ratings.
    rated: Option<usize>,
}

#[derive(Debug)]
struct Row {
    /// It runs the same way as `branch`. Everything else here is in the file's direction.
    aligned: BranchSpec,
    is_reversed: bool,
    /// The network's branch that stands for it, unless it is never part of a tree.
    branch: Option<usize>,
    /// Where it charges from while it is no part of the tree.
    live_node: Option<usize>,
    buses: [Option<BusId>; 2],
    kv: [f64; 2],
    taps: [Option<Tap>; 2],
    /// The node and the conductance of a transformer's iron loss at its star point. Its first winding has that loss.
    star: Option<(usize, f64)>,
}

/// The file's branches that have a live end, in its order, with what is needed to find their flows.
#[derive(Debug)]
pub struct Branches(Vec<Row>);

impl Branches {
    pub fn new(network: &Network) -> Self {
        let spec = &network.spec;
        let kv: HashMap<BusId, f64> = spec.all_buses().map(|bus| (bus.id, bus.kv)).collect();
        let by_id: HashMap<BranchId, usize> = network.branches.iter().map(|branch| branch.id).zip(0..).collect();
        let fixed = network.branches.iter().zip(0..).filter(|(branch, _)| !branch.switchable);
        let fixed_between: HashMap<[usize; 2], usize> = fixed.map(|(branch, index)| (branch.ends, index)).collect();
        let tap = |ideal: &BranchSpec| {
            let rated = network.ratings.of_branch[*by_id.get(&ideal.id)?].clone().next();
            Some((ideal.to, Tap { bus: ideal.from, node: network.node_of(ideal.from)?, rated }))
        };
        let ideal = spec.branches.iter().filter(|branch| matches!(branch.id, BranchId::TapChanger(_)));
        let tap_at: HashMap<BusId, Tap> = ideal.filter_map(tap).collect();
        let row = |own: &BranchSpec| {
            let ends = [own.from, own.to];
            let nodes = ends.map(|bus| network.node_of(bus));
            // Fixed branches in parallel act as the first of them.
            let beside = |[from, to]: [Option<usize>; 2]| {
                fixed_between.get(&[from?, to?]).filter(|_| own.closed && !own.switchable).copied()
            };
            let same_way = by_id.get(&own.id).copied().or_else(|| beside(nodes));
            let other_way = beside([nodes[1], nodes[0]]).filter(|_| same_way.is_none());
            let branch = same_way.or(other_way);
            let live_end = if own.closed && branch.is_none() { Some(0) } else { own.live_end() };
            let taps = ends.map(|bus| tap_at.get(&bus).copied());
            let is_users = |bus: &BusId| spec.inner_buses.iter().all(|inner| inner.id != *bus);
            Row {
                aligned: if other_way.is_some() { own.reversed() } else { own.clone() },
                is_reversed: other_way.is_some(),
                branch,
                live_node: live_end.and_then(|end| nodes[end]),
                buses: [0, 1].map(|end| Some(taps[end].map_or(ends[end], |tap| tap.bus)).filter(is_users)),
                kv: ends.map(|bus| kv.get(&bus).copied().unwrap_or(0.0)),
                taps,
                star: None,
            }
        };
        let is_users = |own: &&BranchSpec| !matches!(own.id, BranchId::TapChanger(_) | BranchId::Source(_));
        let mut rows: Vec<Row> = spec.branches.iter().chain(&spec.stubs).filter(is_users).map(row).collect();
        rows.sort_by_key(|row| row.aligned.id);
        for star in spec.inner_buses.iter().filter(|bus| bus.stub_pu.re != 0.0) {
            let ends = spec.stubs.iter().flat_map(|stub| [stub.from, stub.to].into_iter().zip(stub.open_shunts()));
            let of_stubs: f64 = ends.filter(|(bus, _)| *bus == star.id).map(|(_, shunt)| shunt.re).sum();
            if let Some(first) = rows.iter_mut().find(|row| [row.aligned.from, row.aligned.to].contains(&star.id)) {
                first.star = network.node_of(star.id).map(|node| (node, star.stub_pu.re - of_stubs));
            }
        }
        Self(rows)
    }

    /// The flow in detail, if it is solved by phase.
    pub fn by_phase(&self, solved: Solved) -> Option<PhaseFlow> {
        let mut detail = solved.by_phase.map(|(wiring, bench)| bench.in_detail(wiring))?;
        // A bus of the circuit may stand for several of the user's.
        for branch in &mut detail.branches {
            if let Ok(row) = self.0.binary_search_by_key(&branch.id, |row| row.aligned.id) {
                branch.buses = self.0[row].buses;
            }
        }
        Some(detail)
    }

    pub fn flows(&self, solved: Solved) -> Vec<BranchFlow> {
        if let Some(detail) = self.by_phase(solved) {
            return detail.branches;
        }
        let (network, flow) = (solved.model.network(), solved.flow);
        let mut links: Vec<Option<Link>> = vec![None; network.branches.len()];
        flow.tree().links().iter().for_each(|&link| links[link.branch() as usize] = Some(link));
        let mut loadings = vec![0.0; network.ratings.all.len()];
        if self.0.iter().any(|row| row.taps.iter().any(Option::is_some)) {
            flow.loadings(network).for_each(|loading| loadings[loading.rated] = loading.share);
        }
        let of_row = |row: &Row| {
            let link = row.branch.and_then(|branch| links[branch]);
            let is_closed = link.is_some() || row.branch.is_none() && row.aligned.closed;
            let mut terminals = match link {
                Some(Link { node, feed, .. }) => {
                    let (voltage_pu, power_mva) = (flow.voltage_pu(node as usize), flow.power_mva[node as usize]);
                    network.closed_terminals(&row.aligned, feed, voltage_pu.into(), power_mva.conj() / voltage_pu)
                }
                None => row.aligned.charging_terminals(is_closed, row.live_node.map_or(0.0, |at| flow.voltage_pu(at))),
            };
            let series_pu = link.map_or(0.0, |_| row.aligned.series_current_pu(terminals[1]).norm_sqr().sqrt());
            let at_ends = row.aligned.end_ratings.map(|ratings| ratings.loading(terminals, is_closed));
            let own = at_ends.or(row.aligned.rating_pu.map(|rating_pu| series_pu / rating_pu));
            let of_taps = row.taps.iter().flatten().filter_map(|tap| Some(loadings[tap.rated?]));
            terminals.rotate_left(usize::from(row.is_reversed));
            // A tap passes the power on at the voltage of its bus.
            let current_pu = |end: usize| match row.taps[end] {
                Some(tap) => terminals[end].power_mva().norm_sqr().sqrt() / flow.voltage_pu(tap.node),
                None => terminals[end].current_pu.norm_sqr().sqrt(),
            };
            let shown_pu = if row.kv[0] == row.kv[1] { current_pu(0).max(current_pu(1)) } else { current_pu(0) };
            // An open end that leads to a dead bus has no nominal voltage here.
            let (kv, shown_pu) = match row.kv {
                [0.0, kv] => (kv, current_pu(1)),
                [kv, _] => (kv, shown_pu),
            };
            let [at_from, at_to] = terminals.map(Terminal::power_mva);
            let star_mw = row.star.map_or(0.0, |(node, conductance_pu)| conductance_pu * flow.voltage_pu(node).powi(2));
            BranchFlow {
                id: row.aligned.id,
                buses: row.buses,
                power_kva: 1e3 * at_from + Complex::ZERO,
                current_a: (kv > 0.0).then(|| 1e3 * shown_pu / (3.0_f64.sqrt() * kv)),
                loading: own.into_iter().chain(of_taps).reduce(f64::max),
                loss_kw: 1e3 * ((at_from + at_to).re + star_mw),
                phase_currents_a: [None; 3],
                phase_loadings: [None; 3],
            }
        };
        self.0.iter().map(of_row).collect()
    }
}
