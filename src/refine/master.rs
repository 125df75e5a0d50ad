//! Which topology each period should take, by all that dispatches have shown so far: a master problem after Benders.
//!
//! Each full dispatch gives prices of stored energy. At those prices the periods can be scored one by one, and their
//! sum is a *cut*: an estimate from below of any sequence's merit. One cut alone favours sequences that all lean on the
//! cheapest store. The largest of several does not, and so it finds changes that only pay together.

use indexmap::IndexMap;
use itertools::Itertools;

use super::candidate::Candidate;
use super::dispatch::{Dispatch, Dispatched, Prices};
use super::job::Job;
use super::tuning;
use crate::network::Topology;
use crate::problem::{Cost, Periods, Ranking};

/// What has been tried in one stage.
#[derive(Default)]
pub struct History {
    /// Each period of each is a topology with setpoints of its own. They need keep no rule on energy.
    pub tried: Vec<Candidate>,
    /// The prices of each full dispatch, with its place in `tried`.
    cuts: Vec<(Prices, usize)>,
}

impl History {
    pub fn add(&mut self, dispatched: &Dispatched) {
        self.cuts.push((dispatched.prices.clone(), self.tried.len()));
        self.cuts.drain(..self.cuts.len().saturating_sub(if tuning::runs("cuts") { tuning::CUTS } else { 1 }));
        self.tried.push(dispatched.candidate.clone());
    }
}

/// One topology in one period.
#[derive(Debug, Clone)]
pub struct Choice {
    /// By cut, the newest last: the least of its values in the history.
    pub values: Vec<f64>,
    /// The place in the history of the setpoints that are best under the newest cut.
    source: usize,
}

/// Another choice for one period, and what it adds under each cut.
struct Change {
    period: usize,
    to: usize,
    by_cut: Vec<f64>,
}

pub struct Master {
    /// By period.
    pub choices: Vec<IndexMap<Topology, Choice>>,
    /// By cut: what to add to the sum of the periods' values.
    offsets: Vec<f64>,
}

impl Master {
    pub fn new(job: &Job, dispatch: &Dispatch, periods: &Periods, ranking: Ranking, history: &History) -> Self {
        let (price, count) = (job.judge.price_by_period(periods), history.cuts.len());
        let (mut choices, mut offsets) = (vec![IndexMap::<Topology, Choice>::new(); periods.count()], vec![0.0; count]);
        for (source, candidate) in history.tried.iter().enumerate() {
            let topologies = candidate.by_period(periods);
            let added = Vec::from_iter(
                topologies.iter().map(|topology| price * job.judge.limits.operations_to(topology) as f64),
            );
            let unknown = || Choice { values: vec![f64::INFINITY; count], source };
            let by_period = choices.iter_mut().zip(topologies);
            let mut chosen: Vec<_> =
                by_period.map(|(all, topology)| all.entry(topology).or_insert_with(unknown)).collect();
            for (cut, (prices, origin)) in history.cuts.iter().enumerate() {
                let costs = periods.sums(&dispatch.powers.priced_costs(candidate, prices));
                if source == *origin {
                    let both = candidate.cost().objective().zip(costs.iter().copied().sum::<Cost>().objective());
                    offsets[cut] = both.map_or(f64::NEG_INFINITY, |(unpriced, priced)| unpriced - priced);
                }
                for ((choice, &added), cost) in chosen.iter_mut().zip(&added).zip(costs) {
                    let value = ranking.merit(cost.plus(added)).value();
                    if let Some(value) = value.filter(|&value| value < choice.values[cut]) {
                        choice.values[cut] = value;
                        choice.source = if cut + 1 == count { source } else { choice.source };
                    }
                }
            }
        }
        choices.iter_mut().for_each(|all| all.retain(|_, choice| choice.values.iter().all(|value| value.is_finite())));
        job.meter.done.add(0, history.tried.len() * count * 10 * job.steps());
        Self { choices, offsets }
    }

    /// The best sequence that changes of one or two periods at a time lead to from `start`, if it is estimated to gain:
    /// each period that differs, with the place in the history of its topology and setpoints.
    pub fn improve(&self, start: &[Topology]) -> Option<Vec<(usize, usize)>> {
        let first: Vec<usize> =
            self.choices.iter().zip(start).map(|(all, own)| all.get_index_of(own)).collect::<Option<_>>()?;
        let (mut chosen, mut sums) = (first.clone(), self.offsets.clone());
        for (choices, &at) in self.choices.iter().zip(&chosen) {
            sums.iter_mut().zip(&choices[at].values).for_each(|(sum, value)| *sum += value);
        }
        let largest = |sums: &[f64], changes: &[&Change]| {
            let under = |cut: usize| changes.iter().fold(sums[cut], |sum, change| sum + change.by_cut[cut]);
            (0..sums.len()).map(under).fold(f64::NEG_INFINITY, f64::max)
        };
        let at_start = largest(&sums, &[]);
        loop {
            let (changes, to_beat) = (self.changes(&chosen), largest(&sums, &[]) - tuning::NEGLIGIBLE_GAIN);
            let singles = changes.iter().map(|one| (largest(&sums, &[one]), one, None));
            let pairs = changes.iter().take(tuning::MAX_NEIGHBOURS).tuple_combinations();
            let pairs = pairs.filter(|(a, b)| a.period != b.period).map(|(a, b)| (largest(&sums, &[a, b]), a, Some(b)));
            let best = singles.filter(|single| single.0 < to_beat).min_by(|a, b| a.0.total_cmp(&b.0));
            let best = best.or_else(|| pairs.filter(|pair| pair.0 < to_beat).min_by(|a, b| a.0.total_cmp(&b.0)));
            let Some((_, one, other)) = best else { break };
            for change in std::iter::once(one).chain(other) {
                chosen[change.period] = change.to;
                sums.iter_mut().zip(&change.by_cut).for_each(|(sum, change)| *sum += change);
            }
        }
        let changed = (0..chosen.len()).filter(|&period| chosen[period] != first[period]);
        let changes = changed.map(|period| (period, self.choices[period][chosen[period]].source));
        (at_start - largest(&sums, &[]) > tuning::PASS_GAIN).then(|| changes.collect())
    }

    /// Every change of one period that gains under some cut, in the order of their median over the cuts.
    fn changes(&self, chosen: &[usize]) -> Vec<Change> {
        let mut changes = Vec::new();
        for (period, (choices, &at)) in self.choices.iter().zip(chosen).enumerate() {
            for (to, choice) in choices.values().enumerate() {
                let by_cut = choice.values.iter().zip(&choices[at].values).map(|(new, old)| new - old);
                if by_cut.clone().any(|change| change < 0.0) {
                    let median = by_cut.clone().sorted_by(f64::total_cmp).nth(choice.values.len() / 2).unwrap_or(0.0);
                    changes.push((median, Change { period, to, by_cut: by_cut.collect() }));
                }
            }
        }
        changes.into_iter().sorted_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, change)| change).collect()
    }
}
