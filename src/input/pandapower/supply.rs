//! Leaves out the buses that `runpp` gives no voltage, where nothing is lost by it.

use super::buses::Buses;
use super::injections::Element;
use crate::error::some_of;
use crate::network::{BranchSpec, BusId, Complex, DisjointSets, NetworkSpec};

/// The network without its buses that are out of service, or cut off with no power on them. A bus that
/// is cut off with a load or a generator stays, to be reported as unfed.
pub fn live_part(
    mut buses: Buses,
    mut branches: Vec<BranchSpec>,
    mut couplers: Vec<[BusId; 2]>,
    elements: &mut Vec<Element>,
    notes: &mut Vec<String>,
) -> NetworkSpec {
    let mut islands = DisjointSets::new(buses.specs.len());
    let closed = branches.iter().filter(|branch| branch.closed).map(|branch| [branch.from, branch.to]);
    for ends in closed.chain(couplers.iter().copied()) {
        islands.join(ends.map(|bus| buses.position(bus)));
    }
    let sources = buses.specs.iter().filter(|bus| bus.source_voltage_pu.is_some()).map(|bus| bus.id);
    let powered = elements.iter().map(|element| &element.injection).filter(|at| at.demand_mva != Complex::ZERO);
    let mut island_stays = vec![false; buses.specs.len()];
    for bus in sources.chain(powered.map(|injection| injection.bus)) {
        island_stays[islands.find(buses.position(bus))] = true;
    }
    let stays: Vec<bool> = (0..buses.specs.len()).map(|position| island_stays[islands.find(position)]).collect();

    branches.retain(|branch| {
        let ends = [branch.from, branch.to].map(|bus| buses.position(bus));
        let both_stay = ends.iter().all(|&end| stays[end]);
        if !both_stay && !branch.closed {
            ends.into_iter().zip(branch.open_shunts()).for_each(|(end, shunt)| buses.specs[end].stub_pu += shunt);
        }
        both_stay
    });
    couplers.retain(|ends| stays[buses.position(ends[0])]);
    elements.retain(|element| stays[buses.position(element.injection.bus)]);

    for (in_service, why) in [(false, "out of service"), (true, "cut off with no load")] {
        let gone = (0..stays.len()).filter(|&position| !stays[position] && buses.in_service[position] == in_service);
        let ids = some_of(gone.map(|position| buses.specs[position].id));
        notes.extend((!ids.is_empty()).then(|| format!("left out as {why}: buses {ids}")));
    }
    NetworkSpec {
        buses: buses.specs.into_iter().zip(stays).filter_map(|(bus, stays)| stays.then_some(bus)).collect(),
        branches,
        couplers,
        injections: elements.iter().map(|element| element.injection.clone()).collect(),
    }
}
