//! The paper's experiment, done again over many seeds, and its printed schedules replayed.

mod census;
pub mod printed;

use std::sync::Arc;

use rayon::prelude::*;
use serde_json::json;

use self::census::Census;
use self::printed::{HourlyTable, Sun, best_known};
use super::{Axis, CellFindings, Findings, Grid, Robustness, run_grid};
use crate::error::{Error, Result};
use crate::flow::Backend;
use crate::problem::Limits;
use crate::problem::{Case, Listing, Scenario, Switching, Uncertainty};
use crate::search::{Algorithm, Engine, Observer, Prior, Task};
use crate::solve::{Solution, solve_with};
use crate::threads::{check_threads, with_threads};

/// The paper's cases 2 to 5. Its case 1 is the base.
pub const CASES: [Case; 4] = [Case::Dsr, Case::Pv, Case::DsrPv, Case::Full];
pub const ALGORITHMS: [Algorithm; 3] = [Algorithm::Egwo, Algorithm::Gwo, Algorithm::Pso];
/// The printed powers are rounded to 1 kW, which moves an hour's loss by less than this.
const SAME_LOSS_KW: f64 = 0.1;
const MAX_SEEDS: u32 = 100_000;

/// The settings of the paper's experiment. The fields are the flags of `gridwolf paper`.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PaperSettings {
    /// Each case and algorithm runs with the seeds from 1 to this.
    pub seeds: u32,
    /// Wolves in the pack.
    pub population: usize,
    /// How often the pack is scored.
    pub iterations: usize,
    /// A run stops when its best fitness gains under 0.01 % in this many iterations.
    pub stall: Option<usize>,
    /// How often the topology may change.
    pub switching: Switching,
    /// What voltage bands and ratings mean to the search.
    pub limits: Limits,
    /// What solves the power flows.
    pub backend: Backend,
    /// The GPU, by its number or a part of its name.
    pub adapter: Option<String>,
    /// CPU threads. Without it there is one for each core.
    #[serde(skip_serializing)]
    pub threads: Option<usize>,
}

impl Default for PaperSettings {
    fn default() -> Self {
        Self {
            seeds: 30,
            population: 100,
            iterations: 100,
            stall: None,
            switching: Switching::Daily,
            limits: Limits::Ignore,
            backend: Backend::Auto,
            adapter: None,
            threads: None,
        }
    }
}

impl PaperSettings {
    pub(crate) fn grid(&self, scenario: Arc<Scenario>) -> Result<Grid> {
        if !(1..=MAX_SEEDS).contains(&self.seeds) {
            return Err(Error::input(format!("--seeds is {}; give a number from 1 to {MAX_SEEDS}", self.seeds)));
        }
        check_threads(self.threads)?;
        let mut axes = vec![
            Axis::new("case", CASES.map(|case| json!(case))),
            Axis::new("algorithm", ALGORITHMS.map(|algorithm| json!(algorithm))),
            Axis::new("population", [self.population]),
            Axis::new("iterations", [self.iterations]),
            Axis::new("switching", [json!(self.switching)]),
            Axis::new("limits", [json!(self.limits)]),
            Axis::new("prior", [json!(Prior::None)]),
            Axis::new("backend", [json!(self.backend)]),
        ];
        axes.extend(self.stall.map(|stall| Axis::new("stall", [stall])));
        axes.extend(self.adapter.as_deref().map(|adapter| Axis::new("adapter", [adapter])));
        Grid::on(scenario, axes, (1..=self.seeds.into()).collect())
    }
}

/// Two of the runs of one case and algorithm, by `F`.
#[derive(Debug, Clone)]
pub struct Runs {
    pub best: Solution,
    /// Of two in the middle, the worse.
    pub median: Solution,
}

/// One of the paper's hourly tables, and what the reference flow makes of its setpoints.
#[derive(Debug, Clone)]
pub struct Replay {
    pub table: HourlyTable,
    pub solution: Solution,
}

impl Replay {
    /// The hours, counted from 1, whose printed loss does not follow from their setpoints.
    pub fn differing_hours(&self) -> Vec<usize> {
        let hours = (1..).zip(self.table.hours.iter().zip(&self.solution.assessment.steps));
        let differing = hours.filter(|(_, (hour, flow))| {
            flow.as_ref().is_none_or(|flow| (flow.loss_kw - hour.loss_kw).abs() > SAME_LOSS_KW)
        });
        differing.map(|(number, _)| number).collect()
    }
}

#[derive(Debug, Clone)]
pub struct Reproduction {
    pub setup: PaperSettings,
    /// Case by case, and within a case by algorithm; so are [`Self::runs`].
    pub findings: Findings,
    runs: Vec<Runs>,
    replays: Vec<Replay>,
    pub base: Solution,
    /// It ranks the topology of the paper's Table 3.
    pub census: Census,
    /// Under the sun factors of Table 13: the paper's schedule of case 5, and EGWO's median one.
    pub sun: [Robustness; 2],
}

impl Reproduction {
    /// `None` if the observer stops it.
    pub fn new(setup: &PaperSettings, grid: &Grid, observer: &dyn Observer) -> Result<Option<Self>> {
        let findings = run_grid(grid, setup.threads, observer)?;
        if findings.failed() > 0 {
            return Err(Error::run(findings.notes.join("; ")));
        }
        if observer.should_stop() {
            return Ok(None);
        }
        with_threads(setup.threads, || {
            let runs = (0..findings.cells.len()).into_par_iter().map(|cell| picked_runs(&findings, cell));
            let runs: Vec<Runs> = runs.collect::<Result<_>>()?;
            let task = &grid.cells[0].task;
            let replay = |table: HourlyTable| Ok(Replay { solution: scored(task, &table.listing())?, table });
            let replays: Vec<Replay> =
                CASES.into_iter().filter_map(HourlyTable::of).map(replay).collect::<Result<_>>()?;
            let factors = Sun::table().iter().map(|row| row.factor).collect();
            let uncertainty = Uncertainty { sun: factors, samples: 0, ..Uncertainty::default() };
            let under_sun = |solution: &Solution| Robustness::under_sun(&task.model, &solution.schedule, &uncertainty);
            Ok(Some(Self {
                setup: setup.clone(),
                base: scored(task, &Listing::default())?,
                census: Census::new(task, &replays[place(Case::Dsr)].solution.schedule.topologies[0])?,
                sun: [
                    under_sun(&replays[place(Case::Full)].solution),
                    under_sun(&runs[Self::cell(Case::Full, Algorithm::Egwo)].median),
                ],
                findings,
                runs,
                replays,
            }))
        })
    }

    /// The index of a cell of the findings.
    pub fn cell(case: Case, algorithm: Algorithm) -> usize {
        place(case) * ALGORITHMS.len() + ALGORITHMS.iter().take_while(|&&other| other != algorithm).count()
    }

    pub fn found(&self, case: Case, algorithm: Algorithm) -> &CellFindings {
        &self.findings.cells[Self::cell(case, algorithm)]
    }

    pub fn runs(&self, case: Case, algorithm: Algorithm) -> &Runs {
        &self.runs[Self::cell(case, algorithm)]
    }

    /// EGWO's median run, which the figures show.
    pub fn shown(&self, case: Case) -> &Solution {
        if case == Case::Base { &self.base } else { &self.runs(case, Algorithm::Egwo).median }
    }

    pub fn replay(&self, case: Case) -> &Replay {
        &self.replays[place(case)]
    }

    pub fn scenario(&self) -> &Scenario {
        self.base.task.scenario()
    }

    /// The least `F` that is known for this switching, with limits ignored.
    pub fn best_known(&self, case: Case) -> Option<f64> {
        scored(&self.base.task, &best_known(case, self.setup.switching)).ok()?.objective()
    }
}

fn place(case: Case) -> usize {
    CASES.iter().take_while(|&&other| other != case).count()
}

fn scored(task: &Task, listing: &Listing) -> Result<Solution> {
    Ok(Solution::new(task, listing.schedule(task.scenario())?, None))
}

/// A study keeps no schedules, so the two runs are done again: one seed gives one result.
fn picked_runs(Findings { grid, cells, .. }: &Findings, cell: usize) -> Result<Runs> {
    let objectives = &cells[cell].objectives;
    let mut order: Vec<usize> = (0..objectives.len()).collect();
    order.sort_by(|&a, &b| objectives[a].total_cmp(&objectives[b]));
    let task = &grid.cells[cell].task;
    let mut engine = Engine::open(task, 2)?;
    let mut again = |rank: usize| solve_with(&grid.task(cell * order.len() + order[rank]), &mut engine, &());
    Ok(Runs { best: again(0)?, median: again(order.len() / 2)? })
}
