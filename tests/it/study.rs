//! `gridwolf study`: its tables, its folder, and its file.

use std::collections::HashMap;
use std::fs;
use std::process::Stdio;

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Run, Scratch, command, fixture, number};

type Row = HashMap<String, String>;

const SMALL: &str = "seeds = 4\n[grid]\nalgorithm = ['egwo', 'gwo', 'pso']\npopulation = [6, 9]\niterations = 5\n";
const LONG: &str = "seeds = 150\n[grid]\nalgorithm = ['gwo', 'pso']\npopulation = 10\niterations = 8\n";

fn scratch(study: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("study.toml", study);
    for name in ["day.toml", "feeder.m"] {
        fs::copy(fixture("study-format-1").join(name), scratch.path(name)).unwrap();
    }
    scratch
}

fn study(scratch: &Scratch, out: &str, flags: &[&str]) -> Run {
    scratch.gridwolf(["study", "study.toml", "--out", out].iter().chain(flags))
}

fn rows(scratch: &Scratch, name: &str) -> Vec<Row> {
    csv::Reader::from_path(scratch.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn value(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// Asserts that two folders hold the same results. Only times may differ.
#[track_caller]
fn assert_same(scratch: &Scratch, a: &str, b: &str) {
    for table in ["runs", "summary", "tests", "curves", "convergence"] {
        let [a, b] = [a, b].map(|out| {
            let mut rows = rows(scratch, &format!("{out}/{table}.csv"));
            rows.iter_mut().for_each(|row| row.retain(|column, _| !column.ends_with("seconds")));
            rows
        });
        assert!(!a.is_empty() && a == b, "{table}.csv differs");
    }
}

/// Asserts that each row of `runs.csv` is what `solve` gives with the row's values of `keys` and with `flags`.
fn assert_runs_are_solves(scratch: &Scratch, keys: &[&str], flags: &[&str]) {
    for row in rows(scratch, "out/runs.csv") {
        let own = keys.iter().map(|key| format!("--{}={}", key.replace('_', "-"), row[*key]));
        let solved =
            scratch.gridwolf(["solve", "--json"].iter().chain(flags).map(|&flag| flag.into()).chain(own)).json();
        for column in ["objective", "loss_kwh", "min_voltage_pu", "flows", "switch_operations"] {
            assert_eq!(value(&row, column), number(&solved, column), "{column} of {row:?}");
        }
    }
}

#[test]
fn a_run_is_solve_without_refinement() {
    let scratch = scratch(&SMALL.replace("seeds = 4", "seeds = [7, 3]"));
    study(&scratch, "out", &[]).ok().says(&["12 of 12 runs"]);
    assert!(scratch.read("out/runs.csv").starts_with("algorithm,population,iterations,seed,objective,"));
    assert_runs_are_solves(&scratch, &["algorithm", "population", "iterations", "seed"], &["--no-refine"]);
}

#[test]
fn refinement_runs_when_asked_for() {
    let scratch =
        scratch("scenario = 'day.toml'\nseeds = 1\n[grid]\nno_refine = false\npopulation = 6\niterations = 3");
    study(&scratch, "out", &[]).ok();
    assert_runs_are_solves(&scratch, &["population", "iterations", "seed"], &["day.toml"]);
}

/// Any adapter will do, a software one too.
#[test]
fn runs_that_share_a_gpu_are_solves_on_it() {
    let grid =
        "backend = 'gpu'\nswitching = ['daily', 'hourly']\nalgorithm = ['egwo', 'pso']\npopulation = 7\niterations = 4";
    let scratch = scratch(&format!("scenario = 'day.toml'\nseeds = 2\n[grid]\nrefine = true\n{grid}"));
    study(&scratch, "out", &[]).ok();
    let adapter = scratch.gridwolf(["devices", "--json"]).json()["adapters"][0]["name"].as_str().unwrap().to_owned();
    for run in rows(&scratch, "out/runs.csv") {
        assert!(run["backend_used"] == "gpu" && run["adapter_used"].starts_with(&adapter), "{run:?}");
    }
    let keys = ["backend", "switching", "algorithm", "population", "iterations", "seed"];
    assert_runs_are_solves(&scratch, &keys, &["day.toml"]);
}

#[test]
fn an_adapter_that_cannot_do_a_cell_is_found_before_any_run() {
    let grid = "backend = ['cpu', 'gpu-resident']\npopulation = [5, 1000000]\niterations = 2";
    let scratch = scratch(&format!("seeds = 1\n[grid]\n{grid}"));
    study(&scratch, "out", &[]).exits(1).says(&["backend=gpu-resident", "--population 1000000 needs"]);
    assert_eq!(fs::read_dir(scratch.path("out/journal")).unwrap().count(), 0);
}

/// The study was begun where `auto` found a GPU, and goes on where there is none.
#[test]
fn auto_falls_back_to_the_cpu() {
    for backend in ["gpu", "gpu-resident"] {
        let scratch = scratch("seeds = 3\n[grid]\npopulation = 6\niterations = 2");
        study(&scratch, "out", &["--shard", "1/3"]).ok();
        fs::remove_dir_all(scratch.path("out/journal")).unwrap();
        scratch
            .write("out/manifest.json", scratch.read("out/manifest.json").replace("\"cpu\"", &format!("{backend:?}")));
        let mut again = command();
        again.current_dir(scratch.folder()).env("WGPU_BACKEND", "gl").args(["study", "study.toml", "--out", "out"]);
        Run::of(&mut again).ok().says(&["no GPU adapter", "the CPU took over", "3 of 3 runs"]);
        assert!(
            rows(&scratch, "out/runs.csv")
                .iter()
                .all(|run| run["backend_used"] == "cpu" && run["adapter_used"].is_empty())
        );
        assert_runs_are_solves(&scratch, &["population", "iterations", "seed"], &["--no-refine"]);
    }
}

#[test]
fn a_study_of_threads_finds_one_result() {
    let scratch = scratch("seeds = 2\n[grid]\nthreads = [1, 3]\npopulation = 20\niterations = 3");
    let test = &study(&scratch, "out", &["--json"]).json()["tests"][0];
    assert_eq!([&test["b"], &test["n"], &test["p_value"]], [&json!("threads=3"), &json!(2), &json!(1.0)]);
    assert_runs_are_solves(&scratch, &["threads", "population", "iterations", "seed"], &["--no-refine"]);
}

#[test]
fn table_flags_are_keys_of_the_grid() {
    let grid =
        "kv = [11, 12.66]\ncolumns = ['from', 'to', 'r_ohm', 'x_ohm', 'p_kw', 'q_kvar']\nsources = [1]\niterations = 2";
    let scratch = scratch(&format!("scenario = 'lines.txt'\nseeds = 1\n[grid]\n{grid}"));
    scratch.write("lines.txt", "1 2 0.5 0.3 400 200\n2 3 0.8 0.4 600 250\n");
    study(&scratch, "out", &[]).ok();
    assert_runs_are_solves(&scratch, &["kv", "columns", "iterations"], &["lines.txt", "--no-refine"]);
}

#[test]
fn tables_follow_from_the_runs() {
    let scratch = scratch(SMALL);
    let document = study(&scratch, "out", &["--json"]).json();
    let (runs, summary) = (rows(&scratch, "out/runs.csv"), rows(&scratch, "out/summary.csv"));
    assert_eq!((runs.len(), summary.len(), &document["finished"]), (24, 6, &json!(24)));
    let mut samples = HashMap::new();
    for (index, (cell, runs)) in summary.iter().zip(runs.chunks(4)).enumerate() {
        let mut sample: Vec<f64> = runs.iter().map(|run| value(run, "objective")).collect();
        samples.insert(cell["cell"].clone(), sample.clone());
        sample.sort_by(f64::total_cmp);
        assert_eq!((value(cell, "best"), value(cell, "worst")), (sample[0], sample[3]));
        assert_relative_eq!(value(cell, "mean"), sample.iter().sum::<f64>() / 4.0, epsilon = 1e-12);
        assert_eq!(value(cell, "mean"), number(&document["summary"][index], "mean"));
        let last = &rows(&scratch, "out/convergence.csv")[5 * index + 4];
        assert_relative_eq!(value(last, "median"), value(cell, "median"), max_relative = 1e-4);
    }
    let tests = rows(&scratch, "out/tests.csv");
    let count = |test: &str, key: &str| tests.iter().filter(|row| row["test"] == test && row["key"] == key).count();
    assert_eq!(
        [count("wilcoxon", "algorithm"), count("wilcoxon", "population"), count("friedman", "algorithm")],
        [6, 3, 3]
    );
    for test in tests.iter().filter(|row| row["test"] == "wilcoxon") {
        let lower = samples[&test["a"]].iter().zip(&samples[&test["b"]]).filter(|(a, b)| a < b).count();
        // Four signs agree in 2 of 16 arrangements.
        assert_eq!(lower == 4, (value(test, "effect_size"), value(test, "p_value")) == (-1.0, 0.125));
        assert!(value(test, "p_holm") >= value(test, "p_value"));
    }
}

#[test]
fn weights_make_a_front_and_scenarios_are_not_tested() {
    let grid = "[grid]\nloss_weight = [0, 0.5, 1]\nlimits = 'ignore'\npopulation = 12\niterations = 12\n";
    let scratch = scratch(&format!("scenario = ['paper', '=day,1.toml']\nseeds = 2\n{grid}"));
    fs::rename(scratch.path("day.toml"), scratch.path("=day,1.toml")).unwrap();
    study(&scratch, "out", &[]).ok();
    assert!(rows(&scratch, "out/tests.csv").is_empty());
    let front = rows(&scratch, "out/front.csv");
    assert_eq!((front.len(), front[3]["scenario"].as_str()), (6, "'=day,1.toml"));
    let place = |row: &Row| (value(row, "loss_kwh"), value(row, "mean_voltage_deviation_pu"));
    for points in front.chunks(3) {
        for (point, own) in points.iter().map(|point| (point, place(point))) {
            let beaten = points.iter().map(place).any(|other| other != own && other.0 <= own.0 && other.1 <= own.1);
            assert_eq!(point["dominated"], beaten.to_string());
        }
    }
}

#[test]
fn shards_together_and_any_threads_give_the_whole() {
    let scratch = scratch(SMALL);
    study(&scratch, "whole", &["--threads", "7"]).ok();
    let shard = |part: &str| study(&scratch, "parts", &["--shard", part, "--threads", "1", "--json"]).json();
    let ran = std::thread::scope(|scope| {
        ["1/5", "2/5", "3/5", "5/5"]
            .map(|part| scope.spawn(move || shard(part)))
            .map(|shard| shard.join().unwrap()["ran"].clone())
    });
    assert_eq!(ran, [5, 5, 5, 4]);
    assert_eq!(study(&scratch, "parts", &["--json"]).json()["ran"], 5);
    assert_same(&scratch, "whole", "parts");
}

#[test]
fn a_study_can_grow_and_another_is_refused() {
    let scratch = scratch(&format!("scenario = 'day.toml'\n{SMALL}"));
    let attempt = |text: &str, out: &str| {
        scratch.write("study.toml", format!("scenario = 'day.toml'\n{text}"));
        study(&scratch, out, &["--json"])
    };
    attempt(SMALL, "out").ok();
    assert_eq!(attempt(SMALL, "out").json()["ran"], 0);
    let grown = SMALL.replace("= 4", "= 5").replace("[6, 9]", "[9, 7, 6]") + "stall = ['default', 2]\n";
    assert_eq!(attempt(&grown, "out").json()["ran"], 90 - 24);
    attempt(&grown, "fresh").ok();
    assert_same(&scratch, "out", "fresh");

    attempt(&grown.replace("seeds = 5", "seeds = 2"), "out").ok().says(&["had more seeds"]);
    assert_eq!(attempt(&grown, "out").json()["ran"], 0);

    let before = scratch.read("out/manifest.json");
    attempt(&grown.replace("iterations = 5", "iterations = 6"), "out").refused(&["different study", "iterations = 5"]);
    attempt(&grown.replace("seeds = 5", "seeds = [1, 9]"), "out").refused(&["different study", "seed 2"]);
    scratch.write("feeder.m", scratch.read("feeder.m").replace("0.9 0.4", "0.8 0.4"));
    attempt(&grown, "out").refused(&["different study", "day.toml"]);
    assert_eq!(scratch.read("out/manifest.json"), before);
    scratch.write("theirs/manifest.json", "{\"name\": \"an app\"}");
    attempt(SMALL, "theirs").refused(&["no study's manifest"]);
}

#[cfg(unix)]
#[test]
fn signals_and_a_full_disk_lose_nothing() {
    use std::process::Command;

    let scratch = scratch(LONG);
    let recorded = || -> usize {
        let journals = fs::read_dir(scratch.path("out/journal")).into_iter().flatten();
        let text = journals.map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap() + "\n").collect::<String>();
        text.lines()
            .filter(|line| line.starts_with("{\"cell\"") && line.contains("\"check\":") && line.ends_with("\"}"))
            .count()
    };
    for (signal, code) in [("-KILL", None), ("-INT", Some(130))] {
        let (before, mut run) = (recorded(), command());
        run.current_dir(scratch.folder()).args(["study", "study.toml", "--out", "out", "--threads", "1"]);
        let mut child = run.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while recorded() < before + 3 && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        Run::of(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())])).ok();
        assert_eq!(child.wait().unwrap().code(), code);
    }
    assert_eq!(rows(&scratch, "out/runs.csv").len(), recorded());

    // A limit on the size of files tears a line just as a full disk does.
    let limited = "trap '' XFSZ; ulimit -f 16; exec \"$0\" study study.toml --out out";
    let mut shell = Command::new("sh");
    shell.current_dir(scratch.folder()).args(["-c", limited, env!("CARGO_BIN_EXE_gridwolf")]);
    Run::of(&mut shell).exits(1).says(&["cannot record a run", "carries on"]);

    let left = 300 - recorded();
    assert_eq!(study(&scratch, "out", &["--json"]).json()["ran"], left);
    study(&scratch, "unbroken", &[]).ok();
    assert_same(&scratch, "out", "unbroken");
}

#[test]
fn a_failed_run_is_recorded_and_tried_again() {
    let scratch = scratch("seeds = 2\n[grid]\npopulation = [10_000_000, 5]\niterations = 2\n");
    for to_do in ["4 to do", "2 to do"] {
        study(&scratch, "out", &[]).exits(1).says(&[to_do, "2 runs failed", "GiB"]);
        let runs = rows(&scratch, "out/runs.csv");
        assert_eq!(
            runs.iter().map(|run| &*run["status"]).collect::<Vec<_>>(),
            ["failed", "failed", "finished", "finished"]
        );
        assert!(runs[0]["error"].contains("--population") && runs[0]["objective"].is_empty());
    }
    scratch.write("study.toml", scratch.read("study.toml").replace("10_000_000, ", ""));
    assert_eq!(study(&scratch, "out", &["--json"]).json()["ran"], 0);
}

fn old_study() -> Scratch {
    let scratch = scratch(&fs::read_to_string(fixture("study-format-1/study.toml")).unwrap());
    for name in ["out/manifest.json", "out/journal/runs-old.jsonl"] {
        scratch.write(name, fs::read(fixture("study-format-1").join(name)).unwrap());
    }
    scratch
}

#[test]
fn a_half_finished_study_of_format_1_carries_on() {
    let scratch = old_study();
    let document = study(&scratch, "out", &["--json"]).json();
    assert_eq!([&document["ran"], &document["finished"]], [4, 8]);
    let manifest: Value = serde_json::from_str(&scratch.read("out/manifest.json")).unwrap();
    assert!(manifest["cells"].as_array().unwrap().iter().all(|cell| cell["settings"]["prior"] == "none"));
    let journal = scratch.read("out/journal/runs-old.jsonl");
    let old: Value = serde_json::from_str(journal.lines().nth(1).unwrap()).unwrap();
    let first = &rows(&scratch, "out/runs.csv")[0];
    for column in ["objective", "seconds"] {
        assert_eq!(value(first, column), number(&old["run"]["finished"], column));
    }
}

/// Its scenarios lean on every default that 0.3.0 changed, and release 0.2.0 ran seed 1 of each cell.
#[test]
fn a_study_of_release_0_2_0_goes_on_as_it_began() {
    let copy = || {
        let (scratch, old) = (Scratch::new(), fixture("study-0.2.0"));
        let journal = fs::read_dir(old.join("out/journal")).unwrap().next().unwrap().unwrap().file_name();
        let journal = format!("out/journal/{}", journal.display());
        for name in ["study.toml", "day.toml", "net.json", "out/manifest.json", &journal] {
            scratch.write(name, fs::read(old.join(name)).unwrap());
        }
        scratch
    };
    let [by_command, by_library] = [copy(), copy()];
    study(&by_command, "new", &[]).refused(&["net.json", "unbalanced"]);
    let run = study(&by_command, "out", &["--json"]);
    assert_eq!([&run.says(&["0.2.0 began"]).json()["ran"], &run.json()["finished"]], [6, 12]);
    let opened = gridwolf::Study::open(by_library.path("study.toml"), &[]).unwrap();
    assert!(opened.run_until(by_library.path("new"), Some(1), || false).is_err());
    opened.run_until(by_library.path("out"), Some(1), || false).unwrap();

    for scratch in [by_command, by_library] {
        for cells in rows(&scratch, "out/runs.csv").chunks(6) {
            let [old_base, base, old_switched, switched, _, with_pv] = cells else { panic!("a scenario has 6 runs") };
            for (old, new) in [(old_base, base), (old_switched, switched)] {
                assert_eq!(
                    (&old["feasible"], &old["switch_operations"]),
                    (&new["feasible"], &new["switch_operations"])
                );
                for column in ["objective", "loss_kwh", "min_voltage_pu", "violation"] {
                    assert_relative_eq!(value(old, column), value(new, column), max_relative = 1e-9);
                }
            }
            // The tie across 30° is closed, no limit is in force, and sun that is not delivered costs nothing.
            assert!(value(switched, "switch_operations") > 0.0 && base["feasible"] == "true");
            let share = value(with_pv, "loss_kwh") / value(base, "loss_kwh");
            assert_relative_eq!(value(with_pv, "objective"), share, max_relative = 1e-9);
        }
    }
}

#[test]
fn a_study_keeps_the_defaults_that_it_began_with() {
    let scratch = old_study();
    let mut manifest: Value = serde_json::from_str(&scratch.read("out/manifest.json")).unwrap();
    (0..2).for_each(|cell| manifest["cells"][cell]["settings"]["loss_weight"] = json!(0.125));
    scratch.write("out/manifest.json", manifest.to_string());
    study(&scratch, "out", &[]).ok().says(&["keeps the default"]);
    let run = &rows(&scratch, "out/runs.csv")[1];
    let base = &scratch.gridwolf(["evaluate", "day.toml", "--json"]).json();
    let share = |column| value(run, column) / number(base, column);
    let expected = 0.125 * share("loss_kwh") + 0.875 * share("mean_voltage_deviation_pu");
    assert_relative_eq!(value(run, "objective"), expected, epsilon = 1e-12);
    scratch.write("study.toml", scratch.read("study.toml").replace("population = 6", "population = [6, 7]"));
    study(&scratch, "out", &[]).refused(&["another release's default", "loss_weight = 0.125", "prior = \"none\""]);
}

#[test]
fn the_manifest_says_what_ran_and_where() {
    let scratch = scratch(&format!("scenario = 'day.toml'\n{SMALL}"));
    study(&scratch, "out", &["--backend", "reference"]).ok();
    let manifest: Value = serde_json::from_str(&scratch.read("out/manifest.json")).unwrap();
    assert_eq!([&manifest["format"], &manifest["version"]], [&json!(1), &json!(env!("CARGO_PKG_VERSION"))]);
    // By sha256sum.
    let feeder =
        json!({"path": "feeder.m", "sha256": "da7d3db746a8a596fe433dd4e31abf9838ba7a1026a67511fedaa717d71fb903"});
    assert_eq!(manifest["scenarios"][0]["files"][1], feeder);
    assert_eq!(manifest["cells"][5]["settings"]["population"], 9);
    assert_eq!(manifest["hardware"][0]["device"], "f64");
}

#[test]
fn a_dry_run_counts_and_writes_nothing() {
    let scratch = scratch(SMALL);
    let document = study(&scratch, "out", &["--dry-run", "--json"]).json();
    assert_eq!([&document["runs"], &document["to_run"]], [24, 24]);
    assert!(number(&document, "estimated_seconds") > 0.0 && !scratch.path("out").exists());
    study(&scratch, "out", &["--shard", "1/3"]).ok();
    assert_eq!(study(&scratch, "out", &["--dry-run", "--json"]).json()["to_run"], 16);
}

#[test]
fn bad_studies_are_refused_before_any_run() {
    let hundred = format!("{:?}", (1..=100).collect::<Vec<_>>());
    let huge = format!("[grid]\npopulation = {hundred}\niterations = {hundred}\nwindow = {hundred}");
    for (text, parts) in [
        ("sedes = 3", &["line 1", "unknown field `sedes`"][..]),
        ("format = 2", &["upgrade"]),
        ("seeds = 0", &["line 1, seeds", "from 1 up"]),
        ("seeds = [2, 2]", &["seed 2 is listed twice"]),
        ("seeds = 99999999999999", &["limit of 10000000"]),
        ("seeds = 6000000\n[grid]\nwindow = [1, 2]", &["12000000 runs", "limit"]),
        (&huge, &["1000000 cells", "limit of 100000"]),
        ("scenario = 'nowhere.toml'", &["nowhere.toml", "no such file"]),
        ("[grid]\nwolves = [5]", &["line 2, grid.wolves", "unknown field", "population"]),
        ("[grid]\nalgorithm = ['gwo', 'abc']", &["line 2, grid.algorithm", "unknown variant `abc`"]),
        ("[grid]\npopulation = [50, 0]", &["line 2, grid.population", "at least 1"]),
        ("[grid]\npopulation = []", &["line 2", "empty"]),
        ("[grid]\npopulation = [5, 5]", &["5 is listed twice"]),
        ("[grid]\nloss_weight = [0.5, nan]", &["line 2", "nan"]),
        ("[grid]\nkv = 'high'", &["line 2, grid.kv", "expected f64"]),
        ("[grid]\nthreads = 0", &["line 2, grid.threads"]),
        ("[grid]\nseeds = 3", &["above [grid]"]),
        ("[grid]\nrefine = true\nno_refine = true", &["keep one"]),
    ] {
        let scratch = scratch(text);
        study(&scratch, "out", &[]).refused(parts).says(&["study.toml"]);
        assert!(!scratch.path("out").exists());
    }
    let scratch = scratch(SMALL);
    ["0/3", "4/3", "2"].iter().for_each(|part| _ = study(&scratch, "out", &["--shard", part]).refused(&["I/N"]));
    study(&scratch, "study.toml", &[]).refused(&["it is a file"]);
    study(&scratch, "out", &["--slurm", "2", "--", "--array=1-9"]).refused(&["--array"]);
}
