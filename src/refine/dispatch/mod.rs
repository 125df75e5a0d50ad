//! The best setpoints of all devices on given topologies: [`continuous`] powers and whole [`positions`] in turn.

mod column;
mod continuous;
mod model;
mod positions;
mod program;
mod riccati;
mod sides;
#[cfg(test)]
mod tests;
mod vehicles;

use rayon::prelude::*;

use self::continuous::Continuous;
use self::positions::Group;
use self::sides::Sides;
use super::candidate::Candidate;
use super::exact::ExactEvaluator;
use super::tuning;
use crate::problem::{Cost, Ranking, Schedule, Setpoints};

/// By control, then by step: what one more unit there adds to the merit of the rest of the schedule. The unit is SOC
/// gained for a store, and a MW delivered for a fleet. It is zero for other controls.
pub type Prices = Vec<Vec<f64>>;

/// A candidate with its best setpoints, the prices that go with them, and the work that it took.
pub struct Dispatched {
    pub candidate: Candidate,
    pub prices: Prices,
    pub work: u64,
}

pub struct Dispatch<'a> {
    exact: &'a ExactEvaluator<'a>,
    powers: Continuous<'a>,
    sides: Sides,
}

impl<'a> Dispatch<'a> {
    /// `None` where there is no setpoint to choose.
    pub fn new(exact: &'a ExactEvaluator<'a>) -> Option<Self> {
        Some(Self { exact, powers: Continuous::new(exact), sides: Sides::new(exact) })
            .filter(|new| new.powers.columns() + exact.stepped.len() > 0)
    }

    /// Better setpoints that keep every rule, or the same.
    pub fn run(&self, from: &Candidate) -> Dispatched {
        let (exact, start, mut best) = (self.exact, self.exact.meter.work(), self.powers.run(from));
        best = self.sides.cross(exact, &self.powers, best);
        let groups = self.groups(tuning::POSITION_WORK, self.powers.columns());
        for _ in (0..tuning::POSITION_ROUNDS).take_while(|_| !groups.is_empty()) {
            let before = exact.ranking.merit(best.candidate.cost());
            for group in groups.iter().take_while(|_| exact.meter.may_go_on()) {
                let Some(setpoints) = self.reposition(group, &best.candidate, Some(&best.prices)) else { continue };
                let new = self.powers.run(&exact.repaired(Schedule { topologies: from.topologies.clone(), setpoints }));
                if exact.ranking.merit(new.candidate.cost()) <= exact.ranking.merit(best.candidate.cost()) {
                    best = new;
                }
            }
            let is_exact = self.powers.columns() == 0 && groups[0].window == usize::MAX;
            if is_exact || exact.ranking.merit(best.candidate.cost()).gain_over(before) < tuning::ROUND_GAIN {
                break;
            }
        }
        Dispatched { work: exact.meter.work() - start, ..best }
    }

    /// The best setpoints if stores and fleets could buy and sell energy at `prices`, which frees each step from the
    /// others. They keep no rule on energy.
    pub fn freely(&self, mut from: Candidate, ranking: Ranking, prices: &Prices) -> Candidate {
        if !self.exact.stepped.is_empty() {
            from = self.exact.candidate(from.topologies, from.setpoints);
        }
        for group in self.groups(tuning::POSITION_WORK / 4, 0) {
            if let Some(setpoints) = self.reposition(&group, &from, None) {
                from = self.exact.candidate(from.topologies, setpoints);
            }
        }
        self.sides.at_prices(self.exact, &self.powers, &from, ranking, prices)
    }

    /// Each step's cost, with the energy that it stores or spends at `prices`.
    pub fn priced_costs(&self, candidate: &Candidate, prices: &Prices) -> Vec<Cost> {
        self.powers.priced_costs(candidate, prices)
    }

    pub fn unsolved_programmes(&self) -> usize {
        self.powers.unsolved_programmes()
    }

    /// Groups whose options take about `work` to try, if so many `columns` get new powers in each.
    fn groups(&self, work: usize, columns: usize) -> Vec<Group<'a>> {
        if self.exact.stepped.is_empty() {
            return Vec::new();
        }
        let (nodes, steps) = (self.exact.network().nodes.len(), self.exact.steps());
        let flows = if columns == 0 { 1 } else { 3 * columns + 20 };
        Group::all(&self.exact.stepped, work / (12 * nodes * steps * flows), steps)
    }

    /// `from` with the best positions of a group, if those differ. With `prices`, each option gets powers of its own.
    fn reposition(&self, group: &Group, from: &Candidate, prices: Option<&Prices>) -> Option<Setpoints> {
        let (exact, prices) = (self.exact, prices.filter(|_| self.powers.columns() > 0));
        let lambda = exact.ranking.lambda(from.cost());
        let option = |option: usize| {
            let setpoints = group.setpoints(&from.setpoints, option);
            match prices {
                Some(prices) => {
                    let from = &Candidate { setpoints, ..from.clone() };
                    let own = self.sides.at_prices(exact, &self.powers, from, Ranking::Weighted(lambda), prices);
                    (self.priced_costs(&own, prices), own.setpoints)
                }
                None => (exact.candidate(from.topologies.clone(), setpoints.clone()).costs, setpoints),
            }
        };
        // The programme below counts the moves of the way that it takes.
        let without_moves = |(costs, setpoints): (Vec<Cost>, Setpoints)| {
            let unmoved = |(step, cost): (usize, Cost)| cost.plus(-exact.moves_cost(&setpoints, step));
            (costs.into_iter().enumerate().map(unmoved).collect(), setpoints)
        };
        let options: Vec<(Vec<Cost>, Setpoints)> =
            (0..group.options()).into_par_iter().map(option).map(without_moves).collect();
        let under = |lambda: f64| {
            let value = |&cost: &Cost| match cost {
                Cost::Solved { objective, violation: 0.0 } => objective,
                Cost::Solved { objective, violation } => objective + lambda * violation,
                Cost::NoSolution { .. } => f64::INFINITY,
            };
            let values: Vec<Vec<f64>> = options.iter().map(|(costs, _)| costs.iter().map(value).collect()).collect();
            group.cheapest(&from.setpoints, &values, exact.task.objective.per_move.max(tuning::NEGLIGIBLE_GAIN))
        };
        let chosen = match exact.ranking {
            Ranking::FeasibleFirst(_) if self.powers.columns() == 0 => under(f64::INFINITY).or_else(|| under(lambda)),
            // Powers can still cure a hair of violation.
            Ranking::FeasibleFirst(_) if from.cost().violation() == 0.0 => {
                under(tuning::CURABLE_LAMBDA * exact.steepness)
            }
            _ => under(lambda),
        }?;
        let mut setpoints = from.setpoints.clone();
        chosen
            .into_iter()
            .enumerate()
            .for_each(|(step, option)| setpoints.take_steps(&options[option].1, step..step + 1));
        group.devices.iter().any(|&(control, _)| setpoints[control] != from.setpoints[control]).then_some(setpoints)
    }
}
