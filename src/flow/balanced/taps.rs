//! Tap controllers, acting until they rest. As in pandapower, all move at once after each solution.

use super::{Flow, Stop};
use crate::network::{Branch, BranchId, Network};
use crate::problem::{Conditions, Quantity, Site};

/// Controllers that still move after this many rounds hunt, and the flow is that of the last round.
const MAX_ROUNDS: usize = 60;

/// Solves `flow`, and returns the sweeps of its last round. It adds the taps' ratios to `conditions`, and leaves each
/// controller's position in `positions`.
pub fn solve(
    network: &Network,
    flow: &mut Flow,
    conditions: &mut Conditions,
    positions: &mut Vec<f64>,
    stop: Stop,
) -> Option<u32> {
    let (controllers, others) = (&network.spec.tap_controllers, conditions.equipment.len());
    positions.clear();
    for controller in controllers {
        let is_own = |own: &Branch| own.id == BranchId::TapChanger(controller.transformers[0]);
        let branch =
            network.branches.iter().position(is_own).expect("the network has a branch for each tap controller");
        let node = network.branches[branch].ends[0];
        conditions
            .equipment
            .push((Site { node, quantity: Quantity::Ratio, branch: branch as u32, location: None, phases: None }, 0.0));
        positions.push(controller.start);
    }
    for round in 1.. {
        for ((controller, &position), (_, rise)) in
            controllers.iter().zip(&*positions).zip(&mut conditions.equipment[others..])
        {
            *rise = controller.factor(position) - 1.0;
        }
        let sweeps = flow.solve(network, conditions, stop)?;
        let voltage_pu = |bus| network.node_of(bus).map_or(1.0, |node| flow.voltage_pu(node));
        let next: Vec<f64> = controllers
            .iter()
            .zip(&*positions)
            .map(|(own, &position)| match voltage_pu(own.bus) {
                0.0 => position,
                voltage_pu => own.next(position, voltage_pu),
            })
            .collect();
        if next == *positions || round == MAX_ROUNDS {
            return Some(sweeps);
        }
        *positions = next;
    }
    None
}
