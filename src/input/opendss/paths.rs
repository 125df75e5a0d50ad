//! Finding the files that a script names. Most scripts were written on Windows, where neither the case of a name nor the
//! direction of its slashes matters.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::input::text::excerpt;

/// The file or the folder that `name` means, seen from `folder`.
pub fn find(folder: &Path, name: &str) -> Result<PathBuf> {
    let slashed = name.replace('\\', "/");
    let mut path = folder.to_owned();
    for part in Path::new(&slashed).components() {
        let exact = path.join(part);
        if exact.exists() {
            path = exact;
            continue;
        }
        let wanted = part.as_os_str().to_string_lossy().to_lowercase();
        let entries = Path::new(".").join(&path).read_dir().into_iter().flatten().flatten();
        let alike: Vec<_> =
            entries.filter(|entry| entry.file_name().to_string_lossy().to_lowercase() == wanted).collect();
        let cause = match &alike[..] {
            [only] => {
                path.push(only.file_name());
                continue;
            }
            [] if slashed.get(1..2) == Some(":") => "was not found; write its path from the script's own folder",
            [] => "was not found; check its name and its folder",
            _ => "could be several files whose names differ only in their case; write it as one of them is",
        };
        return Err(Error::input(format!("{} {cause}", excerpt(name))));
    }
    Ok(path)
}

/// A pipe or a device could keep its reader waiting for ever, so it is refused.
pub fn find_file(folder: &Path, name: &str) -> Result<PathBuf> {
    let found = Some(find(folder, name)?).filter(|path| path.is_file());
    found.ok_or_else(|| Error::input(format!("{} is no ordinary file", excerpt(name))))
}
