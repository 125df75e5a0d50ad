//! Listing, counting and repairing radial topologies.

use proptest::prelude::*;

use super::*;
use crate::problem::random::{Shape, scenario, shapes};

pub fn trees(network: &Network) -> Vec<Topology> {
    let mut all = Vec::new();
    for_each_tree(&Chains::new(network), &mut |tree| {
        all.push(tree);
        Some(())
    });
    all
}

#[test]
fn the_listed_trees_are_the_radial_subsets_and_kirchhoffs_count() {
    for seed in 0..24 {
        let shape = Shape { buses: 3 + seed as usize % 8, sources: 1 + seed as usize % 2, ..Shape::varied(seed) };
        let network = &scenario(seed, shape).network;
        let switches: Vec<u32> =
            (0..).zip(&network.branches).filter(|(_, one)| one.switchable).map(|one| one.0).collect();
        let subset = |bits: u32| (0..).zip(&switches).filter(|(at, _)| bits >> at & 1 == 1).map(|one| *one.1).collect();
        let sized = (0..1_u32 << switches.len()).filter(|bits| bits.count_ones() as usize == network.loops());
        let mut radial: Vec<Topology> =
            sized.map(subset).filter_map(|open: Vec<u32>| Topology::new(network, &open).ok()).collect();
        let mut listed = trees(network);
        radial.sort();
        listed.sort();
        assert_eq!(listed, radial, "seed {seed}");
        assert_eq!(TreeCount::of(&Chains::new(network)).exact(), Some(radial.len() as u64), "seed {seed}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_repair_by_chains_is_kruskals_algorithm(seed: u64, shape in shapes(), shuffled in Just((0..40).collect::<Vec<u32>>()).prop_shuffle()) {
        let network = scenario(seed, shape).network;
        let mut order: Vec<usize> = (0..network.branches.len()).collect();
        order.sort_by_key(|&branch| (network.branches[branch].switchable, std::cmp::Reverse(shuffled[branch])));
        let mut fed = DisjointSets::with_sources(network.nodes.len(), network.sources());
        let mut expected: Vec<u32> = order.into_iter().filter(|&branch| !fed.join(network.branches[branch].ends)).map(|branch| branch as u32).collect();
        expected.sort_unstable();

        let chains = Chains::new(&network);
        let priority: Vec<u32> = chains.branches.iter().map(|&branch| shuffled[branch as usize] << 20).collect();
        prop_assert_eq!(&chains.topology(&priority).to_vec(), &expected);

        // The vectorised repair agrees, also in how it breaks ties.
        let masked = [u32::MAX, 3 << 20, 0].map(|mask| Vec::from_iter(priority.iter().map(|priority| priority & mask)));
        let (mut all, starts) = (masked.concat(), [0, 1, 2].map(|at| at * priority.len()));
        all.extend([0; Kruskal::PADDING]);
        let mut open = vec![0; 3 * network.loops()];
        fearless_simd::dispatch!(fearless_simd::Level::new(), simd => Kruskal::default().repair(simd, &chains, &all, &starts, &mut open));
        prop_assert_eq!(open, masked.map(|priority| chains.topology(&priority).to_vec()).concat());
    }
}
