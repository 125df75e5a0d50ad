//! Which decisions a run may take, and how often.

use schemars::JsonSchema;

use super::{Goal, choice};

choice! {
    /// Which decisions are open. Devices outside the case stay idle, and its topology stays normal.
    #[derive(JsonSchema)]
    Case {
        /// Topology and every device.
        Full = "full",
        /// Nothing: the normal topology with idle devices.
        Base = "base",
        /// The topology only.
        Dsr = "dsr",
        /// PV plants only.
        Pv = "pv",
        /// Topology and PV plants.
        DsrPv = "dsr-pv",
    }
}

impl Case {
    pub(crate) fn chooses_topology(self) -> bool {
        matches!(self, Self::Full | Self::Dsr | Self::DsrPv)
    }
}

choice! {
    /// How often the topology may change.
    #[derive(JsonSchema)]
    Switching {
        /// One topology for each day.
        Daily = "daily",
        /// One topology for each hour.
        Hourly = "hourly",
        /// One topology for the whole schedule, however long.
        Fixed = "fixed",
    }
}

/// What a scenario uses for the settings that the user leaves out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Defaults {
    pub case: Case,
    pub switching: Switching,
    pub objective: Goal,
    pub loss_weight: f64,
}

impl Default for Defaults {
    fn default() -> Self {
        Self { case: Case::Full, switching: Switching::Fixed, objective: Goal::Balanced, loss_weight: 0.5 }
    }
}
