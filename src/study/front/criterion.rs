//! What a front trades off. Each criterion is a figure of a result, and an [`Objective`] that rises with that figure.

use crate::error::{Error, Result};
use crate::problem::{Curtailment, Goal, Objective, StepTerms, choice};
use crate::search::Task;
use crate::solve::Solution;

/// What one operation counts for beside objectives that are 1 for the base. It only sets where the weights start.
const PER_OPERATION: f64 = 0.01;

choice! {
    /// One objective of a front.
    Criterion {
        /// The energy lost in branches.
        Loss = "loss",
        /// The mean voltage deviation.
        Deviation = "deviation",
        /// Money, at the scenario's prices.
        Cost = "cost",
        /// What the imported energy emits.
        Emissions = "emissions",
        /// The sun that is not delivered.
        Curtailment = "curtailment",
        /// Openings plus closings of switches.
        Operations = "operations",
    }
}

impl Criterion {
    /// Its value in a result's unit, or `None` if a step has no solution.
    pub(super) fn of(self, solution: &Solution) -> Option<f64> {
        let totals = solution.assessment.totals?;
        match self {
            Self::Loss => Some(totals.loss_kwh),
            Self::Deviation => Some(totals.mean_deviation_pu),
            Self::Cost => solution.bill().map(|bill| bill.total),
            Self::Emissions => totals.emissions_kg,
            Self::Curtailment => Some(solution.schedule.curtailed_kwh(solution.task.scenario())),
            Self::Operations => Some(solution.assessment.switch_operations as f64),
        }
    }

    /// Loss and deviation are `solve`'s objective at the loss weights 1 and 0, so their blends are those in between.
    pub(super) fn objective(self, task: &Task) -> Result<Objective> {
        let scenario = task.scenario();
        let plain = |goal, loss_weight| plain(task, goal, loss_weight, Curtailment::Free);
        match self {
            Self::Loss => plain(Goal::Balanced, 1.0),
            Self::Deviation => plain(Goal::Balanced, 0.0),
            Self::Cost => plain(Goal::Cost, 1.0),
            Self::Emissions => plain(Goal::Emissions, 1.0),
            Self::Curtailment if schedules_sun(task) => {
                // As a share of all the sun.
                let share = task.base.totals.map_or(0.0, |base| base.loss_kwh) / scenario.sun_kwh();
                Ok(blend(&[share], &[lost_sun(task)?]))
            }
            Self::Curtailment => {
                Err(Error::input("this case schedules no PV plant that has sun; choose another --case or objective"))
            }
            Self::Operations if task.chooses_topology() => {
                let per_operation = vec![PER_OPERATION; scenario.steps()].into();
                Ok(Objective { per_operation, ..blend(&[0.0], std::slice::from_ref(&task.objective)) })
            }
            Self::Operations => Err(Error::input("there is no topology to choose; choose another --case or objective")),
        }
    }
}

/// An objective of `solve`, without what the scenario charges for operations as lost energy.
fn plain(task: &Task, goal: Goal, loss_weight: f64, curtailment: Curtailment) -> Result<Objective> {
    let mut scenario = task.scenario().clone();
    (scenario.market.curtailment, scenario.switch_rules.cost_per_operation_kwh) = (curtailment, 0.0);
    task.base.as_base(&scenario, goal, loss_weight, task.config.case)
}

pub(super) fn schedules_sun(task: &Task) -> bool {
    task.scenario().schedules_plants(task.config.case) && task.scenario().sun_kwh() > 0.0
}

/// The sun that is not delivered, as a share of the base's loss.
pub(super) fn lost_sun(task: &Task) -> Result<Objective> {
    let loss = |curtailment| plain(task, Goal::Balanced, 1.0, curtailment);
    Ok(blend(&[1.0, -1.0], &[loss(Curtailment::Lost)?, loss(Curtailment::Free)?]))
}

/// The weighted sum of objectives on one scenario.
pub(super) fn blend(weights: &[f64], objectives: &[Objective]) -> Objective {
    let parts = || weights.iter().zip(objectives);
    let sum = |of: fn(&Objective) -> f64| parts().map(|(weight, one)| weight * of(one)).sum();
    let blended = |(step, own): (usize, &StepTerms)| {
        let sum = |of: &dyn Fn(&StepTerms) -> f64| -> f64 {
            parts().filter_map(|(weight, one)| Some(weight * of(one.terms.get(step)?))).sum()
        };
        StepTerms {
            constant: sum(&|terms| terms.constant),
            per_import_kw: [0, 1].map(|side| sum(&|terms| terms.per_import_kw[side])),
            per_delivered_mw: (0..own.per_delivered_mw.len())
                .map(|at| sum(&|terms| terms.per_delivered_mw[at]))
                .collect(),
            ..own.clone()
        }
    };
    let fullest = objectives.iter().max_by_key(|one| one.terms.len()).expect("there is an objective");
    Objective {
        per_loss_kw: sum(|one| one.per_loss_kw),
        per_deviation_pu: sum(|one| one.per_deviation_pu),
        per_operation: (0..fullest.per_operation.len())
            .map(|step| parts().map(|(weight, one)| weight * one.per_operation[step]).sum())
            .collect(),
        per_move: sum(|one| one.per_move),
        terms: fullest.terms.iter().enumerate().map(blended).collect(),
        scale: 1.0,
        ..fullest.clone()
    }
}
