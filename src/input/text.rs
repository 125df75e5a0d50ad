//! From a file to its text, in whatever encoding a user's editor or spreadsheet saved it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::caps;
use crate::error::{Error, Result};

/// Reads a whole file. One past [`caps::FILE_BYTES`] is refused unread; a pipe is read up to the cap.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let read = || -> io::Result<Vec<u8>> {
        let file = File::open(path)?;
        let mut bytes = Vec::new();
        let size = file.metadata()?.len();
        if size <= caps::FILE_BYTES {
            bytes.try_reserve_exact(size as usize)?;
            file.take(caps::FILE_BYTES + 1).read_to_end(&mut bytes)?;
        }
        if size.max(bytes.len() as u64) > caps::FILE_BYTES {
            return Err(ErrorKind::FileTooLarge.into());
        }
        Ok(bytes)
    };
    read().map_err(|error| {
        let message = match error.kind() {
            ErrorKind::NotFound => "no such file; check its name and its folder".into(),
            ErrorKind::FileTooLarge => format!("the file is larger than the limit of {} MiB", caps::FILE_BYTES >> 20),
            _ if path.is_dir() => "this is a folder; name a file in it".into(),
            _ => format!("cannot read the file: {error}"),
        };
        Error::input(message).in_file(path)
    })
}

pub fn read_text(path: &Path) -> Result<String> {
    decode(&read_bytes(path)?).map(Cow::into_owned).map_err(|error| error.in_file(path))
}

/// Decodes UTF-8, UTF-16 or Windows-1252, drops byte-order marks, and makes a lone CR a line feed.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if super::sheet::is_workbook(bytes) {
        return Err(Error::input("this is a workbook or an archive, where text is needed"));
    }
    let (encoding, bytes) = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => (Some(encoding), &bytes[length..]),
        None => (unmarked_utf16(bytes), bytes),
    };
    let mut text = match (encoding, str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode_without_bom_handling(bytes).0,
        (None, Ok(text)) => Cow::Borrowed(text),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    };
    // DOS ends a file with Ctrl-Z, and some exporters pad it with zeros.
    let end = text.trim_end_matches(['\0', '\x1a']).len();
    if end < text.len() {
        text.to_mut().truncate(end);
    }
    if text.contains('\0') {
        return Err(Error::input("this is a binary file; save it as text (CSV, a MATPOWER .m, JSON) or as xlsx"));
    }
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "").into();
    }
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
    }
    if text.trim().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    Ok(text)
}

/// In UTF-16 every other byte of ordinary text is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(200)];
    let zeros = |offset: usize| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (0, odd) if odd * 3 > start.len() => Some(UTF_16LE),
        (even, 0) if even * 3 > start.len() => Some(UTF_16BE),
        _ => None,
    }
}

/// The start of a user's text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
