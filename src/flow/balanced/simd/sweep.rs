//! The reference's sweep in f32, with one lane for each of several flows that share a topology.
//!
//! A node's vectors do not depend on each other, so two or three of them hide the latency of the chain that runs along
//! the feeder. Powers lie in *slots*: each node has one for its own demand and one for the sum with its children's.
//! The first child to report starts that sum from the demand, so no sweep has to reset it.

use std::marker::PhantomData;

use fearless_simd::prelude::*;

use super::costs::{Costs, FeedState, extra_power};
use crate::flow::MAX_SWEEPS;
use crate::flow::balanced::tables::{COLLAPSE_EXCESS, FeedRow, ShuntRow, TOLERANCE_SQ, Tables, boost};
use crate::network::{Network, Shunt, Tree};
use crate::problem::{Quantity, Site};

/// The most lanes of all vectors together.
pub const MAX_LANES: usize = 32;

/// Two vectors of `W` lanes: P and Q in a slot, or a node's excess and half the drop that leads to it.
#[repr(align(64))]
#[derive(Debug, Clone, Copy)]
pub struct Pair<const W: usize>(pub [[f32; W]; 2]);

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

/// The topology that all lanes share, and the equipment on it.
#[derive(Debug, Default)]
pub struct Circuit {
    tree: Tree,
    /// Leaves first.
    branches: Vec<Branch>,
    slot_of_node: Vec<usize>,
    shunts: Vec<Shunt>,
    /// Empty where no demand follows the voltage.
    shunt_rows: Vec<ShuntRow>,
    /// A node, and what a susceptance delivers there at 1 pu in each lane.
    susceptances: Vec<(usize, [f32; MAX_LANES])>,
    /// A node, and the boost of the ratio that feeds it in each lane.
    boosts: Vec<(usize, [f32; MAX_LANES])>,
}

impl Circuit {
    #[inline(always)]
    pub fn set_topology(&mut self, network: &Network, tables: &Tables, open: &[u32]) {
        let nodes = tables.nodes.len();
        self.tree.order(network, open);
        self.slot_of_node.clear();
        self.slot_of_node.extend(nodes..2 * nodes);
        self.branches.clear();
        self.branches.extend(self.tree.links().iter().map(|link| {
            let (node, parent, feed) = (link.node as usize, link.parent as usize, tables.feeds[link.feed as usize]);
            let (own_slot, parent_slot) =
                (self.slot_of_node[node], std::mem::replace(&mut self.slot_of_node[parent], parent));
            let impedance_sq = feed.r * feed.r + feed.x * feed.x;
            Branch { node, parent, own_slot, parent_slot, feed_index: link.feed as usize, feed, impedance_sq }
        }));
        self.shunt_rows.clear();
        if tables.follows_voltage() {
            network.shunts(open, &mut self.shunts);
            self.shunt_rows.extend(self.shunts.iter().map(ShuntRow::new));
        }
    }

    /// Takes the setpoint in each lane of every susceptance and ratio.
    #[inline(always)]
    pub fn set_equipment(&mut self, equipment: impl Iterator<Item = (Site, [f32; MAX_LANES])>) {
        self.susceptances.clear();
        self.boosts.clear();
        for (site, lanes) in equipment {
            if site.quantity == Quantity::Susceptance {
                self.susceptances.push((site.node, lanes));
            } else if let Some(link) = self.tree.links().iter().find(|link| link.branch() == site.branch) {
                self.boosts.push((link.node as usize, lanes.map(|rise| boost(link.feed as usize, rise))));
            }
        }
    }
}

/// The memory of a sweep with vectors of `W` lanes. It keeps its contents from one sweep to the next.
#[derive(Debug, Default)]
pub struct State<const W: usize> {
    /// Regions with a slot for each node: the sums, and the demands. Where those follow the voltage, the demands at 1 pu
    /// with no shunt come next. Where loads do so, their parts of constant impedance and of constant current are last.
    slots: Vec<Pair<W>>,
    voltages: Vec<Pair<W>>,
}

/// How the sweeps ended. Its words have a bit for each lane.
pub struct Outcome<S, V, const N: usize> {
    pub sweeps: u32,
    pub collapsed: u64,
    pub moving: u64,
    /// Those of the nodes and of the branches' losses, but no overloads.
    pub costs: [Costs<S, V>; N],
}

/// A feed, the node that it brings power to, and the slot of that power.
#[derive(Clone, Copy)]
pub struct Fed {
    pub feed: usize,
    node: usize,
    parent: usize,
    slot: usize,
}

/// `N` vectors of the type `V`, which has `W` lanes.
pub struct Sweep<'a, S, V, const W: usize, const N: usize> {
    simd: S,
    vector: PhantomData<V>,
    tables: &'a Tables,
    circuit: &'a Circuit,
    slots: &'a mut [[Pair<W>; N]],
    voltages: &'a mut [[Pair<W>; N]],
}

impl<'a, S: Simd, V: SimdFloat<S, Element = f32, Array = [f32; W]>, const W: usize, const N: usize>
    Sweep<'a, S, V, W, N>
{
    #[inline(always)]
    pub fn new(simd: S, tables: &'a Tables, circuit: &'a Circuit, state: &'a mut State<W>) -> Self {
        let regions = 2 + usize::from(tables.follows_voltage()) + 2 * usize::from(tables.has_dependent_loads);
        let enough = |pairs: &'a mut Vec<Pair<W>>, count: usize| {
            pairs.resize(pairs.len().max(N * count), Pair([[0.0; W]; 2]));
            pairs[..N * count].as_chunks_mut::<N>().0
        };
        let slots = enough(&mut state.slots, regions * tables.nodes.len());
        let voltages = enough(&mut state.voltages, tables.nodes.len());
        Self { simd, vector: PhantomData, tables, circuit, slots, voltages }
    }

    /// What each node draws at 1 pu, for the caller to fill in. Where loads follow the voltage, the slice goes on with each
    /// node's part of constant impedance, and then with each one's part of constant current.
    #[inline(always)]
    pub fn demand(&mut self) -> &mut [[Pair<W>; N]] {
        let first = self.first_nominal_slot();
        &mut self.slots[first..]
    }

    #[inline(always)]
    fn first_nominal_slot(&self) -> usize {
        (1 + usize::from(self.tables.follows_voltage())) * self.voltages.len()
    }

    #[inline(always)]
    pub fn start_flat(&mut self) {
        for (pairs, row) in self.voltages.iter_mut().zip(&self.tables.nodes) {
            pairs.iter_mut().for_each(|pair| pair.0[0] = [row.start_excess; W]);
        }
    }

    /// Sweeps from the present voltages until the `wanted` lanes have settled or collapsed.
    #[inline(always)]
    pub fn run(&mut self, wanted: u64) -> Outcome<S, V, N> {
        let (mut collapsed, mut moving, mut sweeps) = (0, wanted, 0);
        let mut loss_mw = [V::splat(self.simd, 0.0); N];
        while moving != 0 && sweeps < MAX_SWEEPS {
            self.follow_voltages();
            loss_mw = self.backward();
            let (changed, low) = if self.tables.has_taps { self.forward::<true>() } else { self.forward::<false>() };
            collapsed |= low;
            moving = changed & wanted & !collapsed;
            sweeps += 1;
        }
        Outcome { sweeps, collapsed: collapsed & wanted, moving, costs: self.node_costs(loss_mw) }
    }

    /// A node's squared voltage, less one.
    #[inline(always)]
    pub fn excess(&self, node: usize, vector: usize) -> V {
        V::load_array(self.simd, self.voltages[node][vector].0[0])
    }

    /// How much more a node's loads draw at their present voltage than at 1 pu.
    #[inline(always)]
    fn extra_power(&self, node: usize, vector: usize) -> [V; 2] {
        let (nodes, load) = (self.voltages.len(), |lanes| V::load_array(self.simd, lanes));
        let (impedance, current) = (self.slots[3 * nodes + node][vector].0, self.slots[4 * nodes + node][vector].0);
        extra_power(
            [load(impedance[0]), load(impedance[1]), load(current[0]), load(current[1])],
            self.excess(node, vector),
        )
    }

    /// Works out what the nodes draw at their present voltages.
    #[inline(always)]
    fn follow_voltages(&mut self) {
        let nodes = self.voltages.len();
        for (node, shunt) in self.circuit.shunt_rows.iter().enumerate() {
            for vector in 0..N {
                let voltage_sq = self.excess(node, vector) + 1.0;
                let [p, q] = self.slots[2 * nodes + node][vector].0;
                self.slots[nodes + node][vector].0 = [*voltage_sq.mul_add(shunt.p, p), *voltage_sq.mul_add(shunt.q, q)];
            }
        }
        for node in 0..if self.tables.has_dependent_loads { nodes } else { 0 } {
            for vector in 0..N {
                let [extra_p, extra_q] = self.extra_power(node, vector);
                let Pair([p, q]) = &mut self.slots[nodes + node][vector];
                (*p, *q) = (*(extra_p + V::load_array(self.simd, *p)), *(extra_q + V::load_array(self.simd, *q)));
            }
        }
        for (node, lanes) in &self.circuit.susceptances {
            for vector in 0..N {
                let voltage_sq = self.excess(*node, vector) + 1.0;
                let q = &mut self.slots[nodes + node][vector].0[1];
                *q = *(-voltage_sq).mul_add(lanes.as_chunks::<W>().0[vector], *q);
            }
        }
    }

    /// Sums powers from the leaves to the sources, and returns the loss in the branches' resistance.
    #[inline(always)]
    fn backward(&mut self) -> [V; N] {
        let (simd, slots, voltages) = (self.simd, &mut *self.slots, &mut *self.voltages);
        let (load, splat) = (|lanes| V::load_array(simd, lanes), |value| V::splat(simd, value));
        let mut loss_mw = [splat(0.0); N];
        for &Branch { node, parent, own_slot, parent_slot, feed, impedance_sq, .. } in &self.circuit.branches {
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
        let load = |lanes| V::load_array(simd, lanes);
        let mut change = [V::splat(simd, 0.0); N];
        let mut lowest = change;
        for &Branch { node, parent, feed, .. } in self.circuit.branches.iter().rev() {
            assert!(node.max(parent) < voltages.len());
            let varying = self.circuit.boosts.iter().find(|(fed, _)| TAPS && *fed == node);
            for vector in 0..N {
                let mut above = load(voltages[parent][vector].0[0]);
                if TAPS {
                    let boost = varying.map_or([feed.boost; W], |(_, lanes)| lanes.as_chunks().0[vector]);
                    above = (above + 1.0).mul_add(boost, above);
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
            moved |= change[vector].simd_gt(TOLERANCE_SQ).to_bitmask() << (vector * W);
            collapsed |= lowest[vector].simd_le(COLLAPSE_EXCESS).to_bitmask() << (vector * W);
        }
        (moved, collapsed)
    }

    #[inline(always)]
    fn node_costs(&self, loss_mw: [V; N]) -> [Costs<S, V>; N] {
        let simd = self.simd;
        let (first, splat) = (|pair: &Pair<W>| V::load_array(simd, pair.0[0]), |value| V::splat(simd, value));
        let mut sums: [_; N] = std::array::from_fn(|vector| Costs::new(simd, loss_mw[vector]));
        let demands = &self.slots[self.first_nominal_slot()..];
        for ((voltages, demands), row) in self.voltages.iter().zip(demands).zip(&self.tables.nodes) {
            for vector in 0..N {
                sums[vector].add_node(row, first(&voltages[vector]) + 1.0, first(&demands[vector]));
            }
        }
        for (voltages, shunt) in self.voltages.iter().zip(&self.circuit.shunt_rows) {
            for (sums, voltage) in sums.iter_mut().zip(voltages) {
                sums.add_shunt(first(voltage) + 1.0, splat(shunt.p), splat(shunt.loss));
            }
        }
        for node in 0..if self.tables.has_dependent_loads { self.voltages.len() } else { 0 } {
            for (vector, sums) in sums.iter_mut().enumerate() {
                sums.extra_mw += self.extra_power(node, vector)[0];
            }
        }
        sums
    }

    /// The feeds that have gauges, those of the sources included.
    #[inline(always)]
    pub fn gauged_feeds(&self) -> impl Iterator<Item = Fed> + use<'a, S, V, W, N> {
        let (tables, circuit) = (self.tables, self.circuit);
        let branches = if tables.gauges.all.is_empty() { &[] } else { &circuit.branches[..] };
        let closed = branches.iter().map(|&Branch { feed_index: feed, node, parent, own_slot: slot, .. }| Fed {
            feed,
            node,
            parent,
            slot,
        });
        let sources = (0..self.voltages.len() - circuit.branches.len()).map(|node| Fed {
            feed: tables.feeds.len() + 2 * node,
            node,
            parent: node,
            slot: circuit.slot_of_node[node],
        });
        closed.chain(sources).filter(|fed| !tables.gauges.of_feed(fed.feed).is_empty())
    }

    /// Whether a feed could overload anything in any lane of a vector.
    #[inline(always)]
    pub fn may_overload(&self, fed: Fed, vector: usize) -> bool {
        let (safe_current_sq, [p, q]) = (self.tables.gauges.by_feed[fed.feed].safe_current_sq, self.power(fed, vector));
        Costs::<S, V>::may_overload(safe_current_sq, p.mul_add(p, q * q), self.excess(fed.node, vector) + 1.0)
    }

    #[inline(always)]
    fn power(&self, fed: Fed, vector: usize) -> [V; 2] {
        let [p, q] = self.slots[fed.slot][vector].0;
        [V::load_array(self.simd, p), V::load_array(self.simd, q)]
    }

    #[inline(always)]
    pub fn state(&self, fed: Fed, vector: usize) -> FeedState<V> {
        let ([p, q], voltage_sq) = (self.power(fed, vector), self.excess(fed.node, vector) + 1.0);
        let gain = voltage_sq / (self.excess(fed.parent, vector) + 1.0);
        FeedState { voltage_sq, current_sq: p.mul_add(p, q * q) / voltage_sq, power: [p, q], gain }
    }
}
