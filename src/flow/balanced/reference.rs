//! The power flow in f64: the plain statement of the physics, by which every result is checked.
//!
//! It is a backward/forward sweep by power summation on the branch-flow equations of Baran and Wu
//! (1989), which are exact on a tree. For a branch of impedance `z` that delivers `S` to a node whose
//! squared voltage is `v`:
//!
//! ```text
//! current_sq = |S|² / v
//! the parent supplies  S + z · current_sq
//! v = gain · v_parent − 2 · Re(z̄ · S) − |z|² · current_sq
//! ```

use crate::network::{BranchId, Complex, Link, Network, Shunt, Tree};
use crate::problem::{Conditions, Quantity, TOLERANCE};

/// Sweeps slow down without bound at the nose of the voltage curve. This many reach to within about a
/// millionth of the largest load.
pub(super) const MAX_SWEEPS: u32 = 10_000;

/// When the sweeps end.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    /// With a solution, when no voltage moves by more than this.
    pub tolerance_pu: f64,
    /// With none, when a voltage falls to this.
    pub floor_pu: f64,
}

impl Stop {
    /// For results: all the digits, and any solution that exists.
    pub const EXACT: Self = Self { tolerance_pu: 1e-12, floor_pu: 0.0 };
    /// For estimates and for choosing among trials: few digits, but enough to tell whether a limit is violated.
    pub const ROUGH: Self = Self { tolerance_pu: 0.1 * TOLERANCE, ..Self::EXACT };

    /// Whether the largest change of a squared voltage is small enough. Near 1 pu it is twice that of the voltage.
    pub(super) fn has_settled(self, change: f64) -> bool {
        change <= 2.0 * self.tolerance_pu
    }
}

/// The share of its rating that a branch carries, or a source supplies.
#[derive(Debug, Clone, Copy)]
pub struct Loading {
    /// Its index in the network's ratings.
    pub rated: usize,
    /// `None` for a source, and for a branch that only charges.
    pub link: Option<Link>,
    /// The node from whose power and voltage it follows.
    pub node: usize,
    pub share: f64,
}

/// One power flow. It reuses its memory from one to the next.
#[derive(Debug, Clone, Default)]
pub struct Flow {
    tree: Tree,
    open: Vec<u32>,
    shunts: Vec<Shunt>,
    /// By node: the gain of the branch that feeds it.
    gains: Vec<f64>,
    /// Each node's squared voltage. That of a dark node is zero.
    pub voltage_sq: Vec<f64>,
    /// Their roots, once the flow is solved.
    pub voltages_pu: Vec<f64>,
    /// The power that reaches each node through the branch that feeds it; at a source, what it supplies.
    pub power_mva: Vec<Complex>,
    /// The squared current with which that power arrives.
    pub current_sq: Vec<f64>,
}

impl Flow {
    /// Chooses the topology of the flows that follow. It must be radial, and the network always the same.
    pub fn set_topology(&mut self, network: &Network, open: &[u32]) {
        if !self.shunts.is_empty() && self.open == open {
            return;
        }
        self.tree.order(network, open);
        open.clone_into(&mut self.open);
        network.shunts(open, &mut self.shunts);
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// By node.
    pub fn shunts(&self) -> &[Shunt] {
        &self.shunts
    }

    /// Solves under `conditions`, and returns the number of sweeps, or `None` for no solution.
    pub fn solve(&mut self, network: &Network, conditions: &Conditions, stop: Stop) -> Option<u32> {
        self.voltage_sq.clear();
        self.voltage_sq.extend(network.source_voltage_pu.iter().map(|voltage| voltage * voltage));
        self.voltage_sq.resize(network.nodes.len(), 0.0);
        self.gains.resize(network.nodes.len(), 1.0);
        for &link in self.tree.links().iter().rev() {
            let gain = gain(network, link, conditions);
            self.gains[link.node as usize] = gain;
            self.voltage_sq[link.node as usize] = gain * self.voltage_sq[link.parent as usize];
        }
        self.current_sq.clear();
        self.current_sq.resize(network.nodes.len(), 0.0);
        for sweep in 1..=MAX_SWEEPS {
            self.backward(network, conditions);
            if stop.has_settled(self.forward(network, stop.floor_pu * stop.floor_pu)?) {
                self.take_roots();
                return Some(sweep);
            }
        }
        None
    }

    /// In place of solving: takes each node's voltage as given, and the loading of the branches that have one.
    pub fn adopt(
        &mut self,
        network: &Network,
        conditions: &Conditions,
        voltage_pu: impl Fn(usize) -> f64,
        loading: impl Fn(u32) -> Option<f64>,
    ) {
        self.voltage_sq.clear();
        self.voltage_sq.extend((0..network.nodes.len()).map(|node| voltage_pu(node).powi(2)));
        self.current_sq.resize(network.nodes.len(), 0.0);
        self.take_roots();
        self.backward(network, conditions);
        for link in self.tree.links() {
            let (node, per_rating) = (link.node as usize, network.feeds[link.feed as usize].per_rating);
            if let Some(loading) = loading(link.branch()).filter(|_| self.current_sq[node] * per_rating > 0.0) {
                let current_sq = (loading / per_rating).powi(2);
                self.power_mva[node] *= (current_sq / std::mem::replace(&mut self.current_sq[node], current_sq)).sqrt();
            }
        }
    }

    /// Sums powers from the leaves to the sources.
    fn backward(&mut self, network: &Network, conditions: &Conditions) {
        let at_nodes = conditions.demand_mva.iter().zip(&self.shunts).zip(&self.voltage_sq);
        self.power_mva.clear();
        self.power_mva
            .extend(at_nodes.map(|((demand, shunt), voltage_sq)| demand + shunt.admittance_pu.conj() * voltage_sq));
        for ((power, load), &voltage_sq) in self.power_mva.iter_mut().zip(&conditions.dependent).zip(&self.voltage_sq) {
            *power += load.extra_mva(voltage_sq);
        }
        for (node, susceptance) in conditions.susceptances() {
            self.power_mva[node].im -= susceptance * self.voltage_sq[node];
        }
        for link in self.tree.links() {
            let (node, feed) = (link.node as usize, &network.feeds[link.feed as usize]);
            let power = self.power_mva[node];
            self.current_sq[node] = power.norm_sqr() / self.voltage_sq[node];
            self.power_mva[link.parent as usize] += power + feed.impedance_pu * self.current_sq[node];
        }
    }

    /// Drops voltages from the sources to the leaves, and returns the largest change.
    fn forward(&mut self, network: &Network, floor_sq: f64) -> Option<f64> {
        let mut change = 0.0_f64;
        for link in self.tree.links().iter().rev() {
            let (node, feed) = (link.node as usize, &network.feeds[link.feed as usize]);
            let z = feed.impedance_pu;
            let drop = 2.0 * (z.conj() * self.power_mva[node]).re + z.norm_sqr() * self.current_sq[node];
            let voltage_sq = self.gains[node] * self.voltage_sq[link.parent as usize] - drop;
            if !(voltage_sq > floor_sq && voltage_sq.is_finite()) {
                return None;
            }
            let moved = (voltage_sq - self.voltage_sq[node]).abs();
            change = if moved > change { moved } else { change };
            self.voltage_sq[node] = voltage_sq;
        }
        Some(change)
    }

    pub(super) fn take_roots(&mut self) {
        self.voltages_pu.clear();
        self.voltages_pu.extend(self.voltage_sq.iter().map(|voltage_sq| voltage_sq.sqrt()));
    }

    #[inline]
    pub fn voltage_pu(&self, node: usize) -> f64 {
        self.voltages_pu[node]
    }

    /// The current through a branch's impedance as a share of its rating; zero with no rating.
    pub fn series_loading(&self, network: &Network, link: Link) -> f64 {
        self.current_sq[link.node as usize].sqrt() * network.feeds[link.feed as usize].per_rating
    }

    /// The loading of each rated branch that carries current, by its file's own rule, from the sources down.
    pub fn loadings<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = Loading> + 'a {
        self.loadings_where(network, |_| true)
    }

    /// The same without the closed branches whose link is not `wanted`.
    pub fn loadings_where<'a>(
        &'a self,
        network: &'a Network,
        wanted: impl Fn(Link) -> bool + 'a,
    ) -> impl Iterator<Item = Loading> + 'a {
        let links = if network.ratings.all.is_empty() { &[] } else { self.tree.links() };
        let closed = links.iter().rev().filter(move |&&link| wanted(link)).flat_map(move |&link| {
            // A tap changer is rated by the current at its bus.
            let branch = &network.branches[link.branch() as usize];
            let at = if matches!(branch.id, BranchId::TapChanger(_)) { branch.ends[0] } else { link.node as usize };
            let (power_mva, voltage_sq) = (self.power_mva[link.node as usize], self.voltage_sq[at]);
            let loadings = network.closed_loadings(link, power_mva, voltage_sq);
            loadings.map(move |(rated, share)| Loading { rated, link: Some(link), node: link.node as usize, share })
        });
        let charging = network.charging_loadings(&self.open, &self.voltage_sq);
        let unlinked = charging.chain(network.source_loadings(&self.power_mva));
        closed.chain(unlinked.map(|(rated, node, share)| Loading { rated, link: None, node, share }))
    }

    /// What the branches lose: in their resistance, and in their conductance to earth.
    pub fn loss_kw(&self, network: &Network) -> f64 {
        let in_series = |link: &Link| network.feeds[link.feed as usize].lossy_pu * self.current_sq[link.node as usize];
        let to_earth = self.shunts.iter().zip(&self.voltage_sq).map(|(shunt, voltage_sq)| shunt.lossy_pu * voltage_sq);
        1e3 * (self.tree.links().iter().map(in_series).sum::<f64>() + to_earth.sum::<f64>())
    }

    /// What the sources supply, less what their own impedances lose.
    pub fn import_kw(&self, network: &Network) -> f64 {
        let in_source = |link: &Link| {
            let feed = &network.feeds[link.feed as usize];
            (feed.impedance_pu.re - feed.lossy_pu) * self.current_sq[link.node as usize]
        };
        // A source's impedance leads to it from a point that is no bus.
        let links = if network.spec.inner_buses.is_empty() { &[] } else { self.tree.links() };
        let supplied: f64 = self.power_mva[..network.sources()].iter().map(|power| power.re).sum();
        1e3 * (supplied - links.iter().map(in_source).sum::<f64>())
    }

    /// The mean of `| |V| − 1 |` over the user's buses, sources included. A dark one adds nothing.
    pub fn deviation_pu(&self, network: &Network) -> f64 {
        let nodes = network.nodes.iter().enumerate().filter(|&(index, _)| self.voltage_pu(index) != 0.0);
        let sum: f64 = nodes.map(|(index, node)| node.buses.len() as f64 * (self.voltage_pu(index) - 1.0).abs()).sum();
        sum / network.spec.buses.len() as f64
    }
}

/// The squared voltage on a link's fed side over that on its feeding side, at no load.
#[inline]
pub(super) fn gain(network: &Network, link: Link, conditions: &Conditions) -> f64 {
    let mut gain = network.feeds[link.feed as usize].gain;
    for (site, setpoint) in &conditions.equipment {
        if site.quantity == Quantity::Ratio && site.branch == link.branch() {
            gain *= (1.0 + setpoint).powi(if link.feed.is_multiple_of(2) { -2 } else { 2 });
        }
    }
    gain
}
