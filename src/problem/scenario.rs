//! What is to be scheduled: a network, its steps and profiles, and the devices on it.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::{Addition, Case, Clock, Control, Defaults, Device, Market, Placed, Quantity, Site, SwitchRules, Unplaced};
use crate::caps;
use crate::error::{Error, Result};
use crate::network::phases::PhaseSet;
use crate::network::{BusId, Complex, InjectionKind, Network};

/// A factor per step. Elements that follow the same profile share one allocation.
pub type Series = Arc<[f64]>;

/// The factors on one injection's active and reactive power.
#[derive(Debug, Clone)]
pub struct Profile {
    pub active: Series,
    pub reactive: Series,
}

impl Profile {
    pub fn uniform(factors: Series) -> Self {
        Self { active: factors.clone(), reactive: factors }
    }
}

/// A scheduling problem. Whoever builds or changes one calls [`Scenario::checked`] on it.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// What the user called it: a file's name or a built-in name.
    pub name: String,
    pub network: Network,
    pub clock: Clock,
    /// One for each of the network's injections.
    pub profiles: Vec<Profile>,
    /// Their order is that of a schedule's setpoints and of a wolf's genes.
    pub devices: Vec<Arc<dyn Device>>,
    /// By name: the phases of the devices that do not have all those of their bus.
    pub device_phases: HashMap<String, PhaseSet>,
    pub switch_rules: SwitchRules,
    pub market: Market,
    /// The most that the ratings of all plants that are to be placed may sum to.
    pub max_total_mw: Option<f64>,
    /// The devices that were to be placed, once they have been.
    pub placed: Vec<Placed>,
    pub defaults: Defaults,
    /// The weight on the unserved energy of a bus, where it is not 1.
    pub priorities: HashMap<BusId, f64>,
    /// What hosting capacities are found for.
    pub addition: Addition,
}

impl Scenario {
    /// A network on its own: one step of one hour, and only the loss to minimise.
    pub fn bare(name: String, network: Network) -> Self {
        let profiles = vec![Profile::uniform(Arc::new([1.0])); network.spec.injections.len()];
        Self {
            name,
            network,
            clock: Clock::regular(1, 60.0),
            profiles,
            devices: Vec::new(),
            device_phases: HashMap::new(),
            switch_rules: SwitchRules::default(),
            market: Market::NONE,
            max_total_mw: None,
            placed: Vec::new(),
            defaults: Defaults { case: Case::Dsr, loss_weight: 1.0, ..Defaults::default() },
            priorities: HashMap::new(),
            addition: Addition::default(),
        }
    }

    /// Checks what readers cannot check piece by piece.
    pub fn checked(self) -> Result<Self> {
        self.clock.check()?;
        let steps = self.steps();
        caps::check("buses times steps", self.network.nodes.len().saturating_mul(steps), caps::BUS_STEPS)?;
        caps::check("devices times steps", self.devices.len().saturating_mul(steps), caps::BUS_STEPS)?;
        let mut seen = HashSet::new();
        for series in self.profiles.iter().flat_map(|profile| [&profile.active, &profile.reactive]) {
            if seen.insert(series.as_ptr()) {
                check_series(series, steps, f64::MIN..=f64::MAX).map_err(|error| error.at("a load profile"))?;
            }
        }
        let mut names = HashSet::new();
        for device in &self.devices {
            let (name, bus) = (device.name(), device.bus());
            if !names.insert(name) {
                return Err(Error::input(format!("two devices are named {name:?}; give each a name of its own")));
            }
            let unknown = format!("bus {bus} does not exist in the network; use one of the network file's bus numbers");
            let checked = self.network.node_of(bus).ok_or(Error::input(unknown)).and_then(|_| device.check(steps));
            checked.map_err(|error| error.at(format!("{} {name:?}", device.kind().noun)))?;
        }
        if Unplaced::of(&self).is_some_and(|unplaced| unplaced.apart(&vec![0; unplaced.devices.len()]).is_none()) {
            return Err(Error::input(
                "there are too few candidates to give each placed device of a kind a bus of its own; add some",
            ));
        }
        Ok(self)
    }

    pub fn steps(&self) -> usize {
        self.clock.steps
    }

    /// The same without the devices that are yet to be placed.
    pub fn as_built(&self) -> Self {
        let devices = self.devices.iter().filter(|device| device.siting().is_none()).cloned().collect();
        Self { devices, ..self.clone() }
    }

    /// Each device, with the numbers of its controls among those of all devices.
    pub fn device_controls(&self) -> impl Iterator<Item = (&dyn Device, Range<usize>)> {
        self.devices.iter().scan(0..0, |range, device| {
            *range = range.end..range.end + device.controls().len();
            Some((device.as_ref(), range.clone()))
        })
    }

    /// The controls of all devices, in the order of a schedule's setpoints.
    pub fn controls(&self) -> impl Iterator<Item = Control<'_>> {
        self.device_controls().flat_map(|(device, numbers)| {
            numbers.enumerate().map(move |(index, number)| Control { number, rule: device.rule(index), device, index })
        })
    }

    /// The site of each control.
    pub fn sites(&self) -> Vec<Site> {
        let mut sites = Vec::new();
        for (device, controls) in self.device_controls() {
            let location = device.siting().map(|_| controls.end as u32 - 2);
            let phases = self.device_phases.get(device.name()).copied();
            sites.extend((0..controls.len()).map(|own| Site { location, phases, ..device.site(own, &self.network) }));
        }
        sites
    }

    /// The devices whose first control is an active power.
    pub fn active_devices(&self) -> impl Iterator<Item = &dyn Device> {
        self.devices.iter().map(Arc::as_ref).filter(|device| device.controls()[0].quantity == Quantity::Active)
    }

    /// The most that the base's loads and vehicles draw in any step, or 1 MW if they draw nothing.
    pub fn peak_demand_mw(&self) -> f64 {
        let loads = || {
            self.network.spec.injections.iter().zip(&self.profiles).filter(|(load, _)| load.kind == InjectionKind::Load)
        };
        let demand_mw = |step: usize| {
            let fleets =
                self.devices.iter().filter(|device| device.sessions().is_some()).map(|fleet| -fleet.idle(step));
            loads().map(|(load, profile)| load.demand_mva.re * profile.active[step]).chain(fleets).sum::<f64>()
        };
        (0..self.steps()).map(demand_mw).reduce(f64::max).filter(|&peak| peak > 0.0).unwrap_or(1.0)
    }

    /// Whether a run of `case` chooses what any PV plant delivers.
    pub fn schedules_plants(&self, case: Case) -> bool {
        self.devices.iter().any(|device| device.follows_sun() && device.is_scheduled(case))
    }

    /// What all PV plants could deliver.
    pub fn sun_kwh(&self) -> f64 {
        let plants = self.devices.iter().filter(|device| device.follows_sun());
        plants
            .flat_map(|plant| (0..self.steps()).map(|step| 1e3 * self.clock.hours(step) * plant.bounds(0, step)[1]))
            .sum()
    }

    /// Whether any bus has a band, any branch a rating, or the sources a limit.
    pub fn has_limits(&self) -> bool {
        self.network.has_limits() || self.market.has_limits()
    }

    /// What one of the network's injections draws in a step.
    #[inline]
    pub fn injection_mva(&self, injection: usize, step: usize) -> Complex {
        let (nominal, profile) = (self.network.spec.injections[injection].demand_mva, &self.profiles[injection]);
        Complex::new(nominal.re * profile.active[step], nominal.im * profile.reactive[step])
    }
}

/// Checks that `values` has one finite number in `range` for each step.
pub fn check_series(values: &[f64], steps: usize, range: std::ops::RangeInclusive<f64>) -> Result<()> {
    if values.len() != steps {
        let message =
            format!("has {} values, but the scenario has {steps} steps; give one value per step", values.len());
        return Err(Error::input(message));
    }
    let Some(step) = values.iter().position(|value| !range.contains(value)) else { return Ok(()) };
    let wanted = match (*range.start(), *range.end()) {
        (f64::MIN, _) => "a finite number".into(),
        (low, f64::MAX) => format!("a finite number from {low} up"),
        (low, high) => format!("a number from {low} to {high}"),
    };
    Err(Error::input(format!("step {} is {}; give {wanted}", step + 1, values[step])))
}

/// Refuses the `value` of `key` unless it is finite and the condition `holds`.
pub fn require(holds: bool, key: &str, value: f64, wanted: &str) -> Result<()> {
    if holds && value.is_finite() { Ok(()) } else { Err(Error::input(format!("{key} is {value}; give {wanted}"))) }
}
