//! The voltage band of a bus whose file and scenario give it none, or only one side.

use std::collections::HashSet;

use super::{BusId, BusSpec, Network};

/// The ±10 % of nominal that supply standards commonly allow.
pub const DEFAULT_BAND_PU: [f64; 2] = [0.9, 1.1];
/// pandapower writes this for no upper limit, and no real limit is as high.
const PLACEHOLDER_PU: f64 = 2.0;

impl BusSpec {
    /// Takes away the sides that a file has only because its column needs a number: 0, and an upper one from 2 pu up.
    pub fn drop_placeholder_band(&mut self) {
        self.min_voltage_pu = self.min_voltage_pu.filter(|low| *low != 0.0);
        self.max_voltage_pu = self.max_voltage_pu.filter(|high| *high != 0.0 && *high < PLACEHOLDER_PU);
    }
}

impl Network {
    /// Gives each of the user's buses, but for the sources, the default for each side that it lacks. A default side
    /// is left out where it would cross a given one.
    pub(super) fn add_default_band(&mut self) {
        let node_of = |bus: BusId| self.node_of_bus[&bus];
        let sources: HashSet<usize> = self.source_buses().into_iter().map(node_of).collect();
        let [low, high] = DEFAULT_BAND_PU;
        for bus in self.spec.buses.iter().filter(|bus| !sources.contains(&node_of(bus.id))) {
            let node = &mut self.nodes[node_of(bus.id)];
            if bus.min_voltage_pu.is_none() && low < node.max_voltage_pu {
                node.min_voltage_pu = node.min_voltage_pu.max(low);
            }
            if bus.max_voltage_pu.is_none() && high > node.min_voltage_pu {
                node.max_voltage_pu = node.max_voltage_pu.min(high);
            }
        }
    }
}
