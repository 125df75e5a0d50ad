//! The work that refinement has done, how much it may do, and whether it may go on.

use std::sync::{Mutex, OnceLock};

use super::tuning;
use crate::flow::Work;
use crate::search::{Ending, Observer, Progress, THREAD_WORK, Task};

/// How many times as many steps a schedule has as a day of hours, and at least 1.
pub fn days_of_hours(steps: usize) -> f64 {
    (steps as f64 / 24.0).max(1.0)
}

pub struct Meter<'a> {
    pub observer: &'a dyn Observer,
    /// Budgets count its units, never seconds, and are read only between parallel parts, so that threads cannot change a
    /// result.
    pub done: Work,
    /// What has cut the refinement short. From then on each part returns the best that it has.
    pub halt: OnceLock<Ending>,
    /// `F` of the best schedule so far.
    pub objective: Mutex<Option<f64>>,
    nodes: usize,
    steps: usize,
    has_slow_flows: bool,
}

impl<'a> Meter<'a> {
    pub fn new(task: &Task, observer: &'a dyn Observer) -> Self {
        let (nodes, steps) = (task.model.network().nodes.len(), task.layout.steps());
        let has_slow_flows = task.model.flow_weight(true) > 1;
        Self {
            observer,
            done: Work::default(),
            halt: OnceLock::new(),
            objective: None.into(),
            nodes,
            steps,
            has_slow_flows,
        }
    }

    pub fn work(&self) -> u64 {
        self.done.units()
    }

    /// A budget of work that suits a day of hours, grown with the steps for as long as that is affordable.
    pub fn scaled(&self, work: u64) -> u64 {
        let affordable = tuning::SCALED_FLOW_NODES as f64 / (self.nodes * self.steps) as f64;
        (work as f64 * days_of_hours(self.steps).min(affordable.max(1.0))) as u64
    }

    /// Whether a loop may make this `round`, counted from 0.
    pub fn affords(&self, round: usize) -> bool {
        round == 0 || !self.has_slow_flows || self.work() < self.scaled(tuning::SLOW_FLOWS_WORK)
    }

    /// How many items of `flows` flows each are worth handing to a thread.
    pub fn grain(&self, flows: usize) -> usize {
        THREAD_WORK.div_ceil(self.nodes * flows)
    }

    pub fn may_go_on(&self) -> bool {
        if let Some(ending) = self.halt.get().is_none().then(|| self.observer.stop()).flatten() {
            self.halt.get_or_init(|| ending);
        }
        self.halt.get().is_none()
    }

    pub fn report(&self) {
        let objective = *self.objective.lock().expect("nothing panics under this lock");
        self.observer.progress(Progress { stage: "refining", done: self.done.flows(), total: 0, objective });
    }
}
