//! The best topology of each period on its own, under fixed setpoints.
//!
//! [`search`] is a local search, [`search_within_budget`] keeps to a number of operations, [`break_out`] looks for
//! feasibility alone, and [`enumerate`] tries every tree.

mod annealing;
mod breakout;
mod budget;
mod enumerate;
mod period;
mod shortlist;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

pub use self::breakout::break_out;
pub use self::budget::search_within_budget;
pub use self::enumerate::{enumerate, trees_if_few};
use self::period::{Shared, TopologySearch};
use self::shortlist::{Shortlist, adopt};
use super::batches::BatchEvaluator;
use super::request::{Effort, Found, Request};
use super::tuning;
use crate::random::stream;

/// Searches all periods side by side, in shared batches. Searches with different `number`s draw different random
/// numbers.
pub fn search(batches: &mut BatchEvaluator, request: Request, number: usize) -> Found {
    let Request { periods, from, seeds, effort } = request;
    let (job, (work, width)) = (batches.job, batches.allowance(periods, effort));
    let alone = tuning::PATIENCE + job.network().loops().min(2 * tuning::PATIENCE);
    // Where there are setpoints, the first search is made under poor ones, and light searches follow it.
    let is_first = periods.count() == 1 && job.task.scheduled_controls().next().is_some();
    let (alone, least) = (alone / if is_first { 2 } else { 1 }, tuning::PATIENCE / tuning::LIGHT_DIVISOR);
    // Several periods help each other out of local optima, so they share their patience.
    let patience =
        if effort == Effort::Light { least } else { (2 * alone).div_ceil(periods.count()).clamp(least, alone) };
    let (price, anneal_work) = (job.judge.price_by_period(periods), work / (24 * periods.count()));
    let shared = Shared { job, setpoints: &from.setpoints, price, width, patience, anneal_work };
    let begin = |period: usize| {
        // No run has so many iterations, so no wolf has the same stream.
        let (steps, stream) = (periods.range(period), stream(job.task.config.seed, u32::MAX as usize - number, period));
        let seeds = seeds[period].iter().filter(|seed| job.judge.limits.may_reach(seed));
        TopologySearch::new(&shared, &from.topologies[steps.start], seeds, steps, stream)
    };
    let mut searches: Vec<TopologySearch> = (0..periods.count()).into_par_iter().map(begin).collect();
    let end = job.meter.work() + work as u64;
    while job.meter.work() < end && !searches.iter().all(TopologySearch::is_done) {
        let asked: Vec<_> =
            searches.par_iter_mut().with_min_len(job.meter.grain(16)).map(TopologySearch::ask).collect();
        let Some(costs) = batches.each(periods, &from.setpoints, &asked) else { break };
        let told = searches.par_iter_mut().zip(&asked).zip(&costs).with_min_len(job.meter.grain(4));
        told.for_each(|((search, asked), costs)| search.tell(asked, costs));
        // The best topology of each period is tried in the periods before and after it.
        for (from, to) in (1..searches.len()).flat_map(|later| [(later - 1, later), (later, later - 1)]) {
            let best = searches[from].best.entries[0].topology.clone();
            searches[to].suggest(best);
        }
        job.meter.report();
    }
    let runners_up = searches.iter().map(TopologySearch::runners_up).collect();
    let lists: Vec<Shortlist> = searches.into_iter().map(|search| search.best).collect();
    Found { candidate: adopt(job, periods, from, &lists), runners_up }
}
