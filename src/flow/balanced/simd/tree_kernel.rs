//! The reference's sweep in f32, with one lane for each step that shares a topology.
//!
//! A node's vectors do not depend on each other, so up to three of them hide the latency of the chain that runs along
//! the feeder. Powers lie in *slots*: each node has one for its own demand and one for the sum with its children's.
//! The first child to report starts that sum from the demand, so no sweep has to reset it.

use std::ops::Range;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::Job;
use super::costs::{Costs, FeedState, extra_power, load};
use crate::flow::balanced::tables::{COLLAPSE_EXCESS, FeedRow, ShuntRow, TOLERANCE_SQ};
use crate::flow::{MAX_SWEEPS, StepCost};
use crate::network::{Shunt, Tree};
use crate::problem::Quantity;

/// Lanes in a vector.
pub const WIDTH: usize = 8;
const MAX_VECTORS: usize = 3;

/// Two vectors: P and Q in a slot, or a node's excess and half the drop that leads to it.
#[repr(align(64))]
#[derive(Debug, Clone, Copy, Default)]
struct Pair([[f32; WIDTH]; 2]);

/// A closed branch with all that a sweep needs of it.
#[derive(Debug, Clone, Copy)]
struct Branch {
    node: usize,
    parent: usize,
    /// The slots that hold the power of the node, and that of its parent so far.
    own_slot: usize,
    parent_slot: usize,
    feed_index: usize,
    feed: FeedRow,
    impedance_sq: f32,
}

/// What a susceptance delivers at 1 pu, or the boost of a ratio as it feeds this node, in each step.
type Varying = (usize, [[f32; WIDTH]; MAX_VECTORS]);

#[derive(Debug, Default)]
pub struct Scratch {
    tree: Tree,
    /// Leaves first.
    branches: Vec<Branch>,
    slot_of_node: Vec<usize>,
    shunts: Vec<Shunt>,
    /// Empty where no demand follows the voltage.
    shunt_rows: Vec<ShuntRow>,
    /// For each node: its sum, then its demand, and then, where that follows the voltage, its demand at 1 pu with no shunt.
    slots: Vec<Pair>,
    voltages: Vec<Pair>,
    susceptances: Vec<Varying>,
    boosts: Vec<Varying>,
}

impl Scratch {
    #[inline(always)]
    fn set_equipment(&mut self, Part { job, record, steps, .. }: &Part) {
        self.susceptances.clear();
        self.boosts.clear();
        for (control, site) in job
            .model
            .sites
            .iter()
            .enumerate()
            .filter(|(_, site)| matches!(site.quantity, Quantity::Susceptance | Quantity::Ratio))
        {
            let (setpoints, mut lanes) =
                (&job.layout.setpoints(record, control)[steps.clone()], [[0.0; WIDTH]; MAX_VECTORS]);
            lanes.as_flattened_mut()[..setpoints.len()].copy_from_slice(setpoints);
            if site.quantity == Quantity::Susceptance {
                self.susceptances.push((site.node, lanes));
            } else if let Some(link) = self.tree.links().iter().find(|link| link.branch() == site.branch) {
                let boost =
                    |rise: f32| rise * (2.0 + rise) / if link.feed % 2 == 0 { -(1.0 + rise).powi(2) } else { 1.0 };
                self.boosts.push((link.node as usize, lanes.map(|vector| vector.map(boost))));
            }
        }
    }

    #[inline(always)]
    fn set_topology(&mut self, job: &Job, open: &[u32]) {
        let (network, nodes) = (job.model.network(), job.tables.nodes.len());
        self.tree.order(network, open);
        self.slot_of_node.clear();
        self.slot_of_node.extend(nodes..2 * nodes);
        self.branches.clear();
        self.branches.extend(self.tree.links().iter().map(|link| {
            let (node, parent, feed) = (link.node as usize, link.parent as usize, job.tables.feeds[link.feed as usize]);
            let (own_slot, parent_slot) =
                (self.slot_of_node[node], std::mem::replace(&mut self.slot_of_node[parent], parent));
            let impedance_sq = feed.r * feed.r + feed.x * feed.x;
            Branch { node, parent, own_slot, parent_slot, feed_index: link.feed as usize, feed, impedance_sq }
        }));
        self.shunt_rows.clear();
        if job.follows_voltage() {
            network.shunts(open, &mut self.shunts);
            self.shunt_rows.extend(self.shunts.iter().map(ShuntRow::new));
        }
    }
}

#[inline(always)]
pub fn solve<S: Simd>(simd: S, job: &Job, scratch: &mut Scratch, costs: &mut [StepCost]) {
    // What is in `scratch` already. Wolves that follow the same leaders often share a topology.
    let (layout, mut ordered, mut loaded) = (job.layout, None, None);
    for (record, costs) in job.records.chunks_exact(layout.words()).zip(costs.chunks_exact_mut(layout.steps())) {
        for (period, steps) in layout.periods.ranges().enumerate() {
            let open = layout.open(record, period);
            if ordered.replace(open) != Some(open) {
                scratch.set_topology(job, open);
            }
            for start in steps.clone().step_by(MAX_VECTORS * WIDTH) {
                let steps = start..steps.end.min(start + MAX_VECTORS * WIDTH);
                let (costs, is_loaded) = (&mut costs[steps.clone()], loaded.replace(start) == Some(start));
                let part = Part { job, record, open, steps, is_loaded };
                match costs.len().div_ceil(WIDTH) {
                    1 => prepare::<S, 1>(simd, part, scratch).run(costs),
                    2 => prepare::<S, 2>(simd, part, scratch).run(costs),
                    _ => prepare::<S, MAX_VECTORS>(simd, part, scratch).run(costs),
                }
            }
        }
    }
}

/// Puts the demand of up to `N` vectors of steps in its slots, and the voltages at their flat start.
#[inline(always)]
fn prepare<'a, S: Simd, const N: usize>(simd: S, part: Part<'a>, scratch: &'a mut Scratch) -> Sweep<'a, S, N> {
    let (Part { job, record, open, steps, is_loaded }, nodes) = (part.clone(), part.job.tables.nodes.len());
    scratch.set_equipment(&part);
    let Scratch { branches, slot_of_node, shunt_rows, slots, voltages, susceptances, boosts, .. } = scratch;
    let regions = 2 + usize::from(job.follows_voltage());
    slots.resize(slots.len().max(regions * N * nodes), Pair::default());
    voltages.resize(voltages.len().max(N * nodes), Pair::default());
    let (slots, voltages) =
        (slots[..regions * N * nodes].as_chunks_mut::<N>().0, voltages[..N * nodes].as_chunks_mut::<N>().0);
    let demand = &mut slots[(regions - 1) * nodes..];
    let mut reset = |node: usize| {
        for (axis, row) in job.rows.demand.lanes(node, steps.start, N * WIDTH).into_iter().enumerate() {
            demand[node].iter_mut().zip(row.as_chunks().0).for_each(|(pair, vector)| pair.0[axis] = *vector);
        }
    };
    // A placed device was somewhere else in the schedule before.
    if is_loaded && job.model.sites.iter().all(|site| site.location.is_none()) {
        job.model.sites.iter().for_each(|site| reset(site.node));
    } else {
        (0..nodes).for_each(reset);
    }
    for (control, site) in job.model.sites.iter().enumerate().filter(|(_, site)| site.quantity.is_power()) {
        let site = site.located(|location| job.layout.setpoints(record, location)[0].into());
        for (pair, setpoints) in
            demand[site.node].iter_mut().zip(job.layout.setpoints(record, control)[steps.clone()].chunks(WIDTH))
        {
            let lanes = &mut pair.0[usize::from(site.is_reactive())];
            match setpoints.try_into() {
                Ok(whole) => *lanes = *(f32x8::load_array(simd, *lanes) - f32x8::load_array(simd, whole)),
                Err(_) => lanes.iter_mut().zip(setpoints).for_each(|(lane, setpoint)| *lane -= setpoint),
            }
        }
    }
    for (pairs, row) in voltages.iter_mut().zip(&job.tables.nodes) {
        pairs.iter_mut().for_each(|pair| pair.0[0] = [row.start_excess; WIDTH]);
    }
    Sweep {
        simd,
        job,
        open,
        first_step: steps.start,
        branches,
        slot_of_node,
        shunts: shunt_rows,
        susceptances,
        boosts,
        slots,
        voltages,
    }
}

/// Some steps of one schedule that share a topology.
#[derive(Clone)]
struct Part<'a> {
    job: &'a Job<'a>,
    record: &'a [u32],
    open: &'a [u32],
    steps: Range<usize>,
    /// Whether the slots hold these steps' demand already, but for the devices.
    is_loaded: bool,
}

struct Sweep<'a, S, const N: usize> {
    simd: S,
    job: &'a Job<'a>,
    open: &'a [u32],
    first_step: usize,
    branches: &'a [Branch],
    slot_of_node: &'a [usize],
    shunts: &'a [ShuntRow],
    susceptances: &'a [Varying],
    boosts: &'a [Varying],
    slots: &'a mut [[Pair; N]],
    voltages: &'a mut [[Pair; N]],
}

impl<S: Simd, const N: usize> Sweep<'_, S, N> {
    #[inline(always)]
    fn run(&mut self, costs: &mut [StepCost]) {
        // One bit for each step.
        let (wanted, tables) = ((1 << costs.len()) - 1, self.job.tables);
        let (mut collapsed, mut moving, mut sweeps) = (0, wanted, 0);
        let mut loss_mw = [f32x8::splat(self.simd, 0.0); N];
        while moving != 0 && sweeps < MAX_SWEEPS {
            self.follow_voltages();
            loss_mw = self.backward();
            let (changed, low) = if tables.has_taps { self.forward::<true>() } else { self.forward::<false>() };
            collapsed |= low;
            moving = changed & wanted & !collapsed;
            sweeps += 1;
        }
        let mut sums: [_; N] =
            std::array::from_fn(|vector| Costs::new(self.simd, self.first_step + vector * WIDTH, loss_mw[vector]));
        self.add_node_costs(&mut sums);
        if !tables.gauges.all.is_empty() {
            self.add_overloads(&mut sums);
        }
        for (costs, sums) in costs.chunks_mut(WIDTH).zip(sums) {
            sums.write(self.job, costs, |_| sweeps);
        }
        if (collapsed | moving) & wanted != 0 {
            for (lane, cost) in costs.iter_mut().enumerate().filter(|(lane, _)| (collapsed | moving) >> lane & 1 == 1) {
                *cost = if moving >> lane & 1 == 1 { StepCost::UNSETTLED } else { StepCost::NO_SOLUTION };
            }
        }
    }

    /// Works out what the nodes draw at their present voltages.
    #[inline(always)]
    fn follow_voltages(&mut self) {
        let nodes = self.voltages.len();
        for (node, shunt) in self.shunts.iter().enumerate() {
            for vector in 0..N {
                let voltage_sq = f32x8::load_array(self.simd, self.voltages[node][vector].0[0]) + 1.0;
                let [p, q] = self.slots[2 * nodes + node][vector].0;
                self.slots[nodes + node][vector].0 = [*voltage_sq.mul_add(shunt.p, p), *voltage_sq.mul_add(shunt.q, q)];
            }
        }
        if let Some(dependent) = &self.job.rows.dependent {
            for (node, (slots, voltages)) in self.slots[nodes..].iter_mut().zip(self.voltages.iter()).enumerate() {
                for (vector, (Pair([p, q]), voltage)) in slots.iter_mut().zip(voltages).enumerate() {
                    let parts = load(self.simd, dependent, node, self.first_step + vector * WIDTH);
                    let [extra_p, extra_q] = extra_power(parts, f32x8::load_array(self.simd, voltage.0[0]));
                    *p = *(extra_p + f32x8::load_array(self.simd, *p));
                    *q = *(extra_q + f32x8::load_array(self.simd, *q));
                }
            }
        }
        for (node, lanes) in self.susceptances {
            for ((Pair([_, q]), voltage), &susceptance) in
                self.slots[nodes + node].iter_mut().zip(&self.voltages[*node]).zip(lanes)
            {
                let voltage_sq = f32x8::load_array(self.simd, voltage.0[0]) + 1.0;
                *q = *(-voltage_sq).mul_add(susceptance, *q);
            }
        }
    }

    /// Sums powers from the leaves to the sources, and returns the loss in the branches' resistance.
    #[inline(always)]
    fn backward(&mut self) -> [f32x8<S>; N] {
        let (simd, slots, voltages) = (self.simd, &mut *self.slots, &mut *self.voltages);
        let (load, splat) = (|lanes| f32x8::load_array(simd, lanes), |value| f32x8::splat(simd, value));
        let mut loss_mw = [splat(0.0); N];
        for &Branch { node, parent, own_slot, parent_slot, feed, impedance_sq, .. } in self.branches {
            assert!(parent.max(own_slot).max(parent_slot) < slots.len());
            let (r, x, half_impedance_sq) = (splat(feed.r), splat(feed.x), splat(0.5 * impedance_sq));
            for (vector, (loss_mw, Pair([excess, half_drop]))) in
                loss_mw.iter_mut().zip(&mut voltages[node]).enumerate()
            {
                let ([p, q], [above_p, above_q]) = (slots[own_slot][vector].0, slots[parent_slot][vector].0);
                // The division does not wait for the children's powers, as that of `|S|²` by the voltage would.
                let (p, q, per_voltage_sq) = (load(p), load(q), splat(1.0) / (load(*excess) + 1.0));
                let current_sq = p.mul_add(p, q * q) * per_voltage_sq;
                slots[parent][vector].0 =
                    [*r.mul_add(current_sq, p + load(above_p)), *x.mul_add(current_sq, q + load(above_q))];
                *half_drop = *half_impedance_sq.mul_add(current_sq, r.mul_add(p, x * q));
                *loss_mw = current_sq.mul_add(feed.lossy_r, *loss_mw);
            }
        }
        loss_mw
    }

    /// Drops voltages from the sources to the leaves. Returns the lanes that moved, and those that collapsed.
    #[inline(always)]
    fn forward<const TAPS: bool>(&mut self) -> (u64, u64) {
        let (simd, voltages) = (self.simd, &mut *self.voltages);
        let load = |lanes| f32x8::load_array(simd, lanes);
        let mut change = [f32x8::splat(simd, 0.0); N];
        let mut lowest = change;
        for &Branch { node, parent, feed, .. } in self.branches.iter().rev() {
            assert!(node.max(parent) < voltages.len());
            let varying = self.boosts.iter().find(|(fed, _)| TAPS && *fed == node);
            for vector in 0..N {
                let mut above = load(voltages[parent][vector].0[0]);
                if TAPS {
                    above =
                        (above + 1.0).mul_add(varying.map_or([feed.boost; WIDTH], |(_, lanes)| lanes[vector]), above);
                }
                let Pair([before, half_drop]) = &mut voltages[node][vector];
                let excess = load(*half_drop).mul_add(-2.0, above);
                change[vector] = (excess - load(*before)).abs().max(change[vector]);
                lowest[vector] = excess.min(lowest[vector]);
                *before = *excess;
            }
        }
        let (mut moved, mut collapsed) = (0, 0);
        for vector in 0..N {
            moved |= change[vector].simd_gt(TOLERANCE_SQ).to_bitmask() << (vector * WIDTH);
            collapsed |= lowest[vector].simd_le(COLLAPSE_EXCESS).to_bitmask() << (vector * WIDTH);
        }
        (moved, collapsed)
    }

    #[inline(always)]
    fn add_node_costs(&self, sums: &mut [Costs<S, f32x8<S>>; N]) {
        let (simd, nodes) = (self.simd, self.voltages.len());
        let (first, splat) = (|pair: &Pair| f32x8::load_array(simd, pair.0[0]), |value| f32x8::splat(simd, value));
        let demands = &self.slots[self.slots.len() - nodes..];
        for ((voltages, demands), row) in self.voltages.iter().zip(demands).zip(&self.job.tables.nodes) {
            for vector in 0..N {
                sums[vector].add_node(row, first(&voltages[vector]) + 1.0, first(&demands[vector]));
            }
        }
        for (voltages, shunt) in self.voltages.iter().zip(self.shunts) {
            for (sums, voltage) in sums.iter_mut().zip(voltages) {
                sums.add_shunt(first(voltage) + 1.0, splat(shunt.p), splat(shunt.loss));
            }
        }
        for node in 0..if self.job.has_nodes_by_step() { nodes } else { 0 } {
            for (sums, voltage) in sums.iter_mut().zip(&self.voltages[node]) {
                sums.add_node_by_step(self.job, node, first(voltage));
            }
        }
    }

    #[inline(always)]
    fn add_overloads(&self, sums: &mut [Costs<S, f32x8<S>>; N]) {
        let network = self.job.model.network();
        for branch in self.branches {
            self.add_feed(branch.feed_index, [branch.node, branch.parent], branch.own_slot, sums);
        }
        for source in 0..network.sources() {
            self.add_feed(network.feeds.len() + 2 * source, [source; 2], self.slot_of_node[source], sums);
        }
    }

    /// The overloads of the feed that brings the power in `slot` to `node`.
    #[inline(always)]
    fn add_feed(&self, feed: usize, [node, parent]: [usize; 2], slot: usize, sums: &mut [Costs<S, f32x8<S>>; N]) {
        let (rating, load) = (self.job.tables.gauges.by_feed[feed], |lanes| f32x8::load_array(self.simd, lanes));
        if rating.first_gauge == rating.end_gauge {
            return;
        }
        for (vector, sums) in sums.iter_mut().enumerate() {
            let ([p, q], voltage_sq) = (self.slots[slot][vector].0, load(self.voltages[node][vector].0[0]) + 1.0);
            let (p, q) = (load(p), load(q));
            let power_sq = p.mul_add(p, q * q);
            if Costs::<S, _>::may_overload(rating.safe_current_sq, power_sq, voltage_sq) {
                let gain = voltage_sq / (load(self.voltages[parent][vector].0[0]) + 1.0);
                let state = FeedState { voltage_sq, current_sq: power_sq / voltage_sq, power: [p, q], gain };
                sums.add_gauges(self.job, feed, state, self.open);
            }
        }
    }
}
