//! Reading a scenario, solving it and scoring a schedule, all without the GIL.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

use gridwolf::{Folder, Solution};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;

use crate::convert::{Parts, exception, flow_parts, from_json, parts};

const SIGNAL_POLL: Duration = Duration::from_millis(50);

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

    /// Returns the best so far even where the caller has an exception to raise.
    fn solve(
        &self,
        py: Python,
        settings: &str,
        out: Option<PathBuf>,
    ) -> PyResult<(Parts, Option<Py<PyBaseException>>)> {
        let settings = from_json(settings)?;
        let (parts, fault) = py.detach(|| {
            let folder = prepare(out)?;
            let (solved, signal) =
                interruptible(|stop| gridwolf::solve_until(&self.0, &settings, || stop.load(Ordering::Relaxed)))?;
            let solution = match solved {
                Ok(solution) => solution,
                Err(error) => return Err(signal.unwrap_or_else(|| exception(error))),
            };
            let unsaved = save(&solution, folder).err();
            let fault = unsaved.or(signal).or_else(|| solution.failure().cloned().map(exception));
            Ok((parts(solution)?, fault))
        })?;
        Ok((parts, fault.map(|fault| fault.into_value(py))))
    }

    /// The flow's JSON and its text, and the warnings.
    fn flow(&self, py: Python, open: Option<Vec<String>>) -> PyResult<((String, String), Vec<String>)> {
        let mut warnings = Vec::new();
        let flow = py.detach(|| gridwolf::flow(&self.0, open.as_deref(), &mut warnings)).map_err(exception)?;
        Ok((flow_parts(&flow)?, warnings))
    }

    fn evaluate(&self, py: Python, schedule: &str, settings: &str, out: Option<PathBuf>) -> PyResult<Parts> {
        let (schedule, settings) = (from_json(schedule)?, from_json(settings)?);
        py.detach(|| {
            let solution = gridwolf::evaluate(&self.0, &schedule, &settings).map_err(exception)?;
            save(&solution, prepare(out)?)?;
            parts(solution)
        })
    }
}

fn prepare(out: Option<PathBuf>) -> PyResult<Option<Folder>> {
    out.map(Folder::prepare).transpose().map_err(exception)
}

/// A file that was moved out of the way is logged: a warning could be set to raise, and cost the caller the result.
fn save(solution: &Solution, folder: Option<Folder>) -> PyResult<()> {
    let Some(mut folder) = folder else { return Ok(()) };
    let saved = solution.save(&mut folder).map_err(exception);
    let log = |py: Python, warning: &String| {
        py.import("logging")?.call_method1("getLogger", ("gridwolf",))?.call_method1("warning", (warning,)).map(drop)
    };
    saved.and(folder.warnings().iter().try_for_each(|warning| Python::attach(|py| log(py, warning))))
}

/// Runs `work` on another thread, since Python runs its signal handlers only on the main one. If a handler
/// raises, as Ctrl-C's does, the flag is set, and the exception comes back beside what `work` returns.
pub fn interruptible<T: Send>(work: impl FnOnce(&AtomicBool) -> T + Send) -> PyResult<(T, Option<PyErr>)> {
    let stop = &AtomicBool::new(false);
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, move || {
            let _running = running;
            work(stop)
        })?;
        let mut signal = None;
        while signal.is_none() && ended.recv_timeout(SIGNAL_POLL) == Err(RecvTimeoutError::Timeout) {
            signal = pending_signal();
        }
        stop.store(true, Ordering::Relaxed);
        Ok((worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload)), signal))
    })
}

/// Runs Python's signal handlers, and returns what one of them raised.
pub fn pending_signal() -> Option<PyErr> {
    Python::try_attach(|py| py.check_signals().err()).flatten()
}
