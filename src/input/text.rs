//! From a file to its text, in whatever encoding a user's editor or spreadsheet saved it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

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

/// The text of a file that must have some, with line feeds between its lines.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let text = decode_unchecked(bytes);
    check(&text).map(|()| text)
}

/// Refuses what was decoded from a binary file, or from an empty one.
pub fn check(text: &str) -> Result<()> {
    refuse_binary(text)?;
    if text.trim().is_empty() { Err(Error::input("the file is empty")) } else { Ok(()) }
}

pub fn refuse_binary(text: &str) -> Result<()> {
    let fault = || Error::input("this is a binary file, where text is needed; save it as UTF-8 text");
    if text.contains('\0') { Err(fault()) } else { Ok(()) }
}

/// What [`decode`] gives, for any bytes at all.
pub fn decode_unchecked(bytes: &[u8]) -> Cow<'_, str> {
    // The detector reads only a few megabytes a second, so it is shown 64 kB beyond the leading ASCII.
    let shown = bytes.len().min(Encoding::ascii_valid_up_to(bytes) + (1 << 16));
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..shown], shown == bytes.len());
    // A Western European domain tells it to expect Windows-1252 among the legacy encodings.
    let (text, ..) = detector.guess(Some(b"de"), Utf8Detection::Allow).decode(bytes);
    let with_line_feeds = |text: &str| text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    if text.contains('\r') { with_line_feeds(&text).into() } else { text }
}

/// The start of a user's text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
