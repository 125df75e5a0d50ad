//! Random days of one schedule, what sampling finds on them, and the reference's way through them.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::flow::balanced::tables::narrow_range;
use crate::flow::replay::{DayFigures, Replay, ReplayedStep};
use crate::flow::{FlowModel, Solver};
use crate::problem::{Conditions, Element, Errors, Schedule, Sessions, Sharing, TOLERANCE, Uncertainty};

/// The most days of a [`SampledDays`]. Each has a bit of a word.
pub const GROUP: usize = u32::BITS as usize;

// How far a kernel's value may be from the reference's, for each of its sweeps and one more. A flow that takes many sweeps
// converges slowly, so it stops further from its solution. A source's voltage is only rounded.
const VOLTAGE_DOUBT_PU: f32 = 1.5e-7;
const SOURCE_DOUBT_PU: f32 = 2e-8;
const LOADING_DOUBT: f32 = 2e-6;

pub struct RandomDays<'a> {
    pub(in crate::flow) replay: Replay<'a>,
    pub(in crate::flow) errors: Errors,
    /// Where stays have errors: the sessions of a control, that control, and their planned sharing.
    sharings: Vec<(&'a Sessions, usize, Sharing)>,
    /// By step and element, if [`SampledDays::moments`] are wanted. It is NaN for what has no value, such as an open branch.
    pub forecast: Vec<f64>,
}

/// What some neighbouring days show. In a word of days, the lowest bit is the first. Elements are numbered as in the table
/// of limits.
#[derive(Debug)]
pub struct SampledDays {
    pub days: Range<usize>,
    /// By step, and then by day.
    pub steps: Vec<ReplayedStep>,
    pub violations: Vec<Violation>,
    /// By step and element: the sums over the days of a value's difference from its forecast, and of its square.
    pub moments: Vec<[f64; 2]>,
    /// By day.
    pub figures: Vec<DayFigures>,
    /// By day: how many vehicles leave with less than their energy, where stays have errors.
    pub vehicles_short: Vec<usize>,
    /// By step: the days that are left to the reference. Those are in no violation and no moment yet.
    pub(in crate::flow) in_doubt: Vec<u32>,
    /// By day: the controls that errors in stays change, each with the change in every step.
    pub(in crate::flow) changes_mw: Vec<Vec<(usize, Vec<f64>)>>,
}

/// The days on which an element violates its limit in a step. Several may name the same step and element.
#[derive(Debug, Clone, Copy)]
pub struct Violation {
    pub step: u32,
    pub element: u32,
    pub days: u32,
}

/// An element in one step, as the kernels judge it.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct WatchRow {
    /// A value beyond these is a violation.
    pub least: f32,
    pub most: f32,
    pub forecast: f32,
    /// Times a flow's sweeps and one, how near a value may come to either before the flow is in doubt. It is zero for what
    /// is not watched.
    pub doubt: f32,
}

impl<'a> RandomDays<'a> {
    /// Each `round` of a seed has days of its own.
    pub fn new(model: &'a FlowModel, schedule: &'a Schedule, settings: &Uncertainty, round: usize) -> Self {
        let (scenario, replay) = (&*model.scenario, Replay::new(model, schedule, settings.pv_rule));
        let errors = Errors::new(settings, round, scenario, schedule, replay.loads.len());
        let sharings = if errors.stay_error > 0.0 { schedule.sharings(scenario).collect() } else { Vec::new() };
        Self { replay, errors, sharings, forecast: Vec::new() }
    }

    /// The same days, with their moments about the forecast.
    pub fn with_moments(self) -> Self {
        let elements = self.elements();
        let mut forecast = vec![f64::NAN; self.replay.model.steps() * elements];
        self.replay.steps_under_sun(1.0, |step, element, value| forecast[step * elements + element] = value);
        Self { forecast, ..self }
    }

    pub fn elements(&self) -> usize {
        self.replay.model.limits.index(Element::Import) + 1
    }

    #[inline(always)]
    pub(in crate::flow) fn watch_row(&self, step: usize, element: Element) -> WatchRow {
        let (network, limits) = (self.replay.model.network(), &self.replay.model.limits);
        let [least, most] = limits.range(step, element);
        let [least, most] = narrow_range([least - TOLERANCE, most + TOLERANCE]);
        let forecast =
            self.forecast.get(step * self.elements() + limits.index(element)).filter(|value| !value.is_nan());
        let doubt = match element {
            Element::Node(node) if network.nodes[node].buses.is_empty() => 0.0,
            Element::Import if !limits.limits_import() => 0.0,
            Element::Node(node) if node < network.sources() => SOURCE_DOUBT_PU,
            Element::Node(_) => VOLTAGE_DOUBT_PU,
            Element::Rated(_) | Element::Unbalance(_) | Element::Import => LOADING_DOUBT,
        };
        WatchRow { least, most, forecast: forecast.map_or(0.0, |&value| value as f32), doubt }
    }

    /// `days` with their stays drawn, and with every flow still in doubt.
    pub(in crate::flow) fn in_doubt(&self, days: Range<usize>) -> SampledDays {
        let steps = self.replay.model.steps();
        let (changes_mw, vehicles_short) = days.clone().map(|day| self.stays(day)).unzip();
        SampledDays {
            steps: vec![ReplayedStep::NO_SOLUTION; steps * days.len()],
            violations: Vec::new(),
            moments: vec![[0.0; 2]; self.forecast.len()],
            figures: Vec::new(),
            vehicles_short,
            in_doubt: vec![u32::MAX >> (GROUP - days.len()); steps],
            changes_mw,
            days,
        }
    }

    /// What the errors in a day's stays change, and how many vehicles they leave short.
    fn stays(&self, day: usize) -> (Vec<(usize, Vec<f64>)>, usize) {
        let (mut errors, mut short) = (self.errors.stays(day), 0);
        let changed = |(sessions, control, planned): &(&Sessions, usize, Sharing)| {
            let sharing = sessions.curtailed(planned, &mut errors);
            short += sessions.stays.len() - sessions.served(&sharing);
            let powers_mw = sessions.site_mw(&sharing).into_iter().zip(&self.replay.schedule.setpoints[*control]);
            (*control, powers_mw.map(|(actual, planned)| actual - planned).collect())
        };
        (self.sharings.iter().map(changed).collect(), short)
    }

    /// Solves the flows that are in doubt by the reference, and sums up each day.
    pub(in crate::flow) fn settle(&self, group: &mut SampledDays) {
        let (Self { replay, errors, .. }, count) = (self, group.days.len());
        let (mut solver, mut conditions) = (Solver::new(replay.model), Conditions::default());
        let doubted_days = group.in_doubt.iter().fold(0, |days, more| days | more);
        for own in (0..count).filter(|own| doubted_days >> own & 1 == 1) {
            let (key, mut z, mut drawn) = (errors.key(group.days.start + own), vec![0.0; errors.series as usize], 0);
            for step in (0..group.in_doubt.len()).filter(|&step| group.in_doubt[step] >> own & 1 == 1) {
                errors.advance(key, std::mem::replace(&mut drawn, step + 1)..step + 1, &mut z);
                self.fill_conditions(step, &z, &group.changes_mw[own], &mut conditions);
                let solved = solver.solve_under(step, &replay.schedule.topologies[step], &conditions);
                group.steps[step * count + own] = ReplayedStep::new(solved, |element, value, is_violated| {
                    if is_violated {
                        group.violations.push(Violation { step: step as u32, element: element as u32, days: 1 << own });
                    }
                    let at = step * self.elements() + element;
                    if let Some([sum, squares]) = group.moments.get_mut(at) {
                        let change = value - self.forecast[at];
                        (*sum, *squares) = (*sum + change, *squares + change * change);
                    }
                });
            }
        }
        let of_day =
            |own: usize| DayFigures::new(&replay.model.scenario.clock, group.steps[own..].iter().step_by(count));
        group.figures = (0..count).map(of_day).collect();
    }

    /// The conditions of `step`, given the `z` of each series of errors.
    fn fill_conditions(&self, step: usize, z: &[f32], changes_mw: &[(usize, Vec<f64>)], conditions: &mut Conditions) {
        let Self { replay, errors, .. } = self;
        replay.plan(step, conditions);
        replay.add_sun(step, errors.sun_factor(step, z[Errors::SUN as usize]), conditions);
        for (load, &own_z) in replay.loads.iter().zip(&z[Errors::FIRST_LOAD as usize..]) {
            let change = f64::from(errors.load_change(z[Errors::SHARED as usize], own_z));
            conditions.draw(load.injection, load.node, load.forecast_mva(replay.model, step) * change, load.model);
        }
        for (control, change_mw) in changes_mw {
            conditions.add(replay.model.sites[*control], change_mw[step]);
        }
    }
}
