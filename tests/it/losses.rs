//! Finished work outlives other commands, signals, failed writes and damage.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Run, Scratch, command};

const QUICK: &str = "solve --iterations 2 --no-refine --out out";
const ENDLESS: &str = "solve --iterations 10000000 --population 4 --threads 1 --out out";
const STUDY: &str = "scenario = 'paper'\nseeds = 3\n[grid]\niterations = 2\nrefine = 'default'\n";

fn run(scratch: &Scratch, line: &str) -> Run {
    scratch.gridwolf(line.split(' '))
}

/// Every file under `folder`, with its content.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { contents(&path) } else { [(path.clone(), fs::read(path).unwrap())].into() })
        .collect()
}

fn wait_until(what: &str, has_come: impl Fn() -> bool) {
    let start = Instant::now();
    while !has_come() {
        assert!(start.elapsed().as_secs() < 120, "{what} never came");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A gridwolf in the background, which is killed when this is dropped.
struct Running(Child);

impl Running {
    /// `prelude` is shell commands. It returns once the file `sign` exists.
    fn until(scratch: &Scratch, prelude: &str, line: &str, sign: &str) -> Self {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{prelude} exec \"$0\" {line}"), env!("CARGO_BIN_EXE_gridwolf")]);
        let running =
            Self(shell.current_dir(scratch.folder()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        running.wait_for(&scratch.path(sign));
        running
    }

    fn wait_for(&self, path: &Path) {
        wait_until(&path.display().to_string(), || path.exists());
    }

    fn signal(&self, name: &str) {
        Run::of(Command::new("sh").args(["-c", &format!("kill -s {name} {}", self.0.id())])).ok();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn ending(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_str::<Value>(&scratch.read(name)).unwrap()["search"]["ending"].clone()
}

#[test]
fn a_command_leaves_another_commands_files_alone() {
    let scratch = Scratch::new();
    scratch.write("study.toml", STUDY);
    run(&scratch, QUICK).ok();
    let before = contents(&scratch.path("out"));
    for line in
        ["robustness --samples 2", "evaluate", "study study.toml", "bench --backend cpu --population 2 --seconds 0"]
    {
        let name = line.split(' ').next().unwrap();
        run(&scratch, &format!("{line} --out out")).ok().says(&["holds the files of solve", &format!("out/{name}")]);
        assert!(scratch.path(&format!("out/{name}/report.html")).is_file());
    }
    let after = contents(&scratch.path("out"));
    assert!(before.iter().all(|(path, content)| after[path] == *content));
    run(&scratch, "study study.toml --out out").ok().says(&["3 already finished"]);
}

#[test]
fn a_command_keeps_out_of_a_folder_where_another_has_yet_to_write() {
    let scratch = Scratch::new();
    // It writes nothing until it ends.
    let running = Running::until(&scratch, "", "paper --seeds 100000 --threads 1 --out out", "out");
    wait_until("its claim", || !contents(&scratch.path("out")).is_empty());
    run(&scratch, QUICK).ok().says(&["holds the files of paper", "out/solve"]);
    assert!(scratch.path("out/solve/result.json").is_file() && !scratch.path("out/result.json").exists());

    // A command that was killed has no claim left.
    drop(running);
    run(&scratch, QUICK).ok();
    assert!(scratch.path("out/result.json").is_file());
    assert!(contents(&scratch.path("out")).keys().all(|path| !path.to_str().unwrap().contains("running")));
}

#[test]
fn commands_that_start_together_on_a_new_folder_each_get_their_own() {
    let scratch = Scratch::new();
    scratch.write("study.toml", STUDY);
    let commands = [
        ("solve --iterations 2 --no-refine", "result.json", "Schedule for"),
        ("front --iterations 2 --no-refine --population 4", "front.json", "Front of"),
        ("study study.toml", "summary.csv", "Study study.toml"),
    ];
    std::thread::scope(|scope| {
        for (line, ..) in commands {
            let scratch = &scratch;
            scope.spawn(move || run(scratch, &format!("{line} --out out")).ok().code);
        }
    });
    let mut at_the_top = 0;
    for (line, document, title) in commands {
        let own = format!("out/{}", line.split(' ').next().unwrap());
        let folder = if scratch.path(&own).exists() { own } else { "out".into() };
        assert!(scratch.path(&folder).join(document).is_file(), "{line}");
        assert!(scratch.read(&format!("{folder}/report.html")).contains(&format!("<h1>{title}")), "{line}");
        at_the_top += usize::from(folder == "out");
    }
    assert_eq!(at_the_top, 1);
}

#[test]
fn a_write_that_fails_late_changes_no_file() {
    let scratch = Scratch::new();
    run(&scratch, QUICK).ok();
    let before = contents(&scratch.path("out"));
    // The result is written first, and is smaller than this many blocks.
    let script = format!("trap '' XFSZ; ulimit -f 120; exec \"$0\" {QUICK} --seed 2");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_gridwolf")]).current_dir(scratch.folder());
    Run::of(&mut shell).exits(1).says(&["branches.csv: cannot write"]);
    assert!(contents(&scratch.path("out")) == before);
}

#[test]
fn sigterm_and_sighup_save_the_best_so_far() {
    for signal in ["TERM", "HUP"] {
        let scratch = Scratch::new();
        let mut running = Running::until(&scratch, "", ENDLESS, "out");
        running.signal(signal);
        assert_eq!(running.0.wait().unwrap().code(), Some(130));
        assert_eq!(ending(&scratch, "out/result.json"), "interrupted");
    }
}

#[test]
fn an_ignored_sighup_stays_ignored_and_a_kill_leaves_a_schedule() {
    let scratch = Scratch::new();
    let running = Running::until(&scratch, "trap '' HUP;", ENDLESS, "out");
    running.signal("HUP");
    running.wait_for(&scratch.path("out/result.json"));
    drop(running);
    assert!(scratch.read("out/result.json").contains("saved while the search was going on"));
    run(&scratch, "evaluate --schedule out/result.json").ok();
}

#[test]
fn a_kill_in_any_stage_leaves_the_best_so_far() {
    let sampling = "solve --iterations 2 --no-refine --risk 0.05 --samples 5000000 --threads 1 --out out";
    let front = "front --iterations 10000000 --population 4 --threads 1 --out out";
    std::thread::scope(|scope| {
        for (line, file) in [(sampling, "out/result.json"), (front, "out/front.json")] {
            scope.spawn(move || {
                let scratch = Scratch::new();
                drop(Running::until(&scratch, "", line, file));
                assert_eq!(ending(&scratch, file), "interrupted");
            });
        }
    });
}

#[test]
fn a_partial_result_goes_beside_a_whole_one() {
    let scratch = Scratch::new();
    run(&scratch, QUICK).ok();
    let whole = [scratch.read("out/result.json"), scratch.read("out/report.html")];
    let mut running = Running::until(&scratch, "", ENDLESS, "out/result.partial.json");
    running.signal("TERM");
    assert_eq!(running.0.wait().unwrap().code(), Some(130));
    assert_eq!([scratch.read("out/result.json"), scratch.read("out/report.html")], whole);
    assert_eq!(ending(&scratch, "out/result.partial.json"), "interrupted");
    run(&scratch, QUICK).ok();
    assert!(!scratch.path("out/result.partial.json").exists());
}

#[test]
fn a_running_study_cannot_be_changed() {
    let scratch = Scratch::new();
    let grid =
        |algorithms| format!("scenario = 'paper'\nseeds = 1\n[grid]\niterations = 10000000\nalgorithm = {algorithms}");
    scratch.write("first.toml", grid("['egwo']"));
    scratch.write("second.toml", grid("['egwo', 'gwo']"));
    let _running = Running::until(&scratch, "", "study first.toml --threads 1 --out out", "out/journal");
    let manifest = scratch.read("out/manifest.json");
    run(&scratch, "study second.toml --out out").refused(&["is running there"]);
    assert_eq!(scratch.read("out/manifest.json"), manifest);
}

#[test]
fn damage_in_a_journal_is_reported_and_run_again() {
    let scratch = Scratch::new();
    scratch.write("study.toml", STUDY);
    run(&scratch, "study study.toml --out out --threads 1").ok();
    let (path, text) = contents(&scratch.path("out/journal")).pop_first().unwrap();
    // The line is still valid JSON.
    fs::write(path, String::from_utf8(text).unwrap().replacen("\"loss_kwh\":", "\"loss_kwh\":9", 1)).unwrap();
    run(&scratch, "study study.toml --out out").ok().says(&["is damaged at line 2", "2 already finished, 1 to do"]);
}

#[test]
fn sbatchs_options_keep_the_gathering_job_with_its_array() {
    let scratch = Scratch::new();
    scratch.write("study.toml", STUDY);
    let sbatch = scratch.write("bin/sbatch", "#!/bin/sh\necho \"$@\" >>calls\necho '7;north'");
    fs::set_permissions(sbatch, fs::Permissions::from_mode(0o755)).unwrap();
    let submit = |options: &str, variables: &[(&str, &str)]| {
        let line = format!("study study.toml --out out --slurm 3 -- {options}");
        let mut command = command();
        command.args(line.split(' ')).current_dir(scratch.folder()).env_clear().env("PATH", scratch.path("bin"));
        Run::of(command.envs(variables.iter().copied()))
    };
    for variable in ["SLURM_CLUSTERS", "SBATCH_CLUSTERS", "UNRELATED"] {
        submit("--hold", &[(variable, "north,south")]).ok();
        assert_eq!(scratch.read("calls").contains("--clusters=north --dependency"), variable != "UNRELATED");
        fs::remove_file(scratch.path("calls")).unwrap();
    }
    submit("--test-only", &[]).refused(&["--dry-run"]);
    submit("--quiet --array=%2 -M north,south", &[]).ok();
    let calls = scratch.read("calls");
    let [array, gather] = calls.lines().collect::<Vec<_>>()[..] else { panic!("{calls}") };
    assert!(array.contains("--parsable --array=1-3%2 ") && !calls.contains("--quiet"), "{calls}");
    assert!(gather.contains("--clusters=north --dependency=afterany:7 ") && !gather.contains("--array"), "{calls}");
}
