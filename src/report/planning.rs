//! What the summary and the report say of placed devices, weighted days and risk.

use std::fmt::{self, Formatter};

use super::accounts::{Comparison, beside_baseline};
use super::baseline::Baseline;
use super::page::{Page, plain_table};
use super::table::{Cell, Table};
use super::words::{percent, printable, thousands};
use crate::network::BusId;
use crate::problem::Placement;
use crate::solve::Solution;

/// The placed devices, each followed by its next best buses.
fn places(solution: &Solution) -> Option<Table> {
    let scenario = solution.task.scenario();
    let mut table = Table::new(["device", "choice", "bus", "size", "objective"]);
    let mut row = |device: &str, choice: &str, placement: Placement, objective: Option<f64>| {
        let size = placement
            .rating_mw
            .map(|mw| format!("{mw:.4} MW"))
            .or(placement.capacity_mwh.map(|mwh| format!("{mwh:.4} MWh")));
        let bus = scenario.network.names().bus_label(BusId(placement.bus));
        table.push([
            printable(device).into(),
            choice.into(),
            printable(&bus).into(),
            size.into(),
            objective.map(|own| Cell::Rounded(own, 6)).into(),
        ]);
    };
    for own in &scenario.placed {
        let (name, size) =
            (scenario.devices[own.device].name(), own.placement.rating_mw.or(own.placement.capacity_mwh));
        row(name, if size < Some(1e-6) { "not built" } else { "placed" }, own.placement, solution.objective());
        for other in solution.search.iter().flat_map(|search| &search.next_best).filter(|other| other.device == name) {
            row(
                name,
                if other.feasible { "next best" } else { "next best, not feasible" },
                other.placement,
                other.objective,
            );
        }
    }
    (!scenario.placed.is_empty()).then_some(table)
}

/// What the weights mean, and the energies and the money of a year.
fn year(solution: &Solution, baseline: Option<&Baseline>) -> Option<(String, Table)> {
    let clock = &solution.task.scenario().clock;
    let weights: Vec<String> = clock.day_weights.as_ref()?.iter().map(f64::to_string).collect();
    let sums = Comparison::all(solution, baseline).into_iter();
    let sums = sums.filter(|row| row.unit == "kWh" || ["cost", "emissions"].contains(&row.name));
    let yearly = |row: Comparison| (row.label(), row.values.map(|value| value * 365.0 / clock.weighted_days()), 0);
    let table = beside_baseline("yearly", baseline, sums.map(yearly));
    Some((
        format!(
            "The days stand for {} days; energies, money and the mean deviation are weighted so",
            weights.join(", ")
        ),
        table,
    ))
}

pub fn risk(solution: &Solution) -> Option<String> {
    let risk = solution.search.as_ref()?.risk?;
    let ([low, high], verdict) =
        (risk.interval.map(|end| 100.0 * end), if risk.met { "meets" } else { "DOES NOT MEET" });
    let short =
        risk.vehicles_short.map(|mean| format!("; {mean:.1} vehicles leave short in the mean")).unwrap_or_default();
    Some(format!(
        "{} of {} sampled days violate a limit ({low:.2} to {high:.2} %), which {verdict} the target of {} %{short}",
        percent(risk.estimate, 2),
        thousands(risk.samples as u64),
        (1e8 * risk.target).round() / 1e6
    ))
}

pub fn write(f: &mut Formatter<'_>, solution: &Solution, baseline: Option<&Baseline>) -> fmt::Result {
    if let Some((sentence, table)) = year(solution, baseline) {
        write!(f, "\n{sentence}\n{}", plain_table(&table))?;
    }
    places(solution).map_or(Ok(()), |table| write!(f, "\nPlacement\n{}", plain_table(&table)))
}

pub fn add(page: &mut Page, solution: &Solution, baseline: Option<&Baseline>) {
    if let Some(sentence) = risk(solution) {
        page.paragraph(&format!("Under forecast errors, {sentence}."));
    }
    if let Some(table) = places(solution) {
        page.section("Placement");
        let caption = "A next best bus has the other devices where they are, and one topology throughout. The feeder's diagram marks the placed ones.";
        page.table("placement", "Where and how large", caption, &table);
    }
    if let Some((sentence, table)) = year(solution, baseline) {
        page.section("Year");
        page.table("year", "Energy and money of a year", &format!("{sentence}."), &table);
    }
}
