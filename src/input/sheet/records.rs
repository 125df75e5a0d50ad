//! JSON downloads. Their longest list of objects is the table, and the objects' keys are its header.

use indexmap::IndexSet;
use serde_json::Value;

use super::Row;
use crate::caps;
use crate::error::{Error, Result};
use crate::input::json;

/// What PVGIS keeps beside its list, each with the title that it has in PVGIS's CSV.
const FACTS: [(&str, &str); 2] = [
    ("/inputs/pv_module/peak_power", "Size (kWp)"),
    ("/inputs/location/irradiance_time_offset", "Irradiance Time Offset (h)"),
];

pub fn is_json(text: &str) -> bool {
    text.trim_start_matches(['[', ' ', '\t', '\n']).starts_with('{')
}

pub fn read(text: &str) -> Result<Vec<Row>> {
    let document = json::read(text, true, "download it again")?;
    let records =
        longest_list(&document).ok_or_else(|| Error::input("this JSON has no list of objects, one for each row"))?;
    let keys: IndexSet<&str> = records.iter().filter_map(Value::as_object).flatten().map(|(key, _)| &**key).collect();
    caps::check("cells", records.len().saturating_mul(keys.len()), caps::WORKBOOK_CELLS)?;
    let fact = |(pointer, title): &(&str, &str)| Some(Row::of(0, [format!("{title}: {}", document.pointer(pointer)?)]));
    let cell = |value: &Value| if value.is_number() { value.to_string() } else { value.as_str().unwrap_or("").into() };
    let rows = (1..).zip(records).map(|(number, record)| Row::of(number, keys.iter().map(|key| cell(&record[key]))));
    Ok(FACTS.iter().filter_map(fact).chain([Row::of(0, &keys)]).chain(rows).collect())
}

fn longest_list(value: &Value) -> Option<&Vec<Value>> {
    match value.as_object() {
        Some(object) => object.values().filter_map(longest_list).max_by_key(|list| list.len()),
        None => value.as_array().filter(|list| list.first().is_some_and(Value::is_object)),
    }
}
