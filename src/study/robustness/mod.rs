//! A fixed schedule under other sun and load.

mod tally;

use rayon::prelude::*;
use serde::Serialize;

use self::tally::Tally;
use super::Spread;
use crate::error::Result;
use crate::flow::{Backend, DayFigures, FlowModel, RandomDays, Replay, Sampler};
use crate::network::BusId;
use crate::problem::{Schedule, Uncertainty};
use crate::search::{Observer, Progress};

/// A figure that does not exist, for want of a power-flow solution, is NaN.
#[derive(Debug, Clone, Serialize)]
pub struct Robustness {
    pub settings: Uncertainty,
    /// The day as scheduled.
    pub forecast: DayFigures,
    /// One for each of the settings' sun factors.
    pub sun: Vec<ScaledSun>,
    /// `None` with no samples.
    pub monte_carlo: Option<MonteCarlo>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct ScaledSun {
    pub factor: f64,
    #[serde(flatten)]
    pub day: DayFigures,
    /// Against the forecast.
    pub loss_change_percent: f64,
    pub deviation_change_percent: f64,
}

/// Spreads are over the samples that have a solution; chances are shares of all samples.
#[derive(Debug, Clone, Serialize)]
pub struct MonteCarlo {
    /// What solved the days.
    pub backend: Backend,
    pub device: String,
    /// Fewer than were asked for after an interrupt.
    pub samples: usize,
    /// That any step violates a limit or has no solution.
    pub violation_chance: f64,
    /// Its 95 % interval, by Wilson's score.
    pub violation_chance_interval: [f64; 2],
    pub no_solution_chance: f64,
    pub loss_kwh: Spread,
    pub mean_voltage_deviation_pu: Spread,
    pub min_voltage_pu: Spread,
    pub max_voltage_pu: Spread,
    /// How many vehicles leave with less than their energy, where stays have errors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vehicles_short: Option<Spread>,
    pub steps: Vec<StepRisk>,
    /// Every bus, in file order.
    pub buses: Vec<BusRisk>,
    /// The branches that any sample overloads.
    pub branches: Vec<BranchRisk>,
    /// Each sample.
    #[serde(skip)]
    pub days: Vec<DayFigures>,
}

#[derive(Debug, Clone, Serialize)]
pub struct StepRisk {
    pub violation_chance: f64,
    pub loss_kw: Spread,
    pub min_voltage_pu: Spread,
}

#[derive(Debug, Clone, Serialize)]
pub struct BusRisk {
    pub bus: BusId,
    /// That it leaves its band in any step.
    pub violation_chance: f64,
    /// That it leaves its band, for each step.
    pub by_step: Vec<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct BranchRisk {
    /// As in `branch 7`.
    pub element: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub violation_chance: f64,
    pub by_step: Vec<f64>,
}

impl Robustness {
    /// The forecast and the scaled sun, by the f64 reference. It samples no day.
    pub fn under_sun(model: &FlowModel, schedule: &Schedule, settings: &Uncertainty) -> Self {
        let replay = Replay::new(model, schedule, settings.pv_rule);
        let forecast = replay.under_sun(1.0);
        let scaled = |&factor: &f64| {
            let day = replay.under_sun(factor);
            let change = |of: fn(DayFigures) -> f64| 100.0 * (of(day) / of(forecast) - 1.0);
            let deviation_change_percent = change(|day| day.mean_voltage_deviation_pu);
            ScaledSun { factor, day, loss_change_percent: change(|day| day.loss_kwh), deviation_change_percent }
        };
        let sun = settings.sun.par_iter().map(scaled).collect();
        Self { settings: settings.clone(), forecast, sun, monte_carlo: None }
    }
}

impl MonteCarlo {
    /// The settings must have passed their check, and ask for a sample. It works on the current threads, whose number does
    /// not change the result.
    pub fn new(
        model: &FlowModel,
        schedule: &Schedule,
        settings: &Uncertainty,
        (backend, adapter): (Backend, Option<&str>),
        observer: &dyn Observer,
    ) -> Result<Self> {
        let days = RandomDays::new(model, schedule, settings, 0);
        let (sampler, mut tally) = (Sampler::open(backend, adapter, &days, settings.samples)?, Tally::new(model));
        let mut groups = sampler.round(0)?;
        loop {
            let done = groups.last().map_or(0, |group| group.days.end);
            observer.progress(Progress {
                stage: "sampling",
                done: done as u64,
                total: settings.samples as u64,
                objective: None,
            });
            let goes_on = done < settings.samples && !observer.should_stop();
            let count = || groups.into_iter().for_each(|group| tally.add(group));
            match rayon::join(|| goes_on.then(|| sampler.round(done)), count).0 {
                Some(next) => groups = next?,
                None => return Ok(tally.finish(settings.stay_error > 0.0, sampler.backend())),
            }
        }
    }
}
