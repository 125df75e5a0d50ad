//! The number of radial topologies, by Kirchhoff's matrix-tree theorem.
//!
//! A chain of `n` branches is closed in one way and open in `n`. So the count is the product of all `n`, times
//! the determinant of the junctions' Laplacian with weights `1 / n`, less the sources' row and column. Where
//! branches feed one way only, Tutte's form of the theorem counts over the zones, with a weight of 1 for each arc.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::Chains;

/// A junction with more neighbours than this is eliminated without joining them, which can only lower the count.
const MAX_DEGREE: usize = 48;

#[derive(Debug, Clone, Copy)]
pub struct TreeCount {
    /// From 1 up to 10.
    mantissa: f64,
    exponent: i32,
    at_least: bool,
}

impl TreeCount {
    pub fn of(chains: &Chains) -> Self {
        let mut count = Self { mantissa: 1.0, exponent: 0, at_least: false };
        // By junction: the weight with which each neighbour feeds it.
        let mut weights =
            vec![BTreeMap::<usize, f64>::new(); chains.arcs.as_ref().map_or(chains.junctions, |arcs| arcs.from.len())];
        let mut join = |[a, b]: [usize; 2], both_ways: [f64; 2]| {
            for ((from, to), weight) in [(a, b), (b, a)].into_iter().zip(both_ways).filter(|_| a != b) {
                *weights[to].entry(from).or_default() += weight;
            }
        };
        match &chains.arcs {
            Some(arcs) => (0..)
                .zip(&arcs.from)
                .for_each(|(zone, arcs)| arcs.iter().for_each(|arc| join([zone, arc.to], [1.0, 0.0]))),
            None => chains.chains.iter().for_each(|chain| {
                count.multiply(chain.members.len() as f64);
                join(chain.ends, [(chain.members.len() as f64).recip(); 2]);
            }),
        }
        // Gaussian elimination as star-mesh transforms, fewest neighbours first. It never subtracts.
        let mut queue: BTreeSet<(usize, usize)> = (1..weights.len()).map(|at| (weights[at].len(), at)).collect();
        while let Some((_, junction)) = queue.pop_first() {
            let star = std::mem::take(&mut weights[junction]);
            let pivot: f64 = star.values().sum();
            count.multiply(pivot);
            count.at_least |= star.len() > MAX_DEGREE;
            // Each neighbour stays joined to the first, so that the rest stays connected.
            let hub = star.keys().next().copied();
            for &a in star.keys().filter(|a| **a != 0) {
                queue.remove(&(weights[a].len(), a));
                let weight_a = weights[a].remove(&junction).unwrap_or_default();
                let reach = if star.len() <= MAX_DEGREE || Some(a) == hub { star.len() } else { 1 };
                for (&b, weight_b) in star.iter().take(reach).filter(|(b, _)| **b != a) {
                    *weights[a].entry(b).or_default() += weight_a * weight_b / pivot;
                }
                queue.insert((weights[a].len(), a));
            }
        }
        count
    }

    fn multiply(&mut self, factor: f64) {
        let product = self.mantissa * factor.max(1e-300);
        let shift = product.log10().floor() as i32;
        (self.mantissa, self.exponent) = (product / 10_f64.powi(shift), self.exponent + shift);
    }

    /// `None` where it is too large to know every digit.
    pub fn exact(self) -> Option<u64> {
        (self.exponent < 13 && !self.at_least).then(|| (self.mantissa * 10_f64.powi(self.exponent)).round() as u64)
    }
}

impl fmt::Display for TreeCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.exact() {
            Some(count) => write!(f, "{count}"),
            None => {
                write!(f, "{} {:.2}e{}", if self.at_least { "at least" } else { "about" }, self.mantissa, self.exponent)
            }
        }
    }
}
