//! JSON as a tree of values.

use jiter::JsonValue;
use serde_json::{Map, Value};

use crate::error::{Error, Result};

/// Whether `text` is a JSON object, even a broken one, that holds each of `marks`.
pub fn is_object_with(text: &str, marks: &[&str]) -> bool {
    text.trim_start().starts_with('{') && marks.iter().all(|mark| text.contains(mark))
}

/// A file that the Python function `writer` has made. Its `NaN` and `Infinity` become `null`.
pub fn parse(text: &str, writer: &str) -> Result<Value> {
    read(text, true, &format!("save it again with {writer}"))
}

pub fn read(text: &str, allow_inf_nan: bool, cure: &str) -> Result<Value> {
    let tree = JsonValue::parse(text.as_bytes(), allow_inf_nan).map_err(|error| {
        let cure = if error.index >= text.trim_end().len() { "the file may be truncated" } else { cure };
        Error::input(format!("not valid JSON: {}; {cure}", error.description(text.as_bytes())))
    })?;
    value(&tree)
}

fn value(tree: &JsonValue) -> Result<Value> {
    Ok(match tree {
        JsonValue::Null => Value::Null,
        JsonValue::Bool(flag) => (*flag).into(),
        JsonValue::Int(number) => (*number).into(),
        JsonValue::BigInt(number) => number.to_string().parse().unwrap_or_default(),
        // JSON has one kind of number, so `18.0` is a bus's number too.
        JsonValue::Float(number) if number.fract() == 0.0 && number.abs() < 9e15 => (*number as i64).into(),
        JsonValue::Float(number) => (*number).into(),
        JsonValue::Str(text) => text.as_ref().into(),
        JsonValue::Array(items) => items.iter().map(value).collect::<Result<_>>()?,
        JsonValue::Object(entries) => {
            let mut map = Map::with_capacity(entries.len());
            for (key, entry) in entries.iter() {
                if map.insert(key.to_string(), value(entry)?).is_some() {
                    return Err(Error::input(format!("the key {key:.60?} is given twice; remove one of them")));
                }
            }
            map.into()
        }
    })
}
