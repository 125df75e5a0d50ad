//! A study's tables for a paper: each cell's objective, and how the values of the first key stand against each other.

use crate::report::page::Page;
use crate::report::study::labels::{decimals, row_name, setting_name, value_name};
use crate::report::table::Cell::{self, Best, Rounded};
use crate::report::table::Table;
use crate::study::{Findings, Spread, Standing, Standings};

const RECORD: [&str; 4] = ["wins", "ties", "losses", "mean rank"];

/// The tables of standings, which open the page.
pub fn add_standings(page: &mut Page, found: &Findings) {
    let Some(standings) = &found.standings else { return };
    page.section("Standings");
    let record = "Wins, ties and losses are Wilcoxon's tests against each rival.";
    let caption = format!("The best of each setting is bold. {record} The mean rank is Friedman's, over the seeds.");
    let has_settings = found.cells.len() > standings.of_values.len();
    let add = if has_settings { Page::grouped_table } else { Page::table };
    add(page, "comparison", "The objective in each setting", &caption, &comparison(found, standings, has_settings));
    let blocks = if has_settings { "the settings' means" } else { "the seeds" };
    let caption = format!("{record} The mean rank is Friedman's, over {blocks}.");
    page.table("ranks", "Over the whole study", &caption, &ranks(found, standings));
}

/// `figure` of a cell, in bold where none of its `rivals` shows a lower one.
fn marked(figure: f64, rivals: impl ExactSizeIterator<Item = f64>, decimals: usize) -> Cell {
    let shown = |figure: f64| format!("{figure:.decimals$}");
    let is_best = rivals.len() > 1 && shown(rivals.fold(f64::INFINITY, f64::min)) == shown(figure);
    if is_best { Best(figure, decimals) } else { Rounded(figure, decimals) }
}

/// Figures of the objective in `cell`, which is one of `line`.
fn objectives(found: &Findings, line: &[usize], cell: usize, figures: &[fn(&Spread) -> f64]) -> Vec<Cell> {
    let of = |cell: &usize| &found.cells[*cell].objective;
    let decimals = decimals(line.iter().map(|cell| of(cell).mean));
    let each = figures.iter().map(|figure| marked(figure(of(&cell)), line.iter().map(of).map(figure), decimals));
    each.chain([Rounded(of(&cell).std, decimals), Rounded(100.0 * found.cells[cell].feasible_share, 0)]).collect()
}

fn record(own: &Standing, rivals: impl ExactSizeIterator<Item = f64>) -> [Cell; 4] {
    [own.wins.into(), own.ties.into(), own.losses.into(), marked(own.mean_rank, rivals, 2)]
}

fn comparison(found: &Findings, Standings { axis, of_cells, .. }: &Standings, has_settings: bool) -> Table {
    let (grid, axes) = (&found.grid, &[*axis]);
    let header = ["setting", &grid.axes[*axis].key, "best", "mean", "std", "feasible (%)"].into_iter().chain(RECORD);
    let mut table = Table::new(header.skip(usize::from(!has_settings)));
    for line in grid.sets(axes) {
        for &cell in &line {
            let setting = has_settings.then(|| setting_name(grid, cell, axes).into());
            let name = grid.axes[*axis].text(grid.cells[cell].at[*axis]).into();
            let figures = objectives(found, &line, cell, &[|spread| spread.min, |spread| spread.mean]);
            let record = record(&of_cells[cell], line.iter().map(|&rival| of_cells[rival].mean_rank));
            table.push(setting.into_iter().chain([name]).chain(figures).chain(record));
        }
    }
    table
}

fn ranks(found: &Findings, Standings { axis, of_values, .. }: &Standings) -> Table {
    let axis = &found.grid.axes[*axis];
    let mut table = Table::new([axis.key.as_str()].into_iter().chain(RECORD));
    let mut values: Vec<(usize, &Standing)> = of_values.iter().enumerate().collect();
    values.sort_by(|a, b| a.1.mean_rank.total_cmp(&b.1.mean_rank));
    for (value, own) in values {
        let record = record(own, of_values.iter().map(|rival| rival.mean_rank));
        table.push([value_name(axis, value).into()].into_iter().chain(record));
    }
    table
}

/// A row for each cell, in the grid's order.
pub fn summary(found: &Findings) -> Table {
    let Findings { grid, cells, standings, .. } = found;
    let header = ["cell", "runs", "best", "mean", "median", "worst", "std", "feasible (%)", "time of a run (s)"];
    let mut table = Table::new(header);
    let lines = grid.sets(&Vec::from_iter(standings.as_ref().map(|standings| standings.axis)));
    let mut rows: Vec<(usize, &Vec<usize>)> =
        lines.iter().flat_map(|line| line.iter().map(move |&cell| (cell, line))).collect();
    rows.sort_by_key(|row| row.0);
    let figures: [fn(&Spread) -> f64; 4] = [|own| own.min, |own| own.mean, |own| own.median, |own| own.max];
    for (cell, line) in rows {
        let start = [row_name(grid, cell).into(), cells[cell].finished.into()];
        let figures = objectives(found, line, cell, &figures);
        table.push(start.into_iter().chain(figures).chain([Rounded(cells[cell].mean_seconds, 3)]));
    }
    table
}
