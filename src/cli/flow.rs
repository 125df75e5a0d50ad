//! `gridwolf flow`: one power flow, by the f64 reference.

use super::source::Source;
use super::{Exit, console};
use crate::api::{FlowSettings, flow_of};
use crate::error::Result;
use crate::files;

/// Solves one power flow, at the loads in the network file, and gives what each branch carries.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf flow feeder.m
  gridwolf flow feeder.m --open 7,9,14,32,37 --json
  gridwolf flow lines.csv --kv 12.66
  gridwolf flow Master.dss --controls off --hour 18")]
pub struct Args {
    /// The open branches, by id or by name, in place of those that the file has open.
    #[arg(long, value_name = "BRANCHES")]
    open: Option<Vec<String>>,
    /// Solve the end of this hour of the file's load shapes, in place of the snapshot.
    #[arg(long, value_name = "H", allow_negative_numbers = true, help_heading = "OpenDSS")]
    hour: Option<f64>,
    /// Print one JSON document.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: &Args) -> Result<Exit> {
    let mut warnings = Vec::new();
    let settings = FlowSettings { open: args.open.clone(), hour: args.hour };
    let flow = flow_of(&args.source.read()?, &settings, &mut warnings);
    warnings.iter().for_each(console::warn);
    let flow = flow.map_err(|error| error.in_file(&args.source.input))?;
    console::print(if args.json { files::json(&flow)? } else { flow.to_string() })?;
    Ok(Exit::Done)
}
