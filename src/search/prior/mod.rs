//! The prior: where each switch gene's range lies among the priorities of Kruskal's algorithm.
//!
//! A good radial topology opens branches that carry little when all are closed. So a gene `x` from 0 to 4 stands for
//! a *level* from 0 to 1, which starts at a floor `p` that grows with the branch's current `I` in the meshed network:
//!
//! ```text
//! level = p + (1 − p) · x / 4
//! p = 15/16 · (s + (1 − s) · lift)
//! s = √(I / I_max)                    I_max is the largest current on the loops that overlap the branch's
//! lift = (1/2 − 1/(n + 1)) / 4        n is the number of branches in its chain
//! ```
//!
//! Genes of 0 give about the tree of the strongest currents, after Merlin and Back (1975). A gene of 4 outranks every
//! gene of 0, so every radial topology can be reached.
//!
//! A chain is as strong as its weakest branch. The least of `n` random genes lies at `1/(n + 1)` of their range on average,
//! and a single one at `1/2`, so long chains would be opened too often. The lift makes up for a part of that.
//!
//! - `I` is the root mean square over the period. Where switching is limited or has a price, it is taken over all steps,
//!   so that the periods agree.
//! - In a period in which a negative price makes loss pay, the ways of least loss would mislead, so `I` is zero.
//! - Plants deliver all that they can, and the other devices are idle.
//! - Unless limits are ignored, current is steered away from overloaded branches.
//! - A switch that may not be operated keeps its state, whatever its gene.

#[cfg(test)]
mod tests;

use std::ops::Range;

use super::Task;
use crate::flow::MeshedFlow;
use crate::network::{Chains, DisjointSets, Network, Tree};
use crate::problem::{Limits, Objective, Schedule};

/// A level of 1. Levels are integers, so that a device gets the same ones as the host.
pub const TOP_LEVEL: u32 = 1 << 14;
/// The floor of the branch that carries most.
const HIGHEST_FLOOR: f64 = 15.0 / 16.0;
/// The share of a long chain's handicap that is made up. More than this spoils the tree that genes of 0 give.
const CHAIN_LIFT: f64 = 0.25;

/// The levels that one switch gene can stand for: the floor in the low half, and the span above it in the high half.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Levels(pub u32);

impl Levels {
    /// Below and above all others.
    const HELD_OPEN: Self = Self(0);
    const HELD_CLOSED: Self = Self(TOP_LEVEL + 1);

    fn from_floor(floor: f64) -> Self {
        let floor = ((floor * f64::from(TOP_LEVEL)) as u32).max(1);
        Self((TOP_LEVEL - floor) << 16 | floor)
    }

    /// The level of a gene that is given as an integer from 0 to [`TOP_LEVEL`].
    #[inline(always)]
    pub fn at(self, gene: u32) -> u32 {
        (self.0 & 0xffff) + (self.0 >> 16) * gene / TOP_LEVEL
    }
}

/// For each period, the levels of each of `chains`' branches.
pub fn levels(task: &Task, chains: &Chains) -> Vec<Vec<Levels>> {
    let (scenario, limits) = (task.scenario(), task.switch_limits());
    let setpoints = Schedule::uncontrolled(scenario, task.config.case).setpoints;
    let mut flow = MeshedFlow::new(&task.model, |tie| limits.may_operate(tie));
    if task.config.limits != Limits::Ignore {
        flow = flow.within_ratings(&setpoints);
    }
    let blocks = blocks(&scenario.network, chains);
    let over = |currents_pu: &[f64]| -> Vec<Levels> {
        let floors = floors(chains, &blocks, currents_pu);
        let of_branch = |(&branch, floor)| match limits.may_operate(branch) {
            true => Levels::from_floor(floor),
            false if limits.normal.is_open(branch) => Levels::HELD_OPEN,
            false => Levels::HELD_CLOSED,
        };
        chains.branches.iter().zip(floors).map(of_branch).collect()
    };
    let shared = task.restricts_switching().then(|| over(&flow.currents_pu(&setpoints, 0..scenario.steps())));
    let of_period = |steps: Range<usize>| match &shared {
        _ if loss_pays(&task.objective, steps.clone()) => over(&vec![0.0; scenario.network.branches.len()]),
        Some(shared) => shared.clone(),
        None => over(&flow.currents_pu(&setpoints, steps)),
    };
    task.layout.periods.ranges().map(of_period).collect()
}

/// Whether a loss that is imported in each of `steps` lowers the objective, as it does under a negative price.
fn loss_pays(objective: &Objective, steps: Range<usize>) -> bool {
    steps.map(|step| objective.weight(step) * objective.per_loss_kw + objective.import_slope(step, 1.0)).sum::<f64>()
        < 0.0
}

/// The floor `p` of each of `chains`' branches. `currents_pu` has those of all the network's branches.
fn floors(chains: &Chains, blocks: &[usize], currents_pu: &[f64]) -> Vec<f64> {
    let current = |member: usize| currents_pu[chains.branches[member] as usize];
    let mut largest = vec![f64::MIN_POSITIVE; currents_pu.len()];
    for (member, &block) in blocks.iter().enumerate() {
        largest[block] = largest[block].max(current(member));
    }
    let mut floors = Vec::with_capacity(blocks.len());
    for chain in &chains.chains {
        let lift = CHAIN_LIFT * (0.5 - 1.0 / (1.0 + chain.members.len() as f64));
        let strengths = chain.members.clone().map(|member| (current(member) / largest[blocks[member]]).sqrt());
        floors.extend(strengths.map(|strength| HIGHEST_FLOOR * (strength + (1.0 - strength) * lift)));
    }
    floors
}

/// For each of `chains`' branches, a branch that stands for its *block*: the loops that overlap. Only the branches of one
/// block compete to be closed, so each block has a scale of its own.
fn blocks(network: &Network, chains: &Chains) -> Vec<usize> {
    let paths = Tree::new(network, network.normal.open()).paths(network);
    let mut blocks = DisjointSets::new(network.branches.len());
    for tie in network.normal.open().iter().map(|&tie| tie as usize) {
        for (_, link) in paths.loop_between(network.branches[tie].ends) {
            blocks.join([tie, link.branch() as usize]);
        }
    }
    chains.branches.iter().map(|&branch| blocks.find(branch as usize)).collect()
}
