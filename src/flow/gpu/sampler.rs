//! The host's side of `shaders/flow/sampled.wgsl`: random days on the cooperative or the general kernel.
//!
//! The host gives each day as a schedule, in which the plants follow that day's sun. The device draws the loads' errors, and
//! returns a row for each flow and a word for each element, step and group of days.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use rayon::prelude::*;
use wgpu::BufferUsages as Usage;

use super::choice::{first_that_works, sampling_kernels_for};
use super::device::Device;
use super::evaluator::read_status;
use super::kernel::{Kernel, MAX_WORKGROUPS};
use super::pipeline::Pipeline;
use super::program::Program;
use super::source::{Params, WORKGROUP_SIZE};
use super::tree_kernel::LOOP_BUDGET;
use crate::error::{Error, Result};
use crate::flow::replay::{ReplayedStep, Uncertain};
use crate::flow::sampling::{GROUP, RandomDays, SampledDays, Violation, WatchRow, groups};
use crate::flow::{Adapter, Layout, StepCost};
use crate::problem::{Errors, Periods};

/// The most elements times flows of one submission. That takes about 400 MB, and a weak GPU a fifth of a second. A software
/// adapter gets a sixteenth. It is a rule and never a timing, so that a seed repeats.
const PART_WORK: usize = 1 << 25;
pub(super) const STAGES: [&str; 3] = ["draw", "judge", "tally"];

// The verdicts on a flow.
const HOLDS: u32 = 0;
const VIOLATES: u32 = 1;
const IN_DOUBT: u32 = 2;

/// The shader's `InjectionRow`: a load, or a generator of the network file.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub(super) struct InjectionRow {
    /// The shares of its [`LoadModel`](crate::network::LoadModel).
    pub impedance: [f32; 2],
    pub current: [f32; 2],
    /// The series of errors that it follows.
    pub series: u32,
    pub unused: u32,
}

/// The shader's `FlowRow`.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub(super) struct FlowRow {
    pub cost: StepCost,
    pub min_voltage_pu: f32,
    pub max_voltage_pu: f32,
    pub verdict: u32,
}

pub struct GpuSampler<'a> {
    days: &'a RandomDays<'a>,
    layout: Layout,
    /// The schedule's own record.
    record: Vec<u32>,
    /// The days of one submission, of which the last may need only some.
    part_days: usize,
    pipeline: Pipeline,
    program: Arc<Program>,
    buffers: Buffers,
    /// Those of the kernel's stages, and of [`STAGES`].
    bindings: [Vec<wgpu::BindGroup>; 2],
}

struct Buffers {
    params: wgpu::Buffer,
    schedules: wgpu::Buffer,
    costs: wgpu::Buffer,
    values: wgpu::Buffer,
    days: wgpu::Buffer,
    judged: wgpu::Buffer,
    tallies: wgpu::Buffer,
    readback: wgpu::Buffer,
}

impl<'a> GpuSampler<'a> {
    /// Compiles the first kernel that agrees with the reference on the first of the `wanted` days.
    pub fn open(adapter: &Adapter, days: &'a RandomDays<'a>, wanted: usize) -> Result<Self> {
        let device = Device::shared(adapter)?;
        let kernels = sampling_kernels_for(adapter, days.replay.model);
        first_that_works(kernels, |kernel| Self::new(device.clone(), kernel, days, wanted)?.checked())
    }

    pub(in crate::flow) fn new(
        device: Arc<Device>,
        kernel: Kernel,
        days: &'a RandomDays<'a>,
        wanted: usize,
    ) -> Result<Self> {
        let (model, schedule) = (days.replay.model, days.replay.schedule);
        let (nodes, steps, elements) = (model.network().nodes.len(), model.steps(), days.elements());
        let (kernel, tables) = with_sampling(kernel, days, device.software)?;
        let pipeline = Pipeline::new(device.clone(), kernel)?;
        let switched = (1..steps).filter(|&step| schedule.topologies[step] != schedule.topologies[step - 1]);
        let layout = Layout::new(&model.scenario, Periods::starting_at(switched.collect(), steps));

        let drawn_bytes = size_of::<[f32; 2]>() * nodes * if model.has_dependent_loads() { 3 } else { 1 };
        let largest_bytes = drawn_bytes
            .max(4 * tally_words(days) * elements)
            .max(4 * pipeline.kernel.schedule_words(&layout).div_ceil(steps) + 64);
        device.check_size("one sampled day", (steps * largest_bytes).max(tables.len()))?;
        let work = if device.software { PART_WORK / 16 } else { PART_WORK };
        let most_flows =
            pipeline.max_flows().min(MAX_WORKGROUPS * WORKGROUP_SIZE).min(device.max_bytes / largest_bytes);
        if most_flows < steps {
            return Err(Error::run("one sampled day is too large for the GPU; use --backend cpu"));
        }
        // A flow's own figures, on the device and on the host, count for as many elements as a group has days.
        let part_days = (most_flows.min(work / (elements + GROUP)) / steps).clamp(1, MAX_WORKGROUPS);
        let part_days = if part_days < GROUP { part_days } else { part_days - part_days % GROUP }.min(wanted.max(1));

        let flows = part_days * steps;
        let params = pipeline.kernel.params(&layout, 0..flows, 0);
        let (program, buffers, bindings) = device.guard("preparing the sampled days", || {
            let program = Program::shared(&device, &pipeline.kernel.source, &STAGES)?;
            let storage =
                |label, bytes| device.buffer(label, bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
            let [judged_bytes, tally_bytes] = result_bytes(days, part_days);
            let buffers = Buffers {
                params: device.buffer("params", size_of::<Params>(), Usage::UNIFORM | Usage::COPY_DST),
                schedules: storage("schedules", 4 * (steps + part_days * pipeline.kernel.schedule_words(&layout))),
                costs: storage("costs", flows * size_of::<StepCost>()),
                values: storage("values", 4 * elements * flows),
                days: storage("days", 4 * (1 + part_days * (2 + steps))),
                judged: storage("judged", judged_bytes),
                tallies: storage("tallies", tally_bytes),
                readback: device.buffer("readback", judged_bytes + tally_bytes, Usage::MAP_READ | Usage::COPY_DST),
            };
            let Buffers { params: uniform, schedules, costs, values, days, judged, tallies, .. } = &buffers;
            let (drawn, sampling) =
                (storage("drawn", flows * drawn_bytes), device.filled("sampling", &tables, Usage::STORAGE));
            let scratch = pipeline.scratch([flows, params.topologies as usize]);
            let of_kernel = pipeline.buffers([uniform, schedules, costs], &scratch);
            let all = [&of_kernel[..], &[&drawn, values, &sampling, days, judged, tallies]].concat();
            let bindings = [pipeline.program.bind(&device, &all), program.bind(&device, &all)];
            Ok((program, buffers, bindings))
        })?;
        Ok(Self { days, record: layout.record(schedule), layout, part_days, pipeline, program, buffers, bindings })
    }

    /// It is an error if the device's first day differs from the reference's.
    pub(super) fn checked(self) -> Result<Self> {
        let mut both = [self.solve(0..1)?.remove(0), self.days.in_doubt(0..1)];
        both.iter_mut().for_each(|day| self.days.settle(day));
        if both[0].steps.iter().zip(&both[1].steps).all(|(found, truth)| found.agrees_with(truth)) {
            return Ok(self);
        }
        let (device, kernel) = (self.device(), self.pipeline.kernel.kind.name());
        Err(Error::run(format!(
            "the GPU ({device}) disagrees with the reference on a sampled day, in the {kernel} kernel"
        )))
    }

    pub fn device(&self) -> String {
        self.pipeline.device.label.clone()
    }

    /// Solves as many of `days` as one submission holds, from the first.
    pub fn solve(&self, days: Range<usize>) -> Result<Vec<SampledDays>> {
        let days = days.start..days.end.min(days.start + self.part_days);
        let mut groups: Vec<_> = groups(days.clone(), GROUP).map(|days| self.days.in_doubt(days)).collect();
        let (steps, words) = (self.layout.steps(), self.layout.words());
        let (mut records, mut skies) = (self.record.repeat(self.part_days), vec![0; 1 + self.part_days * (2 + steps)]);
        skies[0] = days.len() as u32;
        let each_day = records.par_chunks_mut(words).zip(skies[1..].par_chunks_mut(2 + steps)).take(days.len());
        let plants: Vec<Vec<_>> = (0..steps).map(|step| self.days.replay.plants(step).collect()).collect();
        each_day.enumerate().for_each(|(own, (record, sky))| {
            let mut change = |control: usize, step: usize, by: f64| {
                self.layout.setpoints_mut(record, control)[step] += by as f32;
            };
            let (errors, mut z) = (&self.days.errors, 0.0);
            let key = errors.key(days.start + own);
            sky[..2].copy_from_slice(&key.0);
            for (step, plants) in plants.iter().enumerate() {
                z = errors.next(key, step, Errors::SUN, z);
                let sun = errors.sun_factor(step, z);
                sky[2 + step] = ((sun - 1.0) as f32).to_bits();
                for plant in plants {
                    change(plant.control, step, plant.change_mw(sun));
                    plant.inverter.inspect(|_| change(plant.control + 1, step, plant.change_mvar(sun)));
                }
            }
            for (control, change_mw) in &groups[own / GROUP].changes_mw[own % GROUP] {
                change_mw.iter().enumerate().for_each(|(step, &by)| change(*control, step, by));
            }
        });

        // Each part has a stamp of its own, and none has that of an empty buffer.
        let stamp = (days.end % usize::from(u16::MAX)) as u32 + 1;
        let words = self.submit(&records, &skies, stamp)?;
        let (flows, tallies) = words.split_at(result_bytes(self.days, self.part_days)[0] / 4);
        let flows = cast_slice::<u32, FlowRow>(flows).par_chunks(GROUP * steps);
        let tallies = tallies.par_chunks(self.days.elements() * steps * tally_words(self.days));
        let read = groups.par_iter_mut().zip(flows).zip(tallies);
        read.try_for_each(|((group, flows), tallies)| self.read(group, flows, tallies, stamp))
            .map_err(|cause| Error::run(format!("the GPU ({}) failed while sampling days: {cause}", self.device())))?;
        Ok(groups)
    }

    /// Runs all stages, and returns the words of `judged` and of `tallies`.
    fn submit(&self, records: &[u32], skies: &[u32], stamp: u32) -> Result<Vec<u32>> {
        let (Self { pipeline, buffers, layout, .. }, mut schedules) = (self, Vec::new());
        let (device, nodes, steps) = (&pipeline.device, self.days.replay.model.network().nodes.len(), layout.steps());
        let (flows, groups) = (self.part_days * steps, self.part_days.div_ceil(GROUP));
        let params = pipeline.kernel.params(layout, 0..flows, stamp);
        pipeline.kernel.pack(layout, records, &mut schedules);
        let [judged_bytes, tally_bytes] = result_bytes(self.days, self.part_days);
        device.guard("sampling days", || {
            device.queue.write_buffer(&buffers.params, 0, bytemuck::bytes_of(&params));
            device.queue.write_buffer(&buffers.schedules, 0, cast_slice(&schedules));
            device.queue.write_buffer(&buffers.days, 0, cast_slice(skies));
            let mut encoder = device.handle.create_command_encoder(&Default::default());
            encoder.clear_buffer(&buffers.costs, 0, None);
            encoder.clear_buffer(&buffers.values, (4 * nodes * flows) as u64, None);
            let mut pass = encoder.begin_compute_pass(&Default::default());
            let dispatch = |pass: &mut wgpu::ComputePass, stage: usize, [across, down]: [usize; 2]| {
                self.program.select(pass, stage, &self.bindings[1], 0);
                pass.dispatch_workgroups(across.div_ceil(WORKGROUP_SIZE) as u32, down as u32, 1);
            };
            dispatch(&mut pass, 0, [nodes, self.part_days]);
            pipeline.dispatch(&mut pass, &self.bindings[0], 0, &params);
            dispatch(&mut pass, 1, [flows, 1]);
            dispatch(&mut pass, 2, [groups * steps, self.days.elements()]);
            drop(pass);
            encoder.copy_buffer_to_buffer(&buffers.judged, 0, &buffers.readback, 0, judged_bytes as u64);
            encoder.copy_buffer_to_buffer(
                &buffers.tallies,
                0,
                &buffers.readback,
                judged_bytes as u64,
                tally_bytes as u64,
            );
            let pending = device.submit(encoder, &buffers.readback, judged_bytes + tally_bytes);
            let mut words = vec![0; (judged_bytes + tally_bytes) / 4];
            pending.wait(device).and_then(|()| pending.read(cast_slice_mut(&mut words)))?;
            Ok(words)
        })
    }

    /// Fills `group` from its part of `judged` and of `tallies`.
    fn read(
        &self,
        group: &mut SampledDays,
        flows: &[FlowRow],
        tallies: &[u32],
        stamp: u32,
    ) -> Result<(), &'static str> {
        let (steps, count) = (self.layout.steps(), group.days.len());
        for (day, flows) in flows.chunks(steps).take(count).enumerate() {
            for (step, &FlowRow { mut cost, min_voltage_pu, max_voltage_pu, verdict }) in flows.iter().enumerate() {
                read_status(&mut cost, stamp)?;
                if verdict != IN_DOUBT {
                    let [loss_kw, deviation_pu, min_voltage_pu, max_voltage_pu] =
                        [cost.loss_kw, cost.deviation_pu, min_voltage_pu, max_voltage_pu].map(f64::from);
                    let violated = verdict == VIOLATES;
                    group.steps[step * count + day] =
                        ReplayedStep { loss_kw, deviation_pu, min_voltage_pu, max_voltage_pu, violated };
                    group.in_doubt[step] &= !(1 << day);
                }
            }
        }
        let words = tally_words(self.days);
        for (element, of_element) in tallies.chunks(steps * words).enumerate() {
            for (step, tally) in of_element.chunks(words).enumerate() {
                if tally[0] != 0 {
                    group.violations.push(Violation { step: step as u32, element: element as u32, days: tally[0] });
                }
                if let [_, sum, squares] = *tally {
                    group.moments[step * self.days.elements() + element] =
                        [sum, squares].map(|bits| f32::from_bits(bits).into());
                }
            }
        }
        Ok(())
    }
}

/// The sizes of `judged` and of `tallies`, for a submission of `part_days`.
fn result_bytes(days: &RandomDays, part_days: usize) -> [usize; 2] {
    let steps = days.replay.model.steps();
    let tallies = part_days.div_ceil(GROUP) * days.elements() * steps;
    [part_days * steps * size_of::<FlowRow>(), 4 * tallies * tally_words(days)]
}

fn tally_words(days: &RandomDays) -> usize {
    if days.forecast.is_empty() { 1 } else { 3 }
}

/// `kernel` with the constants of the errors, and the shader's `Sampling`.
pub(super) fn with_sampling(kernel: Kernel, days: &RandomDays, is_software: bool) -> Result<(Kernel, Vec<u8>)> {
    let RandomDays { replay, errors, .. } = days;
    let (model, steps) = (replay.model, replay.model.steps());
    let generators = replay.generators.iter().map(|generator| (Errors::SUN, generator));
    let mut injections: Vec<(u32, &Uncertain)> = (Errors::FIRST_LOAD..).zip(&replay.loads).chain(generators).collect();
    injections.sort_by_key(|(_, injection)| injection.node);
    let first = |node: usize| injections.partition_point(|(_, injection)| injection.node < node) as u32;
    let first_injections: Vec<u32> = (0..=model.network().nodes.len()).map(first).collect();
    let most_at_a_node = first_injections.windows(2).map(|pair| (pair[1] - pair[0]) as usize).fold(0, usize::max);
    if days.elements() > LOOP_BUDGET || is_software && most_at_a_node * (steps + 2) > LOOP_BUDGET {
        return Err(Error::run(
            "the shaders cannot sample so many limits, or so many loads at one bus over all steps; use --backend cpu",
        ));
    }

    let mut rows: Vec<InjectionRow> = (injections.iter())
        .map(|&(series, Uncertain { model, .. })| {
            let [impedance, current] = [model.impedance, model.current].map(|shares| shares.map(|share| share as f32));
            InjectionRow { impedance, current, series, unused: 0 }
        })
        .collect();
    let forecasts =
        injections.iter().flat_map(|(_, injection)| (0..steps).map(|step| injection.forecast_mva(model, step)));
    let mut forecasts: Vec<[f32; 2]> = forecasts.map(|mva| [mva.re as f32, mva.im as f32]).collect();
    // WGSL has no empty arrays.
    rows.push(InjectionRow::default());
    forecasts.resize(rows.len() * steps, [0.0; 2]);
    let watches = model.limits.elements().flat_map(|element| (0..steps).map(move |step| days.watch_row(step, element)));
    let watches: Vec<WatchRow> = watches.collect();
    let mut tables =
        [cast_slice(&rows), cast_slice(&forecasts), cast_slice(&watches), cast_slice::<_, u8>(&first_injections)]
            .concat();
    tables.resize(tables.len().next_multiple_of(8), 0);

    let source = kernel.source.with_constants(&[
        ("INJECTIONS", &rows.len()),
        ("ELEMENTS", &days.elements()),
        ("SERIES", &errors.series),
        ("SUN_SERIES", &Errors::SUN),
        ("SHARED_SERIES", &Errors::SHARED),
        ("MEMORY", &errors.memory),
        ("RENEWAL", &errors.renewal),
        ("LOAD_ERRORS", &errors.load_errors),
        ("GROUP", &GROUP),
        ("TALLY_WORDS", &tally_words(days)),
        ("HOLDS", &HOLDS),
        ("VIOLATES", &VIOLATES),
        ("IN_DOUBT", &IN_DOUBT),
    ]);
    Ok((Kernel { source, ..kernel }, tables))
}
