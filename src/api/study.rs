//! A study file as a grid that is ready to run, and the whole study as the library runs it.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::watcher::Watching;
use super::{Folder, Watcher};
use crate::error::{Error, Result};
use crate::files::{self, sha256, sha256_of_file};
use crate::input::{Edition, Loaded, PAPER, StudyFile, TableOptions, load_as, name_of};
use crate::out_dir::OutDir;
use crate::problem::{Choice, Defaults};
use crate::report::save_study;
use crate::report::study::{StudySummary, document, rehearsal};
use crate::search::{Algorithm, Config, CustomAlgorithm};
use crate::study::{Axis, Backlog, DEFAULT, Grid, InputFile, Keys, Shard, Store, Subject, Target, settings};
use crate::threads::check_threads;

/// A grid of settings over many seeds, as `gridwolf study` runs it, in which algorithms of your own may take part.
#[derive(Debug)]
pub struct Study {
    source: Source,
    algorithms: Vec<CustomAlgorithm>,
    /// Its grid under today's defaults, and the warnings about that.
    current: Result<(Grid, Vec<String>)>,
}

#[derive(Debug)]
enum Source {
    File(PathBuf),
    Keys(Value),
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
    /// The report's headline and main figure, as a fragment of HTML that needs nothing else.
    pub html: String,
    /// Where its runs, tables and report are.
    pub folder: PathBuf,
    grid: Grid,
}

impl StudyOutcome {
    /// Copies the study's runs to another folder, and writes the tables and the report there. The study can be carried
    /// on there.
    ///
    /// # Errors
    /// [`Error::Input`] if that folder has runs of its own, and [`Error::Run`] if it cannot be written.
    pub fn save(&self, folder: &mut Folder) -> Result<(), Error> {
        folder.write("study", |out| {
            let mut store = Store::copy(&self.folder, out.path(), &self.grid)?;
            save_study(out, &mut store).map(drop)
        })
    }
}

impl Study {
    /// Reads a study file and checks every cell. Its grid may name any of `algorithms`.
    ///
    /// # Errors
    /// [`Error::Input`] if a file is wrong, or an algorithm's name is taken.
    pub fn open(path: impl AsRef<Path>, algorithms: &[CustomAlgorithm]) -> Result<Self, Error> {
        Self::new(Source::File(path.as_ref().into()), algorithms)
    }

    /// The same for the keys of a study file as JSON. Its paths are relative to the working directory.
    pub fn from_json(json: &str, algorithms: &[CustomAlgorithm]) -> Result<Self, Error> {
        Self::new(
            Source::Keys(serde_json::from_str(json).map_err(|error| Error::input(error.to_string()))?),
            algorithms,
        )
    }

    fn new(source: Source, algorithms: &[CustomAlgorithm]) -> Result<Self> {
        let mut taken: Vec<&str> = Algorithm::ALL.iter().map(|built_in| built_in.word()).chain([DEFAULT, ""]).collect();
        for name in algorithms.iter().map(|own| &*own.name) {
            if taken.contains(&name) {
                return Err(Error::input(format!("an algorithm cannot be called {name:?}; give it a name of its own")));
            }
            taken.push(name);
        }
        let current = read(&source, algorithms, Edition::Current);
        // What only today's defaults refuse is an error once the folder shows that no older release began the study.
        if let Err(error) = &current {
            read(&source, algorithms, Edition::OldStudy).map_err(|_| error.clone())?;
        }
        Ok(Self { source, algorithms: algorithms.into(), current })
    }

    /// The grid for a study in the folder `out`, and the warnings about it.
    fn grid(&self, out: Option<&Path>) -> Result<(Grid, Vec<String>)> {
        match edition_in(out)? {
            Edition::Current => self.current.clone(),
            older => read(&self.source, &self.algorithms, older),
        }
    }

    /// Counts the runs that the folder `out` lacks and estimates their time, as `--dry-run` does. It writes nothing, and
    /// returns the JSON and the summary.
    pub fn dry_run(&self, out: Option<&Path>, threads: Option<usize>) -> Result<(String, String), Error> {
        check_threads(threads)?;
        let store = Store::look(out.map(|out| OutDir::folder_for(out, "study").0).as_deref(), &self.grid(out)?.0)?;
        let (document, summary) = rehearsal(&Backlog::new(&store, Shard::WHOLE, threads)?, None)?;
        Ok((files::json(&document)?, summary))
    }

    /// Does the runs that the folder `out` lacks, and writes the tables and the report there. `threads` defaults to
    /// the grid's, and then to one for each core. Once `watcher` says stop, it keeps the finished runs and reports on them.
    ///
    /// # Errors
    /// [`Error::Input`] if the folder holds another study or a scenario needs a key to begin one, and
    /// [`Error::Run`] if it cannot be written. A run that
    /// fails is no error: the outcome counts it, and `runs.csv` has its cause.
    pub fn run_until(
        &self,
        out: impl AsRef<Path>,
        threads: Option<usize>,
        watcher: impl Watcher,
    ) -> Result<StudyOutcome, Error> {
        check_threads(threads)?;
        let (grid, warnings) = self.grid(Some(out.as_ref()))?;
        let mut out = OutDir::prepare(out.as_ref(), "study")?;
        let mut store = Store::open(out.path(), &grid)?;
        let backlog = Backlog::new(&store, Shard::WHOLE, threads)?;
        let warnings = [&warnings, &store.warnings, backlog.damage()].concat();
        let worked = backlog.work(&Watching(watcher))?;
        let (findings, page) = save_study(&mut out, &mut store)?;
        Ok(StudyOutcome {
            json: files::json(&document(&findings, worked.finished + worked.failed))?,
            summary: StudySummary(&findings).to_string(),
            warnings: [&warnings, worked.warning.as_slice(), out.warnings()].concat(),
            html: page.digest(),
            folder: std::path::absolute(out.path()).unwrap_or_else(|_| out.path().into()),
            grid,
        })
    }
}

/// The study's grid, and what the user should look at.
fn read(source: &Source, algorithms: &[CustomAlgorithm], edition: Edition) -> Result<(Grid, Vec<String>)> {
    let mut warnings = Vec::new();
    let tell = |loaded: &Loaded| warnings.extend(loaded.warnings.iter().cloned().chain(loaded.meshed_warning()));
    let grid = read_grid(source, Keys::new(), algorithms, edition, tell)?;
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
    read_grid(&Source::File(path.into()), flags, &[], edition_in(out)?, tell)
}

fn read_grid(
    source: &Source,
    flags: Keys,
    algorithms: &[CustomAlgorithm],
    edition: Edition,
    mut tell: impl FnMut(&Loaded),
) -> Result<Grid> {
    let check = |key: &str, value: &Value| check_setting(key, value, algorithms);
    let (StudyFile { mut axes, seeds, proving, target, target_gap, text }, path) = match source {
        Source::File(path) => (StudyFile::read(path, &check)?, Some(path.as_path())),
        Source::Keys(keys) => (StudyFile::from_keys(keys, &check)?, None),
    };
    axes.retain(|(key, _)| !flags.contains_key(key));
    axes.extend(flags.into_iter().map(|(key, value)| (key, vec![value])));
    let axis = |(key, values): (String, Vec<Value>)| Axis {
        picks_subject: key == "scenario" || TableOptions::KEYS.contains(&key.as_str()),
        key,
        values,
    };
    let (axes, folder) = (axes.into_iter().map(axis).collect(), path.and_then(Path::parent).unwrap_or(Path::new("")));
    let open = |keys| Ok(Subject { algorithms: algorithms.into(), ..subject(folder, keys, edition, &mut tell)? });
    let mut grid = Grid::new(axes, seeds, open).map_err(|error| path.into_iter().fold(error, Error::in_file))?;
    (grid.proving, grid.target) = (proving, target.map(Target::Objective).or(target_gap.map(Target::Gap)));
    grid.file =
        path.map(|path| InputFile { path: name_of(path), sha256: hash_of(path).unwrap_or(sha256(text.as_bytes())) });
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
