//! The largest inputs that gridwolf accepts. Each is far above real use, and is checked before
//! memory is spent on the thing it bounds.

use crate::error::{Error, Result};

pub const FILE_BYTES: u64 = 512 << 20;
pub const BUSES: usize = 1_000_000;
pub const BRANCHES: usize = 2_000_000;
/// A leap year of five-minute steps fits.
pub const STEPS: usize = 110_000;
/// Buses times steps, and devices times steps: results keep a number for each.
pub const BUS_STEPS: usize = 100_000_000;
/// A TOML file, whose parser needs many times its size.
pub const TOML_BYTES: usize = 64 << 20;
/// Lines of a network's table. They are counted before it is parsed, which its buses cannot be.
pub const NETWORK_LINES: usize = BUSES;
/// Rows and cells of any table in a text file.
pub const TABLE_ROWS: usize = 16_000_000;
pub const TABLE_CELLS: usize = 100_000_000;
/// Cells of a workbook, which a small file can hold many of.
pub const WORKBOOK_CELLS: usize = 20_000_000;
/// Values of one profile that are averaged into steps. A year of three-second samples fits.
pub const PROFILE_VALUES: usize = 12_000_000;
/// Depth of brackets in a MATPOWER expression, and of OpenDSS's redirects.
pub const NESTING: usize = 64;
/// Cells that the statements of one MATPOWER case may compute in all.
pub const MATPOWER_CELLS: usize = 250_000_000;
/// Properties that the commands of an OpenDSS script may set in all, and files that it may open.
pub const DSS_PROPERTIES: usize = 20_000_000;
pub const DSS_FILES: usize = 100_000;
/// Conductors or windings of one element of such a script.
pub const CONDUCTORS: usize = 24;
/// Multiplications of one factorisation of an unbalanced network. A radial feeder takes under 30 for each node.
pub const ELIMINATION_WORK: usize = 100_000_000;
pub const POPULATION: usize = 10_000_000;
pub const ITERATIONS: usize = 10_000_000;
/// What one search's genes, schedules and costs may take.
pub const SEARCH_BYTES: usize = 16 << 30;
/// Topologies times steps times buses of an exhaustive search: some minutes of one core.
pub const EXHAUSTIVE_BUS_FLOWS: u64 = 100_000_000_000;
pub const THREADS: usize = 4096;
pub const STUDY_CELLS: usize = 100_000;
/// Cells of a study's grid times its seeds.
pub const STUDY_RUNS: usize = 10_000_000;
/// Monte Carlo days, and those times their steps: a spread needs every number.
pub const SAMPLES: usize = 10_000_000;
pub const SAMPLE_STEPS: usize = 120_000_000;

/// Refuses `count` of `what` when it is past `cap`.
pub fn check(what: &str, count: usize, cap: usize) -> Result<()> {
    if count > cap {
        return Err(Error::input(format!("{count} {what} are more than the limit of {cap}")));
    }
    Ok(())
}
