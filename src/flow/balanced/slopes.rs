//! The [`crate::flow::Slopes`] of a balanced flow, from its [`Tangent`].

use super::reference::Loading;
use super::tangent::{Passing, Tangent};
use crate::flow::{Linear, Solved};
use crate::network::{Complex, Link};
use crate::problem::{Element, Site, polygon};

/// A branch's power and its voltage are moved by this share of themselves, to find how its file's rule rates them. A
/// hundredth as many MW stand in for no power.
const FINITE_DIFFERENCE: f64 = 1e-7;
/// A control's power passes through a branch if at least this share of it arrives there. Losses alone move far less.
const CARRIED_SHARE: f64 = 0.3;
/// Nearer to a rating than this, the curvature of its circle would only hold back steps along it.
const CURVED_OVERLOAD: f64 = 0.003;
/// Through the voltage and the losses, setpoints raise a loading by less than this factor besides.
const LOADING_LEEWAY: f64 = 1.3;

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
    solved: Solved<'a>,
    sites: &'a [Option<Site>],
    tangent: Tangent,
    pub loss_kw: Linear<'static>,
    pub import_kw: Linear<'static>,
    /// By node, and then by column.
    voltage_slopes: Vec<f64>,
}

impl<'a> Slopes<'a> {
    pub fn new(solved: Solved<'a>, sites: &'a [Option<Site>]) -> Self {
        let (network, flow, tangent) = (solved.model.network(), solved.flow, Tangent::new(solved, sites));
        let (mut loss_kw, mut import_kw) = (vec![0.0; sites.len()], vec![0.0; sites.len()]);
        for link in flow.tree().links() {
            let (node, feed) = (link.node as usize, &network.feeds[link.feed as usize]);
            let per_current_sq = 1e3 / flow.voltage_sq[node];
            let (per_power, per_voltage_sq) =
                (flow.power_mva[node] * (2.0 * per_current_sq), -flow.current_sq[node] * per_current_sq);
            let to_earth = 1e3 * flow.shunts()[node].lossy_pu;
            tangent.add_slopes(
                node,
                per_power * feed.lossy_pu,
                per_voltage_sq * feed.lossy_pu + to_earth,
                &mut loss_kw,
            );
            let in_source = feed.lossy_pu - feed.impedance_pu.re;
            if in_source != 0.0 {
                tangent.add_slopes(node, per_power * in_source, per_voltage_sq * in_source, &mut import_kw);
            }
        }
        (0..network.sources()).for_each(|source| tangent.add_slopes(source, 1e3.into(), 0.0, &mut import_kw));
        let mut voltage_slopes = tangent.voltages_sq.clone();
        for (node, slopes) in voltage_slopes.chunks_mut(sites.len()).enumerate() {
            let per_voltage_sq = 0.5 / flow.voltage_pu(node);
            slopes.iter_mut().for_each(|slope| *slope *= per_voltage_sq);
        }
        Self {
            solved,
            sites,
            loss_kw: Linear { value: flow.loss_kw(network), slopes: loss_kw.into() },
            import_kw: Linear { value: flow.import_kw(network), slopes: import_kw.into() },
            voltage_slopes,
            tangent,
        }
    }

    pub fn voltage_pu(&self, node: usize) -> Linear<'_> {
        let slopes = &self.voltage_slopes[node * self.sites.len()..][..self.sites.len()];
        Linear { value: self.solved.flow.voltage_pu(node), slopes: slopes.into() }
    }

    fn carried(&self, node: usize) -> impl Iterator<Item = Carried> + Clone {
        self.tangent.passing(node).iter().filter_map(|&Passing { column, power_mva }| {
            let is_reactive = self.sites[column]?.is_reactive();
            let share = -if is_reactive { power_mva.im } else { power_mva.re };
            (share.abs() > CARRIED_SHARE).then_some(Carried { column, is_reactive, share })
        })
    }

    pub fn add_curvature(&self, per_loss_kw: f64, lambda: f64, hessian: &mut [f64]) {
        let (network, flow, columns) = (self.solved.model.network(), self.solved.flow, self.sites.len());
        let mut carried = Vec::new();
        for &link in flow.tree().links().iter().filter(|link| !self.tangent.passing(link.node as usize).is_empty()) {
            let (node, resistance_pu) = (link.node as usize, network.feeds[link.feed as usize].impedance_pu.re);
            let (loading, power) = (flow.series_loading(network, link), flow.power_mva[node]);
            let mut curvature = 2e3 * per_loss_kw * resistance_pu.max(0.0) / flow.voltage_sq[node];
            let mut per_turn = 0.0;
            carried.clear();
            carried.extend(self.carried(node));
            // An overload that active power cannot cure has its least where that power is zero.
            let incurable = loading * power.im.abs() / power.norm_sqr().sqrt() - 1.0;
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

    pub fn for_each_limited<'b>(&'b self, half_widths: &[f64], mut each: impl FnMut(Linear<'b>, [f64; 2])) {
        let (Solved { model, flow, step, .. }, network) = (self.solved, self.solved.model.network());
        let range = |element| model.limits.range(step, element);
        if model.limits.limits_import() {
            each(self.import_kw.times(model.limits.import_base_kw.recip()), range(Element::Import));
        }
        (0..network.nodes.len()).for_each(|node| each(self.voltage_pu(node), range(Element::Node(node))));
        let gauges = model.gauges();
        let may_overload = |Link { node, feed, .. }| {
            let (node, voltage_pu) = (node as usize, flow.voltage_pu(node as usize));
            let moved_mva = 2.0 * self.tangent.passing(node).iter().map(|own| half_widths[own.column]).sum::<f64>();
            let most_pu = LOADING_LEEWAY * (flow.current_sq[node].sqrt() + moved_mva / voltage_pu);
            gauges.may_overload(feed, most_pu.powi(2), flow.voltage_sq[node])
        };
        let is_near = |&Loading { rated, link, node, share }: &Loading| {
            link.is_some() || node < network.sources() || LOADING_LEEWAY * share >= range(Element::Rated(rated))[1]
        };
        let mut near = Vec::new();
        flow.loadings_where(network, may_overload).filter(is_near).for_each(|loading| near.push(loading));
        for (loading, line) in near.iter().zip(self.loading_lines(&near)) {
            let range = range(Element::Rated(loading.rated));
            // Only edges that hold now are given, so they add nothing to a violation.
            let edges = loading.link.iter().flat_map(|link| self.edges(&line, link.node as usize));
            edges.filter(|edge| edge.value < range[1]).for_each(|edge| each(edge, range));
            each(line, range);
        }
    }

    /// A loading follows from one node's power and voltage alone, so moving those of all nodes at once gives each
    /// loading's own derivatives.
    fn loading_lines(&self, loadings: &[Loading]) -> Vec<Linear<'static>> {
        if loadings.is_empty() {
            return Vec::new();
        }
        let (network, flow) = (self.solved.model.network(), self.solved.flow);
        let mut is_wanted = vec![false; network.nodes.len()];
        loadings.iter().for_each(|loading| is_wanted[loading.node] = true);
        // Downwards, as more power from a site moves it.
        let nudge_mw = |node: usize| -FINITE_DIFFERENCE * (flow.power_mva[node].l1_norm() + 0.01);
        let (mut nudged, mut changes) = (flow.clone(), vec![[0.0; 3]; network.ratings.all.len()]);
        let nudges = [(Complex::ONE, 1.0), (Complex::I, 1.0), (Complex::ZERO, 1.0 + FINITE_DIFFERENCE)];
        for (part, (direction, factor)) in nudges.into_iter().enumerate() {
            for node in 0..flow.power_mva.len() {
                nudged.power_mva[node] = flow.power_mva[node] + direction * nudge_mw(node);
                nudged.voltage_sq[node] = flow.voltage_sq[node] * factor;
            }
            let wanted = nudged.loadings_where(network, |link| is_wanted[link.node as usize]);
            wanted.for_each(|loading| changes[loading.rated][part] = loading.share);
        }
        let line = |&Loading { rated, node, share, .. }: &Loading| {
            let ([active, reactive, voltage], mut slopes) =
                (changes[rated].map(|new| new - share), vec![0.0; self.sites.len()]);
            let per_voltage_sq = voltage / (FINITE_DIFFERENCE * flow.voltage_sq[node]);
            self.tangent.add_slopes(node, Complex::new(active, reactive) / nudge_mw(node), per_voltage_sq, &mut slopes);
            Linear { value: share, slopes: slopes.into() }
        };
        loadings.iter().map(line).collect()
    }

    /// With reactive power a rating is a circle, of which `loading` is one tangent. These are the edges of a polygon
    /// inside it, for the branch that feeds `node`.
    fn edges(&self, loading: &Linear, node: usize) -> impl Iterator<Item = Linear<'static>> {
        let (power, carried) = (self.solved.flow.power_mva[node], self.carried(node));
        let is_circle = carried.clone().any(|control| control.is_reactive) && power != Complex::ZERO;
        is_circle.then(polygon::edges).into_iter().flatten().map(move |(angle, inset)| {
            let (sine, cosine) = angle.sin_cos();
            let mut edge = loading.times(cosine / inset);
            for control in carried.clone() {
                edge.slopes.to_mut()[control.column] += sine * loading.value * control.turn(power) / inset;
            }
            edge
        })
    }
}
