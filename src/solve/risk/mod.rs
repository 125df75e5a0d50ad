//! `--risk`: a margin on each limit in each step, just wide enough for the chance of any violation to meet a target.
//!
//! A margin is `z` standard deviations of its own voltage, current or import, as sampled days show them. [`ladder`]
//! searches `z`. Days that it has not seen give the estimate that is reported.

mod ladder;
mod margins;
mod sampling;

use serde::Serialize;

use self::sampling::{Days, Sampled};
use super::Search;
use crate::flow::chance_interval;
use crate::problem::Schedule;
use crate::search::{Observer, Task, Watch};

/// The rounds of random numbers that hold the days of the search, and the fresh ones. `robustness` has round 0.
const SEARCH_DAYS: usize = 1 << 30;
const FRESH_DAYS: usize = SEARCH_DAYS + 1;

/// The chance that a schedule violates any limit in any step, under forecast errors.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Risk {
    /// The most that was asked for.
    pub target: f64,
    /// The share of the sampled days with a violation.
    pub estimate: f64,
    /// Its 95 % interval.
    pub interval: [f64; 2],
    /// How many days were sampled. The search has seen none of them.
    pub samples: usize,
    /// Whether the estimate is at most the target. Where sampling was cut short, its whole interval must be.
    pub met: bool,
    /// How many vehicles leave with less than their energy, in the mean, where stays have errors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vehicles_short: Option<f64>,
}

/// The best schedule that meets the task's target, or else the one with the least risk. With no target it is `start`.
pub fn keep(task: &Task, start: Schedule, search: &mut Search, observer: &dyn Observer) -> Schedule {
    let Some(target) = task.config.risk else { return start };
    let is_searched = !task.config.no_refine && !search.is_cut_short();
    observer.best_so_far(&|| Some(start.clone()));
    let share = &Watch::over(observer).share(0.7);
    let schedule = if is_searched { ladder::climb(task, target, start, search, share) } else { start };
    let days = Days { round: FRESH_DAYS, wanted: task.config.samples, enough_violated: usize::MAX, with_errors: false };
    let fresh = Sampled::new(task, &schedule, days, search, observer);
    let (estimate, samples, interval) = (fresh.chance(), fresh.days, chance_interval(fresh.chance(), fresh.days));
    if let Some(ending) = observer.stop().filter(|_| fresh.is_cut_short && !search.is_cut_short()) {
        search.ending = ending;
    }
    // The few days that a stop leaves may well have no violation by luck.
    let met = if fresh.is_cut_short { interval[1] <= target } else { estimate <= target };
    let vehicles_short = (task.config.stay_error > 0.0).then(|| fresh.vehicles_short as f64 / samples as f64);
    search.risk = Some(Risk { target, estimate, interval, samples, met, vehicles_short });
    if estimate > target {
        let why = if is_searched { "that is the least that was found" } else { "only refinement adds a margin" };
        search.notes.push(format!(
            "the risk is {:.1} %, above the target of {} %; {why}",
            100.0 * estimate,
            100.0 * target
        ));
    } else if !met {
        search
            .notes
            .push(format!("there was time for only {samples} sampled days, too few to show that the target is met"));
    }
    schedule
}
