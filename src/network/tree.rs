//! The order in which a sweep visits a radial topology.
//!
//! Leaves are peeled off one by one. Each node keeps the count and the exclusive-or of its remaining
//! branches, so a leaf's last branch is read off directly, with no adjacency list.

use super::{Branch, Network};

/// A closed branch, directed away from the source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Link {
    pub node: u32,
    pub parent: u32,
    /// Index into [`Network::feeds`]: twice the branch, plus one if `node` is its from end.
    pub feed: u32,
}

impl Link {
    pub fn branch(self) -> u32 {
        self.feed / 2
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Incidence {
    count: u32,
    /// Exclusive-or of the feeds that would supply this node.
    feeds: u32,
    /// Exclusive-or of the nodes at their other ends.
    neighbours: u32,
}

impl Incidence {
    fn remove(&mut self, feed: u32, neighbour: u32) {
        self.count -= 1;
        self.feeds ^= feed;
        self.neighbours ^= neighbour;
    }
}

/// Every node's incidence with all branches closed.
#[derive(Debug, Clone)]
pub(super) struct Mesh(Vec<Incidence>);

impl Mesh {
    pub(super) fn new(nodes: usize, sources: usize, branches: &[Branch]) -> Self {
        let mut all = vec![Incidence::default(); nodes];
        // Two branches that are never removed keep a source from becoming a leaf.
        all[..sources].iter_mut().for_each(|source| source.count = 2);
        for (index, branch) in (0..).zip(branches) {
            let [from, to] = branch.ends;
            for (node, feed, neighbour) in [(to, 2 * index, from), (from, 2 * index + 1, to)] {
                all[node].count += 1;
                all[node].feeds ^= feed;
                all[node].neighbours ^= neighbour as u32;
            }
        }
        Self(all)
    }
}

/// The links of one topology, each before its parent's. It reuses its memory from one to the next.
#[derive(Debug, Clone, Default)]
pub struct Tree {
    links: Vec<Link>,
    incidence: Vec<Incidence>,
    leaves: Vec<u32>,
}

impl Tree {
    pub fn new(network: &Network, open: &[u32]) -> Self {
        let mut tree = Self::default();
        tree.order(network, open);
        tree
    }

    /// Orders the topology in which exactly the branches in `open` are open. It must be radial. It may leave nodes
    /// dark, if every branch at them is open.
    pub fn order(&mut self, network: &Network, open: &[u32]) {
        let Self { links, incidence, leaves } = self;
        incidence.clone_from(&network.mesh.0);
        for &index in open {
            let [from, to] = network.branches[index as usize].ends;
            incidence[to].remove(2 * index, from as u32);
            incidence[from].remove(2 * index + 1, to as u32);
        }
        // Every candidate is written and the end moves only past leaves: no branch to mispredict.
        leaves.resize(incidence.len() + 1, 0);
        let mut end = 0;
        for (node, here) in (0..).zip(incidence.iter()) {
            leaves[end] = node;
            end += usize::from(here.count == 1);
        }
        links.resize(network.branches.len() - open.len(), Link::default());
        for (next, link) in links.iter_mut().enumerate() {
            assert!(next < end, "the topology has a loop");
            let node = leaves[next];
            let Incidence { feeds: feed, neighbours: parent, .. } = incidence[node as usize];
            *link = Link { node, parent, feed };
            let above = &mut incidence[parent as usize];
            above.remove(feed ^ 1, node);
            leaves[end] = parent;
            end += usize::from(above.count == 1);
        }
    }

    /// Leaves first; reversed, sources first.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// Whether no source feeds `node`.
    pub fn is_dark(&self, node: usize) -> bool {
        self.incidence[node].count == 0
    }

    /// Each node's place in the tree, for walking towards the sources.
    pub fn paths(&self, network: &Network) -> Paths {
        let mut above = vec![None; network.nodes.len()];
        let mut depth = vec![0; network.nodes.len()];
        for &link in self.links.iter().rev() {
            above[link.node as usize] = Some(link);
            depth[link.node as usize] = depth[link.parent as usize] + 1;
        }
        Paths { above, depth }
    }
}

/// The way from each node of a [`Tree`] to its source.
#[derive(Debug, Clone)]
pub struct Paths {
    above: Vec<Option<Link>>,
    depth: Vec<u32>,
}

impl Paths {
    /// The links of the loop that a branch between `ends` would close, each with the end (0 or 1) on
    /// whose way to the source it lies.
    pub fn loop_between(&self, mut ends: [usize; 2]) -> impl Iterator<Item = (usize, Link)> + '_ {
        std::iter::from_fn(move || {
            let side = usize::from(self.depth[ends[1]] > self.depth[ends[0]]);
            let link = self.above[ends[side]].filter(|_| ends[0] != ends[1])?;
            ends[side] = link.parent as usize;
            Some((side, link))
        })
    }
}
