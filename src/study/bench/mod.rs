//! Flows a second on every backend and adapter, over a range of populations and feeders.
//!
//! [`batches`] times power flows alone, and [`searches`] whole runs. Both give a [`Bench`], whose rows are compared
//! with those of `cpu` in the same way.

pub mod batches;
pub mod searches;
mod settings;
#[cfg(test)]
pub mod tests;

use serde::Serialize;

pub use self::settings::BenchSettings;
use super::store::Hardware;
use crate::error::{Error, Result};
use crate::flow::{Adapter, Backend, TOLERANCE_PU, instruction_set};
use crate::problem::Switching;
use crate::search::{Observer, Progress, Task};

/// A rate is trusted if its 10th and 90th percentiles are on average within this share of its median,
pub const STEADY_SPREAD: f64 = 0.1;
/// over at least this many repeats.
pub const STEADY_REPEATS: usize = 3;

/// The document that `bench --json` prints. `Detail` is what only one kind of benchmark measures.
#[derive(Debug, Clone, Serialize)]
pub struct Bench<Detail> {
    format: u32,
    version: &'static str,
    /// Repeats the first of `feeders`.
    #[serde(flatten)]
    first: Feeder,
    threads: usize,
    pub tolerance_pu: f64,
    pub machine: Machine,
    pub feeders: Vec<Feeder>,
    /// Feeder by feeder and contender by contender, each by rising population.
    pub results: Vec<Measurement<Detail>>,
    /// One for each feeder and each backend on an adapter, where `cpu` was measured too.
    pub break_even: Vec<BreakEven>,
    /// What could not be measured, and why.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub is_interrupted: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct Machine {
    pub cpu: String,
    pub instruction_set: String,
    /// Those that were used, of so many `cores`.
    pub threads: usize,
    pub cores: usize,
    pub os: String,
    /// Those that were to be measured.
    pub adapters: Vec<&'static Adapter>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Feeder {
    pub scenario: String,
    pub buses: usize,
    pub steps: usize,
    pub switching: Switching,
}

/// A backend on a device, with one of its kernels.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Contender {
    pub backend: Backend,
    /// The instruction set or the adapter.
    pub device: String,
    /// Whether the adapter runs shaders on the CPU, in which case its figures are not a GPU's.
    pub software: bool,
    /// The shader, where batches are timed: `specialised`, `cooperative` or `general`.
    pub kernel: Option<&'static str>,
    /// Whether a run on this backend and adapter gets this kernel. The others are timed only for comparison.
    pub chosen: bool,
}

/// One contender on one feeder at one population.
#[derive(Debug, Clone, Serialize)]
pub struct Measurement<Detail> {
    /// Its place in [`Bench::feeders`], and that feeder's name.
    pub feeder: usize,
    pub scenario: String,
    #[serde(flatten)]
    pub contender: Contender,
    pub population: usize,
    #[serde(flatten)]
    pub rate: Rate,
    /// Against `cpu` on the same feeder at the same population.
    #[serde(flatten)]
    pub speed_up: Option<SpeedUp>,
    /// Finding and opening the device, compiling, and the check against the reference.
    pub startup_seconds: f64,
    #[serde(flatten)]
    pub detail: Detail,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Rate {
    /// The median over the repeats, and the 10th and 90th percentiles.
    pub flows_per_second: f64,
    pub flows_per_second_low: f64,
    pub flows_per_second_high: f64,
    pub repeats: usize,
    /// Whether the repeats agree well enough to be trusted.
    pub steady: bool,
}

/// The ratio of two medians, and the least and the most that the percentiles allow.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct SpeedUp {
    pub speed_up: f64,
    pub speed_up_low: f64,
    pub speed_up_high: f64,
}

/// Where an adapter starts to beat the CPU.
#[derive(Debug, Clone, Serialize)]
pub struct BreakEven {
    pub feeder: usize,
    pub scenario: String,
    #[serde(flatten)]
    pub contender: Contender,
    pub population: Option<usize>,
}

impl Rate {
    fn of(flows_per_second: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted = Vec::from_iter(flows_per_second);
        sorted.sort_by(f64::total_cmp);
        let [low, median, high] = [0.1, 0.5, 0.9].map(|share| super::quantile(&sorted, share));
        let rate = Self {
            flows_per_second: median,
            flows_per_second_low: low,
            flows_per_second_high: high,
            repeats: sorted.len(),
            steady: false,
        };
        Self { steady: rate.repeats >= STEADY_REPEATS && rate.spread() <= STEADY_SPREAD, ..rate }
    }

    /// Half the distance between the percentiles, as a share of the median.
    pub fn spread(&self) -> f64 {
        0.5 * (self.flows_per_second_high - self.flows_per_second_low) / self.flows_per_second
    }

    fn over(&self, other: &Self) -> SpeedUp {
        SpeedUp {
            speed_up: self.flows_per_second / other.flows_per_second,
            speed_up_low: self.flows_per_second_low / other.flows_per_second_high,
            speed_up_high: self.flows_per_second_high / other.flows_per_second_low,
        }
    }
}

impl Contender {
    /// Whether the two are one line in a plot, though feeders may give them other kernels.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.backend, &self.device, self.chosen) == (other.backend, &other.device, other.chosen)
            && (self.chosen || self.kernel == other.kernel)
    }
}

impl<Detail> Bench<Detail> {
    /// With no results yet. There is at least one task.
    fn new(tasks: &[Task], adapters: Vec<&'static Adapter>, notes: Vec<String>) -> Self {
        let feeder = |task: &Task| Feeder {
            scenario: task.scenario().name.clone(),
            buses: task.scenario().network.spec.buses.len(),
            steps: task.scenario().steps(),
            switching: task.config.switching,
        };
        let Hardware { cpu, cores, system, device, .. } = Hardware::here(&instruction_set());
        let threads = rayon::current_num_threads();
        Self {
            format: crate::FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            first: feeder(&tasks[0]),
            threads,
            tolerance_pu: TOLERANCE_PU,
            machine: Machine { cpu, instruction_set: device, threads, cores, os: system, adapters },
            feeders: tasks.iter().map(feeder).collect(),
            results: Vec::new(),
            break_even: Vec::new(),
            notes,
            is_interrupted: false,
        }
    }

    /// Tells the observer that the next of about so many `rows` of `feeder` begins.
    fn show_progress(&self, feeder: usize, rows: usize, observer: &dyn Observer) {
        let done = feeder * rows + self.results.iter().filter(|row| row.feeder == feeder).count();
        let total = (self.feeders.len() * rows) as u64;
        observer.progress(Progress { stage: "measuring", done: done as u64, total, objective: None });
    }

    /// Notes what could not be measured on `feeder`.
    fn note(&mut self, feeder: usize, error: Error) {
        let error = if self.feeders.len() > 1 { error.at(&self.feeders[feeder].scenario) } else { error };
        self.notes.push(error.to_string());
        self.notes.dedup();
    }

    /// Compares every row with `cpu`. It is an error if a GPU was asked for by name and none could be measured.
    fn finish(mut self, settings: &BenchSettings, observer: &dyn Observer) -> Result<Self> {
        self.is_interrupted = observer.should_stop();
        let has_adapter = self.results.iter().any(|row| row.contender.backend.needs_adapter());
        if settings.requires_gpu() && !has_adapter && !self.is_interrupted {
            return Err(Error::run(self.notes.join("; ")));
        }
        let on_cpu = self.results.iter().filter(|row| row.contender.backend == Backend::Cpu);
        let on_cpu: Vec<_> = on_cpu.map(|row| ((row.feeder, row.population), row.rate)).collect();
        for row in self.results.iter_mut().filter(|row| row.contender.backend != Backend::Cpu) {
            let cpu = on_cpu.iter().find(|(place, _)| *place == (row.feeder, row.population));
            row.speed_up = cpu.map(|(_, cpu)| row.rate.over(cpu));
        }
        let point = |rows: &[Measurement<Detail>]| BreakEven {
            feeder: rows[0].feeder,
            scenario: rows[0].scenario.clone(),
            contender: rows[0].contender.clone(),
            population: break_even(rows),
        };
        self.break_even = self.rivals().map(point).collect();
        Ok(self)
    }

    /// The rows of each contender on each feeder.
    pub fn series(&self) -> impl Iterator<Item = &[Measurement<Detail>]> {
        self.results.chunk_by(|a, b| (a.feeder, &a.contender) == (b.feeder, &b.contender))
    }

    /// Those of them that a run on an adapter gets, and that `cpu` can be compared with.
    pub fn rivals(&self) -> impl Iterator<Item = &[Measurement<Detail>]> {
        self.series().filter(|rows| {
            rows[0].contender.backend.needs_adapter() && rows[0].contender.chosen && rows[0].speed_up.is_some()
        })
    }
}

/// The least population from which a contender beats `cpu` at every larger one, by more than the spreads of the two.
pub fn break_even<Detail>(rows: &[Measurement<Detail>]) -> Option<usize> {
    let wins = |row: &&Measurement<Detail>| row.speed_up.is_some_and(|ratio| ratio.speed_up_low > 1.0);
    rows.iter().rev().take_while(wins).last().map(|row| row.population)
}
