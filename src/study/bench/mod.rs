//! Flows a second on every backend and adapter, over a range of populations.
//!
//! The clock runs from a batch of schedules on the host to their costs on the host. Every backend gets
//! the same batch and the same tolerance, and solves every flow anew each time.

mod measure;
pub mod search;

use serde::Serialize;

pub use self::measure::{BenchSettings, run, task};
use crate::flow::{Backend, Discrepancy};
use crate::problem::Switching;
use crate::search::Task;

/// What was measured, at the head of both documents.
#[derive(Debug, Clone, Serialize)]
pub struct Heading {
    pub format: u32,
    pub version: &'static str,
    pub scenario: String,
    pub buses: usize,
    pub steps: usize,
    pub switching: Switching,
    pub threads: usize,
}

impl Heading {
    fn new(task: &Task) -> Self {
        Self {
            format: crate::FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            scenario: task.scenario().name.clone(),
            buses: task.scenario().network.spec.buses.len(),
            steps: task.scenario().steps(),
            switching: task.config.switching,
            threads: rayon::current_num_threads(),
        }
    }
}

/// The document that `bench --json` prints.
#[derive(Debug, Clone, Serialize)]
pub struct Bench {
    #[serde(flatten)]
    pub heading: Heading,
    pub tolerance_pu: f64,
    /// Evaluator by evaluator, each by rising population.
    pub results: Vec<Measurement>,
    /// One for each adapter, where the CPU was measured too.
    pub break_even: Vec<BreakEven>,
    /// What could not be measured, and why.
    pub notes: Vec<String>,
}

/// One evaluator at one population.
#[derive(Debug, Clone, Serialize)]
pub struct Measurement {
    pub backend: Backend,
    /// The instruction set or the adapter.
    pub device: String,
    /// Whether the adapter runs shaders on the CPU, in which case these are not a GPU's figures.
    pub software: bool,
    /// The shader: `specialised`, `cooperative` or `general`.
    pub kernel: Option<&'static str>,
    /// Whether a run on this backend and adapter gets this kernel.
    pub chosen: bool,
    pub population: usize,
    /// The median over the repeats.
    pub flows_per_second: f64,
    /// The tenth and ninetieth percentiles.
    pub flows_per_second_low: f64,
    pub flows_per_second_high: f64,
    /// Timed batches, after the warm-up.
    pub repeats: usize,
    /// Opening the device, compiling, and the check against the reference.
    pub startup_seconds: f64,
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

impl Measurement {
    /// Whether `next` is the same evaluator at a larger population.
    pub fn continues_with(&self, next: &Self) -> bool {
        self.population < next.population && (&self.device, self.kernel) == (&next.device, next.kernel)
    }
}

/// Where an adapter starts to beat the CPU.
#[derive(Debug, Clone, Serialize)]
pub struct BreakEven {
    pub device: String,
    pub software: bool,
    /// The least measured population from which it is faster at every larger one; `None` if there is none.
    pub population: Option<usize>,
}

fn break_even(results: &[Measurement]) -> Vec<BreakEven> {
    let cpu: Vec<&Measurement> = results.iter().filter(|result| result.backend == Backend::Cpu).collect();
    let adapters = results.chunk_by(Measurement::continues_with);
    let adapters = adapters.filter(|rows| rows[0].backend == Backend::Gpu && rows[0].chosen && !cpu.is_empty());
    let point = |rows: &[Measurement]| {
        let winning = rows.iter().zip(&cpu).rev().take_while(|(gpu, cpu)| gpu.flows_per_second > cpu.flows_per_second);
        BreakEven {
            device: rows[0].device.clone(),
            software: rows[0].software,
            population: winning.last().map(|(gpu, _)| gpu.population),
        }
    };
    adapters.map(point).collect()
}
