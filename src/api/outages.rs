//! A restoration plan for each outage.

use std::sync::Arc;

use super::watcher::Watching;
use super::{Report, Scenario, Watcher};
use crate::error::{Error, Result};
use crate::network::{BranchId, Labels};
use crate::report::{OutageEntry, OutagesReport};
use crate::restore::{as_built, faulted_branches, plans};
use crate::search::{Observer, Settings, Task, Watch};
use crate::threads::with_threads;

/// Finds a restoration plan for the outage of each of `branches`, or else of each closed line, as `gridwolf outages` does.
/// Of the settings, only `case`, `limits`, `objective`, `loss_weight`, `max_switch_operations`, `time_limit`, `backend`,
/// `adapter` and `threads` count. Once `watcher` says stop, or a device fails, it returns the plans so far.
///
/// ```
/// let (scenario, branches) = (gridwolf::Scenario::open("examples/town/day.toml")?, "3,7".parse().ok());
/// let outages = gridwolf::outages(&scenario, branches.as_ref(), &Default::default(), || false)?;
/// assert!(outages.entries.iter().all(|entry| entry.plan.unserved_kwh <= entry.plan.interrupted_kwh));
/// # Ok::<(), gridwolf::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] for a wrong setting or a branch that does not exist, and [`Error::Run`] if the backend cannot start.
pub fn outages(
    scenario: &Scenario,
    branches: Option<&Labels>,
    settings: &Settings,
    watcher: impl Watcher,
) -> Result<Outages, Error> {
    let report =
        OutageJob::new(Task::new(scenario.loaded()?.scenario.clone(), settings)?, branches)?.run(&Watching(watcher))?;
    Ok(Outages { entries: report.entries(), survives: report.survives(), report: Report::of(Arc::new(report)) })
}

/// What [`outages`] has found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outages {
    /// One for each outage.
    pub entries: Vec<OutageEntry>,
    /// Whether every outage has a plan that restores all load.
    pub survives: bool,
    /// Its summary, its JSON and its files.
    pub report: Report,
}

/// A request that has been checked.
pub(crate) struct OutageJob {
    task: Task,
    outages: Vec<Vec<BranchId>>,
    is_every_line: bool,
}

impl OutageJob {
    pub fn new(task: Task, branches: Option<&Labels>) -> Result<Self> {
        let network = task.model.network();
        let opened = Vec::from_iter(network.opened.iter().map(|&branch| network.branches[branch as usize].id));
        let closed =
            network.spec.branches.iter().filter(|own| own.closed && !opened.contains(&own.id)).map(|own| own.id);
        let ids = match branches {
            Some(labels) => faulted_branches(network, labels, "--branches")?,
            None => closed.filter(|id| matches!(id, BranchId::Branch(_))).collect(),
        };
        Ok(Self {
            outages: ids.into_iter().map(|id| vec![id]).collect(),
            is_every_line: branches.is_none(),
            task: as_built(task),
        })
    }

    pub fn run(self, observer: &dyn Observer) -> Result<OutagesReport> {
        let (Self { task, outages, is_every_line }, watch) = (self, Watch::over(observer));
        let found =
            with_threads(task.config.threads, || plans(&task, &outages, &watch.within(task.config.time_limit)))?;
        Ok(OutagesReport { scenario: task.model.scenario.clone(), outages, found, is_every_line })
    }
}
