//! A Pareto front: the schedules that no other beats in all of two or three objectives.
//!
//! NSGA-II spreads a population along the front. Refinement then minimises weighted sums of the objectives, each from
//! the best schedule known for its weights: thoroughly on a coarse grid, and lightly between its points. The f64 reference
//! assesses all of them, and those that it finds dominated go.

mod criterion;
mod indicators;
mod weights;

use std::time::{Duration, Instant};

pub use self::criterion::Criterion;
use self::criterion::{blend, lost_sun, schedules_sun};
use self::indicators::{Extent, hypervolume};
use self::weights::{Weights, is_on_first_grid};
use crate::error::{Error, Result};
use crate::flow::{Backend, Evaluator};
use crate::problem::{Choice, Cost, Curtailment, Limits, Merit, Objective, Ranking, Schedule, Unplaced};
use crate::refine::Effort;
use crate::search::{Config, Ending, Keeper, Observer, Progress, Searched, Settings, Task, Watch, fronts, nsga2};
use crate::solve::{NEAR, Solution, conclude_with};
use crate::threads::with_threads;

/// Of NSGA-II's last parents, at most this many of the best are assessed.
const MAX_PARENTS: usize = 200;
const MAX_REFINEMENTS: usize = 1000;
/// Parents are assessed for this long even after a stop, so that a small front comes out whole.
const GRACE: Duration = Duration::from_millis(200);
/// No objective has less weight than this, so that of schedules that tie in the others the best in it wins.
const LEAST_WEIGHT: f64 = 1e-3;

/// What a front is to trade off. The fields are the flags of `gridwolf front`.
#[derive(Debug, Clone, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FrontSettings {
    /// Two or three of them.
    pub objectives: Vec<Criterion>,
    /// The most weighted sums that are refined.
    pub refinements: usize,
    /// Without it, the hypervolume is measured from just beyond the front's worst values.
    pub reference_point: Option<Vec<f64>>,
}

impl Default for FrontSettings {
    fn default() -> Self {
        Self { objectives: vec![Criterion::Loss, Criterion::Deviation], refinements: 32, reference_point: None }
    }
}

#[derive(Debug, Clone)]
pub struct Point {
    pub solution: Solution,
    /// One for each criterion.
    pub values: Vec<f64>,
    /// The weights under which it was refined, if it was.
    pub weights: Option<Vec<f64>>,
}

#[derive(Debug, Clone)]
pub struct Front {
    pub task: Task,
    pub criteria: Vec<Criterion>,
    /// By the first criterion. There is at least one.
    pub points: Vec<Point>,
    pub reference_point: Vec<f64>,
    pub hypervolume: f64,
    /// The index of the point that is nearest to the best of every criterion.
    pub compromise: usize,
    pub ending: Ending,
    pub backend: Backend,
    pub device: String,
    pub flows: u64,
    /// The time that it took, and the part of that in the backend's batches.
    pub seconds: f64,
    pub flow_seconds: f64,
    /// What the user should know, a line each.
    pub notes: Vec<String>,
}

impl FrontSettings {
    /// Each criterion's objective. It refuses what the scenario cannot give.
    pub(crate) fn checked(&self, task: &Task) -> Result<Vec<Objective>> {
        let (criteria, count) = (&self.objectives, self.objectives.len());
        if !(2..=3).contains(&count) || (1..count).any(|at| criteria[..at].contains(&criteria[at])) {
            return Err(Error::input("--objectives needs two or three different objectives, such as loss,deviation"));
        }
        if !(1..=MAX_REFINEMENTS).contains(&self.refinements) {
            let given = self.refinements;
            return Err(Error::input(format!("--refinements is {given}; give a number from 1 to {MAX_REFINEMENTS}")));
        }
        // Placing and margins solve tasks of their own, under the configured objective and not under a weighted sum.
        if task.config.prove {
            return Err(Error::input("a front has no one objective to --prove; prove its ends with `gridwolf solve`"));
        }
        if task.config.risk.is_some() {
            return Err(Error::input("a front cannot keep a --risk; check its points with `gridwolf robustness`"));
        } else if Unplaced::of(task.scenario()).is_some() {
            let cause = "a front cannot place devices; give each a bus and a size, as `gridwolf solve` finds them";
            return Err(Error::input(cause).at(&task.scenario().name));
        }
        if self
            .reference_point
            .as_ref()
            .is_some_and(|point| point.len() != count || !point.iter().all(|value| value.is_finite()))
        {
            return Err(Error::input(format!(
                "--reference-point needs {count} finite numbers, one for each objective"
            )));
        }
        let objective = |one: &Criterion| match one {
            Criterion::Loss | Criterion::Deviation if self.counts_lost_sun(task) => {
                Ok(blend(&[1.0, 1.0], &[one.objective(task)?, lost_sun(task)?]))
            }
            _ => one.objective(task),
        };
        let named = |one: &Criterion| objective(one).map_err(|error| error.at(format!("--objectives {}", one.word())));
        criteria.iter().map(named).collect()
    }

    /// A warning for each of `settings` that a front has no use for.
    pub(crate) fn unused(settings: &Settings) -> Vec<String> {
        let Settings { algorithm, leaders, stall, .. } = settings;
        let flags = [("algorithm", algorithm.is_some()), ("leaders", leaders.is_some()), ("stall", stall.is_some())];
        let given = flags.into_iter().filter(|(_, is_given)| *is_given);
        given.map(|(flag, _)| format!("--{flag} has no effect on a front, which NSGA-II searches")).collect()
    }

    /// Whether curtailed sun counts against the loss and the deviation. Otherwise a front would throw it away to lower
    /// them, unless it is an objective of its own.
    fn counts_lost_sun(&self, task: &Task) -> bool {
        let is_lost = task.scenario().market.curtailment == Curtailment::Lost;
        is_lost && schedules_sun(task) && !self.objectives.contains(&Criterion::Curtailment)
    }
}

/// Finds the front on the task's backend and threads. If the observer stops it, that is the front so far.
pub fn find_front(task: &Task, request: &FrontSettings, observer: &dyn Observer, keep: Keeper<Front>) -> Result<Front> {
    let (objectives, limit) = (&request.checked(task)?, Watch::over(observer).within(task.config.time_limit));
    let (backend, device) = (task.config.backend, String::new());
    let begun = Work {
        task,
        request,
        objectives,
        points: Vec::new(),
        flows: 0,
        start: Instant::now(),
        flow_seconds: 0.0,
        ending: Ending::Finished,
        backend,
        device,
    };
    // NSGA-II shows only its best schedule by the task's own objective.
    let keep_best = |best: &dyn Fn() -> Option<Schedule>| {
        keep(&|| Work { points: Vec::from_iter(begun.point(best()?)), ..begun.clone() }.front_so_far());
    };
    keep_best(&|| Some(Schedule::idle(task.scenario())));
    with_threads(task.config.threads, || {
        let mut evaluator = task.open_evaluator()?;
        let wolves = limit.share(if task.config.no_refine { 0.7 } else { 0.4 }).kept_by(&keep_best);
        let (searched, mut parents) = nsga2(task, objectives, evaluator.as_mut(), &wolves)?;
        let (backend, device) = (evaluator.backend(), evaluator.device());
        let Searched { flows, flow_seconds, ending, .. } = searched;
        let mut work = Work { flows, flow_seconds, ending, backend, device, ..begun.clone() };
        parents.truncate(MAX_PARENTS);
        work.add_all(parents, evaluator.as_mut(), limit.share(if task.config.no_refine { 0.5 } else { 0.2 }));
        keep(&|| work.front_so_far());
        if !task.config.no_refine {
            work.refine(evaluator.as_mut(), limit, keep);
        }
        let mut front = Work { backend: evaluator.backend(), device: evaluator.device(), ..work }.front()?;
        front.notes.splice(0..0, evaluator.warning());
        Ok(front)
    })
}

#[derive(Clone)]
struct Work<'a> {
    task: &'a Task,
    request: &'a FrontSettings,
    objectives: &'a [Objective],
    /// All that were assessed, dominated or not. Each has a solution, and keeps the switching limits.
    points: Vec<Point>,
    flows: u64,
    start: Instant,
    flow_seconds: f64,
    ending: Ending,
    backend: Backend,
    device: String,
}

impl Work<'_> {
    /// `None` if a step has no solution.
    fn point(&self, schedule: Schedule) -> Option<Point> {
        let solution = Solution::new(self.task, schedule, None);
        let values = self.request.objectives.iter().map(|criterion| criterion.of(&solution)).collect::<Option<_>>()?;
        Some(Point { solution, values, weights: None })
    }

    /// Ends a search under `task` as `solve` does, from `start`.
    fn concluded(
        &mut self,
        task: &Task,
        (start, effort): (Schedule, Effort),
        evaluator: &mut dyn Evaluator,
        watch: Watch,
    ) -> Schedule {
        let begun =
            Searched { ending: Ending::Finished, answer: Some(start), ..Searched::not_begun(task.config.backend) };
        let found = conclude_with(effort, task, begun, evaluator, &watch.hidden());
        if let Some(search) = found.search {
            (self.flows, self.flow_seconds) = (self.flows + search.flows, self.flow_seconds + search.flow_seconds);
            self.end(Some(search.ending).filter(|ending| *ending != Ending::Finished));
        }
        found.schedule
    }

    /// Records what cut a part short, and says whether anything did. A failure is never overwritten.
    fn end(&mut self, cause: Option<Ending>) -> bool {
        let is_cut_short = cause.is_some();
        if let Some(cause) = cause.filter(|_| !matches!(self.ending, Ending::Failed(_))) {
            self.ending = cause;
        }
        is_cut_short
    }

    /// Adds the base and `parents` as they are, or as near to that as the switching limits allow.
    fn add_all(&mut self, parents: Vec<Schedule>, evaluator: &mut dyn Evaluator, watch: Watch) {
        let unrefined = Task { config: Config { no_refine: true, ..self.task.config.clone() }, ..self.task.clone() };
        let (start, mut all) = (Instant::now(), parents);
        all.insert(all.len().min(1), Schedule::idle(self.task.scenario()));
        for (index, mut schedule) in all.into_iter().enumerate() {
            if index > 1 && start.elapsed() > GRACE && self.end(watch.stop()) {
                break;
            }
            if self.task.restricts_switching() {
                schedule = self.concluded(&unrefined, (schedule, Effort::Light), evaluator, watch);
            }
            let point = self.point(schedule);
            self.points.extend(point);
        }
    }

    fn refine(&mut self, evaluator: &mut dyn Evaluator, limit: Watch, keep: Keeper<Front>) {
        let (mut weights, mut refined) = (Weights::new(self.objectives.len()), Vec::<Vec<f64>>::new());
        while refined.len() < self.request.refinements && !matches!(self.ending, Ending::Failed(_)) {
            let (done, total) = (refined.len() as u64, self.request.refinements as u64);
            limit.progress(Progress { stage: "refining", done, total, objective: None });
            let apart = |a: usize, b: usize| Extent::of(&slices(&refined)).distance(&refined[a], &refined[b]);
            let Some(next) = weights.next(apart).filter(|_| !self.end(limit.stop())) else { break };
            let floored: Vec<f64> = next.iter().map(|weight| weight.max(LEAST_WEIGHT)).collect();
            let task = Task { objective: blend(&floored, self.objectives), ..self.task.clone() };
            let start =
                self.points.iter().map(|point| (merit(&task.objective, point), point)).min_by(|a, b| a.0.order(&b.0));
            let Some(start) = start.map(|(_, point)| point.solution.schedule.clone()) else { break };
            // The ends of the front come first, and none of them may take the time of the others.
            let ends_left = self.objectives.len().min(self.request.refinements).saturating_sub(refined.len());
            let effort = if is_on_first_grid(next) { Effort::Thorough } else { Effort::Light };
            let schedule =
                self.concluded(&task, (start, effort), evaluator, limit.share(1.0 / ends_left.max(1) as f64));
            let Some(point) = self.point(schedule) else { break };
            refined.push(point.values.clone());
            self.points.push(Point { weights: Some(next.into()), ..point });
            keep(&|| self.front_so_far());
        }
    }

    fn front_so_far(&self) -> Option<Front> {
        Self { ending: Ending::Interrupted, ..self.clone() }.front().ok()
    }

    fn front(self) -> Result<Front> {
        let Self { task, request, objectives, mut points, flows, start, flow_seconds, ending, backend, device } = self;
        let mut notes = Vec::new();
        if task.config.limits == Limits::Enforce && points.iter().any(|point| point.solution.assessment.feasible()) {
            points.retain(|point| point.solution.assessment.feasible());
        } else if task.config.limits == Limits::Enforce {
            let least = points.iter().map(violation).fold(f64::INFINITY, f64::min);
            points.retain(|point| violation(point) <= NEAR * NEAR * least);
            notes.push("no feasible schedule was found, so these are the nearest to the limits; --limits ignore gives the front without them".into());
        }
        if task.config.limits == Limits::Penalty || request.counts_lost_sun(task) {
            let lambda =
                if task.config.limits == Limits::Penalty { task.config.lambda(task.config.iterations) } else { 0.0 };
            let penalised = |objective, point: &Point| Ranking::Weighted(lambda).merit(cost(objective, point)).value();
            points = undominated(points, |point| {
                objectives.iter().map(|objective| penalised(objective, point).unwrap_or(f64::INFINITY)).collect()
            });
        }
        let points = undominated(points, |point| point.values.clone());
        if points.is_empty() {
            return Err(Error::run("no schedule had a power-flow solution in every step, so there is no front"));
        } else if points.len() == 1 && ending == Ending::Finished {
            notes.push("one schedule is the best in every objective, so there is nothing to trade".into());
        }
        let values: Vec<&[f64]> = points.iter().map(|point| &point.values[..]).collect();
        let extent = Extent::of(&values);
        let reference_point = request.reference_point.clone().unwrap_or_else(|| extent.reference_point());
        let (hypervolume, compromise) = (hypervolume(&values, &reference_point), extent.compromise(&values));
        let (task, criteria) = (task.clone(), request.objectives.clone());
        Ok(Front {
            task,
            criteria,
            points,
            reference_point,
            hypervolume,
            compromise,
            ending,
            backend,
            device,
            flows,
            seconds: start.elapsed().as_secs_f64(),
            flow_seconds,
            notes,
        })
    }
}

fn slices(rows: &[Vec<f64>]) -> Vec<&[f64]> {
    rows.iter().map(Vec::as_slice).collect()
}

/// What a point costs under `objective`, with the price of its operations.
fn cost(objective: &Objective, point: &Point) -> Cost {
    let Solution { task, schedule, assessment, .. } = &point.solution;
    let unpriced = assessment.objective(objective, schedule).unwrap_or(f64::INFINITY);
    Cost::Solved {
        objective: unpriced + task.operations_cost(objective, &schedule.topologies),
        violation: violation(point),
    }
}

/// How a point ranks as an answer under `objective`.
fn merit(objective: &Objective, point: &Point) -> Merit {
    let config = &point.solution.task.config;
    config.ranking(config.iterations).merit(cost(objective, point))
}

/// `Φ`, which is zero for a feasible point.
fn violation(point: &Point) -> f64 {
    let assessment = &point.solution.assessment;
    assessment.totals.filter(|_| !assessment.feasible()).map_or(0.0, |totals| totals.violation)
}

/// By their first value. Of equal points the one that came last stays, which is the refined one.
fn undominated(mut points: Vec<Point>, values: impl Fn(&Point) -> Vec<f64>) -> Vec<Point> {
    points.reverse();
    let values: Vec<Vec<f64>> = points.iter().map(values).collect();
    let first = fronts(&slices(&values)).into_iter().next().unwrap_or_default();
    first.into_iter().map(|index| points[index].clone()).collect()
}
