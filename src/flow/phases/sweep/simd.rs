//! The sweep on the CPU, with one lane for each step that shares a topology.
//!
//! A node's currents are worked out as soon as it has its voltages, so each sweep reads the state twice.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, f32x16};
use rayon::prelude::*;

use super::tables::{Block, FeedRow, LegRow, MAX_LANES, MeterRow, NO_SLOT, NodeRow, ShuntRow, Tables, feed, shunt};
use crate::error::Result;
use crate::flow::{Backend, Batch, COLLAPSE_PU, Evaluator, FlowModel, Layout, MAX_SWEEPS, StepCost, TOLERANCE_PU};
use crate::flow::{instruction_set, reference_evaluator};
use crate::network::Tree;
use crate::network::phases::PhaseSet;
use crate::problem::Quantity;

/// A task holds at least about this many nodes times flows, so that handing it out costs little.
const TASK_WORK: usize = 2048;
/// The lanes of the narrower vector.
const NARROW: usize = 8;

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

pub struct SimdEvaluator {
    pub model: Arc<FlowModel>,
    pub tables: Arc<Tables>,
    pub level: Level,
}

impl Evaluator for SimdEvaluator {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        let (Self { model, tables, level }, layout) = (&*self, &batch.layout);
        let per_task = TASK_WORK.div_ceil(tables.nodes.len() * layout.steps().max(NARROW));
        let tasks =
            batch.words.par_chunks(per_task * layout.words()).zip(costs.par_chunks_mut(per_task * layout.steps()));
        tasks.for_each(|(records, costs)| {
            SCRATCH.with_borrow_mut(
                |scratch| dispatch!(*level, simd => scratch.solve(simd, (model, tables), layout, records, costs)),
            );
            reference_evaluator::settle(model, layout, records, costs);
        });
        Ok(())
    }

    fn backend(&self) -> Backend {
        Backend::Cpu
    }

    fn device(&self) -> String {
        instruction_set()
    }
}

/// Memory that is reused from flow to flow.
#[derive(Default)]
struct Scratch {
    tree: Tree,
    shunts: Vec<ShuntRow>,
    devices: Vec<DeviceLeg>,
    narrow: Vec<Slot<NARROW>>,
    wide: Vec<Slot<MAX_LANES>>,
}

/// A conductor's voltage, and the current that it draws or, after a backward pass, is given.
#[repr(align(64))]
#[derive(Clone, Copy)]
struct Slot<const W: usize> {
    volts: [[f32; W]; 2],
    current: [[f32; W]; 2],
}

/// One leg of a device's control, with its share of the setpoint in each lane.
struct DeviceLeg {
    slots: [u32; 2],
    quantity: Quantity,
    per_rated_sq: f32,
    lanes: [f32; MAX_LANES],
}

impl Scratch {
    #[inline(always)]
    fn solve<S: Simd>(
        &mut self,
        simd: S,
        (model, tables): (&FlowModel, &Tables),
        layout: &Layout,
        records: &[u32],
        costs: &mut [StepCost],
    ) {
        let most_lanes = if S::f32s::LEN >= MAX_LANES { MAX_LANES } else { NARROW };
        for (record, costs) in records.chunks_exact(layout.words()).zip(costs.chunks_exact_mut(layout.steps())) {
            for (period, steps) in layout.periods.ranges().enumerate() {
                let open = layout.open(record, period);
                self.tree.order(model.network(), open);
                if self.tree.links().iter().any(|link| tables.feeds[link.feed as usize].kind == feed::BARRED) {
                    costs[steps].fill(StepCost::NO_SOLUTION);
                    continue;
                }
                let changes = open.iter().flat_map(|&branch| &tables.shunt_changes[2 * branch as usize..][..2]);
                self.shunts.clear();
                self.shunts.extend(changes.filter(|row| row.kind != shunt::NONE).chain(&tables.other_shunts));
                for (step, costs) in steps.clone().step_by(most_lanes).zip(costs[steps].chunks_mut(most_lanes)) {
                    self.set_devices((model, tables), |control| {
                        &layout.setpoints(record, control)[step..][..costs.len()]
                    });
                    let Self { tree, shunts, devices, narrow, wide } = self;
                    let given = Given { tables, tree, shunts, devices, step };
                    if costs.len() > NARROW {
                        Sweep::<S, f32x16<S>, MAX_LANES>::new(simd, given, wide).run(costs);
                    } else {
                        Sweep::<S, f32x8<S>, NARROW>::new(simd, given, narrow).run(costs);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn set_devices<'a>(&mut self, (model, tables): (&FlowModel, &Tables), setpoints: impl Fn(usize) -> &'a [f32]) {
        self.devices.clear();
        let sites = model.sites.iter().enumerate().filter(|(_, site)| site.quantity.draws_current());
        for (control, site) in sites.filter(|&(control, _)| setpoints(control).iter().any(|&own| own != 0.0)) {
            let node = site.located(|location| setpoints(location)[0].into()).node;
            let meters = tables.meters[3 * node..][..tables.nodes[node].meters as usize].iter();
            let meters = meters.filter(|meter| meter.phases & !PhaseSet::bits(site.phases) == 0);
            let (mut lanes, legs) = ([0.0; MAX_LANES], meters.clone().count() as f32);
            lanes.iter_mut().zip(setpoints(control)).for_each(|(lane, setpoint)| *lane = setpoint / legs);
            let leg = |meter: &MeterRow| DeviceLeg {
                slots: meter.slots,
                quantity: site.quantity,
                per_rated_sq: meter.per_rated_sq,
                lanes,
            };
            self.devices.extend(meters.map(leg));
        }
    }
}

/// What the flows of one vector have in common. `step` is the first lane's.
#[derive(Clone, Copy)]
struct Given<'a> {
    tables: &'a Tables,
    tree: &'a Tree,
    shunts: &'a [ShuntRow],
    devices: &'a [DeviceLeg],
    step: usize,
}

/// A real and an imaginary part.
type Phasor<V> = [V; 2];

/// Calls a method with its const parameter set to a node's number of conductors.
macro_rules! by_conductors {
    ($count:expr, $self:ident.$method:ident($($argument:expr),*)) => {
        match $count {
            1 => $self.$method::<1>($($argument),*),
            2 => $self.$method::<2>($($argument),*),
            _ => $self.$method::<3>($($argument),*),
        }
    };
}

/// `sum + (re + j·im) · phasor`
#[inline(always)]
fn add_product<S: Simd, V: SimdFloat<S, Element = f32>>(
    sum: Phasor<V>,
    [re, im]: [V; 2],
    [x, y]: Phasor<V>,
) -> Phasor<V> {
    [(-im).mul_add(y, re.mul_add(x, sum[0])), im.mul_add(x, re.mul_add(y, sum[1]))]
}

/// `Re(a · conj(b))`
#[inline(always)]
fn dot<S: Simd, V: SimdFloat<S, Element = f32>>(a: Phasor<V>, b: Phasor<V>) -> V {
    a[0].mul_add(b[0], a[1] * b[1])
}

/// The flows of one vector `V` of `W` lanes.
struct Sweep<'a, S, V, const W: usize> {
    simd: S,
    vector: PhantomData<V>,
    given: Given<'a>,
    slots: &'a mut [[Slot<W>; 3]],
}

impl<'a, S: Simd, V: SimdFloat<S, Element = f32, Array = [f32; W]>, const W: usize> Sweep<'a, S, V, W> {
    #[inline(always)]
    fn new(simd: S, given: Given<'a>, slots: &'a mut Vec<Slot<W>>) -> Self {
        slots.resize(3 * given.tables.nodes.len(), Slot { volts: [[0.0; W]; 2], current: [[0.0; W]; 2] });
        Self { simd, vector: PhantomData, given, slots: slots.as_chunks_mut().0 }
    }

    #[inline(always)]
    fn run(mut self, costs: &mut [StepCost]) {
        let Given { tables, tree, .. } = self.given;
        for (node, row) in tables.nodes.iter().enumerate() {
            by_conductors!(row.conductors, self.start(node, row));
        }
        self.draw_others();
        let wanted = (1_u64 << costs.len()) - 1;
        let (mut collapsed, mut moving, mut sweeps) = (0, wanted, 0);
        while moving != 0 && sweeps < MAX_SWEEPS {
            for link in tree.links() {
                let feed = &tables.feeds[link.feed as usize];
                by_conductors!(tables.nodes[link.node as usize].conductors, self.backward(feed));
            }
            let mut extremes = [self.splat(0.0), self.splat(1.0)];
            for link in tree.links().iter().rev() {
                let (feed, row) = (&tables.feeds[link.feed as usize], &tables.nodes[link.node as usize]);
                by_conductors!(row.conductors, self.forward(feed, row, &mut extremes));
            }
            self.draw_others();
            collapsed |= extremes[1].simd_le(COLLAPSE_PU.powi(2) as f32).to_bitmask();
            moving = extremes[0].simd_gt(TOLERANCE_PU as f32).to_bitmask() & wanted & !collapsed;
            sweeps += 1;
        }
        let [loss_kw, deviation_pu, violation, import_kw] = self.costs().map(|sums| *sums);
        for (lane, cost) in costs.iter_mut().enumerate() {
            let [loss_kw, deviation_pu, violation, import_kw] =
                [loss_kw[lane], deviation_pu[lane], violation[lane], import_kw[lane]];
            *cost = match (collapsed >> lane & 1, moving >> lane & 1) {
                (1, _) => StepCost::NO_SOLUTION,
                (_, 0) if (loss_kw + violation).is_finite() => {
                    StepCost { loss_kw, deviation_pu, violation, import_kw, sweeps }
                }
                _ => StepCost::UNSETTLED,
            };
        }
    }

    #[inline(always)]
    fn splat(&self, value: f32) -> V {
        V::splat(self.simd, value)
    }

    #[inline(always)]
    fn load(&self, [re, im]: [[f32; W]; 2]) -> Phasor<V> {
        [V::load_array(self.simd, re), V::load_array(self.simd, im)]
    }

    /// The numbers of a block that is the same in every step.
    #[inline(always)]
    fn fixed<const COUNT: usize>(&self, block: Block) -> &'a [f32; COUNT] {
        self.given.tables.numbers[block.start as usize..].first_chunk().expect("a block lies among the numbers")
    }

    /// The lanes of a row that starts at this one of the numbers.
    #[inline(always)]
    fn by_step(&self, start: usize) -> V {
        V::from_slice(self.simd, &self.given.tables.numbers[start + self.given.step..][..W])
    }

    /// One number of any block.
    #[inline(always)]
    fn number(&self, Block { start, stride }: Block, at: usize) -> V {
        let start = start as usize + at * stride as usize;
        if stride == 1 { self.splat(self.given.tables.numbers[start]) } else { self.by_step(start) }
    }

    /// An entry of the complex matrix whose numbers start at the `first` of a block.
    #[inline(always)]
    fn entry(&self, block: Block, first: usize, row: usize, column: usize) -> [V; 2] {
        [self.number(block, first + 3 * row + column), self.number(block, first + 9 + 3 * row + column)]
    }

    #[inline(always)]
    fn volts<const N: usize>(&self, node: usize) -> [Phasor<V>; N] {
        let mut all = [[self.splat(0.0); 2]; N];
        for (own, slot) in all.iter_mut().zip(&self.slots[node]) {
            *own = self.load(slot.volts);
        }
        all
    }

    #[inline(always)]
    fn currents<const N: usize>(&self, node: usize) -> [Phasor<V>; N] {
        let mut all = [[self.splat(0.0); 2]; N];
        for (own, slot) in all.iter_mut().zip(&self.slots[node]) {
            *own = self.load(slot.current);
        }
        all
    }

    #[inline(always)]
    fn add_current(&mut self, slot: usize, [re, im]: Phasor<V>) {
        let before = self.load(self.slots.as_flattened()[slot].current);
        self.slots.as_flattened_mut()[slot].current = [*(before[0] + re), *(before[1] + im)];
    }

    #[inline(always)]
    fn across(&self, [from, to]: [u32; 2]) -> Phasor<V> {
        let from = self.load(self.slots.as_flattened()[from as usize].volts);
        if to == NO_SLOT {
            return from;
        }
        let to = self.load(self.slots.as_flattened()[to as usize].volts);
        [from[0] - to[0], from[1] - to[1]]
    }

    /// Has a leg draw the current of an `admittance` that has `volts` across it.
    #[inline(always)]
    fn draw_leg(&mut self, [from, to]: [u32; 2], [re, im]: [V; 2], [x, y]: Phasor<V>) {
        let current = [(-im).mul_add(y, re * x), im.mul_add(x, re * y)];
        self.add_current(from as usize, current);
        if to != NO_SLOT {
            self.add_current(to as usize, [-current[0], -current[1]]);
        }
    }

    #[inline(always)]
    fn start<const N: usize>(&mut self, node: usize, row: &NodeRow) {
        let (numbers, mut volts) = (self.fixed::<6>(row.start), [[self.splat(0.0); 2]; N]);
        for (at, own) in volts.iter_mut().enumerate() {
            *own = [self.splat(numbers[2 * at]), self.splat(numbers[2 * at + 1])];
        }
        self.draw(node, row, volts);
    }

    /// Gives a node its `volts`, and works out what its shunt and its loads draw.
    #[inline(always)]
    fn draw<const N: usize>(&mut self, node: usize, row: &NodeRow, volts: [Phasor<V>; N]) {
        let currents = self.shunt_currents(&row.shunt, volts);
        for at in 0..N {
            self.slots[node][at] =
                Slot { volts: [*volts[at][0], *volts[at][1]], current: [*currents[at][0], *currents[at][1]] };
        }
        for leg in &self.given.tables.legs[row.first_leg as usize..row.end_leg as usize] {
            let across = self.across(leg.slots);
            let [active, reactive] = self.admittance_factors(leg, dot(across, across) * leg.per_rated_sq);
            let conductance = active * (self.by_step(leg.series[0] as usize) * leg.admittance[0]);
            self.draw_leg(
                leg.slots,
                [conductance, reactive * (self.by_step(leg.series[1] as usize) * leg.admittance[1])],
                across,
            );
        }
    }

    /// The twin of `Response::admittance_factors`.
    #[inline(always)]
    fn admittance_factors(&self, leg: &LegRow, voltage_sq: V) -> [V; 2] {
        let row = &self.given.tables.responses[leg.response as usize];
        let inverse = self.splat(1.0) / voltage_sq.min(row.high_sq).max(row.floor_sq).sqrt();
        let (is_under, beyond) = (voltage_sq.simd_le(row.low_sq), inverse - 1.0);
        if row.is_plain != 0 {
            let within = beyond.mul_add(row.within[2][0], row.within[1][0]).mul_add(beyond, row.within[0][0]);
            return [is_under.select(inverse.mul_add(row.under[1][0], row.under[0][0]), within); 2];
        }
        let mut factors = [self.splat(0.0); 2];
        for (part, factor) in factors.iter_mut().enumerate() {
            for term in row.within.iter().rev() {
                *factor = factor.mul_add(beyond, term[part]);
            }
            *factor = voltage_sq.simd_gt(row.high_sq).select(self.splat(row.above[part]), *factor);
            *factor = is_under.select(inverse.mul_add(row.under[1][part], row.under[0][part]), *factor);
            if row.dropout_pu > 0.0 {
                *factor *= (voltage_sq.sqrt() - row.dropout_pu).mul_add(250.0, 0.5).max(0.0).min(1.0);
            }
        }
        factors
    }

    #[inline(always)]
    fn shunt_currents<const N: usize>(&self, shunt: &ShuntRow, volts: [Phasor<V>; N]) -> [Phasor<V>; N] {
        let mut currents = [[self.splat(0.0); 2]; N];
        if shunt.kind == shunt::CHARGING {
            let numbers = self.fixed::<18>(shunt.admittance);
            for (row, [re, im]) in currents.iter_mut().enumerate() {
                for (column, [x, y]) in volts.into_iter().enumerate() {
                    let susceptance = self.splat(numbers[9 + 3 * row + column]);
                    (*re, *im) = ((-susceptance).mul_add(y, *re), susceptance.mul_add(x, *im));
                }
            }
        } else if shunt.kind != shunt::NONE {
            for (row, current) in currents.iter_mut().enumerate() {
                for (column, volts) in volts.into_iter().enumerate() {
                    *current = add_product(*current, self.entry(shunt.admittance, 0, row, column), volts);
                }
            }
        }
        currents
    }

    #[inline(always)]
    fn draw_shunt<const N: usize>(&mut self, shunt: &ShuntRow) {
        let node = shunt.node as usize;
        for (at, current) in self.shunt_currents::<N>(shunt, self.volts(node)).into_iter().enumerate() {
            self.add_current(3 * node + at, current);
        }
    }

    /// Adds what the other shunts and the devices draw.
    #[inline(always)]
    fn draw_others(&mut self) {
        for shunt in self.given.shunts {
            by_conductors!(self.given.tables.nodes[shunt.node as usize].conductors, self.draw_shunt(shunt));
        }
        for leg in self.given.devices {
            let (across, setpoint, zero) =
                (self.across(leg.slots), V::from_slice(self.simd, &leg.lanes[..W]), self.splat(0.0));
            let admittance = match leg.quantity {
                Quantity::Susceptance => [zero, setpoint * leg.per_rated_sq],
                Quantity::Active => [-setpoint / dot(across, across), zero],
                _ => [zero, setpoint / dot(across, across)],
            };
            self.draw_leg(leg.slots, admittance, across);
        }
    }

    /// Passes a node's currents on to its parent.
    #[inline(always)]
    fn backward<const N: usize>(&mut self, feed: &FeedRow) {
        let (currents, parent) = (self.currents::<N>(feed.node as usize), 3 * feed.parent as usize);
        if feed.kind != feed::TRANSFORMER {
            for (current, from) in currents.into_iter().zip(feed.hangs_from) {
                self.add_current(parent + from as usize, current);
            }
            return;
        }
        for column in 0..self.given.tables.nodes[feed.parent as usize].conductors as usize {
            let mut sum = [self.splat(0.0); 2];
            for (row, [re, im]) in currents.into_iter().enumerate() {
                let ratio = self.number(feed.two_port, 18 + 3 * row + column);
                sum = [ratio.mul_add(re, sum[0]), ratio.mul_add(im, sum[1])];
            }
            self.add_current(parent + column, sum);
        }
    }

    /// `Z · I`
    #[inline(always)]
    fn drops<const N: usize>(&self, feed: &FeedRow, currents: [Phasor<V>; N]) -> [Phasor<V>; N] {
        let mut drops = [[self.splat(0.0); 2]; N];
        if feed.two_port.stride == 1 {
            let numbers = self.fixed::<18>(feed.two_port);
            for (row, drop) in drops.iter_mut().enumerate() {
                for (column, current) in currents.into_iter().enumerate() {
                    let at = 3 * row + column;
                    *drop = add_product(*drop, [self.splat(numbers[at]), self.splat(numbers[9 + at])], current);
                }
            }
        } else {
            for (row, drop) in drops.iter_mut().enumerate() {
                for (column, current) in currents.into_iter().enumerate() {
                    *drop = add_product(*drop, self.entry(feed.two_port, 0, row, column), current);
                }
            }
        }
        drops
    }

    /// Finds a node's voltages from its parent's. `extremes` has the largest change so far, and the least squared voltage.
    #[inline(always)]
    fn forward<const N: usize>(&mut self, feed: &FeedRow, row: &NodeRow, [change, lowest]: &mut [V; 2]) {
        let (node, parent) = (feed.node as usize, feed.parent as usize);
        let (mut volts, before) = (self.drops::<N>(feed, self.currents(node)), self.volts::<N>(node));
        for (at, own) in volts.iter_mut().enumerate() {
            let mut above = [self.splat(0.0); 2];
            if feed.kind == feed::TRANSFORMER {
                for column in 0..self.given.tables.nodes[parent].conductors as usize {
                    let (ratio, [x, y]) =
                        (self.number(feed.two_port, 18 + 3 * at + column), self.load(self.slots[parent][column].volts));
                    above = [ratio.mul_add(x, above[0]), ratio.mul_add(y, above[1])];
                }
            } else {
                above = self.load(self.slots[parent][feed.hangs_from[at] as usize].volts);
            }
            *own = [above[0] - own[0], above[1] - own[1]];
            *change = (own[0] - before[at][0]).abs().max((own[1] - before[at][1]).abs()).max(*change);
            *lowest = dot(*own, *own).min(*lowest);
        }
        self.draw(node, row, volts);
    }

    /// The loss, the deviation, `Φ` and the import, by one more backward pass.
    #[inline(always)]
    fn costs(&mut self) -> [V; 4] {
        let (Given { tables, tree, shunts, .. }, mut sums) = (self.given, [self.splat(0.0); 4]);
        for link in tree.links() {
            let (feed, row) = (&tables.feeds[link.feed as usize], &tables.nodes[link.node as usize]);
            by_conductors!(row.conductors, self.add_costs(feed, row, &mut sums));
        }
        for shunt in shunts {
            by_conductors!(tables.nodes[shunt.node as usize].conductors, self.add_shunt_loss(shunt, &mut sums[0]));
        }
        let [loss_mw, deviation_pu, violation, import_mw] = sums;
        let (import_kw, limits) = (import_mw * 1e3, tables.import_limits);
        let outside = excess(import_kw, self.number(limits, 0), self.number(limits, 1)) * self.number(limits, 2);
        [loss_mw * 1e3, deviation_pu, outside.mul_add(outside, violation), import_kw]
    }

    #[inline(always)]
    fn add_shunt_loss<const N: usize>(&self, shunt: &ShuntRow, loss_mw: &mut V) {
        if shunt.kind == shunt::LOSSY {
            let volts = self.volts::<N>(shunt.node as usize);
            for (current, volts) in self.shunt_currents(shunt, volts).into_iter().zip(volts) {
                *loss_mw += dot(volts, current);
            }
        }
    }

    #[inline(always)]
    fn add_costs<const N: usize>(
        &mut self,
        feed: &FeedRow,
        row: &NodeRow,
        [loss_mw, deviation_pu, violation, import_mw]: &mut [V; 4],
    ) {
        let node = feed.node as usize;
        let (currents, volts, mut largest_sq) = (self.currents::<N>(node), self.volts::<N>(node), self.splat(0.0));
        let (sum, times) = if feed.kind == feed::SOURCE {
            (&mut *import_mw, volts)
        } else {
            (&mut *loss_mw, self.drops(feed, currents))
        };
        for at in 0..N {
            (*sum, largest_sq) = (*sum + dot(times[at], currents[at]), dot(currents[at], currents[at]).max(largest_sq));
        }
        self.add_shunt_loss::<N>(&row.shunt, loss_mw);
        let (least, most) = (self.number(row.limits, 0), self.number(row.limits, 1));
        for meter in &self.given.tables.meters[3 * node..][..row.meters as usize] {
            let across = self.across(meter.slots);
            let voltage = (dot(across, across) * meter.per_rated_sq).sqrt();
            let outside = excess(voltage, least, most);
            (*deviation_pu, *violation) =
                ((voltage - 1.0).abs().mul_add(row.weight, *deviation_pu), outside.mul_add(outside, *violation));
        }
        if N == 3 && self.given.tables.limits_unbalance {
            let outside = (unbalance(self.volts(node)) - self.number(row.limits, 2)).max(0.0);
            *violation = outside.mul_add(outside, *violation);
        }
        if largest_sq.simd_gt(feed.safe_current_sq).to_bitmask() != 0 {
            *violation += self.overloads::<N>(feed);
        }
        self.backward::<N>(feed);
    }

    /// The share of `Φ` that a feed's gauges read.
    #[inline(always)]
    fn overloads<const N: usize>(&self, feed: &FeedRow) -> V {
        let (tables, mut violation) = (self.given.tables, self.splat(0.0));
        let (node, parent) = (feed.node as usize, feed.parent as usize);
        let states = [self.currents::<3>(node), self.volts(parent), self.volts(node)];
        let counts = [N, tables.nodes[parent].conductors as usize, N];
        for gauge in &tables.gauges[feed.first_gauge as usize..feed.end_gauge as usize] {
            let mut loading_sq = self.splat(0.0);
            for end in 0..2 {
                let mut share = [self.splat(0.0); 2];
                for (row, (state, count)) in states.iter().zip(counts).enumerate() {
                    for (column, &phasor) in state[..count].iter().enumerate() {
                        share = add_product(share, self.entry(gauge.forms, 18 * end, row, column), phasor);
                    }
                }
                loading_sq = dot(share, share).max(loading_sq);
            }
            let outside = (loading_sq.sqrt() - self.number(gauge.most, 0)).max(0.0);
            violation = outside.mul_add(outside, violation);
        }
        violation
    }
}

#[inline(always)]
fn excess<S: Simd, V: SimdFloat<S, Element = f32>>(value: V, least: V, most: V) -> V {
    value - value.max(least).min(most)
}

/// The twin of the reference's.
#[inline(always)]
fn unbalance<S: Simd, V: SimdFloat<S, Element = f32>>([a, b, c]: [Phasor<V>; 3]) -> V {
    let sine = 0.75_f32.sqrt();
    let (along, turned) =
        ([a[0] - (b[0] + c[0]) * 0.5, a[1] - (b[1] + c[1]) * 0.5], [(c[1] - b[1]) * sine, (b[0] - c[0]) * sine]);
    let (positive, negative) =
        ([along[0] + turned[0], along[1] + turned[1]], [along[0] - turned[0], along[1] - turned[1]]);
    let (positive, negative) = (dot(positive, positive), dot(negative, negative));
    (negative.min(positive) / negative.max(positive)).sqrt()
}
