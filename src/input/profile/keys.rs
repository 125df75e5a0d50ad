//! A profile as a scenario file gives it. The comments are the descriptions in the JSON Schema.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;

use itertools::Itertools;
use jiff::civil::Date;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de};
use serde_untagged::UntaggedEnumVisitor;

use super::stamp::Stamp;
use super::time::civil;
use crate::input::text::excerpt;

/// One number for all steps, a list with a number per step, a file's name, or a table of keys.
#[derive(Debug, Clone)]
pub enum ProfileSpec {
    Constant(f64),
    Keys(Box<ProfileKeys>),
}

/// A profile from a file, or from a list with a step of its own.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ProfileKeys {
    /// A text table or a workbook, relative to the scenario.
    pub file: Option<PathBuf>,
    /// The values themselves, in place of a file.
    pub values: Option<Vec<f64>>,
    /// A header, or a position from 1. `{bus}` in a header stands for each element's bus.
    pub column: Option<ColumnKey>,
    /// The rows to read, by what they have in other columns: `{ Channel = "Import" }`. A list takes several values.
    #[serde(rename = "where")]
    pub rows: Option<Where>,
    /// Whether the values are readings of a register that counts up, so that a step has the difference of two.
    pub cumulative: Option<bool>,
    /// The sheet of a workbook; else the first that has the column.
    pub sheet: Option<String>,
    /// The step of values that have no times, or of numbered periods; else the scenario's.
    pub step_minutes: Option<f64>,
    /// Repeat one day's values on every day.
    pub repeat: bool,
    /// The unit, where the header has none: `factor`, `%`, `W`, `kW`, `MW`, `kvar`, `kWh`, `W/m2` and their kin.
    pub unit: Option<String>,
    /// The value that stands for a factor of 1, or `peak` for the column's largest.
    pub full_scale: Option<FullScale>,
    /// The file's day that stands for the scenario's first.
    pub date: Option<Day>,
    /// The zone of the file's times, where it is not the scenario's.
    pub time_zone: Option<String>,
    /// How to read a date such as 01/02/2024.
    pub date_order: Option<DateOrder>,
    /// Whether a row's time is the start or the end of its step.
    pub stamps: Option<Stamps>,
    /// The decimal mark, where the file does not show it.
    pub decimal: Option<crate::input::options::Decimal>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a column's header, or its position from 1")]
pub enum ColumnKey {
    Position(usize),
    Header(String),
}

/// For each header, what the chosen rows have under it.
pub type Where = BTreeMap<String, Labels>;

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a cell's text, a whole number, or a list of them")]
pub enum Labels {
    Text(String),
    Whole(i64),
    Flag(bool),
    Several(Vec<Labels>),
}

impl Labels {
    pub fn all(&self) -> Vec<String> {
        match self {
            Self::Text(text) => vec![text.trim().into()],
            Self::Whole(number) => vec![number.to_string()],
            Self::Flag(flag) => vec![flag.to_string()],
            Self::Several(labels) => labels.iter().flat_map(Self::all).collect(),
        }
    }
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number or \"peak\"")]
pub enum FullScale {
    Value(f64),
    Peak(Peak),
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Peak {
    Peak,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    pub const BOTH: [Self; 2] = [Self::DayFirst, Self::MonthFirst];

    pub fn question(date: &str) -> String {
        format!(
            "{} could have the day or the month first; set date_order to \"day-first\" or \"month-first\"",
            excerpt(date)
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stamps {
    Start,
    End,
}

impl<'de> Deserialize<'de> for ProfileSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let of_keys = |keys| Self::Keys(Box::new(keys));
        UntaggedEnumVisitor::new()
            .expecting("a number, a list of numbers, or { file = …, column = … }")
            .i64(|value| Ok(Self::Constant(value as f64)))
            .f64(|value| Ok(Self::Constant(value)))
            .string(|file| Ok(of_keys(ProfileKeys { file: Some(file.into()), ..Default::default() })))
            .seq(|list| Ok(of_keys(ProfileKeys { values: Some(list.deserialize()?), ..Default::default() })))
            .map(|keys| keys.deserialize().map(of_keys))
            .deserialize(deserializer)
    }
}

impl JsonSchema for ProfileSpec {
    fn schema_name() -> Cow<'static, str> {
        "Profile".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [
            { "type": "number", "description": "The same in every step." },
            { "type": "array", "items": { "type": "number" }, "description": "One value per step." },
            { "type": "string", "description": "A file with one column of values." },
            generator.subschema_for::<ProfileKeys>(),
        ]})
    }
}

/// A calendar day: a TOML date, or a string such as `2016-06-21`.
#[derive(Debug, Clone, Copy, JsonSchema)]
#[schemars(extend("format" = "date"))]
pub struct Day(#[schemars(with = "String")] pub Date);

impl<'de> Deserialize<'de> for Day {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text,
            other => other.to_string(),
        };
        let read = |order| Stamp::parse(&text, order).filter(|stamp| stamp.has_year && stamp.time.unwrap_or(0) == 0);
        let only = DateOrder::BOTH.into_iter().filter_map(read).all_equal_value();
        let unclear = |_| de::Error::custom(format!("{text:?} is not one clear date; write it as 2016-06-21"));
        only.map(|stamp| Self(civil(stamp.wall()).date())).map_err(unclear)
    }
}
