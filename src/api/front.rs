//! The trade-off between two or three objectives.

use std::fmt;
use std::sync::Arc;

use super::watcher::Watching;
use super::{Report, Scenario, Solution, Watcher};
use crate::error::Error;
use crate::input::Loaded;
use crate::report::FrontReport;
use crate::search::Settings;
use crate::study::{FrontSettings, find_front};

/// Finds the schedules that no other beats in all objectives, as `gridwolf front` does. Once `watcher` says stop, or a
/// device fails, it returns the front so far.
///
/// ```
/// let mut settings = gridwolf::Settings::default();
/// (settings.iterations, settings.no_refine) = (Some(5), true);
/// let front = gridwolf::front(&gridwolf::Scenario::open("paper")?, &settings, &Default::default(), || false)?;
/// println!("{}", front.solution(front.compromise()).expect("the compromise is one of the points"));
/// # Ok::<(), gridwolf::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] for a wrong setting, or an objective that the scenario cannot give.
pub fn front(
    scenario: &Scenario,
    settings: &Settings,
    trade_off: &FrontSettings,
    watcher: impl Watcher,
) -> Result<Front, Error> {
    let observer = &Watching(watcher);
    let found =
        Arc::new(FrontReport::new(find_front(&scenario.task(settings, observer)?, trade_off, observer, &|_| ())?));
    let report = Report { document: found.clone(), warnings: FrontSettings::unused(settings) };
    Ok(Front { loaded: scenario.loaded()?.clone(), found, report })
}

/// A Pareto front. It has at least one point.
#[derive(Clone)]
pub struct Front {
    loaded: Arc<Loaded>,
    found: Arc<FrontReport>,
    report: Report,
}

impl Front {
    /// Its summary, its JSON and its files.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// For each point, its value in each objective. The points rise in the first.
    pub fn values(&self) -> Vec<&[f64]> {
        self.found.front.points.iter().map(|point| &point.values[..]).collect()
    }

    /// The point that is nearest to the best of every objective.
    pub fn compromise(&self) -> usize {
        self.found.front.compromise
    }

    /// The schedule of a point, counted from 0. `None` past the last.
    pub fn solution(&self, point: usize) -> Option<Solution> {
        self.found.front.points.get(point).map(|point| Solution::new(&self.loaded, point.solution.clone()))
    }
}

impl fmt::Debug for Front {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Front").field(&self.values()).finish()
    }
}
