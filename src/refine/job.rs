//! What every part of refinement is given: the task, and one helper each to evaluate, to rank and to count.

use std::ops::Range;
use std::sync::Arc;

use super::judge::Judge;
use super::meter::Meter;
use super::reference::Reference;
use crate::flow::{Estimate, Estimator};
use crate::network::{Network, Topology};
use crate::problem::{Merit, Schedule, Setpoints};
use crate::search::{Observer, Task};

pub struct Job<'a> {
    pub task: &'a Task,
    pub reference: Reference<'a>,
    pub judge: Judge<'a>,
    pub meter: Arc<Meter<'a>>,
    /// Whether it ranks by a penalty in place of the run's own ranking.
    pub is_relaxed: bool,
}

impl<'a> Job<'a> {
    pub fn new(task: &'a Task, observer: &'a dyn Observer) -> Self {
        let meter = Arc::new(Meter::new(task, observer));
        Self { task, reference: Reference::new(task, meter.clone()), judge: Judge::new(task), meter, is_relaxed: false }
    }

    /// The same under the ranking `F + λΦ`, where `λ` is that for a day of hours.
    pub fn relaxed(&self, lambda: f64) -> Self {
        let judge = Judge { ranking: self.judge.penalty(lambda), ..Judge::new(self.task) };
        Self { task: self.task, reference: self.reference.clone(), judge, meter: self.meter.clone(), is_relaxed: true }
    }

    pub fn network(&self) -> &'a Network {
        self.task.model.network()
    }

    pub fn steps(&self) -> usize {
        self.task.layout.steps()
    }

    /// How refinement ranks a schedule, with the price of its operations.
    pub fn merit_of(&self, schedule: &Schedule) -> Merit {
        self.judge.merit(&self.reference.candidate_of(schedule.clone()))
    }

    /// What each branch exchange would gain in `steps`. Each operation from the start adds `price`.
    pub fn estimate(&self, open: &Topology, setpoints: &Setpoints, steps: Range<usize>, price: f64) -> Estimate<'_> {
        let (Task { model, objective, .. }, heeds_limits) = (self.task, self.judge.ranking.heeds_limits());
        let given = Estimator { model, objective, limits: &self.judge.limits, heeds_limits, work: &self.meter.done };
        Estimate::new(given, open, setpoints, steps, price)
    }
}
