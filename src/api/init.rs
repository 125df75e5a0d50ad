//! A commented scenario to start from.

use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::files;
use crate::input::{self, TableOptions};

const USUAL_NAME: &str = "scenario.toml";

/// Writes a scenario for `network` that runs as it is, as `gridwolf init` does, and returns its path and its text. Where
/// `file` is a folder or empty, that is `scenario.toml` in it.
///
/// # Errors
/// [`Error::Input`] if the network is wrong, or the file exists or cannot be written.
pub fn init(
    file: impl AsRef<Path>,
    network: impl AsRef<Path>,
    tables: &TableOptions,
) -> Result<(PathBuf, String), Error> {
    let mut path = file.as_ref().to_owned();
    if path.as_os_str().is_empty() || path.is_dir() {
        path.push(USUAL_NAME);
    }
    let text = input::starter(network.as_ref(), tables, path.parent().unwrap_or(Path::new("")))?;
    // An empty file is what `gridwolf init > scenario.toml` leaves, and holds nothing to lose.
    if path.symlink_metadata().is_ok_and(|found| !found.is_file() || found.len() > 0) {
        return Err(Error::input("the file exists; name another, such as `gridwolf init new.toml`").in_file(&path));
    }
    files::write_atomically(&path, text.as_bytes()).map_err(|error| Error::input(error.to_string()))?;
    Ok((path, text))
}
