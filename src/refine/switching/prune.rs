//! Dropping the operations that gain nothing.
//!
//! Period by period, an exchange that leads back towards the topology before is made if the reference finds that
//! it costs nothing. The operations are then put off or saved, so no switch is operated more often than it was.
//! Within a weighted day an operation is paid for many times, so none is put off to a step where it costs more.

use crate::flow::REFERENCE_ROUNDING;
use crate::network::Topology;
use crate::problem::{Cost, Periods};
use crate::refine::candidate::Candidate;
use crate::refine::job::Job;
use crate::refine::tuning;

pub fn prune(job: &Job, periods: &Periods, mut candidate: Candidate) -> Candidate {
    let (ranking, mut before) = (job.judge.ranking, job.judge.limits.normal.clone());
    for steps in periods.ranges().take_while(|_| job.meter.may_go_on()) {
        let mut topology = candidate.topologies[steps.start].clone();
        let cost = candidate.cost_of(steps.clone());
        let margin = tuning::NEGLIGIBLE_GAIN / periods.count() as f64 + ranking.noise(cost, REFERENCE_ROUNDING);
        let ceiling = ranking.merit(cost).plus(margin);
        let after = candidate.topologies.get(steps.end).cloned();
        let paid = |topology: &Topology| {
            let onwards = after
                .as_ref()
                .map_or(0.0, |after| job.judge.price_at(steps.end) * topology.operations_to(after) as f64);
            let to_here = if steps.start == 0 {
                job.judge.limits.operations_to(topology)
            } else {
                before.operations_to(topology)
            };
            job.judge.price_at(steps.start) * to_here as f64 + onwards
        };
        let has_rings = steps.start == 0 && !job.network().opened.is_empty();
        let most_paid = if job.judge.charges() || has_rings { paid(&topology) * (1.0 + 1e-12) } else { f64::INFINITY };
        let mut is_free = |topology: &Topology| {
            if paid(topology) > most_paid {
                return false;
            }
            let costs = job.reference.costs(topology, &candidate.setpoints, steps.clone());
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
            let mut estimate = job.estimate(&topology, &candidate.setpoints, steps.clone(), 0.0);
            let bound = tuning::ROUND_GAIN * estimate.objective;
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
