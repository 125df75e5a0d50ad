//! What `solve` claims of its answer, and how much work it spends on it.

use serde_json::json;

use crate::support::{Scratch, gridwolf, number};

fn scenario(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("day.toml", text);
    scratch
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(' ')
}

const TABLE: &str = "from,to,r_ohm,x_ohm,p_kw,q_kvar,status
1,2,1,1,100,50,closed
2,3,1,1,100,50,closed
3,4,1,1,100,50,closed
1,4,1,1,0,0,open
";

#[test]
fn a_price_on_switching_hides_no_feasible_schedule() {
    let scratch = scenario(
        "network = 'paper'\nload = [1.0]\nloss_weight = 1\n[limits]\nmin_voltage_pu = 0.92\n\
         [switches]\ncost_per_operation_kwh = 1e6",
    );
    let result = scratch.gridwolf(words("solve day.toml --algorithm exhaustive --json")).json();
    assert_eq!((&result["feasible"], &result["search"]["notes"]), (&json!(true), &json!([])));
}

#[test]
fn a_proof_holds_where_f32_cannot_rank_and_names_its_scope() {
    let scratch = scenario("network = 'paper'\nload = [1e-6]\nloss_weight = 0");
    let run = scratch.gridwolf(words("solve day.toml --algorithm exhaustive --case dsr --out out"));
    assert!(run.ok().stdout.contains("proven optimal for case dsr, fixed switching and limits enforce"));
    let result: serde_json::Value = serde_json::from_str(&scratch.read("out/result.json")).unwrap();
    assert_eq!(result["schedule"]["open"][0], json!([7, 9, 14, 28, 36]));
    approx::assert_abs_diff_eq!(number(&result, "objective"), 0.654306, epsilon = 1e-5);

    let scratch = scenario("network = 'paper'\nload = [1.0]\n[limits]\nmin_voltage_pu = 0.95");
    let run = scratch.gridwolf(words("solve day.toml --algorithm exhaustive --max-switch-operations 4"));
    run.ok().says(&["no feasible schedule exists for case full, fixed switching, at most 4 operations"]);
}

#[test]
fn where_nothing_is_feasible_a_hair_of_voltage_is_not_bought_at_any_price() {
    let result = gridwolf(words("solve --case dsr --switching daily --population 10 --iterations 5 --json")).json();
    assert_eq!(result["schedule"]["open"][0], json!([7, 9, 14, 32, 37]));
    approx::assert_abs_diff_eq!(number(&result, "objective"), 0.671816, epsilon = 1e-6);
}

#[test]
fn an_answer_that_is_worse_than_the_base_says_so() {
    let run = gridwolf(words(
        "solve --case dsr --limits ignore --no-refine --prior none --population 1 --iterations 1 --json",
    ));
    assert!(number(&run.json(), "objective") > 1.0);
    run.says(&["worse than doing nothing"]);
}

#[test]
fn limits_and_switches_that_can_do_nothing_are_named() {
    let scratch = scenario("network = 'paper'\n[[limits.bus]]\nbuses = [1, 2]\nmin_voltage_pu = 0.99");
    scratch.gridwolf(words("evaluate day.toml")).ok().says(&["limits.bus[0].buses", "bus 1 is a source"]);

    scratch.write("feeder.csv", TABLE);
    scratch.write("free.toml", "network = 'feeder.csv'\ntable.kv = 11\nlimits.default_band = false");
    for command in ["solve", "flow"] {
        let run = scratch.gridwolf([command, "free.toml"]);
        assert!(run.ok().stdout.contains("none; the network has no voltage band and no rating"), "{}", run.stdout);
    }
    let scratch = scenario("network = 'paper'\n[switches]\nswitchable = [33, 34, 35, 36, 37]");
    scratch.gridwolf(words("solve day.toml --iterations 2")).ok().says(&["only the ties have switches"]);
}

#[test]
fn a_time_limit_ends_a_long_search_with_a_whole_result() {
    let result = gridwolf(words("solve --iterations 10000000 --time-limit 0.5 --json")).json();
    assert_eq!((&result["search"]["ending"], &result["settings"]["time_limit"]), (&json!("time_limit"), &json!(0.5)));
    assert!(number(&result["search"], "refinement_flows") > 0.0);
    gridwolf(words("solve --time-limit 0")).refused(&["--time-limit"]);
}

#[test]
fn fixed_switching_keeps_one_topology_over_several_days() {
    let scratch = scenario("network = 'paper'\nload = [0.3, 1.0, 0.6]\nstep_minutes = 1440");
    let flags = "solve day.toml --switching fixed --no-refine --population 3 --iterations 1 --json";
    let open = scratch.gridwolf(words(flags)).json()["schedule"]["open"].clone();
    assert!(open[0] == open[1] && open[1] == open[2], "{open}");
}

#[test]
fn a_large_problem_gets_fewer_wolves_unless_the_user_sets_them() {
    let scratch = scenario(&format!("network = 'paper'\nload = {:?}", vec![0.5; 3000]));
    let size = |flags: &str| {
        let result = scratch.gridwolf(words("solve day.toml --case base --json").chain(words(flags))).json();
        ["population", "iterations"].map(|key| number(&result["settings"], key))
    };
    assert_eq!([size("--seed 1"), size("--no-refine"), size("--iterations 7")], [[31.0; 2], [100.0; 2], [100.0, 7.0]]);
}

#[test]
fn evaluate_checks_a_limit_on_operations() {
    let scratch = Scratch::new();
    scratch.gridwolf(words("solve --no-refine --iterations 2 --out out")).ok();
    let result = scratch.gridwolf(words("evaluate --schedule out/result.json --max-switch-operations 2 --json")).json();
    assert!(result["violations"].as_array().unwrap().iter().any(|breach| breach["kind"] == "switch_operations"));
}

#[test]
fn a_topology_is_judged_by_what_a_lot_could_make_of_it() {
    let scratch = scenario(
        "network = 'paper'
        load = [0.719, 0.674, 0.624, 0.588, 0.582, 0.588, 0.6, 0.633, 0.644, 0.73, 0.793, 0.844,
            0.875, 0.868, 0.851, 0.875, 0.951, 1.0, 0.981, 0.948, 0.9, 0.875, 0.801, 0.722]
        limits = { min_voltage_pu = 0.95, max_voltage_pu = 1.05 }
        lot = [{ name = 'lot', bus = 18, capacity_mwh = 4.0, power_mw = 2.0 }]",
    );
    let result = scratch.gridwolf(words("solve day.toml --json")).json();
    assert!(result["feasible"] == true && number(&result, "objective") <= 0.7040, "{}", result["objective"]);
}
