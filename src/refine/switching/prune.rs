//! Dropping the operations that gain nothing.
//!
//! Period by period, an exchange that leads back towards the topology before is made if the reference finds that
//! it costs nothing. The operations are then put off or saved, so no switch is operated more often than it was.
//! Within a weighted day an operation is paid for many times, so none is put off to a step where it costs more.

use crate::flow::Estimate;
use crate::network::Topology;
use crate::problem::{Cost, Periods};
use crate::refine::candidate::Candidate;
use crate::refine::exact::ExactEvaluator;
use crate::refine::tuning;

pub fn prune(exact: &ExactEvaluator, periods: &Periods, mut candidate: Candidate) -> Candidate {
    let (ranking, mut before) = (exact.ranking, exact.limits.normal.clone());
    for steps in periods.ranges().take_while(|_| exact.meter.may_go_on()) {
        let mut topology = candidate.topologies[steps.start].clone();
        let cost = candidate.cost_of(steps.clone());
        let margin = tuning::NEGLIGIBLE_GAIN / periods.count() as f64 + ranking.noise(cost, tuning::REFERENCE_ERROR);
        let ceiling = ranking.merit(cost).plus(margin);
        let after = candidate.topologies.get(steps.end).cloned();
        let paid = |topology: &Topology| {
            let onwards =
                after.as_ref().map_or(0.0, |after| exact.price_at(steps.end) * topology.operations_to(after) as f64);
            let to_here =
                if steps.start == 0 { exact.limits.operations_to(topology) } else { before.operations_to(topology) };
            exact.price_at(steps.start) * to_here as f64 + onwards
        };
        let has_rings = steps.start == 0 && !exact.network().opened.is_empty();
        let most_paid = if exact.charges() || has_rings { paid(&topology) * (1.0 + 1e-12) } else { f64::INFINITY };
        let mut is_free = |topology: &Topology| {
            if paid(topology) > most_paid {
                return false;
            }
            let costs = exact.costs(topology, &candidate.setpoints, steps.clone());
            let free = ranking.merit(costs.iter().copied().sum::<Cost>()) <= ceiling;
            if free {
                candidate.costs[steps.clone()].copy_from_slice(&costs);
            }
            free
        };
        if topology != before && is_free(&before) {
            topology = before.clone();
        }
        if topology != before {
            let mut estimate = Estimate::new(exact.estimator(), &topology, &candidate.setpoints, steps.clone(), 0.0);
            let bound = tuning::NEARLY_FREE * estimate.objective;
            for (exchange, _) in estimate.exchanges().into_iter().filter(|(_, change)| change.abs() <= bound) {
                let leads_back = before.is_open(exchange.open) && !before.is_open(exchange.close);
                if leads_back && estimate.forest.find(exchange).is_some() && is_free(&exchange.applied_to(&topology)) {
                    estimate.forest.make(exchange);
                    topology = exchange.applied_to(&topology);
                }
            }
        }
        candidate.topologies[steps].fill(topology.clone());
        before = topology;
    }
    candidate
}
