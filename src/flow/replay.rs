//! One day of a fixed schedule, under given factors on sun and load.

use std::borrow::Cow;

use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use super::{FlowModel, Solver};
use crate::network::InjectionKind;
use crate::problem::{
    Conditions, Element, Errors, Inverter, PvRule, Scenario, Schedule, Sessions, Setpoints, Sharing, Uncertainty,
    is_violated, sun_shares,
};

pub struct Replay<'a> {
    model: &'a FlowModel,
    scenario: &'a Scenario,
    schedule: &'a Schedule,
    pv_rule: PvRule,
    sun_shares: Vec<f64>,
    sharings: Vec<(&'a Sessions, usize, Sharing)>,
    /// Each load's index among the network's injections, and its node.
    loads: Vec<(usize, usize)>,
    /// The same for the generators of the network file.
    generators: Vec<(usize, usize)>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct DayFigures {
    pub loss_kwh: f64,
    pub mean_voltage_deviation_pu: f64,
    pub min_voltage_pu: f64,
    pub max_voltage_pu: f64,
    /// Steps that violate a limit of the network, or have no solution.
    pub violated_steps: usize,
}

pub struct ReplayedDay {
    /// Counted only where stays have errors.
    pub vehicles_short: usize,
    pub figures: DayFigures,
    pub steps: Vec<ReplayedStep>,
    /// The step and the element of each violated limit. Elements are numbered as in the table of limits.
    pub violations: Vec<(u32, u32)>,
}

/// NaN where the flow has no solution.
#[derive(Clone, Copy)]
pub struct ReplayedStep {
    pub loss_kw: f64,
    pub min_voltage_pu: f64,
    pub violated: bool,
}

impl<'a> Replay<'a> {
    pub fn new(model: &'a FlowModel, schedule: &'a Schedule, pv_rule: PvRule) -> Self {
        let (scenario, network) = (&*model.scenario, model.network());
        let of_kind = |kind: InjectionKind| {
            let injections = network.spec.injections.iter().enumerate().filter(|(_, own)| own.kind == kind);
            injections.filter_map(|(index, own)| Some((index, network.node_of(own.bus)?))).collect()
        };
        Self {
            sun_shares: sun_shares(scenario, schedule),
            sharings: schedule.sharings(scenario).collect(),
            model,
            scenario,
            schedule,
            pv_rule,
            loads: of_kind(InjectionKind::Load),
            generators: of_kind(InjectionKind::Generator),
        }
    }

    pub fn under_sun(&self, factor: f64) -> DayFigures {
        self.day(&self.schedule.setpoints, |_, _| factor, |_, _, _| ()).figures
    }

    /// A random day. `watch` is told the step, the number and the value of all that has a limit.
    pub fn sample(
        &self,
        settings: &Uncertainty,
        stream: Xoshiro256PlusPlus,
        watch: impl FnMut(usize, usize, f64),
    ) -> ReplayedDay {
        let mut errors = Errors::new(settings, stream, self.loads.len(), self.scenario.clock.step_hours());
        let (mut setpoints, mut short) = (Cow::Borrowed(&self.schedule.setpoints), 0);
        for (fleet, control, planned) in self.sharings.iter().filter(|_| settings.stay_error > 0.0) {
            let sharing =
                fleet.curtailed(planned, || errors.stay().map(|minutes| minutes / self.scenario.clock.step_minutes));
            setpoints.to_mut()[*control] = fleet.site_mw(&sharing);
            short += fleet.stays.len() - fleet.served(&sharing);
        }
        ReplayedDay {
            vehicles_short: short,
            ..self.day(&setpoints, |step, loads| errors.step(self.sun_shares[step], loads), watch)
        }
    }

    /// For each step in turn, `factors` may change those of the loads, and returns the sun's.
    pub fn day(
        &self,
        setpoints: &Setpoints,
        mut factors: impl FnMut(usize, &mut [f64]) -> f64,
        mut watch: impl FnMut(usize, usize, f64),
    ) -> ReplayedDay {
        let (clock, mut solver) = (&self.scenario.clock, Solver::new(self.model));
        let (mut conditions, mut loads) = (Conditions::default(), vec![1.0; self.loads.len()]);
        let (mut steps, mut violations, mut deviation_pu, mut highest_pu) = (Vec::new(), Vec::new(), 0.0, 0.0_f64);
        for (step, topology) in self.schedule.topologies.iter().enumerate() {
            let sun = factors(step, &mut loads);
            self.conditions(setpoints, step, sun, &loads, &mut conditions);
            let Some(solved) = solver.solve_under(step, topology, &conditions) else {
                steps.push(ReplayedStep { loss_kw: f64::NAN, min_voltage_pu: f64::NAN, violated: true });
                continue;
            };
            let (before, mut min_voltage_pu) = (violations.len(), f64::INFINITY);
            solved.monitored().for_each(|(element, value, range)| {
                if let Element::Node(_) = element {
                    (min_voltage_pu, highest_pu) = (min_voltage_pu.min(value), highest_pu.max(value));
                }
                let index = self.model.limits.index(element);
                watch(step, index, value);
                violations.extend(is_violated(value, range).then_some((step as u32, index as u32)));
            });
            deviation_pu += clock.relative_weight(step) * solved.deviation_pu();
            steps.push(ReplayedStep { loss_kw: solved.loss_kw(), min_voltage_pu, violated: violations.len() > before });
        }
        let loss_kwh = clock.energy(steps.iter().map(|step| step.loss_kw));
        let if_solved = |figure: f64| if loss_kwh.is_nan() { f64::NAN } else { figure };
        let figures = DayFigures {
            loss_kwh,
            mean_voltage_deviation_pu: if_solved(deviation_pu / steps.len() as f64),
            min_voltage_pu: if_solved(steps.iter().map(|step| step.min_voltage_pu).fold(f64::INFINITY, f64::min)),
            max_voltage_pu: if_solved(highest_pu),
            violated_steps: steps.iter().filter(|step| step.violated).count(),
        };
        ReplayedDay { vehicles_short: 0, figures, steps, violations }
    }

    fn conditions(&self, setpoints: &Setpoints, step: usize, sun: f64, factors: &[f64], conditions: &mut Conditions) {
        let scenario = self.scenario;
        conditions.reset(&self.model.demand[step]);
        let injections = &scenario.network.spec.injections;
        for (&(index, node), factor) in self.loads.iter().zip(factors) {
            conditions.draw(node, scenario.injection_mva(index, step) * (factor - 1.0), injections[index].model);
        }
        for &(index, node) in &self.generators {
            // One that is scheduled has its active power in a device. One that draws power follows no sun.
            let forecast = scenario.injection_mva(index, step);
            conditions.draw(node, forecast * if forecast.re < 0.0 { sun - 1.0 } else { 0.0 }, injections[index].model);
        }
        for (device, controls) in scenario.device_controls() {
            let planned = |own: usize| setpoints[controls.start + own][step];
            let [least_mw, most_mw] = if device.follows_sun() { device.bounds(0, step) } else { [0.0; 2] };
            // A generator that must run has its least power whatever the weather.
            let firm_mw = least_mw.min(planned(0));
            let first = match self.pv_rule {
                _ if !device.follows_sun() || least_mw > 0.0 && least_mw == most_mw => planned(0),
                PvRule::Scaled => Inverter::most_mw(device.inverter(), sun * planned(0)).max(firm_mw),
                PvRule::Capped => planned(0).min(sun * most_mw).max(firm_mw),
            };
            conditions.add(self.model.sites[controls.start], first);
            if let Some(inverter) = device.inverter() {
                // Active power comes first, so other sun can leave less room for the planned reactive power.
                let room = if first == planned(0) { f64::INFINITY } else { inverter.room_mvar(first) };
                conditions.add(self.model.sites[controls.start + 1], planned(1).clamp(-room, room));
            }
        }
    }
}

/// The 95 % interval of a chance, by Wilson's score (1927), which stays honest at a share of zero or one.
pub fn chance_interval(share: f64, count: usize) -> [f64; 2] {
    const Z: f64 = 1.959_963_984_540_054;
    let count = count as f64;
    let half = Z * (share * (1.0 - share) * count + Z * Z / 4.0).sqrt();
    [-half, half].map(|half| ((share * count + Z * Z / 2.0 + half) / (count + Z * Z)).clamp(0.0, 1.0))
}
