//! A search for a feasible topology that ignores `F`: the breakout method of Morris (1993).
//!
//! Every limit has a weight. The search makes the exchange that most lowers the weighted excess. Where none does, it
//! raises the weights of the violated limits, until one does. It watches only the steps that have been the worst.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;

use crate::flow::{Excess, Weights};
use crate::network::{Forest, LoopBranch, Topology};
use crate::problem::{Cost, Periods, Setpoints};
use crate::random::{Stream, stream};
use crate::refine::candidate::Candidate;
use crate::refine::job::Job;
use crate::refine::tuning;

/// `from`, with a feasible topology in each period for which one was found, and otherwise the nearest to the limits.
pub fn break_out(job: &Job, periods: &Periods, from: &Candidate, round: usize, work: usize) -> Candidate {
    let violated = periods.ranges().filter(|steps| from.cost_of(steps.clone()).violation() > 0.0).count();
    let search = |period: usize| {
        let (steps, network) = (periods.range(period), job.network());
        let start = &from.topologies[steps.start];
        let search = Breakout {
            job,
            setpoints: &from.setpoints,
            steps,
            budget: job.judge.limits.most_exchanges().filter(|_| periods.count() == 1),
            budget_weight: 0.0,
            // No wolf and no other search has this stream.
            random: stream(job.task.config.seed, u32::MAX as usize, round * periods.count() + period),
            forest: Forest::new(network, start),
            weights: Weights::new(network),
            watched: Vec::new(),
            tabu: vec![0; network.branches.len()],
            best: (f64::INFINITY, start.clone()),
        };
        search.run(work / violated.max(1))
    };
    let chosen: Vec<Topology> = (0..periods.count()).into_par_iter().map(search).collect();
    job.reference.candidate(periods.by_step(&chosen), from.setpoints.clone())
}

struct Breakout<'a> {
    job: &'a Job<'a>,
    setpoints: &'a Setpoints,
    steps: Range<usize>,
    /// The most exchanges from the start, and the weight of each one beyond them.
    budget: Option<usize>,
    budget_weight: f64,
    random: Stream,
    forest: Forest<'a>,
    weights: Weights,
    watched: Vec<Excess<'a>>,
    /// By branch: the move until which it stays as it is.
    tabu: Vec<usize>,
    /// The least violation of all steps so far, and its topology.
    best: (f64, Topology),
}

impl Breakout<'_> {
    fn run(mut self, work: usize) -> Topology {
        let network = self.job.network();
        let (mut spent, most_moves) = (0, tuning::BREAKOUT_MOVES * network.nodes.len() * network.loops());
        let weight = self.job.task.model.flow_weight(true);
        let (mut last_solved, mut has_moved) = (self.forest.topology(), true);
        for now in (1..=most_moves).take_while(|_| self.job.meter.may_go_on()) {
            let topology = self.forest.topology();
            if has_moved && !self.solve(&topology) {
                self.forest = Forest::new(network, &last_solved);
                continue;
            }
            spent += self.watched.len()
                * (if has_moved { 20 * weight } else { 2 } * network.nodes.len()
                    + 100 * std::mem::take(&mut self.forest.walked));
            if self.best.0 == 0.0 || spent > work {
                break;
            }
            self.watched.iter_mut().for_each(|excess| excess.update(&self.weights));
            has_moved = self.exchange(&topology, now);
            last_solved = topology;
        }
        self.job.meter.done.add(0, spent);
        self.best.1
    }

    fn exchanges_over_budget(&self, topology: &Topology) -> i64 {
        self.budget.map_or(i64::MIN / 2, |budget| self.job.judge.limits.exchanges_to(topology) as i64 - budget as i64)
    }

    /// Solves the watched steps. Where they beat the best so far, it solves all, and watches the worst from then on.
    fn solve(&mut self, topology: &Topology) -> bool {
        let job = self.job;
        let violation: Option<f64> = self.watched.iter_mut().map(|excess| excess.solve(topology)).sum();
        let Some(violation) = violation else { return false };
        if violation >= self.best.0 || self.exchanges_over_budget(topology) > 0 {
            return true;
        }
        let costs = job.reference.costs(topology, self.setpoints, self.steps.clone());
        let Cost::Solved { violation, .. } = costs.iter().copied().sum() else { return false };
        if violation < self.best.0 {
            self.best = (violation, topology.clone());
        }
        let worst = self.steps.clone().zip(costs).max_by(|a, b| a.1.violation().total_cmp(&b.1.violation()));
        match worst.filter(|worst| violation > 0.0 && self.watched.iter().all(|watched| watched.step != worst.0)) {
            Some((step, _)) => {
                self.watched.push(Excess::new(job.reference.solver(), step, self.setpoints));
                self.solve(topology)
            }
            None => true,
        }
    }

    /// Makes the best exchange if it gains, and says so. Otherwise it raises weights.
    fn exchange(&mut self, topology: &Topology, now: usize) -> bool {
        let (limits, over) = (&self.job.judge.limits, self.exchanges_over_budget(topology));
        let is_free = |branch: u32| limits.may_operate(branch) && self.tabu[branch as usize] < now;
        let (mut best, mut changes): (Option<(f64, usize, LoopBranch)>, _) = (None, Vec::new());
        for slot in 0..self.forest.open.len() {
            let closed = self.forest.open[slot];
            if !is_free(closed) {
                continue;
            }
            self.forest.trace(slot);
            changes.clear();
            changes.resize(self.forest.places().count(), 0.0);
            let estimates =
                self.watched.iter().map(|excess| excess.estimate(&self.forest, slot, &self.weights, &mut changes));
            if !estimates.fold(over > 0, |any, matters| any | matters) {
                continue;
            }
            let openable = self.forest.openable(slot);
            for (change, (place, link)) in changes.iter().zip(self.forest.places()) {
                let further =
                    i64::from(limits.is_open_at_start(closed)) - i64::from(limits.is_open_at_start(link.branch()));
                let change = change + self.budget_weight * ((over + further).max(0) - over.max(0)) as f64;
                if place.index < openable[place.side]
                    && is_free(link.branch())
                    && change < best.map_or(-tuning::PASS_GAIN, |best| best.0)
                {
                    best = Some((change, slot, place));
                }
            }
        }
        let Some((_, slot, place)) = best else {
            self.watched.iter().for_each(|excess| excess.raise(&mut self.weights, tuning::WEIGHT_GROWTH));
            self.budget_weight +=
                if over > 0 { 1e-3 + 0.5 * self.budget_weight.min(1e5) } else { -0.02 * self.budget_weight };
            self.weights.decay(tuning::WEIGHT_DECAY);
            return false;
        };
        self.forest.trace(slot);
        self.tabu[self.forest.open[slot] as usize] = now + self.random.random_range(1..=tuning::TABU_MOVES);
        self.forest.exchange(slot, place);
        true
    }
}
