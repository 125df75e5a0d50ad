//! Proving how far a schedule can be from the best: by trying every topology, or by branch and bound.
//!
//! Branch and bound ([`relaxed`]) has a [`tree`] for each period and each part of the network. Each [`node`] of a tree
//! solves a [`relaxation`] of the power flow, which is a [`cone`] programme. The [`ties`] between periods are replaced by
//! [`prices`], and the [`forest`] sums the trees' bounds.

mod answer;
mod cone;
mod costs;
mod enumerated;
mod exhaustive;
mod forest;
mod node;
mod prices;
mod proof;
#[cfg(test)]
mod random;
mod refusal;
mod relaxation;
mod relaxed;
mod screen;
mod stores;
#[cfg(test)]
mod tests;
mod ties;
mod tree;

use self::answer::{Answer, admissible_objective};
pub use self::exhaustive::{Exhausted, exhaust, trees_to_try};
pub use self::proof::{Proof, ProofStatus, relative_gap};
use crate::problem::Schedule;
use crate::search::{Observer, Task, Watch};

/// The gap at which a proof stops, unless `--gap` gives another.
const DEFAULT_GAP: f64 = 1e-3;

/// What one way of bounding has found.
#[derive(Default)]
struct Bounded {
    /// Infinite if nothing is feasible.
    bound: f64,
    assumptions: Vec<String>,
    relaxations: u64,
    is_cut_short: bool,
    /// What is most likely to have left a gap.
    weakness: Option<&'static str>,
}

/// Bounds the objective of `task` within `seconds`, starting from `schedule`. It replaces that by any better one, unless
/// the task wants no refinement.
pub fn prove(task: &Task, schedule: &mut Schedule, seconds: f64, observer: &dyn Observer) -> Proof {
    if let Some(reason) = refusal::refusal(task) {
        return refusal::unsupported(reason);
    }
    let (timed, target) = (&Watch::over(observer).within(Some(seconds)), task.config.gap.unwrap_or(DEFAULT_GAP));
    let mut answer = Answer::new(task, schedule.clone(), timed);
    let bounded = enumerated::bound(task, &mut answer, timed);
    if let Some(reason) = refusal::of_relaxation(task).filter(|_| bounded.is_none()) {
        return refusal::unsupported(reason.into());
    }
    let Bounded { bound, assumptions, relaxations, is_cut_short, weakness } =
        bounded.unwrap_or_else(|| relaxed::bound(task, &mut answer, target, timed));
    if !task.config.no_refine {
        schedule.clone_from(&answer.schedule);
    }

    // The assumptions may have left out a schedule that is at hand.
    let bound = bound.min(answer.least.unwrap_or(f64::INFINITY));
    let lower_bound = bound.is_finite().then_some(bound);
    let gap =
        admissible_objective(task, schedule).zip(lower_bound).map(|(objective, bound)| relative_gap(objective, bound));
    let weakness = weakness.map(|weakness| format!("; {weakness}")).unwrap_or_default();
    let (status, reason) = match answer.least.filter(|&least| relative_gap(least, bound) <= target) {
        _ if bound == f64::INFINITY => (ProofStatus::Infeasible, "no schedule keeps the rules and the limits".into()),
        _ if gap.is_some_and(|gap| gap <= target) => {
            (ProofStatus::GapReached, "the gap is as small as was asked for".into())
        }
        _ if is_cut_short && observer.should_stop() => (ProofStatus::Interrupted, "it was interrupted".into()),
        Some(least) => (
            ProofStatus::Exhausted,
            format!("it met a schedule with the objective {least:.6}, which {}", why_not_kept(task)),
        ),
        None if is_cut_short => (ProofStatus::TimeLimit, format!("the time limit was reached{weakness}")),
        None => (ProofStatus::Exhausted, format!("more time would not lift the bound{weakness}")),
    };
    Proof { lower_bound, gap, status, reason, assumptions, relaxations }
}

fn why_not_kept(task: &Task) -> &'static str {
    if task.config.no_refine {
        "--no-refine does not keep"
    } else {
        "is no better once penalties and switch operations count"
    }
}
