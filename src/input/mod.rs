//! Reading what users have: networks, profiles, scenarios and schedules.

mod capability;
mod controllable;
mod document;
mod json;
mod matpower;
mod network_file;
mod opendss;
mod opening;
mod options;
mod pandapower;
mod power_grid_model;
mod profile;
mod review;
mod scenario_file;
mod schedule_file;
mod sessions;
mod sheet;
mod study_file;
mod table;
mod text;

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub use document::{Document, read_document};
pub use opening::open_branches;

pub use crate::network::Label;
use network_file::NetworkFile;
pub use network_file::{JsonFile, Origin};
pub use opendss::{CircuitFile, open_lines};
pub(crate) use options::with_table_options;
pub use options::{Controls, Decimal, Phases, TableOptions};
pub use scenario_file::{Edition, add_network_rules, schema, starter};
pub use schedule_file::{ScheduleFile, read_schedule};
pub use study_file::StudyFile;
pub use text::{read_bytes, read_text};

use crate::error::{Error, Result, some_of};
use crate::problem::Scenario;

/// The name of the built-in system of the paper. A file of that name is `./paper`.
pub const PAPER: &str = "paper";
const PAPER_SCENARIO: &str = include_str!("../../data/paper/scenario.toml");
const PAPER_FEEDER: &str = include_str!("../../data/paper/feeder33.m");

/// A scenario, and how it was read.
#[derive(Debug, Clone)]
pub struct Loaded {
    pub scenario: Arc<Scenario>,
    pub origin: Origin,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
    /// How the files were understood, a line each.
    pub notes: Vec<String>,
    /// What the user should look at, a line each.
    pub warnings: Vec<String>,
}

impl Loaded {
    /// Names the elements of the network file that could be scheduled and are not, if there are any.
    pub fn unused_controls(&self) -> Option<String> {
        let offered = controllable::Controllable::of(&self.origin, &self.scenario.network.spec, true).ok()?;
        let keys = offered.unused_by(&self.scenario).into_iter().map(|(key, ids)| format!("{key} ({})", some_of(ids)));
        keys.reduce(|all, key| format!("{all}; {key}"))
    }

    /// Says where a meshed network was opened to make its normal topology.
    pub fn meshed_warning(&self) -> Option<String> {
        let network = &self.scenario.network;
        (!network.opened.is_empty()).then(|| {
            let ids = some_of(network.opened.iter().map(|&index| network.names().listed(network.branches[index as usize].id)));
            format!(
                "the network is meshed, and a schedule opens each loop; the base has them opened in file order, at branches {ids}"
            )
        })
    }
}

/// What a file holds.
#[derive(Debug, Clone)]
pub enum Opened {
    Scenario(Arc<Loaded>),
    /// An OpenDSS circuit on its own. One flow of it needs no radial topology, so it becomes a scenario only when asked.
    Circuit(Arc<CircuitFile>, OnceLock<Result<Arc<Loaded>>>),
}

impl Opened {
    /// How the files were understood, and what the user should look at, a line each.
    pub fn remarks(&self) -> (&[String], &[String]) {
        match self {
            Self::Scenario(loaded) => (&loaded.notes, &loaded.warnings),
            Self::Circuit(file, _) => (&file.notes, &file.warnings),
        }
    }

    /// What every job but one power flow needs.
    pub fn loaded(&self) -> Result<&Arc<Loaded>> {
        let convert = |file: &Arc<CircuitFile>| {
            let loaded = scenario_file::bare(&file.path, file.network()?, &TableOptions::default(), Edition::Current)?;
            Ok(Arc::new(Loaded {
                files: file.text.is_none().then(|| file.path.clone()).into_iter().chain(loaded.files).collect(),
                ..loaded
            }))
        };
        match self {
            Self::Scenario(loaded) => Ok(loaded),
            Self::Circuit(file, loaded) => loaded.get_or_init(|| convert(file)).as_ref().map_err(Clone::clone),
        }
    }
}

/// Opens what [`load_as`] does. With a `text`, that stands for the content of the file.
pub fn open(source: &Path, text: Option<&str>, options: &TableOptions, edition: Edition) -> Result<Opened> {
    let bytes = match text {
        Some(text) => text.as_bytes().into(),
        None if source.as_os_str() == PAPER => return load(source, options).map(|own| Opened::Scenario(own.into())),
        None => read_bytes(source)?,
    };
    let content = Content::of(&bytes);
    if opendss::is_script(source, &content.text) {
        let mut file = opendss::read(source, &content.text, options)?;
        file.text = text.map(String::from);
        return Ok(Opened::Circuit(file.into(), OnceLock::new()));
    }
    let mut loaded = load_content(source, &content, options, edition)?;
    loaded.files.splice(..0, text.is_none().then(|| source.into()));
    Ok(Opened::Scenario(loaded.into()))
}

/// Opens a scenario file, a network file or a built-in name.
pub fn load(source: &Path, options: &TableOptions) -> Result<Loaded> {
    load_as(source, options, Edition::Current)
}

/// The same, with the defaults of `edition`.
pub fn load_as(source: &Path, options: &TableOptions, edition: Edition) -> Result<Loaded> {
    if source.as_os_str() == PAPER {
        return load_text(PAPER, PAPER_SCENARIO, options);
    }
    let mut loaded = load_content(source, &Content::of(&read_bytes(source)?), options, edition)?;
    loaded.files.insert(0, source.into());
    Ok(loaded)
}

/// Reads a network or a scenario that is given as text.
pub fn load_text(name: &str, text: &str, options: &TableOptions) -> Result<Loaded> {
    load_content(Path::new(name), &Content::of(text.as_bytes()), options, Edition::Current)
}

/// A file's bytes, decoded once for all the formats that are tried.
struct Content<'a> {
    bytes: &'a [u8],
    text: Cow<'a, str>,
    is_text: bool,
}

impl<'a> Content<'a> {
    fn of(bytes: &'a [u8]) -> Self {
        let text = text::decode_unchecked(bytes);
        Self { bytes, is_text: text::check(&text).is_ok(), text }
    }

    /// `None` for a binary file or an empty one.
    fn as_text(&self) -> Option<&str> {
        self.is_text.then_some(&self.text)
    }
}

/// Reads a network or a scenario from memory, as if it were the file at `path`.
fn load_content(path: &Path, content: &Content, options: &TableOptions, edition: Edition) -> Result<Loaded> {
    match content.as_text().filter(|text| scenario_file::is_scenario(path, text)) {
        Some(text) => scenario_file::load(path, text, options, edition),
        None => scenario_file::bare(path, read_network(path, content, options)?, options, edition),
    }
}

/// A network file of any format. Its content decides which.
fn read_network(path: &Path, content: &Content, options: &TableOptions) -> Result<NetworkFile> {
    let file = match content.as_text() {
        _ if opendss::is_script(path, &content.text) => {
            return Arc::new(opendss::read(path, &content.text, options)?).network();
        }
        Some(text) if pandapower::is_net(text) => pandapower::read(text),
        Some(text) if power_grid_model::is_dataset(text) => power_grid_model::read(text),
        Some(text) if scenario_file::is_scenario(path, text) => {
            Err(Error::input("this is a scenario, not a network; name the network's own file"))
        }
        Some(text) if matpower::is_case(text) => matpower::read(text),
        _ => return table::read(path, content.bytes, options),
    };
    file.map_err(|error| error.in_file(path))
}

pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
