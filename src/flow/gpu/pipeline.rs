//! A flow kernel on a device: its program, its tables, and the scratch memory of its dispatches.

use std::sync::Arc;

use wgpu::BufferUsages as Usage;

use super::device::Device;
use super::kernel::Kernel;
use super::program::Program;
use super::source::Params;
use crate::error::Result;
use crate::flow::{Layout, StepCost};

#[derive(Debug, Clone)]
pub struct Pipeline {
    pub device: Arc<Device>,
    pub kernel: Arc<Kernel>,
    pub(super) program: Arc<Program>,
    tables: wgpu::Buffer,
}

/// What a dispatch needs only while it runs. Dispatches run one after another, so they can share it.
#[derive(Debug)]
pub struct Scratch {
    /// The most flows and topologies that it has room for.
    pub room: [usize; 2],
    pub buffers: [wgpu::Buffer; 3],
}

impl Pipeline {
    pub fn new(device: Arc<Device>, kernel: Kernel) -> Result<Self> {
        let mut contents = kernel.tables.concat();
        // A struct's size is a multiple of its alignment.
        contents.resize(contents.len().next_multiple_of(16), 0);
        device.check_size("the scenario's demand", contents.len())?;
        let names: Vec<&str> = kernel.stages.iter().map(|stage| stage.name).collect();
        let (program, tables) = device.guard("compiling the shader", || {
            Ok((Program::shared(&device, &kernel.source, &names)?, device.filled("tables", &contents, Usage::STORAGE)))
        })?;
        Ok(Self { device, kernel: kernel.into(), program, tables })
    }

    /// The most flows of one dispatch. All that they need together is no more than one buffer may hold.
    pub fn max_flows(&self) -> usize {
        // A flow may have a topology of its own.
        let bytes = 2 * self.kernel.scratch_bytes + 4 * self.kernel.prepared_words + size_of::<StepCost>();
        (self.device.max_bytes / bytes).clamp(1, self.kernel.max_flows())
    }

    /// At most `flows`, in whole schedules unless even one is too many.
    pub fn whole_schedules(flows: usize, layout: &Layout) -> usize {
        if flows < layout.steps() { flows } else { flows - flows % layout.steps() }
    }

    /// Call it inside [`Device::guard`].
    pub fn scratch(&self, room: [usize; 2]) -> Scratch {
        let sizes = [
            4 * self.kernel.prepared_words * room[1],
            self.kernel.scratch_bytes * room[0],
            self.kernel.scratch_bytes * room[0],
        ];
        Scratch {
            room,
            buffers: sizes.map(|bytes| self.device.buffer("scratch", bytes, Usage::STORAGE | Usage::COPY_SRC)),
        }
    }

    /// `params` holds a [`Params`] for each dispatch, as [`Device::uniforms`] lays them out.
    pub fn bind(&self, params_schedules_costs: [&wgpu::Buffer; 3], scratch: &Scratch) -> Vec<wgpu::BindGroup> {
        self.program.bind(&self.device, &self.buffers(params_schedules_costs, scratch))
    }

    /// The kernel's buffers, in the order of their bindings.
    pub(super) fn buffers<'a>(
        &'a self,
        [params, schedules, costs]: [&'a wgpu::Buffer; 3],
        scratch: &'a Scratch,
    ) -> [&'a wgpu::Buffer; 7] {
        let [prepared, voltages, forks] = &scratch.buffers;
        [params, &self.tables, schedules, costs, prepared, voltages, forks]
    }

    /// Solves the flows of the `index`th of the bound parameters, which is `params`. Their costs must be zeros.
    pub fn dispatch(&self, pass: &mut wgpu::ComputePass, bindings: &[wgpu::BindGroup], index: usize, params: &Params) {
        for (entry, stage) in self.kernel.stages.iter().enumerate() {
            self.program.select(pass, entry, bindings, index);
            (0..stage.repeats).for_each(|_| pass.dispatch_workgroups(stage.share.workgroups(params), 1, 1));
        }
    }
}
