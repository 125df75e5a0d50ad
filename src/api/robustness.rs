//! A fixed schedule under other sun and load.

use std::sync::Arc;

use super::watcher::Watching;
use super::{Report, Scenario, Watcher};
use crate::error::{Error, Result};
use crate::flow::{Adapter, Backend, FlowModel};
use crate::network::InjectionKind;
use crate::problem::{self, Listing, Schedule, Uncertainty, Unplaced};
use crate::report::words::printable;
use crate::report::{RobustnessReport, place};
use crate::search::{Observer, Settings};
use crate::study::{MonteCarlo, Robustness};
use crate::threads::{check_threads, with_threads};

/// Replays a schedule with the sun scaled and on days with random errors, as `gridwolf robustness` does. Of the settings,
/// only `backend`, `adapter` and `threads` count. Once `watcher` says stop, it reports on the days so far.
///
/// # Errors
/// [`Error::Input`] for a wrong setting or schedule, and [`Error::Run`] if a device fails.
pub fn robustness(
    scenario: &Scenario,
    schedule: &Listing,
    uncertainty: &Uncertainty,
    settings: &Settings,
    watcher: impl Watcher,
) -> Result<Report, Error> {
    let scenario = &scenario.loaded()?.scenario;
    check_replay(scenario, uncertainty, settings)?;
    let scenario = &schedule.after_outage(scenario)?.map_or_else(|| scenario.clone(), Arc::new);
    let report = replay(scenario, schedule.schedule(scenario)?, uncertainty, settings, &Watching(watcher))?;
    Ok(Report::of(Arc::new(report)))
}

pub(crate) fn check_replay(scenario: &problem::Scenario, uncertainty: &Uncertainty, settings: &Settings) -> Result<()> {
    uncertainty.check(scenario)?;
    check_threads(settings.threads)?;
    settings.adapter.iter().try_for_each(|name| Adapter::find(Some(name)).map(drop))
}

/// If a GPU fails, `auto` starts again on the CPU.
pub(crate) fn replay(
    scenario: &Arc<problem::Scenario>,
    schedule: Schedule,
    uncertainty: &Uncertainty,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<RobustnessReport> {
    let (scenario, schedule) = match Unplaced::of(scenario) {
        Some(unplaced) => {
            let (places, rest) = unplaced.split(&schedule);
            (Arc::new(unplaced.scenario(&places)), rest)
        }
        None => (scenario.clone(), schedule),
    };
    let (notes, mut warnings) = remarks(&scenario, &schedule);
    let analysis = with_threads(settings.threads, || {
        let (model, backend) = (FlowModel::new(scenario.clone()), settings.backend.unwrap_or(Backend::Auto));
        let on =
            |backend| MonteCarlo::new(&model, &schedule, uncertainty, (backend, settings.adapter.as_deref()), observer);
        let monte_carlo = match (uncertainty.samples > 0).then(|| on(backend)).transpose() {
            Err(error) if backend == Backend::Auto => {
                warnings.push(format!("{error}; the CPU took over"));
                Some(on(Backend::Cpu)?)
            }
            sampled => sampled?,
        };
        Ok(Robustness { monte_carlo, ..Robustness::under_sun(&model, &schedule, uncertainty) })
    })?;
    Ok(RobustnessReport { scenario, analysis, notes, warnings })
}

/// The notes and the warnings about the schedule itself.
fn remarks(scenario: &problem::Scenario, schedule: &Schedule) -> (Vec<String>, Vec<String>) {
    let warning = schedule.breaches(scenario, None).first().map(|first| {
        format!(
            "the schedule breaks a rule of {} in step {}; it is replayed as it stands, and only the network's limits \
             count as violations",
            printable(&place(first, scenario.network.names())),
            first.step
        )
    });
    let has_generators = scenario.network.spec.injections.iter().any(|own| own.kind == InjectionKind::Generator);
    let mut plants = schedule.by_device(scenario).filter(|(device, _)| device.follows_sun());
    let is_sunless = !has_generators && plants.all(|(_, series)| series[0].iter().all(|&mw| mw == 0.0));
    let note = is_sunless.then(|| "the schedule has no PV plant that delivers, so the sun changes nothing".into());
    (Vec::from_iter(note), Vec::from_iter(warning))
}
