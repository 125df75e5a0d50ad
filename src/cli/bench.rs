//! `gridwolf bench`: flows a second on every backend and adapter.

use std::path::PathBuf;

use super::delivery::{exit, hand_over};
use super::out::Out;
use super::progress::TerminalObserver;
use super::source::tell;
use super::{Exit, console};
use crate::api::measure;
use crate::error::Result;
use crate::flow::Backend;
use crate::input::{self, TableOptions};
use crate::problem::{Case, Limits, Switching};
use crate::search::Algorithm;
use crate::study::bench::BenchSettings;

const SEARCHES: &str = "Whole searches (each of these implies --search)";

/// Measures power flows a second, to compare the GPU with the CPU on your own feeders.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf bench --out bench                      every backend and adapter, with a report
  gridwolf bench small.m large.m --out sizes      and the speed against the feeder's size
  gridwolf bench --search --algorithm gwo         whole searches, with the time to a target
  gridwolf bench day.toml --backend cpu,gpu --switching daily --population 500,5000 --json")]
pub struct Args {
    /// Scenario files, network files or built-in names.
    #[arg(default_value = input::PAPER, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The backends to measure (default: all). Naming gpu-resident implies --search.
    #[arg(long, value_delimiter = ',')]
    backend: Vec<Backend>,
    /// The adapters to measure, each by its number in `gridwolf devices` or a part of its name (default: all).
    #[arg(long, value_delimiter = ',', value_name = "N|NAME")]
    adapter: Vec<String>,
    /// Time whole searches, with no refinement, in place of batches of power flows.
    #[arg(long)]
    search: bool,
    /// How often the topology changes (default: the scenario's).
    #[arg(long)]
    switching: Option<Switching>,
    /// Wolves in the pack (default: 10,100,1000,10000, less those too large for the feeder).
    #[arg(long, value_delimiter = ',', value_name = "N")]
    population: Vec<usize>,
    /// The least time for each backend at each population.
    #[arg(long, default_value_t = BenchSettings::default().seconds)]
    seconds: f64,
    /// The least number of batches or runs in that time. So many runs are held against the target.
    #[arg(long, value_name = "N", default_value_t = BenchSettings::default().repeats)]
    repeats: usize,
    /// CPU threads (default: one for each core).
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Picks the random schedules, and is the seed of the first run.
    #[arg(long, value_name = "N", default_value_t = BenchSettings::default().seed)]
    seed: u64,
    /// Write the figures and a report with plots to this folder.
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write the largest batch and its costs there, for another solver to repeat.
    #[arg(long, requires = "out")]
    workload: bool,
    /// Print one JSON document in place of the tables.
    #[arg(long)]
    json: bool,
    /// How a search moves (default: egwo).
    #[arg(long, help_heading = SEARCHES)]
    algorithm: Option<Algorithm>,
    /// The iterations of each run (default: 100, but with no target given a run is cut after ten times --seconds).
    #[arg(long, value_name = "N", help_heading = SEARCHES)]
    iterations: Option<usize>,
    /// Which decisions are open (default: the scenario's).
    #[arg(long, help_heading = SEARCHES)]
    case: Option<Case>,
    /// What voltage bands and ratings mean to a search (default: ignore, since wolves alone seldom keep them).
    #[arg(long, help_heading = SEARCHES)]
    limits: Option<Limits>,
    /// The objective that runs are to reach.
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = SEARCHES)]
    target: Option<f64>,
    /// The same, as a share above each feeder's refined answer (default: 0.01, or more if no pack comes so near).
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, help_heading = SEARCHES)]
    target_gap: Option<f64>,
    #[command(flatten)]
    tables: TableOptions,
}

impl Args {
    fn settings(&self) -> BenchSettings {
        BenchSettings {
            backend: self.backend.clone(),
            adapter: self.adapter.clone(),
            population: self.population.clone(),
            switching: self.switching,
            seconds: self.seconds,
            repeats: self.repeats,
            threads: self.threads,
            seed: self.seed,
            workload: self.workload,
            search: self.search,
            algorithm: self.algorithm,
            iterations: self.iterations,
            case: self.case,
            limits: self.limits,
            target: self.target,
            target_gap: self.target_gap,
        }
    }
}

pub fn run(args: &Args) -> Result<Exit> {
    let settings = args.settings();
    let read = |path: &PathBuf| Ok(input::load(path, &args.tables).inspect(tell)?.scenario);
    let tasks = settings.tasks(&args.inputs.iter().map(read).collect::<Result<Vec<_>>>()?)?;
    if settings.times_searches() && !args.search {
        console::note("these flags are about whole searches, so those are timed, as with --search");
    }
    let out = Out::prepare(args.out.as_deref(), if settings.times_searches() { "bench-search" } else { "bench" })?;
    let report = measure(&tasks, &settings, &TerminalObserver::new())?;
    hand_over(&*report, out, args.json)?;
    exit(report.ending(), "what has been measured", false)
}
