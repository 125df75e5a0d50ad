//! The folder behind `--out`. A command replaces only its own files, as a whole set or not at all.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader};
use std::path::{Component, Path, PathBuf};

use rayon::prelude::*;
use serde::Deserialize;
use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result};
use crate::files::{PendingFile, hold, sha256_of_file, unwritable, write_atomically};
use crate::threads::with_threads;

/// Lists what gridwolf wrote in an output folder, as `sha256sum` would.
const LEDGER: &str = ".gridwolf-files";
/// The name of a [`Claim`] is this, the command, a dot and some random letters.
const CLAIM: &str = ".gridwolf-running.";
/// A file that only this command writes. `result.json` is `solve`'s or `evaluate`'s, as its content says.
const MARKS: [(&str, &str); 8] = [
    ("front", "front.json"),
    ("robustness", "robustness.json"),
    ("bench", "bench.json"),
    ("bench-search", "bench-search.json"),
    ("paper", "paper.json"),
    ("study", "summary.csv"),
    ("study", "slurm/shard.sh"),
    ("solve", "result.json"),
];

/// More threads than this would only wait for the disk.
const MAX_WRITERS: usize = 8;

/// The hash of each file that gridwolf wrote, by name.
type Ledger = BTreeMap<String, String>;

/// Files are written as drafts, and [`Self::replace`] puts them all in place.
///
/// A file that gridwolf wrote there, and that nobody has changed since, is replaced. Any other file in the way is kept
/// under a new name, which [`Self::warnings`] reports.
#[derive(Debug)]
pub struct OutDir {
    folder: PathBuf,
    drafts: BTreeMap<String, (TempPath, String)>,
    /// The beginnings of the names of files that go unless they are written anew.
    outdated: Vec<&'static str>,
    warnings: Vec<String>,
    _claim: Claim,
}

impl OutDir {
    /// Creates `command`'s folder, proves that it can be written, and keeps other commands out of it until this is
    /// dropped. Call it before the work, not after.
    pub fn prepare(asked: &Path, command: &str) -> Result<Self> {
        fs::create_dir_all(asked).map_err(|error| refusal(asked, &error))?;
        let _held = hold(asked);
        let (folder, owner) = Self::folder_for(asked, command);
        let claim = fs::create_dir_all(&folder).and_then(|()| Claim::new(&folder, command));
        let claim = claim.map_err(|error| refusal(&folder, &error))?;
        let moved =
            |owner| format!("{} holds the files of {owner}, so these go in {}", asked.display(), folder.display());
        let warnings = Vec::from_iter(owner.map(moved));
        Ok(Self { folder, drafts: BTreeMap::new(), outdated: Vec::new(), warnings, _claim: claim })
    }

    /// Creates `folder` and proves that it can be written.
    pub fn check(folder: &Path) -> Result<()> {
        let written = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
        written.map(drop).map_err(|error| refusal(folder, &error))
    }

    /// `asked`, unless another command has its files there or is at work there. Then it is a folder in that, and the
    /// other command.
    pub fn folder_for(asked: &Path, command: &str) -> (PathBuf, Option<String>) {
        let ledger = read_ledger(asked);
        // A study that has not been gathered yet has only these.
        let has_study = asked.join("manifest.json").is_file() && asked.join("journal").is_dir();
        let marked = MARKS.into_iter().filter(|(_, name)| ledger.contains_key(*name) && asked.join(name).is_file());
        let owner = |(owner, name)| match Stamp::of(&asked.join(name)) {
            Some(Stamp { search: None, .. }) if owner == "solve" => "evaluate",
            _ => owner,
        };
        let mut owners =
            marked.map(owner).chain(has_study.then_some("study")).map(String::from).chain(claimants(asked));
        match owners.find(|owner| owner != command).filter(|_| !(has_study && command == "study")) {
            Some(owner) => (asked.join(command), Some(owner)),
            None => (asked.into(), None),
        }
    }

    pub fn path(&self) -> &Path {
        &self.folder
    }

    /// A line for each file that did not go where the user would look for it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes one file. `name` may lead into a subfolder, and is never made from a user's text.
    pub fn write(&mut self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        self.commit(name, PendingFile::of(&self.folder.join(name), content.as_ref())?)
    }

    /// Writes a file for each of `names`, whose content `make` gives by its place. Making them and waiting for the disk
    /// go on side by side.
    pub fn write_each(&mut self, names: Vec<String>, make: impl Fn(usize) -> Result<Vec<u8>> + Sync) -> Result<()> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let draft = |(at, name): (usize, String)| {
            PendingFile::of(&self.folder.join(&name), &make(at)?)?.into_draft().map(|draft| (name, draft))
        };
        let drafts = || names.into_par_iter().enumerate().map(draft).collect::<Result<Vec<_>>>();
        let drafts = with_threads(Some(cores.min(MAX_WRITERS)), drafts)?;
        self.drafts.extend(drafts);
        Ok(())
    }

    /// Begins a file that is too large to hold in memory. [`Self::commit`] ends it.
    pub fn begin(&self, name: &str) -> Result<PendingFile> {
        PendingFile::of(&self.folder.join(name), &[])
    }

    /// Adds the pending file `name` to the set.
    pub fn commit(&mut self, name: &str, pending: PendingFile) -> Result<()> {
        self.drafts.insert(name.into(), pending.into_draft()?);
        Ok(())
    }

    /// Files whose names begin so, and that an earlier run left, go unless the set has them too.
    pub fn outdate(&mut self, beginnings: &[&'static str]) {
        self.outdated.extend(beginnings);
    }

    /// Begins the set with its main document, `STEM.json`, and says whether the other files should follow. A partial
    /// document that would replace a whole one is `STEM.partial.json`, and stands alone.
    pub fn lead_with(&mut self, stem: &str, document: &str, is_whole: bool) -> Result<bool> {
        let (name, partial) = (format!("{stem}.json"), format!("{stem}.partial.json"));
        if is_whole || Stamp::of(&self.folder.join(&name)).is_none_or(|old| old.is_partial()) {
            self.outdate(&[
                "result.partial",
                "front.partial",
                "robustness.partial",
                "bench.partial",
                "bench-search.partial",
            ]);
            self.warnings.retain(|warning| !warning.ends_with(&partial));
            return self.write(&name, document).map(|()| true);
        }
        let warning = format!("{} is whole and stays, so this is {partial}", self.folder.join(name).display());
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
        self.write(&partial, document).map(|()| false)
    }

    /// Saves the main document alone of work that is still going on. The files of an earlier partial set go.
    pub fn checkpoint(&mut self, stem: &str, document: &str) -> Result<()> {
        self.replace(|out| {
            if out.lead_with(stem, document, false)? {
                out.outdate(&[""]);
            }
            Ok(())
        })
    }

    /// Puts the set in place. Up to here no file in the folder has changed.
    fn finish(&mut self) -> Result<()> {
        let (drafts, outdated) = (std::mem::take(&mut self.drafts), std::mem::take(&mut self.outdated));
        let (_held, mut ledger) = (hold(&self.folder), read_ledger(&self.folder));
        // Reading a named pipe would wait for ever.
        let found = |name: &str| {
            Some(self.folder.join(name)).filter(|path| path.is_file()).and_then(|path| sha256_of_file(&path).ok())
        };
        // The ledger is a file too, so a name in it must not lead out of the folder.
        let is_inside = |name: &str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        let is_outdated =
            |name: &str| !drafts.contains_key(name) && outdated.iter().any(|start| name.starts_with(start));
        let is_gone = |name: &String, hash: &mut String| {
            is_outdated(name) && is_inside(name) && found(name).as_ref() == Some(hash)
        };
        let gone: Vec<(String, String)> = ledger.extract_if(.., is_gone).collect();
        let mut foreign = Vec::new();
        for (name, (_, hash)) in &drafts {
            let known = ledger.insert(name.clone(), hash.clone());
            let is_own = found(name).is_some_and(|found| found == *hash || Some(found) == known);
            foreign.extend(Some(self.folder.join(name)).filter(|path| !is_own && path.symlink_metadata().is_ok()));
        }
        // This is the last step that needs room on the disk.
        let lines: String = ledger.iter().map(|(name, hash)| format!("{hash}  {name}\n")).collect();
        write_atomically(&self.folder.join(LEDGER), lines.as_bytes())?;
        for path in foreign {
            self.warnings.push(keep_aside(&path)?);
        }
        for (name, (draft, _)) in drafts {
            let path = self.folder.join(name);
            draft.persist(&path).map_err(|error| unwritable(&path, &error.error))?;
        }
        // One that cannot be removed is a user's from now on.
        gone.iter().for_each(|(name, _)| drop(fs::remove_file(self.folder.join(name))));
        Ok(())
    }

    /// Makes the set that `write` writes, and puts it in place. If that fails, no draft is left.
    pub fn replace(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outcome = write(self).and_then(|()| self.finish());
        self.drafts.clear();
        self.outdated.clear();
        outcome
    }
}

/// A command's claim on its folder while it works, before it has files there to show for it.
///
/// It is an empty file that its process keeps locked. One that is not locked was left by a kill, and means nothing.
#[derive(Debug)]
struct Claim {
    _file: NamedTempFile,
}

impl Claim {
    /// The caller holds `folder`, so that nobody sees the claim before it is locked.
    fn new(folder: &Path, command: &str) -> io::Result<Self> {
        for (abandoned, _) in claims(folder).filter(|(path, _)| !is_locked(path)) {
            drop(fs::remove_file(abandoned));
        }
        // Created as an ordinary file, so that others who may write in the folder can see that it is locked.
        let create = |path: &Path| File::create_new(path);
        let file = tempfile::Builder::new().prefix(&format!("{CLAIM}{command}.")).make_in(folder, create)?;
        // A file system with no locks has no claims, and can still take the files.
        drop(file.as_file().lock());
        Ok(Self { _file: file })
    }
}

/// The commands that are at work in `folder`.
fn claimants(folder: &Path) -> impl Iterator<Item = String> {
    claims(folder).filter(|(path, _)| is_locked(path)).map(|(_, command)| command)
}

/// Each claim's file and its command.
fn claims(folder: &Path) -> impl Iterator<Item = (PathBuf, String)> {
    fs::read_dir(folder).into_iter().flatten().flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let (command, _) = name.strip_prefix(CLAIM)?.split_once('.')?;
        entry.file_type().ok()?.is_file().then(|| (entry.path(), command.to_owned()))
    })
}

fn is_locked(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// What a main document says of how it was made.
#[derive(Deserialize)]
struct Stamp {
    #[serde(rename = "format")]
    _format: u32,
    search: Option<SearchStamp>,
}

#[derive(Deserialize)]
struct SearchStamp {
    ending: String,
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        serde_json::from_reader(BufReader::new(path.is_file().then(|| File::open(path).ok())??)).ok()
    }

    /// Only a result or a front says so. Any other document counts as whole.
    fn is_partial(&self) -> bool {
        self.search.as_ref().is_some_and(|search| ["interrupted", "failed"].contains(&&*search.ending))
    }
}

fn refusal(folder: &Path, error: &io::Error) -> Error {
    let cause = if folder.is_file() { "it is a file".into() } else { error.to_string() };
    Error::input(format!(
        "--out {}: cannot write there: {cause}; name a folder that you can write to",
        folder.display()
    ))
}

fn read_ledger(folder: &Path) -> Ledger {
    let text = fs::read_to_string(folder.join(LEDGER)).unwrap_or_default();
    text.lines().filter_map(|line| line.split_once("  ")).map(|(hash, name)| (name.into(), hash.into())).collect()
}

/// Renames the file, and returns the warning that says so.
fn keep_aside(path: &Path) -> Result<String> {
    let numbered = |number: u32| path.with_added_extension(format!("kept-{number}"));
    let aside = (1..).map(numbered).find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    fs::rename(path, &aside)
        .map_err(|error| Error::run(format!("cannot move it out of the way: {error}")).in_file(path))?;
    Ok(format!("{} is not as gridwolf wrote it, so it was kept as {}", path.display(), aside.display()))
}
