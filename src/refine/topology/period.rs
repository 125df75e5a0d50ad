//! The search for one period's topology, as ask and tell.
//!
//! It descends by branch exchanges, of which the estimate picks those worth a power flow. At a local optimum it
//! restarts: once from annealed topologies, and then twice from the best topology whose neighbours are untried. Each limit
//! that an annealed topology violates gets a penalty weight, which later annealing runs use.

use std::collections::{HashSet, VecDeque};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;

use rand::{Rng, RngExt, SeedableRng};
use rayon::prelude::*;

use super::annealing::{anneal, descend};
use super::shortlist::{Entry, Shortlist};
use crate::flow::{Estimate, KERNEL_ROUNDING, LimitPenalties};
use crate::network::Topology;
use crate::problem::{Cost, Setpoints};
use crate::random::Stream;
use crate::refine::{Job, candidate::distinct, tuning};

/// What the searches of all periods have in common.
pub struct Shared<'a> {
    pub job: &'a Job<'a>,
    pub setpoints: &'a Setpoints,
    /// For each operation from the start to the topology that is tried.
    pub price: f64,
    /// The most neighbours of one topology to try.
    pub width: usize,
    /// It stops after this many annealing restarts with no gain.
    pub patience: usize,
    /// The most work of one restart's annealing.
    pub anneal_work: usize,
}

pub struct TopologySearch<'a> {
    shared: &'a Shared<'a>,
    steps: Range<usize>,
    stream: Stream,
    /// The hashes of the topologies that it has asked, which take far less memory than those.
    seen: HashSet<u64>,
    pub best: Shortlist,
    /// The best under a ranking that forgives near misses, since setpoints of their own may cure those.
    near: Shortlist,
    /// Where the descent stands; `None` at a local optimum.
    current: Option<Entry>,
    /// To be asked next.
    pending: Vec<Topology>,
    penalties: VecDeque<LimitPenalties>,
    /// Whether a violation has kept any topology from being the best.
    limits_bind: bool,
    restarts: usize,
    /// The restarts since the last gain.
    fruitless: usize,
    /// The long annealing restarts whose runs all ended at topologies that it had asked before, less the others.
    repeats: isize,
}

impl<'a> TopologySearch<'a> {
    /// It first tries `from`, the topology that the estimate leads to from there, and the `seeds`.
    pub fn new<'b>(
        shared: &'a Shared<'a>,
        from: &Topology,
        seeds: impl Iterator<Item = &'b Topology>,
        steps: Range<usize>,
        stream: Stream,
    ) -> Self {
        let descended = descend(shared.job.estimate(from, shared.setpoints, steps.clone(), shared.price));
        let pending = [from.clone(), descended].into_iter().chain(seeds.cloned()).collect();
        let best = Shortlist::new(shared.job.judge.ranking.for_kernels(), tuning::SHORTLIST_SIZE);
        let near = Shortlist::new(shared.job.judge.penalty(tuning::LENIENT), tuning::SHORTLIST_SIZE);
        let (seen, current, penalties, limits_bind, restarts, fruitless, repeats) = Default::default();
        Self {
            shared,
            steps,
            stream,
            seen,
            best,
            near,
            current,
            pending,
            penalties,
            limits_bind,
            restarts,
            fruitless,
            repeats,
        }
    }

    fn estimate(&self, topology: &Topology) -> Estimate<'a> {
        self.shared.job.estimate(topology, self.shared.setpoints, self.steps.clone(), self.shared.price)
    }

    pub fn is_done(&self) -> bool {
        // On a hard feeder few restarts repeat. Where limits bind the estimate misleads, and its repeats prove nothing.
        let is_exhausted = self.repeats >= tuning::REPEATS && !self.limits_bind;
        self.current.is_none()
            && self.pending.is_empty()
            && (is_exhausted || self.fruitless >= 3 * self.shared.patience)
    }

    /// The best topologies, in turn with the near misses where limits bind.
    pub fn runners_up(&self) -> Vec<Topology> {
        let near = if self.limits_bind && tuning::runs("near-misses") { &self.near } else { &self.best };
        distinct(itertools::interleave(&self.best.entries, &near.entries).map(|entry| &entry.topology))
    }

    pub fn suggest(&mut self, topology: Topology) {
        self.pending.extend(Some(topology).filter(|topology| !self.seen.contains(&hash(topology))));
    }

    /// Topologies that it has not asked before. [`Self::tell`] must follow.
    pub fn ask(&mut self) -> Vec<Topology> {
        if self.current.is_none() && self.pending.is_empty() && !self.is_done() {
            match self.restarts % 3 {
                0 if tuning::runs("annealing") => self.anneal(),
                _ if tuning::runs("runners-up") => self.current = self.best.expand_next(),
                _ => {}
            }
            (self.restarts, self.fruitless) = (self.restarts + 1, self.fruitless + 1);
        }
        let mut asked = self.current.clone().map_or(Vec::new(), |current| self.neighbours(&current.topology));
        asked.append(&mut self.pending);
        asked.retain(|topology| self.seen.insert(hash(topology)));
        self.shared.job.meter.done.add(0, asked.len() * (60 + self.shared.job.network().loops()));
        asked
    }

    fn neighbours(&mut self, topology: &Topology) -> Vec<Topology> {
        self.best.entries.iter_mut().for_each(|entry| entry.expanded |= entry.topology == *topology);
        // The estimate knows little of limits, so more of its ranking is tried where they bind.
        let width = self.shared.width.min(tuning::MAX_NEIGHBOURS / if self.limits_bind { 1 } else { 4 });
        let exchanges = self.estimate(topology).ranked_exchanges().into_iter().take(width);
        exchanges.map(|exchange| exchange.applied_to(topology)).collect()
    }

    fn anneal(&mut self) {
        let mut estimate = self.estimate(&self.best.entries[0].topology);
        let loops = estimate.forest.open.len();
        (0..loops).for_each(|slot| estimate.forest.trace(slot));
        let affordable = self.shared.anneal_work / (tuning::PENALTY_FACTORS.len() * estimate.count_work());
        // Every second restart is short. It stays nearer to the best topology, and mends one part of it.
        let is_short = self.restarts % 2 == 1;
        let sweeps = (affordable.min(8 * loops) / if is_short { 8 } else { 1 }).max(4);
        let runs = tuning::PENALTY_FACTORS.map(|factor| (factor, self.stream.next_u64()));
        let run = |&(factor, seed): &(f64, u64)| {
            let (mut estimate, mut stream) = (estimate.clone(), Stream::seed_from_u64(seed));
            if !self.penalties.is_empty() && tuning::runs("penalties") {
                estimate.add_penalties(self.penalties.iter().zip((0..).map(|age| factor * 0.95_f64.powi(age))));
            }
            let topology = anneal(estimate, 0.01 * 50_f64.powf(stream.random()), sweeps, &mut stream);
            (self.limits_bind.then(|| self.estimate(&topology).penalties), topology)
        };
        let found: Vec<_> = runs.par_iter().with_min_len(self.shared.job.meter.grain(sweeps)).map(run).collect();
        if !is_short {
            let is_repeat = found.iter().all(|(_, topology)| self.seen.contains(&hash(topology)));
            self.repeats += if is_repeat { 1 } else { -1 };
        }
        for (penalties, topology) in found {
            penalties.into_iter().for_each(|penalties| self.penalties.push_front(penalties));
            self.pending.push(topology);
        }
        self.penalties.truncate(tuning::PENALTY_MEMORY);
    }

    pub fn tell(&mut self, asked: &[Topology], costs: &[Cost]) {
        let (judge, ranking) = (&self.shared.job.judge, self.shared.job.judge.ranking.for_kernels());
        let to_beat = |entry: &Entry| entry.merit.plus(-ranking.noise(entry.cost, KERNEL_ROUNDING));
        let (record, threshold) = (self.best.entries.first().map(to_beat), self.current.take().as_ref().map(to_beat));
        for (topology, &cost) in asked.iter().zip(costs) {
            let cost = judge.with_operations(cost, topology, self.shared.price);
            let (merit, least) =
                (ranking.merit(cost), self.best.entries.first().and_then(|best| best.cost.objective()));
            let would_be_best = least.is_none() || cost.objective() < least;
            self.limits_bind |= ranking.heeds_limits() && cost.violation() > 0.0 && would_be_best;
            self.best.offer(topology, cost);
            if ranking.heeds_limits() {
                self.near.offer(topology, cost);
            }
            if self.current.as_ref().map(|current| current.merit).or(threshold).is_none_or(|other| merit < other) {
                self.current = Some(Entry { topology: topology.clone(), cost, merit, expanded: false });
            }
        }
        if record.is_none_or(|record| self.best.entries[0].merit < record) {
            self.fruitless = 0;
        }
    }
}

fn hash(topology: &[u32]) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(topology)
}
