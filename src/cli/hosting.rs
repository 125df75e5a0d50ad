//! `gridwolf hosting`: how much more generation or load each bus can take.

use super::Exit;
use super::delivery::{exit, hand_over};
use super::job::JobFlags;
use super::out::Out;
use super::progress::TerminalObserver;
use super::source::Source;
use crate::api::capacities;
use crate::error::Result;
use crate::network::Labels;
use crate::problem::HostingKind;
use crate::report::Document;
use crate::search::Config;
use crate::study::hosting::HostingSettings;

/// Finds the most generation or load that can be added at each bus alone, and the limit that binds.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf hosting year.toml --kind generation --out hosting
  gridwolf hosting day.toml --kind load --buses 14,18 --reconfigure")]
pub struct Args {
    /// What is to be connected. A scenario's [hosting] can give it a profile and a power factor.
    #[arg(long, value_name = "CHOICE", value_enum, default_value_t = HostingSettings::default().kind)]
    kind: HostingKind,
    /// The buses, by id or by name. Without it, all but the sources.
    #[arg(long, value_name = "LIST")]
    buses: Option<Labels>,
    /// Give each bus the one topology that suits it best.
    #[arg(long)]
    reconfigure: bool,
    #[command(flatten)]
    job: JobFlags,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: &Args) -> Result<Exit> {
    let scenario = args.source.read_radial()?.scenario;
    let request = HostingSettings { kind: args.kind, buses: args.buses.clone(), reconfigure: args.reconfigure };
    let config = Config::new(&args.job.settings(), &scenario.defaults)?;
    request.candidates(&scenario.network)?;
    let out = Out::prepare(args.job.out.as_deref(), "hosting")?;
    let report = capacities(&scenario, &request, &config, &TerminalObserver::new())?;
    hand_over(&report, out, args.job.json)?;
    exit(report.ending(), "what has been found", false)
}
