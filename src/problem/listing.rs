//! A schedule as users read and write it.

use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::rule::{sharing_of, step_parts};
use super::{Placement, Positions, Scenario, Schedule, StepParts, TOLERANCE, Unplaced, check_series};
use crate::error::{Error, Result, some_of};
use crate::network::{BranchId, Directory, Label, Topology};

/// A schedule in the user's own branch numbers and device names, as result files hold it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Listing {
    /// The open branches of each step. With no steps at all, the topology stays normal.
    pub open: Vec<Vec<u64>>,
    /// What each PV plant delivers in each step. One that is left out stays idle.
    pub pv_mw: IndexMap<String, Vec<f64>>,
    /// What each lot delivers in each step; negative while it charges. One that is left out stays idle.
    pub lot_mw: IndexMap<String, Vec<f64>>,
    /// The reactive power that each PV plant with an inverter delivers in each step.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub pv_mvar: IndexMap<String, Vec<f64>>,
    /// The same for each lot with an inverter.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub lot_mvar: IndexMap<String, Vec<f64>>,
    /// What each fleet delivers in each step; negative while it charges. One that is left out charges on arrival.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub fleet_mw: IndexMap<String, Vec<f64>>,
    /// For each fleet, a series for each session, in file order. Where it is left out, `fleet_mw` is shared anew.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub vehicle_kw: IndexMap<String, Vec<Vec<f64>>>,
    /// For each fleet, the steps in which a vehicle leaves and comes back, and has another power before than after.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub vehicle_parts: IndexMap<String, Vec<StepParts>>,
    /// How many steps of each capacitor are on, in each step.
    #[serde(skip_serializing_if = "IndexMap::is_empty", deserialize_with = "whole_numbers")]
    pub capacitor_steps: IndexMap<String, Vec<i64>>,
    /// The position of each tap changer in each step, as the network file numbers them.
    #[serde(skip_serializing_if = "IndexMap::is_empty", deserialize_with = "whole_numbers")]
    pub tap: IndexMap<String, Vec<i64>>,
    /// The open ones among the scheduled bus switches, in each step. With no steps at all, they stay normal.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub open_bus_switches: Vec<Vec<u64>>,
    /// The bus and the size of each device that the scenario leaves to be placed. One that is left out has no size.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub placement: IndexMap<String, Placement>,
    /// The faulted branches. With any, the schedule has one topology, which may leave buses dark.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub outage: Vec<Label>,
}

/// Takes `2.0` for `2`, as NumPy and spreadsheets write it.
fn whole_numbers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<IndexMap<String, Vec<i64>>, D::Error> {
    let of_series = |(name, series): (String, Vec<f64>)| match series
        .iter()
        .find(|value| value.fract() != 0.0 || value.abs() > 1e6)
    {
        Some(value) => Err(de::Error::custom(format!("{name:?} has the position {value}; give a small whole number"))),
        None => Ok((name, series.into_iter().map(|value| value as i64).collect())),
    };
    IndexMap::<String, Vec<f64>>::deserialize(deserializer)?.into_iter().map(of_series).collect()
}

impl Listing {
    /// Each key that a power can have, with its series by device name.
    fn powers(&mut self) -> [(&'static str, &mut IndexMap<String, Vec<f64>>); 5] {
        let Self { pv_mw, lot_mw, pv_mvar, lot_mvar, fleet_mw, .. } = self;
        [("pv_mw", pv_mw), ("lot_mw", lot_mw), ("pv_mvar", pv_mvar), ("lot_mvar", lot_mvar), ("fleet_mw", fleet_mw)]
    }

    fn positions(&mut self) -> [(&'static str, &mut IndexMap<String, Vec<i64>>); 2] {
        [("capacitor_steps", &mut self.capacitor_steps), ("tap", &mut self.tap)]
    }

    pub(crate) fn new(scenario: &Scenario, schedule: &Schedule) -> Self {
        if let Some(unplaced) = Unplaced::of(scenario) {
            let (places, rest) = unplaced.split(schedule);
            return Self::new(&unplaced.scenario(&places), &rest);
        }
        let (network, topologies) = (&scenario.network, schedule.topologies.iter());
        let mut listing =
            Self { open: topologies.clone().map(|topology| topology.ids(network)).collect(), ..Self::default() };
        if let Some(outage) = &network.spec.outage {
            let label = |id: &BranchId| match *id {
                // In a circuit, a number would be taken for a name first.
                BranchId::Branch(number) if network.wiring.is_none() => Label::Id(number),
                _ => Label::Name(id.to_string()),
            };
            listing.outage = outage.faulted.iter().map(label).collect();
            let switches = outage.branches.iter().filter(|own| own.switchable && matches!(own.id, BranchId::Switch(_)));
            let open = switches.clone().filter(|own| !own.closed).map(|own| own.id.number()).collect();
            listing.open_bus_switches = vec![open; switches.take(1).count() * scenario.steps()];
        } else if network.has_bus_switches() {
            listing.open_bus_switches = topologies.map(|topology| topology.bus_switches(network)).collect();
        }
        for (key, table) in listing.powers() {
            let series = |(name, found): (&str, Listed)| (name.to_owned(), schedule.setpoints[found.control].clone());
            table.extend(controls_under(scenario, key).into_iter().map(series));
        }
        for (key, table) in listing.positions() {
            for (name, Listed { control, positions, offset }) in controls_under(scenario, key) {
                let position = |&setpoint: &f64| Some(positions?.position(setpoint) + offset);
                table.insert(name.to_owned(), schedule.setpoints[control].iter().filter_map(position).collect());
            }
        }
        for (fleet, _, sharing) in schedule.sharings(scenario) {
            let (name, parts) = (fleet.name.clone(), step_parts(fleet, &sharing));
            listing.vehicle_parts.extend((!parts.is_empty()).then(|| (name.clone(), parts)));
            listing.vehicle_kw.insert(name, fleet.vehicle_kw(&sharing));
        }
        Self {
            placement: scenario
                .placed
                .iter()
                .map(|own| (scenario.devices[own.device].name().to_owned(), own.placement))
                .collect(),
            ..listing
        }
    }

    /// If it lists an outage: the part of `whole` that has supply, which is what it is a schedule for.
    pub(crate) fn after_outage(&self, whole: &Scenario) -> Result<Option<Scenario>> {
        if self.outage.is_empty() {
            return Ok(None);
        }
        let (spec, here) = (&whole.network.spec, |error: Error| error.at("schedule.outage"));
        if self.open.is_empty() || !self.open.iter().all_equal() || !self.open_bus_switches.iter().all_equal() {
            return Err(here(Error::input("an outage has one topology; list the same open branches for every step")));
        }
        let directory = Directory::new(spec);
        let faulted = self.outage.iter().map(|label| Ok(spec.branches[directory.any_branch(label)?].id));
        let faulted: Vec<BranchId> = faulted.collect::<Result<_>>().map_err(here)?;
        let switches = self
            .open_bus_switches
            .first()
            .cloned()
            .unwrap_or_else(|| whole.network.normal.bus_switches(&whole.network));
        let open = self.open[0].iter().copied().map(BranchId::Branch).chain(switches.into_iter().map(BranchId::Switch));
        whole.after_outage(&faulted, &Vec::from_iter(open)).map(Some).map_err(|error| error.at("schedule.open"))
    }

    /// The schedule that it lists, or an error that names the key at fault.
    pub(crate) fn schedule(&self, scenario: &Scenario) -> Result<Schedule> {
        if let Some(unplaced) = Unplaced::of(scenario) {
            let places = unplaced.read(&self.placement)?;
            return Ok(unplaced.join(&places, &self.schedule(&unplaced.scenario(&places))?));
        }
        if let Some(name) = self
            .placement
            .keys()
            .find(|name| scenario.placed.iter().all(|own| scenario.devices[own.device].name() != *name))
        {
            return Err(Error::input("the scenario has no such device with candidates; leave it out")
                .at(format!("schedule.placement.{name}")));
        }
        let (steps, mut own) = (scenario.steps(), self.clone());
        let mut schedule = Schedule { topologies: self.topologies(scenario)?, ..Schedule::idle(scenario) };
        for (key, table) in own.powers() {
            let controls = controls_under(scenario, key);
            for (name, values) in table.drain(..) {
                let here = |error: Error| error.at(format!("schedule.{key}.{name}"));
                check_series(&values, steps, f64::MIN..=f64::MAX).map_err(here)?;
                schedule.setpoints[find(&controls, &name).map_err(here)?.control] = values;
            }
        }
        for (key, table) in own.positions() {
            let (controls, mut set_by) = (controls_under(scenario, key), IndexMap::new());
            for (name, values) in table.drain(..) {
                let here = |error: Error| error.at(format!("schedule.{key}.{name}"));
                let Listed { control, positions, offset } = find(&controls, &name).map_err(here)?;
                let series: Vec<f64> =
                    values.iter().filter_map(|position| Some(positions?.setpoint(position - offset))).collect();
                check_series(&series, steps, f64::MIN..=f64::MAX).map_err(here)?;
                if let Some(other) =
                    set_by.insert(control, name.clone()).filter(|_| schedule.setpoints[control] != series)
                {
                    return Err(here(Error::input(format!("it is in parallel with {other}; move the two together"))));
                }
                schedule.setpoints[control] = series;
            }
        }
        for name in self.vehicle_kw.keys() {
            self.share(scenario, name, &mut schedule)
                .map_err(|error| error.at(format!("schedule.vehicle_kw.{name}")))?;
        }
        Ok(schedule)
    }

    fn topologies(&self, scenario: &Scenario) -> Result<Vec<Topology>> {
        let (network, steps) = (&scenario.network, scenario.steps());
        if network.spec.outage.is_some() {
            return Ok(vec![network.normal.clone(); steps]);
        }
        for (key, count) in [("open", self.open.len()), ("open_bus_switches", self.open_bus_switches.len())] {
            if count != 0 && count != steps {
                let message = format!("lists {count} steps, but the scenario has {steps}; give one list per step");
                return Err(Error::input(message).at(format!("schedule.{key}")));
            }
        }
        let normal = [network.normal.ids(network), network.normal.bus_switches(network)];
        let lists = |step: usize| {
            (self.open.get(step).unwrap_or(&normal[0]), self.open_bus_switches.get(step).unwrap_or(&normal[1]))
        };
        let mut topologies: Vec<Topology> = Vec::new();
        for step in 0..steps {
            topologies.push(match lists(step) {
                own if step > 0 && own == lists(step - 1) => topologies[step - 1].clone(),
                (branches, switches) => Topology::from_lists(network, branches, switches)
                    .map_err(|error| error.at(format!("schedule.open, step {}", step + 1)))?,
            });
        }
        Ok(topologies)
    }

    /// Takes a fleet's sharing from its vehicles' series, and its power too unless that is listed.
    fn share(&self, scenario: &Scenario, name: &str, schedule: &mut Schedule) -> Result<()> {
        let (control, vehicles) = (find(&controls_under(scenario, "fleet_mw"), name)?.control, &self.vehicle_kw[name]);
        let fleet = scenario.devices.iter().filter_map(|device| device.sessions()).find(|fleet| fleet.name == name);
        let fleet = fleet.expect("only a fleet has the key fleet_mw");
        if vehicles.len() != fleet.count {
            let message =
                format!("has {} series, but the fleet has {} sessions; give one for each", vehicles.len(), fleet.count);
            return Err(Error::input(message));
        }
        for (session, series) in (1..).zip(vehicles) {
            check_series(series, scenario.steps(), f64::MIN..=f64::MAX)
                .map_err(|error| error.at(format!("session {session}")))?;
        }
        let sharing = sharing_of(fleet, vehicles, self.vehicle_parts.get(name).map_or(&[], Vec::as_slice))?;
        let sums = fleet.site_mw(&sharing);
        let listed = self.fleet_mw.get(name).unwrap_or(&sums);
        if let Some(step) = listed.iter().zip(&sums).position(|(listed, sum)| (listed - sum).abs() > TOLERANCE) {
            return Err(Error::input(format!(
                "in step {} the vehicles sum to {} MW, and fleet_mw has {}; correct one of the two, or leave it out",
                step + 1,
                sums[step],
                listed[step]
            )));
        }
        schedule.setpoints[control] = sums;
        schedule.setpoints.sharings.insert(control, sharing);
        Ok(())
    }
}

/// A control as a listing has it. `offset` is by how much a follower's position is higher.
#[derive(Clone, Copy)]
struct Listed<'a> {
    control: usize,
    positions: Option<&'a Positions>,
    offset: i64,
}

fn find<'a>(controls: &IndexMap<&str, Listed<'a>>, name: &str) -> Result<Listed<'a>> {
    controls.get(name).copied().ok_or_else(|| {
        let known = if controls.is_empty() { "none".into() } else { some_of(controls.keys()) };
        Error::input(format!("the scenario has no such device; it has {known}"))
    })
}

/// Each control that has `key`, by the name of its device and of any that follow it.
fn controls_under<'a>(scenario: &'a Scenario, key: &str) -> IndexMap<&'a str, Listed<'a>> {
    let mut found = IndexMap::new();
    for (device, numbers) in scenario.device_controls() {
        let positions = device.positions();
        let followers =
            positions.iter().flat_map(|positions| &positions.followers).map(|(name, offset)| (name.as_str(), *offset));
        for (name, offset) in std::iter::once((device.name(), 0)).chain(followers) {
            let keyed = device.controls().iter().zip(numbers.clone()).filter(|(control, _)| control.key == key);
            found.extend(keyed.map(|(_, control)| (name, Listed { control, positions, offset })));
        }
    }
    found
}
