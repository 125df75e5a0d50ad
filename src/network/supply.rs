//! Leaves out the buses to which pandapower and power-grid-model give no voltage, where nothing is lost by it.

use std::collections::{HashMap, HashSet};

use super::{BranchSpec, BusId, Complex, DisjointSets, NetworkSpec};
use crate::error::some_of;

/// Removes the buses that are cut off with no power on them, and all that is on them. A bus that is cut off with a
/// load or a generator stays, to be reported as unfed. Returns the buses that stay, and a note on those that do not.
pub fn keep_live_part(spec: &mut NetworkSpec, out_of_service: &HashSet<BusId>) -> (HashSet<BusId>, Vec<String>) {
    let rows: HashMap<BusId, usize> = spec.all_buses().map(|bus| bus.id).zip(0..).collect();
    let mut islands = DisjointSets::new(spec.all_buses().count());
    let closed = spec.branches.iter().filter(|branch| branch.closed).map(|branch| [branch.from, branch.to]);
    for ends in closed.chain(spec.couplers.iter().copied()) {
        islands.join(ends.map(|bus| rows[&bus]));
    }
    let sources = spec.all_buses().filter(|bus| bus.source_voltage_pu.is_some()).map(|bus| bus.id);
    let powered = spec.injections.iter().filter(|injection| injection.demand_mva != Complex::ZERO);
    let live: HashSet<usize> = sources.chain(powered.map(|at| at.bus)).map(|bus| islands.find(rows[&bus])).collect();
    let stays: HashSet<BusId> =
        rows.iter().filter(|(_, row)| live.contains(&islands.find(**row))).map(|(&bus, _)| bus).collect();

    spec.injections.retain(|injection| stays.contains(&injection.bus));
    let gone = keep_only(spec, &stays);

    let note = |(is_out, why)| {
        let buses =
            some_of(gone.iter().filter(|bus| out_of_service.contains(bus) == is_out).map(|&bus| spec.names.bus(bus)));
        (!buses.is_empty()).then(|| format!("left out as {why}: buses {buses}"))
    };
    (stays, [(true, "out of service"), (false, "cut off with no load")].into_iter().filter_map(note).collect())
}

/// Removes all other buses and the branches at them, and returns the user's among those. An open branch that leads to
/// one becomes a stub.
pub(super) fn keep_only(spec: &mut NetworkSpec, stays: &HashSet<BusId>) -> Vec<BusId> {
    let cut = spec.branches.extract_if(.., |branch| !stays.contains(&branch.from) || !stays.contains(&branch.to));
    let stubs: Vec<BranchSpec> = cut.filter(|branch| !branch.closed).collect();
    let mut buses: HashMap<_, _> =
        spec.buses.iter_mut().chain(&mut spec.inner_buses).map(|bus| (bus.id, bus)).collect();
    for (bus, shunt) in stubs.iter().flat_map(|stub| [stub.from, stub.to].into_iter().zip(stub.open_shunts())) {
        buses.entry(bus).and_modify(|bus| bus.stub_pu += shunt);
    }
    spec.stubs.extend(stubs);
    spec.couplers.retain(|ends| stays.contains(&ends[0]));
    spec.inner_buses.retain(|bus| stays.contains(&bus.id));
    spec.buses.extract_if(.., |bus| !stays.contains(&bus.id)).map(|bus| bus.id).collect()
}
