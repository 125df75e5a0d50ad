//! A study's figures, each as wide as a journal's column.
//!
//! No panel mixes scenarios or objectives. Its rows and lines are named by the keys in which they differ, and the line
//! under it gives those that they share. Colours, dashes and markers follow one key: the algorithm, where that varies.

mod budgets;
mod convergence;

pub use self::budgets::add as add_budgets;
pub use self::convergence::convergence_band;
use crate::problem::Goal;
use crate::report::page::Page;
use crate::report::plot::colour::{GREY, nth};
use crate::report::plot::svg::cut;
use crate::report::plot::{Axis, Boxes, Chart, Figure, Mark, Panel, Ranks, Series};
use crate::report::study::labels::{cell_name, setting_name, value_name};
use crate::report::table::Cell::Rounded;
use crate::report::table::Table;
use crate::study::{Findings, FrontPoint, Grid, critical_difference};

/// Of each kind. This only keeps a grid of very many cells from filling the disk.
const MAX_FIGURES: usize = 1000;
/// The page shows up to this many of a kind. Of more it shows a few samples, and links to the rest.
const MAX_SHOWN: usize = 6;
const SAMPLES: usize = 2;
const MAX_LINES: usize = 8;
/// More bands than this would hide each other.
const MAX_BANDS: usize = 3;
const MAX_ROWS: usize = 24;
const MAX_NAME_LETTERS: usize = 32;

pub fn add(page: &mut Page, found: &Findings) {
    if found.finished() == 0 {
        return;
    }
    let grid = &found.grid;
    let keys: Vec<usize> = grid.comparable_axes().into_iter().chain(varying(grid, "loss_weight")).collect();
    let key = &keys[..keys.len().min(1)];
    page.section("Quality");
    critical_differences(page, found);
    boxes(page, found, &keys);
    against_time(page, found, key);
    front(page, found);
    convergence::add(page, found, key);
}

fn varying(grid: &Grid, key: &str) -> Option<usize> {
    grid.axis(key).filter(|&axis| grid.axes[axis].varies())
}

/// The index of a cell's value of the key, if there is one.
fn look(grid: &Grid, cell: usize, key: &[usize]) -> usize {
    key.first().map_or(0, |&axis| grid.cells[cell].at[axis])
}

fn name(grid: &Grid, cell: usize, axes: &[usize]) -> String {
    cut(&cell_name(grid, cell, axes), MAX_NAME_LETTERS)
}

/// What a cell's objective is, with its unit.
fn measure(grid: &Grid, cell: usize) -> String {
    let task = &grid.cells[cell].task;
    match (task.config.objective, &task.scenario().market.prices) {
        (Goal::Cost, Some(prices)) => format!("cost ({})", cut(&prices.currency, 12)),
        (Goal::Emissions, _) => "emissions (kg)".into(),
        _ => "objective F (base = 1)".into(),
    }
}

/// The least objective that is known for any problem of these cells.
fn best_known(found: &Findings, part: &[usize]) -> Option<f64> {
    part.iter().filter_map(|&cell| found.best_known[cell]).reduce(f64::min)
}

/// Adds `STEM-1`, `STEM-2` and so on. `draw` gives each part's setting and its figure.
fn add_all<T>(page: &mut Page, [stem, title, caption]: [&str; 3], parts: &[T], draw: impl Fn(&T) -> (Panel, Figure)) {
    let drawn = &parts[..parts.len().min(MAX_FIGURES)];
    let (stride, mut linked) = (if drawn.len() <= MAX_SHOWN { 1 } else { drawn.len().div_ceil(SAMPLES) }, Vec::new());
    for (index, part) in drawn.iter().enumerate() {
        let name = format!("{stem}-{}", index + 1);
        let (panel, figure) = draw(part);
        let title = if panel.setting.is_empty() { title.into() } else { format!("{title}: {}", panel.setting) };
        if index % stride == 0 {
            page.figure(&name, &title, caption, figure);
        } else {
            linked.push((name, title, figure));
        }
    }
    if !linked.is_empty() {
        page.linked_figures(&format!("{title}: {} more", linked.len()), linked);
    }
    if parts.len() > MAX_FIGURES {
        page.paragraph(&format!(
            "Of {} such figures, {MAX_FIGURES} are drawn. The CSV files have every cell.",
            parts.len()
        ));
    }
}

/// The sets of cells that differ in `axes` alone and have something to show, in parts of at most `most`.
fn parts(found: &Findings, axes: &[usize], most: usize) -> Vec<Vec<usize>> {
    let is_solved = |&cell: &usize| found.cells[cell].objective.count > 0;
    let even = |set: &[usize]| set.len().div_ceil(set.len().div_ceil(most));
    let sets = found.grid.sets(axes);
    let parts = sets.iter().flat_map(|set| set.chunks(even(set)));
    parts.filter(|part| part.iter().any(is_solved)).map(Vec::from).collect()
}

fn critical_differences(page: &mut Page, Findings { grid, rankings, standings, .. }: &Findings) {
    let Some(axis) = standings.as_ref().map(|standings| standings.axis) else { return };
    let drawn = rankings.iter().filter(|own| own.axis == axis && own.blocks > 0 && own.mean_ranks.len() <= MAX_ROWS);
    let mut drawn: Vec<_> = drawn.collect();
    drawn.sort_by_key(|ranking| !ranking.cells.is_empty());
    let caption = "Lower is better. A bar joins those that Nemenyi's test cannot tell apart at 5 %.";
    add_all(page, ["critical-difference", "Mean ranks", caption], &drawn, |ranking| {
        let panel = Panel::column(match ranking.cells.first() {
            Some(&cell) => setting_name(grid, cell, &[axis]),
            None => format!("means of {} settings", ranking.blocks),
        });
        let rows =
            ranking.mean_ranks.iter().enumerate().map(|(value, &rank)| (value_name(&grid.axes[axis], value), rank));
        let critical_difference = critical_difference(ranking.mean_ranks.len(), ranking.blocks);
        let figure = Ranks { rows: rows.collect(), critical_difference }.panel(&panel);
        (panel, figure)
    });
}

/// Rows differ in the first key, and in the second too where all fit in one panel.
fn boxes(page: &mut Page, found @ Findings { grid, cells, .. }: &Findings, keys: &[usize]) {
    let fits = |both: &&[usize]| {
        grid.axes[both[1]].is_comparable()
            && both.iter().map(|&axis| grid.axes[axis].values.len()).product::<usize>() <= MAX_ROWS
    };
    let axes = keys.get(..2).filter(fits).unwrap_or(&keys[..keys.len().min(1)]);
    let caption = "Quartiles and median; whiskers reach the last run within 1.5 boxes.";
    add_all(page, ["boxes", "Objective over the seeds", caption], &parts(found, axes, MAX_ROWS), |part| {
        let row = |&cell: &usize| (name(grid, cell, axes), nth(look(grid, cell, axes)), cells[cell].objectives.clone());
        let boxes = Boxes { label: measure(grid, part[0]), rows: part.iter().map(row).collect(), marks: None };
        let panel = Panel::column(setting_name(grid, part[0], axes));
        let figure = boxes.panel(&panel);
        (panel, figure)
    });
}

/// Points differ in the key and in the budget.
fn against_time(page: &mut Page, found @ Findings { grid, cells, .. }: &Findings, key: &[usize]) {
    let budget = ["population", "iterations"].into_iter().filter_map(|key| varying(grid, key));
    let axes: Vec<usize> = key.iter().copied().chain(budget.filter(|axis| !key.contains(axis))).collect();
    if axes.first().is_none_or(|&axis| !grid.axes[axis].is_comparable()) {
        return;
    }
    let (key, series) = match grid.axes[axes[0]].values.len() {
        values @ ..=MAX_LINES => (key, values),
        _ => (&[][..], 1),
    };
    let texts = ["quality-time", "Quality against time", "A point for each cell; lower left is better."];
    add_all(page, texts, &parts(found, &axes, usize::MAX), |part| {
        let points = |index: usize| {
            let own = part.iter().filter(|&&cell| look(grid, cell, key) == index);
            let points = own.map(|&cell| [cells[cell].mean_seconds, cells[cell].objective.mean]);
            Series::new(&name(grid, part[index], key), Mark::Points, points).nth(index)
        };
        let y = Axis::linear(&format!("mean {}", measure(grid, part[0])));
        let panel = Panel::column(setting_name(grid, part[0], &axes));
        let figure = Chart::new(Axis::log("mean time of a run (s)"), y).with((0..series).map(points)).panel(&panel);
        (panel, figure)
    });
}

/// A line for each value of the first key.
fn front(page: &mut Page, found @ Findings { grid, front, .. }: &Findings) {
    let Some(weight) = varying(grid, "loss_weight").filter(|_| !front.is_empty()) else { return };
    let key: Vec<usize> = grid.comparable_axes().into_iter().take(1).collect();
    let (axes, weights) = ([&[weight], &key[..]].concat(), grid.axes[weight].values.len());
    let mut point_of = vec![None; found.cells.len()];
    front.iter().for_each(|point| point_of[point.cell] = Some(point));
    let places = |cells: &[usize], dominated: bool| {
        let points = cells.iter().filter_map(|&cell| point_of[cell]).filter(|point| point.dominated == dominated);
        let mut places: Vec<[f64; 2]> =
            points.map(|point| [point.champion.loss_kwh, point.champion.mean_voltage_deviation_pu]).collect();
        places.sort_by(|a, b| a[0].total_cmp(&b[0]));
        places
    };
    let sets = grid.sets(&axes);
    let parts: Vec<&[usize]> = sets.iter().flat_map(|set| set.chunks(MAX_LINES * weights)).collect();
    page.section("Trade-off");
    add_all(page, ["front", "Loss against voltage deviation", "The best run at each loss weight."], &parts, |part| {
        let line = |line: &[usize]| {
            let name = if key.is_empty() { "front".into() } else { name(grid, line[0], &key) };
            Series::new(&name, Mark::LineAndPoints, places(line, false)).nth(look(grid, line[0], &key))
        };
        let dominated = Some(places(part, true)).filter(|places| !places.is_empty());
        let dominated = dominated.map(|places| Series::new("dominated", Mark::Points, places).look(GREY, 7));
        let chart = Chart::new(Axis::linear("loss (kWh)"), Axis::linear("mean voltage deviation (pu)"));
        let panel = Panel::column(setting_name(grid, part[0], &axes));
        let figure = chart.with(dominated).with(part.chunks(weights).map(line)).panel(&panel);
        (panel, figure)
    });
    let mut table = Table::new(["cell", "loss (kWh)", "deviation (pu)", "feasible", "dominated"]);
    for FrontPoint { cell, champion, dominated, .. } in front {
        let [feasible, dominated] =
            [champion.feasible, *dominated].map(|holds| if holds { "yes" } else { "no" }.into());
        let (loss, deviation) = (Rounded(champion.loss_kwh, 2), Rounded(champion.mean_voltage_deviation_pu, 5));
        table.push([setting_name(grid, *cell, &[]).into(), loss, deviation, feasible, dominated]);
    }
    page.table("front", "Points of the front", "", &table);
}
