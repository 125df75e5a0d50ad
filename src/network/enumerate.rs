//! Listing the radial topologies of a network.

use super::{Chains, DisjointSets, Topology};

/// Calls `visit` with each radial topology, until it returns `None`.
pub fn for_each_tree(chains: &Chains, visit: &mut dyn FnMut(Topology) -> Option<()>) -> Option<()> {
    match &chains.arcs {
        Some(arcs) => arcs.for_each_tree(visit),
        None => grow(chains, &DisjointSets::new(chains.junctions), &mut Vec::new(), visit),
    }
}

/// Every way to close further chains, later than those in `closed`, that joins all junctions with no loop.
fn grow(
    chains: &Chains,
    joined: &DisjointSets,
    closed: &mut Vec<usize>,
    visit: &mut dyn FnMut(Topology) -> Option<()>,
) -> Option<()> {
    let missing = chains.junctions - 1 - closed.len();
    if missing == 0 {
        return open_the_rest(chains, closed, visit);
    }
    // Past the last chain from which the rest can still join all junctions, there is nothing to find.
    let (mut rest, mut joins) = (joined.clone(), 0);
    let first = closed.last().map_or(0, |last| last + 1);
    let last = (first..chains.chains.len()).rev().find(|&index| {
        joins += usize::from(rest.join(chains.chains[index].ends));
        joins == missing
    });
    for index in first..last.map_or(0, |last| last + 1) {
        let mut joined = joined.clone();
        if joined.join(chains.chains[index].ends) {
            closed.push(index);
            grow(chains, &joined, closed, visit)?;
            closed.pop();
        }
    }
    Some(())
}

/// Every way to open one branch of each chain that is not closed.
fn open_the_rest(chains: &Chains, closed: &[usize], visit: &mut dyn FnMut(Topology) -> Option<()>) -> Option<()> {
    let cut = (0..chains.chains.len()).filter(|index| closed.binary_search(index).is_err());
    let members: Vec<_> = cut.map(|index| &chains.chains[index].members).collect();
    let (mut chosen, mut open): (Vec<usize>, _) = (members.iter().map(|range| range.start).collect(), Vec::new());
    loop {
        open.clear();
        open.extend(chosen.iter().map(|&member| chains.branches[member]));
        visit(Topology::trusted(&open))?;
        let Some(turning) = (0..chosen.len()).find(|&at| chosen[at] + 1 < members[at].end) else { return Some(()) };
        chosen[turning] += 1;
        (0..turning).for_each(|at| chosen[at] = members[at].start);
    }
}
