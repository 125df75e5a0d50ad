//! The whole pipeline on random feeders.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;

use super::*;
use crate::error::Error;
use crate::flow::{Backend, Batch, SimdEvaluator, StepCost};
use crate::network::tests::trees;
use crate::network::{Complex, Network, Topology};
use crate::problem::random::{Shape, scenario};
use crate::problem::{BreachKind, Case, Cost, Goal, Lot, Merit, Scenario, Setpoints, SwitchRules, Switching};
use crate::refine::tests::{LIMITS, idle, least_merit, reaches, ruled, settings, task};
use crate::search::{Algorithm, Settings};

pub fn solved(scenario: &Scenario, settings: &Settings) -> Solution {
    solve(&task(scenario.clone(), settings), &()).unwrap()
}

/// Where the answer was traded for a better objective, this is the merit of the schedule nearest to the limits.
fn merit(solution: &Solution) -> Merit {
    let job = Job::new(&solution.task, &());
    let answer = job.reference.candidate_of(solution.schedule.clone());
    let Some(least) = solution.search.as_ref().unwrap().least_violation else { return job.judge.merit(&answer) };
    let (objective, violation) =
        (least.objective.unwrap() + job.judge.price_at(0) * least.switch_operations as f64, least.violation.unwrap());
    assert!(answer.cost().objective().unwrap() <= objective && answer.cost().violation() <= 1.21 * violation);
    job.judge.ranking.merit(Cost::Solved { objective, violation })
}

#[test]
fn refinement_equals_the_exhaustive_search_on_random_small_feeders() {
    let mut misses = 0;
    for seed in 0..60 {
        let scenario = scenario(seed, Shape { steps: 1 + seed as usize / 3 % 3, ..Shape::varied(seed) });
        let settings = Settings {
            switching: Some([Switching::Hourly, Switching::Daily][seed as usize / 9 % 2]),
            loss_weight: Some([1.0, 0.5, 1.0, 0.0, 0.5][seed as usize / 2 % 5]),
            max_switch_operations: (scenario.steps() == 1 && seed % 4 == 0).then_some(seed as usize % 7),
            ..settings(Case::Dsr, LIMITS[seed as usize % 3])
        };
        let proven = solved(&scenario, &Settings { algorithm: Some(Algorithm::Exhaustive), ..settings.clone() });
        let (found, best) = (merit(&solved(&scenario, &settings)), merit(&proven));
        assert!(found.gain_over(best).abs() <= 1e-7, "seed {seed}: {found:?} against {best:?}");

        // On feeders this small it also tries every tree, so the search that larger ones rely on is run alone too.
        let (job, mut evaluator) = (Job::new(&proven.task, &()), SimdEvaluator::new(proven.task.model.clone()));
        let mut refiner = Refiner::new(&job, &mut evaluator, Schedule::idle(&scenario));
        refiner.improve().unwrap();
        misses +=
            usize::from(!reaches(job.judge.merit(&job.reference.candidate_of(refiner.finish().schedule)), best, 1e-7));
    }
    assert!(misses <= 1, "{misses} misses");
}

#[test]
fn under_switching_rules_refinement_finds_the_best_of_all_sequences() {
    for seed in 0..24 {
        let shape = Shape {
            buses: 9,
            ties: 2 + seed as usize % 2,
            steps: 3 - seed as usize % 2,
            drop_pu: 0.08,
            ..Shape::default()
        };
        let task = ruled(seed / 2, shape, settings(Case::Dsr, LIMITS[seed as usize % 3]));
        let (job, pool) = (Job::new(&task, &()), trees(task.model.network()));
        let table: Vec<Vec<Cost>> =
            pool.iter().map(|open| job.reference.costs(open, &Default::default(), 0..shape.steps)).collect();
        let (found, best) = (merit(&solve(&task, &()).unwrap()), least_merit(&job, &pool, &table));
        assert!(found.gain_over(best).abs() <= 1e-7, "seed {seed}: {found:?} against {best:?}");
    }
}

#[test]
fn every_way_of_searching_keeps_the_rules_and_refinement_loses_nothing() {
    for seed in 0..8 {
        let shape = Shape { buses: 12, ties: 3, steps: 8, step_minutes: 30.0, devices: 1, ..Shape::varied(seed) };
        let settings = settings([Case::Full, Case::DsrPv][seed as usize / 5], LIMITS[seed as usize % 3]);
        let [refined, plain, exhaustive] =
            [(Algorithm::Egwo, false), (Algorithm::Egwo, true), (Algorithm::Exhaustive, false)]
                .map(|(algorithm, no_refine)| Settings { algorithm: Some(algorithm), no_refine, ..settings.clone() })
                .map(|settings| solve(&ruled(seed, shape, settings), &()).unwrap());
        for solution in [&refined, &plain, &exhaustive] {
            let of_network = [BreachKind::Undervoltage, BreachKind::Overvoltage, BreachKind::Overload];
            let broken = solution.assessment.breaches.iter().find(|breach| !of_network.contains(&breach.kind));
            assert_eq!(broken, None, "seed {seed}");
            assert!(!solution.search.as_ref().unwrap().proven_optimal);
        }
        let job = Job::new(&refined.task, &());
        assert!(
            [merit(&plain), job.judge.merit(&idle(&job))].iter().all(|&other| reaches(merit(&refined), other, 1e-7)),
            "seed {seed}"
        );
    }
}

#[test]
fn enforce_finds_a_feasible_schedule_where_one_was_planted() {
    for seed in 0..8 {
        let mut scenario = scenario(seed, Shape { steps: 4, devices: 2, rich: false, ..Shape::varied(seed) });
        // The band hugs the voltages of the schedule that minimises the deviation, while the search minimises loss.
        let planted = solved(&scenario, &Settings { loss_weight: Some(0.0), ..settings(Case::Full, Limits::Ignore) });
        let totals = planted.assessment.totals.unwrap();
        let sources = scenario.network.sources();
        for node in &mut scenario.network.nodes[sources..] {
            (node.min_voltage_pu, node.max_voltage_pu) = (totals.min_voltage_pu - 1e-5, totals.max_voltage_pu + 1e-5);
        }
        let solution = solved(&scenario, &Settings { loss_weight: Some(1.0), ..settings(Case::Full, Limits::Enforce) });
        assert!(solution.assessment.feasible(), "seed {seed}: {:?}", solution.assessment.breaches);
    }
}

#[test]
fn operations_that_gain_nothing_are_dropped() {
    // With one load, only the path to it matters, so every hour has the same best topologies, and many of them.
    let mut switched = 0;
    for seed in 0..6 {
        let day = scenario(seed, Shape { buses: 24, ties: 4, steps: 6, ..Shape::default() });
        let mut spec = day.network.spec.clone();
        spec.injections.iter_mut().rev().skip(1).for_each(|injection| injection.demand_mva = Complex::ZERO);
        let day = Scenario { network: Network::new(spec).unwrap(), ..day };
        let solution = solved(&day, &Settings { loss_weight: Some(1.0), ..settings(Case::Dsr, Limits::Ignore) });
        let (job, least) = (Job::new(&solution.task, &()), solution.objective().unwrap());
        let is_best = |open: &Topology| {
            job.reference
                .candidate(vec![open.clone(); 6], Default::default())
                .cost()
                .objective()
                .is_some_and(|objective| objective <= least + 1e-10)
        };
        let fewest = trees(&day.network)
            .into_iter()
            .filter(is_best)
            .map(|open| job.judge.limits.normal.operations_through(&[open]))
            .min();
        assert_eq!(Some(solution.assessment.switch_operations), fewest, "seed {seed}");
        switched += solution.assessment.switch_operations;
    }
    assert!(switched > 0);
}

#[test]
fn an_overrun_of_the_budget_is_a_breach() {
    let scenario = scenario(1, Shape { steps: 3, ..Shape::default() });
    let other = trees(&scenario.network).into_iter().find(|open| *open != scenario.network.normal).unwrap();
    let mut schedule = Schedule::idle(&scenario);
    schedule.topologies[1] = other;
    let made = scenario.network.normal.operations_through(&schedule.topologies);
    let overruns = |budget| {
        let task = task(scenario.clone(), &Settings { max_switch_operations: Some(budget), ..Settings::default() });
        let breaches = Solution::new(&task, schedule.clone(), None).assessment.breaches.into_iter();
        breaches
            .filter(|one| one.kind == BreachKind::SwitchOperations)
            .map(|one| (one.step, one.value))
            .collect::<Vec<_>>()
    };
    assert_eq!(overruns(made), []);
    assert_eq!(overruns(made - 1), [(3, made as f64)]);
}

#[test]
fn threads_do_not_change_the_result() {
    let shape = Shape { buses: 45, ties: 9, steps: 3, devices: 2, rich: true, ..Shape::default() };
    let [one, three] = [1, 3].map(|threads| {
        solve(&ruled(3, shape, Settings { threads: Some(threads), ..settings(Case::Full, Limits::Enforce) }), &())
            .unwrap()
    });
    assert_eq!(one.schedule, three.schedule);
    assert_eq!(one.search.unwrap().flows, three.search.unwrap().flows);
}

#[test]
fn feeders_at_the_edges_are_refined() {
    let edges = [
        Shape { buses: 9, ties: 0, steps: 3, devices: 2, ..Shape::default() },
        Shape { buses: 2, ties: 6, steps: 2, devices: 1, ..Shape::default() },
        Shape { buses: 4, sources: 3, ties: 5, ..Shape::default() },
        Shape { buses: 10_000, ties: 2, ..Shape::default() },
        Shape { buses: 6, ties: 0, steps: 2100, devices: 1, ..Shape::default() },
        Shape { buses: 20, ties: 0, steps: 3, devices: 20, ..Shape::default() },
    ];
    for (seed, shape) in (0..).zip(edges) {
        let solution = solved(&scenario(seed, shape), &settings(Case::Full, Limits::Ignore));
        let before = solution.search.as_ref().unwrap().before_refinement.unwrap();
        assert!(solution.objective().unwrap() <= before.objective.unwrap().min(1.0), "{shape:?}");
        assert_eq!(solution.schedule.breaches(solution.task.scenario(), None), [], "{shape:?}");
    }
    let lone = scenario(0, Shape { buses: 1, devices: 1, ..Shape::default() });
    for algorithm in [Algorithm::Egwo, Algorithm::Exhaustive] {
        let settings =
            Settings { algorithm: Some(algorithm), loss_weight: Some(0.0), ..settings(Case::Full, Limits::Enforce) };
        assert_abs_diff_eq!(solved(&lone, &settings).objective().unwrap(), 1.0, epsilon = 1e-12);
    }
}

#[test]
fn refinement_goes_on_where_no_wolf_had_a_solution() {
    let mut scenario = scenario(2, Shape { steps: 12, devices: 1, ..Shape::default() });
    let lot = Schedule::idle(&scenario).of_kind::<Lot>(&scenario)[0].0.clone();
    let bus = scenario.network.nodes.last().unwrap().buses[0];
    scenario.devices[1] = Arc::new(Lot { bus, power_mw: [2e3; 2], capacity_mwh: 1e4, available: vec![1.0; 12], ..lot });
    let solution = solved(&scenario, &settings(Case::Full, Limits::Ignore));
    assert!(solution.search.as_ref().unwrap().notes.iter().any(|note| note.starts_with("no wolf")));
    let without_lot = solved(&scenario, &settings(Case::DsrPv, Limits::Ignore));
    assert!(solution.objective().unwrap() < without_lot.objective().unwrap());
}

#[test]
fn reactive_power_is_searched_and_refined() {
    let shape = Shape { steps: 4, devices: 1, inverter: true, ..Shape::default() };
    let [with, without] = [true, false].map(|inverter| scenario(4, Shape { inverter, ..shape }));
    for no_refine in [true, false] {
        let settings =
            Settings { no_refine, population: Some(40), iterations: Some(40), ..settings(Case::Full, Limits::Ignore) };
        let solution = solved(&with, &settings);
        assert_eq!(solution.schedule.breaches(&with, None), []);
        assert!(solution.schedule.setpoints[3].iter().any(|&mvar| mvar > 0.1), "{:?}", solution.schedule.setpoints);
        assert!(solution.objective().unwrap() < solved(&without, &settings).objective().unwrap() - 0.01);
    }
}

/// The best cost of all trees and all positions of the capacitor and the tap changer that keep their budgets.
fn least_by_enumeration(task: &Task) -> Merit {
    let (job, scenario, steps) = (Job::new(task, &()), task.scenario(), task.layout.steps());
    let [bank, tap] = [0, 1].map(|device| scenario.devices[device].positions().unwrap());
    let (options, mut merits) = (bank.setpoints.len() * tap.setpoints.len(), Vec::new());
    let setpoints = |option: &dyn Fn(usize) -> usize| -> Setpoints {
        let bank_series = (0..steps).map(|step| bank.setpoints[option(step) % bank.setpoints.len()]);
        [bank_series.collect(), (0..steps).map(|step| tap.setpoints[option(step) / bank.setpoints.len()]).collect()]
            .into_iter()
            .collect()
    };
    crate::network::for_each_tree(&crate::network::Chains::new(&scenario.network), &mut |tree| {
        let of_option = |option: usize| -> Vec<Cost> {
            let held = setpoints(&|_| option);
            (0..steps)
                .map(|step| {
                    job.reference.costs_under(crate::flow::Stop::EXACT, &tree, 1, |_| {
                        (step, |control: usize| held[control][step])
                    })[0]
                })
                .collect()
        };
        let table: Vec<_> = (0..options).map(of_option).collect();
        for code in 0..options.pow(steps as u32) {
            let option = |step: usize| code / options.pow(step as u32) % options;
            let series = setpoints(&option);
            if bank.breaches("", &series[0]).is_empty() && tap.breaches("", &series[1]).is_empty() {
                let moves = (bank.operations(&series[0]) + tap.operations(&series[1])) as f64;
                let cost: Cost = (0..steps).map(|step| table[option(step)][step]).sum();
                merits.push(job.judge.ranking.merit(cost.plus(moves * task.objective.per_move)));
            }
        }
        Some(())
    });
    merits.into_iter().min_by(Merit::order).unwrap()
}

#[test]
fn taps_and_capacitors_with_switches_equal_enumeration() {
    for seed in 0..18 {
        let shape =
            Shape { buses: 9, ties: 2, steps: 3, equipment: true, priced: seed % 4 == 3, ..Shape::varied(seed) };
        let limits = if seed % 2 == 0 { Limits::Enforce } else { Limits::Penalty };
        let solution = solved(
            &scenario(seed, shape),
            &Settings { switching: Some(Switching::Daily), ..settings(Case::Full, limits) },
        );
        let (job, least) = (Job::new(&solution.task, &()), least_by_enumeration(&solution.task));
        assert_eq!(solution.schedule.breaches(solution.task.scenario(), None), [], "seed {seed}");
        let found = job.judge.ranking.merit(job.reference.candidate_of(solution.schedule.clone()).cost());
        let is_traded = solution.search.unwrap().least_violation.is_some();
        assert!(is_traded || least.gain_over(found).abs() < 1e-7, "seed {seed}: {found:?} against {least:?}");
    }
}

#[test]
fn the_search_ranks_by_the_money_and_the_carbon_that_results_report() {
    let shape =
        Shape { steps: 6, devices: 1, inverter: true, fleet: true, equipment: true, priced: true, ..Shape::default() };
    for (seed, objective) in [(1, Goal::Cost), (2, Goal::Emissions)] {
        let solution = solved(
            &scenario(seed, shape),
            &Settings { objective: Some(objective), ..settings(Case::Full, Limits::Ignore) },
        );
        let (task, reported) = (&solution.task, solution.objective().unwrap());
        assert!(reported < task.base_objective());
        assert_abs_diff_eq!(
            solution.scaled_objective().unwrap(),
            1.0 + (reported - task.base_objective()) / task.objective.scale,
            epsilon = 1e-12
        );
    }
}

/// Works for some batches, and then fails.
struct Failing(SimdEvaluator, usize);

impl Evaluator for Failing {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        self.1 = self.1.checked_sub(1).ok_or(Error::run("lost"))?;
        self.0.evaluate(batch, costs)
    }

    fn backend(&self) -> Backend {
        self.0.backend()
    }

    fn device(&self) -> String {
        self.0.device()
    }
}

/// Says stop after it has been asked so many times.
struct Impatient(AtomicUsize, usize);

impl Observer for Impatient {
    fn should_stop(&self) -> bool {
        self.0.fetch_add(1, Ordering::Relaxed) >= self.1
    }
}

#[test]
fn a_failure_or_an_interrupt_leaves_the_best_so_far_within_the_rules() {
    let mut scenario = scenario(5, Shape { buses: 25, ties: 5, steps: 4, devices: 1, ..Shape::default() });
    scenario.switch_rules = SwitchRules { max_per_switch: Some(2), ..SwitchRules::default() };
    let task = task(scenario, &Settings { max_switch_operations: Some(4), ..settings(Case::Full, Limits::Ignore) });
    let evaluator = || SimdEvaluator::new(task.model.clone());
    let mut counting = Failing(evaluator(), usize::MAX);
    solve_on(&task, &mut counting, &()).unwrap();
    let mut objectives = Vec::new();
    for calls in [0, 1, 3, usize::MAX - counting.1 - 1] {
        let failed = solve_on(&task, &mut Failing(evaluator(), calls), &()).unwrap();
        let stopped = solve_on(&task, &mut evaluator(), &Impatient(0.into(), calls)).unwrap();
        objectives.push(failed.objective().unwrap());
        for (solution, ending) in [(failed, Ending::Failed(Error::run("lost"))), (stopped, Ending::Interrupted)] {
            assert!(solution.objective().unwrap() <= 1.0 + 1e-12);
            assert!(solution.assessment.breaches.iter().all(|breach| breach.kind != BreachKind::SwitchOperations));
            assert_eq!(solution.search.unwrap().ending, ending);
        }
    }
    assert!(objectives[3] < objectives[2], "{objectives:?}");
}
