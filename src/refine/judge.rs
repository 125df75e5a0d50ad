//! How refinement ranks schedules: by the run's ranking, with a price on switch operations, within the switching limits.

use super::candidate::Candidate;
use super::meter::days_of_hours;
use super::tuning;
use crate::network::Topology;
use crate::problem::{Cost, Merit, Periods, Ranking, SwitchLimits, priced_operations};
use crate::search::Task;

pub struct Judge<'a> {
    pub(super) task: &'a Task,
    pub ranking: Ranking,
    /// The factor on every weight that refinement itself puts on violations.
    pub steepness: f64,
    pub limits: SwitchLimits,
}

impl<'a> Judge<'a> {
    pub fn new(task: &'a Task) -> Self {
        let steepness = task.objective.steepness(task.scenario());
        let ranking = task.config.ranking(task.config.iterations).steeper(steepness);
        Self { task, ranking, steepness, limits: task.switch_limits() }
    }

    /// `F` is shared among the steps and `Φ` is summed over them, so more steps get a smaller `λ`.
    pub fn penalty(&self, lambda: f64) -> Ranking {
        Ranking::Weighted(lambda * self.steepness / days_of_hours(self.task.layout.steps()))
    }

    /// What one switch operation at the start of `step` adds to a merit. It is never zero, so that of equal schedules the
    /// calmer one wins.
    pub fn price_at(&self, step: usize) -> f64 {
        self.task.objective.per_operation[step].max(tuning::NEGLIGIBLE_GAIN)
    }

    /// Whether the scenario charges for switch operations.
    pub fn charges(&self) -> bool {
        self.price_at(0) > tuning::NEGLIGIBLE_GAIN
    }

    /// What the operations of a topology for each step add.
    pub fn operations_cost(&self, topologies: &[Topology]) -> f64 {
        let sequence = topologies.iter().map(Topology::open).enumerate();
        priced_operations(&self.limits.start, sequence, |step| self.price_at(step))
    }

    /// The merit with the price of all its operations.
    pub fn merit(&self, candidate: &Candidate) -> Merit {
        self.ranking.merit(candidate.cost().plus(self.operations_cost(&candidate.topologies)))
    }

    /// The merit without that price.
    pub fn unpriced(&self, candidate: &Candidate) -> Merit {
        self.ranking.merit(candidate.cost())
    }

    /// The merit while each of `periods` chooses on its own. Operations then count only if there is one period.
    pub fn merit_by_period(&self, periods: &Periods, candidate: &Candidate) -> Merit {
        if periods.count() == 1 { self.merit(candidate) } else { self.unpriced(candidate) }
    }

    /// The price of an operation while each of `periods` chooses on its own. With several periods the operations
    /// depend on the sequence, so the price only breaks ties.
    pub fn price_by_period(&self, periods: &Periods) -> f64 {
        if periods.count() == 1 { self.price_at(0) } else { tuning::NEGLIGIBLE_GAIN / periods.count() as f64 }
    }

    /// `cost` plus `price` for each operation between the start and `topology`.
    pub fn with_operations(&self, cost: Cost, topology: &Topology, price: f64) -> Cost {
        cost.plus(price * self.limits.operations_to(topology) as f64)
    }
}
