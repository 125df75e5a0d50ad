//! What holds where a scenario or a network says nothing, and the key that turns each such default off.

use std::fs;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use serde_json::{Value, json};

use crate::pandapower::Net;
use crate::support::{Run, Scratch, fixture, gridwolf, number};

fn net(name: &str) -> Net {
    Net::open(&format!("tests/fixtures/defaults/{name}.json"))
}

/// The kind, the element and the limit of each violation.
fn violations(run: &Run) -> Value {
    let of_violation = |one: &Value| json!([one["kind"], one["element"], one["limit"]]);
    run.json()["violations"].as_array().unwrap().iter().map(of_violation).collect()
}

/// Runs `line` where `file` is the network of a scenario `day.toml` with `keys`.
fn run_on(file: &str, line: &str, keys: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("network", file);
    scratch.write("day.toml", format!("network = 'network'\n{keys}"));
    scratch.gridwolf(line.split(' ').chain(["--json"]))
}

#[test]
fn a_scenario_delivers_its_sun_follows_its_prices_and_keeps_one_topology() {
    let net = net("ext-grid-limit").set("ext_grid", 0, "max_p_mw", Value::Null);
    let solve = |keys: &str| {
        let sunny = "load = [0.1, 0.1]\nloss_weight = 1\npv = [{ bus = 2, rating_mw = 2, profile = 1 }]";
        net.run("solve day.toml --iterations 5", &format!("{sunny}\n{keys}")).json()
    };
    let delivered_mw = |result: &Value| result["schedule"]["pv_mw"]["pv2"][0].as_f64().unwrap();
    let scope = |result: &Value| json!([result["settings"]["objective"], result["settings"]["switching"]]);
    let plain = solve("");
    assert_abs_diff_eq!(delivered_mw(&plain), 2.0, epsilon = 1e-6);
    assert_eq!(scope(&plain), json!(["balanced", "fixed"]));
    assert_eq!(scope(&solve("prices.import_per_mwh = 50")), json!(["cost", "fixed"]));

    let old = solve("prices.import_per_mwh = 50\nobjective = 'balanced'\nswitching = 'daily'\ncurtailment = 'free'");
    assert_eq!(scope(&old), json!(["balanced", "daily"]));
    assert!(delivered_mw(&old) < 0.6, "{old}");
}

#[test]
fn a_feeder_with_no_band_is_not_feasible_at_three_quarters_of_its_voltage() {
    let run = gridwolf(["solve", "tests/fixtures/defaults/no-band.csv", "--kv", "11", "--json"]);
    assert_abs_diff_eq!(number(&run.json(), "min_voltage_pu"), 0.749, epsilon = 1e-3);
    assert_eq!(run.json()["feasible"], false);
    assert_eq!(violations(&run), json!([["undervoltage", "bus 2", 0.9], ["undervoltage", "bus 3", 0.9]]));
}

#[test]
fn each_side_that_nothing_gives_has_the_default() {
    // Bus 2 is at 0.83 pu as a load, and at 1.13 pu as a generator.
    let judged = |p_kw: i32, keys: &str| {
        let table = format!("from,to,r_ohm,x_ohm,p_kw,q_kvar\n1,2,14,0,{p_kw},0\n");
        violations(&run_on(&table, "evaluate day.toml", &format!("table.kv = 10\n[limits]\n{keys}")))
    };
    let [low, high] = [json!([["undervoltage", "bus 2", 0.9]]), json!([["overvoltage", "bus 2", 1.1]])];
    for (p_kw, keys, expected) in [
        (1000, "max_voltage_pu = 1.05", low),
        (-1050, "min_voltage_pu = 0.95", high),
        (1000, "min_voltage_pu = 0", json!([])),
        (1000, "default_band = false", json!([])),
        (-1050, "default_band = false", json!([])),
        (1000, "default_band = false\nmin_voltage_pu = 0.85", json!([["undervoltage", "bus 2", 0.85]])),
        // A default side would cross these.
        (1000, "max_voltage_pu = 0.85", json!([])),
        (-1050, "min_voltage_pu = 1.12", json!([])),
    ] {
        assert_eq!(judged(p_kw, keys), expected, "{keys}");
    }
}

#[test]
fn a_placeholder_is_no_band_and_a_source_has_none() {
    let high = |bus: &str| json!([["overvoltage", bus, 1.1]]);
    for (low, most) in [("0", "0"), ("0", "2"), ("0", "Inf"), ("NaN", "NaN"), ("0.9", "999")] {
        let case = |source_pu: f64| {
            format!(
                "mpc.baseMVA = 1;\nmpc.gen = [1 0 0 9 -9 {source_pu} 1 1 9 0];\nmpc.branch = [1 2 0.01 0 0 0 0 0 0 0 1];\n\
                 mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 {most} {low}; 2 1 0.1 0 0 0 1 1 0 11 1 {most} {low}];"
            )
        };
        assert_eq!(violations(&run_on(&case(1.15), "flow network", "")), high("bus 2"));
        assert_eq!(violations(&run_on(&case(0.85), "flow network", "")), json!([["undervoltage", "bus 2", 0.9]]));
    }

    let unlimited = net("ext-grid-limit").set("ext_grid", 0, "max_p_mw", Value::Null);
    for (low, most) in [(json!(0), json!(2)), (Value::Null, Value::Null)] {
        let net = unlimited.clone().set("bus", 1, "max_vm_pu", json!(1.3)).set("bus", 1, "min_vm_pu", json!(0.7));
        let net = net.set("bus", 2, "min_vm_pu", low).set("bus", 2, "max_vm_pu", most);
        let at = |source_pu: f64| {
            violations(&net.clone().set("ext_grid", 0, "vm_pu", json!(source_pu)).run("flow net.json", ""))
        };
        assert_eq!([at(1.15), at(0.85)], [high("bus 2"), json!([["undervoltage", "bus 2", 0.9]])]);
    }

    let dataset = json!({
        "node": [{"id": 1, "u_rated": 1e4}, {"id": 2, "u_rated": 1e4}],
        "link": [{"id": 3, "from_node": 1, "to_node": 2, "from_status": 1, "to_status": 1}],
        "source": [{"id": 4, "node": 1, "status": 1, "u_ref": 1.15}],
    });
    assert_eq!(violations(&run_on(&dataset.to_string(), "flow network", "")), high("bus 2"));
}

#[test]
fn an_external_grid_limits_import_and_export() {
    let net = net("ext-grid-limit");
    let limit = |kind: &str, mw: f64| json!([[kind, "the sources", mw]]);
    for line in ["solve net.json", "flow net.json", "evaluate day.toml"] {
        assert_eq!(violations(&net.run(line, "")), limit("import", 3.0), "{line}");
    }
    let judged = |net: &Net, keys: &str| violations(&net.run("evaluate day.toml", keys));
    assert_eq!(judged(&net, "load = -0.8"), limit("export", 3.0));
    assert_eq!(judged(&net, "limits.max_import_mw = 4"), limit("import", 4.0));
    assert_eq!(judged(&net, "limits.max_export_mw = 9"), limit("import", 3.0));
    assert_eq!(judged(&net, "limits.max_import_mw = 6"), json!([]));
    assert_eq!(judged(&net, "limits.ext_grid_limits = false"), json!([]));

    let with = |most: f64, least: f64| {
        net.clone().set("ext_grid", 0, "max_p_mw", json!(most)).set("ext_grid", 0, "min_p_mw", json!(least))
    };
    for placeholders in [with(1e9, -1e9), with(0.0, 0.0), with(9999.0, 0.0), with(0.0, -1e9)] {
        assert_eq!([judged(&placeholders, ""), judged(&placeholders, "load = -0.8")], [json!([]), json!([])]);
    }
    assert_eq!(judged(&with(0.0, -3.0), ""), limit("import", 0.0));

    // pandapower 1 had kilowatts, and counted a supply as negative.
    let old = with(0.0, 0.0).edit("ext_grid", |frame| {
        *frame = json!({
            "columns": ["bus", "vm_pu", "in_service", "min_p_kw", "max_p_kw"], "index": [0], "data": [[0, 1, true, -4000, 0]],
        });
    });
    assert_eq!([judged(&old, ""), judged(&old, "load = -0.8")], [limit("import", 4.0), json!([])]);
}

#[test]
fn the_limits_of_several_grids_add_up() {
    let judged = |second: Value| violations(&net("ext-grid-limit").add("ext_grid", second).run("flow net.json", ""));
    assert_eq!(judged(json!({"max_p_mw": 1.5})), json!([["import", "the sources", 4.5]]));
    assert_eq!(judged(json!({"max_p_mw": 2.5})), json!([]));
    assert_eq!(judged(json!({"max_p_mw": null})), json!([]));
    assert_eq!(judged(json!({"max_p_mw": 9, "in_service": false})), json!([["import", "the sources", 3.0]]));
}

#[test]
fn each_of_several_grids_keeps_its_own_limit() {
    // The grids at buses 0 and 2 supply 6 MW and 0.5 MW, and the least loss is with 3 MW and 3.5 MW.
    let net =
        net("phase-shift-30").set("trafo", 0, "shift_degree", json!(0)).set("trafo", 1, "in_service", json!(false));
    let with = |first: Value, second: Value| {
        net.clone().set("ext_grid", 0, "max_p_mw", first).add("ext_grid", json!({"bus": 2, "max_p_mw": second}))
    };
    for second in [json!(9), Value::Null] {
        assert_eq!(
            violations(&with(json!(5), second).run("flow net.json", "")),
            json!([["overload", "source 0", 1.0]])
        );
    }
    for flags in
        ["--iterations 3", "--algorithm exhaustive", "--iterations 3 --prove", "--iterations 3 --risk 0.1 --samples 50"]
    {
        let result = with(Value::Null, json!(2)).run(&format!("solve net.json --out out {flags}"), "").json();
        assert_eq!((&result["feasible"], &result["schedule"]["open"]), (&json!(true), &json!([[3]])), "{flags}");
    }
}

/// The network of `pv-at-night` with two hours of its own profiles, which halve the load and then the sun.
fn with_own_profiles() -> Net {
    let mut net = net("pv-at-night").set("load", 0, "profile", json!("H0")).set("sgen", 0, "profile", json!("PV1"));
    let [first, second] = ["21.06.2016 11:00", "21.06.2016 12:00"];
    net.0["_object"]["profiles"] = json!({
        "load": {"columns": ["time", "H0_pload", "H0_qload"], "index": [0, 1], "data": [[first, 0.5, 0.5], [second, 1, 1]]},
        "renewables": {"columns": ["time", "PV1"], "index": [0, 1], "data": [[first, 1], [second, 0.5]]},
    });
    net
}

#[test]
fn the_scales_are_factors_on_top_of_any_profile() {
    let loss_kwh = |net: &Net, keys: &str| number(&net.run("evaluate day.toml", keys).json(), "loss_kwh");
    let typed =
        |load: [f64; 2], sun: [f64; 2]| format!("load = {load:?}\ngenerator_profile = [{{ profile = {sun:?} }}]\n");
    let (plain, own) = (net("pv-at-night"), with_own_profiles());
    for (net, keys, load, sun) in [
        (&own, "load_scale = 1.2".into(), [0.6, 1.2], [1.0, 0.5]),
        (&own, "load = 1.2".into(), [0.6, 1.2], [1.0, 0.5]),
        (&own, "load = 1.2\nload_scale = 0.5\ngeneration_scale = 2".into(), [0.3, 0.6], [2.0, 1.0]),
        (&own, "load = [1.2, 0.7]".into(), [1.2, 0.7], [1.0, 0.5]),
        (&own, "load_profile = [{ profile = 1.2 }]".into(), [1.2, 1.2], [1.0, 0.5]),
        (&plain, typed([0.5, 1.0], [1.0, 0.5]) + "load_scale = 2\ngeneration_scale = 0.5", [1.0, 2.0], [0.5, 0.25]),
    ] {
        assert_relative_eq!(loss_kwh(net, &keys), loss_kwh(&plain, &typed(load, sun)), max_relative = 1e-10);
    }
    let plant =
        "generation_scale = 1.5\npv = [{ bus = 2, rating_mw = 0.2, profile = 0.5 }]\nload_scale = 3\ncase = 'pv'";
    let result = plain.run("solve day.toml --iterations 5", plant).json();
    assert_abs_diff_eq!(result["schedule"]["pv_mw"]["pv2"][0].as_f64().unwrap(), 0.15, epsilon = 1e-6);
    for key in ["load_scale", "generation_scale"] {
        plain.run("flow day.toml", &format!("{key} = -1")).refused(&["day.toml: line 2", key, "not negative"]);
    }
}

#[test]
fn a_files_pv_plant_needs_a_profile_in_a_scenario_of_several_steps() {
    const DAY: &str = "step_minutes = 360\nload = [0.3, 0.8, 1, 0.6]\n";
    let net = net("pv-at-night");
    let evaluate = |net: &Net, keys: &str| net.run("evaluate day.toml", &format!("{DAY}{keys}"));
    let request = ["day.toml", "PV at bus 2", "[[generator_profile]]", "profile = 1"];
    net.run("solve day.toml", DAY).refused(&request);
    evaluate(&net, "control.generators = true").refused(&request);
    evaluate(&net.clone().set("sgen", 0, "type", json!("wye")), "").refused(&request);
    evaluate(&net.clone().set("sgen", 0, "type", json!("PV_MV")).set("sgen", 0, "name", Value::Null), "")
        .refused(&request);

    evaluate(&net, "[[generator_profile]]\nprofile = 1").ok();
    evaluate(&net.clone().set("sgen", 0, "type", json!("CHP")), "").ok();
    evaluate(&net.clone().set("sgen", 0, "scaling", json!(0)), "").ok();
    net.run("evaluate day.toml", "load = 0.5").ok();
    let added = with_own_profiles().add("sgen", json!({"bus": 1, "profile": null}));
    added.run("evaluate day.toml", "").refused(&["PV at bus 1", "buses = [1], pv_only = true"]);

    let dataset = json!({
        "node": [{"id": 1, "u_rated": 1e4}],
        "source": [{"id": 2, "node": 1, "status": 1, "u_ref": 1}],
        "sym_gen": [{"id": 3, "node": 1, "status": 1, "type": 0, "p_specified": 5e3, "q_specified": 0, "name": "PV3"}],
    });
    run_on(&dataset.to_string(), "flow day.toml", DAY).refused(&["PV at bus 1"]);
    let case = "mpc.baseMVA = 1;\nmpc.bus = [1 3 0 0 0 0 1 1 0 11 1 0 0; 2 1 1 0 0 0 1 1 0 11 1 0 0];\n\
                mpc.gen = [1 0 0 9 -9 1 1 1 9 0; 2 1 0 0 0 1 1 1 1 0];\nmpc.branch = [1 2 0.01 0 0 0 0 0 0 0 1];\n\
                mpc.genfuel = {'other'; 'solar'};";
    run_on(case, "flow day.toml", DAY).refused(&["PV at bus 2"]);
    run_on(&case.replace("solar", "wind"), "flow day.toml", DAY).ok();
}

#[test]
fn the_sun_leaves_another_generator_at_the_same_bus_alone() {
    let chp = json!({"type": "CHP", "p_mw": 1});
    let loss_kwh = |net: Net, keys: &str| number(&net.run("evaluate day.toml", keys).json(), "loss_kwh");
    let night = "generator_profile = [{ pv_only = true, profile = 0 }]";
    let alone = net("pv-at-night").add("sgen", chp.clone()).set("sgen", 0, "in_service", json!(false));
    assert_eq!(loss_kwh(net("pv-at-night").add("sgen", chp), night), loss_kwh(alone.clone(), ""));
    alone.run("flow day.toml", night).refused(&["generator_profile[0].pv_only", "none of these"]);
}

#[test]
fn the_starter_runs_on_a_network_with_pv_plants_or_unbalanced_loads() {
    for (name, flags, key) in [("pv-at-night", "", "pv_only = true"), ("unbalanced", "--phases balanced", "phases = ")]
    {
        let scratch = Scratch::new();
        scratch.write("net.json", net(name).0.to_string());
        scratch.gridwolf(["init", "--network", "net.json"].into_iter().chain(flags.split_whitespace())).ok();
        assert!(scratch.read("scenario.toml").contains(key));
        assert_eq!(
            scratch.gridwolf(["evaluate", "scenario.toml", "--json"]).json()["steps"].as_array().unwrap().len(),
            24
        );
    }
}

/// pandapower's `runpp`, which sums the phases, gives 0.968 pu. Its `runpp_3ph` gives 0.759 pu.
#[test]
fn unbalanced_loads_are_solved_by_phase_unless_their_sum_is_asked_for() {
    let net = net("unbalanced");
    for line in ["solve net.json", "flow net.json", "evaluate net.json", "flow day.toml"] {
        let run = net.run(line, "");
        assert_abs_diff_eq!(number(&run.json(), "min_voltage_pu"), 0.759, epsilon = 1e-3);
        run.says(&["solved by phase, since net.asymmetric_load, index 0 is unbalanced"]);
    }
    for (line, keys) in [("flow net.json --phases balanced", ""), ("flow day.toml", "phases = 'balanced'")] {
        let run = net.run(line, keys);
        assert_abs_diff_eq!(number(&run.json(), "min_voltage_pu"), 0.968, epsilon = 1e-3);
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    }

    let phases = |a: f64, b: f64, c: f64| json!({"p_a_mw": a, "p_b_mw": b, "p_c_mw": c});
    let off = net.clone().set("asymmetric_load", 0, "in_service", json!(false));
    let thirds = json!({"p_a_mw": 0.00333, "p_b_mw": 0.00333, "p_c_mw": 0.00334, "in_service": true});
    let is_by_phase = |net: Net| net.run("flow net.json", "").json().get("unbalance").is_some();
    assert!(!is_by_phase(off.add("asymmetric_load", thirds)));
    let two = net.add("asymmetric_load", phases(0.0, 0.025, 0.0));
    assert!(is_by_phase(two.clone()));
    assert!(!is_by_phase(two.add("asymmetric_load", phases(0.0, 0.0, 0.025))));
}

#[test]
fn power_grid_models_unbalanced_generators_are_solved_by_phase_too() {
    let flow = |p_specified: Value, flags: &str| {
        let dataset = json!({
            "node": [{"id": 1, "u_rated": 400}],
            "source": [{"id": 2, "node": 1, "status": 1, "u_ref": 1}],
            "asym_gen": [{"id": 3, "node": 1, "status": 1, "type": 0, "p_specified": p_specified, "q_specified": 0}],
        });
        run_on(&dataset.to_string(), &format!("flow network{flags}"), "")
    };
    assert!(number(&flow(json!([9e3, 0, 0]), "").says(&["asym_gen 3"]).json(), "unbalance") > 0.0);
    let (summed, even) =
        (flow(json!([9e3, 0, 0]), " --phases balanced").json(), flow(json!([3e3, 3e3, 3e3]), "").json());
    assert_eq!(summed["voltage_pu"], even["voltage_pu"]);
    assert!((number(&summed, "import_kw") + 9.0).abs() < 1e-9, "{summed}");
}

#[test]
fn a_study_and_the_library_take_phases() {
    let scratch = Scratch::new();
    scratch.write("net.json", fs::read(fixture("defaults/unbalanced.json")).unwrap());
    let study = |keys: &str, flags: &str| {
        scratch.write("study.toml", format!("scenario = 'net.json'\nseeds = 1\n[grid]\niterations = 1\n{keys}"));
        scratch.gridwolf(["study", "study.toml", "--out", "out"].into_iter().chain(flags.split_whitespace()))
    };
    study("phases = 'balanced'", "").ok();
    study("", "--phases balanced").ok().says(&["1 already finished"]);
    assert!(!study("", "").stderr.contains("1 already finished"));

    let mut options = gridwolf::TableOptions::default();
    options.phases = Some(gridwolf::Phases::Balanced);
    let is_by_phase = |opened: Result<gridwolf::Scenario, _>| {
        gridwolf::flow(&opened.unwrap(), &Default::default(), &mut Vec::new()).unwrap().unbalanced.is_some()
    };
    assert!(!is_by_phase(gridwolf::Scenario::open_with(scratch.path("net.json"), &options)));
    assert!(is_by_phase(gridwolf::Scenario::open(scratch.path("net.json"))));
}

#[test]
fn a_result_of_release_0_2_0_keeps_its_physical_figures_and_meets_todays_limits() {
    let [day, result] = ["day.toml", "result.json"].map(|name| format!("tests/fixtures/study-0.2.0/{name}"));
    let old: Value = serde_json::from_slice(&fs::read(fixture("study-0.2.0/result.json")).unwrap()).unwrap();
    let new = gridwolf(["evaluate", &day, "--schedule", &result, "--json"]).json();
    for key in ["loss_kwh", "min_voltage_pu", "import_kwh"] {
        assert_relative_eq!(number(&new, key), number(&old, key), max_relative = 1e-9);
    }
    assert_eq!(new["schedule"], old["schedule"]);
    assert_eq!([&old["feasible"], &new["feasible"]], [true, false]);
    gridwolf(["robustness", &day, "--schedule", &result, "--samples", "2"]).ok();
    gridwolf(["evaluate", &day]).refused(&["r0_ohm_per_km is missing", "unbalanced"]);
}
