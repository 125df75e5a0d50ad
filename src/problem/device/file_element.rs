//! An element of the network file that is scheduled. Its power moves from the file's injection to a device.

use crate::network::Complex;
use crate::problem::{Scenario, Series};

/// The element that a device stands for.
#[derive(Debug, Clone)]
pub struct FileElement {
    /// Its position among the network's injections.
    pub injection: usize,
    /// What the file has it deliver in each step.
    pub power_mw: Vec<f64>,
    /// The same for its reactive power, where the device controls that.
    pub power_mvar: Option<Vec<f64>>,
    /// The least that a generator delivers, as far as it has that much.
    pub least_mw: f64,
}

/// What the network file allows a generator, in powers that reach the network.
#[derive(Debug, Clone, Copy, Default)]
pub struct GeneratorLimits {
    pub least_mw: f64,
    /// The least and the most. Without them its reactive power stays as the file has it.
    pub range_mvar: Option<[f64; 2]>,
    pub rating_mva: Option<f64>,
}

impl FileElement {
    /// Takes what `injection` delivers out of `scenario`. Active power under `lowest_mw` stays there, and so does the
    /// reactive power unless `is_reactive`.
    pub fn take(scenario: &mut Scenario, injection: usize, lowest_mw: f64, is_reactive: bool) -> Self {
        let delivered: Vec<Complex> =
            (0..scenario.steps()).map(|step| -scenario.injection_mva(injection, step)).collect();
        let power_mw: Vec<f64> = delivered.iter().map(|power| power.re.max(lowest_mw) + 0.0).collect();
        let power_mvar = is_reactive.then(|| Vec::from_iter(delivered.iter().map(|power| power.im + 0.0)));
        let left = |factors: &Series, taken: &[f64]| {
            factors.iter().zip(taken).map(|(&factor, &taken)| if taken == 0.0 { factor } else { 0.0 }).collect()
        };
        let profile = &mut scenario.profiles[injection];
        profile.active = left(&profile.active, &power_mw);
        if let Some(taken) = &power_mvar {
            profile.reactive = left(&profile.reactive, taken);
        }
        Self { injection, power_mw, power_mvar, least_mw: 0.0 }
    }
}
