//! A scenario's profiles, each given to the elements and devices that follow it.

use std::path::Path;

use super::keys::ScenarioFile;
use crate::error::{Error, Result};
use crate::input::Document;
use crate::input::network_file::EmbeddedProfiles;
use crate::input::profile::{Log, ProfileSpec};
use crate::network::{InjectionKind, NetworkSpec};
use crate::scenario::{Clock, Profile};

pub struct AllSeries {
    pub clock: Clock,
    /// One for each injection.
    pub profiles: Vec<Profile>,
    /// One for each PV plant.
    pub sun: Vec<Vec<f64>>,
    /// One for each lot.
    pub available: Vec<Vec<f64>>,
    pub log: Log,
}

pub fn read(
    keys: &ScenarioFile,
    _document: Document,
    _folder: &Path,
    spec: &NetworkSpec,
    _embedded: Option<&EmbeddedProfiles>,
) -> Result<AllSeries> {
    let length = |spec: &ProfileSpec| match spec {
        ProfileSpec::Keys(keys) => keys.values.as_ref().map(Vec::len),
        ProfileSpec::Constant(_) => None,
    };
    let steps = keys.load.iter().chain(keys.pv.iter().map(|plant| &plant.profile)).find_map(length).unwrap_or(1);
    let values = |spec: Option<&ProfileSpec>| match spec.unwrap_or(&ProfileSpec::Constant(1.0)) {
        ProfileSpec::Constant(value) => Ok(vec![*value; steps]),
        ProfileSpec::Keys(keys) => keys.values.clone().ok_or_else(|| Error::input("give a list of values")),
    };
    let (load, fixed) = (Profile::uniform(values(keys.load.as_ref())?.into()), Profile::uniform(values(None)?.into()));
    let of_kind = |kind| if kind == InjectionKind::Load { load.clone() } else { fixed.clone() };
    Ok(AllSeries {
        clock: Clock::regular(steps, keys.step_minutes.unwrap_or(60.0)),
        profiles: spec.injections.iter().map(|injection| of_kind(injection.kind)).collect(),
        sun: keys.pv.iter().map(|plant| values(Some(&plant.profile))).collect::<Result<_>>()?,
        available: keys.lot.iter().map(|lot| values(lot.available.as_ref())).collect::<Result<_>>()?,
        log: Log::default(),
    })
}
