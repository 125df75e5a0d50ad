//! The choices that a network leaves: its switchable branches that lie on a loop, grouped into chains.
//!
//! With fixed branches, bridges and sources contracted, what remains is junctions joined by chains of
//! branches in series. A radial topology opens at most one branch of a chain, so Kruskal's algorithm
//! only has to rank each chain's weakest branch. A tie that is out of phase is a ring of its own, and so always open.

use std::ops::Range;

use super::{Arcs, DisjointSets, Network, Tree};

#[derive(Debug, Clone)]
pub struct Chain {
    /// Its part of [`Chains::branches`].
    pub members: Range<usize>,
    /// The junctions at its ends, equal for a ring.
    pub ends: [usize; 2],
}

#[derive(Debug, Clone)]
pub struct Chains {
    /// Every branch that some radial topology has open, chain by chain.
    pub branches: Vec<u32>,
    pub chains: Vec<Chain>,
    /// Junction 0 holds the sources.
    pub junctions: usize,
    /// For each of `branches`, a bit for each of the normal topology's loops that it lies on, in vectors of sixteen.
    /// It is empty past 32 loops or 256 branches.
    pub(super) loop_bits: Vec<[u32; 16]>,
    /// Where some branches may feed in one direction only, these take the place of the chains. Their members are
    /// [`Self::branches`].
    pub arcs: Option<Arcs>,
}

impl Chains {
    pub fn new(network: &Network) -> Self {
        let paths = Tree::new(network, network.normal.open()).paths(network);
        let mut free = vec![false; network.branches.len()];
        let mut bits = vec![0_u32; network.branches.len()];
        for (index, &tie) in (0..).zip(network.normal.open()) {
            let bit = 1_u32.checked_shl(index).unwrap_or(0);
            bits[tie as usize] = bit;
            if network.is_out_of_phase(tie) {
                continue;
            }
            free[tie as usize] = true;
            for (_, link) in paths.loop_between(network.branches[tie as usize].ends) {
                free[link.branch() as usize] = network.branches[link.branch() as usize].switchable;
                bits[link.branch() as usize] |= bit;
            }
        }
        let mut contracted = DisjointSets::with_sources(network.nodes.len(), network.sources());
        for index in (0..free.len()).filter(|&index| !free[index] && !network.is_out_of_phase(index as u32)) {
            contracted.join(network.branches[index].ends);
        }
        let mut neighbours = vec![Vec::new(); network.nodes.len()];
        for index in (0..free.len()).filter(|&index| free[index]) {
            let [from, to] = network.branches[index].ends.map(|node| contracted.find(node));
            neighbours[from].push((index, to));
            neighbours[to].push((index, from));
        }

        let junctions: Vec<usize> =
            (0..neighbours.len()).filter(|&node| node == 0 || neighbours[node].len() > 2).collect();
        let (mut branches, mut chains) = (Vec::new(), Vec::new());
        for (start, &junction) in junctions.iter().enumerate() {
            for &(mut index, mut node) in &neighbours[junction] {
                let first = branches.len();
                while std::mem::take(&mut free[index]) {
                    branches.push(index as u32);
                    match junctions.binary_search(&node) {
                        Ok(end) => chains.push(Chain { members: first..branches.len(), ends: [start, end] }),
                        Err(_) => (index, node) = neighbours[node][usize::from(neighbours[node][0].0 == index)],
                    }
                }
            }
        }
        for &(tie, _) in &network.out_of_phase {
            chains.push(Chain { members: branches.len()..branches.len() + 1, ends: [0, 0] });
            branches.push(tie);
        }
        let vector =
            |some: &[u32]| std::array::from_fn(|lane| some.get(lane).map_or(0, |&branch| bits[branch as usize]));
        let is_small = network.loops() <= 32 && branches.len() <= 256 && !network.has_bars();
        let loop_bits = branches.chunks(16).filter(|_| is_small).map(vector).collect();
        let arcs = network.has_bars().then(|| Arcs::new(network, &branches, &mut contracted));
        Self { branches, chains, junctions: junctions.len(), loop_bits, arcs }
    }

    /// The topology that Kruskal's algorithm finds with a priority for each of [`Self::branches`].
    #[cfg(test)]
    pub fn topology(&self, priority: &[u32]) -> super::Topology {
        let mut open = vec![0; self.chains.len() + 1 - self.junctions];
        super::Kruskal::default().open_branches(self, priority, &mut open);
        super::Topology::trusted(&open)
    }
}
