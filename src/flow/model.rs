//! A scenario with its demand and its limits worked out, shared by all evaluators.

use std::sync::Arc;

use crate::network::Network;
use crate::problem::{Conditions, LimitTable, Scenario, Site};

#[derive(Debug, Clone)]
pub struct FlowModel {
    pub scenario: Arc<Scenario>,
    /// By step, with no device.
    pub demand: Arc<[Conditions]>,
    /// By control.
    pub sites: Vec<Site>,
    pub limits: LimitTable,
}

impl FlowModel {
    pub fn new(scenario: Arc<Scenario>) -> Arc<Self> {
        let limits = LimitTable::new(&scenario);
        Arc::new(Self { demand: scenario.demand().into(), sites: scenario.sites(), limits, scenario })
    }

    /// The same physics under other limits.
    pub fn within(&self, limits: LimitTable) -> Arc<Self> {
        Arc::new(Self { limits, ..self.clone() })
    }

    pub fn network(&self) -> &Network {
        &self.scenario.network
    }

    pub fn steps(&self) -> usize {
        self.demand.len()
    }

    /// Whether any control is a susceptance, a ratio or a location. Only the tree kernels know those.
    pub fn has_equipment(&self) -> bool {
        self.sites.iter().any(|site| !site.quantity.is_power())
    }

    /// Whether any load follows its voltage.
    pub fn has_dependent_loads(&self) -> bool {
        !self.demand[0].dependent.is_empty()
    }

    /// The conditions of one step, given the setpoint of each control.
    pub fn conditions(&self, step: usize, setpoint: impl Fn(usize) -> f64) -> Conditions {
        let mut conditions = Conditions::default();
        self.fill_conditions(step, setpoint, &mut conditions);
        conditions
    }

    pub(super) fn fill_conditions(&self, step: usize, setpoint: impl Fn(usize) -> f64, conditions: &mut Conditions) {
        conditions.reset(&self.demand[step]);
        for (control, site) in self.sites.iter().enumerate() {
            conditions.add(site.located(&setpoint), setpoint(control));
        }
    }
}
