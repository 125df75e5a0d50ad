//! Where and how a setpoint enters the power flow.

use crate::network::phases::PhaseSet;
use crate::network::{Complex, DependentLoad, LoadModel};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Quantity {
    /// MW into the grid.
    Active,
    /// Mvar into the grid.
    Reactive,
    /// Mvar into the grid at 1 pu, growing with the squared voltage.
    Susceptance,
    /// The ratio of an ideal transformer, less one: the voltage at its from end over that at its to end.
    Ratio,
    /// The node of a placed device. It is the same in every step.
    Location,
    /// The size of a placed device, as a share of its largest. It is the same in every step, and no flow depends on it.
    Size,
}

impl Quantity {
    /// Whether it draws or delivers a current at its node.
    pub fn draws_current(self) -> bool {
        self.is_power() || self == Self::Susceptance
    }

    /// Whether it only adds to a node's demand.
    pub fn is_power(self) -> bool {
        matches!(self, Self::Active | Self::Reactive)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub node: usize,
    pub quantity: Quantity,
    /// For a ratio: the branch, which has no impedance and runs from the node.
    pub branch: u32,
    /// For a placed device: the control whose setpoint is the node.
    pub location: Option<u32>,
    /// The phases of its bus that share its power, if not all do.
    pub phases: Option<PhaseSet>,
}

impl Site {
    /// The site itself, or where a placed device is under these setpoints.
    #[inline]
    pub fn located(self, setpoint: impl Fn(usize) -> f64) -> Self {
        self.location.map_or(self, |control| Self { node: setpoint(control as usize) as usize, ..self })
    }

    pub fn is_reactive(self) -> bool {
        self.quantity == Quantity::Reactive
    }
}

/// All that one power flow needs besides the network and its topology.
#[derive(Debug, Clone, Default)]
pub struct Conditions {
    /// By node, at 1 pu.
    pub demand_mva: Vec<Complex>,
    /// By node: the parts of that which follow the voltage. It is empty where all loads draw constant power.
    pub dependent: Vec<DependentLoad>,
    /// The setpoints of susceptances and ratios. Those at one site add up.
    pub equipment: Vec<(Site, f64)>,
    /// Only for a network that is solved by phase: what each of its injections draws at its rated voltage,
    pub injections_mva: Vec<Complex>,
    /// and the setpoints of the powers and susceptances that are not zero.
    pub devices: Vec<(Site, f64)>,
    pub is_by_phase: bool,
}

impl Conditions {
    /// Adds one of the network's injections, which draws `demand_mva` at 1 pu.
    #[inline]
    pub fn draw(&mut self, injection: usize, node: usize, demand_mva: Complex, model: LoadModel) {
        if self.is_by_phase {
            self.injections_mva[injection] += demand_mva;
        }
        self.demand_mva[node] += demand_mva;
        if let Some(dependent) = self.dependent.get_mut(node) {
            *dependent += model.of(demand_mva);
        }
    }

    /// Each susceptance, after its node.
    #[inline]
    pub fn susceptances(&self) -> impl Iterator<Item = (usize, f64)> {
        let is_susceptance = |(site, _): &&(Site, f64)| site.quantity == Quantity::Susceptance;
        self.equipment.iter().filter(is_susceptance).map(|&(site, setpoint)| (site.node, setpoint))
    }

    #[inline]
    pub fn add(&mut self, site: Site, setpoint: f64) {
        if self.is_by_phase && setpoint != 0.0 && site.quantity.draws_current() {
            self.devices.push((site, setpoint));
        }
        match site.quantity {
            Quantity::Active => self.demand_mva[site.node].re -= setpoint,
            Quantity::Reactive => self.demand_mva[site.node].im -= setpoint,
            Quantity::Location | Quantity::Size => {}
            _ => match self.equipment.iter_mut().find(|(other, _)| *other == site) {
                Some((_, sum)) => *sum += setpoint,
                None => self.equipment.push((site, setpoint)),
            },
        }
    }
}
