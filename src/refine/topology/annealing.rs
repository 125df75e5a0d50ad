//! Starting points for the search, found on the estimate alone.

use std::sync::LazyLock;

use rand::Rng;
use rand::seq::SliceRandom;

use crate::flow::Estimate;
use crate::network::Topology;
use crate::random::{Stream, stream};
use crate::refine::tuning;

const QUANTILES: usize = 2048;

/// Quantiles of Gumbel's distribution, in a random order. If each of some costs is lowered by one of these, times the
/// temperature, then the least is a draw by Boltzmann's weights. That needs no exponential, and no branch to mispredict.
static NOISE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let mut quantiles: Vec<f64> =
        (0..QUANTILES).map(|at| -(-((at as f64 + 0.5) / QUANTILES as f64).ln()).ln()).collect();
    quantiles.shuffle(&mut stream(0, 0, 0));
    quantiles
});

/// Makes the best exchange of each loop in turn, until none gains.
pub fn descend(mut estimate: Estimate) -> Topology {
    let mut moved = true;
    while std::mem::take(&mut moved) {
        for slot in 0..estimate.forest.open.len() {
            estimate.estimate_loop(slot);
            let gaining = estimate.allowed_changes().filter(|(_, change)| *change < -tuning::NEGLIGIBLE_GAIN);
            if let Some((place, _)) = gaining.min_by(|a, b| a.1.total_cmp(&b.1)) {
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
            if let Some(at) = draw(&estimate.changes, temperature, stream) {
                estimate.exchange(slot, estimate.forest.place(at));
            }
        }
    }
    descend(estimate)
}

/// The index of one of `changes`, or `None` for no change, by Boltzmann's weights.
#[inline]
pub(super) fn draw(changes: &[f64], temperature: f64, stream: &mut Stream) -> Option<usize> {
    let (noise, first) = (&NOISE[..QUANTILES], stream.next_u32() as usize % QUANTILES);
    let (mut least, mut drawn) = (-temperature * noise[first], 0_usize);
    for (at, change) in (1..).zip(changes) {
        let score = change - temperature * noise[(first + at) % QUANTILES];
        drawn = std::hint::select_unpredictable(score < least, at, drawn);
        least = if score < least { score } else { least };
    }
    drawn.checked_sub(1)
}
