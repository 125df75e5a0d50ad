//! A fixed schedule on days with random forecast errors, on any backend.
//!
//! The days share the topology of each step, so a kernel solves many of them side by side. It draws the loads' errors
//! from counters, and reduces the flows of up to [`GROUP`] days to [`SampledDays`]. A flow that the kernel does not
//! settle, or that is too near a limit for f32 to decide, is *in doubt*. The reference draws the same errors, and solves it.

mod days;
#[cfg(test)]
mod tests;

use std::ops::Range;

use rayon::prelude::*;

pub(super) use self::days::GROUP;
#[cfg(feature = "gpu")]
pub(super) use self::days::WatchRow;
pub use self::days::{RandomDays, SampledDays, Violation};
use super::backend::may_be_long;
use super::balanced::simd::DayKernel;
use super::gpu::GpuSampler;
use super::{Adapter, Backend, SHORT_JOB_SECONDS, hardware_for, instruction_set};
use crate::error::Result;

/// About the most nodes times flows of one round of the SIMD kernel. The reference takes a tenth as many.
const ROUND_WORK: usize = 1 << 23;
/// A flow's own figures cost about as much as this many nodes.
const NODES_OF_A_FLOW: usize = 32;
/// The first rounds are short, since a caller may need only a few days.
const FIRST_DAYS: usize = 256;

/// Solves random days on one backend. Their figures depend on neither the threads nor the rounds.
pub struct Sampler<'a> {
    days: &'a RandomDays<'a>,
    wanted: usize,
    engine: Engine<'a>,
}

enum Engine<'a> {
    Reference,
    Cpu(Box<DayKernel>),
    Gpu(Box<GpuSampler<'a>>),
}

impl<'a> Sampler<'a> {
    /// For the first `wanted` of `days`. Only the reference samples by phase, or lets controls act.
    pub fn open(backend: Backend, adapter: Option<&str>, days: &'a RandomDays<'a>, wanted: usize) -> Result<Self> {
        let model = days.replay.model;
        let cpu = || Self { days, wanted, engine: Engine::Cpu(DayKernel::new(model).into()) };
        match backend {
            _ if model.network().wiring.is_some() || model.has_controls() => {
                Ok(Self { days, wanted, engine: Engine::Reference })
            }
            Backend::Reference => Ok(Self { days, wanted, engine: Engine::Reference }),
            Backend::Cpu => Ok(cpu()),
            Backend::Gpu | Backend::GpuResident => Self::on_adapter(Adapter::find(adapter)?, days, wanted),
            Backend::Auto => cpu().or_faster(adapter),
        }
    }

    fn on_adapter(adapter: &Adapter, days: &'a RandomDays<'a>, wanted: usize) -> Result<Self> {
        Ok(Self { days, wanted, engine: Engine::Gpu(GpuSampler::open(adapter, days, wanted)?.into()) })
    }

    /// Times a round on this sampler, and on a hardware GPU if all days would take long.
    fn or_faster(self, adapter: Option<&str>) -> Result<Self> {
        let model = self.days.replay.model;
        let flows = (self.wanted * model.steps()) as u64;
        let own_seconds = if may_be_long(model, flows) { self.estimated_seconds()? } else { 0.0 };
        if own_seconds < SHORT_JOB_SECONDS {
            return Ok(self);
        }
        let Some(adapter) = hardware_for(adapter, model, flows)? else { return Ok(self) };
        let gpu = Self::on_adapter(adapter, self.days, self.wanted)?;
        Ok(if gpu.estimated_seconds()? < own_seconds { gpu } else { self })
    }

    fn estimated_seconds(&self) -> Result<f64> {
        let start = std::time::Instant::now();
        let days: usize = self.round(0)?.iter().map(|group| group.days.len()).sum();
        Ok(start.elapsed().as_secs_f64() * self.wanted as f64 / days as f64)
    }

    /// The next days after the `done` of the rounds before, in order. A round takes a fraction of a second, unless one
    /// group of days takes longer.
    pub fn round(&self, done: usize) -> Result<Vec<SampledDays>> {
        let mut groups = match &self.engine {
            Engine::Reference => self.side_by_side(done, 1, ROUND_WORK / 10, |_| ()),
            Engine::Cpu(kernel) => self.side_by_side(done, GROUP, ROUND_WORK, |group| kernel.solve(self.days, group)),
            Engine::Gpu(gpu) => gpu.solve(done..self.wanted)?,
        };
        groups.par_iter_mut().for_each(|group| self.days.settle(group));
        Ok(groups)
    }

    /// About so much `work` in groups of `size` days, with at least one for each thread.
    fn side_by_side(
        &self,
        done: usize,
        size: usize,
        work: usize,
        solve: impl Fn(&mut SampledDays) + Sync,
    ) -> Vec<SampledDays> {
        let model = self.days.replay.model;
        let affordable = work / (model.steps() * (model.network().nodes.len() + NODES_OF_A_FLOW));
        let count =
            (affordable.min(FIRST_DAYS.max(done / 2)) / size).max(1).next_multiple_of(rayon::current_num_threads());
        let solved = |days: Range<usize>| {
            let mut group = self.days.in_doubt(days);
            solve(&mut group);
            group
        };
        groups(done..self.wanted.min(done + count * size), size).map(solved).collect()
    }

    /// Never [`Backend::Auto`], and what it runs on, for people.
    pub fn backend(&self) -> (Backend, String) {
        match &self.engine {
            Engine::Reference => (Backend::Reference, "f64".into()),
            Engine::Cpu(_) => (Backend::Cpu, instruction_set()),
            Engine::Gpu(gpu) => (Backend::Gpu, gpu.device()),
        }
    }
}

/// `days`, cut into runs of `size`.
pub(super) fn groups(days: Range<usize>, size: usize) -> impl IndexedParallelIterator<Item = Range<usize>> {
    days.clone().into_par_iter().step_by(size).map(move |first| first..days.end.min(first + size))
}

/// The 95 % interval of a chance, by Wilson's score (1927), which stays honest at a share of zero or one.
pub fn chance_interval(share: f64, count: usize) -> [f64; 2] {
    const Z: f64 = 1.959_963_984_540_054;
    let count = count as f64;
    let half = Z * (share * (1.0 - share) * count + Z * Z / 4.0).sqrt();
    [-half, half].map(|half| ((share * count + Z * Z / 2.0 + half) / (count + Z * Z)).clamp(0.0, 1.0))
}
