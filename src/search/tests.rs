//! Decoding, leaders, and the run.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use proptest::prelude::*;

use super::decode::{Decoder, tanh};
use super::elite::Elite;
use super::genome::Genome;
use super::moves::Moves;
use super::optimizer::{Optimizer, Scored};
use super::pack::{Pack, Role, Roles};
use super::*;
use crate::flow::tests::paper;
use crate::flow::{Batch, Evaluator, SimdEvaluator};
use crate::network::Topology;
use crate::problem::random::{self, Shape, shapes};
use crate::problem::{Case, Choice, Cost, Limits, Ranking, Schedule, Switching};
use crate::random::Key;
use crate::solve::solve;

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_wolf_is_radial_and_keeps_the_devices_rules(
        seed: u64,
        shape in shapes(),
        algorithm in prop::sample::select(Algorithm::ALL).prop_filter("it has no pack", |&one| one != Algorithm::Exhaustive),
        switching in prop::sample::select(&[Switching::Daily, Switching::Hourly][..]),
        leaders in prop::sample::select(&[Leaders::PerPeriod, Leaders::Global][..]),
        prior in prop::sample::select(Prior::ALL),
        population in 1..8usize,
    ) {
        let (algorithm, switching, leaders) = (Some(algorithm), Some(switching), Some(leaders));
        let settings = Settings { algorithm, switching, leaders, prior: Some(prior), population: Some(population), iterations: Some(5), ..Settings::default() };
        let task = Task::new(Arc::new(random::scenario(seed, shape)), &settings).unwrap();
        let (scenario, mut run) = (task.scenario(), Run::new(&task).unwrap().unwrap());
        let mut evaluator = SimdEvaluator::new(task.model.clone());
        while run.ending().is_none() {
            let batch = run.ask().unwrap();
            for record in batch.words.chunks(task.layout.words()) {
                for period in 0..task.layout.periods.count() {
                    let open = task.layout.open(record, period);
                    prop_assert!(Topology::new(&scenario.network, open).is_ok());
                    prop_assert!(open.iter().all(|&branch| scenario.network.branches[branch as usize].switchable));
                }
                prop_assert_eq!(task.layout.schedule(scenario, record).breaches(scenario, None), []);
            }
            let costs = evaluator.costs(batch).unwrap();
            run.tell(&costs);
        }
    }
}

fn paper_task(settings: Settings) -> Task {
    Task::new(paper().scenario.clone(), &settings).unwrap()
}

#[test]
fn the_transfer_function_is_tanh() {
    for x in (0..=400).map(|step| step as f32 / 100.0) {
        approx::assert_abs_diff_eq!(tanh(x), x.tanh(), epsilon = 2e-5);
    }
}

#[test]
fn with_no_prior_a_branch_wants_to_be_closed_with_the_chance_tanh_of_its_gene() {
    // Two branches in parallel. The first has the lower gene, so it stays closed only when it alone wants to.
    let scenario = random::scenario(1, Shape { buses: 2, ties: 1, ..Shape::default() });
    let task = Task::new(Arc::new(scenario), &Settings { prior: Some(Prior::None), ..Settings::default() }).unwrap();
    let (genome, mut decoder, mut record) = (Genome::new(&task), Decoder::default(), [0]);
    let second = genome.chains.as_ref().unwrap().branches[1];
    let opens_second = |&wolf: &usize| {
        let genes = (&[0.5, 0.6][..], Some(Key::of_run(1).of_item(0, wolf)));
        dispatch!(Level::new(), simd => decoder.decode(simd, &task, &genome, Role::Everything, genes, &mut record));
        record[0] == second
    };
    let share = (0..40_000).filter(opens_second).count() as f64 / 40_000.0;
    approx::assert_abs_diff_eq!(share, 0.5_f64.tanh() * (1.0 - 0.6_f64.tanh()), epsilon = 0.01);
}

#[test]
fn leaders_are_demoted_in_turn_and_ranked_anew_as_lambda_grows() {
    let task = paper_task(Settings { case: Some(Case::Dsr), switching: Some(Switching::Daily), ..Settings::default() });
    let (genome, idle) = (Genome::new(&task), task.layout.record(&Schedule::idle(task.scenario())));
    let mut elite = Elite::new(&task, &genome, &idle);
    // Each wolf's genes all equal its objective, which so names it.
    let mut update = |wolves: &[(f64, f64)], lambda| {
        let pack = Pack {
            genes: wolves.iter().flat_map(|wolf| vec![wolf.0 as f32; genome.len()]).collect(),
            stride: genome.len(),
            batch: Batch { layout: task.layout.clone(), words: idle.repeat(wolves.len()) },
            costs: wolves.iter().map(|&(objective, violation)| Cost::Solved { objective, violation }).collect(),
            groups: 1,
            roles: Roles::Uniform,
        };
        elite.update(&task, &genome, &pack, Ranking::Weighted(lambda), task.config.ranking(0));
        (elite.leaders.each_ref().map(|genes| genes[0]), elite.answer_cost().unwrap().objective().unwrap())
    };
    assert_eq!(update(&[(0.9, 0.0), (0.7, 0.0), (0.7, 0.0), (0.8, 0.0)], 1.0), ([0.7, 0.8, 0.9], 0.7));
    assert_eq!(update(&[(0.5, 0.1)], 1.0), ([0.5, 0.7, 0.8], 0.7), "enforce keeps the feasible answer");
    assert_eq!(update(&[(2.0, 0.0)], 4.0), ([0.7, 0.8, 0.5], 0.7));
}

#[test]
fn lambda_grows_fourfold_over_a_run() {
    let config = paper_task(Settings { lambda0: Some(10.0), ..Settings::default() }).config;
    assert_eq!([0, 50, 100].map(|iteration| config.lambda(iteration)), [10.0, 22.5, 40.0]);
}

/// Not in the list of algorithms: every wolf jumps to a random point near the fittest leader.
struct RandomWalk;

impl Optimizer for RandomWalk {
    fn ask(&mut self, last: &Scored, moves: Moves) -> crate::error::Result<()> {
        moves.each(|step| {
            for gene in step.genes.clone() {
                step.next[gene] = last.elite.leaders[0][gene] + step.key.units(gene as u32, 0)[0] - 0.5;
            }
        });
        Ok(())
    }
}

#[test]
fn the_driver_runs_an_optimizer_that_it_does_not_know() {
    let task = paper_task(Settings { limits: Some(Limits::Ignore), iterations: Some(30), ..Settings::default() });
    let mut run = Run::with_optimizer(&task, Box::new(RandomWalk)).unwrap();
    let searched = run.drive(&mut SimdEvaluator::new(task.model.clone()), &()).unwrap();
    assert_eq!((searched.ending, searched.flows), (Ending::Finished, 100 * 30 * 24));
    let answer = searched.answer.unwrap();
    assert_eq!(answer.breaches(task.scenario(), None), []);
    let objective = task.assess(&answer).objective(&task.objective, &answer).unwrap();
    assert!(objective < 0.7, "{objective}");
}

#[test]
fn egwo_without_its_two_additions_is_gwo() {
    let curve = |algorithm, neighbourhood, adaptive_a| {
        let (algorithm, neighbourhood, adaptive_a) = (Some(algorithm), Some(neighbourhood), Some(adaptive_a));
        let (population, iterations, switching) = (Some(20), Some(30), Some(Switching::Daily));
        let settings = Settings {
            algorithm,
            neighbourhood,
            adaptive_a,
            population,
            iterations,
            switching,
            no_refine: true,
            ..Settings::default()
        };
        solve(&paper_task(settings), &()).unwrap().search.unwrap().curve
    };
    let gwo = curve(Algorithm::Gwo, true, true);
    assert_eq!(curve(Algorithm::Egwo, false, false), gwo);
    assert_ne!(curve(Algorithm::Egwo, true, false), gwo);
    assert_ne!(curve(Algorithm::Egwo, false, true), gwo);
}

#[test]
fn with_no_prior_and_no_transfer_equal_genes_leave_the_topology_normal() {
    let task = paper_task(Settings { case: Some(Case::Dsr), prior: Some(Prior::None), ..Settings::default() });
    let (genome, mut record) = (Genome::new(&task), vec![0; task.layout.words()]);
    let genes = (&vec![2.0; genome.len()][..], None);
    dispatch!(Level::new(), simd => Decoder::default().decode(simd, &task, &genome, Role::Everything, genes, &mut record));
    assert_eq!(record, task.layout.record(&Schedule::idle(task.scenario())));
}

#[test]
fn a_wolfs_random_numbers_are_uniform_and_unrelated_to_their_neighbours() {
    const COUNT: usize = 1 << 16;
    // Each series differs from the first in one thing: the half, the draw, the gene, the wolf, the iteration, the seed.
    let series = |[half, draw, gene, wolf, iteration, seed]: [usize; 6]| -> Vec<f64> {
        let number = |at: usize| {
            let key = Key::of_run(1 + seed as u64).of_item(at % 16 + iteration, at / 16 % 64 + wolf);
            f64::from(key.units((at / 1024 + gene) as u32, draw as u32)[half])
        };
        (0..COUNT).map(number).collect()
    };
    let first = series([0; 6]);
    let mut bins = [0.0_f64; 64];
    first.iter().for_each(|number| bins[(number * 64.0) as usize] += 1.0);
    let chi_squared: f64 = bins.iter().map(|count| (count - 1024.0).powi(2) / 1024.0).sum();
    assert!((30.0..110.0).contains(&chi_squared), "{chi_squared}");
    for changed in 0..6 {
        let other = series(std::array::from_fn(|at| usize::from(at == changed)));
        let correlation =
            12.0 * first.iter().zip(other).map(|(a, b)| (a - 0.5) * (b - 0.5)).sum::<f64>() / COUNT as f64;
        assert!(correlation.abs() < 4.0 / 256.0, "{changed}: {correlation}");
    }
}
