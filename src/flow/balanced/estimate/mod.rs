//! An estimate of what each branch exchange would gain, which needs no power flow of its own.
//!
//! Nodes keep the currents `(p, q)` that they draw in one solved flow, and a price `w` on their voltage.
//! With `p`, `q` and `w` summed over all that a branch feeds, the cost is a sum over branches:
//!
//! ```text
//! loss_weight · (p² + q²) + w · (boost − r·p − x·q)
//! ```
//!
//! The first term is the loss, as in Civanlar, Grainger, Yin and Lee (1988). The second is the linear voltage
//! drop. It carries the voltage deviation, and how currents and demand follow the voltages. An exchange takes the
//! opened branch's sums from every branch around its loop, so one walk estimates all the exchanges of a loop.

mod terms;

use std::ops::{Add, Range};

use self::terms::{BranchModel, LEVELS, Sums, Terms};
use super::reference::Loading;
use super::{Flow, Stop};
use crate::flow::{FlowModel, Solver, Work};
use crate::network::{Complex, Exchange, Feed, Forest, Link, LoopBranch, Topology};
use crate::problem::{Conditions, Element, Objective, Quantity, Setpoints, SwitchLimits, excess};

/// Within about this of 1 pu, a change of topology may take a voltage to either side.
const NEAR_NOMINAL_PU: f64 = 0.003;
/// The factor on the penalties when exchanges are ranked by how they ease violated limits.
const EASING_WEIGHT: f64 = 100.0;
/// Keeps [`Estimate::objective`] positive where nothing depends on loss or voltage.
const LEAST_OBJECTIVE: f64 = 1e-9;

/// What all estimates of one search have in common.
#[derive(Debug, Clone, Copy)]
pub struct Estimator<'a> {
    pub model: &'a FlowModel,
    pub objective: &'a Objective,
    pub limits: &'a SwitchLimits,
    /// Whether violated bands and ratings get penalties.
    pub heeds_limits: bool,
    pub work: &'a Work,
}

/// Penalty weights on the limits that a topology violates, as shares of the period's `F`.
#[derive(Debug, Clone, Default)]
pub struct LimitPenalties {
    /// A load level, a node, and the weight on its voltage.
    voltages: Vec<(usize, u32, f64)>,
    /// A branch, and the weight on its squared current.
    currents: Vec<(u32, f64)>,
}

impl LimitPenalties {
    pub fn is_empty(&self) -> bool {
        self.voltages.is_empty() && self.currents.is_empty()
    }
}

#[derive(Clone)]
pub struct Estimate<'a> {
    given: Estimator<'a>,
    pub forest: Forest<'a>,
    terms: Terms,
    /// How many load levels are in use.
    levels: usize,
    /// Of the topology that it was made on, leaves first.
    links: Vec<Link>,
    /// What loss and deviation add to the period's `F` there. It is positive.
    pub objective: f64,
    /// For the limits that are violated there.
    pub penalties: LimitPenalties,
    /// For the loop last estimated: the change in cost if each branch is opened, in the order of [`Forest::places`]. It is
    /// infinite for one that may not be.
    pub changes: Vec<f64>,
}

impl<'a> Estimate<'a> {
    /// `price` is added for each operation from the start to the topology that is estimated.
    pub fn new(given: Estimator<'a>, open: &Topology, setpoints: &Setpoints, steps: Range<usize>, price: f64) -> Self {
        let Estimator { model, objective, work, .. } = given;
        let (network, mut solver) =
            (model.network(), Solver::new(model).stopping_at(Stop::ROUGH).holding_controls().counting(work));
        solver.flow.set_topology(network, open);
        let demands_mw: Vec<(f64, usize)> =
            steps.clone().map(|step| (model.net_demand_mw(step, setpoints), step)).collect();
        let mean = |of: &dyn Fn(usize) -> f64| steps.clone().map(of).sum::<f64>() / steps.len() as f64;
        let per_import_kw = mean(&|step| objective.import_slope(step, demands_mw[step - steps.start].0));
        let per_loss_kw = per_import_kw + mean(&|step| objective.weight(step) * objective.per_loss_kw);
        let branches = branches(given, open, price, per_loss_kw);
        let mut estimate = Self {
            given,
            forest: Forest::of_tree(network, open, solver.flow.tree()),
            terms: Terms { branches, sums: vec![Sums::default(); network.nodes.len()], steps: [0.0; LEVELS] },
            levels: 0,
            links: solver.flow.tree().links().to_vec(),
            objective: 0.0,
            penalties: LimitPenalties::default(),
            changes: Vec::new(),
        };
        work.add(0, network.nodes.len() * (20 + steps.len()));
        for (site, series) in model.sites.iter().zip(setpoints.iter()) {
            if site.quantity == Quantity::Ratio {
                estimate.terms.branches[site.branch as usize].boost = -mean(&|step| series[step]).ln_1p();
            }
        }
        for steps in like_demands(demands_mw) {
            let (level, middle) = (model.mean_conditions(&steps, setpoints), steps[steps.len() / 2]);
            let flow = solver.solve_under(middle, open, &level).map(|solved| solved.flow);
            flow.filter(|_| given.heeds_limits).inspect(|flow| estimate.note_violations(flow, middle));
            estimate.add_level(steps.len() as f64, &level, flow, [per_loss_kw, per_import_kw]);
        }
        estimate
    }

    fn add_level(&mut self, steps: f64, conditions: &Conditions, flow: Option<&Flow>, prices: [f64; 2]) {
        let (network, objective) = (self.given.model.network(), self.given.objective);
        let [per_loss_kw, per_import_kw] = prices;
        let voltage = |node: usize| flow.map_or(1.0, |flow| flow.voltage_pu(node));
        let mut currents: Vec<Complex> = (conditions.demand_mva.iter().zip(&network.nodes).enumerate())
            .map(|(index, (demand, node))| demand / voltage(index) + node.shunt.admittance_pu.conj() * voltage(index))
            .collect();
        for (node, load) in conditions.dependent.iter().enumerate() {
            currents[node] += load.extra_mva(voltage(node).powi(2)) / voltage(node);
        }
        conditions.susceptances().for_each(|(node, susceptance)| currents[node].im -= susceptance * voltage(node));
        let carried = self.summed_up(currents.clone());
        // Half of what one more unit of current at each node would cost.
        let (mut marginal, mut per_voltage) = (vec![Complex::ZERO; currents.len()], vec![0.0; currents.len()]);
        for link in self.links.iter().rev() {
            let (node, loss_weight) = (link.node as usize, self.terms.branches[link.branch() as usize].loss_weight);
            marginal[node] = marginal[link.parent as usize] + loss_weight * carried[node];
            let share = network.nodes[node].buses.len() as f64 / network.spec.buses.len() as f64;
            let above = voltage(node) - 1.0;
            let side = above / (above * above + NEAR_NOMINAL_PU * NEAR_NOMINAL_PU).sqrt();
            // As the voltage rises, a load draws this much more power, and so much more current.
            let power = conditions.dependent.get(node).map_or(Complex::ZERO, |load| load.slope_mva(voltage(node)));
            let current = (power - currents[node]) / voltage(node);
            per_voltage[node] = objective.per_deviation_pu * share * side
                + 1e3 * per_import_kw * power.re
                + 2.0 * (marginal[node].conj() * current).re;
        }
        let (level, per_voltage) = (self.levels, self.summed_up(per_voltage));
        for ((Sums([p, q, w]), current), per_voltage) in self.terms.sums.iter_mut().zip(carried).zip(per_voltage) {
            (p[level], q[level], w[level]) = (current.re, current.im, per_voltage);
        }
        let term = |flow: &Flow| {
            let of_loss = per_loss_kw.abs() * flow.loss_kw(network);
            (of_loss + objective.per_deviation_pu * flow.deviation_pu(network)).max(LEAST_OBJECTIVE)
        };
        self.objective += steps * flow.map_or(1.0 / self.given.model.steps() as f64, term);
        (self.terms.steps[level], self.levels) = (steps, level + 1);
    }

    /// Each node's value, with those of all that it feeds.
    fn summed_up<T: Copy + Add<Output = T>>(&self, mut values: Vec<T>) -> Vec<T> {
        for link in &self.links {
            values[link.parent as usize] = values[link.parent as usize] + values[link.node as usize];
        }
        values
    }

    /// Notes what the next level violates, by the limits of `step`.
    fn note_violations(&mut self, flow: &Flow, step: usize) {
        let (network, limits) = (self.given.model.network(), &self.given.model.limits);
        let LimitPenalties { voltages, currents } = &mut self.penalties;
        let (first_voltage, first_current) = (voltages.len(), currents.len());
        let (mut all_outside, mut all_over) = (0.0, 0.0);
        for (node, _) in network.user_nodes() {
            let outside = excess(flow.voltage_pu(node), limits.range(step, Element::Node(node)));
            voltages.extend((outside != 0.0).then_some((self.levels, node as u32, outside)));
            all_outside += outside.abs();
        }
        for Loading { rated, link, share, .. } in flow.loadings(network) {
            let over = excess(share, limits.range(step, Element::Rated(rated)));
            if let Some(link) = link.filter(|_| over != 0.0) {
                currents.push((link.branch(), over * network.feeds[link.feed as usize].per_rating.powi(2)));
                all_over += over;
            }
        }
        // Each kind adds up to about what one loop's choice can change.
        let per_loop = 1.0 / (network.loops() as f64).sqrt();
        voltages[first_voltage..].iter_mut().for_each(|entry| entry.2 *= 3.0 * per_loop / all_outside);
        currents[first_current..].iter_mut().for_each(|entry| entry.1 *= 0.1 * per_loop / all_over);
    }

    /// Adds each set of penalties, times its factor, to the estimate. No exchange may have been made yet.
    pub fn add_penalties<'b>(&mut self, penalties: impl IntoIterator<Item = (&'b LimitPenalties, f64)>) {
        let steps: f64 = self.terms.steps.iter().sum();
        let mut added = vec![vec![0.0; self.forest.above.len()]; self.levels];
        for (penalties, factor) in penalties {
            for &(level, node, price) in &penalties.voltages {
                added[level][node as usize] += factor * self.objective * price / self.terms.steps[level];
            }
            for &(branch, price) in &penalties.currents {
                self.terms.branches[branch as usize].loss_weight += factor * self.objective * price / steps;
            }
        }
        for (level, added) in added.into_iter().enumerate() {
            let added = self.summed_up(added);
            self.terms.sums.iter_mut().zip(added).for_each(|(Sums([.., w]), added)| w[level] += added);
        }
    }

    /// By node: what feeding in `power_mva` there would change, as a term that is linear in that power and one that is
    /// quadratic. No exchange may have been made yet.
    pub(super) fn injection_terms(&self, power_mva: Complex) -> Vec<[f64; 2]> {
        let mut terms = vec![[0.0; 2]; self.forest.above.len()];
        for link in self.links.iter().rev() {
            let (node, branch) = (link.node as usize, &self.terms.branches[link.branch() as usize]);
            terms[node] = terms[link.parent as usize];
            for (level, steps) in self.terms.steps.into_iter().enumerate().take(self.levels) {
                let [p, q, w] = self.terms.sums[node].0.map(|by_level| by_level[level]);
                let of_voltage = w * (branch.r * power_mva.re + branch.x * power_mva.im);
                terms[node][0] +=
                    steps * (of_voltage - 2.0 * branch.loss_weight * (p * power_mva.re + q * power_mva.im));
                terms[node][1] += steps * branch.loss_weight * power_mva.norm_sqr();
            }
        }
        terms
    }

    /// Fills [`Self::changes`] for the loop of the open branch in `slot`.
    pub fn estimate_loop(&mut self, slot: usize) {
        let Self { given, forest, terms, changes, .. } = self;
        if !given.limits.may_operate(forest.open[slot]) {
            return changes.clear();
        }
        forest.trace(slot);
        let [first, second] = forest.tops.map(|top| given.model.network().source_voltage_pu.get(top).unwrap_or(&0.0));
        terms.changes(forest, forest.open[slot], first - second, changes);
        let (sides, openable) = (changes.split_at_mut(forest.sides[0].len()), forest.openable(slot));
        sides.0[openable[0]..].iter_mut().chain(&mut sides.1[openable[1]..]).for_each(|change| *change = f64::INFINITY);
    }

    /// The exchanges of the loop last estimated that the rules allow, each with its change in cost.
    pub fn allowed_changes(&self) -> impl Iterator<Item = (LoopBranch, f64)> {
        let finite = self.changes.iter().enumerate().filter(|(_, change)| change.is_finite());
        finite.map(|(at, &change)| (self.forest.place(at), change))
    }

    /// The best exchange of the branch in `slot` that leads nearer to `target`, with its change in cost.
    fn best_towards(&mut self, slot: usize, target: &Topology) -> Option<(LoopBranch, f64)> {
        if target.is_open(self.forest.open[slot]) {
            return None;
        }
        self.estimate_loop(slot);
        let nearer = self.allowed_changes().filter(|&(place, _)| target.is_open(self.forest.branch_at(place)));
        nearer.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The first `most` topologies on a way to `target`, one exchange apart, with the exchanges that gain most first.
    pub fn way_to(mut self, target: &Topology, most: usize) -> Vec<Topology> {
        let mut way = Vec::new();
        while way.len() < most {
            let slots = 0..self.forest.open.len();
            let best = slots.filter_map(|slot| Some((slot, self.best_towards(slot, target)?)));
            let Some((slot, (place, _))) = best.min_by(|a, b| a.1.1.total_cmp(&b.1.1)) else { break };
            self.forest.trace(slot);
            self.exchange(slot, place);
            way.push(self.forest.topology());
        }
        self.count_work();
        way
    }

    /// Makes an exchange on the loop last traced.
    pub fn exchange(&mut self, slot: usize, place: LoopBranch) {
        self.terms.exchange(&self.forest, place);
        self.forest.exchange(slot, place);
    }

    /// Every exchange that the rules allow, with its change in cost, best first.
    pub fn exchanges(&mut self) -> Vec<(Exchange, f64)> {
        let mut all = Vec::new();
        for slot in 0..self.forest.open.len() {
            self.estimate_loop(slot);
            let exchange = |place| Exchange { close: self.forest.open[slot], open: self.forest.branch_at(place) };
            all.extend(self.allowed_changes().map(|(place, change)| (exchange(place), change)));
        }
        all.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));
        self.given.work.add(0, 10 * all.len());
        self.count_work();
        all
    }

    /// The same, except that every second one is the next best at easing the violated limits.
    pub fn ranked_exchanges(&mut self) -> Vec<Exchange> {
        let plain = self.exchanges().into_iter().map(|(exchange, _)| exchange);
        if self.penalties.is_empty() {
            return plain.collect();
        }
        let mut penalised = self.clone();
        penalised.add_penalties([(&self.penalties, EASING_WEIGHT)]);
        let mut seen = std::collections::HashSet::new();
        let both = penalised.exchanges().into_iter().zip(plain).flat_map(|((easing, _), gaining)| [easing, gaining]);
        both.filter(|&exchange| seen.insert(exchange)).collect()
    }

    /// Counts the walks since the last call as work, and returns it.
    pub fn count_work(&mut self) -> usize {
        let work = std::mem::take(&mut self.forest.walked) * (3 + self.levels);
        self.given.work.add(0, work);
        work
    }
}

fn branches(given: Estimator, open: &Topology, price: f64, per_loss_kw: f64) -> Vec<BranchModel> {
    let (network, limits) = (given.model.network(), given.limits);
    let model = |(branch, feed): (u32, &Feed)| BranchModel {
        loss_weight: 1e3 * per_loss_kw * feed.lossy_pu,
        r: feed.impedance_pu.re,
        x: feed.impedance_pu.im,
        boost: if feed.gain == 1.0 { 0.0 } else { 0.5 * feed.gain.ln() },
        price: if limits.may_operate(branch) || open.is_open(branch) { 2.0 * price } else { f64::INFINITY },
    };
    let mut branches: Vec<BranchModel> = (0..).zip(network.feeds.iter().step_by(2)).map(model).collect();
    limits.start.iter().for_each(|&branch| branches[branch as usize].price = 0.0);
    branches
}

/// Steps in at most [`LEVELS`] groups of like demand. The lightest and the heaviest, where limits are violated first, stand
/// alone.
fn like_demands(mut demands_mw: Vec<(f64, usize)>) -> Vec<Vec<usize>> {
    demands_mw.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let count = demands_mw.len();
    let mut bounds: [usize; LEVELS + 1] = [0, 1, count / 2, count - 1, count];
    bounds.sort_unstable();
    let group = |pair: &[usize]| demands_mw[pair[0]..pair[1]].iter().map(|&(_, step)| step).collect();
    bounds.windows(2).filter(|pair| pair[0] < pair[1]).map(group).collect()
}
