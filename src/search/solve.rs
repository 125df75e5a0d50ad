//! The driver: from a task to a solution.

use std::time::Instant;

use super::hunt::repeated;
use super::{Ending, Hunt, Observer, Progress, Search, Solution, Task};
use crate::error::{Error, Result};
use crate::flow::{Evaluator, StepCost, open_evaluator};
use crate::scenario::Schedule;

/// Runs `work` on a pool of `threads` threads, by default one for each core.
pub fn with_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|error| Error::run(format!("cannot start the threads: {error}; lower --threads")))?.install(work)
}

/// Finds a schedule on the plan's backend and threads.
pub fn solve(task: &Task, observer: &dyn Observer) -> Result<Solution> {
    with_threads(task.plan.threads, || {
        let mut evaluator = open_evaluator(task.plan.backend, &task.day, task.budget(), task.batch_flows())?;
        solve_on(task, evaluator.as_mut(), observer)
    })
}

/// Finds a schedule on a given evaluator and the current threads.
pub fn solve_on(task: &Task, evaluator: &mut dyn Evaluator, observer: &dyn Observer) -> Result<Solution> {
    let start = Instant::now();
    let mut hunt = Hunt::new(task)?;
    let mut costs = repeated(&vec![StepCost::default(); task.layout.steps()], task.plan.population)?;
    let mut flow_seconds = 0.0;
    let ending = loop {
        let batch = hunt.ask();
        let clock = Instant::now();
        if let Err(error) = evaluator.evaluate(batch, &mut costs) {
            break Ending::Failed(error);
        }
        flow_seconds += clock.elapsed().as_secs_f64();
        hunt.tell(&costs);
        let objective = hunt.curve().last().and_then(|point| point.objective).map(f64::from);
        observer.progress(Progress {
            stage: "searching",
            done: hunt.curve().len() as u64,
            total: task.plan.iterations as u64,
            objective,
        });
        if let Some(ending) = hunt.ending().or_else(|| observer.should_stop().then_some(Ending::Interrupted)) {
            break ending;
        }
    };
    Ok(conclude(task, &hunt, ending, evaluator, observer, Spent { start, flow_seconds }))
}

/// The time that a hunt has taken.
#[derive(Debug, Clone, Copy)]
pub struct Spent {
    pub start: Instant,
    pub flow_seconds: f64,
}

/// Turns a hunt that has ended into a solution. Whoever drives a hunt ends it here.
pub fn conclude(
    task: &Task,
    hunt: &Hunt,
    ending: Ending,
    evaluator: &mut dyn Evaluator,
    _observer: &dyn Observer,
    spent: Spent,
) -> Solution {
    let mut notes = Vec::new();
    if task.plan.case.chooses_topology() && task.layout.loops == 0 {
        notes.push("the feeder has no ties, so there is nothing to switch".into());
    }
    let schedule = hunt.answer().unwrap_or_else(|| {
        notes.push("no wolf had a power-flow solution in every step, so the normal topology stands in for them".into());
        Schedule::idle(task.scenario())
    });
    let search = Search {
        ending,
        backend: evaluator.backend(),
        device: evaluator.device(),
        flows: hunt.flows(),
        curve: hunt.curve().to_vec(),
        seconds: spent.start.elapsed().as_secs_f64(),
        flow_seconds: spent.flow_seconds,
        notes,
    };
    Solution::new(task, schedule, Some(search))
}
