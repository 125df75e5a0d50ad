//! OpenDSS scripts: a master file with all that it redirects to.
//!
//! [`script`] runs the commands, which leaves each object with a list of properties. [`reader`] then replays those, class by
//! class, with OpenDSS's defaults and side effects. Whatever would change the flow and is not modelled is refused.

mod bank;
mod conductors;
mod control;
mod day;
mod inverter;
mod line;
mod load;
mod names;
mod network;
mod object;
mod options;
mod paths;
mod power;
mod reader;
mod script;
mod shape;
mod source;
mod syntax;
mod transformer;
mod value;

use std::path::{Path, PathBuf};

use itertools::Itertools;

use self::power::Power;
use self::reader::Reader;
use self::script::Script;
use self::syntax::begins_with;
use super::text::excerpt;
use super::{Controls, TableOptions};
use crate::error::{Error, Result, some_of};
use crate::network::BranchId;
use crate::network::phases::{Circuit, EARTH, LineKind};
use crate::network::split_outside_quotes;

/// A circuit, and how it was read.
#[derive(Debug, Clone)]
pub struct CircuitFile {
    /// The master file.
    pub path: PathBuf,
    /// Its content, where that came from no file.
    pub text: Option<String>,
    /// The other files that change its flow.
    pub files: Vec<PathBuf>,
    coordinates: Vec<(PathBuf, bool)>,
    /// The snapshot, with every tap, capacitor and switch as the file writes it.
    pub circuit: Circuit,
    /// One for each of the circuit's loads.
    pub powers: Vec<Power>,
    /// Whether its regulators and capacitor controls act.
    pub controls_act: bool,
    /// How the file was understood, a line each.
    pub notes: Vec<String>,
    /// What the user should look at, a line each.
    pub warnings: Vec<String>,
}

/// Whether the file's name or a line that begins a circuit shows it to be an OpenDSS script.
pub fn is_script(path: &Path, text: &str) -> bool {
    let begins_circuit = |line: &str| {
        begins_with(line.trim_start(), "new")
            && syntax::parameters(line).nth(1).is_some_and(|own| begins_with(own.value, "circuit."))
    };
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("dss")) || text.lines().any(begins_circuit)
}

pub fn read(path: &Path, text: &str, options: &TableOptions) -> Result<CircuitFile> {
    if *options != (TableOptions { controls: options.controls, ..TableOptions::default() }) {
        let cause = "an OpenDSS circuit is solved by phase as it stands; leave out --phases and the flags for tables";
        return Err(Error::input(cause).in_file(path));
    }
    let script = Script::run(path, text)?;
    let lack = "there is no New Circuit, or its source is not enabled; name the master file";
    let Reader { mut circuit, powers, control_fault, overridden, shape_files, .. } = match script.circuit {
        Some(_) => Reader::read(&script)?,
        None => return Err(Error::input(lack).in_file(path)),
    };
    if circuit.sources.is_empty() {
        return Err(Error::input(lack).in_file(path));
    }
    let controls_act = options.controls != Some(Controls::Off);
    if let Some(fault) = control_fault.filter(|_| controls_act) {
        return Err(Error::input(format!("{fault}; with --controls off it is passed over")));
    }
    let sources = circuit.sources.iter().map(|source| &circuit.buses[source.bus].name).join(", ");
    let mut notes = vec![format!("{}: fed at {sources}; {}", path.display(), census(&script, &circuit))];
    circuit.voltage_bases_kv.clone_from(&script.options.voltage_bases_kv);
    if circuit.voltage_bases_kv.is_empty() {
        circuit.voltage_bases_kv = rated_levels_kv(&circuit);
        notes.push("the file sets no VoltageBases, so the ratings of its source and its windings stand in".into());
    }
    let mut warnings = Vec::from_iter((!overridden.is_empty()).then(|| {
        format!(
            "as in OpenDSS, a matrix or a line code of matrices has no effect after switch=yes or a sequence impedance; \
             to use it, take those out of the lines {}",
            some_of(&overridden)
        )
    }));
    if script.options.turns_controls_off && options.controls.is_none() && circuit.has_controls() {
        warnings.push("the file turns its controls off, but here they act; give --controls off to hold them".into());
    }
    Ok(CircuitFile {
        path: path.into(),
        text: None,
        files: script.redirects.into_iter().chain(shape_files.paths).unique().collect(),
        coordinates: script.coordinates,
        circuit,
        powers,
        controls_act,
        notes,
        warnings,
    })
}

/// `11 buses, 9 lines, 1 load`, and so on.
fn census(script: &Script, circuit: &Circuit) -> String {
    let classes = [
        ("line", "line"),
        ("transformer", "transformer"),
        ("load", "load"),
        ("pvsystem", "PV plant"),
        ("storage", "store"),
        ("generator", "generator"),
        ("capacitor", "capacitor"),
        ("regcontrol", "regulator"),
        ("capcontrol", "capacitor control"),
    ];
    let counted = |(class, noun): (&str, &str)| match script
        .objects
        .all
        .iter()
        .filter(|own| own.class == class && own.is_enabled)
        .count()
    {
        0 => String::new(),
        1 => format!(", 1 {noun}"),
        count => format!(", {count} {noun}s"),
    };
    format!("{} buses{}", circuit.buses.len(), classes.map(counted).concat())
}

/// The line-to-line voltage that each source and each winding is rated for. Those that differ only by rounding are one.
fn rated_levels_kv(circuit: &Circuit) -> Vec<f64> {
    let windings = circuit.transformers.iter().flat_map(|transformer| &transformer.windings).map(|winding| {
        let is_between_phases =
            winding.coils[0].iter().all(|&end| end != EARTH && circuit.nodes[end].phase().is_some());
        if is_between_phases { winding.rated_volts } else { winding.rated_volts * 3f64.sqrt() }
    });
    let sources = circuit.sources.iter().map(|source| source.rated_volts * 3f64.sqrt());
    let levels = sources.chain(windings).map(|volts| 1e-3 * volts);
    levels.sorted_by(f64::total_cmp).dedup_by(|low, high| *high < 1.01 * low).collect()
}

/// Opens the lines in the `lists` of a flag at both ends, and closes all others. A line is given by its name, or else by its
/// id.
pub fn open_lines(circuit: &mut Circuit, lists: &[String]) -> Result<()> {
    let mut is_open = vec![false; circuit.lines.len()];
    let given = lists.iter().flat_map(|list| split_outside_quotes(list, ',')).map(|text| text.trim().trim_matches('"'));
    for text in given.filter(|text| !text.is_empty()) {
        let name = text.to_lowercase();
        let lines = || (0..circuit.lines.len()).filter(|&at| matches!(circuit.lines[at].id, BranchId::Branch(_)));
        let named = lines().find(|&at| circuit.lines[at].name == name.strip_prefix("line.").unwrap_or(&name));
        let found = named.or_else(|| lines().find(|&at| text.parse() == Ok(circuit.lines[at].id.number())));
        is_open[found.ok_or_else(|| Error::input(format!("there is no line {}", excerpt(text))))?] = true;
    }
    for (line, is_open) in circuit.lines.iter_mut().zip(is_open).filter(|(line, _)| line.kind != LineKind::Series) {
        line.is_open = [is_open; 2];
    }
    Ok(())
}
