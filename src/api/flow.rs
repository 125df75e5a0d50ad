//! One power flow of a network.

use super::Scenario;
use crate::error::{Error, Result, some_of};
use crate::flow::{FlowModel, phases};
use crate::input::{CircuitFile, Opened, add_network_rules, open_branches, open_lines};
use crate::network::phases::{Circuit, Supply, Survey};
use crate::network::quoted;
use crate::problem::{self, Schedule};
use crate::report::PowerFlow;

/// The flags of `gridwolf flow`.
#[derive(Debug, Clone, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FlowSettings {
    /// The open branches, each by its id or its name, in place of those that the file has open.
    pub open: Option<Vec<String>>,
    /// For an OpenDSS circuit: the hour of its load shapes, in place of the snapshot.
    pub hour: Option<f64>,
}

/// Solves one power flow at the loads in the network file, as `gridwolf flow` does. What the user should look at goes to
/// `warnings`. [`Solution::flow`](super::Solution::flow) gives the same for a step of a schedule.
///
/// ```
/// let mut settings = gridwolf::FlowSettings::default();
/// settings.open = Some(["7", "9", "14", "32", "37"].map(String::from).into());
/// let flow = gridwolf::flow(&gridwolf::Scenario::open("paper")?, &settings, &mut Vec::new())?;
/// let lost_kw: f64 = flow.by_branch.iter().map(|branch| branch.loss_kw).sum();
/// assert!(flow.loss_kw.is_some_and(|loss_kw| (loss_kw - lost_kw).abs() < 1e-6));
/// # Ok::<(), gridwolf::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] if a branch does not exist, or the topology cannot be solved.
pub fn flow(scenario: &Scenario, settings: &FlowSettings, warnings: &mut Vec<String>) -> Result<PowerFlow, Error> {
    flow_of(&scenario.opened, settings, warnings)
}

pub(crate) fn flow_of(opened: &Opened, settings: &FlowSettings, warnings: &mut Vec<String>) -> Result<PowerFlow> {
    let flow = match opened {
        Opened::Circuit(file, _) => by_phase(file, settings, warnings)?,
        Opened::Scenario(_) if settings.hour.is_some() => {
            return Err(Error::input("--hour is for an OpenDSS circuit on its own; leave it out"));
        }
        Opened::Scenario(loaded) => radial(&loaded.scenario, settings.open.as_deref(), warnings)?,
    };
    if !flow.solved {
        warnings.push("the power flow has no solution: this topology cannot carry the load".into());
    }
    Ok(flow)
}

fn radial(read: &problem::Scenario, open: Option<&[String]>, warnings: &mut Vec<String>) -> Result<PowerFlow> {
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
    Ok(PowerFlow::new(&FlowModel::new(scenario.into()), &schedule, 0))
}

fn by_phase(file: &CircuitFile, settings: &FlowSettings, warnings: &mut Vec<String>) -> Result<PowerFlow> {
    match settings.hour {
        Some(hour) if !(0.0..=1e6).contains(&hour) => {
            Err(Error::input(format!("--hour is {hour}; give one from 0 up")))?
        }
        Some(_) if !file.has_shapes() => {
            warnings.push("nothing follows a load shape, so --hour changes nothing".into())
        }
        _ => {}
    }
    let mut circuit = file.at(settings.hour);
    let before = settings.open.as_ref().map(|_| Supply::of(&circuit));
    settings.open.iter().try_for_each(|lists| open_lines(&mut circuit, lists)).map_err(|error| error.at("--open"))?;
    let survey = Survey::of(&circuit)?;
    let supply = &survey.supply;
    if let Some(cut) =
        before.and_then(|before| phases_where(&circuit, |node| before.is_fed(node) && !supply.is_fed(node)))
    {
        return Err(Error::input(format!("--open: this leaves nodes with no supply: {cut}; open other lines")));
    }
    let mut has_load = vec![false; circuit.nodes.len()];
    circuit.loads.iter().flat_map(|load| load.legs.as_flattened()).for_each(|&node| has_load[node] = true);
    let dark = phases_where(&circuit, |node| has_load[node] && !supply.is_fed(node));
    warnings.extend(dark.map(|nodes| format!("loads or generators have no supply, and are left out, at {nodes}")));
    let backwards = supply.fed_backwards(&circuit).map(|regulator| quoted(&regulator.name));
    let backwards = Some(some_of(backwards)).filter(|names| !names.is_empty());
    warnings.extend(backwards.map(|names| format!("regulators that are not reversible are fed backwards: {names}")));

    let flow = phases::solve(&mut circuit, &survey, file.controls_act);
    let restless = flow.as_ref().filter(|flow| !flow.restless.is_empty());
    warnings.extend(restless.map(|flow| {
        let names = some_of(flow.restless.iter().map(|name| quoted(name)));
        format!("controls do not come to rest, and this is one of the states that they hunt between: {names}")
    }));
    Ok(PowerFlow::of_circuit(&circuit, flow.as_ref()))
}

/// The names of the phase nodes of which `holds` is true, if there are any.
fn phases_where(circuit: &Circuit, holds: impl Fn(usize) -> bool) -> Option<String> {
    let nodes = (0..circuit.nodes.len()).filter(|&node| circuit.nodes[node].phase().is_some() && holds(node));
    Some(some_of(nodes.map(|node| circuit.node_name(node)))).filter(|names| !names.is_empty())
}
