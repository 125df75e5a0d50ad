//! A benchmark of either kind as a document.

pub(super) mod findings;
pub(super) mod tables;
mod workload;

use serde::Serialize;

use self::findings::{findings, label, machine, setting};
use self::tables::Columns;
use self::workload::workload_json;
use super::Document;
use super::html::{batches_page, searches_page};
use super::page::{Page, plain_table};
use super::words::printable;
use crate::error::Result;
use crate::files;
use crate::out_dir::OutDir;
use crate::search::{Ending, Task};
use crate::study::bench::batches::{self, Batches};
use crate::study::bench::searches::Searches;
use crate::study::bench::{Bench, BenchSettings};

/// What sets the two kinds apart.
pub trait Kind: Columns + Serialize + Send + Sync + Sized {
    const COMMAND: &str;

    fn page(bench: &Bench<Self>) -> Page;

    /// Sentences besides those on speed.
    fn findings(_bench: &Bench<Self>) -> Vec<String> {
        Vec::new()
    }
}

impl Kind for Batches {
    const COMMAND: &str = "bench";

    fn page(bench: &Bench<Self>) -> Page {
        batches_page(bench)
    }

    fn findings(bench: &Bench<Self>) -> Vec<String> {
        findings::disputes(bench)
    }
}

impl Kind for Searches {
    const COMMAND: &str = "bench-search";

    fn page(bench: &Bench<Self>) -> Page {
        searches_page(bench)
    }

    fn findings(bench: &Bench<Self>) -> Vec<String> {
        findings::arrivals(bench)
    }
}

pub struct BenchReport<Detail> {
    pub bench: Bench<Detail>,
    /// What makes `workload.json`, if that was asked for.
    pub workload: Option<(Task, BenchSettings)>,
}

impl<Detail: Kind> Document for BenchReport<Detail> {
    fn command(&self) -> &'static str {
        Detail::COMMAND
    }

    fn json(&self) -> Result<String> {
        #[derive(Serialize)]
        struct WithFindings<'a, Detail> {
            #[serde(flatten)]
            bench: &'a Bench<Detail>,
            findings: Vec<String>,
        }
        files::json(&WithFindings { bench: &self.bench, findings: findings(&self.bench) })
    }

    fn text(&self) -> String {
        let bench = &self.bench;
        let mut text = printable(&machine(&bench.machine)) + "\n";
        for rows in bench.series() {
            let (first, feeder) = (&rows[0], &bench.feeders[rows[0].feeder]);
            if bench.results.iter().find(|row| row.feeder == first.feeder).is_some_and(|row| std::ptr::eq(row, first)) {
                text += &format!("\n{}: {}\n", printable(&feeder.scenario), setting(feeder));
            }
            let kernel = first.contender.kernel.filter(|_| first.contender.chosen);
            let kernel =
                kernel.map(|kernel| format!(", with the {kernel} kernel, which a run gets")).unwrap_or_default();
            text += &format!("\n{}{kernel}\n", printable(&label(&first.contender)));
            text += &plain_table(&tables::speeds(rows).beside(Detail::table(rows)).without_empty_columns());
        }
        text += &format!("\n{}\n\n", Detail::LEGEND);
        text.extend(findings(bench).iter().map(|sentence| printable(sentence) + "\n"));
        text
    }

    fn page(&self) -> Page {
        Detail::page(&self.bench)
    }

    fn write_files(&self, out: &mut OutDir) -> Result<()> {
        out.outdate(&["workload.json"]);
        let Some((task, settings)) = &self.workload else { return Ok(()) };
        out.write("workload.json", workload_json(&task.model, &batches::workload(task, settings))?)
    }

    fn ending(&self) -> Ending {
        if self.bench.is_interrupted { Ending::Interrupted } else { Ending::Finished }
    }

    fn warnings(&self) -> Vec<String> {
        self.bench.notes.clone()
    }
}
