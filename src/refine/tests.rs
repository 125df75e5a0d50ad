//! What the tests of refinement share, and the tests of the estimate.

use std::sync::Arc;

use approx::assert_abs_diff_eq;
use rand::RngExt;

use super::candidate::Candidate;
use super::job::Job;
use crate::flow::Backend;
use crate::network::{BranchId, Forest, Topology};
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Cost, Limits, Merit, Scenario, Schedule, Switching};
use crate::random::stream;
use crate::search::{Settings, Task};

pub const LIMITS: [Limits; 3] = [Limits::Enforce, Limits::Ignore, Limits::Penalty];

/// So few wolves that refinement has all the work to do.
pub fn settings(case: Case, limits: Limits) -> Settings {
    Settings {
        case: Some(case),
        limits: Some(limits),
        switching: Some(Switching::Hourly),
        backend: Some(Backend::Cpu),
        population: Some(4),
        iterations: Some(2),
        threads: Some(1),
        ..Settings::default()
    }
}

pub fn task(scenario: Scenario, settings: &Settings) -> Task {
    Task::new(Arc::new(scenario), settings).unwrap()
}

/// A budget, limits on switches, a price, or all three.
pub fn ruled(seed: u64, shape: Shape, mut settings: Settings) -> Task {
    let mut scenario = scenario(seed, shape);
    let (kind, rules) = (seed % 4, &mut scenario.switch_rules);
    settings.max_switch_operations = matches!(kind, 0 | 3).then_some(2 + seed as usize % 5);
    if matches!(kind, 1 | 3) {
        rules.max_per_switch = Some(1 + seed as usize / 4 % 2);
        rules.max_of_branch.insert(BranchId::Branch(1 + seed % 7), 0);
    }
    rules.cost_per_operation_kwh = if kind >= 2 { 0.5 } else { 0.0 };
    task(scenario, &settings)
}

pub fn idle(job: &Job) -> Candidate {
    job.reference.candidate_of(Schedule::idle(job.task.scenario()))
}

/// Whether `found` is no worse than `best`, to within `margin`.
pub fn reaches(found: Merit, best: Merit, margin: f64) -> bool {
    best.gain_over(found) <= margin
}

/// The least merit of any sequence on `pool` that keeps the limits, by trying them all. Each step is a period.
pub fn least_merit(job: &Job, pool: &[Topology], table: &[Vec<Cost>]) -> Merit {
    let (count, periods) = (pool.len(), job.steps() as u32);
    let merit = |code: usize| {
        let choice = || (0..periods).map(|period| code / count.pow(period) % count);
        let sequence: Vec<Topology> = choice().map(|index| pool[index].clone()).collect();
        let cost: Cost = choice().enumerate().map(|(period, index)| table[index][period]).sum();
        let price = job.judge.price_at(0) * job.judge.limits.normal.operations_through(&sequence) as f64;
        job.judge.limits.allow(&sequence).then(|| job.judge.ranking.merit(cost.plus(price)))
    };
    (0..count.pow(periods)).filter_map(merit).min_by(Merit::order).unwrap()
}

#[test]
fn an_estimate_stays_true_to_itself_and_to_the_tree_through_exchanges() {
    for seed in 0..8 {
        let shape = Shape { steps: 6, ties: 5, ..Shape::varied(seed) };
        let task = task(scenario(seed, shape), &settings(Case::Dsr, Limits::Ignore));
        let (job, random) = (Job::new(&task, &()), &mut stream(seed, 0, 0));
        let mut estimate = job.estimate(&job.judge.limits.normal, &Default::default(), 0..6, 1e-3);
        for _ in 0..50 {
            let all = estimate.exchanges();
            let (exchange, change) = all[random.random_range(0..all.len())];
            let (slot, place) = estimate.forest.find(exchange).unwrap();
            estimate.exchange(slot, place);
            let sources = job.network().sources();
            let afresh = Forest::new(job.network(), &estimate.forest.topology());
            assert_eq!(estimate.forest.above[sources..], afresh.above[sources..]);
            let back = estimate
                .exchanges()
                .into_iter()
                .find(|(one, _)| (one.close, one.open) == (exchange.open, exchange.close));
            assert_abs_diff_eq!(back.unwrap().1, -change, epsilon = 1e-10);
        }
    }
}

#[test]
fn an_estimate_is_close_to_the_power_flow_under_a_light_load() {
    for (seed, loss_weight) in [(0, 1.0), (2, 1.0), (3, 0.5), (6, 0.0)] {
        let mut scenario = scenario(seed, Shape { buses: 30, sources: 2, ties: 5, drop_pu: 0.002, ..Shape::default() });
        scenario.network.source_voltage_pu = vec![0.98, 0.981];
        let task = task(scenario, &Settings { loss_weight: Some(loss_weight), ..settings(Case::Dsr, Limits::Ignore) });
        let job = Job::new(&task, &());
        let (normal, powers) = (&job.judge.limits.normal, &Default::default());
        let all = job.estimate(normal, powers, 0..1, 0.0).exchanges();
        let scale = all.iter().map(|(_, change)| change.abs()).fold(0.0, f64::max);
        for (exchange, change) in all {
            let solved = job.reference.costs(&exchange.applied_to(normal), powers, 0..1)[0].objective().unwrap() - 1.0;
            assert_abs_diff_eq!(change, solved, epsilon = 0.05 * scale);
        }
    }
}
