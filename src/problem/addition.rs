//! The plant or the load whose hosting capacity is asked for.

use std::sync::Arc;

use super::{Candidate, Inverter, Placeable, PvPlant, Scenario, Series, Siting, Sizable, choice};

choice! {
    /// What is to be connected.
    HostingKind {
        /// A plant, which delivers power.
        Generation = "generation",
        /// A load, which draws power.
        Load = "load",
    }
}

#[derive(Debug, Clone)]
pub struct Addition {
    /// By step: the share of its size that it delivers or draws. Without it, all of it.
    pub profile: Option<Series>,
    /// Under 1 it draws reactive power, whatever its kind. A negative one delivers that.
    pub power_factor: f64,
}

impl Default for Addition {
    fn default() -> Self {
        Self { profile: None, power_factor: 1.0 }
    }
}

impl Addition {
    /// The MW and the Mvar that it delivers in each of so many `steps`, for each MW of its size.
    pub fn delivered(&self, kind: HostingKind, steps: usize) -> Vec<[f64; 2]> {
        let sign = if kind == HostingKind::Generation { 1.0 } else { -1.0 };
        let mvar_per_mw = -self.power_factor.acos().tan();
        let share = |step: usize| self.profile.as_ref().map_or(1.0, |profile| profile[step]);
        (0..steps)
            .map(|step| {
                [sign * share(step), if self.power_factor.abs() < 1.0 { mvar_per_mw * share(step) } else { 0.0 }]
            })
            .collect()
    }
}

impl Scenario {
    /// The same with a last device that can stand at any of the `candidates`. Its four controls are its active power, its
    /// reactive power, its node and one that no flow depends on.
    pub fn with_addition(mut self, candidates: Vec<Candidate>) -> Self {
        // Only the self-check of a GPU keeps to its rating.
        const RATING_MW: f64 = 0.01;
        let plant = PvPlant {
            name: String::new(),
            bus: candidates[0].bus,
            rating_mw: RATING_MW,
            profile: vec![1.0; self.steps()],
            inverter: Some(Inverter { rating_mva: None, min_power_factor: None, range_mvar: [-RATING_MW, RATING_MW] }),
            file_element: None,
        };
        let siting = Siting { candidates, largest: Sizable::Plant(plant), most: RATING_MW, yearly_cost: 0.0 };
        self.devices.push(Arc::new(Placeable::new(siting)));
        self
    }
}
