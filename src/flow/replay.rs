//! A fixed schedule under given factors on sun and load, solved by the f64 reference.

use itertools::Itertools;
use serde::Serialize;

use super::discrepancy::{MAX_LOSS_SHARE, MAX_VOLTAGE_PU, SMALLEST_LOSS_KW};
use super::{FlowModel, Monitored, Solved, Solver};
use crate::network::{Complex, InjectionKind, LoadModel};
use crate::problem::{Clock, Conditions, Element, Inverter, PvRule, Quantity, Schedule, Site, is_violated, within};

#[derive(Debug)]
pub struct Replay<'a> {
    pub(super) model: &'a FlowModel,
    pub(super) schedule: &'a Schedule,
    pv_rule: PvRule,
    pub(super) loads: Vec<Uncertain>,
    /// Those of the network file.
    pub(super) generators: Vec<Uncertain>,
}

/// One of the network's injections, which may differ from its forecast.
#[derive(Debug, Clone, Copy)]
pub(super) struct Uncertain {
    pub injection: usize,
    pub node: usize,
    pub model: LoadModel,
    is_generator: bool,
}

impl Uncertain {
    /// The demand on which its factor acts. A generator that is scheduled has its active power in a device, and one that
    /// draws power follows no sun.
    #[inline]
    pub fn forecast_mva(&self, model: &FlowModel, step: usize) -> Complex {
        let demand_mva = model.scenario.injection_mva(self.injection, step);
        if self.is_generator && demand_mva.re >= 0.0 { Complex::ZERO } else { demand_mva }
    }
}

/// A scheduled device in one step, whose power follows the sun.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plant {
    /// Of its active power. The next is that of its reactive power, if it has an inverter.
    pub control: usize,
    pub inverter: Option<Inverter>,
    planned_mw: f64,
    planned_mvar: f64,
    /// It delivers this times the sun's factor, within `range_mw`.
    per_sun_mw: f64,
    range_mw: [f64; 2],
}

impl Plant {
    /// What it delivers beyond its plan, under this factor on the sun.
    #[inline(always)]
    pub fn change_mw(&self, sun: f64) -> f64 {
        within(sun * self.per_sun_mw, self.range_mw[0], self.range_mw[1]) - self.planned_mw
    }

    /// Active power comes first, so other sun can leave less room for the planned reactive power.
    #[inline(always)]
    pub fn change_mvar(&self, sun: f64) -> f64 {
        let change_mw = self.change_mw(sun);
        let inverter = self.inverter.filter(|_| change_mw != 0.0);
        let room = inverter.map_or(f64::INFINITY, |inverter| inverter.room_mvar(self.planned_mw + change_mw));
        within(self.planned_mvar, -room, room) - self.planned_mvar
    }
}

/// The figures are NaN where the flow has no solution.
#[derive(Debug, Clone, Copy)]
pub struct ReplayedStep {
    pub loss_kw: f64,
    pub deviation_pu: f64,
    pub min_voltage_pu: f64,
    pub max_voltage_pu: f64,
    /// Whether it violates a limit of the network, or has no solution.
    pub violated: bool,
}

impl ReplayedStep {
    pub(super) const NO_SOLUTION: Self = Self {
        loss_kw: f64::NAN,
        deviation_pu: f64::NAN,
        min_voltage_pu: f64::NAN,
        max_voltage_pu: f64::NAN,
        violated: true,
    };

    /// `watch` is told the index and the value of all that has a limit, and whether it violates that. The value is
    /// the mean of its phases, and any of them can violate.
    pub(super) fn new(solved: Option<Solved>, mut watch: impl FnMut(usize, f64, bool)) -> Self {
        let Some(solved) = solved else { return Self::NO_SOLUTION };
        let (mut min_voltage_pu, mut max_voltage_pu, mut violated) = (f64::INFINITY, 0.0_f64, false);
        let phases = solved.monitored().map(|Monitored { element, value, range, .. }| {
            if let Element::Node(_) = element {
                (min_voltage_pu, max_voltage_pu) = (min_voltage_pu.min(value), max_voltage_pu.max(value));
            }
            (element, value, 1.0, is_violated(value, range))
        });
        let elements =
            phases.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1, a.2 + b.2, a.3 || b.3)) } else { Err((a, b)) });
        elements.for_each(|(element, sum, phases, is_outside)| {
            violated |= is_outside;
            watch(solved.model.limits.index(element), sum / phases, is_outside);
        });
        Self {
            loss_kw: solved.loss_kw(),
            deviation_pu: solved.deviation_pu(),
            min_voltage_pu,
            max_voltage_pu,
            violated,
        }
    }

    /// Whether it is as near to the reference's figures as the f32 kernels promise.
    pub(super) fn agrees_with(&self, truth: &Self) -> bool {
        let is_near = |of: fn(&Self) -> f64, most: f64| (of(self) - of(truth)).abs() <= most;
        let has_figures = is_near(|step| step.loss_kw, MAX_LOSS_SHARE * truth.loss_kw.abs().max(SMALLEST_LOSS_KW))
            && is_near(|step| step.deviation_pu, MAX_VOLTAGE_PU)
            && is_near(|step| step.min_voltage_pu, MAX_VOLTAGE_PU)
            && is_near(|step| step.max_voltage_pu, MAX_VOLTAGE_PU);
        self.violated == truth.violated && (has_figures || self.loss_kw.is_nan() && truth.loss_kw.is_nan())
    }
}

/// The figures are NaN if a step has no solution.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct DayFigures {
    pub loss_kwh: f64,
    pub mean_voltage_deviation_pu: f64,
    pub min_voltage_pu: f64,
    pub max_voltage_pu: f64,
    /// Steps that violate a limit of the network, or have no solution.
    pub violated_steps: usize,
}

impl DayFigures {
    pub(super) fn new<'a>(clock: &Clock, steps: impl Iterator<Item = &'a ReplayedStep> + Clone) -> Self {
        let loss_kwh = clock.energy(steps.clone().map(|step| step.loss_kw));
        let if_solved = |figure: f64| if loss_kwh.is_nan() { f64::NAN } else { figure };
        Self {
            loss_kwh,
            mean_voltage_deviation_pu: clock.mean(steps.clone().map(|step| step.deviation_pu)),
            min_voltage_pu: if_solved(steps.clone().map(|step| step.min_voltage_pu).fold(f64::INFINITY, f64::min)),
            max_voltage_pu: if_solved(steps.clone().map(|step| step.max_voltage_pu).fold(0.0, f64::max)),
            violated_steps: steps.filter(|step| step.violated).count(),
        }
    }
}

impl<'a> Replay<'a> {
    /// Every device of the model must have its place.
    pub fn new(model: &'a FlowModel, schedule: &'a Schedule, pv_rule: PvRule) -> Self {
        let network = model.network();
        let of_kind = |kind: InjectionKind| {
            let injections = network.spec.injections.iter().enumerate().filter(|(_, own)| own.kind == kind);
            let is_generator = kind == InjectionKind::Generator;
            let uncertain = injections.filter_map(|(injection, own)| {
                Some(Uncertain { injection, node: network.node_of(own.bus)?, model: own.model, is_generator })
            });
            uncertain.collect()
        };
        let (loads, generators) = (of_kind(InjectionKind::Load), of_kind(InjectionKind::Generator));
        Self { model, schedule, pv_rule, loads, generators }
    }

    /// The whole schedule under one factor on the sun, with the loads as forecast.
    pub fn under_sun(&self, factor: f64) -> DayFigures {
        DayFigures::new(&self.model.scenario.clock, self.steps_under_sun(factor, |_, _, _| ()).iter())
    }

    /// `watch` is told the step, the index and the value of all that has a limit.
    pub(super) fn steps_under_sun(&self, factor: f64, mut watch: impl FnMut(usize, usize, f64)) -> Vec<ReplayedStep> {
        let (mut solver, mut conditions) = (Solver::new(self.model), Conditions::default());
        let replayed = |step: usize| {
            self.plan(step, &mut conditions);
            self.add_sun(step, factor, &mut conditions);
            let solved = solver.solve_under(step, &self.schedule.topologies[step], &conditions);
            ReplayedStep::new(solved, |element, value, _| watch(step, element, value))
        };
        (0..self.model.steps()).map(replayed).collect()
    }

    /// Makes `conditions` those of the forecast, with every device as scheduled.
    pub(super) fn plan(&self, step: usize, conditions: &mut Conditions) {
        self.model.fill_conditions(step, |control| self.schedule.setpoints[control][step], conditions);
    }

    /// Adds what a factor on the sun changes.
    pub(super) fn add_sun(&self, step: usize, sun: f64, conditions: &mut Conditions) {
        for generator in &self.generators {
            conditions.draw(
                generator.injection,
                generator.node,
                generator.forecast_mva(self.model, step) * (sun - 1.0),
                generator.model,
            );
        }
        for plant in self.plants(step) {
            let site = self.model.sites[plant.control];
            conditions.add(site, plant.change_mw(sun));
            conditions.add(Site { quantity: Quantity::Reactive, ..site }, plant.change_mvar(sun));
        }
    }

    /// The plants whose power in `step` depends on the sun.
    pub(super) fn plants(&self, step: usize) -> impl Iterator<Item = Plant> {
        let plants = self.model.scenario.device_controls().filter(|(device, _)| device.follows_sun());
        plants.filter_map(move |(device, controls)| {
            let planned = |own: usize| self.schedule.setpoints[controls.start + own][step];
            let ([least_mw, most_mw], planned_mw) = (device.bounds(0, step), planned(0));
            let (per_sun_mw, ceiling_mw) = match self.pv_rule {
                PvRule::Scaled => (planned_mw, Inverter::most_mw(device.inverter(), f64::INFINITY)),
                PvRule::Capped => (most_mw, planned_mw),
            };
            // A generator that must run has its least power whatever the weather.
            let range_mw = [least_mw.min(planned_mw), ceiling_mw];
            let is_firm = least_mw > 0.0 && least_mw == most_mw;
            let inverter = device.inverter();
            let planned_mvar = inverter.map_or(0.0, |_| planned(1));
            let plant = Plant { control: controls.start, inverter, planned_mw, planned_mvar, per_sun_mw, range_mw };
            (!is_firm && planned_mw != 0.0).then_some(plant)
        })
    }
}
