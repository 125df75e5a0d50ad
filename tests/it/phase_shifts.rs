//! A tie with a phase shift across it is never closed. In each network here, closing the tie would lower the loss.

use serde_json::{Value, json};

use crate::pandapower::Net;
use crate::support::{Run, Scratch, number};

const SOLVE: &str = "solve day.toml --population 8 --iterations 3";

/// Two transformers, of 30° and of 0°, feed buses 1 and 2. Line 3 is the tie between their feeders.
fn net() -> Net {
    Net::open("tests/fixtures/defaults/phase-shift-30.json")
}

fn with_shifts(first: f64, second: f64) -> Net {
    net().set("trafo", 0, "shift_degree", json!(first)).set("trafo", 1, "shift_degree", json!(second))
}

/// Whether the run switches. If it does not, a note must say why.
#[track_caller]
fn switches(run: &Run) -> bool {
    let has_switched = run.json()["switch_operations"] != 0;
    assert_eq!(run.stderr.contains("phase shift"), !has_switched, "{}", run.stderr);
    assert_eq!(run.json()["feasible"], true);
    has_switched
}

#[test]
fn no_search_closes_the_tie() {
    net().run("solve net.json", "").says(&["stay open", "branch 3 with 30°"]);
    for flags in [
        "--limits ignore",
        "--no-refine --population 1",
        "--algorithm exhaustive",
        "--prove",
        "--switching hourly",
        "--backend gpu-resident",
    ] {
        assert!(!switches(&net().run(&format!("solve day.toml --iterations 3 {flags}"), "load = [1, 0.5]")), "{flags}");
    }
}

#[test]
fn the_other_ties_stay_free() {
    let bypass = "tie = [{ from = 1, to = 4, r_ohm = 0.1, x_ohm = 0.1 }]";
    for flags in ["", " --no-refine", " --algorithm exhaustive", " --prove", " --backend gpu-resident --no-refine"] {
        let result = net().run(&format!("{SOLVE}{flags}"), bypass).json();
        assert_eq!((&result["schedule"]["open"], &result["feasible"]), (&json!([[1, 3]]), &json!(true)), "{flags}");
    }
}

#[test]
fn equal_shifts_and_a_few_degrees_are_allowed() {
    for (first, second, is_allowed) in
        [(150.0, 150.0, true), (330.0, -30.0, true), (4.0, 0.0, true), (150.0, 330.0, false)]
    {
        assert_eq!(switches(&with_shifts(first, second).run(SOLVE, "")), is_allowed, "{first} and {second}");
    }
    assert!(switches(&net().run(SOLVE, "switches.max_closing_angle_degree = 180")));
    assert!(!switches(&with_shifts(4.0, 0.0).run(SOLVE, "switches.max_closing_angle_degree = 3")));
    net().run(SOLVE, "switches.max_closing_angle_degree = -1").refused(&["line 2", "from 0 to 180"]);
}

#[test]
fn vector_groups_count_where_a_file_has_no_angles() {
    let with_groups = |net: Net, second: &str| {
        net.set("trafo", 0, "vector_group", json!("Dyn5")).set("trafo", 1, "vector_group", json!(second)).run(SOLVE, "")
    };
    assert!(!switches(&with_groups(with_shifts(0.0, 0.0), "Dyn11")));
    assert!(switches(&with_groups(with_shifts(0.0, 0.0), "YNd5")));
    assert!(!switches(&with_groups(with_shifts(150.0, 0.0), "YNd5")));
}

#[test]
fn an_external_grids_angle_counts() {
    let second_grid = |degree: f64| {
        let net = net().set("trafo", 1, "in_service", json!(false));
        net.add("ext_grid", json!({"bus": 2, "va_degree": degree})).run(SOLVE, "")
    };
    assert_eq!([-30.0, -27.0, 0.0, 30.0].map(|degree| switches(&second_grid(degree))), [true, true, false, false]);
}

#[test]
fn a_scenarios_tie_and_a_scheduled_bus_switch_stay_open_too() {
    let bus_switch = json!({"bus": 4, "element": 5, "et": "b", "closed": false});
    for (net, is_allowed) in [(net(), false), (with_shifts(30.0, 30.0), true)] {
        let net = net.set("line", 3, "in_service", json!(false)).add("switch", bus_switch.clone());
        for keys in ["tie = [{ from = 4, to = 5, r_ohm = 0.1, x_ohm = 0.1 }]", "control.bus_switches = true"] {
            assert_eq!(switches(&net.run(SOLVE, keys)), is_allowed, "{keys}");
        }
    }
}

fn solve_file(text: String) -> Run {
    let scratch = Scratch::new();
    scratch.write("network", text);
    scratch.gridwolf(["solve", "network", "--algorithm", "exhaustive", "--json"])
}

#[test]
fn matpowers_shifts_and_angles_count() {
    // Buses 1 and 2 are sources, and the second branch is the tie.
    let case = |feeding: i32, tie: i32, second_source: i32| {
        switches(&solve_file(format!(
            "mpc.baseMVA = 1;\nmpc.gen = [1 0 0 9 -9 1 1 1 9 0; 2 0 0 9 -9 1 1 1 9 0];\n\
             mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 0 0; 2 3 0 0 0 0 1 1 {second_source} 11 1 0 0; 3 1 1 0 0 0 1 1 77 11 1 0 0];\n\
             mpc.branch = [1 3 0.03 0 0 0 0 0 1 {feeding} 1; 2 3 0.01 0 0 0 0 0 1 {tie} 0];"
        )))
    };
    assert_eq!([case(30, 0, 0), case(0, 30, 0), case(0, 0, 30), case(30, 0, 30)], [false; 4]);
    assert_eq!([case(30, 30, 0), case(30, 0, -30), case(0, 30, 30), case(0, 0, 3)], [true; 4]);
}

#[test]
fn power_grid_models_clocks_and_angles_count() {
    // Node 2 is fed through the first transformer and node 3 through the second, which has three windings.
    let case = |clock: i32, clock_12: i32, second_source_degree: f64| {
        let node = |id: u32, kv: f64| json!({"id": id, "u_rated": 1e3 * kv});
        let line = |id: u32, from: u32, ohm: f64, status: u32| {
            json!({"id": id, "from_node": from, "to_node": 4, "from_status": status, "to_status": status,
                   "r1": ohm, "x1": 0, "c1": 0, "tan1": 0})
        };
        let with_tap = |mut transformer: Value| {
            for key in ["tap_side", "tap_min", "tap_max", "tap_size", "i0", "p0"] {
                transformer[key] = json!(0);
            }
            json!([transformer])
        };
        let dataset = json!({
            "node": [node(1, 110.0), node(2, 20.0), node(3, 20.0), node(4, 20.0), node(5, 110.0), node(6, 10.0)],
            "line": [line(10, 2, 3.0, 1), line(11, 3, 1.0, 0)],
            "transformer": with_tap(json!({"id": 20, "from_node": 1, "to_node": 2, "from_status": 1, "to_status": 1,
                "u1": 110e3, "u2": 20e3, "sn": 25e6, "uk": 0.1, "pk": 0, "clock": clock})),
            "three_winding_transformer": with_tap(json!({"id": 21, "node_1": 5, "node_2": 3, "node_3": 6,
                "status_1": 1, "status_2": 1, "status_3": 1, "u1": 110e3, "u2": 20e3, "u3": 10e3,
                "sn_1": 25e6, "sn_2": 25e6, "sn_3": 25e6, "uk_12": 0.1, "uk_13": 0.1, "uk_23": 0.1,
                "pk_12": 0, "pk_13": 0, "pk_23": 0, "clock_12": clock_12, "clock_13": 1})),
            "source": [{"id": 30, "node": 1, "status": 1, "u_ref": 1},
                       {"id": 31, "node": 5, "status": 1, "u_ref": 1, "u_ref_angle": second_source_degree.to_radians()}],
            "sym_load": [{"id": 40, "node": 4, "status": 1, "type": 0, "p_specified": 2e6, "q_specified": 0}],
        });
        switches(&solve_file(dataset.to_string()))
    };
    assert_eq!([case(5, 11, 0.0), case(5, 7, 0.0), case(5, 5, 30.0), case(0, 1, -30.0)], [false; 4]);
    assert_eq!([case(5, 5, 0.0), case(5, 5, 3.0), case(0, 1, 30.0)], [true; 3]);
}

/// Release 0.2.0 gave this schedule, with a loss of 46.62 kWh.
#[test]
fn a_schedule_that_closes_the_tie_is_scored_and_is_not_feasible() {
    let scratch = Scratch::new();
    scratch.write("net.json", net().0.to_string());
    scratch.write("result.json", r#"{"schedule": {"open": [[1]]}}"#);
    let result = scratch.gridwolf(["evaluate", "net.json", "--schedule", "result.json", "--json"]).json();
    assert!((number(&result, "loss_kwh") - 46.62).abs() < 0.005 && result["feasible"] == false, "{result}");
    assert_eq!(result["violations"][0]["element"], "branch 3");
    scratch.gridwolf(["flow", "net.json", "--open", "1"]).ok();
}
