//! The standard streams: results on stdout, all else on stderr. Unlike `println!`, nothing here panics
//! on a closed pipe.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

static QUIET: AtomicBool = AtomicBool::new(false);

/// While it is quiet, stderr gets only warnings and errors.
pub fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
}

pub fn is_quiet() -> bool {
    QUIET.load(Ordering::Relaxed)
}

/// Prints a result. A reader that has left, as `head` does, is no failure.
pub fn print(text: impl Display) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.to_string().as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::run(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn note(text: impl Display) {
    if !is_quiet() {
        tell(text);
    }
}

pub fn warn(text: impl Display) {
    tell(format_args!("warning: {text}"));
}

pub fn error(text: impl Display) {
    tell(format_args!("error: {text}"));
}

/// Messages quote users' files, so control characters are shown, and cannot drive the terminal.
fn tell(text: impl Display) {
    let mut shown = String::new();
    for character in text.to_string().chars() {
        match character.is_control() && !matches!(character, '\n' | '\t') {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    // With stderr gone there is nowhere left to report to.
    let _ = writeln!(io::stderr(), "{shown}");
}
