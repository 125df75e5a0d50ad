//! Taking the measurements of a [`Bench`].

use std::sync::Arc;
use std::time::Instant;

use super::{Bench, Heading, Measurement, break_even};
use crate::error::{Error, Result};
use crate::flow::{
    Adapter, Assessment, Backend, Batch, Discrepancy, Evaluator, FlowModel, Layout, ReferenceEvaluator, SimdEvaluator,
    StepCost, TOLERANCE_PU, Timing, open_each_kernel, sample, why_none,
};
use crate::problem::{Objective, Scenario, Switching};
use crate::search::{Algorithm, Config, Observer, Progress, Run, Settings, Task};

const DEFAULT_POPULATIONS: [usize; 4] = [10, 100, 1000, 10_000];
/// Default populations past this many nodes times flows are left out, so that a large feeder stays quick.
const DEFAULT_MAX_WORK: usize = 40_000_000;
const MIN_REPEATS: usize = 3;
/// Errors are taken over at most about this many nodes times flows, at the start of the batch.
const CHECKED_WORK: usize = 10_000_000;

#[derive(Debug, Clone)]
pub struct BenchSettings {
    /// Empty for all.
    pub backends: Vec<Backend>,
    /// Empty for all.
    pub adapters: Vec<String>,
    /// Empty for a range that suits the feeder.
    pub populations: Vec<usize>,
    pub switching: Switching,
    /// How long each evaluator is timed at each population.
    pub seconds: f64,
    pub seed: u64,
}

impl BenchSettings {
    pub(super) fn populations(&self, task: &Task) -> Vec<usize> {
        let schedule_work = task.scenario().network.nodes.len() * task.scenario().steps();
        let mut populations = self.populations.clone();
        if populations.is_empty() {
            populations.push(DEFAULT_POPULATIONS[0]);
            populations
                .extend(DEFAULT_POPULATIONS.into_iter().filter(|wolves| wolves * schedule_work <= DEFAULT_MAX_WORK));
        }
        populations.sort_unstable();
        populations.dedup();
        populations
    }

    pub(super) fn wants(&self, backend: Backend) -> bool {
        self.backends.is_empty() || self.backends.contains(&Backend::Auto) || self.backends.contains(&backend)
    }

    /// Whether a GPU was asked for by name. Then it is an error if none can be measured.
    pub(super) fn requires_gpu(&self) -> bool {
        self.backends.iter().any(|backend| backend.needs_adapter())
    }

    pub(super) fn adapters(&self, notes: &mut Vec<String>) -> Result<Vec<&'static Adapter>> {
        if !self.wants(Backend::Gpu) && !self.wants(Backend::GpuResident) {
            return Ok(Vec::new());
        } else if !self.adapters.is_empty() {
            return self.adapters.iter().map(|wanted| Adapter::find(Some(wanted))).collect();
        } else if self.requires_gpu() {
            Adapter::find(None)?;
        } else if Adapter::all().is_empty() {
            notes.push(format!("no GPU adapter was found. {}", why_none()));
        }
        Ok(Adapter::all().iter().collect())
    }
}

struct Contender {
    evaluator: Box<dyn Evaluator>,
    /// Whether it runs shaders on the CPU.
    software: bool,
    /// Whether a run gets it. An adapter's other kernels are timed only for comparison.
    chosen: bool,
    startup_seconds: f64,
}

/// A task that any base allows, even one with no load: its objective is the loss in kW.
pub fn task(scenario: Arc<Scenario>, settings: &Settings) -> Result<Task> {
    let config = Config::new(settings, &scenario.defaults)?;
    let layout = Layout::new(&scenario, scenario.clock.periods(config.switching));
    let objective = Objective { per_loss_kw: 1.0, ..Objective::default() };
    let model = FlowModel::new(scenario);
    Ok(Task { base: Assessment::base(&model).into(), model, config, objective, layout, custom: None })
}

/// Measures on the current threads. Returns the batch of the largest population too.
pub fn run(task: &Task, settings: &BenchSettings, observer: &dyn Observer) -> Result<(Bench, Batch)> {
    let (model, scenario) = (&task.model, task.scenario());
    let schedule_work = scenario.network.nodes.len() * scenario.steps();
    let populations = settings.populations(task);
    // These come first, since they refuse a population that would not fit in memory.
    let search_seconds =
        populations.iter().map(|&population| time_search(task, population)).collect::<Result<Vec<_>>>()?;

    let largest = sample::batch(model, settings.switching, populations[populations.len() - 1], settings.seed);
    let first = |count: usize| Batch {
        layout: largest.layout.clone(),
        words: largest.words[..count.min(largest.len()) * largest.layout.words()].to_vec(),
    };
    let truth = ReferenceEvaluator::new(model.clone()).costs(&first(CHECKED_WORK.div_ceil(schedule_work)))?;

    let mut notes = Vec::new();
    // A shader is chosen as for a default search with the largest population.
    let flows = largest.flows() as u64 * task.config.iterations as u64;
    let contenders = contenders(model, settings, flows, &mut notes)?;
    let total = (contenders.len() * populations.len()) as u64;
    let mut results = Vec::new();
    for mut contender in contenders {
        for (&population, &search_seconds) in
            populations.iter().zip(&search_seconds).take_while(|_| !observer.should_stop())
        {
            observer.progress(Progress { stage: "measuring", done: results.len() as u64, total, objective: None });
            match measure(&mut contender, &first(population), &truth, settings.seconds) {
                Ok(measured) => results.push(Measurement { search_seconds, ..measured }),
                Err(error) => {
                    notes.push(error.to_string());
                    break;
                }
            }
        }
    }
    if settings.requires_gpu() && !observer.should_stop() && !results.iter().any(|row| row.backend == Backend::Gpu) {
        return Err(Error::run(notes.join("; ")));
    }
    let bench = Bench {
        heading: Heading::new(task),
        tolerance_pu: TOLERANCE_PU,
        break_even: break_even(&results),
        results,
        notes,
    };
    Ok((bench, largest))
}

/// An adapter or a kernel that cannot be opened gets a note, and the others go on.
fn contenders(
    model: &Arc<FlowModel>,
    settings: &BenchSettings,
    flows: u64,
    notes: &mut Vec<String>,
) -> Result<Vec<Contender>> {
    let mut all = Vec::new();
    let mut add = |clock: Instant, evaluator, software, chosen| {
        all.push(Contender { evaluator, software, chosen, startup_seconds: clock.elapsed().as_secs_f64() });
    };
    if settings.wants(Backend::Reference) {
        add(
            Instant::now(),
            Box::new(ReferenceEvaluator::with_tolerance(model.clone(), TOLERANCE_PU)) as _,
            false,
            true,
        );
    }
    if settings.wants(Backend::Cpu) {
        add(Instant::now(), Box::new(SimdEvaluator::new(model.clone())), false, true);
    }
    let clock = Instant::now();
    let (adapters, listing) = (settings.adapters(notes)?, clock.elapsed());
    for adapter in adapters {
        let (mut clock, mut chosen) = (Instant::now() - listing, true);
        for opened in open_each_kernel(adapter, model, flows) {
            match opened {
                Ok(evaluator) => add(clock, evaluator, adapter.software, std::mem::take(&mut chosen)),
                Err(error) => notes.push(error.to_string()),
            }
            clock = Instant::now();
        }
        notes.dedup();
    }
    Ok(all)
}

fn measure(contender: &mut Contender, batch: &Batch, truth: &[StepCost], seconds: f64) -> Result<Measurement> {
    let mut costs = vec![StepCost::default(); batch.flows()];
    let mut repeat = |contender: &mut Contender, least: usize, seconds: f64| -> Result<Vec<f64>> {
        let (mut times, start) = (Vec::new(), Instant::now());
        while times.len() < least || start.elapsed().as_secs_f64() < seconds {
            let clock = Instant::now();
            contender.evaluator.evaluate(batch, &mut costs)?;
            times.push(clock.elapsed().as_secs_f64());
        }
        Ok(times)
    };
    repeat(contender, 1, seconds / 5.0)?;
    contender.evaluator.take_timing();
    let mut times = repeat(contender, MIN_REPEATS, seconds)?;
    times.sort_by(f64::total_cmp);

    let repeats = times.len();
    let rate = |quantile: f64| batch.flows() as f64 / times[((repeats - 1) as f64 * quantile).round() as usize];
    let (kernel, timing) = contender.evaluator.take_timing().unzip();
    let timing = timing.unwrap_or(Timing { kernel: times.iter().sum(), ..Timing::default() });
    Ok(Measurement {
        backend: contender.evaluator.backend(),
        device: contender.evaluator.device(),
        software: contender.software,
        kernel,
        chosen: contender.chosen,
        population: batch.len(),
        flows_per_second: rate(0.5),
        flows_per_second_low: rate(0.9),
        flows_per_second_high: rate(0.1),
        repeats,
        startup_seconds: contender.startup_seconds,
        host_seconds: timing.host / repeats as f64,
        transfer_seconds: timing.transfer / repeats as f64,
        kernel_seconds: timing.kernel / repeats as f64,
        bytes_up_per_flow: timing.bytes_up as f64 / (repeats * batch.flows()) as f64,
        search_seconds: 0.0,
        mean_sweeps: costs.iter().map(|cost| f64::from(cost.sweeps)).sum::<f64>() / costs.len() as f64,
        error: Discrepancy::between(&costs, truth),
    })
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
    for _ in 0..MIN_REPEATS {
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
