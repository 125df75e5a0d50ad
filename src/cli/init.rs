//! `gridwolf init`: a commented scenario to start from.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::Exit;
use super::console;
use crate::error::Result;
use crate::files;
use crate::input::{self, TableOptions};

/// Writes a commented scenario to start from. It runs as it is.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  gridwolf init
  gridwolf init summer.toml --network feeder.m
  gridwolf init --network lines.csv --kv 12.66
  gridwolf init --schema > scenario.schema.json")]
pub struct Args {
    /// The file to write, or `-` for stdout. With none it is scenario.toml, and a pipe gets a copy.
    file: Option<PathBuf>,
    /// Your network, in place of the paper's feeder.
    #[arg(long, value_name = "FILE", default_value = input::PAPER)]
    network: PathBuf,
    /// Print the JSON Schema of scenario files instead.
    #[arg(long, conflicts_with_all = ["file", "network"])]
    schema: bool,
    #[command(flatten)]
    tables: TableOptions,
}

pub fn run(args: &Args) -> Result<Exit> {
    if args.schema {
        console::print(files::json(&input::schema())?)?;
        return Ok(Exit::Done);
    }
    let path = args.file.as_deref().unwrap_or(Path::new(""));
    if path.as_os_str() == "-" {
        return console::print(input::starter(&args.network, &args.tables, Path::new(""))?).map(|()| Exit::Done);
    }
    let (path, text) = crate::api::init(path, &args.network, &args.tables)?;
    if args.file.is_none() && !std::io::stdout().is_terminal() {
        console::print(&text)?;
    }
    console::note(format_args!("wrote {0}; edit it, then run `gridwolf solve {0}`", path.display()));
    Ok(Exit::Done)
}
