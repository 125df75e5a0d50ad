//! What the threads of a study share, and what each keeps from run to run.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::Worked;
use crate::error::{Error, Result, panic_message};
use crate::flow::{Backend, Evaluator};
use crate::search::{Engine, Observer, Progress, Task};
use crate::solve::{COMPILING, open_engine, solve_with};
use crate::study::store::{Figures, Journal, RunOutcome, Store};
use crate::study::{Cell, Grid};

pub struct Recorder<'a> {
    store: &'a Store,
    observer: &'a dyn Observer,
    total: usize,
    journal: Mutex<(Journal, Worked)>,
    /// The runs of `auto` that failed on a GPU, and so get another try on the CPU.
    fallen: Mutex<BTreeSet<usize>>,
    /// Why runs can no longer be recorded.
    fault: OnceLock<Error>,
}

impl<'a> Recorder<'a> {
    pub fn new(store: &'a Store, total: usize, observer: &'a dyn Observer) -> Self {
        let journal = Mutex::new((store.journal(), Worked::default()));
        Self { store, observer, total, journal, fallen: Mutex::default(), fault: OnceLock::new() }
    }

    pub fn grid(&self) -> &Grid {
        &self.store.grid
    }

    /// The next run of a queue, unless the study is stopping.
    pub fn take(&self, queue: &Mutex<impl Iterator<Item = usize>>) -> Option<usize> {
        if self.should_stop() { None } else { lock(queue).next() }
    }

    pub fn fallen(&self) -> Vec<usize> {
        lock(&self.fallen).iter().copied().collect()
    }

    /// Does a whole run on the current threads.
    pub fn solve(&self, run: usize, task: &Task, engines: &mut EngineCache) {
        let task = &mut task.clone();
        if lock(&self.fallen).contains(&run) {
            task.config.backend = Backend::Cpu;
        }
        self.record(run, engines.with(task, self, |engine| Figures::of(&solve_with(task, engine, self)?)));
    }

    pub fn record(&self, run: usize, result: Result<Figures>) {
        // A run that ends after a request to stop may have been cut short.
        if self.should_stop() {
            return;
        }
        let (journal, worked) = &mut *lock(&self.journal);
        let Cell { task, may_fall_back, .. } = &self.grid().cells[self.grid().cell_of(run)];
        if let Err(error) = &result
            && *may_fall_back
            && task.config.backend.needs_adapter()
            && lock(&self.fallen).insert(run)
        {
            worked.warning.get_or_insert_with(|| format!("{error}; the CPU took over such runs"));
            return;
        }
        let outcome = result.map_or_else(|error| RunOutcome::Failed(error.to_string()), RunOutcome::Finished);
        let cell = self.store.cell_id(self.grid().cell_of(run));
        if let Err(error) = journal.append(cell, self.grid().seed_of(run), &outcome) {
            self.fault.get_or_init(|| error);
            return;
        }
        match outcome {
            RunOutcome::Finished(_) => worked.finished += 1,
            RunOutcome::Failed(_) => worked.failed += 1,
        }
        let (done, total) = ((worked.finished + worked.failed) as u64, self.total as u64);
        self.observer.progress(Progress { stage: "running", done, total, objective: None });
    }

    pub fn finish(self) -> Result<Worked> {
        let (journal, worked) = self.journal.into_inner().unwrap_or_else(PoisonError::into_inner);
        let closed = journal.close();
        self.fault.into_inner().map_or(closed, Err).map(|()| worked)
    }
}

/// The runs' observer: it passes on the request to stop and the wait for a compile, and not their own progress.
impl Observer for Recorder<'_> {
    fn progress(&self, progress: Progress) {
        if progress.stage == COMPILING {
            self.observer.progress(progress);
        }
    }

    fn should_stop(&self) -> bool {
        self.fault.get().is_some() || self.observer.should_stop()
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An engine that serves run after run, since opening one may compile shaders.
#[derive(Default)]
pub struct EngineCache(Option<(Task, Result<Engine>)>);

impl EngineCache {
    /// Lends out an engine for `task`. After a failure the next one is new.
    pub fn with<T>(
        &mut self,
        task: &Task,
        observer: &dyn Observer,
        work: impl FnOnce(&mut Engine) -> Result<T>,
    ) -> Result<T> {
        self.0.take_if(|(served, _)| !served.shares_stages_with(task));
        let open = || open_engine(task, observer)?.ok_or_else(|| Error::run("stopped while compiling shaders"));
        let opened = &mut self.0.get_or_insert_with(|| (task.clone(), contained(open))).1;
        let outcome = opened.as_mut().map_err(|error| error.clone()).and_then(|engine| contained(|| work(engine)));
        // A pack that was too large says nothing of the next one, while a device that cannot open stays so.
        let is_lasting = opened.is_err() && task.config.backend != Backend::GpuResident;
        self.0.take_if(|_| !is_lasting && matches!(outcome, Err(Error::Run(_))));
        outcome
    }

    /// The same for a task whose backend has an evaluator.
    pub fn with_evaluator<T>(
        &mut self,
        task: &Task,
        observer: &dyn Observer,
        work: impl FnOnce(&mut dyn Evaluator) -> Result<T>,
    ) -> Result<T> {
        self.with(task, observer, |engine| match engine {
            Engine::Host(evaluator) => work(evaluator.as_mut()),
            Engine::Resident(_) => unreachable!("only gpu-resident has no evaluator"),
        })
    }
}

/// Makes a panic the failure of one run, and not of a night's study.
pub fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(Error::run(format!("a fault in gridwolf: {}", panic_message(panic.as_ref())))))
}
