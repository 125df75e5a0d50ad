//! `gridwolf devices`: what can solve power flows on this machine.

use super::{Exit, console};
use crate::error::Result;
use crate::files;

/// Lists the CPU's instruction set and the GPU adapters, and says what to do if there is no GPU.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf devices
  gridwolf solve --backend gpu-resident --adapter 1      picks one by its number, or by a part of its name")]
pub struct Args {
    /// Print one JSON document.
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Exit> {
    let devices = crate::api::devices();
    console::print(if args.json { files::json(&devices)? } else { devices.to_string() }).map(|()| Exit::Done)
}
