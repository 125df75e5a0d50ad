//! How long a backlog will take, from short trials of some of its cells.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::recorder::EngineCache;
use super::{Backlog, Placement};
use crate::error::Result;
use crate::search::{Observer, Progress};
use crate::solve::solve_with;
use crate::threads::with_threads;

const TRIALS: usize = 13;
const TRIAL_TIME: Duration = Duration::from_millis(200);

impl Backlog<'_> {
    /// In seconds. A cell that is not tried counts by its flows, at the rate of those that are.
    pub fn estimate(&self) -> Result<f64> {
        let (grid, seeds) = (self.grid(), self.grid().seeds.len());
        let left = |cell: usize| (cell * seeds..(cell + 1) * seeds).filter(|&run| self.holds(run)).count() as f64;
        let flows = |&cell: &usize| left(cell) * grid.cells[cell].task.budget() as f64;
        let cells: Vec<usize> = (0..grid.cells.len()).filter(|&cell| left(cell) > 0.0).collect();
        let trials = cells.len().min(TRIALS);
        let (mut engines, mut seconds, mut tried_flows) = (EngineCache::default(), 0.0, 0.0);
        for cell in (0..trials).map(|trial| cells[(2 * trial + 1) * cells.len() / (2 * trials)]) {
            let task = self.machine.task(grid, cell * seeds, 0);
            let side_by_side =
                if Placement::of(&grid.cells[cell]) == Placement::OnCores { self.machine.threads } else { 1 };
            let one_run = with_threads(task.config.threads.or(Some(self.machine.threads / side_by_side)), || {
                engines.with(&task, &(), |engine| {
                    let trial = Trial { start: Instant::now(), forecast: OnceLock::new() };
                    solve_with(&task, engine, &trial)?;
                    Ok(trial.forecast.into_inner().unwrap_or(trial.start.elapsed().as_secs_f64()))
                })
            });
            seconds += one_run.map_err(|error| error.at(grid.label(cell)))? * left(cell) / side_by_side as f64;
            tried_flows += flows(&cell);
        }
        Ok(if trials == 0 { 0.0 } else { seconds * cells.iter().map(flows).sum::<f64>() / tried_flows })
    }
}

/// Stops a long run, and tells from how far it came how long it would take.
struct Trial {
    start: Instant,
    forecast: OnceLock<f64>,
}

impl Observer for Trial {
    fn progress(&self, Progress { done, total, .. }: Progress) {
        let elapsed = self.start.elapsed();
        if elapsed >= TRIAL_TIME && done > 0 {
            self.forecast.get_or_init(|| elapsed.as_secs_f64() * (total as f64 / done as f64).max(1.0));
        }
    }

    fn should_stop(&self) -> bool {
        self.forecast.get().is_some()
    }
}
