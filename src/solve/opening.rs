//! Opening an engine, which may compile shaders for a long time and cannot be stopped.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::search::{Engine, Observer, Progress, Task};
use crate::threads::thread_pool;

/// The stage that an observer hears of while it waits. `done` counts the seconds.
pub const COMPILING: &str = "compiling shaders";
const POLL: Duration = Duration::from_millis(100);

/// `None` if the observer stopped the wait. The compile then ends by itself, or with the process.
pub fn open_engine(task: &Task, observer: &dyn Observer) -> Result<Option<Engine>> {
    if !Engine::may_compile(task)? {
        return Engine::open(task, 1).map(Some);
    }
    let ((sender, opened), own, start) = (mpsc::channel(), task.clone(), Instant::now());
    let pool = thread_pool(Some(rayon::current_num_threads()))?;
    std::thread::spawn(move || drop(sender.send(pool.install(|| Engine::open(&own, 1)))));
    loop {
        match opened.recv_timeout(POLL) {
            Ok(engine) => return engine.map(Some),
            Err(RecvTimeoutError::Disconnected) => return Err(Error::run("a fault in gridwolf while opening the GPU")),
            Err(RecvTimeoutError::Timeout) if observer.should_stop() => return Ok(None),
            Err(RecvTimeoutError::Timeout) => {
                observer.progress(Progress {
                    stage: COMPILING,
                    done: start.elapsed().as_secs(),
                    total: 0,
                    objective: None,
                });
            }
        }
    }
}
