//! From sampled days to spreads and chances.

use super::{BranchRisk, BusRisk, MonteCarlo, StepRisk};
use crate::flow::{DayFigures, FlowModel, ReplayedDay, chance_interval};
use crate::problem::Scenario;
use crate::study::statistics::Spread;

pub struct Tally<'a> {
    scenario: &'a Scenario,
    days: Vec<DayFigures>,
    vehicles_short: Vec<f64>,
    steps: Vec<StepTally>,
    /// As in the table of limits: nodes, then rated branches, and last the import.
    elements: Vec<ElementTally>,
}

#[derive(Clone, Default)]
struct StepTally {
    loss_kw: Vec<f64>,
    min_voltage_pu: Vec<f64>,
    violations: usize,
}

#[derive(Clone, Default)]
struct ElementTally {
    days: usize,
    /// The last day that was counted, from 1.
    last_day: usize,
    /// Empty until its first violation.
    by_step: Vec<u32>,
}

impl<'a> Tally<'a> {
    pub fn new(model: &'a FlowModel) -> Self {
        let scenario = &*model.scenario;
        let elements = vec![ElementTally::default(); model.limits.elements().count()];
        Self {
            scenario,
            days: Vec::new(),
            vehicles_short: Vec::new(),
            steps: vec![StepTally::default(); scenario.steps()],
            elements,
        }
    }

    pub fn add(&mut self, day: ReplayedDay) {
        self.days.push(day.figures);
        self.vehicles_short.push(day.vehicles_short as f64);
        for (tally, step) in self.steps.iter_mut().zip(day.steps) {
            tally.loss_kw.push(step.loss_kw);
            tally.min_voltage_pu.push(step.min_voltage_pu);
            tally.violations += usize::from(step.violated);
        }
        for (step, element) in day.violations {
            let tally = &mut self.elements[element as usize];
            tally.by_step.resize(self.steps.len(), 0);
            tally.by_step[step as usize] += 1;
            tally.days += usize::from(tally.last_day != self.days.len());
            tally.last_day = self.days.len();
        }
    }

    pub fn finish(self, has_stay_errors: bool) -> MonteCarlo {
        let Self { scenario, vehicles_short, days, steps, elements } = self;
        let (network, samples) = (&scenario.network, days.len());
        let chance = |count: usize| count as f64 / samples as f64;
        let by_step = |tally: &ElementTally| {
            (0..scenario.steps()).map(|step| tally.by_step.get(step).map_or(0.0, |&n| chance(n as usize))).collect()
        };
        let spread = |of: fn(&DayFigures) -> f64| Spread::of(days.iter().map(of));
        let violation_chance = chance(days.iter().filter(|day| day.violated_steps > 0).count());
        MonteCarlo {
            samples,
            violation_chance,
            violation_chance_interval: chance_interval(violation_chance, samples),
            vehicles_short: has_stay_errors.then(|| Spread::of(vehicles_short)),
            no_solution_chance: chance(days.iter().filter(|day| day.loss_kwh.is_nan()).count()),
            loss_kwh: spread(|day| day.loss_kwh),
            mean_voltage_deviation_pu: spread(|day| day.mean_voltage_deviation_pu),
            min_voltage_pu: spread(|day| day.min_voltage_pu),
            max_voltage_pu: spread(|day| day.max_voltage_pu),
            steps: (steps.into_iter())
                .map(|step| StepRisk {
                    violation_chance: chance(step.violations),
                    loss_kw: Spread::of(step.loss_kw),
                    min_voltage_pu: Spread::of(step.min_voltage_pu),
                })
                .collect(),
            buses: (network.spec.buses.iter())
                .filter_map(|bus| {
                    let tally = &elements[network.node_of(bus.id)?];
                    Some(BusRisk { bus: bus.id, violation_chance: chance(tally.days), by_step: by_step(tally) })
                })
                .collect(),
            branches: (network.ratings.all.iter().zip(&elements[network.nodes.len()..]))
                .filter(|(_, tally)| tally.days > 0)
                .map(|(branch, tally)| BranchRisk {
                    element: branch.id.to_string(),
                    name: network.names().of_branch(branch.id).map(String::from),
                    violation_chance: chance(tally.days),
                    by_step: by_step(tally),
                })
                .collect(),
            days,
        }
    }
}
