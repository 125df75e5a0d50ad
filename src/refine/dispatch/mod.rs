//! The best setpoints of all devices on given topologies: [`continuous`] powers and whole [`positions`] in turn.

mod column;
mod continuous;
mod duals;
mod model;
mod positions;
mod program;
mod riccati;
mod sessions;
mod sides;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use self::continuous::Continuous;
use self::positions::Group;
use self::sides::Sides;
use super::candidate::Candidate;
use super::job::Job;
use super::tuning;
use crate::flow::Stop;
use crate::problem::{Cost, Ranking, Schedule, Setpoints};

/// By control, then by step: what one more unit there adds to the merit of the rest of the schedule. The unit is SOC
/// gained for a store, and a MW delivered for sessions. It is zero for other controls.
pub type Prices = Vec<Vec<f64>>;

/// A candidate with its best setpoints, the prices that go with them, and the work that it took.
pub struct Dispatched {
    pub candidate: Candidate,
    pub prices: Prices,
    pub work: u64,
}

pub struct Dispatch<'a> {
    job: &'a Job<'a>,
    pub powers: Continuous<'a>,
    sides: Sides,
}

impl<'a> Dispatch<'a> {
    /// `None` where there is no setpoint to choose.
    pub fn new(job: &'a Job<'a>) -> Option<Self> {
        let powers = Continuous::new(job);
        (powers.columns.len() + job.reference.stepped.len() > 0).then(|| Self { job, powers, sides: Sides::new(job) })
    }

    /// Better setpoints that keep every rule, or the same.
    pub fn run(&self, from: &Candidate) -> Dispatched {
        let (Job { judge, meter, reference, .. }, start) = (self.job, self.job.meter.work());
        let mut best = self.sides.cross(self.job, &self.powers, self.powers.run(from, &[]));
        let groups = self.groups(tuning::QUICK_WORK, self.powers.columns.len(), usize::MAX);
        for _ in (0..tuning::MAX_ROUNDS).take_while(|&round| !groups.is_empty() && meter.affords(round)) {
            let before = judge.unpriced(&best.candidate);
            for group in groups.iter().take_while(|_| meter.may_go_on()) {
                let Some(setpoints) = self.reposition(group, &best.candidate, Some(&best.prices)) else { continue };
                let moved = reference.repaired(Schedule { topologies: from.topologies.clone(), setpoints });
                let new = self.powers.run(&moved, &[]);
                if judge.unpriced(&new.candidate) <= judge.unpriced(&best.candidate) {
                    best = new;
                }
            }
            let is_exact = self.powers.columns.is_empty() && groups[0].window == usize::MAX;
            if is_exact || judge.unpriced(&best.candidate).gain_over(before) < tuning::ROUND_GAIN {
                break;
            }
        }
        Dispatched { work: meter.work() - start, ..best }
    }

    /// The best setpoints if stores and sessions could buy and sell energy at `prices`, which frees each step from the
    /// others. They keep no rule on energy.
    pub fn at_prices(&self, mut from: Candidate, ranking: Ranking, prices: &Prices) -> Candidate {
        for group in self.groups(tuning::QUICK_WORK / 4, 0, tuning::NEARBY_OPTIONS) {
            from.setpoints = self.reposition(&group, &from, None).unwrap_or(from.setpoints);
            from = self.job.reference.candidate(from.topologies, from.setpoints);
        }
        let candidate = self.powers.at_prices(from, ranking, prices, &[]);
        self.sides.at_prices(self.job, &self.powers, Dispatched { candidate, prices: prices.clone(), work: 0 })
    }

    /// Groups of at `most` so many options, which take about `work` to try if so many `columns` get new powers in each.
    fn groups(&self, work: usize, columns: usize, most: usize) -> Vec<Group<'a>> {
        let (nodes, steps) = (self.job.network().nodes.len(), self.job.steps());
        let flows = if columns == 0 { 1 } else { 3 * columns + 20 };
        Group::all(&self.job.reference.stepped, most.min(work / (12 * nodes * steps * flows)), steps)
    }

    /// `from` with the best positions of a group, if those differ. With `prices`, each option gets powers of its own.
    fn reposition(&self, group: &Group, from: &Candidate, prices: Option<&Prices>) -> Option<Setpoints> {
        let (Job { task, judge, reference, .. }, has_powers) = (self.job, !self.powers.columns.is_empty());
        let lambda = judge.ranking.lambda(from.cost());
        let mut options: Vec<_> = (0..group.options()).map(|option| group.setpoints(&from.setpoints, option)).collect();
        // The programme below counts the moves of the way that it takes, so these costs leave them out.
        let costs: Vec<Vec<Cost>> = if let Some(prices) = prices.filter(|_| has_powers) {
            let fit = |setpoints: &mut Setpoints| {
                let moved = Candidate { setpoints: std::mem::take(setpoints), ..from.clone() };
                let fitted = self.powers.at_prices(moved, Ranking::Weighted(lambda), prices, &[]);
                let costs = self.powers.priced_costs(&fitted, prices).into_iter().enumerate();
                *setpoints = fitted.setpoints;
                costs.map(|(step, cost)| cost.plus(-reference.moves_cost(setpoints, step))).collect()
            };
            let by_option: Vec<Vec<Cost>> = options.par_iter_mut().map(fit).collect();
            (0..self.job.steps()).map(|step| by_option.iter().map(|costs| costs[step]).collect()).collect()
        } else {
            let (steps, options) = (from.topologies.par_iter().enumerate(), &options);
            let given = |step: usize| move |option: usize| (step, move |control: usize| options[option][control][step]);
            steps.map(|(step, open)| reference.costs_under(Stop::ROUGH, open, options.len(), given(step))).collect()
        };
        let under = |lambda: f64| {
            let value = |&cost: &Cost| match cost {
                Cost::Solved { objective, violation: 0.0 } => objective,
                Cost::Solved { objective, violation } => objective + lambda * violation,
                Cost::NoSolution { .. } => f64::INFINITY,
            };
            let values: Vec<Vec<f64>> = costs.iter().map(|costs| costs.iter().map(value).collect()).collect();
            group.cheapest(&from.setpoints, &values, task.objective.per_move.max(tuning::NEGLIGIBLE_GAIN))
        };
        let chosen = match judge.ranking {
            Ranking::FeasibleFirst(_) if !has_powers => under(f64::INFINITY).or_else(|| under(lambda)),
            // Powers can still cure a hair of violation.
            Ranking::FeasibleFirst(_) if from.cost().violation() == 0.0 => {
                under(tuning::CURABLE_LAMBDA * judge.steepness)
            }
            _ => under(lambda),
        }?;
        let mut setpoints = from.setpoints.clone();
        (0..).zip(chosen).for_each(|(step, option)| setpoints.take_steps(&options[option], step..step + 1));
        group.devices.iter().any(|&(control, _)| setpoints[control] != from.setpoints[control]).then_some(setpoints)
    }
}
