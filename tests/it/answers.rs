//! Answers that must be right with no flags, and where one feature meets another. The inputs are in `fixtures/wrong`.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, command, fixture, number};

/// Runs `line` in the folder of one case.
pub fn run(case: &str, line: &str) -> Run {
    Run::of(command().current_dir(fixture("wrong").join(case)).args(line.split(' ')).args([
        "--backend",
        "cpu",
        "--json",
    ]))
}

/// The same for a scenario on the paper's feeder, in a folder of its own.
fn on_paper(scratch: &Scratch, keys: &str, line: &str) -> Value {
    scratch.write("day.toml", format!("network = \"paper\"\n{keys}"));
    scratch.gridwolf(line.split(' ').chain(["day.toml", "--json"])).json()
}

#[test]
fn all_sun_is_delivered_where_no_limit_is_in_the_way() {
    for (case, file) in
        [("sun-thrown", "s.toml"), ("cost-no-export-price", "s.toml"), ("cost-no-export-price", "e.toml")]
    {
        for seed in 1..4 {
            let result = run(case, &format!("solve {file} --seed {seed}")).json();
            assert_eq!(result["curtailed_kwh"], 0.0, "{case}/{file}");
        }
    }
    for point in run("sun-thrown", "front s.toml").json()["points"].as_array().unwrap() {
        assert_eq!(point["curtailed_kwh"], 0.0);
    }
}

#[test]
fn sun_that_earns_nothing_is_curtailed_only_as_far_as_a_limit_demands() {
    let keys = "load = [0.2, 0.3]\n[prices]\nimport_per_mwh = 100\n[limits]\nmax_voltage_pu = 1.05\n\
                [[pv]]\nname = \"far\"\nbus = 18\nrating_mw = 3\nprofile = [1, 0.9]\n\
                [[pv]]\nname = \"near\"\nbus = 2\nrating_mw = 2\nprofile = [1, 0.9]";
    let result = on_paper(&Scratch::new(), keys, "solve --case pv");
    assert_eq!((&result["feasible"], &result["schedule"]["pv_mw"]["near"]), (&json!(true), &json!([2.0, 1.8])));
    for step in result["steps"].as_array().unwrap() {
        assert_relative_eq!(number(step, "max_voltage_pu"), 1.05, epsilon = 1e-5);
    }
}

#[test]
fn a_plant_that_changes_nothing_delivers_even_where_curtailment_is_free() {
    let keys = "curtailment = \"free\"\n[[pv]]\nname = \"source\"\nbus = 1\nrating_mw = 1\nprofile = [0.5, 1]";
    assert_eq!(on_paper(&Scratch::new(), keys, "solve")["schedule"]["pv_mw"]["source"], json!([0.5, 1.0]));
}

#[test]
fn a_placed_plant_is_no_larger_than_it_is_used() {
    let result = run("siting-default", "solve s.toml").json();
    assert_eq!(result["curtailed_kwh"], 0.0);
    assert!((0.3..0.7).contains(&number(&result["schedule"]["placement"]["new"], "rating_mw")));
}

#[test]
fn a_battery_follows_the_prices() {
    let result = run("prices-ignored", "solve s.toml").json();
    assert_relative_eq!(number(&result, "objective") / number(&result["base"]["cost"], "total"), 0.68, epsilon = 0.005);
}

#[test]
fn an_operation_within_a_weighted_day_is_paid_for_on_every_day() {
    let result = run("prune-weighted", "solve s.toml --limits ignore").json();
    assert!(number(&result, "objective") <= 2_085_481.0);
    let front = run("prune-weighted", "front s.toml --objectives cost,loss --limits ignore --refinements 2").json();
    assert!(front["points"][0]["values"][0].as_f64().unwrap() <= 2_085_481.0);
    let hourly = run("prune-weighted", "solve ordinary.json --limits ignore").json();
    let fixed = run("prune-weighted", "solve ordinary.json --limits ignore --switching fixed").json();
    assert!(number(&hourly, "objective") <= number(&fixed, "objective"));
}

#[test]
fn a_step_imports_where_that_earns_more_than_its_export_would() {
    for (file, most) in [("e.json", 679.0), ("b.json", 963.0)] {
        for seed in 1..3 {
            let result = run("negative-price", &format!("solve {file} --seed {seed}")).json();
            assert!(
                result["feasible"] == true && number(&result, "objective") <= most,
                "{file}: {}",
                result["objective"]
            );
        }
    }
}

#[test]
fn a_vehicle_that_leaves_and_returns_within_a_step_evaluates_as_it_was_solved() {
    let scratch = Scratch::new();
    let wrapped = std::fs::read_to_string(fixture("wrong/v2g-wrap/s.toml")).unwrap().replace("network = \"paper\"", "");
    // On two days, one stay ends in the step in which the next begins.
    let two_days = wrapped.replace("0.5]", "0.5, 0.5, 0.5, 0.5]").replace("100]", "100, 90, 20, 250]");
    for keys in [two_days.replace("v2g = true", "v2g = false"), two_days, wrapped.clone()] {
        let solved = on_paper(&scratch, &keys, "solve");
        scratch.write("result.json", solved.to_string());
        let again = on_paper(&scratch, &keys, "evaluate --schedule result.json");
        assert_eq!((&solved["feasible"], &again["feasible"]), (&json!(true), &json!(true)), "{}", again["violations"]);
        assert_relative_eq!(number(&again, "objective"), number(&solved, "objective"), max_relative = 1e-12);
    }
    let mut edited: Value = serde_json::from_str(&scratch.read("result.json")).unwrap();
    edited["schedule"]["vehicle_parts"]["f"][0]["kw"][0] = 50.into();
    scratch.write("result.json", edited.to_string());
    scratch
        .gridwolf(["evaluate", "day.toml", "--schedule", "result.json"])
        .refused(&["session 1 in step 2", "vehicle_parts"]);
}

#[test]
fn a_stricter_target_never_gives_more_risk() {
    let risks = [0.001, 0.04, 0.2]
        .map(|target| run("risk-not-monotone", &format!("solve margin.toml --risk {target}")).json()["risk"].take());
    // The order holds on the days of the search. The estimates come from fresh days, and have their sampling error.
    let is_ordered = |pair: &[Value]| number(&pair[0], "estimate") <= pair[1]["interval"][1].as_f64().unwrap();
    assert!(risks.windows(2).all(is_ordered) && risks[1]["met"] == true, "{risks:?}");
}

#[test]
fn the_generators_of_the_network_file_have_forecast_errors() {
    let risk = &run("risk-file-pv", "solve s.toml --risk 0.05").json()["risk"];
    assert!((0.3..0.4).contains(&number(risk, "estimate")) && risk["met"] == false, "{risk}");
}

#[test]
fn the_dispatch_reaches_its_optimum_beside_a_tap_and_the_deviation() {
    let result = run("dispatch-stall", "solve s.json --population 20 --iterations 15").json();
    assert!(number(&result, "objective") <= 0.376, "{}", result["objective"]);
    assert!(!result["search"]["notes"].to_string().contains("stopped short"));
}

#[test]
fn a_capacitor_does_not_move_for_next_to_nothing() {
    // The load wavers around the point at which two steps of the bank are equally good.
    let wavering: Vec<f64> = (0..24).map(|hour| 0.6985 + 0.002 * f64::from(hour % 2)).collect();
    let moves = |load: &[f64]| {
        let keys = format!(
            "loss_weight = 1\nload = {load:?}\n[switches]\nswitchable = []\n[[capacitor]]\nname = \"c\"\nbus = 30\nstep_mvar = 0.05\nsteps = 30"
        );
        let result = on_paper(&Scratch::new(), &keys, "solve --limits ignore");
        let steps = result["schedule"]["capacitor_steps"]["c"].as_array().unwrap().clone();
        steps.windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    assert_eq!(moves(&wavering), 0);
    assert_eq!(moves(&[[0.3; 12], [1.0; 12]].concat()), 1);
}

#[test]
fn a_time_limit_ends_the_sampling_of_a_risk_and_claims_no_more_than_it_saw() {
    let result = run("risk-not-monotone", "solve margin.toml --risk 0.0001 --samples 10000000 --time-limit 0.3").json();
    assert_eq!((&result["search"]["ending"], &result["risk"]["met"]), (&json!("time_limit"), &json!(false)));
    assert!(number(&result["risk"], "samples") < 1e7);
}

#[test]
fn a_plant_that_overloads_a_branch_at_full_power_is_cut_to_the_rating_and_no_further() {
    // The base's loss is so small that the sun is worth thousands of times as much.
    for load in [0.005, 0.3] {
        let keys = format!(
            "load = {load}\n[limits]\nmax_voltage_pu = 1.3\n[[limits.branch]]\nbranches = [17]\nrating_mva = 1\n\
             [[pv]]\nbus = 18\nrating_mw = 3\nprofile = 1"
        );
        let result = on_paper(&Scratch::new(), &keys, "solve --case pv --population 4 --iterations 2");
        assert_eq!(result["feasible"], true);
        // The rating is a current of 1 pu, and bus 18 draws 90 kW and 40 kvar at full load.
        let (delivered_mw, voltage_pu) =
            (result["schedule"]["pv_mw"]["pv18"][0].as_f64().unwrap(), number(&result, "max_voltage_pu"));
        assert_relative_eq!((delivered_mw - 0.09 * load).hypot(0.04 * load) / voltage_pu, 1.0, epsilon = 1e-5);
    }
}

#[test]
fn opening_a_ring_is_one_operation_in_the_bill_the_budget_and_the_proof() {
    let scratch = Scratch::new();
    scratch.write(
        "ring.csv",
        "from,to,r_ohm,x_ohm,p_kw,q_kvar,status\n1,2,0.5,0.4,300,100,closed\n2,3,0.8,0.5,300,100,closed\n\
        3,4,0.8,0.5,900,100,closed\n1,4,0.5,0.4,0,0,closed\n",
    );
    let prices = "[prices]\nimport_per_mwh = 100\nper_switch_operation = 50";
    scratch.write("day.toml", format!("network = 'ring.csv'\nload = [1, 0.8]\n[table]\nkv = 11\n{prices}"));
    for (flags, gap) in [("--prove", 1e-3), ("--switching hourly --max-switch-operations 1 --prove", 0.2)] {
        let result = scratch.gridwolf(["solve", "day.toml", "--json"].into_iter().chain(flags.split(' '))).json();
        assert_eq!((&result["schedule"]["open"], &result["cost"]["switching"]), (&json!([[3], [3]]), &json!(50.0)));
        let (bound, objective) = (number(&result["proof"], "lower_bound"), number(&result, "objective"));
        assert!(((1.0 - gap) * objective..=objective + 1e-9).contains(&bound), "{bound} against {objective}");
    }
}
