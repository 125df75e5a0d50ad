//! A decision for every step, in the model's indices.

use std::any::Any;
use std::ops::Range;

use super::{Breach, Case, Device, Scenario, Sessions, Setpoints, Sharing, SwitchLimits, priced_operations};
use crate::network::{Network, Topology, operated};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Schedule {
    /// One for each step.
    pub topologies: Vec<Topology>,
    pub setpoints: Setpoints,
}

impl Schedule {
    /// The base: the normal topology with idle devices.
    pub fn idle(scenario: &Scenario) -> Self {
        let steps = scenario.steps();
        let setpoints = scenario.devices.iter().flat_map(|device| device.idle_setpoints(steps)).collect();
        Self { topologies: vec![scenario.network.normal.clone(); steps], setpoints }
    }

    /// What happens when nobody schedules: the base, but the plants that `case` has deliver all that they can. Those
    /// that were placed do not exist.
    pub fn uncontrolled(scenario: &Scenario, case: Case) -> Self {
        let mut schedule = Self::idle(scenario);
        for (index, (device, controls)) in scenario.device_controls().enumerate() {
            let exists = device.siting().is_none() && scenario.placed.iter().all(|placed| placed.device != index);
            // An element of the network file delivers in the base already.
            if exists && device.follows_sun() && device.is_scheduled(case) && device.file_element().is_none() {
                schedule.setpoints[controls.start] =
                    (0..scenario.steps()).map(|step| device.bounds(0, step)[1]).collect();
            }
        }
        schedule
    }

    /// Each device with the setpoints of its controls.
    pub fn by_device<'a>(&'a self, scenario: &'a Scenario) -> impl Iterator<Item = (&'a dyn Device, &'a [Vec<f64>])> {
        scenario.device_controls().map(|(device, controls)| (device, &self.setpoints[controls]))
    }

    /// The devices of one kind, each with its active power.
    pub fn of_kind<'a, D: Device>(&'a self, scenario: &'a Scenario) -> Vec<(&'a D, &'a [f64])> {
        let all = self.by_device(scenario);
        all.filter_map(|(device, series)| Some(((device as &dyn Any).downcast_ref()?, &series[0][..]))).collect()
    }

    /// For each step, the branches that are open before it, and its own topology.
    pub fn transitions<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = (&'a [u32], &'a Topology)> {
        let later = self.topologies.iter().map(Topology::open);
        std::iter::once(&network.open_at_start[..]).chain(later).zip(&self.topologies)
    }

    /// The openings plus closings at the start of each step.
    pub fn operations<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = usize> {
        let count = |(before, after): (&[u32], &Topology)| {
            if before == after.open() { 0 } else { operated(before, after).count() }
        };
        self.transitions(network).map(count)
    }

    /// All its operations, each as often as its day counts.
    pub fn weighted_operations(&self, scenario: &Scenario) -> f64 {
        let sequence = self.topologies.iter().map(Topology::open).enumerate();
        priced_operations(&scenario.network.open_at_start, sequence, |step| scenario.clock.operation_weight(step))
    }

    /// Each fleet's sessions with the number of its control, and how its power is shared.
    pub fn sharings<'a>(&'a self, scenario: &'a Scenario) -> impl Iterator<Item = (&'a Sessions, usize, Sharing)> {
        scenario.device_controls().filter_map(|(device, Range { start, .. })| {
            let fleet = device.sessions()?;
            Some((fleet, start, fleet.sharing(&self.setpoints[start], self.setpoints.sharings.get(&start))))
        })
    }

    /// The same schedule, with every fleet's sharing worked out once and for all.
    pub fn shared(mut self, scenario: &Scenario) -> Self {
        self.setpoints.sharings = self.sharings(scenario).map(|(_, control, sharing)| (control, sharing)).collect();
        self
    }

    /// Moves the setpoints of the devices that `case` schedules to where they keep their rules exactly. The others idle.
    pub fn repair_devices(&mut self, scenario: &Scenario, case: Case) {
        for (device, controls) in scenario.device_controls() {
            let first = controls.start;
            if !device.is_scheduled(case) {
                self.setpoints[first].iter_mut().enumerate().for_each(|(step, setpoint)| *setpoint = device.idle(step));
            } else if let Some(fleet) = device.sessions() {
                let known = self.setpoints.sharings.remove(&first);
                let sharing = fleet.repair_shared(&mut self.setpoints[first], known.as_ref());
                self.setpoints.sharings.insert(first, sharing);
            } else {
                device.repair(&mut self.setpoints[controls]);
            }
        }
    }

    /// The sun that its plants do not deliver.
    pub fn curtailed_kwh(&self, scenario: &Scenario) -> f64 {
        self.curtailed_kwh_by(scenario, |_| true)
    }

    /// The same for those devices that `counts` accepts, by their index.
    pub fn curtailed_kwh_by(&self, scenario: &Scenario, counts: impl Fn(usize) -> bool) -> f64 {
        let counted = self.by_device(scenario).enumerate().filter(|(at, _)| counts(*at)).map(|(_, own)| own);
        let plants = counted.filter(|(device, _)| device.follows_sun());
        let of_plant = |(plant, series): (&dyn Device, &[Vec<f64>])| -> f64 {
            let of_step = |(step, mw): (usize, &f64)| {
                scenario.clock.hours(step) * (plant.bounds(0, step)[1] - mw.max(0.0)).max(0.0)
            };
            series[0].iter().enumerate().map(of_step).sum()
        };
        1e3 * plants.map(of_plant).fold(0.0, |sum, mwh| sum + mwh)
    }

    /// The rules of devices and of switching that it violates. `budget` limits its operations in all. An element that
    /// does what the network file says violates none.
    pub fn breaches(&self, scenario: &Scenario, budget: Option<usize>) -> Vec<Breach> {
        let limits = SwitchLimits::as_given(scenario, budget);
        let is_judged = |(device, series): &(&dyn Device, &[Vec<f64>])| {
            let is_as_in_file = device.file_element().is_some() && device.idle_setpoints(scenario.steps()) == *series;
            device.sessions().is_none() && !is_as_in_file
        };
        let of_devices =
            self.by_device(scenario).filter(is_judged).flat_map(|(device, series)| device.breaches(series));
        let of_fleets = self
            .sharings(scenario)
            .flat_map(|(fleet, control, sharing)| fleet.shared_breaches(&self.setpoints[control], &sharing));
        of_devices.chain(of_fleets).chain(limits.breaches(&scenario.network, &self.topologies)).collect()
    }
}
