//! A way into each of gridwolf's readers for the fuzzer, through the library's public functions.
//!
//! Any bytes must give a scenario or an input error: no panic, no hang and no runaway memory.

use std::fs;
use std::io::{Cursor, Write};
use std::panic;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Once};

use gridwolf::{Error, FlowSettings, Listing, Scenario, Settings, TableOptions};
use serde_json::Value;
use tempfile::TempDir;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
/// A scenario of more steps is read but not scored, which would take too long.
const MAX_SCORED_STEPS: usize = 48;

/// A copy of the files in `examples`, which a fuzzed scenario can name.
static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::Builder::new().prefix("gridwolf-fuzz").tempdir().unwrap();
    for entry in fs::read_dir(Path::new(PROJECT).join("examples")).unwrap().map(Result::unwrap) {
        if entry.path().is_file() {
            fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
    }
    folder
});

pub fn matpower(bytes: &[u8]) {
    open("fuzzed.m", bytes, &TableOptions::default());
}

pub fn pandapower(bytes: &[u8]) {
    open("fuzzed.json", bytes, &TableOptions::default());
}

/// A script that could name a file is left out, so that none outside the folder is read.
pub fn opendss(bytes: &[u8]) {
    let text: String = bytes.iter().filter(|byte| (1..128).contains(*byte)).map(|&byte| char::from(byte)).collect();
    let may_be_path =
        |word: &str| word.starts_with(['/', '\\']) && word.len() > 1 && word != "//" || word.contains("..");
    if text.split(|letter: char| " \t\r\n=,\"'([{".contains(letter)).any(may_be_path) {
        return;
    }
    let Some(scenario) = accepted(Scenario::open(write("fuzzed.dss", bytes))) else { return };
    let mut settings = FlowSettings::default();
    settings.hour = bytes.len().is_multiple_of(2).then_some(18.0);
    if let Some(flow) = accepted(gridwolf::flow(&scenario, &settings, &mut Vec::new())) {
        assert_eq!(flow.solved, flow.loss_kw.is_some(), "{flow}");
    }
}

pub fn power_grid_model(bytes: &[u8]) {
    open("fuzzed.json", bytes, &TableOptions::default());
}

/// Takes the bytes as a whole workbook, or else as the XML of the sheet of branches in a sound one. A changed archive
/// seldom passes its checksums.
pub fn workbook(bytes: &[u8]) {
    static HOOK: Once = Once::new();
    // gridwolf catches calamine's panics and reports a damaged file. The fuzzer's hook would abort first.
    HOOK.call_once(|| {
        let abort = panic::take_hook();
        let is_caught =
            |panic: &panic::PanicHookInfo| panic.location().is_some_and(|at| at.file().contains("calamine"));
        panic::set_hook(Box::new(move |panic| {
            if is_caught(panic) {
            } else {
                abort(panic)
            }
        }));
    });
    let mut options = TableOptions::default();
    options.kv = Some(10.0);
    let file = if is_workbook(bytes) { bytes.to_vec() } else { with_sheet(bytes) };
    score(accepted(Scenario::open_with(write("fuzzed.xlsx", &file), &options)));
}

fn with_sheet(xml: &[u8]) -> Vec<u8> {
    const SHEET: &str = "xl/worksheets/sheet2.xml";
    let mut sound = ZipArchive::new(Cursor::new(include_bytes!("../../tests/fixtures/feeder.xlsx"))).unwrap();
    let mut changed = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..sound.len() {
        if sound.index_for_name(SHEET) != Some(index) {
            changed.raw_copy_file(sound.by_index_raw(index).unwrap()).unwrap();
        }
    }
    changed.start_file(SHEET, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored)).unwrap();
    changed.write_all(xml).unwrap();
    changed.finish().unwrap().into_inner()
}

/// Reads the study, its scenarios and every cell of its grid. No run starts, as the folder to write to is a file.
pub fn study(bytes: &[u8]) {
    if !is_workbook(bytes) && !may_leave_the_folder(bytes) {
        let path = write("study.toml", bytes).into_os_string();
        assert_ne!(gridwolf::run_command(["gridwolf".into(), "study".into(), path.clone(), "--out".into(), path]), 0);
    }
}

/// Reads the table by its header, and by named columns.
pub fn table(bytes: &[u8]) {
    let mut options = TableOptions::default();
    (options.kv, options.base_mva) = (Some(11.0), Some(10.0));
    open("fuzzed.csv", bytes, &options);
    options.columns = Some("from,to,r_ohm,x_ohm,p_kw,q_kvar".into());
    open("fuzzed.csv", bytes, &options);
}

pub fn scenario(bytes: &[u8]) {
    open("fuzzed.toml", bytes, &TableOptions::default());
}

/// Reads the file as a load as it is, as the sun of one day in another zone and at another step, and as a charging log.
pub fn profile(bytes: &[u8]) {
    if is_workbook(bytes) {
        return;
    }
    write("line.csv", b"from,to,r_pu,x_pu,p_mw,q_mvar\n1,2,0.01,0,1,0");
    write("profile.csv", bytes);
    for keys in [
        "load = 'profile.csv'",
        "step_minutes = 720\nload = [1, 1]\nfleet = [{ bus = 2, charger_kw = 11, sessions = 'profile.csv' }]",
        "date = 2024-03-31\ntime_zone = 'Europe/Berlin'\nfleet = [{ bus = 2, charger_kw = 11, sessions = 'profile.csv' }]",
        "date = 2024-03-31\nprices.import_per_mwh = 'profile.csv'",
        "date = 2024-03-31\ntime_zone = 'Europe/Berlin'\nstep_minutes = 30\n\
         pv = [{ bus = 2, rating_mw = 1, profile = { file = 'profile.csv', column = 2, full_scale = 'peak' } }]",
    ] {
        let text = format!("network = 'line.csv'\ntable.base_mva = 1\n{keys}");
        open("fuzzed.toml", text.as_bytes(), &TableOptions::default());
    }
}

/// A schedule that is accepted must come back the same from its own result.
pub fn schedule(bytes: &[u8]) {
    static DAY: LazyLock<Scenario> =
        LazyLock::new(|| Scenario::open(Path::new(PROJECT).join("tests/fixtures/format-1/day.toml")).unwrap());
    if let Some(listing) = accepted(Listing::read(write("result.json", bytes))) {
        assert_round_trip(&DAY, &listing);
    }
}

fn write(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    fs::write(&path, bytes).unwrap();
    path
}

/// What was accepted must be fit for use. The content decides the format, so any target may stray into a scenario.
fn open(name: &str, bytes: &[u8], options: &TableOptions) {
    if is_workbook(bytes) || may_leave_the_folder(bytes) {
        return;
    }
    score(accepted(Scenario::open_with(write(name, bytes), options)));
}

fn score(scenario: Option<Scenario>) {
    if let Some(scenario) = scenario.filter(|scenario| scenario.steps() <= MAX_SCORED_STEPS) {
        assert_round_trip(&scenario, &Listing::default());
    }
}

/// Workbooks have a target of their own.
fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK") || bytes.starts_with(&[0xd0, 0xcf])
}

/// Whether it is TOML or JSON with a string that could be a path out of the folder.
fn may_leave_the_folder(bytes: &[u8]) -> bool {
    fn has_path(keys: &Value) -> bool {
        match keys {
            Value::String(text) => text.starts_with('/') || text.contains(".."),
            Value::Array(items) => items.iter().any(has_path),
            Value::Object(table) => table.values().any(has_path),
            _ => false,
        }
    }
    // Keeping only ASCII reads UTF-16 and every byte-order mark well enough for this.
    let text: String = bytes.iter().filter(|byte| (1..128).contains(*byte)).map(|&byte| char::from(byte)).collect();
    match toml::from_str(&text).ok().or_else(|| serde_json::from_str(&text).ok()) {
        Some(keys) => has_path(&keys),
        // gridwolf's own parser forgives more than these two do.
        None => {
            ["network", "scenario"].iter().any(|key| text.contains(key))
                && ["\"/", "'/", "..", "\\"].iter().any(|part| text.contains(part))
        }
    }
}

fn assert_round_trip(scenario: &Scenario, listing: &Listing) {
    let score = |listing: &Listing| gridwolf::evaluate(scenario, listing, &Settings::default());
    if let Some(solution) = accepted(score(listing)) {
        let listed = &solution.outcome().schedule;
        assert_eq!(listed.open.len(), scenario.steps());
        let mut again = score(listed).unwrap().outcome().schedule.clone();
        // Vehicles are listed in kW and held in MW, so a fleet's last digits may differ.
        let powers = |own: &Listing| {
            own.vehicle_kw.values().flatten().chain(own.fleet_mw.values()).flatten().copied().collect::<Vec<f64>>()
        };
        let (first, second) = (powers(listed), powers(&again));
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * a.abs().max(1.0);
        assert!(first.len() == second.len() && first.iter().zip(&second).all(is_close), "{first:?} {second:?}");
        (again.vehicle_kw, again.fleet_mw) = (listed.vehicle_kw.clone(), listed.fleet_mw.clone());
        assert_eq!(&again, listed);
    }
}

fn accepted<T>(outcome: Result<T, Error>) -> Option<T> {
    if let Err(error) = &outcome {
        assert!(matches!(error, Error::Input(message) if !message.is_empty()), "{error:?}");
    }
    outcome.ok()
}
