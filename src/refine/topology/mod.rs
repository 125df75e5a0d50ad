//! The best topology of each period on its own, under fixed setpoints.
//!
//! [`search`] is a local search, [`search_within_budget`] keeps to a number of operations, [`break_out`] looks for
//! feasibility alone, and [`enumerate`] tries every tree.

mod breakout;
mod budget;
mod enumerate;
mod period;
mod shortlist;
mod starts;
#[cfg(test)]
mod tests;
mod verify;

use rayon::prelude::*;

pub use self::breakout::break_out;
pub use self::budget::search_within_budget;
pub use self::enumerate::{enumerate, trees_if_few, trial_work};
use self::period::{Shared, TopologySearch};
use self::shortlist::{Shortlist, adopt, runners_up};
use self::starts::{descend, weakest_of_mesh};
use super::batches::BatchEvaluator;
use super::request::{Effort, Found, Request};
use super::tuning;
use crate::flow::MeshedFlow;
use crate::network::Chains;
use crate::search::stream;

/// Searches all periods side by side, in shared batches. Searches with different `number`s draw different random
/// numbers.
pub fn search(batches: &mut BatchEvaluator, request: Request, number: usize) -> Found {
    let Request { periods, from, seeds, effort } = request;
    let (exact, (work, width)) = (batches.exact, batches.allowance(periods, effort));
    let end = exact.meter.work() + work as u64;
    let for_loops = tuning::PATIENCE_PER_LOOP * exact.network().loops().min(20);
    let patience = match (effort, periods.count()) {
        (Effort::Light, _) => tuning::LIGHT_PATIENCE,
        (Effort::Thorough, 1) => tuning::PATIENCE + for_loops,
        // Several periods help each other out of local optima.
        (Effort::Thorough, _) => tuning::PATIENCE / 4 + for_loops,
    };
    let (price, anneal_work) = (exact.price_by_period(periods), work / (24 * periods.count()));
    let shared = Shared { exact, setpoints: &from.setpoints, price, width, patience, anneal_work };
    let chains = Chains::new(exact.network());
    let meshed = (effort == Effort::Thorough).then(|| MeshedFlow::new(&exact.task.model, |_| true));
    let begin = |period: usize| {
        // No run has so many iterations, so no wolf has the same stream.
        let (steps, stream) =
            (periods.range(period), stream(exact.task.config.seed, u32::MAX as usize - number, period));
        let held = from.topologies[steps.start].clone();
        let mut search = TopologySearch::new(&shared, steps, stream);
        let estimate = search.estimate(&held);
        search.pending = vec![held, descend(estimate)];
        search.pending.extend(seeds[period].iter().filter(|seed| exact.limits.may_reach(seed)).cloned());
        if let Some(meshed) = &meshed {
            let currents_pu = meshed.currents_pu(&from.setpoints, periods.range(period));
            let weakest = weakest_of_mesh(&currents_pu, &exact.limits, &chains);
            search.pending.extend([descend(search.estimate(&weakest)), weakest]);
        }
        search
    };
    let mut searches: Vec<TopologySearch> = (0..periods.count()).into_par_iter().map(begin).collect();
    loop {
        let asked: Vec<_> = searches.par_iter_mut().with_min_len(exact.grain(16)).map(TopologySearch::ask).collect();
        let Some(costs) = batches.each(periods, &from.setpoints, &asked) else { break };
        let told = searches.par_iter_mut().zip(&asked).zip(&costs).with_min_len(exact.grain(4));
        told.for_each(|((search, asked), costs)| search.tell(asked, costs));
        share_best(&mut searches);
        exact.meter.report();
        if exact.meter.work() >= end || searches.iter().all(TopologySearch::is_done) {
            break;
        }
    }
    let runners_up = searches.iter().map(|search| runners_up(&search.best, &search.near_misses)).collect();
    let lists: Vec<Shortlist> = searches.into_iter().map(|search| search.best).collect();
    Found { candidate: adopt(exact, periods, from, &lists), runners_up }
}

/// Has the best topology of each period tried in the periods before and after it.
fn share_best(searches: &mut [TopologySearch]) {
    for later in 1..searches.len() {
        for (from, to) in [(later - 1, later), (later, later - 1)] {
            let best = searches[from].best.entries[0].topology.clone();
            searches[to].suggest(best);
        }
    }
}
