//! Money, carbon, reactive power and capacitors, from the command line.
//!
//! The optima in `tests/fixtures/operate/expected.csv` are those of a cone programme, confirmed by a power flow.

use std::fs;

use approx::assert_abs_diff_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, fixture, number, project};

fn figure(result: &Value, path: &str) -> f64 {
    path.split('.').fold(result, |value, key| &value[key]).as_f64().unwrap()
}

/// The paper's feeder over three steps, with these lines.
fn run(scratch: &Scratch, lines: &str, arguments: &str) -> Run {
    scratch.write("day.toml", format!("network = \"paper\"\nload = [0.5, 1.0, 0.7]\n{lines}\n"));
    let (command, flags) = arguments.split_once(' ').unwrap_or((arguments, ""));
    scratch.gridwolf([command, "day.toml"].into_iter().chain(flags.split_whitespace()))
}

#[test]
fn each_case_reaches_the_convex_optimum_and_is_scored_alike_when_read_back() {
    for row in csv::Reader::from_path(fixture("operate/expected.csv")).unwrap().records().map(Result::unwrap) {
        let (scratch, input) = (Scratch::new(), fixture("operate").join(&row[0]));
        let result = scratch.gridwolf(["solve", input.to_str().unwrap(), "--json", "--out", "plan"]).json();
        let [base, best, most] = [2, 3, 4].map(|at| row[at].parse::<f64>().unwrap());
        assert_abs_diff_eq!(figure(&result["base"], &row[1]), base, epsilon = 1e-3);
        assert!((best - 1e-3..=most).contains(&figure(&result, &row[1])) && result["feasible"] == true, "{}", &row[0]);
        assert!(!result["search"]["notes"].to_string().contains("stopped short"), "{}", &row[0]);
        let again =
            scratch.gridwolf(["evaluate", input.to_str().unwrap(), "--schedule", "plan/result.json", "--json"]).json();
        assert_abs_diff_eq!(number(&again, "objective"), number(&result, "objective"), epsilon = 1e-6);
        assert_eq!(again["feasible"], true, "{}", &row[0]);
    }
}

#[test]
fn a_bill_is_the_sum_of_its_parts_as_the_steps_give_them() {
    let scratch = Scratch::new();
    let lines = "objective = \"cost\"\n[prices]\nimport_per_mwh = [-20, 200, 90]\nexport_per_mwh = 40\ncurtailment_per_mwh = 7\n\
        per_switch_operation = 3\n[emissions]\nimport_kg_per_mwh = [100, 500, 300]\n\
        [[pv]]\nbus = 2\nrating_mw = 6\nprofile = [0, 0.1, 1]\n\
        [[lot]]\nbus = 5\ncapacity_mwh = 2\npower_mw = 0.5\ndegradation_per_mwh = 20";
    let schedule = json!({"open": vec![[7, 34, 35, 36, 37]; 3], "pv_mw": {"pv2": [0, 0.5, 5]}, "lot_mw": {"lot5": [-0.5, 0.4, 0]}});
    scratch.write("plan.json", json!({"schedule": schedule}).to_string());
    let result = run(&scratch, lines, "evaluate --schedule plan.json --json").json();
    let mw = [0, 1, 2].map(|step| 1e-3 * number(&result["steps"][step], "import_kw"));
    assert_abs_diff_eq!(mw[1], 3.715 - 0.9 + 1e-3 * number(&result["steps"][1], "loss_kw"), epsilon = 1e-9);
    let parts = [
        ("import", 200.0 * mw[1] - 20.0 * mw[0]),
        ("export", 40.0 * mw[2]),
        ("degradation", 8.0),
        ("curtailment", 7.7),
        ("switching", 6.0),
    ];
    parts.iter().for_each(|(key, part)| assert_abs_diff_eq!(number(&result["cost"], key), part, epsilon = 1e-9));
    assert_abs_diff_eq!(number(&result, "objective"), parts.iter().map(|part| part.1).sum::<f64>(), epsilon = 1e-9);
    assert_abs_diff_eq!(number(&result, "emissions_kg"), 100.0 * mw[0] + 500.0 * mw[1], epsilon = 1e-9);
    assert_abs_diff_eq!(number(&result, "export_kwh"), -1e3 * mw[2], epsilon = 1e-9);
    assert_eq!(
        (figure(&result, "base.cost.curtailment"), figure(&result, "base.curtailed_kwh").round()),
        (0.0, 6600.0)
    );
    let base = run(&scratch, lines, "evaluate --json").json();
    assert_eq!(base["objective"], base["base"]["cost"]["total"]);
}

#[test]
fn limits_on_import_and_export_are_kept_or_reported() {
    let scratch = Scratch::new();
    let lines = "objective = \"cost\"\n[prices]\nimport_per_mwh = [200, 50, 100]\nexport_per_mwh = 40\n\
        [limits]\nmin_voltage_pu = 0.8\nmax_import_mw = 3.6\nmax_export_mw = 1\n[[pv]]\nbus = 2\nrating_mw = 6\nprofile = [0, 0, 1]\n\
        [[lot]]\nbus = 5\ncapacity_mwh = 2\npower_mw = 0.5";
    let result = run(&scratch, lines, "solve --json").json();
    assert_eq!(result["feasible"], true);
    assert_abs_diff_eq!(number(&result["steps"][1], "import_kw"), 3600.0, epsilon = 0.1);
    assert_abs_diff_eq!(number(&result["steps"][2], "import_kw"), -1000.0, epsilon = 0.1);
    let base = run(&scratch, lines, "evaluate --json").json();
    assert_eq!((&base["violations"][0]["kind"], &base["violations"][0]["step"]), (&json!("import"), &json!(2)));
    assert_abs_diff_eq!(
        number(&base, "violation"),
        ((number(&base["violations"][0], "value") - 3.6) / 3.715).powi(2),
        epsilon = 1e-12
    );
}

#[test]
fn prices_are_read_per_mwh_or_per_kwh() {
    let scratch = Scratch::new();
    let cost = |header: &str, values: [f64; 3], keys: &str| {
        scratch.write(
            "prices.csv",
            format!("time,{header}\n00:00,{}\n01:00,{}\n02:00,{}\n", values[0], values[1], values[2]),
        );
        run(&scratch, &format!("[prices]\nimport_per_mwh = {{ file = \"prices.csv\"{keys} }}"), "evaluate --json")
    };
    let plain =
        figure(&run(&scratch, "[prices]\nimport_per_mwh = [-10, 80, 210]", "evaluate --json").json(), "cost.total");
    for run in [
        cost("Day-ahead Price [EUR/MWh]", [-10.0, 80.0, 210.0], ""),
        cost("price_eur_per_kwh", [-0.01, 0.08, 0.21], ""),
        cost("Preis (ct/kWh)", [-1.0, 8.0, 21.0], ""),
        cost("price", [-0.01, 0.08, 0.21], ", unit = \"USD/kWh\""),
    ] {
        assert_abs_diff_eq!(figure(&run.json(), "cost.total"), plain, epsilon = 1e-9);
    }
    cost("price", [-0.01, 0.08, 0.21], "").refused(&["prices.csv", "per kWh", "unit"]);
}

#[test]
fn what_an_objective_or_a_device_needs_is_asked_for() {
    let scratch = Scratch::new();
    run(&scratch, "", "solve --objective cost").refused(&["day.toml", "[prices]"]);
    run(&scratch, "", "solve --objective emissions").refused(&["[emissions]"]);
    run(&scratch, "[[capacitor]]\nbus = 3\nstep_mvar = -1", "solve").refused(&["capacitor[0]", "step_mvar is -1"]);
    run(&scratch, "[[pv]]\nbus = 3\nrating_mw = 1\nprofile = 1\nmin_power_factor = 0", "solve")
        .refused(&["pv[0]", "min_power_factor"]);
    run(&scratch, "[control]\ntaps = true", "solve").refused(&["control.taps", "pandapower"]);
    run(&scratch, "[limits]\nmax_export_mw = -1", "solve").refused(&["limits.max_export_mw"]);
}

#[test]
fn a_schedule_that_breaks_a_rule_of_an_inverter_or_a_capacitor_says_which() {
    let scratch = Scratch::new();
    let lines = "[limits]\nmin_voltage_pu = 0.8\nmax_voltage_pu = 1.2\n[[pv]]\nbus = 18\nrating_mw = 1\nprofile = 1\ninverter_mva = 1\nmin_power_factor = 0.8\n\
        [[capacitor]]\nname = \"c\"\nbus = 30\nstep_mvar = 0.1\nsteps = 2\nmax_operations = 3";
    let schedule = json!({"pv_mw": {"pv18": [0.9, 0.1, 0.8]}, "pv_mvar": {"pv18": [0.6, 0.2, 0.6]}, "capacitor_steps": {"c": [3.0, 2, 1]}});
    scratch.write("plan.json", json!({"schedule": schedule}).to_string());
    let result = run(&scratch, lines, "evaluate --schedule plan.json --json").json();
    let found: Vec<_> = result["violations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| (one["kind"].as_str().unwrap(), one["step"].as_u64().unwrap()))
        .collect();
    assert_eq!(found, [("apparent_power", 1), ("position", 1), ("power_factor", 2), ("operations", 2)]);
}

#[test]
fn the_worked_examples_keep_their_limits_and_report_by_name() {
    for (name, says, file) in [
        ("tariff", "cost (EUR)", "figures/prices.svg"),
        ("depot", "vehicles served (of 24)", "vehicles.csv"),
        ("volt-var", "c30 from 0 to", "positions.csv"),
    ] {
        let (scratch, input) = (Scratch::new(), project(&format!("examples/{name}.toml")));
        let input = input.to_str().unwrap();
        let run = scratch.gridwolf(["solve", input, "--require-feasible", "--out", "plan"]);
        assert!(run.ok().stdout.contains(says), "{}", run.stdout);
        assert!(fs::metadata(scratch.path("plan").join(file)).is_ok());
        let forecast = scratch
            .gridwolf(["robustness", input, "--schedule", "plan/result.json", "--samples", "0", "--json"])
            .json();
        let result: Value = serde_json::from_slice(&fs::read(scratch.path("plan/result.json")).unwrap()).unwrap();
        assert_abs_diff_eq!(figure(&forecast, "forecast.loss_kwh"), number(&result, "loss_kwh"), epsilon = 1e-6);
    }
}
