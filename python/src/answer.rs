//! What any command has found, behind one Python class.

use std::path::PathBuf;

use gridwolf::{Error, Folder, Front, Report, Solution, StudyOutcome};
use pyo3::prelude::*;

use crate::convert::{exception, flow_parts, to_json};

#[pyclass(frozen, module = "gridwolf._native")]
pub struct Answer(Kind);

enum Kind {
    Solution(Box<Solution>),
    Study(Box<StudyOutcome>),
    /// With the front, if it is the report of one.
    Report(Report, Option<Front>),
}

impl From<Solution> for Answer {
    fn from(solution: Solution) -> Self {
        Self(Kind::Solution(solution.into()))
    }
}

impl From<StudyOutcome> for Answer {
    fn from(outcome: StudyOutcome) -> Self {
        Self(Kind::Study(outcome.into()))
    }
}

impl From<Report> for Answer {
    fn from(report: Report) -> Self {
        Self(Kind::Report(report, None))
    }
}

impl From<Front> for Answer {
    fn from(front: Front) -> Self {
        Self(Kind::Report(front.report().clone(), Some(front)))
    }
}

impl Answer {
    pub fn failure(&self) -> Option<Error> {
        match &self.0 {
            Kind::Solution(solution) => solution.failure().cloned(),
            Kind::Study(_) => None,
            Kind::Report(report, _) => report.failure(),
        }
    }

    fn solution(&self) -> Option<&Solution> {
        if let Kind::Solution(solution) = &self.0 { Some(solution) } else { None }
    }
}

#[pymethods]
impl Answer {
    /// Its JSON and its summary.
    fn parts(&self, py: Python) -> PyResult<(String, String)> {
        py.detach(|| match &self.0 {
            Kind::Solution(solution) => Ok((to_json(solution.outcome())?, solution.to_string())),
            Kind::Study(outcome) => Ok((outcome.json.clone(), outcome.summary.clone())),
            Kind::Report(report, _) => Ok((report.json().map_err(exception)?, report.to_string())),
        })
    }

    /// Its notes and its warnings.
    fn remarks(&self) -> (Vec<String>, Vec<String>) {
        match &self.0 {
            Kind::Solution(_) => Default::default(),
            Kind::Study(outcome) => (Vec::new(), outcome.warnings.clone()),
            Kind::Report(report, _) => (report.notes(), report.warnings()),
        }
    }

    fn html(&self, py: Python) -> String {
        py.detach(|| match &self.0 {
            Kind::Solution(solution) => solution.html(),
            Kind::Study(outcome) => outcome.html.clone(),
            Kind::Report(report, _) => report.html(),
        })
    }

    /// A file that was moved out of the way is logged: a warning could be set to raise, and cost the caller the result.
    fn save(&self, py: Python, folder: PathBuf) -> PyResult<()> {
        let mut folder = Folder::prepare(folder).map_err(exception)?;
        let saved = py.detach(|| match &self.0 {
            Kind::Solution(solution) => solution.save(&mut folder),
            Kind::Study(outcome) => outcome.save(&mut folder),
            Kind::Report(report, _) => report.save(&mut folder),
        });
        let logger = py.import("logging")?.call_method1("getLogger", ("gridwolf",))?;
        folder.warnings().iter().try_for_each(|warning| logger.call_method1("warning", (warning,)).map(drop))?;
        saved.map_err(exception)
    }

    /// The JSON and the text of a schedule's flow in one step.
    fn flow(&self, py: Python, step: usize) -> PyResult<Option<(String, String)>> {
        py.detach(|| self.solution().and_then(|solution| solution.flow(step)).as_ref().map(flow_parts).transpose())
    }

    fn pandapower_replay(&self, py: Python) -> Option<String> {
        py.detach(|| self.solution()?.pandapower_replay())
    }

    /// The schedule of a front's point.
    fn point(&self, py: Python, point: usize) -> Option<Self> {
        let Kind::Report(_, Some(front)) = &self.0 else { return None };
        py.detach(|| front.solution(point).map(Self::from))
    }

    /// Where a study's files are.
    fn folder(&self) -> Option<PathBuf> {
        if let Kind::Study(outcome) = &self.0 { Some(outcome.folder.clone()) } else { None }
    }
}

/// Proves that the folder can be written, so that a bad path need not cost a search.
#[pyfunction]
pub fn check_folder(folder: PathBuf) -> PyResult<()> {
    Folder::prepare(folder).map(drop).map_err(exception)
}
