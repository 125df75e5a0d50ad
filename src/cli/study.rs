//! `gridwolf study`: a grid of runs over seeds, with statistics.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::Exit;
use super::console;
use super::out::Out;
use super::progress::interrupted;
use super::study_progress::StudyProgress;
use crate::api::open_study;
use crate::caps;
use crate::error::{Error, Result};
use crate::files;
use crate::flow::Backend;
use crate::input::Phases;
use crate::out_dir::OutDir;
use crate::report::save_study;
use crate::report::study::{StudySummary, backlog_text, document, rehearsal};
use crate::report::words::{counted, name};
use crate::study::{Backlog, Grid, Shard, Store, Submission};

/// Runs a grid of settings over many seeds, and compares them. The same command carries on after a stop.
#[derive(Debug, clap::Args)]
#[command(after_help = "A study file:
  scenario = \"paper\"
  seeds = 30
  [grid]                 # any flag of solve, with _ for -
  algorithm = [\"egwo\", \"gwo\", \"pso\"]
  population = [50, 100, 200]

Examples:
  gridwolf study study.toml --dry-run
  gridwolf study study.toml --out results
  gridwolf study study.toml --out results --shard 2/8
  gridwolf study study.toml --out results --slurm 16 -- --cpus-per-task=8 --time=1:00:00")]
pub struct Args {
    /// The study file.
    file: PathBuf,
    /// The study's folder: a new one, or the one to carry on in.
    #[arg(long, value_name = "DIR", required_unless_present = "dry_run")]
    out: Option<PathBuf>,
    /// Count the runs and estimate their time; write nothing.
    #[arg(long)]
    dry_run: bool,
    /// Do part I of N only. The same command without it gathers the parts.
    #[arg(long, value_name = "I/N", conflicts_with = "slurm")]
    shard: Option<Shard>,
    /// Submit N shards as a Slurm job array, and a job after it that gathers them.
    #[arg(long, value_name = "N", requires = "out", value_parser = clap::value_parser!(u32).range(1..))]
    slurm: Option<u32>,
    /// What the searches run on, in place of the grid's `backend`.
    #[arg(long)]
    backend: Option<Backend>,
    /// What to make of a file's unbalanced loads and generators, in place of the grid's `phases`.
    #[arg(long, value_name = "CHOICE")]
    phases: Option<Phases>,
    /// The GPUs to spread the runs over, each by its number in `gridwolf devices` or a part of its name.
    #[arg(long, value_delimiter = ',', value_name = "N|NAME")]
    adapter: Vec<String>,
    /// CPU threads (default: one for each core).
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=caps::THREADS as i64))]
    threads: Option<u16>,
    /// Print one JSON document in place of the summary.
    #[arg(long)]
    json: bool,
    /// With --slurm: options that are passed on to sbatch.
    #[arg(last = true, requires = "slurm", value_name = "SBATCH_OPTIONS")]
    sbatch: Vec<String>,
}

pub fn run(args: &Args) -> Result<Exit> {
    let flags = args.grid_flags().map(|(key, word)| (key.into(), word.into())).collect();
    let grid = open_study(&args.file, flags, args.out.as_deref(), super::source::tell)?;
    match (Out::prepare(args.out.as_deref().filter(|_| !args.dry_run), "study")?, args.slurm) {
        (Some(out), Some(shards)) => args.submit(&grid, out, shards),
        (Some(out), None) => args.work(&grid, out),
        (None, _) => args.rehearse(&grid),
    }
}

impl Args {
    /// The flags that stand in for a key of the grid, each with its value.
    fn grid_flags(&self) -> impl Iterator<Item = (&'static str, String)> {
        let flags = [("backend", self.backend.map(name)), ("phases", self.phases.map(name))];
        flags.into_iter().filter_map(|(key, word)| Some((key, word?)))
    }

    fn backlog<'a>(&self, store: &'a Store) -> Result<Backlog<'a>> {
        store.warnings.iter().for_each(console::warn);
        let backlog = Backlog::new(store, self.shard.unwrap_or(Shard::WHOLE), self.threads.map(usize::from))?;
        backlog.damage().iter().for_each(console::warn);
        backlog.on_adapters(&self.adapter)
    }

    fn print(&self, text: String, mut document: Value) -> Result<()> {
        if let Some(keys) = document.as_object_mut() {
            keys.shift_insert(0, "format".into(), crate::FORMAT.into());
        }
        console::print(if self.json { files::json(&document)? } else { text })
    }

    fn work(&self, grid: &Grid, mut out: Out) -> Result<Exit> {
        let mut store = Store::open(out.path(), grid)?;
        let backlog = self.backlog(&store)?;
        let (share, left) = (backlog.share(), backlog.left());
        console::note(backlog_text(&backlog));
        let worked = backlog.work(&StudyProgress::new(left))?;
        worked.warning.iter().for_each(console::warn);
        let ran = worked.finished + worked.failed;
        if let Some(shard) = self.shard {
            let (finished, failed) = (share - left + worked.finished, worked.failed);
            let text =
                format!("shard {shard}: {finished} of {share} runs finished; without --shard, this gathers all\n");
            let shard = shard.to_string();
            self.print(
                text,
                json!({"shard": shard, "runs": share, "finished": finished, "failed": failed, "ran": ran}),
            )?;
        } else {
            let (findings, _) = save_study(&mut out, &mut store)?;
            self.print(StudySummary(&findings).to_string(), document(&findings, ran))?;
            findings.notes.iter().for_each(|note| console::note(format!("note: {note}")));
            console::note(format!("wrote {}", out.path().display()));
        }
        if interrupted() && ran < left {
            console::warn("interrupted; the finished runs are kept, and the same command carries on");
            return Ok(Exit::Interrupted);
        }
        match worked.failed {
            0 => Ok(Exit::Done),
            failed => Err(Error::run(format!(
                "{} failed; once gathered, runs.csv gives each cause, and the same command tries them again",
                counted(failed, "run", "runs")
            ))),
        }
    }

    fn rehearse(&self, grid: &Grid) -> Result<Exit> {
        let store = Store::look(self.out.as_deref().map(|out| OutDir::folder_for(out, "study").0).as_deref(), grid)?;
        let (document, text) = rehearsal(&self.backlog(&store)?, self.slurm)?;
        self.print(text, document).map(|()| Exit::Done)
    }

    /// The first shard to start begins the study, so that `auto` looks at a compute node and not at this one.
    fn submit(&self, grid: &Grid, mut out: Out, shards: u32) -> Result<Exit> {
        Store::look(Some(out.path()), grid)?;
        let threads = self.threads.map(usize::from).or(grid.threads()).map(|threads| threads.to_string());
        let adapters = (!self.adapter.is_empty()).then(|| self.adapter.join(","));
        let own =
            [("threads", threads), ("adapter", adapters)].into_iter().filter_map(|(key, value)| Some((key, value?)));
        let flags: Vec<String> =
            self.grid_flags().chain(own).flat_map(|(key, value)| [format!("--{key}"), value]).collect();
        let [array, gather] =
            Submission::new(shards, &self.file, out.path(), &flags, &self.sbatch)?.submit(&mut out)?;
        let text = format!("job {array} runs the {shards} shards, and job {gather} then gathers them\n");
        let document = json!({"runs": grid.runs(), "shards": shards, "array_job": array, "gather_job": gather});
        self.print(text, document).map(|()| Exit::Done)
    }
}
