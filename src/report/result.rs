//! A result as `solve` and `evaluate` write it: the JSON document of format 1.

use indexmap::IndexMap;
use serde::Serialize;

use super::accounts::Accounts;
use super::baseline::Baseline;
use super::names::NameTables;
use super::order::SwitchingOrder;
use super::plan::{PlanText, RestorationPlan};
use crate::bound::Proof;
use crate::flow::Backend;
use crate::network::BusId;
use crate::problem::{Breach, Case, Goal, Listing};
use crate::search::{Ending, Iteration};
use crate::solve::{Milestone, NextBest, Risk, Solution};
use crate::study::Keys;

/// A schedule and what the f64 reference says of it, whichever backend searched.
///
/// It serialises to the JSON that `gridwolf solve --json` prints. A figure is `None` when a step that it
/// depends on has no power-flow solution.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    format: u32,
    version: &'static str,
    scenario: String,
    /// Lower is better. It is `cost.total` or `emissions_kg` under those objectives, and otherwise `F`, which is 1 for
    /// the base.
    pub objective: Option<f64>,
    /// The energy lost in branches over all steps.
    pub loss_kwh: Option<f64>,
    /// The mean of `| |V| − 1 |` over all steps and buses.
    pub mean_voltage_deviation_pu: Option<f64>,
    /// The lowest voltage of any bus in any step.
    pub min_voltage_pu: Option<f64>,
    /// The highest voltage of any bus in any step.
    pub max_voltage_pu: Option<f64>,
    /// On a network that is solved by phase: the largest negative over positive sequence voltage of any bus in any step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unbalance: Option<f64>,
    /// Energy, money and carbon. Its keys are those of the result itself.
    #[serde(flatten)]
    pub accounts: Accounts,
    /// Whether every step has a solution, and no limit or rule is violated by more than 1e-6.
    pub feasible: bool,
    /// `Φ`: the summed squares of voltages outside their band and of overloads.
    pub violation: Option<f64>,
    /// Openings plus closings, from the state in the network file through the last step.
    pub switch_operations: usize,
    /// After an outage: the plan. Its keys are those of the result itself, and all other figures are about the part with supply.
    #[serde(flatten)]
    pub restoration: Option<RestorationPlan>,
    /// What the scenario charges for the operations, as lost energy. It is no part of the objective.
    operation_cost_kwh: f64,
    /// Under the setting `risk`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk: Option<Risk>,
    /// What solved the search's power flows.
    pub backend: Backend,
    device: String,
    /// How many power flows were really solved.
    pub flows: u64,
    /// `None` where nothing was searched.
    seed: Option<u64>,
    settings: SettingsUsed,
    /// The normal topology with idle devices. `F` divides by its figures.
    pub base: BaselineOutcome,
    /// What happens with no schedule: the normal topology, every plant delivering what it has, stores idle, vehicles
    /// charging on arrival, and nothing placed.
    pub uncontrolled: BaselineOutcome,
    step_minutes: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    day_weights: Option<Vec<f64>>,
    /// The decisions, in the user's own ids.
    pub schedule: Listing,
    /// The order in which to operate the switches, and whether the limits hold on the way.
    pub switching_order: SwitchingOrder,
    names: NameTables,
    /// Each lot's state of charge at the end of each step.
    pub soc: IndexMap<String, Vec<f64>>,
    /// One for each step.
    pub steps: Vec<StepOutcome>,
    /// Every limit and rule that is violated, in order of step.
    pub violations: Vec<Breach>,
    #[serde(skip_serializing_if = "Option::is_none")]
    search: Option<SearchOutcome>,
    /// The lower bound and the gap, where `prove` asked for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof: Option<Proof>,
}

/// One step of an [`Outcome`]. Its figures are `None` when the step has no power-flow solution.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct StepOutcome {
    /// The power lost in branches.
    pub loss_kw: Option<f64>,
    /// What the sources supply, the loss included. It is negative where they take power.
    pub import_kw: Option<f64>,
    /// The lowest voltage of any bus.
    pub min_voltage_pu: Option<f64>,
    min_voltage_bus: Option<BusId>,
    /// The highest voltage of any bus.
    pub max_voltage_pu: Option<f64>,
    /// The mean of `| |V| − 1 |` over the buses.
    pub voltage_deviation_pu: Option<f64>,
    /// On a network that is solved by phase: the largest negative over positive sequence voltage of any bus.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unbalance: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
enum SettingsUsed {
    Searched(Keys),
    Scored { loss_weight: f64, objective: Goal, case: Case },
}

/// The figures with which those of an [`Outcome`] are compared. Each is `None` when a step has no power-flow solution.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BaselineOutcome {
    /// The energy lost in branches over all steps.
    pub loss_kwh: Option<f64>,
    /// The mean of `| |V| − 1 |` over all steps and buses.
    pub mean_voltage_deviation_pu: Option<f64>,
    /// The lowest voltage of any bus in any step.
    pub min_voltage_pu: Option<f64>,
    /// The highest voltage of any bus in any step.
    pub max_voltage_pu: Option<f64>,
    /// As [`Outcome::unbalance`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unbalance: Option<f64>,
    /// Whether every step has a solution, and no limit or rule is violated.
    pub feasible: bool,
    /// In the unit of [`Outcome::objective`].
    pub objective: Option<f64>,
    /// Energy, money and carbon.
    #[serde(flatten)]
    pub accounts: Accounts,
}

/// Holds no time, so that one seed gives one document.
#[derive(Debug, Clone, Serialize)]
struct SearchOutcome {
    ending: &'static str,
    iterations: usize,
    before_refinement: Option<Milestone>,
    refinement_flows: u64,
    single_topology: Option<Milestone>,
    least_violation: Option<Milestone>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    next_best: Vec<NextBest>,
    trees: Option<u64>,
    proven_optimal: bool,
    notes: Vec<String>,
    convergence: Vec<Iteration>,
}

impl Outcome {
    /// Whether an exhaustive search has proven that no schedule is better.
    pub fn proven_optimal(&self) -> bool {
        self.search.as_ref().is_some_and(|search| search.proven_optimal)
    }

    /// The name of the bus with this id, if it has one.
    pub fn bus_name(&self, id: u64) -> Option<&str> {
        self.names.buses.get(&id).map(String::as_str)
    }

    /// The name of the branch with this id, or else of a switch on it.
    pub fn branch_name(&self, id: u64) -> Option<&str> {
        self.names.branches.get(&id).map(String::as_str)
    }

    /// One point for each iteration of the algorithm. It is empty where there was none, as after `evaluate`.
    pub fn convergence(&self) -> &[Iteration] {
        self.search.as_ref().map_or(&[], |search| &search.convergence)
    }

    pub(crate) fn new(solution: &Solution) -> Self {
        let Solution { task, schedule, assessment, search } = solution;
        let (scenario, totals, search) = (task.scenario(), assessment.totals, search.as_ref());
        let soc = schedule
            .by_device(scenario)
            .filter_map(|(device, series)| Some((device.name().to_owned(), device.storage()?.soc(&series[0]))));
        Self {
            format: crate::FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            scenario: scenario.name.clone(),
            objective: solution.objective(),
            loss_kwh: totals.map(|totals| totals.loss_kwh),
            mean_voltage_deviation_pu: totals.map(|totals| totals.mean_deviation_pu),
            min_voltage_pu: totals.map(|totals| totals.min_voltage_pu),
            max_voltage_pu: totals.map(|totals| totals.max_voltage_pu),
            unbalance: totals.and_then(|totals| totals.unbalance),
            accounts: Accounts::of_solution(solution),
            feasible: assessment.feasible(),
            violation: totals.map(|totals| totals.violation),
            switch_operations: solution.switch_operations(),
            restoration: PlanText::of(task).map(PlanText::listed),
            operation_cost_kwh: solution.operation_cost_kwh(),
            risk: search.and_then(|search| search.risk),
            backend: search.map_or(Backend::Reference, |search| search.backend),
            device: search.map_or("f64".into(), |search| search.device.clone()),
            flows: search.map_or(scenario.steps() as u64, |search| search.flows),
            seed: search.map(|_| task.config.seed),
            settings: match search {
                Some(_) => SettingsUsed::Searched(task.config.keys()),
                None => SettingsUsed::Scored {
                    loss_weight: task.config.loss_weight,
                    objective: task.config.objective,
                    case: task.config.case,
                },
            },
            base: BaselineOutcome::new(Baseline::base(task)),
            uncontrolled: BaselineOutcome::new(Baseline::uncontrolled(task)),
            step_minutes: scenario.clock.step_minutes,
            day_weights: scenario.clock.day_weights.clone(),
            schedule: Listing::new(scenario, schedule),
            switching_order: SwitchingOrder::new(&task.model, schedule),
            names: NameTables::new(&task.whole().network),
            soc: soc.collect(),
            steps: (assessment.steps.iter().map(Option::as_ref))
                .map(|flow| {
                    let (min_voltage_pu, min_voltage_bus) = flow.map(|flow| flow.lowest).unzip();
                    StepOutcome {
                        loss_kw: flow.map(|flow| flow.loss_kw),
                        import_kw: flow.map(|flow| flow.import_kw),
                        min_voltage_pu,
                        min_voltage_bus,
                        max_voltage_pu: flow.map(|flow| flow.highest.0),
                        voltage_deviation_pu: flow.map(|flow| flow.deviation_pu),
                        unbalance: flow.and_then(|flow| flow.unbalance),
                    }
                })
                .collect(),
            violations: assessment.breaches.clone(),
            proof: search.and_then(|search| Some(search.proof.clone()?.0)),
            search: search.map(|search| SearchOutcome {
                ending: ending_name(&search.ending),
                iterations: search.curve.len(),
                before_refinement: search.before_refinement,
                refinement_flows: search.refinement_flows,
                single_topology: search.single_topology,
                least_violation: search.least_violation,
                next_best: search.next_best.clone(),
                trees: search.trees,
                proven_optimal: search.proven_optimal,
                notes: search.notes.clone(),
                convergence: search.curve.clone(),
            }),
        }
    }
}

pub(super) fn ending_name(ending: &Ending) -> &'static str {
    match ending {
        Ending::Finished => "finished",
        Ending::Stalled => "stalled",
        Ending::Interrupted => "interrupted",
        Ending::OutOfTime => "time_limit",
        Ending::Failed(_) => "failed",
    }
}

impl BaselineOutcome {
    fn new(Baseline { assessment, objective, accounts, .. }: Baseline) -> Self {
        let totals = assessment.totals;
        Self {
            loss_kwh: totals.map(|totals| totals.loss_kwh),
            mean_voltage_deviation_pu: totals.map(|totals| totals.mean_deviation_pu),
            min_voltage_pu: totals.map(|totals| totals.min_voltage_pu),
            max_voltage_pu: totals.map(|totals| totals.max_voltage_pu),
            unbalance: totals.and_then(|totals| totals.unbalance),
            feasible: assessment.feasible(),
            objective,
            accounts,
        }
    }
}
