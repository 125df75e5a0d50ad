//! What a command hands to its user: one JSON document, a summary, and a folder with a report.

use super::page::Page;
use crate::error::Result;
use crate::out_dir::OutDir;
use crate::search::Ending;

pub trait Document: Send + Sync {
    /// The command that owns its folder, where the JSON is `COMMAND.json`.
    fn command(&self) -> &'static str;

    fn json(&self) -> Result<String>;

    /// What the command prints without `--json`.
    fn text(&self) -> String;

    fn page(&self) -> Page;

    /// Writes the files that go beside the JSON and the page.
    fn write_files(&self, out: &mut OutDir) -> Result<()>;

    fn ending(&self) -> Ending;

    /// What the user may want to know, a line each.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// What the user should look at, a line each.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Writes the files of `--out`. A document that was cut short does not replace a whole one.
    fn save(&self, out: &mut OutDir) -> Result<()> {
        let is_whole = !matches!(self.ending(), Ending::Interrupted | Ending::Failed(_));
        out.replace(|out| {
            if out.lead_with(self.command(), &self.json()?, is_whole)? {
                self.write_files(out)?;
                self.page().write(out)?;
            }
            Ok(())
        })
    }
}
