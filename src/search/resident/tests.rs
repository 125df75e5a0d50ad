//! The search on a device: each stage against its twin, waves, and faults.

use std::slice;

use super::*;
use crate::flow::gpu::tests::{adapter, assert_fails, assert_translates, bytes_in, kernels, parse, struct_layout};
use crate::flow::tests::{circuit, model, paper};
use crate::flow::{Backend, FlowModel};
use crate::input::Controls;
use crate::problem::random::Shape as Feeder;
use crate::problem::{Case, Limits, Switching};
use crate::search::{Algorithm, Ending, Engine, Leaders, Prior, Progress, Settings};
use crate::solve::solve_with;

const ALGORITHMS: [Algorithm; 7] = [
    Algorithm::Egwo,
    Algorithm::Gwo,
    Algorithm::Pso,
    Algorithm::De,
    Algorithm::Ga,
    Algorithm::GwoPso,
    Algorithm::GwoGa,
];

fn rich_model() -> Arc<FlowModel> {
    model(5, Feeder { buses: 14, sources: 2, ties: 3, steps: 6, devices: 2, rich: true, ..Feeder::default() })
}

/// With every kind of device, and prices. An odd seed has vehicles that discharge.
fn operated_model(seed: u64) -> Arc<FlowModel> {
    model(
        seed,
        Feeder {
            steps: 6,
            devices: 1,
            inverter: true,
            fleet: true,
            equipment: true,
            priced: true,
            ..Feeder::default()
        },
    )
}

/// With a plant and a lot to be placed, over two weighted days.
fn planned_model() -> Arc<FlowModel> {
    let text = include_str!("../../../examples/seasons.toml");
    FlowModel::new(crate::input::load_text("seasons.toml", text, &Default::default()).unwrap().scenario)
}

fn task(model: &FlowModel, settings: Settings) -> Task {
    let settings = Settings {
        backend: settings.backend.or(Some(Backend::GpuResident)),
        case: settings.case.or(Some(Case::Full)),
        switching: settings.switching.or(Some(Switching::Hourly)),
        population: settings.population.or(Some(21)),
        iterations: settings.iterations.or(Some(20)),
        no_refine: true,
        ..settings
    };
    Task::new(model.scenario.clone(), &settings).unwrap()
}

/// With the general kernel, on a device of its own.
fn alone(adapter: &Adapter, task: &Task) -> Resident {
    Resident::new(Device::open(adapter).unwrap(), kernels(&task.model).pop().unwrap(), task).unwrap()
}

fn sources(task: &Task) -> (Shape, crate::flow::gpu::Source) {
    let shape = Shape::new(task, &kernels(&task.model).pop().unwrap());
    let source = shape.source(&rule(task, &shape).unwrap());
    (shape, source)
}

#[test]
fn rows_and_tables_lie_where_the_shaders_look_for_them() {
    let (shape, source) = sources(&task(&rich_model(), Settings::default()));
    let module = parse(&source).0;
    for &(name, size, fields) in rows::LAYOUTS {
        let fields = fields.iter().map(|&(field, offset)| (field.to_owned(), offset)).collect();
        assert_eq!(struct_layout(&module, name), Some((fields, size)), "{name}");
    }
    assert_eq!(struct_layout(&module, "Best").unwrap().1, shape::SHORTLIST_BYTES);
    let setpoints = (shape.layout.controls * shape.layout.steps() + 1) * size_of::<rows::SetpointRow>();
    assert_eq!(struct_layout(&module, "Tables").unwrap().0.last().unwrap().1, shape.tables.len() - setpoints);
}

#[test]
fn every_stage_translates_to_spirv_msl_and_hlsl() {
    for model in [operated_model(5), planned_model(), circuit(Controls::On)] {
        assert_translates(&sources(&task(&model, Settings::default())).1);
    }
    for algorithm in ALGORITHMS.map(Some) {
        assert_translates(&sources(&task(&rich_model(), Settings { algorithm, ..Settings::default() })).1);
    }
}

#[test]
fn an_iteration_keeps_to_eight_dispatches_and_each_to_the_limits_of_webgpu() {
    for (model, algorithm) in [paper(), planned_model()].iter().flat_map(|model| ALGORITHMS.map(|one| (model, one))) {
        let task = task(model, Settings { algorithm: Some(algorithm), ..Settings::default() });
        let (shape, source) = sources(&task);
        let names = shape.entry_points(&rule(&task, &shape).unwrap());
        assert!(names.len() + kernels(model)[0].stages.len() <= 8, "{names:?}");
        let (module, info) = parse(&source);
        for (at, entry) in module.entry_points.iter().enumerate() {
            let uses = |handle: naga::Handle<naga::GlobalVariable>| !info.get_entry_point(at)[handle].is_empty();
            let is_storage = |space| matches!(space, naga::AddressSpace::Storage { .. });
            let buffers =
                module.global_variables.iter().filter(|&(handle, variable)| uses(handle) && is_storage(variable.space));
            assert!(buffers.count() <= 8 && entry.workgroup_size[0] <= 256, "{}", entry.name);
            let most_bytes = if entry.name == "repair" { shape.repair_bytes() } else { 16 << 10 };
            assert!(bytes_in(&module, naga::AddressSpace::WorkGroup, uses) <= most_bytes, "{}", entry.name);
        }
    }
}

#[test]
fn every_flow_kernel_serves_the_search() {
    let Some(adapter) = adapter() else { return };
    // Its chains do not follow the order of its branches, and many of its trees are close to collapse.
    let strained = model(6, Feeder { buses: 30, ties: 8, steps: 3, drop_pu: 0.25, rich: true, ..Feeder::default() });
    for model in [strained, operated_model(5), planned_model(), circuit(Controls::On)] {
        let task = task(&model, Settings { limits: Some(Limits::Ignore), iterations: Some(4), ..Settings::default() });
        for kernel in kernels(&model) {
            let kind = kernel.kind;
            let resident = Resident::new(Device::shared(adapter).unwrap(), kernel, &task).unwrap();
            let tally = twin::compare(&resident, &task, usize::MAX, Into::into).unwrap();
            assert_eq!(tally.worse_than(0.0), None, "{tally:?} with {kind:?}");
        }
    }
}

#[test]
fn a_wave_that_does_not_fit_goes_in_halves() {
    let Some(adapter) = adapter() else { return };
    let tasks = [1, 2, 3].map(|seed| task(&rich_model(), Settings { seed: Some(seed), ..Settings::default() }));
    let pack_bytes = 4 * 21 * sources(&tasks[0]).0.genes;
    let answers = |max_buffer_size| {
        let device = Device::with_limits(adapter, wgpu::Limits { max_buffer_size, ..Default::default() }).unwrap();
        let resident = Resident::new(device, kernels(&tasks[0].model).remove(0), &tasks[0]).unwrap();
        let (searched, timing) = resident.search(&tasks, &()).unwrap();
        (searched.into_iter().map(|run| (run.ending, run.answer.unwrap())).collect::<Vec<_>>(), timing.submissions)
    };
    let (whole, halved) = (answers(1 << 28), answers(5 * pack_bytes as u64 / 2));
    assert_eq!(whole.0, halved.0);
    assert!(halved.1 > whole.1, "{} and {}", halved.1, whole.1);
}

#[test]
fn each_stage_equals_its_twin() {
    let Some(adapter) = adapter() else { return };
    let plain = Settings::default;
    let meshed = model(3, Feeder { buses: 70, ties: 35, steps: 2, ..Feeder::default() });
    let radial = model(4, Feeder { buses: 9, ties: 0, steps: 3, ..Feeder::default() });
    let ignoring = |one| Settings { algorithm: Some(one), limits: Some(Limits::Ignore), ..plain() };
    let mut tasks: Vec<Task> = ALGORITHMS.map(|one| task(&rich_model(), ignoring(one))).into();
    tasks.extend([
        task(&operated_model(5), plain()),
        task(&planned_model(), plain()),
        task(&operated_model(8), Settings { case: Some(Case::DsrPv), ..plain() }),
        task(&paper(), Settings { population: Some(150), iterations: Some(10), ..plain() }),
        task(&paper(), Settings { switching: Some(Switching::Daily), limits: Some(Limits::Penalty), ..plain() }),
        task(&rich_model(), Settings { leaders: Some(Leaders::Global), limits: Some(Limits::Ignore), ..plain() }),
        task(&rich_model(), Settings { neighbourhood: Some(false), adaptive_a: Some(false), ..plain() }),
        task(&rich_model(), Settings { case: Some(Case::Base), ..plain() }),
        task(&rich_model(), Settings { population: Some(1), ..plain() }),
        task(&meshed, plain()),
        task(&meshed, Settings { prior: Some(Prior::None), ..plain() }),
        task(&radial, plain()),
    ]);
    for task in tasks {
        let tally = twin::compare(&Resident::open(adapter, &task).unwrap(), &task, usize::MAX, Into::into).unwrap();
        // In f32 a large penalty can hide the difference between two objectives.
        let share = if task.config.limits == Limits::Ignore { 0.0 } else { 0.04 };
        assert_eq!(tally.worse_than(share), None, "{tally:?} under {:?}", task.config);
    }
}

#[test]
fn a_run_goes_the_same_alone_in_a_wave_and_in_small_parts() {
    let Some(adapter) = adapter() else { return };
    let model = rich_model();
    let varied = |seed: u64| Settings {
        seed: Some(seed),
        rho: Some(1.0 + 0.1 * seed as f64),
        stall: (seed == 2).then_some(3),
        iterations: Some(60),
        ..Settings::default()
    };
    let tasks = [1, 2, 3].map(|seed| task(&model, varied(seed)));
    let resident = alone(adapter, &tasks[0]);
    let (together, timing) = resident.search(&tasks, &()).unwrap();
    assert_eq!(
        together.iter().map(|run| run.ending.clone()).collect::<Vec<_>>(),
        [Ending::Finished, Ending::Stalled, Ending::Finished]
    );
    assert_ne!(together[0].curve, together[2].curve);
    assert!(4 * timing.submissions <= 60, "{timing:?}");
    for (task, expected) in tasks.iter().zip(&together) {
        let mut wave = Wave::new(&resident, slice::from_ref(task)).unwrap();
        // Not a whole number of schedules, or else whole iterations.
        wave.commands.max_flows = if task.config.seed == 3 { wave.commands.max_flows } else { 5 };
        // With two submissions in flight, as on hardware.
        wave.overlaps = true;
        wave.pace.flows = 20;
        let found = wave.search(&()).remove(0);
        assert_eq!((&found.curve, &found.answer), (&expected.curve, &expected.answer));
        let answer = found.answer.unwrap();
        let objective = task.assess(&answer).objective(&task.objective, &answer).unwrap();
        approx::assert_relative_eq!(
            objective,
            found.curve.last().unwrap().objective.unwrap().into(),
            max_relative = 1e-4
        );
    }
}

#[test]
fn the_bytes_of_an_iteration_do_not_grow_with_the_population() {
    let Some(adapter) = adapter() else { return };
    let tasks =
        [10, 1000].map(|wolves| task(&rich_model(), Settings { population: Some(wolves), ..Settings::default() }));
    let resident = alone(adapter, &tasks[0]);
    let [small, large] = tasks.map(|task| resident.search(&[task], &()).unwrap().1);
    assert_eq!((small.bytes_up, small.bytes_down), (large.bytes_up, large.bytes_down));
    assert!(small.bytes_up + small.bytes_down < 2500, "{small:?}");
}

#[test]
fn the_self_check_passes_where_ratings_shape_the_prior() {
    let Some(adapter) = adapter() else { return };
    let mut scenario = crate::problem::Scenario::clone(&paper().scenario);
    let mut spec = scenario.network.spec.clone();
    spec.branches[2].rating_pu = Some(0.1);
    scenario.network = crate::network::Network::new(spec).unwrap();
    let model = FlowModel::new(Arc::new(scenario));
    let [enforcing, ignoring] = [Limits::Enforce, Limits::Ignore]
        .map(|one| task(&model, Settings { limits: Some(one), ..Settings::default() }));
    assert_ne!(sources(&enforcing).0.genome.levels, sources(&ignoring).0.genome.levels);
    assert!(!enforcing.shares_stages_with(&Task { config: ignoring.config, ..enforcing.clone() }));
    Resident::open(adapter, &enforcing).unwrap();
}

#[test]
fn the_self_check_names_a_faulty_stage() {
    let Some(adapter) = adapter() else { return };
    let task = task(&rich_model(), Settings::default());
    let faults = [
        ("(alpha + beta + delta) * (1.0 / 3.0)", "(alpha + beta + delta) * 0.3", "stage moves"),
        ("both.x > both.y", "both.x < both.y", "stage repair"),
        ("(level << 16u)", "((TOP_LEVEL - level) << 16u)", "stage repair"),
        ("return max(min(pack[", "return 0.9 * max(min(pack[", "stage setpoints"),
        ("runs[run].per_loss_kw * totals", "1.01 * runs[run].per_loss_kw * totals", "stage score"),
        ("a.value < b.value", "a.value > b.value", "stage rank"),
        ("cost.objective + weight * cost.violation", "cost.objective - weight * cost.violation", "stage rank"),
        ("list < shortlists_of_group(); list", "list < 1u; list", "stage rank"),
        ("!= STAMP", "== STAMP", "stale buffer"),
        ("joined < JUNCTIONS", "joined < 0u", "cut a shader's loop short"),
    ];
    for (from, to, words) in faults {
        let (mut resident, (shape, mut source)) = (alone(adapter, &task), sources(&task));
        assert!(source.0.contains(from), "{from}");
        source.0 = source.0.replace(from, to);
        let names = shape.entry_points(&rule(&task, &shape).unwrap());
        resident.program = Program::shared(&resident.pipeline.device, &source, &names).unwrap();
        assert_fails(resident.checked(&task), words);
    }
}

#[test]
fn a_pack_that_does_not_fit_is_refused_by_name() {
    let Some(adapter) = adapter() else { return };
    let huge = task(&paper(), Settings { population: Some(crate::caps::POPULATION), ..Settings::default() });
    assert_fails(Resident::open(adapter, &huge), &format!("--population {} needs", crate::caps::POPULATION));
}

/// Acts once so many iterations have been submitted.
struct After<F>(u64, F, std::sync::OnceLock<bool>);

impl<F: Fn() -> bool + Sync> Observer for After<F> {
    fn progress(&self, progress: Progress) {
        if progress.stage == "searching" && progress.done >= self.0 {
            self.2.get_or_init(&self.1);
        }
    }

    fn should_stop(&self) -> bool {
        self.2.get() == Some(&true)
    }
}

#[test]
fn a_stop_or_a_lost_device_leaves_the_best_so_far_and_auto_carries_on() {
    let Some(adapter) = adapter() else { return };
    let solve = |backend, destroys: bool| {
        let task =
            task(&rich_model(), Settings { backend: Some(backend), iterations: Some(200), ..Settings::default() });
        let resident = alone(adapter, &task);
        let device = resident.pipeline.device.clone();
        let act = || {
            destroys.then(|| device.handle.destroy());
            !destroys
        };
        let observer = After(24, act, Default::default());
        let solution = solve_with(&task, &mut Engine::Resident(resident.into()), &observer).unwrap();
        let search = solution.search.clone().unwrap();
        let last = search.curve.last().unwrap().objective.unwrap();
        approx::assert_relative_eq!(solution.objective().unwrap(), last.into(), max_relative = 1e-4);
        search
    };
    let stopped = solve(Backend::GpuResident, false);
    assert_eq!((stopped.ending, stopped.backend, stopped.curve.len()), (Ending::Interrupted, Backend::GpuResident, 24));
    let lost = solve(Backend::GpuResident, true);
    assert!(
        matches!(&lost.ending, Ending::Failed(error) if error.to_string().contains("the GPU")),
        "{:?}",
        lost.ending
    );
    assert!(lost.curve.len() >= 16 && stopped.curve.starts_with(&lost.curve), "{}", lost.curve.len());
    let auto = solve(Backend::Auto, true);
    assert_eq!((auto.ending, auto.backend, auto.curve.len()), (Ending::Finished, Backend::Cpu, 200));
    assert!(auto.notes.iter().any(|note| note.ends_with("the CPU took over")), "{:?}", auto.notes);
}

#[test]
fn the_trial_of_auto_leaves_a_short_job_to_the_cpu_and_times_a_long_one() {
    let Some(adapter) = adapter() else { return };
    let task =
        task(&rich_model(), Settings { backend: Some(Backend::Auto), iterations: Some(2), ..Settings::default() });
    assert_eq!(Engine::fastest(adapter, &task, 1).unwrap().backend(), Backend::Cpu);
    let mut engine = Engine::fastest(adapter, &task, 1 << 40).unwrap();
    assert_eq!(engine.warning(), None);
    assert_eq!(solve_with(&task, &mut engine, &()).unwrap().search.unwrap().backend, engine.backend());
}

#[test]
fn a_stop_within_the_first_iteration_is_no_fault() {
    let Some(adapter) = adapter() else { return };
    let tasks = [task(&rich_model(), Settings::default())];
    let resident = alone(adapter, &tasks[0]);
    let mut wave = Wave::new(&resident, &tasks).unwrap();
    wave.pace.flows = 6;
    let stopped = wave.search(&After(0, || true, Default::default())).remove(0);
    assert_eq!((stopped.ending, stopped.flows, stopped.answer), (Ending::Interrupted, 0, None));
}
