//! What a study has still to do.

use serde_json::{Value, json};

use super::duration;
use super::findings::too_few_seeds;
use crate::error::Result;
use crate::report::words::counted;
use crate::study::{Backlog, seeds_needed};

pub fn backlog_text(backlog: &Backlog) -> String {
    let (runs, left) = (counted(backlog.share(), "run", "runs"), backlog.left());
    let (done, threads) = (backlog.share() - left, counted(backlog.threads(), "thread", "threads"));
    format!("{runs}: {done} already finished, {left} to do on {threads}")
}

/// The document and the text of `--dry-run`, for the whole backlog or for each of so many `shards`.
pub fn rehearsal(backlog: &Backlog, shards: Option<u32>) -> Result<(Value, String)> {
    let (grid, seconds) = (backlog.grid(), backlog.estimate()? / f64::from(shards.unwrap_or(1)));
    let (cells, seeds) = (grid.cells.len(), grid.seeds.len());
    let mut text = format!("{}, {}\n", counted(cells, "cell", "cells"), counted(seeds, "seed", "seeds"));
    text += &format!("{}\nestimated time: {}", backlog_text(backlog), duration(seconds));
    text += if shards.is_some() { " for each shard, on a machine like this one\n" } else { "\n" };
    text.extend(too_few_seeds(grid).map(|sentence| sentence + "\n"));
    let document = json!({
        "format": crate::FORMAT, "cells": cells, "seeds": seeds, "runs": backlog.share(), "to_run": backlog.left(),
        "threads": backlog.threads(), "estimated_seconds": seconds, "seeds_needed": seeds_needed(grid),
    });
    Ok((document, text))
}
