//! Seeded small problems and schedules for the tests of bounds.

use rand::RngExt;

use super::answer::admissible_objective;
use crate::flow::{Assessment, FlowModel};
use crate::network::tests::trees;
use crate::network::{InjectionKind, Network};
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Goal, Limits, Scenario, Schedule, Switching};
use crate::random::stream;
use crate::refine::tests::{settings, task};
use crate::search::{Settings, Task};

/// One of `choices`, by a stream of its own for each `aspect`.
fn pick<T: Copy>(seed: u64, aspect: usize, choices: &[T]) -> T {
    choices[stream(seed, aspect, 0).random_range(0..choices.len())]
}

/// Among them are reverse flow, several sources, shunts, taps, ratings, every kind of device, prices, limits and
/// switching rules.
pub fn problem(seed: u64) -> Task {
    let devices = pick(seed, 1, &[0, 0, 1, 2]);
    let shape = Shape {
        buses: pick(seed, 2, &[6, 8, 11]),
        sources: pick(seed, 3, &[1, 1, 2, 3]),
        ties: pick(seed, 4, &[1, 2, 3]),
        steps: pick(seed, 5, &[1, 2, 3]),
        rich: pick(seed, 6, &[false, true]),
        drop_pu: pick(seed, 7, &[0.04, 0.08, 0.14]),
        inverter: devices == 1,
        fleet: pick(seed, 15, &[false, false, false, true]),
        equipment: pick(seed, 16, &[false, false, false, false, true]),
        priced: pick(seed, 17, &[false, false, true]),
        devices,
        ..Shape::default()
    };
    let mut scenario = scenario(seed, shape);
    if pick(seed, 8, &[false, false, true]) {
        reverse_flow(&mut scenario);
    }
    if let Some(prices) = &mut scenario.market.prices {
        prices.per_switch_operation = pick(seed, 19, &[0.0, 0.5]);
        prices.import_per_mwh[0] *= pick(seed, 20, &[1.0, 1.0, -0.2]);
        prices.export_per_mwh[0] *= pick(seed, 21, &[1.0, 1.0, -1.0]);
        scenario.market.max_export_mw = pick(seed, 22, &[None, Some(0.5)]).map(|most_mw| vec![most_mw; shape.steps]);
    }
    if Assessment::base(&FlowModel::new(scenario.clone().into())).totals.is_none() {
        return problem(seed + 1_000_000);
    }
    scenario.switch_rules.max_per_switch = pick(seed, 9, &[None, None, None, Some(1)]);
    let settings = Settings {
        loss_weight: Some(pick(seed, 10, &[1.0, 1.0, 0.5, 0.5, 0.0])),
        switching: Some(pick(seed, 11, &[Switching::Hourly, Switching::Daily])),
        max_switch_operations: pick(seed, 12, &[None, None, None, Some(2)]),
        objective: shape.priced.then(|| pick(seed, 18, &[Goal::Cost, Goal::Cost, Goal::Emissions, Goal::Balanced])),
        prove: true,
        ..settings(
            pick(seed, 13, &[Case::Full, Case::Full, Case::DsrPv, Case::Pv]),
            pick(seed, 14, &[Limits::Ignore, Limits::Enforce]),
        )
    };
    task(scenario, &settings)
}

/// Turns the last bus's load into a generator that feeds most of the network.
fn reverse_flow(scenario: &mut Scenario) {
    let mut spec = scenario.network.spec.clone();
    let last = spec.injections.last_mut().expect("every bus has an injection");
    (last.kind, last.demand_mva.re) = (InjectionKind::Generator, -4.0);
    scenario.network = Network::new(spec).expect("a valid network");
}

/// A schedule that keeps the devices' rules, with any topology in each period that the case allows.
pub fn schedule(task: &Task, seed: u64) -> Schedule {
    let (scenario, mut random) = (task.scenario(), stream(seed, 0, 1));
    let (mut schedule, all) = (Schedule::idle(scenario), trees(&scenario.network));
    for steps in task.layout.periods.ranges().filter(|_| task.chooses_topology()) {
        schedule.topologies[steps].fill(all[random.random_range(0..all.len())].clone());
    }
    for (device, controls) in scenario.device_controls().filter(|(device, _)| device.is_scheduled(task.config.case)) {
        for (control, series) in schedule.setpoints[controls].iter_mut().enumerate() {
            for (step, setpoint) in series.iter_mut().enumerate() {
                let [low, high] = device.bounds(control, step);
                *setpoint = low + (high - low) * random.random_range(-0.3..1.3_f64).clamp(0.0, 1.0);
            }
        }
    }
    schedule.repair_devices(scenario, task.config.case);
    schedule
}

/// The objective of a schedule that a bound speaks of.
pub fn objective(task: &Task, schedule: &Schedule) -> Option<f64> {
    admissible_objective(task, schedule)
}
