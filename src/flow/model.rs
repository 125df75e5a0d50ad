//! A scenario with its demand and its limits worked out, shared by all evaluators.

use std::sync::{Arc, OnceLock};

use super::balanced::gauges::Gauges;
use crate::network::Network;
use crate::problem::{Conditions, Demand, LimitTable, Quantity, Scenario, Setpoints, Site};

#[derive(Debug, Clone)]
pub struct FlowModel {
    pub scenario: Arc<Scenario>,
    pub demand: Arc<Demand>,
    /// By control.
    pub sites: Vec<Site>,
    pub limits: LimitTable,
    gauges: OnceLock<Arc<Gauges>>,
}

impl FlowModel {
    pub fn new(scenario: Arc<Scenario>) -> Arc<Self> {
        let (limits, gauges) = (LimitTable::new(&scenario), OnceLock::new());
        Arc::new(Self { demand: Demand::new(&scenario).into(), sites: scenario.sites(), limits, gauges, scenario })
    }

    /// The same physics under other limits.
    pub fn within(&self, limits: LimitTable) -> Arc<Self> {
        Arc::new(Self { limits, gauges: OnceLock::new(), ..self.clone() })
    }

    pub(super) fn gauges(&self) -> &Arc<Gauges> {
        self.gauges.get_or_init(|| Gauges::new(self).into())
    }

    pub fn network(&self) -> &Network {
        &self.scenario.network
    }

    pub fn steps(&self) -> usize {
        self.scenario.steps()
    }

    /// The size of one schedule: the nodes times the steps.
    pub fn node_flows(&self) -> usize {
        self.network().nodes.len() * self.steps()
    }

    /// Whether any control is a susceptance, a ratio or a location. Of the shaders, only the tree kernels know those.
    pub fn has_equipment(&self) -> bool {
        self.sites.iter().any(|site| !site.quantity.is_power())
    }

    /// Whether any load follows its voltage.
    pub fn has_dependent_loads(&self) -> bool {
        self.demand.is_dependent
    }

    /// The conditions of one step, given the setpoint of each control.
    pub fn conditions(&self, step: usize, setpoint: impl Fn(usize) -> f64) -> Conditions {
        let mut conditions = Conditions::default();
        self.fill_conditions(step, setpoint, &mut conditions);
        conditions
    }

    /// The mean of the conditions of `steps`.
    pub(super) fn mean_conditions(&self, steps: &[usize], setpoints: &Setpoints) -> Conditions {
        let mut conditions = self.demand.mean(steps);
        for (site, series) in self.sites.iter().zip(setpoints.iter()) {
            let mean = steps.iter().map(|&step| series[step]).sum::<f64>() / steps.len() as f64;
            conditions.add(site.located(|location| setpoints[location][0]), mean);
        }
        conditions
    }

    /// What all nodes draw at 1 pu in a step, less what the devices deliver.
    pub(super) fn net_demand_mw(&self, step: usize, setpoints: &Setpoints) -> f64 {
        let active = self.sites.iter().zip(setpoints.iter()).filter(|(site, _)| site.quantity == Quantity::Active);
        self.demand.total_mw(step) - active.map(|(_, series)| series[step]).sum::<f64>()
    }

    pub(super) fn fill_conditions(&self, step: usize, setpoint: impl Fn(usize) -> f64, conditions: &mut Conditions) {
        self.demand.fill(step, conditions);
        for (control, site) in self.sites.iter().enumerate() {
            conditions.add(site.located(&setpoint), setpoint(control));
        }
    }
}
