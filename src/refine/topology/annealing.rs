//! Starting points for the search, found on the estimate alone.

use rand::RngExt;

use crate::flow::Estimate;
use crate::network::Topology;
use crate::random::Stream;
use crate::refine::tuning;

/// Makes the best exchange of each loop in turn, until none gains.
pub fn descend(mut estimate: Estimate) -> Topology {
    let mut moved = true;
    while std::mem::take(&mut moved) {
        for slot in 0..estimate.forest.open.len() {
            estimate.estimate_loop(slot);
            if let Some((place, _)) = estimate.least_change().filter(|(_, change)| *change < -tuning::NEGLIGIBLE_GAIN) {
                estimate.exchange(slot, place);
                moved = true;
            }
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
