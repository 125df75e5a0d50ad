//! Runs on a GPU, many to a dispatch.
//!
//! One pack is too small to fill a device, so a *lane* joins the packs of many runs into one batch. A schedule's
//! costs do not depend on the rest of its batch, so each run goes exactly as it would alone.

use std::sync::Mutex;
use std::time::Instant;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::Machine;
use super::cores::side_by_side;
use super::recorder::{EngineCache, Recorder, contained, lock};
use crate::error::Result;
use crate::flow::{Batch, StepCost};
use crate::search::{Observer, Run, Searched, Task};
use crate::solve::conclude;
use crate::study::store::Figures;
use crate::threads::thread_pool;

/// A lane takes no more runs once its batch has this many flows,
const BATCH_FLOWS: usize = 1 << 18;
/// or this many flows times nodes, which bounds the genes that it holds,
const BATCH_NODES: usize = 1 << 25;
/// or this many runs, which are what a kill would lose.
const BATCH_RUNS: usize = 1024;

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
    let pool = thread_pool(Some(machine.threads))?;
    let (queue, most_runs) = (Mutex::new(queue), count.div_ceil(machine.lanes()).min(BATCH_RUNS));
    side_by_side(machine.lanes(), |number| {
        let mut lane = Lane {
            recorder,
            pool: &pool,
            machine,
            number,
            engines: Mutex::default(),
            members: Vec::new(),
            costs: Vec::new(),
        };
        let mut next = recorder.take(&queue);
        while !recorder.should_stop() && (next.is_some() || !lane.members.is_empty()) {
            while let Some(run) = next.filter(|&run| lane.members.len() < most_runs && lane.has_room_for(run)) {
                lane.admit(run);
                next = if lane.members.len() < most_runs { recorder.take(&queue) } else { None };
            }
            lane.advance();
            next = next.or_else(|| if lane.members.len() < most_runs { recorder.take(&queue) } else { None });
        }
        Ok(())
    })
}

struct Lane<'a> {
    recorder: &'a Recorder<'a>,
    /// All the host's work is done here, so that the study keeps to its threads.
    pool: &'a ThreadPool,
    machine: &'a Machine,
    number: usize,
    /// Those that are not in use. Runs that end together are refined together, each with one of its own.
    engines: Mutex<Vec<EngineCache>>,
    members: Vec<Member>,
    costs: Vec<StepCost>,
}

struct Member {
    run: usize,
    task: Task,
    search: Run,
    /// Its share of the lane's time, by flows.
    seconds: f64,
}

impl Member {
    fn flows(&self) -> usize {
        self.task.batch_flows()
    }
}

impl Lane<'_> {
    fn task(&self, run: usize) -> Task {
        self.machine.task(self.recorder.grid(), run, self.number)
    }

    /// Does `work` on the pool, with an engine that nothing else is using.
    fn lend<T: Send>(&self, work: impl FnOnce(&mut EngineCache) -> T + Send) -> T {
        let mut engines = lock(&self.engines).pop().unwrap_or_default();
        let outcome = self.pool.install(|| work(&mut engines));
        lock(&self.engines).push(engines);
        outcome
    }

    fn flows(&self) -> usize {
        self.members.iter().map(Member::flows).sum()
    }

    fn has_room_for(&self, run: usize) -> bool {
        let task = &self.task(run);
        self.members.first().is_none_or(|first| {
            let most_flows = BATCH_FLOWS.min(BATCH_NODES / task.model.network().nodes.len());
            first.task.shares_evaluator_with(task) && first.task.layout == task.layout && self.flows() < most_flows
        })
    }

    fn admit(&mut self, run: usize) {
        let task = self.task(run);
        match contained(|| Run::new(&task)) {
            Ok(Some(search)) => self.members.push(Member { run, task, search, seconds: 0.0 }),
            // It has no pack, and makes large batches of its own.
            Ok(None) => self.lend(|engines| self.recorder.solve(run, &task, engines)),
            Err(error) => self.recorder.record(run, Err(error)),
        }
    }

    /// One iteration of every run. Those that end with it are recorded and leave.
    fn advance(&mut self) {
        let per_flow = match contained(|| self.iterate()) {
            Ok(seconds) => seconds / self.flows() as f64,
            Err(error) => {
                return self.members.drain(..).for_each(|member| self.recorder.record(member.run, Err(error.clone())));
            }
        };
        self.members.iter_mut().for_each(|member| member.seconds += per_flow * member.flows() as f64);
        let ended: Vec<Member> = self.members.extract_if(.., |member| member.search.ending().is_some()).collect();
        let finish = |Member { run, task, search, seconds }: Member| {
            let searched = Searched { seconds, ..search.searched(search.ending().expect("it has ended")) };
            let figures = self.lend(|engines| {
                engines.with_evaluator(&task, self.recorder, |evaluator| {
                    Figures::of(&conclude(&task, searched, evaluator, self.recorder))
                })
            });
            self.recorder.record(run, figures);
        };
        self.pool.install(|| ended.into_par_iter().for_each(finish));
    }

    /// Returns the seconds that it took, without those for opening the device and compiling.
    fn iterate(&mut self) -> Result<f64> {
        let Some(task) = self.members.first().map(|first| first.task.clone()) else { return Ok(0.0) };
        self.lend(|engines| engines.with_evaluator(&task, self.recorder, |_| Ok(())))?;
        let start = Instant::now();
        let (flows, pool, mut costs) = (self.flows(), self.pool, std::mem::take(&mut self.costs));
        let packs: Vec<&[u32]> = pool.install(|| {
            self.members.par_iter_mut().map(|member| Ok(&member.search.ask()?.words[..])).collect::<Result<_>>()
        })?;
        let batch = Batch { layout: task.layout.clone(), words: packs.concat() };
        costs.resize(flows, StepCost::default());
        self.lend(|engines| {
            engines.with_evaluator(&task, self.recorder, |evaluator| evaluator.evaluate(&batch, &mut costs))
        })?;
        let mut rest = &costs[..];
        let shares: Vec<&[StepCost]> =
            self.members.iter().filter_map(|member| rest.split_off(..member.flows())).collect();
        pool.install(|| self.members.par_iter_mut().zip(shares).for_each(|(member, costs)| member.search.tell(costs)));
        self.costs = costs;
        Ok(start.elapsed().as_secs_f64())
    }
}
