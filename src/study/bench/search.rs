//! Whole searches on every backend and adapter, with no refinement: how fast they go, and what they cost the host.

use std::slice;
use std::time::Instant;

use serde::Serialize;

use super::{BenchSettings, Heading};
use crate::error::{Error, Result};
use crate::flow::{Adapter, Backend, Timing, instruction_set};
use crate::search::{Config, Deadline, Ending, Observer, Progress, Settings, Task};
use crate::solve::open_engine;

/// A run's start and end would weigh too much in the figures of fewer iterations than this.
const LEAST_ITERATIONS: u64 = 32;

/// The document that `bench --search --json` prints.
#[derive(Debug, Clone, Serialize)]
pub struct SearchBench {
    #[serde(flatten)]
    pub heading: Heading,
    /// Backend by backend and adapter by adapter, each by rising population.
    pub results: Vec<SearchMeasurement>,
    /// What could not be measured, and why.
    pub notes: Vec<String>,
}

/// EGWO on one backend at one population.
#[derive(Debug, Clone, Serialize)]
pub struct SearchMeasurement {
    pub backend: Backend,
    pub device: String,
    /// Whether the adapter runs shaders on the CPU, in which case these are not a GPU's figures.
    pub software: bool,
    pub population: usize,
    /// How many were timed, over all runs.
    pub iterations: usize,
    /// Opening the device, compiling, and the self-check. No other figure includes it.
    pub startup_seconds: f64,
    pub wolf_iterations_per_second: f64,
    /// Outside the waits for a device.
    pub host_seconds_per_iteration: f64,
    pub bytes_up_per_iteration: f64,
    pub bytes_down_per_iteration: f64,
    pub submissions_per_iteration: f64,
    /// The share of a warp's sweeps in which a flow is done and waits for a slower one. Only `gpu` can count it.
    pub idle_share: Option<f64>,
}

/// Measures on the current threads.
pub fn run(task: &Task, settings: &BenchSettings, observer: &dyn Observer) -> Result<SearchBench> {
    let (scenario, populations, mut notes) = (task.scenario(), settings.populations(task), Vec::new());
    let adapters = settings.adapters(&mut notes)?;
    let on_adapters =
        adapters.iter().flat_map(|&adapter| [Backend::Gpu, Backend::GpuResident].map(|gpu| (gpu, Some(adapter))));
    // The reference is too slow to be worth a place unless it is asked for.
    let reference = settings.backends.contains(&Backend::Reference).then_some((Backend::Reference, None));
    let contenders: Vec<(Backend, Option<&Adapter>)> = reference
        .into_iter()
        .chain([(Backend::Cpu, None)])
        .chain(on_adapters)
        .filter(|&(backend, _)| settings.wants(backend))
        .collect();

    let (total, mut results) = ((contenders.len() * populations.len()) as u64, Vec::new());
    for (backend, adapter) in contenders {
        for &population in populations.iter().take_while(|_| !observer.should_stop()) {
            observer.progress(Progress { stage: "measuring", done: results.len() as u64, total, objective: None });
            let asked = Settings {
                backend: Some(backend),
                adapter: adapter.map(|adapter| adapter.number.to_string()),
                population: Some(population),
                switching: Some(settings.switching),
                seed: Some(settings.seed),
                ..Settings::default()
            };
            let task = Task { config: Config::new(&asked, &scenario.defaults)?, ..task.clone() };
            match measure(&task, adapter, settings.seconds, observer) {
                Ok(measured) => results.extend(measured),
                Err(error) if adapter.is_none() => return Err(error),
                Err(error) => {
                    notes.push(error.to_string());
                    break;
                }
            }
        }
    }
    let has_gpu = results.iter().any(|row: &SearchMeasurement| row.backend.needs_adapter());
    if settings.requires_gpu() && !has_gpu && !observer.should_stop() {
        return Err(Error::run(notes.join("; ")));
    }
    Ok(SearchBench { heading: Heading::new(task), results, notes })
}

/// Repeats the run for about `seconds`. One that is not over by then is cut, but not before `LEAST_ITERATIONS`.
fn measure(
    task: &Task,
    adapter: Option<&Adapter>,
    seconds: f64,
    observer: &dyn Observer,
) -> Result<Option<SearchMeasurement>> {
    let clock = Instant::now();
    let Some(mut engine) = open_engine(task, observer)? else { return Ok(None) };
    let startup_seconds = clock.elapsed().as_secs_f64();
    let (deadline, mut iterations, mut spent, mut all) =
        (Deadline::after(seconds, LEAST_ITERATIONS), 0, 0.0, Timing::default());
    while iterations == 0 || spent < seconds {
        let (searched, timing) = engine.search(slice::from_ref(task), &Either(&deadline, observer))?;
        match &searched[0].ending {
            Ending::Failed(error) => return Err(error.clone()),
            _ if observer.should_stop() => return Ok(None),
            _ => {
                (iterations, spent, all) =
                    (iterations + searched[0].curve.len(), spent + searched[0].seconds, all + timing)
            }
        }
    }
    let each = |sum: f64| sum / iterations as f64;
    Ok(Some(SearchMeasurement {
        backend: task.config.backend,
        device: adapter.map_or_else(instruction_set, Adapter::label),
        software: adapter.is_some_and(|adapter| adapter.software),
        population: task.config.population,
        iterations,
        startup_seconds,
        wolf_iterations_per_second: task.config.population as f64 / each(spent),
        host_seconds_per_iteration: each(all.host),
        bytes_up_per_iteration: each(all.bytes_up as f64),
        bytes_down_per_iteration: each(all.bytes_down as f64),
        submissions_per_iteration: each(all.submissions as f64),
        idle_share: (all.sweeps > 0).then(|| all.idle_sweeps as f64 / (all.sweeps + all.idle_sweeps) as f64),
    }))
}

/// Stops at the deadline, or when the user does.
struct Either<'a>(&'a Deadline, &'a dyn Observer);

impl Observer for Either<'_> {
    fn progress(&self, progress: Progress) {
        self.0.progress(progress);
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop() || self.1.should_stop()
    }
}
