//! A cone programme whose optimum is no more than the cost of one period on any topology of a set.

mod choices;
mod cuts;
mod deviation;
mod devices;
mod downstream;
mod equations;
mod mesh;
mod objective;
mod ranges;
#[cfg(test)]
mod tests;
mod voltages;

use std::ops::Range;

pub use self::choices::Choices;
pub use self::devices::Offer;
use self::devices::Placed;
use self::downstream::Downstream;
use self::equations::{Equations, Power};
pub use self::mesh::Mesh;
use self::ranges::{Given, Graph, Ranges};
use super::cone::{Affine, Interval, Programme, Rectangle};
use super::costs::Costs;
use super::ties::{Link, Prices, Ties};
use crate::network::Complex;
use crate::problem::Limits;
use crate::search::Task;

/// One part of the network over the steps of one period.
#[derive(Clone)]
pub struct Relaxation<'a> {
    pub task: &'a Task,
    pub costs: &'a Costs,
    pub mesh: &'a Mesh,
    pub period: usize,
    pub steps: Range<usize>,
    /// The rules across steps, where this period is the only one and so keeps them itself.
    ties: Option<&'a Ties<'a>>,
    devices: Vec<Placed<'a>>,
    /// Flows with a voltage outside this are left out.
    assumed_pu: Interval,
}

/// The programme for one set of topologies, and where to find things in its solution.
pub struct Model {
    pub programme: Programme,
    /// The set, less what the ranges have ruled out.
    pub choices: Choices,
    /// By arc.
    pub shares: Vec<Affine>,
    /// By step, then by arc.
    pub power_mva: Vec<Vec<Power>>,
    /// A control, a step and the setpoint.
    pub setpoints: Vec<(usize, usize, Affine)>,
    pub links: Vec<(Link, Affine)>,
}

impl<'a> Relaxation<'a> {
    pub fn new(
        task: &'a Task,
        costs: &'a Costs,
        mesh: &'a Mesh,
        (period, steps): (usize, Range<usize>),
        ties: Option<&'a Ties<'a>>,
        assumed_pu: Interval,
    ) -> Self {
        Self { task, costs, mesh, period, steps, ties, devices: Placed::all(task, mesh), assumed_pu }
    }

    fn heeds_limits(&self) -> bool {
        self.task.config.limits != Limits::Ignore
    }

    /// The same without the rules across steps, and those rules.
    pub fn untied(&self) -> Option<(Self, &'a Ties<'a>)> {
        Some((Self { ties: None, ..self.clone() }, self.ties?))
    }

    /// By node, the squared voltages at this loss, and whether they rest on the assumed range.
    fn voltages(&self, most_loss_mw: f64) -> (Vec<Interval>, bool) {
        voltages::starting_ranges(
            self.task.model.network(),
            self.mesh,
            self.heeds_limits(),
            most_loss_mw,
            self.assumed_pu,
        )
    }

    /// By step and then by node, the squared voltages of a schedule that costs less than `cutoff`.
    pub fn voltages_sq(&self, prices: &Prices, cutoff: f64) -> Vec<Vec<Interval>> {
        self.most_losses_mw(prices, cutoff).map(|most_mw| self.voltages(most_mw).0).collect()
    }

    fn given(&self, (step, most_loss_mw): (usize, f64)) -> Given {
        let fixed = |&node: &usize| Rectangle::along(self.demand_mva(step, node), Interval::point(1.0));
        let mut demand_mva: Vec<Rectangle> = self.mesh.nodes.iter().map(fixed).collect();
        let voltage_sq = self.voltages(most_loss_mw).0;
        self.devices.iter().for_each(|device| device.widen(step, &voltage_sq, &mut demand_mva));
        Given { demand_mva, voltage_sq, heeds_ratings: self.heeds_limits(), most_loss_mw }
    }

    /// What the loads at one of the network's nodes draw, as far as it counts in this part.
    fn demand_mva(&self, step: usize, node: usize) -> Complex {
        let counts = node >= self.mesh.sources || self.mesh.owns_sources;
        if counts { self.task.model.demand.of_node(node, step).0 } else { 0.0.into() }
    }

    /// Whether a model with this `cutoff` rests on the assumed range of voltages.
    pub fn assumes_voltages(&self, prices: &Prices, cutoff: f64) -> bool {
        self.most_losses_mw(prices, cutoff).any(|most_mw| self.voltages(most_mw).1)
    }

    /// The programme for the schedules on `choices` that cost less than `cutoff`. `None` if there are plainly none.
    pub fn model(&self, mut choices: Choices, prices: &Prices, cutoff: f64) -> Option<Model> {
        let steps = self.steps.clone().zip(self.most_losses_mw(prices, cutoff));
        let given: Vec<Given> = steps.map(|step| self.given(step)).collect();
        if given.iter().flat_map(|given| &given.voltage_sq).any(|range| range.is_empty()) {
            return None;
        }
        loop {
            let downstream = &Downstream::new(self.mesh, &choices);
            let graph = Graph { mesh: self.mesh, choices: &choices, downstream };
            match given.iter().map(|given| Ranges::new(graph, given)).collect::<Result<Vec<_>, _>>() {
                Ok(ranges) => return Some(self.write(graph, &ranges, prices)),
                Err(unusable) => choices = choices.without(self.mesh, unusable)?,
            }
        }
    }

    fn write(&self, graph: Graph, ranges: &[Ranges], prices: &Prices) -> Model {
        let mut programme = Programme::default();
        let (shares, links) = self.share_out(&mut programme, graph);
        let (choices, power_mva, setpoints) = (graph.choices.clone(), Vec::new(), Vec::new());
        let mut model = Model { programme, choices, shares: Vec::new(), power_mva, setpoints, links };
        for (step, ranges) in self.steps.clone().zip(ranges) {
            let demand = self.mesh.nodes.iter().map(|&node| self.demand_mva(step, node));
            let mut draw_mva: Vec<Power> = demand.map(|demand| [demand.re, demand.im].map(Affine::constant)).collect();
            let (costs, is_two_sided) = (&self.costs.steps[step], self.is_two_sided(step, graph, ranges));
            let mut equations = Equations::new(&mut model.programme, graph, ranges, &shares, is_two_sided);
            for device in &self.devices {
                device.add(step, costs, (&equations.voltage_sq, &ranges.voltage_sq), &mut model, &mut draw_mva);
            }
            equations.balance(&mut model.programme, draw_mva);
            equations.add_cuts(&mut model.programme);
            if self.heeds_limits() {
                self.keep_limits(&mut model.programme, &equations);
                model.programme.require_within(&equations.import_mw, costs.import_mw, &Affine::constant(1.0));
            }
            self.add_cost(&mut model.programme, step, &equations);
            model.power_mva.push(equations.arcs.into_iter().map(|arc| arc.power_mva).collect());
        }
        model.programme.objective += model.links.iter().map(|(link, amount)| prices.of(*link) * amount).sum::<Affine>();
        if let Some(ties) = self.ties {
            ties.impose(&mut model.programme, &model.links.iter().cloned().collect());
        }
        Model { shares, ..model }
    }

    /// Each arc's share, and how far each switch is open.
    fn share_out(&self, programme: &mut Programme, graph: Graph) -> (Vec<Affine>, Vec<(Link, Affine)>) {
        let mut shares = vec![Affine::default(); self.mesh.arcs.len()];
        for arriving in &self.mesh.into[self.mesh.sources..] {
            let (mut rest, mut arcs) = (Affine::constant(1.0), graph.choices.among(arriving));
            let first = arcs.next().expect("every node can be fed");
            for arc in arcs {
                shares[arc] = programme.variable(Interval::UNIT, 1.0);
                programme.require_nonnegative(shares[arc].clone());
                rest -= &shares[arc];
            }
            programme.require_nonnegative(rest.clone());
            shares[first] = rest;
        }
        let mut links = Vec::new();
        for edge in &self.mesh.edges {
            let ways = edge.arcs.into_iter().flatten().filter(|&arc| graph.choices.allows(arc));
            let open = Affine::constant(1.0) - ways.clone().map(|arc| &shares[arc]).sum::<Affine>();
            match (ways.count(), edge.may_open) {
                (2, true) => programme.require_nonnegative(open.clone()),
                (2, false) => _ = programme.require_zero(open.clone()),
                _ => {}
            }
            links.extend(edge.may_open.then_some((Link::Open { branch: edge.branch, period: self.period }, open)));
        }
        (shares, links)
    }

    /// Whether the programme could gain from a voltage that is too low, or from a flow that is too large.
    fn is_two_sided(&self, step: usize, graph: Graph, ranges: &Ranges) -> bool {
        let network = self.task.model.network();
        let flows_back = graph.allowed().any(|arc| ranges.arcs[arc].power_mva.0[0].low < 0.0);
        let mut nodes = self.mesh.nodes.iter().zip(&ranges.voltage_sq).skip(self.mesh.sources);
        let is_too_high = |(&node, range): (&usize, &Interval)| {
            self.costs.per_deviation_pu > 0.0 && range.high > 1.0
                || self.heeds_limits() && range.high >= voltages::band_pu(network, node).squared().high
        };
        let earns_by_loss = self.costs.steps[step].per_import_mw.iter().any(|&price| price < 0.0);
        flows_back || earns_by_loss || nodes.any(is_too_high)
    }

    /// Adds the bands and the ratings, where the ranges do not already show that they hold.
    fn keep_limits(&self, programme: &mut Programme, equations: &Equations) {
        for index in equations.graph.allowed() {
            let (arc, range) = (&self.mesh.arcs[index], &equations.ranges.arcs[index]);
            let (flow, share) = (&equations.arcs[index], &equations.shares[index]);
            let band = voltages::band_pu(self.task.model.network(), self.mesh.nodes[arc.head]).squared();
            let low = if range.head_sq.low <= band.low { band.low } else { f64::NEG_INFINITY };
            let high = if range.head_sq.high >= band.high { band.high } else { f64::INFINITY };
            programme.require_within(&flow.head_sq, Interval::new(low, high), share);
            if arc.rating.is_some() && range.current_sq.high > 0.0 {
                programme.require_nonnegative(share - range.current_sq.high.recip() * &flow.current_sq);
            }
        }
    }
}
