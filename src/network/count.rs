//! The number of radial topologies, by Kirchhoff's matrix-tree theorem.
//!
//! A chain of `n` branches is closed in one way and open in `n`. So the count is the product of all `n`, times
//! the determinant of the junctions' Laplacian with weights `1 / n`, less the sources' row and column.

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
        let mut weights = vec![BTreeMap::<usize, f64>::new(); chains.junctions];
        for chain in &chains.chains {
            let ([a, b], length) = (chain.ends, chain.members.len() as f64);
            count.multiply(length);
            for (from, to) in [(a, b), (b, a)].into_iter().filter(|_| a != b) {
                *weights[from].entry(to).or_default() += length.recip();
            }
        }
        // Gaussian elimination as star-mesh transforms, fewest neighbours first. It never subtracts.
        let mut queue: BTreeSet<(usize, usize)> = (1..chains.junctions).map(|at| (weights[at].len(), at)).collect();
        while let Some((_, junction)) = queue.pop_first() {
            let star = std::mem::take(&mut weights[junction]);
            let pivot: f64 = star.values().sum();
            count.multiply(pivot);
            count.at_least |= star.len() > MAX_DEGREE;
            // Each neighbour stays joined to the first, so that the rest stays connected.
            let hub = star.keys().next().copied();
            for (&a, weight_a) in star.iter().filter(|(a, _)| **a != 0) {
                queue.remove(&(weights[a].len(), a));
                weights[a].remove(&junction);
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
