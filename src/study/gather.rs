//! From a folder's runs to findings. It holds one cell's curves at a time, and one number for each run.

use super::statistics::quantile;
use super::store::{CurvePoint, Figures, RunOutcome, Store};
use super::{Arrival, Axis, Band, CellFindings, Champion, Findings, Spread, targets};
use crate::error::Result;
use crate::search::Task;

/// A cell's bands are taken over its first seeds, up to this many.
const BAND_RUNS: usize = 1000;
/// The bands of all cells together have about this many points at most.
const BAND_POINTS: usize = 500_000;

/// `each_run` is shown every recorded run, in the order of their numbers, and when it reached its target.
pub fn gather(
    store: &mut Store,
    mut each_run: impl FnMut(usize, &RunOutcome, Option<Arrival>) -> Result<()>,
) -> Result<Findings> {
    let (index, grid) = (store.index()?, store.grid.clone());
    store.note_hardware(&index)?;
    let (mut cells, mut notes) = (Vec::with_capacity(grid.cells.len()), Vec::new());
    let is_timed = grid.axes.iter().any(Axis::is_hardware);
    for (number, (cell, refined)) in grid.cells.iter().zip(targets::refined(store)).enumerate() {
        let target = grid.target.and_then(|target| target.objective(refined));
        let mut tally = Tally { refined, target, ..Tally::default() };
        for run in number * grid.seeds.len()..(number + 1) * grid.seeds.len() {
            let outcome = index.outcome(run)?;
            let figures = if let Some(RunOutcome::Finished(figures)) = &outcome { Some(figures) } else { None };
            let arrival = figures.zip(target).and_then(|(figures, target)| Arrival::of(figures, &cell.task, target));
            outcome.iter().try_for_each(|outcome| each_run(run, outcome, arrival))?;
            tally.objectives.push(f64::NAN);
            tally.times.extend(is_timed.then(|| figures.map_or(f64::NAN, |figures| figures.seconds)));
            match outcome {
                Some(RunOutcome::Finished(figures)) => tally.add(grid.seed_of(run), figures, arrival, &cell.task),
                Some(RunOutcome::Failed(error)) => {
                    if notes.is_empty() {
                        let (label, seed) = (grid.label(number), grid.seed_of(run));
                        notes.push(format!("the first run that failed is {label}, seed {seed}: {error}"));
                    }
                    tally.failed += 1;
                }
                None => {}
            }
        }
        cells.push(tally.finish(BAND_POINTS / grid.cells.len()));
    }
    if let Some(cell) = cells.iter().position(|cell| grid.target.is_some() && cell.target.is_none()) {
        notes.push(format!("{} has no target, since no feasible refined answer was found for it", grid.label(cell)));
    }
    Ok(Findings::of(grid, cells, notes, super::proofs::distances(store)?, index.hardware.into_iter().collect()))
}

#[cfg(test)]
impl CellFindings {
    /// Of no runs.
    pub fn empty() -> Self {
        Tally::default().finish(1)
    }
}

#[derive(Default)]
struct Tally {
    objectives: Vec<f64>,
    finished: usize,
    failed: usize,
    feasible: usize,
    loss_kwh: f64,
    deviation_pu: f64,
    seconds: f64,
    flows: f64,
    times: Vec<f64>,
    seconds_per_iteration: f64,
    refined: Option<f64>,
    target: Option<f64>,
    arrived: usize,
    flows_to_target: f64,
    seconds_to_target: f64,
    champion: Option<Champion>,
    curves: Vec<Vec<Point>>,
}

/// One run after one iteration.
#[derive(Clone, Copy)]
struct Point {
    iteration: u32,
    objective: f32,
    least_fitness: f32,
}

impl Tally {
    /// Fills the last place in `objectives`.
    fn add(&mut self, seed: u64, figures: Figures, arrival: Option<Arrival>, task: &Task) {
        let (limits, lambda) = (task.config.limits, task.config.lambda(task.config.iterations) as f32);
        self.finished += 1;
        self.feasible += usize::from(figures.feasible);
        self.seconds += figures.seconds;
        self.flows += figures.flows as f64;
        self.seconds_per_iteration += figures.seconds_per_iteration();
        if let Some(Arrival { flows, seconds }) = arrival {
            self.arrived += 1;
            self.flows_to_target += flows as f64;
            self.seconds_to_target += seconds;
        }
        if self.curves.len() < BAND_RUNS {
            let (base, scale, mut least_fitness) = (task.base_objective(), task.objective.scale, f32::INFINITY);
            let solved = |&CurvePoint(iteration, objective, violation, _)| {
                let fitness = base + scale * (f64::from(objective? + lambda * violation?) - 1.0);
                least_fitness = least_fitness.min(fitness as f32);
                Some(Point { iteration: iteration as u32, objective: objective?, least_fitness })
            };
            self.curves.push(figures.curve.iter().filter_map(solved).collect());
        }
        let Some(run) = candidate(seed, &figures) else { return };
        self.objectives.pop();
        self.objectives.push(run.objective);
        self.loss_kwh += run.loss_kwh;
        self.deviation_pu += run.mean_voltage_deviation_pu;
        if self.champion.is_none_or(|best| (run.excess(limits), run.objective) < (best.excess(limits), best.objective))
        {
            self.champion = Some(run);
        }
    }

    fn finish(mut self, most_points: usize) -> CellFindings {
        let (objective, finished) = (Spread::of(self.objectives.iter().copied()), self.finished as f64);
        self.objectives.shrink_to_fit();
        CellFindings {
            objectives: self.objectives,
            objective,
            finished: self.finished,
            failed: self.failed,
            feasible_share: self.feasible as f64 / finished,
            mean_loss_kwh: self.loss_kwh / objective.count as f64,
            mean_deviation_pu: self.deviation_pu / objective.count as f64,
            mean_seconds: self.seconds / finished,
            mean_flows: self.flows / finished,
            seconds: self.times,
            seconds_per_iteration: self.seconds_per_iteration / finished,
            refined: self.refined,
            target: self.target,
            success_share: self.target.map_or(f64::NAN, |_| self.arrived as f64 / finished),
            mean_flows_to_target: self.flows_to_target / self.arrived as f64,
            mean_seconds_to_target: self.seconds_to_target / self.arrived as f64,
            champion: self.champion,
            convergence: bands(&self.curves, most_points),
        }
    }
}

fn candidate(seed: u64, figures: &Figures) -> Option<Champion> {
    Some(Champion {
        seed,
        objective: figures.objective?,
        loss_kwh: figures.loss_kwh?,
        mean_voltage_deviation_pu: figures.mean_voltage_deviation_pu?,
        violation: figures.violation?,
        feasible: figures.feasible,
    })
}

fn bands(curves: &[Vec<Point>], most_points: usize) -> Vec<Band> {
    let iterations: std::collections::BTreeSet<u32> = curves.iter().flatten().map(|point| point.iteration).collect();
    let (count, stride) = (iterations.len(), iterations.len().div_ceil(most_points));
    let kept = iterations.into_iter().enumerate().filter(|(place, _)| place % stride == 0 || place + 1 == count);
    let band = |(_, iteration): (usize, u32)| {
        let so_far =
            |curve: &Vec<Point>| curve[..curve.partition_point(|point| point.iteration <= iteration)].last().copied();
        let sorted = |figure: fn(Point) -> f32| {
            let mut values: Vec<f64> = curves.iter().filter_map(so_far).map(|point| figure(point).into()).collect();
            values.sort_unstable_by(f64::total_cmp);
            values
        };
        let (values, mut fitness) = (sorted(|point| point.objective), sorted(|point| point.least_fitness));
        // A run that has no solution yet ranks last. To leave it out would let the quantiles rise when it joins.
        fitness.resize(curves.iter().filter(|curve| !curve.is_empty()).count(), f64::NAN);
        let fitness = [0.25, 0.5, 0.75].map(|share| quantile(&fitness, share) as f32);
        let [best, lower_quartile, median, upper_quartile, worst] =
            [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| quantile(&values, share) as f32);
        let (runs, mean) = (values.len(), (values.iter().sum::<f64>() / values.len() as f64) as f32);
        Band { iteration: iteration as usize, runs, best, lower_quartile, median, upper_quartile, worst, mean, fitness }
    };
    kept.map(band).collect()
}
