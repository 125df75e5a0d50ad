//! The command line: its flags, and the keys of its JSON.

use indexmap::IndexMap;
use serde_json::Value;

use super::{copy_of, old_file, read_json};
use crate::support::{assert_keys_are_kept, gridwolf};

/// Arguments are read in order and `--help` ends the reading, so this checks those before it and runs nothing.
#[test]
fn every_command_takes_every_flag_and_value() {
    let commands: IndexMap<String, IndexMap<String, Vec<String>>> =
        serde_json::from_value(read_json(&old_file("flags.json"))).unwrap();
    for (command, flags) in &commands {
        for (flag, values) in flags {
            if values.is_empty() {
                gridwolf([command, flag, "--help"]).ok();
            }
            for value in values {
                gridwolf([command, flag, value, "--help"]).ok();
            }
        }
        gridwolf([command, "-h"]).ok();
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        gridwolf(["completions", shell, "--help"]).ok();
    }
    for arguments in ["--version", "-V", "-h", "help solve", "init day.toml --help"] {
        gridwolf(arguments.split(' ')).ok();
    }
    // The checks above would prove nothing if `--help` hid a wrong flag or a wrong value.
    gridwolf(["solve", "--no-such-flag", "--help"]).refused(&["--no-such-flag"]);
    gridwolf(["solve", "--case", "no-such-case", "--help"]).refused(&["no-such-case"]);
}

/// Each file of `documents`, and the command that printed it.
const DOCUMENTS: [(&str, &str); 10] = [
    ("bench", "bench examples/my-day.toml --backend cpu,gpu --population 4 --seconds 0.01"),
    ("devices", "devices"),
    ("evaluate", "evaluate examples/my-day.toml"),
    ("flow", "flow examples/my-day.toml"),
    ("paper", "paper --seeds 2 --population 5 --iterations 2 --switching daily"),
    (
        "robustness",
        "robustness examples/my-day.toml --schedule results/my-day.json --samples 20 --sun 0.5,1 --load-error 0.3",
    ),
    (
        "robustness-overload",
        "robustness examples/new-ties.toml --schedule results/new-ties.json --samples 20 --load-error 0.9",
    ),
    ("solve-exhaustive", "solve examples/new-ties.toml --algorithm exhaustive"),
    ("study", "study documents/study.toml --out results/study"),
    ("study-dry-run", "study documents/study.toml --dry-run"),
];

/// Whether these keys have a value depends on the hardware, or on what a search finds.
const MAY_BE_NULL: [&str; 5] = ["hint", "p_value", "p_holm", "statistic", "effect_size"];

/// Sets those keys to null, which lets them have any type.
fn forget_uncertain_values(document: &mut Value) {
    match document {
        Value::Object(object) => {
            for (key, value) in object {
                if MAY_BE_NULL.contains(&key.as_str()) { *value = Value::Null } else { forget_uncertain_values(value) }
            }
        }
        Value::Array(items) => items.iter_mut().for_each(forget_uncertain_values),
        _ => {}
    }
}

/// `bench` and `devices` need an adapter, and a software one will do.
#[test]
fn every_document_keeps_its_keys() {
    assert_documents_keep_their_keys("release-0.1.0", &DOCUMENTS);
}

/// Runs each command among the files of `release`, and compares what it prints with the document of that name.
pub fn assert_documents_keep_their_keys(release: &str, documents: &[(&str, &str)]) {
    let scratch = copy_of(release);
    for (name, arguments) in documents {
        let mut old = read_json(&scratch.path(&format!("documents/{name}.json")));
        let new = scratch.gridwolf(arguments.split(' ').chain(["--json"])).json();
        forget_uncertain_values(&mut old);
        assert_keys_are_kept(&old, &new, name);
        let has_rows = |value: &Value| value[0].is_object();
        for (key, _) in old.as_object().unwrap().iter().filter(|(_, value)| has_rows(value)) {
            assert!(has_rows(&new[key]), "{name}.{key} has no rows");
        }
    }
}
