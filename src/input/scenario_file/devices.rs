//! From a scenario's keys to its devices.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Buses;
use super::device_keys::LotKeys;
use super::keys::ScenarioFile;
use super::series::AllSeries;
use crate::error::{Error, Result, some_of};
use crate::input::Document;
use crate::network::phases::PhaseSet;
use crate::network::{BusId, Network, quoted};
use crate::problem::{
    Candidate, Capacitor, Clock, Depot, Device, Fleet, Inverter, Lot, Placeable, PvPlant, Siting, Sizable, require,
};

pub const ROUND_TRIP_EFFICIENCY: f64 = 0.95;
pub const SOC_MIN: f64 = 0.2;
pub const SOC_START: f64 = 0.5;

/// Where a plant or a lot is, or may be placed.
pub enum Location {
    At(BusId),
    Among(Vec<BusId>),
    Anywhere,
}

impl Location {
    /// The buses that the scenario names for it.
    fn listed(&self) -> &[BusId] {
        match self {
            Self::At(bus) => std::slice::from_ref(bus),
            Self::Among(buses) => buses,
            Self::Anywhere => &[],
        }
    }

    pub fn fixed(&self) -> Option<BusId> {
        if let Self::At(bus) = self { Some(*bus) } else { None }
    }
}

/// The device itself, or one that is to be placed. `sizes` are the keys of its size, its largest size and its cost.
fn sized(
    largest: Sizable,
    (location, phases): (&Location, Option<PhaseSet>),
    sizes: [(&str, Option<f64>); 3],
    network: &Network,
) -> Result<Arc<dyn Device>> {
    let [(size_key, size), (most_key, most), (cost_key, cost)] = sizes;
    let (most, buses): (f64, Vec<BusId>) = match (size, most, location, largest.clone()) {
        (Some(_), None, Location::At(_), Sizable::Plant(plant)) if cost.is_none() => return Ok(Arc::new(plant)),
        (Some(_), None, Location::At(_), Sizable::Lot(lot)) if cost.is_none() => return Ok(Arc::new(lot)),
        (None, Some(most), Location::At(bus), _) => (most, vec![*bus]),
        (None, Some(most), Location::Among(buses), _) => (most, buses.clone()),
        (None, Some(most), Location::Anywhere, _) => {
            let sources: Vec<_> = network.source_buses().into_iter().map(|bus| network.node_of(bus)).collect();
            (
                most,
                network
                    .spec
                    .buses
                    .iter()
                    .map(|bus| bus.id)
                    .filter(|&bus| !sources.contains(&network.node_of(bus)) && has_phases(network, bus, phases))
                    .collect(),
            )
        }
        _ => {
            return Err(Error::input(format!(
                "give either `{size_key}`, or `{most_key}`, which candidates and {cost_key} need"
            )));
        }
    };
    let (cost, mut seen) = (cost.unwrap_or(0.0), HashSet::new());
    require(most > 0.0, most_key, most, "a finite, positive size")?;
    require(cost >= 0.0, cost_key, cost, "a finite cost that is not negative")?;
    let candidates = buses.into_iter().filter_map(|bus| Some(Candidate { bus, node: network.node_of(bus)? }));
    match candidates.filter(|candidate| seen.insert(candidate.node)).collect::<Vec<_>>() {
        candidates if candidates.is_empty() => Err(Error::input("it has no candidates; list at least one bus")),
        candidates => Ok(Arc::new(Placeable::new(Siting { candidates, largest, most, yearly_cost: cost * most }))),
    }
}

fn has_phases(network: &Network, bus: BusId, phases: Option<PhaseSet>) -> bool {
    let Some((wiring, phases)) = network.wiring.as_ref().zip(phases) else { return true };
    let own = network.node_of(bus).and_then(|node| wiring.buses[node]);
    own.is_some_and(|bus| wiring.survey.has_phases(bus, phases))
}

/// The phases that `letters` name, if there are any. Each of `buses` must have them.
fn phases_at(letters: &Option<String>, buses: &[BusId], network: &Network) -> Result<Option<PhaseSet>> {
    let Some(letters) = letters else { return Ok(None) };
    let Some(wiring) = &network.wiring else {
        return Err(Error::input("this network is solved as a balanced one; remove `phases`"));
    };
    let unknown = || Error::input(format!("phases is {}; give letters from a, b and c, as in \"bc\"", quoted(letters)));
    let phases = Some(PhaseSet::of_letters(letters).ok_or_else(unknown)?);
    buses.iter().find(|&&bus| !has_phases(network, bus, phases)).map_or(Ok(phases), |&bus| {
        let meters = network.node_of(bus).into_iter().flat_map(|node| wiring.voltmeters_at(node));
        let own = some_of(meters.map(|at| wiring.voltmeters[at].phase));
        Err(Error::input(format!(
            "phases is {}, but bus {} has {own}; choose from those",
            quoted(letters),
            network.names().bus(bus)
        )))
    })
}

/// The devices of a scenario, and by name the phases of those that are given any.
type Devices = (Vec<Arc<dyn Device>>, HashMap<String, PhaseSet>);

/// Plants, lots, fleets and capacitors, each checked. It takes their series out of `day`.
pub fn all(
    keys: &ScenarioFile,
    buses: &Buses,
    network: &Network,
    day: &mut AllSeries,
    document: Document,
) -> Result<Devices> {
    let mut device_phases = HashMap::new();
    let mut phases_of = |name: &str, letters: &Option<String>, buses: &[BusId]| {
        let phases = phases_at(letters, buses, network)?;
        device_phases.extend(phases.map(|phases| (name.to_owned(), phases)));
        Ok(phases)
    };
    let mut devices: Vec<Arc<dyn Device>> = Vec::new();
    let mut add = |kind: &str, index: usize, name: &str, device: Result<Arc<dyn Device>>| {
        let checked = device.and_then(|device| device.check(day.clock.steps).map(|()| devices.push(device)));
        checked.map_err(|error| error.at(format!("{} ({name:?})", document.place(&format!("{kind}[{index}]")))))
    };
    let fixed = |locations: &[Location]| locations.iter().map(Location::fixed).collect::<Vec<_>>();
    // A device that is to be placed has no bus yet.
    let some_bus = |bus: Option<BusId>| bus.unwrap_or(network.spec.buses[0].id);
    for (index, name, bus) in named("pv", keys.pv.iter().map(|plant| &plant.name), &fixed(&buses.pv)) {
        let (own, profile) = (&keys.pv[index], std::mem::take(&mut day.sun[index]));
        let inverter = Inverter::new(own.inverter_mva, own.min_power_factor);
        let plant = PvPlant {
            name: name.clone(),
            bus: some_bus(bus),
            rating_mw: own.largest_mw(),
            profile,
            inverter,
            file_element: None,
        };
        let sizes = [
            ("rating_mw", own.rating_mw),
            ("max_rating_mw", own.max_rating_mw),
            ("cost_per_mw_year", own.cost_per_mw_year),
        ];
        let phases = phases_of(&name, &own.phases, buses.pv[index].listed());
        add(
            "pv",
            index,
            &name,
            phases.and_then(|phases| sized(Sizable::Plant(plant), (&buses.pv[index], phases), sizes, network)),
        )?;
    }
    for (index, name, bus) in named("lot", keys.lot.iter().map(|lot| &lot.name), &fixed(&buses.lot)) {
        let own = &keys.lot[index];
        let lot = lot(own, name.clone(), some_bus(bus), std::mem::take(&mut day.available[index]), &day.clock);
        let sizes = [
            ("capacity_mwh", own.capacity_mwh),
            ("max_capacity_mwh", own.max_capacity_mwh),
            ("cost_per_mwh_year", own.cost_per_mwh_year),
        ];
        let device = match (own.power_mw, own.hours) {
            (Some(_), None) if own.max_capacity_mwh.is_none() => Ok(()),
            (None, Some(hours)) => require(hours > 0.0, "hours", hours, "a finite, positive time"),
            _ => Err(Error::input("give either `power_mw`, or `hours`, which a lot with max_capacity_mwh needs")),
        };
        let phases = device.and_then(|()| phases_of(&name, &own.phases, buses.lot[index].listed()));
        add(
            "lot",
            index,
            &name,
            phases.and_then(|phases| sized(Sizable::Lot(lot), (&buses.lot[index], phases), sizes, network)),
        )?;
    }
    let all_fixed = |buses: &[BusId]| buses.iter().copied().map(Some).collect::<Vec<_>>();
    for (index, name, bus) in named("fleet", keys.fleet.iter().map(|fleet| &fleet.name), &all_fixed(&buses.fleet)) {
        let bus = some_bus(bus);
        let own = &keys.fleet[index];
        let depot = Depot {
            name: name.clone(),
            bus,
            power_mw: own.power_mw,
            degradation_per_mwh: own.degradation_per_mwh.unwrap_or(0.0),
        };
        add(
            "fleet",
            index,
            &name,
            phases_of(&name, &own.phases, &[bus])
                .and_then(|_| Fleet::new(depot, &day.sessions[index], &day.clock))
                .map(|fleet| Arc::new(fleet) as _),
        )?;
    }
    for (index, name, bus) in
        named("capacitor", keys.capacitor.iter().map(|bank| &bank.name), &all_fixed(&buses.capacitor))
    {
        let bus = some_bus(bus);
        let own = &keys.capacitor[index];
        let bank = Capacitor::new(name.clone(), bus, own.step_mvar, own.steps.unwrap_or(1), own.max_operations);
        add(
            "capacitor",
            index,
            &name,
            phases_of(&name, &own.phases, &[bus]).and(bank).map(|bank| Arc::new(bank) as _),
        )?;
    }
    Ok((devices, device_phases))
}

/// Each device's index, name and bus. One with no name is `pv18`, and the next at that bus `pv18-2`; with no
/// bus it is `pv-1`.
fn named<'a>(
    kind: &str,
    own: impl Iterator<Item = &'a Option<String>>,
    buses: &[Option<BusId>],
) -> Vec<(usize, String, Option<BusId>)> {
    let mut counts = HashMap::new();
    let name = |(index, (name, &bus)): (usize, (&Option<String>, &Option<BusId>))| {
        let count = counts.entry(bus).and_modify(|count| *count += 1).or_insert(1);
        let usual = || match bus {
            Some(bus) if *count == 1 => format!("{kind}{bus}"),
            Some(bus) => format!("{kind}{bus}-{count}"),
            None => format!("{kind}-{count}"),
        };
        (index, name.clone().unwrap_or_else(usual), bus)
    };
    own.zip(buses).enumerate().map(name).collect()
}

fn lot(keys: &LotKeys, name: String, bus: BusId, available: Vec<f64>, clock: &Clock) -> Lot {
    let soc_min = keys.soc_min.unwrap_or(SOC_MIN.min(keys.soc_start.unwrap_or(SOC_MIN)).max(0.0));
    Lot {
        name,
        bus,
        cycle: clock.cycle(),
        step_hours: clock.step_hours(),
        capacity_mwh: keys.largest_mwh(),
        power_mw: [keys.largest_mw(); 2],
        round_trip_efficiency: keys.round_trip_efficiency.unwrap_or(ROUND_TRIP_EFFICIENCY),
        soc_min,
        soc_start: keys.soc_start.unwrap_or(SOC_START.max(soc_min)),
        available,
        degradation_per_mwh: keys.degradation_per_mwh.unwrap_or(0.0),
        inverter: Inverter::new(keys.inverter_mva, keys.min_power_factor),
        file_element: None,
    }
}
