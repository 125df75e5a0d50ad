//! Networks as users have them, against `expected.csv`, which is from MATPOWER 8.1 and pandapower 3.5.6.

use std::path::Path;

use serde::Deserialize;

use crate::support::{Run, command, corpus, number};

#[derive(Deserialize)]
struct Expected {
    file: String,
    buses: f64,
    loss_kw: f64,
    min_voltage_pu: f64,
    max_voltage_pu: f64,
}

fn expected(corpus: &Path) -> Vec<Expected> {
    let mut table = csv::Reader::from_path(corpus.join("expected.csv")).unwrap();
    let rows: Vec<Expected> = table.deserialize().map(Result::unwrap).collect();
    assert!(!rows.is_empty());
    rows
}

/// Runs `arguments` on `file`, with the flags for what a typed table cannot say about itself.
fn run(corpus: &Path, file: &str, arguments: &str) -> Run {
    let flags = match file {
        "typed/expressions.m" => "",
        "typed/headerless.txt" => "--kv 12.66 --columns from,to,p_kw,q_kvar,r_ohm,x_ohm",
        "typed/two-files-lines.m" => {
            "--kv 12.66 --columns _,from,to,r_ohm,x_ohm --loads typed/two-files-loads.m --load-columns bus,p_kw,q_kvar"
        }
        _ if file.starts_with("typed/") => "--kv 12.66",
        _ => "",
    };
    Run::of(command().current_dir(corpus).args(arguments.split(' ')).arg(file).args(flags.split_whitespace()))
}

#[test]
fn flow_matches_every_row() {
    let Some(corpus) = corpus() else { return };
    for row in expected(&corpus) {
        let flow = run(&corpus, &row.file, "flow --json").json();
        for (key, wanted, tolerance) in [
            ("buses", row.buses, 0.0),
            ("loss_kw", row.loss_kw, 1e-5 * row.loss_kw),
            ("min_voltage_pu", row.min_voltage_pu, 1e-6),
            ("max_voltage_pu", row.max_voltage_pu, 1e-6),
        ] {
            assert!(
                (number(&flow, key) - wanted).abs() <= tolerance,
                "{}: {key} is {}, not {wanted}",
                row.file,
                flow[key]
            );
        }
    }
}

fn every_file_is_solved_on(backend: &str) {
    let Some(corpus) = corpus() else { return };
    let solve =
        format!("solve --json --backend {backend} --population 4 --iterations 1 --no-refine --limits ignore --seed 1");
    for row in expected(&corpus) {
        let result = run(&corpus, &row.file, &solve).json();
        assert_eq!(result["backend"], backend, "{}", row.file);
        // The objective is the loss over that of the file as saved.
        let base_kw = number(&result, "loss_kwh") / number(&result, "objective");
        assert!((base_kw / row.loss_kw - 1.0).abs() < 1e-5, "{}: the base is {base_kw} kW", row.file);
    }
}

#[test]
fn every_file_is_solved_on_the_reference() {
    every_file_is_solved_on("reference");
}

#[test]
fn every_file_is_solved_on_the_cpu() {
    every_file_is_solved_on("cpu");
}

#[test]
fn every_file_is_solved_on_the_gpu() {
    every_file_is_solved_on("gpu");
}

#[test]
fn a_voltage_controlled_bus_is_refused_by_name() {
    let Some(corpus) = corpus() else { return };
    run(&corpus, "matpower/case4_dist.m", "flow").refused(&[
        "case4_dist.m",
        "line 20",
        "bus 400",
        "voltage-controlled",
    ]);
}
