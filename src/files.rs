//! Writing files so that nothing is lost: every write is atomic, and a user's file is never replaced.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

/// Lists what gridwolf wrote in an output folder, as `sha256sum` would.
const LEDGER: &str = ".gridwolf-files";

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Replaces `path` in one step: a reader, or a crash, sees the old content or the new, never a part.
pub fn write_atomically(path: &Path, content: &[u8]) -> Result<()> {
    let write = || -> io::Result<()> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        // Created as an ordinary file, so that it gets the user's usual permissions.
        let create = |path: &Path| fs::File::create_new(path);
        let mut draft = tempfile::Builder::new().prefix(".gridwolf-draft").make_in(folder, create)?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        Ok(())
    };
    write().map_err(|error| Error::run(format!("cannot write: {error}")).in_file(path))
}

/// The folder behind `--out`.
///
/// A file that gridwolf wrote there, and that nobody has changed since, is replaced. Any other file in
/// the way is kept under a new name, with a warning.
#[derive(Debug)]
pub struct OutDir {
    folder: PathBuf,
    /// The hash of each file written here, by name.
    ledger: BTreeMap<String, String>,
}

impl OutDir {
    /// Creates the folder and proves that it can be written. Call it before the work, not after.
    pub fn prepare(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder)).map_err(|error| {
            let cause = if folder.is_file() { "it is a file".into() } else { error.to_string() };
            Error::input(format!(
                "--out {}: cannot write there: {cause}; name a folder that you can write to",
                folder.display()
            ))
        })?;
        let text = fs::read_to_string(folder.join(LEDGER)).unwrap_or_default();
        let entries = text.lines().filter_map(|line| line.split_once("  "));
        Ok(Self { folder: folder.into(), ledger: entries.map(|(hash, name)| (name.into(), hash.into())).collect() })
    }

    pub fn path(&self) -> &Path {
        &self.folder
    }

    /// Writes one file. `name` may lead into a subfolder, and is never made from a user's text.
    pub fn write(&mut self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        let (path, content) = (self.folder.join(name), content.as_ref());
        let hash = sha256(content);
        if path.symlink_metadata().is_ok() {
            let found = fs::read(&path).map(|bytes| sha256(&bytes)).ok();
            if found.is_none_or(|found| found != hash && self.ledger.get(name) != Some(&found)) {
                keep_aside(&path)?;
            }
        }
        write_atomically(&path, content)?;
        self.ledger.insert(name.into(), hash);
        let lines: String = self.ledger.iter().map(|(name, hash)| format!("{hash}  {name}\n")).collect();
        write_atomically(&self.folder.join(LEDGER), lines.as_bytes())
    }
}

fn keep_aside(path: &Path) -> Result<()> {
    let numbered = |number: u32| path.with_added_extension(format!("kept-{number}"));
    let aside = (1..).map(numbered).find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    fs::rename(path, &aside)
        .map_err(|error| Error::run(format!("cannot move it out of the way: {error}")).in_file(path))?;
    crate::console::warn(format!(
        "{} is not as gridwolf wrote it, so it was kept as {}",
        path.display(),
        aside.display()
    ));
    Ok(())
}
