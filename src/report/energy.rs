//! What a device did over the whole schedule.

use crate::problem::{Clock, Device};

#[derive(Debug, Clone, Copy)]
pub struct Energy {
    pub delivered_mwh: f64,
    pub drawn_mwh: f64,
    /// What it would have delivered at its upper bound throughout.
    pub available_mwh: f64,
    /// At the start and at the end, if it stores energy.
    pub soc: Option<[f64; 2]>,
}

impl Energy {
    pub fn new(device: &dyn Device, power_mw: &[f64], clock: &Clock) -> Self {
        let sum = |of: &dyn Fn(usize) -> f64| {
            (0..power_mw.len()).fold(0.0, |sum, step| sum + clock.hours(step) * of(step).max(0.0))
        };
        Self {
            delivered_mwh: sum(&|step| power_mw[step]),
            drawn_mwh: sum(&|step| -power_mw[step]),
            available_mwh: sum(&|step| device.bounds(0, step)[1]),
            soc: device.storage().map(|store| [store.soc_start, store.soc(power_mw)[power_mw.len() - 1]]),
        }
    }
}
