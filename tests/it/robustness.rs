//! `gridwolf robustness`, against `evaluate` and against the closed form of a feeder of one line.

use approx::assert_relative_eq;
use serde_json::{Value, json};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::support::{Scratch, gridwolf, number, project};

const WITNESS: &str = "data/paper/best-known/full.hourly.enforce.json";

#[test]
fn scaled_sun_is_the_schedule_with_scaled_plants() {
    let document = gridwolf(["robustness", "--schedule", WITNESS, "--samples", "0", "--json"]).json();
    assert!(document["monte_carlo"].is_null());
    let (scratch, witness) = (Scratch::new(), std::fs::read_to_string(project(WITNESS)).unwrap());
    for (index, factor) in [0.8, 0.9, 1.0, 1.1, 1.2].into_iter().enumerate() {
        let mut scaled: Value = serde_json::from_str(&witness).unwrap();
        let plants = scaled["schedule"]["pv_mw"].as_object_mut().unwrap().values_mut();
        plants
            .flat_map(|plant| plant.as_array_mut().unwrap())
            .for_each(|mw| *mw = json!(mw.as_f64().unwrap() * factor));
        scratch.write("scaled.json", scaled.to_string());
        let (scored, row) =
            (scratch.gridwolf(["evaluate", "--schedule", "scaled.json", "--json"]).json(), &document["sun"][index]);
        assert_eq!(row["factor"], factor);
        for key in ["loss_kwh", "mean_voltage_deviation_pu", "min_voltage_pu", "max_voltage_pu"] {
            assert_relative_eq!(number(row, key), number(&scored, key), max_relative = 1e-12);
        }
    }
}

#[test]
fn a_seed_gives_one_result_on_any_threads() {
    let run = |seed, threads| {
        let flags = ["--samples", "40", "--json", "--seed", seed, "--threads", threads];
        gridwolf(["robustness", "--schedule", WITNESS].into_iter().chain(flags)).json()["monte_carlo"].clone()
    };
    assert_eq!(run("5", "1"), run("5", "3"));
    assert_ne!(run("5", "1")["loss_kwh"], run("6", "1")["loss_kwh"]);
}

/// One line of 0.05 pu resistance on 1 MVA feeds `loads` MW at bus 7, where a plant is scheduled at `pv_mw`.
///
/// With a net load `P`, the voltage there is `(1 + √(1 − 0.2·P)) / 2`: 0.95 at 0.95 MW, and none past 5 MW.
fn one_line(load_mw: f64, pv_mw: f64, rating_mva: f64, flags: &str) -> (Scratch, Value) {
    let scratch = Scratch::new();
    let buses = format!("1 3 0 0 0 0 1 1 0 11 1 1.05 0.95; 7 1 {load_mw} 0 0 0 1 1 0 11 1 1.05 0.95");
    let case = format!(
        "function mpc = one\nmpc.version = '2';\nmpc.baseMVA = 1;\nmpc.bus = [{buses}];\n\
         mpc.gen = [1 0 0 10 -10 1 1 1 10 0];\nmpc.branch = [1 7 0.05 0 0 {rating_mva} 0 0 0 0 1];\n"
    );
    scratch.write("one.m", case);
    let plant = "[[pv]]\nname = 'roof'\nbus = 7\nrating_mw = 1\nprofile = [1, 1]";
    scratch.write("day.toml", format!("network = 'one.m'\nstep_minutes = 120\nload = [1, 1]\n{plant}"));
    scratch.write("plan.json", json!({"schedule": {"pv_mw": {"roof": [pv_mw, pv_mw]}}}).to_string());
    let args = format!("robustness day.toml --schedule plan.json --json --out out --samples 20000 {flags}");
    let document = scratch.gridwolf(args.split(' ')).json();
    (scratch, document)
}

/// Asserts that a share of 20,000 samples is within four standard errors of `expected`.
#[track_caller]
fn assert_chance(share: &Value, expected: f64) {
    assert_relative_eq!(share.as_f64().unwrap(), expected, epsilon = 4.0 * (expected * (1.0 - expected) / 2e4).sqrt());
}

fn tail(deviations: f64) -> f64 {
    Normal::standard().sf(deviations)
}

#[test]
fn chances_follow_the_closed_form() {
    // The net load is 0.9 MW, with a deviation of √(0.06² + 0.08²) = 0.1 MW.
    let (scratch, document) = one_line(1.5, 0.6, 1.1, "--load-error 0.04 --sun-error 0.13333333 --persistence 0");
    let (sampled, each) = (&document["monte_carlo"], tail(0.5));
    assert_chance(&sampled["steps"][1]["violation_chance"], each);
    assert_chance(&sampled["violation_chance"], 1.0 - (1.0 - each).powi(2));
    assert_eq!(sampled["buses"][0], json!({"bus": 1, "violation_chance": 0.0, "by_step": [0.0, 0.0]}));
    assert_eq!(sampled["buses"][1]["by_step"][1], sampled["steps"][1]["violation_chance"]);
    assert_eq!(sampled["buses"][1]["violation_chance"], sampled["violation_chance"]);
    // A current of 1.1 pu delivers 1.1 · (1 − 0.05 · 1.1) MW.
    assert_chance(&sampled["branches"][0]["by_step"][0], tail((1.0395 - 0.9) / 0.1));
    let voltage = |net_mw: f64| (1.0 + (1.0 - 0.2 * net_mw).sqrt()) / 2.0;
    assert_relative_eq!(number(&sampled["steps"][0]["min_voltage_pu"], "p05"), voltage(0.9 + 0.16449), epsilon = 4e-4);
    let chance = &sampled["buses"][1]["by_step"][1];
    assert!(scratch.read("out/risk-by-element.csv").contains(&format!("\n2,bus 7,{chance}\n")));
    assert_eq!(scratch.read("out/samples.csv").lines().count(), 20_001);
}

#[test]
fn errors_persist_by_the_hour() {
    // Two normals with correlation r are both under their mean with chance 1/4 + asin(r) / 2π, and here r = 0.8².
    let (_, document) = one_line(0.95, 0.0, 0.0, "--persistence 0.8");
    let both_under = 0.25 + 0.64_f64.asin() / std::f64::consts::TAU;
    assert_chance(&document["monte_carlo"]["violation_chance"], 1.0 - both_under);
}

#[test]
fn loads_err_together_as_far_as_they_are_correlated() {
    let std = |correlation| {
        let flags =
            ["robustness", "--json", "--samples", "300", "--persistence", "1", "--load-correlation", correlation];
        number(&gridwolf(flags).json()["monte_carlo"]["loss_kwh"], "std")
    };
    // Loss goes with about the square of load, so 5 % on all loads at once is a little over 10 % of 3038 kWh.
    assert_relative_eq!(std("1"), 320.0, max_relative = 0.15);
    assert!(std("0") < 110.0);
}

#[test]
fn a_capped_plant_keeps_its_setpoint_while_the_sun_allows() {
    let (_, document) = one_line(1.5, 0.6, 0.0, "--pv-rule capped --sun 0.5,0.7,1.2");
    let lowest = |row: usize| number(&document["sun"][row], "min_voltage_pu");
    assert_relative_eq!(lowest(0), (1.0 + 0.8_f64.sqrt()) / 2.0, epsilon = 1e-10);
    assert_eq!([lowest(1), lowest(2)], [number(&document["forecast"], "min_voltage_pu"); 2]);
}

#[test]
fn days_with_no_solution_are_counted() {
    let (_, document) = one_line(4.0, 0.0, 0.0, "--load-error 0.25 --persistence 1");
    let sampled = &document["monte_carlo"];
    assert_chance(&sampled["no_solution_chance"], tail(1.0));
    assert_relative_eq!(
        number(&sampled["loss_kwh"], "count"),
        2e4 * (1.0 - number(sampled, "no_solution_chance")),
        epsilon = 1e-6
    );
}

#[test]
fn bad_settings_are_refused() {
    for (flag, value) in [
        ("--sun", "1,-0.5"),
        ("--sun-error", "nan"),
        ("--load-error", "5"),
        ("--persistence", "1.5"),
        ("--samples", "99999999999"),
        ("--threads", "0"),
    ] {
        gridwolf(["robustness", flag, value]).refused(&[flag]);
    }
}
