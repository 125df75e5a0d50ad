//! The manual is true: its `sh` blocks run, its links lead somewhere, and `--help` has examples.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::support::{Run, Scratch, gridwolf, project};

/// The README and the pages under docs/, each with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let paths = ["", "docs"].into_iter().flat_map(|folder| fs::read_dir(project(folder)).unwrap());
    let is_page = |path: &PathBuf| {
        let in_docs = path.parent().is_some_and(|folder| folder.ends_with("docs"));
        path.ends_with("README.md") || in_docs && path.extension().is_some_and(|extension| extension == "md")
    };
    let with_text = |path: PathBuf| (path.clone(), fs::read_to_string(path).unwrap());
    paths.map(|entry| entry.unwrap().path()).filter(is_page).map(with_text).collect()
}

/// The lines of the blocks that are marked `mark`.
fn fenced<'a>(page: &'a str, mark: &str) -> Vec<&'a str> {
    let mut is_inside = false;
    let keeps = |line: &&str| match line.trim().strip_prefix("```") {
        Some(own) => {
            is_inside = own == mark;
            false
        }
        None => is_inside,
    };
    page.lines().filter(keeps).collect()
}

/// Runs the page's `sh` blocks as one script, beside a copy of examples/.
#[cfg(unix)]
fn run_page(page: &str) -> Run {
    let scratch = Scratch::new();
    Run::of(Command::new("cp").arg("-R").arg(project("examples")).arg(scratch.folder())).ok();
    let binaries = Path::new(env!("CARGO_BIN_EXE_gridwolf")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell.args(["-exo", "pipefail", "-c", &fenced(page, "sh").join("\n")]);
    Run::of(shell.env("PATH", path).current_dir(scratch.folder()).stdin(Stdio::null()))
}

#[cfg(unix)]
#[test]
fn every_command_in_the_manual_runs() {
    let pages = pages();
    assert!(pages.iter().flat_map(|(_, page)| fenced(page, "sh")).count() > 10);
    let failure = |(path, page): &(PathBuf, String)| {
        let run = run_page(page);
        (run.code != Some(0)).then(|| format!("{}:\n{}", path.display(), run.stderr))
    };
    let failures: Vec<String> = pages.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[cfg(unix)]
#[test]
fn the_tutorial_shows_what_its_commands_print() {
    let page = fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let run = run_page(&page);
    for line in fenced(&page, "text") {
        assert!(run.stdout.contains(line) || run.stderr.contains(line), "{line:?} is not in\n{}", run.stdout);
    }
}

#[test]
fn links_lead_to_files() {
    for (path, page) in pages() {
        let targets = page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(path.parent().unwrap().join(target).exists(), "{}: {target}", path.display());
        }
    }
}

fn commands() -> Vec<String> {
    let help = gridwolf(["--help"]).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    let commands: Vec<String> = names.filter(|name| *name != "help").map(String::from).collect();
    assert!(commands.len() >= 10, "{help}");
    commands
}

#[test]
fn every_help_has_examples_whose_flags_exist() {
    assert!(gridwolf(["--help"]).ok().stdout.contains("Examples:"));
    for command in commands() {
        let help = gridwolf([&command, "--help"]).stdout;
        let (options, examples) = help.split_once("Examples:").unwrap_or_else(|| panic!("{command} has no examples"));
        let own: Vec<&str> = examples
            .lines()
            .filter_map(|line| line.split_once(&format!("gridwolf {command}")))
            .map(|(_, rest)| rest)
            .collect();
        assert!(!own.is_empty(), "{command}");
        let words = own.iter().flat_map(|line| line.split_whitespace().take_while(|word| *word != "--"));
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(options.split_whitespace().any(|word| word == flag), "{command} has no {flag}");
        }
    }
}

#[test]
fn completions_know_every_command() {
    let commands = commands();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = gridwolf(["completions", shell]).ok().stdout.clone();
        assert!(commands.iter().all(|command| script.contains(command)), "{shell}");
    }
}

#[cfg(unix)]
#[test]
fn bash_completes_a_flags_values() {
    let typed = "COMP_WORDS=(gridwolf solve --algorithm e); COMP_CWORD=3; _gridwolf gridwolf e --algorithm";
    let run = run_page(&format!("```sh\neval \"$(gridwolf completions bash)\"\n{typed}\necho ${{COMPREPLY[*]}}\n```"));
    assert_eq!(run.ok().stdout, "egwo exhaustive\n");
}
