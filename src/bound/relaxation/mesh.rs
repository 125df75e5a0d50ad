//! A part of the network as a directed graph: an arc for each way in which a branch may feed a node.
//!
//! A source holds its voltage, so parts that meet only at sources do not affect each other and are bounded apart.

use crate::bound::cone::Interval;
use crate::network::{BranchId, Chains, Complex, DisjointSets, Feed, Network, Shunt};
use crate::problem::{Quantity, TOLERANCE};
use crate::search::Task;

#[derive(Debug, Clone)]
pub struct Arc {
    pub tail: usize,
    pub head: usize,
    /// The same branch the other way, unless that would feed a source.
    pub reverse: Option<usize>,
    pub feed: Feed,
    /// The feed's gain, at any position of a tap changer.
    pub gain: Interval,
    /// The resistance whose heat counts as loss. That of a source's own impedance does not.
    pub lossy_pu: f64,
    pub rating: Option<Rating>,
}

/// What a branch's ratings imply for the current through its impedance.
#[derive(Debug, Clone, Copy)]
pub struct Rating {
    current_pu: f64,
    /// Where the ends are rated: the most by which the charging current, for each pu of voltage, can hide the series
    /// current, and the larger of the ratio and its inverse.
    at_ends: Option<(f64, f64)>,
}

impl Rating {
    /// The largest series current, given the least and the most voltage at the branch's two ends.
    pub fn most_current_pu(self, [least_pu, most_pu]: [f64; 2]) -> f64 {
        let Some((charging_pu, ratio)) = self.at_ends else { return self.current_pu };
        // A limit on power allows more current at a low voltage.
        self.current_pu * (ratio / least_pu).max(1.0) + charging_pu * most_pu * ratio * ratio
    }
}

/// A branch that some topology has closed.
#[derive(Debug, Clone)]
pub struct Edge {
    /// Its index in the network.
    pub branch: u32,
    pub ends: [usize; 2],
    /// The arc that feeds each end.
    pub arcs: [Option<usize>; 2],
    pub may_open: bool,
    pub shunt_change_pu: [Complex; 2],
}

#[derive(Debug, Clone, Default)]
pub struct Mesh {
    /// The network's index of each node. All of its sources come first.
    pub nodes: Vec<usize>,
    pub sources: usize,
    /// Whether what is connected to the sources themselves counts in this part.
    pub owns_sources: bool,
    /// By node, while every edge is closed.
    pub shunts: Vec<Shunt>,
    pub edges: Vec<Edge>,
    pub arcs: Vec<Arc>,
    /// By node, the arcs that end there and those that start there.
    pub into: Vec<Vec<usize>>,
    pub out_of: Vec<Vec<usize>>,
}

impl Mesh {
    /// The task's network: in parts if it may be `split`, of which the first has all that cannot be switched.
    pub fn parts(task: &Task, split: bool) -> Vec<Self> {
        let (network, limits) = (task.model.network(), task.switch_limits());
        let (sources, mut is_free) = (network.sources(), vec![false; network.branches.len()]);
        for branch in Chains::new(network).branches {
            is_free[branch as usize] = task.chooses_topology() && limits.may_operate(branch);
        }
        let (usable, always_open): (Vec<u32>, Vec<u32>) = (0..is_free.len() as u32).partition(|&branch| {
            let [from, to] = network.branches[branch as usize].ends;
            (is_free[branch as usize] || !network.normal.is_open(branch)) && from != to && from.max(to) >= sources
        });
        let ends = |branch: u32| network.branches[branch as usize].ends;
        let mut joined = DisjointSets::new(network.nodes.len());
        for &branch in usable.iter().filter(|&&branch| ends(branch).iter().all(|&node| node >= sources)) {
            joined.join(ends(branch));
        }
        let mut component = |node: usize| joined.find(node);
        let inner_end = |branch: u32| ends(branch)[0].max(ends(branch)[1]);
        let free = usable.iter().filter(|&&branch| split && is_free[branch as usize]);
        let mut switched: Vec<usize> = free.map(|&branch| component(inner_end(branch))).collect();
        switched.sort_unstable();
        switched.dedup();
        let part_of: Vec<usize> =
            (0..network.nodes.len()).map(|node| switched.binary_search(&component(node)).unwrap_or(0)).collect();

        let mut shunts = Vec::new();
        network.shunts(&always_open, &mut shunts);
        let part = |index: usize| {
            let nodes = (0..part_of.len()).filter(|&node| node < sources || part_of[node] == index).collect();
            let mut mesh = Self::without_edges(nodes, sources, index == 0, &shunts);
            for &branch in usable.iter().filter(|&&branch| part_of[inner_end(branch)] == index) {
                mesh.add_edge(task, branch, is_free[branch as usize]);
            }
            mesh
        };
        (0..switched.len().max(1)).map(part).collect()
    }

    fn without_edges(nodes: Vec<usize>, sources: usize, owns_sources: bool, shunts: &[Shunt]) -> Self {
        let shunt = |&node: &usize| if node >= sources || owns_sources { shunts[node] } else { Shunt::default() };
        let (shunts, none) = (nodes.iter().map(shunt).collect(), vec![Vec::new(); nodes.len()]);
        Self { nodes, sources, owns_sources, shunts, into: none.clone(), out_of: none, ..Self::default() }
    }

    fn add_edge(&mut self, task: &Task, index: u32, may_open: bool) {
        let (network, ratio_sq) = (task.model.network(), tap_ratio(task, index).squared());
        let branch = &network.branches[index as usize];
        let ends = branch.ends.map(|node| self.nodes.binary_search(&node).expect("a part has its branches' ends"));
        let mut arcs = [None; 2];
        for end in (0..2).filter(|&end| ends[end] >= self.sources) {
            let (tail, head, feed) = (ends[1 - end], ends[end], 2 * index as usize + 1 - end);
            let (rating, feed) = (rating(network, feed), network.feeds[feed]);
            let lossy_pu = if matches!(branch.id, BranchId::Source(_)) { 0.0 } else { feed.impedance_pu.re };
            let tapped = if end == 0 { ratio_sq } else { Interval::new(ratio_sq.high.recip(), ratio_sq.low.recip()) };
            arcs[end] = Some(self.arcs.len());
            self.out_of[tail].push(self.arcs.len());
            self.into[head].push(self.arcs.len());
            self.arcs.push(Arc { tail, head, reverse: None, feed, gain: tapped.times(feed.gain), lossy_pu, rating });
        }
        if let [Some(first), Some(second)] = arcs {
            (self.arcs[first].reverse, self.arcs[second].reverse) = (Some(second), Some(first));
        }
        self.edges.push(Edge { branch: index, ends, arcs, may_open, shunt_change_pu: branch.shunt_change_pu });
    }

    /// Where this part has a node of the network, if what is connected there counts in it.
    pub fn own_node(&self, node: usize) -> Option<usize> {
        self.nodes.binary_search(&node).ok().filter(|&own| own >= self.sources || self.owns_sources)
    }
}

/// The ratios that scheduled tap changers may give a branch.
fn tap_ratio(task: &Task, branch: u32) -> Interval {
    let mut ratio = Interval::point(1.0);
    if matches!(task.model.network().branches[branch as usize].id, BranchId::TapChanger(_)) {
        for (device, controls) in task.scenario().device_controls() {
            let (site, [low, high]) = (task.model.sites[controls.start], device.bounds(0, 0));
            if site.quantity == Quantity::Ratio && site.branch == branch && device.is_scheduled(task.config.case) {
                ratio = ratio + Interval::new(low, high);
            }
        }
    }
    ratio
}

/// The rating of one of the network's feeds. Tap changers, and branches in parallel that are rated at their ends, get
/// none, which only weakens a bound.
fn rating(network: &Network, feed: usize) -> Option<Rating> {
    let per_rating = network.feeds[feed].per_rating;
    let is_tap_changer = matches!(network.branches[feed / 2].id, BranchId::TapChanger(_));
    let current_pu = (per_rating > 0.0 && !is_tap_changer).then(|| (1.0 + TOLERANCE) / per_rating)?;
    if network.ratings.of_branch[feed / 2].clone().all(|rated| network.ratings.all[rated].at_ends.is_none()) {
        return Some(Rating { current_pu, at_ends: None });
    }
    let own = network.spec.branches.iter().find(|spec| spec.id == network.branches[feed / 2].id)?;
    let charging_pu = own.shunt_pu[0].norm().max(own.shunt_pu[1].norm());
    let is_alone = own.impedance_pu == network.feeds[feed & !1].impedance_pu && own.impedance_pu != Complex::ZERO;
    is_alone.then_some(Rating { current_pu, at_ends: Some((charging_pu, own.ratio.max(own.ratio.recip()))) })
}
