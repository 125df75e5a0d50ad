//! The order in which a schedule's switches are operated, checked by a power flow after each pair.
//!
//! The flows have the loads and the setpoints of the step at whose start the operations are made.

mod search;

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use self::search::{Move, Severity, best_order};
use super::names::place;
use super::violations::{by_place, describe, excess, worst};
use crate::flow::{Assessment, FlowModel};
use crate::network::{BranchId, BranchSpec, Network, with_name};
use crate::problem::{Breach, BreachKind, Schedule, TOLERANCE};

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
    /// Whether a violation on the way is new or has grown, against the states before and after its step's operations.
    pub worsens_violations: bool,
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
    pub(crate) fn new(model: &FlowModel, schedule: &Schedule) -> Self {
        let network = model.network();
        let spec_of: HashMap<BranchId, usize> = network.spec.branches.iter().map(|branch| branch.id).zip(0..).collect();
        let id = |branch: u32| network.branches[branch as usize].id;
        let (mut solve, mut spare_states) =
            (Assessment::step_solver(model, schedule), SHARED_WORK / network.nodes.len());
        let (mut pairs, mut none_exists, mut worsens_violations) = (Vec::new(), false, false);
        for (step, (before, after)) in schedule.transitions(network).enumerate() {
            let count = after.iter().filter(|branch| before.binary_search(branch).is_err()).count();
            if count == 0 {
                continue;
            }
            let at_end = solve(step, after).1;
            let at_start = if before.len() == network.loops() { solve(step, before).1 } else { Vec::new() };
            let (at_start, at_end) = (by_place(&at_start), by_place(&at_end));
            let judged = |breach: Breach| {
                let has_grown = exceeds(&breach, &at_start) && exceeds(&breach, &at_end);
                let severity = Severity { has_grown, excess_bits: excess(&breach).to_bits() };
                // Where the step itself violates limits, its order can only be asked to make nothing worse.
                (has_grown || at_end.is_empty()).then_some((breach, severity))
            };
            let violated = |open: &[u32]| solve(step, open).1.into_iter().filter_map(judged).collect();
            let found = best_order(network, before, after, STATES_PER_PAIR * count + spare_states / 2, violated);
            spare_states -= found.states.saturating_sub(STATES_PER_PAIR * count);
            none_exists |= found.all_violate;
            worsens_violations |= found.has_grown;
            pairs.extend(found.moves.into_iter().map(|(Move { close, open }, violations)| SwitchingPair {
                step: step + 1,
                close: close.map(|close| id(close).to_string()),
                open: id(open).to_string(),
                violations,
                specs: (close.map(|close| spec_of[&id(close)]), spec_of[&id(open)]),
            }));
        }
        Self {
            keeps_limits: pairs.iter().all(|pair| pair.violations.is_empty()),
            none_exists,
            worsens_violations,
            pairs,
        }
    }

    /// A sentence that names the worst violation, if there is one.
    pub(crate) fn warning(&self, network: &Network) -> Option<String> {
        let excesses = self.pairs.iter().filter_map(|pair| Some((pair, excess(worst(&pair.violations)?))));
        let (pair, _) = excesses.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let finding = if self.none_exists { "NO ORDER" } else { "NO ORDER WAS FOUND THAT" };
        let (step, operations, violation) = (pair.step, pair.describe(network), pair.violation(network)?);
        let remark = if self.worsens_violations { "" } else { " No violation is larger than before the operations." };
        Some(format!(
            "{finding} KEEPS THE LIMITS between the operations. The worst of this one is in step {step}, after \
             {operations}. {violation}.{remark}"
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

/// Whether `breach` is further outside its limit than any of `others` of its kind and place.
fn exceeds(breach: &Breach, others: &BTreeMap<(BreachKind, &str), Vec<&Breach>>) -> bool {
    let mut same = others.get(&(breach.kind, breach.element.as_str())).into_iter().flatten();
    same.all(|other| excess(breach) > excess(other) + TOLERANCE)
}

/// A branch's number, with the name of its switch or else its own.
pub fn shown(network: &Network, branch: &BranchSpec) -> String {
    let names = network.names();
    with_name(branch.id.in_list(), names.of_switch(branch).as_deref().or(names.of_branch(branch.id)))
}
