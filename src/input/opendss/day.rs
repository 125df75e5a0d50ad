//! What a circuit's loads and generators draw over time, by its load shapes.

use std::collections::HashMap;

use super::CircuitFile;
use super::power::{Moment, Power};
use crate::network::phases::Circuit;
use crate::network::{Injection, NetworkSpec};
use crate::problem::{Profile, Series};

impl CircuitFile {
    pub fn has_shapes(&self) -> bool {
        self.powers.iter().any(|power| power.shapes.followed(true).is_some())
    }

    /// The end of an `hour`. The first day follows the daily shapes, if there are any, unless it has a date.
    fn moment(&self, has_date: bool) -> impl Fn(f64) -> Moment {
        let has_day = self.powers.iter().any(|power| power.shapes.daily.is_some());
        move |hour| Moment { hour, is_yearly: has_date || hour > 24.0 || !has_day }
    }

    /// The circuit in the snapshot, or at the end of an `hour` of its shapes.
    pub fn at(&self, hour: Option<f64>) -> Circuit {
        let (mut circuit, moment) = (self.circuit.clone(), hour.map(self.moment(false)));
        for (load, power) in circuit.loads.iter_mut().zip(&self.powers) {
            load.power_va = 1e3 * power.drawn_kva(moment) / load.legs.len() as f64;
        }
        circuit
    }

    /// The shortest time between two values of a shape.
    pub fn finest_interval_h(&self) -> f64 {
        let shapes = self.powers.iter().flat_map(|power| [&power.shapes.daily, &power.shapes.yearly]).flatten();
        shapes.map(|shape| shape.interval_h).filter(|&hours| hours > 0.0).fold(1.0, f64::min)
    }

    /// That of an injection of the circuit's equivalent.
    pub fn power_of(&self, injection: &Injection) -> &Power {
        &self.powers[injection.number as usize - 1]
    }

    /// For each injection, its factors at the ends of these `hours`. Injections with the same factors share them.
    pub fn profiles(&self, spec: &NetworkSpec, hours: &[f64], has_dates: bool) -> Vec<Profile> {
        let (moments, mut known) = (Vec::from_iter(hours.iter().copied().map(self.moment(has_dates))), HashMap::new());
        let mut series = |factors: &mut dyn Iterator<Item = f64>| {
            // The last bits differ between two loads that follow one shape.
            let bits: Vec<u64> = factors.map(|factor| (factor.to_bits() + 0x800) & !0xfff).collect();
            known
                .entry(bits)
                .or_insert_with_key(|bits| Series::from_iter(bits.iter().copied().map(f64::from_bits)))
                .clone()
        };
        let profile = |injection: &Injection| {
            let (power, nominal) = (self.power_of(injection), 1e3 * injection.demand_mva);
            let drawn = Vec::from_iter(moments.iter().map(|&moment| power.drawn_kva(Some(moment))));
            let share = |own: f64, nominal: f64| if nominal == 0.0 { 1.0 } else { own / nominal };
            let active = series(&mut drawn.iter().map(|kva| share(kva.re, nominal.re)));
            Profile { active, reactive: series(&mut drawn.iter().map(|kva| share(kva.im, nominal.im))) }
        };
        spec.injections.iter().map(profile).collect()
    }
}
