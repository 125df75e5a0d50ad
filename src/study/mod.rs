//! Many runs and their statistics, and a fixed schedule under uncertainty.
//!
//! A [`Grid`] says what to run. A [`Store`] is its folder, a [`Backlog`] does the runs that the folder lacks, and
//! [`gather`] turns those that it has into [`Findings`].

pub mod bench;
mod compare;
mod findings;
mod front;
mod gather;
mod grid;
pub mod hosting;
pub mod paper;
mod pool;
mod problems;
mod proofs;
mod robustness;
mod runner;
mod sensitivity;
mod slurm;
mod statistics;
mod store;
mod targets;

pub use compare::seeds_needed;
pub use findings::{Band, CellFindings, Champion, Findings, FrontPoint, PairTest, Ranking, Standing, Standings};
pub use front::{Criterion, Front, FrontSettings, find_front};
pub use gather::gather;
pub use grid::{Axis, Budget, Cell, DEFAULT, Grid, InputFile, Keys, Subject, described, settings};
pub use pool::Pool;
pub use proofs::{Distance, PROVING};
pub use robustness::{MonteCarlo, Robustness};
pub use runner::{Backlog, Shard};
pub use sensitivity::{Effect, Question, equal_budgets};
pub use slurm::Submission;
pub use statistics::{LEVEL, Spread, critical_difference, quantile};
pub use store::{CurvePoint, RunOutcome, Store};
pub use targets::{Arrival, SETTING_TARGET, Target};

use crate::error::{Error, Result};
use crate::search::Observer;

/// Runs a whole grid and keeps no files. If the observer stops it, the findings are of the runs that finished.
pub fn run_grid(grid: &Grid, threads: Option<usize>, observer: &dyn Observer) -> Result<Findings> {
    let folder = tempfile::tempdir().map_err(|error| Error::run(format!("cannot make a temporary folder: {error}")))?;
    let mut store = Store::open(folder.path(), grid)?;
    Backlog::new(&store, Shard::WHOLE, threads)?.work(observer)?;
    gather(&mut store, |_, _, _| Ok(()))
}
