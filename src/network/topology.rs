//! A set of open branches that leaves every bus fed from one source by one path.

use std::collections::{HashMap, VecDeque};
use std::ops::Deref;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::phases::Bar;
use super::{BranchId, BusId, DisjointSets, Names, Network, Tree};
use crate::error::{Error, Result, some_of};

/// A radial topology: the sorted indices of its open branches. Clones share them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Topology(Arc<[u32]>);

/// Why a set of open branches is not radial.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TopologyFault {
    /// These closed branches form a loop, or a path between two sources.
    Loop(Vec<BranchId>),
    Unfed(Vec<BusId>),
    /// The branch would feed the bus, which it may not.
    Barred(BranchId, BusId, Bar),
}

impl TopologyFault {
    pub fn describe(&self, names: &Names) -> String {
        match self {
            Self::Loop(ids) => {
                format!("branches {} form a loop or join two sources", some_of(ids.iter().map(|&id| names.listed(id))))
            }
            Self::Barred(branch, bus, bar) => format!("{} {}", names.branch(*branch), bar.describe(&names.bus(*bus))),
            Self::Unfed(buses) => match buses[..] {
                [bus] => format!("bus {} is not fed from any source", names.bus(bus)),
                _ => format!("buses {} are not fed from any source", some_of(buses.iter().map(|&bus| names.bus(bus)))),
            },
        }
    }
}

impl Topology {
    /// The topology with these branches open, if that is radial.
    pub fn new(network: &Network, open: &[u32]) -> Result<Self, TopologyFault> {
        let topology = Self::trusted(open);
        let mut fed = DisjointSets::with_sources(network.nodes.len(), network.sources());
        let mut closed = Vec::with_capacity(network.nodes.len());
        let mut first_loop = None;
        for (index, branch) in (0..).zip(&network.branches).filter(|(index, _)| !topology.is_open(*index)) {
            if fed.join(branch.ends) {
                closed.push(index);
            } else {
                first_loop.get_or_insert(index);
            }
        }
        let fault = first_loop.map(|index| network.loop_through(index, &closed)).or_else(|| network.unfed(&mut fed));
        fault.or_else(|| network.barred(&topology)).map_or(Ok(topology), Err)
    }

    /// For sets that are radial by construction, such as the result of Kruskal's algorithm.
    pub(super) fn trusted(open: &[u32]) -> Self {
        if open.is_sorted_by(|a, b| a < b) {
            return Self(open.into());
        }
        let mut open = open.to_vec();
        open.sort_unstable();
        open.dedup();
        Self(open.into())
    }

    /// The topology whose open branches have these numbers in the user's file. Branches that are locked
    /// open may be listed or not.
    pub fn from_ids(network: &Network, ids: &[u64]) -> Result<Self> {
        Self::from_lists(network, ids, &network.normal.bus_switches(network))
    }

    /// The same, with these of the scheduled bus switches open.
    pub fn from_lists(network: &Network, ids: &[u64], bus_switches: &[u64]) -> Result<Self> {
        let mut open = Vec::with_capacity(ids.len());
        for id in ids.iter().copied().map(BranchId::Branch).chain(bus_switches.iter().copied().map(BranchId::Switch)) {
            match network.branches.iter().position(|branch| branch.id == id && branch.switchable) {
                Some(index) => open.push(index as u32),
                None if network.locked_open.contains(&id) => {}
                None if network.spec.branches.iter().any(|branch| branch.id == id) => {
                    let id = network.names().branch(id);
                    return Err(Error::input(format!("{id} cannot be switched; leave it out of the open branches")));
                }
                None if matches!(id, BranchId::Switch(_)) => {
                    return Err(Error::input(format!(
                        "{id} is not scheduled; list it in bus_switches under [control]"
                    )));
                }
                None => return Err(Error::input(format!("{id} does not exist in the network; correct the number"))),
            }
        }
        Self::new(network, &open).map_err(|fault| {
            let cure = match fault {
                TopologyFault::Loop(_) => "open one of them",
                TopologyFault::Unfed(_) => "close a branch that leads there",
                TopologyFault::Barred(..) => "feed that bus another way",
            };
            Error::input(format!(
                "the topology is not radial: {}; {cure} (a radial one has {} open)",
                fault.describe(network.names()),
                network.loops()
            ))
        })
    }

    /// The user's numbers of all open branches, locked ones too, in rising order.
    pub fn ids(&self, network: &Network) -> Vec<u64> {
        let open = self.0.iter().map(|&index| network.branches[index as usize].id);
        let mut ids: Vec<u64> = (open.chain(network.locked_open.iter().copied()))
            .filter(|id| matches!(id, BranchId::Branch(_)))
            .map(BranchId::number)
            .collect();
        ids.sort_unstable();
        ids
    }

    /// The user's numbers of the open ones among the scheduled bus switches, in rising order.
    pub fn bus_switches(&self, network: &Network) -> Vec<u64> {
        let open = self.0.iter().map(|&index| network.branches[index as usize].id);
        let mut ids: Vec<u64> = open.filter(|id| matches!(id, BranchId::Switch(_))).map(BranchId::number).collect();
        ids.sort_unstable();
        ids
    }

    /// The open branches for a sentence, with their names.
    pub fn describe(&self, network: &Network) -> String {
        let switches = self.bus_switches(network).into_iter().map(BranchId::Switch);
        some_of(
            self.ids(network).into_iter().map(BranchId::Branch).chain(switches).map(|id| network.names().listed(id)),
        )
    }

    pub fn open(&self) -> &[u32] {
        &self.0
    }

    pub fn is_open(&self, branch: u32) -> bool {
        self.0.binary_search(&branch).is_ok()
    }

    /// The branches that are open here and closed in `other`.
    pub fn open_unlike<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = u32> + 'a {
        self.0.iter().copied().filter(|&branch| !other.is_open(branch))
    }

    /// Openings plus closings on the way to `next`.
    pub fn operations_to(&self, next: &Self) -> usize {
        2 * self.open_unlike(next).count()
    }

    /// Openings plus closings on the way through each of `sequence` in turn.
    pub fn operations_through(&self, sequence: &[Self]) -> usize {
        let changes = std::iter::once(self).chain(sequence).zip(sequence).filter(|(before, after)| before != after);
        changes.map(|(before, after)| before.operations_to(after)).sum()
    }
}

impl Deref for Topology {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.0
    }
}

/// A hash of a set of branches. That of two sets together is the exclusive-or of theirs, so a branch in both drops out.
pub fn fingerprint(branches: &[u32]) -> u64 {
    branches.iter().fold(0, |all, &branch| all ^ SplitMix64::seed_from_u64(branch.into()).next_u64())
}

/// The switches that are operated between two sorted lists of open branches.
pub fn operated<'a>(before: &'a [u32], after: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
    let only =
        |these: &'a [u32], those: &'a [u32]| these.iter().copied().filter(|one| those.binary_search(one).is_err());
    only(before, after).chain(only(after, before))
}

impl Network {
    /// The first loop of the network as its file has it, if the file is meshed.
    pub fn first_loop(&self) -> Option<TopologyFault> {
        let closed: Vec<u32> = (0..self.branches.len() as u32).filter(|&index| !self.normal.is_open(index)).collect();
        self.opened.first().map(|&index| self.loop_through(index, &closed))
    }

    /// What keeps the tree of buses in which the branches in `open` are open from being a radial topology, if anything.
    pub fn barred(&self, open: &[u32]) -> Option<TopologyFault> {
        let tree = self.has_bars().then(|| Tree::new(self, open))?;
        tree.links().iter().rev().find_map(|link| {
            let (bar, branch) = (self.bars[link.feed as usize]?, self.branches[link.branch() as usize].id);
            Some(TopologyFault::Barred(branch, *self.nodes[link.node as usize].buses.first()?, bar))
        })
    }

    /// The loop that `closing` makes with the loop-free branches in `closed`.
    pub(super) fn loop_through(&self, closing: u32, closed: &[u32]) -> TopologyFault {
        let ends =
            |index: u32| self.branches[index as usize].ends.map(|node| if node < self.sources() { 0 } else { node });
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for &index in closed {
            let [from, to] = ends(index);
            neighbours[from].push((to, index));
            neighbours[to].push((from, index));
        }
        let [start, mut node] = ends(closing);
        let mut reached_by = HashMap::from([(start, (start, closing))]);
        let mut queue = VecDeque::from([start]);
        while let Some(here) = queue.pop_front() {
            for &(next, index) in &neighbours[here] {
                reached_by.entry(next).or_insert_with(|| {
                    queue.push_back(next);
                    (here, index)
                });
            }
        }
        let mut ids = vec![self.branches[closing as usize].id];
        while node != start {
            let (previous, index) = reached_by[&node];
            ids.push(self.branches[index as usize].id);
            node = previous;
        }
        TopologyFault::Loop(ids)
    }

    pub(super) fn unfed(&self, fed: &mut DisjointSets) -> Option<TopologyFault> {
        let nodes: Vec<usize> = (0..self.nodes.len()).filter(|&node| fed.find(node) != 0).collect();
        let buses = nodes.iter().flat_map(|&node| self.nodes[node].buses.iter().copied()).collect();
        (!nodes.is_empty()).then_some(TopologyFault::Unfed(buses))
    }
}
