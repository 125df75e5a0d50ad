//! What a schedule saves, whether it may be run, and what it asks of the operators.

use crate::report::accounts::{Comparison, beside_baseline};
use crate::report::baseline::Baseline;
use crate::report::names::place;
use crate::report::page::{Card, Page, Tone};
use crate::report::table::{Cell, Table};
use crate::report::violations::{describe, worst_first};
use crate::report::words::{capitalised, counted, cut_short, runs};
use crate::report::{SwitchingOrder, proof};
use crate::solve::Solution;

pub fn add(page: &mut Page, solution: &Solution, baseline: Option<&Baseline>, order: &SwitchingOrder) {
    let Solution { task, assessment, search, .. } = solution;
    let rows = if assessment.totals.is_some() { Comparison::all(solution, baseline) } else { Vec::new() };
    let subjects = std::iter::once("The schedule").chain(std::iter::repeat("It"));
    let predicates = rows.iter().filter_map(|row| predicate(row, baseline));
    let mut sentences = Vec::from_iter(subjects.zip(predicates).map(|(subject, does)| format!("{subject} {does}.")));
    if assessment.totals.is_none() {
        sentences.push("The loss is unknown, since not every step has a power-flow solution.".into());
    }
    sentences.push(match (assessment.feasible(), task.scenario().has_limits()) {
        (true, true) => "All limits hold.".into(),
        (true, false) => "The network has no voltage band and no rating.".into(),
        (false, _) => format!("It is NOT FEASIBLE: {}.", violations(solution)),
    });
    let misses_risk = search.as_ref().and_then(|search| search.risk).is_some_and(|risk| !risk.met);
    sentences.extend(misses_risk.then(|| "It DOES NOT MEET its target for the risk.".into()));
    sentences
        .push(format!("It takes {}.", counted(solution.switch_operations(), "switch operation", "switch operations")));
    sentences.extend(order.warning(&task.scenario().network));
    sentences.extend(search.as_ref().and_then(|search| cut_short(&search.ending)).map(String::from));
    let tone = match assessment.feasible() && !order.worsens_violations && !misses_risk {
        true if order.keeps_limits => Tone::Good,
        true => Tone::Plain,
        false => Tone::Bad,
    };
    page.verdict(tone, &sentences.join(" "));
    page.cards(cards(solution, baseline, &rows));
    if let Some(remark) = Baseline::remark(task) {
        page.paragraph(&remark);
    }
}

fn violations(solution: &Solution) -> String {
    counted(solution.assessment.breaches.len(), "violation", "violations")
}

/// What the headline says of a figure, if it is one of money, carbon, loss and curtailed sun.
fn predicate(row: &Comparison, baseline: Option<&Baseline>) -> Option<String> {
    let amount = |value: f64| format!("{value:.*} {}", row.digits, row.unit).trim_end().to_owned();
    let (result, change) = (row.values[1], row.change());
    let verb = match row.name {
        "cost" => "costs",
        "emissions" => "emits",
        "loss" => "loses",
        "sun curtailed" if change > 0.0 => return Some(format!("curtails {} of sun", amount(result))),
        _ => return None,
    };
    let percent = Some(row.change_percent().abs()).filter(|percent| !percent.is_nan());
    let percent = percent.map(|percent| format!(" ({percent:.1} %)")).unwrap_or_default();
    let comparison = match baseline.filter(|_| !change.is_nan()) {
        None => String::new(),
        Some(baseline) if change == 0.0 => format!(", as much as {}", baseline.noun),
        Some(baseline) => {
            let direction = if change < 0.0 { "less" } else { "more" };
            format!(", which is {}{percent} {direction} than {}", amount(change.abs()), baseline.noun)
        }
    };
    Some(format!("{verb} {}{comparison}", amount(result)))
}

fn cards(solution: &Solution, baseline: Option<&Baseline>, rows: &[Comparison]) -> Vec<Card> {
    let (assessment, mut cards) = (&solution.assessment, Vec::new());
    for row in rows {
        let (unit, digits) = (&row.unit, if row.unit == "pu" { 4 } else { row.digits });
        let [before, result] = row.values.map(|value| format!("{value:.digits$} {unit}").trim_end().to_owned());
        let before =
            baseline.filter(|_| !row.values[0].is_nan()).map(|baseline| format!("{} {before}", baseline.label));
        let weight = (row.name == "objective").then(|| format!("loss weight {}", solution.task.config.loss_weight));
        let detail: Vec<String> = before.into_iter().chain(weight).collect();
        cards.push(Card::new(capitalised(row.name), result, detail.join(", ")));
    }
    let before = baseline.map(|baseline| format!("; {} {}", baseline.label, baseline.assessment.breaches.len()));
    let (feasible, counts) = (assessment.feasible(), violations(solution) + &before.unwrap_or_default());
    cards.push(Card::new("Feasible", if feasible { "yes" } else { "no" }, counts).good_if(feasible));
    let detail = match solution.operation_cost_kwh() {
        0.0 => "openings and closings".into(),
        cost_kwh => format!("they cost as much as {cost_kwh:.2} kWh"),
    };
    cards.push(Card::new("Switch operations", solution.switch_operations().to_string(), detail));
    cards.extend(proof::card(solution));
    cards
}

pub fn totals(solution: &Solution, baseline: Option<&Baseline>) -> Table {
    let rows = Comparison::all(solution, baseline);
    let figures = beside_baseline("quantity", baseline, rows.iter().map(|row| (row.label(), row.values, row.digits)));
    let mut changes = Table::new(["change (%)", "change"]);
    for row in &rows {
        changes.push([Cell::Rounded(row.change_percent(), 2), Cell::Rounded(row.change(), row.digits)]);
    }
    figures.beside(changes.with_last(2, baseline.is_some()))
}

/// A row for each element and kind of violation, the worst first.
pub fn add_limits(page: &mut Page, solution: &Solution) {
    let mut table = Table::new(["where", "what", "steps"]);
    for (worst, steps) in worst_first(&solution.assessment.breaches) {
        table.push([
            place(worst, solution.task.scenario().network.names()).into(),
            describe(worst).trim_end_matches(',').into(),
            runs(&steps).into(),
        ]);
    }
    if !table.rows.is_empty() {
        page.section("Violations");
        page.table("violations", "Limits and rules that do not hold", "The worst come first.", &table);
    }
}
