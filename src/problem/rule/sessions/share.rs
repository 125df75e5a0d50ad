//! Sharing a power of the site among its vehicles, or the nearest power that can be shared.

use super::{Barrier, Sessions, Sharing, Skyline};

const MAX_ITERATIONS: usize = 80;
/// It ends when the mean product of slack and multiplier is this small, which leaves the site within about 1e-8 MW.
const LEAST_MU: f64 = 1e-18;

/// The sharing within every rule whose sum is nearest to `wanted_mw`, by least squares.
pub fn nearest(sessions: &Sessions, wanted_mw: &[f64]) -> Sharing {
    let wanted_mw: Vec<f64> =
        wanted_mw.iter().zip(&sessions.bounds).map(|(mw, [least, most])| mw.clamp(*least, *most)).collect();
    // Where the site never delivers, no vehicle need do so.
    let mut direction = vec![[true, wanted_mw.iter().any(|&mw| mw > 0.0)]; sessions.slots.len()];
    let mut solved = solve(sessions, &wanted_mw, &direction);
    for everywhere in [false, true] {
        if solved.keep_one_way(&mut direction, everywhere) {
            solved = solve(sessions, &wanted_mw, &direction);
        }
    }
    let found = solved.sharing();
    let share = sessions.share_within_connection(&sessions.site_mw(&found), 5e-8);
    let mut mixed: Vec<f64> =
        found.iter().zip(sessions.level.iter()).map(|(own, level)| level + share * (own - level)).collect();
    if share == 1.0 {
        mixed.copy_from_slice(&found);
    }
    // The most even charging keeps every rule, so it stands in where the method has failed.
    if sessions.stays.iter().all(|stay| stay.keeps_rules(&sessions.slots, &mixed)) {
        mixed.into()
    } else {
        sessions.level.clone()
    }
}

/// The price of each step is by how much the vehicles draw more than is wanted.
fn solve(sessions: &Sessions, wanted_mw: &[f64], direction: &[[bool; 2]]) -> Barrier {
    let steps = wanted_mw.len();
    let size_mw = sessions.bounds.iter().map(|bounds| -bounds[0]).fold(0.0, f64::max);
    let charger_mw = sessions.stays.iter().map(|stay| stay.charger_mw).fold(0.0, f64::max);
    let mut barrier =
        Barrier::new(sessions, &sessions.level, 0..steps, direction, (0.1 * size_mw * charger_mw).max(LEAST_MU));
    let (mut matrix, mut prices) = (Skyline::new(barrier.first_columns(steps)), vec![0.0; steps]);
    let (mut centring, mut residual) = (0.3, 1.0);
    for _ in 0..MAX_ITERATIONS {
        let (gap, pairs) = barrier.gap();
        let mean = gap / pairs.max(1) as f64;
        if pairs == 0 || mean <= LEAST_MU && residual <= 1e-12 {
            break;
        }
        let mu = centring * mean.max(LEAST_MU);
        let mut next: Vec<f64> = wanted_mw.iter().zip(&prices).map(|(wanted, price)| wanted - price).collect();
        matrix.clear();
        barrier.linearise(mu, &prices, &mut matrix, 0, &mut next);
        (0..steps).for_each(|step| matrix.add(step, step, 1.0));
        matrix.solve(&mut next);
        next.iter_mut().zip(&prices).for_each(|(next, price)| *next += price);
        let length = (0.995 / barrier.find_step(mu, &next)).min(1.0);
        if !next.iter().all(|price| price.is_finite()) {
            break;
        }
        barrier.advance(mu, length);
        prices.iter_mut().zip(next).for_each(|(price, next)| *price += length * (next - *price));
        residual *= 1.0 - length;
        centring = ((1.0 - length) * (1.0 - length)).clamp(0.05, 0.5);
    }
    barrier
}
