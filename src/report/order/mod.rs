//! The order in which a schedule's switches are operated, checked by a power flow after each pair.
//!
//! The flows have the loads and the setpoints of the step at whose start the operations are made.

mod search;

use std::collections::HashMap;

use serde::Serialize;

use self::search::{Move, best_order};
use super::names::place;
use super::violations::{by_place, describe, excess, worst};
use crate::flow::Assessment;
use crate::network::{BranchId, BranchSpec, Network, with_name};
use crate::problem::{Breach, Scenario, Schedule, TOLERANCE};

/// The searches of one schedule share this many states times nodes.
const SHARED_WORK: usize = 1_000_000;
/// Besides, each step may try this many states for each of its pairs.
const STATES_PER_PAIR: usize = 4;

/// Every operation, from the state in the network file through the last step. None cuts a customer off, and each
/// branch that differs between two steps is operated once.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SwitchingOrder {
    /// Whether no pair has violations.
    pub keeps_limits: bool,
    /// Whether a step is known to have no order that keeps the limits. If neither this nor `keeps_limits` holds, there
    /// were too many orders to try them all.
    pub none_exists: bool,
    /// In the order in which they are made.
    pub pairs: Vec<SwitchingPair>,
}

/// One branch is closed, and then another is opened on the loop that this makes.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SwitchingPair {
    /// The step at whose start it is made, counted from 1.
    pub step: usize,
    /// As in `branch 7`. It is `None` where the network file has the loop closed already.
    pub close: Option<String>,
    /// As in `branch 7`.
    pub open: String,
    /// The limits that are violated between this pair and the next of its step.
    pub violations: Vec<Breach>,
    /// The branch that is closed, if one is, and the one that is opened, as indices into the network's `spec.branches`.
    #[serde(skip)]
    specs: (Option<usize>, usize),
}

impl SwitchingOrder {
    pub(crate) fn new(scenario: &Scenario, schedule: &Schedule) -> Self {
        let network = &scenario.network;
        let spec_of: HashMap<BranchId, usize> = network.spec.branches.iter().map(|branch| branch.id).zip(0..).collect();
        let id = |branch: u32| network.branches[branch as usize].id;
        let (mut solve, mut spare_states) =
            (Assessment::step_solver(scenario, schedule), SHARED_WORK / network.nodes.len());
        let (mut pairs, mut none_exists) = (Vec::new(), false);
        for (step, (before, after)) in schedule.transitions(network).enumerate() {
            let count = after.iter().filter(|branch| before.binary_search(branch).is_err()).count();
            if count == 0 {
                continue;
            }
            // Where the step itself violates limits, the way to it may be as far outside them as either of its ends.
            let mut at_ends = solve(step, after).1;
            if !at_ends.is_empty() && before.len() == network.loops() {
                at_ends.extend(solve(step, &before).1);
            }
            let tolerated = by_place(&at_ends);
            let is_new = |breach: &Breach| {
                let mut same = tolerated.get(&(breach.kind, breach.element.as_str())).into_iter().flatten();
                same.all(|at_end| excess(breach) > excess(at_end) + TOLERANCE)
            };
            let violated = |open: &[u32]| solve(step, open).1.into_iter().filter(is_new).collect();
            let found = best_order(network, &before, after, STATES_PER_PAIR * count + spare_states / 2, violated);
            spare_states -= found.states.saturating_sub(STATES_PER_PAIR * count);
            none_exists |= found.all_violate;
            pairs.extend(found.moves.into_iter().map(|(Move { close, open }, violations)| SwitchingPair {
                step: step + 1,
                close: close.map(|close| id(close).to_string()),
                open: id(open).to_string(),
                violations,
                specs: (close.map(|close| spec_of[&id(close)]), spec_of[&id(open)]),
            }));
        }
        Self { keeps_limits: pairs.iter().all(|pair| pair.violations.is_empty()), none_exists, pairs }
    }

    /// A sentence that names the worst violation, if there is one.
    pub(crate) fn warning(&self, network: &Network) -> Option<String> {
        let excesses = self.pairs.iter().filter_map(|pair| Some((pair, excess(worst(&pair.violations)?))));
        let (pair, _) = excesses.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let finding = match self.none_exists {
            true => "NO SWITCHING ORDER KEEPS THE LIMITS",
            false => "NO SWITCHING ORDER WAS FOUND THAT KEEPS THE LIMITS",
        };
        let (step, operations) = (pair.step, pair.describe(network));
        Some(format!(
            "{finding}. The worst of this one is in step {step}, after {operations}. {}.",
            pair.violation(network)?
        ))
    }
}

impl SwitchingPair {
    /// `close` or `open` with its branch, in the order of operation.
    pub(crate) fn operations<'a>(&self, network: &'a Network) -> impl Iterator<Item = (&'static str, &'a BranchSpec)> {
        let (close, open) = self.specs;
        let all = close.map(|close| ("close", close)).into_iter().chain([("open", open)]);
        all.map(|(action, spec)| (action, &network.spec.branches[spec]))
    }

    /// `close 8, open 4`, with the names by which an operator finds them.
    pub(crate) fn describe(&self, network: &Network) -> String {
        let operations =
            self.operations(network).map(|(action, branch)| format!("{action} {}", shown(network, branch)));
        operations.collect::<Vec<_>>().join(", ")
    }

    /// Its worst violation in words.
    pub(crate) fn violation(&self, network: &Network) -> Option<String> {
        worst(&self.violations).map(|worst| format!("At {}: {}", place(worst, network.names()), describe(worst)))
    }
}

/// A branch's number, with the name of its switch or else its own.
pub fn shown(network: &Network, branch: &BranchSpec) -> String {
    let names = network.names();
    with_name(branch.id.in_list(), names.of_switch(branch).as_deref().or(names.of_branch(branch.id)))
}
