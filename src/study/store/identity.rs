//! Telling whether a grid is the study that a folder holds.
//!
//! It is if it has every cell of that study, and either all its seeds or no others. Cells are told apart by their
//! scenario's content and their settings with the defaults filled in, so the order of keys and values does not
//! count, nor does writing a default out.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::manifest::{CellEntry, Manifest, ScenarioEntry, VERSION};
use crate::error::{Error, Result};
use crate::files::sha256;
use crate::flow::Backend;
use crate::search::{Engine, Task};
use crate::study::{Cell, Grid, Keys, Subject, described};

/// A grid as it is run in a folder: `auto` is resolved, and begun cells keep the defaults that they began with.
pub struct Settled {
    pub grid: Grid,
    pub manifest: Manifest,
    pub warnings: Vec<String>,
}

pub fn settle(grid: &Grid, old: Option<&Manifest>) -> Result<Settled> {
    let mut cells = grid.cells.to_vec();
    let mut warnings = Vec::new();
    let scenario = |(index, subject)| scenario_entry(grid, index, subject, old, &mut warnings);
    let scenarios: Vec<ScenarioEntry> = grid.subjects.iter().enumerate().map(scenario).collect::<Result<_>>()?;
    for cell in cells.iter_mut().filter(|cell| cell.task.config.backend == Backend::Auto) {
        cell.may_fall_back = true;
        cell.task.config.backend = match scenarios[cell.subject].auto.unwrap_or(Backend::Cpu) {
            Backend::GpuResident if cell.task.custom.is_some() => Backend::Gpu,
            backend => backend,
        };
    }
    let entry = |(index, cell): (usize, &Cell)| {
        let (scenario, settings) = (scenarios[cell.subject].id.clone(), described(&cell.task));
        CellEntry {
            id: hash(&scenario, &settings),
            label: grid.label(index),
            scenario,
            given: grid.given(index),
            settings,
        }
    };
    let mut manifest = Manifest {
        format: crate::FORMAT,
        version: old.map_or(VERSION, |old| &old.version).into(),
        study_file: grid.file.clone(),
        grid: grid.axes.iter().map(|axis| (axis.key.clone(), axis.values.clone().into())).collect(),
        seeds: grid.seeds.chunk_by(|a, b| a + 1 == *b).map(|run| [run[0], run[run.len() - 1]]).collect(),
        hardware: old.map(|old| old.hardware.clone()).unwrap_or_default(),
        cells: cells.iter().enumerate().map(entry).collect(),
        scenarios,
    };
    if let Some(old) = old {
        warnings.extend(carry_over(old, grid, &mut cells, &mut manifest)?);
        warnings.extend(check_seeds(old, grid)?);
        if old.version != VERSION {
            warnings.push(format!(
                "gridwolf {} began this study and this is {VERSION}, which keeps that release's defaults but may find \
                 other schedules from the same seeds",
                old.version
            ));
        }
    }
    Ok(Settled { grid: Grid { cells: cells.into(), ..grid.clone() }, manifest, warnings })
}

fn scenario_entry(
    grid: &Grid,
    index: usize,
    subject: &Subject,
    old: Option<&Manifest>,
    warnings: &mut Vec<String>,
) -> Result<ScenarioEntry> {
    let content: String = subject.files.iter().map(|file| file.sha256.as_str()).collect();
    let id = hash(&content, &subject.reading);
    let mut auto = old.and_then(|old| old.scenarios.iter().find(|scenario| scenario.id == id)?.auto);
    let asking = grid.cells.iter().filter(|cell| cell.subject == index && cell.task.config.backend == Backend::Auto);
    // The longest cell decides, as if all runs were like its own.
    let longest = asking.clone().map(|cell| &cell.task).max_by_key(|task| task.budget());
    if let (None, Some(task)) = (auto, longest) {
        let flows = asking.map(|cell| cell.task.budget()).fold(0, u64::saturating_add);
        // A trial must not call the user's code.
        let engine = Engine::open(
            &Task { custom: None, ..task.clone() },
            flows.div_ceil(task.budget()) as usize * grid.seeds.len(),
        )?;
        warnings.extend(engine.warning());
        auto = Some(engine.backend());
    }
    let name = subject.model.scenario.name.clone();
    Ok(ScenarioEntry { id, name, files: subject.files.clone(), reading: subject.reading.clone(), auto })
}

/// Gives each cell of the old study its old id, and returns a warning if a default has changed since.
fn carry_over(old: &Manifest, grid: &Grid, cells: &mut [Cell], new: &mut Manifest) -> Result<Option<String>> {
    let mut by_id: HashMap<String, Vec<usize>> = HashMap::new();
    new.cells.iter().enumerate().for_each(|(cell, entry)| by_id.entry(entry.id.clone()).or_default().push(cell));
    let (mut is_old, mut changed_default) = (vec![false; cells.len()], None);
    for entry in &old.cells {
        let Some(subject) = new.scenarios.iter().position(|scenario| scenario.id == entry.scenario) else {
            let name = old.scenarios.iter().find(|scenario| scenario.id == entry.scenario).map(|found| &*found.name);
            return Err(different(format!("its scenario {:?} has changed or is left out", name.unwrap_or_default())));
        };
        let unreadable = |error| different(format!("its cell {:?} cannot be run here ({error})", entry.label));
        let begun = grid.subjects[subject].task(&entry.settings).map_err(unreadable)?;
        let mut today = grid.subjects[subject].task(&entry.given).map_err(different)?;
        today.config.backend = begun.config.backend;
        let find = |task: &Task| by_id.get(&hash(&entry.scenario, &described(task)));
        let Some(found) = find(&begun).or_else(|| find(&today)) else {
            return Err(different(missing(entry, new)));
        };
        for &cell in found {
            let changed = unlike(&entry.settings, &new.cells[cell].settings);
            changed_default = changed_default.or_else(|| changed.reduce(|all, next| format!("{all} and {next}")));
            (is_old[cell], cells[cell].task) = (true, begun.clone());
            (new.cells[cell].id, new.cells[cell].settings) = (entry.id.clone(), described(&begun));
        }
    }
    match changed_default {
        Some(setting) if is_old.contains(&false) => Err(Error::input(format!(
            "the study there began with another release's default, {setting}; set that under [grid] to add cells"
        ))),
        setting => Ok(setting.map(|setting| format!("the study keeps the default that it began with, {setting}"))),
    }
}

/// Returns a warning where the grid has only some of the old seeds.
fn check_seeds(old: &Manifest, grid: &Grid) -> Result<Option<String>> {
    let seeds = || old.seeds.iter().flat_map(|&[first, last]| first..=last);
    let is_kept = |seed: &u64| grid.seeds.binary_search(seed).is_ok();
    let Some(lost) = seeds().find(|seed| !is_kept(seed)) else { return Ok(None) };
    if seeds().filter(is_kept).count() < grid.seeds.len() {
        return Err(different(format!("it has seed {lost}, which this one lacks")));
    }
    Ok(Some("the study had more seeds; their runs stay in its journal, and the tables leave them out".into()))
}

/// Says what sets an old cell apart from the nearest new one.
fn missing(entry: &CellEntry, new: &Manifest) -> String {
    let near = new.cells.iter().filter(|cell| cell.scenario == entry.scenario);
    let differences = near.map(|cell| unlike(&entry.settings, &cell.settings).collect::<Vec<_>>());
    format!(
        "it has a cell with {}, which this one lacks",
        differences.min_by_key(Vec::len).unwrap_or_default().join(", ")
    )
}

fn unlike(old: &Keys, new: &Keys) -> impl Iterator<Item = String> {
    old.iter().filter(|(key, value)| new.get(*key) != Some(value)).map(|(key, value)| format!("{key} = {value}"))
}

fn different(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the folder holds a different study: {cause}; put that back, or name another folder"))
}

fn hash(prefix: &str, keys: &Keys) -> String {
    let sorted: BTreeMap<&String, &Value> = keys.iter().collect();
    sha256(format!("{prefix}{}", json!(sorted)).as_bytes())[..16].into()
}
