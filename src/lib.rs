//! Schedules a distribution feeder for a day: which switches are open, what PV plants deliver, and when
//! parking lots of electric vehicles charge.

mod caps;
mod console;
mod error;
mod files;

mod network;

mod scenario;

mod flow;

mod search;

mod study;

mod input;

mod report;

mod cli;

pub use cli::run_command;
pub use error::Error;

/// The version of every file format that gridwolf writes.
const FORMAT: u32 = 1;
