//! The study file: scenarios, seeds and a grid of `solve`'s flags.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Document, PAPER, TableOptions, read_text};
use crate::caps;
use crate::error::{Error, Result};

const SEEDS: u64 = 30;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    #[serde(default, rename = "format")]
    _format: u32,
    scenario: Option<Value>,
    seeds: Option<Value>,
    prove: Option<Value>,
    gap: Option<Value>,
    target: Option<Value>,
    target_gap: Option<Value>,
    #[serde(default)]
    grid: Map<String, Value>,
}

/// A study as plain names and values.
#[derive(Debug)]
pub struct StudyFile {
    /// `scenario` and then the keys of the grid as the user ordered them, each with its values.
    pub axes: Vec<(String, Vec<Value>)>,
    pub seeds: Vec<u64>,
    /// `prove` and any `gap`, if `prove` is true.
    pub proving: Option<Map<String, Value>>,
    /// At most one of these two is given.
    pub target: Option<f64>,
    pub target_gap: Option<f64>,
    pub text: String,
}

/// Checks one value of a setting, given by name.
type CheckSetting<'a> = &'a dyn Fn(&str, &Value) -> Result<()>;

impl StudyFile {
    /// Readers know no settings, so the caller checks them. An error of `check` gets its file and line here.
    pub fn read(path: &Path, check: CheckSetting) -> Result<Self> {
        let text = read_text(path)?;
        let parsed = Document::new(&text).parse().and_then(|keys| checked(keys, text, check));
        parsed.map_err(|error| error.in_file(path))
    }

    /// For a study that a program made. It has no text, so an error names only its key.
    pub fn from_keys(keys: &Value, check: CheckSetting) -> Result<Self> {
        checked(Document::new("").typed(keys, serde_json::Error::to_string)?, String::new(), check)
    }
}

fn checked(keys: Keys, text: String, check: CheckSetting) -> Result<StudyFile> {
    let document = Document::new(&text);
    let Keys { scenario, seeds, prove, gap, target, target_gap, mut grid, .. } = keys;
    let at = |key: &str| {
        let key = key.to_owned();
        move |error: Error| error.at(document.place(&key))
    };
    let seeds = match (seeds, grid.shift_remove("seed")) {
        (Some(_), Some(_)) => Err(Error::input("`seeds` is given too; keep one of the two")).map_err(at("grid.seed")),
        (None, Some(seed)) => seed_list(&listed(seed).into()).map_err(at("grid.seed")),
        (seeds, None) => seed_list(&seeds.unwrap_or(SEEDS.into())).map_err(at("seeds")),
    }?;
    if grid.contains_key("refine") && grid.contains_key("no_refine") {
        return Err(Error::input("`no_refine` is given too; keep one of the two")).map_err(at("grid.refine"));
    }
    if target.is_some() && target_gap.is_some() {
        return Err(Error::input("`target` is given too; keep one of the two")).map_err(at("target_gap"));
    }
    let number = |key: &str, value: Option<Value>, least: f64, cure: &str| {
        let number = |value: Value| value.as_f64().filter(|&number| number >= least).ok_or_else(|| Error::input(cure));
        value.map(number).transpose().map_err(at(key))
    };
    let target = number("target", target, f64::MIN, "give one number, such as 0.55")?;
    let target_gap = number("target_gap", target_gap, 0.0, "give one share from 0 up, such as 0.01 for 1 %")?;
    let proving = proving([("prove", prove), ("gap", gap)], &mut grid, &document, check)?;
    let names = listed(scenario.unwrap_or(PAPER.into()));
    let is_name = |name: &Value| name.as_str().map(drop).ok_or_else(|| Error::input("give a file's name in quotes"));
    check_values(&names, is_name).map_err(at("scenario"))?;
    let mut axes = vec![("scenario".to_owned(), names)];
    for (key, value) in grid {
        let values = axis(&key, value, check).map_err(at(&format!("grid.{key}")))?;
        axes.push((key, values));
    }
    // The parser sorts keys, and tables should have them as the user wrote them.
    axes[1..].sort_by_cached_key(|(key, _)| document.line(&format!("grid.{key}")));
    Ok(StudyFile { axes, seeds, proving, target, target_gap, text })
}

/// The keys of a proof change no run, so they are taken out of the grid. They may stand above it too.
fn proving(
    above: [(&str, Option<Value>); 2],
    grid: &mut Map<String, Value>,
    document: &Document,
    check: CheckSetting,
) -> Result<Option<Map<String, Value>>> {
    let mut keys = Map::new();
    for (key, value) in above {
        let place = if grid.contains_key(key) { format!("grid.{key}") } else { key.into() };
        let values: Vec<Value> = value.into_iter().chain(grid.shift_remove(key)).flat_map(listed).collect();
        let checked = match &values[..] {
            [] => continue,
            [_] if key == "gap" && keys.get("prove") != Some(&true.into()) => {
                Err(Error::input("add `prove = true`, or leave this out"))
            }
            [_] => check_values(&values, |value| check(key, value)),
            _ => Err(Error::input("a proof changes no run; give one value, once")),
        };
        checked.map_err(|error| error.at(document.place(&place)))?;
        keys.insert(key.into(), values[0].clone());
    }
    Ok(Some(keys).filter(|keys| keys.get("prove") == Some(&true.into())))
}

fn listed(value: Value) -> Vec<Value> {
    if let Value::Array(values) = value { values } else { vec![value] }
}

fn seed_list(seeds: &Value) -> Result<Vec<u64>> {
    if let Some(count @ 1..) = seeds.as_u64() {
        caps::check("seeds", usize::try_from(count).unwrap_or(usize::MAX), caps::STUDY_RUNS)?;
        return Ok((1..=count).collect());
    }
    let list = seeds.as_array().filter(|list| !list.is_empty());
    list.and_then(|list| list.iter().map(Value::as_u64).collect())
        .ok_or_else(|| Error::input("give how many seeds, from 1 up, or a list of them, each a whole number from 0 up"))
}

fn axis(key: &str, value: Value, check: CheckSetting) -> Result<Vec<Value>> {
    let is_word = |value: &Value| value.as_str().is_some_and(|text| !text.contains(','));
    let values = match (key, value) {
        ("scenario" | "seeds" | "format" | "target" | "target_gap", _) => {
            return Err(Error::input("this key belongs above [grid]"));
        }
        ("out" | "json" | "require_feasible", _) => {
            return Err(Error::input("this flag of solve does not change a run; leave it out"));
        }
        // One value of these flags is itself a list.
        ("sources", Value::Array(buses)) if !buses.iter().any(Value::is_array) => vec![buses.into()],
        ("sources", bus @ (Value::Number(_) | Value::String(_))) => vec![vec![bus].into()],
        ("columns" | "load_columns", Value::Array(names)) if names.iter().all(is_word) => {
            vec![names.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(",").into()]
        }
        (_, value) => listed(value),
    };
    check_values(&values, |value| match TableOptions::KEYS.contains(&key) {
        true => TableOptions::from_keys(Map::from_iter([(key.into(), value.clone())])).map(drop),
        false => check(key, value),
    })?;
    Ok(values)
}

fn check_values(values: &[Value], check: impl Fn(&Value) -> Result<()>) -> Result<()> {
    if values.is_empty() {
        return Err(Error::input("the list is empty; give at least one value"));
    }
    caps::check("values", values.len(), caps::STUDY_CELLS)?;
    let mut seen = std::collections::HashSet::new();
    values.iter().try_for_each(|value| match value {
        // TOML's nan and inf arrive as null too.
        Value::Null => Err(Error::input("a value is nan, inf or null; give a finite number, or \"default\"")),
        _ if !seen.insert(value.to_string()) => Err(Error::input(format!("{value} is listed twice; list each once"))),
        _ => check(value),
    })
}
