//! What release 0.2.0 wrote opens whole: `tests/fixtures/release-0.2.0` has its results and its other documents.
//!
//! If a test here fails, mend the code and never the fixture. Defaults may change between releases, so the objective
//! and the verdict on limits are not compared, and neither is anything that a search finds.

use serde_json::{Value, json};

use crate::release_0_1_0::{assert_documents_keep_their_keys, assert_values_are_kept, copy_of, read_json};
use crate::support::{Scratch, assert_keys_are_kept, fixture};

const RELEASE: &str = "release-0.2.0";
const QUICK: &str = "--population 10 --iterations 5 --threads 1";

/// Each file of `results`, with its scenario and any further flags.
const RESULTS: [(&str, &str); 8] = [
    ("depot", "examples/depot.toml"),
    ("margin", "examples/margin.toml --risk 0.05 --samples 200"),
    ("named-day", "examples/named-day.toml"),
    ("seasons", "examples/seasons.toml"),
    ("siting", "examples/siting.toml"),
    ("taps", "networks/taps.toml"),
    ("tariff", "examples/tariff.toml"),
    ("volt-var", "examples/volt-var.toml"),
];

/// Each file of `documents`, and the command that printed it.
const DOCUMENTS: [(&str, &str); 10] = [
    ("bench", "bench examples/named-day.toml --backend cpu --population 4 --seconds 0.01"),
    ("bench-search", "bench examples/named-day.toml --search --backend cpu --population 4 --seconds 0.01"),
    ("devices", "devices"),
    ("evaluate", "evaluate examples/seasons.toml"),
    ("flow", "flow networks/network.json"),
    ("front", "front examples/margin.toml --refinements 2 --population 4 --iterations 2"),
    ("paper", "paper --seeds 2 --population 5 --iterations 2"),
    ("robustness", "robustness examples/margin.toml --schedule results/margin.json --samples 20 --sun 0.5,1"),
    ("solve-prove", "solve examples/named-day.toml --prove --population 10 --iterations 5"),
    ("study", "study documents/study.toml --out results/study"),
];

/// Scores the schedule of `old`, and asserts that it and its physical figures, money included, are as they were.
#[track_caller]
pub fn assert_scores_as_it_did(scratch: &Scratch, scenario: &str, old: &Value, name: &str) {
    scratch.write("old.json", old.to_string());
    let new = scratch.gridwolf(["evaluate", scenario, "--schedule", "old.json", "--json"]).json();
    let about_the_search =
        ["version", "backend", "device", "flows", "seed", "settings", "search", "risk", "values", "weights"];
    let mut old = old.clone();
    old.as_object_mut().unwrap().retain(|key, _| !about_the_search.contains(&key.as_str()));
    assert_keys_are_kept(&old, &new, name);
    assert_eq!(new["schedule"]["open"], old["schedule"]["open"], "{name}");

    let under_defaults = ["objective", "feasible", "violation", "violations"];
    for figures in ["", "/base"] {
        if let Some(Value::Object(figures)) = old.pointer_mut(figures) {
            figures.retain(|key, _| !under_defaults.contains(&key.as_str()));
        }
    }
    assert_values_are_kept(&old, &new, 1e-8, name);
}

#[test]
fn every_result_opens_with_its_schedule_and_its_figures() {
    let scratch = copy_of(RELEASE);
    for (name, arguments) in RESULTS {
        let old = read_json(&scratch.path(&format!("results/{name}.json")));
        assert_scores_as_it_did(&scratch, arguments.split(' ').next().unwrap(), &old, name);
    }
}

#[test]
fn every_point_of_the_front_opens_with_its_schedule_and_its_figures() {
    let (scratch, front) = (copy_of(RELEASE), read_json(&fixture(RELEASE).join("documents/front.json")));
    let points = front["points"].as_array().unwrap();
    assert_eq!(points.len(), 2);
    for point in points {
        assert_scores_as_it_did(&scratch, "examples/margin.toml", point, "a point");
    }
}

/// The release switched daily unless told otherwise, and only then does a result hold the best single topology.
#[test]
fn solve_keeps_every_key_of_a_result() {
    let scratch = copy_of(RELEASE);
    for (name, arguments) in RESULTS {
        let mut old = read_json(&scratch.path(&format!("results/{name}.json")));
        let new = scratch.gridwolf(format!("solve {arguments} {QUICK} --switching daily --json").split(' ')).json();
        // Only a search that finds nothing feasible has this.
        old["search"]["least_violation"] = json!(null);
        assert_keys_are_kept(&old, &new, name);
    }
}

#[test]
fn every_document_keeps_its_keys() {
    assert_documents_keep_their_keys(RELEASE, &DOCUMENTS);
}
