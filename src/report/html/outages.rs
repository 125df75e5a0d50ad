//! The report of all outages.

use std::collections::HashMap;

use super::feeder::Diagram;
use crate::network::Tree;
use crate::report::OutagesReport;
use crate::report::page::{Card, Page, Tone};
use crate::report::plot::Bars;
use crate::report::plot::colour::{SKY, VERMILION};
use crate::report::plot::svg::cut;
use crate::report::words::{extent, thousands};

const BARS: usize = 15;

pub fn outages_page(report: &OutagesReport) -> Page {
    let (scenario, worst) = (&*report.scenario, report.worst());
    let mut page = Page::new(&format!("Outages of {}", scenario.name), &extent(scenario));
    page.verdict(if report.survives() && report.violating() == 0 { Tone::Good } else { Tone::Bad }, &report.verdict());
    let count = |count: usize| thousands(count as u64);
    let most_operations = report.plans().map(|own| own.plan.switch_operations()).max().unwrap_or(0);
    page.cards([
        Card::new("Outages", count(report.plans().count()), "one branch at a time"),
        Card::new("With load unserved", count(worst.len()), "after the best plan").good_if(worst.is_empty()),
        Card::new("Most operations", count(most_operations), "in one plan, besides isolating the fault"),
    ]);
    page.list(report.found.notes.iter().map(|note| format!("Note: {note}.")));

    page.section("Feeder");
    let network = &scenario.network;
    let unserved: HashMap<_, _> = worst.iter().map(|own| (own.faulted[0], own.plan.unserved_kwh())).collect();
    let mut values = vec![f64::NAN; network.nodes.len()];
    for link in Tree::new(network, &network.normal).links() {
        values[link.node as usize] = *unserved.get(&network.branches[link.branch() as usize].id).unwrap_or(&f64::NAN);
    }
    let diagram = Diagram::of_values(scenario, &[], "unserved (kWh)", &[&values[..], &[0.0]].concat());
    let caption = format!(
        "Each bus shows what stays unserved in the whole feeder if the branch that feeds it fails. It is grey if nothing does, or if that was not tried. {}",
        diagram.placement()
    );
    page.wide_figure("feeder", "Unserved load", &caption, diagram.figure(&network.normal, Some(&values)), "");

    if !worst.is_empty() {
        page.section("The worst outages");
        let (rows, shown): (Vec<String>, Vec<_>) =
            report.worst_zones().into_iter().take(BARS).map(|(label, own)| (cut(&label, 48), own)).unzip();
        let unserved = shown.iter().map(|own| own.plan.unserved_kwh()).collect();
        let restored = shown.iter().map(|own| own.plan.interrupted_kwh - own.plan.unserved_kwh()).collect();
        let bars = Bars {
            label: "interrupted (kWh)".into(),
            rows,
            series: vec![("unserved".into(), VERMILION, unserved), ("restored".into(), SKY, restored)],
            stacked: true,
            decimals: usize::from(shown[0].plan.interrupted_kwh < 100.0),
        };
        page.figure("worst", "What they interrupt, and what comes back", "", bars.figure());
        page.table(
            "worst",
            "Outages that leave load unserved",
            "Faults in one zone share a row. The cause is that of the dark section with the most load. outages.csv has every plan.",
            &report.worst_table(usize::MAX),
        );
    }
    let ties = report.ties_table(usize::MAX);
    if !ties.rows.is_empty() {
        page.section("Ties");
        page.table(
            "ties",
            "The ties that are relied on most",
            "How many plans close each, and what those plans restore together.",
            &ties,
        );
    }
    page.section("Method");
    page.paragraph(&format!(
        "Plans rank by unserved energy, then by switch operations, then by the objective. Each was checked in every step, and \
         after each stage of its operations, in double precision. {}",
        report.method()
    ));
    page
}
