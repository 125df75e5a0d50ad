//! Topologies worth a power flow, found on the estimate alone.

use rand::Rng;

use super::draft::{Open, is_open};
use super::estimate::Estimate;
use super::forest::Place;
use super::judge::Judge;
use crate::network::{Chains, Complex, Kruskal};
use crate::search::random::Stream;

/// A change in the estimate that is only rounding.
const ROUNDING: f64 = 1e-13;
const MAX_DESCENT_SWEEPS: usize = 100;
const MESH_SWEEPS: usize = 40;
/// Annealing ends this much colder than it began.
const COOLING: f64 = 1.0 / 50.0;

pub fn unit(stream: &mut Stream) -> f64 {
    (stream.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
}

fn below(stream: &mut Stream, count: usize) -> usize {
    (unit(stream) * count as f64) as usize
}

impl Estimate<'_> {
    fn least_change(&self) -> Option<(Place, f64)> {
        self.changes.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Makes the best exchange of each loop in turn, until none gains.
    pub fn descend(mut self) -> Open {
        for _ in 0..MAX_DESCENT_SWEEPS {
            let mut moved = false;
            for slot in 0..self.forest.open.len() {
                self.price_loop(slot);
                if let Some((place, _)) = self.least_change().filter(|(_, change)| *change < -ROUNDING) {
                    self.exchange(slot, place);
                    moved = true;
                }
            }
            if !moved {
                break;
            }
        }
        self.settle();
        self.forest.topology()
    }

    /// Simulated annealing by heat bath: each loop in turn draws its open branch by Boltzmann's weights.
    /// `heat` is the first temperature, as a share of `F` per loop.
    pub fn anneal(mut self, heat: f64, sweeps: usize, stream: &mut Stream) -> Open {
        let loops = self.forest.open.len();
        for sweep in 0..sweeps {
            let temperature = heat * self.objective / loops as f64 * COOLING.powf(sweep as f64 / sweeps as f64);
            for slot in 0..loops {
                self.price_loop(slot);
                let least = self.least_change().map_or(0.0, |(_, change)| change.min(0.0));
                let weight = |change: f64| match (change - least) / temperature {
                    excess if excess < 12.0 => (-excess).exp(),
                    _ => 0.0,
                };
                self.changes.iter_mut().for_each(|(_, change)| *change = weight(*change));
                let mut draw = unit(stream) * (weight(0.0) + self.changes.iter().map(|entry| entry.1).sum::<f64>());
                let drawn = self.changes.iter().find(|(_, weight)| {
                    draw -= weight;
                    draw < 0.0
                });
                if let Some(&(place, _)) = drawn {
                    self.exchange(slot, place);
                }
            }
        }
        self.descend()
    }

    /// A few exchanges at random, each the better of two draws.
    pub fn kick(mut self, stream: &mut Stream) -> Open {
        for _ in 0..2 + below(stream, 4) {
            let slot = below(stream, self.forest.open.len());
            self.price_loop(slot);
            let draws = [0; 2].map(|_| self.changes.get(below(stream, self.changes.len())).copied());
            if let Some((place, _)) = draws.into_iter().flatten().min_by(|a, b| a.1.total_cmp(&b.1)) {
                self.exchange(slot, place);
            }
        }
        self.forest.topology()
    }

    /// The topologies on a way to `target`, one exchange apart, with the exchanges that gain most first.
    pub fn way_to(mut self, target: &[u32], most: usize) -> Vec<Open> {
        let mut way = Vec::new();
        while way.len() < most {
            let mut best: Option<(usize, Place, f64)> = None;
            for slot in 0..self.forest.open.len() {
                if is_open(target, self.forest.open[slot]) {
                    continue;
                }
                self.price_loop(slot);
                for &(place, change) in &self.changes {
                    let link = self.forest.above[self.forest.sides[place.side][place.index] as usize];
                    if best.is_none_or(|best| change < best.2) && is_open(target, link.branch()) {
                        best = Some((slot, place, change));
                    }
                }
            }
            let Some((slot, place, _)) = best else { break };
            self.forest.trace(slot);
            self.exchange(slot, place);
            way.push(self.forest.topology());
        }
        self.settle();
        way
    }

    /// Opens the branches that carry least when all are closed and currents take the ways of least loss,
    /// after Merlin and Back (1975).
    pub fn weakest_of_mesh(mut self, judge: &Judge, chains: &Chains) -> Open {
        let network = judge.network();
        let resistance = |branch: u32| network.feeds[2 * branch as usize].impedance_pu.re.max(1e-12);
        let mut carried = vec![0.0; network.branches.len()];
        for channel in &self.channels {
            // From each branch's from end to its to end.
            let mut current = vec![Complex::ZERO; network.branches.len()];
            for link in &self.forest.above[network.sources()..] {
                let [p, q, _] = channel.sums[link.node as usize];
                current[link.branch() as usize] = Complex::new(p, q) * if link.feed % 2 == 0 { 1.0 } else { -1.0 };
            }
            for slot in (0..self.forest.open.len()).cycle().take(MESH_SWEEPS * self.forest.open.len()) {
                self.forest.trace(slot);
                let around = || {
                    let sign = |place: Place, feed: u32| if feed as usize % 2 == place.side { 1.0 } else { -1.0 };
                    let tree = self.forest.places().map(move |(place, link)| (link.branch(), sign(place, link.feed)));
                    tree.chain([(self.forest.open[slot], 1.0)])
                };
                let drop: Complex = around().map(|(at, sign)| current[at as usize] * sign * resistance(at)).sum();
                let circulating = drop / around().map(|(at, _)| resistance(at)).sum::<f64>();
                around().for_each(|(at, sign)| current[at as usize] -= circulating * sign);
            }
            carried.iter_mut().zip(current).for_each(|(sum, current)| *sum += channel.steps * current.norm_sqr());
        }
        self.settle();
        // The bits of positive floats sort as the floats do.
        let priority = |&branch: &u32| match judge.rules.may_operate(branch) {
            true => (carried[branch as usize] as f32).to_bits().saturating_add(1),
            false if is_open(&judge.rules.normal, branch) => 0,
            false => u32::MAX,
        };
        let mut open = vec![0; network.loops()];
        Kruskal::default().open_branches(chains, &chains.branches.iter().map(priority).collect::<Vec<_>>(), &mut open);
        open.into()
    }
}
