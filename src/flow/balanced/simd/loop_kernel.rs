//! The sweep of [`crate::flow::balanced::loops`] in f32, with one lane for each flow, whatever its schedule and topology.
//!
//! A lane that has settled is frozen while the others go on, so its result does not depend on them.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};

use super::Job;
use super::costs::{self, Costs, FeedState, extra_power};
use crate::flow::balanced::loops::{self, Inverse, LANES, Loops, Row, Segment};
use crate::flow::balanced::tables::{COLLAPSE_EXCESS, ShuntRow, TOLERANCE_SQ, Tables, boost};
use crate::flow::{FlowModel, MAX_SWEEPS, StepCost};
use crate::network::Shunt;
use crate::problem::Quantity;

type Lanes = [f32; LANES];

/// P and Q.
#[repr(align(64))]
#[derive(Debug, Clone, Copy, Default)]
struct Power([Lanes; 2]);

#[repr(align(64))]
#[derive(Debug, Clone, Copy, Default)]
struct State {
    /// `|S|²` in the branch that feeds the node.
    power_sq: Lanes,
    excess: Lanes,
    /// One over the squared voltage, until the drop takes its place.
    drop: Lanes,
}

#[derive(Debug, Default)]
pub struct Scratch {
    inverse: Inverse,
    /// By open branch: `S0`, and the gap.
    open_powers: Vec<[loops::Lanes; 2]>,
    gaps: Vec<loops::Lanes>,
    /// By loop: `J`, and the mismatch.
    tie_powers: Vec<[loops::Lanes; 2]>,
    mismatches: Vec<loops::Lanes>,
    /// The row of each ratio that is a control, and its gain less one.
    boosts: Vec<(Row, Lanes)>,
    states: Vec<State>,
    /// For each node: `S0`, then its own demand, and then, where that follows the voltage, its demand at 1 pu with no shunt.
    slots: Vec<Power>,
    /// For each node, on its own base: MW, Mvar and loss at 1 pu. Empty where no demand follows the voltage.
    shunts: Vec<[Lanes; 3]>,
}

#[derive(Debug)]
pub struct LoopKernel {
    loops: Loops,
    /// For each row, the slot of its parent's power so far. The first child to report starts from the parent's demand.
    parent_slots: Vec<usize>,
    /// Whether any gauge needs P and Q apart, which a sweep does not keep.
    gauges_read_power: bool,
    hopeless_excess: f32,
}

impl LoopKernel {
    pub fn new(model: &FlowModel, tables: &Tables) -> Option<Self> {
        let loops = Loops::new(model, tables)?;
        let nodes = loops.base_sq.len();
        let mut slots: Vec<usize> = (nodes..2 * nodes).collect();
        let parent_slots = loops.rows.iter().map(|row| std::mem::replace(&mut slots[row.parent], row.parent)).collect();
        let gauges_read_power = tables.gauges.read_power();
        Some(Self { parent_slots, gauges_read_power, hopeless_excess: loops.hopeless_excess(), loops })
    }

    #[inline(always)]
    pub fn solve<S: Simd>(&self, simd: S, job: &Job, scratch: &mut Scratch, costs: &mut [StepCost]) {
        let (layout, nodes) = (job.layout, self.loops.base_sq.len());
        scratch.states.resize(nodes, State::default());
        scratch.slots.resize((2 + usize::from(job.tables.follows_voltage())) * nodes, Power::default());
        for (powers, drops) in
            [(&mut scratch.open_powers, &mut scratch.gaps), (&mut scratch.tie_powers, &mut scratch.mismatches)]
        {
            powers.resize(self.loops.ties.len(), Default::default());
            drops.resize(self.loops.ties.len(), Default::default());
        }
        // Spare lanes start again with the first schedule.
        let (mut records, mut period, mut step) = (job.records, 0, 0);
        for costs in costs.chunks_mut(LANES) {
            let (mut flows, mut open) = ([(records, step); LANES], [&records[..0]; LANES]);
            for (flow, open) in flows.iter_mut().zip(&mut open) {
                (*flow, *open) = ((records, step), layout.open(records, period));
                step += 1;
                period += usize::from(step == layout.periods.range(period).end);
                if step == layout.steps() {
                    records = Some(&records[layout.words()..]).filter(|rest| !rest.is_empty()).unwrap_or(job.records);
                    (period, step) = (0, 0);
                }
            }
            self.set_topologies(simd, job, &open, scratch);
            self.set_demand(job, &flows, scratch);
            Sweep { simd, job, kernel: self, first_step: flows[0].1, scratch }.run(costs);
        }
    }

    #[inline(always)]
    fn set_demand(&self, job: &Job, flows: &[(&[u32], usize); LANES], scratch: &mut Scratch) {
        let Scratch { states, slots, shunts, boosts, .. } = scratch;
        let nodes = states.len();
        let (sums, demand) = slots.split_at_mut(if job.tables.follows_voltage() { 2 * nodes } else { nodes });
        let (of_network, of_leaves) = demand.split_at_mut(job.tables.nodes.len());
        of_leaves.fill(Power::default());
        for (node, power) in of_network.iter_mut().enumerate() {
            let [p, q] = job.rows.demand.lanes(node, flows[0].1, LANES);
            power.0[0].copy_from_slice(p);
            power.0[1].copy_from_slice(q);
        }
        boosts.clear();
        for (control, site) in job.model.sites.iter().enumerate() {
            let (lanes, factor) = match site.quantity {
                Quantity::Ratio => {
                    let row = self.loops.row_of_branch[site.branch as usize];
                    let rises = flows.map(|(record, step)| job.layout.setpoints(record, control)[step]);
                    boosts.push((row, rises.map(|rise| boost(row.feed_index, rise))));
                    continue;
                }
                Quantity::Susceptance => (&mut shunts[site.node][1], self.loops.base_sq[site.node]),
                _ => (&mut demand[site.node].0[usize::from(site.is_reactive())], 1.0),
            };
            for (lane, &(record, step)) in lanes.iter_mut().zip(flows) {
                *lane -= factor * job.layout.setpoints(record, control)[step];
            }
        }
        // A leaf's `S0` is its demand.
        sums[..nodes].copy_from_slice(demand);
        for (node, state) in states.iter_mut().enumerate() {
            let excess = job.tables.nodes.get(node).map_or(0.0, |row| row.start_excess);
            (state.power_sq, state.excess) = ([0.0; LANES], [excess; LANES]);
        }
    }

    #[inline(always)]
    fn set_topologies<S: Simd>(&self, simd: S, job: &Job, open: &[&[u32]; LANES], scratch: &mut Scratch) {
        scratch.inverse.compute(simd, &self.loops, open);
        scratch.shunts.clear();
        if job.tables.follows_voltage() {
            let network = job.model.network();
            let drawn = |node: usize, shunt: &Shunt| ShuntRow::new(shunt).on_base(self.loops.base_sq[node]);
            let closed = network
                .nodes
                .iter()
                .enumerate()
                .map(|(index, node)| drawn(index, &node.shunt).map(|part| [part; LANES]));
            scratch.shunts.extend(closed);
            for (lane, open) in open.iter().enumerate() {
                for (node, change) in open.iter().flat_map(|&branch| network.branches[branch as usize].shunt_changes())
                {
                    for (lanes, part) in scratch.shunts[node].iter_mut().zip(drawn(node, &change)) {
                        lanes[lane] += part;
                    }
                }
            }
        }
    }
}

/// `new`, or if `FREEZE` is set, `old` in the lanes where `keep` is all ones.
#[inline(always)]
fn frozen<S: Simd, const FREEZE: bool>(keep: u32x16<S>, old: f32x16<S>, new: f32x16<S>) -> f32x16<S> {
    let (old_bits, new_bits): (u32x16<S>, u32x16<S>) = (old.bitcast(), new.bitcast());
    if FREEZE { ((old_bits & keep) | (new_bits & !keep)).bitcast() } else { new }
}

/// A segment's part of `Bᵀ · J`.
#[inline(always)]
fn loop_power<S: Simd>(simd: S, segment: &Segment, tie_powers: &[[loops::Lanes; 2]]) -> [f32x16<S>; 2] {
    let mut power = [f32x16::splat(simd, 0.0); 2];
    for &(tie, sign) in &segment.ties {
        for (sum, lanes) in power.iter_mut().zip(&tie_powers[tie]) {
            *sum = f32x16::load_array(simd, lanes.0).mul_add(sign, *sum);
        }
    }
    power
}

/// A node's squared voltage less one, from the excess that it has on its own base.
#[inline(always)]
fn true_excess<S: Simd>(excess: f32x16<S>, base_sq: f32) -> f32x16<S> {
    excess.mul_add(base_sq, base_sq - 1.0)
}

struct Sweep<'a, S> {
    simd: S,
    job: &'a Job<'a>,
    kernel: &'a LoopKernel,
    first_step: usize,
    scratch: &'a mut Scratch,
}

impl<S: Simd> Sweep<'_, S> {
    #[inline(always)]
    fn run(&mut self, costs: &mut [StepCost]) {
        let simd = self.simd;
        let mut moving = mask32x16::splat(simd, true);
        let mut sweeps = u32x16::splat(simd, 0);
        for _ in 0..MAX_SWEEPS {
            sweeps = moving.select(sweeps + 1, sweeps);
            self.backward();
            self.find_tie_flows();
            // Hidden from the optimiser, which would make masked stores of it: they are very slow on AMD.
            let keep = std::hint::black_box(moving.select(u32x16::splat(simd, 0), u32x16::splat(simd, u32::MAX)));
            let (change, lowest) =
                if moving.all_true() { self.find_voltages::<false>(keep) } else { self.find_voltages::<true>(keep) };
            // The first sweep is lossless, so it cannot be the last.
            moving &= (change.simd_gt(TOLERANCE_SQ) | sweeps.simd_eq(1)) & lowest.simd_gt(self.kernel.hopeless_excess);
            if moving.all_false() {
                break;
            }
        }
        let (mut sums, lowest_sq, may_overload) = self.costs();
        if may_overload {
            self.add_overloads(&mut sums);
        }
        sums.write(self.job, self.first_step, costs, |lane| sweeps[lane]);
        let (collapsed, moving) = (lowest_sq.simd_le(1.0 + COLLAPSE_EXCESS).to_bitmask(), moving.to_bitmask());
        for (lane, cost) in costs.iter_mut().enumerate().filter(|(lane, _)| (collapsed | moving) >> lane & 1 == 1) {
            *cost = if moving >> lane & 1 == 1 { StepCost::UNSETTLED } else { StepCost::NO_SOLUTION };
        }
    }

    /// Sums demand and losses over the normal tree.
    #[inline(always)]
    fn backward(&mut self) {
        let simd = self.simd;
        let load = |lanes| f32x16::load_array(simd, lanes);
        let (states, slots) = (self.scratch.states.as_mut_slice(), self.scratch.slots.as_mut_slice());
        for (node, (state, [shunt_p, shunt_q, _])) in states.iter().zip(&self.scratch.shunts).enumerate() {
            let (voltage_sq, [p, q]) = (load(state.excess) + 1.0, slots[2 * states.len() + node].0);
            let demand = Power([*voltage_sq.mul_add(*shunt_p, p), *voltage_sq.mul_add(*shunt_q, q)]);
            (slots[node], slots[states.len() + node]) = (demand, demand);
        }
        if let Some(dependent) = &self.job.rows.dependent {
            for node in 0..self.job.tables.nodes.len() {
                let excess = true_excess(load(states[node].excess), self.kernel.loops.base_sq[node]);
                let [extra_p, extra_q] = extra_power(costs::load(simd, dependent, node, self.first_step), excess);
                let demand = Power([*(load(slots[node].0[0]) + extra_p), *(load(slots[node].0[1]) + extra_q)]);
                (slots[node], slots[states.len() + node]) = (demand, demand);
            }
        }
        for (row, &parent_slot) in self.kernel.loops.rows.iter().zip(&self.kernel.parent_slots) {
            let (state, [p, q], [above_p, above_q]) = (&mut states[row.node], slots[row.node].0, slots[parent_slot].0);
            let per_voltage_sq = f32x16::splat(simd, 1.0) / (load(state.excess) + 1.0);
            let current_sq = load(state.power_sq) * per_voltage_sq;
            state.drop = *per_voltage_sq;
            slots[row.parent].0 = [
                *(current_sq.mul_add(row.feed.r, above_p) + load(p)),
                *(current_sq.mul_add(row.feed.x, above_q) + load(q)),
            ];
        }
    }

    /// `J = −M⁻¹ · S0[open]`, and the start of each loop's mismatch.
    #[inline(always)]
    fn find_tie_flows(&mut self) {
        let simd = self.simd;
        let Scratch { states, slots, inverse, open_powers, tie_powers, mismatches, .. } = self.scratch;
        let slots = slots.as_slice();
        // Plain loads, one lane at a time, are faster here than a gather or a select for every branch.
        for (open_nodes, [p, q]) in inverse.open_nodes.iter().zip(open_powers.iter_mut()) {
            for (lane, &node) in open_nodes.iter().enumerate() {
                let Power([own_p, own_q]) = &slots[node as usize];
                (p.0[lane], q.0[lane]) = (own_p[lane], own_q[lane]);
            }
        }
        inverse.tie_powers(simd, open_powers, tie_powers);
        for (mismatch, tie) in mismatches.iter_mut().zip(&self.kernel.loops.ties) {
            mismatch.0 = *f32x16::load_array(simd, states[tie.joins].excess).mul_add(tie.slope, tie.offset);
        }
    }

    /// The rest of a sweep. Returns the largest change, and the lowest excess.
    #[inline(always)]
    fn find_voltages<const FREEZE: bool>(&mut self, keep: u32x16<S>) -> (f32x16<S>, f32x16<S>) {
        self.find_drops::<FREEZE>(keep);
        self.close_loops();
        self.forward::<FREEZE>(keep)
    }

    /// `S = S0 + Bᵀ · J`, each branch's drop, and their sum around each loop.
    #[inline(always)]
    fn find_drops<const FREEZE: bool>(&mut self, keep: u32x16<S>) {
        let (simd, slots) = (self.simd, self.scratch.slots.as_slice());
        let load = |lanes| f32x16::load_array(simd, lanes);
        let (states, tie_powers) = (self.scratch.states.as_mut_slice(), self.scratch.tie_powers.as_slice());
        let mismatches = self.scratch.mismatches.as_mut_slice();
        for segment in &self.kernel.loops.segments {
            let ([loop_p, loop_q], mut total_drop) = (loop_power(simd, segment, tie_powers), f32x16::splat(simd, 0.0));
            for row in &self.kernel.loops.by_segment[segment.rows.clone()] {
                let (state, [p, q]) = (&mut states[row.node], slots[row.node].0);
                let (p, q) = (loop_p.mul_add(row.sign, p), loop_q.mul_add(row.sign, q));
                let power_sq = p.mul_add(p, q * q);
                let drop = power_sq
                    .mul_add(load(state.drop) * row.impedance_sq, p.mul_add(2.0 * row.feed.r, q * (2.0 * row.feed.x)));
                state.power_sq = *frozen::<S, FREEZE>(keep, load(state.power_sq), power_sq);
                state.drop = *drop;
                total_drop = drop.mul_add(row.sign, total_drop);
            }
            for &(tie, sign) in &segment.ties {
                mismatches[tie].0 = *total_drop.mul_add(sign, mismatches[tie].0);
            }
        }
        for (row, boosts) in &self.scratch.boosts {
            let drop = -(load(states[row.parent].excess) + 1.0) * load(*boosts);
            states[row.node].drop = *(drop + load(states[row.node].drop));
            for &(tie, sign) in &self.kernel.loops.segments[row.segment].ties {
                mismatches[tie].0 = *drop.mul_add(sign * row.sign, mismatches[tie].0);
            }
        }
    }

    /// Adds `gap = −M⁻ᵀ · mismatch` to the drops of the open branches.
    #[inline(always)]
    fn close_loops(&mut self) {
        let Scratch { states, inverse, mismatches, gaps, .. } = self.scratch;
        let states = states.as_mut_slice();
        inverse.gaps(self.simd, mismatches, gaps);
        for (open_nodes, gaps) in inverse.open_nodes.iter().zip(gaps.iter()) {
            for (lane, (&node, gap)) in open_nodes.iter().zip(gaps.0).enumerate() {
                states[node as usize].drop[lane] += gap;
            }
        }
    }

    /// Drops voltages down the normal tree.
    #[inline(always)]
    fn forward<const FREEZE: bool>(&mut self, keep: u32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let (simd, states) = (self.simd, self.scratch.states.as_mut_slice());
        let load = |lanes| f32x16::load_array(simd, lanes);
        let (mut change, mut lowest) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
        for row in self.kernel.loops.rows.iter().rev() {
            let (above, state) = (load(states[row.parent].excess), &mut states[row.node]);
            let (excess, before) = (above - load(state.drop), load(state.excess));
            change = (excess - before).abs().max(change);
            lowest = excess.min(lowest);
            state.excess = *frozen::<S, FREEZE>(keep, before, excess);
        }
        (change, lowest)
    }

    /// The costs but for overloads, the lowest true squared voltage, and whether any branch may be overloaded.
    #[inline(always)]
    fn costs(&self) -> (Costs<S, f32x16<S>>, f32x16<S>, bool) {
        let (simd, tables, base_sq) = (self.simd, self.job.tables, &self.kernel.loops.base_sq);
        let load = |lanes| f32x16::load_array(simd, lanes);
        let Scratch { states, shunts, slots, .. } = &*self.scratch;
        let mut sums = Costs::new(simd, f32x16::splat(simd, 0.0));
        let (mut lowest_sq, mut may_overload) = (f32x16::splat(simd, 1.0), false);
        for row in &self.kernel.loops.rows {
            let (power_sq, voltage_sq) = (load(states[row.node].power_sq), load(states[row.node].excess) + 1.0);
            sums.loss_mw = (power_sq / voltage_sq).mul_add(row.feed.lossy_r, sums.loss_mw);
            if let Some(rating) = tables.gauges.by_feed.get(row.feed_index) {
                let true_sq = voltage_sq * base_sq[row.node];
                may_overload |= Costs::<S, _>::may_overload(rating.safe_current_sq, power_sq, true_sq);
            }
        }
        let demands = &slots[slots.len() - states.len()..];
        for (((state, row), &base_sq), demand) in states.iter().zip(&tables.nodes).zip(base_sq).zip(demands) {
            let voltage_sq = load(state.excess).mul_add(base_sq, base_sq);
            lowest_sq = voltage_sq.min(lowest_sq);
            sums.add_node(row, voltage_sq, load(demand.0[0]));
        }
        for (state, &[drawn, _, lost]) in states.iter().zip(shunts) {
            sums.add_shunt(load(state.excess) + 1.0, load(drawn), load(lost));
        }
        let rows = self.job.rows;
        for node in 0..if rows.dependent.is_some() || rows.ranges.is_some() { tables.nodes.len() } else { 0 } {
            let excess = true_excess(load(states[node].excess), base_sq[node]);
            if let Some(dependent) = &rows.dependent {
                sums.extra_mw += extra_power(costs::load(simd, dependent, node, self.first_step), excess)[0];
            }
            sums.add_band(self.job, self.first_step, node, excess);
        }
        (sums, lowest_sq, may_overload)
    }

    /// Where gauges need P and Q, half a sweep more finds them from the settled state, and so alike in any batch.
    #[inline(always)]
    fn add_overloads(&mut self, sums: &mut Costs<S, f32x16<S>>) {
        if self.kernel.gauges_read_power {
            self.backward();
            self.find_tie_flows();
        }
        let (simd, Loops { segments, by_segment, base_sq, .. }) = (self.simd, &self.kernel.loops);
        let load = |lanes| f32x16::load_array(simd, lanes);
        let Scratch { states, slots, tie_powers, .. } = &*self.scratch;
        for segment in segments {
            let [loop_p, loop_q] = loop_power(simd, segment, tie_powers);
            for row in &by_segment[segment.rows.clone()] {
                let (state, rating) = (&states[row.node], self.job.tables.gauges.by_feed[row.feed_index]);
                let (power_sq, voltage_sq) = (load(state.power_sq), (load(state.excess) + 1.0) * base_sq[row.node]);
                if Costs::<S, _>::may_overload(rating.safe_current_sq, power_sq, voltage_sq) {
                    let [p, q] = slots[row.node].0;
                    let power = [loop_p.mul_add(row.sign, p), loop_q.mul_add(row.sign, q)];
                    let gain = voltage_sq / ((load(states[row.parent].excess) + 1.0) * base_sq[row.parent]);
                    let state = FeedState { voltage_sq, current_sq: power_sq / voltage_sq, power, gain };
                    sums.add_gauges(self.job, self.first_step, row.feed_index, state, &[]);
                }
            }
        }
    }
}
