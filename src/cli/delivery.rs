//! Handing an answer to the user: a solution of `solve` or `evaluate`, or another command's document.

use std::path::PathBuf;

use super::Exit;
use super::console;
use super::out::Out;
use crate::error::Result;
use crate::files;
use crate::input::Loaded;
use crate::report::{self, Document, Outcome, Summary, words};
use crate::search::Ending;
use crate::solve::Solution;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Delivery {
    /// Write the result, its tables, a report and a replay script to this folder.
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON document in place of the summary.
    #[arg(long)]
    json: bool,
    /// Exit with code 3 if the schedule is not feasible.
    #[arg(long)]
    require_feasible: bool,
}

impl Delivery {
    /// Call it before the work, so that a bad `--out` costs no search.
    pub fn prepare(&self, command: &str) -> Result<Option<Out>> {
        Out::prepare(self.out.as_deref(), command)
    }

    pub fn deliver(&self, out: Option<Out>, loaded: &Loaded, solution: &Solution) -> Result<Exit> {
        // Each of the two is tried even if the other fails, so that the answer is not lost.
        let printed = console::print(if self.json {
            files::json(&Outcome::new(solution))?
        } else {
            Summary(solution).to_string()
        });
        let saved = out.map_or(Ok(()), |mut out| {
            report::save(&mut out, loaded, solution)?;
            console::note(format!("wrote {}", out.path().display()));
            Ok(())
        });
        solution.search.iter().flat_map(|search| &search.notes).for_each(|note| console::note(format!("note: {note}")));
        let breaches = &solution.assessment.breaches;
        if let Some(first) = breaches.first() {
            let count = words::counted(breaches.len(), "violation", "violations");
            let element = words::printable(&crate::report::place(first, solution.task.scenario().network.names()));
            console::warn(format!(
                "THE SCHEDULE IS NOT FEASIBLE: {count}, the first at {element} in step {}",
                first.step
            ));
        }
        saved.and(printed)?;
        let ending = solution.search.as_ref().map_or(Ending::Finished, |search| search.ending.clone());
        exit(ending, "the best schedule", self.require_feasible && !breaches.is_empty())
    }
}

/// Prints `document` and saves it. Each of the two is tried even if the other fails, so that the answer is not lost.
pub fn hand_over(document: &dyn Document, out: Option<Out>, as_json: bool) -> Result<()> {
    let printed = console::print(if as_json { document.json()? } else { document.text() });
    let saved = out.map_or(Ok(()), |mut out| {
        document.save(&mut out).map(|()| console::note(format!("wrote {}", out.path().display())))
    });
    document.notes().iter().for_each(|note| console::note(format!("note: {note}")));
    document.warnings().iter().for_each(console::warn);
    saved.and(printed)
}

/// How a command ends whose `answer` has been handed over.
pub fn exit(ending: Ending, answer: &str, is_refused: bool) -> Result<Exit> {
    match ending {
        Ending::Failed(error) => Err(error),
        Ending::Interrupted => {
            console::warn(format!("interrupted; this is {answer} so far"));
            Ok(Exit::Interrupted)
        }
        _ if is_refused => Ok(Exit::Infeasible),
        _ => Ok(Exit::Done),
    }
}
