//! The answer of a command that is not one schedule.

use std::fmt;
use std::sync::Arc;

use super::Folder;
use crate::error::Error;
use crate::report::Document;
use crate::search::Ending;

/// What a command has found. It displays as the command's summary.
#[derive(Clone)]
pub struct Report {
    pub(super) document: Arc<dyn Document>,
    /// Those about how the job was asked for. The document has the ones about its answer.
    pub(super) warnings: Vec<String>,
}

impl Report {
    pub(super) fn of(document: Arc<dyn Document>) -> Self {
        Self { document, warnings: Vec::new() }
    }

    /// The document that `--json` prints.
    pub fn json(&self) -> Result<String, Error> {
        self.document.json()
    }

    /// The headline and the main figure, as a fragment of HTML that needs nothing else.
    pub fn html(&self) -> String {
        self.document.page().digest()
    }

    /// What the user may want to know, a line each.
    pub fn notes(&self) -> Vec<String> {
        self.document.notes()
    }

    /// What the user should look at, a line each.
    pub fn warnings(&self) -> Vec<String> {
        [self.warnings.clone(), self.document.warnings()].concat()
    }

    /// Whether its watcher stopped the job before it was over.
    pub fn interrupted(&self) -> bool {
        self.document.ending() == Ending::Interrupted
    }

    /// The failure that cut the job short, if one did.
    pub fn failure(&self) -> Option<Error> {
        if let Ending::Failed(error) = self.document.ending() { Some(error) } else { None }
    }

    /// Writes the files of `--out`.
    ///
    /// # Errors
    /// [`Error::Run`] if a file cannot be written.
    pub fn save(&self, folder: &mut Folder) -> Result<(), Error> {
        folder.write(self.document.command(), |out| self.document.save(out))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.document.text())
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Report").field(&self.document.command()).finish()
    }
}
