//! Plans against enumeration, which shares only the power flow with the search.

use std::collections::BTreeSet;
use std::sync::Arc;

use approx::assert_relative_eq;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::plans;
use crate::flow::{Assessment, Backend, FlowModel};
use crate::network::{BranchId, BusId, DisjointSets, Network};
use crate::problem::random::{Shape, scenario};
use crate::problem::{Breach, Case, Plan, Scenario, Schedule, TOLERANCE};
use crate::search::{Settings, Task};

/// A small feeder with ratings, branches that have no switch, and up to three sources. Its limits are near to binding.
fn task(seed: u64, backend: Backend) -> Task {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let shape = Shape {
        buses: random.random_range(8..14),
        sources: random.random_range(1..4),
        ties: random.random_range(2..5),
        steps: [1, 3, 11][seed as usize % 3],
        rich: true,
        end_ratings: random.random_bool(0.3),
        dependent_loads: random.random_bool(0.2),
        drop_pu: random.random_range(0.02..0.07),
        ..Shape::default()
    };
    let mut whole = scenario(seed, shape);
    whole.priorities =
        whole.network.spec.buses.iter().step_by(3).map(|bus| (bus.id, 1.0 + (seed % 4) as f64)).collect();
    let settings =
        Settings { case: Some(Case::Dsr), loss_weight: Some(1.0), backend: Some(backend), ..Settings::default() };
    Task::new(Arc::new(whole), &settings).unwrap()
}

fn closed_branches(network: &Network) -> Vec<Vec<BranchId>> {
    network.spec.branches.iter().filter(|own| own.closed).map(|own| vec![own.id]).collect()
}

/// One outage, and the states of the switches as sets of open branches.
struct Enumeration<'a> {
    whole: &'a Scenario,
    faulted: &'a [BranchId],
    faulted_nodes: Vec<usize>,
    /// The switches that isolate the fault, and so stay open.
    locked: BTreeSet<BranchId>,
    isolated: BTreeSet<BranchId>,
}

impl<'a> Enumeration<'a> {
    fn new(whole: &'a Scenario, faulted: &'a [BranchId]) -> Self {
        let (network, mut zones) = (&whole.network, DisjointSets::new(whole.network.nodes.len()));
        network.branches.iter().filter(|own| !own.switchable).for_each(|own| _ = zones.join(own.ends));
        let fixed = network.spec.branches.iter().filter(|own| faulted.contains(&own.id) && !own.switchable);
        let hit = Vec::from_iter(fixed.map(|own| zones.find(network.node_of(own.from).unwrap())));
        let faulted_nodes = Vec::from_iter((0..network.nodes.len()).filter(|&node| hit.contains(&zones.find(node))));
        let switches = network.branches.iter().filter(|own| own.switchable);
        let locked = switches
            .filter(|own| faulted.contains(&own.id) || own.ends.iter().any(|node| faulted_nodes.contains(node)));
        let locked = BTreeSet::from_iter(locked.map(|own| own.id));
        let isolated =
            network.normal.iter().map(|&at| network.branches[at as usize].id).chain(locked.clone()).collect();
        Self { whole, faulted, faulted_nodes, locked, isolated }
    }

    /// `None` if there is a loop.
    fn dark_buses(&self, open: &BTreeSet<BranchId>) -> Option<BTreeSet<BusId>> {
        let network = &self.whole.network;
        let mut fed = DisjointSets::with_sources(network.nodes.len(), network.sources());
        network.branches.iter().filter(|own| !open.contains(&own.id)).all(|own| fed.join(own.ends)).then_some(())?;
        let dark = (0..network.nodes.len()).filter(|node| fed.find(*node) != 0 || self.faulted_nodes.contains(node));
        Some(dark.flat_map(|node| network.nodes[node].buses.clone()).collect())
    }

    fn weighted_kwh(&self, dark: &BTreeSet<BusId>) -> f64 {
        let demands = self.whole.demands_kwh().filter(|(bus, _)| dark.contains(bus));
        demands.map(|(bus, kwh)| kwh * self.whole.priorities.get(&bus).unwrap_or(&1.0)).sum()
    }

    fn assessed(&self, open: &BTreeSet<BranchId>) -> Assessment {
        let live = self.whole.after_outage(self.faulted, &Vec::from_iter(open.iter().copied())).unwrap();
        let schedule = Schedule::idle(&live);
        Assessment::new(&FlowModel::new(live.into()), &schedule, None)
    }

    /// The loss of a state in which nothing is further outside its limit than in the `isolated` one.
    fn loss_kwh(&self, open: &BTreeSet<BranchId>, isolated: &Assessment) -> Option<f64> {
        let excess = |breach: &Breach| (breach.value - breach.limit).abs();
        let was_there = |own: &Breach| {
            let mut same = isolated
                .breaches
                .iter()
                .filter(|old| (old.kind, old.step, &old.element) == (own.kind, own.step, &own.element));
            same.any(|old| excess(own) <= excess(old) + TOLERANCE)
        };
        let assessment = self.assessed(open);
        Some(assessment.totals?.loss_kwh).filter(|_| assessment.breaches.iter().all(was_there))
    }

    /// Whether some order of the operations from `open` to `target` keeps the limits, and cuts nobody off.
    fn leads(&self, open: &BTreeSet<BranchId>, target: &BTreeSet<BranchId>, isolated: &Assessment) -> bool {
        let (closings, openings) = (open.difference(target).map(Some), target.difference(open).map(Some));
        let dark = self.dark_buses(open).unwrap();
        let mut stages = itertools::iproduct!(closings.chain([None]), openings.chain([None]).collect::<Vec<_>>());
        open == target
            || stages.any(|(close, opened)| {
                let next = BTreeSet::from_iter(open.iter().filter(|own| Some(*own) != close).chain(opened).copied());
                next != *open
                    && self.dark_buses(&next).is_some_and(|own| own.is_subset(&dark))
                    && self.loss_kwh(&next, isolated).is_some()
                    && self.leads(&next, target, isolated)
            })
    }

    /// The weighted energy that is unserved, the operations and the loss of the best plan.
    fn best(&self) -> (f64, usize, f64) {
        let free = self.whole.network.branches.iter().filter(|own| own.switchable && !self.locked.contains(&own.id));
        let (free, interrupted) = (Vec::from_iter(free.map(|own| own.id)), self.dark_buses(&self.isolated).unwrap());
        let state = |bits: u32| {
            let operated =
                BTreeSet::from_iter(free.iter().enumerate().filter(|(at, _)| bits >> at & 1 == 1).map(|(_, id)| *id));
            let open = &self.isolated ^ &operated;
            let dark = self.dark_buses(&open).filter(|dark| dark.is_subset(&interrupted))?;
            Some((self.weighted_kwh(&dark) + 0.0, operated.len(), open))
        };
        let mut states = Vec::from_iter((0..1 << free.len()).filter_map(state));
        states.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let isolated = self.assessed(&self.isolated);
        let best_of = |alike: &[(f64, usize, BTreeSet<BranchId>)]| {
            let loss_kwh = |(.., open): &(_, _, _)| {
                self.loss_kwh(open, &isolated).filter(|_| self.leads(&self.isolated, open, &isolated))
            };
            Some((alike[0].0, alike[0].1, alike.iter().filter_map(loss_kwh).reduce(f64::min)?))
        };
        states.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).find_map(best_of).unwrap()
    }

    /// The same for `plan`, whose order it follows and checks.
    fn figures_of(&self, plan: &Plan) -> (f64, usize, f64) {
        let (mut open, isolated) = (self.isolated.clone(), self.assessed(&self.isolated));
        let id = |branch: u32| self.whole.network.branches[branch as usize].id;
        for stage in &plan.order {
            let before = self.dark_buses(&open).unwrap();
            assert!(
                stage.close.is_none_or(|close| open.remove(&id(close)))
                    && stage.open.is_none_or(|own| open.insert(id(own)))
            );
            assert!(self.dark_buses(&open).expect("every stage is radial").is_subset(&before));
            assert!(self.loss_kwh(&open, &isolated).is_some());
        }
        let dark = self.dark_buses(&open).unwrap();
        assert_eq!(dark, plan.dark_sections.iter().flat_map(|own| own.buses.clone()).collect());
        assert!(open.iter().all(|id| plan.open.contains(id)));
        (self.weighted_kwh(&dark) + 0.0, plan.switch_operations(), self.loss_kwh(&open, &isolated).unwrap())
    }
}

#[test]
fn plans_equal_enumeration_on_200_small_feeders() {
    let (mut moves_live_load, mut sheds, mut takes_a_zone) = (0, 0, 0);
    for seed in 0..200 {
        let task = task(seed, Backend::Cpu);
        let mut outages = closed_branches(task.model.network());
        outages.push([outages[0][0], outages[outages.len() - 1][0]].into());
        for (faulted, plan) in outages.iter().zip(plans(&task, &outages, &()).unwrap().plans) {
            let (all, plan) = (Enumeration::new(task.scenario(), faulted), plan.unwrap());
            let (own, best) = (all.figures_of(&plan), all.best());
            assert_eq!((own.0, own.1, plan.is_proven), (best.0, best.1, true), "seed {seed}, {faulted:?}: {plan:?}");
            assert_relative_eq!(own.2, best.2, max_relative = 1e-6, epsilon = 1e-9);
            moves_live_load +=
                usize::from(plan.order.iter().any(|stage| stage.close.is_some() && stage.open.is_some()));
            sheds += usize::from(plan.dark_sections.iter().any(|own| own.limit.is_some()));
            takes_a_zone += usize::from(!all.faulted_nodes.is_empty());
        }
    }
    assert!(moves_live_load >= 10 && sheds >= 100 && takes_a_zone >= 100, "{moves_live_load}, {sheds}, {takes_a_zone}");
}

#[test]
fn every_backend_finds_the_same_plans() {
    let mut backends = vec![Backend::Reference];
    #[cfg(feature = "gpu")]
    backends.extend(crate::flow::gpu::tests::adapter().map(|_| Backend::Gpu));
    for (seed, backend) in itertools::iproduct!(0..3, backends) {
        let [own, usual] = [backend, Backend::Cpu].map(|backend| {
            let task = task(seed, backend);
            let found = plans(&task, &closed_branches(task.model.network()), &()).unwrap();
            assert_eq!(found.backend, backend);
            Vec::from_iter(found.plans.into_iter().map(|plan| plan.unwrap().open.clone()))
        });
        assert_eq!(own, usual, "seed {seed}");
    }
}
