//! pandapower networks saved by `to_json`, read as `runpp` reads them with its defaults.

mod buses;
mod capabilities;
mod controllable;
mod controllers;
mod frame;
mod injections;
mod lines;
mod load_models;
mod net;
mod refusals;
mod sequences;
mod simbench;
mod switches;
mod three_windings;
mod transformers;
mod version1;

use std::sync::Arc;

pub use self::controllable::controllable;
pub use self::sequences::sequences;
use super::network_file::{JsonFile, NetworkFile, Origin};
use super::{json, power_grid_model};
use crate::error::Result;
use crate::network::{NetworkSpec, keep_live_part};

/// Whether `text` is meant as a pandapower network, even a broken one. Early releases wrote no class names.
pub fn is_net(text: &str) -> bool {
    ["\"pandapowerNet\"", "\"pandas.core.frame\""].iter().any(|mark| json::is_object_with(text, &[mark]))
        || json::is_object_with(text, &["\"bus\"", "\"vn_kv\""]) && !power_grid_model::is_dataset(text)
}

pub fn read(text: &str) -> Result<NetworkFile> {
    let net = net::Net::parse(text)?;
    refusals::check(&net)?;
    let buses = buses::Buses::read(&net)?;
    let switch_table = net.table("switch")?;
    let switches = switches::Switches::read(&net, &switch_table, &buses)?;
    let mut spec = NetworkSpec::default();
    lines::add_lines(&mut spec, &net, &buses, &switches)?;
    transformers::add(&mut spec, &net, &buses, &switches)?;
    three_windings::add(&mut spec, &net, &buses, &switches)?;
    lines::add_impedances(&mut spec, &net, &buses)?;
    let mut warnings = Vec::from_iter(switches.unjudged_ratings());
    switches.add_to(&mut spec);
    let mut elements = injections::elements(&net, &buses, &mut spec.phase_powers)?;
    let (tap_controllers, has_others) = controllers::tap_controllers(&net, &buses)?;
    let out_of_service = buses.specs.iter().map(|bus| bus.id).filter(|&bus| !buses.is_in_service(bus)).collect();
    (spec.buses, spec.names.buses) = (buses.specs, buses.names);
    let shared_models = load_models::share_within_buses(&spec, &mut elements);
    spec.injections = elements.iter().map(|element| element.injection.clone()).collect();

    let (live, mut notes) = keep_live_part(&mut spec, &out_of_service);
    notes.extend(shared_models);
    elements.retain(|element| live.contains(&element.injection.bus));
    notes.extend(
        has_others.then(|| "of the network's controllers only those of taps are run: all else stays as saved".into()),
    );
    let embedded = simbench::profiles(&net, &elements, &mut warnings)?;
    let capabilities = capabilities::capabilities(&net, &elements)?;
    let file = JsonFile::new(text, &spec, elements.iter().map(|element| (element.table, element.index)).collect());
    Ok(NetworkFile {
        notes,
        warnings,
        embedded,
        capabilities,
        tap_controllers,
        pv_plants: (0..elements.len()).filter(|&at| elements[at].is_pv).collect(),
        ..NetworkFile::new(spec, Origin::Pandapower(Arc::new(file)))
    })
}
