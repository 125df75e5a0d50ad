//! What schedules cost by the f64 reference, which evaluates every change that refinement keeps.

use std::ops::Range;
use std::sync::Arc;

use super::candidate::Candidate;
use super::meter::Meter;
use crate::flow::{Solved, Solver, Stop};
use crate::network::Topology;
use crate::problem::{Control, Cost, Positions, Rule, Schedule, Setpoints};
use crate::search::Task;

#[derive(Clone)]
pub struct Reference<'a> {
    task: &'a Task,
    meter: Arc<Meter<'a>>,
    /// The scheduled controls that move in whole steps, each with its number, in the order of the nodes.
    pub stepped: Vec<(usize, &'a Positions)>,
}

impl<'a> Reference<'a> {
    pub fn new(task: &'a Task, meter: Arc<Meter<'a>>) -> Self {
        let with_positions = |control: Control<'a>| match control.rule {
            Rule::Positions(positions) => Some((control.number, positions)),
            _ => None,
        };
        let mut stepped: Vec<_> = task.scheduled_controls().filter_map(with_positions).collect();
        stepped.sort_by_key(|&(control, _)| task.model.sites[control].node);
        Self { task, meter, stepped }
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver::new(&self.task.model).counting(&self.meter.done)
    }

    /// What the positions moved at the start of `step` add to its cost.
    pub fn moves_cost(&self, setpoints: &Setpoints, step: usize) -> f64 {
        let moves = self.stepped.iter().map(|(control, positions)| positions.moved(&setpoints[*control], step));
        self.task.objective.per_move * moves.sum::<usize>() as f64
    }

    /// The cost of a step but for its moves, given the setpoint of each control.
    fn cost(&self, solved: Option<Solved>, setpoint: impl Fn(usize) -> f64) -> Cost {
        let Some(solved) = solved else { return Cost::NoSolution { steps: 1 } };
        self.task.objective.step_cost(solved.step, solved.screened_totals(), setpoint)
    }

    /// The same for `count` flows on one topology. `given` returns a flow's step, and its setpoint of each control.
    pub fn costs_under<S: Fn(usize) -> f64>(
        &self,
        stop: Stop,
        open: &[u32],
        count: usize,
        given: impl Fn(usize) -> (usize, S),
    ) -> Vec<Cost> {
        self.solver().stopping_at(stop).solve_each(open, count, &given, |flow, solved| self.cost(solved, given(flow).1))
    }

    /// The cost of each of `steps` on one topology.
    pub fn costs(&self, topology: &Topology, setpoints: &Setpoints, steps: Range<usize>) -> Vec<Cost> {
        let given = |own: usize| (steps.start + own, move |control: usize| setpoints[control][steps.start + own]);
        let costs = self.costs_under(Stop::EXACT, topology, steps.len(), given).into_iter().zip(steps.clone());
        costs.map(|(cost, step)| cost.plus(self.moves_cost(setpoints, step))).collect()
    }

    pub fn candidate(&self, topologies: Vec<Topology>, setpoints: Setpoints) -> Candidate {
        let costs = self.solver().solve_steps((&topologies, &setpoints), 0..topologies.len(), |step, solved| {
            self.cost(solved, |control| setpoints[control][step]).plus(self.moves_cost(&setpoints, step))
        });
        Candidate { costs, topologies, setpoints }
    }

    pub fn candidate_of(&self, schedule: Schedule) -> Candidate {
        self.candidate(schedule.topologies, schedule.setpoints)
    }

    /// The same, once its devices keep their rules.
    pub fn repaired(&self, mut schedule: Schedule) -> Candidate {
        schedule.repair_devices(self.task.scenario(), self.task.config.case);
        self.candidate_of(schedule)
    }
}
