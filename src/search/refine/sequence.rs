//! The cheapest way through the periods on a pool of topologies, by dynamic programming.
//!
//! A label is one way to reach a topology. It is dropped when another reaches the same topology at no more
//! cost and with no more operations, in all and of each limited switch. That is exact until a topology has more
//! labels than there is room for. Staying put breaks no rule, so every label ends as a sequence that keeps them.

use std::rc::Rc;

use super::cost::{Cost, Ranking};
use super::draft::{Open, operated, operations};
use super::judge::Judge;

/// The most labels of one topology, and the most in all over all periods.
const ROOM: usize = 24;
const LABELS: usize = 4_000_000;

#[derive(Debug, Clone)]
pub struct Sequence {
    /// One for each period.
    pub open: Vec<Open>,
    pub operations: usize,
    /// With the price of its operations.
    pub merit: f64,
}

#[derive(Debug, Clone)]
struct Label {
    at: usize,
    cost: Cost,
    merit: f64,
    operations: usize,
    /// How many more operations each limited switch may make.
    left: Rc<[usize]>,
    /// Its latest change of topology, as an index into the trail.
    change: usize,
}

/// From this period on, this topology; and the change before.
type Change = (usize, usize, usize);

/// The best sequence, then the best with fewer operations, and so on. `pool` starts with the normal topology, and
/// `table` has a row for each topology. `toll` is a further price per operation that only steers the choice.
pub fn cheapest(judge: &Judge, ranking: Ranking, pool: &[Open], table: &[&[Cost]], toll: f64) -> Vec<Sequence> {
    let (rules, periods) = (&judge.rules, table[0].len());
    let mut limited: Vec<u32> = pool.iter().flat_map(|open| operated(&pool[0], open)).collect();
    limited.retain(|&branch| rules.limits[branch as usize] < periods);
    limited.sort_unstable();
    limited.dedup();
    // From each topology to each: the operations, and the limited switches among them.
    let step = |from: &Open, to: &Open| match limited.is_empty() {
        true => (operations(from, to), Vec::new()),
        false => {
            (operations(from, to), operated(from, to).filter_map(|one| limited.binary_search(&one).ok()).collect())
        }
    };
    let steps: Vec<Vec<(usize, Vec<usize>)>> = pool.iter().map(|a| pool.iter().map(|b| step(a, b)).collect()).collect();
    let room = (LABELS / (periods * pool.len() * pool.len())).clamp(2, ROOM);
    let covers = |label: &Label, merit: f64, operations: usize, left: &[usize]| {
        label.merit <= merit
            && (label.operations <= operations || rules.budget.is_none())
            && label.left.iter().zip(left).all(|(own, other)| own >= other)
    };

    let mut trail: Vec<Change> = vec![(0, 0, 0)];
    let left = limited.iter().map(|&branch| rules.limits[branch as usize]).collect();
    let mut labels = vec![Label { at: 0, cost: Cost::default(), merit: 0.0, operations: 0, left, change: 0 }];
    let (mut arrived, mut left) = (vec![Vec::<Label>::new(); pool.len()], Vec::new());
    let mut work = pool.len() * pool.len() * pool[0].len();
    #[allow(clippy::needless_range_loop, reason = "the period is the table's second index")]
    for period in 0..periods {
        for label in &labels {
            for to in std::iter::once(label.at).chain((0..pool.len()).filter(|&to| to != label.at)) {
                let (distance, switches) = &steps[label.at][to];
                let operations = label.operations + distance;
                work += 2;
                if rules.budget.is_some_and(|most| operations > most)
                    || switches.iter().any(|&one| label.left[one] == 0)
                {
                    continue;
                }
                left.clear();
                left.extend_from_slice(&label.left);
                switches.iter().for_each(|&one| left[one] -= 1);
                let price = (rules.price + toll) * *distance as f64;
                let merit = label.merit + price;
                work += arrived[to].len() + left.len() / 4;
                if arrived[to].iter().any(|other| covers(other, merit, operations, &left)) {
                    // Whatever covers it where it stands covers it wherever it could go.
                    if to == label.at { break } else { continue }
                }
                let left = if switches.is_empty() { label.left.clone() } else { left.as_slice().into() };
                let new = Label { at: to, cost: label.cost.plus(price), merit, operations, left, change: label.change };
                arrived[to].retain(|other| !covers(&new, other.merit, other.operations, &other.left));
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
        labels.sort_by(|a, b| a.merit.total_cmp(&b.merit));
    }
    judge.count(0, work);

    labels.iter_mut().for_each(|label| label.merit = ranking.merit(label.cost.plus(-toll * label.operations as f64)));
    labels.sort_by(|a, b| a.merit.total_cmp(&b.merit));
    labels.dedup_by(|later, kept| later.operations >= kept.operations);
    let sequence = |label: &Label| {
        let (mut open, mut change) = (vec![pool[0].clone(); periods], label.change);
        for period in (0..periods).rev() {
            while trail[change].0 > period {
                change = trail[change].2;
            }
            open[period] = pool[trail[change].1].clone();
        }
        Sequence { open, operations: label.operations, merit: label.merit }
    };
    labels.iter().take(3).map(sequence).collect()
}

/// Drops one of labels that are sorted by operations: the worst of those that have as many as a better one, or
/// else the one whose neighbours are closest.
fn thin(labels: &mut Vec<Label>) {
    let seconds = (1..labels.len()).filter(|&index| labels[index].operations == labels[index - 1].operations);
    let crowded = || (1..labels.len() - 1).min_by_key(|&at| labels[at + 1].operations - labels[at - 1].operations);
    if let Some(index) = seconds.max_by(|&a, &b| labels[a].merit.total_cmp(&labels[b].merit)).or_else(crowded) {
        labels.remove(index);
    }
}
