//! Limits that are tighter by `z` standard deviations, each in its own step.

use super::sampling::{ForecastError, Sampled};
use crate::problem::{Element, Limits};
use crate::search::{Config, Task};

/// `task` within margins. Under another topology, a bus that is now far from its limit may be the one that varies most.
/// So `for_any_topology` gives each bus the widest margin of its step, as far as it has that much room now.
pub fn within_margins(task: &Task, sampled: &Sampled, z: f64, for_any_topology: bool) -> Task {
    let (limits, nodes) = (&task.model.limits, task.model.network().nodes.len());
    let widest = |errors: &Vec<ForecastError>| z * errors[..nodes].iter().map(|bus| bus.deviation).fold(0.0, f64::max);
    let widest: Vec<f64> = sampled.errors.iter().map(widest).collect();
    let range = |step: usize, element: Element| {
        let shared = if for_any_topology && matches!(element, Element::Node(_)) { widest[step] } else { 0.0 };
        narrowed(limits.range(step, element), &sampled.errors[step][limits.index(element)], z, shared)
    };
    let model = task.model.within(limits.with_ranges(task.layout.steps(), range));
    Task { model, config: Config { limits: Limits::Enforce, ..task.config.clone() }, ..task.clone() }
}

/// Margins that would cross meet halfway.
fn narrowed([low, high]: [f64; 2], error: &ForecastError, z: f64, shared: f64) -> [f64; 2] {
    let margin = |bias: f64, room: f64| (z * error.deviation + bias).max(shared.min(room)).max(0.0);
    let raised = low + margin(-error.bias, error.forecast - low);
    let lowered = high - margin(error.bias, high - error.forecast);
    if raised <= lowered { [raised, lowered] } else { [0.5 * (raised + lowered); 2] }
}
