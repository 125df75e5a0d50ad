//! The answer of `enforce` where nothing is feasible.
//!
//! The least violation can cost any amount of `F` for a hair of voltage. So the answer has the least `F` among the
//! schedules whose `√Φ` is near the least. They are looked for along the lower hull of (`Φ`, `F`): each refinement
//! under a penalty finds one point of it.

use super::{Milestone, Search};
use crate::flow::Evaluator;
use crate::problem::{Limits, NEGLIGIBLE_VIOLATION, Schedule};
use crate::refine::{Effort, Job, Refiner};
use crate::search::{Config, Observer, Task, Watch};

/// How much larger than the least a `√Φ` may be.
pub const NEAR: f64 = 1.1;
/// The most refinements, the one with no penalty included.
const MAX_POINTS: usize = 5;

/// `F` and `Φ`.
fn point(found: &Milestone) -> Option<(f64, f64)> {
    found.scaled_objective.zip(found.violation)
}

/// Returns `least`, the schedule with the least violation, or one that is all but as near to its limits and better.
pub fn settle(
    task: &Task,
    least: Schedule,
    effort: Effort,
    search: &mut Search,
    evaluator: &mut dyn Evaluator,
    observer: &dyn Observer,
) -> Schedule {
    let start = Milestone::new(task, &least);
    let Some(mut inside) = point(&start).filter(|point| point.1 > NEGLIGIBLE_VIOLATION && !start.feasible) else {
        return least;
    };
    let (mut found, mut outside, mut lambda) = (vec![(start, least)], None, 0.0);
    let most = NEAR * NEAR * inside.1;
    while found.len() <= MAX_POINTS && !observer.should_stop() {
        // Refinement ranks by the last iteration's λ.
        let plain = Config { limits: Limits::Penalty, lambda0: 1.0, ..task.config.clone() };
        let config = Config { lambda0: lambda / plain.lambda(plain.iterations), ..plain };
        // A point of the hull may be far outside the limits, so none is passed on as the best so far.
        let (weighted, quiet) = (Task { config, ..task.clone() }, Watch::over(observer).aside());
        let job = Job::new(&weighted, &quiet);
        let penalised = |found: &Milestone| {
            point(found).map_or(f64::INFINITY, |(objective, violation)| objective + lambda * violation)
        };
        let nearest =
            found.iter().min_by(|a, b| penalised(&a.0).total_cmp(&penalised(&b.0))).expect("the least is there");
        let mut refiner = Refiner::new(&job, evaluator, nearest.1.clone());
        // Only the point with no penalty lies far from all that are known.
        let is_done = refiner.refine(if found.len() == 1 { effort } else { Effort::Light }).is_some();
        let single_topology = search.single_topology;
        let schedule = search.add_refinement(task, refiner.finish());
        search.single_topology = single_topology;
        let milestone = Milestone::new(task, &schedule);
        found.push((milestone, schedule));
        let gains =
            |(objective, violation): &(f64, f64)| objective + lambda * violation < inside.0 + lambda * inside.1 - 1e-7;
        let Some(new) = point(&milestone).filter(gains).filter(|_| is_done) else { break };
        if new.1 <= most {
            inside = new
        } else {
            outside = Some(new)
        }
        let Some(far) = outside.filter(|far| far.0 < inside.0) else { break };
        lambda = (inside.0 - far.0) / (far.1 - inside.1);
    }
    let merit = |(found, schedule): &(Milestone, Schedule)| {
        found.scaled_objective.unwrap_or(f64::INFINITY) + task.operations_cost(&task.objective, &schedule.topologies)
    };
    let violation = |found: &Milestone| if found.feasible { 0.0 } else { found.violation.unwrap_or(f64::INFINITY) };
    found.sort_by(|a, b| violation(&a.0).total_cmp(&violation(&b.0)));
    let least = found[0].0;
    found.retain(|(other, _)| violation(other) <= NEAR * NEAR * violation(&least));
    let (chosen, schedule) =
        found.into_iter().min_by(|a, b| merit(a).total_cmp(&merit(b))).expect("the least is near itself");
    if chosen != start {
        // It was chosen for its violation alone, so it is no longer the one to compare with.
        search.single_topology = None;
    }
    search.least_violation = Some(least).filter(|least| *least != chosen);
    schedule
}
