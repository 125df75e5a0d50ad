//! A sparse symmetric matrix of admittances, and its factors `L D Lᵀ`.
//!
//! Nodes are eliminated one at a time, as in Kron's reduction, and the one with the fewest neighbours goes first (Tinney and
//! Walker, 1967). On a radial feeder that starts at the far ends, and the work grows in proportion to the nodes.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::iter::repeat_n;
use std::sync::Arc;

use itertools::Itertools;

use super::{Circuit, Coupling, EARTH};
use crate::caps;
use crate::error::{Error, Result};
use crate::network::Complex;

/// A section with no path to earth at all has a last pivot of zero, but for rounding. One that is under this share of the
/// node's own admittance is raised to it, which earths the section there through a huge impedance.
const LEAST_PIVOT: f64 = 1e-14;

#[derive(Debug, Clone)]
pub struct Factors {
    pattern: Arc<Pattern>,
    below: Vec<Complex>,
    /// By place. Once factorised it holds the inverse of each pivot.
    diagonal: Vec<Complex>,
}

/// Where the entries lie, which all matrices of a circuit share.
#[derive(Debug)]
struct Pattern {
    /// The nodes but earth, in the order of their elimination, and each node's place in that.
    order: Vec<usize>,
    place: Vec<usize>,
    /// For each place, its range of `later` and of the entries below the diagonal.
    starts: Vec<usize>,
    /// The places of the neighbours that are eliminated later, in rising order, and for each the pivot's own.
    later: Vec<usize>,
    pivots: Vec<usize>,
    /// For each pivot and each pair of its later neighbours, the entry that joins the two.
    updated: Vec<u32>,
}

impl Pattern {
    fn entry(&self, early: usize, late: usize) -> usize {
        let start = self.starts[early];
        start + self.later[start..self.starts[early + 1]].binary_search(&late).expect("there is room for every entry")
    }
}

impl Factors {
    /// An empty matrix with room for every element of `circuit`, open lines too, and for a load between any nodes of a bus.
    pub fn new(circuit: &Circuit) -> Result<Self> {
        let (mut neighbours, count) = (neighbours(circuit), circuit.nodes.len());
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
        let pivots =
            (0..).zip(starts.windows(2)).flat_map(|(pivot, range)| repeat_n(pivot, range[1] - range[0])).collect();
        let mut pattern = Pattern { order, place, starts, later, pivots, updated: Vec::new() };
        let pairs =
            pattern.starts.windows(2).flat_map(|range| pattern.later[range[0]..range[1]].iter().tuple_combinations());
        pattern.updated = pairs.map(|(&early, &late)| pattern.entry(early, late) as u32).collect();
        Ok(Self { pattern: pattern.into(), below, diagonal })
    }

    /// Takes the entries of a matrix that has the same room.
    pub fn copy(&mut self, other: &Self) {
        self.below.copy_from_slice(&other.below);
        self.diagonal.copy_from_slice(&other.diagonal);
    }

    pub fn clear(&mut self) {
        self.below.fill(Complex::ZERO);
        self.diagonal.fill(Complex::ZERO);
    }

    /// Only one triangle is kept, so the caller adds each coupling's mirror image too.
    pub fn add(&mut self, Coupling { through, across, siemens }: Coupling) {
        for (row, column, sign) in [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)] {
            let (row, column) = (through[row], across[column]);
            let (early, late) = (self.pattern.place[column], self.pattern.place[row]);
            if row != EARTH && early == late {
                self.diagonal[early] += sign * siemens;
            } else if row != EARTH && early < late {
                self.below[self.pattern.entry(early, late)] += sign * siemens;
            }
        }
    }

    pub fn factorise(&mut self) {
        let Self { pattern, below, diagonal } = self;
        let least: Vec<f64> = diagonal.iter().map(|own| LEAST_PIVOT * own.l1_norm().max(LEAST_PIVOT)).collect();
        let mut updated = pattern.updated.iter();
        for (pivot, (least, range)) in least.into_iter().zip(pattern.starts.windows(2)).enumerate() {
            let own = diagonal[pivot];
            let inverse =
                if own.l1_norm() < least { least.recip().into() } else { own.conj() * own.norm_sqr().recip() };
            diagonal[pivot] = inverse;
            for first in range[0]..range[1] {
                let factor = below[first] * inverse;
                diagonal[pattern.later[first]] -= factor * below[first];
                for (second, &entry) in (first + 1..range[1]).zip(&mut updated) {
                    let change = factor * below[second];
                    below[entry as usize] -= change;
                }
                below[first] = factor;
            }
        }
    }

    /// Fills `volts` with the voltages that make the nodes take the `injected` currents.
    pub fn solve(&self, injected: &[Complex], volts: &mut [Complex]) {
        let Pattern { order, later, pivots, .. } = &*self.pattern;
        let mut values: Vec<Complex> = order.iter().map(|&node| injected[node]).collect();
        // Each loop runs over all entries, since one over a pivot's few would mispredict its end.
        let entries = || pivots.iter().zip(later).zip(&self.below);
        for ((&pivot, &late), factor) in entries() {
            let change = factor * values[pivot];
            values[late] -= change;
        }
        values.iter_mut().zip(&self.diagonal).for_each(|(value, inverse)| *value *= inverse);
        for ((&pivot, &late), factor) in entries().rev() {
            let change = factor * values[late];
            values[pivot] -= change;
        }
        order.iter().zip(values).for_each(|(&node, value)| volts[node] = value);
    }
}

/// For each node, the others that share an element or a bus with it.
fn neighbours(circuit: &Circuit) -> Vec<BTreeSet<usize>> {
    let mut neighbours = vec![BTreeSet::new(); circuit.nodes.len()];
    let mut join = |nodes: &[usize]| {
        for &node in nodes.iter().filter(|&&node| node != EARTH) {
            neighbours[node].extend(nodes.iter().filter(|&&other| other != node && other != EARTH));
        }
    };
    circuit.lines.iter().for_each(|line| join(line.legs.as_flattened()));
    circuit.banks.iter().for_each(|bank| join(bank.legs.as_flattened()));
    circuit.loads.iter().flat_map(|load| &load.legs).for_each(|leg| join(leg));
    for transformer in &circuit.transformers {
        transformer.couplings(&mut |Coupling { through, across, .. }| join([through, across].as_flattened()));
    }
    (0..circuit.buses.len()).for_each(|bus| join(&circuit.phases_of(bus).map(|node| node.unwrap_or(EARTH))));
    circuit.sources.iter().for_each(|source| join(&source.nodes));
    neighbours
}
