//! `solve` with the paper's algorithms alone, and the command line's contract.

use approx::assert_abs_diff_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, command, gridwolf, number};

/// `solve --no-refine` with more flags, separated by spaces.
fn solve(flags: &str) -> Run {
    gridwolf(["solve", "--no-refine"].into_iter().chain(flags.split_whitespace()))
}

fn result(flags: &str) -> Value {
    solve(&format!("--json {flags}")).json()
}

const SMALL: &str = "--population 20 --iterations 10";

fn assert_median(switching: &str, case: &str, floor: f64) {
    let objective = |seed| {
        number(
            &result(&format!("--limits ignore --threads 1 --switching {switching} --case {case} --seed {seed}")),
            "objective",
        )
    };
    let mut objectives: Vec<f64> = (1..=10).map(objective).collect();
    objectives.sort_by(f64::total_cmp);
    assert!((objectives[4] + objectives[5]) / 2.0 <= floor, "{switching} {case}: {objectives:?}");
}

#[test]
fn egwo_beats_the_paper_under_daily_switching() {
    for (case, floor) in [("dsr", 0.667), ("pv", 0.8205), ("dsr-pv", 0.59), ("full", 0.58)] {
        assert_median("daily", case, floor);
    }
}

#[test]
fn egwo_beats_the_paper_under_hourly_switching() {
    assert_median("hourly", "dsr", 0.67);
    assert_median("hourly", "full", 0.56);
}

#[test]
fn one_seed_gives_one_result_whatever_the_threads() {
    for flags in [
        "--algorithm egwo",
        "--algorithm gwo --switching daily",
        "--algorithm pso --backend reference",
        "--leaders global",
    ] {
        let run = |more: &str| result(&format!("--population 50 --iterations 8 {flags} {more}"));
        let first = run("--seed 5 --threads 1");
        assert_eq!(first, run("--seed 5 --threads 3"), "{flags}");
        assert_ne!(first["schedule"], run("--seed 6")["schedule"], "{flags}");
        assert_eq!(first["flows"], 50 * 8 * 24);
    }
}

/// The figures are those that gridwolf gave before it had a prior. One gene that decoded otherwise would change them.
#[test]
fn with_no_prior_a_seed_gives_what_it_always_gave() {
    let result =
        result(&format!("{SMALL} --prior none --limits ignore --backend reference --switching daily --case dsr-pv"));
    assert_eq!(result["schedule"]["open"][0], json!([7, 11, 14, 36, 37]));
    assert_abs_diff_eq!(number(&result, "objective"), 0.614_941_329_712, epsilon = 1e-9);
}

#[test]
fn each_case_decides_only_its_own_part() {
    for (case, decided) in [
        ("base", [false; 3]),
        ("dsr", [true, false, false]),
        ("pv", [false, true, false]),
        ("dsr-pv", [true, true, false]),
        ("full", [true; 3]),
    ] {
        let result = result(&format!("{SMALL} --case {case}"));
        let busy = |key: &str| {
            result["schedule"][key].as_object().unwrap().values().any(|powers| *powers != json!(vec![0.0; 24]))
        };
        assert_eq!([result["switch_operations"] != 0, busy("pv_mw"), busy("lot_mw")], decided, "{case}");
    }
}

#[test]
fn daily_switching_keeps_one_topology() {
    let open = &result(&format!("{SMALL} --switching daily"))["schedule"]["open"];
    assert_eq!(*open, json!(vec![&open[0]; 24]));
}

#[test]
fn per_period_leaders_are_what_makes_hourly_switching_work() {
    let objective = |leaders| {
        number(
            &result(&format!(
                "--case dsr --limits ignore --population 40 --iterations 40 --prior none --leaders {leaders}"
            )),
            "objective",
        )
    };
    assert!(objective("per-period") < 0.7 && objective("global") > 0.8);
}

#[test]
fn enforce_returns_the_least_violation_where_nothing_is_feasible() {
    let run = solve("--json --case dsr --switching daily --population 300");
    let result = run.says(&["NOT FEASIBLE"]).json();
    assert_eq!(result["schedule"]["open"][0], json!([7, 9, 14, 32, 37]));
    assert_abs_diff_eq!(number(&result, "violation"), 3.04e-4, epsilon = 5e-7);
    assert_abs_diff_eq!(number(&result, "objective"), 0.671816, epsilon = 1e-6);
    solve(&format!("{SMALL} --case dsr --require-feasible")).exits(3);
}

#[test]
fn the_stall_rule_is_off_unless_asked_for() {
    let flags = "--case dsr --switching daily --population 40";
    assert_eq!(result(flags)["flows"], 40 * 100 * 24);
    let stalled = result(&format!("{flags} --stall 10"));
    assert_eq!(stalled["search"]["ending"], "stalled");
    assert_eq!(number(&stalled, "flows"), 40.0 * 24.0 * number(&stalled["search"], "iterations"));
    assert!(number(&stalled["search"], "iterations") < 100.0);
}

#[test]
fn a_result_file_scores_the_same_again() {
    let scratch = Scratch::new();
    let found = result(SMALL);
    scratch.write("found.json", found.to_string());
    let again = scratch.gridwolf(["evaluate", "--schedule", "found.json", "--json"]).json();
    for key in ["objective", "loss_kwh", "feasible", "switch_operations", "schedule", "steps", "violations"] {
        assert_eq!(found[key], again[key], "{key}");
    }
}

#[test]
fn the_summary_says_what_to_do() {
    let run = solve("--case dsr --switching daily --population 300");
    for part in [
        "3037.83",
        "0.671816",
        "8 operations",
        "close 33, open 7",
        "NOT FEASIBLE",
        "bus 32: under 0.95 pu",
        "Backend: cpu",
        "720,000 flows",
    ] {
        assert!(run.ok().stdout.contains(part), "{part:?} is not in\n{}", run.stdout);
    }
}

#[test]
fn wrong_flags_are_bad_usage() {
    solve("--algorithm wolf").refused(&["wolf", "egwo"]);
    solve("--wolves 3").refused(&["--wolves"]);
    solve("--loss-weight 1.5").refused(&["--loss-weight is 1.5", "0 to 1"]);
    solve("--threads 0").refused(&["--threads is 0"]);
    solve("missing.toml").refused(&["missing.toml"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_the_best_so_far() {
    use std::process::{Command, Stdio};
    use std::time::Duration;

    let scratch = Scratch::new();
    let arguments = ["solve", "--population", "10", "--iterations", "10000000", "--out", "plan"];
    let mut child = command()
        .current_dir(scratch.folder())
        .args(arguments)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    // The folder appears after the handler is in place.
    while !scratch.path("plan").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(10));
    }
    Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let saved: Value = serde_json::from_str(&scratch.read("plan/result.json")).unwrap();
    assert_eq!(saved["search"]["ending"], "interrupted");
    assert!(saved["objective"].is_number());
}
