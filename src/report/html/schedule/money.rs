//! What the sources supply against its price, and the parts of the bill.

use crate::problem::Bill;
use crate::report::accounts::beside_baseline;
use crate::report::baseline::Baseline;
use crate::report::html::day::{Time, by_step};
use crate::report::page::Page;
use crate::report::plot::Axis;
use crate::report::plot::colour::{GREEN, GREY, ORANGE, VERMILION};
use crate::solve::Solution;

pub fn add(page: &mut Page, solution: &Solution, baseline: Option<&Baseline>) {
    let (scenario, market) = (solution.task.scenario(), &solution.task.scenario().market);
    if market.prices.is_none() && market.import_kg_per_mwh.is_none() && !market.has_limits() {
        return;
    }
    page.section("Import");
    let time = Time::new(&scenario.clock);
    let import = |name, assessment| time.stairs(name, by_step(assessment, |flow| 1e-3 * flow.import_kw));
    let limits = [("most import", &market.max_import_mw, 1.0), ("most export", &market.max_export_mw, -1.0)];
    let limits = limits.into_iter().filter_map(|(name, most_mw, sign)| {
        Some(time.stairs(name, most_mw.as_ref()?.iter().map(|mw| sign * mw)).look(VERMILION, 2))
    });
    let chart = time
        .chart(Axis::from_zero("power (MW)"))
        .with(baseline.map(|baseline| import(baseline.label, &baseline.assessment).look(GREY, 1)))
        .with([import("schedule", &solution.assessment)]);
    page.figure(
        "import",
        "Import",
        "All sources together, with the losses. Below zero is export.",
        chart.with(limits).figure(),
    );
    if let Some(prices) = &market.prices {
        let unit = if prices.currency.is_empty() {
            "price per MWh".into()
        } else {
            format!("price ({}/MWh)", prices.currency)
        };
        let export = prices
            .export_per_mwh
            .iter()
            .any(|&price| price != 0.0)
            .then(|| time.stairs("export", prices.export_per_mwh.clone()).look(GREEN, 1));
        let chart = time
            .chart(Axis::from_zero(&unit))
            .with([time.stairs("import", prices.import_per_mwh.clone()).look(ORANGE, 0)])
            .with(export);
        page.figure("prices", "Prices", "On the same times as the import.", chart.figure());
    }
    if let Some(factors) = &market.import_kg_per_mwh {
        let chart = time
            .chart(Axis::from_zero("emissions (kg/MWh)"))
            .with([time.stairs("import", factors.clone()).look(ORANGE, 0)]);
        page.figure("emission-factors", "Emission factors", "On the same times as the import.", chart.figure());
    }
    if let Some(own) = solution.bill() {
        let parts = |bill: Bill| {
            [bill.import, bill.export, bill.degradation, bill.curtailment, bill.switching, bill.investment, bill.total]
        };
        let names = ["import", "export", "degradation", "curtailment", "switching", "investment", "total"];
        let before = baseline.and_then(|baseline| baseline.accounts.cost).map_or([f64::NAN; 7], parts);
        let rows = names.into_iter().zip(before.into_iter().zip(parts(own)));
        let rows = rows.filter(|(name, (before, own))| *name == "total" || before.abs() > 0.0 || *own != 0.0);
        let table = beside_baseline("part", baseline, rows.map(|(name, figures)| (name.into(), figures.into(), 2)));
        page.table("cost", "Cost", "Earnings are negative.", &table);
    }
}
