//! What a schedule can control besides switches. Each kind of device is one file that implements [`Device`]: it lists
//! its controls, each with its bounds and its [`Rule`].

mod capacitor;
mod file_element;
mod fleet;
mod lot;
mod placeable;
mod pv;
mod tap_changer;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;

pub use capacitor::Capacitor;
pub use file_element::{FileElement, GeneratorLimits};
pub use fleet::{Depot, Fleet};
pub use lot::Lot;
pub use placeable::{Candidate, Placeable, Siting, Sizable};
pub use pv::PvPlant;
pub use tap_changer::TapChanger;

use super::{Breach, Case, Inverter, Positions, Quantity, Rule, Sessions, Site, Storage};
use crate::error::Result;
use crate::network::{BusId, Network};

/// What all devices of a kind have in common.
#[derive(Debug, PartialEq, Eq)]
pub struct Kind {
    /// Its key in a scenario file, and its name in tables and exports.
    pub key: &'static str,
    /// Its name in a sentence.
    pub noun: &'static str,
}

/// What a control sets, and what results call it.
#[derive(Debug, Clone, Copy)]
pub struct ControlKind {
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
    fn controls(&self) -> &[ControlKind];

    fn rule(&self, control: usize) -> Rule<'_>;

    /// Where a control enters the power flow. The network has the device's bus.
    fn site(&self, control: usize, network: &Network) -> Site {
        let node = network.node_of(self.bus()).expect("a checked scenario has every device's bus");
        Site { node, quantity: self.controls()[control].quantity, branch: 0, location: None, phases: None }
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

    /// What it costs to deliver one MWh to the grid.
    fn degradation_per_mwh(&self) -> f64 {
        0.0
    }

    /// Turns the wishes of a wolf into setpoints that keep every rule. It must be quick.
    fn decode(&self, setpoints: &mut [Vec<f64>]) {
        self.repair(setpoints);
    }

    /// Changes `setpoints` so that they keep every rule. Those that already do are left as they are.
    fn repair(&self, setpoints: &mut [Vec<f64>]) {
        for control in 0..setpoints.len() {
            let series = &mut setpoints[control];
            match self.rule(control) {
                Rule::Storage(storage) => storage.repair(series, |step| self.bounds(control, step)),
                Rule::Sessions(sessions) => drop(sessions.repair_shared(series, None)),
                Rule::Inverter(inverter) => inverter.repair(&mut setpoints[control - 1..]),
                Rule::Positions(positions) => positions.repair(series),
                Rule::Sun | Rule::Location(_) | Rule::Size => {
                    for (step, setpoint) in series.iter_mut().enumerate() {
                        let [least, most] = self.bounds(control, step);
                        *setpoint = setpoint.min(most).max(least);
                    }
                }
            }
        }
    }

    /// The rules that `setpoints` violate.
    fn breaches(&self, setpoints: &[Vec<f64>]) -> Vec<Breach>;

    /// Refuses parameters that make no sense in a scenario of so many steps.
    fn check(&self, _steps: usize) -> Result<()> {
        Ok(())
    }
}

/// A device's rules one by one, for those who describe it to people.
impl dyn Device + '_ {
    pub fn rules(&self) -> impl Iterator<Item = Rule<'_>> {
        (0..self.controls().len()).map(|control| self.rule(control))
    }

    pub fn follows_sun(&self) -> bool {
        matches!(self.rule(0), Rule::Sun)
    }

    pub fn storage(&self) -> Option<Storage> {
        if let Rule::Storage(storage) = self.rule(0) { Some(storage) } else { None }
    }

    pub fn sessions(&self) -> Option<&Sessions> {
        if let Rule::Sessions(sessions) = self.rule(0) { Some(sessions) } else { None }
    }

    pub fn positions(&self) -> Option<&Positions> {
        if let Rule::Positions(positions) = self.rule(0) { Some(positions) } else { None }
    }

    pub fn inverter(&self) -> Option<Inverter> {
        self.rules().find_map(|rule| if let Rule::Inverter(inverter) = rule { Some(inverter) } else { None })
    }

    pub fn siting(&self) -> Option<&Siting> {
        self.rules().find_map(|rule| if let Rule::Location(siting) = rule { Some(siting) } else { None })
    }
}
