//! The files of release 0.1.0 open whole, and the flags, keys and genes in them keep their meaning.
//!
//! `tests/fixtures/release-0.1.0` has files that the release wrote. If a test here fails, mend the code and never the
//! fixture. A later release may find another schedule for a seed, so no test here depends on what a search finds.

mod commands;
mod functions;
mod genes;
mod stored;
mod types;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

pub use self::commands::assert_documents_keep_their_keys;
use crate::support::{Scratch, fixture};

/// The path of one of the release's files.
fn old_file(name: &str) -> PathBuf {
    fixture("release-0.1.0").join(name)
}

/// What to open for a scenario that is one of the release's files, or is built in.
fn old_source(name: &str) -> PathBuf {
    if name == "paper" { name.into() } else { old_file(name) }
}

/// The same for a scenario of `copy`, with the lines added that bring back the release's defaults.
fn with_old_defaults(copy: &Scratch, name: &str) -> PathBuf {
    if !name.starts_with("examples/") {
        return old_source(name);
    }
    let text = copy.read(name);
    let mut scenario: Value =
        if name.ends_with(".json") { serde_json::from_str(&text).unwrap() } else { toml::from_str(&text).unwrap() };
    scenario["limits"]["default_band"] = json!(false);
    for (key, value) in [("curtailment", "free"), ("switching", "daily")] {
        scenario.as_object_mut().unwrap().entry(key).or_insert(json!(value));
    }
    copy.write("examples/old-defaults.json", scenario.to_string())
}

pub fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// A copy of all the release's files, for commands that write beside them.
fn copy_of_old_files() -> Scratch {
    copy_of("release-0.1.0")
}

pub fn copy_of(release: &str) -> Scratch {
    fn copy(from: &Path, to: &Path) {
        fs::create_dir_all(to).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let (from, to) = (entry.path(), to.join(entry.file_name()));
            if from.is_dir() { copy(&from, &to) } else { fs::write(to, fs::read(from).unwrap()).unwrap() }
        }
    }
    let scratch = Scratch::new();
    copy(&fixture(release), scratch.folder());
    scratch
}

/// Asserts that `new` holds everything that `old` does. Numbers may differ by `tolerance`, or by that share of a
/// number above 1.
#[track_caller]
pub fn assert_values_are_kept(old: &Value, new: &Value, tolerance: f64, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let path = format!("{path}.{key}");
                let new = new.get(key).unwrap_or_else(|| panic!("{path} is gone"));
                assert_values_are_kept(old, new, tolerance, &path);
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert_eq!(new.len(), old.len(), "the length of {path}");
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                assert_values_are_kept(old, new, tolerance, &format!("{path}[{index}]"));
            }
        }
        (Value::Number(old), Value::Number(new)) if old.is_f64() => {
            let (old, new) = (old.as_f64().unwrap(), new.as_f64().unwrap());
            assert!((new - old).abs() <= tolerance * old.abs().max(1.0), "{path} is {new}, and was {old}");
        }
        _ => assert_eq!(new, old, "{path}"),
    }
}
