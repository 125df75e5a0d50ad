//! MATPOWER cases through the command line. The validation cases hold the expected flows.

use std::fs;

use approx::assert_relative_eq;

use crate::support::{Run, Scratch, number, project};

fn case(name: &str) -> String {
    fs::read_to_string(project(&format!("tests/cases/{name}/network.m"))).unwrap()
}

fn flow(text: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("case.m", text);
    scratch.gridwolf(["flow", "case.m", "--json"])
}

#[test]
fn other_forms_of_a_case_give_the_same_flow() {
    let text = case("parallel-taps");
    let loss_kw = number(&flow(&text).json(), "loss_kw");
    for form in [
        text.replace('\n', "\r\n"),
        text.replace("mpc", "grid") + "end\n\nfunction helper\ndisp(1)\n",
        text.replace("function mpc = network", ""),
        text.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", ""),
        text.clone() + "%{\nmpc.bus(:, 3) = 0;\n%}\nmpc.gencost = [2 0 0 3 0 20 0];\nmpc.if.map = [1 -2];\n",
        text.clone() + "mpc.dcline = [2 3 0 1 1];\nmpc.gen = [];\n",
    ] {
        assert_relative_eq!(number(&flow(&form).json(), "loss_kw"), loss_kw);
    }
}

#[test]
fn branches_keep_their_rows_past_an_isolated_bus() {
    let run = flow(&case("two-sources"));
    assert_eq!(run.says(&["isolated", "99"]).json()["open"], serde_json::json!([7, 8]));
}

#[test]
fn the_last_generator_sets_a_sources_voltage() {
    let run = flow(&(case("two-sources") + "mpc.gen(2, VG) = 1.04;"));
    assert_eq!(run.says(&["bus 10", "different set voltages"]).json()["voltage_pu"]["10"], 1.04);
}

#[test]
fn a_branch_with_no_impedance_drops_no_voltage() {
    let flow = flow(&(case("parallel-taps") + "mpc.branch(5, 3:4) = 0;")).json();
    assert_eq!(flow["voltage_pu"]["3"], flow["voltage_pu"]["4"]);
}

#[test]
fn ratings_and_bands_are_limits() {
    let flow = flow(&(case("two-sources") + "mpc.branch(5, RATE_A) = 1; mpc.bus(8, VMIN) = 0.99;")).json();
    let passed: Vec<_> = flow["violations"].as_array().unwrap().iter().map(|breach| &breach["element"]).collect();
    assert_eq!(passed, ["bus 35", "branch 5"]);
}

#[test]
fn each_fault_is_named_with_its_place() {
    let text = case("parallel-taps");
    for (statement, parts) in [
        ("mpc.bus(3, 3) = NaN", ["line 9", "PD (column 3) is NaN"]),
        ("mpc.branch(4, 4) = 1/0", ["line 18", "BR_X (column 4) is infinite"]),
        ("mpc.branch(4, 6) = -1", ["line 18", "rating of -1"]),
        ("mpc.branch(5, 2) = 3", ["line 19", "to itself"]),
        ("mpc.branch(5, 2) = 77", ["line 19", "bus 77, which does not exist"]),
        ("mpc.branch(5, 2) = 3.5", ["line 19", "whole bus number"]),
        ("mpc.branch(5, 11) = 0", ["line 10", "not fed"]),
        ("mpc.branch(2, 10) = 30", ["line 16", "different phase shifts"]),
        ("mpc.branch(end + 1, :) = mpc.branch(5, :)", ["meshed", "8, 5"]),
        ("mpc.bus(3, 1) = 2", ["line 9", "defined twice"]),
        ("mpc.bus(3, 2) = 7", ["line 9", "type 7"]),
        ("mpc.bus(:, 10:end) = []", ["line 7", "9 columns"]),
        ("mpc.bus(3, 2) = 2; mpc.gen(2, :) = [3 1 0 9 -9 1 10 1 9 0]", ["bus 3", "voltage-controlled"]),
        ("mpc.gen(1, 1) = 9", ["line 13", "bus 9, which does not exist"]),
        ("mpc.baseMVA = 0", ["baseMVA", "positive"]),
        ("mpc.dcline = [2 3 1 1 1]", ["line 23", "DC line"]),
        ("mpc = scale_load(2, mpc)", ["line 23", "scale_load"]),
    ] {
        flow(&(text.clone() + statement)).refused(&["case.m"]).says(&parts);
    }
    flow(&text[..text.len() - 60]).refused(&["line 14", "truncated"]);
    flow(text.split("mpc.branch").next().unwrap()).refused(&["mpc.branch is missing"]);
}
