//! The best schedules so far that keep the switching limits.

use super::candidate::Candidate;
use super::job::Job;
use crate::problem::Schedule;

pub struct Incumbent<'a> {
    job: &'a Job<'a>,
    pub best: Candidate,
    /// The best of those with one topology throughout.
    pub single: Candidate,
}

impl<'a> Incumbent<'a> {
    /// Starts from the base, which keeps every switching limit, with its devices brought within their rules.
    pub fn new(job: &'a Job<'a>) -> Self {
        let base = job.reference.repaired(Schedule::idle(job.task.scenario()));
        Self { job, best: base.clone(), single: base }
    }

    pub fn offer(&mut self, candidate: &Candidate) {
        let (job, merit) = (self.job, self.job.judge.merit(candidate));
        if job.judge.limits.allow(&candidate.topologies) {
            if merit < job.judge.merit(&self.best) {
                self.best = candidate.clone();
            }
            if candidate.has_one_topology() && merit < job.judge.merit(&self.single) {
                self.single = candidate.clone();
            }
        }
        if !job.is_relaxed {
            job.meter.observer.best_so_far(&|| Some(self.best.clone().into_schedule()));
            *job.meter.objective.lock().expect("nothing panics under this lock") = self.best.cost().objective();
        }
    }
}
