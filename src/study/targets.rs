//! `target` and `target_gap`: the objective that runs are to reach, and what it took them.

use super::Keys;
use super::problems::ForEachProblem;
use super::store::{CurvePoint, Figures, Store};
use crate::error::Result;
use crate::problem::Limits;
use crate::search::{Observer, Task};

/// The stage that an observer hears of before each solve that sets a target.
pub const SETTING_TARGET: &str = "setting the target of";

/// The file of refined answers in a study's folder.
pub(super) const FILE: &str = "refined.json";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    /// In the objective's own unit.
    Objective(f64),
    /// This share above the refined answer to each problem.
    Gap(f64),
}

impl Target {
    /// Its objective for a problem with this `refined` answer.
    pub(super) fn objective(self, refined: Option<f64>) -> Option<f64> {
        match self {
            Self::Objective(objective) => Some(objective),
            Self::Gap(gap) => refined.map(|refined| refined + gap * refined.abs()),
        }
    }
}

/// What a run had spent when it first reached its target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Arrival {
    pub flows: u64,
    pub seconds: f64,
}

impl Arrival {
    /// The reference's figures of the answer say whether the run arrived, and its curve says when. An algorithm's
    /// iterations take equally long. A run that only its refinement brings there has spent all that it did.
    pub(super) fn of(run: &Figures, task: &Task, target: f64) -> Option<Self> {
        run.admissible_objective(task).filter(|&objective| objective <= target)?;
        let allowed = if task.config.limits == Limits::Ignore { f64::INFINITY } else { run.violation? };
        let scaled_target = 1.0 + (target - task.base_objective()) / task.objective.scale;
        let is_there = |CurvePoint(_, objective, violation, _): &&CurvePoint| {
            objective.is_some_and(|objective| objective <= scaled_target as f32)
                && violation.is_some_and(|violation| violation <= allowed as f32)
        };
        Some(run.curve.iter().find(is_there).map_or(Self { flows: run.flows, seconds: run.seconds }, |point| Self {
            flows: (point.0 * task.batch_flows()) as u64,
            seconds: point.0 as f64 * run.seconds_per_iteration(),
        }))
    }
}

fn refined_answers() -> ForEachProblem {
    ForEachProblem { file: FILE, stage: SETTING_TARGET, keys: Keys::new() }
}

/// Finds the refined answers that `target_gap` needs and the folder lacks, until the observer stops it.
pub fn refine(store: &Store, threads: usize, observer: &dyn Observer) -> Result<()> {
    let Some(Target::Gap(_)) = store.grid.target else { return Ok(()) };
    refined_answers().work(store, threads, observer, |solution| {
        let objective = Figures::of(&solution)?.admissible_objective(&solution.task);
        Ok((!observer.should_stop()).then_some(objective))
    })
}

/// For each cell, the objective of its problem's refined answer, where one was asked for and is feasible.
pub fn refined(store: &Store) -> Vec<Option<f64>> {
    match store.grid.target {
        Some(Target::Gap(_)) => refined_answers().kept(store).into_iter().map(Option::flatten).collect(),
        _ => vec![None; store.grid.cells.len()],
    }
}
