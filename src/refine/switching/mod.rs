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
use self::sequence::{Sequence, cheapest};
use super::batches::BatchEvaluator;
use super::candidate::{Candidate, distinct, spread};
use super::job::Job;
use super::request::{Effort, Request};
use super::tuning;
use crate::flow::KERNEL_ROUNDING;
use crate::network::{Exchange, Forest, Topology};
use crate::problem::{Cost, Merit, Periods, Setpoints};

/// The normal topology, some of those in `wanted`, and some that lie on the way to them.
fn pool_towards(job: &Job, wanted: &[Topology], setpoints: &Setpoints, most: usize) -> Vec<Topology> {
    let limits = &job.judge.limits;
    let wanted = spread(distinct(wanted), most / 2);
    let estimate = job.estimate(&limits.normal, setpoints, 0..job.steps(), 0.0);
    let furthest = limits.most_exchanges().unwrap_or(usize::MAX);
    let way = |target: &Topology| estimate.clone().way_to(target, furthest).into_iter().rev();
    let ways: Vec<Topology> = spread(wanted.clone(), 4).iter().flat_map(way).collect();
    let ways = spread(distinct(&ways), most - wanted.len());
    let mut pool = distinct(std::iter::once(&limits.normal).chain(&wanted).chain(&ways));
    pool.retain(|topology| limits.allow_single(topology));
    pool
}

/// The most topologies that the programme takes at a time.
fn pool_size(periods: &Periods) -> usize {
    (tuning::MEMORY_WORDS / 4 / periods.count()).isqrt().clamp(8, 2 * tuning::POOL_SIZE)
}

/// `from` if it keeps the limits and its operations are worth their price. Otherwise the best allowed sequence near
/// it. The setpoints stay as they are.
pub fn project(job: &Job, periods: &Periods, from: &Candidate) -> Candidate {
    let is_allowed = job.judge.limits.allow(&from.topologies);
    if is_allowed && !job.judge.charges() {
        return from.clone();
    }
    let affordable = tuning::QUICK_WORK / (job.network().nodes.len() * job.steps());
    let most = affordable.clamp(6, tuning::POOL_SIZE).min(pool_size(periods));
    let pool = pool_towards(job, &from.topologies, &from.setpoints, most);
    let row = |topology: &Topology| periods.sums(&job.reference.costs(topology, &from.setpoints, 0..job.steps()));
    let table: Vec<Vec<Cost>> = pool.par_iter().map(row).collect();
    let best = cheapest(job, job.judge.ranking, &pool, &table.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let projected = job.reference.candidate(periods.by_step(&best[0].topologies), from.setpoints.clone());
    if !is_allowed || job.judge.merit(&projected) < job.judge.merit(from) { projected } else { from.clone() }
}

/// Improves a sequence that keeps the limits. It starts from the seeds, and from the topologies on the way to them.
pub fn resequence(batches: &mut BatchEvaluator, request: Request) -> Candidate {
    let (Request { periods, from, seeds, effort }, job) = (request, batches.job);
    let (Job { judge, meter, .. }, (work, width)) = (job, batches.allowance(periods, effort));
    let (ranking, end, present) =
        (judge.ranking.for_kernels(), meter.work() + work as u64 / 2, from.by_period(periods));
    let most = tuning::POOL_SIZE / if effort == Effort::Thorough { 1 } else { 4 };
    let pool = distinct(pool_towards(job, &seeds[0], &from.setpoints, most).iter().chain(&present).chain(&seeds[1]));
    let Some(table) = batches.table(periods, &from.setpoints, &pool) else { return from.clone() };
    // The cost in each period of every topology that has been tried.
    let mut rows: HashMap<Topology, Vec<Cost>> = pool.iter().cloned().zip(table).collect();
    let best_on = |pool: &[Topology], rows: &HashMap<Topology, Vec<Cost>>| {
        cheapest(job, ranking, pool, &pool.iter().map(|topology| &rows[topology][..]).collect::<Vec<_>>())
    };

    let cost: Cost = present.iter().enumerate().map(|(period, topology)| rows[topology][period]).sum();
    let operations = judge.limits.operations_to(&present[0]) + present[0].operations_through(&present);
    let merit = ranking.merit(cost.plus(judge.operations_cost(&from.topologies)));
    let (mut best, noise) =
        (vec![Sequence { topologies: present, operations, merit }], ranking.noise(cost, KERNEL_ROUNDING));
    keep_best(&mut best, best_on(&spread(pool, pool_size(periods)), &rows));
    let used = |best: &[Sequence]| {
        distinct([&judge.limits.normal].into_iter().chain(best.iter().flat_map(|one| &one.topologies)))
    };
    while meter.work() < end && used(&best).len() <= pool_size(periods) {
        let before: Vec<Merit> = best.iter().map(|sequence| sequence.merit).collect();
        let neighbours = neighbours(job, request, &best, 2 * width);
        let fresh = distinct(neighbours.iter().map(|(topology, _)| topology).filter(|&one| !rows.contains_key(one)));
        let Some(table) = batches.table(periods, &from.setpoints, &fresh) else { break };
        rows.extend(fresh.into_iter().zip(table));
        // What a topology gains over a sequence, in the periods in which it is better.
        let gain = |row: &[Cost], along: &[&[Cost]]| -> f64 {
            let in_period = |at: usize| ranking.merit(row[at]).gain_over(ranking.merit(along[at][at])).max(0.0);
            (0..periods.count()).map(in_period).sum()
        };
        let alongs: Vec<Vec<&[Cost]>> =
            best.iter().map(|one| one.topologies.iter().map(|at| &rows[at][..]).collect()).collect();
        let gains = |topology: &Topology| alongs.iter().any(|along| gain(&rows[topology], along) > noise);
        let useful = distinct(neighbours.iter().filter(|(one, saves)| *saves || gains(one)).map(|(one, _)| one));
        for chunk in useful.chunks(tuning::POOL_SIZE / 3).take_while(|_| meter.work() < end && meter.may_go_on()) {
            let found = best_on(&distinct(used(&best).iter().chain(chunk)), &rows);
            keep_best(&mut best, found);
        }
        meter.report();
        let change: f64 = best.iter().zip(&before).map(|(now, &before)| now.merit.gain_over(before).abs()).sum();
        if best.len() == before.len() && change <= noise {
            break;
        }
    }
    let new = job.reference.candidate(periods.by_step(&best[0].topologies), from.setpoints.clone());
    if judge.merit(&new) < judge.merit(from) { new } else { from.clone() }
}

/// Keeps the best sequence and the next best with fewer operations, which may spend the rest better.
fn keep_best(best: &mut Vec<Sequence>, found: Vec<Sequence>) {
    best.extend(found);
    best.sort_by(|a, b| a.merit.order(&b.merit).then(a.operations.cmp(&b.operations)));
    best.dedup_by(|later, kept| later.operations >= kept.operations);
    best.truncate(tuning::BEST_FEW);
}

/// Finds the most promising exchanges in each run of periods that share a topology, and makes each on every topology
/// that admits it, so that it can span several runs. Each result says whether its exchange may save operations.
fn neighbours(job: &Job, request: Request, best: &[Sequence], most: usize) -> Vec<(Topology, bool)> {
    let (periods, setpoints) = (request.periods, &request.from.setpoints);
    let mut runs = Vec::new();
    for sequence in best {
        let mut first = 0;
        for run in sequence.topologies.chunk_by(|a, b| a == b) {
            runs.push((&run[0], periods.range(first).start..periods.range(first + run.len() - 1).end));
            first += run.len();
        }
    }
    let rank = |(topology, steps): (&Topology, _)| job.estimate(topology, setpoints, steps, 0.0).ranked_exchanges();
    let ranked: Vec<Vec<Exchange>> = spread(runs, tuning::SAMPLED_PERIODS).into_par_iter().map(rank).collect();
    let own = distinct(best.iter().flat_map(|sequence| &sequence.topologies));
    let saves = |exchange: &Exchange| {
        let all = || own.iter().chain([&job.judge.limits.normal]);
        all().any(|topology| topology.is_open(exchange.open)) && all().any(|topology| !topology.is_open(exchange.close))
    };
    let mut seen = HashSet::new();
    let by_rank = (0..most).flat_map(|rank| ranked.iter().filter_map(move |list| list.get(rank)));
    let saving = ranked.iter().flatten().filter(|exchange| saves(exchange)).take(most / 2);
    let exchanges: Vec<&Exchange> = by_rank.take(4 * most).chain(saving).filter(|&&one| seen.insert(one)).collect();
    let mut forests: Vec<Forest> = own.iter().map(|topology| Forest::new(job.network(), topology)).collect();
    let mut found = Vec::new();
    for &exchange in exchanges {
        for (topology, forest) in own.iter().zip(&mut forests) {
            found.extend(forest.find(exchange).map(|_| (exchange.applied_to(topology), saves(&exchange))));
        }
    }
    found.retain(|(topology, _)| job.judge.limits.allow_single(topology));
    found.truncate(8 * most);
    found
}
