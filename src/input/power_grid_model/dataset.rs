//! The JSON of a dataset: lists of components by kind, each an object or a row under the kind's `attributes`.

use serde_json::{Map, Value};

use crate::caps;
use crate::error::{Error, Result};
use crate::input::json;
use crate::network::with_name;

/// What the format writes for no value in its integers of 32 and of 8 bits.
const NO_VALUE: [i64; 2] = [i32::MIN as i64, i8::MIN as i64];

pub struct Dataset {
    data: Map<String, Value>,
    attributes: Value,
}

impl Dataset {
    pub fn parse(text: &str) -> Result<Self> {
        let mut document = json::parse(text, "json_serialize")?;
        if let Some(kind) = document["type"].as_str().filter(|kind| *kind != "input") {
            return Err(Error::input(format!("this dataset is of type {kind:.40?}; give the network's input dataset")));
        }
        if document["is_batch"] == true {
            return Err(Error::input("this dataset is a batch; give the input dataset of one network"));
        }
        let attributes = document.get_mut("attributes").map(Value::take).unwrap_or_default();
        // The format's first form had no version, and held the components at its top.
        match document.get_mut("data").map(Value::take).unwrap_or(document) {
            Value::Object(data) if data.contains_key("node") => Ok(Self { data, attributes }),
            _ => Err(Error::input("this power-grid-model dataset has no nodes; give the network's input dataset")),
        }
    }

    pub fn kinds(&self) -> impl Iterator<Item = &str> {
        self.data.keys().map(String::as_str)
    }

    pub fn components<'a>(&'a self, kind: &'a str) -> Result<Vec<Component<'a>>> {
        let Some(list) = self.data.get(kind) else { return Ok(Vec::new()) };
        let list =
            list.as_array().ok_or_else(|| Error::input(format!("{kind} is not a list; save the dataset again")))?;
        caps::check(&format!("components of kind {kind}"), list.len(), 2 * caps::BRANCHES)?;
        let attributes = self.attributes[kind].as_array().map_or(&[][..], Vec::as_slice);
        let component = |(position, values): (usize, &'a Value)| {
            let fault = |cause: &str| Error::input(cause).at(format_args!("entry {} of {kind}", position + 1));
            if !values.is_object() && values.as_array().is_none_or(|row| row.len() != attributes.len()) {
                return Err(fault("it is neither an object nor a row with a value for each of its kind's attributes"));
            }
            let component = Component { kind, id: 0, values, attributes };
            let id = component.get("id").and_then(whole).and_then(|id| u64::try_from(id).ok());
            Ok(Component { id: id.ok_or_else(|| fault("it has no id; give a whole number from 0 up"))?, ..component })
        };
        list.iter().enumerate().map(component).collect()
    }
}

#[derive(Clone, Copy)]
pub struct Component<'a> {
    pub kind: &'a str,
    pub id: u64,
    values: &'a Value,
    attributes: &'a [Value],
}

impl<'a> Component<'a> {
    fn get(&self, attribute: &str) -> Option<&'a Value> {
        let value = match self.values {
            Value::Array(row) => row.get(self.attributes.iter().position(|name| name == attribute)?),
            object => object.get(attribute),
        };
        value.filter(|value| !value.is_null())
    }

    /// The format has no names, but converters add them to its objects.
    pub fn name(&self) -> Option<String> {
        let holders = [Some(self.values), self.get("extra"), self.get("id_reference")];
        let name = holders.into_iter().flatten().find_map(|holder| holder.get("name").or(holder.get("Name"))?.as_str());
        name.map(str::trim).filter(|name| !name.is_empty()).map(String::from)
    }

    /// It may be infinite.
    pub fn optional(&self, attribute: &str) -> Result<Option<f64>> {
        let read = |value: &Value| match value.as_str() {
            Some("inf" | "+inf") => Ok(f64::INFINITY),
            _ => value.as_f64().ok_or_else(|| self.wrong(attribute, "a number")),
        };
        self.get(attribute).map(read).transpose()
    }

    pub fn number(&self, attribute: &str) -> Result<f64> {
        self.optional(attribute)?
            .filter(|value| value.is_finite())
            .ok_or_else(|| self.wrong(attribute, "a finite number"))
    }

    pub fn positive(&self, attribute: &str) -> Result<f64> {
        Some(self.number(attribute)?)
            .filter(|value| *value > 0.0)
            .ok_or_else(|| self.wrong(attribute, "a positive number"))
    }

    /// A number for each phase, or one for all three.
    pub fn phases(&self, attribute: &str) -> Result<[f64; 3]> {
        let Some(phases) = self.get(attribute).and_then(Value::as_array) else {
            return Ok([self.number(attribute)?; 3]);
        };
        let numbers =
            phases.iter().map(Value::as_f64).collect::<Option<Vec<f64>>>().and_then(|all| all.try_into().ok());
        numbers.ok_or_else(|| self.wrong(attribute, "a number for each of three phases"))
    }

    pub fn optional_integer(&self, attribute: &str) -> Result<Option<i64>> {
        let read = |value: &Value| whole(value).ok_or_else(|| self.wrong(attribute, "a whole number"));
        Ok(self.get(attribute).map(read).transpose()?.filter(|value| !NO_VALUE.contains(value)))
    }

    pub fn integer(&self, attribute: &str) -> Result<i64> {
        self.optional_integer(attribute)?.ok_or_else(|| self.wrong(attribute, "a whole number"))
    }

    pub fn is_on(&self, attribute: &str) -> Result<bool> {
        match self.optional_integer(attribute)? {
            Some(status @ (0 | 1)) => Ok(status == 1),
            _ => Err(self.wrong(attribute, "1 or 0")),
        }
    }

    pub fn wrong(&self, attribute: &str, wanted: &str) -> Error {
        let found = self.get(attribute).map_or("missing".into(), |value| format!("{:.60}", value.to_string()));
        self.error(format!("{attribute} is {found}; give {wanted}"))
    }

    pub fn place(&self) -> String {
        with_name(format_args!("{:.40} {}", self.kind, self.id), self.name().as_deref())
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.place())
    }
}

/// An integer of the format, which has at most 32 bits.
fn whole(value: &Value) -> Option<i64> {
    let number = value.as_f64().or(value.as_bool().map(f64::from))?;
    (number.fract() == 0.0 && number.abs() <= 2_f64.powi(31)).then_some(number as i64)
}
