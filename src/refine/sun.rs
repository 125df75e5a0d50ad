//! Delivering the sun that costs nothing to deliver.
//!
//! The dispatch leaves a plant wherever it stands if the objective does not depend on it, and a hair under its bound if
//! it hardly does. So each curtailed plant is tried at its full power, and stays there unless the step gets worse.

use rayon::prelude::*;

use super::candidate::Candidate;
use super::exact::ExactEvaluator;
use super::tuning;
use crate::problem::{Cost, Device};

pub fn deliver(exact: &ExactEvaluator, mut candidate: Candidate) -> Candidate {
    let plants = exact.task.scenario().device_controls().filter(|(device, _)| {
        device.kind().follows_sun && device.is_scheduled(exact.task.config.case) && device.siting().is_none()
    });
    let plants: Vec<(&dyn Device, usize)> = plants.map(|(device, controls)| (device, controls.start)).collect();
    let steps = (0..exact.steps()).into_par_iter().with_min_len(exact.grain(1));
    let raised: Vec<_> = steps.filter_map(|step| Some((step, in_step(exact, &plants, &candidate, step)?))).collect();
    for (step, (setpoints, cost)) in raised {
        candidate.setpoints.iter_mut().zip(setpoints).for_each(|(series, setpoint)| series[step] = setpoint);
        candidate.costs[step] = cost;
    }
    candidate
}

/// The setpoints of one step and its cost, if any plant is curtailed in it. Each plant comes with its first control.
fn in_step(
    exact: &ExactEvaluator,
    plants: &[(&dyn Device, usize)],
    from: &Candidate,
    step: usize,
) -> Option<(Vec<f64>, Cost)> {
    let is_curtailed =
        |&(plant, control): &(&dyn Device, usize)| from.setpoints[control][step] < plant.bounds(0, step)[1];
    let curtailed: Vec<_> = plants.iter().copied().filter(is_curtailed).collect();
    if curtailed.is_empty() {
        return None;
    }
    let (mut setpoints, mut cost) =
        (Vec::from_iter(from.setpoints.iter().map(|series| series[step])), from.costs[step]);
    let ceiling =
        exact.ranking.merit(cost).plus(exact.ranking.noise(cost, tuning::REFERENCE_ERROR) + tuning::ESTIMATE_ROUNDING);
    let (mut solver, open) = (exact.solver(), &from.topologies[step]);
    let singly = curtailed.chunks(1).filter(|_| curtailed.len() > 1).take_while(|_| exact.meter.may_go_on());
    for group in std::iter::once(&curtailed[..]).chain(singly) {
        let mut raised = setpoints.clone();
        for &(plant, control) in group {
            raised[control] = plant.bounds(0, step)[1];
            if let Some(inverter) = plant.inverter() {
                raised[control + 1] = inverter.held_mvar(raised[control], raised[control + 1]);
            }
        }
        let new = exact
            .cost_under(&mut solver, step, open, |control| raised[control])
            .plus(exact.moves_cost(&from.setpoints, step));
        if exact.ranking.merit(new) <= ceiling {
            (setpoints, cost) = (raised, new);
            if group.len() == curtailed.len() {
                break;
            }
        }
    }
    Some((setpoints, cost))
}
