//! Voltage-dependent loads, and a flow in detail.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::{Scratch, gridwolf, number, project};

/// A day on the two-source network, with these further keys.
fn day(scratch: &Scratch, keys: &str) {
    let network = project("tests/cases/day-two-sources/network.json");
    scratch.write("day.toml", format!("network = {network:?}\nload = [0.5, 1.0, 0.7]\n{keys}"));
}

#[test]
fn loads_that_follow_the_voltage_make_a_lower_voltage_cheaper() {
    let solve = |load_model: &str| {
        let scratch = Scratch::new();
        day(&scratch, &format!("prices = {{ import_per_mwh = 100 }}\ncontrol = {{ taps = true }}\n{load_model}"));
        let result = scratch.gridwolf(["solve", "day.toml", "--backend", "cpu", "--json"]).json();
        assert_eq!(result["feasible"], true);
        let saved = 1.0 - number(&result["cost"], "total") / number(&result["base"]["cost"], "total");
        (result["schedule"]["tap"]["trafo0"][1].as_f64().unwrap(), saved)
    };
    // The file's tap is at −1, on the high side, so a higher position lowers the voltage.
    let (tap, saved) = solve("");
    assert!(tap <= -1.0 && saved < 0.01, "{tap} {saved}");
    let (tap, saved) = solve("load_model = { impedance = 0.6, current = 0.3 }");
    assert!(tap > -1.0 && saved > 0.03, "{tap} {saved}");
}

#[test]
fn wrong_shares_are_refused_with_their_place() {
    let scratch = Scratch::new();
    for (shares, parts) in [
        ("impedance = 30", ["line 4", "as 0.3 for 30 %"]),
        ("current = -0.1", ["line 4", "from 0 to 1"]),
        ("impedance = 0.7\ncurrent = 0.5", ["load_model", "sum to 1 at most"]),
        ("impedence = 0.3", ["impedence", "impedance"]),
    ] {
        day(&scratch, &format!("[load_model]\n{shares}"));
        scratch.gridwolf(["flow", "day.toml"]).refused(&parts).says(&["day.toml"]);
    }
}

#[test]
fn no_bound_is_claimed_where_the_relaxation_does_not_know_the_loads() {
    let result = gridwolf(["solve", "tests/cases/day-load-model/scenario.toml", "--prove", "--json"]).json();
    assert_eq!(result["proof"]["lower_bound"], Value::Null);
    assert!(result["proof"].to_string().contains("constant power"), "{}", result["proof"]);
}

#[test]
fn the_branches_of_each_step_sum_to_its_loss_and_open_ones_carry_no_load() {
    let (scratch, case) = (Scratch::new(), project("tests/cases/day-volt-var"));
    let [scenario, schedule] = ["scenario.toml", "schedule.json"].map(|name| case.join(name).display().to_string());
    let result = scratch.gridwolf(["evaluate", &scenario, "--schedule", &schedule, "--out", "out", "--json"]).json();
    let mut table = csv::Reader::from_path(scratch.path("out/branches.csv")).unwrap();
    let header = "step,time,branch,transformer,p_kw,q_kvar,current_a,loading_percent,loss_kw,element";
    assert_eq!(Vec::from_iter(table.headers().unwrap()).join(","), header);
    let rows: Vec<csv::StringRecord> = table.records().map(Result::unwrap).collect();
    let steps = result["steps"].as_array().unwrap();
    assert_eq!(rows.len(), steps.len() * 11);
    for (step, rows) in rows.chunks(11).enumerate() {
        let figure = |row: &csv::StringRecord, column: usize| row[column].parse::<f64>().unwrap();
        let loss_kw: f64 = rows.iter().map(|row| figure(row, 8)).sum();
        assert_relative_eq!(loss_kw, number(&steps[step], "loss_kw"), max_relative = 1e-6);
        for open in result["schedule"]["open"][step].as_array().unwrap() {
            let row = rows.iter().find(|row| row[2] == *open.to_string()).unwrap();
            // A cable that is open at one end still charges, which takes a few watts.
            assert!(figure(row, 4).abs() < 0.5, "{row:?}");
        }
    }
}
