//! What population and iterations buy.

use itertools::Itertools;

use super::{MAX_BANDS, MAX_LINES, add_all, best_known, look, measure, name, parts, varying};
use crate::report::page::Page;
use crate::report::plot::colour::Ramp;
use crate::report::plot::{Axis, Chart, Figure, Heat, Mark, Panel, Series};
use crate::report::study::labels::{decimals, setting_name};
use crate::report::words::thousands;
use crate::study::{Budget, Findings, Pool, equal_budgets};

pub fn add(page: &mut Page, found: &Findings) {
    let grid = &found.grid;
    let budgets =
        Budget::BOTH.into_iter().filter_map(|budget| Some((budget, varying(grid, budget.key())?))).collect_vec();
    if budgets.is_empty() || found.finished() == 0 {
        return;
    }
    page.section("Population and iterations");
    let sets = parts(found, &grid.comparable_axes(), usize::MAX);
    budgets.into_iter().for_each(|budget| against_budget(page, found, &sets, budget));
    at_equal_budgets(page, found, &sets);
    maps(page, found);
}

/// A line for each value of the first other key that has few, and is no budget if there is a choice.
fn against_budget(page: &mut Page, found: &Findings, sets: &[Vec<usize>], (budget, axis): (Budget, usize)) {
    let Findings { grid, cells, .. } = found;
    let others = grid.comparable_axes().into_iter().filter(|&other| other != axis);
    let few = others.filter(|&other| grid.axes[other].values.len() <= MAX_LINES);
    let key = Vec::from_iter(few.min_by_key(|&other| grid.axes[other].budget().is_some()));
    let caption = "The mean over the seeds and all other keys. Up to three lines have its 95 % interval.";
    add_all(page, [budget.key(), &format!("Objective against {}", budget.key()), caption], sets, |set| {
        let place = |cell: usize| (key.first().map(|&key| grid.order(cell, key)), grid.order(cell, axis));
        let pools = Pool::split(set, place, |cell| &cells[cell].objectives);
        let line = |line: &[Pool]| {
            let cell = line[0].cells[0];
            let name = if key.is_empty() { "mean".into() } else { name(grid, cell, &key) };
            means(found, &name, line, budget).nth(look(grid, cell, &key))
        };
        let lines = pools.chunk_by(|a, b| place(a.cells[0]).0 == place(b.cells[0]).0).map(line);
        chart(found, set, budget, lines.collect())
    });
}

fn at_equal_budgets(page: &mut Page, found @ Findings { grid, cells, .. }: &Findings, sets: &[Vec<usize>]) {
    let splits = sets.iter().map(|set| (set, equal_budgets(grid, cells, set)));
    let splits = splits.filter(|(_, budgets)| !budgets.is_empty()).collect_vec();
    let caption = "Each line splits one number of schedules, population times iterations, in several ways.";
    add_all(page, ["equal-budget", "Objective at equal budgets", caption], &splits, |(set, budgets)| {
        let line = |(index, (schedules, pools)): (usize, &(usize, Vec<Pool>))| {
            means(found, &format!("{} schedules", thousands(*schedules as u64)), pools, Budget::Population).nth(index)
        };
        let largest = &budgets[budgets.len().saturating_sub(MAX_LINES)..];
        chart(found, set, Budget::Population, largest.iter().enumerate().map(line).collect())
    });
}

fn means(found: &Findings, name: &str, pools: &[Pool], budget: Budget) -> Series {
    let point = |pool: &Pool| [budget.of(&found.grid.cells[pool.cells[0]]) as f64, pool.mean()];
    let intervals = pools.iter().map(|pool| pool.spread().interval());
    Series::new(name, Mark::LineAndPoints, pools.iter().map(point)).band(intervals)
}

fn chart(
    found @ Findings { grid, .. }: &Findings,
    set: &[usize],
    budget: Budget,
    lines: Vec<Series>,
) -> (Panel, Figure) {
    let is_crowded = lines.len() > MAX_BANDS;
    let lines = lines.into_iter().map(|line| if is_crowded { line.with_markers_for_band() } else { line });
    let chart = Chart::new(Axis::log(budget.key()), Axis::linear(&format!("mean {}", measure(grid, set[0]))));
    let panel = Panel::column(setting_name(grid, set[0], &grid.comparable_axes()));
    let figure = chart.with(lines).level("best known", best_known(found, set)).panel(&panel);
    (panel, figure)
}

/// A map for each combination of the keys other than population and iterations.
fn maps(page: &mut Page, found @ Findings { grid, cells, .. }: &Findings) {
    let (Some(down), Some(across)) = (varying(grid, "population"), varying(grid, "iterations")) else { return };
    let mean = |&cell: &usize| cells[cell].objective.mean;
    let mut ramps = vec![Ramp::over([]); cells.len()];
    for set in grid.sets(&grid.comparable_axes()) {
        let ramp = Ramp::over(set.iter().map(mean));
        set.iter().for_each(|&cell| ramps[cell] = ramp);
    }
    let (axes, columns) = (&[across, down], grid.axes[across].values.len());
    let caption = "Darker is better. All maps of one scenario and objective share a scale.";
    add_all(page, ["budget", "Population against iterations", caption], &parts(found, axes, usize::MAX), |part| {
        let row = |(value, row): (usize, &[usize])| (grid.axes[down].text(value), row.iter().map(mean).collect());
        let heat = Heat {
            x: Axis::names("iterations", (0..columns).map(|value| grid.axes[across].text(value))),
            edges: (0..=columns).map(|edge| edge as f64 - 0.5).collect(),
            y_label: "population".into(),
            rows: part.chunks(columns).enumerate().map(row).collect(),
            label: format!("mean {}", measure(grid, part[0])),
            missing: "no finished run",
            decimals: Some(decimals(part.iter().map(mean)).saturating_sub(1)),
        };
        let panel = Panel::column(setting_name(grid, part[0], axes));
        let figure = heat.panel(&panel, ramps[part[0]]);
        (panel, figure)
    });
}
