//! Steps whose cost is not convex, as under a negative price. A quadratic programme finds only the optimum on its own side.
//!
//! Where export earns more than import costs, a step's cost is the lesser of two lines, one for each side of zero import.
//! Where the import's price is negative the loss earns money, and reactive power raises it on either side of its range.
//! Here each such step is dispatched from every side, at the prices of stored energy. A full dispatch then confirms the
//! changes of side that look better.

use itertools::Itertools;

use super::Dispatched;
use super::continuous::Continuous;
use crate::problem::{Ranking, Rule};
use crate::refine::candidate::Candidate;
use crate::refine::job::Job;
use crate::refine::tuning;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Export,
    Import,
}

/// What a step gains by taking the setpoints of a trial: the gain, the step and the trial.
type Change = (f64, usize, usize);

/// The steps that are not convex, and the starts that they need.
pub struct Sides {
    steps: Vec<usize>,
    /// The side of the import, and the bound at which every reactive power starts: 0 for the least and 1 for the most.
    /// `None` leaves either as it is.
    starts: Vec<(Option<Side>, Option<usize>)>,
}

impl Sides {
    pub fn new(job: &Job) -> Self {
        let (scenario, terms) = (job.task.scenario(), &job.task.objective.terms);
        let has_inverter = job.task.scheduled_controls().any(|control| matches!(control.rule, Rule::Inverter(_)));
        let pays_for_loss = |step: usize| has_inverter && terms[step].per_import_kw.iter().any(|&price| price < 0.0);
        let has_two_sides = |step: usize| {
            let delivered_mw =
                |bound: usize| scenario.active_devices().map(|own| own.bounds(0, step)[bound]).sum::<f64>();
            let import_mw = |bound: usize| job.task.model.demand.total_mw(step) - delivered_mw(bound);
            let [exported, imported] = terms[step].per_import_kw;
            // The loss only adds to the import, and never as much as the devices' whole range.
            imported < exported && import_mw(1) < 0.0 && 2.0 * import_mw(0) - import_mw(1) > 0.0
        };
        let steps: Vec<usize> = (0..terms.len()).filter(|&step| has_two_sides(step) || pays_for_loss(step)).collect();
        let any = |holds: &dyn Fn(usize) -> bool| steps.iter().any(|&step| holds(step));
        let sides = if any(&has_two_sides) { vec![Some(Side::Export), Some(Side::Import)] } else { vec![None] };
        let bounds = if any(&pays_for_loss) { vec![Some(0), Some(1)] } else { vec![None] };
        Self { starts: sides.into_iter().cartesian_product(bounds).collect(), steps }
    }

    /// `best`, or a better dispatch that stands on another side in some steps.
    pub fn cross(&self, job: &Job, powers: &Continuous, mut best: Dispatched) -> Dispatched {
        for _ in (0..tuning::MAX_ROUNDS).take_while(|_| job.meter.may_go_on()) {
            let (trials, changes) = self.promising(job, powers, &best);
            let confirmed = |count: usize| {
                let (mut schedule, mut sides) = (best.candidate.clone().into_schedule(), vec![None; job.steps()]);
                for &(_, step, trial) in &changes[..count] {
                    schedule.setpoints.take_steps(&trials[trial].setpoints, step..step + 1);
                    sides[step] = self.starts[trial].0;
                }
                powers.run(&job.reference.repaired(schedule), &sides)
            };
            // Changes compete for stored energy, so if all together gain nothing, the better half is tried, and so on.
            let counts = std::iter::successors(Some(changes.len()), |count| Some(count / 2));
            let gain =
                |new: &Dispatched| job.judge.unpriced(&new.candidate).gain_over(job.judge.unpriced(&best.candidate));
            let better =
                counts.take_while(|&count| count > 0).map(confirmed).find(|new| gain(new) > tuning::ROUND_GAIN);
            let Some(better) = better else { break };
            best = better;
        }
        best
    }

    /// `from` with each step on the side that is best at its prices. The setpoints keep no rule on energy.
    pub fn at_prices(&self, job: &Job, powers: &Continuous, mut from: Dispatched) -> Candidate {
        let (trials, changes) = self.promising(job, powers, &from);
        for (_, step, trial) in changes {
            from.candidate.setpoints.take_steps(&trials[trial].setpoints, step..step + 1);
            from.candidate.costs[step] = trials[trial].costs[step];
        }
        from.candidate
    }

    /// A trial from each start, and the changes that they suggest. The largest gain comes first.
    fn promising(&self, job: &Job, powers: &Continuous, from: &Dispatched) -> (Vec<Candidate>, Vec<Change>) {
        if self.steps.is_empty() || !tuning::runs("sides") {
            return Default::default();
        }
        let trials: Vec<Candidate> = self.starts.iter().map(|&start| trial(job, powers, from, start)).collect();
        // A full dispatch will cure the hair of violation that a long move leaves.
        let (cost, lenient) = (from.candidate.cost(), tuning::LENIENT * job.judge.steepness);
        let lambda = job.judge.ranking.lambda(cost);
        let ranking = Ranking::Weighted(if cost.violation() == 0.0 { lambda.min(lenient) } else { lambda });
        let present = powers.priced_costs(&from.candidate, &from.prices);
        let priced: Vec<_> = trials.iter().map(|trial| powers.priced_costs(trial, &from.prices)).collect();
        let change = |&step: &usize| {
            let gain = |trial: usize| ranking.merit(priced[trial][step]).gain_over(ranking.merit(present[step]));
            (0..priced.len()).map(|trial| (gain(trial), step, trial)).max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let changes = self.steps.iter().filter_map(change).filter(|change| change.0 > tuning::ROUND_GAIN);
        (trials, changes.sorted_by(|a, b| b.0.total_cmp(&a.0)).collect())
    }
}

/// The best setpoints from one of the starts, at the prices of stored energy.
fn trial(job: &Job, powers: &Continuous, from: &Dispatched, (side, bound): (Option<Side>, Option<usize>)) -> Candidate {
    let mut start = from.candidate.clone();
    for control in job.task.scheduled_controls() {
        if let (Rule::Inverter(inverter), Some(bound)) = (control.rule, bound) {
            let at_bound = |(step, &power_mw): (usize, &f64)| inverter.held_mvar(power_mw, control.bounds(step)[bound]);
            start.setpoints[control.number] =
                start.setpoints[control.number - 1].iter().enumerate().map(at_bound).collect();
        }
    }
    let ranking = Ranking::Weighted(job.judge.ranking.lambda(start.cost()));
    powers.at_prices(start, ranking, &from.prices, &vec![side; job.steps()])
}
