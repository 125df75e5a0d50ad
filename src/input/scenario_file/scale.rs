//! `load_scale` and `generation_scale`: factors on top of any profile.

use std::collections::HashMap;

use super::keys::ScenarioFile;
use super::series::AllSeries;
use crate::error::Result;
use crate::input::Document;
use crate::input::network_file::NetworkFile;
use crate::input::profile::ProfileSpec;
use crate::network::InjectionKind;
use crate::problem::{Series, require};

/// `load`, where it is one number on a network with profiles of its own. It then scales those, and replaces none.
pub fn load_as_scale(keys: &ScenarioFile, file: &NetworkFile) -> Option<f64> {
    let has_profiles = file.embedded.is_some() || file.shaped_circuit().is_some();
    if let Some(ProfileSpec::Constant(factor)) = keys.load { has_profiles.then_some(factor) } else { None }
}

pub fn apply(all: &mut AllSeries, keys: &ScenarioFile, file: &NetworkFile, document: Document) -> Result<()> {
    let factor = |key: &str, given: Option<f64>| {
        let factor = given.unwrap_or(1.0);
        let checked = require(factor >= 0.0, "the factor", factor, "a finite one that is not negative");
        checked.map(|()| factor).map_err(|error| error.at(document.place(key)))
    };
    let load = factor("load", load_as_scale(keys, file))? * factor("load_scale", keys.load_scale)?;
    let generation = factor("generation_scale", keys.generation_scale)?;
    all.sun.iter_mut().flatten().for_each(|share| *share *= generation);
    for (kind, factor) in [(InjectionKind::Load, load), (InjectionKind::Generator, generation)] {
        // Elements that shared a series go on sharing one. The old series is kept, so that its address stays its own.
        let mut scaled: HashMap<*const f64, [Series; 2]> = HashMap::new();
        let of_kind = all.profiles.iter_mut().zip(&file.spec.injections).filter(|(_, own)| own.kind == kind);
        for series in of_kind.flat_map(|(own, _)| [&mut own.active, &mut own.reactive]).filter(|_| factor != 1.0) {
            let both = || [series.clone(), series.iter().map(|value| value * factor).collect()];
            *series = scaled.entry(series.as_ptr()).or_insert_with(both)[1].clone();
        }
    }
    Ok(())
}
