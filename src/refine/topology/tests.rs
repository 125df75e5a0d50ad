//! Each search for topologies, against the reference's cost of every tree.

use super::*;
use crate::flow::SimdEvaluator;
use crate::network::Topology;
use crate::network::tests::trees;
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Limits, Merit};
use crate::refine::job::Job;
use crate::refine::tests::{LIMITS, idle, reaches, settings, task};
use crate::search::Settings;

/// The best of the allowed trees when one is held throughout, with its merit.
fn best_single(job: &Job) -> (Topology, Merit) {
    let allowed = trees(job.network()).into_iter().filter(|tree| job.judge.limits.allow_single(tree));
    let merit = |tree: &Topology| {
        job.judge.merit(&job.reference.candidate(vec![tree.clone(); job.steps()], Default::default()))
    };
    allowed.map(|tree| (tree.clone(), merit(&tree))).min_by(|a, b| a.1.order(&b.1)).unwrap()
}

#[test]
fn the_search_and_the_enumeration_find_the_best_tree_of_each_period() {
    for seed in 0..12 {
        let shape = Shape { buses: 14, ties: 3, steps: 3, ..Shape::varied(seed) };
        let task = task(scenario(seed, shape), &settings(Case::Dsr, LIMITS[seed as usize % 3]));
        let (job, mut evaluator) = (Job::new(&task, &()), SimdEvaluator::new(task.model.clone()));
        let (batches, periods, from) =
            (&mut BatchEvaluator::new(&job, &mut evaluator), &task.layout.periods, idle(&job));
        let searched =
            search(batches, Request { periods, from: &from, seeds: &vec![Vec::new(); 3], effort: Effort::Thorough }, 1);
        let (enumerated, single) = enumerate(batches, periods, &from, trees_if_few(&task).unwrap(), false);
        assert!(reaches(job.judge.merit(&single), best_single(&job).1, 1e-7), "seed {seed}");
        for step in 0..3 {
            let merit = |tree: &Topology| {
                job.judge.ranking.merit(job.reference.costs(tree, &Default::default(), step..step + 1)[0])
            };
            let best = trees(job.network()).iter().map(merit).min_by(Merit::order).unwrap();
            for found in [&searched.candidate, &enumerated] {
                assert!(reaches(merit(&found.topologies[step]), best, 1e-7), "seed {seed}, step {step}");
            }
            assert!(searched.runners_up[step].len() > 1);
        }
    }
}

#[test]
fn the_search_within_a_budget_finds_the_best_tree_that_keeps_it() {
    let mut budget_mattered = 0;
    for seed in 0..10 {
        let scenario = scenario(seed, Shape { buses: 18, ties: 4, ..Shape::default() });
        let free = settings(Case::Dsr, Limits::Ignore);
        let (target, _) = best_single(&Job::new(&task(scenario.clone(), &free), &()));
        let task = task(scenario, &Settings { max_switch_operations: Some(2 + 2 * (seed as usize % 2)), ..free });
        let (job, mut evaluator) = (Job::new(&task, &()), SimdEvaluator::new(task.model.clone()));
        let batches = &mut BatchEvaluator::new(&job, &mut evaluator);
        let request =
            Request { periods: &task.layout.periods, from: &idle(&job), seeds: &[], effort: Effort::Thorough };
        let found = search_within_budget(batches, request, &target).candidate;
        assert_eq!(found.topologies, [best_single(&job).0], "seed {seed}");
        budget_mattered += usize::from(!job.judge.limits.allow_single(&target));
    }
    assert!(budget_mattered >= 5, "{budget_mattered}");
}

#[test]
fn annealing_draws_by_boltzmanns_weights() {
    let (changes, random, mut counts) = ([2.0, -2.0, f64::INFINITY, 6.0], &mut stream(1, 0, 0), [0.0; 5]);
    (0..40_000).for_each(|_| counts[annealing::draw(&changes, 2.0, random).unwrap_or(4)] += 1.0 / 40_000.0);
    let weights = [-1.0, 1.0, f64::NEG_INFINITY, -3.0, 0.0].map(f64::exp);
    let shares = weights.map(|weight| weight / weights.iter().sum::<f64>());
    approx::assert_abs_diff_eq!(counts[..], shares[..], epsilon = 0.02);
    assert_eq!(counts[2], 0.0);
}
