//! How much more generation or load each bus can take.

use std::sync::Arc;

use super::watcher::Watching;
use super::{Report, Scenario, Watcher};
use crate::error::{Error, Result};
use crate::problem;
use crate::report::{BusCapacity, HostingReport};
use crate::search::{Config, Observer, Settings, Watch};
use crate::study::hosting::{HostingSettings, find_hosting};
use crate::threads::with_threads;

/// Finds each bus's hosting capacity, as `gridwolf hosting` does. Of the settings, only `max_switch_operations`,
/// `time_limit`, `backend`, `adapter` and `threads` count. Once `watcher` says stop, or a device fails, it returns the
/// buses so far.
///
/// ```
/// let mut request = gridwolf::HostingSettings::default();
/// (request.kind, request.buses) = (gridwolf::HostingKind::Load, "2,3".parse().ok());
/// let hosting = gridwolf::hosting(&gridwolf::Scenario::open("examples/town/day.toml")?, &request, &Default::default(), || false)?;
/// assert!(hosting.buses[0].capacity_mw >= hosting.buses[1].capacity_mw);
/// # Ok::<(), gridwolf::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] for a wrong setting or a bus that does not exist, and [`Error::Run`] if the backend cannot start.
pub fn hosting(
    scenario: &Scenario,
    request: &HostingSettings,
    settings: &Settings,
    watcher: impl Watcher,
) -> Result<Hosting, Error> {
    let scenario = &scenario.loaded()?.scenario;
    let report = capacities(scenario, request, &Config::new(settings, &scenario.defaults)?, &Watching(watcher))?;
    Ok(Hosting { buses: report.capacities(), report: Report::of(Arc::new(report)) })
}

/// What [`hosting`] has found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Hosting {
    /// One for each bus that was asked for.
    pub buses: Vec<BusCapacity>,
    /// Its summary, its JSON and its files.
    pub report: Report,
}

pub(crate) fn capacities(
    scenario: &problem::Scenario,
    request: &HostingSettings,
    config: &Config,
    observer: &dyn Observer,
) -> Result<HostingReport> {
    let watch = Watch::over(observer).within(config.time_limit);
    with_threads(config.threads, || find_hosting(scenario, request, config, &watch)).map(HostingReport)
}
