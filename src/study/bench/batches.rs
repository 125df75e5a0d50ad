//! Power flows alone, in batches of random schedules.
//!
//! The clock runs from a batch of schedules on the host to their costs on the host. Every backend gets the same batch
//! and the same tolerance, and solves every flow anew each time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::{Bench, BenchSettings, Contender, Measurement, Rate};
use crate::error::Result;
use crate::flow::{
    Adapter, Assessment, Backend, Batch, Discrepancy, Evaluator, FlowModel, Layout, ReferenceEvaluator, SimdEvaluator,
    StepCost, TOLERANCE_PU, Timing, open_each_kernel, sample,
};
use crate::problem::{Objective, Scenario};
use crate::search::{Algorithm, Config, Observer, Run, Settings, Task};

/// Errors are taken over at most about this many nodes times flows, at the start of the batch.
const CHECKED_WORK: usize = 10_000_000;
/// EGWO's share of an iteration is the least of this many.
const SEARCH_REPEATS: usize = 3;

/// What is known of a contender's batches besides their rate.
#[derive(Debug, Clone, Serialize)]
pub struct Batches {
    /// The mean time of a batch, in three parts. On the CPU it is all kernel.
    pub host_seconds: f64,
    pub transfer_seconds: f64,
    pub kernel_seconds: f64,
    /// What the host sends to the device for each flow.
    pub bytes_up_per_flow: f64,
    /// What EGWO's moves, transfer, repair and ranking add to each batch of this size in a search.
    pub search_seconds: f64,
    pub mean_sweeps: f64,
    /// The largest differences from the reference.
    pub error: Discrepancy,
}

impl Batches {
    pub fn seconds(&self) -> f64 {
        self.host_seconds + self.transfer_seconds + self.kernel_seconds
    }
}

struct Opened {
    evaluator: Box<dyn Evaluator>,
    software: bool,
    chosen: bool,
    startup_seconds: f64,
}

/// A task that any base allows, even one with no load: its objective is the loss in kW.
pub(super) fn task(scenario: Arc<Scenario>, settings: &Settings) -> Result<Task> {
    let config = Config::new(settings, &scenario.defaults)?;
    let layout = Layout::new(&scenario, scenario.clock.periods(config.switching));
    let objective = Objective { per_loss_kw: 1.0, ..Objective::default() };
    let model = FlowModel::new(scenario);
    Ok(Task {
        base: Assessment::base(&model).into(),
        model,
        config,
        objective,
        layout,
        custom: None,
        restoration: None,
    })
}

/// The batch of the largest population. A smaller one has the first of its schedules.
pub fn workload(task: &Task, settings: &BenchSettings) -> Batch {
    let largest = settings.populations(task).pop().expect("there is always a population");
    sample::batch(&task.model, task.config.switching, largest, settings.seed)
}

/// Measures on the current threads.
pub fn run(tasks: &[Task], settings: &BenchSettings, observer: &dyn Observer) -> Result<Bench<Batches>> {
    let (adapters, notes, listing) = settings.adapters()?;
    let mut bench = Bench::new(tasks, adapters, notes);
    for (feeder, task) in tasks.iter().enumerate().take_while(|_| !observer.should_stop()) {
        let populations = settings.populations(task);
        // These come first, since they refuse a population that would not fit in memory.
        let search_seconds =
            populations.iter().map(|&population| time_search(task, population)).collect::<Result<Vec<_>>>()?;
        let largest = workload(task, settings);
        let first = |count: usize| Batch {
            layout: largest.layout.clone(),
            words: largest.words[..count.min(largest.len()) * largest.layout.words()].to_vec(),
        };
        let checked = first(CHECKED_WORK.div_ceil(task.model.node_flows()));
        let truth = ReferenceEvaluator::new(task.model.clone()).costs(&checked)?;

        // A shader is chosen as for a default search with the largest population.
        let flows = largest.flows() as u64 * task.config.iterations as u64;
        let contenders = open_all(&task.model, settings, (&bench.machine.adapters, listing), flows);
        let rows = contenders.iter().flatten().count() * populations.len();
        for opened in contenders {
            let measured = opened.and_then(|mut opened| {
                let sizes = populations.iter().zip(&search_seconds);
                for (&population, &search_seconds) in sizes.take_while(|_| !observer.should_stop()) {
                    bench.show_progress(feeder, rows, observer);
                    let (contender, rate, detail) = measure(&mut opened, &first(population), &truth, settings)?;
                    bench.results.push(Measurement {
                        feeder,
                        scenario: task.scenario().name.clone(),
                        contender,
                        population,
                        rate,
                        speed_up: None,
                        startup_seconds: opened.startup_seconds,
                        detail: Batches { search_seconds, ..detail },
                    });
                }
                Ok(())
            });
            measured.unwrap_or_else(|error| bench.note(feeder, error));
        }
    }
    bench.finish(settings, observer)
}

/// Each evaluator, or why it cannot be opened. `listing` is the time that it took to find the adapters.
fn open_all(
    model: &Arc<FlowModel>,
    settings: &BenchSettings,
    (adapters, listing): (&[&Adapter], Duration),
    flows: u64,
) -> Vec<Result<Opened>> {
    let opened = |clock: Instant, evaluator, software, chosen| Opened {
        evaluator,
        software,
        chosen,
        startup_seconds: clock.elapsed().as_secs_f64(),
    };
    let mut all = Vec::new();
    if settings.wants(Backend::Reference) {
        let reference = || Box::new(ReferenceEvaluator::with_tolerance(model.clone(), TOLERANCE_PU)) as _;
        all.push(Ok(opened(Instant::now(), reference(), false, true)));
    }
    if settings.wants(Backend::Cpu) {
        all.push(Ok(opened(Instant::now(), Box::new(SimdEvaluator::new(model.clone())), false, true)));
    }
    for adapter in adapters {
        let (mut clock, mut chosen) = (Instant::now() - listing, true);
        for evaluator in open_each_kernel(adapter, model, flows) {
            all.push(evaluator.map(|ready| opened(clock, ready, adapter.software, std::mem::take(&mut chosen))));
            clock = Instant::now();
        }
    }
    all
}

fn measure(
    opened: &mut Opened,
    batch: &Batch,
    truth: &[StepCost],
    settings: &BenchSettings,
) -> Result<(Contender, Rate, Batches)> {
    let (evaluator, mut costs) = (opened.evaluator.as_mut(), vec![StepCost::default(); batch.flows()]);
    let mut repeat = |evaluator: &mut dyn Evaluator, least: usize, seconds: f64| -> Result<Vec<f64>> {
        let (mut times, start) = (Vec::new(), Instant::now());
        while times.len() < least || start.elapsed().as_secs_f64() < seconds {
            let clock = Instant::now();
            evaluator.evaluate(batch, &mut costs)?;
            times.push(clock.elapsed().as_secs_f64());
        }
        Ok(times)
    };
    repeat(evaluator, 1, settings.seconds / 5.0)?;
    evaluator.take_timing();
    let times = repeat(evaluator, settings.repeats, settings.seconds)?;

    let repeats = times.len() as f64;
    let (kernel, timing) = evaluator.take_timing().unzip();
    let timing = timing.unwrap_or(Timing { kernel: times.iter().sum(), ..Timing::default() });
    let (backend, device) = (evaluator.backend(), evaluator.device());
    let contender = Contender { backend, device, software: opened.software, kernel, chosen: opened.chosen };
    let detail = Batches {
        host_seconds: timing.host / repeats,
        transfer_seconds: timing.transfer / repeats,
        kernel_seconds: timing.kernel / repeats,
        bytes_up_per_flow: timing.bytes_up as f64 / (repeats * batch.flows() as f64),
        search_seconds: 0.0,
        mean_sweeps: costs.iter().map(|cost| f64::from(cost.sweeps)).sum::<f64>() / costs.len() as f64,
        error: Discrepancy::between(&costs, truth),
    };
    Ok((contender, Rate::of(times.iter().map(|seconds| batch.flows() as f64 / seconds)), detail))
}

/// The host's time in one iteration of EGWO, less its power flows: the least of a few.
fn time_search(task: &Task, population: usize) -> Result<f64> {
    let (algorithm, switching) = (Some(Algorithm::Egwo), Some(task.config.switching));
    let config = Config::new(
        &Settings { algorithm, switching, population: Some(population), ..Settings::default() },
        &task.scenario().defaults,
    )?;
    let mut run = Run::new(&Task { config, ..task.clone() })?.expect("EGWO has a population");
    let mut evaluator = SimdEvaluator::new(task.model.clone());
    // The random start costs less than a move, so it is not timed.
    let costs = evaluator.costs(run.ask()?)?;
    run.tell(&costs);
    let mut least = f64::INFINITY;
    for _ in 0..SEARCH_REPEATS {
        let clock = Instant::now();
        let batch = run.ask()?;
        let asking = clock.elapsed();
        let costs = evaluator.costs(batch)?;
        let clock = Instant::now();
        run.tell(&costs);
        least = least.min((asking + clock.elapsed()).as_secs_f64());
    }
    Ok(least)
}
