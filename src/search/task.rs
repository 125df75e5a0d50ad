//! One scenario under one plan, with the base that its objective is measured against.

use std::sync::Arc;

use super::{Plan, Settings};
use crate::error::Result;
use crate::flow::{Assessment, Day, Layout, unrolling_pays};
use crate::scenario::{Objective, Scenario, Schedule};

/// Cheap to clone.
#[derive(Debug, Clone)]
pub struct Task {
    pub day: Arc<Day>,
    pub plan: Plan,
    /// The normal topology with idle devices.
    pub base: Arc<Assessment>,
    pub objective: Objective,
    /// Records with the plan's periods.
    pub layout: Layout,
}

impl Task {
    pub fn new(scenario: Arc<Scenario>, settings: &Settings) -> Result<Self> {
        let plan = Plan::new(settings, &scenario.defaults)?;
        let base = Arc::new(Assessment::new(&scenario, &Schedule::idle(&scenario)));
        Self::on_day(Day::new(scenario), base, plan)
    }

    /// For timing flows, which needs no base: the objective is the loss in kW.
    pub fn for_timing(scenario: Arc<Scenario>, settings: &Settings) -> Result<Self> {
        let plan = Plan::new(settings, &scenario.defaults)?;
        let base = Arc::new(Assessment::new(&scenario, &Schedule::idle(&scenario)));
        let layout = Layout::new(&scenario, scenario.clock.periods(plan.switching));
        let objective = Objective { per_loss_kw: 1.0, per_deviation_pu: 0.0 };
        Ok(Self { day: Day::new(scenario), plan, base, objective, layout })
    }

    /// For many tasks on one scenario, which share its day and its base.
    pub fn on_day(day: Arc<Day>, base: Arc<Assessment>, plan: Plan) -> Result<Self> {
        let objective = base.as_base(&day.scenario, plan.loss_weight)?;
        let layout = Layout::new(&day.scenario, day.scenario.clock.periods(plan.switching));
        Ok(Self { day, plan, base, objective, layout })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.day.scenario
    }

    /// Whether the two would open the same evaluator, so that sharing one changes no result.
    pub fn shares_evaluator_with(&self, other: &Self) -> bool {
        let choice = |task: &Self| (task.plan.backend, unrolling_pays(&task.day, task.budget()));
        Arc::ptr_eq(&self.day, &other.day) && choice(self) == choice(other)
    }

    /// The power flows of one iteration.
    pub fn batch_flows(&self) -> usize {
        self.plan.population.saturating_mul(self.layout.steps())
    }

    /// The power flows that a full run of the algorithm solves.
    pub fn budget(&self) -> u64 {
        (self.batch_flows() as u64).saturating_mul(self.plan.iterations as u64)
    }
}
