//! The f64 reference, which evaluates every change that refinement keeps, with the run's ranking and limits.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::candidate::Candidate;
use super::meter::Meter;
use super::tuning;
use crate::flow::{Estimator, Solver};
use crate::network::{Network, Topology};
use crate::problem::{
    Conditions, Cost, Merit, Periods, Positions, Ranking, Schedule, Setpoints, SwitchLimits, priced_operations,
};
use crate::search::{Observer, Task};

pub struct ExactEvaluator<'a> {
    pub task: &'a Task,
    pub ranking: Ranking,
    /// The factor on every weight that refinement itself puts on violations.
    pub steepness: f64,
    pub limits: SwitchLimits,
    /// [`Self::price_at`] the first step.
    pub price: f64,
    pub meter: Arc<Meter<'a>>,
    /// Whether it ranks by a penalty in place of the run's own ranking.
    pub is_relaxed: bool,
    /// Each scheduled capacitor and tap changer with the number of its control, in the order of the nodes.
    pub stepped: Vec<(usize, &'a Positions)>,
}

impl<'a> ExactEvaluator<'a> {
    pub fn new(task: &'a Task, observer: &'a dyn Observer) -> Self {
        let scheduled = task.scenario().device_controls().filter(|(device, _)| device.is_scheduled(task.config.case));
        let mut stepped: Vec<_> =
            scheduled.filter_map(|(device, controls)| Some((controls.start, device.positions()?))).collect();
        stepped.sort_by_key(|&(control, _)| task.model.sites[control].node);
        let steepness = task.objective.steepness(task.scenario());
        Self {
            task,
            stepped,
            steepness,
            ranking: task.config.ranking(task.config.iterations).steeper(steepness),
            limits: task.switch_limits(),
            price: task.objective.per_operation[0].max(tuning::NEGLIGIBLE_GAIN),
            meter: Meter::new(observer).into(),
            is_relaxed: false,
        }
    }

    /// The same under the ranking `F + λΦ`, where `λ` is that for a day of hours.
    pub fn relaxed(&self, lambda: f64) -> Self {
        let (ranking, meter) = (self.penalty(lambda), self.meter.clone());
        Self { ranking, meter, is_relaxed: true, ..Self::new(self.task, self.meter.observer) }
    }

    /// `F` is shared among the steps and `Φ` is summed over them, so more steps get a smaller `λ`.
    pub fn penalty(&self, lambda: f64) -> Ranking {
        Ranking::Weighted(lambda * self.steepness / self.days_of_hours())
    }

    fn days_of_hours(&self) -> f64 {
        (self.steps() as f64 / 24.0).max(1.0)
    }

    /// A budget of work that suits a day of hours, grown with the steps for as long as that is affordable.
    pub fn scaled(&self, work: u64) -> u64 {
        let affordable = tuning::SCALED_FLOW_NODES as f64 / (self.network().nodes.len() * self.steps()) as f64;
        (work as f64 * self.days_of_hours().min(affordable.max(1.0))) as u64
    }

    pub fn network(&self) -> &'a Network {
        self.task.model.network()
    }

    pub fn steps(&self) -> usize {
        self.task.layout.steps()
    }

    /// Whether the scenario charges for switch operations.
    pub fn charges(&self) -> bool {
        self.price > tuning::NEGLIGIBLE_GAIN
    }

    /// How many items of `flows` flows each are worth handing to a thread.
    pub fn grain(&self, flows: usize) -> usize {
        tuning::THREAD_WORK.div_ceil(self.network().nodes.len() * flows)
    }

    pub fn conditions(&self, setpoints: &Setpoints, step: usize) -> Conditions {
        self.task.model.conditions(step, |control| setpoints[control][step])
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver::new(&self.task.model).counting(&self.meter.done)
    }

    pub fn estimator(&self) -> Estimator<'_> {
        let (Task { model, objective, .. }, heeds_limits) = (self.task, self.ranking.heeds_limits());
        Estimator { model, objective, limits: &self.limits, heeds_limits, work: &self.meter.done }
    }

    fn step_cost(&self, solver: &mut Solver, open: &[u32], setpoints: &Setpoints, step: usize) -> Cost {
        self.cost_under(solver, step, open, |control| setpoints[control][step]).plus(self.moves_cost(setpoints, step))
    }

    /// What the moves of taps and capacitors at the start of `step` add to its cost.
    pub fn moves_cost(&self, setpoints: &Setpoints, step: usize) -> f64 {
        let moves = self.stepped.iter().map(|(control, positions)| positions.moved(&setpoints[*control], step));
        self.task.objective.per_move * moves.sum::<usize>() as f64
    }

    /// The cost of one step, given the setpoint of each control.
    pub fn cost_under(&self, solver: &mut Solver, step: usize, open: &[u32], setpoint: impl Fn(usize) -> f64) -> Cost {
        let Some(solved) = solver.solve(step, open, &setpoint) else { return Cost::NoSolution { steps: 1 } };
        self.task.objective.step_cost(step, solved.totals(), setpoint)
    }

    /// The cost of each of `steps` on one topology.
    pub fn costs(&self, topology: &Topology, setpoints: &Setpoints, steps: Range<usize>) -> Vec<Cost> {
        let mut solver = self.solver();
        steps.map(|step| self.step_cost(&mut solver, topology, setpoints, step)).collect()
    }

    pub fn candidate(&self, topologies: Vec<Topology>, setpoints: Setpoints) -> Candidate {
        let steps = topologies.par_iter().enumerate().with_min_len(self.grain(1));
        let costs =
            steps.map_init(|| self.solver(), |solver, (step, open)| self.step_cost(solver, open, &setpoints, step));
        Candidate { costs: costs.collect(), topologies, setpoints }
    }

    pub fn candidate_of(&self, schedule: Schedule) -> Candidate {
        self.candidate(schedule.topologies, schedule.setpoints)
    }

    /// The same, once its devices keep their rules.
    pub fn repaired(&self, mut schedule: Schedule) -> Candidate {
        schedule.repair_devices(self.task.scenario(), self.task.config.case);
        self.candidate_of(schedule)
    }

    /// What one switch operation at the start of `step` adds to a merit. It is never zero, so that of equal schedules the
    /// calmer one wins.
    pub fn price_at(&self, step: usize) -> f64 {
        self.task.objective.per_operation[step].max(tuning::NEGLIGIBLE_GAIN)
    }

    /// What the operations of a topology for each step add.
    pub fn operations_cost(&self, topologies: &[Topology]) -> f64 {
        priced_operations(&self.limits.start, topologies.iter().map(Topology::open).enumerate(), |step| {
            self.price_at(step)
        })
    }

    /// The merit with the price of all its operations.
    pub fn merit(&self, candidate: &Candidate) -> Merit {
        self.ranking.merit(candidate.cost().plus(self.operations_cost(&candidate.topologies)))
    }

    /// The merit while each of `periods` chooses on its own. Operations then count only if there is one period.
    pub fn merit_by_period(&self, periods: &Periods, candidate: &Candidate) -> Merit {
        if periods.count() == 1 { self.merit(candidate) } else { self.ranking.merit(candidate.cost()) }
    }

    /// The price of an operation while each of `periods` chooses on its own. With several periods the operations
    /// depend on the sequence, so the price only breaks ties.
    pub fn price_by_period(&self, periods: &Periods) -> f64 {
        if periods.count() == 1 { self.price } else { tuning::NEGLIGIBLE_GAIN / periods.count() as f64 }
    }

    /// `cost` plus `price` for each operation between the start and `topology`.
    pub fn with_operations(&self, cost: Cost, topology: &Topology, price: f64) -> Cost {
        cost.plus(price * self.limits.operations_to(topology) as f64)
    }
}
