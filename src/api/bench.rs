//! The speed of every backend and adapter.

use std::sync::Arc;

use super::watcher::Watching;
use super::{Report, Scenario, Watcher};
use crate::error::{Error, Result};
use crate::report::{BenchReport, Document};
use crate::search::{Observer, Task};
use crate::study::bench::{BenchSettings, batches, searches};
use crate::threads::with_threads;

/// Measures power flows a second on each of `scenarios`, as `gridwolf bench` does. Once `watcher` says stop, it reports
/// what it has measured.
///
/// # Errors
/// [`Error::Input`] for a wrong setting, and [`Error::Run`] if a GPU is asked for and none can be measured.
pub fn bench(scenarios: &[Scenario], settings: &BenchSettings, watcher: impl Watcher) -> Result<Report, Error> {
    let scenarios: Vec<_> = scenarios.iter().map(|own| Ok(own.loaded()?.scenario.clone())).collect::<Result<_>>()?;
    measure(&settings.tasks(&scenarios)?, settings, &Watching(watcher)).map(Report::of)
}

pub(crate) fn measure(tasks: &[Task], settings: &BenchSettings, observer: &dyn Observer) -> Result<Arc<dyn Document>> {
    with_threads(settings.threads, || {
        let workload = settings.workload.then(|| (tasks[0].clone(), settings.clone()));
        Ok(match settings.times_searches() {
            true => Arc::new(BenchReport { bench: searches::run(tasks, settings, observer)?, workload }) as _,
            false => Arc::new(BenchReport { bench: batches::run(tasks, settings, observer)?, workload }) as _,
        })
    })
}
