//! Following a long job, and stopping it.

use crate::search::{Observer, Progress};

/// Hears how far a job has come, and can stop it. Its methods are called often, and from any thread.
///
/// A closure that says whether to stop is a watcher, so `|| false` lets a job run to its end.
///
/// ```
/// struct Log;
///
/// impl gridwolf::Watcher for Log {
///     fn progress(&self, progress: gridwolf::Progress) {
///         eprintln!("{}: {} of {}", progress.stage, progress.done, progress.total);
///     }
/// }
///
/// let mut settings = gridwolf::Settings::default();
/// (settings.iterations, settings.no_refine) = (Some(3), true);
/// gridwolf::solve_until(&gridwolf::Scenario::open("paper")?, &settings, Log)?;
/// # Ok::<(), gridwolf::Error>(())
/// ```
pub trait Watcher: Sync {
    /// Takes the latest news of the job.
    fn progress(&self, _progress: Progress) {}

    /// Once this is true, the job ends with what it has.
    fn should_stop(&self) -> bool {
        false
    }
}

impl<F: Fn() -> bool + Sync> Watcher for F {
    fn should_stop(&self) -> bool {
        self()
    }
}

pub(super) struct Watching<W>(pub W);

impl<W: Watcher> Observer for Watching<W> {
    fn progress(&self, progress: Progress) {
        self.0.progress(progress);
    }

    fn bounded(&self, _bound: f64, objective: Option<f64>) {
        self.0.progress(Progress { stage: "proving", done: 0, total: 0, objective });
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}
