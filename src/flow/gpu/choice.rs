//! Which kernel an adapter gets. It is a rule and never a timing, so that a seed repeats.

use super::kernel::{Kernel, Kind};
use super::{cooperative_kernel, loop_kernel, tree_kernel};
use crate::error::Result;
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
    let chip = Chip {
        software: adapter.software,
        vendor: adapter.handle.get_info().vendor,
        workgroup_bytes: adapter.handle.limits().max_compute_workgroup_storage_size as usize,
    };
    chip.kernels(model, flows)
}

impl Chip {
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

    /// A software adapter gains nothing from sharing a flow.
    pub fn kernels(self, model: &FlowModel, flows: u64) -> impl Iterator<Item = Result<Kernel>> {
        let registers = self.registers();
        let order = match self.software {
            true => [Kind::Specialised, Kind::General, Kind::Cooperative],
            false => [Kind::Specialised, Kind::Cooperative, Kind::General],
        };
        order.into_iter().filter_map(move |kind| match kind {
            Kind::Specialised => unrolling_pays(model, flows).then(|| loop_kernel::build(model, registers))?.map(Ok),
            Kind::Cooperative => cooperative_kernel::build(model, self.workgroup_bytes).map(Ok),
            Kind::General => Some(tree_kernel::build(model, tree_kernel::LOOP_BUDGET)),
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
