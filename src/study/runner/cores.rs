//! Runs on the CPU, side by side.
//!
//! Each worker has a pool of its own. In a common pool, a thread that waits inside one run would steal the start of
//! another, and both their times would be wrong.

use std::sync::Mutex;
use std::thread;

use super::Machine;
use super::recorder::{EngineCache, Recorder};
use crate::error::{Error, Result};
use crate::flow::Backend;
use crate::threads::with_threads;

/// With fewer runs than this for each core, a last round that leaves cores idle would show in the study's time.
const FEW_ROUNDS: usize = 5;

/// Does the `count` runs of `queue`.
pub fn run(
    recorder: &Recorder,
    mut queue: impl Iterator<Item = usize> + Send,
    count: usize,
    threads: usize,
) -> Result<()> {
    let last_round = if count < FEW_ROUNDS * threads { count % threads } else { 0 };
    for runs in [count - last_round, last_round] {
        let (queue, workers) = (Mutex::new(queue.by_ref().take(runs)), runs.min(threads));
        side_by_side(workers, |worker| {
            with_threads(Some(threads / workers + usize::from(worker < threads % workers)), || {
                let mut engines = EngineCache::default();
                while let Some(run) = recorder.take(&queue) {
                    recorder.solve(run, &recorder.grid().task(run), &mut engines);
                }
                Ok(())
            })
        })?;
    }
    Ok(())
}

/// Does one run at a time, each on the threads that its cell sets.
pub fn run_alone(recorder: &Recorder, queue: impl Iterator<Item = usize>, machine: &Machine) -> Result<()> {
    let (queue, mut engines) = (Mutex::new(queue), EngineCache::default());
    while let Some(run) = recorder.take(&queue) {
        let task = machine.task(recorder.grid(), run, 0);
        // A user's algorithm gets the one core that each of its rivals has, so that their times compare.
        let is_rival = task.custom.is_some() && task.config.backend != Backend::Gpu;
        with_threads(task.config.threads.or(Some(if is_rival { 1 } else { machine.threads })), || {
            recorder.solve(run, &task, &mut engines);
            Ok(())
        })?;
    }
    Ok(())
}

/// Calls `work` on each of `workers` new threads.
pub fn side_by_side(workers: usize, work: impl Fn(usize) -> Result<()> + Sync) -> Result<()> {
    thread::scope(|scope| {
        let work = &work;
        let start = |worker| thread::Builder::new().spawn_scoped(scope, move || work(worker));
        (0..workers).map(start).collect::<Vec<_>>().into_iter().try_for_each(|started| {
            let fault = |error| Error::run(format!("cannot start the threads: {error}; lower --threads"));
            started.map_err(fault)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}
