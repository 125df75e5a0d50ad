//! The best single topology within a budget of operations.
//!
//! There is a shortlist for each distance from the start, counted in exchanges. The neighbours of its entries
//! fill the lists one further and one nearer, so a poor exchange is undone and a better one is made in its place.

use std::collections::HashSet;

use rayon::prelude::*;

use super::shortlist::{Shortlist, adopt};
use crate::network::{Exchange, Topology};
use crate::refine::batches::BatchEvaluator;
use crate::refine::request::{Found, Request};
use crate::refine::tuning;

/// The request has one period and keeps the budget. `target` is the best topology without a budget.
pub fn search_within_budget(batches: &mut BatchEvaluator, request: Request, target: &Topology) -> Found {
    let (job, Request { periods: whole, from, effort, .. }) = (batches.job, request);
    let (limits, ranking) = (&job.judge.limits, job.judge.ranking.for_kernels());
    let furthest = limits.most_exchanges().unwrap_or(usize::MAX).min(target.len());
    let (work, width) = batches.allowance(whole, effort);
    let end = job.meter.work() + work as u64;
    let estimate = |topology: &Topology| job.estimate(topology, &from.setpoints, 0..job.steps(), job.judge.price_at(0));
    let neighbours = |topology: &Topology| {
        let distance = limits.exchanges_to(topology);
        // An exchange leads nearer (0), as far (1) or further (2), and each direction gets a third of the width.
        let mut room = [width / 3; 3];
        let wanted = |exchange: &Exchange| {
            let direction = 1 + usize::from(limits.is_open_at_start(exchange.close))
                - usize::from(limits.is_open_at_start(exchange.open));
            let left = room[direction].checked_sub(1).filter(|_| distance + direction <= furthest + 1);
            left.map(|left| room[direction] = left).is_some()
        };
        let exchanges = estimate(topology).ranked_exchanges().into_iter().filter(wanted);
        exchanges.map(|exchange| exchange.applied_to(topology)).collect::<Vec<_>>()
    };

    let mut by_distance = vec![Shortlist::new(ranking, tuning::SHORTLIST_SIZE / 3); furthest + 1];
    let mut overall = [Shortlist::new(ranking, tuning::SHORTLIST_SIZE)];
    let mut seen = HashSet::new();
    let mut asked = estimate(&limits.normal).way_to(target, furthest);
    asked.extend([limits.normal.clone(), from.topologies[0].clone()]);
    loop {
        asked.retain(|topology| seen.insert(topology.clone()));
        let Some(table) = batches.table(whole, &from.setpoints, &asked) else { break };
        for (topology, costs) in asked.iter().zip(table) {
            let (cost, distance) =
                (job.judge.with_operations(costs[0], topology, job.judge.price_at(0)), limits.exchanges_to(topology));
            overall.iter_mut().chain([&mut by_distance[distance]]).for_each(|list| list.offer(topology, cost));
        }
        let searched = by_distance.iter_mut().rev().take(tuning::SEARCHED_DISTANCES).filter(|_| tuning::runs("budget"));
        let next: Vec<_> = searched.filter_map(Shortlist::expand_next).collect();
        if next.is_empty() || job.meter.work() >= end {
            break;
        }
        asked = next.par_iter().flat_map_iter(|entry| neighbours(&entry.topology)).collect();
        job.meter.report();
    }
    Found { candidate: adopt(job, whole, from, &overall), runners_up: vec![overall[0].topologies()] }
}
