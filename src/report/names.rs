//! The names of buses and branches, as reports show them.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::network::{BranchId, BusId, Names, Network, quoted, with_name};
use crate::problem::Breach;

/// The key `names` of a JSON document: the name of each id that has one.
#[derive(Debug, Clone, Serialize)]
pub struct NameTables {
    pub buses: BTreeMap<u64, String>,
    pub branches: BTreeMap<u64, String>,
}

impl NameTables {
    pub fn new(network: &Network) -> Self {
        let (spec, names) = (&network.spec, network.names());
        let bus = |bus: BusId| Some((bus.0, names.of_bus(bus)?.to_owned()));
        let branch = |id: BranchId| Some((id.number(), names.given_to(id)?.to_owned()));
        let lines = spec.branches.iter().map(|branch| branch.id).filter(|id| matches!(id, BranchId::Branch(_)));
        Self {
            buses: spec.buses.iter().filter_map(|one| bus(one.id)).collect(),
            branches: lines.filter_map(branch).collect(),
        }
    }

    /// For a network in which everything has a name of its own.
    pub fn of(names: &Names) -> Self {
        let lines = names.branches.iter().filter(|(id, _)| matches!(id, BranchId::Branch(_)));
        Self {
            buses: names.buses.iter().map(|(bus, name)| (bus.0, name.clone())).collect(),
            branches: lines.map(|(id, name)| (id.number(), name.clone())).collect(),
        }
    }
}

pub fn with_phase(place: String, phase: Option<&str>) -> String {
    phase.map(|phase| format!("{place} phase {phase}")).unwrap_or(place)
}

/// Where a limit is violated: `bus 18`, `branch 7 ("Farm spur")` or `bus "Farm"`.
pub fn place(breach: &Breach, names: &Names) -> String {
    let element = match breach.name.as_deref() {
        Some(name) if names.replace_bus_ids && breach.element.starts_with("bus ") => format!("bus {}", quoted(name)),
        name => with_name(&breach.element, name),
    };
    with_phase(element, breach.phase)
}

/// The name by which an operator finds each branch of the network: that of its switch, or else its own.
pub fn switch_names(network: &Network) -> Vec<Option<String>> {
    let names = network.names();
    let of_switch = network.spec.branches.iter().filter_map(|branch| Some((branch.id, names.of_switch(branch)?)));
    let mut of_switch: BTreeMap<BranchId, String> = of_switch.collect();
    let name = |id: BranchId| of_switch.remove(&id).or_else(|| names.of_branch(id).map(String::from));
    network.branches.iter().map(|branch| branch.id).map(name).collect()
}
