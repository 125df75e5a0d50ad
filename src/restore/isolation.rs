//! The feeder with a fault isolated, and which zones have supply once some switches are operated from there.

use std::collections::BTreeSet;

use super::Feeder;
use crate::network::{BranchId, Gate};

/// What some faulted branches take out. Faults in one zone take out the same, and so share a plan.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Fault {
    pub switches: BTreeSet<u32>,
    pub zones: BTreeSet<usize>,
}

impl Fault {
    pub fn of(feeder: &Feeder, faulted: &[BranchId]) -> Self {
        let (network, mut fault) = (feeder.network, Self::default());
        for branch in network.spec.branches.iter().filter(|branch| faulted.contains(&branch.id)) {
            if branch.switchable {
                fault.switches.extend(network.branches.iter().position(|own| own.id == branch.id).map(|at| at as u32));
            } else if branch.closed {
                fault.zones.extend(network.node_of(branch.from).map(|node| feeder.zones.of_node[node]));
            }
        }
        fault
    }
}

/// How a zone is fed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feed {
    Dark,
    Source,
    Through { branch: u32, parent: u32, is_shifted: bool },
}

/// One state of the switches. It reuses its memory from one to the next.
#[derive(Debug, Clone, Default)]
pub struct Supply {
    /// By branch.
    pub is_open: Vec<bool>,
    /// By zone.
    pub fed_by: Vec<Feed>,
    /// The zones that have supply, each after the one that feeds it.
    pub order: Vec<usize>,
}

impl Supply {
    pub fn is_live(&self, zone: usize) -> bool {
        self.fed_by[zone] != Feed::Dark
    }

    /// The switch that feeds `zone`, and the zone at its other end.
    pub fn above(&self, zone: usize) -> Option<(u32, usize)> {
        if let Feed::Through { branch, parent, .. } = self.fed_by[zone] {
            Some((branch, parent as usize))
        } else {
            None
        }
    }
}

pub struct Isolation<'a> {
    pub feeder: &'a Feeder<'a>,
    /// Any branches that give this `fault`.
    pub faulted: &'a [BranchId],
    pub fault: &'a Fault,
    /// The switches that are opened to isolate it.
    pub opened: Vec<u32>,
    /// By branch.
    pub is_open: Vec<bool>,
    pub may_operate: Vec<bool>,
    /// By zone: whether it still has supply, and so must keep it.
    pub is_spared: Vec<bool>,
    /// The other zones.
    pub interrupted: Vec<usize>,
}

impl<'a> Isolation<'a> {
    pub fn new(feeder: &'a Feeder<'a>, faulted: &'a [BranchId], fault: &'a Fault) -> Self {
        let (network, zones) = (feeder.network, feeder.zones.count());
        let (mut is_open, mut may_operate) = (vec![false; network.branches.len()], feeder.may_operate.clone());
        network.normal.iter().for_each(|&branch| is_open[branch as usize] = true);
        let around = fault.zones.iter().flat_map(|&zone| &feeder.zones.gates[zone]).map(|gate| gate.branch);
        let mut opened = Vec::new();
        for branch in fault.switches.iter().copied().chain(around) {
            may_operate[branch as usize] = false;
            opened.extend((!std::mem::replace(&mut is_open[branch as usize], true)).then_some(branch));
        }
        let (is_spared, interrupted) = (vec![false; zones], (0..zones).collect());
        let isolation = Self { feeder, faulted, fault, opened, is_open, may_operate, is_spared, interrupted };
        let supply = isolation.isolated();
        let is_spared = Vec::from_iter((0..zones).map(|zone| supply.is_live(zone)));
        Self { interrupted: (0..zones).filter(|&zone| !is_spared[zone]).collect(), is_spared, ..isolation }
    }

    /// Finds what has supply with the switches in `operated` operated, and says whether a plan may end so. It adds to
    /// those the switches that must be opened because a zone may not be fed through them.
    pub fn supply(&self, operated: &mut Vec<u32>, supply: &mut Supply) -> bool {
        let (Supply { is_open, fed_by, order }, zones) = (supply, &self.feeder.zones);
        is_open.clone_from(&self.is_open);
        operated.iter().for_each(|&branch| is_open[branch as usize] ^= true);
        fed_by.clear();
        fed_by.resize(zones.count(), Feed::Dark);
        order.clear();
        order.extend((0..self.feeder.network.sources()).filter(|zone| !self.fault.zones.contains(zone)));
        order.iter().for_each(|&zone| fed_by[zone] = Feed::Source);
        let (mut next, mut interrupted) = (0, 0);
        while let Some(&parent) = order.get(next) {
            next += 1;
            let (from, is_shifted) = match fed_by[parent] {
                Feed::Through { branch, is_shifted, .. } => (branch, is_shifted),
                _ => (u32::MAX, false),
            };
            // Load that has supply is moved through a closed loop, which must not have a phase shift around it.
            if is_shifted && self.is_spared[parent] {
                return false;
            }
            interrupted += usize::from(!self.is_spared[parent]);
            for &Gate { branch, zone, is_barred } in &zones.gates[parent] {
                let at = branch as usize;
                if is_open[at] || branch == from {
                    continue;
                } else if fed_by[zone] != Feed::Dark || is_barred && (self.is_open[at] || !self.may_operate[at]) {
                    return false;
                } else if is_barred {
                    is_open[at] = true;
                    operated.push(branch);
                } else {
                    let is_shifted = is_shifted || self.feeder.is_out_of_phase[at];
                    fed_by[zone] = Feed::Through { branch, parent: parent as u32, is_shifted };
                    order.push(zone);
                }
            }
        }
        order.len() - interrupted == zones.count() - self.interrupted.len()
    }

    /// The same in new memory, if no other switch must be opened.
    pub fn supply_under(&self, operated: &[u32]) -> Option<Supply> {
        let (mut all, mut supply) = (operated.to_vec(), Supply::default());
        (self.supply(&mut all, &mut supply) && all.len() == operated.len()).then_some(supply)
    }

    /// What has supply with nothing else done.
    pub fn isolated(&self) -> Supply {
        self.supply_under(&[]).expect("opening switches of a radial topology makes no loop")
    }

    /// The weighted energy of the dark zones.
    pub fn unserved(&self, supply: &Supply) -> i64 {
        let dark = self.interrupted.iter().filter(|&&zone| !supply.is_live(zone));
        dark.map(|&zone| self.feeder.weights[zone]).sum::<f64>().round() as i64
    }

    /// The open branches as a power flow takes them, with every branch at a dark node.
    pub fn open_for_flow<'b>(&'b self, supply: &'b Supply) -> impl Iterator<Item = u32> + 'b {
        let is_cut =
            |&branch: &u32| supply.is_open[branch as usize] || !supply.is_live(self.feeder.zones_at(branch)[0]);
        (0..self.is_open.len() as u32).filter(is_cut)
    }

    /// The open branches as an operator sees them.
    pub fn open_ids(&self, supply: &Supply) -> Vec<BranchId> {
        let network = self.feeder.network;
        let switches = network.branches.iter().zip(&supply.is_open).filter(|(_, is_open)| **is_open);
        let mut ids = Vec::from_iter(switches.map(|(branch, _)| branch.id).chain(network.locked_open.iter().copied()));
        ids.sort_unstable();
        ids
    }
}

/// `operated` with each of `branches` operated once more, which may undo it.
pub fn toggled(operated: &[u32], branches: &[u32]) -> Vec<u32> {
    let kept = operated.iter().filter(|branch| !branches.contains(branch));
    kept.chain(branches.iter().filter(|branch| !operated.contains(branch))).copied().collect()
}
