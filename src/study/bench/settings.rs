//! What a benchmark is to measure.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::{STEADY_REPEATS, batches};
use crate::error::{Error, Result};
use crate::flow::{Adapter, Backend, why_none};
use crate::problem::{Case, Choice, Defaults, Limits, Scenario, Switching};
use crate::search::{Algorithm, Config, Settings, Task};

const DEFAULT_POPULATIONS: [usize; 4] = [10, 100, 1000, 10_000];
/// Default populations past this many nodes times flows are left out, so that a large feeder stays quick.
const DEFAULT_MAX_WORK: usize = 40_000_000;
const MAX_SECONDS: f64 = 3600.0;
const MAX_REPEATS: usize = 10_000;

/// The flags of `gridwolf bench`. Any of those from `algorithm` on implies `search`, and so does `gpu-resident`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BenchSettings {
    /// The backends to measure. Empty for all.
    pub backend: Vec<Backend>,
    /// The adapters to measure, each by its number or a part of its name. Empty for all.
    pub adapter: Vec<String>,
    /// The sizes of the pack. Empty for a range that suits each feeder.
    pub population: Vec<usize>,
    /// How often the topology changes.
    pub switching: Option<Switching>,
    /// The least time for each backend at each population.
    pub seconds: f64,
    /// The least number of batches or runs in that time.
    pub repeats: usize,
    /// CPU threads. Without it there is one for each core.
    pub threads: Option<usize>,
    /// Picks the random schedules, and is the seed of the first run.
    pub seed: u64,
    /// Whether a saved report also has the largest batch and its costs, for another solver to repeat.
    pub workload: bool,
    /// Whether whole searches are timed, in place of batches of power flows.
    pub search: bool,
    /// How a search moves.
    pub algorithm: Option<Algorithm>,
    /// The iterations of each run.
    pub iterations: Option<usize>,
    /// Which decisions are open.
    pub case: Option<Case>,
    /// What voltage bands and ratings mean to a search. Without it they are ignored, since wolves alone seldom keep them.
    pub limits: Option<Limits>,
    /// The objective that runs are to reach.
    pub target: Option<f64>,
    /// The same, as a share above each feeder's refined answer.
    pub target_gap: Option<f64>,
}

impl Default for BenchSettings {
    fn default() -> Self {
        Self {
            backend: Vec::new(),
            adapter: Vec::new(),
            population: Vec::new(),
            switching: None,
            seconds: 0.4,
            repeats: STEADY_REPEATS,
            threads: None,
            seed: 1,
            workload: false,
            search: false,
            algorithm: None,
            iterations: None,
            case: None,
            limits: None,
            target: None,
            target_gap: None,
        }
    }
}

impl BenchSettings {
    /// `gpu-resident` keeps a whole search on the device, so it has no batch of flows to time.
    pub(crate) fn times_searches(&self) -> bool {
        let is_shaped = self.algorithm.is_some() || self.case.is_some() || self.limits.is_some();
        self.search || self.backend.contains(&Backend::GpuResident) || is_shaped || self.wants_whole_runs()
    }

    /// Whether the length or the outcome of the runs was asked for, so that none may be cut short.
    pub(super) fn wants_whole_runs(&self) -> bool {
        self.iterations.is_some() || self.target.or(self.target_gap).is_some()
    }

    /// Checks the settings, and gives a task for each scenario.
    pub(crate) fn tasks(&self, scenarios: &[Arc<Scenario>]) -> Result<Vec<Task>> {
        if let Some(fault) = self.fault(scenarios.len()) {
            return Err(Error::input(fault));
        }
        let Self { switching, threads, algorithm, iterations, case, limits, .. } = *self;
        let limits = limits.or(self.times_searches().then_some(Limits::Ignore));
        let settings = Settings {
            switching,
            threads,
            algorithm,
            iterations,
            case,
            limits,
            no_refine: true,
            ..Settings::default()
        };
        for &population in &self.population {
            Config::new(&Settings { population: Some(population), ..Settings::default() }, &Defaults::default())?;
        }
        let task = if self.times_searches() { Task::new } else { batches::task };
        scenarios.iter().map(|scenario| task(scenario.clone(), &settings)).collect()
    }

    fn fault(&self, feeders: usize) -> Option<String> {
        let Self { seconds, repeats, .. } = self;
        Some(if feeders == 0 {
            "there is no feeder to measure; give at least one".into()
        } else if !(0.0..=MAX_SECONDS).contains(seconds) {
            format!("--seconds is {seconds}; give a number from 0 to {MAX_SECONDS}")
        } else if !(1..=MAX_REPEATS).contains(repeats) {
            format!("--repeats is {repeats}; give a number from 1 to {MAX_REPEATS}")
        } else if self.workload && self.times_searches() {
            "whole searches, as on gpu-resident, have no --workload; time batches on cpu or gpu".into()
        } else if self.workload && feeders > 1 {
            "--workload is that of one feeder; give only one".into()
        } else if self.target.is_some() && (self.target_gap.is_some() || feeders > 1) {
            "--target is the objective of one feeder; give --target-gap alone, or one feeder".into()
        } else if let Some(target) = self.target.filter(|target| !target.is_finite()) {
            format!("--target is {target}; give a finite number")
        } else if let Some(gap) = self.target_gap.filter(|gap| !(0.0..f64::INFINITY).contains(gap)) {
            format!("--target-gap is {gap}; give a share from 0 up, such as 0.01 for 1 %")
        } else {
            let algorithm = self.algorithm.filter(|&algorithm| algorithm == Algorithm::Exhaustive)?;
            format!("--algorithm {} has no population to measure; time it with `gridwolf solve`", algorithm.word())
        })
    }

    /// In rising order, and never none.
    pub(super) fn populations(&self, task: &Task) -> Vec<usize> {
        let mut populations = self.population.clone();
        if populations.is_empty() {
            let is_quick = |wolves: &usize| wolves * task.model.node_flows() <= DEFAULT_MAX_WORK;
            populations.push(DEFAULT_POPULATIONS[0]);
            populations.extend(DEFAULT_POPULATIONS.into_iter().filter(is_quick));
        }
        populations.sort_unstable();
        populations.dedup();
        populations
    }

    pub(super) fn wants(&self, backend: Backend) -> bool {
        self.backend.is_empty() || self.backend.contains(&Backend::Auto) || self.backend.contains(&backend)
    }

    /// Whether a GPU was asked for by name.
    pub(super) fn requires_gpu(&self) -> bool {
        self.backend.iter().any(|backend| backend.needs_adapter())
    }

    /// The adapters to measure, a note if there is none, and the time that it took to find them.
    pub(super) fn adapters(&self) -> Result<(Vec<&'static Adapter>, Vec<String>, Duration)> {
        if !self.wants(Backend::Gpu) && !self.wants(Backend::GpuResident) {
            return Ok(Default::default());
        }
        let clock = Instant::now();
        // This also refuses a process that was forked after it had used a GPU.
        let first = Adapter::find(self.adapter.first().map(String::as_str));
        let mut adapters: Vec<&Adapter> = match (&self.adapter[..], first) {
            ([], Err(_)) if !self.requires_gpu() && Adapter::all().is_empty() => {
                return Ok((Vec::new(), vec![format!("no GPU adapter was found. {}", why_none())], Duration::ZERO));
            }
            ([], first) => first.map(|_| Adapter::all().iter().collect())?,
            (wanted, _) => wanted.iter().map(|wanted| Adapter::find(Some(wanted))).collect::<Result<_>>()?,
        };
        adapters.sort_by_key(|adapter| adapter.number);
        adapters.dedup_by_key(|adapter| adapter.number);
        Ok((adapters, Vec::new(), clock.elapsed()))
    }
}
