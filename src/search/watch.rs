//! How every stage of a job gets its time limit, its signal to stop, and a place for its best schedule so far.
//!
//! A stage takes an [`Observer`], and hands each of its own parts a [`Watch`] over that. So a request to stop and the
//! job's deadline reach the innermost loop, and a part can be given only a share of the time that is left.

use std::time::{Duration, Instant};

use super::{Ending, Observer, Progress};
use crate::problem::Schedule;

/// Takes a function that makes the best answer so far, and may call it, as [`Observer::best_so_far`] does.
pub type Keeper<'a, T> = &'a (dyn Fn(&dyn Fn() -> Option<T>) + Sync);

#[derive(Clone, Copy)]
pub struct Watch<'a> {
    observer: &'a dyn Observer,
    deadline: Option<Instant>,
    shows_progress: bool,
    /// Whether its objectives and schedules are answers to the observer's problem.
    is_answer: bool,
    /// Takes the schedules in place of the observer.
    keeper: Option<Keeper<'a, Schedule>>,
}

impl<'a> Watch<'a> {
    /// Passes everything on.
    pub fn over(observer: &'a dyn Observer) -> Self {
        Self { observer, deadline: observer.deadline(), shows_progress: true, is_answer: true, keeper: None }
    }

    /// Stops `seconds` from now at the latest, if those are given.
    pub fn within(self, seconds: Option<f64>) -> Self {
        let after = |seconds: f64| Instant::now().checked_add(Duration::try_from_secs_f64(seconds.max(0.0)).ok()?);
        Self { deadline: seconds.and_then(after).into_iter().chain(self.deadline).min(), ..self }
    }

    /// Stops after this share of the time that is left, so that later stages get the rest.
    pub fn share(self, share: f64) -> Self {
        self.within(self.deadline.map(|end| share * end.saturating_duration_since(Instant::now()).as_secs_f64()))
    }

    /// For a search on a problem of its own: it shows that work is being done, but no objective and no schedule.
    pub fn aside(self) -> Self {
        Self { is_answer: false, ..self }
    }

    /// The same, without its progress.
    pub fn hidden(self) -> Self {
        Self { shows_progress: false, ..self.aside() }
    }

    /// For a search whose schedules must be converted before the observer can use them.
    pub fn kept_by(self, keeper: Keeper<'a, Schedule>) -> Self {
        Self { keeper: Some(keeper), ..self }
    }
}

impl Observer for Watch<'_> {
    fn progress(&self, progress: Progress) {
        if self.shows_progress {
            self.observer.progress(Progress { objective: progress.objective.filter(|_| self.is_answer), ..progress });
        }
    }

    fn best_so_far(&self, schedule: &dyn Fn() -> Option<Schedule>) {
        match self.keeper {
            Some(keeper) => keeper(schedule),
            None if self.is_answer => self.observer.best_so_far(schedule),
            None => {}
        }
    }

    fn bounded(&self, bound: f64, objective: Option<f64>) {
        if self.is_answer {
            self.observer.bounded(bound, objective);
        }
    }

    fn should_stop(&self) -> bool {
        self.stop().is_some()
    }

    fn stop(&self) -> Option<Ending> {
        let is_late = || self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        self.observer.stop().or_else(|| is_late().then_some(Ending::OutOfTime))
    }

    fn deadline(&self) -> Option<Instant> {
        self.deadline
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Interrupting;

    impl Observer for Interrupting {
        fn should_stop(&self) -> bool {
            true
        }
    }

    #[test]
    fn a_part_ends_no_later_than_the_whole_and_says_why() {
        let whole = Watch::over(&()).within(Some(1e6));
        assert!(Watch::over(&whole).hidden().share(0.5).deadline() < whole.deadline());
        assert_eq!(Watch::over(&whole).within(Some(1e9)).deadline(), whole.deadline());
        assert_eq!(Watch::over(&()).share(0.0).stop(), None);
        let spent = Watch::over(&whole).share(0.0);
        assert_eq!((Watch::over(&spent).aside().stop(), whole.stop()), (Some(Ending::OutOfTime), None));
        assert_eq!(Watch::over(&Interrupting).within(Some(0.0)).stop(), Some(Ending::Interrupted));
    }
}
