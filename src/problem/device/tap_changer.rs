//! The tap changer of a transformer, or of several in parallel.
//!
//! A tap scales the voltage of its winding. That is exactly an ideal transformer between the bus and the winding as the
//! file has it, so the network gets such a branch, and only its ratio moves.

use super::{ControlKind, Device, Kind};
use crate::network::{BranchId, BusId, Network};
use crate::problem::{Breach, Case, Positions, Quantity, Rule, Site};

#[derive(Debug, Clone)]
pub struct TapChanger {
    pub name: String,
    /// The bus of the tapped winding.
    pub bus: BusId,
    /// The number of its [`BranchId::TapChanger`].
    pub transformer: u64,
    pub positions: Positions,
}

impl Device for TapChanger {
    fn kind(&self) -> &'static Kind {
        &Kind { key: "tap", noun: "tap changer" }
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn controls(&self) -> &[ControlKind] {
        &[ControlKind { key: "tap", quantity: Quantity::Ratio }]
    }

    fn site(&self, _control: usize, network: &Network) -> Site {
        let mut branches = (0..).zip(&network.branches);
        let found = branches.find(|(_, branch)| branch.id == BranchId::TapChanger(self.transformer));
        let (branch, ideal) = found.expect("the network has a branch for each tap changer");
        Site { node: ideal.ends[0], quantity: Quantity::Ratio, branch, location: None, phases: None }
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
