//! `[control]`: scheduled elements keep the limits that their network file gives them, and use the freedom.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::answers::run;
use crate::pandapower::Net;
use crate::support::{Scratch, number};

const GENERATORS: &str = "[control]\ngenerators = true";

fn net(case: &str) -> Net {
    Net::open(&format!("tests/fixtures/wrong/{case}/net.json"))
}

fn first(result: &Value, key: &str, name: &str) -> f64 {
    result["schedule"][key][name][0].as_f64().unwrap_or_else(|| panic!("no {key} of {name}: {}", result["schedule"]))
}

#[test]
fn a_generator_keeps_its_least_power() {
    let result = run("must-run", "solve s.toml").json();
    assert_eq!((first(&result, "pv_mw", "sgen0"), number(&result, "curtailed_kwh")), (6.0, 0.0));
    assert_relative_eq!(first(&run("generator-minimum", "solve s.toml").json(), "pv_mw", "sgen0"), 0.7, epsilon = 1e-9);

    let halved = net("generator-minimum").set("sgen", 0, "scaling", json!(0.5));
    let keys = format!("load = [0.8, 1]\n[prices]\nimport_per_mwh = [-40, 120]\n{GENERATORS}");
    for (more, least_mw) in [("", 0.35), ("\nelement_limits = false", 0.0)] {
        let result = halved.run("solve day.toml", &format!("{keys}{more}")).json();
        assert_relative_eq!(first(&result, "pv_mw", "sgen0"), least_mw, epsilon = 1e-9);
    }
}

#[test]
fn a_generator_uses_its_reactive_power_before_it_is_curtailed() {
    let result = run("file-q", "solve s.toml").json();
    assert_eq!(result["feasible"], true);
    assert!((-2.5..-1.0).contains(&first(&result, "pv_mvar", "sgen0")));
    let without = net("file-q").run("solve day.toml", &format!("{GENERATORS}\nelement_limits = false")).json();
    assert!(number(&result, "curtailed_kwh") < 0.5 * number(&without, "curtailed_kwh"));

    // A range need not be even, nor hold zero.
    let drawing = net("file-q").set("sgen", 0, "q_mvar", json!(-0.5)).set("sgen", 0, "max_q_mvar", json!(-0.4));
    let result = drawing.set("sgen", 0, "min_q_mvar", json!(-0.8)).run("solve day.toml", GENERATORS).json();
    assert_relative_eq!(first(&result, "pv_mvar", "sgen0"), -0.8, epsilon = 1e-6);
}

#[test]
fn the_base_keeps_the_files_reactive_power_and_a_schedule_must_keep_the_range() {
    let net = net("file-q").set("sgen", 0, "q_mvar", json!(-0.5));
    let loss_kwh = |keys: &str| number(&net.run("evaluate day.toml", keys).json(), "loss_kwh");
    assert_relative_eq!(loss_kwh(GENERATORS), loss_kwh("load = 1"), max_relative = 1e-12);

    let scratch = Scratch::new();
    let schedule = scratch.write("s.json", r#"{"schedule": {"pv_mw": {"sgen0": [1]}, "pv_mvar": {"sgen0": [-2.6]}}}"#);
    let result = net.run(&format!("evaluate day.toml --schedule {}", schedule.display()), GENERATORS).json();
    let mut kinds = result["violations"].as_array().unwrap().iter().map(|violation| &violation["kind"]);
    assert!(kinds.any(|kind| kind == "reactive_power"), "{}", result["violations"]);
}

#[test]
fn storage_that_may_only_charge_does_not_discharge() {
    assert!(
        run("storage-one-way", "solve s.toml").json()["schedule"]["lot_mw"]["storage0"][1].as_f64().unwrap() < 1e-9
    );
    let never_idle = net("storage-one-way").set("storage", 0, "min_p_mw", json!(0.05));
    never_idle.run("solve day.toml", "[control]\nstorage = [0]").refused(&["storage 0", "min_p_mw"]);
}

#[test]
fn the_tap_of_a_three_winding_transformer_is_said_to_stay() {
    let run = run("three-winding-tap", "solve s.toml");
    assert!(!run.ok().says(&["three-winding"]).stderr.contains("no transformer in service"));
}

#[test]
fn an_infeasible_answer_names_a_tap_with_no_type_which_then_cures_it() {
    let typed = net("file-q").set("sgen", 0, "p_mw", json!(4.0));
    let typeless = typed.clone().set("trafo", 0, "tap_changer_type", Value::Null);
    let result = typeless.run("solve day.toml", "load = 1").json();
    let notes = result["search"]["notes"].to_string();
    assert!(result["feasible"] == false && notes.contains("taps (0); generators (0)"), "{notes}");

    let [found, expected] = [typeless, typed].map(|net| net.run("solve day.toml", "[control]\ntaps = true").json());
    assert_eq!((&found["feasible"], &found["schedule"]), (&json!(true), &expected["schedule"]));
    assert!(!found["search"]["notes"].to_string().contains("not allowed"));
}
