//! A capacitor bank: a susceptance in equal steps, off in the base.

use super::{ControlKind, Device, Kind};
use crate::error::{Error, Result};
use crate::network::BusId;
use crate::problem::{Breach, Case, Positions, Quantity, Rule, require};

/// Far above any real bank.
const MAX_STEPS: usize = 1000;

#[derive(Debug, Clone)]
pub struct Capacitor {
    name: String,
    bus: BusId,
    positions: Positions,
}

impl Capacitor {
    pub fn new(name: String, bus: BusId, step_mvar: f64, steps: usize, max_operations: Option<usize>) -> Result<Self> {
        require(step_mvar > 0.0, "step_mvar", step_mvar, "a finite, positive power")?;
        if !(1..=MAX_STEPS).contains(&steps) {
            return Err(Error::input(format!("steps is {steps}; give a number from 1 to {MAX_STEPS}")));
        }
        let setpoints = (0..=steps).map(|count| count as f64 * step_mvar).collect();
        Ok(Self {
            name,
            bus,
            positions: Positions { setpoints, first: 0, start: 0, max_operations, followers: Vec::new() },
        })
    }
}

impl Device for Capacitor {
    fn kind(&self) -> &'static Kind {
        &Kind { key: "capacitor", noun: "capacitor" }
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn controls(&self) -> &[ControlKind] {
        &[ControlKind { key: "capacitor_steps", quantity: Quantity::Susceptance }]
    }

    fn rule(&self, _control: usize) -> Rule<'_> {
        Rule::Positions(&self.positions)
    }

    fn is_scheduled(&self, case: Case) -> bool {
        case == Case::Full
    }

    fn bounds(&self, _control: usize, _step: usize) -> [f64; 2] {
        self.positions.bounds()
    }

    fn breaches(&self, setpoints: &[Vec<f64>]) -> Vec<Breach> {
        self.positions.breaches(&self.name, &setpoints[0])
    }
}
