//! What a search returns.

use serde::Serialize;

use super::{Score, Task};
use crate::error::Error;
use crate::flow::{Assessment, Backend};
use crate::scenario::Schedule;

/// Why a search ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ending {
    Finished,
    Stalled,
    Interrupted,
    /// The evaluator failed. The solution is the best from before that.
    Failed(Error),
}

/// One point of a convergence curve, in the evaluator's precision. `None` until a wolf has a solution.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Iteration {
    /// `F` of the best answer so far.
    pub objective: Option<f32>,
    /// Its `Φ`.
    pub violation: Option<f32>,
    /// Alpha's `F + λΦ`, under that iteration's `λ`.
    pub fitness: Option<f32>,
}

impl Iteration {
    pub(super) fn new(answer: Score, alpha: Score, lambda: f64) -> Self {
        let solved = answer.unsolved == 0;
        Self {
            objective: solved.then_some(answer.objective),
            violation: solved.then_some(answer.violation),
            fitness: solved.then_some(alpha.fitness(lambda) as f32),
        }
    }
}

/// How a schedule was found.
#[derive(Debug, Clone)]
pub struct Search {
    pub ending: Ending,
    pub backend: Backend,
    pub device: String,
    /// Power flows that the evaluator really solved.
    pub flows: u64,
    pub curve: Vec<Iteration>,
    pub seconds: f64,
    /// The part of the time spent in the evaluator. The rest is the host's moves, decoding and ranking.
    pub flow_seconds: f64,
    /// What the user should know about this answer, a line each.
    pub notes: Vec<String>,
}

/// A schedule, with what the f64 reference says of it.
#[derive(Debug, Clone)]
pub struct Solution {
    pub task: Task,
    pub schedule: Schedule,
    pub assessment: Assessment,
    /// `None` for a schedule that was given and only scored.
    pub search: Option<Search>,
}

impl Solution {
    /// Scores `schedule` as it stands.
    pub fn new(task: &Task, schedule: Schedule, search: Option<Search>) -> Self {
        Self { task: task.clone(), assessment: Assessment::new(task.scenario(), &schedule), schedule, search }
    }

    /// `F`, if every step has a solution.
    pub fn objective(&self) -> Option<f64> {
        self.assessment.objective(&self.task.objective)
    }
}
