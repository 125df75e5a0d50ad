//! A scenario with its demand and its limits worked out, shared by all evaluators.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;

use super::balanced::gauges::Gauges;
use super::phases::sweep::tables::Tables;
use super::phases::{Positions, Spares};
use super::{Solved, Solver};
use crate::network::Network;
use crate::problem::{Case, Conditions, Demand, LimitTable, Quantity, Scenario, Schedule, Setpoints, Site};

/// How many sweeps of the balanced reference one iteration by phase takes as long as.
const PHASE_WEIGHT: usize = 8;
/// About how often a balanced flow is solved until its tap controllers rest.
const TAP_ROUNDS: usize = 4;
/// More controls than this act together, and take no more rounds.
const MOST_ROUNDS: usize = 30;

#[derive(Debug, Clone)]
pub struct FlowModel {
    pub scenario: Arc<Scenario>,
    pub demand: Arc<Demand>,
    /// By control.
    pub sites: Vec<Site>,
    pub limits: LimitTable,
    gauges: OnceLock<Arc<Gauges>>,
    sweep_tables: OnceLock<Result<Arc<Tables>, String>>,
    held: Arc<OnceLock<Vec<Positions>>>,
    pub(super) spares: Arc<Spares>,
}

impl FlowModel {
    /// Where tap controllers act, its network has the taps where they rest at the median demand. The kernels hold them there.
    pub fn new(scenario: Arc<Scenario>) -> Arc<Self> {
        let given = Self::as_given(scenario);
        given.with_usual_taps().map_or(given, |scenario| Self::as_given(scenario.into()))
    }

    fn with_usual_taps(&self) -> Option<Scenario> {
        self.network().spec.tap_controllers.first()?;
        let by_demand = |&a: &usize, &b: &usize| self.demand.total_mw(a).total_cmp(&self.demand.total_mw(b));
        let step = (0..self.steps()).sorted_by(by_demand).nth(self.steps() / 2)?;
        let mut spec = self.network().spec.clone();
        spec.hold_taps(Solver::new(self).solve(step, &self.network().normal, |_| 0.0)?.taps);
        Some(Scenario { network: Network::new(spec).ok()?, ..Scenario::clone(&self.scenario) })
    }

    fn as_given(scenario: Arc<Scenario>) -> Arc<Self> {
        let (demand, limits) = (Demand::new(&scenario).into(), LimitTable::new(&scenario));
        let (gauges, sweep_tables, held, spares) = Default::default();
        Arc::new(Self { demand, sites: scenario.sites(), limits, gauges, sweep_tables, held, spares, scenario })
    }

    /// The same physics under other limits.
    pub fn within(&self, limits: LimitTable) -> Arc<Self> {
        Arc::new(Self { limits, gauges: OnceLock::new(), sweep_tables: OnceLock::new(), ..self.clone() })
    }

    pub(super) fn gauges(&self) -> &Arc<Gauges> {
        self.gauges.get_or_init(|| Gauges::new(self).into())
    }

    /// For a network that is solved by phase: what the f32 kernels read, or why they cannot solve it.
    pub(super) fn sweep_tables(&self) -> Option<Result<Arc<Tables>, String>> {
        let wiring = self.network().wiring.as_ref()?;
        // These flows may use all threads, which the making of the tables must not.
        self.held_positions();
        Some(self.sweep_tables.get_or_init(|| Tables::new(self, wiring).map(Arc::new)).clone())
    }

    /// Whether the network has controls of its own that act. Evaluators then only estimate its flows.
    pub fn has_controls(&self) -> bool {
        let network = self.network();
        !network.spec.tap_controllers.is_empty() || network.wiring.as_ref().is_some_and(|wiring| wiring.has_controls)
    }

    /// About how many balanced flows of the reference one flow of this network takes as long as, with the same buses.
    pub fn flow_weight(&self, controls_act: bool) -> usize {
        let Some(wiring) = &self.network().wiring else {
            return if controls_act && self.has_controls() { TAP_ROUNDS } else { 1 };
        };
        let controls = wiring.circuit.regulators.len() + wiring.circuit.capacitor_controls.len();
        PHASE_WEIGHT * if controls_act && wiring.has_controls { 2 + controls.min(MOST_ROUNDS) / 2 } else { 1 }
    }

    /// A generous bound on how far the root of `Φ` moves, in any topology, for each MVA that is drawn anywhere.
    pub fn most_violation_per_mva(&self) -> f64 {
        let (network, feeds) = (self.network(), self.network().feeds.iter().step_by(2));
        let drop_pu: f64 = feeds.clone().map(|feed| feed.impedance_pu.norm()).sum();
        let loadings_sq: f64 = feeds.map(|feed| feed.per_rating.powi(2)).sum();
        2.0 * ((network.nodes.len() as f64).sqrt() * drop_pu + loadings_sq.sqrt())
    }

    /// Whether any load's power jumps at some voltage. Near that, two evaluators may find different solutions.
    pub fn has_jumps(&self) -> bool {
        self.network().wiring.iter().flat_map(|wiring| &wiring.circuit.loads).any(|load| load.response.jumps())
    }

    /// Where evaluators hold the controls in each step: where they rest in uncontrolled operation. It is empty if there are none.
    pub(super) fn held_positions(&self) -> &[Positions] {
        let Some(wiring) = self.network().wiring.as_ref().filter(|_| self.has_controls()) else { return &[] };
        // Threads that wait in `get_or_init` could take up a job that asks again, so the flows are solved outside it.
        self.held.get().unwrap_or_else(|| {
            let is_placed = self.sites.iter().all(|site| site.location.is_none());
            let Schedule { topologies, setpoints } =
                Schedule::uncontrolled(&self.scenario, if is_placed { Case::Full } else { Case::Base });
            let read =
                |_, solved: Option<Solved>| Positions::of(solved.and_then(Solved::circuit).unwrap_or(&wiring.circuit));
            let all = Solver::new(self).solve_steps((&topologies, &setpoints), 0..self.steps(), read);
            self.held.get_or_init(|| all)
        })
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
