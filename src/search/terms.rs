//! A wolf's cost in its parts, for an optimiser or an objective that is not ours.

use super::Task;
use crate::flow::StepCost;
use crate::problem::{Cost, Merit, Objective};

/// What each step with no power-flow solution costs an optimiser that expects one number.
pub const NO_SOLUTION_COST: f64 = 1e30;

/// The parts of the costs of some wolves. Tables go wolf by wolf.
///
/// Where a power flow has no solution, that step's totals are NaN, and `cost`, `objective`, `violation` and that
/// period's entry are [`Problem::NO_SOLUTION_COST`](crate::Problem::NO_SOLUTION_COST) for each such step.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Terms {
    /// `objective` plus `penalty`.
    pub cost: Vec<f64>,
    /// `F`, which is 1 for the base. Money and emissions are scaled to that too.
    pub objective: Vec<f64>,
    /// What violations and switch operations add.
    pub penalty: Vec<f64>,
    /// `Φ`.
    pub violation: Vec<f64>,
    /// Openings plus closings, from the state in the network file through the last step.
    pub operations: Vec<u32>,
    /// `F + λ0 · Φ` in each period.
    pub by_period: Vec<f64>,
    /// The power lost in each step.
    pub loss_kw: Vec<f64>,
    /// The mean of `| |V| − 1 |` over the buses in each step.
    pub deviation_pu: Vec<f64>,
    /// What the sources supply in each step.
    pub import_kw: Vec<f64>,
    /// Each step's share of `Φ`.
    pub step_violation: Vec<f64>,
}

/// A merit as one number. Over any number of steps it still fits an f32.
pub fn as_number(merit: Merit) -> f64 {
    match merit {
        Merit::Admissible(cost) | Merit::Infeasible(cost) => cost.min(0.5 * NO_SOLUTION_COST),
        Merit::NoSolution(steps) => NO_SOLUTION_COST * f64::from(steps),
    }
}

/// A cost's `F` and `Φ` as such numbers.
pub fn as_numbers(cost: Cost) -> [f64; 2] {
    match cost {
        Cost::Solved { objective, violation } => [objective, violation],
        Cost::NoSolution { steps } => [as_number(Merit::NoSolution(steps)); 2],
    }
}

/// The cost of each period of one schedule.
pub fn period_costs<'a>(task: &'a Task, record: &'a [u32], steps: &'a [StepCost]) -> impl Iterator<Item = Cost> + 'a {
    task.layout.periods.ranges().map(|period| StepCost::total(steps, period, &task.objective, &task.layout, record))
}

/// The cost of a whole schedule under `objective`, with the price of its operations.
pub fn whole_cost(task: &Task, objective: &Objective, record: &[u32], steps: &[StepCost]) -> Cost {
    let layout = &task.layout;
    let cost = StepCost::total(steps, 0..steps.len(), objective, layout, record);
    if !objective.charges_operations() {
        return cost;
    }
    let sequence =
        layout.periods.ranges().enumerate().map(|(period, steps)| (steps.start, layout.open(record, period)));
    cost.plus(objective.operations_cost(&task.model.network().open_at_start, sequence))
}
