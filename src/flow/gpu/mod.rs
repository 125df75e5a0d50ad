//! The flow shaders and the device that runs them.

mod adapters;
mod choice;
mod cooperative_kernel;
mod device;
mod evaluator;
mod kernel;
mod limits;
mod loop_kernel;
mod network;
mod pace;
mod phase_kernel;
mod pipeline;
mod program;
mod sampler;
mod source;
#[cfg(test)]
pub(crate) mod tests;
mod tree_kernel;
mod tree_order;

pub use self::adapters::list;
pub use self::choice::{first_that_works, kernels_for};
pub use self::device::{Device, Pending, UNIFORM_STRIDE};
pub use self::evaluator::{GpuEvaluator, open_each_kernel, open_gpu};
pub use self::kernel::{Kernel, MAX_WORKGROUPS, with_spare_row};
pub use self::pace::Pace;
pub use self::pipeline::Pipeline;
pub use self::program::Program;
pub use self::sampler::GpuSampler;
pub use self::source::{Params, Source, WORKGROUP_SIZE};
pub use self::tree_kernel::LOOP_BUDGET;
