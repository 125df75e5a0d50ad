//! Which kernel an adapter gets. It is a rule and never a timing, so that a seed repeats.

use super::kernel::{Kernel, Kind};
use super::{cooperative_kernel, loop_kernel, tree_kernel};
use crate::error::Result;
use crate::flow::{Adapter, FlowModel, unrolling_pays};

/// The PCI ids of AMD and NVIDIA, whose GPUs give an invocation 256 and 255 registers.
const ROOMY_VENDORS: [u32; 2] = [0x1002, 0x10de];
/// The registers that the specialised kernel may use there, and on other hardware, where 128 is usual. Both leave a
/// margin for the error of the estimate. `scripts/shader-stats` shows the true count.
const ROOMY_REGISTERS: usize = 230;
const USUAL_REGISTERS: usize = 110;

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
    /// Hardware gets the unrolled kernel only while that fits in its registers. A software adapter is so slow at
    /// reading memory that it gets it whenever the compile pays, and it gains nothing from sharing a flow.
    pub fn kernels(self, model: &FlowModel, flows: u64) -> impl Iterator<Item = Result<Kernel>> {
        let (registers, order) = match self {
            Self { software: true, .. } => (usize::MAX, [Kind::Specialised, Kind::General, Kind::Cooperative]),
            Self { vendor, .. } => (
                if ROOMY_VENDORS.contains(&vendor) { ROOMY_REGISTERS } else { USUAL_REGISTERS },
                [Kind::Specialised, Kind::Cooperative, Kind::General],
            ),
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
