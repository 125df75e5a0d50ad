//! What all outages of one task share.

use crate::flow::Assessment;
use crate::network::{Network, Zones};
use crate::problem::{Schedule, Setpoints};
use crate::search::Task;

/// Trials are solved in this many steps, which fill one vector of a kernel. Only a plan that would be kept is solved in all.
const CRITICAL_STEPS: usize = 8;
/// Unserved energy is counted in this many parts of all demand, so that sums which differ only by rounding are equal.
const PARTS: f64 = 1e10;

pub struct Feeder<'a> {
    pub task: &'a Task,
    pub network: &'a Network,
    pub zones: Zones,
    /// By zone: what its loads draw over the schedule.
    pub demand_kwh: Vec<f64>,
    /// The same with the scenario's priorities, in [`PARTS`].
    pub weights: Vec<f64>,
    /// By branch: whether a plan may operate it.
    pub may_operate: Vec<bool>,
    pub is_out_of_phase: Vec<bool>,
    /// Whether any zone may not be fed through one of its switches.
    pub has_bars: bool,
    /// Whether more than one branch leaves the sources.
    pub has_several_feeders: bool,
    pub uncontrolled: Setpoints,
    pub critical_steps: Vec<usize>,
}

impl<'a> Feeder<'a> {
    pub fn new(task: &'a Task) -> Self {
        let (scenario, network) = (task.scenario(), task.model.network());
        let zones = Zones::new(network);
        let (mut demand_kwh, mut weights) = (vec![0.0; zones.count()], vec![0.0; zones.count()]);
        for (bus, kwh) in scenario.demands_kwh() {
            let Some(zone) = network.node_of(bus).map(|node| zones.of_node[node]) else { continue };
            demand_kwh[zone] += kwh;
            weights[zone] += kwh * scenario.priorities.get(&bus).unwrap_or(&1.0);
        }
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        weights.iter_mut().for_each(|weight| *weight = *weight / total * PARTS);
        let (branches, limits) = (0..network.branches.len() as u32, task.switch_limits());
        let is_out_of_phase = Vec::from_iter(branches.clone().map(|branch| network.is_out_of_phase(branch)));
        // A schedule may not operate a tie that is out of phase, but a plan may close one onto a dark section.
        let is_allowed = |branch: u32| limits.may_operate(branch) || is_out_of_phase[branch as usize];
        let may_operate = branches.map(|branch| task.config.case.chooses_topology() && is_allowed(branch)).collect();
        let uncontrolled = Schedule::uncontrolled(scenario, task.config.case);
        let critical_steps = Assessment::new(&task.model, &uncontrolled, None).critical_steps(CRITICAL_STEPS);
        let uncontrolled = uncontrolled.setpoints;
        // A source's zone is never entered.
        let has_bars = zones.gates.iter().flatten().any(|gate| gate.is_barred && gate.zone >= network.sources());
        let has_several_feeders =
            network.branches.iter().filter(|own| own.ends.iter().any(|&node| node < network.sources())).count() > 1;
        Self {
            task,
            network,
            has_bars,
            has_several_feeders,
            zones,
            demand_kwh,
            weights,
            may_operate,
            is_out_of_phase,
            uncontrolled,
            critical_steps,
        }
    }

    pub fn zones_at(&self, branch: u32) -> [usize; 2] {
        self.network.branches[branch as usize].ends.map(|node| self.zones.of_node[node])
    }
}
