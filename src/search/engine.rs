//! What a task's runs go on, and the trial by which `auto` chooses it.

use std::time::Instant;

use rayon::prelude::*;

use super::resident::Resident;
use super::{Deadline, Ending, Observer, Run, Searched, Task};
use crate::error::Result;
use crate::flow::{Adapter, Backend, Evaluator, SHORT_JOB_SECONDS, SimdEvaluator, TRIAL_SECONDS, Timing, hardware_for};
use crate::flow::{open_gpu, with_fallback};

/// A wave takes no more runs once it has this many flows, which fill the largest GPU,
const WAVE_FLOWS: usize = 1 << 20;
/// or this many flows times nodes, which bounds the genes that it holds,
const WAVE_NODES: usize = 1 << 27;
/// or this many runs, which are what a kill would lose.
const WAVE_RUNS: usize = 1024;

pub enum Engine {
    /// The host moves the wolves, and this solves their flows.
    Host(Box<dyn Evaluator>),
    Resident(Box<Resident>),
}

impl Engine {
    /// The engine of `task`'s backend, for so many runs like it. An algorithm with no population has nothing to keep on
    /// a device but its flows.
    pub fn open(task: &Task, runs: usize) -> Result<Self> {
        let flows = task.budget().saturating_mul(runs as u64);
        match task.config.backend {
            _ if task.config.algorithm.optimizer().is_none() => task.open_evaluator().map(Self::Host),
            Backend::GpuResident => Self::resident(Adapter::find(task.config.adapter.as_deref())?, task),
            Backend::Auto => match hardware_for(task.config.adapter.as_deref(), &task.model, flows)? {
                Some(adapter) => Self::fastest(adapter, task, runs),
                None => Ok(Self::cpu(task)),
            },
            _ => task.open_evaluator().map(Self::Host),
        }
    }

    /// Whether [`Self::open`] may need an adapter for one run.
    pub fn may_compile(task: &Task) -> Result<bool> {
        Ok(match task.config.backend {
            Backend::Auto => hardware_for(task.config.adapter.as_deref(), &task.model, task.budget())?.is_some(),
            backend => backend.needs_adapter(),
        })
    }

    pub fn cpu(task: &Task) -> Self {
        Self::Host(Box::new(SimdEvaluator::new(task.model.clone())))
    }

    pub fn resident(adapter: &Adapter, task: &Task) -> Result<Self> {
        Resident::open(adapter, task).map(|resident| Self::Resident(resident.into()))
    }

    /// Times the start of the real job on the CPU, and on the adapter if the CPU would take long.
    pub(super) fn fastest(adapter: &Adapter, task: &Task, runs: usize) -> Result<Self> {
        let side_by_side = (0..runs.min(rayon::current_num_threads())).into_par_iter();
        let cpu_rate: f64 = side_by_side.map(|_| Self::cpu(task).trial(task, 1)).sum::<Result<f64>>()?;
        if task.budget() as f64 * runs as f64 / cpu_rate < SHORT_JOB_SECONDS {
            return Ok(Self::cpu(task));
        }
        let timed = |mut engine: Self| engine.trial(task, runs).map(|rate| (engine, rate));
        let on_adapter = Self::resident(adapter, task)
            .and_then(timed)
            .or_else(|_| open_gpu(adapter, &task.model, task.budget()).map(Self::Host).and_then(timed));
        Ok(match on_adapter {
            Ok((_, rate)) if rate <= cpu_rate => Self::cpu(task),
            Ok((Self::Host(gpu), _)) => Self::Host(with_fallback(Ok(gpu), &task.model)),
            Ok((resident, _)) => resident,
            Err(error) => Self::Host(with_fallback(Err(error), &task.model)),
        })
    }

    /// Flows a second over the first iterations of up to `runs` runs.
    fn trial(&mut self, task: &Task, runs: usize) -> Result<f64> {
        let (tasks, start) = (vec![task.clone(); self.most_runs(task)?.min(runs)], Instant::now());
        let (searched, _) = self.search(&tasks, &Deadline::after(TRIAL_SECONDS, 2))?;
        if let Ending::Failed(error) = &searched[0].ending {
            return Err(error.clone());
        }
        Ok(searched.iter().map(|run| run.flows).sum::<u64>() as f64 / start.elapsed().as_secs_f64())
    }

    /// How many runs like `task` it does best at a time.
    pub fn most_runs(&self, task: &Task) -> Result<usize> {
        let Self::Resident(resident) = self else { return Ok(1) };
        let flows = WAVE_FLOWS.min(WAVE_NODES / task.model.network().nodes.len());
        Ok(flows.div_ceil(task.batch_flows()).min(WAVE_RUNS).min(resident.most_runs(task)?))
    }

    /// Does `tasks`, whose algorithm has a population, and says what that cost the host.
    pub fn search(&mut self, tasks: &[Task], observer: &dyn Observer) -> Result<(Vec<Searched>, Timing)> {
        let evaluator = match self {
            Self::Resident(resident) => return resident.search(tasks, observer),
            Self::Host(evaluator) => evaluator,
        };
        evaluator.take_timing();
        let drive = |task| Run::new(task)?.expect("it has a population").drive(evaluator.as_mut(), observer);
        let searched: Vec<Searched> = tasks.iter().map(drive).collect::<Result<_>>()?;
        let timing = evaluator.take_timing().map(|(_, timing)| timing).unwrap_or_default();
        let host = searched.iter().map(|run| run.seconds).sum::<f64>() - timing.kernel;
        Ok((searched, Timing { host, transfer: 0.0, ..timing }))
    }

    /// Never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        if let Self::Host(evaluator) = self { evaluator.backend() } else { Backend::GpuResident }
    }

    /// Says that `auto` gave up a GPU, and why.
    pub fn warning(&self) -> Option<String> {
        if let Self::Host(evaluator) = self { evaluator.warning() } else { None }
    }
}
