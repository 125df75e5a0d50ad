//! How far one flow is outside its limits, each with a weight, and what each branch exchange would make of that.
//!
//! An exchange moves the power `S` of the branch that it opens to the other side of the loop. To first order a squared
//! voltage on the loop then changes by `2·Re(Z̄·S)`, where `Z` is the impedance over which `S` comes or goes, and so does
//! that of every node which hangs from it.

use std::ops::Range;

use super::Flow;
use crate::flow::Solver;
use crate::network::{Complex, Forest, LoopBranch, Network};
use crate::problem::{Conditions, Element, Setpoints};

/// An overload of 1 counts as much as this much of a squared voltage.
const OVERLOAD_SCALE: f64 = 0.2;
/// Keeps the weight of a limit that no topology can keep finite.
const MOST_WEIGHT: f64 = 1e7;

/// By node, and by branch.
#[derive(Debug, Clone)]
pub struct Weights {
    voltages: Vec<f32>,
    currents: Vec<f64>,
}

impl Weights {
    /// All are 1.
    pub fn new(network: &Network) -> Self {
        Self { voltages: vec![1.0; network.nodes.len()], currents: vec![1.0; network.branches.len()] }
    }

    /// Multiplies each by `factor`, down to 1.
    pub fn decay(&mut self, factor: f64) {
        self.voltages.iter_mut().for_each(|weight| *weight = (*weight * factor as f32).max(1.0));
        self.currents.iter_mut().for_each(|weight| *weight = (*weight * factor).max(1.0));
    }
}

/// The flow of one step, with its nodes listed so that each is followed by all that it feeds.
#[derive(Debug)]
pub struct Excess<'a> {
    solver: Solver<'a>,
    pub step: usize,
    conditions: Conditions,
    /// By node: its own place in the list and those of all that it feeds.
    spans: Vec<Range<usize>>,
    /// In the list's order: how far the squared voltage is under its band, over it, and its weight.
    under: Vec<f32>,
    over: Vec<f32>,
    weights: Vec<f32>,
}

impl<'a> Excess<'a> {
    pub fn new(solver: Solver<'a>, step: usize, setpoints: &Setpoints) -> Self {
        let conditions = solver.model.conditions(step, |control| setpoints[control][step]);
        let [under, over, weights] = Default::default();
        Self { solver, step, conditions, spans: Vec::new(), under, over, weights }
    }

    /// Solves its step with the branches in `open` open, and returns the step's `Φ` if there is a solution.
    pub fn solve(&mut self, open: &[u32]) -> Option<f64> {
        self.solver.solve_under(self.step, open, &self.conditions).map(|solved| solved.screened_totals().violation)
    }

    /// Takes up the last solution, under these weights.
    pub fn update(&mut self, weights: &Weights) {
        let (model, flow) = (self.solver.model, &self.solver.flow);
        let network = model.network();
        let (nodes, links) = (network.nodes.len(), flow.tree().links());
        let mut sizes = vec![1; nodes];
        links.iter().for_each(|link| sizes[link.parent as usize] += sizes[link.node as usize]);
        self.spans.resize(nodes, 0..0);
        let (mut free, mut next) = (vec![0; nodes], 0);
        for source in 0..network.sources() {
            (self.spans[source], free[source]) = (next..next + sizes[source], next + 1);
            next += sizes[source];
        }
        for link in links.iter().rev() {
            let (node, start) = (link.node as usize, free[link.parent as usize]);
            (self.spans[node], free[node]) = (start..start + sizes[node], start + 1);
            free[link.parent as usize] += sizes[node];
        }
        [&mut self.under, &mut self.over, &mut self.weights].into_iter().for_each(|list| list.resize(nodes, 0.0));
        for (node, span) in self.spans.iter().enumerate() {
            let [least, most] = model.limits.range(self.step, Element::Node(node));
            self.under[span.start] = (least.powi(2) - flow.voltage_sq[node]) as f32;
            self.over[span.start] = (flow.voltage_sq[node] - most.min(9.0).powi(2)) as f32;
            self.weights[span.start] = weights.voltages[node];
        }
    }

    /// Multiplies the weight of each violated limit by `growth`.
    pub fn raise(&self, weights: &mut Weights, growth: f64) {
        let (network, flow) = (self.solver.model.network(), &self.solver.flow);
        for (weight, span) in weights.voltages.iter_mut().zip(&self.spans) {
            if self.under[span.start].max(self.over[span.start]) > 0.0 {
                *weight = (*weight * growth as f32).min(MOST_WEIGHT as f32);
            }
        }
        for &link in flow.tree().links() {
            let weight = &mut weights.currents[link.branch() as usize];
            if flow.series_loading(network, link) > 1.0 {
                *weight = (*weight * growth).min(MOST_WEIGHT);
            }
        }
    }

    /// The weighted excess of some places, if their squared voltages rose by `rise`.
    fn of_voltages(&self, places: Range<usize>, rise: f32) -> f32 {
        let rows = self.under[places.clone()].iter().zip(&self.over[places.clone()]).zip(&self.weights[places]);
        rows.map(|((under, over), weight)| weight * (under - rise).max(over + rise).max(0.0)).sum()
    }

    /// Adds to `changes` what opening each branch of the loop last traced would change, in the order of
    /// [`Forest::places`]. It leaves them alone where no limit on or below the loop is violated, and says so.
    pub fn estimate(&self, forest: &Forest, slot: usize, weights: &Weights, changes: &mut [f64]) -> bool {
        let (network, Flow { voltage_sq, power_mva, .. }) = (self.solver.model.network(), &self.solver.flow);
        let feed = |node: u32| &network.feeds[forest.above[node as usize].feed as usize];
        let overload = |branch: u32, per_rating: f64, power: Complex, node: usize| match per_rating {
            0.0 => 0.0,
            _ => {
                let loading = (power.norm_sqr() / voltage_sq[node]).sqrt() * per_rating;
                OVERLOAD_SCALE * weights.currents[branch as usize] * (loading - 1.0).max(0.0)
            }
        };
        // The excess of a node of the loop, of its branch, and of what hangs from it.
        let of_node = |side: usize, index: usize, rise: f64, power: Complex| {
            let node = forest.sides[side][index];
            let own = self.spans[node as usize].clone();
            let below = index
                .checked_sub(1)
                .map_or(own.end..own.end, |below| self.spans[forest.sides[side][below] as usize].clone());
            let voltages = self.of_voltages(own.start..below.start, rise as f32)
                + self.of_voltages(below.end..own.end, rise as f32);
            f64::from(voltages)
                + overload(forest.above[node as usize].branch(), feed(node).per_rating, power, node as usize)
        };
        let power = |side: usize, index: usize| power_mva[forest.sides[side][index] as usize];
        let now: f64 =
            forest.places().map(|(LoopBranch { side, index }, _)| of_node(side, index, 0.0, power(side, index))).sum();
        if now == 0.0 {
            return false;
        }
        let (tie, ends) = (forest.open[slot], network.branches[forest.open[slot] as usize].ends);
        for (change, (LoopBranch { side, index: opened }, _)) in changes.iter_mut().zip(forest.places()) {
            let (moved, own, other) = (power(side, opened), &forest.sides[side], &forest.sides[1 - side]);
            let drop = |impedance: Complex| 2.0 * (impedance.conj() * moved).re / voltage_sq[ends[side]];
            let (mut after, mut rise) = (0.0, 0.0);
            for index in (opened + 1..own.len()).rev() {
                rise += drop(feed(own[index]).impedance_pu);
                after += of_node(side, index, rise, power(side, index) - moved);
            }
            rise = 0.0;
            for index in (0..other.len()).rev() {
                rise -= drop(feed(other[index]).impedance_pu);
                after += of_node(1 - side, index, rise, power(1 - side, index) + moved);
            }
            let across = &network.feeds[2 * tie as usize + usize::from(side == 0)];
            rise += across.gain * voltage_sq[ends[1 - side]] - voltage_sq[ends[side]] - drop(across.impedance_pu);
            after += overload(tie, across.per_rating, moved, ends[side]);
            for (index, &node) in own[..=opened].iter().enumerate() {
                after += of_node(side, index, rise, moved - power(side, index));
                rise -= drop(feed(node).impedance_pu);
            }
            *change += after - now;
        }
        true
    }
}
