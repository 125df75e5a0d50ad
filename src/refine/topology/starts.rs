//! Starting points for the search, found on the estimate or on the meshed network.

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::flow::Estimate;
use crate::network::{Chains, Topology};
use crate::problem::SwitchLimits;
use crate::refine::tuning;
use crate::search::Stream;

/// Makes the best exchange of each loop in turn, until none gains.
pub fn descend(mut estimate: Estimate) -> Topology {
    for _ in 0..tuning::MAX_DESCENT_SWEEPS {
        let mut moved = false;
        for slot in 0..estimate.forest.open.len() {
            estimate.estimate_loop(slot);
            if let Some((place, _)) = estimate.least_change().filter(|(_, change)| *change < -tuning::ESTIMATE_ROUNDING)
            {
                estimate.exchange(slot, place);
                moved = true;
            }
        }
        if !moved {
            break;
        }
    }
    estimate.count_work();
    estimate.forest.topology()
}

/// Simulated annealing by heat bath: each loop in turn draws its open branch by Boltzmann's weights.
/// `first_temperature` is a share of `F` per loop.
pub fn anneal(mut estimate: Estimate, first_temperature: f64, sweeps: usize, stream: &mut Stream) -> Topology {
    let loops = estimate.forest.open.len();
    for sweep in 0..sweeps {
        let temperature =
            first_temperature * estimate.objective / loops as f64 * tuning::COOLING.powf(sweep as f64 / sweeps as f64);
        for slot in 0..loops {
            estimate.estimate_loop(slot);
            let least = estimate.least_change().map_or(0.0, |(_, change)| change.min(0.0));
            let weight = |change: f64| match (change - least) / temperature {
                excess if excess < 12.0 => (-excess).exp(),
                _ => 0.0,
            };
            estimate.changes.iter_mut().for_each(|(_, change)| *change = weight(*change));
            let mut draw =
                stream.random::<f64>() * (weight(0.0) + estimate.changes.iter().map(|entry| entry.1).sum::<f64>());
            let drawn = estimate.changes.iter().find(|(_, weight)| {
                draw -= weight;
                draw < 0.0
            });
            if let Some(&(place, _)) = drawn {
                estimate.exchange(slot, place);
            }
        }
    }
    descend(estimate)
}

/// A few exchanges at random, each the better of two draws.
pub fn perturb(mut estimate: Estimate, stream: &mut Stream) -> Topology {
    for _ in 0..stream.random_range(2..6) {
        let slot = stream.random_range(0..estimate.forest.open.len());
        estimate.estimate_loop(slot);
        let draws = [0; 2].map(|_| estimate.changes.choose(stream).copied());
        if let Some((place, _)) = draws.into_iter().flatten().min_by(|a, b| a.1.total_cmp(&b.1)) {
            estimate.exchange(slot, place);
        }
    }
    estimate.forest.topology()
}

/// Opens the branches that carry least in the meshed network, after Merlin and Back (1975).
pub fn weakest_of_mesh(currents_pu: &[f64], limits: &SwitchLimits, chains: &Chains) -> Topology {
    // The bits of positive floats sort as the floats do.
    let priority = |&branch: &u32| match limits.may_operate(branch) {
        true => (currents_pu[branch as usize] as f32).to_bits().saturating_add(1),
        false if limits.normal.is_open(branch) => 0,
        false => u32::MAX,
    };
    chains.topology(&chains.branches.iter().map(priority).collect::<Vec<_>>())
}
