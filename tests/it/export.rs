//! What `--out` writes. `tests/python/test_replays.py` runs the replays.

use std::collections::{BTreeSet, HashMap};

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Scratch, number, project};

const DAY: &str = r#"
load = [0.5, 1.0, 0.8]
pv = [{ name = "=HYPERLINK(\"x\")');system('y", bus = 4, rating_mw = 2.0, profile = [0.0, 0.5, 0.25] }]
lot = [{ name = "lot", bus = 3, capacity_mwh = 2.0, power_mw = 1.0, round_trip_efficiency = 0.64, soc_start = 0.5 }]
limits = { min_voltage_pu = 0.99, max_voltage_pu = 1.01 }
"#;

/// Scores `schedule` into the folder `out`, and returns the result.
fn export(scratch: &Scratch, network: &str, day: &str, schedule: Value) -> Value {
    let network = if network == "paper" { network.into() } else { project(network) };
    scratch.write("day.toml", format!("network = {network:?}\n{day}"));
    scratch.write("schedule.json", json!({ "schedule": schedule }).to_string());
    scratch.gridwolf(["evaluate", "day.toml", "--schedule", "schedule.json", "--out", "out", "--json"]).json()
}

fn table(scratch: &Scratch, name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(scratch.path("out").join(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn cell(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn tables_agree_with_the_result() {
    let scratch = Scratch::new();
    let result =
        export(&scratch, "tests/cases/parallel-taps/network.m", DAY, json!({"lot_mw": {"lot": [-1.0, 0.4, 0.0]}}));
    let (steps, voltages) = (table(&scratch, "steps.csv"), table(&scratch, "voltages.csv"));
    assert_eq!((steps.len(), voltages.len()), (3, 3));
    for (step, (row, voltages)) in steps.iter().zip(&voltages).enumerate() {
        assert_eq!(cell(row, "loss_kw"), number(&result["steps"][step], "loss_kw"));
        let lowest = cell(voltages, &format!("bus_{}", row["min_voltage_bus"]));
        assert_eq!(lowest, number(&result["steps"][step], "min_voltage_pu"));
    }
    let dispatch = table(&scratch, "dispatch.csv");
    // 1 MWh in and 0.4 MWh out of 2 MWh, at an efficiency of 0.8 each way.
    assert_relative_eq!(cell(&dispatch[1], "soc"), 0.9);
    assert_relative_eq!(cell(&dispatch[3], "soc"), 0.65);
    assert_eq!((&*dispatch[1]["power_mw"], &*dispatch[2]["available_mw"]), ("-1", "1"));
    assert_eq!(table(&scratch, "violations.csv")[0]["kind"], "overvoltage");
}

#[test]
fn positions_and_vehicles_have_a_row_for_every_step() {
    let scratch = Scratch::new();
    let day = "load = [1, 1, 1]\ncapacitor = [{ name = 'a', bus = 30, step_mvar = 0.1, steps = 2 }, \
               { name = 'b', bus = 8, step_mvar = 0.1 }]";
    export(&scratch, "paper", day, json!({"capacitor_steps": {"a": [0, 2, 2]}}));
    let expected = "step,time,device,from,to,position\n1,00:00,a,0,0,0\n1,00:00,b,0,0,0\n\
                    2,01:00,a,0,2,2\n2,01:00,b,0,0,0\n3,02:00,a,2,2,2\n3,02:00,b,0,0,0\n";
    assert_eq!(scratch.read("out/positions.csv"), expected);

    let depot = project("examples/depot.toml");
    let result = scratch.gridwolf(["evaluate", depot.to_str().unwrap(), "--out", "out", "--json"]).json();
    let powers: Vec<f64> = table(&scratch, "vehicles.csv").iter().map(|row| cell(row, "power_kw")).collect();
    assert_eq!(json!(powers.chunks(24).collect::<Vec<_>>()), result["schedule"]["vehicle_kw"]["vans"]);
}

#[test]
fn a_devices_name_is_never_a_formula_or_code() {
    for (network, scripts) in [
        ("tests/cases/parallel-taps/network.m", &["replay.m", "replay_case.m", "replay_data.m"][..]),
        ("tests/cases/open-ends/network.json", &["replay.py"]),
    ] {
        let scratch = Scratch::new();
        export(&scratch, network, DAY, json!({}));
        assert!(table(&scratch, "dispatch.csv")[0]["device"].starts_with("'=HYPERLINK"));
        for script in scripts {
            assert!(!scratch.read(&format!("out/{script}")).contains("HYPERLINK"));
        }
    }
}

#[test]
fn the_feeder_is_radial_after_each_pair_of_operations() {
    let scratch = Scratch::new();
    let wanted = [[7, 9, 14, 32, 37], [7, 9, 14, 32, 37], [6, 11, 28, 34, 36], [33, 34, 35, 36, 37]];
    let result = export(&scratch, "paper", "load = [1, 1, 1, 1]", json!({ "open": wanted }));
    let order = table(&scratch, "switching.csv");
    assert_eq!(result["switch_operations"], order.len());
    let mut open = BTreeSet::from(wanted[3]);
    for (step, wanted) in (1..).zip(wanted) {
        for pair in order.chunks(2).filter(|pair| pair[0]["step"] == step.to_string()) {
            assert_eq!([&pair[0]["action"], &pair[1]["action"]], ["close", "open"]);
            assert!(
                open.remove(&pair[0]["branch"].parse().unwrap()) && open.insert(pair[1]["branch"].parse().unwrap())
            );
            let ids: Vec<String> = open.iter().map(u64::to_string).collect();
            scratch.gridwolf(["flow", "paper", "--open", &ids.join(",")]).ok();
        }
        assert_eq!(open, BTreeSet::from(wanted));
    }
}

#[test]
fn the_order_says_at_which_end_a_line_is_switched() {
    let scratch = Scratch::new();
    export(&scratch, "tests/cases/open-ends/network.json", "load = [1, 1]", json!({"open": [[2, 7, 8], [1, 2, 8]]}));
    let expected = "order,step,time,action,branch,from_bus,to_bus,end,at_bus\n\
                    1,1,00:00,close,6,4,7,to,7\n2,1,00:00,open,2,3,4,to,4\n\
                    3,2,01:00,close,7,3,6,from,3\n4,2,01:00,open,1,2,3,from,2\n";
    assert_eq!(scratch.read("out/switching.csv"), expected);
}

#[test]
fn the_exported_case_is_the_network_that_was_read() {
    for name in ["two-sources", "taps-in-a-loop", "parallel-taps"] {
        let scratch = Scratch::new();
        let result = export(&scratch, &format!("tests/cases/{name}/network.m"), "", json!({}));
        let flow = scratch.gridwolf(["flow", "out/replay_case.m", "--json"]).json();
        assert_relative_eq!(number(&flow, "loss_kw"), number(&result, "loss_kwh"), max_relative = 1e-10);
    }
}

#[test]
fn a_reused_folder_keeps_no_replay_of_another_network() {
    let scratch = Scratch::new();
    export(&scratch, "tests/cases/open-ends/network.json", "", json!({}));
    export(&scratch, "paper", "", json!({}));
    let exists = ["replay.m", "replay.py", "replay_data.json"].map(|name| scratch.path("out").join(name).exists());
    assert_eq!(exists, [true, false, false]);
}
