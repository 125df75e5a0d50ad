//! The folder behind `save`.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::out_dir::OutDir;

/// A folder that an answer can be saved to. A user's own file there is never overwritten: it is kept under a new name,
/// which [`Self::warnings`] reports.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    warnings: Vec<String>,
}

impl Folder {
    /// Creates the folder and proves that it can be written, so that a bad path need not cost a search.
    ///
    /// # Errors
    /// [`Error::Input`] if it cannot.
    pub fn prepare(path: impl AsRef<Path>) -> Result<Self, Error> {
        OutDir::check(path.as_ref()).map(|()| Self { path: path.as_ref().into(), warnings: Vec::new() })
    }

    /// A line for each of the user's files that was in the way and was kept under a new name, and for a
    /// result that went elsewhere so that a whole one, or another command's files, could stay.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn write(&mut self, command: &str, write: impl FnOnce(&mut OutDir) -> Result<()>) -> Result<()> {
        let mut out = OutDir::prepare(&self.path, command)?;
        let written = write(&mut out);
        self.warnings.extend_from_slice(out.warnings());
        written
    }
}
