//! A PV plant or a lot whose bus and size are to be chosen.
//!
//! It has the controls of its largest size, and two more. Only the wolves see it so: everything after them works on a
//! scenario in which it has been placed (see [`crate::problem::Place`]).

use std::sync::Arc;

use super::{ControlKind, Device, Kind, Lot, PvPlant};
use crate::error::Result;
use crate::network::BusId;
use crate::problem::{Breach, Case, Quantity, Rule};

#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub bus: BusId,
    pub node: usize,
}

/// A device at its largest size.
#[derive(Debug, Clone)]
pub enum Sizable {
    Plant(PvPlant),
    Lot(Lot),
}

#[derive(Debug, Clone)]
pub struct Siting {
    /// At least one, each on a node of its own.
    pub candidates: Vec<Candidate>,
    pub largest: Sizable,
    /// The largest size, in MW for a plant and in MWh for a lot, and what that costs a year.
    pub most: f64,
    pub yearly_cost: f64,
}

impl Siting {
    /// Whether its size is a rating, which counts in the total of all plants.
    pub fn is_plant(&self) -> bool {
        matches!(self.largest, Sizable::Plant(_))
    }

    /// The device at `bus`, with `share` of its largest size. Its inverter stays as it is.
    pub fn built(&self, bus: BusId, share: f64) -> Arc<dyn Device> {
        match self.largest.clone() {
            Sizable::Plant(plant) => Arc::new(PvPlant { bus, rating_mw: share * plant.rating_mw, ..plant }),
            Sizable::Lot(lot) => Arc::new(Lot {
                bus,
                capacity_mwh: share * lot.capacity_mwh,
                power_mw: lot.power_mw.map(|mw| share * mw),
                ..lot
            }),
        }
    }

    /// The least share of its largest size at which it can deliver `power_mw`.
    pub fn needed_share(&self, power_mw: &[f64]) -> f64 {
        // Rounding must not ask for a size where the largest has no room either.
        let share = |used: f64, room: f64| if room > 1e-9 { used / room } else { 0.0 };
        let needs: Vec<f64> = match &self.largest {
            Sizable::Plant(plant) => {
                power_mw.iter().zip(&plant.profile).map(|(&mw, sun)| share(mw, plant.rating_mw * sun)).collect()
            }
            Sizable::Lot(lot) => {
                let of_power =
                    power_mw.iter().zip(&lot.available).map(|(mw, part)| share(mw.abs(), lot.power_mw[0] * part));
                let of_soc = |soc: f64| {
                    share(soc - lot.soc_start, 1.0 - lot.soc_start)
                        .max(share(lot.soc_start - soc, lot.soc_start - lot.soc_min))
                };
                of_power.chain(lot.battery().soc(power_mw).into_iter().map(of_soc)).collect()
            }
        };
        needs.into_iter().fold(0.0, f64::max).min(1.0)
    }
}

#[derive(Debug)]
pub struct Placeable {
    siting: Siting,
    largest: Arc<dyn Device>,
    controls: Vec<ControlKind>,
}

impl Placeable {
    pub fn new(siting: Siting) -> Self {
        let largest = siting.built(siting.candidates[0].bus, 1.0);
        let own = [Quantity::Location, Quantity::Size].map(|quantity| ControlKind { key: "placement", quantity });
        Self { controls: [largest.controls(), &own].concat(), largest, siting }
    }

    fn powers(&self) -> usize {
        self.controls.len() - 2
    }
}

impl Device for Placeable {
    fn kind(&self) -> &'static Kind {
        self.largest.kind()
    }

    fn name(&self) -> &str {
        self.largest.name()
    }

    /// Its first candidate.
    fn bus(&self) -> BusId {
        self.largest.bus()
    }

    fn controls(&self) -> &[ControlKind] {
        &self.controls
    }

    fn rule(&self, control: usize) -> Rule<'_> {
        match control.checked_sub(self.powers()) {
            None => self.largest.rule(control),
            Some(0) => Rule::Location(&self.siting),
            Some(_) => Rule::Size,
        }
    }

    fn is_scheduled(&self, case: Case) -> bool {
        self.largest.is_scheduled(case)
    }

    /// Location and size each have one gene, in the first step.
    fn bounds(&self, control: usize, step: usize) -> [f64; 2] {
        if control < self.powers() { self.largest.bounds(control, step) } else { [0.0, f64::from(step == 0)] }
    }

    fn degradation_per_mwh(&self) -> f64 {
        self.largest.degradation_per_mwh()
    }

    fn decode(&self, setpoints: &mut [Vec<f64>]) {
        self.largest.repair(&mut setpoints[..self.powers()]);
    }

    fn repair(&self, setpoints: &mut [Vec<f64>]) {
        self.siting.built(self.bus(), setpoints[self.powers() + 1][0]).repair(&mut setpoints[..self.powers()]);
    }

    fn breaches(&self, setpoints: &[Vec<f64>]) -> Vec<Breach> {
        self.siting.built(self.bus(), setpoints[self.powers() + 1][0]).breaches(&setpoints[..self.powers()])
    }

    fn check(&self, steps: usize) -> Result<()> {
        self.largest.check(steps)
    }
}
