//! Reading a scenario, and the commands that take one, all without the GIL.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::answer::Answer;
use crate::convert::{exception, flow_parts, from_json};
use crate::job::{Ended, Listener, run};

#[pyclass(frozen, module = "gridwolf._native")]
pub struct Scenario(pub gridwolf::Scenario);

#[pymethods]
impl Scenario {
    /// With a `text`, `source` is only its name. `version` is that of a result which is to be scored on it.
    #[new]
    fn new(py: Python, source: PathBuf, text: Option<&str>, tables: &str, version: Option<&str>) -> PyResult<Self> {
        let tables = from_json(tables)?;
        let read = py.detach(|| match (text, version) {
            (Some(text), _) => gridwolf::Scenario::from_text(&source.to_string_lossy(), text, &tables),
            (None, Some(version)) => gridwolf::Scenario::open_for_result(&source, &tables, version),
            (None, None) => gridwolf::Scenario::open_with(&source, &tables),
        });
        read.map(Self).map_err(exception)
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn solve(&self, py: Python, settings: &str, listener: Listener) -> PyResult<Ended> {
        let settings = from_json(settings)?;
        run(py, listener, |watcher| gridwolf::solve_until(&self.0, &settings, watcher).map(Answer::from))
    }

    fn front(&self, py: Python, settings: &str, trade_off: &str, listener: Listener) -> PyResult<Ended> {
        let (settings, trade_off) = (from_json(settings)?, from_json(trade_off)?);
        run(py, listener, |watcher| gridwolf::front(&self.0, &settings, &trade_off, watcher).map(Answer::from))
    }

    fn robustness(
        &self,
        py: Python,
        schedule: &str,
        uncertainty: &str,
        settings: &str,
        listener: Listener,
    ) -> PyResult<Ended> {
        let (schedule, uncertainty, settings) = (from_json(schedule)?, from_json(uncertainty)?, from_json(settings)?);
        run(py, listener, |watcher| {
            gridwolf::robustness(&self.0, &schedule, &uncertainty, &settings, watcher).map(Answer::from)
        })
    }

    fn outages(&self, py: Python, branches: &str, settings: &str, listener: Listener) -> PyResult<Ended> {
        let (branches, settings): (Option<gridwolf::Labels>, _) = (from_json(branches)?, from_json(settings)?);
        run(py, listener, |watcher| {
            Ok(gridwolf::outages(&self.0, branches.as_ref(), &settings, watcher)?.report.into())
        })
    }

    fn hosting(&self, py: Python, request: &str, settings: &str, listener: Listener) -> PyResult<Ended> {
        let (request, settings) = (from_json(request)?, from_json(settings)?);
        run(py, listener, |watcher| Ok(gridwolf::hosting(&self.0, &request, &settings, watcher)?.report.into()))
    }

    /// The flow's JSON and its text, and the warnings.
    fn flow(&self, py: Python, settings: &str) -> PyResult<((String, String), Vec<String>)> {
        let (settings, mut warnings) = (from_json(settings)?, Vec::new());
        let flow = py.detach(|| gridwolf::flow(&self.0, &settings, &mut warnings)).map_err(exception)?;
        Ok((flow_parts(&flow)?, warnings))
    }

    fn evaluate(&self, py: Python, schedule: &str, settings: &str) -> PyResult<Answer> {
        let (schedule, settings) = (from_json(schedule)?, from_json(settings)?);
        py.detach(|| gridwolf::evaluate(&self.0, &schedule, &settings).map(Answer::from).map_err(exception))
    }
}
