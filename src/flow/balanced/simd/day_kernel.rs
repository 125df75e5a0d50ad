//! Random days of one schedule, with one lane for each day. `shaders/flow/sampled.wgsl` is the twin.
//!
//! The loops over the days of a group are plain code, which the compiler vectorises. So they draw the very errors that
//! the reference draws.

use std::cell::RefCell;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::costs::loading;
use super::sweep::{Circuit, Outcome, Pair, State, Sweep};
use crate::flow::FlowModel;
use crate::flow::balanced::tables::Tables;
use crate::flow::replay::{ReplayedStep, Uncertain};
use crate::flow::sampling::{GROUP, RandomDays, SampledDays, Violation};
use crate::network::Complex;
use crate::problem::{Conditions, Element, Errors};
use crate::random::Key;

const WIDTH: usize = 16;
const VECTORS: usize = GROUP / WIDTH;

type Days<T = f32> = [T; GROUP];
type Slot = [Pair<WIDTH>; VECTORS];

thread_local! {
    static STATE: RefCell<State<WIDTH>> = RefCell::default();
}

#[derive(Debug)]
pub struct DayKernel {
    pub level: Level,
    tables: Tables,
}

impl DayKernel {
    pub fn new(model: &FlowModel) -> Self {
        Self { level: Level::new(), tables: Tables::new(model) }
    }

    /// Solves all flows of `group`, and leaves in doubt only those that it cannot decide.
    pub fn solve(&self, days: &RandomDays, group: &mut SampledDays) {
        STATE.with_borrow_mut(|state| dispatch!(self.level, simd => self.solve_steps(simd, days, state, group)));
    }

    #[inline(always)]
    fn solve_steps<S: Simd>(&self, simd: S, days: &RandomDays, state: &mut State<WIDTH>, group: &mut SampledDays) {
        let (model, topologies) = (days.replay.model, &days.replay.schedule.topologies);
        let (mut circuit, mut forecast) = (Circuit::default(), Conditions::default());
        let (mut draws, mut readings, mut is_warm) = (Draws::new(days, group.days.start), Vec::new(), false);
        for (step, open) in topologies.iter().enumerate() {
            if step == 0 || *open != topologies[step - 1] {
                circuit.set_topology(model.network(), &self.tables, open);
            }
            days.replay.plan(step, &mut forecast);
            circuit.set_equipment(forecast.equipment.iter().map(|&(site, setpoint)| (site, [setpoint as f32; GROUP])));
            let mut sweep = Sweep::<S, f32x16<S>, WIDTH, VECTORS>::new(simd, &self.tables, &circuit, state);
            draws.fill_demand(step, &forecast, group, sweep.demand());
            if !is_warm {
                sweep.start_flat();
            }
            let Outcome { sweeps, collapsed, moving, costs } = sweep.run(u32::MAX.into());

            let mut judge = Judge::new(simd, days, step, sweeps, &mut readings);
            for node in 0..self.tables.nodes.len() {
                judge.watch(
                    Element::Node(node),
                    [(sweep.excess(node, 0) + 1.0).sqrt(), (sweep.excess(node, 1) + 1.0).sqrt()],
                );
            }
            for fed in sweep.gauged_feeds() {
                if days.forecast.is_empty() && !sweep.may_overload(fed, 0) && !sweep.may_overload(fed, 1) {
                    continue;
                }
                let states = [sweep.state(fed, 0), sweep.state(fed, 1)];
                for gauges in self.tables.gauges.in_force(fed.feed, open) {
                    let loadings = [loading(simd, gauges, states[0]), loading(simd, gauges, states[1])];
                    judge.watch(Element::Rated(gauges[0].rated as usize), loadings);
                }
            }
            let (imports_kw, per_kw) = ([costs[0].import_kw(), costs[1].import_kw()], self.tables.import_share_per_kw);
            judge.watch(Element::Import, [imports_kw[0] * per_kw, imports_kw[1] * per_kw]);

            let overflowed = !word([costs[0].is_finite(), costs[1].is_finite()]);
            let unsolved = (collapsed | moving) as u32 | overflowed;
            let (violated, count) = (judge.tally(unsolved, group), group.days.len());
            for (day, replayed) in group.steps[step * count..][..count].iter_mut().enumerate() {
                let (vector, lane) = (day / WIDTH, day % WIDTH);
                *replayed = ReplayedStep {
                    loss_kw: 1e3 * f64::from(costs[vector].loss_mw[lane]),
                    deviation_pu: costs[vector].deviation_pu[lane].into(),
                    min_voltage_pu: judge.lowest_pu[vector][lane].into(),
                    max_voltage_pu: judge.highest_pu[vector][lane].into(),
                    violated: violated >> day & 1 == 1,
                };
            }
            // The next step starts from these voltages, which saves about a sweep.
            is_warm = unsolved == 0;
        }
    }
}

/// A bit for each day.
#[inline(always)]
fn word<S: Simd, M: SimdMask<S>>([first, second]: [M; VECTORS]) -> u32 {
    (first.to_bitmask() | second.to_bitmask() << WIDTH) as u32
}

/// The errors of a group of days, step by step.
struct Draws<'a> {
    days: &'a RandomDays<'a>,
    /// The two halves of each day's key.
    keys: [Days<u32>; 2],
    /// By series.
    z: Vec<Days>,
}

impl<'a> Draws<'a> {
    #[inline(always)]
    fn new(days: &'a RandomDays<'a>, first_day: usize) -> Self {
        let keys = [0, 1].map(|half| std::array::from_fn(|day| days.errors.key(first_day + day).0[half]));
        Self { days, keys, z: vec![[0.0; GROUP]; days.errors.series as usize] }
    }

    /// Moves a series on to `step`, and returns its `z`.
    #[inline(always)]
    fn next(&mut self, step: usize, series: u32) -> Days {
        let mut z = self.z[series as usize];
        for (day, z) in z.iter_mut().enumerate() {
            *z = self.days.errors.next(Key([self.keys[0][day], self.keys[1][day]]), step, series, *z);
        }
        self.z[series as usize] = z;
        z
    }

    /// The twin of `RandomDays::fill_conditions`. `demand` is as [`Sweep::demand`] gives it.
    #[inline(always)]
    fn fill_demand(&mut self, step: usize, forecast: &Conditions, group: &SampledDays, demand: &mut [Slot]) {
        let (RandomDays { replay, errors, .. }, model) = (self.days, self.days.replay.model);
        let impedances = forecast.dependent.iter().map(|load| &load.impedance_mva);
        let currents = forecast.dependent.iter().map(|load| &load.current_mva);
        for (slot, power_mva) in demand.iter_mut().zip(forecast.demand_mva.iter().chain(impedances).chain(currents)) {
            *slot = [Pair([[power_mva.re as f32; WIDTH], [power_mva.im as f32; WIDTH]]); VECTORS];
        }

        let shared_z = self.next(step, Errors::SHARED);
        for (series, load) in (Errors::FIRST_LOAD..).zip(&replay.loads) {
            let own_z = self.next(step, series);
            draw(model, step, load, &by_day(|day| errors.load_change(shared_z[day], own_z[day])), demand);
        }
        let sun_z = self.next(step, Errors::SUN);
        let sun = by_day(|day| errors.sun_factor(step, sun_z[day]));
        let sun_change = by_day(|day| (sun[day] - 1.0) as f32);
        for generator in &replay.generators {
            draw(model, step, generator, &sun_change, demand);
        }
        for plant in replay.plants(step) {
            let slot = &mut demand[model.sites[plant.control].node];
            add(slot, -Complex::ONE, &by_day(|day| plant.change_mw(sun[day]) as f32));
            if plant.inverter.is_some() {
                add(slot, -Complex::I, &by_day(|day| plant.change_mvar(sun[day]) as f32));
            }
        }
        for (day, changes_mw) in group.changes_mw.iter().enumerate() {
            for (control, change_mw) in changes_mw {
                demand[model.sites[*control].node][day / WIDTH].0[0][day % WIDTH] -= change_mw[step] as f32;
            }
        }
    }
}

/// Like `std::array::from_fn`, which is not always inlined and then loses the wide instructions.
#[inline(always)]
fn by_day<T: Copy + Default>(of_day: impl Fn(usize) -> T) -> Days<T> {
    let mut values = [T::default(); GROUP];
    for (day, value) in values.iter_mut().enumerate() {
        *value = of_day(day);
    }
    values
}

/// Adds an injection's forecast, times each day's `change`.
#[inline(always)]
fn draw(model: &FlowModel, step: usize, injection: &Uncertain, change: &Days, demand: &mut [Slot]) {
    let (nodes, forecast_mva) = (model.network().nodes.len(), injection.forecast_mva(model, step));
    add(&mut demand[injection.node], forecast_mva, change);
    if demand.len() > nodes {
        let parts = injection.model.of(forecast_mva);
        add(&mut demand[nodes + injection.node], parts.impedance_mva, change);
        add(&mut demand[2 * nodes + injection.node], parts.current_mva, change);
    }
}

#[inline(always)]
fn add(slot: &mut Slot, power_mva: Complex, factors: &Days) {
    for (Pair([p, q]), factors) in slot.iter_mut().zip(factors.as_chunks::<WIDTH>().0) {
        for lane in 0..WIDTH {
            p[lane] += power_mva.re as f32 * factors[lane];
            q[lane] += power_mva.im as f32 * factors[lane];
        }
    }
}

/// An element in one step.
struct Reading<S: Simd> {
    element: usize,
    /// The days on which it violates its limit.
    violated: u32,
    /// From its forecast.
    changes: [f32x16<S>; VECTORS],
}

/// Holds the values of one step against their limits.
struct Judge<'a, S: Simd> {
    simd: S,
    days: &'a RandomDays<'a>,
    step: usize,
    sweeps: u32,
    /// Only those that add to a violation or a moment.
    readings: &'a mut Vec<Reading<S>>,
    near_a_limit: u32,
    lowest_pu: [f32x16<S>; VECTORS],
    highest_pu: [f32x16<S>; VECTORS],
}

impl<'a, S: Simd> Judge<'a, S> {
    #[inline(always)]
    fn new(simd: S, days: &'a RandomDays<'a>, step: usize, sweeps: u32, readings: &'a mut Vec<Reading<S>>) -> Self {
        readings.clear();
        let (lowest_pu, highest_pu) = ([f32x16::splat(simd, f32::MAX); VECTORS], [f32x16::splat(simd, 0.0); VECTORS]);
        Self { simd, days, step, sweeps, readings, near_a_limit: 0, lowest_pu, highest_pu }
    }

    #[inline(always)]
    fn watch(&mut self, element: Element, values: [f32x16<S>; VECTORS]) {
        let row = self.days.watch_row(self.step, element);
        if row.doubt == 0.0 {
            return;
        }
        let mut outside = values;
        for (vector, value) in values.into_iter().enumerate() {
            outside[vector] = (-value + row.least).max(value - row.most);
            if let Element::Node(_) = element {
                self.lowest_pu[vector] = self.lowest_pu[vector].min(value);
                self.highest_pu[vector] = self.highest_pu[vector].max(value);
            }
        }
        let (doubt, mut violated) = (row.doubt * (self.sweeps + 1) as f32, 0);
        if outside[0].max(outside[1]).simd_ge(-doubt).any_true() {
            self.near_a_limit |= word([outside[0].abs().simd_le(doubt), outside[1].abs().simd_le(doubt)]);
            violated = word([outside[0].simd_gt(0.0), outside[1].simd_gt(0.0)]);
        }
        if violated != 0 || !self.days.forecast.is_empty() {
            let changes = [values[0] - row.forecast, values[1] - row.forecast];
            self.readings.push(Reading { element: self.days.replay.model.limits.index(element), violated, changes });
        }
    }

    /// Adds the days that are not in doubt to `group`, and returns those of them that violate a limit.
    #[inline(always)]
    fn tally(&self, unsolved: u32, group: &mut SampledDays) -> u32 {
        let decided = group.in_doubt[self.step] & !(self.near_a_limit | unsolved);
        group.in_doubt[self.step] &= !decided;
        let mask = |days: u32| <f32x16<S> as SimdBase<S>>::Mask::from_bitmask(self.simd, (days & 0xffff).into());
        let (masks, zero, mut any) = ([mask(decided), mask(decided >> WIDTH)], f32x16::splat(self.simd, 0.0), 0);
        for &Reading { element, violated, changes } in self.readings.iter() {
            let days = violated & decided;
            if days != 0 {
                group.violations.push(Violation { step: self.step as u32, element: element as u32, days });
                any |= days;
            }
            if let Some(moments) = group.moments.get_mut(self.step * self.days.elements() + element) {
                let (first, second) = (masks[0].select(changes[0], zero), masks[1].select(changes[1], zero));
                *moments =
                    [(first + second).reduce_sum().into(), (first * first + second * second).reduce_sum().into()];
            }
        }
        any
    }
}
