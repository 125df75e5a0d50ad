//! The paper's experiment.

use std::path::Path;
use std::sync::Arc;

use super::watcher::Watching;
use super::{Report, Watcher};
use crate::error::{Error, Result};
use crate::input::{self, TableOptions};
use crate::study::Grid;
use crate::study::paper::{PaperSettings, Reproduction};

/// Repeats the paper's experiment over many seeds, as `gridwolf paper` does. A comparison needs all of its runs, so it
/// returns `None` if `watcher` stops it.
///
/// # Errors
/// [`Error::Input`] for a wrong setting, and [`Error::Run`] if a run fails.
pub fn paper(settings: &PaperSettings, watcher: impl Watcher) -> Result<Option<Report>, Error> {
    let done = Reproduction::new(settings, &paper_grid(settings)?, &Watching(watcher))?;
    Ok(done.map(|done| Report::of(Arc::new(done))))
}

pub(crate) fn paper_grid(settings: &PaperSettings) -> Result<Grid> {
    settings.grid(input::load(Path::new(input::PAPER), &TableOptions::default())?.scenario)
}
