//! The best few topologies that have been tried in one period.

use std::ops::Range;

use rayon::prelude::*;

use crate::flow::KERNEL_ROUNDING;
use crate::network::Topology;
use crate::problem::{Cost, Merit, Periods, Ranking};
use crate::refine::candidate::{Candidate, distinct};
use crate::refine::job::Job;
use crate::refine::tuning;

#[derive(Debug, Clone)]
pub struct Entry {
    pub topology: Topology,
    /// With the price of its operations, where they have one.
    pub cost: Cost,
    pub merit: Merit,
    /// Whether its neighbours have been tried.
    pub expanded: bool,
}

#[derive(Debug, Clone)]
pub struct Shortlist {
    /// Best first.
    pub entries: Vec<Entry>,
    ranking: Ranking,
    size: usize,
}

impl Shortlist {
    pub fn new(ranking: Ranking, size: usize) -> Self {
        Self { entries: Vec::new(), ranking, size }
    }

    pub fn offer(&mut self, topology: &Topology, cost: Cost) {
        let merit = self.ranking.merit(cost);
        if self.entries.get(self.size - 1).is_none_or(|last| merit < last.merit) {
            let rank = self.entries.partition_point(|entry| entry.merit <= merit);
            self.entries.insert(rank, Entry { topology: topology.clone(), cost, merit, expanded: false });
            self.entries.truncate(self.size);
        }
    }

    pub fn topologies(&self) -> Vec<Topology> {
        self.entries.iter().map(|entry| entry.topology.clone()).collect()
    }

    /// The best entry whose neighbours have not been tried, which the caller now tries.
    pub fn expand_next(&mut self) -> Option<Entry> {
        let entry = self.entries.iter_mut().find(|entry| !entry.expanded)?;
        entry.expanded = true;
        Some(entry.clone())
    }

    /// The entries that the reference may rank first.
    fn finalists(&self, exact: Ranking) -> Vec<Topology> {
        let mut all = Vec::new();
        for ranking in [self.ranking, exact] {
            let mut order: Vec<(Merit, &Entry)> =
                self.entries.iter().map(|one| (ranking.merit(one.cost), one)).collect();
            order.sort_by(|a, b| a.0.order(&b.0));
            let Some(&(least, first)) = order.first() else { break };
            let ceiling = least.plus(25.0 * ranking.noise(first.cost, KERNEL_ROUNDING));
            // At least two are taken, since the first may be feasible in f32 only.
            let close =
                order.iter().take_while(|(merit, _)| *merit <= ceiling).count().clamp(2, tuning::SHORTLIST_SIZE / 4);
            all.extend(order.iter().take(close).map(|(_, entry)| &entry.topology));
        }
        distinct(all)
    }
}

/// `candidate` with each period's topology replaced by the best of its shortlist, where the reference finds that better.
pub fn adopt(job: &Job, periods: &Periods, candidate: &Candidate, lists: &[Shortlist]) -> Candidate {
    let price = job.judge.price_by_period(periods);
    let choose = |(steps, list): (Range<usize>, &Shortlist)| {
        let merit = |(topology, costs): &(Topology, Vec<Cost>)| {
            job.judge.ranking.merit(job.judge.with_operations(costs.iter().copied().sum(), topology, price))
        };
        let held = (candidate.topologies[steps.start].clone(), candidate.costs[steps.clone()].to_vec());
        let others = list.finalists(job.judge.ranking).into_par_iter().filter(|topology| *topology != held.0);
        let others: Vec<_> = others
            .map(|topology| (topology.clone(), job.reference.costs(&topology, &candidate.setpoints, steps.clone())))
            .collect();
        others.into_iter().fold(held, |best, other| if merit(&other) < merit(&best) { other } else { best })
    };
    let lists: Vec<_> = periods.ranges().zip(lists).collect();
    let (chosen, costs): (Vec<Topology>, Vec<Vec<Cost>>) = lists.into_par_iter().map(choose).unzip();
    Candidate { topologies: periods.by_step(&chosen), setpoints: candidate.setpoints.clone(), costs: costs.concat() }
}
