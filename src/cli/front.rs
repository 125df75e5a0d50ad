//! `gridwolf front`: the trade-off between two or three objectives.

use std::path::PathBuf;

use super::checkpoint::with_checkpoints;
use super::delivery::{exit, hand_over};
use super::out::Out;
use super::progress::TerminalObserver;
use super::source::Source;
use super::{Exit, console};
use crate::error::Result;
use crate::report::{Document, FrontReport};
use crate::restore::restored;
use crate::search::{Settings, Task};
use crate::study::{Criterion, FrontSettings, find_front};

/// Finds the schedules that no other beats in all of two or three objectives.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf front --switching daily --limits ignore          loss against deviation on the paper's system
  gridwolf front day.toml --objectives cost,emissions --out front
  gridwolf front day.toml --switching hourly --objectives loss,deviation,operations --json")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Two or three objectives, with commas between them.
    #[arg(long, value_delimiter = ',', value_name = "LIST", default_value = "loss,deviation", help_heading = "Front")]
    objectives: Vec<Criterion>,
    /// The most weighted sums that are refined. Each takes about as long as the refinement of one `solve`.
    #[arg(long, value_name = "N", default_value_t = FrontSettings::default().refinements, help_heading = "Front")]
    refinements: usize,
    /// Where the hypervolume is measured from: a value for each objective. Without it, a tenth beyond the front's worst.
    #[arg(long, value_delimiter = ',', value_name = "LIST", allow_hyphen_values = true, help_heading = "Front")]
    reference_point: Option<Vec<f64>>,
    #[command(flatten)]
    settings: Settings,
    /// Write the front, each point's schedule and a report to this folder.
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Print one JSON document in place of the summary.
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Exit with code 3 if a point is not feasible.
    #[arg(long, help_heading = "Output")]
    require_feasible: bool,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (loaded, settings) = (args.source.read_radial()?, &args.settings);
    let task = Task::new(loaded.scenario.clone(), settings)?;
    let request = FrontSettings {
        objectives: args.objectives.clone(),
        refinements: args.refinements,
        reference_point: args.reference_point.clone(),
    };
    request.checked(&task)?;
    FrontSettings::unused(settings).iter().for_each(console::warn);
    let terminal = TerminalObserver::new();
    let mut out = Out::prepare(args.out.as_deref(), "front")?;
    let task = restored(task, &terminal)?;
    let save = out.as_mut().map(|out| |front| out.checkpoint("front", &FrontReport::new(front).json()?));
    let report = FrontReport::new(with_checkpoints(save, |keep| find_front(&task, &request, &terminal, keep))?);
    drop(terminal);
    hand_over(&report, out, args.json)?;
    let is_feasible = report.front.points.iter().all(|point| point.solution.assessment.feasible());
    exit(report.ending(), "the front", args.require_feasible && !is_feasible)
}
