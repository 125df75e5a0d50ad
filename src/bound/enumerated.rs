//! A bound from trying every topology, which is exact where there are no setpoints to choose.

use super::Bounded;
use super::answer::{Answer, admissible_objective};
use super::costs::per_operation;
use super::exhaustive::{Exhausted, exhaust, trees_to_try};
use crate::flow::{COLLAPSE_PU, SimdEvaluator};
use crate::problem::{Limits, Objective, Schedule};
use crate::refine::{Job, Refiner};
use crate::search::{Config, Observer, Task, Watch};

/// The most buses times flows that are worth trying. They take a few seconds.
const MAX_WORK: u64 = 200_000_000;
/// The exhaustive search drops a switch operation that gains less than this in `F`.
const NEGLIGIBLE_GAIN: f64 = 1e-9;

/// `None` where there are too many topologies, or trying them all proves nothing.
pub fn bound(task: &Task, answer: &mut Answer, observer: &dyn Observer) -> Option<Bounded> {
    let trees = trees_to_try(task).ok().filter(|&trees| trees <= MAX_WORK / task.trial_work())?;
    let limits = if task.config.limits == Limits::Ignore { Limits::Ignore } else { Limits::Enforce };
    let per_operation = vec![per_operation(task) / task.objective.scale; task.layout.steps()].into();
    let objective = Objective { per_operation, ..task.objective.clone() };
    let plain = Task { config: Config { limits, ..task.config.clone() }, objective, ..task.clone() };
    let (quiet, mut evaluator) = (Watch::over(observer).hidden(), SimdEvaluator::new(task.model.clone()));
    let job = Job::new(&plain, &quiet);
    let mut refiner = Refiner::new(&job, &mut evaluator, Schedule::idle(task.scenario()));
    if refiner.has_setpoints() || exhaust(&plain, &mut refiner, trees)? != Exhausted::Optimal || !job.meter.may_go_on()
    {
        return None;
    }
    let best = refiner.finish().schedule;
    let most_operations = 2 * task.layout.loops * task.layout.periods.count();
    let optimum = admissible_objective(task, &best).unwrap_or(f64::INFINITY);
    answer.offer(best);
    Some(Bounded {
        bound: optimum - NEGLIGIBLE_GAIN * task.objective.scale * (1 + most_operations) as f64,
        assumptions: vec![format!("Power flows with a voltage under {COLLAPSE_PU} pu are left out.")],
        ..Bounded::default()
    })
}
