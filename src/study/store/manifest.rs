//! `manifest.json`: which study a folder holds. Later releases must read this, so a new field needs a default.

use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::FORMAT;
use crate::error::{Error, Result};
use crate::flow::Backend;
use crate::search::Prior;
use crate::study::{InputFile, Keys};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    /// The release that began the study.
    pub version: String,
    pub study_file: Option<InputFile>,
    /// Each key's values.
    pub grid: Keys,
    /// Runs of seeds, each from its first to its last.
    pub seeds: Vec<[u64; 2]>,
    pub scenarios: Vec<ScenarioEntry>,
    /// What the runs ran on, as of the last gathering.
    pub hardware: Vec<Hardware>,
    pub cells: Vec<CellEntry>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ScenarioEntry {
    /// A hash of `reading` and of the files' content. Their paths may change.
    pub id: String,
    pub name: String,
    pub files: Vec<InputFile>,
    pub reading: Keys,
    /// What `auto` stands for, if any cell asks for it.
    pub auto: Option<Backend>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CellEntry {
    /// Its name in the journals.
    pub id: String,
    pub label: String,
    pub scenario: String,
    /// What the user set.
    pub given: Keys,
    /// Those with every default filled in.
    pub settings: Keys,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Hardware {
    pub cpu: String,
    pub cores: usize,
    pub system: String,
    /// The evaluator's instruction set or adapter.
    pub device: String,
    pub version: String,
}

impl Hardware {
    pub fn here(device: &str) -> Self {
        use std::env::consts::{ARCH, OS};
        let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1.trim()));
        Self {
            cpu: model.map(Into::into).or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok()).unwrap_or(ARCH.into()),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            system: format!("{OS} {ARCH}"),
            device: device.into(),
            version: VERSION.into(),
        }
    }
}

impl Manifest {
    /// `None` where there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u32,
        }
        let fault = |message: String| Error::input(message).in_file(path);
        let bytes = match fs::read(path) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(None);
            }
            bytes => bytes.map_err(|error| fault(format!("cannot read the file: {error}")))?,
        };
        if let Ok(Versioned { format }) = serde_json::from_slice(&bytes)
            && format > FORMAT
        {
            return Err(fault(format!(
                "the study has format {format}, but this gridwolf reads up to format {FORMAT}; upgrade gridwolf"
            )));
        }
        let cure = "name another folder with --out";
        let mut manifest: Self = serde_json::from_slice(&bytes)
            .map_err(|error| fault(format!("this is no study's manifest ({error}); {cure}")))?;
        // A release that recorded no prior had none.
        for cell in &mut manifest.cells {
            cell.settings.entry("prior").or_insert(json!(Prior::None));
        }
        Ok(Some(manifest))
    }
}
