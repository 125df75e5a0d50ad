//! `[control]`: the elements of the network file that become devices.

use std::sync::Arc;

use super::device_keys::{ControlKeys, Selection};
use super::devices::{ROUND_TRIP_EFFICIENCY, SOC_START};
use super::equipment;
use crate::error::{Error, Result, some_of};
use crate::input::controllable::{Controllable, Offer, StorageSpec};
use crate::input::{Document, Label, Origin};
use crate::network::{InjectionKind, NetworkSpec, quoted, with_name};
use crate::problem::{Device, FileElement, GeneratorLimits, Lot, PvPlant, Scenario, TapChanger};

/// Each generator and storage is its number and its position among the network's injections.
#[derive(Default)]
pub struct Chosen {
    generators: Vec<(u64, usize, GeneratorLimits)>,
    storage: Vec<(u64, usize, StorageSpec)>,
    taps: Vec<TapChanger>,
}

impl Chosen {
    /// Finds what `keys` select, and gives `spec` the branches that taps and bus switches need.
    pub fn new(
        keys: &ControlKeys,
        origin: &Origin,
        spec: &mut NetworkSpec,
        document: Document,
        [notes, warnings]: [&mut Vec<String>; 2],
    ) -> Result<Self> {
        let ControlKeys { generators, storage, taps, bus_switches, .. } = keys;
        if ![generators, storage, taps, bus_switches].iter().any(|selection| selection.is_wanted()) {
            return Ok(Self::default());
        }
        let mut offered = Controllable::of(origin, spec, keys.element_limits != Some(false))?;
        offered.taps.retain(|tap| !(keys.skips_typeless_taps && tap.spec.as_ref().is_ok_and(|tap| tap.is_typeless)));
        let mut chooser = Chooser { document, warnings, is_pandapower: matches!(origin, Origin::Pandapower(_)) };
        equipment::rule_out_meshed(spec, &mut offered.bus_switches);
        let switches = chooser.choose("bus_switches", "bus switch", bus_switches, offered.bus_switches)?;
        switches.into_iter().for_each(|(number, name, switch)| equipment::add_bus_switch(spec, number, name, switch));
        let all_taps = offered.taps.clone();
        let wanted: Vec<u64> =
            chooser.choose("taps", "transformer", taps, offered.taps)?.into_iter().map(|tap| tap.0).collect();
        let taps = equipment::add_tap_changers(spec, &wanted, &all_taps, keys.max_tap_operations, notes)
            .map_err(|error| error.at(document.place("control.taps")))?;
        let generators = chooser.choose("generators", "static generator", generators, offered.generators)?;
        let storage = chooser.choose("storage", "storage", storage, offered.storage)?;
        let position = |kind, number| spec.injections.iter().position(|own| (own.kind, own.number) == (kind, number));
        Ok(Self {
            generators: generators
                .into_iter()
                .filter_map(|(number, _, own)| Some((number, position(InjectionKind::Generator, number)?, own)))
                .collect(),
            storage: storage
                .into_iter()
                .filter_map(|(number, _, own)| Some((number, position(InjectionKind::Storage, number)?, own)))
                .collect(),
            taps,
        })
    }

    /// Makes devices of the chosen elements.
    pub fn add_to(self, mut scenario: Scenario, notes: &mut Vec<String>) -> Result<Scenario> {
        let (steps, cycle, mut added) = (scenario.steps(), scenario.clock.cycle(), Vec::<Arc<dyn Device>>::new());
        for (number, injection, limits) in self.generators {
            let name = format!("sgen{number}");
            let phases = scenario.network.wiring.as_ref().and_then(|wiring| {
                wiring.circuit.loads[wiring.shares_of(injection).first()?.load].phases(&wiring.circuit)
            });
            scenario.device_phases.extend(phases.map(|phases| (name.clone(), phases)));
            added.push(Arc::new(PvPlant::of_generator(&mut scenario, injection, name, limits)));
        }
        for (number, injection, own) in self.storage {
            let bus = scenario.network.spec.injections[injection].bus;
            let element = FileElement::take(&mut scenario, injection, f64::NEG_INFINITY, false);
            added.push(Arc::new(Lot {
                name: format!("storage{number}"),
                bus,
                step_hours: scenario.clock.step_hours(),
                capacity_mwh: own.capacity_mwh,
                power_mw: own.power_mw,
                round_trip_efficiency: own.round_trip_efficiency.unwrap_or(ROUND_TRIP_EFFICIENCY),
                soc_min: own.soc_min,
                soc_start: own.soc_start.unwrap_or(SOC_START).max(own.soc_min),
                available: vec![1.0; steps],
                cycle,
                degradation_per_mwh: 0.0,
                inverter: None,
                file_element: Some(element),
            }));
        }
        added.extend(self.taps.into_iter().map(|tap| Arc::new(tap) as _));
        if added.is_empty() {
            return Ok(scenario);
        }
        notes.push(format!(
            "of the network file, these are scheduled: {}",
            some_of(added.iter().map(|device| device.name()))
        ));
        scenario.devices.extend(added);
        // Each kind stays together, in the order in which the kinds first appear in results.
        scenario.devices.sort_by_key(|device| {
            ["pv", "lot", "fleet", "capacitor", "tap"].iter().position(|key| *key == device.kind().key)
        });
        scenario.checked()
    }
}

struct Chooser<'a> {
    document: Document<'a>,
    warnings: &'a mut Vec<String>,
    is_pandapower: bool,
}

impl Chooser<'_> {
    /// One that cannot be scheduled is an error where it is listed, and a warning under `true`.
    fn choose<T: Clone>(
        &mut self,
        key: &str,
        noun: &str,
        selection: &Selection,
        offers: Vec<Offer<T>>,
    ) -> Result<Vec<(u64, Option<String>, T)>> {
        let place = self.document.place(&format!("control.{key}"));
        let refusal = |message: String| Error::input(message).at(&place);
        if selection.is_wanted() && key != "generators" && !self.is_pandapower {
            return Err(refusal("only a pandapower network describes these; remove the key".into()));
        }
        let shown = |offer: &Offer<T>| with_name(offer.number, offer.name.as_deref());
        let find = |label: &Label| {
            let fits = |offer: &&Offer<T>| match label {
                Label::Id(id) => offer.number == *id,
                Label::Name(name) => offer.name.as_ref() == Some(name),
            };
            let asked = match label {
                Label::Name(name) => format!("named {}", quoted(name)),
                Label::Id(id) => id.to_string(),
            };
            // An id is that of a two-winding transformer before that of a three-winding one.
            let most = if matches!(label, Label::Id(_)) { 1 } else { usize::MAX };
            match offers.iter().filter(fits).take(most).collect::<Vec<_>>()[..] {
                [] if offers.is_empty() => {
                    Err(refusal(format!("the network has no {noun} in service; remove the key")))
                }
                [] => Err(refusal(format!(
                    "no {noun} {asked} is in service; the network has {}",
                    some_of(offers.iter().map(shown))
                ))),
                [one @ Offer { spec: Err(why), .. }] => {
                    Err(refusal(format!("{noun} {} cannot be scheduled: {why}", shown(one))))
                }
                [one] => Ok(one.number),
                ref several => Err(refusal(format!(
                    "{} are all {asked}; use the id of one",
                    some_of(several.iter().map(|one| one.number))
                ))),
            }
        };
        let numbers: Vec<u64> = match selection {
            Selection::Listed(labels) => labels.iter().map(find).collect::<Result<_>>()?,
            Selection::All(false) => Vec::new(),
            Selection::All(true) => {
                let mut left_out = indexmap::IndexMap::<&String, Vec<String>>::new();
                offers
                    .iter()
                    .filter_map(|one| Some((one.spec.as_ref().err()?, shown(one))))
                    .for_each(|(why, one)| left_out.entry(why).or_default().push(one));
                self.warnings.extend(
                    left_out
                        .iter()
                        .map(|(why, all)| format!("{place}: not scheduled, since {why}: {noun} {}", some_of(all))),
                );
                self.warnings
                    .extend(offers.is_empty().then(|| format!("{place}: the network has no {noun} in service")));
                offers.iter().map(|offer| offer.number).collect()
            }
        };
        let chosen = offers.into_iter().filter(|offer| numbers.contains(&offer.number));
        Ok(chosen.filter_map(|offer| Some((offer.number, offer.name, offer.spec.ok()?))).collect())
    }
}
