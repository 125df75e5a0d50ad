//! `gridwolf flow`: one power flow, by the f64 reference.

use std::sync::Arc;

use super::source::Source;
use super::{Exit, console};
use crate::error::{Error, Result};
use crate::files;
use crate::flow::{Assessment, FlowModel};
use crate::input::{add_network_rules, open_branches};
use crate::problem::{Scenario, Schedule};
use crate::report::FlowReport;

/// Solves one power flow, at the loads in the network file.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf flow feeder.m
  gridwolf flow feeder.m --open 7,9,14,32,37 --json
  gridwolf flow lines.csv --kv 12.66")]
pub struct Args {
    /// The open branches, by id or by name, in place of those that the file has open.
    #[arg(long, value_name = "BRANCHES")]
    open: Option<Vec<String>>,
    /// Print one JSON document.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: &Args) -> Result<Exit> {
    let read = Arc::unwrap_or_clone(args.source.read()?.scenario);
    let mut warnings = Vec::new();
    let opened = match (&args.open, read.network.first_loop()) {
        (Some(lists), _) => open_branches(read.network.spec, lists, &mut warnings).map_err(|error| error.at("--open")),
        (None, Some(fault)) => Err(Error::input(format!(
            "the network is meshed: {}; open one branch of each loop with --open, or let `gridwolf solve` choose",
            fault.describe(read.network.names())
        ))),
        (None, None) => Ok((read.network.clone(), read.network.normal)),
    };
    warnings.iter().for_each(console::warn);
    let (network, topology) = opened.map_err(|error| error.in_file(&args.source.input))?;
    let mut scenario = Scenario::bare(read.name, network);
    add_network_rules(&mut scenario);
    let schedule = Schedule { topologies: vec![topology], ..Schedule::idle(&scenario) };
    let assessment = Assessment::new(&FlowModel::new(scenario.clone().into()), &schedule, None);
    if assessment.totals.is_none() {
        console::warn("the power flow has no solution: this topology cannot carry the load");
    }
    let report = FlowReport::new(&scenario.network, &schedule.topologies[0], &assessment);
    console::print(if args.json { files::json(&report)? } else { report.to_string() })?;
    Ok(Exit::Done)
}
