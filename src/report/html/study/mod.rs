//! The report of a study.

mod comparisons;
mod figures;
mod tables;

pub use figures::convergence_band;

use crate::report::page::{Card, Page, Tone};
use crate::report::study::{self, methods};
use crate::report::words::{counted, percent, thousands};
use crate::study::Findings;

pub fn study_page(findings: &Findings) -> Page {
    let grid = &findings.grid;
    let setting = |axis: &crate::study::Axis| {
        format!("{}: {}", axis.key, crate::error::some_of((0..axis.values.len()).map(|value| axis.text(value))))
    };
    let title = grid.file.as_ref().and_then(|file| std::path::Path::new(&file.path).file_name());
    let title = title.map_or("Study".into(), |name| format!("Study {}", name.display()));
    let mut page = Page::new(&title, &grid.axes.iter().map(setting).collect::<Vec<_>>().join("; "));
    verdict(&mut page, findings);
    page.list(findings.notes.iter().map(|note| format!("Note: {note}.")));
    figures::add_budgets(&mut page, findings);
    page.section("Methods");
    page.paragraph(&methods(findings));
    tables::add_standings(&mut page, findings);
    figures::add(&mut page, findings);
    comparisons::add(&mut page, findings);
    crate::report::study::proofs::add(&mut page, findings);
    page.section("Numbers");
    let caption = "Lower is better, and the best of each setting is bold.";
    page.table("summary", "The objective in each cell", caption, &tables::summary(findings));
    if !findings.pairs.is_empty() {
        let caption =
            "b is a with one value changed. The effect size is -1 when a is better on every seed, and 1 when b is.";
        page.table("tests", "Wilcoxon tests", caption, &comparisons::table(findings));
    }
    page
}

fn verdict(page: &mut Page, findings: &Findings) {
    let Findings { grid, cells, .. } = findings;
    let (finished, runs) = (findings.finished(), counted(grid.runs(), "run", "runs"));
    let mut text = match (finished == grid.runs(), findings.failed()) {
        (true, _) => format!("{runs} finished."),
        (false, 0) => format!("Only {} of {runs} have finished.", thousands(finished as u64)),
        (false, failed) => format!("Only {} of {runs} have finished, and {failed} FAILED.", thousands(finished as u64)),
    };
    let sum = |of: fn(&crate::study::CellFindings) -> f64| -> f64 {
        cells.iter().filter(|cell| cell.finished > 0).map(|cell| of(cell) * cell.finished as f64).sum()
    };
    let feasible = sum(|cell| cell.feasible_share).round() as usize;
    if feasible < finished {
        text += &format!(" {} NOT FEASIBLE.", counted(finished - feasible, "run is", "runs are"));
    }
    let mut sentences = study::findings(findings).into_iter();
    text.extend(sentences.next().map(|first| format!(" {first}")));
    // A study may well compare settings of which some fail to keep the limits.
    let tone = match feasible {
        _ if finished < grid.runs() => Tone::Bad,
        0 => Tone::Bad,
        _ if feasible < finished => Tone::Plain,
        _ => Tone::Good,
    };
    page.verdict(tone, &text);
    page.list(sentences);
    if finished > 0 {
        page.cards([
            Card::new(
                "Cells",
                thousands(cells.len() as u64),
                format!("{} each", counted(grid.seeds.len(), "seed", "seeds")),
            ),
            Card::new("Feasible", percent(feasible as f64 / finished as f64, 0), "of the finished runs"),
            Card::new("Power flows", thousands(sum(|cell| cell.mean_flows).round() as u64), "in all runs"),
            Card::new(
                "Run time",
                crate::report::study::duration(sum(|cell| cell.mean_seconds)),
                "summed over the runs",
            ),
        ]);
    }
}
