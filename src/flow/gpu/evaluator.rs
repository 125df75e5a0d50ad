//! The WGSL evaluator. The shaders do the sweeps and the reduction; the host gets five numbers a flow.
//!
//! A batch is one submission if the device's limits and speed allow. A larger one is cut into parts, and the host
//! packs each part while the device solves the one before.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;
use wgpu::BufferUsages as Usage;

use super::choice::{first_that_works, kernels_for};
use super::device::{Device, Pending};
use super::kernel::Kernel;
use super::pace::Pace;
use super::pipeline::{Pipeline, Scratch};
use super::source::{Params, status};
use crate::error::{Error, Result};
use crate::flow::{
    Adapter, Backend, Batch, Discrepancy, Evaluator, FlowModel, Layout, MAX_SWEEPS, StepCost, Timing,
    reference_evaluator, sample,
};

/// A thread reads about this many costs at a time.
const TASK_FLOWS: usize = 16_384;

/// Compiles the kernel that suits a job of about `flows` flows, and checks the device against the reference.
pub fn open_gpu(adapter: &Adapter, model: &Arc<FlowModel>, flows: u64) -> Result<Box<dyn Evaluator>> {
    let device = Device::shared(adapter)?;
    Ok(Box::new(first_that_works(kernels_for(adapter, model, flows), |kernel| {
        GpuEvaluator::new(device.clone(), model.clone(), kernel)?.checked()
    })?))
}

/// The same for every kernel that the adapter could be given, in the order in which [`open_gpu`] tries them.
pub fn open_each_kernel<'a>(
    adapter: &'a Adapter,
    model: &'a Arc<FlowModel>,
    flows: u64,
) -> impl Iterator<Item = Result<Box<dyn Evaluator>>> + 'a {
    kernels_for(adapter, model, flows).map(|kernel| {
        Ok(Box::new(GpuEvaluator::new(Device::shared(adapter)?, model.clone(), kernel?)?.checked()?) as _)
    })
}

#[derive(Debug)]
pub struct GpuEvaluator {
    model: Arc<FlowModel>,
    pipeline: Pipeline,
    slots: [Option<Slot>; 2],
    pub(super) scratch: Option<Scratch>,
    packed: Vec<u32>,
    pub(super) stamp: u16,
    /// The most flows of a submission that the device's limits and memory allow.
    pub(super) max_flows: usize,
    pace: Pace,
    timing: Timing,
}

/// The buffers that carry one submission to the device and back. They are replaced only to grow.
#[derive(Debug)]
struct Slot {
    params: wgpu::Buffer,
    schedules: wgpu::Buffer,
    costs: wgpu::Buffer,
    readback: wgpu::Buffer,
    bindings: Vec<wgpu::BindGroup>,
}

/// One submission: some flows of a batch.
struct Part {
    flows: Range<usize>,
    stamp: u32,
    submitted: Instant,
    pending: Pending,
}

impl GpuEvaluator {
    pub(super) fn new(device: Arc<Device>, model: Arc<FlowModel>, kernel: Kernel) -> Result<Self> {
        Ok(Self::on_pipeline(Pipeline::new(device, kernel)?, model))
    }

    pub fn on_pipeline(pipeline: Pipeline, model: Arc<FlowModel>) -> Self {
        let pace = Pace::new(model.network().nodes.len(), pipeline.device.software);
        let (max_flows, packed, timing) = (pipeline.max_flows(), Vec::new(), Timing::default());
        Self { model, pipeline, slots: [None, None], scratch: None, packed, stamp: 0, max_flows, pace, timing }
    }

    /// It is an error if the device's flows differ from the reference's.
    pub fn checked(mut self) -> Result<Self> {
        let (model, batch) = (self.model.clone(), sample::trial_batch(&self.model));
        let found = Discrepancy::against_reference(&model, &mut self, &batch)?;
        if !found.is_acceptable() {
            let (device, kernel) = (self.device(), self.pipeline.kernel.kind.name());
            return Err(Error::run(format!(
                "the GPU ({device}) disagrees with the reference {found}, in the {kernel} kernel"
            )));
        }
        Ok(Self { timing: Timing::default(), ..self })
    }

    /// The most flows of the next part.
    fn part_flows(&self, layout: &Layout) -> Result<usize> {
        let Pipeline { device, kernel, .. } = &self.pipeline;
        let (steps, schedule_bytes) = (layout.steps(), 4 * kernel.schedule_words(layout).max(1));
        // A part that is shorter than a schedule can still touch two.
        device.check_size("one schedule", 4 * steps + 2 * schedule_bytes)?;
        let uploadable = ((device.max_bytes - 4 * steps) / schedule_bytes - 1).saturating_mul(steps);
        Ok(Pipeline::whole_schedules(self.pace.flows.min(self.max_flows).min(uploadable), layout))
    }

    /// Makes sure that the scratch memory has room for a dispatch.
    fn reserve(&mut self, params: &Params) -> Result<()> {
        let (wanted, room) = ([params.flows, params.topologies], self.scratch.as_ref().map_or([0; 2], |old| old.room));
        let grown = [0, 1].map(|at| room[at].max(wanted[at] as usize));
        if grown != room {
            (self.scratch, self.slots) = (None, [None, None]);
            self.scratch = Some(self.pipeline.device.guard("taking a batch", || Ok(self.pipeline.scratch(grown)))?);
        }
        Ok(())
    }

    fn submit(&mut self, batch: &Batch, start: usize, slot: usize) -> Result<Part> {
        let (layout, steps, clock) = (&batch.layout, batch.layout.steps(), Instant::now());
        self.stamp = self.stamp.wrapping_add(1).max(1);
        let (flows, params) = loop {
            let count = self.part_flows(layout)?.min(batch.flows() - start);
            let params = self.pipeline.kernel.params(layout, start % steps..start % steps + count, self.stamp.into());
            match self.reserve(&params) {
                // A card may have less free memory than its limits suggest.
                Err(_) if count > steps => self.max_flows = count / 2,
                reserved => break reserved.map(|()| (start..start + count, params))?,
            }
        };
        let records = &batch.words[start / steps * layout.words()..flows.end.div_ceil(steps) * layout.words()];
        self.pipeline.kernel.pack(layout, records, &mut self.packed);
        let submitted = lap(clock, &mut self.timing.host);

        let Self { pipeline, packed, slots, scratch, .. } = self;
        let (device, bytes) = (&pipeline.device, [size_of_val(&packed[..]), flows.len() * size_of::<StepCost>()]);
        let pending = device.guard("taking a batch", || {
            let room = slots[slot]
                .as_ref()
                .map_or([0; 2], |old| [&old.schedules, &old.costs].map(|buffer| buffer.size() as usize));
            let (grown, scratch) =
                ([0, 1].map(|at| room[at].max(bytes[at])), scratch.as_ref().ok_or("it has no memory")?);
            slots[slot].take_if(|_| grown != room);
            let slot = slots[slot].get_or_insert_with(|| Slot::new(pipeline, grown, scratch));
            device.queue.write_buffer(&slot.params, 0, bytemuck::bytes_of(&params));
            device.queue.write_buffer(&slot.schedules, 0, bytemuck::cast_slice(packed));
            let mut encoder = device.handle.create_command_encoder(&Default::default());
            if pipeline.kernel.scratch_bytes > 0 {
                encoder.clear_buffer(&slot.costs, 0, Some(bytes[1] as u64));
            }
            pipeline.dispatch(&mut encoder.begin_compute_pass(&Default::default()), &slot.bindings, 0, &params);
            encoder.copy_buffer_to_buffer(&slot.costs, 0, &slot.readback, 0, bytes[1] as u64);
            Ok(device.submit(encoder, &slot.readback, bytes[1]))
        })?;
        lap(submitted, &mut self.timing.transfer);
        self.timing.count(size_of::<Params>() + bytes[0], bytes[1]);
        Ok(Part { flows, stamp: params.stamp, submitted, pending })
    }

    /// `idle_since` is when the device finished the part before, and is moved on to this one's end.
    fn receive(&mut self, part: &Part, idle_since: &mut Instant, costs: &mut [StepCost]) -> Result<()> {
        let Self { pipeline: Pipeline { device, kernel, .. }, timing, pace, .. } = self;
        let (costs, stamp) = (&mut costs[part.flows.clone()], part.stamp);
        let clock = device.guard("solving a batch", || {
            let clock = Instant::now();
            part.pending.wait(device)?;
            let began = std::mem::replace(idle_since, lap(clock, &mut timing.kernel)).max(part.submitted);
            pace.observe(costs.len(), (*idle_since - began).as_secs_f64());
            part.pending.read(bytemuck::cast_slice_mut(costs)).map(|()| lap(*idle_since, &mut timing.transfer))
        })?;
        let together = kernel.flows_in_step();
        let read_some = |costs: &mut [StepCost]| {
            let sweeps = count_sweeps(costs, together);
            costs.iter_mut().try_for_each(|cost| read_status(cost, stamp)).map(|()| sweeps)
        };
        let read = costs.par_chunks_mut(TASK_FLOWS).map(read_some).try_reduce(Timing::default, |a, b| Ok(a + b));
        let read = read.map(|sweeps| *timing = *timing + sweeps);
        lap(clock, &mut timing.host);
        read.map_err(|cause| Error::run(format!("the GPU ({}) failed while solving a batch: {cause}", device.label)))
    }

    /// The kernel's own costs, in which a flow that it did not settle has not been handed to the reference.
    pub fn solve(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        let (mut in_flight, mut idle_since, mut start, mut slot) = (None, Instant::now(), 0, 0);
        while start < batch.flows() {
            let part = self.submit(batch, start, slot)?;
            (start, slot) = (part.flows.end, 1 - slot);
            if let Some(earlier) = in_flight.replace(part) {
                self.receive(&earlier, &mut idle_since, costs)?;
            }
        }
        in_flight.map_or(Ok(()), |last| self.receive(&last, &mut idle_since, costs))
    }
}

impl Slot {
    fn new(pipeline: &Pipeline, [schedule_bytes, cost_bytes]: [usize; 2], scratch: &Scratch) -> Self {
        let device = &pipeline.device;
        let params = device.buffer("params", size_of::<Params>(), Usage::UNIFORM | Usage::COPY_DST);
        let schedules = device.buffer("schedules", schedule_bytes, Usage::STORAGE | Usage::COPY_DST);
        let costs = device.buffer("costs", cost_bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
        let readback = device.buffer("readback", cost_bytes, Usage::MAP_READ | Usage::COPY_DST);
        Self { bindings: pipeline.bind([&params, &schedules, &costs], scratch), params, schedules, costs, readback }
    }
}

impl Evaluator for GpuEvaluator {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        // After a failure a buffer may still be mapped, so none is used again.
        self.solve(batch, costs).inspect_err(|_| self.slots = [None, None])?;
        let (layout, clock) = (&batch.layout, Instant::now());
        let per_task = TASK_FLOWS.div_ceil(layout.steps());
        let tasks =
            batch.words.par_chunks(per_task * layout.words()).zip(costs.par_chunks_mut(per_task * layout.steps()));
        tasks.for_each(|(records, costs)| reference_evaluator::settle(&self.model, layout, records, costs));
        lap(clock, &mut self.timing.host);
        Ok(())
    }

    fn backend(&self) -> Backend {
        Backend::Gpu
    }

    fn device(&self) -> String {
        self.pipeline.device.label.clone()
    }

    fn take_timing(&mut self) -> Option<(&'static str, Timing)> {
        Some((self.pipeline.kernel.kind.name(), std::mem::take(&mut self.timing)))
    }
}

/// The sweeps in costs as a shader wrote them. Each `together` of them wait for their slowest.
pub(super) fn count_sweeps(costs: &[StepCost], together: usize) -> Timing {
    let of = |cost: &StepCost| (cost.sweeps & 0xff) as usize;
    let sweeps = costs.iter().map(of).sum();
    let waited: usize = costs.chunks(together).map(|some| some.len() * some.iter().map(of).fold(0, usize::max)).sum();
    Timing { sweeps, idle_sweeps: waited - sweeps, ..Timing::default() }
}

/// Turns a cost as a shader wrote it into one as an evaluator returns it.
pub(super) fn read_status(cost: &mut StepCost, stamp: u32) -> Result<(), &'static str> {
    let sweeps = cost.sweeps & 0xff;
    *cost = match cost.sweeps >> 8 & 0xff {
        _ if cost.sweeps >> 16 != stamp => return Err("it returned a stale buffer"),
        status::SOLVED if (cost.loss_kw + cost.deviation_pu + cost.violation).is_finite() => {
            StepCost { sweeps, ..*cost }
        }
        status::COLLAPSED => StepCost::NO_SOLUTION,
        status::SOLVED | status::UNSETTLED => StepCost::UNSETTLED,
        status::MOVING if sweeps == MAX_SWEEPS => StepCost::UNSETTLED,
        _ => return Err("the driver cut a shader's loop short"),
    };
    Ok(())
}

/// Adds the time since `start` to `seconds`, and starts the next lap.
fn lap(start: Instant, seconds: &mut f64) -> Instant {
    let now = Instant::now();
    *seconds += (now - start).as_secs_f64();
    now
}
