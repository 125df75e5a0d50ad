//! The network file's PV plants. A file gives only their peak, so in a scenario of several steps they need a profile.

use std::collections::BTreeSet;

use crate::error::{Error, Result, some_of};
use crate::input::network_file::NetworkFile;
use crate::network::BusId;

/// The buses of the plants that deliver power and have no profile, and the keys of a `[[generator_profile]]` that
/// choose those plants. `has_profile` takes an injection's position.
pub fn unprofiled(file: &NetworkFile, has_profile: impl Fn(usize) -> bool) -> Option<(BTreeSet<BusId>, Vec<String>)> {
    let (with, without): (Vec<usize>, Vec<usize>) = file.pv_plants.iter().partition(|&&at| has_profile(at));
    let plants = without.iter().map(|&at| &file.spec.injections[at]);
    let buses: BTreeSet<BusId> = plants.filter(|plant| plant.demand_mva.re != 0.0).map(|plant| plant.bus).collect();
    let listed = (!with.is_empty()).then(|| format!("buses = {:?}", Vec::from_iter(buses.iter().map(|bus| bus.0))));
    (!buses.is_empty()).then(|| (buses, listed.into_iter().chain(["pv_only = true".into()]).collect()))
}

pub fn require_profiles(file: &NetworkFile, has_profile: impl Fn(usize) -> bool) -> Result<()> {
    let Some((buses, keys)) = unprofiled(file, has_profile) else { return Ok(()) };
    Err(Error::input(format!(
        "the network's PV at {} {} has no profile, and would deliver its full power at night too; add a \
         [[generator_profile]] with {} and the sun as its profile, or with profile = 1 to keep that power",
        if buses.len() == 1 { "bus" } else { "buses" },
        some_of(buses.iter().map(|&bus| file.spec.names.bus(bus))),
        keys.join(", ")
    )))
}
