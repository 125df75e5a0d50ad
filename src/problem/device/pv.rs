//! A PV plant: between zero and what the sun gives, with reactive power if it has an inverter. A scheduled generator
//! of the network file is one too, and keeps the file's least power.

use super::{ControlKind, Device, FileElement, GeneratorLimits, Kind};
use crate::error::Result;
use crate::network::BusId;
use crate::problem::{Breach, BreachKind, Case, Inverter, Quantity, Rule, Scenario, check_series, require};

#[derive(Debug, Clone)]
pub struct PvPlant {
    pub name: String,
    pub bus: BusId,
    pub rating_mw: f64,
    /// What the sun gives in each step, as a share of the rating.
    pub profile: Vec<f64>,
    pub inverter: Option<Inverter>,
    pub file_element: Option<FileElement>,
}

impl PvPlant {
    /// Takes the place of a generator among the scenario's injections. Its limits are widened to admit whatever the file
    /// itself has it deliver.
    pub fn of_generator(scenario: &mut Scenario, injection: usize, name: String, limits: GeneratorLimits) -> Self {
        let own = &scenario.network.spec.injections[injection];
        let (bus, rating_mw) = (own.bus, own.demand_mva.re.abs());
        let element = FileElement::take(scenario, injection, 0.0, limits.range_mvar.is_some());
        let inverter = limits.range_mvar.zip(element.power_mvar.as_ref()).map(|(range_mvar, power_mvar)| {
            let apparent_mva = element.power_mw.iter().zip(power_mvar).map(|(mw, mvar)| mw.hypot(*mvar));
            Inverter {
                rating_mva: limits.rating_mva.map(|rating| apparent_mva.fold(rating, f64::max)),
                min_power_factor: None,
                range_mvar: power_mvar
                    .iter()
                    .fold(range_mvar, |[least, most], &mvar| [least.min(mvar), most.max(mvar)]),
            }
        });
        let profile = element.power_mw.iter().map(|&mw| if mw > 0.0 { mw / rating_mw } else { 0.0 }).collect();
        let file_element = Some(FileElement { least_mw: limits.least_mw, ..element });
        Self { name, bus, rating_mw, profile, inverter, file_element }
    }

    /// What the sun gives, as far as the inverter can pass it on.
    pub fn available_mw(&self, step: usize) -> f64 {
        Inverter::most_mw(self.inverter, self.rating_mw * self.profile[step])
    }
}

impl Device for PvPlant {
    fn kind(&self) -> &'static Kind {
        match self.file_element {
            None => &Kind { key: "pv", noun: "PV plant" },
            Some(_) => &Kind { key: "pv", noun: "generator" },
        }
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn controls(&self) -> &[ControlKind] {
        const BOTH: [ControlKind; 2] = [
            ControlKind { key: "pv_mw", quantity: Quantity::Active },
            ControlKind { key: "pv_mvar", quantity: Quantity::Reactive },
        ];
        &BOTH[..1 + usize::from(self.inverter.is_some())]
    }

    fn rule(&self, control: usize) -> Rule<'_> {
        self.inverter.filter(|_| control == 1).map_or(Rule::Sun, Rule::Inverter)
    }

    fn is_scheduled(&self, case: Case) -> bool {
        matches!(case, Case::Full | Case::Pv | Case::DsrPv)
    }

    fn file_element(&self) -> Option<&FileElement> {
        self.file_element.as_ref()
    }

    fn bounds(&self, control: usize, step: usize) -> [f64; 2] {
        let most_mw = self.available_mw(step);
        let least_mw = self.file_element.as_ref().map_or(0.0, |element| element.least_mw.min(most_mw));
        self.inverter.filter(|_| control == 1).map_or([least_mw, most_mw], |inverter| inverter.bounds(most_mw))
    }

    fn breaches(&self, setpoints: &[Vec<f64>]) -> Vec<Breach> {
        let breach =
            |(step, &power)| Breach::outside(BreachKind::PvPower, step, &self.name, power, self.bounds(0, step));
        let reactive = self.inverter.into_iter().flat_map(|inverter| inverter.breaches(&self.name, setpoints));
        setpoints[0].iter().enumerate().filter_map(breach).chain(reactive).collect()
    }

    fn check(&self, steps: usize) -> Result<()> {
        require(self.rating_mw >= 0.0, "rating_mw", self.rating_mw, "a finite rating that is not negative")?;
        self.inverter.map_or(Ok(()), Inverter::check)?;
        check_series(&self.profile, steps, 0.0..=f64::MAX).map_err(|error| error.at("profile"))
    }
}
