//! A study file as a grid that is ready to run, and the whole study as the library runs it.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::solution::Until;
use crate::caps;
use crate::error::{Error, Result};
use crate::files::{self, sha256, sha256_of_file};
use crate::input::{Edition, Loaded, PAPER, StudyFile, TableOptions, load_as, name_of};
use crate::out_dir::OutDir;
use crate::problem::{Choice, Defaults};
use crate::report::save_study;
use crate::report::study::{StudySummary, document};
use crate::search::{Algorithm, Config, CustomAlgorithm};
use crate::study::{Axis, Backlog, DEFAULT, Grid, InputFile, Keys, Shard, Store, Subject, Target, settings};

/// A grid of settings over many seeds, as `gridwolf study` runs it, in which algorithms of your own may take part.
#[derive(Debug)]
pub struct Study {
    path: PathBuf,
    algorithms: Vec<CustomAlgorithm>,
    /// Its grid under today's defaults, and the warnings about that.
    current: Result<(Grid, Vec<String>)>,
}

/// What a [`Study`] has found so far.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StudyOutcome {
    /// The document that `gridwolf study --json` prints.
    pub json: String,
    /// What the command prints otherwise.
    pub summary: String,
    /// What the user should look at, a line each.
    pub warnings: Vec<String>,
}

impl Study {
    /// Reads a study file and checks every cell. Its grid may name any of `algorithms`.
    ///
    /// # Errors
    /// [`Error::Input`] if a file is wrong, or an algorithm's name is taken.
    pub fn open(path: impl AsRef<Path>, algorithms: &[CustomAlgorithm]) -> Result<Self, Error> {
        let mut taken: Vec<&str> = Algorithm::ALL.iter().map(|built_in| built_in.word()).chain([DEFAULT, ""]).collect();
        for name in algorithms.iter().map(|own| &*own.name) {
            if taken.contains(&name) {
                return Err(Error::input(format!("an algorithm cannot be called {name:?}; give it a name of its own")));
            }
            taken.push(name);
        }
        let path = path.as_ref();
        let current = read(path, algorithms, Edition::Current);
        // What only today's defaults refuse is an error once the folder shows that no older release began the study.
        if let Err(error) = &current {
            read(path, algorithms, Edition::OldStudy).map_err(|_| error.clone())?;
        }
        Ok(Self { path: path.into(), algorithms: algorithms.into(), current })
    }

    /// Does the runs that the folder `out` lacks, and writes the tables and the report there. `threads` defaults to
    /// the grid's, and then to one for each core. Once `stop` says so, it keeps the finished runs and reports on them.
    ///
    /// # Errors
    /// [`Error::Input`] if the folder holds another study or a scenario needs a key to begin one, and
    /// [`Error::Run`] if it cannot be written. A run that
    /// fails is no error: the outcome counts it, and `runs.csv` has its cause.
    pub fn run_until(
        &self,
        out: impl AsRef<Path>,
        threads: Option<usize>,
        stop: impl Fn() -> bool + Sync,
    ) -> Result<StudyOutcome, Error> {
        if let Some(threads) = threads.filter(|threads| !(1..=caps::THREADS).contains(threads)) {
            return Err(Error::input(format!("threads is {threads}; give a number from 1 to {}", caps::THREADS)));
        }
        let (grid, warnings) = match edition_in(Some(out.as_ref()))? {
            Edition::Current => self.current.clone(),
            older => read(&self.path, &self.algorithms, older),
        }?;
        let mut out = OutDir::prepare(out.as_ref(), "study")?;
        let mut store = Store::open(out.path(), &grid)?;
        let backlog = Backlog::new(&store, Shard::WHOLE, threads)?;
        let warnings = [&warnings, &store.warnings, backlog.damage()].concat();
        let worked = backlog.work(&Until(stop))?;
        let findings = save_study(&mut out, &mut store)?;
        Ok(StudyOutcome {
            json: files::json(&document(&findings, worked.finished + worked.failed))?,
            summary: StudySummary(&findings).to_string(),
            warnings: [&warnings, worked.warning.as_slice(), out.warnings()].concat(),
        })
    }
}

/// The grid of the study at `path`, and what the user should look at.
fn read(path: &Path, algorithms: &[CustomAlgorithm], edition: Edition) -> Result<(Grid, Vec<String>)> {
    let mut warnings = Vec::new();
    let tell = |loaded: &Loaded| warnings.extend(loaded.warnings.iter().cloned().chain(loaded.meshed_warning()));
    let grid = read_grid(path, Keys::new(), algorithms, edition, tell)?;
    let named = |own: &&CustomAlgorithm| {
        grid.axis("algorithm").is_some_and(|axis| grid.axes[axis].values.iter().any(|name| *name == *own.name))
    };
    let unused = algorithms.iter().filter(|own| !named(own));
    warnings.extend(unused.map(|own| format!("{:?} does not run; add it to `algorithm` under [grid]", own.name)));
    Ok((grid, warnings))
}

/// Whose defaults hold for a study in the folder `out`: those that it began with.
fn edition_in(out: Option<&Path>) -> Result<Edition> {
    let version = out.map_or(Ok(None), |out| Store::begun_by(&OutDir::folder_for(out, "study").0))?;
    Ok(Edition::OldStudy.if_stored_by(version.as_deref()))
}

/// Reads a study and its scenarios, and checks every cell. `flags` win over the file's grid, and `tell` is shown
/// each scenario as it is read. `out` is the study's folder.
pub fn open_study(path: &Path, flags: Keys, out: Option<&Path>, tell: impl FnMut(&Loaded)) -> Result<Grid> {
    read_grid(path, flags, &[], edition_in(out)?, tell)
}

fn read_grid(
    path: &Path,
    flags: Keys,
    algorithms: &[CustomAlgorithm],
    edition: Edition,
    mut tell: impl FnMut(&Loaded),
) -> Result<Grid> {
    let check = |key: &str, value: &Value| check_setting(key, value, algorithms);
    let StudyFile { mut axes, seeds, proving, target, target_gap, text } = StudyFile::read(path, &check)?;
    axes.retain(|(key, _)| !flags.contains_key(key));
    axes.extend(flags.into_iter().map(|(key, value)| (key, vec![value])));
    let axis = |(key, values): (String, Vec<Value>)| Axis {
        picks_subject: key == "scenario" || TableOptions::KEYS.contains(&key.as_str()),
        key,
        values,
    };
    let (axes, folder) = (axes.into_iter().map(axis).collect(), path.parent().unwrap_or(Path::new("")));
    let open = |keys| Ok(Subject { algorithms: algorithms.into(), ..subject(folder, keys, edition, &mut tell)? });
    let mut grid = Grid::new(axes, seeds, open).map_err(|error| error.in_file(path))?;
    (grid.proving, grid.target) = (proving, target.map(Target::Objective).or(target_gap.map(Target::Gap)));
    grid.file = Some(InputFile { path: name_of(path), sha256: hash_of(path).unwrap_or(sha256(text.as_bytes())) });
    Ok(grid)
}

/// Finds the faults of one value on its own. Those of a combination are found with their cell.
fn check_setting(key: &str, value: &Value, algorithms: &[CustomAlgorithm]) -> Result<()> {
    if key == "algorithm" && algorithms.iter().any(|own| *value == *own.name) {
        return Ok(());
    }
    let cure = if key == "algorithm" { "; one of your own needs gridwolf.study(algorithms=…) in Python" } else { "" };
    let keys = Keys::from_iter([(key.into(), value.clone())]);
    let settings = settings(&keys).map_err(|error| Error::input(error.to_string() + cure))?;
    Config::new(&settings, &Defaults::default()).map(drop)
}

/// Reads the scenario that `keys` name, with their table options.
fn subject(folder: &Path, mut keys: Keys, edition: Edition, tell: &mut impl FnMut(&Loaded)) -> Result<Subject> {
    let name = keys.shift_remove("scenario").and_then(|name| name.as_str().map(String::from)).unwrap_or_default();
    let mut options = TableOptions::from_keys(keys.clone())?;
    options.loads = options.loads.map(|loads| folder.join(loads));
    let source = if name == PAPER { PathBuf::from(PAPER) } else { folder.join(&name) };
    let loaded = load_as(&source, &options, edition)?;
    tell(&loaded);
    let file = |path: &PathBuf| {
        let sha256 =
            hash_of(path).ok_or_else(|| Error::input("a study needs a file that it can read again").in_file(path))?;
        // The same from any working folder, so that shards write the same manifest.
        Ok(InputFile { path: path.strip_prefix(folder).unwrap_or(path).display().to_string(), sha256 })
    };
    let files = loaded.files.iter().map(file).collect::<Result<_>>()?;
    keys.shift_remove("loads");
    keys.extend((name == PAPER).then(|| ("built_in".into(), PAPER.into())));
    Ok(Subject { files, reading: keys, ..Subject::new(loaded.scenario) })
}

/// `None` for a pipe, which has been read already.
fn hash_of(path: &Path) -> Option<String> {
    path.is_file().then(|| sha256_of_file(path).ok())?
}
