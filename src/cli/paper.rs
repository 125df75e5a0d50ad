//! `gridwolf paper`: the paper's tables and figures, ours beside its own.

use std::path::{Path, PathBuf};

use super::Exit;
use super::console;
use super::out::Out;
use super::study_progress::StudyProgress;
use crate::caps;
use crate::error::Result;
use crate::files;
use crate::flow::Backend;
use crate::input::{self, TableOptions};
use crate::problem::Limits;
use crate::problem::Switching;
use crate::report::html::paper;
use crate::study::paper::{Reproduction, Setup};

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
    experiment: Experiment,
}

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Experiment", about = None, long_about = None)]
struct Experiment {
    /// Runs of each case and algorithm, with the seeds 1 to N.
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    seeds: u32,
    /// Wolves in the pack.
    #[arg(long, value_name = "N", default_value_t = 100)]
    population: usize,
    /// How often the pack is scored.
    #[arg(long, value_name = "N", default_value_t = 100)]
    iterations: usize,
    /// Stop a run when its best fitness gains under 0.01 % in this many iterations. The paper uses 10.
    #[arg(long, value_name = "N")]
    stall: Option<usize>,
    /// The paper formulates hourly switching, but every result that it prints keeps one topology all day.
    #[arg(long, default_value = "daily")]
    switching: Switching,
    /// The paper searches with a penalty, but compares F without it; `ignore` minimises what is compared.
    #[arg(long, default_value = "ignore")]
    limits: Limits,
    /// What solves the power flows.
    #[arg(long, default_value = "auto")]
    backend: Backend,
    /// The GPU, by its number in `gridwolf devices` or a part of its name. Without it, the first.
    #[arg(long, value_name = "N|NAME")]
    adapter: Option<String>,
}

pub fn run(args: &Args) -> Result<Exit> {
    let scenario = input::load(Path::new(input::PAPER), &TableOptions::default())?.scenario;
    let Experiment { seeds, population, iterations, stall, switching, limits, backend, adapter } =
        args.experiment.clone();
    let setup = Setup { seeds, population, iterations, stall, switching, limits, backend, adapter };
    let grid = setup.grid(scenario)?;
    let out = Out::prepare(args.out.as_deref(), "paper")?;
    let done = Reproduction::new(&setup, &grid, args.threads.map(usize::from), &StudyProgress::new(grid.runs()))?;
    let Some(done) = done else {
        console::warn("interrupted; a comparison needs all of its runs, so nothing was written");
        return Ok(Exit::Interrupted);
    };
    let printed = console::print(if args.json { files::json(&paper::document(&done))? } else { paper::text(&done) });
    if let Some(mut out) = out {
        out.replace(|out| paper::write(out, &done))?;
        console::note(format!("wrote {}", out.path().display()));
    }
    printed.map(|()| Exit::Done)
}
