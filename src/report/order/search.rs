//! The order of one step's operations whose worst violation on the way is least.
//!
//! A state is a set of open branches. From a radial state, a move closes one branch and opens one on the loop that this
//! makes. From a state with rings, a move only opens a branch on a ring. No move cuts a customer off, each leads nearer
//! to the target, and every state has one. So no branch is operated twice.
//!
//! This is Dijkstra's search with the largest violation in place of the sum. Of equally good states it takes the one
//! nearest to the target, and it solves a state only when it takes it. An order whose first try keeps the limits
//! therefore costs one power flow for each pair.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use crate::network::{DisjointSets, Network, Topology, Tree};
use crate::problem::Breach;

/// Branches by their index in the network.
#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub close: Option<u32>,
    pub open: u32,
}

/// How bad a state is. Any violation that is new or has grown is worse than all that were there before.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Severity {
    pub has_grown: bool,
    /// The excess over the limit, as bits that sort like the number.
    pub excess_bits: u64,
}

pub struct Found {
    /// Each move, with what is violated after it.
    pub moves: Vec<(Move, Vec<Breach>)>,
    /// Whether a violation on the way is new or has grown.
    pub has_grown: bool,
    /// Whether every order is known to violate a limit.
    pub all_violate: bool,
    /// How many the search took.
    pub states: usize,
}

struct State {
    /// The index of the state before, and the move from there.
    reached_by: Option<(usize, Move)>,
    /// The open branches, sorted, and what is violated. It is `None` until the search takes the state.
    solved: Option<(Vec<u32>, Vec<Breach>)>,
}

/// `violated` solves a radial state, and judges each violation. After `most_states`, the search takes the first move that it finds in each state.
pub fn best_order(
    network: &Network,
    start: &[u32],
    target: &Topology,
    most_states: usize,
    mut violated: impl FnMut(&[u32]) -> Vec<(Breach, Severity)>,
) -> Found {
    let mut states = vec![State { reached_by: None, solved: Some((start.to_vec(), Vec::new())) }];
    // The worst violation on the way; the openings that are left; the state.
    let mut frontier = BinaryHeap::from([Reverse((Severity::default(), target.len(), 0))]);
    let (mut seen, mut all_violate) = (HashSet::new(), false);
    loop {
        let Reverse((mut worst, left, at)) = frontier.pop().expect("every state leads to the target");
        let is_hurried = seen.len() >= most_states;
        all_violate |= worst > Severity::default() && !is_hurried;
        if let State { reached_by: Some((before, step)), solved: None } = states[at] {
            let open = step.applied_to(states[before].open());
            let cuts_off = step.close.is_none() && !feeds_every_bus(network, &open);
            if cuts_off || !(is_hurried || seen.insert(open.clone())) {
                continue;
            }
            let is_between = open.len() == network.loops() && open != target.open();
            let (breaches, severities): (Vec<_>, Vec<_>) =
                if is_between { violated(&open) } else { Vec::new() }.into_iter().unzip();
            states[at].solved = Some((open, breaches));
            if let Some(own) = severities.into_iter().max().filter(|&own| own > worst) {
                worst = own;
                if !is_hurried {
                    frontier.push(Reverse((worst, left, at)));
                    continue;
                }
            }
        }
        if states[at].open() == target.open() {
            return Found { moves: way_to(at, states), has_grown: worst.has_grown, all_violate, states: seen.len() };
        } else if is_hurried {
            frontier.clear();
        }
        for step in moves(network, states[at].open(), target) {
            frontier.push(Reverse((worst, left - 1, states.len())));
            states.push(State { reached_by: Some((at, step)), solved: None });
        }
    }
}

impl State {
    fn open(&self) -> &[u32] {
        &self.solved.as_ref().expect("the search has taken this state").0
    }
}

impl Move {
    fn applied_to(self, open: &[u32]) -> Vec<u32> {
        let mut after: Vec<u32> = open.iter().copied().filter(|&branch| Some(branch) != self.close).collect();
        after.insert(after.partition_point(|&branch| branch < self.open), self.open);
        after
    }
}

/// The moves towards `target`. Those from a state with rings include openings that are on no ring.
fn moves(network: &Network, open: &[u32], target: &Topology) -> Vec<Move> {
    if open.len() < network.loops() {
        let to_open = target.iter().filter(|branch| open.binary_search(branch).is_err());
        return to_open.map(|&open| Move { close: None, open }).collect();
    }
    let paths = Tree::new(network, open).paths(network);
    let exchanges = |&close: &u32| {
        let on_loop = paths.loop_between(network.branches[close as usize].ends).map(|(_, link)| link.branch());
        on_loop.filter(|&branch| target.is_open(branch)).map(move |open| Move { close: Some(close), open })
    };
    // The last opening of a ring can leave a tree that is barred, and any exchange may lead on from there.
    let is_allowed = |step: &Move| network.barred(&step.applied_to(open)).is_none() || network.barred(open).is_some();
    open.iter()
        .filter(|&&branch| !target.is_open(branch))
        .flat_map(exchanges)
        .filter(|step| !network.has_bars() || is_allowed(step))
        .collect()
}

fn feeds_every_bus(network: &Network, open: &[u32]) -> bool {
    let mut fed = DisjointSets::with_sources(network.nodes.len(), network.sources());
    let closed = (0..).zip(&network.branches).filter(|(index, _)| open.binary_search(index).is_err());
    closed.filter(|(_, branch)| fed.join(branch.ends)).count() == network.nodes.len() - network.sources()
}

fn way_to(mut at: usize, mut states: Vec<State>) -> Vec<(Move, Vec<Breach>)> {
    let mut moves = Vec::new();
    while let Some(((before, step), (_, breaches))) = states[at].reached_by.zip(states[at].solved.take()) {
        moves.push((step, breaches));
        at = before;
    }
    moves.reverse();
    moves
}
