//! Looking for feasibility alone, where no feasible schedule has been found: the breakout search and the dispatch in turn.
//!
//! The least violation under a topology that cannot be cured distorts the setpoints, and under those no other topology
//! looks better. So every second round searches under made-up setpoints, in which the stores support the network as much
//! as a step needs, whatever energy that takes. The support falls from round to round.

use super::candidate::Candidate;
use super::dispatch::Dispatch;
use super::incumbent::Incumbent;
use super::job::Job;
use super::{topology, tuning};
use crate::problem::{Merit, Periods, Rule, Setpoints};

/// Offers what it finds to the incumbent, and says whether that is worth refining anew.
pub fn comes_nearer(job: &Job, dispatch: Option<&Dispatch>, incumbent: &mut Incumbent) -> bool {
    let (before, periods) = (job.judge.merit(&incumbent.best), &job.task.layout.periods);
    let is_infeasible = |incumbent: &Incumbent| matches!(job.judge.merit(&incumbent.best), Merit::Infeasible(_));
    if !is_infeasible(incumbent) || !tuning::runs("rescue") {
        return false;
    }
    let needs = needs(job, &incumbent.single).filter(|_| tuning::runs("support"));
    let work = tuning::STAGE_WORK as usize;
    let (rounds, work) = if dispatch.is_some() { (tuning::MAX_ROUNDS, work / 2) } else { (1, work) };
    for periods in [&Periods::single(job.steps()), periods].into_iter().take(periods.count()) {
        let mut nearest = if periods.count() == 1 { &incumbent.single } else { &incumbent.best }.clone();
        for round in (0..rounds).take_while(|round| job.meter.may_go_on() && job.meter.affords(round + 1)) {
            if nearest.cost().violation() == 0.0 || !is_infeasible(incumbent) {
                break;
            }
            if let Some(needs) = needs.as_ref().filter(|_| round % 2 == 1) {
                let share = tuning::SUPPORT_DECAY.powi(round as i32 / 2);
                let setpoints = supporting(job, &nearest, |step| share * needs[step]);
                nearest = job.reference.candidate(nearest.topologies, setpoints);
            }
            let found = topology::break_out(job, periods, &nearest, round, work);
            if found.topologies == nearest.topologies && needs.is_none() {
                break;
            }
            // Full support may overshoot. If a lesser one does not halve `√Φ`, those that follow will not either.
            let is_last =
                round % 2 == 1 && round > 1 && 4.0 * found.cost().violation() > incumbent.best.cost().violation();
            nearest = job.reference.repaired(found.into_schedule());
            nearest = dispatch.map(|dispatch| dispatch.run(&nearest).candidate).unwrap_or(nearest);
            incumbent.offer(&nearest);
            if is_last {
                break;
            }
        }
    }
    job.judge.merit(&incumbent.best) < before
}

/// For each step, its violation with idle stores as a share of the worst step's. It is negative where charging helps.
/// `None` if no store changes any.
fn needs(job: &Job, from: &Candidate) -> Option<Vec<f64>> {
    let violations = |share: f64| -> Vec<f64> {
        let costs = job.reference.candidate(from.topologies.clone(), supporting(job, from, |_| share)).costs;
        costs.iter().map(|cost| cost.violation().sqrt()).collect()
    };
    let (idle, discharging) = (violations(0.0), violations(1e-3));
    let worst = idle.iter().copied().fold(0.0, f64::max);
    let need = |(idle, discharging): (&f64, &f64)| (idle / worst).copysign(idle - discharging);
    (idle != discharging && worst > 0.0).then(|| idle.iter().zip(&discharging).map(need).collect())
}

/// The setpoints of `from`, with every store at `share` of its power in each step.
fn supporting(job: &Job, from: &Candidate, share: impl Fn(usize) -> f64) -> Setpoints {
    let mut setpoints = from.setpoints.clone();
    for store in job.task.scheduled_controls().filter(|control| matches!(control.rule, Rule::Storage(_))) {
        for (step, power) in setpoints[store.number].iter_mut().enumerate() {
            let ([least, most], share) = (store.bounds(step), share(step));
            *power = share * if share < 0.0 { -least } else { most };
        }
    }
    setpoints
}
