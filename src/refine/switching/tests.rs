//! Sequences of topologies under switching limits, against trying every sequence.

use approx::assert_abs_diff_eq;
use rand::RngExt;

use super::*;
use crate::flow::SimdEvaluator;
use crate::network::tests::trees;
use crate::network::{Complex, Network};
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Limits, Scenario};
use crate::random::stream;
use crate::refine::tests::{idle, least_merit, reaches, ruled, settings, task};

#[test]
fn the_dynamic_programme_finds_the_best_sequence_that_keeps_the_limits() {
    for seed in 0..16 {
        let task = ruled(seed, Shape { buses: 8, steps: 5, ..Shape::default() }, settings(Case::Dsr, Limits::Ignore));
        let (job, random) = (Job::new(&task, &()), &mut stream(seed, 0, 0));
        let normal = &job.judge.limits.normal;
        let others = trees(job.network()).into_iter().filter(|tree| tree != normal).step_by(3).take(5);
        let pool: Vec<Topology> = std::iter::once(normal.clone()).chain(others).collect();
        let mut row = || (0..5).map(|_| Cost::ZERO.plus(random.random_range(0.0..0.02))).collect();
        let table: Vec<Vec<Cost>> = pool.iter().map(|_| row()).collect();
        let found = cheapest(&job, job.judge.ranking, &pool, &table.iter().map(Vec::as_slice).collect::<Vec<_>>());
        assert!(found.iter().all(|sequence| job.judge.limits.allow(&sequence.topologies)));
        assert_eq!(found[0].operations, normal.operations_through(&found[0].topologies));
        assert_abs_diff_eq!(found[0].merit.gain_over(least_merit(&job, &pool, &table)), 0.0, epsilon = 1e-12);
    }
}

#[test]
fn a_projection_keeps_the_limits_and_resequencing_reaches_the_best_sequence() {
    let mut forbidden = 0;
    for seed in 0..12 {
        let shape = Shape { buses: 9, ties: 2, steps: 3, drop_pu: 0.08, ..Shape::default() };
        let task = ruled(seed, shape, settings(Case::Dsr, Limits::Ignore));
        let (job, mut evaluator) = (Job::new(&task, &()), SimdEvaluator::new(task.model.clone()));
        let (pool, periods) = (trees(job.network()), &task.layout.periods);
        let restless =
            job.reference.candidate(spread(pool.clone(), 3).into_iter().cycle().take(3).collect(), Default::default());
        forbidden += usize::from(!job.judge.limits.allow(&restless.topologies));
        let projected = project(&job, periods, &restless);
        assert!(job.judge.limits.allow(&projected.topologies), "seed {seed}");
        let to_match = if job.judge.limits.allow(&restless.topologies) { &restless } else { &idle(&job) };
        assert!(reaches(job.judge.merit(&projected), job.judge.merit(to_match), 1e-12), "seed {seed}");

        let batches = &mut BatchEvaluator::new(&job, &mut evaluator);
        let request =
            Request { periods, from: &projected, seeds: &[restless.topologies, vec![]], effort: Effort::Thorough };
        let found = resequence(batches, request);
        let table: Vec<Vec<Cost>> =
            pool.iter().map(|tree| job.reference.costs(tree, &Default::default(), 0..3)).collect();
        assert!(job.judge.limits.allow(&found.topologies), "seed {seed}");
        assert!(reaches(job.judge.merit(&found), least_merit(&job, &pool, &table), 1e-7), "seed {seed}");
    }
    assert!(forbidden >= 6, "{forbidden}");
}

#[test]
fn pruning_drops_the_operations_that_gain_nothing() {
    // With one load only the path to it matters, so many trees are equally good.
    let mut pruned = 0;
    for seed in 0..12 {
        let day = scenario(seed, Shape { buses: 24, ties: 4, steps: 4, ..Shape::default() });
        let mut spec = day.network.spec.clone();
        spec.injections.iter_mut().rev().skip(1).for_each(|injection| injection.demand_mva = Complex::ZERO);
        let mut day = Scenario { network: Network::new(spec).unwrap(), ..day };
        day.defaults.loss_weight = 1.0;
        let task = task(day, &settings(Case::Dsr, Limits::Ignore));
        let job = Job::new(&task, &());
        let objective =
            |tree: &Topology| job.reference.candidate(vec![tree.clone(); 4], Default::default()).cost().objective();
        let mut as_good = trees(job.network());
        as_good.retain(|tree| {
            *tree != job.judge.limits.normal && objective(tree).is_some_and(|own| (own - 1.0).abs() < 1e-12)
        });
        as_good.push(job.judge.limits.normal.clone());
        let restless =
            job.reference.candidate(spread(as_good, 4).into_iter().cycle().take(4).collect(), Default::default());
        pruned += job.judge.limits.normal.operations_through(&restless.topologies);
        assert_eq!(prune(&job, &task.layout.periods, restless).topologies, idle(&job).topologies, "seed {seed}");
    }
    assert!(pruned >= 40, "{pruned}");
}
