//! `gridwolf paper`: the paper's tables and figures, ours beside its own.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Exit;
use super::pace::Pace;
use crate::error::Result;
use crate::files::OutDir;
use crate::input::{self, TableOptions};
use crate::report::html::paper;
use crate::study::paper::{Reproduction, Setup};
use crate::{caps, console};

/// Repeats the paper's experiment over many seeds, and sets each of its tables and figures beside ours.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf paper --out paper-results              the report, its figures and its tables
  gridwolf paper --seeds 3                        a quick look at the tables
  gridwolf paper --switching hourly --out hourly  as the paper formulates the problem")]
pub struct Args {
    /// Write the report, its figures and tables, and the schedules to this folder.
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON document in place of the tables.
    #[arg(long)]
    json: bool,
    /// CPU threads (default: one for each core).
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=caps::THREADS as i64))]
    threads: Option<u16>,
    #[command(flatten)]
    setup: Setup,
}

pub fn run(args: &Args) -> Result<Exit> {
    let scenario = input::load(Path::new(input::PAPER), &TableOptions::default())?.scenario;
    let grid = args.setup.grid(Arc::new(scenario))?;
    let out = args.out.as_deref().map(OutDir::prepare).transpose()?;
    let done = Reproduction::new(&args.setup, &grid, args.threads.map(usize::from), &Pace::new(grid.runs()))?;
    let Some(done) = done else {
        console::warn("interrupted; a comparison needs all of its runs, so nothing was written");
        return Ok(Exit::Interrupted);
    };
    let printed = console::print(if args.json { console::json(&paper::document(&done))? } else { paper::text(&done) });
    if let Some(mut out) = out {
        paper::write(&mut out, &done)?;
        console::note(format!("wrote {}", out.path().display()));
    }
    printed.map(|()| Exit::Done)
}
