//! The estimate's cost as a sum over branches, and what a branch exchange makes of it.
//!
//! Annealing spends its time here. The load levels lie side by side in one vector, so a loop is walked once for all.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x4};

use crate::network::{Forest, LoopBranch};

/// The most load levels. A load level is some steps of similar demand, for which one power flow stands.
pub const LEVELS: usize = 4;

/// A branch, from its from end to its to end.
#[derive(Debug, Clone, Copy)]
pub struct BranchModel {
    /// What a squared current costs in one step.
    pub loss_weight: f64,
    pub r: f64,
    pub x: f64,
    /// The rise in voltage at no load.
    pub boost: f64,
    /// What it costs to have it open; infinite for a closed one that may not be operated.
    pub price: f64,
}

/// A node's `p`, `q` and `w` in each load level, summed over it and all that it feeds.
#[repr(align(32))]
#[derive(Debug, Clone, Copy, Default)]
pub struct Sums(pub [[f64; LEVELS]; 3]);

impl Sums {
    #[inline(always)]
    pub fn add(&mut self, other: &Self, factor: f64) {
        for (sum, more) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *sum += factor * more;
        }
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> [f64x4<S>; 3] {
        [f64x4::load_array(simd, self.0[0]), f64x4::load_array(simd, self.0[1]), f64x4::load_array(simd, self.0[2])]
    }
}

#[derive(Debug, Clone)]
pub struct Terms {
    pub branches: Vec<BranchModel>,
    /// By node.
    pub sums: Vec<Sums>,
    /// How many steps each load level stands for. It is zero for those that are not used.
    pub steps: [f64; LEVELS],
}

impl Terms {
    /// The change in cost if the branch `tie` closes and another of its loop opens, in the order of [`Forest::places`].
    /// That loop was traced last, and its sources lift its first side over its second by `boost`.
    pub fn changes(&self, forest: &Forest, tie: u32, boost: f64, changes: &mut Vec<f64>) {
        changes.resize(forest.sides[0].len() + forest.sides[1].len(), 0.0);
        dispatch!(Level::new(), simd => self.walk(simd, forest, &self.branches[tie as usize], boost, changes));
    }

    /// The loop runs down side 0, across the tie, and up side 1.
    #[inline(always)]
    fn walk<S: Simd>(&self, simd: S, forest: &Forest, tie: &BranchModel, boost: f64, changes: &mut [f64]) {
        let (first, second) = changes.split_at_mut(forest.sides[0].len());
        let mut sides = [(&forest.sides[0], first), (&forest.sides[1], second)];
        let (mut whole, zero) = (BranchModel { boost: tie.boost + boost, ..*tie }, f64x4::splat(simd, 0.0));
        // The slopes of the cost in what goes round the loop.
        let (mut per_p, mut per_q, mut per_w) = (zero, zero, zero);
        for (side, (nodes, changes)) in sides.iter_mut().enumerate() {
            for (&node, change) in nodes.iter().zip(changes.iter_mut()) {
                let (link, [p, q, w]) = (forest.above[node as usize], self.sums[node as usize].load(simd));
                let BranchModel { loss_weight, r, x, boost, price } = self.branches[link.branch() as usize];
                (whole.loss_weight, whole.r, whole.x) = (whole.loss_weight + loss_weight, whole.r + r, whole.x + x);
                whole.boost += boost * [1.0, -1.0][(link.feed as usize + side) % 2];
                per_p += p.mul_add(-2.0 * loss_weight, w * r);
                per_q += q.mul_add(-2.0 * loss_weight, w * x);
                per_w += p.mul_add(r, q * x);
                *change = price - tie.price;
            }
            // The other side runs the other way.
            (per_p, per_q, per_w) = (-per_p, -per_q, -per_w);
        }
        let steps = f64x4::load_array(simd, self.steps);
        (per_p, per_q, per_w) = (per_p * steps, per_q * steps, (per_w - whole.boost) * steps);
        let (loss_weight, r, x) = (steps * whole.loss_weight, steps * -whole.r, steps * -whole.x);
        for (nodes, changes) in sides {
            for (&node, change) in nodes.iter().zip(changes) {
                let [p, q, w] = self.sums[node as usize].load(simd);
                let of_p = p * p.mul_add(loss_weight, w.mul_add(r, per_p));
                *change += q.mul_add(q.mul_add(loss_weight, w.mul_add(x, per_q)), w.mul_add(per_w, of_p)).reduce_sum();
            }
            (per_p, per_q, per_w) = (-per_p, -per_q, -per_w);
        }
    }

    /// Moves the sums as opening the branch at `place` of the loop last traced does.
    pub fn exchange(&mut self, forest: &Forest, place: LoopBranch) {
        let (sums, other) = (self.sums.as_mut_slice(), &forest.sides[1 - place.side]);
        let (turned, above) = forest.sides[place.side].split_at(place.index + 1);
        let moved = sums[turned[place.index] as usize];
        dispatch!(Level::new(), _simd => {
            for &node in above {
                sums[node as usize].add(&moved, -1.0);
            }
            for &node in other {
                sums[node as usize].add(&moved, 1.0);
            }
            let mut below = Sums::default();
            for &node in turned {
                let mut rest = moved;
                rest.add(&below, -1.0);
                below = std::mem::replace(&mut sums[node as usize], rest);
            }
        });
    }
}
