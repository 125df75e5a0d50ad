//! The cheapest way through the periods on a pool of topologies, by dynamic programming.
//!
//! A label is one way to reach a topology. It is dropped when another reaches the same topology at no more
//! cost and with no more operations, in all and of each limited switch. That is exact until a topology has more
//! labels than there is room for. Staying put violates no limit, so every label leads to an allowed sequence.

use std::rc::Rc;

use crate::network::{Topology, operated};
use crate::problem::{Cost, Merit, Ranking};
use crate::refine::job::Job;
use crate::refine::tuning;

#[derive(Debug, Clone)]
pub struct Sequence {
    /// One for each period.
    pub topologies: Vec<Topology>,
    pub operations: usize,
    /// With the price of its operations.
    pub merit: Merit,
}

#[derive(Debug, Clone)]
struct Label {
    at: usize,
    cost: Cost,
    merit: Merit,
    operations: usize,
    /// How many more operations each limited switch may make.
    left: Rc<[usize]>,
    /// Its latest change of topology, as an index into the trail.
    change: usize,
}

/// A change of topology: its period, the new topology, and the index of the change before it.
type Change = (usize, usize, usize);

/// The best sequence, then the best with fewer operations, and so on. `pool` starts with the normal topology, and
/// `table` has a row for each topology.
pub fn cheapest(job: &Job, ranking: Ranking, pool: &[Topology], table: &[&[Cost]]) -> Vec<Sequence> {
    let (limits, periods) = (&job.judge.limits, table[0].len());
    let mut limited: Vec<u32> = pool.iter().flat_map(|open| operated(&limits.start, open)).collect();
    limited.retain(|&branch| limits.per_branch[branch as usize] < periods);
    limited.sort_unstable();
    limited.dedup();
    // From each topology to each: the operations, and the limited switches among them.
    let limited_between = |from: &[u32], to: &[u32]| match limited.is_empty() {
        true => Vec::new(),
        false => operated(from, to).filter_map(|one| limited.binary_search(&one).ok()).collect(),
    };
    let step = |from: &Topology, to: &Topology| (from.operations_to(to), limited_between(from, to));
    let first_steps: Vec<_> =
        pool.iter().map(|to| (limits.operations_to(to), limited_between(&limits.start, to))).collect();
    let steps: Vec<Vec<(usize, Vec<usize>)>> = pool.iter().map(|a| pool.iter().map(|b| step(a, b)).collect()).collect();
    let room = (tuning::MEMORY_WORDS / (periods * pool.len() * pool.len())).clamp(2, tuning::LABELS_PER_TOPOLOGY);
    let dominates = |label: &Label, merit: Merit, operations: usize, left: &[usize]| {
        label.merit <= merit
            && (label.operations <= operations || limits.budget.is_none())
            && label.left.iter().zip(left).all(|(own, other)| own >= other)
    };

    let mut trail: Vec<Change> = vec![(0, 0, 0)];
    let left = limited.iter().map(|&branch| limits.per_branch[branch as usize]).collect();
    let mut labels =
        vec![Label { at: 0, cost: Cost::ZERO, merit: ranking.merit(Cost::ZERO), operations: 0, left, change: 0 }];
    let (mut arrived, mut left) = (vec![Vec::<Label>::new(); pool.len()], Vec::new());
    let mut work = pool.len() * pool.len() * pool[0].len();
    #[allow(clippy::needless_range_loop, reason = "the period is the table's second index")]
    for period in 0..periods {
        let per_operation = job.judge.price_at(job.task.layout.periods.range(period).start);
        for label in &labels {
            for to in std::iter::once(label.at).chain((0..pool.len()).filter(|&to| to != label.at)) {
                let (distance, switches) = if period == 0 { &first_steps[to] } else { &steps[label.at][to] };
                let operations = label.operations + distance;
                work += 2;
                if limits.budget.is_some_and(|most| operations > most)
                    || switches.iter().any(|&one| label.left[one] == 0)
                {
                    continue;
                }
                left.clear();
                left.extend_from_slice(&label.left);
                switches.iter().for_each(|&one| left[one] -= 1);
                let price = per_operation * *distance as f64;
                let merit = label.merit.plus(price);
                work += arrived[to].len() + left.len() / 4;
                if arrived[to].iter().any(|other| dominates(other, merit, operations, &left)) {
                    // A label that dominates it where it stands also dominates it wherever it could go.
                    if to == label.at { break } else { continue }
                }
                let left = if switches.is_empty() { label.left.clone() } else { left.as_slice().into() };
                let new = Label { at: to, cost: label.cost.plus(price), merit, operations, left, change: label.change };
                arrived[to].retain(|other| !dominates(&new, other.merit, other.operations, &other.left));
                let rank = arrived[to].partition_point(|other| (other.operations, other.merit) < (operations, merit));
                arrived[to].insert(rank, new);
                if arrived[to].len() > room {
                    thin(&mut arrived[to]);
                }
            }
        }
        labels.clear();
        for mut label in arrived.iter_mut().flat_map(|labels| labels.drain(..)) {
            if trail[label.change].1 != label.at {
                trail.push((period, label.at, label.change));
                label.change = trail.len() - 1;
            }
            label.cost = label.cost + table[label.at][period];
            label.merit = ranking.merit(label.cost);
            labels.push(label);
        }
        labels.sort_by(|a, b| a.merit.order(&b.merit));
    }
    job.meter.done.add(0, work);

    labels.dedup_by(|later, kept| later.operations >= kept.operations);
    let sequence = |label: &Label| {
        let (mut open, mut change) = (vec![pool[0].clone(); periods], label.change);
        for period in (0..periods).rev() {
            while trail[change].0 > period {
                change = trail[change].2;
            }
            open[period] = pool[trail[change].1].clone();
        }
        Sequence { topologies: open, operations: label.operations, merit: label.merit }
    };
    labels.iter().take(tuning::BEST_FEW).map(sequence).collect()
}

/// Drops one of labels that are sorted by operations: the worst of those that have as many as a better one, or
/// else the one whose neighbours are closest.
fn thin(labels: &mut Vec<Label>) {
    let seconds = (1..labels.len()).filter(|&index| labels[index].operations == labels[index - 1].operations);
    let crowded = || (1..labels.len() - 1).min_by_key(|&at| labels[at + 1].operations - labels[at - 1].operations);
    if let Some(index) = seconds.max_by(|&a, &b| labels[a].merit.order(&labels[b].merit)).or_else(crowded) {
        labels.remove(index);
    }
}
