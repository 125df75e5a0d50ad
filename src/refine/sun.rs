//! Delivering the sun that costs nothing to deliver.
//!
//! The dispatch leaves a plant wherever it stands if the objective does not depend on it, and a hair under its bound if
//! it hardly does. So each curtailed plant is tried at its full power, and stays there unless the step gets worse.

use rayon::prelude::*;

use super::candidate::Candidate;
use super::job::Job;
use crate::flow::{REFERENCE_ROUNDING, Stop};
use crate::problem::{Control, Cost, Rule};

pub fn deliver(job: &Job, mut candidate: Candidate) -> Candidate {
    let controls: Vec<Control> = job.task.scheduled_controls().collect();
    let steps = (0..job.steps()).into_par_iter().with_min_len(job.meter.grain(1));
    let raised: Vec<_> = steps.filter_map(|step| Some((step, in_step(job, &controls, &candidate, step)?))).collect();
    for (step, (setpoints, cost)) in raised {
        candidate.setpoints.iter_mut().zip(setpoints).for_each(|(series, setpoint)| series[step] = setpoint);
        candidate.costs[step] = cost;
    }
    candidate
}

/// The setpoints of one step and its cost, if any plant is curtailed in it.
fn in_step(job: &Job, controls: &[Control], from: &Candidate, step: usize) -> Option<(Vec<f64>, Cost)> {
    let is_curtailed = |&at: &usize| {
        matches!(controls[at].rule, Rule::Sun)
            && from.setpoints[controls[at].number][step] < controls[at].bounds(step)[1]
    };
    let curtailed = Some(Vec::from_iter((0..controls.len()).filter(is_curtailed))).filter(|all| !all.is_empty())?;
    let (ranking, mut cost) = (job.judge.ranking, from.costs[step]);
    let mut setpoints: Vec<f64> = from.setpoints.iter().map(|series| series[step]).collect();
    let ceiling = ranking.merit(cost).plus(ranking.noise(cost, REFERENCE_ROUNDING) + 0.1 * REFERENCE_ROUNDING);
    let singly = curtailed.chunks(1).filter(|_| curtailed.len() > 1).take_while(|_| job.meter.may_go_on());
    for group in std::iter::once(&curtailed[..]).chain(singly) {
        let mut raised = setpoints.clone();
        for &at in group {
            let active = controls[at].number;
            raised[active] = controls[at].bounds(step)[1];
            if let Some(Rule::Inverter(inverter)) = controls.get(at + 1).map(|next| next.rule) {
                raised[active + 1] = inverter.held_mvar(raised[active], raised[active + 1]);
            }
        }
        let new =
            job.reference.costs_under(Stop::EXACT, &from.topologies[step], 1, |_| (step, |control| raised[control]))[0];
        let new = new.plus(job.reference.moves_cost(&from.setpoints, step));
        if ranking.merit(new) <= ceiling {
            (setpoints, cost) = (raised, new);
            if group.len() == curtailed.len() {
                break;
            }
        }
    }
    Some((setpoints, cost))
}
