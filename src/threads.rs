//! The threads of a run.

use crate::caps;
use crate::error::{Error, Result};

/// Runs `work` on a pool of `threads` threads, by default one for each core.
pub fn with_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread_pool(threads)?.install(work)
}

pub fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|error| Error::run(format!("cannot start the threads: {error}; lower --threads")))
}

/// Runs `work` of so many `node_flows` on `threads` threads if that repays starting them. A pool that it is called in serves
/// as it is.
pub fn with_threads_if_long<T: Send>(threads: Option<usize>, node_flows: usize, work: impl FnOnce() -> T + Send) -> T {
    const LONG: usize = 1 << 18;
    match (node_flows >= LONG && rayon::current_thread_index().is_none()).then(|| thread_pool(threads)) {
        Some(Ok(pool)) => pool.install(work),
        _ => work(),
    }
}

/// For a job whose threads are not among its settings, which have a check of their own.
pub fn check_threads(threads: Option<usize>) -> Result<()> {
    match threads.filter(|threads| !(1..=caps::THREADS).contains(threads)) {
        Some(threads) => {
            Err(Error::input(format!("--threads is {threads}; give a number from 1 to {}", caps::THREADS)))
        }
        None => Ok(()),
    }
}
