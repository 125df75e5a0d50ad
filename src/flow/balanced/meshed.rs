//! The currents of a network that keeps its loops closed, when they take the ways of least loss.
//!
//! After Merlin and Back (1975). Each node draws a fixed current `d`, its demand at 1 pu. The currents that lose least
//! are those of a network of the resistances alone, with all sources joined. With `g = 1 / r`, and `u` the drop in
//! voltage from the sources:
//!
//! ```text
//! Σ_j g_ij · (u_i − u_j) = d_i        at each node i that is not a source
//! I_ij = g_ij · (u_j − u_i)
//! ```
//!
//! Nodes are eliminated one by one with the star-mesh transform. With `G_k` the sum of node `k`'s conductances:
//!
//! ```text
//! g_ij += g_ik · g_jk / G_k,   d_i += d_k · g_ik / G_k        for its neighbours i and j
//! u_k = (d_k + Σ_i g_ik · u_i) / G_k                          afterwards, in the opposite order
//! ```
//!
//! The node with the fewest neighbours goes first, so a feeder gains few new branches, and a step costs about as much as
//! one sweep.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use crate::flow::FlowModel;
use crate::network::Complex;
use crate::problem::{Conditions, Quantity, Setpoints};

/// A smaller resistance, such as that of a switch, is raised to this share of the mean.
const LEAST_RESISTANCE: f64 = 1e-6;
/// How often the resistances of overloaded branches are raised.
const RELIEF_ROUNDS: usize = 8;
/// The most by which one round multiplies a resistance.
const MOST_RELIEF: f64 = 4.0;

/// An eliminated node.
#[derive(Debug)]
struct Star {
    node: usize,
    /// `1 / G_k`.
    resistance_pu: f64,
    /// Its part of [`MeshedFlow::rays`].
    rays: Range<usize>,
}

#[derive(Debug)]
pub struct MeshedFlow<'a> {
    model: &'a FlowModel,
    /// By branch; zero for one that is open.
    conductance_pu: Vec<f64>,
    /// In the order of elimination.
    stars: Vec<Star>,
    /// For each star, its neighbours `i` with their `g_ik / G_k`. Node 0 stands for all sources.
    rays: Vec<(usize, f64)>,
}

impl<'a> MeshedFlow<'a> {
    /// The normal topology with those of its ties closed that `closes` chooses and that are not out of phase.
    pub fn new(model: &'a FlowModel, closes: impl Fn(u32) -> bool) -> Self {
        let network = model.network();
        let resistances = network.feeds.iter().step_by(2).map(|feed| feed.impedance_pu.re.max(0.0));
        let mean = resistances.clone().sum::<f64>() / network.branches.len() as f64;
        let least = (LEAST_RESISTANCE * mean).max(1e-30);
        let is_closed = |branch| !network.normal.is_open(branch) || closes(branch) && !network.is_out_of_phase(branch);
        let conductance = |(branch, r): (u32, f64)| if is_closed(branch) { r.max(least).recip() } else { 0.0 };
        Self::of_conductances(model, (0..).zip(resistances).map(conductance).collect())
    }

    fn of_conductances(model: &'a FlowModel, conductance_pu: Vec<f64>) -> Self {
        let network = model.network();
        let mut neighbours = vec![BTreeMap::<usize, f64>::new(); network.nodes.len()];
        for (branch, &conductance) in network.branches.iter().zip(&conductance_pu) {
            let [from, to] = branch.ends.map(|node| if node < network.sources() { 0 } else { node });
            if from != to && conductance > 0.0 {
                *neighbours[from].entry(to).or_default() += conductance;
                *neighbours[to].entry(from).or_default() += conductance;
            }
        }
        let (mut stars, mut rays) = (Vec::new(), Vec::new());
        let mut queue: BinaryHeap<_> =
            (network.sources()..network.nodes.len()).map(|node| Reverse((neighbours[node].len(), node))).collect();
        while let Some(Reverse((count, node))) = queue.pop() {
            // A node is queued again whenever its neighbours change, which leaves its earlier entries out of date.
            if node == 0 || count != neighbours[node].len() {
                continue;
            }
            let star = std::mem::take(&mut neighbours[node]);
            let total: f64 = star.values().sum();
            for (&i, &g_i) in &star {
                neighbours[i].remove(&node);
                for (&j, &g_j) in star.iter().filter(|&(&j, _)| j != i) {
                    *neighbours[i].entry(j).or_default() += g_i * g_j / total;
                }
                queue.push(Reverse((neighbours[i].len(), i)));
            }
            stars.push(Star { node, resistance_pu: total.recip(), rays: rays.len()..rays.len() + star.len() });
            rays.extend(star.iter().map(|(&i, &g_i)| (i, g_i / total)));
        }
        Self { model, conductance_pu, stars, rays }
    }

    /// Each branch's squared current in one step.
    fn currents_sq(&self, setpoints: &Setpoints, step: usize) -> Vec<f64> {
        let network = self.model.network();
        let Conditions { demand_mva: mut drawn, equipment, .. } =
            self.model.conditions(step, |control| setpoints[control][step]);
        drawn.iter_mut().zip(&network.nodes).for_each(|(drawn, node)| *drawn += node.shunt.admittance_pu.conj());
        for (site, susceptance) in equipment.iter().filter(|(site, _)| site.quantity == Quantity::Susceptance) {
            drawn[site.node].im -= susceptance;
        }
        for star in &self.stars {
            let own = drawn[star.node];
            self.rays[star.rays.clone()].iter().for_each(|&(node, share)| drawn[node] += own * share);
        }
        let mut drop_pu = vec![Complex::ZERO; drawn.len()];
        for star in self.stars.iter().rev() {
            let around: Complex = self.rays[star.rays.clone()].iter().map(|&(node, share)| drop_pu[node] * share).sum();
            drop_pu[star.node] = drawn[star.node] * star.resistance_pu + around;
        }
        let branches = network.branches.iter().zip(&self.conductance_pu);
        branches.map(|(branch, g)| ((drop_pu[branch.ends[1]] - drop_pu[branch.ends[0]]) * g).norm_sqr()).collect()
    }

    /// Each branch's root-mean-square current over `steps`, which count by their weights.
    pub fn currents_pu(&self, setpoints: &Setpoints, steps: Range<usize>) -> Vec<f64> {
        let clock = &self.model.scenario.clock;
        let all = steps.clone().map(|step| clock.weight(step)).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut means = vec![0.0; self.conductance_pu.len()];
        for step in steps {
            let share = clock.weight(step) / all;
            means.iter_mut().zip(self.currents_sq(setpoints, step)).for_each(|(mean, square)| *mean += share * square);
        }
        means.into_iter().map(f64::sqrt).collect()
    }

    /// Steers current away from the branches that are overloaded in the worst step, by raising their resistances.
    pub fn within_ratings(mut self, setpoints: &Setpoints) -> Self {
        let model = self.model;
        if model.network().ratings.all.is_empty() {
            return self;
        }
        let peak = |step| self.loadings_sq(setpoints, step).fold(0.0, f64::max);
        let peaks = (0..model.scenario.steps()).map(|step| (peak(step), step));
        let Some((_, worst)) = peaks.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(peak, _)| peak > 1.0) else {
            return self;
        };
        for _ in 0..RELIEF_ROUNDS {
            let branches = self.conductance_pu.iter().zip(self.loadings_sq(setpoints, worst));
            let relieved = branches.map(|(conductance, loading_sq)| conductance / loading_sq.clamp(1.0, MOST_RELIEF));
            self = Self::of_conductances(model, relieved.collect());
        }
        self
    }

    /// Each branch's squared current over its squared rating; zero with no rating.
    fn loadings_sq(&self, setpoints: &Setpoints, step: usize) -> impl Iterator<Item = f64> {
        let feeds = self.model.network().feeds.iter().step_by(2);
        self.currents_sq(setpoints, step).into_iter().zip(feeds).map(|(square, feed)| square * feed.per_rating.powi(2))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::network::{Network, NetworkSpec};
    use crate::problem::random::{self, Shape};
    use crate::problem::{Scenario, Schedule};

    /// Two buses, joined by a branch of each resistance and rating. The second bus draws `demand_mva`.
    fn parallel_currents(branches: [(f64, Option<f64>); 2], demand_mva: Complex) -> Vec<f64> {
        let mut spec: NetworkSpec = random::scenario(1, Shape { buses: 2, ties: 1, ..Shape::default() }).network.spec;
        spec.injections[1].demand_mva = demand_mva;
        for (branch, (resistance_pu, rating_pu)) in spec.branches.iter_mut().zip(branches) {
            (branch.impedance_pu, branch.rating_pu) = (resistance_pu.into(), rating_pu);
        }
        let model = FlowModel::new(Arc::new(Scenario::bare("two buses".into(), Network::new(spec).unwrap())));
        let setpoints = Schedule::idle(&model.scenario).setpoints;
        MeshedFlow::new(&model, |_| true).within_ratings(&setpoints).currents_pu(&setpoints, 0..1)
    }

    #[test]
    fn parallel_branches_share_by_their_conductances_and_ratings() {
        let load = Complex::new(0.8, 0.6);
        for (branches, demand_mva, expected) in [
            ([(0.01, None), (0.03, None)], load, [0.75, 0.25]),
            ([(0.01, None), (0.03, None)], -load, [0.75, 0.25]),
            ([(0.01, None), (0.03, None)], Complex::ZERO, [0.0, 0.0]),
            ([(0.0, None), (0.03, None)], load, [1.0, 0.0]),
            ([(0.0, None), (0.0, None)], load, [0.5, 0.5]),
            ([(0.01, Some(0.9)), (0.03, None)], load, [0.75, 0.25]),
            ([(0.01, Some(0.4)), (0.03, None)], load, [0.4, 0.6]),
        ] {
            assert_abs_diff_eq!(parallel_currents(branches, demand_mva)[..], expected[..], epsilon = 0.01);
        }
    }

    /// The least loss is found again by circulating a current around each loop in turn, as Hardy Cross did.
    #[test]
    fn currents_are_those_of_least_loss() {
        for seed in 0..30 {
            let scenario = random::scenario(seed, Shape { ties: 6, ..Shape::varied(seed) });
            let model = FlowModel::new(Arc::new(scenario));
            let network = model.network();
            let tree = crate::network::Tree::new(network, network.normal.open());
            let shunts = network.nodes.iter().map(|node| node.shunt.admittance_pu.conj());
            let mut fed: Vec<Complex> =
                model.demand.in_step(0).demand_mva.iter().zip(shunts).map(|(own, shunt)| own + shunt).collect();
            // A branch of the tree counts away from the source, and a tie from its first end.
            let mut currents = vec![Complex::ZERO; network.branches.len()];
            for link in tree.links() {
                currents[link.branch() as usize] = fed[link.node as usize];
                fed[link.parent as usize] += currents[link.branch() as usize];
            }
            let (paths, resistance) = (tree.paths(network), |branch: usize| network.feeds[2 * branch].impedance_pu.re);
            for tie in network.normal.open().iter().cycle().take(6000).map(|&tie| tie as usize) {
                let links = paths.loop_between(network.branches[tie].ends);
                let around: Vec<(usize, f64)> =
                    links.map(|(side, link)| (link.branch() as usize, [1.0, -1.0][side])).chain([(tie, 1.0)]).collect();
                let drop: Complex = around.iter().map(|&(at, sign)| currents[at] * sign * resistance(at)).sum();
                let circulating = drop / around.iter().map(|&(at, _)| resistance(at)).sum::<f64>();
                around.iter().for_each(|&(at, sign)| currents[at] -= circulating * sign);
            }
            let found = MeshedFlow::new(&model, |_| true).currents_pu(&Setpoints::default(), 0..1);
            let expected: Vec<f64> = currents.iter().map(|current| current.norm()).collect();
            assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-9);
        }
    }
}
