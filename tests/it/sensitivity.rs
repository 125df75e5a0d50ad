//! What a study of population and iterations tells its user, and what a long job writes to a log.

use serde_json::Value;

use crate::reports::{checked_page, column};
use crate::study_report::{rows, studied};
use crate::support::{Scratch, gridwolf, number};

const GRID: &str = "[grid]\nswitching = 'daily'\nlimits = 'ignore'\nprior = 'none'\nbackend = 'cpu'";

fn says(document: &Value, words: &str) -> bool {
    document["findings"].as_array().unwrap().iter().any(|sentence| sentence.as_str().unwrap().contains(words))
}

#[test]
fn the_findings_and_the_figures_speak_of_the_budget() {
    let keys = "population = [4, 16, 64]\niterations = [2, 8, 32]\ninertia = [0.5, 0.7]";
    let (scratch, document) = studied(&format!("seeds = 12\n{GRID}\n{keys}"));
    assert!(says(&document, "The key population matters") && says(&document, "The key iterations matters"));
    // EGWO has no inertia.
    assert!(says(&document, "No clear effect on the objective: inertia."));
    checked_page(&scratch);

    let summary = document["summary"].as_array().unwrap();
    let mean = |is_wanted: &dyn Fn(&Value) -> bool| {
        let means: Vec<f64> = summary.iter().filter(|row| is_wanted(row)).map(|row| number(row, "mean")).collect();
        means.iter().sum::<f64>() / means.len() as f64
    };
    let drawn = column(&scratch, "figures/population-1.csv", "inertia 0.5", 2);
    assert_eq!(drawn.len(), 3);
    for (population, drawn) in [4, 16, 64].into_iter().zip(drawn) {
        approx::assert_relative_eq!(drawn, mean(&|row| row["population"] == population), epsilon = 1e-12);
    }
    assert_eq!(column(&scratch, "figures/equal-budget-1.csv", "128 schedules", 1), [4.0, 16.0, 64.0]);
    assert_eq!(column(&scratch, "figures/convergence-flows-1.csv", "population 16", 1)[31], 16.0 * 32.0 * 24.0);

    let text = scratch.gridwolf(["study", "study.toml", "--out", "out"]).stdout;
    assert!(text.contains("The key population matters") && text.contains("and 6 more in summary.csv"), "{text}");
}

#[test]
fn a_run_reaches_its_target_where_its_curve_does() {
    let (scratch, document) = studied(&format!("seeds = 12\ntarget = 0.66\n{GRID}\npopulation = 10\niterations = 12"));
    let (runs, curves) = (rows(&scratch, "runs.csv"), rows(&scratch, "curves.csv"));
    let figure = |text: &String| text.parse::<f64>().ok();
    for run in &runs {
        let first =
            curves.iter().find(|point| point["seed"] == run["seed"] && figure(&point["objective"]) <= Some(0.66));
        let iteration = first.and_then(|point| figure(&point["iteration"]));
        assert_eq!(figure(&run["flows_to_target"]), iteration.map(|iteration| iteration * 10.0 * 24.0));
        assert_eq!(figure(&run["seconds_to_target"]).is_some(), figure(&run["objective"]) <= Some(0.66));
        assert!(figure(&run["seconds_to_target"]) <= figure(&run["seconds"]));
    }
    let arrived = runs.iter().filter(|run| !run["flows_to_target"].is_empty()).count();
    assert!((1..12).contains(&arrived), "the target must part the runs, but {arrived} reach it");
    assert_eq!(number(&document["summary"][0], "success_share"), arrived as f64 / 12.0);
    assert!(says(&document, &format!("is reached by {arrived} of 12 runs")));
}

#[test]
fn a_gap_is_measured_from_each_problems_refined_answer() {
    let keys = "case = ['dsr', 'pv']\nrefine = [false, true]\npopulation = 4\niterations = 2";
    let (scratch, document) = studied(&format!("seeds = 2\ntarget_gap = 0.001\n{GRID}\n{keys}"));
    for row in document["summary"].as_array().unwrap() {
        let flags = ["--case", row["case"].as_str().unwrap(), "--switching", "daily", "--limits", "ignore", "--json"];
        let refined = number(&gridwolf(["solve"].into_iter().chain(flags)).json(), "objective");
        approx::assert_relative_eq!(number(row, "target"), 1.001 * refined, epsilon = 1e-6);
        assert_eq!(number(row, "success_share"), if row["refine"] == true { 1.0 } else { 0.0 });
    }
    let mut refined = rows(&scratch, "runs.csv").into_iter().filter(|run| run["refine"] == "true");
    assert!(refined.all(|run| run["flows_to_target"] == run["flows"]));
    let again = scratch.gridwolf(["study", "study.toml", "--out", "out", "--json"]);
    assert!(again.json()["summary"] == document["summary"] && !again.stderr.contains("setting the target"));
}

#[test]
fn a_run_that_violates_a_limit_reaches_no_target() {
    let (_, document) = studied("seeds = 2\ntarget = 5\n[grid]\ncase = 'dsr'\npopulation = 4\niterations = 2");
    let row = &document["summary"][0];
    assert!(number(row, "worst") < 5.0);
    assert_eq!([number(row, "feasible_share"), number(row, "success_share")], [0.0, 0.0]);
}

#[test]
fn bad_targets_are_refused() {
    for (text, parts) in [
        ("target = 'low'", ["line 1", "give one number"]),
        ("seeds = 2\ntarget_gap = -0.01", ["line 2", "from 0 up"]),
        ("target = 1\ntarget_gap = 0.01", ["line 2", "keep one of the two"]),
        ("[grid]\ntarget = 0.5", ["line 2", "belongs above [grid]"]),
    ] {
        let scratch = Scratch::new();
        scratch.write("study.toml", text);
        scratch.gridwolf(["study", "study.toml", "--dry-run"]).refused(&parts);
    }
}

/// Three values make three pairs, and 3 × 2 / 2⁷ is the first to be under 0.05.
#[test]
fn a_dry_run_says_how_many_seeds_would_do() {
    let rehearsed = |seeds: usize| {
        let scratch = Scratch::new();
        scratch.write("study.toml", format!("seeds = {seeds}\n{GRID}\niterations = 2\npopulation = [4, 5, 6]"));
        scratch.gridwolf(["study", "study.toml", "--dry-run"]).ok().stdout.clone()
    };
    assert!(rehearsed(6).contains("With 6 seeds") && rehearsed(6).contains("use at least 7."));
    assert!(!rehearsed(7).contains("Holm"));
}

#[test]
fn a_long_solve_logs_its_progress_unless_it_is_quiet() {
    let scratch = Scratch::new();
    let long = "solve --backend cpu --threads 1 --no-refine --iterations 1000000 --time-limit 3 --out out";
    scratch.gridwolf(long.split(' ')).ok().says(&[" s: searching, ", "objective 0.", "wrote out"]);
    let quiet = scratch.gridwolf(long.split(' ').chain(["--quiet"]));
    assert!(quiet.ok().stderr.lines().all(|line| line.starts_with("warning: ")), "{}", quiet.stderr);
    assert!(quiet.stdout.contains("stopped by the time limit"));
    scratch.gridwolf(["--quiet", "solve", "missing.toml"]).refused(&["error: ", "missing.toml"]);
}
