//! Schedules on their own trees, with one lane for each step that shares a topology.

use std::ops::Range;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::Job;
use super::sweep::{Circuit, MAX_LANES, Outcome, Pair, State, Sweep};
use crate::flow::StepCost;
use crate::problem::Quantity;

/// Lanes in a vector. A day fills three of them, and two vectors of 16 lanes are no faster.
pub const WIDTH: usize = 8;
const MAX_VECTORS: usize = 3;

#[derive(Debug, Default)]
pub struct Scratch {
    circuit: Circuit,
    state: State<WIDTH>,
}

#[inline(always)]
pub fn solve<S: Simd>(simd: S, job: &Job, scratch: &mut Scratch, costs: &mut [StepCost]) {
    let Scratch { circuit, state } = scratch;
    // What is in `scratch` already. Wolves that follow the same leaders often share a topology.
    let (layout, mut ordered, mut loaded) = (job.layout, None, None);
    for (record, costs) in job.records.chunks_exact(layout.words()).zip(costs.chunks_exact_mut(layout.steps())) {
        for (period, steps) in layout.periods.ranges().enumerate() {
            let open = layout.open(record, period);
            if ordered.replace(open) != Some(open) {
                circuit.set_topology(job.model.network(), job.tables, open);
            }
            for start in steps.clone().step_by(MAX_VECTORS * WIDTH) {
                let steps = start..steps.end.min(start + MAX_VECTORS * WIDTH);
                let (costs, is_loaded) = (&mut costs[steps.clone()], loaded.replace(start) == Some(start));
                let part = Part { job, record, open, steps, is_loaded };
                part.set_equipment(circuit);
                match costs.len().div_ceil(WIDTH) {
                    1 => part.solve::<S, 1>(simd, Sweep::new(simd, job.tables, circuit, state), costs),
                    2 => part.solve::<S, 2>(simd, Sweep::new(simd, job.tables, circuit, state), costs),
                    _ => part.solve::<S, MAX_VECTORS>(simd, Sweep::new(simd, job.tables, circuit, state), costs),
                }
            }
        }
    }
}

/// Some steps of one schedule that share a topology.
struct Part<'a> {
    job: &'a Job<'a>,
    record: &'a [u32],
    open: &'a [u32],
    steps: Range<usize>,
    /// Whether the slots hold these steps' demand already, but for the devices.
    is_loaded: bool,
}

impl Part<'_> {
    #[inline(always)]
    fn setpoints(&self, control: usize) -> &[f32] {
        &self.job.layout.setpoints(self.record, control)[self.steps.clone()]
    }

    #[inline(always)]
    fn set_equipment(&self, circuit: &mut Circuit) {
        let sites = self.job.model.sites.iter().enumerate();
        let equipment = sites.filter(|(_, site)| matches!(site.quantity, Quantity::Susceptance | Quantity::Ratio));
        circuit.set_equipment(equipment.map(|(control, &site)| {
            let mut lanes = [0.0; MAX_LANES];
            lanes[..self.steps.len()].copy_from_slice(self.setpoints(control));
            (site, lanes)
        }));
    }

    #[inline(always)]
    fn fill_demand<S: Simd, const N: usize>(&self, simd: S, demand: &mut [[Pair<WIDTH>; N]]) {
        let (Job { model, rows, layout, tables, .. }, start) = (self.job, self.steps.start);
        let fill = |pairs: &mut [Pair<WIDTH>; N], axes: &[&[f32]]| {
            for (axis, row) in axes.iter().enumerate() {
                pairs.iter_mut().zip(row.as_chunks().0).for_each(|(pair, vector)| pair.0[axis] = *vector);
            }
        };
        let nodes = tables.nodes.len();
        // A placed device was somewhere else in the schedule before.
        if self.is_loaded && model.sites.iter().all(|site| site.location.is_none()) {
            for site in &model.sites {
                fill(&mut demand[site.node], &rows.demand.lanes(site.node, start, N * WIDTH));
            }
        } else {
            for node in 0..nodes {
                fill(&mut demand[node], &rows.demand.lanes(node, start, N * WIDTH));
                if let Some(dependent) = &rows.dependent {
                    let parts = dependent.lanes(node, start, N * WIDTH);
                    fill(&mut demand[nodes + node], &parts[..2]);
                    fill(&mut demand[2 * nodes + node], &parts[2..]);
                }
            }
        }
        for (control, site) in model.sites.iter().enumerate().filter(|(_, site)| site.quantity.is_power()) {
            let site = site.located(|location| layout.setpoints(self.record, location)[0].into());
            for (pair, setpoints) in demand[site.node].iter_mut().zip(self.setpoints(control).chunks(WIDTH)) {
                let lanes = &mut pair.0[usize::from(site.is_reactive())];
                match setpoints.try_into() {
                    Ok(whole) => *lanes = *(f32x8::load_array(simd, *lanes) - f32x8::load_array(simd, whole)),
                    Err(_) => lanes.iter_mut().zip(setpoints).for_each(|(lane, setpoint)| *lane -= setpoint),
                }
            }
        }
    }

    #[inline(always)]
    fn solve<S: Simd, const N: usize>(&self, simd: S, mut sweep: Sweep<S, f32x8<S>, WIDTH, N>, costs: &mut [StepCost]) {
        let (job, step) = (self.job, |vector: usize| self.steps.start + vector * WIDTH);
        self.fill_demand(simd, sweep.demand());
        sweep.start_flat();
        let Outcome { sweeps, collapsed, moving, costs: mut sums } = sweep.run((1 << costs.len()) - 1);
        for node in 0..if job.rows.ranges.is_some() { job.tables.nodes.len() } else { 0 } {
            for (vector, sums) in sums.iter_mut().enumerate() {
                sums.add_band(job, step(vector), node, sweep.excess(node, vector));
            }
        }
        for fed in sweep.gauged_feeds() {
            for (vector, sums) in sums.iter_mut().enumerate() {
                if sweep.may_overload(fed, vector) {
                    sums.add_gauges(job, step(vector), fed.feed, sweep.state(fed, vector), self.open);
                }
            }
        }
        for (vector, (costs, sums)) in costs.chunks_mut(WIDTH).zip(sums).enumerate() {
            sums.write(job, step(vector), costs, |_| sweeps);
        }
        if collapsed | moving != 0 {
            for (lane, cost) in costs.iter_mut().enumerate().filter(|(lane, _)| (collapsed | moving) >> lane & 1 == 1) {
                *cost = if moving >> lane & 1 == 1 { StepCost::UNSETTLED } else { StepCost::NO_SOLUTION };
            }
        }
    }
}
