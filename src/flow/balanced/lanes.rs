//! The reference's sweep for several flows on one topology, side by side in vectors of f64.
//!
//! Each lane does the reference's operations in the reference's order, and is read in the sweep in which it settles. So a
//! flow has the same bits here as there, whatever flows stand beside it.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
use itertools::Itertools;

use super::reference::{Flow, MAX_SWEEPS, Stop, gain};
use crate::network::{Complex, Network};
use crate::problem::{Conditions, Quantity};
use crate::vectors::{LANES, Lanes as Row};

#[repr(align(64))]
#[derive(Debug, Clone, Copy, Default)]
struct NodeRows {
    /// Active and reactive, like `power_mva`.
    demand_mva: [Row; 2],
    power_mva: [Row; 2],
    voltage_sq: Row,
    current_sq: Row,
}

/// It reuses its memory from one group of flows to the next.
#[derive(Debug, Clone, Default)]
pub struct Lanes {
    nodes: Vec<NodeRows>,
    /// By node: the active and the reactive part of constant impedance, and those of constant current. It is empty where
    /// all loads draw constant power.
    dependent: Vec<[[Row; 2]; 2]>,
    /// By node: the gain of the branch that feeds it. It is empty where no lane sets a ratio.
    gains: Vec<Row>,
}

impl Lanes {
    /// Solves the topology of `flow` under each of up to [`LANES`] conditions. As each ends, `done` gets its lane, its
    /// sweeps or `None` for no solution, and `flow` with its solution in it.
    pub fn solve(
        &mut self,
        (network, flow): (&Network, &mut Flow),
        conditions: &[Conditions],
        stop: Stop,
        done: &mut dyn FnMut(usize, Option<u32>, &Flow),
    ) {
        self.start(network, flow, conditions);
        let (level, mut moving) = (Level::new(), Vec::from_iter(0..conditions.len()));
        for sweep in 1..=MAX_SWEEPS {
            let [change, lowest, sum] = dispatch!(level, simd => {
                self.backward(simd, network, flow, conditions);
                self.forward(simd, network, flow)
            });
            moving.retain(|&lane| {
                let is_sound = lowest[lane] > stop.floor_pu * stop.floor_pu && sum[lane].is_finite();
                let has_settled = is_sound && stop.has_settled(change[lane]);
                if has_settled {
                    self.read(lane, flow);
                }
                let has_ended = has_settled || !is_sound || sweep == MAX_SWEEPS;
                if has_ended {
                    done(lane, has_settled.then_some(sweep), flow);
                }
                !has_ended
            });
            if moving.is_empty() {
                break;
            }
        }
    }

    /// Takes the demand, and sets the voltages of no load. Spare lanes repeat the last flow.
    fn start(&mut self, network: &Network, flow: &Flow, conditions: &[Conditions]) {
        let lanes: [&Conditions; LANES] = std::array::from_fn(|lane| &conditions[lane.min(conditions.len() - 1)]);
        let parts = |of_lanes: [Complex; LANES]| [of_lanes.map(|mva| mva.re), of_lanes.map(|mva| mva.im)];
        let demands = lanes.map(|lane| &lane.demand_mva[..network.nodes.len()]);
        self.nodes.resize(network.nodes.len(), NodeRows::default());
        for (node, rows) in self.nodes.iter_mut().enumerate() {
            rows.voltage_sq = [0.0; LANES];
            for (lane, demand) in demands.iter().enumerate() {
                (rows.demand_mva[0][lane], rows.demand_mva[1][lane]) = (demand[node].re, demand[node].im);
            }
        }
        self.dependent.clear();
        self.dependent.extend((0..lanes[0].dependent.len()).map(|node| {
            let loads = lanes.map(|lane| lane.dependent[node]);
            [parts(loads.map(|load| load.impedance_mva)), parts(loads.map(|load| load.current_mva))]
        }));
        for (rows, voltage_pu) in self.nodes.iter_mut().zip(&network.source_voltage_pu) {
            rows.voltage_sq = [voltage_pu * voltage_pu; LANES];
        }
        let sites = conditions.iter().flat_map(|lane| &lane.equipment).map(|(site, _)| site);
        let tapped: Vec<u32> =
            sites.filter(|site| site.quantity == Quantity::Ratio).map(|site| site.branch).sorted().dedup().collect();
        self.gains.resize(if tapped.is_empty() { 0 } else { network.nodes.len() }, [1.0; LANES]);
        for &link in flow.tree().links().iter().rev() {
            let mut gains = [network.feeds[link.feed as usize].gain; LANES];
            if tapped.contains(&link.branch()) {
                gains = lanes.map(|lane| gain(network, link, lane));
            }
            if let Some(kept) = self.gains.get_mut(link.node as usize) {
                *kept = gains;
            }
            let above = self.nodes[link.parent as usize].voltage_sq;
            self.nodes[link.node as usize].voltage_sq = std::array::from_fn(|lane| gains[lane] * above[lane]);
        }
    }

    #[inline(always)]
    fn backward<S: Simd>(&mut self, simd: S, network: &Network, flow: &Flow, conditions: &[Conditions]) {
        for (rows, shunt) in self.nodes.iter_mut().zip(flow.shunts()) {
            let (voltage_sq, admittance) = (load(simd, rows.voltage_sq), shunt.admittance_pu.conj());
            rows.power_mva[0] = *(load(simd, rows.demand_mva[0]) + voltage_sq * admittance.re);
            rows.power_mva[1] = *(load(simd, rows.demand_mva[1]) + voltage_sq * admittance.im);
        }
        for (rows, [impedance, current]) in self.nodes.iter_mut().zip(&self.dependent) {
            let voltage_sq = load(simd, rows.voltage_sq);
            let (of_impedance, of_current) = (voltage_sq - 1.0, voltage_sq.sqrt() - 1.0);
            for (axis, power) in rows.power_mva.iter_mut().enumerate() {
                let extra = load(simd, impedance[axis]) * of_impedance + load(simd, current[axis]) * of_current;
                *power = *(load(simd, *power) + extra);
            }
        }
        for (lane, conditions) in conditions.iter().enumerate() {
            for (node, susceptance) in conditions.susceptances() {
                let rows = &mut self.nodes[node];
                rows.power_mva[1][lane] -= susceptance * rows.voltage_sq[lane];
            }
        }
        for link in flow.tree().links() {
            let (rows, z) = (&mut self.nodes[link.node as usize], network.feeds[link.feed as usize].impedance_pu);
            let (p, q) = (load(simd, rows.power_mva[0]), load(simd, rows.power_mva[1]));
            let current_sq = (p * p + q * q) / load(simd, rows.voltage_sq);
            rows.current_sq = *current_sq;
            let [above_p, above_q] = &mut self.nodes[link.parent as usize].power_mva;
            *above_p = *(load(simd, *above_p) + (p + current_sq * z.re));
            *above_q = *(load(simd, *above_q) + (q + current_sq * z.im));
        }
    }

    /// Returns the largest change of a squared voltage, the lowest one, and their sum, which shows any that is not finite.
    #[inline(always)]
    fn forward<S: Simd>(&mut self, simd: S, network: &Network, flow: &Flow) -> [Row; 3] {
        let (mut change, mut lowest) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, f64::INFINITY));
        let mut sum = change;
        for link in flow.tree().links().iter().rev() {
            let (feed, above) = (&network.feeds[link.feed as usize], self.nodes[link.parent as usize].voltage_sq);
            let (rows, z) = (&mut self.nodes[link.node as usize], feed.impedance_pu);
            let (p, q) = (load(simd, rows.power_mva[0]), load(simd, rows.power_mva[1]));
            let drop = (p * z.re + q * z.im) * 2.0 + load(simd, rows.current_sq) * z.norm_sqr();
            let gain = match self.gains.get(link.node as usize) {
                Some(&gains) => load(simd, gains),
                None => f64x8::splat(simd, feed.gain),
            };
            let voltage_sq = gain * load(simd, above) - drop;
            change = change.max((voltage_sq - load(simd, rows.voltage_sq)).abs());
            (lowest, sum) = (lowest.min(voltage_sq), sum + voltage_sq);
            rows.voltage_sq = *voltage_sq;
        }
        [*change, *lowest, *sum]
    }

    fn read(&self, lane: usize, flow: &mut Flow) {
        let nodes = self.nodes.len();
        flow.voltage_sq.resize(nodes, 0.0);
        flow.current_sq.resize(nodes, 0.0);
        flow.power_mva.resize(nodes, Complex::ZERO);
        let own = flow.voltage_sq.iter_mut().zip(&mut flow.current_sq).zip(&mut flow.power_mva);
        for (((voltage_sq, current_sq), power_mva), rows) in own.zip(&self.nodes) {
            (*voltage_sq, *current_sq) = (rows.voltage_sq[lane], rows.current_sq[lane]);
            *power_mva = Complex::new(rows.power_mva[0][lane], rows.power_mva[1][lane]);
        }
        flow.take_roots();
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: Row) -> f64x8<S> {
    f64x8::load_array(simd, row)
}
