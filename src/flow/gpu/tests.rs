//! The shaders: their layout, their translation, split batches, and a device's faults.
//!
//! With no adapter the tests that need one say so and pass, unless `GRIDWOLF_REQUIRE_GPU` is set.

use std::io::Write;
use std::mem::offset_of;
use std::sync::Arc;

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use super::choice::Chip;
use super::kernel::Kind;
use super::network::Demand;
use super::*;
use crate::error::{Error, Result};
use crate::flow::SimdEvaluator;
use crate::flow::backend::{fastest, with_fallback};
use crate::flow::sampling::RandomDays;
use crate::flow::tests::{circuit, model, paper, wild_batch};
use crate::flow::{Adapter, Backend, Evaluator, FlowModel, StepCost};
use crate::input::Controls;
use crate::problem::random::Shape;
use crate::problem::{Schedule, Switching, Uncertainty};
use crate::search::{Ending, Observer, Progress, Settings, Task};
use crate::solve::solve_on;

/// Asserts that a struct has the same fields at the same offsets in the first of `modules` that declares it.
macro_rules! assert_layout {
    ($modules:expr, $type:ty: $($field:ident),*) => {
        let fields = vec![$((stringify!($field).to_owned(), offset_of!($type, $field))),*];
        let found = $modules.iter().find_map(|module| struct_layout(module, stringify!($type)));
        assert_eq!(found, Some((fields, size_of::<$type>())));
    };
}

pub fn adapter() -> Option<&'static Adapter> {
    let found = Adapter::find(None);
    if let Err(error) = &found {
        assert!(std::env::var_os("GRIDWOLF_REQUIRE_GPU").is_none(), "the shader tests must run, but {error}");
        // Straight to the stream, past the harness's capture.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let _ = writeln!(std::io::stderr(), "SKIPPED the shaders in {test}: no GPU adapter; scripts/test installs one");
    }
    found.ok()
}

/// Every kernel that can serve `model` on the most generous chip, with the general one last.
pub fn kernels(model: &FlowModel) -> Vec<Kernel> {
    if let Some(tables) = model.sweep_tables() {
        return vec![phase_kernel::build(model, &tables.unwrap(), LOOP_BUDGET).unwrap()];
    }
    let optional =
        [loop_kernel::build(model, usize::MAX), cooperative_kernel::build(model, 32 << 10, Demand::Forecast)];
    optional.into_iter().flatten().chain([tree_kernel::build(model, LOOP_BUDGET, Demand::Forecast).unwrap()]).collect()
}

/// An evaluator for each shader that can serve `model`, by name.
pub fn every_kernel(model: &Arc<FlowModel>) -> Vec<(String, Box<dyn Evaluator>)> {
    let Some(adapter) = adapter() else { return Vec::new() };
    let open = |kernel: Kernel| {
        let name = format!("gpu {}", kernel.kind.name());
        (name, Box::new(GpuEvaluator::new(Device::shared(adapter).unwrap(), model.clone(), kernel).unwrap()) as _)
    };
    kernels(model).into_iter().map(open).collect()
}

fn sampling_kernels(model: &FlowModel) -> [Kernel; 2] {
    let cooperative = cooperative_kernel::build(model, 32 << 10, Demand::Sampled);
    [cooperative.unwrap(), tree_kernel::build(model, LOOP_BUDGET, Demand::Sampled).unwrap()]
}

/// A sampler on each shader that can sample, by name.
pub fn every_sampler<'a>(days: &'a RandomDays<'a>, wanted: usize) -> Vec<(String, GpuSampler<'a>)> {
    let Some(adapter) = adapter() else { return Vec::new() };
    let open = |kernel: Kernel| {
        let name = format!("gpu {}", kernel.kind.name());
        (name, GpuSampler::new(Device::shared(adapter).unwrap(), kernel, days, wanted).unwrap())
    };
    sampling_kernels(days.replay.model).map(open).into()
}

#[test]
fn the_sampling_shaders_translate_and_match_the_hosts_rows() {
    use super::sampler::{FlowRow, InjectionRow, with_sampling};
    use crate::flow::sampling::WatchRow;

    let model = rich_model();
    let schedule = Schedule::idle(&model.scenario);
    let days = RandomDays::new(&model, &schedule, &Uncertainty::default(), 0).with_moments();
    for kernel in sampling_kernels(&model) {
        let (kernel, _) = with_sampling(kernel, &days, false).unwrap();
        assert_translates(&kernel.source);
        let modules = [parse(&kernel.source).0];
        assert_layout!(modules, InjectionRow: impedance, current, series, unused);
        assert_layout!(modules, WatchRow: least, most, forecast, doubt);
        assert_layout!(modules, FlowRow: cost, min_voltage_pu, max_voltage_pu, verdict);
    }
}

#[test]
fn a_sampling_shader_that_draws_other_errors_is_refused() {
    let (Some(adapter), model) = (adapter(), rich_model()) else { return };
    let schedule = Schedule::idle(&model.scenario);
    let days = RandomDays::new(&model, &schedule, &Uncertainty::default(), 0);
    let [_, mut kernel] = sampling_kernels(&model);
    kernel.source.0 = kernel.source.0.replace("MEMORY * before", "0.9 * before");
    let sampler = GpuSampler::new(Device::shared(adapter).unwrap(), kernel, &days, 1).unwrap();
    assert_fails(sampler.checked(), "disagrees with the reference on a sampled day");
}

fn rich_model() -> Arc<FlowModel> {
    model(5, Shape { buses: 14, sources: 2, ties: 3, steps: 6, devices: 2, rich: true, ..Shape::default() })
}

pub fn parse(source: &Source) -> (naga::Module, ModuleInfo) {
    let module =
        naga::front::wgsl::parse_str(&source.0).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source.0)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
    (module, info)
}

/// The name and the offset of each member of a shader's struct, and its size.
pub fn struct_layout(module: &naga::Module, name: &str) -> Option<(Vec<(String, usize)>, usize)> {
    let (_, found) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name))?;
    let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is no struct") };
    Some((
        members.iter().map(|member| (member.name.clone().unwrap(), member.offset as usize)).collect(),
        *span as usize,
    ))
}

#[test]
fn host_structs_match_the_shaders_layout() {
    use super::loop_kernel::BranchRow;
    use super::network::{RingRow, SiteRow};
    use crate::flow::balanced::gauges::{GaugeRow, RatingRow};
    use crate::flow::balanced::tables::{FeedRow, NodeRow, ShuntRow};

    let modules = kernels(&paper()).iter().map(|kernel| parse(&kernel.source).0).collect::<Vec<_>>();
    assert_layout!(modules, Params: first_flow, flows, first_cost, first_topology, topologies, periods, schedule_words, site_start, turns, stamp);
    assert_layout!(modules, StepCost: loss_kw, deviation_pu, violation, import_kw, sweeps);
    assert_layout!(modules, FeedRow: r, x, boost, lossy_r);
    assert_layout!(modules, GaugeRow: first, second, offset, per_gain, rated, while_open);
    assert_layout!(modules, RatingRow: first_gauge, end_gauge, safe_current_sq);
    assert_layout!(modules, NodeRow: weight, min_voltage_pu, max_voltage_pu, start_excess);
    assert_layout!(modules, ShuntRow: p, q, loss);
    assert_layout!(modules, SiteRow: p, q);
    assert_layout!(modules, RingRow: next, node, flags);
    assert_layout!(modules, BranchRow: nonzero, negative, node, segment);
}

#[test]
fn the_shader_by_phase_translates_and_matches_the_hosts_rows() {
    use crate::flow::phases::sweep::tables::*;

    let source = &kernels(&circuit(Controls::On))[0].source;
    assert_translates(source);
    let modules = [parse(source).0];
    assert_layout!(modules, ShuntRow: node, kind, admittance);
    assert_layout!(modules, NodeRow: conductors, start, first_leg, end_leg, shunt, meters, weight, limits);
    assert_layout!(modules, FeedRow: kind, node, parent, hangs_from, two_port, first_gauge, end_gauge, safe_current_sq);
    assert_layout!(modules, LegRow: slots, admittance, series, balanced_with, per_rated_sq, response);
    assert_layout!(modules, ResponseRow: under, within, above, floor_sq, low_sq, high_sq, dropout_pu, is_plain);
    assert_layout!(modules, MeterRow: slots, per_rated_sq, phases);
    assert_layout!(modules, GaugeRow: forms, most);
}

#[test]
fn each_table_starts_where_the_shader_looks_for_it() {
    for kernel in [paper(), rich_model(), circuit(Controls::On)].iter().flat_map(|model| kernels(model)) {
        let (members, _) = struct_layout(&parse(&kernel.source).0, "Tables").unwrap();
        let starts = (0..kernel.tables.len()).map(|table| kernel.tables[..table].iter().map(Vec::len).sum::<usize>());
        assert_eq!(members.iter().map(|(_, offset)| *offset).collect::<Vec<_>>(), starts.collect::<Vec<_>>());
    }
}

/// Translates a shader for Vulkan, Metal and DX12, and looks for what FXC, DX12's old compiler, refuses.
pub fn assert_translates(source: &Source) {
    use naga::back::{hlsl, msl, spv};
    use naga::{Expression, Statement, TypeInner};
    let (module, info) = parse(source);
    let words = spv::write_vec(&module, &info, &Default::default(), None).unwrap();
    assert_eq!(words[0], 0x0723_0203, "SPIR-V's magic number");

    let options = msl::Options { lang_version: (2, 1), fake_missing_bindings: true, ..Default::default() };
    let (metal, translated) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    assert_eq!(translated.entry_point_names.iter().flatten().count(), module.entry_points.len());
    assert!(metal.contains("kernel void"));

    let (mut text, options, pipeline) = (String::new(), hlsl::Options::default(), Default::default());
    let translated = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
    assert_eq!(translated.entry_point_names.iter().flatten().count(), module.entry_points.len());
    assert!(text.contains("[numthreads("));

    fn statements(block: &naga::Block) -> Vec<&Statement> {
        let inside = |statement| match statement {
            &Statement::Block(ref body) | &Statement::Loop { ref body, .. } => statements(body),
            Statement::If { accept, reject, .. } => [statements(accept), statements(reject)].concat(),
            _ => vec![statement],
        };
        block.iter().flat_map(inside).collect()
    }
    let functions = module.functions.iter().map(|(handle, function)| (function, &info[handle]));
    let entries = module.entry_points.iter().enumerate().map(|(at, entry)| (&entry.function, info.get_entry_point(at)));
    for (function, info) in functions.chain(entries) {
        let all = statements(&function.body);
        let barrier = all.iter().rposition(|statement| matches!(statement, Statement::ControlBarrier(_))).unwrap_or(0);
        let returns = all[..barrier].iter().any(|statement| matches!(statement, Statement::Return { .. }));
        assert!(!returns, "{:?} can return before a barrier", function.name);
        assert!(!all.iter().any(|statement| matches!(statement, Statement::Switch { .. })), "{:?}", function.name);
        for (_, expression) in function.expressions.iter() {
            let Expression::Access { base, .. } = *expression else { continue };
            let indexed = match info[base].ty.inner_with(&module.types) {
                TypeInner::Pointer { base, .. } => &module.types[*base].inner,
                other => other,
            };
            assert!(matches!(indexed, TypeInner::Array { .. }), "{:?} indexes a vector by data", function.name);
        }
    }
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    [paper(), rich_model()]
        .iter()
        .flat_map(|model| kernels(model))
        .for_each(|kernel| assert_translates(&kernel.source));
}

#[test]
fn the_device_orders_a_tree_as_its_twin_does() {
    let Some(adapter) = adapter() else { return };
    let model = model(8, Shape { buses: 40, sources: 3, ties: 7, steps: 3, rich: true, ..Shape::default() });
    let (network, batch) = (model.network(), wild_batch(&model, Switching::Hourly, 5));
    // So small a budget spreads the walk over two dispatches.
    let kernel = tree_kernel::build(&model, 2 * 40 + 4, Demand::Forecast).unwrap();
    assert_eq!(kernel.stages[1].repeats, 2);
    let rings: Vec<network::RingRow> = bytemuck::pod_collect_to_vec(&kernel.tables[3]);
    let (device, words) = (Device::shared(adapter).unwrap(), kernel.prepared_words);
    let mut gpu = GpuEvaluator::new(device.clone(), model.clone(), kernel).unwrap();
    gpu.costs(&batch).unwrap();
    let prepared: Vec<u32> = device.download(&gpu.scratch.unwrap().buffers[0], 15 * words).unwrap();
    for topology in 0..15 {
        let own: Vec<u32> = prepared[topology..].iter().step_by(15).copied().collect();
        let links: &[tree_order::LinkRow] = bytemuck::cast_slice(&own[words - 5 * 40..]);
        let twin = tree_order::order(network, &rings, batch.layout.open(batch.record(topology / 3), topology % 3));
        for (link, twin) in links.iter().zip(twin) {
            assert_eq!((link.feed, link.nodes), (twin.feed, twin.nodes));
            approx::assert_abs_diff_eq!(link.shunt.q, twin.shunt.q, epsilon = 1e-7);
        }
    }
}

#[test]
fn the_rule_chooses_by_the_feeders_size_and_the_chip() {
    use Kind::{Cooperative, General, Specialised};
    let nvidia = Chip { software: false, vendor: 0x10de, workgroup_bytes: 48 << 10 };
    let intel = Chip { vendor: 0x8086, workgroup_bytes: 16 << 10, ..nvidia };
    let software = Chip { software: true, ..intel };
    let feeder = |buses, ties| model(1, Shape { buses, ties, ..Shape::default() });
    let cases = [
        (nvidia, paper(), Specialised),
        (nvidia, feeder(60, 5), Specialised),
        (Chip { vendor: 0x1002, ..nvidia }, feeder(60, 5), Cooperative),
        (nvidia, feeder(136, 21), Cooperative),
        (nvidia, feeder(3000, 50), Cooperative),
        (nvidia, feeder(5000, 50), General),
        (intel, feeder(12, 2), Specialised),
        (intel, paper(), Cooperative),
        (intel, feeder(880, 27), Cooperative),
        (intel, feeder(3000, 50), General),
        (software, feeder(69, 5), Specialised),
        (software, feeder(880, 27), General),
    ];
    for (chip, model, expected) in cases {
        let chosen = chip.kernels(&model, u64::MAX).next().unwrap().unwrap().kind;
        assert_eq!(chosen, expected, "{} buses on {chip:?}", model.network().nodes.len());
    }
}

/// The bytes of a shader's `wanted` variables in one address space.
pub fn bytes_in(
    module: &naga::Module,
    space: naga::AddressSpace,
    wanted: impl Fn(naga::Handle<naga::GlobalVariable>) -> bool,
) -> usize {
    let variables =
        module.global_variables.iter().filter(|&(handle, variable)| variable.space == space && wanted(handle));
    variables.map(|(_, variable)| module.types[variable.ty].inner.size(module.to_ctx()) as usize).sum()
}

#[test]
fn the_cooperative_kernel_keeps_to_the_workgroups_memory() {
    let mut refused = 0;
    for buses in (900..1100).step_by(25) {
        match cooperative_kernel::build(
            &model(1, Shape { buses, ties: 30, ..Shape::default() }),
            16 << 10,
            Demand::Forecast,
        ) {
            Some(kernel) => {
                assert!(bytes_in(&parse(&kernel.source).0, naga::AddressSpace::WorkGroup, |_| true) <= 16 << 10)
            }
            None => refused += 1,
        }
    }
    assert!((1..8).contains(&refused), "{refused}");
}

#[test]
fn a_team_gives_the_same_costs_however_many_flows_it_takes_in_a_row() {
    let Some(adapter) = adapter() else { return };
    let model = model(3, Shape { buses: 40, ties: 5, steps: 8, rich: true, drop_pu: 0.2, ..Shape::default() });
    for switching in [Switching::Daily, Switching::Hourly] {
        let batch = wild_batch(&model, switching, 7);
        // Three turns of four teams straddle the schedules.
        let costs = ["params.turns", "3u"].map(|turns| {
            let mut kernel = cooperative_kernel::build(&model, 16 << 10, Demand::Forecast).unwrap();
            assert!(kernel.source.0.contains("params.turns"));
            kernel.source.0 = kernel.source.0.replace("params.turns", turns);
            GpuEvaluator::new(Device::shared(adapter).unwrap(), model.clone(), kernel).unwrap().costs(&batch).unwrap()
        });
        assert_eq!(costs[0], costs[1]);
    }
}

#[test]
fn a_team_refuses_a_topology_that_has_a_loop() {
    let (Some(adapter), model) = (adapter(), paper()) else { return };
    let mut batch = wild_batch(&model, Switching::Daily, 1);
    batch.layout.clone().open_mut(batch.record_mut(0), 0).copy_from_slice(&[0, 1, 2, 3, 4]);
    let kernel = cooperative_kernel::build(&model, 16 << 10, Demand::Forecast).unwrap();
    let mut gpu = GpuEvaluator::new(Device::shared(adapter).unwrap(), model, kernel).unwrap();
    assert_fails(gpu.costs(&batch), "failed while solving a batch");
}

#[test]
fn a_kernel_that_fails_to_compile_gives_way_to_the_next() {
    let (Some(adapter), model) = (adapter(), paper()) else { return };
    let open = |broken: usize| {
        let mut all = kernels(&model);
        all[..broken].iter_mut().for_each(|kernel| kernel.source.0 += kernel.kind.name());
        let device = Device::open(adapter).unwrap();
        first_that_works(all.into_iter().map(Ok), |kernel| {
            GpuEvaluator::new(device.clone(), model.clone(), kernel)?.checked()
        })
    };
    assert_eq!(open(1).unwrap().take_timing().unwrap().0, "cooperative");
    assert_eq!(open(2).unwrap().take_timing().unwrap().0, "general");
    assert_fails(open(3), "specialised");
}

#[test]
fn flows_that_sweep_in_step_wait_for_the_slowest() {
    let costs = [3, 5, 4, 4, 9].map(|sweeps| StepCost { sweeps: 7 << 16 | 2 << 8 | sweeps, ..StepCost::default() });
    let counted = evaluator::count_sweeps(&costs, 2);
    assert_eq!((counted.sweeps, counted.idle_sweeps), (25, 2));
}

#[test]
fn a_card_that_two_apis_list_is_kept_once() {
    let Some(adapter) = adapter() else { return };
    use wgpu::Backend::{Dx12, Vulkan};
    let card = |(device, backend)| wgpu::AdapterInfo { device, backend, ..adapter.handle.get_info() };
    // Two cards of one model, and one that has no Vulkan driver.
    let listed = [(1, Vulkan), (1, Vulkan), (1, Dx12), (1, Dx12), (2, Dx12)].map(card);
    assert_eq!(adapters::without_repeats(&listed), [true, true, false, false, true]);
}

#[test]
fn submissions_follow_the_devices_rate_whatever_its_latency() {
    let settled = |latency: f64, flows_per_second: f64| {
        let mut pace = Pace::new(880, false);
        (0..12).for_each(|_| pace.observe(pace.flows, latency + pace.flows as f64 / flows_per_second));
        // A batch of a few flows says nothing.
        pace.observe(24, latency + 24.0 / flows_per_second);
        pace.flows as f64 / flows_per_second
    };
    for flows_per_second in [5e4, 5e6] {
        approx::assert_relative_eq!(settled(0.001, flows_per_second), 0.049, max_relative = 0.02);
        // The work takes as long as the latency, so the device is busy half of the time at least.
        for latency in [0.04, 0.055, 0.2] {
            approx::assert_relative_eq!(settled(latency, flows_per_second), latency, max_relative = 0.02);
        }
    }
}

#[test]
fn the_largest_specialised_shader_keeps_to_the_guaranteed_private_memory() {
    let shape = |buses| Shape { buses, ties: loop_kernel::MAX_LOOPS, devices: 40, ..Shape::default() };
    let largest = loop_kernel::MAX_NODES - loop_kernel::MAX_LOOPS;
    assert!(loop_kernel::build(&model(1, shape(largest + 1)), usize::MAX).is_none());
    let (module, _) = parse(&loop_kernel::build(&model(1, shape(largest)), usize::MAX).unwrap().source);
    let bytes = bytes_in(&module, naga::AddressSpace::Private, |_| true);
    assert!(bytes <= 8192, "{bytes}");
}

#[test]
fn split_batches_give_the_same_costs() {
    let (Some(adapter), model) = (adapter(), rich_model()) else { return };
    let batch = wild_batch(&model, Switching::Hourly, 11);
    for kernel in kernels(&model) {
        let mut gpu = GpuEvaluator::new(Device::shared(adapter).unwrap(), model.clone(), kernel).unwrap();
        let whole = gpu.costs(&batch).unwrap();
        // Several schedules in a part, one, and less than one.
        for max_flows in [20, 6, 4] {
            gpu.max_flows = max_flows;
            let before = gpu.stamp;
            assert_eq!(gpu.costs(&batch).unwrap(), whole);
            assert!(usize::from(gpu.stamp - before) >= 66 / max_flows);
        }
    }
}

/// The general kernel on a device of its own, with `from` replaced by `to` in its text.
fn tampered(adapter: &Adapter, model: &Arc<FlowModel>, from: &str, to: &str) -> Result<GpuEvaluator> {
    let mut kernel = tree_kernel::build(model, tree_kernel::LOOP_BUDGET, Demand::Forecast).unwrap();
    assert!(kernel.source.0.contains(from));
    kernel.source.0 = kernel.source.0.replace(from, to);
    GpuEvaluator::new(Device::open(adapter)?, model.clone(), kernel)?.checked()
}

#[track_caller]
pub fn assert_fails<T>(outcome: Result<T>, words: &str) {
    let Err(Error::Run(message)) = outcome else { panic!("it did not fail with {words:?}") };
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_faulty_shader_is_an_error_and_never_a_number() {
    let (Some(adapter), model) = (adapter(), rich_model()) else { return };
    assert_fails(tampered(adapter, &model, "fn backward(", "fn backward(("), "failed while compiling the shader");
    assert_fails(
        tampered(adapter, &model, "1e3 * feed.lossy_r", "1.001e3 * feed.lossy_r"),
        "disagrees with the reference",
    );
    assert_fails(tampered(adapter, &model, "params.stamp << 16u", "(params.stamp - 1u) << 16u"), "stale buffer");
    assert_fails(tampered(adapter, &model, "while position > 0u", "while position > 3u"), "cut a shader's loop short");
}

#[test]
fn lavapipes_own_cut_of_long_loops_is_caught() {
    let Some(adapter) = adapter() else { return };
    let model = model(2, Shape { buses: 12_000, ties: 2, drop_pu: 0.15, ..Shape::default() });
    let kernel = tree_kernel::build(&model, usize::MAX, Demand::Forecast).unwrap();
    let outcome = GpuEvaluator::new(Device::shared(adapter).unwrap(), model, kernel).unwrap().checked();
    // A driver that lets loops run must get the right answer, which `checked` has seen to.
    if outcome.is_err() || adapter.driver.contains("Mesa 22") && adapter.software {
        assert_fails(outcome, "cut a shader's loop short");
    }
}

#[test]
fn a_failed_allocation_is_an_error() {
    let (Some(adapter), model) = (adapter(), rich_model()) else { return };
    let device = Device::open(adapter).unwrap();
    let mut kernel = tree_kernel::build(&model, tree_kernel::LOOP_BUDGET, Demand::Forecast).unwrap();
    kernel.scratch_bytes = 1 << 40;
    let mut gpu = GpuEvaluator::new(device.clone(), model.clone(), kernel).unwrap();
    gpu.max_flows = 64;
    assert_fails(gpu.costs(&wild_batch(&model, Switching::Daily, 2)), "failed while taking a batch");
    assert_fails(
        device.guard("testing", || -> Result<(), String> { panic!("out of device memory") }),
        "out of device memory",
    );
    let exhausted = wgpu::Error::OutOfMemory { source: Box::new(std::fmt::Error) };
    assert_eq!(device::describe(&exhausted), "it ran out of memory");
}

/// Destroys the device after the third iteration.
struct Saboteur(Arc<Device>);

impl Observer for Saboteur {
    fn progress(&self, progress: Progress) {
        if progress.done == 3 {
            self.0.handle.destroy();
        }
    }
}

#[test]
fn a_lost_device_stops_gpu_with_the_best_so_far_and_auto_carries_on() {
    let (Some(adapter), model) = (adapter(), rich_model()) else { return };
    let settings = Settings { population: Some(8), iterations: Some(6), no_refine: true, ..Settings::default() };
    let task = Task::new(model.scenario.clone(), &settings).unwrap();
    let doomed = || {
        let device = Device::open(adapter).unwrap();
        (GpuEvaluator::new(device.clone(), model.clone(), kernels(&model).pop().unwrap()).unwrap(), Saboteur(device))
    };

    let (mut gpu, saboteur) = doomed();
    let solution = solve_on(&task, &mut gpu, &saboteur).unwrap();
    let search = solution.search.as_ref().unwrap();
    assert!(
        matches!(&search.ending, Ending::Failed(Error::Run(message)) if message.contains("the GPU")),
        "{:?}",
        search.ending
    );
    assert_eq!(search.curve.len(), 3);
    approx::assert_relative_eq!(
        solution.objective().unwrap(),
        search.curve[2].objective.unwrap().into(),
        max_relative = 1e-4
    );

    let (gpu, saboteur) = doomed();
    let search = solve_on(&task, with_fallback(Ok(Box::new(gpu)), &model).as_mut(), &saboteur).unwrap().search.unwrap();
    assert_eq!((search.ending, search.backend, search.curve.len()), (Ending::Finished, Backend::Cpu, 6));
    assert!(search.device.ends_with("after the GPU failed"));
    assert!(search.notes.iter().any(|note| note.ends_with("the CPU took over")), "{:?}", search.notes);
}

#[test]
fn auto_carries_on_when_the_gpu_cannot_start() {
    let model = rich_model();
    let batch = wild_batch(&model, Switching::Daily, 3);
    let mut auto = with_fallback(Err(Error::run("an injected fault")), &model);
    assert_eq!(auto.costs(&batch).unwrap(), SimdEvaluator::new(model).costs(&batch).unwrap());
    assert!(auto.device().ends_with("after the GPU failed"));
    assert_eq!(auto.warning().unwrap(), "an injected fault; the CPU took over");
}

#[test]
fn the_trial_of_auto_gives_an_evaluator_that_works() {
    let (Some(adapter), model) = (adapter(), rich_model()) else { return };
    assert_eq!(fastest(adapter, &model, 100, 60).unwrap().backend(), Backend::Cpu);
    let mut chosen = fastest(adapter, &model, u64::MAX, 60).unwrap();
    assert_eq!(chosen.warning(), None);
    assert_eq!(chosen.costs(&wild_batch(&model, Switching::Daily, 3)).unwrap().len(), 3 * 6);
}
