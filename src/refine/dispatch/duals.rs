//! The rows of a programme, and their own unknowns: a multiplier `z`, a slack and an excess.
//!
//! A row is `v ≤ 0`. Its multiplier may have a cap, which makes the row a cost `cap · max(v, 0)`, or a softness, which makes
//! it `max(v, 0)² / (2 · softness)`. On the central path at `μ`:
//!
//! ```text
//! v − softness · z − excess + slack = 0        z · slack = μ        (cap − z) · excess = μ
//! ```
//!
//! A Newton step on these leaves each row as a force and a stiffness, which act on the change in its `v`.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use crate::vectors::{LANES, Lanes};

/// Keeps the Newton system regular where bounds leave no room between them.
const LEAST_SOFTNESS: f64 = 1e-13;

#[derive(Debug, Clone, Copy)]
pub struct Row {
    /// `v` with all variables at zero.
    pub offset: f64,
    pub cap: f64,
    pub softness: f64,
}

impl Row {
    pub fn hard(offset: f64) -> Self {
        Self { offset, cap: f64::INFINITY, softness: LEAST_SOFTNESS }
    }

    pub fn is_soft(&self) -> bool {
        self.softness > LEAST_SOFTNESS
    }

    /// Its unknowns at `value`, near the central path at `mu`. With no cap, the excess is zero and stays so.
    fn start(&self, value: f64, mu: f64) -> [f64; 3] {
        if self.cap.is_finite() {
            let least = 2.0 * mu / self.cap;
            return [self.cap / 2.0, least + (-value).max(0.0), least + value.max(0.0)];
        }
        let root = (value * value + 4.0 * self.softness * mu).sqrt();
        let slack = match self.is_soft() {
            true if value > 0.0 => 2.0 * self.softness * mu / (root + value),
            true => (root - value) / 2.0,
            false => value.abs().max(0.5),
        };
        [mu / slack, slack, 0.0]
    }
}

/// Some rows side by side.
#[repr(align(64))]
#[derive(Debug, Clone, Copy, Default)]
struct Group {
    cap: Lanes,
    softness: Lanes,
    value: Lanes,
    /// `z`, the slack and the excess, and their Newton step.
    unknowns: [Lanes; 3],
    changes: [Lanes; 3],
    /// `1 / z` and `1 / (cap − z)`.
    inverses: [Lanes; 2],
}

#[derive(Debug)]
pub struct Duals {
    groups: Vec<Group>,
    /// By row. Each has room for a vector that starts at any row.
    pub forces: Vec<f64>,
    pub stiffnesses: Vec<f64>,
    /// The sum of the products of slack and multiplier, and their number.
    pub gap: f64,
    pub pairs: usize,
}

impl Duals {
    /// `values` are what the variables add to each row's `v`. Rows that always hold fill the last vector.
    pub fn new(rows: &[Row], values: &[f64], mu: f64) -> Self {
        let (mut groups, mut gap, mut pairs) = (vec![Group::default(); rows.len().div_ceil(LANES)], 0.0, 0);
        for at in 0..LANES * groups.len() {
            let (group, lane, spare) = (&mut groups[at / LANES], at % LANES, Row::hard(-1.0));
            let (row, value) = rows.get(at).map_or((spare, spare.offset), |row| (*row, row.offset + values[at]));
            (group.cap[lane], group.softness[lane], group.value[lane]) = (row.cap, row.softness, value);
            let unknowns @ [z, slack, excess] = row.start(value, mu);
            group.unknowns.iter_mut().zip(unknowns).for_each(|(lanes, unknown)| lanes[lane] = unknown);
            gap += z * slack + (row.cap - z).min(f64::MAX) * excess;
            pairs += 1 + usize::from(row.cap.is_finite());
        }
        let forces = vec![0.0; rows.len() + LANES];
        Self { groups, stiffnesses: forces.clone(), forces, gap, pairs }
    }

    pub fn multiplier(&self, row: usize) -> f64 {
        self.groups[row / LANES].unknowns[0][row % LANES]
    }

    /// The least softness lets even a hard row give way, if nothing else can. The heaviest penalties bend one by far less.
    pub fn any_gives_way(&self) -> bool {
        let mut rows = self.groups.iter().flat_map(|group| group.softness.iter().zip(&group.value));
        rows.any(|(&softness, &value)| softness == LEAST_SOFTNESS && value > 1e-3)
    }

    /// Finds the forces and the stiffnesses for a step towards `mu`.
    pub fn linearise(&mut self, mu: f64) {
        let found = self.forces.as_chunks_mut().0.iter_mut().zip(self.stiffnesses.as_chunks_mut().0);
        dispatch!(Level::new(), simd => for (group, (forces, stiffnesses)) in self.groups.iter_mut().zip(found) {
            let ([z, slack, excess], one) = (load(simd, &group.unknowns), f64x8::splat(simd, 1.0));
            let (per_z, per_room) = (one / z, one / (f64x8::load_array(simd, group.cap) - z));
            let stiffness = one / slack.mul_add(per_z, excess.mul_add(per_room, group.softness));
            let pull = (per_z - per_room).mul_add(mu, (-z).mul_add(group.softness, group.value));
            (*forces, *stiffnesses, group.inverses) = (*stiffness.mul_add(pull, z), *stiffness, [*per_z, *per_room]);
        });
    }

    /// Finds the step that goes with these `moves` of each `v`. Returns the largest share of any unknown that a full
    /// step would take away, or `None` if the moves are not finite.
    pub fn find_step(&mut self, mu: f64, moves: &[f64]) -> Option<f64> {
        let given = self.forces.as_chunks().0.iter().zip(self.stiffnesses.as_chunks().0).zip(moves.as_chunks().0);
        dispatch!(Level::new(), simd => {
            let (mut shrink, mut sum) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
            for (group, ((&forces, &stiffnesses), &moves)) in self.groups.iter_mut().zip(given) {
                let ([z, slack, excess], [per_z, per_room]) = (load(simd, &group.unknowns), load(simd, &group.inverses));
                let (moves, mu) = (f64x8::load_array(simd, moves), f64x8::splat(simd, mu));
                let of_z = moves.mul_add(stiffnesses, forces) - z;
                let of_slack = (-slack).mul_add(of_z, mu).mul_sub(per_z, slack);
                let of_excess = excess.mul_add(of_z, mu).mul_sub(per_room, excess);
                let taken = (-of_slack / slack).max(-of_excess / excess.max(f64::MIN_POSITIVE));
                (shrink, sum) = (shrink.max(taken).max(-of_z * per_z).max(of_z * per_room), sum + moves);
                group.changes = [*of_z, *of_slack, *of_excess];
            }
            sum.reduce_sum().is_finite().then(|| shrink.reduce_max())
        })
    }

    /// Goes `length` of that step.
    pub fn advance(&mut self, length: f64, moves: &[f64]) {
        self.gap = dispatch!(Level::new(), simd => {
            let mut gap = f64x8::splat(simd, 0.0);
            for (group, &moves) in self.groups.iter_mut().zip(moves.as_chunks().0) {
                group.value = *f64x8::load_array(simd, moves).mul_add(length, group.value);
                for (unknown, &change) in group.unknowns.iter_mut().zip(&group.changes) {
                    *unknown = *f64x8::load_array(simd, change).mul_add(length, *unknown);
                }
                let [z, slack, excess] = load(simd, &group.unknowns);
                gap += z.mul_add(slack, (f64x8::load_array(simd, group.cap) - z).min(f64::MAX) * excess);
            }
            gap.reduce_sum()
        });
    }
}

#[inline(always)]
fn load<S: Simd, const N: usize>(simd: S, parts: &[Lanes; N]) -> [f64x8<S>; N] {
    let mut vectors = [f64x8::splat(simd, 0.0); N];
    for (vector, &lanes) in vectors.iter_mut().zip(parts) {
        *vector = f64x8::load_array(simd, lanes);
    }
    vectors
}
