//! `gridwolf bench`: flows a second on every backend and adapter.

use std::path::PathBuf;

use super::Exit;
use super::console;
use super::out::Out;
use super::progress::{TerminalObserver, interrupted};
use super::source::Source;
use crate::error::{Error, Result};
use crate::files;
use crate::flow::Backend;
use crate::problem::Switching;
use crate::report::html::bench_page;
use crate::report::{BenchText, SearchBenchText, workload_json};
use crate::search::Settings;
use crate::study::bench::{self, BenchSettings};
use crate::threads::with_threads;

/// Measures power flows a second, to compare the GPU with the CPU on your own feeder.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf bench --out bench                      every backend and adapter, with a plot
  gridwolf bench --search                         whole searches, with the host's time and bytes
  gridwolf bench day.toml --backend cpu,gpu --switching daily --population 500,5000 --json")]
pub struct Args {
    /// The backends to measure (default: all). Naming gpu-resident implies --search.
    #[arg(long, value_delimiter = ',')]
    backend: Vec<Backend>,
    /// The adapters to measure, each by its number in `gridwolf devices` or a part of its name (default: all).
    #[arg(long, value_delimiter = ',', value_name = "N|NAME")]
    adapter: Vec<String>,
    /// Time whole searches, with no refinement, in place of batches of power flows.
    #[arg(long, conflicts_with = "workload")]
    search: bool,
    /// How often the topology changes (default: daily; hourly for `paper`).
    #[arg(long)]
    switching: Option<Switching>,
    /// Schedules in a batch (default: 10,100,1000,10000, less those too large for the feeder).
    #[arg(long, value_delimiter = ',', value_name = "N")]
    population: Vec<usize>,
    /// How long to time each backend at each population.
    #[arg(long, default_value_t = 0.4)]
    seconds: f64,
    /// CPU threads (default: one for each core).
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Picks the random schedules.
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Write the figures, a plot and a report to this folder.
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write the largest batch and its costs there, for another solver to repeat.
    #[arg(long, requires = "out")]
    workload: bool,
    /// Print one JSON document in place of the table.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: &Args) -> Result<Exit> {
    if !(0.0..=3600.0).contains(&args.seconds) {
        return Err(Error::input(format!("--seconds is {}; give a number from 0 to 3600", args.seconds)));
    }
    // This backend keeps a whole search on the device, so it has no batch of flows to time.
    let has_resident = args.backend.contains(&Backend::GpuResident);
    if has_resident && args.workload {
        return Err(Error::input(
            "--backend gpu-resident runs whole searches, so it has no --workload; use --backend gpu",
        ));
    } else if has_resident && !args.search {
        console::note("gpu-resident runs whole searches, so those are timed, as with --search");
    }
    let scenario = args.source.read_radial()?.scenario;
    let task =
        bench::task(scenario, &Settings { switching: args.switching, threads: args.threads, ..Settings::default() })?;
    let out = Out::prepare(args.out.as_deref(), "bench")?;
    let settings = BenchSettings {
        backends: args.backend.clone(),
        adapters: args.adapter.clone(),
        populations: args.population.clone(),
        switching: task.config.switching,
        seconds: args.seconds,
        seed: args.seed,
    };
    let exit = || if interrupted() { Exit::Interrupted } else { Exit::Done };
    if args.search || has_resident {
        let bench =
            with_threads(task.config.threads, || bench::search::run(&task, &settings, &TerminalObserver::new()))?;
        bench.notes.iter().for_each(console::warn);
        console::print(if args.json { files::json(&bench)? } else { SearchBenchText(&bench).to_string() })?;
        if let Some(mut out) = out {
            out.replace(|out| out.lead_with("bench-search", &files::json(&bench)?, !interrupted()).map(drop))?;
        }
        return Ok(exit());
    }
    let (bench, workload) =
        with_threads(task.config.threads, || bench::run(&task, &settings, &TerminalObserver::new()))?;
    bench.notes.iter().for_each(console::warn);
    console::print(if args.json { files::json(&bench)? } else { BenchText(&bench).to_string() })?;
    if let Some(mut out) = out {
        out.replace(|out| {
            if out.lead_with("bench", &files::json(&bench)?, !interrupted())? {
                out.outdate(&["workload.json"]);
                bench_page(&bench).write(out)?;
                if args.workload {
                    out.write("workload.json", workload_json(&task.model, &workload)?)?;
                }
            }
            Ok(())
        })?;
    }
    Ok(exit())
}
