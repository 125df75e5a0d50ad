//! Scenario files, and `init`.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use serde_json::{Value, json};

use crate::support::{Run, Scratch, corpus, gridwolf, number, project};

/// Scores `schedule` on the paper's feeder with `keys`.
fn evaluate(keys: &str, schedule: Value) -> Run {
    let scratch = Scratch::new();
    scratch.write("day.toml", format!("network = 'paper'\n{keys}"));
    scratch.write("schedule.json", json!({ "schedule": schedule }).to_string());
    scratch.gridwolf(["evaluate", "day.toml", "--schedule", "schedule.json", "--json"])
}

/// The `field` of each violation.
fn violations(run: &Run, field: &str) -> Vec<Value> {
    run.json()["violations"].as_array().unwrap().iter().map(|violation| violation[field].clone()).collect()
}

/// The paper's Table 5 prints 208.46 kW and 0.9108 pu for its peak hour, in which no PV plant delivers.
#[test]
fn the_built_in_feeder_has_the_papers_peak_loss() {
    let flow = gridwolf(["flow", "paper", "--json"]).json();
    assert_abs_diff_eq!(number(&flow, "loss_kw"), 208.46, epsilon = 0.005);
    assert_abs_diff_eq!(number(&flow, "min_voltage_pu"), 0.9108, epsilon = 5e-5);
}

#[test]
fn json_and_toml_say_the_same() {
    let scratch = Scratch::new();
    let toml = "network = 'paper'\nload = [0.5, 1]\n[[pv]]\nbus = 18\nrating_mw = 1\nprofile = [0.5, 0.2]";
    let json = r#"{"format": 1.0, "network": "paper", "load": [0.5, 1.0],
                   "pv": [{"name": "pv18", "bus": 18.0, "rating_mw": 1.0, "profile": [0.5, 0.2]}]}"#;
    scratch.write("schedule.json", r#"{"objective": 7, "schedule": {"pv_mw": {"pv18": [0.5, 0.3]}}}"#);
    let [a, b] = [toml, json].map(|text| {
        scratch.write("day", text);
        scratch.gridwolf(["evaluate", "day", "--schedule", "schedule.json", "--json"]).json()
    });
    assert_eq!(a, b);
    assert_eq!(a["violations"][0]["limit"], 0.2);
}

#[test]
fn load_scales_loads_and_leaves_generators() {
    let scratch = Scratch::new();
    scratch.write("idle.json", r#"{"schedule": {}}"#);
    let table = |p2: u32, q2: u32, p3: u32, generated: u32| {
        format!("from,to,r_ohm,x_ohm,p_kw,q_kvar,pg_kw\n1,2,1,1,{p2},{q2},0\n2,3,1,1,{p3},0,{generated}")
    };
    let loss = |table: String, keys: &str| {
        scratch.write("in/feeder.csv", table);
        scratch.write("in/day.toml", format!("network = 'feeder.csv'\ntable.kv = 10\n{keys}"));
        number(&scratch.gridwolf(["evaluate", "in/day.toml", "--schedule", "idle.json", "--json"]).json(), "loss_kwh")
    };
    for (keys, same) in [
        ("load = [0.5]", table(400, 200, 300, 100)),
        ("load = 0.5\n[[load_profile]]\nbuses = [3]\nprofile = [2]", table(400, 200, 1200, 100)),
        ("[[load_profile]]\nprofile = [1]\nreactive_profile = [0.25]", table(800, 100, 600, 100)),
        ("[[generator_profile]]\nprofile = { values = [300], unit = 'kW' }", table(800, 400, 600, 300)),
    ] {
        assert_relative_eq!(loss(table(800, 400, 600, 100), keys), loss(same, ""), max_relative = 1e-10);
    }
}

/// lines.txt and loads.txt with the scenario's two ties are feeder.csv.
#[test]
fn added_ties_are_like_typed_ones() {
    let loss =
        |args: &[&str]| number(&gridwolf([&["flow", "--open", "5,6", "--json"], args].concat()).json(), "loss_kw");
    assert_relative_eq!(
        loss(&["examples/new-ties.toml"]),
        loss(&["examples/feeder.csv", "--kv", "11"]),
        max_relative = 1e-12
    );
}

#[test]
fn switches() {
    let best = || json!({ "open": [[7, 9, 14, 32, 37]] });
    assert_eq!(evaluate("", best()).json()["switch_operations"], 8);
    assert_eq!(evaluate("switches.open = [7, 9, 14, 32, 37]", best()).json()["switch_operations"], 0);
    evaluate("switches.locked = [7]", best()).refused(&["branch 7"]);
    evaluate("switches.switchable = [7, 9, 14, 32, 33, 34, 35, 36, 37]", best()).ok();
    evaluate("switches.switchable = [7, 14, 32, 33, 34, 35, 36, 37]", best()).refused(&["branch 9"]);
    let keys = "limits.min_voltage_pu = 0.9\n[switches]\nmax_per_switch = 1\n[[switches.limit]]\nbranches = [9]\nmax_per_switch = 0";
    assert_eq!(violations(&evaluate(keys, best()), "element"), ["branch 9"]);
}

#[test]
fn limits() {
    let loose = "[limits]\nmin_voltage_pu = 0.9\n";
    let broken = |keys: &str, field| violations(&evaluate(&format!("{loose}{keys}"), json!({})), field);
    assert!(broken("", "element").is_empty());
    assert_eq!(broken("[[limits.bus]]\nbuses = [2, 18]\nmin_voltage_pu = 0.95", "element"), ["bus 18"]);
    // Branch 1 carries 3.92 MW and 2.41 Mvar at 12.66 kV: 4.6 MVA, or 210 A.
    for (rating, count) in
        [("rating_mva = 4.5", 1), ("rating_mva = 4.7", 0), ("rating_a = 205", 1), ("rating_a = 215", 0)]
    {
        assert_eq!(broken(&format!("[[limits.branch]]\n{rating}"), "element"), vec!["branch 1"; count]);
    }
}

#[test]
fn vehicles_come_and_go() {
    let keys = "step_minutes = 360\nload = [0.3, 0.3, 0.3, 0.3]\n[[lot]]\nbus = 2\ncapacity_mwh = 100\npower_mw = 1\n\
                available = [1, 1, 1, 0.5]\npresent = ['21:00-03:00', '12:00-13:30']";
    let run = evaluate(keys, json!({ "lot_mw": { "lot2": [-1, -1, -1, -1] } }));
    let limits: Vec<f64> = violations(&run, "limit").iter().filter_map(Value::as_f64).collect();
    assert_eq!(limits, [-0.5, 0.0, -0.25, -0.25]);
}

#[test]
fn faults_name_their_line_and_cause() {
    let pv = |bus: u32, rating: i32, profile: &str| {
        format!("load = [1, 1]\n[[pv]]\nbus = {bus}\nrating_mw = {rating}\nprofile = {profile}")
    };
    for (keys, parts) in [
        (pv(99, 1, "[0, 1]"), ["day.toml: line 4, pv[0].bus", "bus 99 does not exist"]),
        (pv(9, 1, "[0, 1, 1]"), ["line 6, pv[0].profile", "3 values, but the scenario has 2 steps"]),
        (pv(9, -1, "[0, 1]"), ["line 3, pv[0]", "rating_mw is -1"]),
        (pv(9, 1, "[0, -1]"), ["step 2", "negative"]),
        (pv(9, 1, "[0, 80]"), ["step 2", "unit"]),
        ("lod = 1".into(), ["line 2", "unknown field `lod`"]),
        ("load = { flie = 'x' }".into(), ["line 2, load.flie", "unknown field"]),
        ("load = []".into(), ["line 2", "zero steps"]),
        ("load = [1, nan]".into(), ["step 2", "not a finite number"]),
        ("load = [1,".into(), ["line 2", "not valid TOML"]),
        ("load = 'none.csv'".into(), ["none.csv", "no such file"]),
        ("step_minutes = 0".into(), ["line 2", "positive"]),
        ("new_key = 1\nformat = 2".into(), ["line 3", "upgrade"]),
        ("limits.min_voltage_pu = 95".into(), ["line 2", "per unit"]),
        ("switches.locked = [38]".into(), ["line 2", "branch 38 does not exist"]),
        ("[[tie]]\nfrom = 3\nto = 3\nr_ohm = 1\nx_ohm = 1".into(), ["line 2, tie[0]", "to itself"]),
        ("[[limits.branch]]\nrating_a = -5".into(), ["line 2", "positive"]),
    ] {
        evaluate(&keys, json!({})).refused(&parts);
    }
    let scratch = Scratch::new();
    scratch.write("a.json", "{\"network\": \"paper\",\n\"pv\": [\n{\"bus\": 99, \"rating_mw\": 1, \"profile\": 1}\n]}");
    scratch.gridwolf(["flow", "a.json"]).refused(&["a.json: line 3, pv[0].bus"]);
    scratch.write("b.toml", "network = 'b.toml'");
    scratch.gridwolf(["flow", "b.toml"]).refused(&["a scenario, not a network"]);
    scratch.write("c.json", r#"{"format": 2, "schedule": {}}"#);
    scratch.gridwolf(["evaluate", "--schedule", "c.json"]).refused(&["c.json", "format 2"]);
    scratch.write("d.json", r#"{"schedule": {"open": [[1"#);
    scratch.gridwolf(["evaluate", "--schedule", "d.json"]).refused(&["d.json", "truncated"]);
}

#[test]
fn init_writes_a_scenario_that_runs_and_overwrites_nothing() {
    let scratch = Scratch::new();
    let solves = |file: &str| scratch.gridwolf(["solve", file, "--iterations", "3", "--no-refine", "--json"]).json();
    scratch.gridwolf(["init"]).ok();
    assert_eq!(solves("scenario.toml")["steps"].as_array().unwrap().len(), 24);
    let is_setting = |line: &&str| line.starts_with('[') || line.split(' ').nth(1) == Some("=");
    let text = scratch.read("scenario.toml");
    let lines = text.lines().map(|line| line.strip_prefix("# ").filter(is_setting).unwrap_or(line));
    scratch.write("scenario.toml", lines.collect::<Vec<_>>().join("\n"));
    assert_eq!(solves("scenario.toml")["schedule"]["open"][0].as_array().unwrap().len(), 6);

    let before = scratch.read("scenario.toml");
    scratch.gridwolf(["init"]).refused(&["scenario.toml", "exists"]);
    assert_eq!(scratch.read("scenario.toml"), before);

    scratch.write("my 'own'.csv", std::fs::read(project("examples/feeder.csv")).unwrap());
    scratch.gridwolf(["init", "new/day.toml", "--network", "my 'own'.csv", "--kv", "11"]).ok();
    assert!(solves("new/day.toml")["schedule"]["pv_mw"]["pv8"].is_array());
}

#[test]
fn a_simbench_network_brings_its_profiles() {
    let Some(corpus) = corpus() else { return };
    let network = corpus.join("pandapower/simbench_1-LV-rural1--0-sw.json");
    let scratch = Scratch::new();
    scratch.write("idle.json", r#"{"schedule": {}}"#);
    scratch.write("day.json", json!({ "network": network }).to_string());
    scratch.gridwolf(["init", "--network", network.to_str().unwrap()]).ok().says(&["wrote"]);
    for (input, steps) in [(network.to_str().unwrap(), 1), ("day.json", 96), ("scenario.toml", 24)] {
        let result = scratch.gridwolf(["evaluate", input, "--schedule", "idle.json", "--json"]).json();
        assert_eq!(result["steps"].as_array().unwrap().len(), steps);
    }
}

#[test]
fn the_published_schema_is_current() {
    let published: Value =
        serde_json::from_slice(&std::fs::read(project("docs/scenario.schema.json")).unwrap()).unwrap();
    let current = gridwolf(["init", "--schema"]).json();
    assert!(published == current, "run `gridwolf init --schema > docs/scenario.schema.json`");
}
