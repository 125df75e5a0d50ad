//! A scenario as users of the library hold it.

use std::path::Path;
use std::sync::Arc;

use crate::error::Error;
use crate::input::{self, Edition, Loaded, Opened, TableOptions};
use crate::restore::restored;
use crate::search::{Observer, Settings, Task};

/// What is to be scheduled: a network, its steps, and the PV plants and lots on it.
///
/// A network on its own is one step of one hour. Clones share their data.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(super) opened: Opened,
}

impl Scenario {
    /// Reads a scenario file, a network file, or the built-in `paper`.
    ///
    /// # Errors
    /// [`Error::Input`] if a file cannot be read or is wrong.
    pub fn open(source: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_with(source, &TableOptions::default())
    }

    /// Like [`Self::open`], with what a network in plain tables cannot say about itself, and with `phases` and `controls`.
    pub fn open_with(source: impl AsRef<Path>, tables: &TableOptions) -> Result<Self, Error> {
        input::open(source.as_ref(), None, tables, Edition::Current).map(Self::new)
    }

    /// Like [`Self::open_with`], for scoring a result that the release `version` stored. Loads and generators then mean what
    /// they did in that release, so the result keeps its figures.
    pub fn open_for_result(source: impl AsRef<Path>, tables: &TableOptions, version: &str) -> Result<Self, Error> {
        input::open(source.as_ref(), None, tables, Edition::OldResult.if_stored_by(Some(version))).map(Self::new)
    }

    /// Reads a scenario or a network from `text`, as if that were the content of the file `name`.
    ///
    /// ```
    /// let mut tables = gridwolf::TableOptions::default();
    /// tables.kv = Some(11.0);
    /// let text = "from,to,r_ohm,x_ohm,p_kw,q_kvar\n1,2,0.4,0.2,500,100\n2,3,0.5,0.3,300,80\n";
    /// assert_eq!(gridwolf::Scenario::from_text("feeder.csv", text, &tables)?.steps(), 1);
    /// # Ok::<(), gridwolf::Error>(())
    /// ```
    pub fn from_text(name: &str, text: &str, tables: &TableOptions) -> Result<Self, Error> {
        input::open(Path::new(name), Some(text), tables, Edition::Current).map(Self::new)
    }

    /// How many steps a schedule has.
    pub fn steps(&self) -> usize {
        self.loaded().map_or(1, |loaded| loaded.scenario.steps())
    }

    /// How the files were understood, a line each.
    pub fn notes(&self) -> &[String] {
        self.opened.remarks().0
    }

    /// What the user should look at, a line each. The command line prints these; the library does not.
    pub fn warnings(&self) -> &[String] {
        self.opened.remarks().1
    }

    fn new(mut opened: Opened) -> Self {
        if let Opened::Scenario(loaded) = &mut opened {
            let warning = loaded.meshed_warning();
            Arc::make_mut(loaded).warnings.extend(warning);
        }
        Self { opened }
    }

    pub(super) fn loaded(&self) -> Result<&Arc<Loaded>, Error> {
        self.opened.loaded()
    }

    pub(super) fn task(&self, settings: &Settings, observer: &dyn Observer) -> Result<Task, Error> {
        restored(Task::new(self.loaded()?.scenario.clone(), settings)?, observer)
    }
}
