//! How far sun, load and vehicles may stray from their forecast.

use serde::{Deserialize, Serialize};

use super::{Scenario, choice};
use crate::caps;
use crate::error::{Error, Result};

choice! {
    /// What a PV plant delivers when the sun is not as forecast.
    PvRule {
        /// Its scheduled power times the sun's factor, as in the paper.
        Scaled = "scaled",
        /// Its scheduled power, or what the sun gives if that is less.
        Capped = "capped",
    }
}

choice! {
    /// How the sun's errors are distributed.
    SunModel {
        /// A normal factor on the forecast, cut off at zero.
        Normal = "normal",
        /// A beta distribution between no sun and the plants' rating, with the forecast as its mean.
        Beta = "beta",
    }
}

/// The days on which a schedule is replayed. The fields are the flags of `gridwolf robustness`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Uncertainty {
    /// Factors on the whole day's sun, each replayed with the loads as forecast.
    pub sun: Vec<f64>,
    /// What a PV plant delivers when the sun is not as forecast.
    pub pv_rule: PvRule,
    /// Days with random errors in sun and load; 0 for none.
    pub samples: usize,
    /// One seed gives one result.
    pub seed: u64,
    /// The standard deviation of the sun, as a share of its forecast.
    pub sun_error: f64,
    /// The standard deviation of each load, as a share of its forecast.
    pub load_error: f64,
    /// The correlation between the errors of any two loads.
    pub load_correlation: f64,
    /// The correlation of an error with itself an hour later.
    pub persistence: f64,
    /// How the sun's errors are distributed.
    pub sun_model: SunModel,
    /// The standard deviation of a vehicle's arrival and departure, in minutes.
    pub stay_error: f64,
}

impl Uncertainty {
    pub(crate) fn check(&self, scenario: &Scenario) -> Result<()> {
        let shares = [
            ("sun-error", self.sun_error, 1.0),
            ("load-error", self.load_error, 1.0),
            ("load-correlation", self.load_correlation, 1.0),
            ("persistence", self.persistence, 1.0),
            ("stay-error", self.stay_error, 1440.0),
        ];
        let mut numbers = self.sun.iter().map(|&factor| ("sun", factor, 10.0)).chain(shares);
        if let Some((flag, value, most)) = numbers.find(|(_, value, most)| !(0.0..=*most).contains(value)) {
            return Err(Error::input(format!("--{flag} is {value}; give a number from 0 to {most}")));
        }
        let most = caps::SAMPLES.min(caps::SAMPLE_STEPS / scenario.steps());
        caps::check("samples", self.samples, most).map_err(|error| error.at("--samples"))
    }
}
