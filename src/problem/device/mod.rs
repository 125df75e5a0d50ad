//! What a schedule can control besides switches. Each kind of device is one file that implements [`Device`].
//!
//! The rules that several kinds share, and that the dispatch and the shaders know, are types of their own: [`Storage`],
//! [`Inverter`] and [`Positions`].

mod capacitor;
mod file_element;
mod fleet;
mod inverter;
mod lot;
mod placeable;
mod positions;
mod pv;
mod storage;
mod tap_changer;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;

pub use capacitor::Capacitor;
pub use file_element::{FileElement, GeneratorLimits};
pub use fleet::{Barrier, Battery, Depot, Fleet, Session, Sharing, Skyline, StepParts, sharing_of, step_parts};
pub use inverter::Inverter;
pub use lot::Lot;
pub use placeable::{Candidate, Placeable, Siting, Sizable};
pub use positions::Positions;
pub use pv::PvPlant;
pub use storage::Storage;
pub use tap_changer::TapChanger;

use super::{Breach, Case, Quantity, Site};
use crate::error::Result;
use crate::network::{BusId, Network};

/// What all devices of a kind have in common.
#[derive(Debug, PartialEq, Eq)]
pub struct Kind {
    /// Its key in a scenario file, and its name in tables and exports.
    pub key: &'static str,
    /// Its name in a sentence.
    pub noun: &'static str,
    /// Whether what it can deliver depends on the sun. What it leaves undelivered is then curtailed.
    pub follows_sun: bool,
}

/// A quantity for which a schedule has a setpoint in each step.
#[derive(Debug, Clone, Copy)]
pub struct Control {
    /// The key of its series in a result's `schedule`.
    pub key: &'static str,
    pub quantity: Quantity,
}

/// A device on a bus. Its `setpoints` are a series for each of its controls, in their order.
pub trait Device: Any + Debug + Send + Sync + RefUnwindSafe {
    fn kind(&self) -> &'static Kind;

    fn name(&self) -> &str;

    fn bus(&self) -> BusId;

    /// With an inverter, its reactive power comes second. One that is to be placed ends with its location and size.
    fn controls(&self) -> &[Control];

    /// Where a control enters the power flow. The network has the device's bus.
    fn site(&self, control: usize, network: &Network) -> Site {
        let node = network.node_of(self.bus()).expect("a checked scenario has every device's bus");
        Site { node, quantity: self.controls()[control].quantity, branch: 0, location: None }
    }

    /// Whether a run of `case` chooses its setpoints. Otherwise it stays idle.
    fn is_scheduled(&self, case: Case) -> bool;

    /// Its first setpoint in the base.
    fn idle(&self, step: usize) -> f64 {
        self.file_element().map_or(0.0, |element| element.power_mw[step])
    }

    /// The setpoint of any of its controls in the base.
    fn idle_setpoint(&self, control: usize, step: usize) -> f64 {
        match control {
            0 => self.idle(step),
            _ => self.file_element().and_then(|element| element.power_mvar.as_ref()).map_or(0.0, |series| series[step]),
        }
    }

    /// A series of those for each control.
    fn idle_setpoints(&self, steps: usize) -> Vec<Vec<f64>> {
        let series = |control: usize| (0..steps).map(|step| self.idle_setpoint(control, step)).collect();
        (0..self.controls().len()).map(series).collect()
    }

    fn file_element(&self) -> Option<&FileElement> {
        None
    }

    /// The least and the most setpoint of a control in a step.
    fn bounds(&self, control: usize, step: usize) -> [f64; 2];

    /// The store that its active power fills and drains.
    fn storage(&self, _step_hours: f64) -> Option<Storage> {
        None
    }

    fn inverter(&self) -> Option<Inverter> {
        None
    }

    /// The only setpoints that it can take, if it moves in whole steps.
    fn positions(&self) -> Option<&Positions> {
        None
    }

    /// The vehicles among which its power is shared.
    fn fleet(&self) -> Option<&Fleet> {
        None
    }

    /// Where it may be and how large, if that is to be chosen.
    fn siting(&self) -> Option<&Siting> {
        None
    }

    /// Whether a rule ties its steps together.
    fn ties_steps(&self) -> bool {
        let has_budget = self.positions().is_some_and(|positions| positions.max_operations.is_some());
        has_budget || self.storage(1.0).is_some() || self.fleet().is_some() || self.siting().is_some()
    }

    /// What it costs to deliver one MWh to the grid.
    fn degradation_per_mwh(&self) -> f64 {
        0.0
    }

    /// Turns the wishes of a wolf into setpoints that keep every rule. It must be quick.
    fn decode(&self, setpoints: &mut [Vec<f64>], step_hours: f64) {
        self.repair(setpoints, step_hours);
    }

    /// Changes `setpoints` so that they keep every rule. Those that already do are left as they are.
    fn repair(&self, setpoints: &mut [Vec<f64>], step_hours: f64);

    /// The rules that `setpoints` violate.
    fn breaches(&self, setpoints: &[Vec<f64>], step_hours: f64) -> Vec<Breach>;

    /// Refuses parameters that make no sense in a scenario of so many steps.
    fn check(&self, _steps: usize) -> Result<()> {
        Ok(())
    }
}
