//! Reading a scenario as it was meant before release 0.3 changed the defaults, by filling in the keys that say so.

use super::keys::{ElementProfile, ScenarioFile};
use crate::input::profile::ProfileSpec;
use crate::input::{Controls, NetworkFile, Origin, Phases};
use crate::network::LoadModel;
use crate::problem::{Curtailment, Goal, Profile, Switching};

/// Whose defaults hold for the keys that a scenario leaves out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edition {
    Current,
    /// For a result that an older release wrote. Its loads and generators are as they were, and today's limits judge it.
    OldResult,
    /// For a study that an older release began, and that goes on as it began.
    OldStudy,
}

impl Edition {
    /// This edition for what the release `version` stored, if that had the old defaults, and else the current one.
    pub fn if_stored_by(self, version: Option<&str>) -> Self {
        let is_old = version.is_some_and(|version| version.starts_with("0.1.") || version.starts_with("0.2."));
        if is_old { self } else { Self::Current }
    }

    /// Older releases took power-grid-model's elements of constant impedance as shunts, which follow no profile.
    pub(super) fn restore_profiles(self, file: &NetworkFile, profiles: &mut [Profile]) {
        if self != Self::Current && matches!(file.origin, Origin::PowerGridModel(_)) && file.spec.load_model.is_none() {
            let injections = file.spec.injections.iter().zip(profiles);
            for (_, profile) in injections.filter(|(injection, _)| injection.model != LoadModel::CONSTANT_POWER) {
                *profile = Profile::uniform(vec![1.0; profile.active.len()].into());
            }
        }
    }

    pub(super) fn fill_in(self, mut keys: ScenarioFile) -> ScenarioFile {
        if self == Self::Current {
            return keys;
        }
        keys.phases.get_or_insert(Phases::Balanced);
        keys.controls.get_or_insert(Controls::Off);
        if let Some(profile) = keys.load.take_if(|load| matches!(load, ProfileSpec::Constant(_))) {
            keys.load_profile
                .insert(0, ElementProfile { buses: None, pv_only: false, profile, reactive_profile: None });
        }
        if self == Self::OldResult {
            return keys;
        }
        keys.curtailment.get_or_insert(Curtailment::Free);
        keys.objective.get_or_insert(Goal::Balanced);
        keys.switching.get_or_insert(Switching::Daily);
        keys.switches.max_closing_angle_degree.get_or_insert(180.0);
        keys.limits.default_band.get_or_insert(false);
        keys.limits.ext_grid_limits.get_or_insert(false);
        keys.control.element_limits.get_or_insert(false);
        keys.control.skips_typeless_taps = true;
        keys
    }
}
