//! Branch exchanges, which lead from one radial topology to another.

use super::{Link, Network, Topology, Tree};

/// Closes one branch and opens another on the loop that this makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Exchange {
    pub close: u32,
    pub open: u32,
}

impl Exchange {
    /// It must have been found on a [`Forest`] of `before`.
    pub fn applied_to(self, before: &Topology) -> Topology {
        let mut after: Vec<u32> = before.iter().copied().filter(|&branch| branch != self.close).collect();
        after.insert(after.partition_point(|&branch| branch < self.open), self.open);
        Topology::trusted(&after)
    }
}

/// A radial topology that makes a branch exchange in the time that it takes to walk the loop.
#[derive(Debug, Clone)]
pub struct Forest<'a> {
    network: &'a Network,
    /// In no order. An exchange puts the branch that it opens in the slot of the one that it closes.
    pub open: Vec<u32>,
    /// By node: the link that feeds it. Those of sources mean nothing.
    pub above: Vec<Link>,
    /// The loop last traced: for each end of its open branch, the nodes from there up to where the ways meet.
    pub sides: [Vec<u32>; 2],
    /// Where the two ways end: one node twice, or two sources.
    pub tops: [usize; 2],
    /// By node: the last trace that passed it.
    marks: Vec<u64>,
    traces: u64,
    /// Links walked so far.
    pub walked: usize,
}

/// A branch of the loop last traced: the one that feeds `sides[side][index]`.
#[derive(Debug, Clone, Copy)]
pub struct LoopBranch {
    pub side: usize,
    pub index: usize,
}

impl<'a> Forest<'a> {
    pub fn new(network: &'a Network, open: &[u32]) -> Self {
        Self::of_tree(network, open, &Tree::new(network, open))
    }

    pub fn of_tree(network: &'a Network, open: &[u32], tree: &Tree) -> Self {
        let nodes = network.nodes.len();
        let mut above = vec![Link::default(); nodes];
        tree.links().iter().for_each(|&link| above[link.node as usize] = link);
        let (open, marks) = (open.to_vec(), vec![0; nodes]);
        Self { network, open, above, sides: Default::default(), tops: [0; 2], marks, traces: 0, walked: 0 }
    }

    pub fn topology(&self) -> Topology {
        Topology::trusted(&self.open)
    }

    /// Finds the loop that the open branch in `slot` would close.
    pub fn trace(&mut self, slot: usize) {
        let Self { network, open, above, sides, tops, marks, traces, walked } = self;
        *traces += 1;
        *tops = network.branches[open[slot] as usize].ends;
        sides.iter_mut().for_each(Vec::clear);
        tops.iter().for_each(|&end| marks[end] = *traces);
        // The two ends walk towards the sources in turn, so that a long trunk above the loop costs nothing.
        let mut side = 0;
        while tops[0] != tops[1] && tops[0].max(tops[1]) >= network.sources() {
            if tops[side] >= network.sources() {
                sides[side].push(tops[side] as u32);
                let parent = above[tops[side]].parent as usize;
                tops[side] = parent;
                if std::mem::replace(&mut marks[parent], *traces) == *traces {
                    let other = &mut sides[1 - side];
                    other.truncate(other.iter().position(|&node| node as usize == parent).unwrap_or(other.len()));
                    tops[1 - side] = parent;
                }
            }
            side = 1 - side;
        }
        *walked += sides[0].len() + sides[1].len() + 4;
    }

    /// The branches of the loop last traced.
    pub fn places(&self) -> impl Iterator<Item = (LoopBranch, Link)> + '_ {
        (0..2).flat_map(move |side| {
            let nodes = self.sides[side].iter().enumerate();
            nodes.map(move |(index, &node)| (LoopBranch { side, index }, self.above[node as usize]))
        })
    }

    /// For each side of the loop of the branch in `slot`, which was traced last: how many of its first branches may be
    /// opened. Opening one has that branch feed the side, and turns round all the branches before it.
    pub fn openable(&self, slot: usize) -> [usize; 2] {
        [0, 1].map(|side| {
            let nodes = &self.sides[side];
            if !self.network.has_bars() {
                return nodes.len();
            }
            let turned = nodes.iter().map(|&node| self.above[node as usize].feed ^ 1);
            let feeds = std::iter::once(2 * self.open[slot] + u32::from(side == 0)).chain(turned);
            feeds.take(nodes.len()).take_while(|&feed| self.network.may_feed(feed)).count()
        })
    }

    /// The one at this index of [`Self::places`].
    pub fn place(&self, at: usize) -> LoopBranch {
        let side = usize::from(at >= self.sides[0].len());
        LoopBranch { side, index: at - side * self.sides[0].len() }
    }

    /// The number of a branch of the loop last traced.
    pub fn branch_at(&self, place: LoopBranch) -> u32 {
        self.above[self.sides[place.side][place.index] as usize].branch()
    }

    /// Closes the branch in `slot`, whose loop was traced last, and opens the one at `place`.
    pub fn exchange(&mut self, slot: usize, LoopBranch { side, index }: LoopBranch) {
        let closed = self.open[slot];
        let mut parent = self.network.branches[closed as usize].ends[1 - side] as u32;
        let mut feed = 2 * closed + u32::from(side == 0);
        for &node in &self.sides[side][..=index] {
            let old = std::mem::replace(&mut self.above[node as usize], Link { node, parent, feed });
            (parent, feed) = (node, old.feed ^ 1);
        }
        self.open[slot] = feed / 2;
    }

    /// The slot and place of `exchange`, with its loop traced, if it leaves this topology radial.
    pub fn find(&mut self, exchange: Exchange) -> Option<(usize, LoopBranch)> {
        let slot = self.open.iter().position(|&branch| branch == exchange.close)?;
        self.trace(slot);
        let (place, _) = self.places().find(|(_, link)| link.branch() == exchange.open)?;
        (place.index < self.openable(slot)[place.side]).then_some((slot, place))
    }

    /// Makes `exchange` if it leaves this topology radial, and says whether it did.
    pub fn make(&mut self, exchange: Exchange) -> bool {
        self.find(exchange).map(|(slot, place)| self.exchange(slot, place)).is_some()
    }
}
