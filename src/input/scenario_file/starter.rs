//! The commented scenario that `gridwolf init` writes, fitted to a network so that it runs as it is.

use std::path::Path;

use toml::Value;

use super::{Edition, bare, network_source, sun};
use crate::error::Result;
use crate::input::profile::first_whole_day;
use crate::input::review::total_load_mva;
use crate::input::{Content, Label, Origin, PAPER, TableOptions, read_network};
use crate::network::{BusId, Network, Tree};
use crate::problem::Choice;

const LOAD: &str =
    "# A factor on every load, for each step. Or a column of a file: { file = \"load.csv\", column = \"h0\" }
load = [
    0.46, 0.42, 0.40, 0.39, 0.41, 0.48, 0.62, 0.74, 0.78, 0.76, 0.75, 0.77,
    0.79, 0.76, 0.73, 0.75, 0.84, 0.95, 1.00, 0.97, 0.89, 0.77, 0.63, 0.52,
]

# For profile files with dates:
# date = \"2016-06-21\"
# time_zone = \"Europe/Berlin\"";

const SHAPES: &str = "# Loads and generators follow the circuit's own shapes. With a date they follow its yearly ones.
# date = \"2016-06-21\"";

const SUN: &str = "profile = [
    0.00, 0.00, 0.00, 0.00, 0.00, 0.02, 0.10, 0.26, 0.45, 0.62, 0.75, 0.82,
    0.82, 0.75, 0.62, 0.45, 0.26, 0.10, 0.02, 0.00, 0.00, 0.00, 0.00, 0.00,
]";

/// The scenario for the network at `path`, to be kept in `folder`.
pub fn starter(path: &Path, options: &TableOptions, folder: &Path) -> Result<String> {
    let (path, bytes) = network_source(Path::new(""), path)?;
    let file = read_network(&path, &Content::of(&bytes), options)?;
    let own_day = file.embedded.as_ref().and_then(|embedded| first_whole_day(&embedded.times));
    let (has_profile, has_shapes) = (|at| file.has_profile(at), file.shaped_circuit().is_some());
    let own_pv = sun::unprofiled(&file, has_profile).map_or(String::new(), |(_, keys)| {
        format!("\n# The sun on the network file's PV plants.\n[[generator_profile]]\n{}\n{SUN}\n", keys.join("\n"))
    });
    let phases = options.phases.map_or(String::new(), |phases| format!("phases = {:?}\n", phases.word()));
    let controls = options.controls.map_or(String::new(), |controls| format!("controls = {:?}\n", controls.word()));
    let loaded = bare(&path, file, options, Edition::Current)?;
    let network = &loaded.scenario.network;

    let name = if path.as_os_str() == PAPER { PAPER.into() } else { seen_from(folder, &path) };
    let day = own_day.map_or(if has_shapes { SHAPES } else { LOAD }.into(), |day| {
        format!("# Loads and generators follow the network's own profiles, on this day.\ndate = \"{day}\"")
    });
    let table = if matches!(loaded.origin, Origin::Table) { table_keys(options, folder) } else { String::new() };
    let own_controls = if matches!(loaded.origin, Origin::Pandapower(_)) {
        "# storage = true\n# taps = true\n# bus_switches = true\n"
    } else {
        ""
    };
    let id = farthest_bus(network);
    // A name is used where the file has no numbers.
    let label = |bus: BusId| match network.names().of_bus(bus).filter(|_| network.names().replace_bus_ids) {
        Some(name) => on_one_line(name),
        None => bus.to_string(),
    };
    let (bus, source) = (label(id), label(network.source_buses()[0]));
    // Devices of a size that the feeder notices, to two figures.
    let share = |share: f64| -> f64 {
        format!("{:.1e}", (share * total_load_mva(network).re).max(0.001)).parse().unwrap_or_default()
    };
    let (rating, capacity, power) = (share(0.25), share(0.25), share(0.1));
    let branch = network.branches.iter().find(|branch| branch.switchable).map_or(1, |branch| branch.id.number());
    Ok(format!(
        r#"# A gridwolf scenario. The profiles and devices are examples: put your own in their place.
format = 1

# A MATPOWER case, JSON of pandapower or power-grid-model, an OpenDSS master file, or a table, relative to this file.
# "paper" is built in.
network = {name}
{phases}{controls}
# Used where the command line does not say.
# case = "full"         # or base, dsr, pv, dsr-pv
# switching = "fixed"   # or daily, hourly
# objective = "balanced"   # or cost, the default with [prices]; or emissions, with [emissions]
# loss_weight = 0.5     # 1 weighs only the loss, 0 only the voltage deviation

# Sun that is not delivered counts like a loss. With "free" it may be thrown away to trim the losses.
# curtailment = "lost"

step_minutes = 60

{day}
{table}{own_pv}
# Repeat this block for each PV plant. A bus or a branch is its id, or its name in quotes.
[[pv]]
name = "pv{id}"
bus = {bus}
rating_mw = {rating:?}
# A share of the rating. Or a download from PVGIS, PVWatts or renewables.ninja: {{ file = "sun.csv" }}
{SUN}
# inverter_mva = {rating:?}   # lets it deliver reactive power; so does min_power_factor

# To have a plant placed and sized, write candidates = "all" and max_rating_mw in place of bus and rating_mw.

# Repeat this block for each parking lot.
[[lot]]
name = "lot{id}"
bus = {bus}
capacity_mwh = {capacity:?}
power_mw = {power:?}
round_trip_efficiency = 0.95
soc_min = 0.2
soc_start = 0.5
# present = ["08:00-17:00"]   # when vehicles are there

# Vehicles that must leave charged. Or a charging log: sessions = "sessions.csv"
# [[fleet]]
# name = "depot"
# bus = {bus}
# charger_kw = 11
# sessions = [{{ arrival = "18:00", departure = "07:00", energy_kwh = 30 }}]

# [[capacitor]]
# bus = {bus}
# step_mvar = {power:?}
# steps = 2
# max_operations = 4

# What of the network file may be scheduled: true, or a list of ids or names.
# [control]
# generators = true
{own_controls}
# Each price is a number, a list, or a file.
# [prices]
# currency = "EUR"
# import_per_mwh = 120
# export_per_mwh = 40

# [emissions]
# import_kg_per_mwh = 350

# Without these the network file's own limits hold, and 0.9 to 1.1 pu where it has no band.
# [limits]
# min_voltage_pu = 0.95
# max_voltage_pu = 1.05

# [[limits.branch]]
# branches = [{branch}]
# rating_mva = 10.0

# A new branch, normally open.
# [[tie]]
# from = {source}
# to = {bus}
# r_ohm = 2.0
# x_ohm = 2.0

# [switches]
# locked = [{branch}]
# max_per_switch = 4
"#
    ))
}

/// A TOML string with no line break in it, so that it can stand in a comment.
fn on_one_line(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}

/// `path` as a scenario in `folder` must name it.
fn seen_from(folder: &Path, path: &Path) -> Value {
    let absolute = |path: &Path| std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.into());
    let whole = absolute(path);
    let path = whole.strip_prefix(absolute(folder)).ok().filter(|rest| rest.as_os_str() != PAPER).unwrap_or(&whole);
    path.to_string_lossy().as_ref().into()
}

fn table_keys(options: &TableOptions, folder: &Path) -> String {
    let source = |label: Label| match label {
        Label::Id(id) => Value::from(id as i64),
        Label::Name(name) => name.into(),
    };
    let keys = [
        ("kv", options.kv.map(Value::from)),
        ("columns", options.columns.clone().map(Value::from)),
        ("loads", options.loads.as_ref().map(|loads| seen_from(folder, loads))),
        ("load_columns", options.load_columns.clone().map(Value::from)),
        ("base_mva", options.base_mva.map(Value::from)),
        ("sources", options.sources.clone().map(|labels| Value::Array(labels.into_iter().map(source).collect()))),
        ("decimal", options.decimal.map(|mark| mark.word().into())),
    ];
    let lines: String = keys.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value?))).collect();
    format!("\n# How to read the network's table.\n[table]\n{lines}")
}

/// The bus with the most resistance between it and its source.
fn farthest_bus(network: &Network) -> BusId {
    let mut resistance_pu = vec![0.0; network.nodes.len()];
    for link in Tree::new(network, network.normal.open()).links().iter().rev() {
        resistance_pu[link.node as usize] =
            resistance_pu[link.parent as usize] + network.feeds[link.feed as usize].impedance_pu.re;
    }
    let farthest = network.user_nodes().max_by(|a, b| f64::total_cmp(&resistance_pu[a.0], &resistance_pu[b.0]));
    farthest.expect("a network has a bus").1
}
