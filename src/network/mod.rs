//! Buses, branches and radial topologies.
//!
//! A reader fills a [`NetworkSpec`] in the user's own ids. [`Network::new`] checks it once and reduces
//! it to the indexed form that everything else works on. Per-unit values are on a base of 1 MVA, so a
//! power in per unit is the same number in MW.

mod arcs;
mod band;
mod branch;
mod build;
mod chains;
mod check;
mod count;
mod disjoint_sets;
mod enumerate;
mod exchange;
mod kruskal;
mod label;
mod load;
mod names;
mod outage;
mod phase_shift;
pub mod phases;
mod rating;
mod spec;
mod supply;
mod tap_controller;
mod terminal;
#[cfg(test)]
pub mod tests;
mod topology;
mod tree;
mod unbalance;
pub mod windings;
mod zones;

use std::collections::HashMap;
use std::sync::Arc;

pub use arcs::Arcs;
pub use band::DEFAULT_BAND_PU;
pub use branch::{Branch, Feed};
pub use chains::Chains;
pub use count::TreeCount;
pub use disjoint_sets::DisjointSets;
pub use enumerate::for_each_tree;
pub use exchange::{Exchange, Forest, LoopBranch};
pub use kruskal::Kruskal;
pub use label::{Directory, FoundBranch, Label, Labels, split_outside_quotes};
pub use load::{DependentLoad, LoadModel};
pub use names::{Names, quoted, with_name};
pub use num_complex::Complex64 as Complex;
pub use outage::Outage;
pub use rating::{Charging, EndRatings, Ratings};
pub use spec::{BranchId, BranchSpec, BusId, BusSpec, Injection, InjectionKind, NetworkSpec, OpenEnd};
pub use supply::keep_live_part;
pub use tap_controller::TapController;
pub use terminal::Terminal;
pub use topology::{Topology, TopologyFault, fingerprint, operated};
pub use tree::{Link, Tree};
pub use unbalance::PhasePowers;
pub use zones::{Gate, Zones};

/// One electrical point: a bus, or several joined by closed bus switches.
#[derive(Debug, Clone)]
pub struct Node {
    /// The user's buses here, in file order. A point inside a transformer or a source has none.
    pub buses: Vec<BusId>,
    /// What is connected to earth while every switchable branch is closed.
    pub shunt: Shunt,
    /// The tightest band of its buses; zero to infinity at a source, whose voltage is given.
    pub min_voltage_pu: f64,
    pub max_voltage_pu: f64,
}

impl Node {
    pub fn band_pu(&self) -> [f64; 2] {
        [self.min_voltage_pu, self.max_voltage_pu]
    }
}

/// An admittance to earth.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Shunt {
    pub admittance_pu: Complex,
    /// The part of the conductance that belongs to branches, and so counts as loss.
    pub lossy_pu: f64,
}

impl Shunt {
    fn of_branch(admittance_pu: Complex) -> Self {
        Self { admittance_pu, lossy_pu: admittance_pu.re }
    }
}

impl std::ops::AddAssign for Shunt {
    fn add_assign(&mut self, other: Self) {
        self.admittance_pu += other.admittance_pu;
        self.lossy_pu += other.lossy_pu;
    }
}

/// A checked network in which every bus is fed.
#[derive(Debug, Clone)]
pub struct Network {
    /// The network as it was read, for reports and exports.
    pub spec: NetworkSpec,
    /// Sources first.
    pub nodes: Vec<Node>,
    pub source_voltage_pu: Vec<f64>,
    /// Every branch that is closed or can be closed, in file order.
    pub branches: Vec<Branch>,
    /// Each branch in both directions; see [`Link::feed`].
    pub feeds: Vec<Feed>,
    pub ratings: Ratings,
    /// Branches that are open and cannot be switched.
    pub locked_open: Vec<BranchId>,
    /// The topology in the file, less [`Self::opened`].
    pub normal: Topology,
    /// Branches that the file has closed and that were opened, in file order, to make it radial.
    pub opened: Vec<u32>,
    /// The branches that are open before any schedule, as the file has them, in rising order. They are those of the
    /// normal topology without [`Self::opened`].
    pub open_at_start: Vec<u32>,
    /// Ties that a schedule must leave open, in rising order, each with the angle across it in degrees.
    pub out_of_phase: Vec<(u32, f64)>,
    /// Where it is the balanced equivalent of a circuit, and so is solved by phase.
    pub wiring: Option<Arc<phases::Wiring>>,
    /// By feed: why it may be no part of a tree. It is empty where all may be.
    bars: Vec<Option<phases::Bar>>,
    node_of_bus: HashMap<BusId, usize>,
    mesh: tree::Mesh,
}

impl Network {
    pub fn sources(&self) -> usize {
        self.source_voltage_pu.len()
    }

    /// How many branches every radial topology has open.
    pub fn loops(&self) -> usize {
        self.normal.open().len()
    }

    pub fn node_of(&self, bus: BusId) -> Option<usize> {
        self.node_of_bus.get(&bus).copied()
    }

    /// Whether a branch may feed in this direction; see [`Link::feed`].
    #[inline]
    pub fn may_feed(&self, feed: u32) -> bool {
        self.bars.get(feed as usize).is_none_or(Option::is_none)
    }

    /// Whether a tree of its buses can fail to be a radial topology, for instance by cutting off a phase.
    pub fn has_bars(&self) -> bool {
        !self.bars.is_empty()
    }

    pub fn names(&self) -> &Names {
        &self.spec.names
    }

    /// The nodes that the user knows, each with its first bus.
    pub fn user_nodes(&self) -> impl Iterator<Item = (usize, BusId)> + Clone {
        self.nodes.iter().enumerate().filter_map(|(index, node)| Some((index, *node.buses.first()?)))
    }

    /// The user's buses that are sources, or are fed by one through its own impedance.
    pub fn source_buses(&self) -> Vec<BusId> {
        let held = self.spec.buses.iter().filter(|bus| bus.source_voltage_pu.is_some()).map(|bus| bus.id);
        let behind = self.spec.branches.iter().filter(|branch| matches!(branch.id, BranchId::Source(_)));
        held.chain(behind.map(|branch| branch.to)).collect()
    }

    /// The most that all sources together may supply, and may take, where each of them has such a limit.
    pub fn exchange_limits_mw(&self) -> [Option<f64>; 2] {
        self.exchange_limits_at(|_| true)
    }

    fn exchange_limits_at(&self, counts: impl Fn(usize) -> bool) -> [Option<f64>; 2] {
        let is_counted = |bus: &&BusSpec| bus.source_voltage_pu.is_some() && counts(self.node_of_bus[&bus.id]);
        let sources = self.spec.all_buses().filter(&is_counted);
        [0, 1].map(|side| sources.clone().map(|bus| bus.exchange_limits_mw[side]).sum())
    }

    /// Whether any bus has a voltage band, or any branch a rating.
    pub fn has_limits(&self) -> bool {
        self.nodes.iter().any(|node| node.band_pu() != [0.0, f64::INFINITY])
            || !self.ratings.all.is_empty()
            || self.spec.max_unbalance.is_some()
    }

    /// Whether any bus switch is scheduled.
    pub fn has_bus_switches(&self) -> bool {
        self.branches.iter().any(|branch| branch.switchable && matches!(branch.id, BranchId::Switch(_)))
    }

    pub fn has_taps(&self) -> bool {
        self.feeds.iter().any(|feed| feed.gain != 1.0)
    }

    /// Whether any load or generator follows its voltage.
    pub fn has_dependent_loads(&self) -> bool {
        self.spec.injections.iter().any(|injection| injection.model != LoadModel::CONSTANT_POWER)
    }

    /// Whether any topology has an admittance to earth.
    pub fn has_shunts(&self) -> bool {
        self.nodes.iter().any(|node| node.shunt != Shunt::default())
            || self.branches.iter().any(|branch| branch.shunt_change_pu != [Complex::ZERO; 2])
    }

    /// Fills `shunts` with each node's admittance to earth while the branches in `open` are open.
    pub fn shunts(&self, open: &[u32], shunts: &mut Vec<Shunt>) {
        shunts.clear();
        shunts.extend(self.nodes.iter().map(|node| node.shunt));
        for (node, change) in open.iter().flat_map(|&index| self.branches[index as usize].shunt_changes()) {
            shunts[node] += change;
        }
    }
}
