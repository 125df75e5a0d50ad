//! `gridwolf robustness`: a fixed schedule under other sun and load.

use std::path::PathBuf;

use super::Exit;
use super::console;
use super::out::Out;
use super::progress::TerminalObserver;
use super::source::Source;
use crate::caps;
use crate::error::{Error, Result};
use crate::flow::{Adapter, Backend, FlowModel};
use crate::input::read_schedule;
use crate::network::InjectionKind;
use crate::problem::{PvRule, Schedule, SunModel, Uncertainty, Unplaced};
use crate::report::html::robustness_page;
use crate::report::{RobustnessReport, words};
use crate::study::{MonteCarlo, Robustness};
use crate::threads::with_threads;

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
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=caps::THREADS as i64))]
    threads: Option<u16>,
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
    uncertainty.check(scenario)?;
    args.adapter.as_deref().map(|name| Adapter::find(Some(name))).transpose()?;
    let schedule = match &args.schedule {
        Some(path) => read_schedule(path)?.schedule(scenario).map_err(|error| error.in_file(path))?,
        None => Schedule::idle(scenario),
    };
    let placed = Unplaced::of(scenario).map(|unplaced| {
        let (places, rest) = unplaced.split(&schedule);
        (unplaced.scenario(&places), rest)
    });
    let (scenario, schedule) =
        placed.as_ref().map_or((&**scenario, &schedule), |(scenario, schedule)| (scenario, schedule));
    let out = Out::prepare(args.out.as_deref(), "robustness")?;
    if let Some(first) = schedule.breaches(scenario, None).first() {
        console::warn(format!(
            "the schedule breaks a rule of {} in step {}; it is replayed as it stands, and only the network's limits \
             count as violations",
            words::printable(&crate::report::place(first, scenario.network.names())),
            first.step
        ));
    }
    let has_generators = scenario.network.spec.injections.iter().any(|own| own.kind == InjectionKind::Generator);
    let mut plants = schedule.by_device(scenario).filter(|(device, _)| device.follows_sun());
    if !has_generators && plants.all(|(_, series)| series[0].iter().all(|&mw| mw == 0.0)) {
        console::note("note: the schedule has no PV plant that delivers, so the sun changes nothing");
    }
    let analysis = with_threads(args.threads.map(usize::from), || {
        let model = FlowModel::new(scenario.clone().into());
        let monte_carlo =
            (uncertainty.samples > 0).then(|| sample(args, &model, schedule, &uncertainty)).transpose()?;
        Ok(Robustness { monte_carlo, ..Robustness::under_sun(&model, schedule, &uncertainty) })
    })?;

    let is_whole = analysis.monte_carlo.as_ref().is_none_or(|sampled| sampled.samples == uncertainty.samples);
    let report = RobustnessReport { scenario, analysis: &analysis };
    let printed = console::print(if args.json { report.json()? } else { report.to_string() });
    if let Some(mut out) = out {
        out.replace(|out| {
            if out.lead_with("robustness", &report.json()?, is_whole)? {
                report.write(out)?;
                robustness_page(scenario, &analysis).write(out)?;
            }
            Ok(())
        })?;
        console::note(format!("wrote {}", out.path().display()));
    }
    printed?;
    if !is_whole {
        console::warn("interrupted; these are the samples so far");
        return Ok(Exit::Interrupted);
    }
    Ok(Exit::Done)
}

/// If a GPU fails, `auto` starts again on the CPU.
fn sample(args: &Args, model: &FlowModel, schedule: &Schedule, settings: &Uncertainty) -> Result<MonteCarlo> {
    let on = |backend| {
        MonteCarlo::new(model, schedule, settings, (backend, args.adapter.as_deref()), &TerminalObserver::new())
    };
    on(args.backend).or_else(|error: Error| {
        if args.backend != Backend::Auto {
            return Err(error);
        }
        console::warn(format!("{error}; the CPU took over"));
        on(Backend::Cpu)
    })
}
