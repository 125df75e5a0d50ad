//! The problems for which no useful bound is known. Every such refusal is here.

use super::{Proof, ProofStatus};
use crate::problem::Unplaced;
use crate::search::Task;

/// Past this many nodes times steps, solving each step's relaxation once takes a core several minutes.
const MAX_BUS_STEPS: usize = 1_000_000;

/// Why `task` gets no bound, if it gets none. The words follow "because".
pub fn refusal(task: &Task) -> Option<String> {
    let scenario = task.scenario();
    if scenario.network.wiring.is_some() {
        return Some("the relaxation knows no phases; --algorithm exhaustive tries every topology".into());
    }
    if task.model.has_controls() {
        return Some(
            "the relaxation does not follow tap controllers; schedule their taps, or give --controls off".into(),
        );
    }
    if !scenario.placed.is_empty() || Unplaced::of(scenario).is_some() {
        return Some("the relaxation does not choose where devices stand or how large they are".into());
    }
    if scenario.clock.day_weights.is_some() {
        return Some("the relaxation does not weigh days; prove each day in a scenario of its own".into());
    }
    if task.config.risk.is_some() {
        return Some(
            "the relaxation knows no forecast errors; leave out --risk to bound the forecast's own day".into(),
        );
    }
    let (buses, steps) = (task.model.network().nodes.len(), task.layout.steps());
    (buses * steps > MAX_BUS_STEPS).then(|| {
        format!(
            "{buses} buses times {steps} steps is more than the limit of {MAX_BUS_STEPS}; prove fewer steps at a time"
        )
    })
}

/// The same for a problem that trying every topology could still prove.
pub fn of_relaxation(task: &Task) -> Option<&'static str> {
    task.model.has_dependent_loads().then_some("the relaxation knows only loads of constant power")
}

pub fn unsupported(reason: String) -> Proof {
    let (status, assumptions) = (ProofStatus::Unsupported, Vec::new());
    Proof { lower_bound: None, gap: None, status, reason, assumptions, relaxations: 0 }
}
