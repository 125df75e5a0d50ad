//! Which kernel an adapter gets. It is a rule and never a timing, so that a seed repeats.

use itertools::Either;

use super::kernel::{Kernel, Kind};
use super::network::Demand;
use super::{cooperative_kernel, loop_kernel, phase_kernel, tree_kernel};
use crate::error::{Error, Result};
use crate::flow::{Adapter, FlowModel, unrolling_pays};

/// PCI ids.
const AMD: u32 = 0x1002;
const NVIDIA: u32 = 0x10de;

/// What the rule knows of an adapter.
#[derive(Debug, Clone, Copy)]
pub struct Chip {
    pub software: bool,
    pub vendor: u32,
    pub workgroup_bytes: usize,
}

/// The kernels that can serve `model` in a job of about `flows` flows, the best first. Each is built on demand.
pub fn kernels_for<'a>(
    adapter: &Adapter,
    model: &'a FlowModel,
    flows: u64,
) -> impl Iterator<Item = Result<Kernel>> + 'a {
    Chip::of(adapter).kernels(model, flows)
}

/// The kernels that can sample days, the best first. The specialised one knows only the forecast.
pub fn sampling_kernels_for<'a>(adapter: &Adapter, model: &'a FlowModel) -> impl Iterator<Item = Result<Kernel>> + 'a {
    Chip::of(adapter).tree_kernels(model, Demand::Sampled)
}

impl Chip {
    fn of(adapter: &Adapter) -> Self {
        Self {
            software: adapter.software,
            vendor: adapter.handle.get_info().vendor,
            workgroup_bytes: adapter.handle.limits().max_compute_workgroup_storage_size as usize,
        }
    }

    /// How many numbers the specialised kernel may keep for a flow. The limits leave a margin for the error of the
    /// estimate; `scripts/shader-stats` shows the true count.
    fn registers(self) -> usize {
        match self.vendor {
            // It is so slow at reading memory that the unrolled kernel wins whenever the compile pays.
            _ if self.software => usize::MAX,
            // It has 255, but an H100 that spills the rest is still 1.7 times as fast at 69 buses as with teams.
            NVIDIA => 400,
            // It has 256.
            AMD => 230,
            // Most others have 128.
            _ => 110,
        }
    }

    pub fn kernels(self, model: &FlowModel, flows: u64) -> impl Iterator<Item = Result<Kernel>> {
        if let Some(tables) = model.sweep_tables() {
            let unfit = |cause| {
                Error::run(format!("the shaders cannot solve this circuit, because {cause}; use --backend cpu"))
            };
            let kernel =
                tables.map_err(unfit).and_then(|tables| phase_kernel::build(model, &tables, tree_kernel::LOOP_BUDGET));
            return Either::Right(std::iter::once(kernel));
        }
        let specialised = move || unrolling_pays(model, flows).then(|| loop_kernel::build(model, self.registers()))?;
        Either::Left(
            std::iter::once_with(specialised).flatten().map(Ok).chain(self.tree_kernels(model, Demand::Forecast)),
        )
    }

    /// A software adapter gains nothing from sharing a flow.
    fn tree_kernels(self, model: &FlowModel, demand: Demand) -> impl Iterator<Item = Result<Kernel>> {
        let order = if self.software { [Kind::General, Kind::Cooperative] } else { [Kind::Cooperative, Kind::General] };
        order.into_iter().filter_map(move |kind| match kind {
            Kind::Cooperative => cooperative_kernel::build(model, self.workgroup_bytes, demand).map(Ok),
            _ => Some(tree_kernel::build(model, tree_kernel::LOOP_BUDGET, demand)),
        })
    }
}

/// What `open` makes of the first kernel that a driver compiles and gets right. If there is none, the first error.
pub fn first_that_works<T>(
    kernels: impl Iterator<Item = Result<Kernel>>,
    mut open: impl FnMut(Kernel) -> Result<T>,
) -> Result<T> {
    let mut tries = kernels.map(|kernel| kernel.and_then(&mut open));
    let first = tries.next().expect("the general kernel is always tried");
    first.or_else(|error| tries.find_map(Result::ok).ok_or(error))
}
