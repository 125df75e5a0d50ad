//! Watching a search, and stopping it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::error::Error;
use crate::problem::Schedule;

/// Why a search ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ending {
    Finished,
    Stalled,
    Interrupted,
    /// The time limit was reached.
    OutOfTime,
    /// The evaluator failed. The solution is the best from before that.
    Failed(Error),
}

/// How far a job has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// What is going on, in a word or two.
    pub stage: &'static str,
    /// The stage's work so far, in a unit of its own, such as iterations or runs.
    pub done: u64,
    /// All of the stage's work. Zero where the stage cannot know.
    pub total: u64,
    /// `F` of the best answer so far.
    pub objective: Option<f64>,
}

pub trait Observer: Sync {
    fn progress(&self, _progress: Progress) {}

    /// Told often. `schedule` makes the best one so far, which takes some time.
    fn best_so_far(&self, _schedule: &dyn Fn() -> Option<Schedule>) {}

    /// Told often during a proof: the lower bound so far, and the objective of the best feasible schedule.
    fn bounded(&self, _bound: f64, _objective: Option<f64>) {}

    /// Asked often. Once it says yes, the search ends with the best that it has.
    fn should_stop(&self) -> bool {
        false
    }

    /// Why the search should stop, if it should.
    fn stop(&self) -> Option<Ending> {
        self.should_stop().then_some(Ending::Interrupted)
    }

    /// When its time is up. See [`super::Watch`].
    fn deadline(&self) -> Option<Instant> {
        None
    }
}

/// Watches nothing and never stops.
impl Observer for () {}

/// Stops a search that is only being timed, once it has had its seconds and its least iterations.
#[derive(Debug)]
pub struct Deadline {
    start: Instant,
    seconds: f64,
    least_iterations: u64,
    has_enough: AtomicBool,
}

impl Deadline {
    pub fn after(seconds: f64, least_iterations: u64) -> Self {
        Self { start: Instant::now(), seconds, least_iterations, has_enough: false.into() }
    }
}

impl Observer for Deadline {
    fn progress(&self, progress: Progress) {
        self.has_enough.store(progress.done >= self.least_iterations, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.has_enough.load(Ordering::Relaxed) && self.start.elapsed().as_secs_f64() >= self.seconds
    }
}
