//! The choices that a network leaves where some branches may feed in one direction only.
//!
//! With the branches that are always closed contracted, what remains is *zones*. An *arc* is a switch together with the
//! zone that it feeds. It exists if the switch may feed that way, and the zone can be fed from there. A radial topology
//! gives each zone but that of the sources one arc: it is a spanning arborescence.

use std::collections::BinaryHeap;

use super::{DisjointSets, Network, Topology, Tree};

#[derive(Debug, Clone, Copy)]
pub struct Arc {
    /// Its switch, as an index into the members.
    pub member: usize,
    pub to: usize,
}

#[derive(Debug, Clone)]
pub struct Arcs {
    /// The branches that some topology may have open.
    members: Vec<u32>,
    /// By the zone that they leave. Zone 0 holds the sources.
    pub from: Vec<Vec<Arc>>,
}

/// Memory that [`Arcs::repair`] reuses from call to call.
#[derive(Debug, Clone, Default)]
pub struct Frontier {
    /// Each arc's priority, its member and the zone that it feeds.
    arcs: BinaryHeap<(u32, u32, u32)>,
    is_fed: Vec<bool>,
    is_closed: Vec<bool>,
}

impl Arcs {
    /// `contracted` joins the nodes of each zone.
    pub(super) fn new(network: &Network, members: &[u32], contracted: &mut DisjointSets) -> Self {
        // A zone that is fed at another node than usual has the way from there to its usual one turned round.
        let mut zones = vec![0; network.nodes.len()];
        let (mut may_enter, mut count) = (vec![false; network.nodes.len()], 1);
        for link in Tree::new(network, &network.normal).links().iter().rev() {
            let (node, parent) = (link.node as usize, link.parent as usize);
            if contracted.find(node) == contracted.find(parent) {
                (zones[node], may_enter[node]) = (zones[parent], may_enter[parent] && network.may_feed(link.feed ^ 1));
            } else {
                (zones[node], may_enter[node], count) = (count, true, count + 1);
            }
        }
        let mut from = vec![Vec::new(); count];
        for (member, &branch) in members.iter().enumerate().filter(|(_, branch)| !network.is_out_of_phase(**branch)) {
            let [first, second] = network.branches[branch as usize].ends;
            for (feed, parent, node) in [(2 * branch, first, second), (2 * branch + 1, second, first)] {
                if network.may_feed(feed) && may_enter[node] && zones[node] != zones[parent] {
                    from[zones[parent]].push(Arc { member, to: zones[node] });
                }
            }
        }
        Self { members: members.into(), from }
    }

    /// Prim's algorithm: it closes the arc of the highest `priority` that feeds one more zone, until all are fed, and
    /// writes the other members to `open`, sorted. Where Kruskal's tree is allowed, this is that tree.
    pub fn repair(&self, priority: &[u32], Frontier { arcs, is_fed, is_closed }: &mut Frontier, open: &mut [u32]) {
        for (flags, count) in [(&mut *is_fed, self.from.len()), (&mut *is_closed, self.members.len())] {
            flags.clear();
            flags.resize(count, false);
        }
        let mut next = Some(0);
        while let Some(zone) = next {
            is_fed[zone] = true;
            let onward = self.from[zone].iter().filter(|arc| !is_fed[arc.to]);
            arcs.extend(onward.map(|arc| (priority[arc.member], arc.member as u32, arc.to as u32)));
            let best = std::iter::from_fn(|| arcs.pop()).find(|&(_, _, to)| !is_fed[to as usize]);
            best.inspect(|&(_, member, _)| is_closed[member as usize] = true);
            next = best.map(|(_, _, to)| to as usize);
        }
        open.iter_mut().zip(self.open(is_closed)).for_each(|(slot, branch)| *slot = branch);
        open.sort_unstable();
    }

    fn open(&self, is_closed: &[bool]) -> impl Iterator<Item = u32> {
        self.members.iter().zip(is_closed).filter(|(_, is_closed)| !**is_closed).map(|(&branch, _)| branch)
    }

    /// Calls `visit` with each radial topology, until it returns `None`. The trees are grown from the sources. An arc that
    /// leaves the part grown so far is first closed, and then ruled out, unless that would cut a zone off.
    pub(super) fn for_each_tree(&self, visit: &mut dyn FnMut(Topology) -> Option<()>) -> Option<()> {
        let mut is_fed = vec![false; self.from.len()];
        is_fed[0] = true;
        let mut waiting = vec![(self.from[0].clone(), is_fed, vec![false; self.members.len()])];
        while let Some((mut frontier, mut is_fed, mut is_closed)) = waiting.pop() {
            while let Some(Arc { member, to }) = frontier.pop() {
                if is_fed[to] {
                    continue;
                }
                if self.reaches(&frontier, &is_fed, to) {
                    waiting.push((frontier.clone(), is_fed.clone(), is_closed.clone()));
                }
                (is_fed[to], is_closed[member]) = (true, true);
                frontier.extend(&self.from[to]);
            }
            visit(Topology::trusted(&Vec::from_iter(self.open(&is_closed))))?;
        }
        Some(())
    }

    /// Whether some arc of `frontier` leads to the zone `goal` through zones that are not fed yet.
    fn reaches(&self, frontier: &[Arc], is_fed: &[bool], goal: usize) -> bool {
        let (mut is_seen, mut waiting) = (is_fed.to_vec(), frontier.to_vec());
        while let Some(Arc { to, .. }) = waiting.pop().filter(|_| !is_seen[goal]) {
            if !std::mem::replace(&mut is_seen[to], true) {
                waiting.extend(&self.from[to]);
            }
        }
        is_seen[goal]
    }
}
