//! The scenario file: a network, its day, and the devices on it.

mod by_phase;
mod control;
mod days;
mod device_keys;
mod devices;
mod edits;
mod equipment;
mod keys;
mod scale;
mod series;
mod starter;
mod sun;
mod upgrade;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use control::Chosen;
use device_keys::Candidates;
use devices::Location;
use edits::Editor;
use keys::{ElementProfile, LoadModelKeys, ScenarioFile};
pub use starter::starter;
pub use upgrade::Edition;

use super::{
    Content, Controls, Document, Label, Loaded, NetworkFile, Origin, PAPER, PAPER_FEEDER, TableOptions, name_of,
    pandapower, power_grid_model, read_bytes, read_network, review,
};
use crate::error::{Error, Result, some_of};
use crate::network::{BusId, LoadModel, Network};
use crate::problem::{Addition, Defaults, Goal, Scenario, require};

/// The JSON Schema of a scenario file, in TOML or JSON. Draft 7 is what editors of TOML know.
pub fn schema() -> schemars::Schema {
    schemars::generate::SchemaSettings::draft07().into_generator().into_root_schema_for::<ScenarioFile>()
}

/// Whether `text` is meant as a scenario, be it a faulty one.
pub fn is_scenario(path: &Path, text: &str) -> bool {
    if Document::new(text).is_json() {
        return !pandapower::is_net(text) && !power_grid_model::is_dataset(text);
    }
    let is_own = |line: &str| match line.split_once('=') {
        Some((key, value)) => match key.trim().trim_matches(['"', '\'']) {
            "network" => value.trim_start().starts_with(['"', '\'']) && !value.trim_end().ends_with(';'),
            key => key == "step_minutes",
        },
        None => matches!(line.trim(), "[[pv]]" | "[[lot]]" | "[[fleet]]" | "[[capacitor]]"),
    };
    let has_keys = || text.lines().any(|line| line.contains('='));
    text.lines().any(is_own) || path.extension().is_some_and(|extension| extension == "toml") && has_keys()
}

/// Reads the scenario `text` of the file at `path`. `flags` win over its `[table]`.
pub fn load(path: &Path, text: &str, flags: &TableOptions, edition: Edition) -> Result<Loaded> {
    let document = Document::new(text);
    let here = |error: Error| error.in_file(path);
    let keys = edition.fill_in(document.parse().map_err(here)?);
    let folder = path.parent().unwrap_or(Path::new(""));
    let loads = keys.table.loads.as_ref().map(|loads| folder.join(loads));
    let options =
        flags.or(TableOptions { loads, controls: keys.controls.or(keys.table.controls), ..keys.table.clone() });

    let (network_path, bytes) =
        network_source(folder, &keys.network).map_err(|error| here(error.at(document.place("network"))))?;
    let mut file = read_network(&network_path, &Content::of(&bytes), &options)?;
    settle_defaults(&mut file, &keys, &options).map_err(|error| error.in_file(&network_path))?;
    let NetworkFile { spec, origin, notes, warnings, tap_controllers, .. } = &mut file;
    if matches!(origin, Origin::OpenDss(_)) && keys.phases.is_some() {
        return Err(here(
            Error::input("an OpenDSS circuit is solved by phase; remove the key").at(document.place("phases")),
        ));
    }

    if let Some(shares) = &keys.load_model {
        if spec.by_phase.is_some() && matches!(origin, Origin::Pandapower(_)) {
            let message = "pandapower's loads keep their power when they are solved by phase; remove the table";
            return Err(here(Error::input(message).at(document.place("load_model"))));
        }
        spec.set_load_model(load_model(shares, document).map_err(here)?);
    }

    let mut editor = Editor::new(spec, document);
    let ties = editor.add_ties(&keys.tie).map_err(here)?;
    if !ties.is_empty() {
        notes.push(format!("the scenario's ties have the branch numbers {}", some_of(ties)));
    }
    let switch_rules = editor.set_switches(&keys.switches).map_err(here)?;
    editor.set_limits(&keys.limits).map_err(here)?;
    let buses = Buses::find(&keys, &mut editor, document).map_err(here)?;
    let priorities = priorities(&keys, &mut editor, document).map_err(here)?;
    warnings.append(&mut editor.warnings);
    let chosen = Chosen::new(&keys.control, origin, spec, document, [notes, warnings]).map_err(here)?;
    equipment::add_tap_controllers(spec, tap_controllers).map_err(|error| error.in_file(&network_path))?;
    let is_switched =
        keys.switches.open.is_some() || keys.switches.switchable.is_some() || !keys.switches.locked.is_empty();
    let network = Network::new(spec.clone()).map_err(|error| match error.in_file(&network_path) {
        error if is_switched => here(error.at(document.place("switches"))),
        error => error,
    })?;

    let mut day = series::read(&keys, &buses, document, folder, &file).map_err(here)?;
    if day.clock.steps > 1 && edition == Edition::Current {
        sun::require_profiles(&file, |at| day.has_profile[at]).map_err(here)?;
    }
    edition.restore_profiles(&file, &mut day.profiles);
    let (devices, device_phases) = devices::all(&keys, &buses, &network, &mut day, document).map_err(here)?;
    let max_total_pv_mw = keys.planning.max_total_pv_mw;
    let checked = max_total_pv_mw
        .map(|most| require(most >= 0.0, "max_total_pv_mw", most, "a finite power that is not negative"));
    checked.transpose().map_err(|error| here(error.at(document.place("planning"))))?;
    let scenario = Scenario {
        name: name_of(path),
        network,
        market: day.market,
        max_total_mw: max_total_pv_mw,
        placed: Vec::new(),
        clock: day.clock,
        profiles: day.profiles,
        devices,
        device_phases,
        switch_rules,
        defaults: defaults(&keys, document).map_err(here)?,
        priorities,
        addition: addition(&keys, day.addition, document).map_err(here)?,
    };
    let scenario = complete(scenario.checked().map_err(here)?, &mut file, &network_path, &options)?;
    let NetworkFile { origin, mut notes, mut warnings, .. } = file;
    let scenario = chosen.add_to(scenario, &mut notes).map_err(|error| here(error.at(document.place("control"))))?;
    let mut files = Vec::from_iter((keys.network.as_os_str() != PAPER).then_some(network_path));
    files.extend(origin.other_files(&options).into_iter().chain(day.log.files));
    notes.extend(day.log.notes);
    warnings.extend(day.log.warnings);
    Ok(Loaded { scenario: scenario.into(), origin, files, notes, warnings })
}

/// The network `file` at `path`, with no scenario.
pub fn bare(path: &Path, mut file: NetworkFile, options: &TableOptions, edition: Edition) -> Result<Loaded> {
    let (keys, here) = (edition.fill_in(ScenarioFile::default()), |error: Error| error.in_file(path));
    settle_defaults(&mut file, &keys, options).map_err(here)?;
    equipment::add_tap_controllers(&mut file.spec, &file.tap_controllers).map_err(here)?;
    let network = Network::new(std::mem::take(&mut file.spec)).map_err(here)?;
    let mut scenario = Scenario::bare(name_of(path), network).checked().map_err(here)?;
    scenario.defaults.switching = keys.switching.unwrap_or(scenario.defaults.switching);
    let scenario = complete(scenario, &mut file, path, options)?;
    let unused = file.embedded.as_ref().map(|embedded| format!("profiles for {} steps", embedded.times.len()));
    let unused = unused.or(file.shaped_circuit().map(|_| "load shapes".into()));
    let NetworkFile { origin, mut notes, warnings, .. } = file;
    if let Some(unused) = unused {
        notes.push(format!(
            "the file has {unused}, which a network on its own does not use; `gridwolf init --network {}` \
             writes a scenario that does",
            path.display()
        ));
    }
    let files = origin.other_files(options);
    Ok(Loaded { scenario: scenario.into(), origin, files, notes, warnings })
}

/// Decides what holds where the network file is silent, whether its controls act, and whether it is solved by phase.
fn settle_defaults(file: &mut NetworkFile, keys: &ScenarioFile, options: &TableOptions) -> Result<()> {
    let (spec, limits) = (&mut file.spec, &keys.limits);
    spec.no_default_band = limits.default_band == Some(false);
    spec.max_closing_angle_degree = keys.switches.max_closing_angle_degree;
    let is_kept = [&limits.max_import_mw, &limits.max_export_mw]
        .map(|given| given.is_none() && limits.ext_grid_limits != Some(false));
    for bus in &mut spec.buses {
        bus.drop_placeholder_band();
        bus.exchange_limits_mw = [0, 1].map(|side| bus.exchange_limits_mw[side].filter(|_| is_kept[side]));
    }
    if options.controls.or(keys.controls) == Some(Controls::Off) {
        file.tap_controllers.clear();
    }
    if options.phases.or(keys.phases).is_some() { Ok(()) } else { by_phase::settle(file, keys) }
}

/// Gives `scenario` the rules that follow from the network `file` at `path`, and gives that its last notes.
fn complete(mut scenario: Scenario, file: &mut NetworkFile, path: &Path, options: &TableOptions) -> Result<Scenario> {
    file.capabilities.iter().for_each(|capability| capability.enforce(&mut scenario));
    add_network_rules(&mut scenario);
    file.warnings.extend(review::check_load_size(&scenario).map_err(|error| error.in_file(path))?);
    file.warnings.extend(review::unused_options(&file.origin, options));
    file.notes.insert(0, review::summary(path, &scenario.network));
    file.notes.extend(scenario.network.out_of_phase_note());
    Ok(scenario)
}

/// Limits import and export as the network's sources do, and allows its ties that are out of phase no operation.
pub fn add_network_rules(scenario: &mut Scenario) {
    let Scenario { network, market, switch_rules, clock, .. } = scenario;
    let [import, export] = network.exchange_limits_mw().map(|limit| limit.map(|mw| vec![mw; clock.steps]));
    market.max_import_mw = market.max_import_mw.take().or(import);
    market.max_export_mw = market.max_export_mw.take().or(export);
    let ties = network.out_of_phase.iter().map(|&(tie, _)| (network.branches[tie as usize].id, 0));
    switch_rules.max_of_branch.extend(ties);
}

/// The path and the content of the network that a scenario in `folder` calls `name`.
fn network_source(folder: &Path, name: &Path) -> Result<(PathBuf, Vec<u8>)> {
    if name.as_os_str() == PAPER {
        return Ok((PAPER.into(), PAPER_FEEDER.into()));
    }
    let path = folder.join(name);
    read_bytes(&path).map(|bytes| (path, bytes))
}

/// The buses that the scenario's entries name, in the order of each list.
struct Buses {
    pv: Vec<Location>,
    lot: Vec<Location>,
    fleet: Vec<BusId>,
    capacitor: Vec<BusId>,
    load_profile: Vec<Option<Vec<BusId>>>,
    generator_profile: Vec<Option<Vec<BusId>>>,
}

impl Buses {
    fn find(keys: &ScenarioFile, editor: &mut Editor, document: Document) -> Result<Self> {
        let mut locate = |key: String, given: (&Option<Label>, &Option<Candidates>)| match given {
            (Some(bus), None) => editor.bus(bus, &format!("{key}.bus")).map(Location::At),
            (None, Some(Candidates::All(_))) => Ok(Location::Anywhere),
            (None, Some(Candidates::Listed(buses))) => buses
                .iter()
                .map(|bus| editor.bus(bus, &format!("{key}.candidates")))
                .collect::<Result<_>>()
                .map(Location::Among),
            _ => Err(Error::input("give either `bus`, or `candidates` to have it placed").at(document.place(&key))),
        };
        let pv = (0..)
            .zip(&keys.pv)
            .map(|(index, own)| locate(format!("pv[{index}]"), (&own.bus, &own.candidates)))
            .collect::<Result<_>>()?;
        let lot = (0..)
            .zip(&keys.lot)
            .map(|(index, own)| locate(format!("lot[{index}]"), (&own.bus, &own.candidates)))
            .collect::<Result<_>>()?;
        let mut of_devices = |kind: &str, labels: Vec<_>| -> Result<Vec<BusId>> {
            (0..).zip(labels).map(|(index, label)| editor.bus(label, &format!("{kind}[{index}].bus"))).collect()
        };

        let fleet = of_devices("fleet", keys.fleet.iter().map(|fleet| &fleet.bus).collect())?;
        let capacitor = of_devices("capacitor", keys.capacitor.iter().map(|bank| &bank.bus).collect())?;
        let mut of_profiles = |kind: &str, entries: &[ElementProfile]| -> Result<Vec<_>> {
            let of_entry = |(index, entry): (usize, &ElementProfile)| {
                let key = format!("{kind}_profile[{index}].buses");
                entry.buses.as_ref().map(|buses| buses.iter().map(|bus| editor.bus(bus, &key)).collect()).transpose()
            };
            entries.iter().enumerate().map(of_entry).collect()
        };
        let load_profile = of_profiles("load", &keys.load_profile)?;
        Ok(Self {
            pv,
            lot,
            fleet,
            capacitor,
            load_profile,
            generator_profile: of_profiles("generator", &keys.generator_profile)?,
        })
    }
}

fn load_model(&LoadModelKeys { impedance, current }: &LoadModelKeys, document: Document) -> Result<LoadModel> {
    for (key, share) in [("impedance", impedance), ("current", current)] {
        let checked = require((0.0..=1.0).contains(&share), key, share, "a share from 0 to 1, as 0.3 for 30 %");
        checked.map_err(|error| error.at(document.place(&format!("load_model.{key}"))))?;
    }
    let sum = impedance + current;
    let checked = require(sum <= 1.0 + 1e-9, "the sum of the shares", sum, "shares that sum to 1 at most");
    checked.map_err(|error| error.at(document.place("load_model")))?;
    Ok(LoadModel::uniform(impedance, current))
}

fn priorities(keys: &ScenarioFile, editor: &mut Editor, document: Document) -> Result<HashMap<BusId, f64>> {
    let mut weights = HashMap::new();
    for (index, own) in keys.priority.iter().enumerate() {
        let checked = require(own.weight >= 0.0, "the weight", own.weight, "a finite one that is not negative");
        checked.map_err(|error| error.at(document.place(&format!("priority[{index}].weight"))))?;
        for bus in &own.buses {
            weights.insert(editor.bus(bus, &format!("priority[{index}].buses"))?, own.weight);
        }
    }
    Ok(weights)
}

fn addition(keys: &ScenarioFile, profile: Option<Vec<f64>>, document: Document) -> Result<Addition> {
    let power_factor = keys.hosting.power_factor.unwrap_or(1.0);
    let wanted = "one above 0 and at most 1, with a minus sign if it delivers reactive power";
    let checked = require(power_factor != 0.0 && power_factor.abs() <= 1.0, "the power factor", power_factor, wanted);
    checked.map_err(|error| error.at(document.place("hosting.power_factor")))?;
    Ok(Addition { profile: profile.map(Into::into), power_factor })
}

fn defaults(keys: &ScenarioFile, document: Document) -> Result<Defaults> {
    let usual = Defaults::default();
    let loss_weight = keys.loss_weight.unwrap_or(usual.loss_weight);
    if !(0.0..=1.0).contains(&loss_weight) {
        let message = format!("the weight is {loss_weight}; give one from 0 to 1");
        return Err(Error::input(message).at(document.place("loss_weight")));
    }
    Ok(Defaults {
        case: keys.case.unwrap_or(usual.case),
        switching: keys.switching.unwrap_or(usual.switching),
        objective: keys.objective.unwrap_or(if keys.prices.is_some() { Goal::Cost } else { usual.objective }),
        loss_weight,
    })
}
