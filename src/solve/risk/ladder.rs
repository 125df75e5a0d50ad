//! The search for the width of the margins, `z`.
//!
//! It climbs fixed rungs of `z` until one meets the aim, and then halves the gap to the rung below. Neither the rungs nor
//! the sampled days depend on the target. So a stricter target takes the same way, only further, and gives no more risk.
//! Margins that are too wide cannot be kept, and then the risk rises again. Where no rung meets the aim, the gaps beside the
//! safest rung are halved.

use super::margins::within_margins;
use super::sampling::{Days, Sampled};
use super::{SEARCH_DAYS, Search};
use crate::flow::{SimdEvaluator, chance_interval};
use crate::problem::{Merit, Schedule};
use crate::refine::{Effort, Job, Refined, Refiner};
use crate::search::{Observer, Task, Watch};

const RUNGS: [f64; 11] = [2.25, 2.5, 2.75, 3.0, 3.3, 3.6, 4.0, 4.5, 5.0, 6.0, 7.0];
/// A search of topologies takes tens of times as long as one of setpoints. So it is made on one rung in so many, and on
/// the others only if setpoints cannot keep the margins.
const RUNGS_PER_TOPOLOGY: usize = 3;
const HALVINGS: usize = 4;
/// A schedule is sampled until this many days have violated a limit, or would have at the target.
const VIOLATED_DAYS: usize = 200;
/// It aims this many standard errors under the target, so that fresh days are likely to meet it.
const CAUTION: f64 = 1.5;
/// It stops once the chance is between this share of its aim and the aim.
const NEAR_ENOUGH: f64 = 0.85;

/// The best schedule that was found within margins of one width.
struct Rung {
    z: f64,
    schedule: Schedule,
    sampled: Sampled,
    merit: Merit,
    /// Whether it is within its margins.
    is_kept: bool,
}

impl Rung {
    /// Where time ran out, the sampled days are few, and the upper end of their interval stands for the chance.
    fn chance(&self) -> f64 {
        let Sampled { days, is_cut_short, .. } = self.sampled;
        if is_cut_short { chance_interval(self.sampled.chance(), days)[1] } else { self.sampled.chance() }
    }
}

struct Ladder<'a> {
    task: &'a Task,
    observer: &'a dyn Observer,
    search: &'a mut Search,
    days: Days,
    aim: f64,
    /// By rising `z`. The first has no margin.
    rungs: Vec<Rung>,
}

/// The best schedule that meets `target`, or else the one with the least risk.
pub fn climb(task: &Task, target: f64, start: Schedule, search: &mut Search, observer: &dyn Observer) -> Schedule {
    let wanted = ((VIOLATED_DAYS as f64 / target) as usize).min(task.config.samples);
    let days = Days { round: SEARCH_DAYS, wanted, enough_violated: VIOLATED_DAYS, with_errors: true };
    let aim = (target - CAUTION * (target * (1.0 - target) / wanted as f64).sqrt()).max(0.5 * target);
    let mut ladder = Ladder { task, observer, search, days, aim, rungs: Vec::new() };
    let is_feasible = task.assess(&start).feasible();
    ladder.add(0.0, (start, is_feasible));
    if ladder.rungs[0].sampled.chance() > aim {
        ladder.climb();
        // These were found without the margins.
        (ladder.search.single_topology, ladder.search.least_violation) = (None, None);
    }
    let best = ladder.best();
    ladder.rungs.swap_remove(best).schedule
}

impl<'a> Ladder<'a> {
    fn climb(&mut self) -> Option<()> {
        let chooses_topology = self.task.chooses_topology();
        for (below, z) in RUNGS.into_iter().enumerate() {
            let is_due = below.is_multiple_of(RUNGS_PER_TOPOLOGY);
            let mut refined = self.refined(z, below, is_due.then_some(Effort::Light))?;
            let may_switch = |refined: &(Schedule, bool)| !refined.1 && chooses_topology;
            if may_switch(&refined) && !is_due {
                refined = self.refined(z, below, Some(Effort::Light))?;
            }
            // Where the margins of the rung below were out of reach, these get no thorough search.
            if may_switch(&refined) && self.rungs[below].is_kept {
                refined = self.refined(z, below, Some(Effort::Thorough))?;
            }
            self.add(z, refined);
            let is_past_the_safest = !self.rungs[below + 1].is_kept && self.best() <= below;
            if self.first_safe().is_some() || is_past_the_safest {
                break;
            }
        }
        for _ in 0..HALVINGS {
            let safest = self.best();
            match self.first_safe() {
                Some(_) if self.rungs[safest].sampled.chance() >= NEAR_ENOUGH * self.aim => break,
                Some(safe) => self.halve(safe - 1, safe)?,
                None => {
                    if safest + 1 < self.rungs.len() {
                        self.halve(safest + 1, safest)?;
                    }
                    if safest > 0 {
                        self.halve(safest - 1, safest)?;
                    }
                }
            }
        }
        Some(())
    }

    /// Tries the width halfway between two rungs. It starts from the second, unless only the first is within its margins.
    fn halve(&mut self, first: usize, second: usize) -> Option<()> {
        let from = if self.rungs[first].is_kept && !self.rungs[second].is_kept { first } else { second };
        let [first_z, second_z] = [first, second].map(|at| self.rungs[at].z);
        // The gap below the first rung is wide enough for another topology.
        let (z, is_wide) = (0.5 * (first_z + second_z), (first_z - second_z).abs() >= RUNGS[0]);
        self.refined(z, from, is_wide.then_some(Effort::Light)).map(|refined| self.add(z, refined))
    }

    /// The schedule of the rung `from`, refined within margins of `z`, and whether it keeps them. With no `effort`
    /// for a search of topologies, only the setpoints change. `None` after a stop.
    fn refined(&mut self, z: f64, from: usize, effort: Option<Effort>) -> Option<(Schedule, bool)> {
        if let Some(ending) = self.observer.stop() {
            self.search.ending = ending;
            return None;
        }
        let (task, from) = (self.task, &self.rungs[from]);
        let searches_topology = effort.is_some() && task.chooses_topology();
        let tightened = within_margins(task, &from.sampled, z, searches_topology);
        let watch = self.share();
        let job = Job::new(&tightened, &watch);
        let mut evaluator = SimdEvaluator::new(tightened.model.clone());
        let mut refiner = Refiner::new(&job, &mut evaluator, from.schedule.clone());
        match effort.or((!refiner.has_setpoints()).then_some(Effort::Light)) {
            Some(effort) => _ = refiner.refine(effort),
            None => refiner.improve_setpoints(),
        }
        // Its batches were not the backend's.
        let schedule = self.search.add_refinement(task, Refined { flow_seconds: 0.0, ..refiner.finish() });
        let is_kept = job.reference.candidate_of(schedule.clone()).cost().violation() == 0.0;
        (!self.search.is_cut_short()).then_some((schedule, is_kept))
    }

    fn add(&mut self, z: f64, (schedule, is_kept): (Schedule, bool)) {
        let share = self.share();
        let sampled = Sampled::new(self.task, &schedule, self.days, self.search, &share);
        let job = Job::new(self.task, &());
        let merit = job.merit_of(&schedule);
        let at = self.rungs.partition_point(|rung| rung.z < z);
        self.rungs.insert(at, Rung { z, schedule, sampled, merit, is_kept });
        self.observer.best_so_far(&|| Some(self.rungs[self.best()].schedule.clone()));
    }

    fn first_safe(&self) -> Option<usize> {
        self.rungs.iter().position(|rung| rung.chance() <= self.aim)
    }

    /// Those that meet the aim rank by their merit, and the others by their chance.
    fn best(&self) -> usize {
        let chance = |at: usize| self.rungs[at].chance().max(self.aim);
        let order = |&a: &usize, &b: &usize| {
            chance(a).total_cmp(&chance(b)).then(self.rungs[a].merit.order(&self.rungs[b].merit))
        };
        (0..self.rungs.len()).min_by(order).expect("the first rung is the start")
    }

    /// The time for one refinement or one sampling, which leaves enough for a few more.
    fn share(&self) -> Watch<'a> {
        Watch::over(self.observer).aside().share(0.25)
    }
}
