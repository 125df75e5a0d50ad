//! `--outage`: from a task on the whole feeder to one on the part that the best plan supplies.

use std::sync::Arc;
use std::time::Instant;

use super::help::copy_setpoints;
use crate::error::{Error, Result};
use crate::flow::{Allowance, Solver};
use crate::network::{BranchId, Directory, Labels, Network};
use crate::problem::{Restoration, Schedule, Unplaced};
use crate::search::{Algorithm, Ending, Observer, Task, Watch};
use crate::threads::with_threads;

/// The branches that a `flag` lists, each once.
pub fn faulted_branches(network: &Network, labels: &Labels, flag: &str) -> Result<Vec<BranchId>> {
    let directory = Directory::new(&network.spec);
    let found = labels.0.iter().map(|label| Ok(network.spec.branches[directory.any_branch(label)?].id));
    match found.collect::<Result<indexmap::IndexSet<BranchId>>>() {
        Ok(ids) if ids.is_empty() => Err(Error::input("it lists no branch; give one, or leave it out")),
        found => found.map(Vec::from_iter),
    }
    .map_err(|error| error.at(flag))
}

/// The task without the devices that are yet to be placed.
pub fn as_built(task: Task) -> Task {
    if Unplaced::of(task.scenario()).is_some() { task.on(task.scenario().as_built()) } else { task }
}

/// The task as it is, unless it has an outage. Then the topology is the plan's, and only the setpoints are left to choose.
pub fn restored(task: Task, observer: &dyn Observer) -> Result<Task> {
    let Some(labels) = &task.config.outage else { return Ok(task) };
    if task.config.prove || task.config.algorithm == Algorithm::Exhaustive {
        let message = "--outage has a search of its own, whose result says whether it is proven; leave out --prove and --algorithm exhaustive";
        return Err(Error::input(message));
    }
    let (faulted, task) = (faulted_branches(task.model.network(), labels, "--outage")?, as_built(task.clone()));
    let (start, watch) = (Instant::now(), Watch::over(observer).within(task.config.time_limit).share(0.5));
    with_threads(task.config.threads, || {
        let mut found = super::plans(&task, std::slice::from_ref(&faulted), &watch)?;
        if let Ending::Failed(error) = found.ending {
            return Err(error);
        }
        let plan = Arc::unwrap_or_clone(found.plans.remove(0).expect("the first outage always gets a plan"));
        let live = task.on_part(task.scenario().after_outage(&faulted, &plan.open)?)?;
        let mut schedule = Schedule::uncontrolled(live.scenario(), task.config.case);
        if let Some(setpoints) = &plan.setpoints {
            copy_setpoints((task.scenario(), setpoints), (live.scenario(), &mut schedule.setpoints));
        }
        let live = if plan.violation.is_some() { allowing(live, &schedule) } else { live };
        let (whole, seconds) = (task.model.scenario.clone(), start.elapsed().as_secs_f64());
        let restoration = Restoration { whole, plan, schedule, flows: found.flows, seconds };
        Ok(Task { restoration: Some(restoration.into()), custom: task.custom.clone(), ..live })
    })
}

/// The task with each limit that `schedule` violates moved out to where that has it, so that no search makes it worse.
fn allowing(task: Task, Schedule { topologies, setpoints }: &Schedule) -> Task {
    let (model, steps) = (&task.model, task.model.steps());
    let allowed = Solver::new(model).solve_steps((topologies, setpoints), 0..steps, |_, solved| Allowance::of(solved));
    let limits = &model.limits;
    let limits =
        limits.with_ranges(steps, |step, own| allowed[step].widened(limits.index(own), limits.range(step, own)));
    Task { model: model.within(limits), ..task }
}
