//! Saving the best answer so far while a command with `--out` runs, so that a kill leaves it.
//!
//! Stages leave their best answer here whenever they have one. A thread of its own saves the latest on time, however
//! long a stage goes without a word.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::console;
use crate::error::Result;
use crate::search::Keeper;

/// The wait for the first save. Each later one is as long as the run so far, up to the longest.
const FIRST_WAIT: Duration = Duration::from_secs(5);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// Copying an answer, and saving one, each take at most one part in this many of the time.
const WAITS_PER_TASK: u32 = 20;

/// Runs `work`, and meanwhile saves what it hands to its argument. With no `save` it only runs `work`.
pub fn with_checkpoints<T: Send, R>(
    save: Option<impl FnMut(T) -> Result<()> + Send>,
    work: impl FnOnce(Keeper<T>) -> R,
) -> R {
    let Some(mut save) = save else { return work(&|_| ()) };
    let start = Instant::now();
    let (unsaved, next_copy) = (&Mutex::new(None), Mutex::new(start));
    let keep = |answer: &dyn Fn() -> Option<T>| {
        let clock = Instant::now();
        let Some(mut due) = next_copy.try_lock().ok().filter(|due| clock >= **due) else { return };
        if let (Some(answer), Ok(mut unsaved)) = (answer(), unsaved.lock()) {
            *unsaved = Some(answer);
        }
        *due = Instant::now() + WAITS_PER_TASK * clock.elapsed();
    };
    std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let mut wait = FIRST_WAIT;
            while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let Some(answer) = unsaved.lock().ok().and_then(|mut unsaved| unsaved.take()) else {
                    wait = Duration::from_millis(100);
                    continue;
                };
                let clock = Instant::now();
                // The search goes on, and the last save may yet succeed.
                save(answer).unwrap_or_else(console::warn);
                wait = start.elapsed().min(LONGEST_WAIT).max(WAITS_PER_TASK * clock.elapsed());
            }
        });
        work(&keep)
    })
}
