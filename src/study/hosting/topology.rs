//! The topology under which a node takes the most, in given steps.
//!
//! A topology beats the best one if it keeps the limits with a little more than the best's capacity. The search moves on
//! by branch exchanges from the topology that comes nearest to that. With enough patience it tries them all.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::probe::{Capacity, PRECISION, Probe};
use crate::flow::FlowModel;
use crate::network::{Chains, Exchange, Topology, Tree, TreeCount, fingerprint};
use crate::problem::SwitchLimits;
use crate::search::Observer;

/// All topologies are tried if that takes at most this many nodes times flows.
const ALL_WORK: usize = 2_000_000;
/// Otherwise the search ends after this many with no gain, but no sooner than after that many trials.
const PATIENCE: usize = 600_000;
const LEAST_TRIALS: usize = 100;
/// A gain is at least this many MW, and this share.
const LEAST_GAIN: [f64; 2] = [1e-4, 2.0 * PRECISION];

pub struct Switching {
    limits: SwitchLimits,
    /// How many trials may pass with no gain. `None` tries all.
    patience: Option<usize>,
}

impl Switching {
    pub fn new(model: &FlowModel, budget: Option<usize>) -> Self {
        let (network, limits) = (model.network(), SwitchLimits::new(&model.scenario, budget));
        let work = network.nodes.len() * model.flow_weight(true);
        let is_small =
            TreeCount::of(&Chains::new(network)).exact().is_some_and(|trees| trees <= (ALL_WORK / work) as u64);
        Self { limits, patience: (!is_small).then(|| (PATIENCE / work).max(LEAST_TRIALS)) }
    }

    pub fn tries_all(&self) -> bool {
        self.patience.is_none()
    }

    /// The best of the normal topology, the `earlier` one and those that the search finds.
    pub fn best(
        &self,
        probe: &mut Probe,
        steps: &[usize],
        earlier: &Topology,
        observer: &dyn Observer,
    ) -> (Topology, Capacity) {
        let normal = &self.limits.normal;
        // Each step is tried with nothing added too. The latest check that has failed comes first.
        let mut checks =
            Vec::from_iter([1.0, 0.0].into_iter().flat_map(|share| steps.iter().map(move |&step| (step, share))));
        let mut best = (normal.clone(), capacity(probe, normal, steps));
        let mut seen = HashSet::from([fingerprint(normal)]);
        // The number of gains before it, and then the least violation, decide which topology is next.
        let mut waiting = BinaryHeap::from([(0, Reverse(0), normal.clone())]);
        let (mut trials, mut gains, mut fruitless) = (vec![earlier.clone()], 0, 0);
        while best.1.mw.is_finite() && self.patience.is_none_or(|most| fruitless < most) && !observer.should_stop() {
            for topology in trials {
                let level_mw = (best.1.mw * (1.0 + LEAST_GAIN[1])).max(best.1.mw + LEAST_GAIN[0]);
                let violation =
                    if level_mw.is_finite() { first_violation(probe, &topology, level_mw, &mut checks) } else { 1.0 };
                fruitless += 1;
                if let Some(own) =
                    (violation == 0.0).then(|| capacity(probe, &topology, steps)).filter(|own| own.mw > best.1.mw)
                {
                    (best, gains, fruitless) = ((topology.clone(), own), gains + 1, 0);
                }
                waiting.push((gains, Reverse(violation.to_bits()), topology));
            }
            let Some((.., from)) = waiting.pop() else { break };
            let print = fingerprint(&from);
            trials = self
                .neighbours(probe, &from, |Exchange { close, open }| seen.insert(print ^ fingerprint(&[close, open])));
        }
        // Operations that gain nothing are taken back.
        let level_mw = best.1.mw.min(f64::from(u16::MAX)) * (1.0 - PRECISION);
        loop {
            let undoes = |Exchange { close, open }| !normal.is_open(close) && normal.is_open(open);
            let simpler = self.neighbours(probe, &best.0, undoes).into_iter();
            let mut simpler = simpler.filter(|own| own != normal);
            match simpler.find(|own| first_violation(probe, own, level_mw, &mut checks) == 0.0) {
                Some(own) => best = (own.clone(), capacity(probe, &own, steps)),
                None => return best,
            }
        }
    }

    /// The topologies that one exchange leads to, of those exchanges that are `wanted`.
    fn neighbours(&self, probe: &Probe, from: &Topology, mut wanted: impl FnMut(Exchange) -> bool) -> Vec<Topology> {
        let (network, limits) = (probe.grid.model.network(), &self.limits);
        let paths = Tree::new(network, from).paths(network);
        let on_loop = |&close: &u32| {
            let links = paths.loop_between(network.branches[close as usize].ends);
            links.map(move |(_, link)| Exchange { close, open: link.branch() })
        };
        let exchanges =
            from.iter().flat_map(on_loop).filter(|own| limits.may_operate(own.close) && limits.may_operate(own.open));
        let is_allowed = |own: &Topology| {
            limits.budget.is_none_or(|budget| limits.operations_to(own) <= budget) && network.barred(own).is_none()
        };
        exchanges.filter(|&own| wanted(own)).map(|own| own.applied_to(from)).filter(is_allowed).collect()
    }
}

pub fn capacity(probe: &mut Probe, open: &[u32], steps: &[usize]) -> Capacity {
    steps.iter().fold(Capacity::UNLIMITED, |capacity, &step| probe.lowered(open, step, capacity))
}

/// Each of `checks` is a step and the share of `mw` that is added. The one that fails moves to the front.
fn first_violation(probe: &mut Probe, open: &[u32], mw: f64, checks: &mut [(usize, f64)]) -> f64 {
    let sizes = checks.iter().map(|&(step, share)| probe.violations(open, &[(step, share * mw)])[0]);
    let Some((at, size)) = sizes.enumerate().find(|&(_, size)| size > 0.0) else { return 0.0 };
    checks[..=at].rotate_right(1);
    size
}
