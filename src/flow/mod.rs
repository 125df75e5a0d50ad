//! Power flows: all that the rest of gridwolf may ask of the physics.
//!
//! | to learn | ask |
//! |---|---|
//! | the costs of many schedules | an [`Evaluator`]: the f64 reference, f32 SIMD, or WGSL shaders |
//! | a flow's totals, and all that has a limit | a [`Solver`], which gives a [`Solved`] |
//! | the same for a whole schedule | an [`Assessment`], or a [`Replay`] under other sun |
//! | the same on many days with forecast errors | a [`Sampler`], on any backend |
//! | what each branch carries | [`Branches`] |
//! | what other setpoints would do | [`Slopes`] |
//! | what a device would do at each node | [`placement_changes`] |
//! | what a branch exchange would do | an [`Estimate`] for the objective, and an [`Excess`] for the limits |
//!
//! All of them work on a [`FlowModel`], which has the demand and the limits of each step. The equations are in
//! [`balanced`], and in [`phases`] for a network that is solved by phase.

// Without the shaders, some of the tables that they share with the SIMD kernels go unused.
#![cfg_attr(not(feature = "gpu"), allow(dead_code))]

mod adapter;
mod assessment;
mod backend;
mod balanced;
mod batch;
mod cpu;
mod discrepancy;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
pub mod gpu;
mod model;
mod monitored;
pub mod phases;
mod reference_evaluator;
mod replay;
pub mod sample;
mod sampling;
mod slopes;
mod solved;
mod solver;
#[cfg(test)]
pub mod tests;

pub use adapter::{Adapter, why_none};
pub use assessment::{Assessment, StepFlow, Totals};
pub use backend::{
    Backend, SHORT_JOB_SECONDS, TRIAL_SECONDS, hardware_for, open_evaluator, unrolling_pays, with_fallback,
};
pub use balanced::simd::instruction_set;
pub use balanced::{
    BranchFlow, Branches, Estimate, Estimator, Excess, LimitPenalties, MeshedFlow, Stop, Weights, placement_changes,
};
pub use batch::{Batch, Layout, StepCost};
pub use cpu::SimdEvaluator;
pub use discrepancy::{Discrepancy, KernelError};
pub use gpu::{open_each_kernel, open_gpu};
pub use model::FlowModel;
pub use monitored::{Allowance, Monitored};
pub use reference_evaluator::ReferenceEvaluator;
pub use replay::{DayFigures, Replay};
pub use sampling::{RandomDays, SampledDays, Sampler, Violation, chance_interval};
pub use slopes::{Linear, Slopes};
pub use solved::Solved;
pub use solver::{Solver, Work};

use crate::error::Result;

/// The f32 kernels stop when no voltage moves by more than this in a sweep.
pub const TOLERANCE_PU: f64 = 1e-6;
/// How much a kernel's rounding changes `F` in relative terms, and a voltage. Gains under it are noise.
pub const KERNEL_ROUNDING: f64 = 2e-7;
/// The same for the reference.
pub const REFERENCE_ROUNDING: f64 = Stop::EXACT.tolerance_pu;
/// Every evaluator gives up a flow when a voltage falls to this. Such a flow is within a few percent of
/// the largest load that its topology can carry, or past it, and sweeps crawl there.
pub const COLLAPSE_PU: f64 = 0.5;
/// A kernel hands a flow that this many sweeps do not settle to the reference, so that all evaluators
/// agree on which flows have a solution.
const MAX_SWEEPS: u32 = 48;

/// What working with a GPU has cost the host. Times are in seconds.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timing {
    /// Packing schedules, and reading statuses.
    pub host: f64,
    /// Copying to and from the driver's buffers, and submitting.
    pub transfer: f64,
    /// Waiting for the device.
    pub kernel: f64,
    /// What went to the device and came back, and in how many submissions.
    pub bytes_up: usize,
    pub bytes_down: usize,
    pub submissions: usize,
    /// The sweeps of all flows, and those that they sat out while a slower flow of their warp went on.
    pub sweeps: usize,
    pub idle_sweeps: usize,
}

impl Timing {
    /// Counts one submission.
    pub fn count(&mut self, bytes_up: usize, bytes_down: usize) {
        (self.bytes_up, self.bytes_down) = (self.bytes_up + bytes_up, self.bytes_down + bytes_down);
        self.submissions += 1;
    }
}

impl std::ops::Add for Timing {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            host: self.host + other.host,
            transfer: self.transfer + other.transfer,
            kernel: self.kernel + other.kernel,
            bytes_up: self.bytes_up + other.bytes_up,
            bytes_down: self.bytes_down + other.bytes_down,
            submissions: self.submissions + other.submissions,
            sweeps: self.sweeps + other.sweeps,
            idle_sweeps: self.idle_sweeps + other.idle_sweeps,
        }
    }
}

/// Solves every step of every schedule in a batch.
///
/// A schedule's costs depend on that schedule alone: not on the rest of the batch, nor on the threads.
pub trait Evaluator: Send {
    /// Writes one cost for each schedule and step, schedule by schedule.
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()>;

    /// The same, into new memory.
    fn costs(&mut self, batch: &Batch) -> Result<Vec<StepCost>> {
        let mut costs = vec![StepCost::default(); batch.flows()];
        self.evaluate(batch, &mut costs).map(|()| costs)
    }

    /// Never [`Backend::Auto`].
    fn backend(&self) -> Backend;

    /// The instruction set or the adapter, for people.
    fn device(&self) -> String;

    /// For a GPU: the name of its kernel, and the times since the last call.
    fn take_timing(&mut self) -> Option<(&'static str, Timing)> {
        None
    }

    /// Says that it gave up a GPU, and why.
    fn warning(&self) -> Option<String> {
        None
    }
}
