//! The best schedule that a proof has met, as the f64 reference judges it.

use super::tree::Tree;
use crate::flow::SimdEvaluator;
use crate::network::Topology;
use crate::problem::{BreachKind, Limits, Merit, Schedule};
use crate::refine::{Job, Refiner};
use crate::search::{Observer, Task, Watch};

/// A schedule must be better by this much to replace the search's own, so that rounding changes no answer.
const LEAST_GAIN: f64 = 1e-7;

pub struct Answer<'a> {
    task: &'a Task,
    observer: &'a dyn Observer,
    /// The best by the run's own ranking.
    pub schedule: Schedule,
    merit: Merit,
    /// The least objective of any schedule that the bound speaks of.
    pub least: Option<f64>,
    /// The topologies that were last taken from the trees.
    taken: Vec<Topology>,
}

/// The objective of a schedule that keeps the rules, and the limits unless they are ignored.
pub fn admissible_objective(task: &Task, schedule: &Schedule) -> Option<f64> {
    let assessment = task.assess(schedule);
    let is_ignored = |kind: BreachKind| {
        task.config.limits == Limits::Ignore
            && matches!(
                kind,
                BreachKind::Undervoltage
                    | BreachKind::Overvoltage
                    | BreachKind::Overload
                    | BreachKind::Import
                    | BreachKind::Export
            )
    };
    task.reported_objective(schedule, &assessment)
        .filter(|_| assessment.breaches.iter().all(|breach| is_ignored(breach.kind)))
}

impl<'a> Answer<'a> {
    pub fn new(task: &'a Task, schedule: Schedule, observer: &'a dyn Observer) -> Self {
        let (merit, least) = (merit(task, &schedule), admissible_objective(task, &schedule));
        Self { task, observer, schedule, merit, least, taken: Vec::new() }
    }

    pub fn offer(&mut self, schedule: Schedule) {
        let (task, merit) = (self.task, merit(self.task, &schedule));
        self.least = self.least.into_iter().chain(admissible_objective(task, &schedule)).reduce(f64::min);
        // Among infeasible schedules the search has already weighed the objective against the violation.
        if matches!(merit, Merit::Admissible(_)) && merit.gain_over(self.merit) > LEAST_GAIN {
            (self.schedule, self.merit) = (schedule, merit);
            if !task.config.no_refine {
                self.observer.best_so_far(&|| Some(self.schedule.clone()));
            }
        }
    }

    /// Offers the schedule of each tree's best topology, brought within the switching limits and given real setpoints.
    pub fn offer_best_of(&mut self, trees: &[Tree]) {
        let (task, mut schedule) = (self.task, self.schedule.clone());
        for (tree, leaf) in trees.iter().filter_map(|tree| Some((&tree.relaxation, tree.best.as_ref()?))) {
            let mut open = schedule.topologies[tree.steps.start].to_vec();
            for edge in tree.mesh.edges.iter().filter(|edge| edge.may_open) {
                open.retain(|&branch| branch != edge.branch);
                open.extend((!edge.arcs.iter().flatten().any(|&arc| leaf.choices.allows(arc))).then_some(edge.branch));
            }
            let topology = Topology::new(task.model.network(), &open).expect("each part is radial");
            schedule.topologies[tree.steps.clone()].fill(topology);
            leaf.setpoints.iter().for_each(|&(control, step, setpoint)| schedule.setpoints[control][step] = setpoint);
        }
        // A period that is too long for one programme is bounded step by step, but must keep one topology.
        for steps in task.layout.periods.ranges() {
            let first = schedule.topologies[steps.start].clone();
            schedule.topologies[steps].fill(first);
        }
        if std::mem::replace(&mut self.taken, schedule.topologies.clone()) == schedule.topologies {
            return;
        }
        schedule.repair_devices(task.scenario(), task.config.case);
        let (quiet, mut evaluator) = (Watch::over(self.observer).hidden(), SimdEvaluator::new(task.model.clone()));
        let sunny = task.favouring_sun();
        let job = Job::new(&sunny, &quiet);
        let mut refiner = Refiner::new(&job, &mut evaluator, schedule);
        refiner.improve_setpoints();
        self.offer(refiner.finish().schedule);
    }
}

fn merit(task: &Task, schedule: &Schedule) -> Merit {
    let job = Job::new(task, &());
    job.merit_of(schedule)
}
