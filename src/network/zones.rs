//! The zones of a network: the parts that no switch divides. A zone has supply or is dark as a whole.

use super::{DisjointSets, Network};

/// A switch, as the way from one zone into another.
#[derive(Debug, Clone, Copy)]
pub struct Gate {
    pub branch: u32,
    pub zone: usize,
    /// Whether that zone may not be fed this way, for instance because it would lack a phase.
    pub is_barred: bool,
}

/// The zones of the sources come first, in the order of those.
#[derive(Debug)]
pub struct Zones {
    pub of_node: Vec<usize>,
    /// By zone: the ways out of it.
    pub gates: Vec<Vec<Gate>>,
}

impl Zones {
    pub fn new(network: &Network) -> Self {
        let mut joined = DisjointSets::new(network.nodes.len());
        // By node: each fixed branch's feed that leads away from it, and the node that this feeds.
        let mut fixed = vec![Vec::new(); network.nodes.len()];
        for (index, branch) in (0..).zip(&network.branches).filter(|(_, branch)| !branch.switchable) {
            joined.join(branch.ends);
            (0..2).for_each(|end| fixed[branch.ends[end]].push((2 * index + end as u32, branch.ends[1 - end])));
        }
        let (mut of_node, mut gates) = (Vec::<usize>::new(), Vec::<Vec<Gate>>::new());
        for node in 0..network.nodes.len() {
            let zone = of_node.get(joined.find(node)).copied().unwrap_or(gates.len());
            gates.resize(gates.len().max(zone + 1), Vec::new());
            of_node.push(zone);
        }
        let is_barred = |feed: u32, node: usize| {
            let mut waiting = vec![(feed, node)];
            while let Some((feed, node)) = waiting.pop() {
                if !network.may_feed(feed) {
                    return true;
                }
                waiting.extend(fixed[node].iter().filter(|(next, _)| next / 2 != feed / 2));
            }
            false
        };
        for (index, branch) in (0..).zip(&network.branches).filter(|(_, branch)| branch.switchable) {
            let zones = branch.ends.map(|node| of_node[node]);
            for end in (0..2).filter(|_| zones[0] != zones[1]) {
                let is_barred = network.has_bars() && is_barred(2 * index + end as u32, branch.ends[1 - end]);
                gates[zones[end]].push(Gate { branch: index, zone: zones[1 - end], is_barred });
            }
        }
        Self { of_node, gates }
    }

    pub fn count(&self) -> usize {
        self.gates.len()
    }
}
