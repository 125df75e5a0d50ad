//! What every network reader returns.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::capability::Capability;
use super::controllable::Offer;
use super::{CircuitFile, TableOptions};
use crate::network::{BranchId, NetworkSpec, TapController};
use crate::problem::Profile;

/// Profiles and phases are shares of an injection's power. So one whose power is zero and that needs them is given this much.
pub const NEXT_TO_NOTHING_MW: f64 = 1e-15;

/// The form in which the network came, which is the form that a schedule goes back in.
#[derive(Debug, Clone)]
pub enum Origin {
    Matpower {
        /// The case's own base, which its replay keeps.
        base_mva: f64,
    },
    Pandapower(Arc<JsonFile>),
    PowerGridModel(Arc<JsonFile>),
    OpenDss(Arc<CircuitFile>),
    Table,
}

impl Origin {
    /// The files that were read besides the network's own.
    pub(super) fn other_files(&self, options: &TableOptions) -> Vec<PathBuf> {
        match self {
            Self::Table => Vec::from_iter(options.loads.clone()),
            Self::OpenDss(file) => file.files.clone(),
            _ => Vec::new(),
        }
    }
}

/// What a replay needs to find its way back into the file of pandapower or power-grid-model.
#[derive(Debug)]
pub struct JsonFile {
    pub json: String,
    /// The lines that came from the file. Any other was added by a scenario.
    pub lines: HashSet<BranchId>,
    /// The table and the index of each injection that came from the file, in order.
    pub elements: Vec<(&'static str, u64)>,
}

impl JsonFile {
    pub fn new(text: &str, spec: &NetworkSpec, elements: Vec<(&'static str, u64)>) -> Self {
        let lines = spec.branches.iter().map(|branch| branch.id).filter(|id| matches!(id, BranchId::Branch(_)));
        Self { json: text.into(), lines: lines.collect(), elements }
    }
}

/// A network, and how it was read.
#[derive(Debug, Clone)]
pub struct NetworkFile {
    pub spec: NetworkSpec,
    pub origin: Origin,
    /// How the file was understood, a line each.
    pub notes: Vec<String>,
    /// What the user should look at, a line each.
    pub warnings: Vec<String>,
    pub embedded: Option<EmbeddedProfiles>,
    pub capabilities: Vec<Capability>,
    /// The positions among the injections of those generators that the file calls PV plants.
    pub pv_plants: Vec<usize>,
    /// By transformer.
    pub tap_controllers: Vec<Offer<TapController>>,
    /// The place of a line that is given phase by phase.
    pub asymmetric_line: Option<String>,
}

impl NetworkFile {
    /// The circuit that it was read from, if anything there follows a load shape.
    pub fn shaped_circuit(&self) -> Option<&CircuitFile> {
        if let Origin::OpenDss(file) = &self.origin { file.has_shapes().then_some(file) } else { None }
    }

    /// Whether the file itself gives the injection at this position a profile.
    pub fn has_profile(&self, injection: usize) -> bool {
        let has_shape =
            |file: &CircuitFile| file.power_of(&self.spec.injections[injection]).shapes.followed(true).is_some();
        self.embedded.as_ref().is_some_and(|own| own.profiles[injection].is_some())
            || self.shaped_circuit().is_some_and(has_shape)
    }

    pub fn new(spec: NetworkSpec, origin: Origin) -> Self {
        let (notes, warnings, capabilities, pv_plants, tap_controllers) = Default::default();
        Self {
            spec,
            origin,
            notes,
            warnings,
            embedded: None,
            capabilities,
            pv_plants,
            tap_controllers,
            asymmetric_line: None,
        }
    }
}

/// Whether a generator's type or name, such as `PV_MV` or `Solar park 2`, has a word for a PV plant.
pub fn says_pv(text: &str) -> bool {
    let is_pv = |word: &str| word == "pv" || word.starts_with("solar") || word.starts_with("photovolta");
    text.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(is_pv)
}

/// The profiles that a SimBench network carries.
#[derive(Debug, Clone)]
pub struct EmbeddedProfiles {
    /// Each step's local time as the file writes it, such as `21.06.2016 00:15` or milliseconds since 1970.
    pub times: Vec<String>,
    /// For each of the network's injections, its factors at all those times, if it has a profile.
    pub profiles: Vec<Option<Profile>>,
}
