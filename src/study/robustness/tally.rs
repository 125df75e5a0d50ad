//! From sampled days to spreads and chances.

use rayon::prelude::*;

use super::{BranchRisk, BusRisk, MonteCarlo, StepRisk};
use crate::flow::{Backend, DayFigures, FlowModel, SampledDays, Violation, chance_interval};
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
    /// The days of the latest group that have been counted, and the end of that group.
    counted: (u32, usize),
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

    pub fn add(&mut self, group: SampledDays) {
        self.days.extend(group.figures);
        self.vehicles_short.extend(group.vehicles_short.iter().map(|&count| count as f64));
        for (tally, days) in self.steps.iter_mut().zip(group.steps.chunks(group.days.len())) {
            tally.loss_kw.extend(days.iter().map(|day| day.loss_kw));
            tally.min_voltage_pu.extend(days.iter().map(|day| day.min_voltage_pu));
            tally.violations += days.iter().filter(|day| day.violated).count();
        }
        for Violation { step, element, days } in group.violations {
            let tally = &mut self.elements[element as usize];
            tally.by_step.resize(self.steps.len(), 0);
            tally.by_step[step as usize] += days.count_ones();
            let counted = if tally.counted.1 == group.days.end { tally.counted.0 } else { 0 };
            tally.days += (days & !counted).count_ones() as usize;
            tally.counted = (days | counted, group.days.end);
        }
    }

    pub fn finish(self, has_stay_errors: bool, (backend, device): (Backend, String)) -> MonteCarlo {
        let Self { scenario, vehicles_short, days, steps, elements } = self;
        let (network, samples) = (&scenario.network, days.len());
        let chance = |count: usize| count as f64 / samples as f64;
        let by_step = |tally: &ElementTally| {
            (0..scenario.steps()).map(|step| tally.by_step.get(step).map_or(0.0, |&n| chance(n as usize))).collect()
        };
        let figures: [fn(&DayFigures) -> f64; 4] = [
            |day| day.loss_kwh,
            |day| day.mean_voltage_deviation_pu,
            |day| day.min_voltage_pu,
            |day| day.max_voltage_pu,
        ];
        let spreads: Vec<Spread> = figures.par_iter().map(|of| Spread::of(days.iter().map(of))).collect();
        let violation_chance = chance(days.iter().filter(|day| day.violated_steps > 0).count());
        MonteCarlo {
            backend,
            device,
            samples,
            violation_chance,
            violation_chance_interval: chance_interval(violation_chance, samples),
            vehicles_short: has_stay_errors.then(|| Spread::of(vehicles_short)),
            no_solution_chance: chance(days.iter().filter(|day| day.loss_kwh.is_nan()).count()),
            loss_kwh: spreads[0],
            mean_voltage_deviation_pu: spreads[1],
            min_voltage_pu: spreads[2],
            max_voltage_pu: spreads[3],
            steps: (steps.into_par_iter())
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
