//! What a search returns.

use std::time::Instant;

use serde::Serialize;

use super::{NextBest, Risk};
use crate::bound::Proof;
use crate::flow::{Assessment, Backend, Evaluator};
use crate::network::Chains;
use crate::problem::{Bill, LimitTable, Limits, Schedule};
use crate::refine::Refined;
use crate::search::{Ending, Iteration, Searched, Task};

/// What the f64 reference says of a schedule that the search found on its way.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Milestone {
    /// As results give it. This and the next three are `None` if a step has no solution.
    pub objective: Option<f64>,
    /// `F`, by which the search ranks.
    #[serde(skip)]
    pub scaled_objective: Option<f64>,
    pub loss_kwh: Option<f64>,
    /// `Φ`.
    pub violation: Option<f64>,
    pub feasible: bool,
    pub switch_operations: usize,
}

impl Milestone {
    pub(super) fn new(task: &Task, schedule: &Schedule) -> Self {
        let (task, schedule) = task.placed(schedule.clone());
        Self::assessed(&task, &schedule, &task.assess(&schedule))
    }

    pub fn assessed(task: &Task, schedule: &Schedule, assessment: &Assessment) -> Self {
        Self {
            objective: task.reported_objective(schedule, assessment),
            scaled_objective: assessment.objective(&task.objective, schedule),
            loss_kwh: assessment.totals.map(|totals| totals.loss_kwh),
            violation: assessment.totals.map(|totals| totals.violation),
            feasible: assessment.feasible(),
            switch_operations: assessment.switch_operations,
        }
    }
}

/// How a schedule was found.
#[derive(Debug, Clone)]
pub struct Search {
    pub ending: Ending,
    pub backend: Backend,
    pub device: String,
    /// What solves the days of `--risk`: the backend of the wolves, unless a GPU has failed.
    pub(super) sampling_backend: Backend,
    /// Power flows that were really solved, [`Self::refinement_flows`] included.
    pub flows: u64,
    /// Those solved after the algorithm's last iteration.
    pub refinement_flows: u64,
    /// The algorithm's own answer, where refinement or the switching rules went on from it.
    pub before_refinement: Option<Milestone>,
    /// The best schedule found with one topology throughout, where the answer may have several.
    pub single_topology: Option<Milestone>,
    /// Where nothing is feasible: the schedule nearest to the limits, if the answer is a better one that is almost as near.
    pub least_violation: Option<Milestone>,
    /// How many radial topologies there are, after an exhaustive search.
    pub trees: Option<u64>,
    /// Whether no schedule is better.
    pub proven_optimal: bool,
    /// For each placed device, the buses that come next.
    pub next_best: Vec<NextBest>,
    /// Under `--risk`.
    pub risk: Option<Risk>,
    /// What `--prove` has shown, and in how many seconds.
    pub proof: Option<(Proof, f64)>,
    pub curve: Vec<Iteration>,
    pub seconds: f64,
    /// The part of the time that the algorithm's iterations took.
    pub(crate) algorithm_seconds: f64,
    /// The part of the time spent in the backend's batches. The host does the rest on every backend.
    pub flow_seconds: f64,
    /// What the user should know about this answer, a line each.
    pub notes: Vec<String>,
}

impl Search {
    /// The record of a search that has found nothing yet.
    pub(super) fn new(task: &Task) -> Self {
        let no_ties = task.config.case.chooses_topology() && !task.chooses_topology() && task.restoration.is_none();
        Self {
            ending: Ending::Finished,
            backend: task.config.backend,
            device: String::new(),
            sampling_backend: Backend::Cpu,
            flows: 0,
            refinement_flows: 0,
            before_refinement: None,
            single_topology: None,
            least_violation: None,
            trees: None,
            proven_optimal: false,
            next_best: Vec::new(),
            risk: None,
            proof: None,
            curve: Vec::new(),
            seconds: 0.0,
            algorithm_seconds: 0.0,
            flow_seconds: 0.0,
            notes: Vec::from_iter(no_ties.then(|| "the feeder has no ties, so there is nothing to switch".into())),
        }
    }

    /// The record of a run that has ended.
    pub(super) fn after(task: &Task, searched: Searched) -> Self {
        let Searched { ending, flows, curve, seconds, flow_seconds, .. } = searched;
        let restoration = task.restoration.as_ref().map_or((0, 0.0), |own| (own.flows, own.seconds));
        let (flows, seconds) = (flows + restoration.0, seconds + restoration.1);
        let mut search =
            Self { ending, flows, curve, seconds, algorithm_seconds: seconds, flow_seconds, ..Self::new(task) };
        if search.curve.is_empty() {
            search.notes.push("the search ended before its first iteration".into());
        } else if search.curve.last().is_some_and(|last| last.objective.is_none()) {
            let note = "no wolf had a power-flow solution in every step, so the normal topology stands in for them";
            search.notes.push(note.into());
        }
        search
    }

    pub(super) fn is_cut_short(&self) -> bool {
        matches!(self.ending, Ending::Interrupted | Ending::Failed(_))
    }

    /// Records a refinement, and returns its schedule.
    pub(super) fn add_refinement(&mut self, task: &Task, refined: Refined) -> Schedule {
        self.ending = refined.halt.unwrap_or(self.ending.clone());
        (self.flows, self.refinement_flows) = (self.flows + refined.flows, self.refinement_flows + refined.flows);
        self.flow_seconds += refined.flow_seconds;
        self.single_topology = refined.single_topology.map(|schedule| Milestone::new(task, &schedule));
        if let count @ 1.. = refined.unsolved_programmes {
            self.notes.push(format!(
                "the dispatch solver stopped short of its optimum in {count} of its programmes; the setpoints keep \
                 every device's rules, but better ones may exist"
            ));
        }
        refined.schedule
    }

    /// Adds what solved the flows, and the time since `start`.
    pub(super) fn closed(mut self, evaluator: &dyn Evaluator, start: Instant) -> Self {
        self.notes.extend(evaluator.warning());
        let seconds = self.seconds + start.elapsed().as_secs_f64();
        Self { backend: evaluator.backend(), device: evaluator.device(), seconds, ..self }
    }
}

/// A schedule, with what the f64 reference says of it.
#[derive(Debug, Clone)]
pub struct Solution {
    /// Its scenario has every device in the place that the schedule gave it.
    pub task: Task,
    pub schedule: Schedule,
    pub assessment: Assessment,
    /// `None` for a schedule that was given and only scored.
    pub search: Option<Search>,
}

impl Solution {
    /// Scores `schedule` as it stands.
    pub fn new(task: &Task, schedule: Schedule, search: Option<Search>) -> Self {
        let (mut task, schedule) = task.placed(schedule);
        // What a restoration plan may leave outside its limits is reported all the same.
        if task.restoration.is_some() && task.model.limits.varies() {
            task.model = task.model.within(LimitTable::new(task.scenario()));
        }
        let schedule = schedule.shared(task.scenario());
        Self { assessment: task.assess(&schedule), task, schedule, search }
    }

    /// The best schedule of a search that is still going on.
    pub fn so_far(task: &Task, schedule: Schedule) -> Self {
        let notes = vec!["this was saved while the search was going on".into()];
        Self::new(task, schedule, Some(Search { ending: Ending::Interrupted, notes, ..Search::new(task) }))
    }

    /// Whether nothing cut its search short, but a limit that the user set.
    pub fn is_whole(&self) -> bool {
        !self.search.as_ref().is_some_and(Search::is_cut_short)
    }

    /// Adds what a user should know of a search's answer.
    pub(super) fn with_notes(mut self) -> Self {
        let task = &self.task;
        let is_worse = task.config.no_refine && self.is_worse_than_doing_nothing();
        let network = task.model.network();
        let is_stuck = task.chooses_topology()
            && network.opened.is_empty()
            && network.out_of_phase.is_empty()
            && Chains::new(network).branches.len() == task.layout.loops;
        let notes = [
            (
                is_worse,
                "this schedule is worse than doing nothing; leave out --no-refine, or give the wolves more iterations",
            ),
            (
                is_stuck,
                "only the ties have switches, so no loop that they close can be opened and the topology stays normal",
            ),
        ];
        if let Some(search) = &mut self.search {
            search.notes.extend(notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()));
        }
        self
    }

    /// Whether uncontrolled operation has a lower objective, and keeps the limits that count at least as well.
    fn is_worse_than_doing_nothing(&self) -> bool {
        let task = &self.task;
        let uncontrolled = Schedule::uncontrolled(task.scenario(), task.config.case);
        let theirs = Milestone::new(task, &uncontrolled);
        let own = Milestone::assessed(task, &self.schedule, &self.assessment);
        let eases_limits = task.config.limits != Limits::Ignore && own.violation < theirs.violation;
        let is_higher =
            own.scaled_objective.zip(theirs.scaled_objective).is_some_and(|(own, theirs)| own > theirs + 1e-9);
        // A network with rings cannot be left as it is.
        is_higher && !eases_limits && task.scenario().network.opened.is_empty()
    }

    /// Money, kilograms or `F`, if every step has a solution.
    pub fn objective(&self) -> Option<f64> {
        self.task.reported_objective(&self.schedule, &self.assessment)
    }

    /// `F`, which is 1 for the base.
    pub fn scaled_objective(&self) -> Option<f64> {
        self.assessment.objective(&self.task.objective, &self.schedule)
    }

    /// Those of its restoration plan, if it has one.
    pub fn switch_operations(&self) -> usize {
        self.task.restoration.as_ref().map_or(self.assessment.switch_operations, |own| own.plan.switch_operations())
    }

    pub fn bill(&self) -> Option<Bill> {
        self.assessment.bill(self.task.scenario(), &self.schedule, self.task.config.case)
    }

    /// What the scenario charges for the schedule's operations, as lost energy. It is no part of `F`.
    pub fn operation_cost_kwh(&self) -> f64 {
        let scenario = self.task.scenario();
        scenario.switch_rules.cost_per_operation_kwh * self.schedule.weighted_operations(scenario)
    }
}
