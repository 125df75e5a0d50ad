//! A sparse symmetric matrix of admittances, and its factors `L D Lᵀ`.
//!
//! Nodes are eliminated one at a time, as in Kron's reduction, and the one with the fewest neighbours goes first (Tinney and
//! Walker, 1967). On a radial feeder that starts at the far ends, and the work grows in proportion to the nodes.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use crate::caps;
use crate::error::{Error, Result};
use crate::network::Complex;
use crate::network::phases::{Coupling, EARTH};

/// A section with no path to earth at all has a last pivot of zero, but for rounding. One that is under this share of the
/// node's own admittance is raised to it, which earths the section there through a huge impedance.
const LEAST_PIVOT: f64 = 1e-14;

pub struct Factors {
    /// The nodes but earth, in the order of their elimination, and each node's place in that.
    order: Vec<usize>,
    place: Vec<usize>,
    /// For each place, its range of `later` and `below`.
    starts: Vec<usize>,
    /// The places of the neighbours that are eliminated later, in rising order, and the entries that join them.
    later: Vec<usize>,
    below: Vec<Complex>,
    /// By place. Once factorised it holds the inverse of each pivot.
    diagonal: Vec<Complex>,
}

impl Factors {
    /// An empty matrix with room for an entry between each node and its `neighbours`.
    pub fn new(mut neighbours: Vec<BTreeSet<usize>>) -> Result<Self> {
        let count = neighbours.len();
        let mut queue: BinaryHeap<_> = (1..count).map(|node| Reverse((neighbours[node].len(), node))).collect();
        let (mut order, mut place, mut work) = (Vec::new(), vec![usize::MAX; count], 0);
        let (mut starts, mut later) = (vec![0], Vec::new());
        while let Some(Reverse((degree, node))) = queue.pop() {
            if place[node] != usize::MAX || degree != neighbours[node].len() {
                continue;
            }
            work += degree * degree;
            if work > caps::ELIMINATION_WORK {
                return Err(Error::input("the network is too densely meshed to be solved by phase; open some loops"));
            }
            let around = std::mem::take(&mut neighbours[node]);
            for &other in &around {
                neighbours[other].remove(&node);
                neighbours[other].extend(around.iter().filter(|&&third| third != other));
                queue.push(Reverse((neighbours[other].len(), other)));
            }
            place[node] = order.len();
            order.push(node);
            later.extend(around);
            starts.push(later.len());
        }
        later.iter_mut().for_each(|node| *node = place[*node]);
        starts.windows(2).for_each(|range| later[range[0]..range[1]].sort_unstable());
        let (below, diagonal) = (vec![Complex::ZERO; later.len()], vec![Complex::ZERO; order.len()]);
        Ok(Self { order, place, starts, later, below, diagonal })
    }

    pub fn clear(&mut self) {
        self.below.fill(Complex::ZERO);
        self.diagonal.fill(Complex::ZERO);
    }

    /// Only one triangle is kept, so the caller adds each coupling's mirror image too.
    pub fn add(&mut self, Coupling { through, across, siemens }: Coupling) {
        for (row, column, sign) in [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)] {
            let (row, column) = (through[row], across[column]);
            if row != EARTH && column != EARTH && self.place[column] <= self.place[row] {
                *self.entry(self.place[column], self.place[row]) += sign * siemens;
            }
        }
    }

    fn entry(&mut self, early: usize, late: usize) -> &mut Complex {
        if early == late {
            return &mut self.diagonal[early];
        }
        let start = self.starts[early];
        let at = self.later[start..self.starts[early + 1]].binary_search(&late);
        &mut self.below[start + at.expect("there is room for every entry")]
    }

    pub fn factorise(&mut self) {
        let least: Vec<f64> = self.diagonal.iter().map(|own| LEAST_PIVOT * own.l1_norm().max(LEAST_PIVOT)).collect();
        for (pivot, least) in least.into_iter().enumerate() {
            let own = self.diagonal[pivot];
            self.diagonal[pivot] = if own.l1_norm() < least { least.recip().into() } else { own.inv() };
            let end = self.starts[pivot + 1];
            for first in self.starts[pivot]..end {
                let factor = self.below[first] * self.diagonal[pivot];
                for second in first..end {
                    let change = factor * self.below[second];
                    *self.entry(self.later[first], self.later[second]) -= change;
                }
                self.below[first] = factor;
            }
        }
    }

    /// Fills `volts` with the voltages that make the nodes take the `injected` currents.
    pub fn solve(&self, injected: &[Complex], volts: &mut [Complex]) {
        let mut values: Vec<Complex> = self.order.iter().map(|&node| injected[node]).collect();
        let column = |pivot: usize| {
            let range = self.starts[pivot]..self.starts[pivot + 1];
            self.later[range.clone()].iter().zip(&self.below[range])
        };
        for pivot in 0..values.len() {
            let own = values[pivot];
            column(pivot).for_each(|(&late, factor)| values[late] -= factor * own);
        }
        for pivot in (0..values.len()).rev() {
            let known: Complex = column(pivot).map(|(&late, factor)| factor * values[late]).sum();
            values[pivot] = values[pivot] * self.diagonal[pivot] - known;
            volts[self.order[pivot]] = values[pivot];
        }
    }
}
