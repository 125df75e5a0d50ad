//! Limits on switching. Every opening and every closing counts one.

use std::collections::BTreeMap;

use super::{Breach, BreachKind, Scenario};
use crate::network::{BranchId, Network, Topology, operated};

/// What the scenario's operator accepts, in the user's own ids.
#[derive(Debug, Clone, Default)]
pub struct SwitchRules {
    /// The most operations of any one switch over the whole schedule.
    pub max_per_switch: Option<usize>,
    /// The same for single switches, in place of [`Self::max_per_switch`].
    pub max_of_branch: BTreeMap<BranchId, usize>,
    /// An operation is made only if it is worth as much as this much lost energy.
    pub cost_per_operation_kwh: f64,
}

/// The scenario's limits on single switches and a run's budget for all of them, in the model's indices.
#[derive(Debug)]
pub struct SwitchLimits {
    pub normal: Topology,
    /// The branches that are open before the first step, from which operations are counted.
    pub start: Vec<u32>,
    pub budget: Option<usize>,
    /// By branch: the most operations; zero for one that cannot be switched.
    pub per_branch: Vec<usize>,
}

/// A limit that a sequence of topologies violates.
#[derive(Debug, Clone, Copy)]
struct Overrun {
    /// The index of the topology that violates it.
    at: usize,
    /// `None` for the budget, which is listed once. A branch is listed for each operation beyond its limit.
    branch: Option<u32>,
    operations: usize,
    limit: usize,
}

impl SwitchLimits {
    /// The limits of a search, which always allow the normal topology. Rings in the network file must be opened even
    /// where the user's limits leave no operation for it, and the result then lists that as a violation.
    pub fn new(scenario: &Scenario, budget: Option<usize>) -> Self {
        let opened = &scenario.network.opened;
        let mut limits = Self::as_given(scenario, budget.map(|budget| budget.max(opened.len())));
        for &branch in opened {
            limits.per_branch[branch as usize] = limits.per_branch[branch as usize].max(1);
        }
        limits
    }

    /// The user's limits, by which a schedule is judged.
    pub fn as_given(scenario: &Scenario, budget: Option<usize>) -> Self {
        let (network, rules) = (&scenario.network, &scenario.switch_rules);
        let limit = |id| rules.max_of_branch.get(&id).copied().or(rules.max_per_switch).unwrap_or(usize::MAX);
        let per_branch = network.branches.iter().map(|branch| if branch.switchable { limit(branch.id) } else { 0 });
        let start = network.open_at_start.clone();
        Self { normal: network.normal.clone(), start, budget, per_branch: per_branch.collect() }
    }

    /// The operations that lead from the start straight to `topology`.
    pub fn operations_to(&self, topology: &[u32]) -> usize {
        self.start.len() + topology.len() - 2 * topology.iter().filter(|&&branch| self.is_open_at_start(branch)).count()
    }

    /// How many of those close a switch. Each has one that opens, and the rest open the network file's rings.
    pub fn exchanges_to(&self, topology: &Topology) -> usize {
        self.start.iter().filter(|&&branch| !topology.is_open(branch)).count()
    }

    /// The most exchanges that the budget allows.
    pub fn most_exchanges(&self) -> Option<usize> {
        self.budget.map(|budget| budget.saturating_sub(self.operations_to(&self.normal)) / 2)
    }

    pub fn is_open_at_start(&self, branch: u32) -> bool {
        self.start.binary_search(&branch).is_ok()
    }

    pub fn may_operate(&self, branch: u32) -> bool {
        self.per_branch[branch as usize] > 0
    }

    /// Whether `topology` can be reached at all, whatever the budget.
    pub fn may_reach(&self, topology: &Topology) -> bool {
        operated(&self.normal, topology).all(|branch| self.may_operate(branch))
    }

    pub fn allow(&self, sequence: &[Topology]) -> bool {
        self.count(sequence.iter().map(Topology::open)).1.is_empty()
    }

    /// Whether a schedule may hold `topology` throughout. If not, no sequence may hold it either.
    pub fn allow_single(&self, topology: &Topology) -> bool {
        self.allow(std::slice::from_ref(topology))
    }

    /// The operations of a sequence of open branches, and how many of them lie beyond a limit.
    pub fn operations_and_excess<'a>(&'a self, sequence: impl Iterator<Item = &'a [u32]>) -> (usize, usize) {
        let (operations, overruns) = self.count(sequence);
        (operations, overruns.iter().map(|one| if one.branch.is_some() { 1 } else { one.operations - one.limit }).sum())
    }

    /// What a topology for each step violates.
    pub fn breaches(&self, network: &Network, steps: &[Topology]) -> impl Iterator<Item = Breach> {
        self.count(steps.iter().map(Topology::open)).1.into_iter().filter_map(|overrun| {
            let Overrun { at, branch, operations, limit } = overrun;
            let id = branch.map(|branch| network.branches[branch as usize].id);
            let element = id.map_or("all switches".into(), |id| id.to_string());
            Breach::outside(BreachKind::SwitchOperations, at, element, operations as f64, [0.0, limit as f64])
                .map(|breach| breach.named(id.and_then(|id| network.names().of_branch(id))))
        })
    }

    fn count<'a>(&'a self, sequence: impl Iterator<Item = &'a [u32]>) -> (usize, Vec<Overrun>) {
        let (mut before, mut all) = (&self.start[..], Vec::new());
        for (at, after) in sequence.enumerate() {
            if before != after {
                all.extend(operated(before, after).map(|branch| (branch, at)));
            }
            before = after;
        }
        let over_budget =
            |limit: usize| Some(Overrun { at: all.get(limit)?.1, branch: None, operations: all.len(), limit });
        let mut overruns = Vec::from_iter(self.budget.and_then(over_budget));
        all.sort_unstable();
        for of_branch in all.chunk_by(|a, b| a.0 == b.0) {
            let limit = self.per_branch[of_branch[0].0 as usize];
            let beyond = (1..).zip(of_branch).filter(|&(operations, _)| operations > limit);
            overruns.extend(beyond.map(|(operations, &(branch, at))| Overrun {
                at,
                branch: Some(branch),
                operations,
                limit,
            }));
        }
        (all.len(), overruns)
    }
}
