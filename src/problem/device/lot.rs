//! A parking lot of electric vehicles, as one battery.
//!
//! Power is positive for discharge. Charging and discharging each have efficiency √(round trip), and the state of
//! charge keeps the rules of a [`Storage`].

use super::{ControlKind, Device, FileElement, Kind};
use crate::error::Result;
use crate::network::BusId;
use crate::problem::{Breach, BreachKind, Case, Inverter, Quantity, Rule, Storage, check_series, require};

#[derive(Debug, Clone)]
pub struct Lot {
    pub name: String,
    pub bus: BusId,
    pub capacity_mwh: f64,
    /// The most that it charges, and the most that it discharges.
    pub power_mw: [f64; 2],
    pub round_trip_efficiency: f64,
    pub soc_min: f64,
    pub soc_start: f64,
    /// The share of `power_mw` that the vehicles present in each step offer.
    pub available: Vec<f64>,
    /// See [`Storage::cycle`].
    pub cycle: usize,
    pub step_hours: f64,
    pub degradation_per_mwh: f64,
    pub inverter: Option<Inverter>,
    pub file_element: Option<FileElement>,
}

impl Lot {
    pub fn battery(&self) -> Storage {
        let (efficiency, lossless) =
            (self.round_trip_efficiency.sqrt(), self.step_hours / self.capacity_mwh.max(1e-12));
        let (charging, discharging) = (lossless * efficiency, lossless / efficiency);
        Storage { charging, discharging, soc_min: self.soc_min, soc_start: self.soc_start, cycle: self.cycle }
    }
}

impl Device for Lot {
    fn kind(&self) -> &'static Kind {
        &Kind { key: "lot", noun: "lot" }
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn controls(&self) -> &[ControlKind] {
        const BOTH: [ControlKind; 2] = [
            ControlKind { key: "lot_mw", quantity: Quantity::Active },
            ControlKind { key: "lot_mvar", quantity: Quantity::Reactive },
        ];
        &BOTH[..1 + usize::from(self.inverter.is_some())]
    }

    fn rule(&self, control: usize) -> Rule<'_> {
        self.inverter.filter(|_| control == 1).map_or_else(|| Rule::Storage(self.battery()), Rule::Inverter)
    }

    fn is_scheduled(&self, case: Case) -> bool {
        case == Case::Full
    }

    fn file_element(&self) -> Option<&FileElement> {
        self.file_element.as_ref()
    }

    #[inline]
    fn bounds(&self, control: usize, step: usize) -> [f64; 2] {
        let most_mw = |power: f64| Inverter::most_mw(self.inverter, power * self.available[step]);
        let (charging, discharging) = (most_mw(self.power_mw[0]), most_mw(self.power_mw[1]));
        self.inverter
            .filter(|_| control == 1)
            .map_or([-charging, discharging], |inverter| inverter.bounds(charging.max(discharging)))
    }

    fn degradation_per_mwh(&self) -> f64 {
        self.degradation_per_mwh
    }

    fn breaches(&self, setpoints: &[Vec<f64>]) -> Vec<Breach> {
        let (power_mw, mut found) = (&setpoints[0], Vec::new());
        for (step, (&power, soc)) in power_mw.iter().zip(self.battery().soc(power_mw)).enumerate() {
            let mut check = |kind, value, range| found.extend(Breach::outside(kind, step, &self.name, value, range));
            check(BreachKind::LotPower, power, self.bounds(0, step));
            check(BreachKind::Soc, soc, [self.soc_min, 1.0]);
            if (step + 1).is_multiple_of(self.cycle) {
                check(BreachKind::EndSoc, soc, [self.soc_start, f64::INFINITY]);
            }
        }
        found.extend(self.inverter.into_iter().flat_map(|inverter| inverter.breaches(&self.name, setpoints)));
        found
    }

    fn check(&self, steps: usize) -> Result<()> {
        require(self.capacity_mwh > 0.0, "capacity_mwh", self.capacity_mwh, "a finite, positive capacity")?;
        for power_mw in self.power_mw {
            require(power_mw >= 0.0, "power_mw", power_mw, "a finite power that is not negative")?;
        }
        let wear = self.degradation_per_mwh;
        require(wear >= 0.0, "degradation_per_mwh", wear, "a finite cost that is not negative")?;
        self.inverter.map_or(Ok(()), Inverter::check)?;
        let efficiency = self.round_trip_efficiency;
        require(
            efficiency > 0.0 && efficiency <= 1.0,
            "round_trip_efficiency",
            efficiency,
            "a share above 0, at most 1",
        )?;
        require((0.0..=1.0).contains(&self.soc_min), "soc_min", self.soc_min, "a share from 0 to 1")?;
        require(
            (self.soc_min..=1.0).contains(&self.soc_start),
            "soc_start",
            self.soc_start,
            "a share from soc_min to 1",
        )?;
        check_series(&self.available, steps, 0.0..=1.0).map_err(|error| error.at("available"))
    }
}
