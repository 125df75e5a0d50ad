//! A user's TOML or JSON file as a serde type, with errors that give the line and the key.

use std::path::Path;

use jiter::{Jiter, JiterResult, Peek};
use serde::Deserialize;
use serde::de::{self, DeserializeOwned, IntoDeserializer};
use toml::de::{DeTable, DeValue};

use super::{json, text};
use crate::error::{Error, Result};
use crate::{FORMAT, caps};

/// Reads a TOML or JSON file. Give `T` a `format` field and `#[serde(deny_unknown_fields)]`.
pub fn read_document<T: DeserializeOwned>(path: &Path) -> Result<T> {
    Document::new(&text::read_text(path)?).parse().map_err(|error| error.in_file(path))
}

/// The text of a TOML or JSON file; its first character tells which.
#[derive(Debug, Clone, Copy)]
pub struct Document<'a> {
    text: &'a str,
}

impl<'a> Document<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text }
    }

    pub fn is_json(self) -> bool {
        let is_content = |line: &&str| !line.is_empty() && !line.starts_with("//") && !line.starts_with("```");
        self.text.lines().map(str::trim_start).find(is_content).is_some_and(|line| line.starts_with('{'))
    }

    pub fn parse<T: DeserializeOwned>(self) -> Result<T> {
        if self.is_json() {
            return self.typed(&json::read(self.text, false, "correct it")?, serde_json::Error::to_string);
        }
        caps::check("bytes of TOML", self.text.len(), caps::TOML_BYTES)?;
        let table = DeTable::parse(self.text).map_err(|error| self.toml_syntax(&error))?;
        self.typed(table, |error| error.message().into())
    }

    /// A `format` that this release does not know is refused before any other fault.
    pub(super) fn typed<'de, T: DeserializeOwned, E: de::Error>(
        self,
        tree: impl IntoDeserializer<'de, E> + Clone,
        cause: fn(&E) -> String,
    ) -> Result<T> {
        #[derive(Deserialize)]
        struct Versioned {
            format: Option<u32>,
        }
        let fault = |error: serde_path_to_error::Error<E>| {
            Error::input(cause(error.inner())).at(self.place(error.path().to_string().trim_matches(['.', '?'])))
        };
        let Versioned { format } = serde_path_to_error::deserialize(tree.clone().into_deserializer()).map_err(fault)?;
        let message = match format {
            None | Some(1..=FORMAT) => {
                return serde_path_to_error::deserialize(tree.into_deserializer()).map_err(fault);
            }
            Some(0) => format!("there is no format 0; write {FORMAT}"),
            Some(format) => {
                format!("the file has format {format}, but this gridwolf reads up to format {FORMAT}; upgrade gridwolf")
            }
        };
        Err(Error::input(message).at(self.place("format")))
    }

    /// `line 7, pv[1].bus` for the key path `pv[1].bus`, in which lists count from zero. A key that the
    /// file lacks gets the line of the table that would hold it.
    pub fn place(self, key: &str) -> String {
        self.line(key).map_or(key.into(), |line| format!("line {line}, {key}"))
    }

    pub fn line(self, key: &str) -> Option<usize> {
        let path = key.split(['.', '[', ']']).filter(|part| !part.is_empty());
        let offset = if self.is_json() {
            let mut json = Jiter::new(self.text.as_bytes());
            path.map_while(|part| enter(&mut json, part).ok()?).last()
        } else {
            let mut value = &DeValue::Table(DeTable::parse(self.text).ok()?.into_inner());
            let enter = |part: &str| {
                let inner = value.get(part).or_else(|| value.get(part.parse::<usize>().ok()?))?;
                value = inner.get_ref();
                Some(inner.span().start)
            };
            path.map_while(enter).last()
        };
        offset.map(|offset| self.line_at(offset))
    }

    fn line_at(self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn toml_syntax(self, error: &toml::de::Error) -> Error {
        let span = error.span().unwrap_or_default();
        let line = self.line_at(span.start);
        let written = self.text.lines().nth(line - 1).unwrap_or_default();
        let hint = match written {
            _ if error.message().contains("recurs") => "; its brackets are nested deeper than the limit",
            _ if written.contains('\\') => "; put a Windows path in 'single quotes'",
            _ if written.contains(['\u{a0}', '“', '”']) => "; type its spaces and quotes again as plain ones",
            _ if span.end >= self.text.trim_end().len() => "; the file ends here, and may be truncated",
            _ => "",
        };
        let message = format!("{} is not valid TOML: {}{hint}", text::excerpt(written.trim()), error.message());
        Error::input(message).at(format!("line {line}"))
    }
}

/// Moves into the list or the object that comes next, up to its item `part`, and returns where that is.
fn enter(json: &mut Jiter, part: &str) -> JiterResult<Option<usize>> {
    let is_list = json.peek()? == Peek::Array;
    let mut key = if is_list { json.next_array()?.map(|_| "0".into()) } else { json.next_object()?.map(String::from) };
    for index in 1.. {
        if key.as_ref().is_none_or(|key| key == part) {
            break;
        }
        json.next_skip()?;
        key = if is_list { json.array_step()?.map(|_| index.to_string()) } else { json.next_key()?.map(String::from) };
    }
    Ok(key.map(|_| json.current_index()))
}
