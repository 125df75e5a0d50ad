//! Which cells are compared with which: the tests, and the front of loss against voltage deviation.

use super::statistics::{Friedman, Wilcoxon, holm};
use super::{CellFindings, Champion, FrontPoint, Grid, LEVEL, PairTest, Ranking, Spread, Standing, Standings};

/// Along a key with more values than this, only neighbours are paired.
pub const ALL_PAIRS_UP_TO: usize = 10;
/// Keys after the first are tested while the study has no more pairs than this.
const MOST_PAIRS: usize = 10_000;
/// Searches rank schedules in f32, so values of `F` that differ by less than this differ only by rounding.
const ROUNDING: f64 = 1e-6;
const LOSS_WEIGHT: &str = "loss_weight";

/// The keys that are tested, `algorithm` first, each with the pairs of its values. A key with too many has none.
fn plan(grid: &Grid) -> impl Iterator<Item = (usize, Vec<[usize; 2]>)> {
    grid.comparable_axes().into_iter().scan(0, |so_far, axis| {
        let values = grid.axes[axis].values.len();
        let reach = if values <= ALL_PAIRS_UP_TO { values } else { 1 };
        let mut places: Vec<[usize; 2]> =
            (0..values).flat_map(|a| (a + 1..values.min(a + reach + 1)).map(move |b| [a, b])).collect();
        match *so_far + places.len() * (grid.cells.len() / values) {
            pairs if *so_far > 0 && pairs > MOST_PAIRS => places.clear(),
            pairs => *so_far = pairs,
        }
        Some((axis, places))
    })
}

/// The fewest seeds with which any two cells can differ after Holm's correction, if the grid has fewer. The least
/// p-value is that of one cell winning on every seed.
pub fn seeds_needed(grid: &Grid) -> Option<usize> {
    let pairs = plan(grid).map(|(axis, places)| places.len() * (grid.cells.len() / grid.axes[axis].values.len()));
    let pairs = pairs.sum::<usize>() as f64;
    (1..).find(|&seeds| 2.0 * 0.5_f64.powi(seeds as i32) * pairs < LEVEL).filter(|&seeds| seeds > grid.seeds.len())
}

pub fn tests(grid: &Grid, cells: &[CellFindings], notes: &mut Vec<String>) -> (Vec<PairTest>, Vec<Ranking>) {
    let (mut pairs, mut rankings) = (Vec::new(), Vec::new());
    for (axis, places) in plan(grid) {
        let (key, values) = (&grid.axes[axis].key, grid.axes[axis].values.len());
        if places.is_empty() {
            notes.push(format!("cells are not tested along {key}, which would make more than {MOST_PAIRS} pairs"));
            continue;
        }
        for line in grid.lines(axis) {
            pairs.extend(places.iter().map(|&[a, b]| pair(grid, axis, [line[a], line[b]], cells)));
            if values > 2 {
                rankings.push(ranking(axis, line.clone(), by_seed(grid, &line, cells)));
            }
        }
        if values > 2 && cells.len() > values {
            rankings.push(ranking(axis, Vec::new(), by_means(grid, axis, cells)));
        }
    }
    let corrected = holm(&pairs.iter().map(|pair| pair.p_value).collect::<Vec<_>>());
    pairs.iter_mut().zip(corrected).for_each(|(pair, p_holm)| pair.p_holm = p_holm);
    (pairs, rankings)
}

/// [`ROUNDING`] in the unit of these cells' objective, which may be money or kilograms.
pub fn rounding(grid: &Grid, line: &[usize]) -> f64 {
    ROUNDING * line.iter().map(|&cell| grid.cells[cell].task.objective.scale).fold(0.0, f64::max)
}

/// Gives each run of values that lie within `rounding` of their lowest that lowest value, so that they tie.
fn tied(mut values: Vec<f64>, rounding: f64) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    for pair in order.windows(2) {
        if values[pair[1]] - values[pair[0]] <= rounding {
            values[pair[1]] = values[pair[0]];
        }
    }
    values
}

/// Friedman's test of samples that have a figure for each seed.
pub fn ranked(samples: &[&[f64]], rounding: f64) -> Friedman {
    let block = |seed: usize| tied(samples.iter().map(|sample| sample[seed]).collect(), rounding);
    Friedman::of(samples.len(), (0..samples[0].len()).map(block))
}

/// Wilcoxon's test of two such samples, and their differences on the seeds that both have.
pub fn paired(a: &[f64], b: &[f64], rounding: f64) -> (Wilcoxon, Vec<f64>) {
    let difference = |(a, b): (&f64, &f64)| if (a - b).abs() <= rounding { 0.0 } else { a - b };
    let differences: Vec<f64> = a.iter().zip(b).map(difference).filter(|difference| !difference.is_nan()).collect();
    (Wilcoxon::of(&differences), differences)
}

fn by_seed(grid: &Grid, line: &[usize], cells: &[CellFindings]) -> Friedman {
    ranked(&line.iter().map(|&cell| &cells[cell].objectives[..]).collect::<Vec<_>>(), rounding(grid, line))
}

fn by_means(grid: &Grid, axis: usize, cells: &[CellFindings]) -> Friedman {
    let block =
        |line: Vec<usize>| tied(line.iter().map(|&cell| cells[cell].objective.mean).collect(), rounding(grid, &line));
    Friedman::of(grid.axes[axis].values.len(), grid.lines(axis).map(block))
}

pub fn standings(grid: &Grid, cells: &[CellFindings], pairs: &[PairTest]) -> Option<Standings> {
    let axis = pairs.first()?.axis;
    let mut of_cells = vec![Standing::default(); cells.len()];
    let mut of_values = vec![Standing::default(); grid.axes[axis].values.len()];
    for pair in pairs.iter().filter(|pair| pair.axis == axis && pair.pairs > 0) {
        for cell in [pair.a, pair.b] {
            for own in [&mut of_cells[cell], &mut of_values[grid.cells[cell].at[axis]]] {
                match pair.winner() {
                    Some(winner) if winner == cell => own.wins += 1,
                    Some(_) => own.losses += 1,
                    None => own.ties += 1,
                }
            }
        }
    }
    for line in grid.lines(axis) {
        line.iter()
            .zip(by_seed(grid, &line, cells).mean_ranks)
            .for_each(|(&cell, rank)| of_cells[cell].mean_rank = rank);
    }
    let ranks = match cells.len() > of_values.len() {
        true => by_means(grid, axis, cells).mean_ranks,
        false => of_cells.iter().map(|own| own.mean_rank).collect(),
    };
    of_values.iter_mut().zip(ranks).for_each(|(own, rank)| own.mean_rank = rank);
    Some(Standings { axis, of_cells, of_values })
}

fn pair(grid: &Grid, axis: usize, [a, b]: [usize; 2], cells: &[CellFindings]) -> PairTest {
    let (test, differences) = paired(&cells[a].objectives, &cells[b].objectives, rounding(grid, &[a, b]));
    let Wilcoxon { statistic, p_value, rank_biserial: effect_size } = test;
    let (pairs, median_difference) = (differences.len(), Spread::of(differences).median);
    PairTest { axis, a, b, pairs, statistic, p_value, p_holm: f64::NAN, effect_size, median_difference }
}

fn ranking(axis: usize, cells: Vec<usize>, test: Friedman) -> Ranking {
    let Friedman { blocks, mean_ranks, statistic, p_value } = test;
    Ranking { axis, cells, blocks, mean_ranks, statistic, p_value }
}

pub fn front(grid: &Grid, cells: &[CellFindings]) -> Vec<FrontPoint> {
    let Some(axis) = grid.axis(LOSS_WEIGHT).filter(|&axis| grid.axes[axis].varies()) else { return Vec::new() };
    let mut points = Vec::new();
    for line in grid.lines(axis) {
        let limits = grid.cells[line[0]].task.config.limits;
        let figures = |run: Champion| [run.loss_kwh, run.mean_voltage_deviation_pu, run.excess(limits)];
        let all: Vec<[f64; 3]> = line.iter().filter_map(|&cell| cells[cell].champion).map(figures).collect();
        points.extend(line.iter().filter_map(|&cell| {
            let champion = cells[cell].champion?;
            let own = figures(champion);
            let is_lower = |(a, b): (&f64, &f64)| *a < b - ROUNDING * b.abs();
            let beats = |a: &[f64; 3], b: &[f64; 3]| a.iter().zip(b).any(is_lower);
            let dominated = all.iter().any(|other| beats(other, &own) && !beats(&own, other));
            Some(FrontPoint { cell, champion, dominated })
        }));
    }
    points
}
