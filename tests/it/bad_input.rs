//! Bad input is refused with exit code 2 and its cause; oversized input before memory is spent on it.

use std::fs;

use crate::support::{Run, Scratch, fixture, gridwolf, project};

const TABLE: &str = "from,to,r_ohm,x_ohm,p_kw,q_kvar,rating_a\n1,2,1,1,100,10,50\n";

fn case() -> String {
    fs::read_to_string(fixture("study-format-1/feeder.m")).unwrap()
}

/// Runs `command` on the file `name`, which may name `feeder.m`.
fn run(command: &str, name: &str, content: impl AsRef<[u8]>) -> Run {
    let scratch = Scratch::new();
    scratch.write("feeder.m", case());
    scratch.write(name, content);
    scratch.gridwolf(command.split(' ').chain([name]))
}

#[test]
fn faults_in_a_matpower_case() {
    for (good, bad, parts) in [
        ("2 1 0.6", "2 1 NaN", ["line 6", "is NaN"]),
        ("0.08 0.05", "Inf 0.05", ["line 14", "is infinite"]),
        ("0.08 0.05 0 0", "0.08 0.05 0 -3", ["line 14", "rating of -3 MVA"]),
        ("2 3 0.08", "3 3 0.08", ["line 14", "from bus 3 to itself"]),
        ("5 1 0.3", "4 1 0.3", ["line 9", "bus 4 is defined twice"]),
        ("2 3 0.08", "2 9 0.08", ["line 14", "bus 9"]),
    ] {
        run("flow", "bad.m", case().replace(good, bad)).refused(&["bad.m"]).says(&parts);
    }
}

#[test]
fn faults_in_a_table() {
    for (row, cause) in [
        ("2,3,NaN,1,1,1,5", "not a finite number"),
        ("2,3,1,1,-inf,1,5", "not a finite number"),
        ("2,3,1,1,1e999,1,5", "not a finite number"),
        ("2,3,1,1,1,1,-5", "the rating -5 is negative"),
        ("2,2,1,1,1,1,5", "from bus 2 to itself"),
        ("2,3,1", "truncated"),
    ] {
        run("flow --kv 11", "bad.csv", format!("{TABLE}{row}")).refused(&["bad.csv: line 3", cause]);
    }
}

#[test]
fn faults_in_a_scenario() {
    for (keys, cause) in [
        ("load = []", "zero steps"),
        ("step_minutes = 0", "step_minutes is 0"),
        ("load = [1, nan]", "NaN is not a finite number"),
        ("load = inf", "inf is not a finite number"),
        ("load = [1, 0.", "truncated"),
        ("pv = [{ bus = 2, rating_mw = -1, profile = 1 }]", "rating_mw is -1"),
        ("lot = [{ bus = 2, power_mw = nan, capacity_mwh = 1 }]", "power_mw is NaN"),
        ("limits.branch = [{ rating_mva = -1 }]", "rating is -1"),
        ("tie = [{ from = 2, to = 2, r_ohm = 1, x_ohm = 1 }]", "itself"),
    ] {
        run("solve", "bad.toml", format!("network = 'feeder.m'\n{keys}")).refused(&["bad.toml: line 2", cause]);
    }
    let twice = "[[pv]]\nname = 'a'\nbus = 2\nrating_mw = 1\nprofile = 1\n".repeat(2);
    run("solve", "bad.toml", format!("network = 'feeder.m'\n{twice}")).refused(&["two devices are named \"a\""]);
}

#[test]
fn faults_in_flags() {
    for (flag, value) in [("--population", "0"), ("--iterations", "0"), ("--threads", "0"), ("--loss-weight", "NaN")] {
        gridwolf(["solve", flag, value]).refused(&[&format!("{flag} is {value}")]);
    }
}

#[test]
fn truncated_files() {
    for (command, path) in [
        ("flow", "data/paper/feeder33.m"),
        ("flow", "tests/cases/open-ends/network.json"),
        ("flow --kv 11", "tests/fixtures/feeder.xlsx"),
        ("solve", "examples/few-operations.json"),
        ("evaluate --schedule", "data/paper/best-known/full.daily.ignore.json"),
    ] {
        let whole = fs::read(project(path)).unwrap();
        for tenths in [3, 6, 9] {
            run(command, "cut", &whole[..whole.len() * tenths / 10]).refused(&["cut", "truncated"]);
        }
        run(command, "cut", "").refused(&["cut", "empty"]);
    }
}

#[test]
fn a_files_text_cannot_drive_the_terminal() {
    let run = run("solve", "bad.toml", "network = 'feeder.m'\n\"\\u001b[2J\" = 1");
    assert!(!run.refused(&["unknown field"]).stderr.contains('\u{1b}'));
}

/// Each of these would take gigabytes if it were refused after the fact, and the process has 400 MiB.
#[cfg(target_os = "linux")]
#[test]
fn sizes_past_a_limit_are_refused_under_a_cap_on_memory() {
    let scratch = Scratch::new();
    let capped = |line: &str| {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", r#"ulimit -v 409600 && exec "$0" "$@""#, env!("CARGO_BIN_EXE_gridwolf")]);
        Run::of(shell.args(line.split(' ')).env("MALLOC_ARENA_MAX", "1").current_dir(scratch.folder()))
    };
    let refused = |command: &str, content: &str, cause: &str| {
        scratch.write("big", content);
        capped(&format!("{command} big")).refused(&[cause, "limit"]);
    };
    let day = |keys: &str| format!("network = 'feeder.m'\n{keys}");
    scratch.write("feeder.m", case());
    capped("solve feeder.m --backend cpu --threads 1 --iterations 2").ok();

    fs::File::create(scratch.path("sparse.m")).unwrap().set_len(8 << 30).unwrap();
    capped("flow sparse.m").refused(&["larger than the limit of 512 MiB"]);

    let padding = "% a file may compute in proportion to its size\n".repeat(20_000);
    refused("flow", &format!("{}{padding}mpc.bus = ones(1000001, 13);", case()), "1000001 rows of mpc.bus");
    refused("flow", &format!("{}x = zeros(1e5, 1e5);", case()), "100000 by 100000");
    refused("flow", &format!("{}x = 1:1e12;", case()), "matrix");
    refused("flow --kv 11", &format!("{TABLE}{}", "1,2\n".repeat(1_000_000)), "lines of branches and buses");

    let deep = |open: &str| open.repeat(200_000);
    refused("flow", &format!("{}x = {};", case(), deep("(")), "brackets");
    refused("solve", &day(&format!("load = {}", deep("["))), "nested");
    refused("flow", &format!(r#"{{"_class": "pandapowerNet", "_object": {}"#, deep("[")), "recursion");

    refused("solve", &day("date = 2020-01-01\nend_date = 9000-01-01"), "steps");
    refused("solve", &day("step_minutes = 0.02\nload = { values = [1], step_minutes = 500000 }"), "steps");
    scratch.write("long.csv", "1\n".repeat(16_000_001));
    refused("solve", &day("load = 'long.csv'"), "16000001 rows");

    for command in ["solve", "bench"] {
        capped(&format!("{command} --threads 1 --backend cpu --population 4000000000"))
            .refused(&["--population", "limit"]);
        capped(&format!("{command} --threads 1 --backend cpu --population 9000000")).refused(&["16 GiB"]);
    }
    capped("solve --iterations 4000000000").refused(&["--iterations", "limit"]);
    capped("robustness --samples 4000000000").refused(&["--samples", "limit"]);

    let values: Vec<usize> = (1..=1000).collect();
    let grid = format!("[grid]\npopulation = {values:?}\niterations = {values:?}\nstall = {values:?}");
    refused("study --out study", &format!("scenario = 'paper'\nseeds = 1\n{grid}"), "cells");
    refused("study --out study", "scenario = 'paper'\nseeds = 4000000000", "seeds");

    // Within the limits, but past this process's memory.
    capped("solve --threads 1 --backend cpu --population 1000000").exits(1).says(&["not enough memory"]);
}

#[test]
fn faults_in_a_json_scenario() {
    let plants =
        "\"pv\": [{\"bus\": 2.0, \"rating_mw\": 1, \"profile\": 1},\n{\"bus\": 3, \"rating_mw\": 1,\n\"profile\": 1}]";
    let scenario = format!("{{\"network\": \"feeder.m\",\n{plants}}}");
    run("evaluate", "day.json", &scenario).ok();
    for (good, bad, parts) in [
        ("\"bus\": 3", "\"bus\": 3.5", ["line 3, pv[1].bus", "a whole number"]),
        ("\n\"profile\"", "\n\"profil\"", ["line 4, pv[1].profil", "unknown field"]),
        ("\"bus\": 3", "\"bus\": 3, \"bus\": 4", ["\"bus\"", "given twice"]),
        ("\"bus\": 3", "\"bus\": NaN", ["not valid JSON", "line 3"]),
    ] {
        run("evaluate", "day.json", scenario.replace(good, bad)).refused(&parts);
    }
}
