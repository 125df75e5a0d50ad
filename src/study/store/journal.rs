//! Journals: a line of JSON for each run, appended as it ends.
//!
//! Each process writes a journal of its own and never opens another's for writing. So shards need no lock, and a
//! line torn by a kill or a full disk stays the last of its file, where it fails to parse and is skipped.
//! Each line ends with a check of its text, so that damage anywhere else shows too.

use std::collections::{BTreeSet, HashMap};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Hardware, RunOutcome};
use crate::error::{Error, Result, some_of};
use crate::files::sha256;
use crate::study::Grid;

const SUFFIX: &str = ".jsonl";
const CHECK: &str = r#","check":""#;
/// A write outlives its process at once; this is how much a power cut can take.
const SYNC_EVERY: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
struct Line<T> {
    cell: String,
    seed: u64,
    run: T,
}

/// Comes before the first run on each device.
#[derive(Serialize, Deserialize)]
struct Heading {
    format: u32,
    hardware: Hardware,
}

pub struct Journal {
    folder: PathBuf,
    /// Made with the first run.
    file: Option<File>,
    devices: BTreeSet<String>,
    synced: Instant,
}

impl Journal {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, file: None, devices: BTreeSet::new(), synced: Instant::now() }
    }

    pub fn append(&mut self, cell: &str, seed: u64, run: &RunOutcome) -> Result<()> {
        self.write(cell, seed, run).map_err(|error| self.fault(&error))
    }

    fn write(&mut self, cell: &str, seed: u64, run: &RunOutcome) -> io::Result<()> {
        // Put back only on success, so that nothing follows a torn line.
        let mut file = self.file.take().map_or_else(|| self.create(), Ok)?;
        let mut text = Vec::new();
        if let RunOutcome::Finished(figures) = run
            && self.devices.insert(figures.device.clone())
        {
            let heading = Heading { format: crate::FORMAT, hardware: Hardware::here(&figures.device) };
            serde_json::to_writer(&mut text, &heading)?;
            text.push(b'\n');
        }
        let line = serde_json::to_string(&Line { cell: cell.into(), seed, run })?;
        let open = &line[..line.len() - 1];
        writeln!(text, "{open}{}", ending(open))?;
        file.write_all(&text)?;
        if self.synced.elapsed() >= SYNC_EVERY {
            file.sync_data()?;
            self.synced = Instant::now();
        }
        self.file = Some(file);
        Ok(())
    }

    fn create(&mut self) -> io::Result<File> {
        self.devices.clear();
        fs::create_dir_all(&self.folder)?;
        let mut builder = tempfile::Builder::new();
        builder.prefix("runs-").suffix(SUFFIX).rand_bytes(10);
        Ok(builder.make_in(&self.folder, |path| File::create_new(path))?.keep()?.0)
    }

    /// A network file system may report a full disk only here.
    pub fn close(self) -> Result<()> {
        self.file.as_ref().map_or(Ok(()), File::sync_data).map_err(|error| self.fault(&error))
    }

    fn fault(&self, error: &io::Error) -> Error {
        let message =
            format!("cannot record a run: {error}; the runs so far are kept, and the same command carries on");
        Error::run(message).in_file(&self.folder)
    }
}

/// Where a run's line is: its journal's number from 1, its offset, and in the lowest bit whether it finished.
#[derive(Debug, Clone, Copy, Default)]
struct Place(u64);

impl Place {
    const JOURNAL_SHIFT: u32 = 42;

    fn new(journal: usize, offset: u64, finished: bool) -> Self {
        Self((journal as u64 + 1) << Self::JOURNAL_SHIFT | offset << 1 | u64::from(finished))
    }

    fn finished(self) -> bool {
        self.0 & 1 == 1
    }

    fn line(self) -> Option<(usize, u64)> {
        let journal = (self.0 >> Self::JOURNAL_SHIFT).checked_sub(1)?;
        Some((journal as usize, (self.0 & ((1 << Self::JOURNAL_SHIFT) - 1)) >> 1))
    }
}

/// What the journals held when they were read.
pub struct Index {
    journals: Vec<PathBuf>,
    /// One for each run of the grid.
    places: Vec<Place>,
    pub hardware: BTreeSet<Hardware>,
    /// A warning for each journal that has damaged lines. Their runs are still to do, unless another line has them.
    pub damage: Vec<String>,
}

impl Index {
    /// `ids` has one for each cell. A run that finished counts before one that failed.
    pub fn read(folder: Option<&Path>, grid: &Grid, ids: &[String]) -> Result<Self> {
        let mut cells: HashMap<&str, Vec<usize>> = HashMap::new();
        ids.iter().enumerate().for_each(|(cell, id)| cells.entry(id).or_default().push(cell));
        let journals =
            folder.map_or(Ok(Vec::new()), |folder| list(folder).map_err(|error| unreadable(folder, error)))?;
        let (mut places, mut hardware) = (vec![Place::default(); grid.runs()], BTreeSet::new());
        let mut damage = Vec::new();
        for (journal, path) in journals.iter().enumerate() {
            let (mut number, mut damaged) = (0, Vec::new());
            let take = |offset: u64, text: &[u8]| {
                number += 1;
                let Some(line) = parse(text) else {
                    return match serde_json::from_slice::<Heading>(text) {
                        Ok(heading) => drop(hardware.insert(heading.hardware)),
                        Err(_) => damaged.extend(text.ends_with(b"\n").then_some(number)),
                    };
                };
                let Ok(seed) = grid.seeds.binary_search(&line.seed) else { return };
                for cell in cells.get(line.cell.as_str()).into_iter().flatten() {
                    let place = &mut places[cell * grid.seeds.len() + seed];
                    if !place.finished() {
                        *place = Place::new(journal, offset, matches!(line.run, RunOutcome::Finished(_)));
                    }
                }
            };
            each_line(path, take).map_err(|error| unreadable(path, error))?;
            if !damaged.is_empty() {
                let lines = some_of(damaged.iter().map(usize::to_string));
                damage.push(format!(
                    "{} is damaged at line {lines}; any run that was lost is done again",
                    path.display()
                ));
            }
        }
        Ok(Self { journals, places, hardware, damage })
    }

    pub fn finished(&self, run: usize) -> bool {
        self.places[run].finished()
    }

    /// `None` for a run that is still to do.
    pub fn outcome(&self, run: usize) -> Result<Option<RunOutcome>> {
        let Some((journal, offset)) = self.places[run].line() else { return Ok(None) };
        let read = || -> io::Result<RunOutcome> {
            let (mut file, mut text) = (File::open(&self.journals[journal])?, Vec::new());
            file.seek(SeekFrom::Start(offset))?;
            BufReader::new(file).read_until(b'\n', &mut text)?;
            Ok(serde_json::from_slice::<Line<RunOutcome>>(&text)?.run)
        };
        read().map(Some).map_err(|error| unreadable(&self.journals[journal], error))
    }
}

/// The ids of the cells in which any run has finished.
pub fn cells_with_results(folder: &Path) -> Result<BTreeSet<String>> {
    let mut cells = BTreeSet::new();
    for path in list(folder).map_err(|error| unreadable(folder, error))? {
        let take = |_, text: &[u8]| {
            if let Some(Line { cell, run: RunOutcome::Finished(_), .. }) = parse(text) {
                cells.insert(cell);
            }
        };
        each_line(&path, take).map_err(|error| unreadable(&path, error))?;
    }
    Ok(cells)
}

/// The file name of each journal in `folder`.
pub fn names(folder: &Path) -> Result<Vec<OsString>> {
    let paths = list(folder).map_err(|error| unreadable(folder, error))?;
    Ok(paths.iter().filter_map(|path| path.file_name().map(Into::into)).collect())
}

/// What closes a run's line that begins with `open`.
fn ending(open: &str) -> String {
    format!("{CHECK}{}\"}}", &sha256(open.as_bytes())[..8])
}

/// `None` for a line that is not a run's, or is damaged. Those of release 0.1.0 have no check.
fn parse(text: &[u8]) -> Option<Line<RunOutcome>> {
    let text = std::str::from_utf8(text).ok()?.trim_end();
    let is_sound = text.rfind(CHECK).is_none_or(|at| text[at..] == ending(&text[..at]));
    serde_json::from_str(text).ok().filter(|_| is_sound)
}

fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = match fs::read_dir(folder) {
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => Vec::new(),
        entries => entries?.map(|entry| entry.map(|entry| entry.path())).collect::<io::Result<_>>()?,
    };
    paths.retain(|path| path.to_string_lossy().ends_with(SUFFIX));
    paths.sort();
    Ok(paths)
}

fn each_line(path: &Path, mut take: impl FnMut(u64, &[u8])) -> io::Result<()> {
    let (mut reader, mut text, mut offset) = (BufReader::new(File::open(path)?), Vec::new(), 0);
    while reader.read_until(b'\n', &mut text)? > 0 {
        take(offset, &text);
        offset += text.len() as u64;
        text.clear();
    }
    Ok(())
}

fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::run(format!("cannot read the study's runs: {error}")).in_file(path)
}
