//! Steps whose cost is not convex, as under a negative price. A quadratic programme finds only the optimum on its own side.
//!
//! Where export earns more than import costs, a step's cost is the lesser of two lines, one for each side of zero import.
//! Where the import's price is negative the loss earns money, and reactive power raises it on either side of its range.
//! Here each such step is dispatched from every side, at the prices of stored energy. A full dispatch then confirms the
//! changes of side that look better.

use super::continuous::Continuous;
use super::{Dispatched, Prices};
use crate::problem::{Cost, Ranking};
use crate::refine::candidate::Candidate;
use crate::refine::exact::ExactEvaluator;
use crate::refine::tuning;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Export,
    Import,
}

/// Where a trial dispatch starts.
#[derive(Debug, Clone, Copy)]
struct Start {
    /// Without it, each step keeps its present side.
    side: Option<Side>,
    /// The bound at which every reactive power starts: 0 for the least, and 1 for the most. Without it they stay.
    reactive_bound: Option<usize>,
}

/// The steps that are not convex, and the starts that they need.
pub struct Sides {
    steps: Vec<usize>,
    starts: Vec<Start>,
}

impl Sides {
    pub fn new(exact: &ExactEvaluator) -> Self {
        let (scenario, terms) = (exact.task.scenario(), &exact.task.objective.terms);
        let has_inverter =
            scenario.active_devices().any(|own| own.inverter().is_some() && own.is_scheduled(exact.task.config.case));
        let pays_for_loss = |step: usize| has_inverter && terms[step].per_import_kw.iter().any(|&price| price < 0.0);
        let has_two_sides = |step: usize| {
            let reach_kw =
                |bound: usize| 1e3 * scenario.active_devices().map(|own| own.bounds(0, step)[bound]).sum::<f64>();
            let [exported, imported] = terms[step].per_import_kw;
            // The loss only adds to the import, and never as much as the devices' whole range.
            let is_near_zero = |[least_kw, most_kw]: [f64; 2]| least_kw < 0.0 && 2.0 * most_kw - least_kw > 0.0;
            imported < exported
                && is_near_zero([1, 0].map(|bound| 1e3 * exact.task.model.demand[step].total_mw() - reach_kw(bound)))
        };
        let steps: Vec<usize> = (0..terms.len()).filter(|&step| has_two_sides(step) || pays_for_loss(step)).collect();
        let sides = match steps.iter().any(|&step| has_two_sides(step)) {
            true => vec![Some(Side::Export), Some(Side::Import)],
            false => vec![None],
        };
        let bounds = if steps.iter().any(|&step| pays_for_loss(step)) { vec![Some(0), Some(1)] } else { vec![None] };
        let starts =
            sides.iter().flat_map(|&side| bounds.iter().map(move |&reactive_bound| Start { side, reactive_bound }));
        Self { steps, starts: starts.collect() }
    }

    /// `best`, or a better dispatch that stands on another side in some steps.
    pub fn cross(&self, exact: &ExactEvaluator, powers: &Continuous, mut best: Dispatched) -> Dispatched {
        let Self { steps, starts } = self;
        for _ in (0..tuning::SIDE_ROUNDS).take_while(|_| !steps.is_empty() && exact.meter.may_go_on()) {
            let ranking = Ranking::Weighted(exact.ranking.lambda(best.candidate.cost()));
            let trial = |start: &Start| start.dispatched(exact, powers, &best.candidate, ranking, &best.prices);
            let trials: Vec<Candidate> = starts.iter().map(trial).collect();
            let changes = promising(exact, powers, &best, &trials, steps);
            let confirmed = |count: usize| {
                let (mut schedule, mut sides) = (best.candidate.clone().into_schedule(), vec![None; exact.steps()]);
                for &(_, step, trial) in &changes[..count] {
                    schedule.setpoints.take_steps(&trials[trial].setpoints, step..step + 1);
                    sides[step] = starts[trial].side;
                }
                powers.run_on(&exact.repaired(schedule), &sides)
            };
            // Changes compete for stored energy, so if all together gain nothing, the better half is tried, and so on.
            let counts =
                std::iter::successors(Some(changes.len()), |count| Some(count / 2)).take_while(|&count| count > 0);
            let merit = |found: &Dispatched| exact.ranking.merit(found.candidate.cost());
            let better = counts.map(confirmed).find(|new| merit(new).gain_over(merit(&best)) > tuning::ROUND_GAIN);
            let Some(better) = better else { break };
            best = better;
        }
        best
    }

    /// [`Continuous::at_prices`], with each step on its best side.
    pub fn at_prices(
        &self,
        exact: &ExactEvaluator,
        powers: &Continuous,
        from: &Candidate,
        ranking: Ranking,
        prices: &Prices,
    ) -> Candidate {
        let Self { steps, starts } = self;
        let mut best = powers.at_prices(from.clone(), ranking, prices, &[]);
        for start in starts.iter().filter(|_| !steps.is_empty()) {
            let trial = start.dispatched(exact, powers, from, ranking, prices);
            let [own, other] = [&best, &trial].map(|candidate| powers.priced_costs(candidate, prices));
            for &step in steps.iter().filter(|&&step| ranking.merit(other[step]) < ranking.merit(own[step])) {
                // A fleet's power is taken too, since its step is priced. Whoever keeps these setpoints repairs them.
                best.setpoints.iter_mut().zip(trial.setpoints.iter()).for_each(|(own, other)| own[step] = other[step]);
                best.costs[step] = trial.costs[step];
            }
        }
        best
    }
}

impl Start {
    /// The best setpoints from here, at the `prices` of stored energy.
    fn dispatched(
        self,
        exact: &ExactEvaluator,
        powers: &Continuous,
        held: &Candidate,
        ranking: Ranking,
        prices: &Prices,
    ) -> Candidate {
        let mut from = held.clone();
        if let Some(bound) = self.reactive_bound {
            let scheduled =
                exact.task.scenario().device_controls().filter(|(own, _)| own.is_scheduled(exact.task.config.case));
            for (device, controls) in scheduled {
                let Some(inverter) = device.inverter() else { continue };
                let held =
                    |(step, &power_mw): (usize, &f64)| inverter.held_mvar(power_mw, device.bounds(1, step)[bound]);
                from.setpoints[controls.start + 1] =
                    from.setpoints[controls.start].iter().enumerate().map(held).collect();
            }
        }
        powers.at_prices(from, ranking, prices, &vec![self.side; exact.steps()])
    }
}

/// For each step that one of `trials` would improve: the gain, the step and that trial. The largest gain comes first.
fn promising(
    exact: &ExactEvaluator,
    powers: &Continuous,
    held: &Dispatched,
    trials: &[Candidate],
    steps: &[usize],
) -> Vec<(f64, usize, usize)> {
    let ranking = lenient(exact, held.candidate.cost());
    let own = powers.priced_costs(&held.candidate, &held.prices);
    let priced: Vec<_> = trials.iter().map(|trial| powers.priced_costs(trial, &held.prices)).collect();
    let change = |&step: &usize| {
        let gain = |trial: usize| (ranking.merit(priced[trial][step]).gain_over(ranking.merit(own[step])), step, trial);
        (0..trials.len()).map(gain).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut changes: Vec<_> = steps.iter().filter_map(change).filter(|change| change.0 > tuning::ROUND_GAIN).collect();
    changes.sort_by(|a, b| b.0.total_cmp(&a.0));
    changes
}

/// How trials rank beside a schedule of this `cost`. A full dispatch will cure the hair of violation that a long move leaves.
fn lenient(exact: &ExactEvaluator, cost: Cost) -> Ranking {
    let lambda = exact.ranking.lambda(cost);
    Ranking::Weighted(if cost.violation() == 0.0 { lambda.min(tuning::LENIENT * exact.steepness) } else { lambda })
}
