//! What a study gives an author: its figures, its tables and its sentences.

use std::collections::{HashMap, HashSet};
use std::fs;

use serde_json::{Value, json};

use crate::reports::{checked_page, column};
use crate::support::{Scratch, fixture, gridwolf, number};

pub fn studied(study: &str) -> (Scratch, Value) {
    let scratch = Scratch::new();
    for name in ["day.toml", "feeder.m"] {
        fs::copy(fixture("study-format-1").join(name), scratch.path(name)).unwrap();
    }
    scratch.write("study.toml", study);
    let document = scratch.gridwolf(["study", "study.toml", "--out", "out", "--json"]).json();
    (scratch, document)
}

pub fn rows(scratch: &Scratch, name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(scratch.path(&format!("out/{name}"))).unwrap().deserialize().map(Result::unwrap).collect()
}

/// The lines of text in a figure.
fn texts(scratch: &Scratch, name: &str) -> Vec<String> {
    let svg = scratch.read(&format!("out/figures/{name}.svg"));
    svg.lines().filter_map(|line| Some(line.strip_suffix("</text>")?.rsplit('>').next()?.into())).collect()
}

#[test]
fn two_feeders_get_panels_of_their_own() {
    let grid = "algorithm = ['gwo', 'de', 'ga']\npopulation = [4, 6, 8]\niterations = [2, 4, 9]";
    let (scratch, document) = studied(&format!("scenario = ['paper', 'day.toml']\nseeds = 3\n[grid]\n{grid}"));
    checked_page(&scratch);
    let count =
        |stem: &str| (1..).take_while(|at| scratch.path(&format!("out/figures/{stem}-{at}.pdf")).exists()).count();
    let stems = ["boxes", "budget", "convergence", "critical-difference"];
    assert_eq!(stems.map(count), [6, 6, 18, 19]);
    assert!(
        texts(&scratch, "quality-time-1").contains(&"paper".into())
            && texts(&scratch, "quality-time-2").contains(&"day".into())
    );

    let summary = document["summary"].as_array().unwrap();
    let is_drawn = |row: &&Value| row["scenario"] == "day.toml" && row["iterations"] == 2;
    let mut medians: Vec<f64> = summary.iter().filter(is_drawn).map(|row| number(row, "median")).collect();
    let mut drawn = column(&scratch, "figures/boxes-4.csv", "", 4);
    [&mut medians, &mut drawn].into_iter().for_each(|values| values.sort_by(f64::total_cmp));
    assert_eq!(drawn, medians);
    let labels = texts(&scratch, "boxes-4");
    assert!(labels.contains(&"de, population 6".into()) && labels.contains(&"day, iterations 2".into()), "{labels:?}");

    // The ticks of the colour bar are the texts that start at their place.
    let scale = |map: usize| {
        let svg = scratch.read(&format!("out/figures/budget-{map}.svg"));
        svg.lines().filter(|line| line.contains("text-anchor=\"start\"")).collect::<String>()
    };
    assert_eq!((1..=3).map(scale).collect::<HashSet<_>>().len(), 1);
    assert_ne!(scale(1), scale(4));

    let rises = |values: Vec<f64>| values.windows(2).any(|pair| pair[1] > pair[0]);
    for (figure, algorithm) in (1..=18).flat_map(|figure| ["gwo", "de", "ga"].map(|name| (figure, name))) {
        let curve = |at| column(&scratch, &format!("figures/convergence-{figure}.csv"), algorithm, at);
        assert!(!(2..=4).map(curve).any(rises), "{figure} {algorithm}");
    }
}

#[test]
fn the_standings_and_the_sentences_follow_from_the_tests() {
    let grid = "case = ['base', 'dsr', 'pv']\nswitching = 'daily'\nlimits = 'ignore'\npopulation = 20\niterations = 10";
    let (scratch, document) = studied(&format!("seeds = 10\n[grid]\nalgorithm = 'de'\nde_weight = 0.45\n{grid}"));
    let record =
        |row: &HashMap<String, String>| ["case", "wins", "ties", "losses", "mean rank"].map(|key| &*row[key]).join(" ");
    let records: Vec<String> = rows(&scratch, "tables/comparison.csv").iter().map(record).collect();
    assert_eq!(records, ["base 0 0 2 3", "dsr 2 0 0 1", "pv 1 0 1 2"]);
    let latex = scratch.read("out/tables/comparison.tex");
    let bold: Vec<&str> = latex.lines().filter(|line| line.contains("\\textbf")).collect();
    assert!(bold.len() == 1 && bold[0].starts_with("dsr &"), "{latex}");
    assert_eq!(column(&scratch, "figures/critical-difference-1.csv", "", 1), [1.0, 2.0, 3.0]);

    let mean = number(&document["summary"][1], "mean");
    let finding =
        format!("The lowest mean objective is {mean:.5}, for case dsr, which is better than case base and case pv.");
    assert_eq!(document["findings"], json!([finding]));
    let (page, methods) = (checked_page(&scratch), document["methods"].as_str().unwrap());
    assert!(page.find(&finding).unwrap() < page.find("We ran de on").unwrap());
    for stated in
        ["10 seeds (1 to 10)", "population of 20", "de_weight = 0.45", "limits = ignore", env!("CARGO_PKG_VERSION")]
    {
        assert!(methods.contains(stated), "{stated}: {methods}");
    }
    assert!(!methods.contains("inertia") && !methods.contains("rho"), "{methods}");
}

#[test]
fn every_algorithm_ends_under_0_60_on_the_papers_system() {
    for algorithm in ["egwo", "gwo", "pso", "de", "ga", "gwo-pso", "gwo-ga"] {
        let result =
            gridwolf(["solve", "--no-refine", "--limits", "penalty", "--json", "--algorithm", algorithm]).json();
        assert!(number(&result, "objective") < 0.60 && result["flows"] == 240_000, "{algorithm}");
    }
}

/// Refinement takes every run to the same optimum, but for the last digits.
#[test]
fn differences_within_rounding_are_neither_wins_nor_ranks() {
    let plants = "network = 'paper'\nload = [0.5, 1.0]\ncurtailment = 'free'\n\
                  pv = [{ bus = 18, rating_mw = 3, profile = 1 }, { bus = 33, rating_mw = 3, profile = 1 }]\n";
    let scratch = Scratch::new();
    scratch.write("day.toml", plants);
    let grid = "case = 'pv'\nlimits = 'ignore'\nrefine = true\npopulation = 4\niterations = [1, 2, 30]";
    scratch.write("study.toml", format!("scenario = 'day.toml'\nseeds = 10\n[grid]\n{grid}"));
    scratch.gridwolf(["study", "study.toml", "--out", "out"]).ok();
    let objectives: HashSet<String> = rows(&scratch, "runs.csv").iter().map(|run| run["objective"].clone()).collect();
    assert!(objectives.len() > 1, "the runs must differ in their last digits");
    for row in rows(&scratch, "tests.csv") {
        match &*row["test"] {
            "wilcoxon" => {
                assert_eq!([&row["median_difference"], &row["effect_size"], &row["p_holm"]], ["0", "0", "1"])
            }
            "rank" => assert_eq!(row["mean_rank"], "2"),
            _ => assert_eq!(row["p_value"], ""),
        }
    }
}
