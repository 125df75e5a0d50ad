//! A look at a network of any format after it is read: what to echo, and whether its units can be right.

use std::path::Path;

use super::{Origin, TableOptions};
use crate::error::{Error, Result, some_of};
use crate::network::{BranchId, Complex, InjectionKind, Network, Tree};
use crate::problem::Scenario;

/// No feeder has a power flow once the first-order voltage drop is past about half its voltage, and
/// real ones stay near a tenth. A drop this large is a mistake in units, not an overload.
const ABSURD_DROP_PU: f64 = 10.0;
const HOPELESS_DROP_PU: f64 = 1.0;

/// One line: buses, ties, sources and total load.
pub fn summary(path: &Path, network: &Network) -> String {
    let spec = &network.spec;
    let load_kva = 1e3 * total_load_mva(network);
    let sources: Vec<_> = network.source_buses().into_iter().map(|bus| spec.names.bus(bus)).collect();
    let branches =
        spec.branches.iter().filter(|branch| !matches!(branch.id, BranchId::Source(_) | BranchId::TapChanger(_)));
    let ties = network.normal.open().iter().map(|&index| spec.names.listed(network.branches[index as usize].id));
    let ties = match network.loops() {
        0 => "no ties".into(),
        count => format!("{} ({})", counted(count, "tie", "ties"), some_of(ties)),
    };
    format!(
        "{}: {}, {}, {ties}, fed at {} {}; total load {} kW and {} kvar",
        path.display(),
        counted(spec.buses.len(), "bus", "buses"),
        counted(branches.count(), "branch", "branches"),
        if sources.len() == 1 { "bus" } else { "buses" },
        some_of(sources),
        rounded(load_kva.re),
        rounded(load_kva.im),
    )
}

pub fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// A number without the noise of its last digits.
pub fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

pub fn total_load_mva(network: &Network) -> Complex {
    let loads = network.spec.injections.iter().filter(|injection| injection.kind == InjectionKind::Load);
    loads.map(|load| load.demand_mva).sum()
}

/// Refuses loads that are far past anything the impedances could carry, and warns of a lesser excess.
/// Loads count at the file's own size, or at their profile's peak if that is less.
pub fn check_load_size(scenario: &Scenario) -> Result<Option<String>> {
    let network = &scenario.network;
    let mut power_mva = vec![Complex::ZERO; network.nodes.len()];
    for (injection, profile) in network.spec.injections.iter().zip(&scenario.profiles) {
        if let Some(node) = network.node_of(injection.bus).filter(|_| injection.kind == InjectionKind::Load) {
            let peak = profile.active.iter().fold(0.0, |peak, factor| factor.abs().max(peak));
            power_mva[node] += injection.demand_mva * peak.min(1.0);
        }
    }
    let mut tree = Tree::default();
    tree.order(network, network.normal.open());
    // The largest drop from each node to a leaf below it.
    let mut drop_pu = vec![0.0_f64; network.nodes.len()];
    for link in tree.links() {
        let (node, parent) = (link.node as usize, link.parent as usize);
        let power = power_mva[node];
        power_mva[parent] += power;
        let own = (network.feeds[link.feed as usize].impedance_pu * power).norm();
        drop_pu[parent] = drop_pu[parent].max(drop_pu[node] + own);
    }
    let drop_pu = drop_pu.into_iter().fold(0.0, f64::max);
    let total_mw = rounded(total_load_mva(network).re);
    if drop_pu > ABSURD_DROP_PU {
        return Err(Error::input(format!(
            "the loads look like watts read as kW, or kW read as MW: they total {total_mw} MW, which would drop \
             {drop_pu:.0} times the whole voltage along the feeder; correct their unit, or else the kV or the unit of \
             the impedances"
        )));
    }
    Ok((drop_pu > HOPELESS_DROP_PU).then(|| {
        format!("the loads total {total_mw} MW, far more than the network can carry; check their unit and the kV")
    }))
}

pub fn unused_options(origin: &Origin, options: &TableOptions) -> Option<String> {
    (!matches!(origin, Origin::Table)
        && *options != TableOptions { phases: options.phases, controls: options.controls, ..Default::default() })
    .then(|| "the network is not a table, so the options for tables, such as --kv, have no effect".into())
}
