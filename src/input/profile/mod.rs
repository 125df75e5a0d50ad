//! Profiles: from lists and files to one factor for each step of a scenario.

mod keys;

use std::path::PathBuf;

pub use keys::{Day, ProfileSpec};

/// What reading the profiles has to tell.
#[derive(Debug, Default)]
pub struct Log {
    pub files: Vec<PathBuf>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}
