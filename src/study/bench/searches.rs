//! Whole searches with no refinement: how fast they go, what they cost the host, and when they reach a target.
//!
//! Every contender runs the same seeds. The clock runs from the call that starts a run to its answer on the host.

use std::slice;
use std::time::Instant;

use serde::Serialize;

use super::{Bench, BenchSettings, Contender, Measurement, Rate};
use crate::error::Result;
use crate::flow::{Adapter, Backend, Timing, instruction_set};
use crate::problem::Limits;
use crate::search::{Algorithm, Config, Deadline, Ending, Observer, Progress, Settings, Task, Watch};
use crate::solve::{conclude_on_cpu, open_engine, solve};
use crate::study::store::Figures;
use crate::study::{Arrival, Target};

/// Unless whole runs were asked for, one is cut after this many times `--seconds`,
const RUN_SECONDS: f64 = 10.0;
/// but not before this many iterations. Its start and its end would weigh too much in fewer.
const LEAST_ITERATIONS: u64 = 8;
/// With no target given, it is the first of these gaps to the refined answer that any row's median run closes.
const GAPS: [f64; 6] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5];

/// What is known of a contender's runs besides their rate.
#[derive(Debug, Clone, Serialize)]
pub struct Searches {
    pub algorithm: Algorithm,
    pub limits: Limits,
    /// How many were timed, over all runs.
    pub iterations: usize,
    /// How many runs were cut short for their time.
    pub runs_cut_short: usize,
    pub wolf_iterations_per_second: f64,
    /// Outside the waits for a device.
    pub host_seconds_per_iteration: f64,
    pub bytes_up_per_iteration: f64,
    pub bytes_down_per_iteration: f64,
    pub submissions_per_iteration: f64,
    /// The share of a warp's sweeps in which a flow is done and waits for a slower one. Only `gpu` can count it.
    pub idle_share: Option<f64>,
    /// That of the median run, by the reference. A run whose answer is not feasible ranks last, and has none.
    pub objective: Option<f64>,
    /// The same for all rows of a feeder. There is none where no refined answer is feasible.
    pub target: Option<f64>,
    pub target_gap: Option<f64>,
    pub success_share: Option<f64>,
    /// That of the median run, with the start-up. A run that does not arrive ranks last, and has none.
    pub seconds_to_target: Option<f64>,
    /// The first `--repeats` runs, so that every row of a feeder is judged on the same seeds.
    #[serde(skip)]
    runs: Vec<Run>,
}

#[derive(Debug, Clone)]
struct Run {
    task: Task,
    figures: Figures,
    /// The time outside its iterations, for its tables and its memory.
    setup_seconds: f64,
}

/// Measures on the current threads.
pub fn run(tasks: &[Task], settings: &BenchSettings, observer: &dyn Observer) -> Result<Bench<Searches>> {
    let (adapters, notes, listing) = settings.adapters()?;
    let on_adapters =
        adapters.iter().flat_map(|&adapter| [Backend::Gpu, Backend::GpuResident].map(|gpu| (gpu, Some(adapter))));
    // The reference is too slow to be worth a place unless it is asked for.
    let reference = settings.backend.contains(&Backend::Reference).then_some((Backend::Reference, None));
    let contenders = reference.into_iter().chain([(Backend::Cpu, None)]).chain(on_adapters);
    let contenders: Vec<_> = contenders.filter(|&(backend, _)| settings.wants(backend)).collect();

    let mut bench = Bench::new(tasks, adapters, notes);
    for (feeder, task) in tasks.iter().enumerate() {
        let (populations, first_row) = (settings.populations(task), bench.results.len());
        for &(backend, adapter) in &contenders {
            for &population in populations.iter().take_while(|_| !observer.should_stop()) {
                bench.show_progress(feeder, contenders.len() * populations.len(), observer);
                let number = adapter.map(|adapter| adapter.number.to_string());
                let config = Config { backend, adapter: number, population, ..task.config.clone() };
                match measure(feeder, &Task { config, ..task.clone() }, adapter, settings, observer) {
                    Ok(row) => bench.results.extend(row.map(|row| Measurement {
                        startup_seconds: row.startup_seconds + adapter.map_or(0.0, |_| listing.as_secs_f64()),
                        ..row
                    })),
                    Err(error) if adapter.is_none() => return Err(error),
                    Err(error) => {
                        bench.note(feeder, error);
                        break;
                    }
                }
            }
        }
        judge(&mut bench.results[first_row..], task, settings, observer)?;
    }
    bench.finish(settings, observer)
}

/// `None` if the observer stops it.
fn measure(
    feeder: usize,
    task: &Task,
    adapter: Option<&Adapter>,
    settings: &BenchSettings,
    observer: &dyn Observer,
) -> Result<Option<Measurement<Searches>>> {
    let clock = Instant::now();
    let Some(mut engine) = open_engine(task, observer)? else { return Ok(None) };
    let startup_seconds = clock.elapsed().as_secs_f64();
    let most_seconds = if settings.wants_whole_runs() { f64::INFINITY } else { RUN_SECONDS * settings.seconds };
    let (mut rates, mut runs, mut total) = (Vec::new(), Vec::new(), Timing::default());
    let (mut iterations, mut runs_cut_short, start) = (0, 0, Instant::now());
    while rates.len() < settings.repeats || start.elapsed().as_secs_f64() < settings.seconds {
        let mut task = task.clone();
        task.config.seed = settings.seed.wrapping_add(rates.len() as u64);
        let (clock, deadline) = (Instant::now(), Deadline::after(most_seconds, LEAST_ITERATIONS));
        let (mut searched, timing) = engine.search(slice::from_ref(&task), &Either(&deadline, observer))?;
        let (seconds, searched) = (clock.elapsed().as_secs_f64(), searched.remove(0));
        match &searched.ending {
            Ending::Failed(error) => return Err(error.clone()),
            _ if observer.should_stop() => return Ok(None),
            ending => runs_cut_short += usize::from(*ending == Ending::Interrupted),
        }
        rates.push(searched.flows as f64 / seconds);
        (iterations, total) = (iterations + searched.curve.len(), total + timing);
        if runs.len() < settings.repeats {
            let setup_seconds = seconds - searched.seconds;
            runs.push(Run { figures: Figures::of(&conclude_on_cpu(&task, searched, &()))?, task, setup_seconds });
        }
    }
    let (rate, each) = (Rate::of(rates), |sum: f64| sum / iterations as f64);
    let detail = Searches {
        algorithm: task.config.algorithm,
        limits: task.config.limits,
        iterations,
        runs_cut_short,
        wolf_iterations_per_second: rate.flows_per_second / task.layout.steps() as f64,
        host_seconds_per_iteration: each(total.host),
        bytes_up_per_iteration: each(total.bytes_up as f64),
        bytes_down_per_iteration: each(total.bytes_down as f64),
        submissions_per_iteration: each(total.submissions as f64),
        idle_share: (total.sweeps > 0).then(|| total.idle_sweeps as f64 / (total.sweeps + total.idle_sweeps) as f64),
        objective: median(runs.iter().map(|run| run.figures.admissible_objective(task))),
        target: None,
        target_gap: None,
        success_share: None,
        seconds_to_target: None,
        runs,
    };
    let contender = Contender {
        backend: task.config.backend,
        device: adapter.map_or_else(instruction_set, Adapter::label),
        software: adapter.is_some_and(|adapter| adapter.software),
        kernel: None,
        chosen: true,
    };
    let (scenario, population) = (task.scenario().name.clone(), task.config.population);
    Ok(Some(Measurement { feeder, scenario, contender, population, rate, speed_up: None, startup_seconds, detail }))
}

/// Sets the target of one feeder's rows, and says when each reached it.
fn judge(
    rows: &mut [Measurement<Searches>],
    task: &Task,
    settings: &BenchSettings,
    observer: &dyn Observer,
) -> Result<()> {
    let (target, target_gap) = match settings.target {
        Some(target) => (Some(target), None),
        None => {
            let refined = refined_objective(task, observer)?;
            let best = rows.iter().filter_map(|row| row.detail.objective).fold(f64::INFINITY, f64::min);
            let is_closed = |gap: &f64| Target::Gap(*gap).objective(refined).is_some_and(|target| best <= target);
            let gap = settings.target_gap.or(GAPS.into_iter().find(is_closed)).unwrap_or(GAPS[0]);
            (Target::Gap(gap).objective(refined), refined.and(Some(gap)))
        }
    };
    for Measurement { detail, startup_seconds, .. } in rows {
        let arrival = |run: &Run| Some(run.setup_seconds + Arrival::of(&run.figures, &run.task, target?)?.seconds);
        let arrivals: Vec<Option<f64>> = detail.runs.drain(..).map(|run| arrival(&run)).collect();
        detail.success_share = target.map(|_| arrivals.iter().flatten().count() as f64 / arrivals.len() as f64);
        detail.seconds_to_target = median(arrivals).map(|seconds| *startup_seconds + seconds);
        (detail.target, detail.target_gap) = (target, target_gap);
    }
    Ok(())
}

/// That of a default `solve` of the same problem. `None` if it is not feasible, or the observer stops it.
fn refined_objective(task: &Task, observer: &dyn Observer) -> Result<Option<f64>> {
    let Config { case, switching, limits, threads, .. } = task.config;
    let limits = if limits == Limits::Penalty { Limits::Enforce } else { limits };
    let settings = Settings {
        case: Some(case),
        switching: Some(switching),
        limits: Some(limits),
        backend: Some(Backend::Cpu),
        threads,
        ..Settings::default()
    };
    let solution = solve(&Task::new(task.model.scenario.clone(), &settings)?, &Watch::over(observer).hidden())?;
    Ok(Figures::of(&solution)?.admissible_objective(task).filter(|_| !observer.should_stop()))
}

/// `None` ranks last. Of two in the middle, it is the worse.
pub(super) fn median(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    let mut sorted: Vec<f64> = values.into_iter().map(|value| value.unwrap_or(f64::INFINITY)).collect();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() / 2).copied().filter(|value| value.is_finite())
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
