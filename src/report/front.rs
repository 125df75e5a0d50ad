//! A front as JSON, as text and as files.

use std::sync::OnceLock;

use serde_json::{Value, json};

use super::html::front_page;
use super::page::{Page, plain_table};
use super::study::labels::decimals;
use super::table::{Cell, Table};
use super::words::{counted, cut_short, name, thousands};
use super::{Document, Outcome, result::ending_name};
use crate::error::Result;
use crate::files;
use crate::out_dir::OutDir;
use crate::search::Ending;
use crate::study::{Criterion, Front};

/// The keys of a result that are the same for all points, and stand once in a front's document.
const SHARED: [&str; 6] = ["version", "scenario", "base", "uncontrolled", "step_minutes", "names"];
/// Those that tell how a result was found. The front has its own.
const SEARCHED: [&str; 5] = ["backend", "device", "flows", "seed", "settings"];

pub struct FrontReport {
    pub front: Front,
    /// A result for each point, once a document needs them.
    outcomes: OnceLock<Vec<Outcome>>,
}

impl FrontReport {
    pub fn new(front: Front) -> Self {
        Self { front, outcomes: OnceLock::new() }
    }

    fn outcomes(&self) -> &[Outcome] {
        self.outcomes.get_or_init(|| self.front.points.iter().map(|point| Outcome::new(&point.solution)).collect())
    }
}

impl Document for FrontReport {
    fn command(&self) -> &'static str {
        "front"
    }

    fn json(&self) -> Result<String> {
        files::json(&document(&self.front, self.outcomes()))
    }

    fn text(&self) -> String {
        summary(&self.front)
    }

    fn page(&self) -> Page {
        front_page(&self.front)
    }

    fn write_files(&self, out: &mut OutDir) -> Result<()> {
        out.outdate(&["points/"]);
        for (index, outcome) in self.outcomes().iter().enumerate() {
            out.write(&format!("points/{index}.json"), files::json(outcome)?)?;
        }
        out.write("compromise.json", files::json(&self.outcomes()[self.front.compromise])?)?;
        out.write("front.csv", front_table(&self.front).csv())
    }

    fn ending(&self) -> Ending {
        self.front.ending.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.front.notes.clone()
    }

    fn warnings(&self) -> Vec<String> {
        let (infeasible, points) = (infeasible_points(&self.front), self.front.points.len());
        Vec::from_iter((infeasible > 0).then(|| format!("NOT FEASIBLE: {infeasible} of the front's {points} points")))
    }
}

fn document(front: &Front, outcomes: &[Outcome]) -> Value {
    let config = &front.task.config;
    let mut settings = config.keys();
    settings.insert("algorithm".into(), "nsga-ii".into());
    let mut document = json!({
        "format": crate::FORMAT, "objectives": front.criteria, "hypervolume": front.hypervolume,
        "reference_point": front.reference_point, "compromise": front.compromise,
        "backend": front.backend, "device": front.device, "flows": front.flows, "seed": config.seed, "settings": settings,
        "search": { "ending": ending_name(&front.ending), "notes": front.notes },
    });
    let mut points = Vec::new();
    for (point, outcome) in front.points.iter().zip(outcomes) {
        let mut own = json!(outcome);
        let keys = own.as_object_mut().expect("a result is an object");
        SHARED.into_iter().for_each(|key| document[key] = keys.shift_remove(key).unwrap_or_default());
        keys.retain(|key, _| !SEARCHED.contains(&key.as_str()));
        keys.shift_insert(1, "values".into(), json!(point.values));
        keys.shift_insert(2, "weights".into(), json!(point.weights));
        points.push(own);
    }
    document["points"] = points.into();
    document
}

/// A criterion with its unit.
pub(super) fn heading(front: &Front, criterion: Criterion) -> String {
    match criterion {
        Criterion::Loss => "loss (kWh)".into(),
        Criterion::Deviation => "mean voltage deviation (pu)".into(),
        Criterion::Cost => {
            format!("cost ({})", front.task.scenario().market.prices.as_ref().map_or("", |prices| &prices.currency))
        }
        Criterion::Emissions => "emissions (kg)".into(),
        Criterion::Curtailment => "curtailed sun (kWh)".into(),
        Criterion::Operations => "switch operations".into(),
    }
}

/// The decimals of the `at`th criterion.
fn decimals_of(front: &Front, at: usize) -> usize {
    if front.criteria[at] == Criterion::Operations {
        0
    } else {
        1 + decimals(front.points.iter().map(|point| point.values[at]))
    }
}

pub(super) fn front_table(front: &Front) -> Table {
    let headings = front.criteria.iter().map(|&criterion| heading(front, criterion));
    let mut table = Table::new(
        ["point".into()].into_iter().chain(headings).chain(["feasible", "refined", "compromise"].map(String::from)),
    );
    let decimals: Vec<usize> = (0..front.criteria.len()).map(|at| decimals_of(front, at)).collect();
    for (index, point) in front.points.iter().enumerate() {
        let values = point.values.iter().zip(&decimals).map(|(&value, &decimals)| Cell::Rounded(value, decimals));
        let facts = [point.solution.assessment.feasible(), point.weights.is_some(), index == front.compromise];
        table.push(
            [index.into()].into_iter().chain(values).chain(facts.map(|holds| if holds { "yes" } else { "no" }.into())),
        );
    }
    table
}

pub(super) fn infeasible_points(front: &Front) -> usize {
    front.points.iter().filter(|point| !point.solution.assessment.feasible()).count()
}

/// What was found, and whether it may be run.
pub(super) fn front_verdict(front: &Front) -> String {
    let chosen = front.points[front.compromise].values.iter().enumerate();
    let figures =
        chosen.map(|(at, value)| format!("{} {value:.*}", heading(front, front.criteria[at]), decimals_of(front, at)));
    let is_chosen_feasible = front.points[front.compromise].solution.assessment.feasible();
    let limits = match infeasible_points(front) {
        0 => String::new(),
        count if count == front.points.len() => " NO POINT IS FEASIBLE.".into(),
        count => format!(
            " {} NOT FEASIBLE{}.",
            counted(count, "point is", "points are"),
            if is_chosen_feasible { "" } else { ", the compromise among them" }
        ),
    };
    format!(
        "The front of {} has {}. The compromise is point {}: {}.{limits}{}",
        front.criteria.iter().copied().map(name).collect::<Vec<_>>().join(" against "),
        counted(front.points.len(), "point", "points"),
        front.compromise,
        figures.collect::<Vec<_>>().join(", "),
        cut_short(&front.ending).map(|sentence| format!(" {sentence}")).unwrap_or_default()
    )
}

pub(super) fn hypervolume_text(front: &Front) -> String {
    let at = front.reference_point.iter().map(|value| format!("{value:.*}", 1 + decimals([*value])));
    let size = match front.hypervolume {
        size @ (0.0 | 0.1..) => format!("{size:.*}", decimals([size])),
        size => format!("{size:.4e}"),
    };
    format!("The hypervolume is {size}, from the reference point {}.", at.collect::<Vec<_>>().join(", "))
}

fn summary(front: &Front) -> String {
    let config = &front.task.config;
    format!(
        "{}\n{}\n\n{}\nSearch: NSGA-II, population {}, {}, seed {}; {} power flows on {} ({}) {}\n",
        super::words::printable(&front_verdict(front)),
        hypervolume_text(front),
        plain_table(&front_table(front)),
        config.population,
        counted(config.iterations, "iteration", "iterations"),
        config.seed,
        thousands(front.flows),
        name(front.backend),
        front.device,
        super::words::time_taken(front.seconds, front.flow_seconds)
    )
}
