//! The pipeline from a task to a solution: search, place, refine, add a margin, prove and assess.

mod opening;
mod placing;
mod proving;
mod risk;
mod solution;
#[cfg(test)]
pub mod tests;
mod trade;
mod unused;

use std::time::Instant;

pub use self::opening::{COMPILING, open_engine};
pub use self::placing::NextBest;
pub use self::risk::Risk;
pub use self::solution::{Milestone, Search, Solution};
pub use self::trade::NEAR;
pub use self::unused::with_unused_controls;
use crate::bound::{self, Exhausted};
use crate::error::Result;
use crate::flow::{Backend, Evaluator, SimdEvaluator, with_fallback};
use crate::problem::{Limits, Schedule, Unplaced};
use crate::refine::{Effort, Job, Refiner};
use crate::search::{Ending, Engine, Observer, Run, Searched, Task, Watch};
use crate::threads::with_threads;

/// Finds a schedule on the task's backend and threads.
pub fn solve(task: &Task, observer: &dyn Observer) -> Result<Solution> {
    check_memory(task)?;
    let (start, limit) = (Instant::now(), &time_limit(task, observer));
    let planned = || task.restoration.as_ref().map(|restoration| restoration.schedule.clone());
    observer.best_so_far(&|| planned().or_else(|| Some(Schedule::idle(task.scenario()))));
    with_threads(task.config.threads, || {
        let solution = match open_engine(task, limit)? {
            Some(mut engine) => on_engine(task, &mut engine, limit)?,
            None => {
                let ending = limit.stop().unwrap_or(Ending::Interrupted);
                conclude_on_cpu(task, Searched { ending, ..Searched::not_begun(task.config.backend) }, limit)
            }
        };
        Ok(proving::with_proof(solution, start, observer))
    })
}

/// `--time-limit`, of which a proof gets at least half.
fn time_limit<'a>(task: &Task, observer: &'a dyn Observer) -> Watch<'a> {
    let spent = task.restoration.as_ref().map_or(0.0, |restoration| restoration.seconds);
    Watch::over(observer).within(task.config.time_limit.map(|seconds| seconds - spent)).share(if task.config.prove {
        0.5
    } else {
        1.0
    })
}

/// The wolves leave half of the time to whatever follows them.
fn wolves_share<'a>(task: &Task, limit: &Watch<'a>) -> Watch<'a> {
    limit.share(if task.config.no_refine && task.config.risk.is_none() { 1.0 } else { 0.5 })
}

/// Refinement holds a dozen schedules at a time, and the tables of genes take as much as six more.
fn check_memory(task: &Task) -> Result<()> {
    let sizes = [task.model.network().nodes.len(), task.layout.controls, task.layout.steps()];
    crate::memory::check_scenario(sizes, [96, 240]).map_err(|error| error.at(&task.scenario().name))
}

/// Finds a schedule on a given engine and the current threads.
pub fn solve_with(task: &Task, engine: &mut Engine, observer: &dyn Observer) -> Result<Solution> {
    on_engine(task, engine, &time_limit(task, observer))
}

/// The same on a given evaluator.
#[cfg(test)]
pub fn solve_on(task: &Task, evaluator: &mut dyn Evaluator, observer: &dyn Observer) -> Result<Solution> {
    on_host(task, evaluator, &time_limit(task, observer))
}

fn on_engine(task: &Task, engine: &mut Engine, limit: &Watch) -> Result<Solution> {
    if let Engine::Host(evaluator) = engine {
        return on_host(task, evaluator.as_mut(), limit);
    }
    match engine.search(std::slice::from_ref(task), &wolves_share(task, limit)).map(|(mut runs, _)| runs.remove(0)) {
        // The pack was lost with the device, so `auto` starts again.
        Err(error) | Ok(Searched { ending: Ending::Failed(error), .. }) if task.config.backend == Backend::Auto => {
            on_host(task, with_fallback(Err(error), &task.model).as_mut(), limit)
        }
        searched => Ok(conclude_on_cpu(task, searched?, limit)),
    }
}

fn on_host(task: &Task, evaluator: &mut dyn Evaluator, limit: &Watch) -> Result<Solution> {
    let Some(mut run) = Run::new(task)? else { return prove(task, evaluator, limit) };
    Ok(conclude(task, run.drive(evaluator, &wolves_share(task, limit))?, evaluator, limit))
}

/// Ends a run of `gpu-resident`. Refinement's batches are too small for a device.
pub fn conclude_on_cpu(task: &Task, searched: Searched, observer: &dyn Observer) -> Solution {
    conclude(task, searched, &mut SimdEvaluator::new(task.model.clone()), observer)
}

/// Refines the answer of a run that has ended, and assesses it. Whoever drives a run ends it here.
pub fn conclude(task: &Task, searched: Searched, evaluator: &mut dyn Evaluator, observer: &dyn Observer) -> Solution {
    conclude_with(Effort::Thorough, task, searched, evaluator, observer)
}

/// The same, with less `effort` for an answer that has been refined under a like objective.
pub fn conclude_with(
    effort: Effort,
    task: &Task,
    mut searched: Searched,
    evaluator: &mut dyn Evaluator,
    observer: &dyn Observer,
) -> Solution {
    let (start, ran_on) = (Instant::now(), searched.ran_on.take());
    let schedule = searched.answer.take().unwrap_or_else(|| Schedule::idle(task.scenario()));
    let schedule = match &task.restoration {
        Some(own) if task.config.limits != Limits::Ignore && !task.assess(&schedule).feasible() => own.schedule.clone(),
        _ => schedule,
    };
    let mut search = Search::after(task, searched);
    if !search.is_cut_short() {
        search.sampling_backend = ran_on.as_ref().map_or(evaluator.backend(), |(backend, _)| *backend);
    }
    if !task.config.no_refine || task.restricts_switching() {
        search.before_refinement = Some(Milestone::new(task, &schedule));
    }
    let schedule = match Unplaced::of(task.scenario()) {
        Some(unplaced) => placing::place(task, &unplaced, schedule, &mut search, observer),
        None => refine(task, schedule, effort, &mut search, evaluator, observer),
    };
    let mut search = search.closed(evaluator, start);
    if let Some(ran_on) = ran_on {
        (search.backend, search.device) = ran_on;
    }
    Solution::new(task, schedule, Some(search)).with_notes()
}

/// From the algorithm's answer to the final schedule, on a task whose devices all have their places.
fn refine(
    task: &Task,
    mut schedule: Schedule,
    effort: Effort,
    search: &mut Search,
    evaluator: &mut dyn Evaluator,
    observer: &dyn Observer,
) -> Schedule {
    let task = &task.favouring_sun();
    if !task.config.no_refine || task.restricts_switching() {
        let observer = &Watch::over(observer).share(if task.config.risk.is_some() { 0.4 } else { 1.0 });
        let job = Job::new(task, observer);
        if search.is_cut_short() {
            job.meter.halt.get_or_init(|| search.ending.clone());
        }
        let mut refiner = Refiner::new(&job, evaluator, schedule);
        let refined = if task.config.no_refine {
            refiner.finish_unrefined()
        } else {
            refiner.refine(effort);
            refiner.finish()
        };
        schedule = search.add_refinement(task, refined);
        if !task.config.no_refine && task.config.limits == Limits::Enforce && job.meter.may_go_on() {
            schedule = trade::settle(task, schedule, effort, search, evaluator, observer);
        }
    }
    risk::keep(task, schedule, search, observer)
}

/// The exhaustive search, which has no optimizer.
fn prove(task: &Task, evaluator: &mut dyn Evaluator, observer: &dyn Observer) -> Result<Solution> {
    let (start, trees, sunny) = (Instant::now(), bound::trees_to_try(task)?, task.favouring_sun());
    let job = Job::new(&sunny, observer);
    let mut refiner = Refiner::new(&job, evaluator, Schedule::idle(task.scenario()));
    let proof = bound::exhaust(task, &mut refiner, trees).filter(|_| job.meter.may_go_on());
    let mut search =
        Search { trees: Some(trees), proven_optimal: proof == Some(Exhausted::Optimal), ..Search::new(task) };
    let mut solution = Solution::new(task, search.add_refinement(task, refiner.finish()), None);
    if let Some(Exhausted::Incomplete(why)) = proof {
        search.notes.push(format!("not proven optimal: {why}"));
    }
    if task.config.limits == Limits::Enforce && proof.is_some() && !solution.assessment.feasible() {
        let (is_proven, least) = (search.proven_optimal, solution.schedule);
        solution =
            Solution::new(task, trade::settle(task, least, Effort::Thorough, &mut search, evaluator, observer), None);
        search.proven_optimal &= search.least_violation.is_none();
        let this =
            if search.proven_optimal { "has the least violation" } else { "is almost as near to the limits as any" };
        search.notes.extend(
            is_proven.then(|| format!("no feasible schedule exists for {}; this one {this}", task.config.scope())),
        );
    }
    Ok(Solution { search: Some(search.closed(evaluator, start)), ..solution }.with_notes())
}
