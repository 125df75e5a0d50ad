//! How a solved flow moves with the power that is fed in at some sites: the derivative of the reference's equations.
//!
//! One pass from the leaves writes the change in the power that reaches each node as `dS = a + b · dv`, in terms of the
//! change in its own squared voltage. `b` is the same for all sites, and `a` is zero off the way from a site to its source.
//! With `dl` the change in the squared current, the branch's equations then give `dv` from the parent's:
//!
//! ```text
//! dl = (2 · Re(S̄ · dS) − l · dv) / v
//! dv = gain · dv_parent − 2 · Re(z̄ · dS) − |z|² · dl
//! ```

use super::reference::gain;
use crate::flow::Solved;
use crate::network::Complex;
use crate::problem::Site;

/// `a`, for a site whose power passes through a node's branch or reaches it as a source.
#[derive(Debug, Clone, Copy, Default)]
pub struct Passing {
    pub column: usize,
    pub power_mva: Complex,
}

/// The branch that feeds a node, once all that the node feeds has been eliminated.
#[derive(Debug, Clone, Copy, Default)]
struct Eliminated {
    parent: usize,
    impedance_pu: Complex,
    /// `b`.
    power_slope: Complex,
    /// How the power that the parent supplies moves with `dv`.
    supply_slope: Complex,
    /// `dv` for each unit by which the right side of its equation moves.
    yield_share: f64,
}

#[derive(Debug)]
pub struct Tangent {
    columns: usize,
    branches: Vec<Eliminated>,
    /// By node and then by column: `dv`.
    pub voltages_sq: Vec<f64>,
    /// In the order of the nodes, and each node's first.
    passing: Vec<Passing>,
    first_passing: Vec<usize>,
}

impl Tangent {
    /// It has a column for each of `sites`, which are of active or reactive power. That of `None` is zero.
    pub fn new(solved: Solved, sites: &[Option<Site>]) -> Self {
        let (network, Solved { flow, conditions, .. }) = (solved.model.network(), solved);
        let (nodes, columns, branches) = (network.nodes.len(), sites.len(), eliminate(solved));
        let way_up = |node: usize| {
            std::iter::successors(Some(node), |&at| (at >= network.sources()).then(|| branches[at].parent))
        };
        let mut first_passing = vec![0; nodes + 1];
        sites.iter().flatten().flat_map(|site| way_up(site.node)).for_each(|node| first_passing[node] += 1);
        (1..=nodes).for_each(|node| first_passing[node] += first_passing[node - 1]);
        let (mut passing, mut voltages_sq) =
            (vec![Passing::default(); first_passing[nodes]], vec![0.0; nodes * columns]);
        for (column, site) in sites.iter().enumerate().filter_map(|(column, site)| Some((column, (*site)?))) {
            let mut power_mva = if site.is_reactive() { -Complex::I } else { -Complex::ONE };
            for node in way_up(site.node) {
                first_passing[node] -= 1;
                passing[first_passing[node]] = Passing { column, power_mva };
                let Eliminated { impedance_pu: z, supply_slope, yield_share, .. } = branches[node];
                let current_sq = 2.0 * (flow.power_mva[node].conj() * power_mva).re / flow.voltage_sq[node];
                let rise = -yield_share * (2.0 * (z.conj() * power_mva).re + z.norm_sqr() * current_sq);
                voltages_sq[node * columns + column] = rise;
                power_mva += z * current_sq + supply_slope * rise;
            }
        }
        for &link in flow.tree().links().iter().rev() {
            let [own, above] =
                [link.node, link.parent].map(|node| node as usize * columns..(node as usize + 1) * columns);
            let [own, above] = voltages_sq.get_disjoint_mut([own, above]).expect("no node is its own parent");
            let share = gain(network, link, conditions) * branches[link.node as usize].yield_share;
            own.iter_mut().zip(above).for_each(|(own, above)| *own += share * *above);
        }
        Self { columns, branches, voltages_sq, passing, first_passing }
    }

    pub fn passing(&self, node: usize) -> &[Passing] {
        &self.passing[self.first_passing[node]..self.first_passing[node + 1]]
    }

    /// Adds to `slopes` those of a quantity that moves by `Re(conj(per_power) · dS) + per_voltage_sq · dv` at `node`.
    #[inline]
    pub fn add_slopes(&self, node: usize, per_power: Complex, per_voltage_sq: f64, slopes: &mut [f64]) {
        let factor = per_voltage_sq + (per_power.conj() * self.branches[node].power_slope).re;
        let voltages_sq = &self.voltages_sq[node * self.columns..];
        slopes.iter_mut().zip(voltages_sq).for_each(|(slope, voltage_sq)| *slope += factor * voltage_sq);
        self.passing(node).iter().for_each(|own| slopes[own.column] += (per_power.conj() * own.power_mva).re);
    }
}

/// By node. A source has no branch, and its voltage does not yield.
fn eliminate(solved: Solved) -> Vec<Eliminated> {
    let (network, Solved { flow, conditions, .. }) = (solved.model.network(), solved);
    let of_shunts = flow.shunts().iter().map(|shunt| shunt.admittance_pu.conj());
    let mut branches: Vec<_> = of_shunts.map(|power_slope| Eliminated { power_slope, ..Default::default() }).collect();
    for (node, load) in conditions.dependent.iter().enumerate() {
        branches[node].power_slope += load.slope_mva(flow.voltage_pu(node)) / (2.0 * flow.voltage_pu(node));
    }
    conditions.susceptances().for_each(|(node, susceptance)| branches[node].power_slope.im -= susceptance);
    for &link in flow.tree().links() {
        let (node, parent) = (link.node as usize, link.parent as usize);
        let (z, power_slope) = (network.feeds[link.feed as usize].impedance_pu, branches[node].power_slope);
        let current_slope =
            (2.0 * (flow.power_mva[node].conj() * power_slope).re - flow.current_sq[node]) / flow.voltage_sq[node];
        let yield_share = (1.0 + 2.0 * (z.conj() * power_slope).re + z.norm_sqr() * current_slope).recip();
        let supply_slope = power_slope + z * current_slope;
        branches[node] = Eliminated { parent, impedance_pu: z, power_slope, supply_slope, yield_share };
        branches[parent].power_slope += supply_slope * (gain(network, link, conditions) * yield_share);
    }
    branches
}
