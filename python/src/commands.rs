//! The commands that take no scenario, or several.

use std::path::PathBuf;

use gridwolf::Error;
use pyo3::prelude::*;

use crate::answer::Answer;
use crate::convert::{exception, from_json, to_json};
use crate::job::{Ended, Listener, run};
use crate::scenario::Scenario;

#[pyfunction]
pub fn bench(py: Python, scenarios: Vec<Py<Scenario>>, settings: &str, listener: Listener) -> PyResult<Ended> {
    let scenarios: Vec<_> = scenarios.iter().map(|scenario| scenario.get().0.clone()).collect();
    let settings = from_json(settings)?;
    run(py, listener, |watcher| gridwolf::bench(&scenarios, &settings, watcher).map(Answer::from))
}

#[pyfunction]
pub fn paper(py: Python, settings: &str, listener: Listener) -> PyResult<Ended> {
    let settings = from_json(settings)?;
    // Whatever has stopped the job is raised in place of this error.
    let stopped = || Error::Run("interrupted".into());
    run(py, listener, |watcher| gridwolf::paper(&settings, watcher)?.map(Answer::from).ok_or_else(stopped))
}

/// The JSON and the text.
#[pyfunction]
pub fn devices(py: Python) -> PyResult<(String, String)> {
    let devices = py.detach(gridwolf::devices);
    Ok((to_json(&devices)?, devices.to_string()))
}

#[pyfunction]
pub fn init(py: Python, file: PathBuf, network: PathBuf, tables: &str) -> PyResult<PathBuf> {
    let tables = from_json(tables)?;
    py.detach(|| gridwolf::init(file, network, &tables)).map(|(path, _)| path).map_err(exception)
}
