//! The `INPUT` that most commands take.

use std::path::{Path, PathBuf};

use super::console;
use crate::error::Result;
use crate::input::{self, Edition, Loaded, Opened, TableOptions, read_document};

#[derive(Debug, clap::Args)]
pub struct Source {
    /// A scenario file, a network file or a built-in name.
    #[arg(default_value = input::PAPER)]
    pub input: PathBuf,
    #[command(flatten)]
    pub tables: TableOptions,
}

impl Source {
    /// Reads the input as it is, and says how it was read.
    pub fn read(&self) -> Result<Opened> {
        input::open(&self.input, None, &self.tables, Edition::Current).inspect(|own| tell_reading(own.remarks()))
    }

    /// Reads the input for a command that opens a meshed network, and says so where it does.
    pub fn read_radial(&self) -> Result<Loaded> {
        self.read_for(None)
    }

    /// The same for scoring the `schedule` in a file. A result keeps the loads and generators that it was found for.
    pub fn read_for(&self, schedule: Option<&Path>) -> Result<Loaded> {
        #[derive(serde::Deserialize)]
        struct Stored {
            #[serde(default)]
            version: serde_json::Value,
        }
        // A pipe can be read only once, and any fault of the file is reported when its schedule is read.
        let stored = schedule.filter(|path| path.is_file()).and_then(|path| read_document::<Stored>(path).ok());
        let edition = Edition::OldResult.if_stored_by(stored.as_ref().and_then(|stored| stored.version.as_str()));
        if edition != Edition::Current {
            console::note(
                "the result is from before 0.3.0, so `load`, phases and the file's PV mean what they did then",
            );
        }
        input::load_as(&self.input, &self.tables, edition).inspect(tell)
    }
}

fn tell_reading((notes, warnings): (&[String], &[String])) {
    notes.iter().for_each(console::note);
    warnings.iter().for_each(console::warn);
}

/// Says how an input was read, and where a meshed network was opened.
pub fn tell(loaded: &Loaded) {
    tell_reading((&loaded.notes, &loaded.warnings));
    loaded.meshed_warning().into_iter().for_each(console::warn);
}
