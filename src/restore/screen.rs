//! The kernels' part: they solve the trials of all outages in one batch, in the critical steps.
//!
//! Each dark node hangs from a virtual branch, so every trial is an ordinary tree of one network. A kernel knows only the
//! network's own limits, and rounds. So it can only rule a state out, and the reference confirms every plan.

use std::sync::Arc;

use super::Feeder;
use super::isolation::{Isolation, Supply};
use super::judge::Judge;
use crate::flow::{FlowModel, Layout, StepCost};
use crate::problem::{Clock, Limits, Market, Profile, Scenario, Series, Setpoints, Switching};

/// The root of `Φ` that a kernel's rounding can account for, and the share of it.
const ROUNDING: [f64; 2] = [1e-4, 1e-3];

pub struct Screen {
    pub model: Arc<FlowModel>,
    pub layout: Layout,
}

impl Screen {
    /// `None` for a network that is solved by phase, or whose controls act.
    pub fn new(Feeder { task, network, critical_steps, .. }: &Feeder) -> Option<Self> {
        if network.wiring.is_some() || task.model.has_controls() {
            return None;
        }
        let critical = |series: &Series| critical_steps.iter().map(|&step| series[step]).collect();
        let profile = |own: &Profile| Profile { active: critical(&own.active), reactive: critical(&own.reactive) };
        let scenario = Scenario {
            network: network.with_virtual_branches(),
            clock: Clock::regular(critical_steps.len(), 60.0),
            profiles: task.scenario().profiles.iter().map(profile).collect(),
            // The import includes what the dark nodes would draw, so its limits are left to the reference.
            market: Market::NONE,
            ..task.scenario().clone()
        };
        let layout = Layout::new(&scenario, scenario.clock.periods(Switching::Fixed));
        Some(Self { model: FlowModel::new(scenario.into()), layout })
    }

    /// Appends the record of one state to `words`.
    pub fn write(&self, isolation: &Isolation, supply: &Supply, setpoints: &Setpoints, words: &mut Vec<u32>) {
        let (Feeder { network, zones, critical_steps, .. }, start) = (isolation.feeder, words.len());
        words.extend(isolation.open_for_flow(supply));
        let virtual_branches = (network.branches.len() as u32..).zip(&zones.of_node[network.sources()..]);
        words.extend(virtual_branches.filter(|(_, zone)| supply.is_live(**zone)).map(|(branch, _)| branch));
        for series in setpoints.iter() {
            words.extend(critical_steps.iter().map(|&step| (series[step] as f32).to_bits()));
        }
        words.resize(start + self.layout.words(), 0);
    }
}

/// The size of a state's violation, if its `costs` show for certain that it has one.
pub fn sure_violation(Feeder { task, critical_steps, .. }: &Feeder, judge: &Judge, costs: &[StepCost]) -> Option<f64> {
    // The kernels let a faulted line charge from one end, as any other that is open.
    let doubt = ROUNDING[0] + judge.charging_effect;
    let in_step = |(cost, &step): (&StepCost, &usize)| {
        let allowed = judge.isolated[step].1;
        let size = f64::from(cost.violation).sqrt() - allowed;
        let is_sure = task.config.limits != Limits::Ignore && size > doubt + ROUNDING[1] * allowed;
        if cost.solved() { is_sure.then_some(size) } else { Some(f64::INFINITY) }
    };
    costs.iter().zip(critical_steps).filter_map(in_step).reduce(f64::max)
}
