//! Reading what users have: networks, profiles, scenarios and schedules.

mod matpower;
mod network_file;
mod options;
mod pandapower;

use std::path::{Path, PathBuf};

pub use network_file::Origin;
pub use options::TableOptions;

use crate::error::{Error, Result};
use crate::scenario::{Listing, Scenario};

/// The name of the built-in system of the paper.
pub const PAPER: &str = "paper";

/// A scenario, and how it was read.
#[derive(Debug, Clone)]
pub struct Loaded {
    pub scenario: Scenario,
    pub origin: Origin,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
    /// How the files were understood, a line each, for stderr.
    pub notes: Vec<String>,
    /// What the user should look at, a line each, for stderr.
    pub warnings: Vec<String>,
}

/// Opens a scenario file, a network file or a built-in name.
pub fn load(source: &Path, _options: &TableOptions) -> Result<Loaded> {
    Err(Error::input("no reader knows this format").in_file(source))
}

/// Reads the schedule in a result file, or in `{"schedule": …}`.
pub fn read_schedule(path: &Path) -> Result<Listing> {
    Err(Error::input("no reader knows this format").in_file(path))
}
