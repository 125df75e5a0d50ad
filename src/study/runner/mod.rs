//! Doing the runs that a study's folder lacks.

mod cores;
mod estimate;
mod recorder;
mod shard;
mod shared;
#[cfg(test)]
mod tests;
mod waves;

use std::cmp::Reverse;

use itertools::Itertools;

use self::recorder::Recorder;
pub use self::shard::Shard;
use super::store::{Index, Store};
use super::{Cell, Grid};
use crate::error::Result;
use crate::flow::{Adapter, Backend};
use crate::search::{Config, Observer, Task};
use crate::solve::open_engine;
use crate::threads::with_threads;

/// The runs of a shard that have not finished. Those that failed are among them.
pub struct Backlog<'a> {
    store: &'a Store,
    index: Index,
    shard: Shard,
    machine: Machine,
}

/// What the runs may use.
#[derive(Debug)]
struct Machine {
    threads: usize,
    /// For cells that name no adapter. If it is empty they use the first.
    adapters: Vec<String>,
}

impl Machine {
    /// Each adapter has two *lanes* of runs: while the device works for one, the cores work for the other.
    fn lanes(&self) -> usize {
        2 * self.adapters.len().max(1)
    }

    /// A run's task, on the adapter of `lane`.
    fn task(&self, grid: &Grid, run: usize, lane: usize) -> Task {
        let mut task = grid.task(run);
        task.config.adapter = task.config.adapter.or_else(|| self.adapters.iter().cycle().nth(lane).cloned());
        task
    }
}

/// How a cell's runs use the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Placement {
    /// Side by side, each on a core of its own.
    OnCores,
    /// Many in each batch that a device is sent.
    Shared,
    /// Many in each wave of a search on a device.
    Resident,
    /// One at a time: the grid varies `threads`, so it is a study of time, or a device's runs have a time limit.
    /// So too for a user's algorithm, which may keep its random state in a global.
    Alone,
}

impl Placement {
    fn of(cell: &Cell) -> Self {
        match (cell.task.config.threads, cell.task.config.backend) {
            (Some(_), _) => Self::Alone,
            _ if cell.task.custom.is_some() => Self::Alone,
            // Its time must be its own.
            (None, Backend::Gpu | Backend::GpuResident) if cell.task.config.time_limit.is_some() => Self::Alone,
            (None, Backend::Gpu) => Self::Shared,
            (None, Backend::GpuResident) => Self::Resident,
            (None, _) => Self::OnCores,
        }
    }
}

/// What one call has done.
#[derive(Debug, Clone, Default)]
pub struct Worked {
    pub finished: usize,
    pub failed: usize,
    /// Says that `auto` gave up a GPU, and why.
    pub warning: Option<String>,
}

impl<'a> Backlog<'a> {
    /// `threads` defaults to the grid's, and then to one for each core.
    pub fn new(store: &'a Store, shard: Shard, threads: Option<usize>) -> Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            store,
            index: store.index()?,
            shard,
            machine: Machine { threads: threads.or(store.grid.threads()).unwrap_or_else(cores), adapters: Vec::new() },
        })
    }

    /// Spreads the runs of the GPU backends over these adapters.
    pub fn on_adapters(mut self, adapters: &[String]) -> Result<Self> {
        adapters.iter().try_for_each(|wanted| Adapter::find(Some(wanted)).map(drop))?;
        self.machine.adapters = adapters.into();
        Ok(self)
    }

    /// A warning for each journal that has lines which cannot be read.
    pub fn damage(&self) -> &[String] {
        &self.index.damage
    }

    pub fn threads(&self) -> usize {
        self.machine.threads
    }

    /// The shard's runs, finished or not.
    pub fn share(&self) -> usize {
        (0..self.grid().runs()).filter(|&run| self.shard.holds(run)).count()
    }

    pub fn left(&self) -> usize {
        (0..self.grid().runs()).filter(|&run| self.holds(run)).count()
    }

    pub fn grid(&self) -> &Grid {
        &self.store.grid
    }

    fn holds(&self, run: usize) -> bool {
        self.shard.holds(run) && !self.index.finished(run)
    }

    /// Runs until nothing is left or the observer stops it. A run that fails is recorded. It is an error if that
    /// cannot be done, or if an adapter cannot do the runs that ask for it.
    pub fn work(self, observer: &dyn Observer) -> Result<Worked> {
        let recorder = Recorder::new(self.store, self.left(), observer);
        self.try_adapters(&recorder)?;
        let count = |placement| self.queue(placement).count();
        let machine = &self.machine;
        let ran = cores::run(&recorder, self.queue(Placement::OnCores), count(Placement::OnCores), machine.threads)
            .and_then(|()| shared::run(&recorder, self.queue(Placement::Shared), count(Placement::Shared), machine))
            .and_then(|()| waves::run(&recorder, self.queue(Placement::Resident), count(Placement::Resident), machine))
            .and_then(|()| cores::run_alone(&recorder, self.queue(Placement::Alone), machine))
            .and_then(|()| self.fall_back(&recorder));
        let worked = recorder.finish();
        let worked = ran.and(worked)?;
        if self.shard == Shard::WHOLE {
            super::targets::refine(self.store, machine.threads, observer)?;
            super::proofs::prove(self.store, machine.threads, observer)?;
        }
        Ok(worked)
    }

    /// Opens each adapter for the largest pack of each kind that asks for it, so that a fault shows before any run.
    fn try_adapters(&self, observer: &dyn Observer) -> Result<()> {
        let (grid, seeds) = (self.grid(), self.grid().seeds.len());
        let asks = |&cell: &usize| {
            let Cell { task, may_fall_back, .. } = &grid.cells[cell];
            task.config.backend.needs_adapter()
                && !may_fall_back
                && (cell * seeds..(cell + 1) * seeds).any(|run| self.holds(run))
        };
        let mut cells: Vec<usize> = (0..grid.cells.len()).filter(asks).collect();
        cells.sort_by_key(|&cell| Reverse(grid.cells[cell].task.config.population));
        let mut tried: Vec<Task> = Vec::new();
        for (cell, lane) in cells.into_iter().cartesian_product(0..self.machine.adapters.len().max(1)) {
            let task = self.machine.task(grid, cell * seeds, lane);
            if !observer.should_stop() && !tried.iter().any(|other| other.shares_stages_with(&task)) {
                let open = || open_engine(&task, observer).map_err(|error| error.at(grid.label(cell)));
                with_threads(Some(self.machine.threads), open)?;
                tried.push(task);
            }
        }
        Ok(())
    }

    /// Does on the CPU the runs of `auto` that failed on a GPU.
    fn fall_back(&self, recorder: &Recorder) -> Result<()> {
        let is_alone = |&run: &usize| Placement::of(&self.grid().cells[self.grid().cell_of(run)]) == Placement::Alone;
        let (alone, others): (Vec<usize>, Vec<usize>) = recorder.fallen().into_iter().partition(is_alone);
        cores::run(recorder, others.iter().copied(), others.len(), self.machine.threads)?;
        cores::run_alone(recorder, alone.into_iter(), &self.machine)
    }

    /// Cells that can share an evaluator and a batch come together. Among them it goes seed by seed, so that a
    /// half-finished study is a whole one of fewer seeds, and from the longest run to the shortest.
    fn queue(&self, placement: Placement) -> impl Iterator<Item = usize> + Send {
        let (cells, seeds) = (&self.grid().cells, self.grid().seeds.len());
        let kind = |cell: usize| {
            let Cell { subject, task, .. } = &cells[cell];
            let Config { backend, switching, algorithm, case, leaders, prior, population, iterations, .. } =
                task.config;
            let stages = (placement == Placement::Resident).then_some((
                algorithm as u8,
                case as u8,
                leaders as u8,
                prior as u8,
                population,
                iterations,
            ));
            (*subject, backend as u8, switching as u8, stages)
        };
        let mut order: Vec<usize> = (0..cells.len()).filter(|&cell| Placement::of(&cells[cell]) == placement).collect();
        order.sort_by_key(|&cell| (kind(cell), Reverse(cells[cell].task.budget())));
        // On the CPU a change of evaluator costs next to nothing, and is no reason to part cells.
        let alike = |&a: &usize, &b: &usize| {
            kind(a) == kind(b) && (placement == Placement::OnCores || cells[a].task.shares_stages_with(&cells[b].task))
        };
        let groups: Vec<Vec<usize>> = order.chunk_by(alike).map(Vec::from).collect();
        let runs = move |group: Vec<usize>| {
            (0..group.len() * seeds).map(move |turn| group[turn % group.len()] * seeds + turn / group.len())
        };
        groups.into_iter().flat_map(runs).filter(|&run| self.holds(run))
    }
}
