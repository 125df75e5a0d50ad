//! The f64 reference, which evaluates every change that refinement keeps, with the run's ranking and limits.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::candidate::Candidate;
use super::meter::Meter;
use super::tuning;
use crate::flow::{Element, Flow, StepCost, Stop};
use crate::network::{Network, Topology};
use crate::problem::{
    Conditions, Cost, Merit, Periods, Positions, Ranking, Schedule, Setpoints, StepTotals, SwitchLimits, TOLERANCE,
    excess, priced_operations,
};
use crate::search::{Observer, Task};

/// By step, then by [`Element::index`]: the least and the most.
pub type Ranges = Vec<Vec<[f64; 2]>>;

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
    /// In place of the network's own bands and ratings.
    pub ranges: Option<&'a Ranges>,
    /// Each scheduled capacitor and tap changer with the number of its control, in the order of the nodes.
    pub stepped: Vec<(usize, &'a Positions)>,
    saw_hidden_overload: AtomicBool,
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
            ranges: None,
            saw_hidden_overload: false.into(),
        }
    }

    /// The same under the ranking `F + λΦ`, where `λ` is that for a day of hours.
    pub fn relaxed(&self, lambda: f64) -> Self {
        let (ranking, meter) = (self.penalty(lambda), self.meter.clone());
        Self { ranking, meter, is_relaxed: true, ranges: self.ranges, ..Self::new(self.task, self.meter.observer) }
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
        let mut conditions = Conditions::default();
        self.task.model.conditions(step, |control| setpoints[control][step], &mut conditions);
        conditions
    }

    /// What one kW more of loss adds to `F` in a step, about.
    pub fn loss_slope(&self, setpoints: &Setpoints, step: usize) -> f64 {
        let objective = &self.task.objective;
        objective.loss_slope(step, objective.import_kw(step, 0.0, |control| setpoints[control][step]))
    }

    /// Solves on the topology that `flow` has, and says whether there is a solution.
    pub fn solve(&self, flow: &mut Flow, conditions: &Conditions) -> bool {
        let sweeps = flow.solve(self.network(), conditions, Stop::EXACT);
        self.meter.count(1, 2 * conditions.demand_mva.len() * sweeps.unwrap_or(20) as usize);
        sweeps.is_some()
    }

    pub fn with_ranges(self, ranges: &'a Ranges) -> Self {
        Self { ranges: Some(ranges), ..self }
    }

    /// What an element must stay within in a step.
    pub fn range(&self, step: usize, element: Element) -> [f64; 2] {
        let network = self.network();
        self.ranges.map_or_else(|| element.range(network), |ranges| ranges[step][element.index(network)])
    }

    /// Of bands and ratings.
    pub fn violation(&self, flow: &Flow, step: usize) -> f64 {
        match self.ranges {
            None => flow.violation(self.network()),
            Some(_) => flow
                .limits(self.network())
                .map(|(element, value, _)| excess(value, self.range(step, element)).powi(2))
                .sum(),
        }
    }

    fn step_cost(&self, flow: &mut Flow, setpoints: &Setpoints, step: usize) -> Cost {
        self.cost_under(flow, step, |control| setpoints[control][step]).plus(self.moves_cost(setpoints, step))
    }

    /// What the moves of taps and capacitors at the start of `step` add to its cost.
    pub fn moves_cost(&self, setpoints: &Setpoints, step: usize) -> f64 {
        let moves = self.stepped.iter().map(|(control, positions)| positions.moved(&setpoints[*control], step));
        self.task.objective.per_move * moves.sum::<usize>() as f64
    }

    /// The cost of one step on the topology that `flow` has, given the setpoint of each control.
    pub fn cost_under(&self, flow: &mut Flow, step: usize, setpoint: impl Fn(usize) -> f64) -> Cost {
        let (network, mut conditions) = (self.network(), Conditions::default());
        self.task.model.conditions(step, &setpoint, &mut conditions);
        if !self.solve(flow, &conditions) {
            return Cost::NoSolution { steps: 1 };
        }
        let violation = self.violation(flow, step);
        if network.ratings.at_ends
            && self.ranges.is_none()
            && violation.sqrt() > TOLERANCE
            && flow.kernel_violation(network) < 0.25 * violation
        {
            self.saw_hidden_overload.store(true, Ordering::Relaxed);
        }
        let objective = &self.task.objective;
        let import_kw = if objective.counts_import { flow.import_kw(network) } else { 0.0 };
        let totals = StepTotals {
            loss_kw: flow.loss_kw(network),
            deviation_pu: flow.deviation_pu(network),
            violation,
            import_kw,
        };
        objective.step_cost(step, totals, setpoint)
    }

    /// Whether limits count, and a schedule has overloaded the end of a branch by much more than the kernels see.
    pub fn kernels_miss_overloads(&self) -> bool {
        self.ranking.heeds_limits() && self.saw_hidden_overload.load(Ordering::Relaxed)
    }

    /// Replaces the violations in a kernel's `costs` of every step by the exact ones.
    pub fn correct<'b>(&self, costs: &mut [StepCost], setpoints: &Setpoints, topology: impl Fn(usize) -> &'b Topology) {
        let mut flow = Flow::default();
        for (step, cost) in costs.iter_mut().enumerate().filter(|(_, cost)| cost.solved()) {
            flow.set_topology(self.network(), topology(step));
            if self.solve(&mut flow, &self.conditions(setpoints, step)) {
                cost.violation = self.violation(&flow, step) as f32;
            }
        }
    }

    /// The cost of each of `steps` on one topology.
    pub fn costs(&self, topology: &Topology, setpoints: &Setpoints, steps: Range<usize>) -> Vec<Cost> {
        let mut flow = Flow::default();
        flow.set_topology(self.network(), topology);
        steps.map(|step| self.step_cost(&mut flow, setpoints, step)).collect()
    }

    pub fn candidate(&self, topologies: Vec<Topology>, setpoints: Setpoints) -> Candidate {
        let steps = topologies.par_iter().enumerate().with_min_len(self.grain(1));
        let costs = steps.map_init(Flow::default, |flow, (step, topology)| {
            flow.set_topology(self.network(), topology);
            self.step_cost(flow, &setpoints, step)
        });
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
