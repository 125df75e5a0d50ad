//! How one flow answers a change of some setpoints, from a further flow for each.
//!
//! Voltages, loadings and the import are taken as linear in the setpoints, and the loss as quadratic.

use std::borrow::Cow;

use super::Flow;
use super::reference::Loading;
use crate::flow::{FlowModel, Solver};
use crate::network::Complex;
use crate::problem::{Conditions, Element, Site, polygon};

/// The share of its range by which a setpoint is moved to find its slopes.
const FINITE_DIFFERENCE: f64 = 1e-5;
/// A control's power passes through a branch if at least this share of it arrives there. Losses alone move far less.
const CARRIED_SHARE: f64 = 0.3;
/// Nearer to a rating than this, the curvature of its circle would only hold back steps along it.
const CURVED_OVERLOAD: f64 = 0.003;

/// A quantity's present value and its slope in each setpoint.
#[derive(Debug, Clone)]
pub struct Linear {
    pub value: f64,
    pub slopes: Vec<f64>,
}

impl Linear {
    pub fn times(&self, factor: f64) -> Self {
        Self { value: factor * self.value, slopes: self.slopes.iter().map(|slope| factor * slope).collect() }
    }

    /// Takes the slope in one setpoint from the value after a `nudge` of it.
    fn note(&mut self, column: usize, nudged: f64, nudge: f64) {
        self.slopes[column] = (nudged - self.value) / nudge;
    }
}

/// A control whose power passes through a node's branch, and what share of it does.
#[derive(Debug, Clone)]
struct Carried {
    column: usize,
    is_reactive: bool,
    share: f64,
}

impl Carried {
    /// By how much one more unit of it turns the branch's `power`, in radians.
    fn turn(&self, power: Complex) -> f64 {
        self.share * if self.is_reactive { power.re } else { -power.im } / power.norm_sqr()
    }
}

#[derive(Debug)]
pub struct Slopes<'a> {
    model: &'a FlowModel,
    step: usize,
    flow: Flow,
    pub loss_kw: Linear,
    pub import_kw: Linear,
    /// By node.
    pub voltages_pu: Vec<Linear>,
    loadings: Vec<(Loading, Linear)>,
    /// By node.
    carried: Vec<Vec<Carried>>,
}

impl<'a> Slopes<'a> {
    /// Each of the `controls` is a site of active or reactive power, with the width of its range. `None` if a flow has
    /// no solution.
    pub fn new(
        mut solver: Solver<'a>,
        step: usize,
        open: &[u32],
        mut conditions: Conditions,
        controls: &[(Site, f64)],
    ) -> Option<Self> {
        let model = solver.model;
        let network = model.network();
        let flow = solver.solve_under(step, open, &conditions)?.flow.clone();
        let line = |value| Linear { value, slopes: vec![0.0; controls.len()] };
        let mut new = Self {
            model,
            step,
            loss_kw: line(flow.loss_kw(network)),
            import_kw: line(flow.import_kw(network)),
            voltages_pu: (0..network.nodes.len()).map(|node| line(flow.voltage_pu(node))).collect(),
            loadings: flow.loadings(network).map(|loading| (loading, line(loading.share))).collect(),
            carried: vec![Vec::new(); network.nodes.len()],
            flow,
        };
        for (column, &(site, width)) in controls.iter().enumerate().filter(|(_, (_, width))| *width > 0.0) {
            let (nudge, demand_mva) = ((FINITE_DIFFERENCE * width).max(1e-8), conditions.demand_mva[site.node]);
            conditions.add(site, nudge);
            new.note(column, site, solver.solve_under(step, open, &conditions)?.flow, nudge);
            conditions.demand_mva[site.node] = demand_mva;
        }
        Some(new)
    }

    fn note(&mut self, column: usize, site: Site, nudged: &Flow, nudge: f64) {
        let network = self.model.network();
        self.loss_kw.note(column, nudged.loss_kw(network), nudge);
        self.import_kw.note(column, nudged.import_kw(network), nudge);
        for (node, voltage) in self.voltages_pu.iter_mut().enumerate() {
            voltage.note(column, nudged.voltage_pu(node), nudge);
            let change = (self.flow.power_mva[node] - nudged.power_mva[node]) / nudge;
            let share = if site.is_reactive() { change.im } else { change.re };
            if share.abs() > CARRIED_SHARE {
                self.carried[node].push(Carried { column, is_reactive: site.is_reactive(), share });
            }
        }
        for ((_, line), loading) in self.loadings.iter_mut().zip(nudged.loadings(network)) {
            line.note(column, loading.share, nudge);
        }
    }

    /// Adds the curvature of `per_loss_kw` times the loss, and that which overloads have under `λ · Φ` beyond their
    /// slopes. `hessian` is columns by columns.
    pub fn add_curvature(&self, per_loss_kw: f64, lambda: f64, hessian: &mut [f64]) {
        let (network, columns) = (self.model.network(), self.loss_kw.slopes.len());
        for &link in self.flow.tree().links() {
            let (node, resistance_pu) = (link.node as usize, network.feeds[link.feed as usize].impedance_pu.re);
            let (loading, power) = (self.flow.series_loading(network, link), self.flow.power_mva[node]);
            let mut curvature = 2e3 * per_loss_kw * resistance_pu.max(0.0) / self.flow.voltage_sq[node];
            let (carried, mut per_turn) = (&self.carried[node], 0.0);
            // An overload that active power cannot cure has its least where that power is zero.
            let incurable = loading * power.im.abs() / power.norm() - 1.0;
            if loading > 1.0 + CURVED_OVERLOAD && carried.iter().any(|control| control.is_reactive) {
                // A rating is a circle in P and Q, and its row only a tangent. Without this, passes swing along that tangent.
                per_turn = 2.0 * lambda * (loading - 1.0) * loading;
            } else if incurable > 0.0 {
                curvature += 2.0 * lambda * incurable * loading * (power.im / power.norm_sqr()).powi(2);
            }
            for (a, b) in carried.iter().flat_map(|a| carried.iter().map(move |b| (a, b))) {
                // The loss is in P² + Q², so an active and a reactive control have no joint term in it.
                let of_loss = if a.is_reactive == b.is_reactive { curvature * a.share * b.share } else { 0.0 };
                let of_turn = if per_turn > 0.0 { per_turn * a.turn(power) * b.turn(power) } else { 0.0 };
                hessian[a.column * columns + b.column] += of_loss + of_turn;
            }
        }
    }

    /// All that has a limit, each with its range.
    pub fn limited(&self) -> Vec<(Cow<'_, Linear>, [f64; 2])> {
        let limits = &self.model.limits;
        let range = |element| limits.range(self.step, element);
        let mut all = vec![(Cow::Owned(self.import_kw.times(limits.import_base_kw.recip())), range(Element::Import))];
        let voltages = self.voltages_pu.iter().enumerate();
        all.extend(voltages.map(|(node, line)| (Cow::Borrowed(line), range(Element::Node(node)))));
        for (Loading { rated, link, .. }, line) in &self.loadings {
            let range = range(Element::Rated(*rated));
            all.push((Cow::Borrowed(line), range));
            // Only edges that hold now are given, so they add nothing to a violation.
            let edges = link.iter().flat_map(|link| self.edges(line, link.node as usize));
            all.extend(edges.filter(|edge| edge.value < range[1]).map(|edge| (Cow::Owned(edge), range)));
        }
        all
    }

    /// With reactive power a rating is a circle, of which `loading` is one tangent. These are the edges of a polygon
    /// inside it, for the branch that feeds `node`.
    fn edges(&self, loading: &Linear, node: usize) -> impl Iterator<Item = Linear> {
        let (power, carried) = (self.flow.power_mva[node], &self.carried[node]);
        let is_circle = carried.iter().any(|control| control.is_reactive) && power != Complex::ZERO;
        is_circle.then(polygon::edges).into_iter().flatten().map(move |(angle, inset)| {
            let (sine, cosine) = angle.sin_cos();
            let mut edge = loading.times(cosine / inset);
            for control in carried {
                edge.slopes[control.column] += sine * loading.value * control.turn(power) / inset;
            }
            edge
        })
    }
}
