//! What schedules cost by the f64 reference, which evaluates every change that refinement keeps.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::candidate::Candidate;
use super::meter::Meter;
use crate::flow::Solver;
use crate::network::Topology;
use crate::problem::{Conditions, Control, Cost, Positions, Rule, Schedule, Setpoints};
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

    pub fn conditions(&self, setpoints: &Setpoints, step: usize) -> Conditions {
        self.task.model.conditions(step, |control| setpoints[control][step])
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver::new(&self.task.model).counting(&self.meter.done)
    }

    /// What the positions moved at the start of `step` add to its cost.
    pub fn moves_cost(&self, setpoints: &Setpoints, step: usize) -> f64 {
        let moves = self.stepped.iter().map(|(control, positions)| positions.moved(&setpoints[*control], step));
        self.task.objective.per_move * moves.sum::<usize>() as f64
    }

    /// The cost of one step but for its moves, given the setpoint of each control.
    pub fn cost_under(&self, solver: &mut Solver, step: usize, open: &[u32], setpoint: impl Fn(usize) -> f64) -> Cost {
        let Some(solved) = solver.solve(step, open, &setpoint) else { return Cost::NoSolution { steps: 1 } };
        self.task.objective.step_cost(step, solved.totals(), setpoint)
    }

    pub fn cost(&self, solver: &mut Solver, step: usize, open: &[u32], setpoints: &Setpoints) -> Cost {
        self.cost_under(solver, step, open, |control| setpoints[control][step]).plus(self.moves_cost(setpoints, step))
    }

    /// The cost of each of `steps` on one topology.
    pub fn costs(&self, topology: &Topology, setpoints: &Setpoints, steps: Range<usize>) -> Vec<Cost> {
        let mut solver = self.solver();
        steps.map(|step| self.cost(&mut solver, step, topology, setpoints)).collect()
    }

    pub fn candidate(&self, topologies: Vec<Topology>, setpoints: Setpoints) -> Candidate {
        let steps = topologies.par_iter().enumerate().with_min_len(self.meter.grain(1));
        let costs = steps.map_init(|| self.solver(), |solver, (step, open)| self.cost(solver, step, open, &setpoints));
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
}
