//! The whole search on a device: `--backend gpu-resident`.
//!
//! Each stage of an iteration is a shader in `shaders/search`, with a twin on the host that [`super::Run`] uses. The
//! genes never leave the device. Runs of the same shape go side by side in a *wave*, and each goes as it would alone.

mod commands;
mod controls;
mod memory;
mod rows;
mod shape;
#[cfg(test)]
mod tests;
mod twin;
mod wave;

use std::sync::Arc;

use self::memory::RunBytes;
use self::shape::Shape;
use self::wave::Wave;
use super::optimizer::DeviceRule;
use super::{Observer, Searched, Task};
use crate::error::{Error, Result};
use crate::flow::gpu::{Device, GpuEvaluator, Kernel, LOOP_BUDGET, Pipeline, Program, first_that_works, kernels_for};
use crate::flow::{Adapter, Timing};
use crate::problem::Choice;

/// The compiled stages for one shape of task, on one device.
#[derive(Debug)]
pub struct Resident {
    pipeline: Pipeline,
    program: Arc<Program>,
    shape: Shape,
    tables: wgpu::Buffer,
}

impl Resident {
    /// Compiles every stage, and then checks the flows against the reference and the other stages against their twins.
    pub fn open(adapter: &Adapter, task: &Task) -> Result<Self> {
        let device = Device::shared(adapter)?;
        let with_kernel = |kernel| {
            let resident = Self::new(device.clone(), kernel, task)?;
            GpuEvaluator::on_pipeline(resident.pipeline.clone(), task.model.clone()).checked().map(|_| resident)
        };
        first_that_works(kernels_for(adapter, &task.model, task.budget()), with_kernel)?.checked(task)
    }

    fn new(device: Arc<Device>, kernel: Kernel, task: &Task) -> Result<Self> {
        let shape = Shape::new(task, &kernel);
        most_runs(&device, &shape, task)?;
        let rule = rule(task, &shape)?;
        let (program, tables) = device.guard("compiling the shaders", || {
            let program = Program::shared(&device, &shape.source(&rule), &shape.entry_points(&rule))?;
            Ok((program, device.filled("tables", &shape.tables, wgpu::BufferUsages::STORAGE)))
        })?;
        Ok(Self { pipeline: Pipeline::new(device, kernel)?, program, shape, tables })
    }

    fn checked(self, task: &Task) -> Result<Self> {
        let Some(stage) = twin::faulty_stage(&self, task)? else { return Ok(self) };
        Err(Error::run(format!("the GPU ({}) disagrees with the CPU in the stage {stage}", self.device().label)))
    }

    fn device(&self) -> &Device {
        &self.pipeline.device
    }

    /// How many runs like `task` fit in one wave. It is an error if not even one does.
    pub fn most_runs(&self, task: &Task) -> Result<usize> {
        most_runs(self.device(), &self.shape, task)
    }

    /// Does `tasks` as one wave, or in halves if they do not fit. They have
    /// the same population, and [`Task::shares_stages_with`] the task that opened it.
    pub fn search(&self, tasks: &[Task], observer: &dyn Observer) -> Result<(Vec<Searched>, Timing)> {
        self.most_runs(&tasks[0])?;
        match Wave::new(self, tasks) {
            Ok(mut wave) => Ok((wave.search(observer), wave.timing)),
            // A card may have less free memory than its limits suggest.
            Err(_) if tasks.len() > 1 => {
                let (first, second) = tasks.split_at(tasks.len() / 2);
                let (first, second) = (self.search(first, observer)?, self.search(second, observer)?);
                Ok((first.0.into_iter().chain(second.0).collect(), first.1 + second.1))
            }
            Err(error) => Err(error),
        }
    }
}

fn rule(task: &Task, shape: &Shape) -> Result<DeviceRule> {
    let (config, optimizer) = (&task.config, task.config.algorithm.optimizer());
    optimizer.and_then(|optimizer| optimizer.on_device(config, shape.genes, shape.groups)).ok_or_else(|| {
        Error::input(format!("--algorithm {} has no shaders for --backend gpu-resident", config.algorithm.word()))
    })
}

fn most_runs(device: &Device, shape: &Shape, task: &Task) -> Result<usize> {
    let (rule, wolves) = (rule(task, shape)?, task.config.population);
    let bytes = RunBytes::new(shape, task, &rule).each();
    device.check_size(&format!("--population {wolves}"), bytes.into_iter().fold(0, usize::max))?;
    if shape.repair_bytes() > device.handle.limits().max_compute_workgroup_storage_size as usize {
        let cause = format!("has too little memory on its chip to repair {} loops", shape.layout.loops);
        return Err(Error::run(format!("the GPU ({}) {cause}; use --backend gpu or cpu", device.label)));
    }
    if device.software && shape.longest_loop(&rule, wolves) > LOOP_BUDGET {
        return Err(Error::run(format!(
            "the scenario's {} genes are too many for the loops of a software adapter; use --backend gpu or cpu",
            shape.genes
        )));
    }
    // A device does not tell how much memory it has, so a whole wave keeps to what one buffer may hold.
    Ok((device.max_bytes / bytes.into_iter().sum::<usize>()).max(1))
}
