//! Which cells are compared with which: the tests, and the front of loss against voltage deviation.

use super::statistics::{Friedman, Wilcoxon, holm};
use super::{CellFindings, Champion, FrontPoint, Grid, PairTest, Ranking, Spread, Standing, Standings};

/// Along a key with more values than this, only neighbours are paired.
const ALL_PAIRS_UP_TO: usize = 10;
/// Keys after the first are tested while the study has no more pairs than this.
const MOST_PAIRS: usize = 10_000;
/// Searches rank schedules in f32, so values of `F` that differ by less than this differ only by rounding.
const ROUNDING: f64 = 1e-6;
const LOSS_WEIGHT: &str = "loss_weight";

/// Tests along each key in turn, `algorithm` first.
pub fn tests(grid: &Grid, cells: &[CellFindings], notes: &mut Vec<String>) -> (Vec<PairTest>, Vec<Ranking>) {
    let (mut pairs, mut rankings) = (Vec::new(), Vec::new());
    for axis in grid.comparable_axes() {
        let values = grid.axes[axis].values.len();
        let reach = if values <= ALL_PAIRS_UP_TO { values } else { 1 };
        let places: Vec<[usize; 2]> =
            (0..values).flat_map(|a| (a + 1..values.min(a + reach + 1)).map(move |b| [a, b])).collect();
        if !pairs.is_empty() && pairs.len() + places.len() * (cells.len() / values) > MOST_PAIRS {
            let key = &grid.axes[axis].key;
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
fn rounding(grid: &Grid, line: &[usize]) -> f64 {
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

fn by_seed(grid: &Grid, line: &[usize], cells: &[CellFindings]) -> Friedman {
    let rounding = rounding(grid, line);
    let block = |seed: usize| tied(line.iter().map(|&cell| cells[cell].objectives[seed]).collect(), rounding);
    Friedman::of(line.len(), (0..grid.seeds.len()).map(block))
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
    let rounding = rounding(grid, &[a, b]);
    let difference = |(a, b): (&f64, &f64)| if (a - b).abs() <= rounding { 0.0 } else { a - b };
    let differences = cells[a].objectives.iter().zip(&cells[b].objectives).map(difference);
    let differences: Vec<f64> = differences.filter(|difference| !difference.is_nan()).collect();
    let Wilcoxon { statistic, p_value, rank_biserial: effect_size } = Wilcoxon::of(&differences);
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
