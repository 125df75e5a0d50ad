//! The keys of a scenario file. Their comments are the descriptions in the published JSON Schema.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::device_keys::{CapacitorKeys, ControlKeys, FleetKeys, LotKeys, PvKeys};
use crate::input::profile::{Day, ProfileSpec};
use crate::input::{Controls, Label, Phases, TableOptions};
use crate::problem::{Case, Curtailment, Goal, Switching};

/// A network, its day, and the devices on it.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "gridwolf scenario")]
pub struct ScenarioFile {
    /// Where an editor finds this schema.
    #[serde(rename = "$schema")]
    _schema: Option<String>,
    /// The version of the file format.
    #[serde(rename = "format")]
    #[schemars(range(min = 1, max = 1))]
    _format: Option<u32>,
    /// A MATPOWER case, a JSON file of pandapower or power-grid-model, an OpenDSS master file, or a table, relative to this file; or `paper`.
    pub network: PathBuf,
    /// How to read a network that is a table.
    #[serde(default)]
    pub table: TableOptions,
    /// Used when `--phases` is not given; else an unbalanced network is solved by phase.
    pub phases: Option<Phases>,
    /// Used when `--controls` is not given; else `on`.
    pub controls: Option<Controls>,
    /// Used when `--case` is not given; else `full`.
    pub case: Option<Case>,
    /// Used when `--switching` is not given; else `fixed`.
    pub switching: Option<Switching>,
    /// Used when `--objective` is not given; else `cost` with `[prices]`, and `balanced` without.
    pub objective: Option<Goal>,
    /// Whether the balanced objective counts sun that is not delivered like a loss; else `lost`.
    pub curtailment: Option<Curtailment>,
    /// Used when `--loss-weight` is not given; else 0.5.
    #[schemars(range(min = 0, max = 1))]
    pub loss_weight: Option<f64>,
    /// The length of a step; else that of the first profile with times, or 60.
    pub step_minutes: Option<f64>,
    /// The day to take from profiles with dates, or the first of several.
    pub date: Option<Day>,
    /// The last day of a range.
    pub end_date: Option<Day>,
    /// Single days from profiles with dates, in place of `date`. Each stands alone.
    pub dates: Option<Vec<Day>>,
    /// How many days each day of the schedule stands for. Each then stands alone.
    pub day_weights: Option<Vec<f64>>,
    /// The network's local time, such as `Europe/Berlin` or `+01:00`. Profiles in UTC are moved to it.
    pub time_zone: Option<String>,
    /// The factor on every load's power. On a network with profiles of its own, one number acts as `load_scale`.
    pub load: Option<ProfileSpec>,
    /// A factor on every load, on top of any profile.
    #[schemars(range(min = 0))]
    pub load_scale: Option<f64>,
    /// A factor on every generator of the network file and every PV plant, on top of any profile.
    #[schemars(range(min = 0))]
    pub generation_scale: Option<f64>,
    /// How every load follows its voltage; else as the network file says.
    pub load_model: Option<LoadModelKeys>,
    /// Factors for some loads, in place of `load`.
    #[serde(default)]
    pub load_profile: Vec<ElementProfile>,
    /// Factors for generators of the network file, which otherwise keep their power. Its PV plants need one.
    #[serde(default)]
    pub generator_profile: Vec<ElementProfile>,
    /// PV plants to schedule.
    #[serde(default)]
    pub pv: Vec<PvKeys>,
    /// Parking lots to schedule.
    #[serde(default)]
    pub lot: Vec<LotKeys>,
    /// Depots of vehicles that must leave charged.
    #[serde(default)]
    pub fleet: Vec<FleetKeys>,
    /// Capacitor banks to schedule.
    #[serde(default)]
    pub capacitor: Vec<CapacitorKeys>,
    #[serde(default)]
    pub control: ControlKeys,
    #[serde(default)]
    pub planning: PlanningKeys,
    pub prices: Option<PriceKeys>,
    pub emissions: Option<EmissionKeys>,
    /// Branches to add, normally open. They are numbered on from the network's last branch.
    #[serde(default)]
    pub tie: Vec<TieKeys>,
    #[serde(default)]
    pub switches: SwitchKeys,
    #[serde(default)]
    pub limits: LimitKeys,
    /// Buses whose supply counts for more, or less, after an outage. Later entries win.
    #[serde(default)]
    pub priority: Vec<PriorityKeys>,
    #[serde(default)]
    pub hosting: HostingKeys,
}

/// How much the unserved energy of some buses weighs.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PriorityKeys {
    /// By id or by name.
    pub buses: Vec<Label>,
    /// That of all other buses is 1.
    #[schemars(range(min = 0))]
    pub weight: f64,
}

/// The plant or the load that `gridwolf hosting` adds.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HostingKeys {
    /// The share of its size that it delivers or draws; else 1.
    pub profile: Option<ProfileSpec>,
    /// Under 1 it draws reactive power, whatever its kind, and a negative one delivers that; else 1.
    #[schemars(range(min = -1, max = 1))]
    pub power_factor: Option<f64>,
}

/// A profile for some of the network's loads or generators. Later entries win.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ElementProfile {
    /// The buses whose elements follow it; else all.
    pub buses: Option<Vec<Label>>,
    /// Whether only those generators follow it that the network file calls PV plants.
    #[serde(default)]
    pub pv_only: bool,
    /// The factor on active power, and on reactive power unless that has its own.
    pub profile: ProfileSpec,
    /// The factor on reactive power.
    pub reactive_profile: Option<ProfileSpec>,
}

/// Shares of each load at nominal voltage, which sum to 1 at most. The rest is constant power.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LoadModelKeys {
    /// The share that grows with the square of the voltage.
    #[schemars(range(min = 0, max = 1))]
    pub impedance: f64,
    /// The share that grows with the voltage.
    #[schemars(range(min = 0, max = 1))]
    pub current: f64,
}

/// Limits on the devices that are placed.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PlanningKeys {
    /// The most that the ratings of all placed PV plants may sum to.
    #[schemars(range(min = 0))]
    pub max_total_pv_mw: Option<f64>,
}

/// What energy costs. A price may be negative. One in a file may be per kWh, if its header or `unit` says so.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PriceKeys {
    /// What reports call the money, such as `EUR`.
    pub currency: Option<String>,
    /// Paid for what the sources supply, the losses included.
    pub import_per_mwh: ProfileSpec,
    /// Earned for what the sources take; else 0.
    pub export_per_mwh: Option<ProfileSpec>,
    /// Paid for sun that a scheduled plant does not deliver; else 0.
    pub curtailment_per_mwh: Option<ProfileSpec>,
    /// Paid for each opening and each closing; else 0.
    #[schemars(range(min = 0))]
    pub per_switch_operation: Option<f64>,
}

/// What imported energy emits. Export earns no credit.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EmissionKeys {
    /// The same number as grams per kWh.
    pub import_kg_per_mwh: ProfileSpec,
}

/// A line between two buses of one voltage level.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TieKeys {
    /// Its name in results, and for the lists of branches.
    pub name: Option<String>,
    pub from: Label,
    pub to: Label,
    #[schemars(range(min = 0))]
    pub r_ohm: f64,
    pub x_ohm: f64,
    /// The rating at nominal voltage.
    pub rating_mva: Option<f64>,
    /// The rating as a current.
    pub rating_a: Option<f64>,
}

/// Which branches may be switched, and how often. Each opening and each closing is one operation.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SwitchKeys {
    /// The normally open branches, in place of those that the network file has open.
    pub open: Option<Vec<Label>>,
    /// The only branches of the network file that have a switch.
    pub switchable: Option<Vec<Label>>,
    /// Branches that keep their normal state.
    pub locked: Vec<Label>,
    /// The most operations of any one switch.
    pub max_per_switch: Option<usize>,
    /// An operation is made only if it is worth as much as this much lost energy.
    #[schemars(range(min = 0))]
    pub cost_per_operation_kwh: Option<f64>,
    /// A tie with a larger phase shift across it is never closed; else 10.
    #[schemars(range(min = 0, max = 180))]
    pub max_closing_angle_degree: Option<f64>,
    /// Limits for single switches, in place of `max_per_switch`.
    pub limit: Vec<SwitchLimit>,
}

/// The most operations of each of some switches.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SwitchLimit {
    pub branches: Vec<Label>,
    pub max_per_switch: usize,
}

/// Limits in place of the network file's own.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LimitKeys {
    pub min_voltage_pu: Option<f64>,
    pub max_voltage_pu: Option<f64>,
    /// The most negative over positive sequence voltage at a bus, as a ratio, on a network that is solved by phase.
    #[schemars(range(min = 0, max = 1))]
    pub max_unbalance: Option<f64>,
    /// Whether 0.9 and 1.1 pu hold for each side of a band that nothing else gives; else true.
    pub default_band: Option<bool>,
    /// Whether `max_p_mw` and `min_p_mw` of pandapower's external grids limit import and export; else true.
    pub ext_grid_limits: Option<bool>,
    /// The most that all sources together may supply.
    pub max_import_mw: Option<ProfileSpec>,
    /// The most that all sources together may take.
    pub max_export_mw: Option<ProfileSpec>,
    /// Bands of single buses.
    pub bus: Vec<BusLimit>,
    /// Ratings. Later entries win.
    pub branch: Vec<BranchLimit>,
}

/// The voltage band of some buses.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BusLimit {
    pub buses: Vec<Label>,
    pub min_voltage_pu: Option<f64>,
    pub max_voltage_pu: Option<f64>,
}

/// The rating of some branches; with neither list, of every branch.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BranchLimit {
    pub branches: Option<Vec<Label>>,
    /// The two-winding transformers of pandapower or power-grid-model, which are listed apart.
    pub transformers: Option<Vec<Label>>,
    /// The rating at nominal voltage.
    pub rating_mva: Option<f64>,
    /// The rating as a current, at the branch's to end.
    pub rating_a: Option<f64>,
}
