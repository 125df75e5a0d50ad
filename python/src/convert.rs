//! Errors, settings and labels on their way between Rust and Python.

use gridwolf::{Error, GeneLabel, PowerFlow};
use pyo3::import_exception;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

import_exception!(gridwolf._errors, InputError);
import_exception!(gridwolf._errors, RunError);

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Input(message) => InputError::new_err(message),
        other => RunError::new_err(other.to_string()),
    }
}

/// Reads JSON that the package made, so a message names the key and no line.
pub fn from_json<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    let value: serde_json::Value =
        serde_json::from_str(json).map_err(|error| InputError::new_err(error.to_string()))?;
    serde_path_to_error::deserialize(value).map_err(|error| InputError::new_err(error.to_string()))
}

pub fn to_json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|error| RunError::new_err(error.to_string()))
}

/// A flow's JSON and its text.
pub fn flow_parts(flow: &PowerFlow) -> PyResult<(String, String)> {
    Ok((to_json(flow)?, flow.to_string()))
}

/// A gene's label as text, and its key, branch, device, first step and end.
pub type Label = (String, &'static str, Option<u64>, Option<String>, usize, usize);

pub fn label(own: GeneLabel) -> Label {
    (own.to_string(), own.key, own.branch, own.device, own.steps.start, own.steps.end)
}
