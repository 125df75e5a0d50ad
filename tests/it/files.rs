//! What happens to files and streams. That names stay text is tested beside each writer.

use std::fs;
use std::process::Stdio;

use crate::support::{Run, Scratch, command};

fn solve(scratch: &Scratch, seed: &str) -> Run {
    scratch.gridwolf(["solve", "--iterations", "2", "--no-refine", "--out", "out", "--seed", seed])
}

fn names_with(scratch: &Scratch, part: &str) -> Vec<String> {
    let names = fs::read_dir(scratch.path("out")).unwrap().map(|entry| entry.unwrap().file_name());
    names.map(|name| name.into_string().unwrap()).filter(|name| name.contains(part)).collect()
}

/// Each of these would run for hours.
#[test]
fn a_bad_out_is_found_before_the_work() {
    let scratch = Scratch::new();
    scratch.write("taken", "mine");
    scratch.write("study.toml", "scenario = 'paper'\nseeds = 100000");
    for line in [
        "solve --iterations 10000000",
        "study study.toml",
        "robustness --samples 5000000",
        "bench --seconds 3600",
        "paper --seeds 10000",
    ] {
        for out in ["taken", "taken/below"] {
            scratch.gridwolf(line.split(' ').chain(["--out", out])).refused(&["--out", out]);
        }
    }
    assert_eq!(scratch.read("taken"), "mine");
}

#[test]
fn a_users_files_are_kept_and_gridwolfs_own_replaced() {
    let scratch = Scratch::new();
    scratch.write("out/result.json", "mine");
    scratch.write("out/notes.txt", "notes");
    solve(&scratch, "1").ok().says(&["result.json.kept-1"]);
    let first = scratch.read("out/result.json");
    solve(&scratch, "2").ok();
    assert_ne!(scratch.read("out/result.json"), first);
    assert_eq!(names_with(&scratch, "kept"), ["result.json.kept-1"]);

    scratch.write("out/result.json", "edited");
    solve(&scratch, "3").ok().says(&["result.json.kept-2"]);
    let kept =
        ["result.json.kept-1", "result.json.kept-2", "notes.txt"].map(|name| scratch.read(&format!("out/{name}")));
    assert_eq!(kept, ["mine", "edited", "notes"]);

    scratch.gridwolf(["init", "out/notes.txt"]).refused(&["exists"]);
    assert_eq!(scratch.read("out/notes.txt"), "notes");
}

#[cfg(unix)]
#[test]
fn a_link_a_folder_or_a_named_pipe_in_the_way_is_moved_aside() {
    let scratch = Scratch::new();
    scratch.write("out/steps.csv/inside", "mine");
    std::os::unix::fs::symlink(scratch.write("elsewhere", "mine"), scratch.path("out/result.json")).unwrap();
    Run::of(std::process::Command::new("mkfifo").arg(scratch.path("out/dispatch.csv"))).ok();
    solve(&scratch, "1").ok().says(&["steps.csv.kept-1", "result.json.kept-1", "dispatch.csv.kept-1"]);
    assert_eq!([scratch.read("elsewhere"), scratch.read("out/steps.csv.kept-1/inside")], ["mine", "mine"]);
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_old_file_whole() {
    let scratch = Scratch::new();
    solve(&scratch, "1").ok();
    let before = scratch.read("out/result.json");
    let script = r#"trap '' XFSZ; ulimit -f 2; exec "$0" solve --iterations 2 --no-refine --seed 2 --out out"#;
    let mut shell = std::process::Command::new("sh");
    let run = Run::of(shell.args(["-c", script, env!("CARGO_BIN_EXE_gridwolf")]).current_dir(scratch.folder()));
    run.exits(1).says(&["result.json: cannot write"]);
    assert!(run.stdout.contains("objective"), "the answer is still printed");
    assert_eq!(scratch.read("out/result.json"), before);
    assert_eq!(names_with(&scratch, "draft"), [""; 0]);
}

#[test]
fn a_closed_pipe_changes_nothing() {
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    let scratch = Scratch::new();
    scratch.write("study.toml", "scenario = 'paper'\nseeds = 2\n[grid]\niterations = 2");
    for (line, code) in [
        ("solve --iterations 2 --no-refine --out out", 0),
        ("evaluate --json --require-feasible", 3),
        ("flow", 0),
        ("flow no-such-file", 2),
        ("study study.toml --out study", 0),
        ("robustness --samples 2", 0),
        ("outages --branches 1", 0),
        ("hosting --buses 2", 0),
        ("bench --backend cpu --population 2 --seconds 0", 0),
        ("devices", 0),
        ("init -", 0),
        ("completions bash", 0),
        ("--help", 0),
    ] {
        let mut command = command();
        command.args(line.split(' ')).current_dir(scratch.folder()).stdout(closed()).stderr(closed());
        assert_eq!(command.status().unwrap().code(), Some(code), "{line}");
    }
    assert!(scratch.path("out/report.html").is_file());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_stdout_is_a_failure_that_still_saves_the_result() {
    let scratch = Scratch::new();
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let run = Run::of(command().args(["evaluate", "--out"]).arg(scratch.path("out")).stdout(full));
    run.exits(1).says(&["cannot write to standard output"]);
    assert!(scratch.path("out/result.json").is_file());
}
