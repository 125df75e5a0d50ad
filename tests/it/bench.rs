//! Benchmarks of several feeders, and of whole searches. `backends.rs` has those that need an adapter.

use serde_json::{Value, json};

use crate::reports::{checked_page, column};
use crate::support::{Run, Scratch, number, project};

/// Runs `bench` on the CPU, in a folder that has the examples' feeder as `day.toml`.
fn bench(scratch: &Scratch, line: &str) -> Run {
    for name in ["day.toml", "feeder.csv"] {
        scratch.write(name, std::fs::read(project("examples").join(name)).unwrap());
    }
    scratch.gridwolf(format!("bench --backend cpu --seconds 0 --json {line}").split(' '))
}

fn rows(bench: &Value) -> &[Value] {
    bench["results"].as_array().unwrap()
}

#[test]
fn several_feeders_are_plotted_against_their_size_on_a_named_machine() {
    let scratch = Scratch::new();
    let found = bench(&scratch, "paper day.toml --population 2,6 --threads 1 --out out").json();
    let places: Vec<_> = rows(&found).iter().map(|row| json!([row["scenario"], row["population"]])).collect();
    assert_eq!(json!(places), json!([["paper", 2], ["paper", 6], ["day.toml", 2], ["day.toml", 6]]));
    assert_eq!(column(&scratch, "figures/size.csv", "cpu", 1), [13.0, 33.0]);
    let rates = [3, 1].map(|row| number(&rows(&found)[row], "flows_per_second"));
    assert_eq!(column(&scratch, "figures/size.csv", "cpu", 2), rates);

    let machine = &found["machine"];
    assert!(machine["threads"] == 1 && machine["os"].as_str().unwrap().contains(std::env::consts::OS));
    assert!(checked_page(&scratch).contains(machine["cpu"].as_str().unwrap().split(' ').next().unwrap()));
}

#[test]
fn the_runs_of_a_search_are_those_of_solve_and_are_held_against_the_target() {
    let (scratch, search) = (Scratch::new(), "day.toml --algorithm pso --population 12 --iterations 15");
    let found = bench(&scratch, &format!("{search} --seed 4 --target-gap 0.3 --out out")).json();
    let solve = |flags: &str| {
        number(&scratch.gridwolf(format!("solve {flags} --limits ignore --json").split(' ')).json(), "objective")
    };
    let mut objectives = [4, 5, 6].map(|seed| solve(&format!("{search} --no-refine --seed {seed}")));
    objectives.sort_by(f64::total_cmp);
    let row = &rows(&found)[0];
    assert_eq!((number(row, "objective"), number(row, "iterations")), (objectives[1], 45.0));
    approx::assert_relative_eq!(number(row, "target"), 1.3 * solve("day.toml"), max_relative = 1e-12);
    assert!(checked_page(&scratch).contains("Whole searches of PSO"));
    assert_eq!(column(&scratch, "figures/time-to-target.csv", "cpu", 2), [number(row, "seconds_to_target")]);

    let with_target = |target: f64| bench(&scratch, &format!("{search} --seed 4 --target {target}")).json();
    let [most, few] = [1, 0].map(|run| with_target((objectives[run] + objectives[run + 1]) / 2.0));
    let (most, few) = (&rows(&most)[0], &rows(&few)[0]);
    assert_eq!([number(most, "success_share"), number(few, "success_share")], [2.0 / 3.0, 1.0 / 3.0]);
    assert!(number(most, "seconds_to_target") > number(most, "startup_seconds") && few["seconds_to_target"].is_null());
}

#[test]
fn a_long_run_is_cut_unless_whole_ones_were_asked_for() {
    let found = bench(&Scratch::new(), "day.toml --search --population 4 --repeats 2").json();
    assert_eq!((&rows(&found)[0]["runs_cut_short"], &rows(&found)[0]["steady"]), (&json!(2), &json!(false)));
    let findings = found["findings"].to_string();
    assert!(["2 long runs were cut short", "NOT STEADY"].iter().all(|part| findings.contains(part)), "{findings}");
}

#[test]
fn the_two_kinds_keep_their_reports_apart() {
    let scratch = Scratch::new();
    bench(&scratch, "day.toml --population 2 --out out").ok();
    bench(&scratch, "day.toml --population 2 --search --out out").ok().says(&["so these go in out/bench-search"]);
    assert!(checked_page(&scratch).contains("Power flows a second"));
    assert!(scratch.read("out/bench-search/report.html").contains("Whole searches"));
}

#[test]
fn wrong_flags_are_refused_before_anything_is_written() {
    let scratch = Scratch::new();
    for (flags, cause) in [
        ("--algorithm exhaustive", "no population"),
        ("--repeats 0", "--repeats is 0"),
        ("--population 0", "--population is 0"),
        ("--target-gap -1", "--target-gap is -1"),
        ("--target nan", "finite"),
        ("paper day.toml --target 0.5", "one feeder"),
        ("paper day.toml --workload", "one feeder"),
        ("--search --workload", "no --workload"),
    ] {
        bench(&scratch, &format!("{flags} --out out")).refused(&[cause]);
    }
    assert!(!scratch.path("out").exists());
}
