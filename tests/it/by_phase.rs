//! Scheduling a circuit. `tests/python/test_opendss_schedules.py` holds schedules to OpenDSS itself.

use std::collections::HashMap;

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, corpus, gridwolf, number, project};

/// Runs `line` on `day.toml`, which has `keys`. Its network is the example with `more` lines after it.
fn run(line: &str, more: &str, keys: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("net.dss", std::fs::read_to_string(project("examples/orchard.dss")).unwrap() + more);
    scratch.write("day.toml", format!("network = 'net.dss'\nstep_minutes = 240\n{keys}"));
    scratch.gridwolf(line.split_whitespace().chain(["day.toml", "--json"]))
}

fn open_names(result: &Value) -> Vec<&str> {
    let open = result["schedule"]["open"][0].as_array().unwrap();
    open.iter().map(|id| result["names"]["branches"][id.to_string()].as_str().unwrap()).collect()
}

#[test]
fn the_best_known_losses_are_reached() {
    let Some(corpus) = corpus() else { return };
    let mut optima = csv::Reader::from_path(corpus.join("opendss/optima.csv")).unwrap();
    let rows = optima.deserialize::<HashMap<String, String>>().map(Result::unwrap);
    // The others take seconds each.
    for row in rows.filter(|row| ["ieee1", "iowa", "made"].iter().any(|start| row["file"].starts_with(start))) {
        let master = corpus.join("opendss").join(&row["file"]);
        let found = gridwolf(["solve", master.to_str().unwrap(), "--controls", "off", "--limits", "ignore", "--json"]);
        assert_relative_eq!(
            number(&found.json(), "loss_kwh"),
            row["best_loss_kw"].parse().unwrap(),
            max_relative = 1e-5
        );
    }
}

#[test]
fn no_answer_feeds_a_regulator_backwards_unless_it_is_reversible() {
    // Through `back`, the heavy load at `pole` is far nearer to the station than through `gate`.
    let more = "New Line.back bus1=station bus2=packhouse switch=yes enabled=no\nEdit Line.ridge length=0.1\n\
                New Load.pole bus1=pole kv=12.47 kw=2000\n";
    let reversible = format!("{more}BatchEdit RegControl..* reversible=yes revneutral=yes");
    let solve = |more: &str| run("solve --limits ignore", more, "loss_weight = 1").json();
    assert_eq!(open_names(&solve(&reversible)), ["gate", "tie"]);
    assert!(open_names(&solve(more)).contains(&"back"));
}

#[test]
fn a_device_has_the_phases_that_it_is_given() {
    let plant = |bus: &str, phases: &str| format!("pv = [{{ bus = '{bus}', rating_mw = 0.5, profile = 1 {phases} }}]");
    let unbalance = |phases: &str| {
        number(
            &run("solve --controls off --case pv", "", &plant("packhouse", phases)).json()["uncontrolled"],
            "unbalance",
        )
    };
    // The farm behind the packhouse draws from phase c.
    let [on_c, on_all, on_a] = [", phases = 'c'", "", ", phases = 'A'"].map(unbalance);
    assert!(on_c < on_all && on_all < on_a, "{on_c} {on_all} {on_a}");
    run("solve", "", &plant("farm", ", phases = 'a'")).refused(&["day.toml", "phases is \"a\"", "\"farm\" has c"]);
    run("solve", "", &plant("farm", ", phases = 'n'")).refused(&["letters from a, b and c"]);
}

#[test]
fn the_unbalance_is_a_limit_that_the_search_keeps() {
    let keys = "lot = [{ bus = 'farm', capacity_mwh = 8, power_mw = 0.5 }]\nloss_weight = 1\nlimits.max_unbalance";
    let base = run("evaluate", "", &format!("{keys} = 0.0205")).json();
    assert!(base["violations"].as_array().unwrap().iter().any(|own| own["kind"] == "unbalance"));
    let found = run("solve", "", &format!("{keys} = 0.0205")).json();
    assert_eq!(found["feasible"], json!(true));
    assert!(number(&found, "unbalance") <= 0.0205 + 1e-6);
    run("solve", "", &format!("{keys} = 2")).refused(&["limits.max_unbalance", "0.02 for 2 %"]);
}

#[test]
fn names_of_a_circuit_may_be_in_any_case_or_be_numbers() {
    let with = |bus: &str, line: &str| {
        let keys = format!("pv = [{{ bus = '{bus}', rating_mw = 0.5, profile = 1 }}]\nswitches.open = ['{line}']");
        run("evaluate", "", &keys).json()["steps"].clone()
    };
    assert_eq!(with("PackHouse", "GATE"), with("packhouse", "gate"));
    let at = |bus: &str| {
        let plant = format!("pv = [{{ bus = {bus}, rating_mw = 0.5, profile = 1 }}]");
        run("evaluate", "New Line.spur bus1=farm.3 bus2=3.3 phases=1", &plant).json()["uncontrolled"].clone()
    };
    assert_eq!(at("3"), at("'3'"));
    assert_ne!(at("3"), at("'village'"));
}

#[test]
fn every_backend_gives_a_feasible_day_and_reports_each_phase() {
    for backend in ["cpu", "reference", "gpu", "gpu-resident"] {
        if backend.starts_with("gpu") && !crate::backends::has_adapter() {
            continue;
        }
        let scratch = Scratch::new();
        let (scenario, flags) = (project("examples/orchard.toml"), "--population 8 --iterations 4 --out out --json");
        let line = ["solve", scenario.to_str().unwrap(), "--backend", backend];
        let result = scratch.gridwolf(line.into_iter().chain(flags.split(' '))).json();
        assert_eq!([&result["backend"], &result["feasible"]], [&json!(backend), &json!(true)]);
        let heading = |name: &str| scratch.read(name).lines().next().unwrap().to_owned();
        assert!(heading("out/voltages.csv").contains("bus_school.c,bus_boosted.a"));
        assert!(!heading("out/voltages.csv").contains("bus_farm.a"));
        assert!(heading("out/branches.csv").contains("current_a_b"));
        assert!(heading("out/steps.csv").contains("unbalance"));
    }
}
