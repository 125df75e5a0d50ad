//! The paper's results beside ours: as a page, as text and as JSON.

mod claims;
mod figures;
mod tables;

use serde_json::{Value, json};

use crate::error::Result;
use crate::files;
use crate::out_dir::OutDir;
use crate::problem::Case;
use crate::report::page::{Page, Tone, plain_table};
use crate::report::table::Table;
use crate::report::words::{counted, name};
use crate::report::{Document, Outcome};
use crate::search::{Algorithm, Ending};
use crate::study::paper::printed::Totals;
use crate::study::paper::{ALGORITHMS, CASES, Reproduction};

const TITLE: &str = "Alotaibi and Alghamdi (2026), reproduced";
const SOURCE: &str = "Processes 14(12), 1955, doi:10.3390/pr14121955";

impl Document for Reproduction {
    fn command(&self) -> &'static str {
        "paper"
    }

    fn json(&self) -> Result<String> {
        files::json(&document(self))
    }

    fn text(&self) -> String {
        text(self)
    }

    fn page(&self) -> Page {
        page(self)
    }

    fn write_files(&self, out: &mut OutDir) -> Result<()> {
        write_files(out, self)
    }

    fn ending(&self) -> Ending {
        Ending::Finished
    }
}

/// `case 4 (dsr-pv)`.
fn case_name(case: Case) -> String {
    format!("case {} ({})", CASES.iter().position(|&other| other == case).map_or(1, |place| place + 2), name(case))
}

fn algorithm_name(algorithm: Algorithm) -> String {
    name(algorithm).to_uppercase()
}

fn all_cases() -> impl Iterator<Item = Case> + Clone {
    [Case::Base].into_iter().chain(CASES)
}

fn cells() -> impl Iterator<Item = (Case, Algorithm)> {
    CASES.into_iter().flat_map(|case| ALGORITHMS.map(|algorithm| (case, algorithm)))
}

fn method(done: &Reproduction) -> String {
    let setup = &done.setup;
    format!(
        "{} of each case and algorithm: {}, {}{}, {} switching, limits {}, no refinement",
        counted(setup.seeds as usize, "run", "runs"),
        counted(setup.population, "wolf", "wolves"),
        counted(setup.iterations, "iteration", "iterations"),
        setup.stall.map_or(String::new(), |stall| format!(" or a stall of {stall}")),
        name(setup.switching),
        name(setup.limits)
    )
}

/// What the paper leaves open or does in another way, so that a reader does not take it for the paper's.
fn ours(done: &Reproduction) -> Vec<String> {
    let stop = match done.setup.stall {
        Some(10) => None,
        Some(stall) => Some(format!("A run stops after a stall of {stall} iterations. The paper stops after 10.")),
        None => {
            Some("Every run does all its iterations. The paper stops after a stall of 10, as with --stall 10.".into())
        }
    };
    let fixed = [
        "The paper gives no values for the parameters of EGWO and PSO, nor for the penalty's weight. EGWO's are ours, \
         tuned on this system. PSO's are the standard constriction coefficients.",
        "The genes' ranges and repairs are ours. A switchable branch has a gene from 0 to 4, whose tanh is its chance of \
         wanting to be closed, as in the paper, and Kruskal's algorithm makes a tree of those wishes. A plant's or a \
         lot's gene is a share of its power, and each lot is held within its state of charge.",
        "The leaders are ours. The paper has three for the whole day. Here each period with a topology of its own follows \
         the three wolves that are best in it, and the first wolf joins the best of every period. With one topology for \
         the day the two are the same.",
        "The paper prints no input data. The feeder, the loads and the sun were recovered from its tables.",
    ];
    fixed.into_iter().map(String::from).chain(stop).collect()
}

fn text(done: &Reproduction) -> String {
    let list = |heading: &str, items: Vec<String>| format!("\n{heading}\n  - {}\n", items.join("\n  - "));
    let mut text = format!("{TITLE}\n{SOURCE}\n{}\n", method(done));
    for sheet in tables::of_the_paper(done).into_iter().chain([tables::replays(done), tables::objectives(done)]) {
        text += &format!("\n{}\n{}\n{}", sheet.title, sheet.caption, plain_table(&sheet.table));
    }
    text += &list("What is ours, and not the paper's", ours(done));
    text + &list("The algorithms", claims::algorithms(done)) + &list("What does not reproduce", claims::failures(done))
}

fn document(done: &Reproduction) -> Value {
    let result = |(case, algorithm)| {
        json!({
            "case": case, "algorithm": algorithm, "paper_objective": Totals::of(case, algorithm).fitness,
            "objective": done.found(case, algorithm).objective, "best_known_objective": done.best_known(case),
        })
    };
    let replay = |case: Case| {
        let replay = done.replay(case);
        json!({
            "table": replay.table.number, "case": case, "paper_loss_kwh": Totals::of(case, Algorithm::Egwo).loss_kwh,
            "loss_kwh": replay.solution.assessment.totals.map(|totals| totals.loss_kwh),
            "objective": replay.solution.objective(), "differing_hours": replay.differing_hours(),
        })
    };
    json!({
        "format": crate::FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "settings": done.setup,
        "results": cells().map(result).collect::<Vec<_>>(),
        "replays": CASES.map(replay),
        "methods": crate::report::study::methods(&done.findings),
        "ours": ours(done),
        "not_reproduced": claims::failures(done),
    })
}

fn page(done: &Reproduction) -> Page {
    let mut page = Page::new(TITLE, &format!("{SOURCE}. {}.", method(done)));
    let add =
        |page: &mut Page, sheet: tables::Sheet| page.table(&sheet.name, &sheet.title, &sheet.caption, &sheet.table);
    page.verdict(Tone::Plain, &claims::verdict(done));
    add(&mut page, tables::objectives(done));
    page.section("Methods");
    page.paragraph(&crate::report::study::methods(&done.findings));
    page.paragraph("These are ours, and not the paper's:");
    page.list(ours(done));
    page.section("The algorithms");
    page.list(claims::algorithms(done));
    figures::add_spread(&mut page, done);
    page.section("What does not reproduce");
    page.list(claims::failures(done));
    add(&mut page, tables::replays(done));
    page.section("Figures 2 to 11");
    page.paragraph(
        "\"Paper\" is drawn from the numbers that the paper prints. Unless a caption says otherwise, \"ours\" is \
         the EGWO run with the median objective, not the best one. The paper's hour 1 is the time from 0 to 1 h.",
    );
    figures::add(&mut page, done);
    page.section("Tables 3 to 13");
    tables::of_the_paper(done).into_iter().for_each(|sheet| add(&mut page, sheet));
    page
}

fn write_files(out: &mut OutDir, done: &Reproduction) -> Result<()> {
    let mut runs = Table::new(["case", "algorithm", "seed", "objective"]);
    for (case, algorithm) in cells() {
        for (&seed, &objective) in done.findings.grid.seeds.iter().zip(&done.found(case, algorithm).objectives) {
            runs.push([name(case).into(), name(algorithm).into(), seed.into(), objective.into()]);
        }
        let picked = done.runs(case, algorithm);
        for (which, solution) in [("best", &picked.best), ("median", &picked.median)] {
            let file = format!("schedules/{}.{}.{which}.json", name(case), name(algorithm));
            out.write(&file, files::json(&Outcome::new(solution))?)?;
        }
    }
    for replay in CASES.map(|case| done.replay(case)) {
        let file = format!("schedules/paper-table{}.json", replay.table.number);
        out.write(&file, files::json(&Outcome::new(&replay.solution))?)?;
    }
    out.write("runs.csv", runs.csv())?;
    crate::report::study::write_tables(out, &done.findings)
}
