//! What a schedule is compared with: uncontrolled operation, or the base.

use std::sync::Arc;

use super::accounts::Accounts;
use super::words::{counted, name};
use crate::flow::Assessment;
use crate::problem::{Case, Schedule};
use crate::search::{Config, Task};

/// The normal topology, with nothing scheduled and nothing placed.
pub struct Baseline {
    /// As a column or a line is labelled.
    pub label: &'static str,
    /// As a sentence names it.
    pub noun: &'static str,
    pub schedule: Schedule,
    pub assessment: Arc<Assessment>,
    /// As results give it.
    pub objective: Option<f64>,
    pub accounts: Accounts,
}

impl Baseline {
    /// Every device is idle. `F` divides by its figures.
    pub fn base(task: &Task) -> Self {
        let (schedule, assessment) = (Schedule::idle(task.scenario()), task.base.clone());
        let accounts = Accounts::with_nothing_placed(task.scenario(), &schedule, &assessment);
        let objective = Some(task.base_objective());
        Self { label: "base", noun: "the base", schedule, assessment, objective, accounts }
    }

    /// Every plant delivers what it has, stores are idle, and vehicles charge on arrival.
    pub fn uncontrolled(task: &Task) -> Self {
        let (scenario, base) = (task.scenario(), Self::base(task));
        let (label, noun) = ("uncontrolled", "uncontrolled operation");
        let schedule = Schedule::uncontrolled(scenario, Case::Full);
        if schedule == base.schedule {
            return Self { label, noun, ..base };
        }
        let assessment = Arc::new(Assessment::new(&task.model, &schedule, None));
        // Under case `base` nobody pays for a placed device, or for its sun.
        let config = Config { case: Case::Base, ..task.config.clone() };
        let objective =
            task.base.as_base(scenario, config.objective, config.loss_weight, config.case).ok().and_then(|objective| {
                Task { config, objective, ..task.clone() }.reported_objective(&schedule, &assessment)
            });
        let accounts = Accounts::with_nothing_placed(scenario, &schedule, &assessment);
        Self { label, noun, schedule, assessment, objective, accounts }
    }

    /// What a summary and a report compare with. That is uncontrolled operation, unless [`Self::remark`] says otherwise.
    pub fn of_headline(task: &Task) -> Option<Self> {
        (!has_rings(task)).then(|| if leaves_plants_idle(task) { Self::base(task) } else { Self::uncontrolled(task) })
    }

    /// A sentence that says so if it violates limits, since a schedule that keeps them may then cost more.
    pub fn violations(&self) -> Option<String> {
        let violations = counted(self.assessment.breaches.len(), "violation", "violations");
        (!self.assessment.feasible()).then(|| format!("For comparison, {} has {violations}.", self.noun))
    }

    /// A sentence that says why the headline does not compare with uncontrolled operation.
    pub fn remark(task: &Task) -> Option<String> {
        if has_rings(task) {
            let remark = "The file's closed branches form a ring, which gridwolf does not solve, so no saving is given. \
                          Opening a ring usually raises the loss.";
            return Some(remark.into());
        }
        leaves_plants_idle(task).then(|| {
            let case = name(task.config.case);
            format!("Case {case} leaves the plants idle, so the comparison is with the base, where they are idle too.")
        })
    }
}

/// Then the normal topology is gridwolf's own choice, and the network has never run that way.
fn has_rings(task: &Task) -> bool {
    !task.scenario().network.opened.is_empty()
}

/// Then a comparison with plants that deliver would show their power, and not what the schedule does.
fn leaves_plants_idle(task: &Task) -> bool {
    Schedule::uncontrolled(task.scenario(), task.config.case) != Schedule::uncontrolled(task.scenario(), Case::Full)
}
