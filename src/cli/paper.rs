//! `gridwolf paper`: the paper's tables and figures, ours beside its own.

use std::path::PathBuf;

use super::Exit;
use super::console;
use super::delivery::hand_over;
use super::out::Out;
use super::study_progress::StudyProgress;
use crate::api::paper_grid;
use crate::error::Result;
use crate::flow::Backend;
use crate::problem::{Choice, Limits, Switching};
use crate::study::paper::{PaperSettings, Reproduction};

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
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    #[command(flatten)]
    experiment: Experiment,
}

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Experiment", about = None, long_about = None)]
struct Experiment {
    /// Runs of each case and algorithm, with the seeds 1 to N.
    #[arg(long, value_name = "N", default_value_t = PaperSettings::default().seeds)]
    seeds: u32,
    /// Wolves in the pack.
    #[arg(long, value_name = "N", default_value_t = PaperSettings::default().population)]
    population: usize,
    /// How often the pack is scored.
    #[arg(long, value_name = "N", default_value_t = PaperSettings::default().iterations)]
    iterations: usize,
    /// Stop a run when its best fitness gains under 0.01 % in this many iterations. The paper uses 10.
    #[arg(long, value_name = "N")]
    stall: Option<usize>,
    /// The paper formulates hourly switching, but every result that it prints keeps one topology all day.
    #[arg(long, default_value = PaperSettings::default().switching.word())]
    switching: Switching,
    /// The paper searches with a penalty, but compares F without it; `ignore` minimises what is compared.
    #[arg(long, default_value = PaperSettings::default().limits.word())]
    limits: Limits,
    /// What solves the power flows.
    #[arg(long, default_value = PaperSettings::default().backend.word())]
    backend: Backend,
    /// The GPU, by its number in `gridwolf devices` or a part of its name. Without it, the first.
    #[arg(long, value_name = "N|NAME")]
    adapter: Option<String>,
}

pub fn run(args: &Args) -> Result<Exit> {
    let Experiment { seeds, population, iterations, stall, switching, limits, backend, adapter } =
        args.experiment.clone();
    let threads = args.threads;
    let settings = PaperSettings { seeds, population, iterations, stall, switching, limits, backend, adapter, threads };
    let grid = paper_grid(&settings)?;
    let out = Out::prepare(args.out.as_deref(), "paper")?;
    let Some(done) = Reproduction::new(&settings, &grid, &StudyProgress::new(grid.runs()))? else {
        console::warn("interrupted; a comparison needs all of its runs, so nothing was written");
        return Ok(Exit::Interrupted);
    };
    hand_over(&done, out, args.json).map(|()| Exit::Done)
}
