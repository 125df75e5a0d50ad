//! Finding a schedule or scoring one, and handing it on.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::watcher::Watching;
use super::{Folder, Scenario, Watcher};
use crate::error::Error;
use crate::files;
use crate::input::{Loaded, Origin, read_schedule};
use crate::problem::{Case, Listing};
use crate::report::export::ReplayData;
use crate::report::{self, Outcome, PowerFlow, Summary};
use crate::search::{Ending, Settings, Task};
use crate::solve as pipeline;

/// Finds a schedule, as `gridwolf solve` does. One that is not feasible is a result, not an error.
///
/// # Errors
/// [`Error::Input`] for a wrong setting, and [`Error::Run`] if a device fails.
pub fn solve(scenario: &Scenario, settings: &Settings) -> Result<Solution, Error> {
    let solution = solve_until(scenario, settings, || false)?;
    solution.failure().cloned().map_or(Ok(solution), Err)
}

/// Like [`solve`], but returns the best schedule so far once `watcher` says stop, or once a device fails: see
/// [`Solution::failure`].
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let mut settings = gridwolf::Settings::default();
/// settings.iterations = Some(1_000_000);
/// let deadline = Instant::now() + Duration::from_millis(100);
/// let solution = gridwolf::solve_until(&gridwolf::Scenario::open("paper")?, &settings, || Instant::now() > deadline)?;
/// assert!(solution.interrupted());
/// # Ok::<(), gridwolf::Error>(())
/// ```
pub fn solve_until(scenario: &Scenario, settings: &Settings, watcher: impl Watcher) -> Result<Solution, Error> {
    let observer = &Watching(watcher);
    let found = pipeline::solve(&scenario.task(settings, observer)?, observer)?;
    let loaded = scenario.loaded()?;
    Ok(Solution::new(loaded, pipeline::with_unused_controls(found, || loaded.unused_controls())))
}

/// Scores a schedule as it stands with the f64 reference, as `gridwolf evaluate` does. Of the settings, only
/// `objective`, `loss_weight`, `max_switch_operations` and `case` count; the case says whose sun can be lost. The
/// default [`Listing`] is the base.
///
/// # Errors
/// [`Error::Input`] if the schedule does not fit the scenario, or a topology is not radial.
pub fn evaluate(scenario: &Scenario, schedule: &Listing, settings: &Settings) -> Result<Solution, Error> {
    let case = settings.case.or((*schedule == Listing::default()).then_some(Case::Base));
    Solution::scored(scenario, &scenario.task(&Settings { case, outage: None, ..settings.clone() }, &())?, schedule)
}

impl Listing {
    /// Reads the schedule of a result file, or of a file that holds `{"schedule": …}`.
    ///
    /// # Errors
    /// [`Error::Input`] if the file cannot be read or is wrong.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        read_schedule(path.as_ref())
    }
}

/// A schedule for a scenario, and what is known of it. It displays as the command line's summary.
#[derive(Debug, Clone)]
pub struct Solution {
    loaded: Arc<Loaded>,
    found: pipeline::Solution,
    outcome: Outcome,
}

impl Solution {
    pub(super) fn new(loaded: &Arc<Loaded>, found: pipeline::Solution) -> Self {
        Self { loaded: loaded.clone(), outcome: Outcome::new(&found), found }
    }

    pub(super) fn scored(scenario: &Scenario, task: &Task, schedule: &Listing) -> Result<Self, Error> {
        let (task, schedule) = task.listed(schedule)?;
        Ok(Self::new(scenario.loaded()?, pipeline::Solution::new(&task, schedule, None)))
    }

    /// The schedule and its figures.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The power flow of one step, counted from 0, with every bus and every branch. `None` past the last step.
    pub fn flow(&self, step: usize) -> Option<PowerFlow> {
        let pipeline::Solution { task, schedule, .. } = &self.found;
        (step < task.model.steps()).then(|| PowerFlow::new(&task.model, schedule, step))
    }

    /// Whether [`solve_until`] was told to stop before the search was over.
    pub fn interrupted(&self) -> bool {
        self.ending() == Some(&Ending::Interrupted)
    }

    /// The failure that cut [`solve_until`] short, if one did.
    pub fn failure(&self) -> Option<&Error> {
        if let Some(Ending::Failed(error)) = self.ending() { Some(error) } else { None }
    }

    /// Writes the files of `--out`: the result, its tables, a report and a replay script.
    ///
    /// # Errors
    /// [`Error::Run`] if a file cannot be written.
    pub fn save(&self, folder: &mut Folder) -> Result<(), Error> {
        let command = if self.found.search.is_some() { "solve" } else { "evaluate" };
        folder.write(command, |out| report::save(out, &self.loaded, &self.found))
    }

    /// The report's headline and the feeder's diagram, as a fragment of HTML that needs nothing else.
    pub fn html(&self) -> String {
        report::html::schedule_page(&self.found, &self.outcome.switching_order).digest()
    }

    /// The JSON that [`Self::save`] writes to `replay_data.json`, if the network came from pandapower.
    pub fn pandapower_replay(&self) -> Option<String> {
        let Origin::Pandapower(file) = &self.loaded.origin else { return None };
        files::json(&ReplayData::new(file, &self.found, true)).ok()
    }

    fn ending(&self) -> Option<&Ending> {
        self.found.search.as_ref().map(|search| &search.ending)
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        Summary(&self.found).fmt(formatter)
    }
}
