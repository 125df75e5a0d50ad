//! The direction of imports between the folders of `src`, and what only one folder may know.
//!
//! Unit tests are left out: they may call any folder to set up their inputs.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::project;

/// A folder may use those before it, and the files that lie in `src` itself.
const FOLDERS: [&str; 13] = [
    "network", "problem", "flow", "search", "refine", "restore", "bound", "solve", "study", "input", "report", "api",
    "cli",
];

fn may_use(folder: &str) -> &'static [&'static str] {
    match folder {
        "input" => &FOLDERS[..2],
        _ => &FOLDERS[..FOLDERS.iter().position(|known| *known == folder).unwrap_or(0)],
    }
}

/// Each Rust file and shader under `path` with its text, less its unit tests.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| sources(&entry.unwrap().path())).collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs" && extension != "wgsl") || path.ends_with("tests.rs") {
        return Vec::new();
    }
    let text = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    vec![(path.into(), text.split("#[cfg(test)]\nmod tests {").next().unwrap().into())]
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character: char| !character.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn code(text: &str) -> String {
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

/// What `text` takes from the crate's root, which `depth` times `super` reaches too.
fn imports(text: &str, depth: usize) -> BTreeSet<String> {
    let code = code(text).replace(&"super::".repeat(depth), "crate::");
    let name = |path: &str| path.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>();
    let mut found = BTreeSet::new();
    for path in code.split("crate::").skip(1) {
        let Some(group) = path.strip_prefix('{') else {
            found.insert(name(path));
            continue;
        };
        let mut nesting = 0;
        let items = group.split(';').next().unwrap().split(|character| {
            nesting += i32::from(character == '{') - i32::from(character == '}');
            character == ',' && nesting == 0
        });
        found.extend(items.map(name).filter(|name| !name.is_empty()));
    }
    found
}

#[test]
fn imports_are_found_however_they_are_written() {
    let text =
        "use crate::{flow::{cli, Batch}, caps};\n// crate::api\nlet x = super::super::study::f(crate::Settings);";
    assert_eq!(Vec::from_iter(imports(text, 2)), ["Settings", "caps", "flow", "study"]);
}

#[test]
fn a_folder_uses_only_those_above_it() {
    let src = project("src");
    for (path, text) in sources(&src) {
        let parts: Vec<&str> = path.strip_prefix(&src).unwrap().iter().map(|part| part.to_str().unwrap()).collect();
        if let ["lib.rs" | "main.rs"] = parts[..] {
            continue;
        }
        assert!(parts.len() == 1 || FOLDERS.contains(&parts[0]), "{} has no place in the order", parts[0]);
        for name in imports(&text, parts.len() - usize::from(path.ends_with("mod.rs"))) {
            let is_shared = src.join(format!("{name}.rs")).exists() || name == "FORMAT";
            let is_allowed = is_shared || name == parts[0] || may_use(parts[0]).contains(&name.as_str());
            assert!(is_allowed, "{} uses crate::{name}", path.display());
        }
    }
}

#[test]
fn only_the_command_line_knows_the_terminal_and_only_the_shaders_hosts_know_wgpu() {
    let owners = [
        (&["cli"][..], &["clap", "ctrlc", "indicatif", "println", "eprintln", "stdin", "stdout", "stderr"][..]),
        (&["flow", "search/resident"], &["wgpu"]),
    ];
    for (path, text) in sources(&project("src")) {
        let code = code(&text);
        for (_, names) in owners
            .iter()
            .filter(|(folders, _)| !folders.iter().any(|folder| path.starts_with(project("src").join(folder))))
        {
            // A child process's streams are fields and methods, so they follow a dot.
            let is_used = |name: &&&str| {
                ["::", "!", "()"]
                    .iter()
                    .any(|end| code.match_indices(&format!("{name}{end}")).any(|(at, _)| !code[..at].ends_with('.')))
            };
            assert_eq!(names.iter().find(is_used), None, "in {}", path.display());
        }
    }
}

/// The text of each Rust file and shader in `folders`, less tests and what only tests use.
fn texts(folders: &[&str]) -> Vec<(PathBuf, String)> {
    let all = folders.iter().flat_map(|folder| sources(&project(folder)));
    all.filter(|(path, _)| !path.ends_with("bound/random.rs")).collect()
}

#[test]
fn search_refinement_bounds_and_shaders_know_no_kind_of_device() {
    // Each type that implements `Device` is banned, so a new kind needs no line here.
    let devices = sources(&project("src/problem/device"));
    let implemented = devices.iter().flat_map(|(_, text)| text.split("impl Device for ").skip(1));
    let types: Vec<&str> = implemented.filter_map(|rest| words(rest).next()).collect();
    assert!(types.contains(&"PvPlant") && types.len() >= 6, "{types:?}");
    let accessors = ["of_kind", "follows_sun", "storage", "sessions", "positions", "inverter", "siting"];
    for (path, text) in texts(&["src/search", "src/refine", "src/restore", "src/bound", "src/solve", "shaders"]) {
        // The table of settings names the flag `--pv-rule`, which it only passes on.
        let text = text.replace("pv_rule", "").replace("What a PV plant delivers when the sun", "");
        let noun = words(&text).find(|word| ["pv", "lot", "lots", "fleet", "fleets"].contains(&&*word.to_lowercase()));
        // A tap changer's branch is a part of the network.
        let code = code(&text).replace("BranchId::TapChanger", "");
        let device = words(&code).find(|word| types.contains(word));
        let accessor = accessors
            .into_iter()
            .find(|name| code.contains(&format!(".{name}()")) || code.contains(&format!(".{name}::<")));
        assert_eq!(noun.or(device).or(accessor), None, "in {}", path.display());
    }
}

#[test]
fn search_and_refinement_ask_the_power_flow_for_all_physics() {
    let physics = ["impedance_pu", "admittance_pu", "voltage_sq", "current_sq", "power_mva", "per_rating", ".feeds"];
    for (path, text) in texts(&["src/search", "src/refine", "src/restore", "src/solve", "shaders/search"]) {
        assert_eq!(physics.iter().find(|name| text.contains(*name)), None, "in {}", path.display());
    }
}
