//! Stored scenarios, results and studies.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use serde_json::json;

use super::{assert_values_are_kept, copy_of_old_files, old_file, read_json, with_old_defaults};
use crate::release_0_2_0::assert_scores_as_it_did;
use crate::support::{assert_keys_are_kept, gridwolf};

/// Each file of `results`, and its scenario.
const RESULTS: [(&str, &str); 6] = [
    ("day", "examples/day.toml"),
    ("few-operations", "examples/few-operations.json"),
    ("my-day", "examples/my-day.toml"),
    ("new-ties", "examples/new-ties.toml"),
    ("paper", "paper"),
    ("weekend", "examples/weekend.toml"),
];

#[test]
fn every_result_opens_with_its_schedule_and_its_figures() {
    let copy = copy_of_old_files();
    for (name, source) in RESULTS {
        assert_scores_as_it_did(&copy, source, &read_json(&old_file(&format!("results/{name}.json"))), name);
    }
}

#[test]
fn every_result_has_its_objective_and_its_verdict_under_the_old_defaults() {
    let copy = copy_of_old_files();
    for (name, source) in RESULTS {
        let (source, result) = (with_old_defaults(&copy, source), old_file(&format!("results/{name}.json")));
        let new = gridwolf(["evaluate", source.to_str().unwrap(), "--schedule", result.to_str().unwrap(), "--json"]);
        let mut old = read_json(&result);
        let about_the_search = ["version", "scenario", "backend", "device", "flows", "seed", "settings", "search"];
        old.as_object_mut().unwrap().retain(|key, _| !about_the_search.contains(&key.as_str()));
        assert_values_are_kept(&old, &new.json(), 1e-8, name);
    }
}

#[test]
fn every_example_study_has_the_runs_that_it_had() {
    let scratch = copy_of_old_files();
    for (name, cells, seeds) in
        [("ablation", 16, 30), ("algorithms", 6, 30), ("front", 6, 3), ("quick", 3, 10), ("sensitivity", 36, 30)]
    {
        // With as many shards as runs, a shard is one run.
        let (file, shard) = (format!("examples/studies/{name}.toml"), format!("1/{}", cells * seeds));
        let document = scratch.gridwolf(["study", &file, "--out", name, "--shard", &shard, "--json"]).json();
        assert_eq!([&document["ran"], &document["failed"]], [1, 0], "{name}");
        let manifest = read_json(&scratch.path(name).join("manifest.json"));
        assert_eq!(manifest["cells"].as_array().unwrap().len(), cells, "{name}");
        assert_eq!(manifest["seeds"], json!([[1, seeds]]), "{name}");
    }
}

fn rows(path: &Path) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

#[test]
fn the_stopped_study_carries_on_and_keeps_its_finished_runs() {
    let scratch = copy_of_old_files();
    let (old, new) = (old_file("stopped-study/out"), scratch.path("stopped-study/out"));
    let run = scratch.gridwolf(["study", "stopped-study/study.toml", "--out", "stopped-study/out", "--json"]);
    let document = run.json();
    assert_eq!([&document["ran"], &document["finished"], &document["failed"]], [16, 36, 0]);
    // The old tables are known as gridwolf's own, so none is moved aside as a user's file would be.
    assert!(!new.join("runs.csv.kept-1").exists(), "{}", run.stderr);

    for journal in fs::read_dir(old.join("journal")).unwrap().map(Result::unwrap) {
        let now = fs::read(new.join("journal").join(journal.file_name())).unwrap();
        assert!(now == fs::read(journal.path()).unwrap(), "the old journal has changed");
    }
    // Even the seconds of each run are the same, so it was not run again.
    for (table, finished) in [("runs.csv", 20), ("curves.csv", 20 * 4)] {
        let (old_rows, new_rows) = (rows(&old.join(table)), rows(&new.join(table)));
        assert_eq!(old_rows.len(), finished);
        for old_row in old_rows {
            let is_same = |row: &HashMap<_, _>| old_row.iter().all(|(column, cell)| row.get(column) == Some(cell));
            assert!(new_rows.iter().any(is_same), "{table} has lost {old_row:?}");
        }
    }
    let [old, new] = [old, new].map(|folder| read_json(&folder.join("manifest.json")));
    assert_keys_are_kept(&old, &new, "manifest");
    assert_values_are_kept(&old["cells"], &new["cells"], 0.0, "manifest.cells");
}
