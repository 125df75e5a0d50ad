//! The keys of a scenario's devices. Their comments are the descriptions in the published JSON Schema.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::input::Label;
use crate::input::profile::ProfileSpec;
use crate::input::sessions::SessionsSpec;

/// A PV plant.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PvKeys {
    /// Its name in results; else `pv` and its bus.
    pub name: Option<String>,
    pub bus: Option<Label>,
    /// Its phases, such as "a" or "bc", on a network that is solved by phase; else all those of its bus.
    pub phases: Option<String>,
    /// In place of `bus`: where it may be placed.
    pub candidates: Option<Candidates>,
    #[schemars(range(min = 0))]
    pub rating_mw: Option<f64>,
    /// In place of `rating_mw`: the largest that it may be built.
    #[schemars(range(min = 0))]
    pub max_rating_mw: Option<f64>,
    /// What each MW that is built costs a year; else 0.
    #[schemars(range(min = 0))]
    pub cost_per_mw_year: Option<f64>,
    /// What the sun gives, as a share of the rating.
    pub profile: ProfileSpec,
    /// The inverter's rating: P² + Q² stays within its square, at night too. Without it or a power factor, Q is zero.
    #[schemars(range(min = 0))]
    pub inverter_mva: Option<f64>,
    /// |Q| stays within |P| · tan(acos of this).
    #[schemars(range(min = 0, max = 1))]
    pub min_power_factor: Option<f64>,
}

/// A parking lot of electric vehicles, as one battery.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LotKeys {
    /// Its name in results; else `lot` and its bus.
    pub name: Option<String>,
    pub bus: Option<Label>,
    /// Its phases, such as "a" or "bc", on a network that is solved by phase; else all those of its bus.
    pub phases: Option<String>,
    /// In place of `bus`: where it may be placed.
    pub candidates: Option<Candidates>,
    #[schemars(range(min = 0))]
    pub capacity_mwh: Option<f64>,
    /// The most that it charges or discharges.
    #[schemars(range(min = 0))]
    pub power_mw: Option<f64>,
    /// In place of `capacity_mwh`: the largest that it may be built.
    #[schemars(range(min = 0))]
    pub max_capacity_mwh: Option<f64>,
    /// In place of `power_mw`: its capacity over its power.
    #[schemars(range(min = 0))]
    pub hours: Option<f64>,
    /// What each MWh that is built costs a year; else 0.
    #[schemars(range(min = 0))]
    pub cost_per_mwh_year: Option<f64>,
    /// Else 0.95.
    #[schemars(range(min = 0, max = 1))]
    pub round_trip_efficiency: Option<f64>,
    /// The least state of charge; else 0.2, or `soc_start` if that is less.
    #[schemars(range(min = 0, max = 1))]
    pub soc_min: Option<f64>,
    /// The state of charge at the start, and the least at the end; else 0.5, or `soc_min` if that is more.
    #[schemars(range(min = 0, max = 1))]
    pub soc_start: Option<f64>,
    /// The share of `power_mw` that the vehicles present offer; else 1.
    pub available: Option<ProfileSpec>,
    /// The hours of each day in which vehicles are present, such as `["08:00-17:00"]`; else all.
    pub present: Option<Vec<String>>,
    /// What it costs to deliver to the grid; else 0.
    #[schemars(range(min = 0))]
    pub degradation_per_mwh: Option<f64>,
    /// The inverter's rating: P² + Q² stays within its square, at night too. Without it or a power factor, Q is zero.
    #[schemars(range(min = 0))]
    pub inverter_mva: Option<f64>,
    /// |Q| stays within |P| · tan(acos of this).
    #[schemars(range(min = 0, max = 1))]
    pub min_power_factor: Option<f64>,
}

/// A depot of vehicles, each of which must have drawn its energy by the time that it leaves.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FleetKeys {
    /// Its name in results; else `fleet` and its bus.
    pub name: Option<String>,
    pub bus: Label,
    /// Its phases, such as "a" or "bc", on a network that is solved by phase; else all those of its bus.
    pub phases: Option<String>,
    /// The most power of each vehicle whose session has no `max_kw`.
    #[schemars(range(min = 0))]
    pub charger_kw: Option<f64>,
    /// The site's connection; else it has no limit.
    #[schemars(range(min = 0))]
    pub power_mw: Option<f64>,
    pub sessions: SessionsSpec,
    /// Whether vehicles may deliver. Each session then needs `battery_kwh` and `arrival_kwh`.
    #[serde(default)]
    pub v2g: bool,
    /// Under `v2g`; else 0.95.
    #[schemars(range(min = 0, max = 1))]
    pub round_trip_efficiency: Option<f64>,
    /// Under `v2g`, no battery is discharged below this; else 0.2.
    #[schemars(range(min = 0, max = 1))]
    pub soc_min: Option<f64>,
    /// What it costs to deliver to the grid; else 0.
    #[schemars(range(min = 0))]
    pub degradation_per_mwh: Option<f64>,
}

/// A capacitor bank. It is a susceptance, and is off in the base.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CapacitorKeys {
    /// Its name in results; else `capacitor` and its bus.
    pub name: Option<String>,
    pub bus: Label,
    /// Its phases, such as "a" or "bc", on a network that is solved by phase; else all those of its bus.
    pub phases: Option<String>,
    /// What one step delivers at nominal voltage.
    #[schemars(range(min = 0))]
    pub step_mvar: f64,
    /// How many steps it has; else 1.
    #[schemars(range(min = 1))]
    pub steps: Option<usize>,
    /// The most positions that it may move over the schedule, counted from off.
    pub max_operations: Option<usize>,
}

/// What of the network file may be scheduled.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControlKeys {
    /// Static generators, from their `min_p_mw` to their profile, and within their limits on reactive power.
    pub generators: Selection,
    /// pandapower's storage, within its limits on power and energy.
    pub storage: Selection,
    /// The tap changers of pandapower's two-winding transformers, within their range.
    pub taps: Selection,
    /// The most positions that each tap changer may move over the schedule, counted from the file's position.
    pub max_tap_operations: Option<usize>,
    /// pandapower's switches between two buses.
    pub bus_switches: Selection,
    /// Whether generators and storage keep their `min_p_mw`, and generators use their reactive power; else true.
    pub element_limits: Option<bool>,
    /// Set for a study that was begun when taps with no `tap_changer_type` could not be scheduled.
    #[serde(skip)]
    pub skips_typeless_taps: bool,
}

/// `true` for all that can be scheduled, or a list of ids or names.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "give true, false, or a list of ids or names")]
pub enum Selection {
    All(bool),
    Listed(Vec<Label>),
}

impl Default for Selection {
    fn default() -> Self {
        Self::All(false)
    }
}

impl Selection {
    pub fn is_wanted(&self) -> bool {
        !matches!(self, Self::All(false))
    }
}

/// `"all"` for every bus that is no source, or a list of buses.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "give \"all\", or a list of buses")]
pub enum Candidates {
    All(All),
    Listed(Vec<Label>),
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum All {
    All,
}

impl PvKeys {
    /// What a factor of 1 in its profile stands for.
    pub fn largest_mw(&self) -> f64 {
        self.rating_mw.or(self.max_rating_mw).unwrap_or(0.0)
    }
}

impl LotKeys {
    pub fn largest_mwh(&self) -> f64 {
        self.capacity_mwh.or(self.max_capacity_mwh).unwrap_or(0.0)
    }

    pub fn largest_mw(&self) -> f64 {
        self.power_mw.or(self.hours.map(|hours| self.largest_mwh() / hours)).unwrap_or(0.0)
    }
}
