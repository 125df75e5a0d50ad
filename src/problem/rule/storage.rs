//! A store of energy, in shares of its capacity: the state of charge (SOC).
//!
//! The SOC stays in `[soc_min, 1]` and ends no lower than it began. The paper has no such end rule; without one a
//! store earns its score from energy that nobody paid for.

use std::ops::Range;

use crate::problem::within;

#[derive(Debug, Clone, Copy)]
pub struct Storage {
    /// The SOC that one step at 1 MW adds when charging, and takes when discharging.
    pub charging: f64,
    pub discharging: f64,
    pub soc_min: f64,
    pub soc_start: f64,
    /// After so many steps it begins anew at `soc_start`.
    pub cycle: usize,
}

impl Storage {
    /// The SOC that one step at `power_mw` adds. Power is positive for discharge.
    pub fn gain(self, power_mw: f64) -> f64 {
        -power_mw * if power_mw > 0.0 { self.discharging } else { self.charging }
    }

    /// The SOC at the end of each step.
    pub fn soc(self, power_mw: &[f64]) -> Vec<f64> {
        let after = |soc: &mut f64, &power: &f64| {
            *soc += self.gain(power);
            Some(*soc)
        };
        power_mw.chunks(self.cycle).flat_map(|cycle| cycle.iter().scan(self.soc_start, after)).collect()
    }

    /// Changes `power_mw` so that it keeps the rules and each step's `bounds`. Powers that already do stay as they are.
    ///
    /// If the schedule would end short, all discharges shrink alike, which spreads the cure over the day. Then each step
    /// is held between a full store and the least SOC from which the remaining steps can still recharge it.
    #[inline]
    pub fn repair(self, power_mw: &mut [f64], bounds: impl Fn(usize) -> [f64; 2]) {
        for (index, cycle) in power_mw.chunks_mut(self.cycle).enumerate() {
            self.repair_cycle(cycle, |step| bounds(index * self.cycle + step));
        }
    }

    #[inline]
    fn repair_cycle(self, power_mw: &mut [f64], bounds: impl Fn(usize) -> [f64; 2]) {
        let Self { charging, discharging, soc_min, soc_start, .. } = self;
        let positive = |value: f64| if value > 0.0 { value } else { 0.0 };
        let (mut gained, mut spent, mut rechargeable) = (0.0, 0.0, 0.0);
        for (step, power) in power_mw.iter_mut().enumerate() {
            let [least, most] = bounds(step);
            *power = within(*power, least, most);
            gained += positive(-*power) * charging;
            spent += positive(*power) * discharging;
            rechargeable -= least * charging;
        }
        let shrink = if spent > gained { gained / spent } else { 1.0 };
        let (mw_per_rise, mw_per_fall) = (charging.recip(), discharging.recip());
        let mut soc = soc_start;
        for (step, power) in power_mw.iter_mut().enumerate() {
            let [least, most] = bounds(step);
            rechargeable += least * charging;
            let floor = within(soc_start - rechargeable, soc_min, soc_start);
            let wished_fall = positive(*power) * (shrink * discharging) - positive(-*power) * charging;
            // No other line depends on the step before, so the processor can work on several steps at once.
            let after = within(soc - wished_fall, floor, 1.0);
            let fall = std::mem::replace(&mut soc, after) - after;
            // Adding zero turns a negative zero into a plain one.
            *power = within(positive(fall) * mw_per_fall - positive(-fall) * mw_per_rise, least, most) + 0.0;
        }
    }

    /// The rules as constraints on some steps of one cycle, while the powers in the others stay as they are: for the end
    /// of each, the least and the most SOC that may have been gained since the start of the first.
    pub fn allowed_gains(self, power_mw: &[f64], steps: Range<usize>) -> Vec<[f64; 2]> {
        let first = steps.start - steps.start % self.cycle;
        let (soc, steps) = (self.soc(&power_mw[first..][..self.cycle]), steps.start - first..steps.end - first);
        let start = steps.start.checked_sub(1).map_or(self.soc_start, |before| soc[before]);
        let mut gains = vec![[self.soc_min - start, 1.0 - start]; steps.len()];
        let later = &soc[steps.end - 1..];
        let spare = later.iter().map(|soc| soc - self.soc_min).fold(later[later.len() - 1] - self.soc_start, f64::min);
        let room = later.iter().map(|soc| 1.0 - soc).fold(f64::INFINITY, f64::min);
        gains[steps.len() - 1] = [later[0] - spare - start, later[0] + room - start];
        gains
    }
}
