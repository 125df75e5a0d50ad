//! The evaluators against the reference, and the reference against independent solvers.

use std::path::Path;
use std::sync::Arc;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use super::*;
use crate::input::{Controls, TableOptions};
use crate::network::{BranchId, BranchSpec, BusId, Chains, Complex, EndRatings, Kruskal, Network, OpenEnd};
use crate::problem::random::{self, Shape};
use crate::problem::{Element, Listing, Quantity, Scenario, Schedule, StepTotals, Switching};

pub fn model(seed: u64, shape: Shape) -> Arc<FlowModel> {
    FlowModel::new(Arc::new(random::scenario(seed, shape)))
}

pub fn paper() -> Arc<FlowModel> {
    FlowModel::new(crate::input::load(crate::input::PAPER.as_ref(), &Default::default()).unwrap().scenario)
}

/// A small circuit with one of all that the kernels by phase must handle.
pub fn circuit(controls: Controls) -> Arc<FlowModel> {
    let (path, options) =
        ("tests/fixtures/opendss/varied.toml", TableOptions { controls: Some(controls), ..Default::default() });
    FlowModel::new(crate::input::load(path.as_ref(), &options).unwrap().scenario)
}

/// Random dispatch on trees drawn from the whole space, many of which cannot carry their load.
pub fn wild_batch(model: &FlowModel, switching: Switching, count: usize) -> Batch {
    let mut batch = sample::batch(model, switching, count, 7);
    let (chains, layout) = (Chains::new(model.network()), batch.layout.clone());
    let (mut random, mut kruskal) = (Xoshiro256PlusPlus::seed_from_u64(7), Kruskal::default());
    // A third keep their few exchanges, since on a large feeder hardly any wild tree has a solution.
    for index in (0..count).filter(|index| index % 3 != 0) {
        for period in 0..layout.periods.count() {
            let priority: Vec<u32> = chains.branches.iter().map(|_| random.random()).collect();
            kruskal.open_branches(&chains, &priority, layout.open_mut(batch.record_mut(index), period));
        }
    }
    batch
}

/// Every kernel that can serve `model`, by name.
fn evaluators(model: &Arc<FlowModel>) -> Vec<(String, Box<dyn Evaluator>)> {
    let all = match model.sweep_tables() {
        Some(tables) => phases::sweep::simd::every_kernel(model, &tables.unwrap()),
        None => balanced::simd::every_kernel(model),
    };
    #[cfg(feature = "gpu")]
    let all = all.into_iter().chain(gpu::tests::every_kernel(model)).collect();
    all
}

/// With loads that follow the voltage, a sweep can fall under [`COLLAPSE_PU`] on its way to a solution somewhat above it.
/// Evaluators sweep differently, so they may differ on such a flow.
fn excuse_overshoots(model: &FlowModel, batch: &Batch, costs: &mut [StepCost], truth: &[StepCost]) {
    let (layout, mut solver) = (&batch.layout, Solver::new(model));
    for (flow, (cost, truth)) in costs.iter_mut().zip(truth).enumerate() {
        if model.has_dependent_loads() && cost.solved() != truth.solved() {
            let (record, step) = (batch.record(flow / layout.steps()), flow % layout.steps());
            let open = layout.open(record, layout.periods.of_step(step));
            let solved = solver.solve(step, open, |control| layout.setpoints(record, control)[step].into()).unwrap();
            assert!((0..model.network().nodes.len()).any(|node| solved.voltages_pu(node)[0] < 0.75));
            *cost = *truth;
        }
    }
}

/// Returns how many flows had a solution and how many had none.
pub fn assert_agreement(model: &Arc<FlowModel>, count: usize) -> (usize, usize) {
    let batches = [Switching::Daily, Switching::Hourly].map(|switching| wild_batch(model, switching, count));
    let truths = batches.each_ref().map(|batch| ReferenceEvaluator::new(model.clone()).costs(batch).unwrap());
    for (name, mut evaluator) in evaluators(model) {
        for (batch, truth) in batches.iter().zip(&truths) {
            let mut costs = evaluator.costs(batch).unwrap_or_else(|error| panic!("{name}: {error}"));
            excuse_overshoots(model, batch, &mut costs, truth);
            let found = Discrepancy::between(&costs, truth);
            assert!(
                found.is_acceptable() && found.violation < 1e-4,
                "{name} on {} is off {found}",
                model.scenario.name
            );
        }
    }
    let solved = truths.iter().flatten().filter(|cost| cost.solved()).count();
    (solved, 2 * batches[0].flows() - solved)
}

#[test]
fn backends_agree_on_the_papers_feeder() {
    let (solved, unsolved) = assert_agreement(&paper(), 400);
    assert!(solved > 15_000 && unsolved > 300, "{solved} and {unsolved}");
}

#[test]
fn backends_agree_on_small_random_feeders() {
    let rich = Shape { rich: true, devices: 2, inverter: true, drop_pu: 0.12, ..Shape::default() };
    let shapes = [
        Shape { buses: 1, ties: 0, steps: 2, ..rich },
        Shape { buses: 2, ties: 2, steps: 9, ..rich },
        Shape { buses: 9, ties: 0, steps: 17, devices: 0, ..rich },
        Shape { buses: 15, sources: 3, ties: 4, steps: 1, end_ratings: true, dependent_loads: true, ..rich },
        Shape { buses: 24, sources: 2, ties: 6, steps: 96, step_minutes: 15.0, drop_pu: 0.3, ..rich },
        Shape { buses: 12, ties: 3, steps: 27, equipment: true, fleet: true, dependent_loads: true, ..rich },
        Shape { buses: 12, sources: 2, ties: 4, steps: 5, equipment: true, rich: false, ..rich },
        Shape { buses: 40, sources: 1, ties: 9, steps: 31, rich: false, drop_pu: 0.3, ..rich },
    ];
    let counts = (1..).zip(shapes).map(|(seed, shape)| assert_agreement(&model(seed, shape), 37));
    let (solved, unsolved) = counts.fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1));
    assert!(solved > 5000 && unsolved > 100, "{solved} and {unsolved}");
}

#[test]
fn the_loop_kernel_knows_capacitors() {
    let shape = Shape { rich: true, equipment: true, devices: 1, steps: 5, ..Shape::default() };
    let mut scenario = random::scenario(3, shape);
    assert_eq!(scenario.devices.pop().unwrap().controls()[0].quantity, Quantity::Ratio);
    let model = FlowModel::new(Arc::new(scenario));
    assert!(model.has_equipment() && evaluators(&model).iter().any(|(name, _)| name.contains("cpu loop")));
    assert!(assert_agreement(&model, 37).0 > 100);
}

/// How many flows of a batch overload each of the network's ratings, by the reference.
fn overloads(model: &FlowModel, batch: &Batch) -> Vec<usize> {
    let (layout, mut solver) = (&batch.layout, Solver::new(model));
    let mut counts = vec![0; model.network().ratings.all.len()];
    for (record, step) in (0..batch.len()).flat_map(|at| (0..layout.steps()).map(move |step| (batch.record(at), step)))
    {
        let open = layout.open(record, layout.periods.of_step(step));
        let solved = solver.solve(step, open, |control| layout.setpoints(record, control)[step].into());
        for Monitored { element, value, range, .. } in solved.into_iter().flat_map(Solved::monitored) {
            if let Element::Rated(rated) = element {
                counts[rated] += usize::from(value > range[1] + 0.01);
            }
        }
    }
    counts
}

#[test]
fn backends_agree_on_ends_the_import_and_limits_that_vary() {
    let rich = Shape { rich: true, end_ratings: true, priced: true, devices: 1, ..Shape::default() };
    let plain = model(4, Shape { steps: 11, dependent_loads: true, ..rich });
    assert!(evaluators(&plain).iter().any(|(name, _)| name.contains("cpu loop")));
    let overloaded = overloads(&plain, &wild_batch(&plain, Switching::Daily, 37));
    assert!(overloaded.iter().filter(|&&count| count > 0).count() >= 3, "{overloaded:?}");
    assert_agreement(&plain, 37);

    let narrowed = |step: usize, element| {
        let ([least, most], margin) = (plain.limits.range(step, element), 0.004 * step as f64);
        [least + margin, most - margin]
    };
    assert_agreement(&plain.within(plain.limits.with_ranges(11, narrowed)), 37);
}

#[test]
fn backends_agree_on_ratings_of_sources_taps_and_branches_that_only_charge() {
    let mut scenario = random::scenario(5, Shape { sources: 2, steps: 3, equipment: true, ..Shape::default() });
    let mut spec = scenario.network.spec;
    spec.buses[1].exchange_limits_mw = [Some(0.5), None];
    let [.., tie, tap] = &mut spec.branches[..] else { unreachable!() };
    (tie.shunt_pu, tie.opens_at) = ([Complex::new(0.0, 0.2); 2], OpenEnd::To);
    for (branch, most_pu) in [(tie, 0.35), (tap, 0.02)] {
        branch.rate_ends(EndRatings { current_pu: [most_pu; 2], ..EndRatings::NONE });
    }
    // A twin that shares the current of a fixed branch.
    spec.branches[1].switchable = false;
    spec.branches[1].rate_ends(EndRatings { power_mva: [0.1; 2], ..EndRatings::NONE });
    spec.branches.push(BranchSpec { id: BranchId::Transformer(1), ratio: 1.01, ..spec.branches[1].clone() });
    scenario.network = Network::new(spec).unwrap();
    let model = FlowModel::new(Arc::new(scenario));
    let overloaded = overloads(&model, &wild_batch(&model, Switching::Daily, 37));
    assert!(overloaded.len() == 5 && !overloaded.contains(&0), "{overloaded:?}");
    assert_agreement(&model, 37);
}

#[test]
fn the_loop_kernel_takes_many_loops_and_tap_changers() {
    let model = model(1, Shape { buses: 120, ties: 70, steps: 2, equipment: true, rich: true, ..Shape::default() });
    assert!(balanced::simd::every_kernel(&model).iter().any(|(name, _)| name.starts_with("cpu loop")));
    assert!(assert_agreement(&model, 20).0 >= 20);
}

#[test]
fn backends_agree_on_large_random_feeders() {
    let rich = Shape { rich: true, devices: 5, inverter: true, ..Shape::default() };
    let shapes = [
        Shape { buses: 300, sources: 4, ties: 32, steps: 24, end_ratings: true, dependent_loads: true, ..rich },
        Shape { buses: 700, sources: 2, ties: 70, steps: 5, ..rich },
        Shape { buses: 200, sources: 2, ties: 45, steps: 3, equipment: true, ..rich },
        Shape { buses: 2000, sources: 6, ties: 20, steps: 96, step_minutes: 15.0, ..rich },
    ];
    for (seed, shape) in (11..).zip(shapes) {
        assert!(assert_agreement(&model(seed, shape), 4).0 >= 4 * shape.steps);
    }
}

#[test]
fn backends_agree_on_a_chain_ten_thousand_deep() {
    let mut scenario = random::scenario(3, Shape { buses: 10_560, ties: 0, steps: 2, ..Shape::default() });
    let mut spec = scenario.network.spec;
    for (branch, buses) in spec.branches.iter_mut().zip(spec.buses.windows(2)) {
        (branch.from, branch.to, branch.impedance_pu) = (buses[0].id, buses[1].id, Complex::new(3e-6, 2e-6));
    }
    scenario.network = Network::new(spec).unwrap();
    assert_eq!(assert_agreement(&FlowModel::new(Arc::new(scenario)), 2), (8, 0));
}

#[test]
fn a_schedules_costs_do_not_depend_on_its_batch() {
    let model = paper();
    for (name, mut evaluator) in evaluators(&model) {
        let batch = wild_batch(&model, Switching::Hourly, 21);
        let together = evaluator.costs(&batch).unwrap();
        for index in [0, 7, 20] {
            let alone = Batch { layout: batch.layout.clone(), words: batch.record(index).to_vec() };
            assert_eq!(evaluator.costs(&alone).unwrap(), together[24 * index..][..24], "{name}");
        }
        assert_eq!(evaluator.costs(&Batch::new(batch.layout)).unwrap(), [], "{name}");
    }
}

#[test]
fn sweep_counts_are_pinned() {
    let model = paper();
    let layout = Layout::new(&model.scenario, model.scenario.clock.periods(Switching::Daily));
    let batch = Batch { words: layout.record(&Schedule::idle(&model.scenario)), layout };
    let at_peak = |evaluator: &mut dyn Evaluator| evaluator.costs(&batch).unwrap()[17].sweeps;
    let reference = [
        at_peak(&mut ReferenceEvaluator::new(model.clone())),
        at_peak(&mut ReferenceEvaluator::with_tolerance(model.clone(), TOLERANCE_PU)),
    ];
    let kernels: Vec<_> =
        evaluators(&model).into_iter().map(|(name, mut evaluator)| (name, at_peak(evaluator.as_mut()))).collect();
    assert_eq!(reference, [5, 4], "{kernels:?}");
    let expected = |name: &str| if name.contains("tree") || name == "gpu general" { 4 } else { 5 };
    assert!(kernels.iter().all(|(name, sweeps)| *sweeps == expected(name)), "{kernels:?}");
}

/// One line has the closed form `v² − (1 − 2·Re(z̄·S))·v + |z·S|² = 0`, whose roots meet at the nose.
#[test]
fn one_line_follows_its_closed_form_up_to_the_nose() {
    let scenario = random::scenario(1, Shape { buses: 2, ties: 0, ..Shape::default() });
    let mut spec = scenario.network.spec;
    let z = Complex::new(0.01, 0.1);
    (spec.buses[0].source_voltage_pu, spec.branches[0].impedance_pu) = (Some(1.0), z);
    spec.injections.remove(0);
    let nose_mw = 0.5 / (z.re + z.norm());
    for share in [0.1, 0.9, 0.99, 0.9999, 1.0001, 1.5] {
        let load_mw = share * nose_mw;
        spec.injections[0].demand_mva = load_mw.into();
        let network = Network::new(spec.clone()).unwrap();
        let model = FlowModel::new(Arc::new(Scenario::bare("line".into(), network)));
        let half = 0.5 - z.re * load_mw;
        let voltage = (half + (half * half - z.norm_sqr() * load_mw * load_mw).sqrt()).sqrt();
        let found = Assessment::base(&model).totals;
        assert_eq!(found.is_some(), share < 1.0, "{share}");
        found.inspect(|totals| assert_abs_diff_eq!(totals.min_voltage_pu, voltage, epsilon = 1e-9));
        // Near the nose the kernels run out of sweeps, and hand the flow over.
        if share > 0.999 {
            assert_eq!(assert_agreement(&model, 1), if share < 1.0 { (2, 0) } else { (0, 2) });
        }
    }
}

/// A folder of `tests/cases` holds a network, or a scenario with a schedule, and an independent solver's answer.
fn assert_case_holds(folder: &Path) {
    let json = |name: &str| serde_json::from_slice::<Value>(&std::fs::read(folder.join(name)).unwrap()).unwrap();
    let file = ["scenario.toml", "network.m", "network.json"]
        .map(|name| folder.join(name))
        .into_iter()
        .find(|file| file.exists());
    let model = FlowModel::new(crate::input::load(&file.unwrap(), &Default::default()).unwrap().scenario);
    let (scenario, expected) = (&model.scenario, json("expected.json"));
    let (schedule, steps) = match expected["steps"].as_array() {
        Some(steps) => {
            let listing: Listing = serde_json::from_value(json("schedule.json")["schedule"].take()).unwrap();
            (listing.schedule(scenario).unwrap(), steps.clone())
        }
        None => (Schedule::idle(scenario), vec![expected]),
    };
    assert_eq!(steps.len(), scenario.steps());

    let mut truth = Vec::new();
    let assessment = Assessment::new(&model, &schedule, None);
    for (step, (flow, expected)) in assessment.steps.iter().zip(steps).enumerate() {
        let (flow, loss_kw) = (flow.unwrap(), expected["loss_kw"].as_f64().unwrap());
        assert_relative_eq!(flow.loss_kw, loss_kw, max_relative = 1e-7);
        let (voltages, mut deviation_pu) = (expected["voltage_pu"].as_object().unwrap(), 0.0);
        for (bus, voltage) in voltages {
            let node = model.network().node_of(BusId(bus.parse().unwrap())).unwrap();
            assert_abs_diff_eq!(assessment.voltages_pu(step).unwrap()[node], voltage.as_f64().unwrap(), epsilon = 1e-8);
            deviation_pu += (voltage.as_f64().unwrap() - 1.0).abs() / voltages.len() as f64;
        }
        let import_kw = expected["import_kw"].as_f64().unwrap_or(flow.import_kw);
        assert_relative_eq!(flow.import_kw, import_kw, max_relative = 1e-7);
        truth.push(StepCost::new(StepTotals { loss_kw, deviation_pu, violation: flow.violation, import_kw }, 1));
    }
    let layout = Layout::new(scenario, scenario.clock.periods(scenario.defaults.switching));
    let batch = Batch { words: layout.record(&schedule), layout };
    for (name, mut evaluator) in evaluators(&model) {
        let found = Discrepancy::between(&evaluator.costs(&batch).unwrap(), &truth);
        assert!(found.is_acceptable(), "{name} on {} is off {found}", folder.display());
    }
}

#[test]
fn validation_cases_hold_on_every_backend() {
    let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap();
    let folders: Vec<_> =
        entries.map(|entry| entry.unwrap().path()).filter(|path| path.join("expected.json").exists()).collect();
    assert!(folders.len() >= 8);
    folders.iter().for_each(|folder| assert_case_holds(folder));
}

#[test]
fn sampled_topologies_are_radial_varied_and_sound() {
    let model = paper();
    let batch = sample::batch(&model, Switching::Daily, 300, 1);
    let mut seen = std::collections::HashSet::new();
    for index in 0..batch.len() {
        let topologies = batch.layout.schedule(&model.scenario, batch.record(index)).topologies;
        seen.insert(topologies[0].clone());
        let schedule = Schedule { topologies, ..Schedule::idle(&model.scenario) };
        assert!(Assessment::new(&model, &schedule, None).totals.unwrap().min_voltage_pu > 0.8);
    }
    assert!(seen.len() > 200, "{}", seen.len());
}

#[test]
fn auto_tries_no_software_adapter_and_leaves_short_jobs_to_the_cpu() {
    let model = paper();
    assert!(hardware_for(None, &model, 240_000).unwrap().is_none());
    assert!(hardware_for(None, &model, u64::MAX).unwrap().is_none_or(|adapter| !adapter.software));
    assert!(hardware_for(Some("no such card"), &model, 1).is_err());
}
