//! A study's figures. Colours follow one key: the algorithm, where that varies.

use crate::report::page::Page;
use crate::report::plot::colour::{GREY, nth};
use crate::report::plot::{Axis, Boxes, Chart, Heat, Mark, Series};
use crate::report::table::Cell::Rounded;
use crate::report::table::Table;
use crate::study::{CellFindings, Findings, FrontPoint, Grid};

/// Of each kind. The CSV files of the study hold every cell.
const MAX_FIGURES: usize = 12;
const MAX_LINES: usize = 7;
const MAX_BOXES: usize = 30;
const OBJECTIVE: &str = "objective F (base = 1)";

pub fn add(page: &mut Page, findings: &Findings) {
    if findings.finished() == 0 {
        return;
    }
    let grid = &findings.grid;
    let varying = || (0..grid.axes.len()).filter(|&axis| grid.axes[axis].varies());
    let key = varying().min_by_key(|&axis| grid.axes[axis].key != "algorithm");
    page.section("Quality");
    boxes(page, findings, key);
    against_time(page, findings, key);
    budgets(page, findings);
    front(page, findings);
    convergence(page, findings, key);
}

/// The index of a cell's value of the key.
fn value(grid: &Grid, cell: usize, key: Option<usize>) -> usize {
    key.map_or(0, |axis| grid.cells[cell].at[axis])
}

fn value_name(grid: &Grid, cell: usize, key: Option<usize>) -> String {
    key.map_or("all".into(), |axis| grid.axes[axis].label(value(grid, cell, key)))
}

/// The first few of `parts`, numbered from 1. The page says so if there are more.
fn first_few<T>(page: &mut Page, what: &str, parts: Vec<T>) -> impl Iterator<Item = (usize, T)> + use<T> {
    if parts.len() > MAX_FIGURES {
        page.paragraph(&format!(
            "Of {} {what}, the first {MAX_FIGURES} are drawn. The CSV files have every cell.",
            parts.len()
        ));
    }
    (1..).zip(parts).take(MAX_FIGURES)
}

fn titled(title: &str, labels: impl IntoIterator<Item = String>) -> String {
    let labels: Vec<String> = labels.into_iter().filter(|label| label != "all").collect();
    if labels.is_empty() { title.into() } else { format!("{title}: {}", labels.join(" ")) }
}

/// The sets of cells that differ in the key alone.
fn lines(grid: &Grid, key: Option<usize>) -> Vec<Vec<usize>> {
    key.map_or(vec![vec![0]], |axis| grid.lines(axis).collect())
}

fn boxes(page: &mut Page, Findings { grid, cells, .. }: &Findings, key: Option<usize>) {
    let order = lines(grid, key).concat();
    for (number, part) in first_few(page, "box plots", order.chunks(MAX_BOXES).collect()) {
        let row = |&cell: &usize| (grid.label(cell), nth(value(grid, cell, key)), cells[cell].objectives.clone());
        let boxes = Boxes { label: OBJECTIVE.into(), rows: part.iter().map(row).collect(), marks: None };
        let caption = "Quartiles and median; whiskers reach the last run within 1.5 boxes.";
        page.figure(&format!("boxes-{number}"), "Objective over the seeds", caption, boxes.figure());
    }
}

fn against_time(page: &mut Page, Findings { grid, cells, .. }: &Findings, key: Option<usize>) {
    let key = key.filter(|&axis| grid.axes[axis].values.len() <= MAX_LINES);
    let series = lines(grid, key).swap_remove(0).into_iter().enumerate().map(|(index, first)| {
        let own = (0..cells.len()).filter(|&cell| value(grid, cell, key) == index);
        let points = own.map(|cell| [cells[cell].mean_seconds, cells[cell].objective.mean]);
        Series::new(&value_name(grid, first, key), Mark::Points, points).nth(index)
    });
    let chart =
        Chart::new(Axis::log("mean time of a run (s)"), Axis::linear("mean objective F (base = 1)")).with(series);
    page.figure("quality-time", "Quality against time", "A point for each cell; lower left is better.", chart.figure());
}

/// A map for each combination of the keys other than population and iterations.
fn budgets(page: &mut Page, Findings { grid, cells, .. }: &Findings) {
    let varying = |key: &str| grid.axis(key).filter(|&axis| grid.axes[axis].varies());
    let (Some(down), Some(across)) = (varying("population"), varying("iterations")) else { return };
    let rows: Vec<Vec<usize>> = grid.lines(across).collect();
    let others = |cell: usize| {
        let axes = (0..grid.axes.len()).filter(|&axis| axis != down && axis != across && grid.axes[axis].varies());
        axes.map(|axis| value_name(grid, cell, Some(axis))).collect::<Vec<_>>()
    };
    let maps = grid.lines(down).filter(|column| value(grid, column[0], Some(across)) == 0).collect();
    let columns = grid.axes[across].values.len();
    for (number, firsts) in first_few(page, "maps", maps) {
        let row = |row: &Vec<usize>| {
            let population = grid.axes[down].text(value(grid, row[0], Some(down)));
            (population, row.iter().map(|&cell| cells[cell].objective.mean).collect())
        };
        let heat = Heat {
            x: Axis::names("iterations", (0..columns).map(|value| grid.axes[across].text(value))),
            edges: (0..=columns).map(|edge| edge as f64 - 0.5).collect(),
            y_label: "population (wolves)".into(),
            rows: rows.iter().filter(|row| firsts.contains(&row[0])).map(row).collect(),
            label: "mean objective F (base = 1)".into(),
            missing: "no finished run",
            decimals: Some(4),
        };
        let title = titled("Population against iterations", others(firsts[0]));
        page.figure(
            &format!("budget-{number}"),
            &title,
            "Darker is better. Each map has its own scale.",
            heat.figure(),
        );
    }
}

fn front(page: &mut Page, Findings { grid, front, .. }: &Findings) {
    if front.is_empty() {
        return;
    }
    let mut points: Vec<&FrontPoint> = front.iter().collect();
    points.sort_by(|a, b| a.front.cmp(&b.front).then(a.champion.loss_kwh.total_cmp(&b.champion.loss_kwh)));
    let place = |point: &&FrontPoint| [point.champion.loss_kwh, point.champion.mean_voltage_deviation_pu];
    let mut fronts: Vec<&[&FrontPoint]> = points.chunk_by(|a, b| a.front == b.front).collect();
    let subject = |front: &[&FrontPoint]| grid.cells[front[0].cell].subject;
    fronts.sort_by_key(|front| subject(front));
    let parts = fronts.chunk_by(|a, b| subject(a) == subject(b)).flat_map(|same| same.chunks(MAX_LINES)).collect();
    page.section("Trade-off");
    for (number, part) in first_few(page, "plots of fronts", parts) {
        let line = |(index, front): (usize, &&[&FrontPoint])| {
            let name = grid.label_without(front[0].cell, grid.axis("loss_weight"));
            let name = if name == "all" { "front" } else { &name };
            Series::new(name, Mark::LineAndPoints, front.iter().filter(|point| !point.dominated).map(place)).nth(index)
        };
        let dominated: Vec<[f64; 2]> = part.concat().iter().filter(|point| point.dominated).map(place).collect();
        let dominated =
            (!dominated.is_empty()).then(|| Series::new("dominated", Mark::Points, dominated).look(GREY, 3));
        let chart = Chart::new(Axis::linear("loss (kWh)"), Axis::linear("mean voltage deviation (pu)"));
        let figure = chart.with(dominated).with(part.iter().enumerate().map(line)).figure();
        page.figure(
            &format!("front-{number}"),
            "Loss against voltage deviation",
            "The best run at each loss weight.",
            figure,
        );
    }
    let mut table = Table::new(["cell", "loss (kWh)", "deviation (pu)", "feasible", "dominated"]);
    for FrontPoint { cell, champion, dominated, .. } in front {
        let [feasible, dominated] =
            [champion.feasible, *dominated].map(|holds| if holds { "yes" } else { "no" }.into());
        let (loss, deviation) = (Rounded(champion.loss_kwh, 2), Rounded(champion.mean_voltage_deviation_pu, 5));
        table.push([grid.label(*cell).into(), loss, deviation, feasible, dominated]);
    }
    page.table("front", "Points of the front", "", &table);
}

pub fn convergence_chart() -> Chart {
    Chart::new(Axis::count("iteration"), Axis::linear(OBJECTIVE))
}

/// The median over the seeds, between its quartiles.
pub fn convergence_band(name: &str, cell: &CellFindings) -> Series {
    let bands = || cell.convergence.iter();
    Series::new(name, Mark::Line, bands().map(|band| [band.iteration as f64, band.median.into()]))
        .band(bands().map(|band| [band.lower_quartile.into(), band.upper_quartile.into()]))
}

fn convergence(page: &mut Page, Findings { grid, cells, .. }: &Findings, key: Option<usize>) {
    let lines = lines(grid, key);
    let has_curves = |part: &&[usize]| part.iter().any(|&cell| !cells[cell].convergence.is_empty());
    let parts: Vec<&[usize]> = lines.iter().flat_map(|line| line.chunks(MAX_LINES)).filter(has_curves).collect();
    if !parts.is_empty() {
        page.section("Convergence");
    }
    for (number, part) in first_few(page, "convergence plots", parts) {
        let band =
            |&cell: &usize| convergence_band(&value_name(grid, cell, key), &cells[cell]).nth(value(grid, cell, key));
        let title = titled("Best so far", [grid.label_without(part[0], key)]);
        let figure = convergence_chart().with(part.iter().map(band)).figure();
        page.figure(
            &format!("convergence-{number}"),
            &title,
            "The median over the seeds, between its quartiles.",
            figure,
        );
    }
}
