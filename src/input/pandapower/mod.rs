//! pandapower networks saved by `to_json`, read as `runpp` reads them with its defaults.

mod buses;
mod frame;
mod injections;
mod lines;
mod net;
mod refusals;
mod simbench;
mod supply;
mod switches;
mod transformers;

use std::sync::Arc;

use super::network_file::{NetworkFile, Origin, PandapowerFile};
use crate::error::Result;
use crate::network::BranchId;

/// Whether `text` is meant as a pandapower network, even a broken one.
pub fn is_net(text: &str) -> bool {
    text.trim_start_matches('\u{feff}').trim_start().starts_with('{')
        && ["\"pandapowerNet\"", "\"pandas.core.frame\""].iter().any(|mark| text.contains(mark))
}

pub fn read(text: &str) -> Result<NetworkFile> {
    let net = net::Net::parse(text)?;
    refusals::check(&net)?;
    let buses = buses::Buses::read(&net)?;
    let switch_table = net.table("switch")?;
    let switches = switches::Switches::read(&net, &switch_table, &buses)?;
    let mut branches = lines::lines(&net, &buses, &switches)?;
    branches.extend(transformers::transformers(&net, &buses, &switches)?);
    branches.extend(lines::impedances(&net, &buses)?);
    branches.extend(switches.branches);
    let mut elements = injections::elements(&net, &buses)?;

    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    if net.table("controller").is_ok_and(|table| table.rows().any(|row| row.is_set("in_service"))) {
        notes.push("the network's controllers are not run, as in runpp: taps and powers stay as saved".into());
    }
    let spec = supply::live_part(buses, branches, switches.couplers, &mut elements, &mut notes);
    let embedded = simbench::profiles(&net, &elements, &mut warnings)?;
    let lines = spec.branches.iter().map(|branch| branch.id).filter(|id| matches!(id, BranchId::Branch(_))).collect();
    let elements = elements.iter().map(|element| (element.table, element.index)).collect();
    let origin = Origin::Pandapower(Arc::new(PandapowerFile { json: text.into(), lines, elements }));
    Ok(NetworkFile { spec, origin, notes, warnings, embedded })
}
