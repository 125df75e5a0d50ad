//! Proofs against the reference's assessment of every topology, and of schedules from elsewhere.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::answer::Answer;
use super::random::{objective, problem, schedule};
use super::{ProofStatus, prove, relative_gap, relaxed};
use crate::network::tests::trees;
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Limits, Schedule};
use crate::refine::tests::{settings, task};
use crate::search::{Config, Observer, Settings, Task};
use crate::solve::solve;
use crate::threads::with_threads;

/// The random problems that every run of the tests takes.
pub const PROBLEMS: u64 = 80;

/// The least objective of any topology in each period in turn, from the search's answer and from random schedules. With
/// no setpoints and no switching rules, that is the optimum.
fn best_known(task: &Task, seed: u64) -> Option<f64> {
    let plain = Task { config: Config { prove: false, ..task.config.clone() }, ..task.clone() };
    let mut best = solve(&plain, &()).unwrap().schedule;
    let mut least = objective(task, &best);
    let mut offer = |best: &mut Schedule, other: Schedule| {
        if let Some(found) = objective(task, &other).filter(|&found| least.is_none_or(|least| found < least)) {
            (*best, least) = (other, Some(found));
        }
    };
    (0..20).for_each(|draw| offer(&mut best, schedule(task, 100 * seed + draw)));
    for steps in task.layout.periods.ranges().filter(|_| task.chooses_topology()) {
        for tree in trees(task.model.network()) {
            let mut other = best.clone();
            other.topologies[steps.clone()].fill(tree);
            offer(&mut best, other);
        }
    }
    least
}

/// Branch and bound starts from the base, and its bound is taken before any answer can cap it.
fn check_bounds(seeds: u64) {
    let gap_of = |seed: u64| {
        let task = problem(seed);
        let mut answer = Answer::new(&task, Schedule::idle(task.scenario()), &());
        let bound = relaxed::bound(&task, &mut answer, 1e-4, &()).bound;
        let Some(least) = best_known(&task, seed).into_iter().chain(answer.least).reduce(f64::min) else {
            return Err(bound == f64::INFINITY);
        };
        assert!(bound <= least + 1e-10 * least.abs(), "seed {seed}: the bound {bound} is above {least}");
        Ok(relative_gap(least, bound))
    };
    let results: Vec<Result<f64, bool>> = (0..seeds).map(gap_of).collect();
    let count = |holds: &dyn Fn(Result<f64, bool>) -> bool| results.iter().filter(|result| holds(**result)).count();
    let within = |most: f64| count(&|result| result.is_ok_and(|gap| gap <= most));
    let (feasible, proven) = (within(f64::INFINITY), count(&|result| result == Err(true)));
    let (near, others) = (within(0.01), results.len() - feasible);
    println!(
        "{feasible} feasible: {} within 0.1 %, {near} within 1 %; {proven} of {others} others proven infeasible",
        within(1e-3)
    );
    assert!(near * 10 >= feasible * 7 && proven * 10 >= others * 7 && proven > 0);
}

#[test]
fn the_bound_is_under_every_schedule_of_random_problems() {
    check_bounds(PROBLEMS);
}

#[test]
#[ignore = "the same on more problems; docs/proof-figures.md has the command"]
fn the_bound_is_under_every_schedule_of_500_random_problems() {
    check_bounds(500);
}

fn day(seed: u64, settings: Settings) -> Task {
    task(scenario(seed, Shape { buses: 14, ties: 4, steps: 3, devices: 1, ..Shape::default() }), &settings)
}

fn proving() -> Settings {
    Settings { prove: true, loss_weight: Some(1.0), ..settings(Case::Full, Limits::Ignore) }
}

#[test]
fn a_proof_keeps_a_better_schedule_unless_refinement_is_off() {
    for no_refine in [false, true] {
        let task = day(3, Settings { no_refine, ..proving() });
        let (base, mut schedule) = (Schedule::idle(task.scenario()), Schedule::idle(task.scenario()));
        let proof = prove(&task, &mut schedule, f64::INFINITY, &());
        let (bound, best) = (proof.lower_bound.unwrap(), best_known(&day(3, proving()), 3).unwrap());
        assert!(bound <= best && relative_gap(best, bound) < 0.005, "{bound} against {best}");
        assert_eq!(schedule == base, no_refine);
        assert_eq!(proof.gap, Some(relative_gap(objective(&task, &schedule).unwrap(), bound)));
        assert_eq!(proof.gap.unwrap() > 0.05, no_refine);
    }
}

#[test]
fn the_threads_do_not_change_a_proof() {
    let task = day(5, proving());
    let on = |threads| {
        with_threads(Some(threads), || Ok(prove(&task, &mut Schedule::idle(task.scenario()), f64::INFINITY, &())))
            .unwrap()
    };
    assert_eq!(on(1), on(3));
}

/// Stops once it has been told of so many bounds.
struct StopsAfter(usize, AtomicUsize);

impl Observer for StopsAfter {
    fn bounded(&self, _bound: f64, _objective: Option<f64>) {
        self.1.fetch_add(1, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.1.load(Ordering::Relaxed) >= self.0
    }
}

#[test]
fn a_proof_that_is_stopped_returns_the_bound_so_far() {
    let task = day(5, Settings { gap: Some(0.0), ..proving() });
    let stopped =
        |after: usize| prove(&task, &mut Schedule::idle(task.scenario()), f64::INFINITY, &StopsAfter(after, 0.into()));
    let (at_once, later, whole) = (stopped(0), stopped(2), stopped(usize::MAX));
    assert_eq!(
        [at_once.status, later.status, whole.status],
        [ProofStatus::Interrupted, ProofStatus::Interrupted, ProofStatus::Exhausted]
    );
    assert!(
        at_once.lower_bound.is_some()
            && at_once.lower_bound < later.lower_bound
            && later.lower_bound < whole.lower_bound
    );
}
