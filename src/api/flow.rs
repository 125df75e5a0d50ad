//! One power flow of a network.

use super::Scenario;
use crate::error::Error;
use crate::flow::FlowModel;
use crate::input::{add_network_rules, open_branches};
use crate::problem::{self, Schedule};
use crate::report::PowerFlow;

/// Solves one power flow at the loads in the network file, as `gridwolf flow` does.
///
/// `open` has the open branches, each by its id or its name, in place of those that the file has open. Warnings about
/// them go to `warnings`. [`Solution::flow`](super::Solution::flow) gives the same for a step of a schedule.
///
/// ```
/// let open = ["7", "9", "14", "32", "37"].map(String::from);
/// let flow = gridwolf::flow(&gridwolf::Scenario::open("paper")?, Some(&open), &mut Vec::new())?;
/// let lost_kw: f64 = flow.by_branch.iter().map(|branch| branch.loss_kw).sum();
/// assert!(flow.loss_kw.is_some_and(|loss_kw| (loss_kw - lost_kw).abs() < 1e-6));
/// # Ok::<(), gridwolf::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] if a branch does not exist, or the topology is not radial.
pub fn flow(scenario: &Scenario, open: Option<&[String]>, warnings: &mut Vec<String>) -> Result<PowerFlow, Error> {
    flow_of(&scenario.loaded.scenario, open, warnings)
}

pub(crate) fn flow_of(
    read: &problem::Scenario,
    open: Option<&[String]>,
    warnings: &mut Vec<String>,
) -> Result<PowerFlow, Error> {
    let (network, topology) = match (open, read.network.first_loop()) {
        (Some(lists), _) => {
            open_branches(read.network.spec.clone(), lists, warnings).map_err(|error| error.at("--open"))?
        }
        (None, Some(fault)) => {
            return Err(Error::input(format!(
                "the network is meshed: {}; open one branch of each loop with --open, or let `gridwolf solve` choose",
                fault.describe(read.network.names())
            )));
        }
        (None, None) => (read.network.clone(), read.network.normal.clone()),
    };
    let mut scenario = problem::Scenario::bare(read.name.clone(), network);
    add_network_rules(&mut scenario);
    let schedule = Schedule { topologies: vec![topology], ..Schedule::idle(&scenario) };
    let flow = PowerFlow::new(&FlowModel::new(scenario.into()), &schedule, 0);
    if !flow.solved {
        warnings.push("the power flow has no solution: this topology cannot carry the load".into());
    }
    Ok(flow)
}
