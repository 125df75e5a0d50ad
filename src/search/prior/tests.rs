//! What the prior leaves reachable, what it follows, and what it gains.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::{Levels, TOP_LEVEL};
use crate::flow::tests::paper;
use crate::network::{BranchId, Complex, Network, for_each_tree};
use crate::problem::random::{self, Shape};
use crate::problem::{Case, Limits, Scenario, Switching};
use crate::random::Key;
use crate::search::decode::Decoder;
use crate::search::genome::{Genome, SWITCH_GENE_MAX};
use crate::search::pack::Role;
use crate::search::{Prior, Settings, Task};
use crate::solve::solve;

fn task(scenario: Scenario, settings: Settings) -> Task {
    Task::new(Arc::new(scenario), &settings).unwrap()
}

/// The open branches of the first period.
fn decoded(task: &Task, genome: &Genome, genes: &[f32], key: Option<Key>) -> Vec<u32> {
    let (mut decoder, mut record) = (Decoder::default(), vec![0; task.layout.words()]);
    dispatch!(Level::new(), simd => decoder.decode(simd, task, genome, Role::Everything, (genes, key), &mut record));
    task.layout.open(&record, 0).to_vec()
}

#[test]
fn every_radial_topology_is_reached_with_and_without_the_transfer() {
    for seed in 0..12 {
        let mut spec = random::scenario(seed, Shape { buses: 12, ties: 4, ..Shape::varied(seed) }).network.spec;
        match seed % 4 {
            0 => spec.branches.iter_mut().step_by(3).for_each(|branch| branch.impedance_pu = Complex::ZERO),
            1 => spec.injections.iter_mut().for_each(|injection| injection.demand_mva *= -1.0),
            2 => spec.injections.iter_mut().rev().skip(1).for_each(|injection| injection.demand_mva = Complex::ZERO),
            _ => {}
        }
        let task = task(Scenario::bare("changed".into(), Network::new(spec).unwrap()), Settings::default());
        let (genome, mut trees) = (Genome::new(&task), 0);
        let chains = genome.chains.as_ref().unwrap();
        for_each_tree(chains, &mut |tree| {
            let gene = |&branch: &u32| if tree.is_open(branch) { 0.0 } else { SWITCH_GENE_MAX };
            let genes: Vec<f32> = chains.branches.iter().map(gene).collect();
            trees += 1;
            for key in [None, Some(Key::of_run(seed).of_item(0, trees))] {
                assert_eq!(decoded(&task, &genome, &genes, key), tree.open(), "seed {seed}");
            }
            Some(())
        });
        assert!(trees > 10, "seed {seed} has {trees} trees");
    }
}

#[test]
fn only_a_weak_branch_may_not_want_to_be_closed() {
    // Two branches in parallel, with the chances 1/4 and 1/2. The weaker stays closed only when it alone wants to.
    let task = task(random::scenario(1, Shape { buses: 2, ties: 1, ..Shape::default() }), Settings::default());
    let share_at = |floors: [f64; 2]| {
        let genome = Genome { levels: floors.map(Levels::from_floor).into(), ..Genome::new(&task) };
        let second = genome.chains.as_ref().unwrap().branches[1];
        let open = |wolf| decoded(&task, &genome, &[0.0; 2], Some(Key::of_run(1).of_item(0, wolf)));
        (0..40_000).filter(|&wolf| open(wolf) == [second]).count() as f64 / 40_000.0
    };
    approx::assert_abs_diff_eq!(share_at([1.0 / 64.0, 1.0 / 32.0]), 0.25 * 0.5, epsilon = 0.01);
    assert_eq!(share_at([1.0 / 64.0, 1.0 / 16.0]), 0.0);
}

#[test]
fn a_switch_that_may_not_be_operated_keeps_its_state() {
    let mut scenario = Scenario::clone(&paper().scenario);
    // The best topologies open branch 7 and close tie 33.
    scenario.switch_rules.max_of_branch.extend([7, 33].map(|id| (BranchId::Branch(id), 0)));
    let task = task(scenario, Settings { case: Some(Case::Dsr), ..Settings::default() });
    let genome = Genome::new(&task);
    for key in (0..500).map(|wolf| Key::of_run(1).of_item(0, wolf)) {
        let gene = |gene| (8.0 * key.units(gene, 0)[0] - 2.0).clamp(0.0, SWITCH_GENE_MAX);
        let genes: Vec<f32> = (0..genome.len() as u32).map(gene).collect();
        for open in [None, Some(key)].map(|key| decoded(&task, &genome, &genes, key)) {
            assert!(!open.contains(&6) && open.contains(&32), "{open:?}");
        }
    }
}

#[test]
fn each_period_follows_its_own_sun_unless_switching_is_limited() {
    let night_and_noon = |settings| {
        let genome = Genome::new(&task(Scenario::clone(&paper().scenario), settings));
        let switches = genome.chains.as_ref().unwrap().branches.len();
        [1, 12].map(|period| genome.levels[genome.periods[period].start..][..switches].to_vec())
    };
    let hourly = Settings { switching: Some(Switching::Hourly), ..Settings::default() };
    let [night, noon] = night_and_noon(hourly.clone());
    let [night_with_no_plants, noon_with_no_plants] =
        night_and_noon(Settings { case: Some(Case::Dsr), ..hourly.clone() });
    assert_eq!(night, night_with_no_plants);
    assert_ne!(noon, noon_with_no_plants);
    let [night, noon] = night_and_noon(Settings { max_switch_operations: Some(8), ..hourly });
    assert_eq!(night, noon);
}

#[test]
fn the_currents_are_left_out_where_loss_pays() {
    let mut scenario = random::scenario(2, Shape { steps: 2, priced: true, ..Shape::default() });
    let prices = scenario.market.prices.as_mut().unwrap();
    (prices.import_per_mwh, prices.export_per_mwh) = (vec![50.0, -50.0], vec![0.0, -50.0]);
    let genome = Genome::new(&task(scenario, Settings { switching: Some(Switching::Hourly), ..Settings::default() }));
    let highest_floor = |period: usize| genome.levels[genome.periods[period].clone()].iter().map(|one| one.at(0)).max();
    assert!(highest_floor(0) > Some(TOP_LEVEL / 2) && highest_floor(1) < Some(TOP_LEVEL / 8));
}

#[test]
fn wolves_alone_come_near_the_refined_loss_of_a_large_feeder_only_with_the_prior() {
    let scenario = random::scenario(3, Shape { buses: 300, ties: 25, sources: 2, ..Shape::default() });
    let loss_kwh = |prior, no_refine, seed| {
        let (prior, limits, loss_weight, seed) = (Some(prior), Some(Limits::Ignore), Some(1.0), Some(seed));
        let settings = Settings { prior, limits, loss_weight, no_refine, seed, ..Settings::default() };
        solve(&task(scenario.clone(), settings), &()).unwrap().assessment.totals.unwrap().loss_kwh
    };
    let refined = loss_kwh(Prior::Meshed, false, 1);
    let gap = |prior| (1..=3).map(|seed| loss_kwh(prior, true, seed)).sum::<f64>() / 3.0 / refined - 1.0;
    let (meshed, none) = (gap(Prior::Meshed), gap(Prior::None));
    assert!(meshed < 0.02 && none > 3.0 * meshed, "{meshed} with the prior and {none} without");
}
