//! A long job on a thread of its own. The calling thread runs Python's signal handlers meanwhile, which work only on
//! the main thread, and tells Python of the job's progress.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{panic, thread};

use gridwolf::{Error, Progress, Watcher};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;

use crate::answer::Answer;
use crate::convert::exception;

const POLL: Duration = Duration::from_millis(50);

/// Is called with the stage, the work done, all of the stage's work, and the best objective.
pub type Listener = Option<Py<PyAny>>;
/// What a job has found, and what the caller is to raise because that is only the best so far.
pub type Ended = (Answer, Option<Py<PyBaseException>>);

#[derive(Default)]
pub struct Job {
    should_stop: AtomicBool,
    /// The latest progress, until the listener has heard of it.
    news: Mutex<Option<Progress>>,
}

impl Watcher for &Job {
    fn progress(&self, progress: Progress) {
        *self.news.lock().unwrap_or_else(PoisonError::into_inner) = Some(progress);
    }

    fn should_stop(&self) -> bool {
        self.should_stop.load(Ordering::Relaxed)
    }
}

impl Job {
    /// What the listener raised, if it did.
    fn tell(&self, listener: &Listener) -> Option<PyErr> {
        let news = self.news.lock().unwrap_or_else(PoisonError::into_inner).take();
        let (listener, Progress { stage, done, total, objective, .. }) = listener.as_ref().zip(news)?;
        Python::try_attach(|py| listener.call1(py, (stage, done, total, objective)).err()).flatten()
    }
}

/// If a signal handler or the listener raises, as Ctrl-C's handler does, the job is stopped.
pub fn run(py: Python, listener: Listener, work: impl FnOnce(&Job) -> Result<Answer, Error> + Send) -> PyResult<Ended> {
    let (job, listener) = (&Job::default(), &listener);
    let (answer, raised) = py.detach(|| {
        let (running, ended) = mpsc::channel::<()>();
        thread::scope(|scope| -> PyResult<_> {
            let worker = thread::Builder::new().spawn_scoped(scope, move || {
                let _running = running;
                work(job)
            })?;
            let mut raised = None;
            while raised.is_none() && ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                raised = pending_signal().or_else(|| job.tell(listener));
            }
            job.should_stop.store(true, Ordering::Relaxed);
            let answer = worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
            Ok((answer, raised.or_else(|| job.tell(listener))))
        })
    })?;
    match answer {
        Ok(answer) => {
            let fault = raised.or_else(|| answer.failure().map(exception));
            Ok((answer, fault.map(|fault| fault.into_value(py))))
        }
        Err(error) => Err(raised.unwrap_or_else(|| exception(error))),
    }
}

/// Runs Python's signal handlers, and returns what one of them raised.
pub fn pending_signal() -> Option<PyErr> {
    Python::try_attach(|py| py.check_signals().err()).flatten()
}
