//! Whether a network of pandapower or power-grid-model is solved by phase.

use super::keys::ScenarioFile;
use crate::error::{Error, Result};
use crate::input::network_file::{NEXT_TO_NOTHING_MW, NetworkFile, Origin};
use crate::input::{pandapower, power_grid_model};
use crate::network::phases::ByPhase;

/// It is if the file is unbalanced, or the scenario gives a device phases or limits the unbalance.
pub fn settle(file: &mut NetworkFile, keys: &ScenarioFile) -> Result<()> {
    let NetworkFile { spec, origin, notes, asymmetric_line, .. } = file;
    let of_devices = keys.pv.iter().map(|own| &own.phases).chain(keys.lot.iter().map(|own| &own.phases));
    let mut of_devices =
        of_devices.chain(keys.fleet.iter().map(|own| &own.phases)).chain(keys.capacitor.iter().map(|own| &own.phases));
    let is_asked = keys.limits.max_unbalance.is_some() || of_devices.any(Option::is_some);
    let cause = match spec.first_unbalanced().or(asymmetric_line.as_deref()) {
        Some(place) => format!("{place} is unbalanced"),
        None if is_asked => "the scenario speaks of phases".into(),
        None => return Ok(()),
    };
    let sequences = match origin {
        Origin::Pandapower(json) => pandapower::sequences(json, spec),
        Origin::PowerGridModel(json) => power_grid_model::sequences(json, spec),
        _ => return Ok(()),
    };
    let mut sequences = sequences.map_err(|error| {
        Error::input(format!(
            "{error}. The network is solved by phase, since {cause}. To sum the phases instead, which hides the worst one, \
             give --phases balanced, or phases = \"balanced\" in a scenario"
        ))
    })?;
    for own in &spec.phase_powers {
        sequences.connections.entry((own.kind, own.number)).or_default().demand_mva = Some(own.demand_mva);
    }
    // Phases whose powers cancel are still shares of their sum.
    for injection in &mut spec.injections {
        let Some(phases) =
            sequences.connections.get(&(injection.kind, injection.number)).and_then(|own| own.demand_mva)
        else {
            continue;
        };
        let sum = &mut injection.demand_mva;
        sum.re = if sum.re == 0.0 && phases.iter().any(|own| own.re != 0.0) { NEXT_TO_NOTHING_MW } else { sum.re };
        sum.im = if sum.im == 0.0 && phases.iter().any(|own| own.im != 0.0) { NEXT_TO_NOTHING_MW } else { sum.im };
    }
    notes.push(format!("the network is solved by phase, since {cause}"));
    spec.by_phase = Some(ByPhase::Sequences(sequences.into()));
    Ok(())
}
