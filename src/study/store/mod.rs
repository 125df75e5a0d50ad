//! A study's folder: a manifest that says which study it is, and journals of its runs.

mod identity;
mod journal;
mod manifest;
mod record;

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use self::identity::{Settled, settle};
use self::journal::cells_with_results;
pub use self::journal::{Index, Journal};
pub use self::manifest::Hardware;
use self::manifest::Manifest;
pub use self::record::{CurvePoint, Figures, RunOutcome};
use super::Grid;
use crate::error::{Error, Result};
use crate::files::{self, create_atomically, hold, write_atomically};

const MANIFEST: &str = "manifest.json";
const JOURNALS: &str = "journal";

pub struct Store {
    folder: PathBuf,
    /// As it is run here: no cell's backend is `auto`.
    pub grid: Grid,
    /// What the user should look at, a line each.
    pub warnings: Vec<String>,
    manifest: Manifest,
    on_disk: Option<Manifest>,
    /// A shared lock, which tells other processes that the study is running.
    in_use: Option<File>,
}

impl Store {
    /// The release that began the study in `folder`, if that holds one.
    pub fn begun_by(folder: &Path) -> Result<Option<String>> {
        Ok(Manifest::read(&folder.join(MANIFEST))?.map(|manifest| manifest.version))
    }

    /// Refuses a folder that holds a different study. It writes nothing, and the folder need not exist.
    pub fn look(folder: Option<&Path>, grid: &Grid) -> Result<Self> {
        let on_disk = folder.map_or(Ok(None), |folder| Manifest::read(&folder.join(MANIFEST)))?;
        let folder = folder.unwrap_or(Path::new(""));
        let settled = settle(grid, on_disk.as_ref()).or_else(|refusal| {
            // A cell that was added by mistake, or that always fails, can be taken out again.
            let Some(mut old) = on_disk.clone() else { return Err(refusal) };
            let begun = cells_with_results(&folder.join(JOURNALS))?;
            old.cells.retain(|cell| begun.contains(&cell.id));
            if old.cells.is_empty() { Err(refusal) } else { settle(grid, Some(&old)) }
        });
        let Settled { grid, manifest, warnings } =
            settled.map_err(|error| error.at(format!("--out {}", folder.display())))?;
        Ok(Self { folder: folder.into(), grid, warnings, manifest, on_disk, in_use: None })
    }

    /// Begins the study in `folder`, or joins the one that is there. It cannot be changed while it is running.
    pub fn open(folder: &Path, grid: &Grid) -> Result<Self> {
        let _held = hold(folder);
        let mut store = Self::look(Some(folder), grid)?;
        if store.on_disk.is_none() {
            // Of shards that start together one is first, and the others follow its choice for `auto`.
            if create_atomically(&folder.join(MANIFEST), files::json(&store.manifest)?.as_bytes())? {
                store.on_disk = Some(store.manifest.clone());
            } else {
                store = Self::look(Some(folder), grid)?;
            }
        }
        let journals = folder.join(JOURNALS);
        store.in_use = fs::create_dir_all(&journals).and_then(|()| File::open(&journals)).ok();
        if let Some(in_use) = &store.in_use {
            let runs = |manifest: &Manifest| {
                (manifest.seeds.clone(), manifest.cells.iter().map(|cell| cell.id.clone()).collect::<BTreeSet<_>>())
            };
            let is_changed = store.on_disk.as_ref().is_some_and(|old| runs(old) != runs(&store.manifest));
            if is_changed && matches!(in_use.try_lock(), Err(TryLockError::WouldBlock)) {
                let message = "a study with other cells or seeds is running there; wait for it, or name another folder";
                return Err(Error::input(message).at(format!("--out {}", folder.display())));
            }
            // Where there are no locks, each process still has a journal of its own.
            let _ = in_use.lock_shared();
        }
        store.save()?;
        Ok(store)
    }

    /// Copies the manifest, the journals and what was worked out for each problem from the folder `from`, and opens the
    /// copy. Runs of two studies must not mix, so it refuses a folder that has other journals.
    pub fn copy(from: &Path, to: &Path, grid: &Grid) -> Result<Self> {
        Self::look(Some(to), grid)?;
        let [own, there] = [from, to].map(|folder| journal::names(&folder.join(JOURNALS)));
        let own = own?;
        if there?.iter().any(|name| !own.contains(name)) {
            let message = "it holds the runs of another study, or of another call; name a new folder";
            return Err(Error::input(message).in_file(to));
        }
        let journals = own.iter().map(|name| Path::new(JOURNALS).join(name));
        let records = [super::proofs::FILE, super::targets::FILE].map(PathBuf::from);
        let records = records.into_iter().filter(|name| from.join(name).is_file());
        for name in [MANIFEST.into()].into_iter().chain(records).chain(journals) {
            let unreadable = |error| Error::run(format!("cannot read the study: {error}")).in_file(&from.join(&name));
            // What is there already stays: a journal is not changed once its process is done with it.
            create_atomically(&to.join(&name), &fs::read(from.join(&name)).map_err(unreadable)?)?;
        }
        Self::open(to, grid)
    }

    fn save(&mut self) -> Result<()> {
        if self.on_disk.as_ref() != Some(&self.manifest) {
            write_atomically(&self.folder.join(MANIFEST), files::json(&self.manifest)?.as_bytes())?;
            self.on_disk = Some(self.manifest.clone());
        }
        Ok(())
    }

    /// Copies into the manifest what the journals say of the machines that wrote them.
    pub(super) fn note_hardware(&mut self, index: &Index) -> Result<()> {
        self.manifest.hardware = index.hardware.iter().cloned().collect();
        self.save()
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn cell_id(&self, cell: usize) -> &str {
        &self.manifest.cells[cell].id
    }

    pub(super) fn journal(&self) -> Journal {
        Journal::new(self.folder.join(JOURNALS))
    }

    pub(super) fn index(&self) -> Result<Index> {
        let ids: Vec<String> = self.manifest.cells.iter().map(|cell| cell.id.clone()).collect();
        Index::read(self.on_disk.is_some().then(|| self.folder.join(JOURNALS)).as_deref(), &self.grid, &ids)
    }
}
