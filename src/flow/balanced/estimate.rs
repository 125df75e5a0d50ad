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

use std::ops::Range;

use super::Flow;
use super::reference::Loading;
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

/// A branch, from its from end to its to end.
#[derive(Debug, Clone, Copy)]
struct BranchModel {
    /// What a squared current costs in one step.
    loss_weight: f64,
    r: f64,
    x: f64,
    /// The rise in voltage at no load.
    boost: f64,
    /// What it costs to have it open; infinite for a closed one that may not be operated.
    price: f64,
}

/// Steps of similar demand, for which one power flow stands.
#[derive(Debug, Clone)]
struct LoadLevel {
    steps: f64,
    /// By node: `p`, `q` and `w`, summed over it and all that it feeds.
    sums: Vec<[f64; 3]>,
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
    branches: Vec<BranchModel>,
    levels: Vec<LoadLevel>,
    /// Of the topology that it was made on, leaves first.
    links: Vec<Link>,
    /// What loss and deviation add to the period's `F` there. It is positive.
    pub objective: f64,
    /// For the limits that are violated there.
    pub penalties: LimitPenalties,
    /// For the loop last estimated: each branch's place, and the change in cost if it is opened.
    pub changes: Vec<(LoopBranch, f64)>,
}

impl<'a> Estimate<'a> {
    /// `price` is added for each operation from the start to the topology that is estimated.
    pub fn new(given: Estimator<'a>, open: &Topology, setpoints: &Setpoints, steps: Range<usize>, price: f64) -> Self {
        let Estimator { model, objective, work, .. } = given;
        let (network, mut solver) = (model.network(), Solver::new(model).counting(work));
        solver.flow.set_topology(network, open);
        let demands_mw: Vec<(f64, usize)> =
            steps.clone().map(|step| (model.net_demand_mw(step, setpoints), step)).collect();
        let mean = |of: &dyn Fn(usize) -> f64| steps.clone().map(of).sum::<f64>() / steps.len() as f64;
        let per_import_kw = mean(&|step| objective.import_slope(step, demands_mw[step - steps.start].0));
        let per_loss_kw = per_import_kw + mean(&|step| objective.weight(step) * objective.per_loss_kw);
        let mut estimate = Self {
            given,
            forest: Forest::of_tree(network, open, solver.flow.tree()),
            branches: branches(given, open, price, per_loss_kw),
            levels: Vec::new(),
            links: solver.flow.tree().links().to_vec(),
            objective: 0.0,
            penalties: LimitPenalties::default(),
            changes: Vec::new(),
        };
        work.add(0, network.nodes.len() * (20 + steps.len()));
        for (site, series) in model.sites.iter().zip(setpoints.iter()) {
            if site.quantity == Quantity::Ratio {
                estimate.branches[site.branch as usize].boost = -mean(&|step| series[step]).ln_1p();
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
        let mut sums: Vec<[f64; 3]> = currents.iter().map(|current| [current.re, current.im, 0.0]).collect();
        self.sum_up(&mut sums, 0..2);
        // Half of what one more unit of current at each node would cost.
        let mut marginal = vec![Complex::ZERO; currents.len()];
        for link in self.links.iter().rev() {
            let (node, loss_weight) = (link.node as usize, self.branches[link.branch() as usize].loss_weight);
            marginal[node] = marginal[link.parent as usize] + loss_weight * Complex::new(sums[node][0], sums[node][1]);
            let share = network.nodes[node].buses.len() as f64 / network.spec.buses.len() as f64;
            let above = voltage(node) - 1.0;
            let side = above / (above * above + NEAR_NOMINAL_PU * NEAR_NOMINAL_PU).sqrt();
            // As the voltage rises, a load draws this much more power, and so much more current.
            let power = conditions.dependent.get(node).map_or(Complex::ZERO, |load| load.slope_mva(voltage(node)));
            let current = (power - currents[node]) / voltage(node);
            sums[node][2] = objective.per_deviation_pu * share * side
                + 1e3 * per_import_kw * power.re
                + 2.0 * (marginal[node].conj() * current).re;
        }
        self.sum_up(&mut sums, 2..3);
        let term = |flow: &Flow| {
            let of_loss = per_loss_kw.abs() * flow.loss_kw(network);
            (of_loss + objective.per_deviation_pu * flow.deviation_pu(network)).max(LEAST_OBJECTIVE)
        };
        self.objective += steps * flow.map_or(1.0 / self.given.model.steps() as f64, term);
        self.levels.push(LoadLevel { steps, sums });
    }

    fn sum_up(&self, sums: &mut [[f64; 3]], parts: Range<usize>) {
        for link in &self.links {
            parts.clone().for_each(|part| sums[link.parent as usize][part] += sums[link.node as usize][part]);
        }
    }

    /// Notes what the next level violates, by the limits of `step`.
    fn note_violations(&mut self, flow: &Flow, step: usize) {
        let (network, limits) = (self.given.model.network(), &self.given.model.limits);
        let LimitPenalties { voltages, currents } = &mut self.penalties;
        let (first_voltage, first_current) = (voltages.len(), currents.len());
        let (mut all_outside, mut all_over) = (0.0, 0.0);
        for (node, _) in network.user_nodes() {
            let outside = excess(flow.voltage_pu(node), limits.range(step, Element::Node(node)));
            voltages.extend((outside != 0.0).then_some((self.levels.len(), node as u32, outside)));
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
        let steps: f64 = self.levels.iter().map(|level| level.steps).sum();
        let mut added = vec![vec![[0.0; 3]; self.forest.above.len()]; self.levels.len()];
        for (penalties, factor) in penalties {
            for &(level, node, price) in &penalties.voltages {
                added[level][node as usize][2] += factor * self.objective * price / self.levels[level].steps;
            }
            for &(branch, price) in &penalties.currents {
                self.branches[branch as usize].loss_weight += factor * self.objective * price / steps;
            }
        }
        for (level, mut added) in added.into_iter().enumerate() {
            self.sum_up(&mut added, 2..3);
            self.levels[level].sums.iter_mut().zip(added).for_each(|(sums, added)| sums[2] += added[2]);
        }
    }

    /// By node: what feeding in `power_mva` there would change, as a term that is linear in that power and one that is
    /// quadratic. No exchange may have been made yet.
    pub(super) fn injection_terms(&self, power_mva: Complex) -> Vec<[f64; 2]> {
        let mut terms = vec![[0.0; 2]; self.forest.above.len()];
        for link in self.links.iter().rev() {
            let (node, branch) = (link.node as usize, &self.branches[link.branch() as usize]);
            terms[node] = terms[link.parent as usize];
            for LoadLevel { steps, sums } in &self.levels {
                let [p, q, w] = sums[node];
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
        let Self { given, forest, branches, levels, changes, .. } = self;
        changes.clear();
        if !given.limits.may_operate(forest.open[slot]) {
            return;
        }
        forest.trace(slot);
        // The loop runs down side 0, across the open branch, and up side 1.
        let tie = branches[forest.open[slot] as usize];
        let mut whole = tie;
        let [first, second] = forest.tops.map(|top| given.model.network().source_voltage_pu.get(top).unwrap_or(&0.0));
        whole.boost += first - second;
        forest.places().for_each(|(place, link)| {
            let branch = &branches[link.branch() as usize];
            (whole.loss_weight, whole.r, whole.x) =
                (whole.loss_weight + branch.loss_weight, whole.r + branch.r, whole.x + branch.x);
            whole.boost += if link.feed as usize % 2 == place.side { branch.boost } else { -branch.boost };
            changes.push((place, branch.price - tie.price));
        });
        for LoadLevel { steps, sums } in levels.iter() {
            let along = |side: usize, node: u32| sums[node as usize].map(|sum| if side == 0 { sum } else { -sum });
            let (mut per_p, mut per_q, mut per_w) = (0.0, 0.0, -whole.boost);
            forest.places().for_each(|(place, link)| {
                let ([p, q, w], branch) = (along(place.side, link.node), &branches[link.branch() as usize]);
                per_p += branch.r * w - 2.0 * branch.loss_weight * p;
                per_q += branch.x * w - 2.0 * branch.loss_weight * q;
                per_w += branch.r * p + branch.x * q;
            });
            for (place, change) in changes.iter_mut() {
                let [p, q, w] = along(place.side, forest.sides[place.side][place.index]);
                let squares = whole.loss_weight * (p * p + q * q) - w * (whole.r * p + whole.x * q);
                *change += steps * (squares + per_p * p + per_q * q + per_w * w);
            }
        }
        changes.retain(|(_, change)| change.is_finite());
    }

    /// The best exchange of the loop last estimated.
    pub fn least_change(&self) -> Option<(LoopBranch, f64)> {
        self.changes.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The first `most` topologies on a way to `target`, one exchange apart, with the exchanges that gain most first.
    pub fn way_to(mut self, target: &Topology, most: usize) -> Vec<Topology> {
        let mut way = Vec::new();
        while way.len() < most {
            let mut best: Option<(usize, LoopBranch, f64)> = None;
            for slot in 0..self.forest.open.len() {
                if target.is_open(self.forest.open[slot]) {
                    continue;
                }
                self.estimate_loop(slot);
                for &(place, change) in &self.changes {
                    if best.is_none_or(|best| change < best.2) && target.is_open(self.forest.branch_at(place)) {
                        best = Some((slot, place, change));
                    }
                }
            }
            let Some((slot, place, _)) = best else { break };
            self.forest.trace(slot);
            self.exchange(slot, place);
            way.push(self.forest.topology());
        }
        self.count_work();
        way
    }

    /// Makes an exchange on the loop last traced.
    pub fn exchange(&mut self, slot: usize, place: LoopBranch) {
        let (own, other) = (&self.forest.sides[place.side], &self.forest.sides[1 - place.side]);
        for LoadLevel { sums, .. } in &mut self.levels {
            let moved = sums[own[place.index] as usize];
            let mut shift =
                |node: u32, sign: f64| (0..3).for_each(|part| sums[node as usize][part] += sign * moved[part]);
            own[place.index + 1..].iter().for_each(|&node| shift(node, -1.0));
            other.iter().for_each(|&node| shift(node, 1.0));
            let mut below = [0.0; 3];
            for &node in &own[..=place.index] {
                below = std::mem::replace(&mut sums[node as usize], [0, 1, 2].map(|part| moved[part] - below[part]));
            }
        }
        self.forest.exchange(slot, place);
    }

    /// Every exchange that the rules allow, with its change in cost, best first.
    pub fn exchanges(&mut self) -> Vec<(Exchange, f64)> {
        let mut all = Vec::new();
        for slot in 0..self.forest.open.len() {
            self.estimate_loop(slot);
            let exchange = |place| Exchange { close: self.forest.open[slot], open: self.forest.branch_at(place) };
            all.extend(self.changes.iter().map(|&(place, change)| (exchange(place), change)));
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
        let work = std::mem::take(&mut self.forest.walked) * (3 + self.levels.len());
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

/// Steps in at most four groups of like demand. The lightest and the heaviest, where limits are violated first, stand
/// alone.
fn like_demands(mut demands_mw: Vec<(f64, usize)>) -> Vec<Vec<usize>> {
    demands_mw.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let count = demands_mw.len();
    let mut bounds = [0, 1, count / 2, count - 1, count];
    bounds.sort_unstable();
    let group = |pair: &[usize]| demands_mw[pair[0]..pair[1]].iter().map(|&(_, step)| step).collect();
    bounds.windows(2).filter(|pair| pair[0] < pair[1]).map(group).collect()
}
