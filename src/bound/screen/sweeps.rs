//! The Lagrangian bound of one step on one topology, in closed form.
//!
//! Give each node a price `λ` for its balance of power, and a price `μ` for its voltage equation. The Lagrangian then
//! falls apart by node. For a branch of impedance `Z` and any guess `ι` of its `S / v`, take
//!
//! ```text
//! α = loss weight · r + Re(λ̄_parent · Z) + μ · |Z|²       what its squared current costs
//! λ = λ_parent + 2 · μ · Z + 2 · α · ι
//! ```
//!
//! If `α ≥ 0`, the least over its power is `−α · |ι|² · v`. What is left is a function of each voltage alone, and a linear
//! one of each setpoint. Every `ι` and `μ` gives a bound. The sweeps only make it tight: they solve the power flow for
//! `ι`, move the setpoints by their prices, and raise the pull on each voltage that is on the wrong side of 1 pu or of
//! its band (Uzawa's method). Ratings, limits on import, and all rules of devices but their ranges are left out.

use crate::bound::cone::{Interval, Rectangle};
use crate::bound::relaxation::{Offer, Relaxation};
use crate::bound::ties::Prices;
use crate::network::{BranchId, Complex, Network, Shunt, Topology, Tree};

/// What is taken off a step's bound for rounding. The objective is of the order of one.
const ROUNDING: f64 = 1e-11;

/// One topology, from the leaves to the sources.
#[derive(Debug, Default)]
pub struct Radial {
    tree: Tree,
    lines: Vec<Line>,
    shunts: Vec<Shunt>,
}

#[derive(Debug, Clone, Copy)]
struct Line {
    node: usize,
    parent: usize,
    impedance_pu: Complex,
    lossy_pu: f64,
    gain: f64,
}

impl Radial {
    pub fn set(&mut self, network: &Network, topology: &Topology) {
        self.tree.order(network, topology);
        network.shunts(topology, &mut self.shunts);
        self.lines.clear();
        self.lines.extend(self.tree.links().iter().map(|link| {
            let feed = network.feeds[link.feed as usize];
            let is_source = matches!(network.branches[link.branch() as usize].id, BranchId::Source(_));
            let lossy_pu = if is_source { 0.0 } else { feed.impedance_pu.re };
            Line {
                node: link.node as usize,
                parent: link.parent as usize,
                impedance_pu: feed.impedance_pu,
                lossy_pu,
                gain: feed.gain,
            }
        }));
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Node {
    demand_mva: Complex,
    /// The least that it draws with its devices.
    least_mva: Complex,
    /// Its voltages on any topology, and on this one.
    limits_pu: Interval,
    range_pu: Interval,
    /// What one pu of its deviation costs.
    weight: f64,
    voltage_sq: f64,
    /// What one pu more of its voltage is taken to be worth.
    pull: f64,
    power_mva: Complex,
    /// `ι`, `λ` and `μ`, and the sum of `gain · μ` over its children.
    guess: Complex,
    price: Complex,
    voltage_price: f64,
    children_price: f64,
    /// The sites in its subtree, and the sum over its path of `|Z|` times that.
    sites: f64,
    shared_pu: f64,
}

/// The controls of one node for active or for reactive power.
#[derive(Debug, Clone)]
struct Site {
    node: usize,
    direction: Complex,
    /// The cheapest first.
    offers: Vec<Offer>,
    injection: f64,
}

#[derive(Debug, Clone)]
pub struct Sweeps {
    nodes: Vec<Node>,
    sources: usize,
    sites: Vec<Site>,
    per_loss_mw: f64,
    /// What the step costs whatever is done.
    constant: f64,
    /// The loss weight that sizes the moves, and how far a pull moves for each pu of error.
    stiffness: f64,
    pull_rate: f64,
    best: f64,
}

impl Sweeps {
    pub fn new(relaxation: &Relaxation, step: usize, prices: &Prices, voltages_sq: &[Interval]) -> Self {
        let (task, costs) = (relaxation.task, relaxation.costs);
        let demand_mva = task.model.demand.in_step(step).demand_mva;
        let node = |(node, range): (usize, &Interval)| Node {
            demand_mva: demand_mva[node],
            least_mva: demand_mva[node],
            limits_pu: Interval::new(range.low.sqrt(), range.high.sqrt()),
            weight: relaxation.per_deviation_pu(node),
            ..Node::default()
        };
        let mut nodes: Vec<Node> = voltages_sq.iter().enumerate().map(node).collect();
        let (mut offers, constant) = (relaxation.offers(step, prices, voltages_sq), relaxation.constant_cost(step));
        let place = |offer: &Offer| (offer.node, offer.is_reactive);
        offers.sort_by(|a, b| place(a).cmp(&place(b)).then(a.price.total_cmp(&b.price)));
        let site = |offers: &[Offer]| {
            let direction = if offers[0].is_reactive { Complex::I } else { Complex::ONE };
            Site { node: offers[0].node, direction, offers: offers.to_vec(), injection: 0.0 }
        };
        let sites: Vec<Site> = offers.chunk_by(|a, b| place(a) == place(b)).map(site).collect();
        for site in &sites {
            nodes[site.node].least_mva -=
                site.direction * site.offers.iter().map(|offer| offer.range.high).sum::<f64>();
        }
        let (per_loss_mw, sources) = (costs.per_loss_mw, relaxation.mesh.sources);
        let stiffness = per_loss_mw.max(0.1 * costs.per_deviation_pu);
        let mut sweeps =
            Self { nodes, sources, sites, per_loss_mw, constant, stiffness, pull_rate: 0.0, best: f64::NEG_INFINITY };
        sweeps.forget();
        sweeps
    }

    /// Turns to another topology, and sizes the moves by how strongly its sites act on its voltages.
    pub fn begin(&mut self, radial: &Radial) {
        let nodes = &mut self.nodes;
        for node in nodes.iter_mut() {
            (node.sites, node.pull) = (0.0, node.pull.clamp(-node.weight, node.weight));
        }
        self.sites.iter().for_each(|site| nodes[site.node].sites += 1.0);
        radial.lines.iter().for_each(|line| nodes[line.parent].sites += nodes[line.node].sites);
        let mut response = 0.0;
        for line in radial.lines.iter().rev() {
            let own = line.impedance_pu.re.abs().max(0.3 * line.impedance_pu.im.abs()) * nodes[line.node].sites;
            nodes[line.node].shared_pu = nodes[line.parent].shared_pu + own;
            response += nodes[line.node].shared_pu;
        }
        self.pull_rate = 4.0 * self.stiffness / response.max(1e-3);
        self.lower_ceilings(radial);
        self.best =
            if self.nodes.iter().any(|node| node.range_pu.is_empty()) { f64::INFINITY } else { f64::NEG_INFINITY };
    }

    /// No voltage is higher than with the least demand and no loss, unless an impedance has a negative part.
    fn lower_ceilings(&mut self, radial: &Radial) {
        let nodes = &mut self.nodes;
        for (node, shunt) in nodes.iter_mut().zip(&radial.shunts) {
            let [active, reactive] = Rectangle::along(shunt.admittance_pu.conj(), node.limits_pu.squared()).0;
            (node.power_mva, node.range_pu) = (node.least_mva + Complex::new(active.low, reactive.low), node.limits_pu);
        }
        if radial.lines.iter().any(|line| line.impedance_pu.re.min(line.impedance_pu.im) < 0.0) {
            return;
        }
        for line in &radial.lines {
            let least_mva = nodes[line.node].power_mva;
            nodes[line.parent].power_mva += least_mva;
        }
        for line in radial.lines.iter().rev() {
            let drop = 2.0 * (line.impedance_pu.conj() * nodes[line.node].power_mva).re;
            let ceiling_pu = (line.gain * nodes[line.parent].range_pu.high.powi(2) - drop).max(0.0).sqrt();
            nodes[line.node].range_pu.high = nodes[line.node].range_pu.high.min(ceiling_pu);
        }
    }

    /// Drops the prices, which may have run away on a topology that is overloaded.
    pub fn forget(&mut self) {
        self.nodes.iter_mut().for_each(|node| {
            (node.price, node.pull, node.voltage_sq) =
                (Complex::ZERO, 0.0, 1.0_f64.max(node.limits_pu.low).min(node.limits_pu.high).powi(2))
        });
        self.sites.iter_mut().for_each(|site| site.injection = 0.0);
    }

    /// The best bound on this topology, after one more pair of sweeps.
    pub fn improve(&mut self, radial: &Radial, sweep: usize) -> f64 {
        if self.best == f64::INFINITY {
            return self.best;
        }
        self.backward(radial);
        let bound = self.forward(radial) + self.move_setpoints() + self.constant - ROUNDING;
        if bound.is_finite() {
            self.best = self.best.max(bound);
        }
        // The setpoints need a sweep to follow the pulls.
        if sweep % 2 == 1 {
            self.nodes[self.sources..].iter_mut().for_each(|node| node.move_pull(self.pull_rate));
        }
        self.best
    }

    /// What a squared current in `line` costs.
    fn current_price(&self, line: &Line, voltage_price: f64) -> f64 {
        let z = line.impedance_pu;
        self.per_loss_mw * line.lossy_pu + (self.nodes[line.parent].price.conj() * z).re + voltage_price * z.norm_sqr()
    }

    /// What a squared voltage costs through a shunt.
    fn shunt_price(&self, node: &Node, shunt: Shunt) -> f64 {
        self.per_loss_mw * shunt.lossy_pu + (node.price * shunt.admittance_pu).re
    }

    /// Sums powers from the leaves, and chooses each `μ` so that the node's voltage is a minimum where it stands.
    fn backward(&mut self, radial: &Radial) {
        for (node, shunt) in self.nodes.iter_mut().zip(&radial.shunts) {
            (node.power_mva, node.children_price) =
                (node.demand_mva + shunt.admittance_pu.conj() * node.voltage_sq, 0.0);
        }
        self.sites.iter().for_each(|site| self.nodes[site.node].power_mva -= site.direction * site.injection);
        for line in &radial.lines {
            let node = &self.nodes[line.node];
            let guess = node.power_mva * node.voltage_sq.recip();
            let rest = node.wanted_slope() + node.children_price - self.shunt_price(node, radial.shunts[line.node]);
            let voltage_price = rest + self.current_price(line, rest) * guess.norm_sqr();
            let sent = node.power_mva + line.impedance_pu * (guess.norm_sqr() * node.voltage_sq);
            (self.nodes[line.node].guess, self.nodes[line.node].voltage_price) = (guess, voltage_price);
            self.nodes[line.parent].power_mva += sent;
            self.nodes[line.parent].children_price += line.gain * voltage_price;
        }
    }

    /// Drops voltages and prices from the sources, and returns the nodes' part of the bound.
    fn forward(&mut self, radial: &Radial) -> f64 {
        let at_source =
            |(node, shunt): (&Node, &Shunt)| node.least_cost(self.shunt_price(node, *shunt) - node.children_price);
        let mut bound: f64 = self.nodes[..self.sources].iter().zip(&radial.shunts).map(at_source).sum();
        for line in radial.lines.iter().rev() {
            let (parent, z) = (&self.nodes[line.parent], line.impedance_pu);
            let Node { guess, voltage_price, power_mva, voltage_sq, .. } = self.nodes[line.node];
            let current_price = self.current_price(line, voltage_price);
            let price = parent.price + z * (2.0 * voltage_price) + guess * (2.0 * current_price);
            let drop = 2.0 * (z.conj() * power_mva).re + z.norm_sqr() * guess.norm_sqr() * voltage_sq;
            let voltage_sq = (line.gain * parent.voltage_sq - drop).clamp(0.5, 2.0);
            (self.nodes[line.node].price, self.nodes[line.node].voltage_sq) = (price, voltage_sq);

            let node = &self.nodes[line.node];
            let own_price = voltage_price - node.children_price + self.shunt_price(node, radial.shunts[line.node]);
            bound +=
                (price.conj() * node.demand_mva).re + node.least_cost(own_price - current_price * guess.norm_sqr());
            if current_price < 0.0 {
                bound = f64::NEG_INFINITY;
            }
        }
        bound
    }

    /// Returns the sites' part of the bound, and moves each towards the injection that its price asks for.
    fn move_setpoints(&mut self) -> f64 {
        let mut bound = 0.0;
        for site in &mut self.sites {
            let node = &self.nodes[site.node];
            let price = (node.price.conj() * site.direction).re;
            let curvature = (2.0 * self.stiffness * node.shared_pu).max(1e-12);
            let mut injection: f64 = site.offers.iter().map(|offer| offer.range.low).sum();
            for offer in &site.offers {
                bound += offer.range.times(offer.price - price).low;
                let wanted = site.injection + (price - offer.price) / curvature;
                injection = wanted.max(injection).min(injection + offer.range.high - offer.range.low);
            }
            site.injection = injection;
        }
        bound
    }
}

impl Node {
    /// The least of `slope · V² + weight · |V − 1|` over its range.
    fn least_cost(&self, slope: f64) -> f64 {
        let Interval { low, high } = self.range_pu;
        let cost = |voltage_pu: f64| slope * voltage_pu * voltage_pu + self.weight * (voltage_pu - 1.0).abs();
        let inner = if 2.0 * slope > self.weight { self.weight / (2.0 * slope) } else { 1.0 };
        cost(inner.max(low).min(high)).min(cost(high))
    }

    /// The slope on its squared voltage that stands for its pull.
    fn wanted_slope(&self) -> f64 {
        // Twice the voltage for a tangent, and the sum of the ends for a chord. `1 + v` is about `2 · √v`.
        let Interval { low, high } = self.range_pu;
        self.pull / if self.pull < 0.0 { low.max(1.0) + high } else { 1.0 + self.voltage_sq.min(1.0).max(low * low) }
    }

    fn move_pull(&mut self, rate: f64) {
        let voltage_pu = self.voltage_sq.sqrt();
        let towards = |target_pu: f64| self.pull + rate * (target_pu - voltage_pu);
        let within_band = towards(1.0).clamp(-self.weight, self.weight);
        self.pull = within_band.max(towards(self.limits_pu.low)).min(towards(self.limits_pu.high));
    }
}
