//! The passes of the sweep over the flows of one vector. The shader's functions have the same names.
//!
//! A node's currents are worked out as soon as it has its voltages, so each sweep reads the state twice. `N` is a node's
//! number of conductors.

use bytemuck::{Pod, Zeroable};
use fearless_simd::Simd;

use super::lanes::Vector;
use super::tables::{Block, FeedRow, LegRow, MAX_LANES, MeterRow, NO_SLOT, NodeRow, ShuntRow, Tables, feed, shunt};
use crate::flow::{COLLAPSE_PU, MAX_SWEEPS, StepCost, TOLERANCE_PU};
use crate::network::Tree;
use crate::problem::Quantity;

/// The sine of a third of a turn.
const SINE: f32 = 0.866_025_4;
// The two parts of a slot.
const VOLTS: usize = 0;
/// What a conductor draws or, after a backward pass, is given.
const CURRENT: usize = 1;

/// A real and an imaginary part.
type Phasor<V> = [V; 2];

#[repr(C, align(64))]
#[derive(Clone, Copy, Pod, Zeroable)]
struct CacheLine([f32; 16]);

#[derive(Default)]
pub struct Memory(Vec<CacheLine>);

/// One leg of a device's control, with its share of the setpoint in each lane.
pub struct DeviceLeg {
    pub meter: MeterRow,
    pub quantity: Quantity,
    pub lanes: [f32; MAX_LANES],
}

/// What the flows of one vector have in common. `step` is the first lane's.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub tables: &'a Tables,
    pub tree: &'a Tree,
    /// Those that are not their node's own.
    pub shunts: &'a [ShuntRow],
    pub devices: &'a [DeviceLeg],
    pub step: usize,
}

/// Calls a method with its `N` set to `count`.
macro_rules! by_conductors {
    ($count:expr, $self:ident.$method:ident($($argument:expr),*)) => {
        match $count {
            1 => $self.$method::<1>($($argument),*),
            2 => $self.$method::<2>($($argument),*),
            _ => $self.$method::<3>($($argument),*),
        }
    };
}

/// Calls a method through [`Sweep::apart`].
macro_rules! pass {
    ($self:ident.$method:ident($($argument:expr),*)) => {
        $self.apart(#[inline(always)] |sweep| sweep.$method($($argument),*))
    };
}

/// `sum + (re + j·im) · (x + j·y)`
#[inline(always)]
fn add_product<V: Vector>(sum: Phasor<V>, [re, im]: Phasor<V>, [x, y]: Phasor<V>) -> Phasor<V> {
    [(-im).times_plus(y, re.times_plus(x, sum[0])), im.times_plus(x, re.times_plus(y, sum[1]))]
}

/// `Re(a · conj(b))`
#[inline(always)]
fn dot<V: Vector>(a: Phasor<V>, b: Phasor<V>) -> V {
    a[0].times_plus(b[0], a[1] * b[1])
}

/// How far `value` is outside its range.
#[inline(always)]
fn excess<V: Vector>(value: V, least: V, most: V) -> V {
    value - value.greater(least).lesser(most)
}

pub struct Sweep<'a, V: Vector> {
    simd: V::Simd,
    given: Given<'a>,
    numbers: &'a [f32],
    /// By node, conductor and part.
    slots: &'a mut [[[Phasor<V::Stored>; 2]; 3]],
}

impl<'a, V: Vector> Sweep<'a, V> {
    #[inline(always)]
    pub fn new(simd: V::Simd, given: Given<'a>, Memory(lines): &'a mut Memory) -> Self {
        let count = given.tables.nodes.len() * 12 * V::LANES / 16;
        lines.resize(lines.len().max(count), CacheLine::zeroed());
        Self { simd, given, numbers: &given.tables.numbers, slots: bytemuck::cast_slice_mut(&mut lines[..count]) }
    }

    /// Runs a part of the sweep as a function of its own. Compiled as one, the parts take many minutes and keep less in
    /// registers.
    #[inline(never)]
    fn apart<T>(&mut self, part: impl FnOnce(&mut Self) -> T) -> T {
        self.simd.vectorize(
            #[inline(always)]
            || part(self),
        )
    }

    /// Writes a cost for each of the first lanes.
    #[inline(always)]
    pub fn run(mut self, costs: &mut [StepCost]) {
        pass!(self.start());
        pass!(self.draw_others());
        let wanted = (1_u64 << costs.len()) - 1;
        let (mut collapsed, mut moving, mut sweeps) = (0, wanted, 0);
        while moving != 0 && sweeps < MAX_SWEEPS {
            pass!(self.backward());
            let extremes = pass!(self.forward());
            pass!(self.draw_others());
            collapsed |= self.splat(COLLAPSE_PU.powi(2) as f32).lanes_above(extremes[1]);
            moving = extremes[0].lanes_above(self.splat(TOLERANCE_PU as f32)) & wanted & !collapsed;
            sweeps += 1;
        }
        let sums = pass!(self.reduce());
        let sums = [sums[0].stored(), sums[1].stored(), sums[2].stored(), sums[3].stored()];
        let sums: &[f32] = bytemuck::cast_slice(&sums);
        for (lane, cost) in costs.iter_mut().enumerate() {
            let [loss_kw, deviation_pu, violation, import_kw] = [0, 1, 2, 3].map(|sum| sums[sum * V::LANES + lane]);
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
        V::all(self.simd, value)
    }

    #[inline(always)]
    fn load(&self, [re, im]: &Phasor<V::Stored>) -> Phasor<V> {
        [V::restored(self.simd, re), V::restored(self.simd, im)]
    }

    /// The first of some numbers.
    #[inline(always)]
    fn lanes(&self, numbers: &[f32]) -> V {
        V::restored(self.simd, bytemuck::from_bytes(bytemuck::cast_slice(&numbers[..V::LANES])))
    }

    /// The numbers of a block that is the same in every step.
    #[inline(always)]
    fn fixed<const COUNT: usize>(&self, block: Block) -> &'a [f32; COUNT] {
        self.numbers[block.start as usize..block.start as usize + COUNT].try_into().expect("it has that length")
    }

    /// The lanes of a row that starts at this one of the numbers.
    #[inline(always)]
    fn by_step(&self, start: usize) -> V {
        self.lanes(&self.numbers[start + self.given.step..])
    }

    /// One number of any block.
    #[inline(always)]
    fn number(&self, Block { start, stride }: Block, at: usize) -> V {
        let start = start as usize + at * stride as usize;
        if stride == 1 { self.splat(self.numbers[start]) } else { self.by_step(start) }
    }

    /// An entry of the complex matrix whose numbers start at the `first` of a block.
    #[inline(always)]
    fn entry(&self, block: Block, first: usize, row: usize, column: usize) -> Phasor<V> {
        [self.number(block, first + 3 * row + column), self.number(block, first + 9 + 3 * row + column)]
    }

    /// One `part` of each of a node's slots.
    #[inline(always)]
    fn at_node<const N: usize>(&self, node: usize, part: usize) -> [Phasor<V>; N] {
        let mut all = [[self.splat(0.0); 2]; N];
        for (own, slot) in all.iter_mut().zip(&self.slots[node]) {
            *own = self.load(&slot[part]);
        }
        all
    }

    #[inline(always)]
    fn add_current(&mut self, slot: usize, [re, im]: Phasor<V>) {
        let before = self.load(&self.slots.as_flattened()[slot][CURRENT]);
        self.slots.as_flattened_mut()[slot][CURRENT] = [(before[0] + re).stored(), (before[1] + im).stored()];
    }

    #[inline(always)]
    fn across(&self, [from, to]: [u32; 2]) -> Phasor<V> {
        let from = self.load(&self.slots.as_flattened()[from as usize][VOLTS]);
        if to == NO_SLOT {
            return from;
        }
        let to = self.load(&self.slots.as_flattened()[to as usize][VOLTS]);
        [from[0] - to[0], from[1] - to[1]]
    }

    /// Three times the positive and the negative sequence.
    #[inline(always)]
    fn sequences(&self, [a, b, c]: [Phasor<V>; 3]) -> [Phasor<V>; 2] {
        let (half, sine) = (self.splat(0.5), self.splat(SINE));
        let along = [a[0] - (b[0] + c[0]) * half, a[1] - (b[1] + c[1]) * half];
        let turned = [(c[1] - b[1]) * sine, (b[0] - c[0]) * sine];
        [[along[0] + turned[0], along[1] + turned[1]], [along[0] - turned[0], along[1] - turned[1]]]
    }

    /// Has a leg draw the current of an admittance that has `volts` across it.
    #[inline(always)]
    fn draw_leg(&mut self, [from, to]: [u32; 2], [re, im]: Phasor<V>, [x, y]: Phasor<V>) {
        let current = [(-im).times_plus(y, re * x), im.times_plus(x, re * y)];
        self.add_current(from as usize, current);
        if to != NO_SLOT {
            self.add_current(to as usize, [-current[0], -current[1]]);
        }
    }

    #[inline(always)]
    fn start(&mut self) {
        let level = self.number(self.given.tables.levels, 0);
        for (node, row) in self.given.tables.nodes.iter().enumerate() {
            by_conductors!(row.conductors, self.start_node(node, row, level));
            self.draw_loads(row);
        }
    }

    #[inline(always)]
    fn backward(&mut self) {
        let Given { tables, tree, .. } = self.given;
        for link in tree.links() {
            by_conductors!(
                tables.nodes[link.node as usize].conductors,
                self.pass_on(&tables.feeds[link.feed as usize])
            );
        }
    }

    /// Returns the largest change of a voltage, and the least squared voltage.
    #[inline(always)]
    fn forward(&mut self) -> [V; 2] {
        let (Given { tables, tree, .. }, mut extremes) = (self.given, [self.splat(0.0), self.splat(1.0)]);
        for link in tree.links().iter().rev() {
            let (feed, row) = (&tables.feeds[link.feed as usize], &tables.nodes[link.node as usize]);
            by_conductors!(row.conductors, self.feed_node(feed, row, &mut extremes));
            self.draw_loads(row);
        }
        extremes
    }

    #[inline(always)]
    fn start_node<const N: usize>(&mut self, node: usize, row: &NodeRow, level: V) {
        let (numbers, mut volts) = (self.fixed::<12>(row.start), [[self.splat(0.0); 2]; N]);
        for (at, own) in volts.iter_mut().enumerate() {
            for (part, own) in own.iter_mut().enumerate() {
                *own = level.times_plus(self.splat(numbers[6 + 3 * part + at]), self.splat(numbers[3 * part + at]));
            }
        }
        self.draw(node, row, volts);
    }

    /// Gives a node its `volts`, and works out what its shunt draws.
    #[inline(always)]
    fn draw<const N: usize>(&mut self, node: usize, row: &NodeRow, volts: [Phasor<V>; N]) {
        let currents = self.shunt_currents(&row.shunt, volts);
        for at in 0..N {
            let slot = &mut self.slots[node][at];
            [slot[VOLTS][0], slot[VOLTS][1]] = [volts[at][0].stored(), volts[at][1].stored()];
            [slot[CURRENT][0], slot[CURRENT][1]] = [currents[at][0].stored(), currents[at][1].stored()];
        }
    }

    /// Adds what a node's loads draw.
    #[inline(always)]
    fn draw_loads(&mut self, row: &NodeRow) {
        let legs = &self.given.tables.legs;
        for leg in &legs[row.first_leg as usize..row.end_leg as usize] {
            let mut followed = self.across(leg.slots);
            let [next, last] = leg.balanced_with;
            if next != NO_SLOT {
                let [[re, im], _] = self.sequences([
                    followed,
                    self.across(legs[next as usize].slots),
                    self.across(legs[last as usize].slots),
                ]);
                followed = [re * self.splat(1.0 / 3.0), im * self.splat(1.0 / 3.0)];
            }
            let [active, reactive] =
                self.admittance_factors(leg, dot(followed, followed) * self.splat(leg.per_rated_sq));
            let conductance = active * (self.by_step(leg.series[0] as usize) * self.splat(leg.admittance[0]));
            let susceptance = reactive * (self.by_step(leg.series[1] as usize) * self.splat(leg.admittance[1]));
            self.draw_leg(leg.slots, [conductance, susceptance], followed);
        }
    }

    /// The twin of `Response::admittance_factors`.
    #[inline(always)]
    fn admittance_factors(&self, leg: &LegRow, voltage_sq: V) -> [V; 2] {
        let (row, one) = (&self.given.tables.responses[leg.response as usize], self.splat(1.0));
        let (low_sq, high_sq) = (self.splat(row.low_sq), self.splat(row.high_sq));
        let held_sq = voltage_sq.lesser(high_sq).greater(self.splat(row.floor_sq));
        // The root and the quotient do not wait for each other.
        let inverse = held_sq.root() * (one / held_sq);
        let beyond = inverse - one;
        if row.is_plain != 0 {
            let rest = beyond.times_plus(self.splat(row.within[2][0]), self.splat(row.within[1][0]));
            let under = inverse.times_plus(self.splat(row.under[1][0]), self.splat(row.under[0][0]));
            return [voltage_sq.if_above(low_sq, rest.times_plus(beyond, self.splat(row.within[0][0])), under); 2];
        }
        let mut factors = [self.splat(0.0); 2];
        for (part, factor) in factors.iter_mut().enumerate() {
            for term in row.within.iter().rev() {
                *factor = factor.times_plus(beyond, self.splat(term[part]));
            }
            let under = inverse.times_plus(self.splat(row.under[1][part]), self.splat(row.under[0][part]));
            *factor =
                voltage_sq.if_above(low_sq, voltage_sq.if_above(high_sq, self.splat(row.above[part]), *factor), under);
            if row.dropout_pu > 0.0 {
                let ramp =
                    (voltage_sq.root() - self.splat(row.dropout_pu)).times_plus(self.splat(250.0), self.splat(0.5));
                *factor = *factor * ramp.greater(self.splat(0.0)).lesser(one);
            }
        }
        factors
    }

    /// The complex matrix at the start of a block, times `phasors`.
    #[inline(always)]
    fn product<const N: usize>(&self, block: Block, phasors: [Phasor<V>; N]) -> [Phasor<V>; N] {
        let mut sums = [[self.splat(0.0); 2]; N];
        if block.stride == 1 {
            let numbers = self.fixed::<18>(block);
            for (row, sum) in sums.iter_mut().enumerate() {
                for (column, &phasor) in phasors.iter().enumerate() {
                    let at = 3 * row + column;
                    *sum = add_product(*sum, [self.splat(numbers[at]), self.splat(numbers[9 + at])], phasor);
                }
            }
        } else {
            for (row, sum) in sums.iter_mut().enumerate() {
                for (column, &phasor) in phasors.iter().enumerate() {
                    *sum = add_product(*sum, self.entry(block, 0, row, column), phasor);
                }
            }
        }
        sums
    }

    #[inline(always)]
    fn shunt_currents<const N: usize>(&self, shunt: &ShuntRow, volts: [Phasor<V>; N]) -> [Phasor<V>; N] {
        let mut currents = [[self.splat(0.0); 2]; N];
        if shunt.kind == shunt::CHARGING {
            let numbers = self.fixed::<18>(shunt.admittance);
            for (row, [re, im]) in currents.iter_mut().enumerate() {
                for (column, &[x, y]) in volts.iter().enumerate() {
                    let susceptance = self.splat(numbers[9 + 3 * row + column]);
                    (*re, *im) = ((-susceptance).times_plus(y, *re), susceptance.times_plus(x, *im));
                }
            }
        } else if shunt.kind != shunt::NONE {
            currents = self.product(shunt.admittance, volts);
        }
        currents
    }

    #[inline(always)]
    fn draw_shunt<const N: usize>(&mut self, shunt: &ShuntRow) {
        let node = shunt.node as usize;
        for (at, &current) in self.shunt_currents::<N>(shunt, self.at_node(node, VOLTS)).iter().enumerate() {
            self.add_current(3 * node + at, current);
        }
    }

    /// Adds what the other shunts and the devices draw.
    #[inline(always)]
    fn draw_others(&mut self) {
        for shunt in self.given.shunts {
            by_conductors!(self.given.tables.nodes[shunt.node as usize].conductors, self.draw_shunt(shunt));
        }
        for DeviceLeg { meter, quantity, lanes } in self.given.devices {
            let (across, setpoint, zero) = (self.across(meter.slots), self.lanes(lanes), self.splat(0.0));
            let admittance = match quantity {
                Quantity::Susceptance => [zero, setpoint * self.splat(meter.per_rated_sq)],
                Quantity::Active => [-setpoint / dot(across, across), zero],
                _ => [zero, setpoint / dot(across, across)],
            };
            self.draw_leg(meter.slots, admittance, across);
        }
    }

    /// Passes a node's currents on to its parent.
    #[inline(always)]
    fn pass_on<const N: usize>(&mut self, feed: &FeedRow) {
        let (currents, parent) = (self.at_node::<N>(feed.node as usize, CURRENT), 3 * feed.parent as usize);
        if feed.kind != feed::TRANSFORMER {
            for (&current, from) in currents.iter().zip(feed.hangs_from) {
                self.add_current(parent + from as usize, current);
            }
            return;
        }
        for column in 0..self.given.tables.nodes[feed.parent as usize].conductors as usize {
            let mut sum = [self.splat(0.0); 2];
            for (row, &[re, im]) in currents.iter().enumerate() {
                let ratio = self.number(feed.two_port, 18 + 3 * row + column);
                sum = [ratio.times_plus(re, sum[0]), ratio.times_plus(im, sum[1])];
            }
            self.add_current(parent + column, sum);
        }
    }

    /// Finds a node's voltages from its parent's.
    #[inline(always)]
    fn feed_node<const N: usize>(&mut self, feed: &FeedRow, row: &NodeRow, [change, lowest]: &mut [V; 2]) {
        let (node, parent) = (feed.node as usize, feed.parent as usize);
        let mut volts = self.product::<N>(feed.two_port, self.at_node(node, CURRENT));
        for (at, own) in volts.iter_mut().enumerate() {
            let mut above = [self.splat(0.0); 2];
            if feed.kind == feed::TRANSFORMER {
                for column in 0..self.given.tables.nodes[parent].conductors as usize {
                    let (ratio, [x, y]) = (
                        self.number(feed.two_port, 18 + 3 * at + column),
                        self.load(&self.slots[parent][column][VOLTS]),
                    );
                    above = [ratio.times_plus(x, above[0]), ratio.times_plus(y, above[1])];
                }
            } else {
                above = self.load(&self.slots[parent][feed.hangs_from[at] as usize][VOLTS]);
            }
            let before = self.load(&self.slots[node][at][VOLTS]);
            *own = [above[0] - own[0], above[1] - own[1]];
            *change = (own[0] - before[0]).size().greater((own[1] - before[1]).size()).greater(*change);
            *lowest = dot(*own, *own).lesser(*lowest);
        }
        self.draw(node, row, volts);
    }

    /// The loss, the deviation, `Φ` and the import, by one more backward pass.
    #[inline(always)]
    fn reduce(&mut self) -> [V; 4] {
        let (Given { tables, tree, shunts, .. }, mut sums) = (self.given, [self.splat(0.0); 4]);
        for link in tree.links() {
            let (feed, row) = (&tables.feeds[link.feed as usize], &tables.nodes[link.node as usize]);
            by_conductors!(row.conductors, self.add_costs(feed, row, &mut sums));
        }
        for shunt in shunts.iter().filter(|shunt| shunt.kind == shunt::LOSSY) {
            by_conductors!(tables.nodes[shunt.node as usize].conductors, self.add_shunt_loss(shunt, &mut sums[0]));
        }
        let ([loss_mw, deviation_pu, violation, import_mw], kw_per_mw) = (sums, self.splat(1e3));
        let (import_kw, limits) = (import_mw * kw_per_mw, tables.import_limits);
        let outside = excess(import_kw, self.number(limits, 0), self.number(limits, 1)) * self.number(limits, 2);
        [loss_mw * kw_per_mw, deviation_pu, outside.times_plus(outside, violation), import_kw]
    }

    #[inline(always)]
    fn add_shunt_loss<const N: usize>(&self, shunt: &ShuntRow, loss_mw: &mut V) {
        let volts = self.at_node::<N>(shunt.node as usize, VOLTS);
        for (&current, &volts) in self.product(shunt.admittance, volts).iter().zip(&volts) {
            *loss_mw += dot(volts, current);
        }
    }

    #[inline(always)]
    fn add_costs<const N: usize>(
        &mut self,
        feed: &FeedRow,
        row: &NodeRow,
        [loss_mw, deviation_pu, violation, import_mw]: &mut [V; 4],
    ) {
        let (node, tables, zero) = (feed.node as usize, self.given.tables, self.splat(0.0));
        let (currents, is_source) = (self.at_node::<N>(node, CURRENT), feed.kind == feed::SOURCE);
        let volts = if is_source { self.at_node(node, VOLTS) } else { self.product(feed.two_port, currents) };
        let (mut power_mw, mut largest_sq) = (zero, zero);
        for at in 0..N {
            (power_mw, largest_sq) =
                (power_mw + dot(volts[at], currents[at]), dot(currents[at], currents[at]).greater(largest_sq));
        }
        if is_source {
            *import_mw += power_mw
        } else {
            *loss_mw += power_mw
        }
        if row.shunt.kind == shunt::LOSSY {
            self.add_shunt_loss::<N>(&row.shunt, loss_mw);
        }
        let (least, most) = (self.number(row.limits, 0), self.number(row.limits, 1));
        for meter in &tables.meters[3 * node..][..row.meters as usize] {
            let across = self.across(meter.slots);
            let voltage = (dot(across, across) * self.splat(meter.per_rated_sq)).root();
            let outside = excess(voltage, least, most);
            *deviation_pu = (voltage - self.splat(1.0)).size().times_plus(self.splat(row.weight), *deviation_pu);
            *violation = outside.times_plus(outside, *violation);
        }
        if N == 3 && tables.limits_unbalance {
            let [positive, negative] = self.sequences(self.at_node(node, VOLTS));
            let (positive, negative) = (dot(positive, positive), dot(negative, negative));
            let outside = excess(
                (negative.lesser(positive) / negative.greater(positive)).root(),
                zero,
                self.number(row.limits, 2),
            );
            *violation = outside.times_plus(outside, *violation);
        }
        if largest_sq.lanes_above(self.splat(feed.safe_current_sq)) != 0 {
            *violation += pass!(self.overloads(feed));
        }
        self.pass_on::<N>(feed);
    }

    /// The share of `Φ` that a feed's gauges read.
    #[inline(always)]
    fn overloads(&self, feed: &FeedRow) -> V {
        let (tables, zero) = (self.given.tables, self.splat(0.0));
        let (states, mut violation) = ([(feed.node, CURRENT), (feed.parent, VOLTS), (feed.node, VOLTS)], zero);
        for gauge in &tables.gauges[feed.first_gauge as usize..feed.end_gauge as usize] {
            let mut loading_sq = zero;
            for end in 0..2 {
                let mut share = [zero; 2];
                for (row, (node, part)) in states.into_iter().enumerate() {
                    let slots = &self.slots[node as usize][..tables.nodes[node as usize].conductors as usize];
                    for (column, slot) in slots.iter().enumerate() {
                        share =
                            add_product(share, self.entry(gauge.forms, 18 * end, row, column), self.load(&slot[part]));
                    }
                }
                loading_sq = dot(share, share).greater(loading_sq);
            }
            let outside = (loading_sq.root() - self.number(gauge.most, 0)).greater(zero);
            violation = outside.times_plus(outside, violation);
        }
        violation
    }
}
