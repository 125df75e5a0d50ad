//! What a study has found. A figure that does not exist, such as the deviation of one run, is NaN.

use serde::Serialize;

use super::store::Hardware;
use super::{Distance, Effect, Grid, LEVEL, Spread, compare, sensitivity};
use crate::problem::Limits;

#[derive(Debug, Clone)]
pub struct Findings {
    /// One for each cell of the grid, in its order.
    pub cells: Vec<CellFindings>,
    /// For each cell, the least objective that is known for its problem, and is feasible unless limits are ignored.
    pub best_known: Vec<Option<f64>>,
    pub pairs: Vec<PairTest>,
    pub rankings: Vec<Ranking>,
    /// Those of one set of comparable cells are together.
    pub effects: Vec<Effect>,
    /// `None` where no cells can be compared.
    pub standings: Option<Standings>,
    /// Empty unless the grid varies the loss weight.
    pub front: Vec<FrontPoint>,
    /// Empty unless the study has `prove = true`.
    pub distances: Vec<Distance>,
    /// What the user should know, a line each.
    pub notes: Vec<String>,
    /// What the runs ran on.
    pub hardware: Vec<Hardware>,
    pub grid: Grid,
}

impl Findings {
    /// Compares the cells.
    pub(super) fn of(
        grid: Grid,
        cells: Vec<CellFindings>,
        mut notes: Vec<String>,
        distances: Vec<Distance>,
        hardware: Vec<Hardware>,
    ) -> Self {
        let (pairs, rankings) = compare::tests(&grid, &cells, &mut notes);
        let (front, standings) = (compare::front(&grid, &cells), compare::standings(&grid, &cells, &pairs));
        let effects = sensitivity::effects(&grid, &cells);
        Self {
            best_known: best_known(&grid, &cells),
            cells,
            pairs,
            rankings,
            effects,
            standings,
            front,
            distances,
            notes,
            hardware,
            grid,
        }
    }

    pub fn finished(&self) -> usize {
        self.cells.iter().map(|cell| cell.finished).sum()
    }

    pub fn failed(&self) -> usize {
        self.cells.iter().map(|cell| cell.failed).sum()
    }
}

/// The runs of one cell.
#[derive(Debug, Clone)]
pub struct CellFindings {
    /// `F` for each of the grid's seeds; NaN where the run failed or is still to do.
    pub objectives: Vec<f64>,
    /// Of those: `min` is the best and `max` the worst.
    pub objective: Spread,
    pub finished: usize,
    pub failed: usize,
    pub feasible_share: f64,
    pub mean_loss_kwh: f64,
    pub mean_deviation_pu: f64,
    pub mean_seconds: f64,
    pub mean_flows: f64,
    /// Like `objectives`, where the grid varies what runs are done on. Otherwise it is empty.
    pub seconds: Vec<f64>,
    pub seconds_per_iteration: f64,
    /// The objective of its problem's refined answer, where `target_gap` asks for that and it is feasible.
    pub refined: Option<f64>,
    pub target: Option<f64>,
    /// The share of the finished runs that reach the target,
    pub success_share: f64,
    /// and the means over those of what it took them.
    pub mean_flows_to_target: f64,
    pub mean_seconds_to_target: f64,
    /// The run with the least violation, unless limits are ignored, and then the least objective.
    pub champion: Option<Champion>,
    /// By rising iteration. Long runs and large grids keep only some of their iterations.
    pub convergence: Vec<Band>,
}

fn best_known(grid: &Grid, cells: &[CellFindings]) -> Vec<Option<f64>> {
    let own = |&cell: &usize| {
        let champion = cells[cell].champion.filter(|run| run.is_admissible(grid.cells[cell].task.config.limits));
        champion.map(|run| run.objective).into_iter().chain(cells[cell].refined)
    };
    let searching: Vec<usize> = (0..grid.axes.len()).filter(|&axis| !grid.axes[axis].poses_problem()).collect();
    let mut best_known = vec![None; cells.len()];
    for problem in grid.sets(&searching) {
        let least = problem.iter().flat_map(own).reduce(f64::min);
        problem.into_iter().for_each(|cell| best_known[cell] = least);
    }
    best_known
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Champion {
    pub seed: u64,
    pub objective: f64,
    pub loss_kwh: f64,
    pub mean_voltage_deviation_pu: f64,
    pub violation: f64,
    pub feasible: bool,
}

impl Champion {
    fn is_admissible(&self, limits: Limits) -> bool {
        self.feasible || limits == Limits::Ignore
    }

    /// The violation that counts against it.
    pub(super) fn excess(&self, limits: Limits) -> f64 {
        if self.is_admissible(limits) { 0.0 } else { self.violation }
    }
}

/// `F` of the best answer so far, over the seeds, after one iteration. A run that has stopped keeps its last.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    /// Counted from 1.
    pub iteration: usize,
    pub runs: usize,
    pub best: f32,
    pub lower_quartile: f32,
    pub median: f32,
    pub upper_quartile: f32,
    pub worst: f32,
    pub mean: f32,
    /// The quartiles and the median of the least `F + λΦ` that a run's answer has had, with the last iteration's `λ`.
    /// `F` alone rises when a run trades it for less violation, and this never does. It is in the objective's own unit.
    pub fitness: [f32; 3],
}

/// Wilcoxon's signed-rank test of two cells that differ in one key, paired by seed.
#[derive(Debug, Clone)]
pub struct PairTest {
    /// Index of the grid's axis in which they differ.
    pub axis: usize,
    /// Indices of cells.
    pub a: usize,
    pub b: usize,
    /// Seeds that both have finished.
    pub pairs: usize,
    pub statistic: f64,
    pub p_value: f64,
    /// Corrected over all pairs of the study.
    pub p_holm: f64,
    /// The rank-biserial correlation: −1 when `a` is lower, so better, on every seed, and 1 when `b` is.
    pub effect_size: f64,
    /// Of `a` less `b`.
    pub median_difference: f64,
}

impl PairTest {
    /// The better cell, if the difference is clear.
    pub fn winner(&self) -> Option<usize> {
        (self.p_holm < LEVEL).then_some(if self.effect_size > 0.0 { self.b } else { self.a })
    }
}

/// How the values of the first key that was tested stand against each other.
#[derive(Debug, Clone)]
pub struct Standings {
    pub axis: usize,
    /// For each cell, among those that differ from it in that key alone. They are ranked seed by seed.
    pub of_cells: Vec<Standing>,
    /// For each value, over the whole grid. With other keys, they are ranked by their means.
    pub of_values: Vec<Standing>,
}

/// The outcomes of Wilcoxon's tests, and Friedman's mean rank.
#[derive(Debug, Clone, Copy, Default)]
pub struct Standing {
    pub wins: usize,
    pub ties: usize,
    pub losses: usize,
    pub mean_rank: f64,
}

/// Friedman's test of three or more values of one key.
#[derive(Debug, Clone)]
pub struct Ranking {
    pub axis: usize,
    /// The cells that are ranked seed by seed, one for each value of the axis. It is empty for the ranking over
    /// the whole grid, which has a block of mean objectives for each combination of the other keys.
    pub cells: Vec<usize>,
    pub blocks: usize,
    /// One for each value of the axis; 1 is the best.
    pub mean_ranks: Vec<f64>,
    pub statistic: f64,
    pub p_value: f64,
}

/// A cell's champion, among the cells that differ from it in the loss weight alone.
#[derive(Debug, Clone)]
pub struct FrontPoint {
    pub cell: usize,
    pub champion: Champion,
    /// Whether another point of its front is better in loss, deviation or violation, and worse in none.
    pub dominated: bool,
}
