//! What a network file offers for scheduling under `[control]`.

use std::collections::HashSet;

use super::{Origin, pandapower};
use crate::error::Result;
use crate::network::phases::ByPhase;
use crate::network::{BusId, Complex, Injection, InjectionKind, NetworkSpec};
use crate::problem::{GeneratorLimits, Scenario};

/// One element of the file, with what scheduling needs of it, or else why it cannot be scheduled.
#[derive(Debug, Clone)]
pub struct Offer<T> {
    pub number: u64,
    pub name: Option<String>,
    pub spec: Result<T, String>,
}

#[derive(Debug, Default)]
pub struct Controllable {
    pub generators: Vec<Offer<GeneratorLimits>>,
    pub storage: Vec<Offer<StorageSpec>>,
    pub taps: Vec<Offer<TapSpec>>,
    pub bus_switches: Vec<Offer<BusSwitch>>,
}

impl Controllable {
    /// `spec` is what was read from `origin`. Only pandapower has more to offer than generators.
    pub fn of(origin: &Origin, spec: &NetworkSpec, heeds_limits: bool) -> Result<Self> {
        let mut all = match origin {
            Origin::Pandapower(file) => pandapower::controllable(&file.json, spec, heeds_limits)?,
            _ => Self::of_generators(origin, spec),
        };
        if let Some(ByPhase::Sequences(sequences)) = &spec.by_phase {
            let is_uneven =
                |own: &&mut Offer<_>| sequences.connections.contains_key(&(InjectionKind::Generator, own.number));
            let uneven = all.generators.iter_mut().filter(is_uneven);
            uneven.for_each(|own| own.spec = Err("it is a delta, or is given phase by phase".into()));
            all.taps.iter_mut().for_each(|own| own.spec = Err("the network is solved by phase".into()));
        }
        Ok(all)
    }

    fn of_generators(origin: &Origin, spec: &NetworkSpec) -> Self {
        let generators = spec.injections.iter().filter(|injection| injection.kind == InjectionKind::Generator);
        let name = |own: &Injection| {
            if let Origin::OpenDss(file) = origin { Some(file.power_of(own).name.clone()) } else { None }
        };
        let offer =
            |own: &Injection| Offer { name: name(own), number: own.number, spec: Ok(GeneratorLimits::default()) };
        Self { generators: generators.map(offer).collect(), ..Self::default() }
    }

    /// The keys of `[control]` that would give `scenario` more to schedule, each with the ids of what it would add.
    pub fn unused_by(self, scenario: &Scenario) -> Vec<(&'static str, Vec<u64>)> {
        fn numbers<T>(offers: Vec<Offer<T>>, is_unused: impl Fn(u64, &T) -> bool) -> Vec<u64> {
            let unused =
                offers.into_iter().filter(|offer| offer.spec.as_ref().is_ok_and(|spec| is_unused(offer.number, spec)));
            unused.map(|offer| offer.number).collect()
        }
        let followers = scenario.devices.iter().filter_map(|device| device.positions()).flat_map(|own| &own.followers);
        let names: HashSet<&str> =
            scenario.devices.iter().map(|device| device.name()).chain(followers.map(|(name, _)| &name[..])).collect();
        let lacks = |prefix: &str, number: u64| !names.contains(&format!("{prefix}{number}")[..]);
        let has_switches = scenario.network.has_bus_switches();
        let all = [
            ("taps", numbers(self.taps, |number, _| lacks("trafo", number))),
            ("generators", numbers(self.generators, |number, _| lacks("sgen", number))),
            ("storage", numbers(self.storage, |number, _| lacks("storage", number))),
            ("bus_switches", numbers(self.bus_switches, |_, switch| !switch.closed && !has_switches)),
        ];
        all.into_iter().filter(|(_, numbers)| !numbers.is_empty()).collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct StorageSpec {
    pub capacity_mwh: f64,
    /// Charging, and discharging.
    pub power_mw: [f64; 2],
    pub soc_min: f64,
    pub soc_start: Option<f64>,
    pub round_trip_efficiency: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct TapSpec {
    /// The tapped winding: 0 for the from end of the transformer's branch, and 1 for its to end.
    pub end: usize,
    /// The lowest position, and the one at which the file's power flow has it.
    pub first: i64,
    pub position: i64,
    /// From the lowest position up: the winding's voltage over that at the file's position.
    pub factors: Vec<f64>,
    /// Whether it has no `tap_changer_type`.
    pub is_typeless: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct BusSwitch {
    pub ends: [BusId; 2],
    pub closed: bool,
    pub impedance_pu: Complex,
    /// Infinity is no rating.
    pub rating_pu: f64,
}
