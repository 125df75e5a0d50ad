//! The best answer so far, against iterations, flows and seconds.

use super::{MAX_BANDS, MAX_LINES, add_all, best_known, look, measure, name, parts, varying};
use crate::report::page::Page;
use crate::report::plot::{Axis, Chart, Figure, Mark, Panel, Series};
use crate::report::study::labels::setting_name;
use crate::study::{CellFindings, Findings};

/// The median over the seeds of the least fitness so far, between its quartiles.
pub fn convergence_band(name: &str, cell: &CellFindings) -> Series {
    band(name, cell, 1.0)
}

/// The same, where an iteration takes `each` of something.
fn band(name: &str, cell: &CellFindings, each: f64) -> Series {
    let bands = || cell.convergence.iter();
    Series::new(name, Mark::Line, bands().map(|band| [each * band.iteration as f64, band.fitness[1].into()]))
        .band(bands().map(|band| [band.fitness[0].into(), band.fitness[2].into()]))
}

pub fn add(page: &mut Page, found @ Findings { grid, cells, .. }: &Findings, key: &[usize]) {
    let with_curves = |key: &[usize], is_wanted: &dyn Fn(usize) -> bool| {
        let mut parts = parts(found, key, MAX_LINES);
        parts.iter_mut().for_each(|part| part.retain(|&cell| !cells[cell].convergence.is_empty() && is_wanted(cell)));
        parts.retain(|part| !part.is_empty());
        parts
    };
    let all = with_curves(key, &|_| true);
    if all.is_empty() {
        return;
    }
    page.section("Convergence");

    // Flows and seconds are what set packs of unlike size apart. Only the longest runs are drawn.
    let rivals = varying(grid, "population").map_or(key.into(), |population| vec![population]);
    let iterations = varying(grid, "iterations").filter(|axis| !rivals.contains(axis));
    let length = |cell: usize| iterations.map(|axis| grid.order(cell, axis));
    let most = (0..cells.len()).map(length).max().flatten();
    let longest = with_curves(&rivals, &|cell| length(cell) == most);
    let caption = "The median over the seeds, without refinement.";
    add_all(page, ["convergence-flows", "Best so far against power flows", caption], &longest, |part| {
        chart(found, part, &rivals, Axis::log("power flows"), |cell| grid.cells[cell].task.batch_flows() as f64)
    });
    add_all(page, ["convergence-seconds", "Best so far against time", caption], &longest, |part| {
        chart(found, part, &rivals, Axis::log("time (s)"), |cell| cells[cell].seconds_per_iteration)
    });

    let caption = "The median over the seeds; up to three lines also have their quartiles. Violations have the last \
                   iteration's weight λ throughout. The axis leaves out the first, steep fall.";
    add_all(page, ["convergence", "Best so far", caption], &all, |part| {
        chart(found, part, key, Axis::count("iteration"), |_| 1.0)
    });
}

/// A line for each cell. `each` says how far along `x` one of its iterations goes.
fn chart(found: &Findings, part: &[usize], key: &[usize], x: Axis, each: impl Fn(usize) -> f64) -> (Panel, Figure) {
    let Findings { grid, cells, .. } = found;
    let line = |&cell: &usize| {
        let series = band(&name(grid, cell, key), &cells[cell], each(cell)).nth(look(grid, cell, key));
        if part.len() > MAX_BANDS { series.with_markers_for_band() } else { series }
    };
    let is_penalised = part.iter().any(|&cell| grid.cells[cell].task.config.lambda(0) > 0.0);
    let y = format!("{}{}", measure(grid, part[0]), if is_penalised { " + penalty" } else { "" });
    let chart = Chart::new(x, Axis::linear(&y)).with(part.iter().map(line));
    let chart = chart.ceiling(ceiling(part.iter().map(|&cell| &cells[cell])));
    let panel = Panel::column(setting_name(grid, part[0], key));
    let figure = chart.level("best known", best_known(found, part)).panel(&panel);
    (panel, figure)
}

/// A random start can be many times worse than the answers, and would flatten their curves. So the axis ends where the
/// median curve is after a fifth of its run, or higher if a curve would otherwise not show its second half.
fn ceiling<'a>(cells: impl Iterator<Item = &'a CellFindings> + Clone) -> f64 {
    let after = |fifths: f64| {
        let at =
            |cell: &CellFindings| cell.convergence[(cell.convergence.len() as f64 * fifths / 5.0) as usize].fitness[1];
        let mut values: Vec<f64> = cells.clone().map(at).filter(|value| value.is_finite()).map(f64::from).collect();
        values.sort_by(f64::total_cmp);
        values
    };
    let (early, half, end) = (after(1.0), after(2.5), after(4.999));
    match (early.get(early.len() / 2), half.last(), end.first()) {
        (Some(early), Some(half), Some(end)) => early.max(*half).max(end + 0.02 * end.abs()),
        _ => f64::INFINITY,
    }
}
