//! The JSON of `pandapower.to_json`: an object of tables, and of a few numbers.

use serde_json::{Map, Value};

use super::frame::{Frame, truth};
use crate::error::{Error, Result};
use crate::input::json;

pub const SAVE_AGAIN: &str = "open it in a current pandapower and save it again with to_json";

pub struct Net(Map<String, Value>);

impl Net {
    pub fn parse(text: &str) -> Result<Self> {
        let mut document = json::parse(text, "to_json")?;
        let fields = match document.get_mut("_object").map(Value::take) {
            Some(Value::String(inner)) => json::parse(&inner, "to_json")?,
            Some(fields) => fields,
            None => document,
        };
        let mut net = match fields {
            Value::Object(fields) if fields.contains_key("bus") => Self(fields),
            _ => return Err(Error::input(format!("this pandapower network has no bus table; {SAVE_AGAIN}"))),
        };
        net.unpack_parameters();
        Ok(net)
    }

    /// Some releases of pandapower 1 kept the numbers and the options in tables.
    fn unpack_parameters(&mut self) {
        let Ok(parameters) = self.table("parameters") else { return };
        self.0.extend(parameters.as_settings());
        if let Some(options) = self.table("user_pf_options").ok().filter(|_| self.has("parameters")) {
            self.0.insert("user_pf_options".into(), Map::from_iter(options.as_settings()).into());
        }
    }

    pub fn major_version(&self) -> Option<u32> {
        let major = |key| {
            let version = self.0.get(key)?;
            version.get("_object").unwrap_or(version).to_string().trim_matches('"').split('.').next()?.parse().ok()
        };
        [major("format_version"), major("version")].into_iter().flatten().min()
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// A table; empty if the file has none of this name.
    pub fn table(&self, name: &str) -> Result<Frame> {
        Frame::parse(name, self.0.get(name))
    }

    /// One of the tables that SimBench keeps in `net.profiles`.
    pub fn profile_table(&self, name: &str) -> Result<Frame> {
        Frame::parse(&format!("profiles.{name}"), self.0.get("profiles").and_then(|tables| tables.get(name)))
    }

    /// Whether pandas knew the zone of a profile table's column `time`, as in `datetime64[ns, Europe/Berlin]`.
    pub fn profile_times_have_a_zone(&self, name: &str) -> bool {
        let dtype = self.0.get("profiles").and_then(|tables| tables[name]["dtype"]["time"].as_str());
        dtype.is_some_and(|dtype| dtype.starts_with("datetime") && dtype.contains(','))
    }

    pub fn frequency_hz(&self) -> Result<f64> {
        let given = self.0.get("f_hz").map_or(Some(50.0), number);
        given.filter(|hz| *hz > 0.0).ok_or_else(|| Error::input("f_hz is not a positive number; give 50 or 60"))
    }

    pub fn base_mva(&self) -> f64 {
        self.0.get("sn_mva").and_then(number).unwrap_or(1.0)
    }

    /// An entry of `net.user_pf_options`, which `runpp` takes in place of its default.
    pub fn option(&self, name: &str) -> Option<&Value> {
        self.0.get("user_pf_options")?.get(name)
    }

    pub fn is_option_set(&self, name: &str) -> bool {
        self.option(name).and_then(truth) == Some(true)
    }
}

/// A plain number, or one of NumPy's, which is wrapped in an object.
pub fn number(value: &Value) -> Option<f64> {
    match value.get("_object").unwrap_or(value) {
        Value::String(text) => text.parse().ok().filter(|number: &f64| number.is_finite()),
        plain => plain.as_f64(),
    }
}
