//! Topologies for all periods together, where operations are limited or have a price.
//!
//! The dynamic programme runs on a pool of good topologies. Then it runs again and again on the topologies of the
//! best sequences and a few of their neighbours, so that each exchange is made in just the periods where it pays.

mod prune;
mod sequence;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

pub use self::prune::prune;
use self::sequence::Sequence;
pub use self::sequence::cheapest;
use super::batches::BatchEvaluator;
use super::candidate::{Candidate, by_step, distinct, period_costs, spread};
use super::exact::ExactEvaluator;
use super::request::{Effort, Found, Request};
use super::tuning;
use crate::flow::Estimate;
use crate::network::{Exchange, Forest, Topology};
use crate::problem::{Cost, Merit, Periods, Ranking, Setpoints};

/// The normal topology, some of those in `wanted`, and some that lie on the way to them.
fn pool_towards(exact: &ExactEvaluator, wanted: &[Topology], setpoints: &Setpoints, most: usize) -> Vec<Topology> {
    let limits = &exact.limits;
    let wanted = spread(distinct(wanted), most / 2);
    let estimate = Estimate::new(exact.estimator(), &limits.normal, setpoints, 0..exact.steps(), 0.0);
    let furthest = limits.most_exchanges().unwrap_or(usize::MAX);
    let way = |target: &Topology| estimate.clone().way_to(target, furthest).into_iter().rev();
    let ways: Vec<Topology> = spread(wanted.clone(), 4).iter().flat_map(way).collect();
    let ways = spread(distinct(&ways), most - wanted.len());
    let mut pool = distinct(std::iter::once(&limits.normal).chain(&wanted).chain(&ways));
    pool.retain(|topology| limits.allow_single(topology));
    pool
}

/// The best sequences on `pool`, and the surcharge that led to them. Where the programme has to drop labels, a
/// surcharge on operations keeps it from spending them all early, so several are tried.
fn best_sequences(
    exact: &ExactEvaluator,
    ranking: Ranking,
    pool: &[Topology],
    table: &[&[Cost]],
) -> (Vec<Sequence>, f64) {
    let under = |surcharge: f64| (cheapest(exact, ranking, pool, table, surcharge), surcharge);
    let better = |best: (Vec<Sequence>, f64), other: (Vec<Sequence>, f64)| {
        if other.0[0].merit < best.0[0].merit { other } else { best }
    };
    let (best, periods) = (under(0.0), table[0].len());
    let (limits, operations) = (&exact.limits, best.0[0].operations);
    let long = limits.budget.is_some() && (periods > 48 || operations > 40);
    if !long && !limits.per_branch.iter().any(|limit| (1..periods).contains(limit)) {
        return best;
    }
    let surcharges = [1e-4, 1e-3, 1e-2, 1e-1].map(|gain| gain / operations.max(10) as f64);
    let best = surcharges.into_iter().map(under).fold(best, better);
    [best.1 / 3.0, best.1 * 3.0].into_iter().filter(|&surcharge| surcharge > 0.0).map(under).fold(best, better)
}

/// The most topologies that the programme takes at a time.
fn pool_size(periods: &Periods) -> usize {
    (1_000_000 / periods.count()).isqrt().clamp(8, 2 * tuning::POOL_SIZE)
}

/// `from` if it keeps the limits and its operations are worth their price. Otherwise the best allowed sequence near
/// it. The setpoints stay as they are.
pub fn project(exact: &ExactEvaluator, periods: &Periods, from: &Candidate) -> Candidate {
    let is_allowed = exact.limits.allow(&from.topologies);
    if is_allowed && !exact.charges() {
        return from.clone();
    }
    let affordable = tuning::PROJECTION_WORK / (exact.network().nodes.len() * exact.steps());
    let most = affordable.clamp(6, tuning::POOL_SIZE).min(pool_size(periods));
    let pool = pool_towards(exact, &from.topologies, &from.setpoints, most);
    let row = |topology: &Topology| period_costs(periods, &exact.costs(topology, &from.setpoints, 0..exact.steps()));
    let table: Vec<Vec<Cost>> = pool.par_iter().map(row).collect();
    let (best, _) = best_sequences(exact, exact.ranking, &pool, &table.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let projected = exact.candidate(by_step(periods, &best[0].topologies), from.setpoints.clone());
    if !is_allowed || exact.merit(&projected) < exact.merit(from) { projected } else { from.clone() }
}

/// The cost in each period of every topology that has been tried.
#[derive(Default)]
struct Rows(HashMap<Topology, Vec<Cost>>);

impl Rows {
    fn of(&self, pool: &[Topology]) -> Vec<&[Cost]> {
        pool.iter().map(|topology| self.0[topology].as_slice()).collect()
    }

    fn along(&self, sequence: &[Topology]) -> Vec<Cost> {
        sequence.iter().enumerate().map(|(period, topology)| self.0[topology][period]).collect()
    }

    /// What `topology` gains over `held` in the periods in which it is better.
    fn gain(&self, ranking: Ranking, topology: &Topology, held: &[Cost]) -> f64 {
        self.0[topology]
            .iter()
            .zip(held)
            .map(|(&own, &held)| ranking.merit(own).gain_over(ranking.merit(held)).max(0.0))
            .sum()
    }
}

/// Improves a sequence that keeps the limits. It starts from the seeds, the topologies on the way to them, and those
/// in `known`. The runners-up are one list for all periods.
pub fn resequence(batches: &mut BatchEvaluator, request: Request, known: &[Topology]) -> Found {
    let Request { periods, from, seeds, effort } = request;
    let (exact, meter, ranking) = (batches.exact, &batches.exact.meter, batches.exact.ranking.for_kernels());
    let (work, width) = batches.allowance(periods, effort);
    let end = meter.work() + work as u64 / 2;
    let (held, most) = (from.by_period(periods), tuning::POOL_SIZE / if effort == Effort::Thorough { 1 } else { 4 });
    let mut tried = distinct(pool_towards(exact, &seeds[0], &from.setpoints, most).iter().chain(&held).chain(known));
    let Some(table) = batches.table(periods, &from.setpoints, &tried) else {
        return Found { candidate: from.clone(), runners_up: vec![Vec::new()] };
    };
    let mut rows = Rows(tried.iter().cloned().zip(table).collect());

    let (operations, cost) = (
        exact.limits.operations_to(&held[0]) + held[0].operations_through(&held),
        rows.along(&held).into_iter().sum::<Cost>(),
    );
    let (noise, merit) =
        (ranking.noise(cost, tuning::KERNEL_ERROR), ranking.merit(cost.plus(exact.operations_cost(&from.topologies))));
    let mut best = vec![Sequence { topologies: held, operations, merit }];
    let pool = spread(tried.clone(), pool_size(periods));
    let (found, surcharge) = best_sequences(exact, ranking, &pool, &rows.of(&pool));
    keep_best(&mut best, found);
    let own = |best: &[Sequence]| {
        distinct([&exact.limits.normal].into_iter().chain(best.iter().flat_map(|one| &one.topologies)))
    };
    while meter.work() < end && own(&best).len() <= pool_size(periods) {
        let before: Vec<Merit> = best.iter().map(|sequence| sequence.merit).collect();
        let neighbours = neighbours(exact, request, &best, 2 * width);
        let fresh = distinct(neighbours.iter().map(|(topology, _)| topology).filter(|&one| !rows.0.contains_key(one)));
        let Some(table) = batches.table(periods, &from.setpoints, &fresh) else { break };
        rows.0.extend(fresh.iter().cloned().zip(table));
        tried.extend(fresh);
        let held: Vec<Vec<Cost>> = best.iter().map(|sequence| rows.along(&sequence.topologies)).collect();
        let gains = |topology: &Topology| held.iter().any(|held| rows.gain(ranking, topology, held) > noise);
        let useful = distinct(neighbours.iter().filter(|(one, saves)| *saves || gains(one)).map(|(one, _)| one));
        for chunk in useful.chunks(tuning::POOL_GROWTH).take_while(|_| meter.work() < end && meter.may_go_on()) {
            let pool = distinct(own(&best).iter().chain(chunk));
            keep_best(&mut best, cheapest(exact, ranking, &pool, &rows.of(&pool), surcharge));
        }
        meter.report();
        let change: f64 = best.iter().zip(&before).map(|(now, &before)| now.merit.gain_over(before).abs()).sum();
        if best.len() == before.len() && change <= noise {
            break;
        }
    }

    let held = rows.along(&best[0].topologies);
    let mut others: Vec<_> =
        tried.iter().map(|topology| (rows.gain(exact.penalty(tuning::LENIENT), topology, &held), topology)).collect();
    others.sort_by(|a, b| b.0.total_cmp(&a.0));
    let runners_up = distinct(own(&best).iter().chain(others.iter().take(tuning::POOL_GROWTH).map(|other| other.1)));
    let new = exact.candidate(by_step(periods, &best[0].topologies), from.setpoints.clone());
    Found {
        candidate: if exact.merit(&new) < exact.merit(from) { new } else { from.clone() },
        runners_up: vec![runners_up],
    }
}

/// Keeps the best sequence and the next best with fewer operations, which may spend the rest better.
fn keep_best(best: &mut Vec<Sequence>, found: Vec<Sequence>) {
    best.extend(found);
    best.sort_by(|a, b| a.merit.order(&b.merit).then(a.operations.cmp(&b.operations)));
    best.dedup_by(|later, kept| later.operations >= kept.operations);
    best.truncate(tuning::KEPT_SEQUENCES);
}

/// Finds the most promising exchanges in each run of periods that share a topology, and makes each on every topology
/// that admits it, so that it can span several runs. Each result says whether its exchange may save operations.
fn neighbours(exact: &ExactEvaluator, request: Request, best: &[Sequence], most: usize) -> Vec<(Topology, bool)> {
    let (periods, setpoints) = (request.periods, &request.from.setpoints);
    let mut runs = Vec::new();
    for sequence in best {
        let mut first = 0;
        for run in sequence.topologies.chunk_by(|a, b| a == b) {
            runs.push((&run[0], periods.range(first).start..periods.range(first + run.len() - 1).end));
            first += run.len();
        }
    }
    let rank = |(topology, steps): (&Topology, _)| {
        Estimate::new(exact.estimator(), topology, setpoints, steps, 0.0).ranked_exchanges()
    };
    let ranked: Vec<Vec<Exchange>> = spread(runs, tuning::SAMPLED_PERIODS).into_par_iter().map(rank).collect();
    let own = distinct(best.iter().flat_map(|sequence| &sequence.topologies));
    let saves = |exchange: &Exchange| {
        let all = || own.iter().chain([&exact.limits.normal]);
        all().any(|topology| topology.is_open(exchange.open)) && all().any(|topology| !topology.is_open(exchange.close))
    };
    let mut seen = HashSet::new();
    let by_rank = (0..most).flat_map(|rank| ranked.iter().filter_map(move |list| list.get(rank)));
    let saving = ranked.iter().flatten().filter(|exchange| saves(exchange)).take(most / 2);
    let exchanges: Vec<&Exchange> = by_rank.take(4 * most).chain(saving).filter(|&&one| seen.insert(one)).collect();
    let mut forests: Vec<Forest> = own.iter().map(|topology| Forest::new(exact.network(), topology)).collect();
    let mut found = Vec::new();
    for &exchange in exchanges {
        for (topology, forest) in own.iter().zip(&mut forests) {
            found.extend(forest.find(exchange).map(|_| (exchange.applied_to(topology), saves(&exchange))));
        }
    }
    found.retain(|(topology, _)| exact.limits.allow_single(topology));
    found.truncate(8 * most);
    found
}
