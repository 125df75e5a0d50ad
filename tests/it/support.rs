//! What the integration tests share: the binary, a scratch folder and the corpus.

#![allow(dead_code, reason = "each helper is used by some modules only")]

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

/// A finished run of the binary.
#[derive(Debug)]
pub struct Run {
    /// `None` when a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the command starts");
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        assert_eq!(self.code, Some(code), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn ok(&self) -> &Self {
        self.exits(0)
    }

    /// The one JSON document of a run that succeeded.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.ok().stdout).expect("stdout is one JSON document")
    }

    /// Asserts that stderr holds each of `parts`.
    #[track_caller]
    pub fn says(&self, parts: &[&str]) -> &Self {
        for part in parts {
            assert!(self.stderr.contains(part), "{part:?} is not in stderr:\n{}", self.stderr);
        }
        self
    }

    /// Asserts exit code 2, with each of `parts` in the message.
    #[track_caller]
    pub fn refused(&self, parts: &[&str]) -> &Self {
        self.exits(2).says(parts)
    }
}

/// The binary, ready for arguments, started in the project's root.
pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridwolf"));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).stdin(Stdio::null());
    command
}

/// Runs the binary in the project's root, so `tests/fixtures/…` and `examples/…` are paths.
pub fn gridwolf(args: impl IntoIterator<Item: AsRef<OsStr>>) -> Run {
    Run::of(command().args(args))
}

/// A path from the project's root.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn fixture(name: &str) -> PathBuf {
    project("tests/fixtures").join(name)
}

/// The folder named by `GRIDWOLF_CORPUS`, which must be the corpus. If none is named, says that the calling test is skipped.
pub fn corpus() -> Option<PathBuf> {
    let Some(name) = std::env::var_os("GRIDWOLF_CORPUS").filter(|name| !name.is_empty()) else {
        skip("GRIDWOLF_CORPUS is not set");
        return None;
    };
    let folder = std::path::absolute(name).unwrap();
    assert!(
        folder.join("expected.csv").is_file(),
        "GRIDWOLF_CORPUS is {}, which has no expected.csv",
        folder.display()
    );
    Some(folder)
}

/// Says that the calling test is skipped, past the harness's capture of output.
pub fn skip(reason: &str) {
    let thread = std::thread::current();
    let _ = writeln!(std::io::stderr(), "SKIPPED {}: {reason}", thread.name().unwrap_or("a test"));
}

/// A folder that is removed when the test ends.
#[derive(Debug)]
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("a scratch folder"))
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().expect("a file has a folder")).expect("the folder is made");
        fs::write(&path, content).expect("the file is written");
        path
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).expect("the file exists")
    }

    /// Runs the binary in this folder.
    pub fn gridwolf(&self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Run {
        Run::of(command().current_dir(self.folder()).args(args))
    }
}

/// The number under `key`.
#[track_caller]
pub fn number(document: &Value, key: &str) -> f64 {
    document[key].as_f64().unwrap_or_else(|| panic!("{key} is not a number: {}", document[key]))
}

/// Every key of `old` is in `new`, with a value of the same type.
#[track_caller]
pub fn assert_keys_are_kept(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let path = format!("{path}.{key}");
                assert_keys_are_kept(old, new.get(key).unwrap_or_else(|| panic!("{path} is gone")), &path);
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            old.iter().zip(new).for_each(|(old, new)| assert_keys_are_kept(old, new, path));
        }
        _ => assert!(old.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new), "{path} is {new}"),
    }
}
