//! The search for one period's topology, as ask and tell.
//!
//! It descends by branch exchanges, of which the estimate picks those worth a power flow. At a local optimum it
//! restarts: in turn from an annealed topology, from the best one whose neighbours are untried, and from a random
//! perturbation. Each limit that an annealed topology violates gets a penalty weight, which later annealing runs use.

use std::collections::{HashSet, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use rand::{Rng, RngExt, SeedableRng};
use rayon::prelude::*;

use super::shortlist::{Entry, Shortlist};
use super::starts::{anneal, descend, perturb};
use crate::flow::{Estimate, LimitPenalties};
use crate::network::{Exchange, Forest, Topology};
use crate::problem::{Cost, Merit, Setpoints};
use crate::refine::exact::ExactEvaluator;
use crate::refine::tuning;
use crate::search::Stream;

/// What the searches of all periods have in common.
pub struct Shared<'a> {
    pub exact: &'a ExactEvaluator<'a>,
    pub setpoints: &'a Setpoints,
    /// For each operation from the start to the topology that is tried.
    pub price: f64,
    /// The most neighbours of one topology to try.
    pub width: usize,
    /// It stops after this many restarts with no gain.
    pub patience: usize,
    /// The most work of one restart's annealing.
    pub anneal_work: usize,
}

pub struct TopologySearch<'a> {
    shared: &'a Shared<'a>,
    steps: Range<usize>,
    stream: Stream,
    seen: HashSet<u64>,
    pub best: Shortlist,
    /// The same under a ranking that forgives small violations.
    pub near_misses: Shortlist,
    /// Where the descent stands; `None` at a local optimum.
    current: Option<Entry>,
    /// The exchanges that lead from `current` to the first topologies of the last `ask`.
    exchanges: Vec<Exchange>,
    /// To be asked next.
    pub pending: Vec<Topology>,
    penalties: VecDeque<LimitPenalties>,
    limits_bind: bool,
    restarts: usize,
    fruitless_restarts: usize,
}

impl<'a> TopologySearch<'a> {
    pub fn new(shared: &'a Shared<'a>, steps: Range<usize>, stream: Stream) -> Self {
        Self {
            shared,
            steps,
            stream,
            seen: HashSet::new(),
            best: Shortlist::new(shared.exact.ranking.for_kernels(), tuning::SHORTLIST_SIZE),
            near_misses: Shortlist::new(shared.exact.penalty(tuning::LENIENT), tuning::SHORTLIST_SIZE),
            current: None,
            exchanges: Vec::new(),
            pending: Vec::new(),
            penalties: VecDeque::new(),
            limits_bind: false,
            restarts: 0,
            fruitless_restarts: 0,
        }
    }

    pub fn estimate(&self, topology: &Topology) -> Estimate<'a> {
        Estimate::new(
            self.shared.exact.estimator(),
            topology,
            self.shared.setpoints,
            self.steps.clone(),
            self.shared.price,
        )
    }

    pub fn is_done(&self) -> bool {
        self.current.is_none() && self.pending.is_empty() && self.fruitless_restarts >= self.shared.patience
    }

    fn is_new(&mut self, topology: &[u32]) -> bool {
        self.seen.insert(fingerprint(topology))
    }

    pub fn suggest(&mut self, topology: Topology) {
        if !self.seen.contains(&fingerprint(&topology)) {
            self.pending.push(topology);
        }
    }

    /// Topologies that it has not asked before. [`Self::tell`] must follow.
    pub fn ask(&mut self) -> Vec<Topology> {
        if self.current.is_none() && self.pending.is_empty() && !self.is_done() {
            self.restart();
        }
        self.exchanges.clear();
        let mut asked = self.current.clone().map_or(Vec::new(), |current| self.neighbours(&current.topology));
        for topology in std::mem::take(&mut self.pending) {
            if self.is_new(&topology) {
                asked.push(topology);
            }
        }
        asked
    }

    fn restart(&mut self) {
        let best = self.best.entries[0].topology.clone();
        match self.restarts % 4 {
            0 => self.anneal(&best),
            2 => self.pending = vec![perturb(self.estimate(&best), &mut self.stream)],
            _ => self.current = self.best.expand_next(),
        }
        self.restarts += 1;
        self.fruitless_restarts += 1;
    }

    fn neighbours(&mut self, topology: &Topology) -> Vec<Topology> {
        self.best
            .entries
            .iter_mut()
            .filter(|entry| entry.topology == *topology)
            .for_each(|entry| entry.expanded = true);
        let mut estimate = self.estimate(topology);
        // The estimate knows little of limits, so more of its ranking is tried where they bind.
        let width =
            if self.limits_bind { self.shared.width } else { self.shared.width.min(tuning::NEIGHBOURS_WITHOUT_LIMITS) };
        let mut asked = Vec::new();
        for exchange in estimate.ranked_exchanges().into_iter().take(width) {
            let neighbour = exchange.applied_to(topology);
            if self.is_new(&neighbour) {
                asked.push(neighbour);
                self.exchanges.push(exchange);
            }
        }
        self.shared.exact.meter.count(0, asked.len() * (60 + topology.len()));
        if topology.len() > tuning::FEW_LOOPS {
            self.pending.push(descend(estimate));
        }
        asked
    }

    fn anneal(&mut self, from: &Topology) {
        let mut estimate = self.estimate(from);
        (0..from.len()).for_each(|slot| estimate.forest.trace(slot));
        let affordable = self.shared.anneal_work / (tuning::PENALTY_FACTORS.len() * estimate.count_work());
        let sweeps = affordable.min(8 * from.len()).max(4);
        let runs = tuning::PENALTY_FACTORS.map(|factor| (factor, self.stream.next_u64()));
        let run = |&(factor, seed): &(f64, u64)| {
            let (mut estimate, mut stream) = (estimate.clone(), Stream::seed_from_u64(seed));
            if !self.penalties.is_empty() {
                estimate
                    .add_penalties(self.penalties.iter().zip(0..).map(|(one, age)| (one, factor * 0.95_f64.powi(age))));
            }
            let topology = anneal(estimate, 0.01 * 50_f64.powf(stream.random()), sweeps, &mut stream);
            (self.limits_bind.then(|| self.estimate(&topology).penalties), topology)
        };
        let found: Vec<_> = runs.par_iter().with_min_len(self.shared.exact.grain(sweeps)).map(run).collect();
        for (penalties, topology) in found {
            penalties.into_iter().for_each(|penalties| self.penalties.push_front(penalties));
            self.pending.push(topology);
        }
        self.penalties.truncate(tuning::PENALTY_MEMORY);
    }

    pub fn tell(&mut self, asked: &[Topology], costs: &[Cost]) {
        let ranking = self.shared.exact.ranking.for_kernels();
        let to_beat = |entry: &Entry| entry.merit.plus(-ranking.noise(entry.cost, tuning::KERNEL_ERROR));
        let record = self.best.entries.first().map(to_beat);
        let from = self.current.take();
        let threshold = from.as_ref().map(to_beat);
        let mut gains = Vec::new();
        for (index, (topology, cost)) in asked.iter().zip(costs).enumerate() {
            let cost = self.shared.exact.with_operations(*cost, topology, self.shared.price);
            let merit = ranking.merit(cost);
            // A violation binds when it is what keeps a topology from being the best.
            self.limits_bind |= ranking.heeds_limits()
                && cost.violation() > 0.0
                && self
                    .best
                    .entries
                    .first()
                    .and_then(|best| best.cost.objective())
                    .is_none_or(|best| cost.objective() < Some(best));
            self.best.offer(topology, cost);
            self.near_misses.offer(topology, cost);
            if threshold.is_none_or(|threshold| merit < threshold) {
                gains.extend(self.exchanges.get(index).map(|&exchange| (merit, exchange)));
                if self.current.as_ref().is_none_or(|current| merit < current.merit) {
                    self.current = Some(Entry { topology: topology.clone(), cost, merit, expanded: false });
                }
            }
        }
        if record.is_none_or(|record| self.best.entries[0].merit < record) {
            self.fruitless_restarts = 0;
        }
        if let Some(from) = from.filter(|from| from.topology.len() > tuning::FEW_LOOPS && gains.len() > 1) {
            self.combine(&from.topology, gains);
        }
    }

    /// Queues the best 2, 4, 8 and so on of the exchanges that gained, made together.
    fn combine(&mut self, from: &Topology, mut gains: Vec<(Merit, Exchange)>) {
        gains.sort_by(|a, b| a.0.order(&b.0));
        let mut forest = Forest::new(self.shared.exact.network(), from);
        let mut made = 0_usize;
        for (_, exchange) in gains {
            if forest.make(exchange) {
                made += 1;
                if made.is_power_of_two() {
                    self.pending.push(forest.topology());
                }
            }
        }
        self.pending.push(forest.topology());
    }
}

/// A hash by which a topology is remembered in far less memory.
fn fingerprint(topology: &[u32]) -> u64 {
    let mut hasher = DefaultHasher::new();
    topology.hash(&mut hasher);
    hasher.finish()
}
