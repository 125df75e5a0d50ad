//! Runs of `gpu-resident`, many to a wave. While the device has one lane's wave, the cores refine the other's answers.

use std::iter::Peekable;
use std::sync::Mutex;

use rayon::prelude::*;

use super::Machine;
use super::cores::side_by_side;
use super::recorder::{EngineCache, Recorder, contained, lock};
use crate::error::Result;
use crate::search::{Ending, Engine, Observer, Searched, Task};
use crate::solve::conclude_on_cpu;
use crate::study::store::Figures;
use crate::threads::thread_pool;

/// Does the `count` runs of `queue`.
pub fn run(
    recorder: &Recorder,
    queue: impl Iterator<Item = usize> + Send,
    count: usize,
    machine: &Machine,
) -> Result<()> {
    if count == 0 {
        return Ok(());
    }
    let (pool, queue) = (thread_pool(Some(machine.threads))?, Mutex::new(queue.peekable()));
    side_by_side(machine.lanes(), |lane| {
        let (mut engines, task_of) = (EngineCache::default(), |run| machine.task(recorder.grid(), run, lane));
        while let Some(first) = recorder.take(&queue) {
            let (task, mut runs) = (task_of(first), vec![first]);
            let room = pool.install(|| engines.with(&task, recorder, |engine| room(engine, &task)));
            match room {
                Ok(Some(room)) => {
                    runs.extend(take_like(&queue, &task, task_of, room.min(count.div_ceil(machine.lanes())) - 1))
                }
                Ok(None) => {
                    pool.install(|| recorder.solve(first, &task, &mut engines));
                    continue;
                }
                Err(_) => runs.extend(take_like(&queue, &task, task_of, count)),
            }
            let tasks: Vec<Task> = runs.iter().map(|&run| task_of(run)).collect();
            match room.and_then(|_| engines.with(&task, recorder, |engine| search(engine, &tasks, recorder))) {
                Ok(searched) => pool.install(|| {
                    (runs, tasks, searched).into_par_iter().for_each(|(run, task, searched)| {
                        recorder.record(run, contained(|| Figures::of(&conclude_on_cpu(&task, searched, recorder))));
                    });
                }),
                Err(error) => runs.into_iter().for_each(|run| recorder.record(run, Err(error.clone()))),
            }
        }
        Ok(())
    })
}

/// The runs that a wave holds, or `None` where the algorithm has no pack.
fn room(engine: &Engine, task: &Task) -> Result<Option<usize>> {
    matches!(engine, Engine::Resident(_)).then(|| engine.most_runs(task)).transpose()
}

/// Up to `most` of the next runs, while they can go in one wave with `first` and take as long.
fn take_like(
    queue: &Mutex<Peekable<impl Iterator<Item = usize>>>,
    first: &Task,
    task_of: impl Fn(usize) -> Task,
    most: usize,
) -> Vec<usize> {
    let size = |task: &Task| (task.config.population, task.config.iterations);
    let is_like = |task: Task| task.shares_stages_with(first) && size(&task) == size(first);
    let mut queue = lock(queue);
    std::iter::from_fn(|| queue.next_if(|&run| is_like(task_of(run)))).take(most).collect()
}

/// A fault of the device is the failure of the whole wave.
fn search(engine: &mut Engine, tasks: &[Task], observer: &dyn Observer) -> Result<Vec<Searched>> {
    let (searched, _) = engine.search(tasks, observer)?;
    if let Ending::Failed(error) = &searched[0].ending { Err(error.clone()) } else { Ok(searched) }
}
