//! The flags that `outages` and `hosting` share.

use std::path::PathBuf;

use crate::flow::Backend;
use crate::search::Settings;

#[derive(Debug, clap::Args)]
pub struct JobFlags {
    /// The most openings plus closings in one answer.
    #[arg(long, value_name = "N")]
    max_switch_operations: Option<usize>,
    /// Return what has been found after this many seconds.
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    /// What solves the batches of power flows. The f64 reference confirms every answer [default: auto]
    #[arg(long, value_name = "CHOICE", help_heading = "Machine")]
    backend: Option<Backend>,
    /// The GPU, by its number in `gridwolf devices` or a part of its name. Without it, the first.
    #[arg(long, value_name = "N|NAME", help_heading = "Machine")]
    adapter: Option<String>,
    /// CPU threads. Without it there is one for each core.
    #[arg(long, value_name = "N", help_heading = "Machine")]
    threads: Option<usize>,
    /// Write the JSON, a table and a report to this folder.
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,
    /// Print one JSON document in place of the summary.
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

impl JobFlags {
    pub fn settings(&self) -> Settings {
        let Self { max_switch_operations, time_limit, backend, threads, .. } = *self;
        Settings {
            max_switch_operations,
            time_limit,
            backend,
            adapter: self.adapter.clone(),
            threads,
            ..Settings::default()
        }
    }
}
