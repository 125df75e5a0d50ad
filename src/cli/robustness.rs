//! `gridwolf robustness`: a fixed schedule under other sun and load.

use std::path::PathBuf;
use std::sync::Arc;

use super::Exit;
use super::delivery::{exit, hand_over};
use super::out::Out;
use super::progress::TerminalObserver;
use super::source::Source;
use crate::api::{check_replay, replay};
use crate::error::{Error, Result};
use crate::flow::Backend;
use crate::input::read_schedule;
use crate::problem::{PvRule, Schedule, SunModel, Uncertainty};
use crate::report::Document;
use crate::search::Settings;

/// Replays a schedule with the sun scaled, and on days with random errors in sun and load.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf robustness --schedule plan/result.json
  gridwolf robustness day.toml --schedule plan/result.json --load-error 0.1 --samples 10000 --out risk
  gridwolf robustness --schedule plan/result.json --sun 0,0.5,1 --samples 0 --json")]
pub struct Args {
    /// A result file, or a file that holds {"schedule": …} (default: the base).
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// Write the analysis and its tables to this folder.
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON document in place of the summary.
    #[arg(long)]
    json: bool,
    /// What solves the sampled days. The f64 reference decides every flow that is near a limit.
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    backend: Backend,
    /// The GPU, by its number in `gridwolf devices` or a part of its name (default: the first).
    #[arg(long)]
    adapter: Option<String>,
    /// CPU threads (default: one for each core).
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    uncertainty: UncertaintyFlags,
}

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Uncertainty", about = None, long_about = None, allow_negative_numbers = true)]
struct UncertaintyFlags {
    /// Factors on the whole day's sun, each replayed with the loads as forecast.
    #[arg(long, value_delimiter = ',', value_name = "FACTORS", default_values_t = Uncertainty::default().sun)]
    sun: Vec<f64>,
    /// What a PV plant delivers when the sun is not as forecast.
    #[arg(long, value_name = "RULE", value_enum, default_value_t = Uncertainty::default().pv_rule)]
    pv_rule: PvRule,
    /// Days with random errors in sun and load; 0 for none.
    #[arg(long, value_name = "N", default_value_t = Uncertainty::default().samples)]
    samples: usize,
    /// One seed gives one result.
    #[arg(long, value_name = "N", default_value_t = Uncertainty::default().seed)]
    seed: u64,
    /// The standard deviation of the sun, as a share of its forecast.
    #[arg(long, value_name = "SHARE", default_value_t = Uncertainty::default().sun_error)]
    sun_error: f64,
    /// The standard deviation of each load, as a share of its forecast.
    #[arg(long, value_name = "SHARE", default_value_t = Uncertainty::default().load_error)]
    load_error: f64,
    /// The correlation between the errors of any two loads, from 0 to 1.
    #[arg(long, value_name = "R", default_value_t = Uncertainty::default().load_correlation)]
    load_correlation: f64,
    /// The correlation of an error with itself an hour later, from 0 to 1.
    #[arg(long, value_name = "R", default_value_t = Uncertainty::default().persistence)]
    persistence: f64,
    /// How the sun's errors are distributed.
    #[arg(long, value_name = "MODEL", value_enum, default_value_t = Uncertainty::default().sun_model)]
    sun_model: SunModel,
    /// The standard deviation of a vehicle's arrival and departure. Only coming late and leaving early count.
    #[arg(long, value_name = "MINUTES", default_value_t = Uncertainty::default().stay_error)]
    stay_error: f64,
}

impl From<UncertaintyFlags> for Uncertainty {
    fn from(flags: UncertaintyFlags) -> Self {
        let UncertaintyFlags {
            sun,
            pv_rule,
            samples,
            seed,
            sun_error,
            load_error,
            load_correlation,
            persistence,
            sun_model,
            stay_error,
        } = flags;
        Self {
            sun,
            pv_rule,
            samples,
            seed,
            sun_error,
            load_error,
            load_correlation,
            persistence,
            sun_model,
            stay_error,
        }
    }
}

pub fn run(args: &Args) -> Result<Exit> {
    let scenario = &args.source.read_for(args.schedule.as_deref())?.scenario;
    let uncertainty = Uncertainty::from(args.uncertainty.clone());
    let (backend, adapter) = (Some(args.backend), args.adapter.clone());
    let settings = Settings { backend, adapter, threads: args.threads, ..Settings::default() };
    check_replay(scenario, &uncertainty, &settings)?;
    let (scenario, schedule) = match &args.schedule {
        Some(path) => {
            let (listing, here) = (read_schedule(path)?, |error: Error| error.in_file(path));
            let scenario = listing.after_outage(scenario).map_err(here)?.map_or_else(|| scenario.clone(), Arc::new);
            listing.schedule(&scenario).map(|schedule| (scenario.clone(), schedule)).map_err(here)?
        }
        None => (scenario.clone(), Schedule::idle(scenario)),
    };
    let out = Out::prepare(args.out.as_deref(), "robustness")?;
    let report = replay(&scenario, schedule, &uncertainty, &settings, &TerminalObserver::new())?;
    hand_over(&report, out, args.json)?;
    exit(report.ending(), "what has been sampled", false)
}
