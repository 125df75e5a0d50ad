//! power-grid-model's datasets through the command line. `tests/python` holds the flows against that solver itself.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, fixture, number};

/// The dataset after `change`.
fn flow(change: impl FnOnce(&mut Value), flags: &[&str]) -> Run {
    let mut dataset =
        serde_json::from_slice(&std::fs::read(fixture("networks/power-grid-model.json")).unwrap()).unwrap();
    change(&mut dataset);
    let scratch = Scratch::new();
    scratch.write("input.json", dataset.to_string());
    scratch.gridwolf(["flow", "input.json", "--json"].iter().chain(flags))
}

#[test]
fn ids_are_the_datasets_own() {
    let saved = flow(|_| {}, &[]).json();
    assert_relative_eq!(number(&saved, "loss_kw"), 84.82714, max_relative = 1e-7);
    assert_eq!(saved["open"], json!([105, 108]));
    let named = |dataset: &mut Value| dataset["data"]["line"][3]["name"] = "Spur".into();
    assert_eq!(flow(named, &["--open", "Spur,111"]).json()["open"], json!([104, 111]));
}

/// The figures are those of power-grid-model 1.12.
#[test]
fn a_weak_source_lowers_the_voltage_and_adds_no_bus_and_no_loss_of_its_own() {
    let run = flow(|dataset| dataset["data"]["source"][0]["sk"] = 1e8.into(), &[]);
    let weak = run.says(&["11 buses, 12 branches", "fed at bus 1;"]).json();
    assert_relative_eq!(number(&weak, "loss_kw"), 87.447518, max_relative = 1e-7);
    assert_relative_eq!(number(&weak, "max_voltage_pu"), 0.986035416, max_relative = 1e-8);
    assert_eq!(weak["voltage_pu"].as_object().unwrap().len(), 11);
}

#[test]
fn each_fault_is_named_with_its_component() {
    for (kind, attribute, value, parts) in [
        ("line", "to_node", json!(70), ["line 101", "to_node is 70"]),
        ("line", "r1", Value::Null, ["line 101", "r1 is missing"]),
        ("line", "from_status", json!(-128), ["line 101", "1 or 0"]),
        ("line", "id", json!(3), ["line 3", "a node has this id too"]),
        ("node", "u_rated", json!(400), ["line 101", "0.4 kV to 11 kV"]),
        ("sym_load", "type", json!(3), ["sym_load 202", "0, 1 or 2"]),
        ("source", "u_ref", json!(11000), ["source 300", "per unit"]),
    ] {
        flow(|dataset| dataset["data"][kind][0][attribute] = value, &[]).refused(&parts).says(&["input.json"]);
    }
    flow(|dataset| dataset["type"] = "update".into(), &[]).refused(&["\"update\"", "input dataset"]);
    let regulator = json!([{"id": 400, "regulated_object": 202, "status": 1}]);
    flow(|dataset| dataset["data"]["voltage_regulator"] = regulator, &[])
        .refused(&["voltage_regulator 400", "no model"]);
    flow(|dataset| dataset["data"]["line"][1] = json!([102, 2]), &[]).refused(&["entry 2 of line", "attributes"]);
}
