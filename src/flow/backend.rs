//! Choosing an evaluator.

use std::sync::Arc;
use std::time::Instant;

use super::{Adapter, Batch, Evaluator, FlowModel, ReferenceEvaluator, SimdEvaluator, StepCost, open_gpu, sample};
use crate::error::{Error, Result};
use crate::problem::{Switching, choice};

/// `auto` leaves a job to the CPU if that needs less than this. Opening a device and compiling can take as long.
pub const SHORT_JOB_SECONDS: f64 = 2.0;
/// How long `auto` times each candidate.
pub const TRIAL_SECONDS: f64 = 0.1;
/// Even a slow CPU thread solves this many nodes times flows a second. It spares a short job the listing of adapters.
const SLOW_CPU_RATE: f64 = 3e7;
/// The most nodes times flows in the batch of a trial.
const TRIAL_WORK: usize = 1 << 26;

choice! {
    /// What a search runs on.
    Backend {
        /// The CPU or a hardware GPU, whichever is faster in a short trial.
        Auto = "auto",
        /// The power flows as WGSL shaders on any adapter, a software one too. It never falls back.
        Gpu = "gpu",
        /// f32 SIMD on all threads.
        Cpu = "cpu",
        /// The plain f64 sweep.
        Reference = "reference",
        /// The whole search as WGSL shaders on any adapter. It never falls back.
        GpuResident = "gpu-resident",
    }
}

impl Backend {
    pub(crate) fn needs_adapter(self) -> bool {
        matches!(self, Self::Gpu | Self::GpuResident)
    }
}

/// The evaluator for a job of about `flows` power flows, `batch_flows` at a time.
pub fn open_evaluator(
    backend: Backend,
    adapter: Option<&str>,
    model: &Arc<FlowModel>,
    flows: u64,
    batch_flows: usize,
) -> Result<Box<dyn Evaluator>> {
    Ok(match backend {
        Backend::Reference => Box::new(ReferenceEvaluator::new(model.clone())),
        Backend::Gpu | Backend::GpuResident => open_gpu(Adapter::find(adapter)?, model, flows)?,
        Backend::Auto => match hardware_for(adapter, model, flows)? {
            Some(adapter) => fastest(adapter, model, flows, batch_flows)?,
            None => Box::new(SimdEvaluator::new(model.clone())),
        },
        Backend::Cpu => Box::new(SimdEvaluator::new(model.clone())),
    })
}

/// Whether a job of `flows` could take the CPU more than [`SHORT_JOB_SECONDS`].
pub(super) fn may_be_long(model: &FlowModel, flows: u64) -> bool {
    let work = model.network().nodes.len() as f64 * flows as f64;
    work > SHORT_JOB_SECONDS * SLOW_CPU_RATE * rayon::current_num_threads() as f64
}

/// The adapter that `auto` should try on a job of `flows`: none if the job is surely short, and never a software one.
pub fn hardware_for(wanted: Option<&str>, model: &FlowModel, flows: u64) -> Result<Option<&'static Adapter>> {
    let may_be_long = may_be_long(model, flows);
    // A name that fits no adapter is an error, however short the job.
    let found = match wanted {
        Some(_) => Some(Adapter::find(wanted)?),
        None => may_be_long.then(|| Adapter::find(None).ok()).flatten(),
    };
    Ok(found.filter(|adapter| may_be_long && !adapter.software))
}

/// Times a batch of the job's size on the CPU, and on the adapter if the CPU would take long.
pub(super) fn fastest(
    adapter: &Adapter,
    model: &Arc<FlowModel>,
    flows: u64,
    batch_flows: usize,
) -> Result<Box<dyn Evaluator>> {
    let schedules = batch_flows.min(TRIAL_WORK / model.network().nodes.len()).div_ceil(model.scenario.steps());
    let batch = sample::batch(model, Switching::Daily, schedules, 1);
    let rate = |evaluator: &mut dyn Evaluator| -> Result<f64> {
        let (start, mut best) = (Instant::now(), 0.0_f64);
        while best == 0.0 || start.elapsed().as_secs_f64() < TRIAL_SECONDS {
            let clock = Instant::now();
            evaluator.costs(&batch)?;
            best = best.max(batch.flows() as f64 / clock.elapsed().as_secs_f64());
        }
        Ok(best)
    };
    let mut cpu = Box::new(SimdEvaluator::new(model.clone()));
    let cpu_rate = rate(cpu.as_mut())?;
    if flows as f64 / cpu_rate < SHORT_JOB_SECONDS {
        return Ok(cpu);
    }
    Ok(match open_gpu(adapter, model, flows).and_then(|mut gpu| Ok((rate(gpu.as_mut())?, gpu))) {
        Ok((gpu_rate, _)) if gpu_rate <= cpu_rate => cpu,
        gpu => with_fallback(gpu.map(|(_, gpu)| gpu), model),
    })
}

/// Whether a shader that is unrolled for the feeder pays on a job of this many flows. The time to compile grows with the square of the
/// feeder: lavapipe takes half a second at 33 buses, and ten at 136.
pub fn unrolling_pays(model: &FlowModel, flows: u64) -> bool {
    let nodes = (model.network().nodes.len() + model.network().loops()) as u64;
    nodes <= 48 || flows >= 15 * nodes * nodes
}

/// What `auto` uses: a GPU until it fails, and the CPU from then on.
pub fn with_fallback(gpu: Result<Box<dyn Evaluator>>, model: &Arc<FlowModel>) -> Box<dyn Evaluator> {
    let (gpu, failure) = gpu.map_or_else(|error| (None, Some(error)), |gpu| (Some(gpu), None));
    Box::new(WithFallback { gpu, cpu: SimdEvaluator::new(model.clone()), failure })
}

struct WithFallback {
    gpu: Option<Box<dyn Evaluator>>,
    cpu: SimdEvaluator,
    failure: Option<Error>,
}

impl WithFallback {
    fn current(&self) -> &dyn Evaluator {
        self.gpu.as_deref().unwrap_or(&self.cpu)
    }
}

impl Evaluator for WithFallback {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        match self.gpu.as_mut().map(|gpu| gpu.evaluate(batch, costs)) {
            Some(Ok(())) => return Ok(()),
            Some(Err(error)) => (self.gpu, self.failure) = (None, Some(error)),
            None => {}
        }
        self.cpu.evaluate(batch, costs)
    }

    fn backend(&self) -> Backend {
        self.current().backend()
    }

    fn device(&self) -> String {
        self.current().device() + if self.failure.is_some() { ", after the GPU failed" } else { "" }
    }

    fn warning(&self) -> Option<String> {
        self.failure.as_ref().map(|error| format!("{error}; the CPU took over"))
    }
}
