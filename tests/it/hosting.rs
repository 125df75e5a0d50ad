//! `gridwolf hosting`. pandapower checks its capacities in tests/python/test_planning.py.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::backends::has_adapter;
use crate::outages::on_town;
use crate::support::{Scratch, gridwolf, number};

/// A line of 1 ohm at 10 kV, with no load.
fn on_line(flags: &str, keys: &str) -> Value {
    let scratch = Scratch::new();
    scratch.write("net.csv", "from,to,r_ohm,x_ohm,p_kw,q_kvar\n1,2,0,0,0,0\n2,3,1,0,0,0\n");
    scratch.write("day.toml", format!("network = 'net.csv'\n[table]\nkv = 10\n{keys}"));
    scratch.gridwolf(["hosting", "day.toml", "--json"].into_iter().chain(flags.split_whitespace())).json()["buses"]
        .take()
}

fn assert_just_under(entry: &Value, exact_mw: f64) {
    assert!((0.999 * exact_mw..=exact_mw).contains(&number(entry, "capacity_mw")), "{entry} against {exact_mw}");
}

/// Behind a resistance `r`, a bus at the voltage `v` delivers `v · (v − 1) / r`.
#[test]
fn capacities_follow_ohms_law() {
    let [generation, load] = ["", "--kind load"].map(|flags| on_line(flags, ""));
    assert_just_under(&generation[1], 11.0);
    assert_just_under(&load[1], 9.0);
    assert_eq!([&generation[1]["limit"]["kind"], &load[1]["limit"]["kind"]], ["overvoltage", "undervoltage"]);
    assert_eq!(generation[0], json!({"bus": 2, "capacity_mw": null, "limit": null}));

    let collapse = &on_line("--kind load --buses 3", "[limits]\ndefault_band = false")[0];
    assert_just_under(collapse, 25.0);
    assert_eq!(collapse["limit"]["kind"], "no_solution");
    let exported = &on_line("", "[limits]\nmax_export_mw = 4")[0];
    assert_just_under(exported, 4.0);
    assert_eq!(exported["limit"]["kind"], "export");
}

#[test]
fn the_step_that_binds_is_found_among_many() {
    // No step stands out by its load, and the limit on export binds in one that has neither the most sun nor the least.
    let profile = Vec::from_iter((0..500).map(|step| 0.5 + 0.001 * f64::from(step)));
    let limits = Vec::from_iter((0..500).map(|step| if step == 300 { 2.0 } else { 9.0 }));
    let keys = format!("[hosting]\nprofile = {profile:?}\n[limits]\nmax_export_mw = {limits:?}");
    let gpu = has_adapter().then_some("gpu");
    for backend in ["cpu", "reference"].into_iter().chain(gpu) {
        let entry = &on_line(&format!("--backend {backend}"), &keys)[0];
        assert_just_under(entry, 2.0 / 0.8);
        assert_eq!((&entry["limit"]["step"], &entry["limit"]["time"]), (&json!(301), &json!("day 13 12:00")));
    }
}

#[test]
fn a_plant_that_draws_reactive_power_raises_the_voltage_less() {
    let at_bus_18 = |power_factor: f64| {
        let scratch = Scratch::new();
        scratch.write("day.toml", format!("network = 'paper'\n[hosting]\npower_factor = {power_factor}"));
        number(&scratch.gridwolf(["hosting", "day.toml", "--buses", "18", "--json"]).json()["buses"][0], "capacity_mw")
    };
    assert!(at_bus_18(-0.95) < 0.9 * at_bus_18(1.0) && at_bus_18(1.0) < 0.9 * at_bus_18(0.95));
}

#[test]
fn nothing_may_be_added_that_makes_a_violation_worse() {
    let [load, generation] =
        ["load", "generation"].map(|kind| gridwolf(["hosting", "--kind", kind, "--buses", "18", "--json"]).json());
    assert_eq!(
        (&load["buses"][0]["capacity_mw"], &load["buses"][0]["limit"]["is_violated_already"]),
        (&json!(0.0), &json!(true))
    );
    assert!(number(&load, "violated_steps") > 0.0 && number(&generation["buses"][0], "capacity_mw") > 0.0);
}

#[test]
fn each_bus_gets_the_best_of_all_topologies() {
    let hosting =
        |flags: &str, keys: &str| on_town(&Scratch::new(), &format!("hosting --kind load --json{flags}"), keys);
    let (found, normal) = (hosting(" --reconfigure", "").json(), hosting("", "").json());
    // Only the topologies that are radial open, and only those within the limits count.
    let pairs = (1..=12).flat_map(|first| (first + 1..=12).map(move |second| [first, second]));
    let runs = pairs
        .map(|open| (open, hosting("", &format!("[switches]\nopen = {open:?}"))))
        .filter(|(_, run)| run.code == Some(0));
    let all = Vec::from_iter(runs.map(|(open, run)| (open, run.json())).filter(|(_, own)| own["violated_steps"] == 0));
    assert!(all.len() > 4);
    for (at, entry) in found["buses"].as_array().unwrap().iter().enumerate() {
        let capacity_mw = |own: &Value| number(&own["buses"][at], "capacity_mw");
        let best_mw = all.iter().map(|(_, own)| capacity_mw(own)).fold(0.0, f64::max);
        let chosen = &all.iter().find(|(open, _)| entry["open"] == json!(open)).unwrap().1;
        assert_relative_eq!(capacity_mw(&found), best_mw, max_relative = 1e-3);
        assert_relative_eq!(capacity_mw(&found), capacity_mw(chosen), max_relative = 1e-3);
        assert_eq!(number(entry, "normal_capacity_mw"), capacity_mw(&normal));
    }
    assert!(found["buses"].as_array().unwrap().iter().any(|own| number(own, "switch_operations") > 0.0));
}

#[test]
fn wrong_requests_get_a_plain_answer() {
    let refused = |line: &str, keys: &str, words: &[&str]| _ = on_town(&Scratch::new(), line, keys).refused(words);
    refused("hosting --buses 99", "", &["--buses", "bus 99 does not exist"]);
    refused("hosting --buses 1", "", &["--buses", "bus 1 is a source"]);
    refused("hosting", "power_factor = 0", &["day.toml", "hosting.power_factor"]);
}
