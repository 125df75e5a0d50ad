//! `gridwolf front`: the trade-off between two or three objectives.

use std::path::PathBuf;

use super::checkpoint::with_checkpoints;
use super::out::Out;
use super::progress::TerminalObserver;
use super::source::Source;
use super::{Exit, console};
use crate::error::Result;
use crate::files;
use crate::report::{FrontSummary, front_document, save_front, save_front_so_far};
use crate::search::{Ending, Settings, Task};
use crate::study::{Criterion, FrontRequest, find_front};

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
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u16).range(1..=1000), help_heading = "Front")]
    refinements: u16,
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
    let request = FrontRequest {
        criteria: args.objectives.clone(),
        refinements: args.refinements.into(),
        reference_point: args.reference_point.clone(),
    };
    request.objectives(&task)?;
    let unused = [
        ("algorithm", settings.algorithm.is_some()),
        ("leaders", settings.leaders.is_some()),
        ("stall", settings.stall.is_some()),
    ];
    for (flag, _) in unused.into_iter().filter(|(_, is_given)| *is_given) {
        console::warn(format!("--{flag} has no effect on a front, which NSGA-II searches"));
    }
    let terminal = TerminalObserver::new();
    let mut out = Out::prepare(args.out.as_deref(), "front")?;
    let save = out.as_mut().map(|out| |front| save_front_so_far(out, &front));
    let front = with_checkpoints(save, |keep| find_front(&task, &request, &terminal, keep))?;
    drop(terminal);

    // Each of the two is tried even if the other fails, so that the answer is not lost.
    let printed = console::print(if args.json {
        files::json(&front_document(&front))?
    } else {
        FrontSummary(&front).to_string()
    });
    let saved = out.map_or(Ok(()), |mut out| {
        save_front(&mut out, &front).map(|()| console::note(format!("wrote {}", out.path().display())))
    });
    front.notes.iter().for_each(|note| console::note(format!("note: {note}")));
    let infeasible = front.points.iter().filter(|point| !point.solution.assessment.feasible()).count();
    if infeasible > 0 {
        console::warn(format!("NOT FEASIBLE: {infeasible} of the front's {} points", front.points.len()));
    }
    saved.and(printed)?;
    match front.ending {
        Ending::Failed(error) => Err(error),
        Ending::Interrupted => {
            console::warn("interrupted; this is the front so far");
            Ok(Exit::Interrupted)
        }
        _ if args.require_feasible && infeasible > 0 => Ok(Exit::Infeasible),
        _ => Ok(Exit::Done),
    }
}
