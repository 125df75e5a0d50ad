//! The report of hosting capacities.

use itertools::Itertools;

use super::feeder::Diagram;
use crate::report::HostingReport;
use crate::report::hosting::kind_of;
use crate::report::page::{Page, Tone};
use crate::report::plot::colour::GREY;
use crate::report::plot::{Axis, Chart, Mark, Series};
use crate::report::words::{extent, name};

pub fn hosting_page(report: &HostingReport) -> Page {
    let (found, scenario) = (&report.0, &*report.0.scenario);
    let title = format!("Hosting capacity of {} for {}", scenario.name, name(found.settings.kind));
    let mut page = Page::new(&title, &extent(scenario));
    page.verdict(if found.violated_steps > 0 { Tone::Bad } else { Tone::Plain }, &report.verdict());
    page.list(found.notes.iter().map(|note| format!("Note: {note}.")));

    page.section("Feeder");
    let (network, mut values) = (&scenario.network, vec![f64::NAN; scenario.network.nodes.len()]);
    for (bus, own) in found.buses.iter().filter(|(_, own)| own.capacity_mw.is_finite()) {
        network.node_of(*bus).inspect(|&node| values[node] = own.capacity_mw);
    }
    // A few buses at the substation take far more than all others, and would leave those one colour.
    let sorted = Vec::from_iter(values.iter().copied().filter(|mw| mw.is_finite()).sorted_by(f64::total_cmp));
    let top_mw = sorted.get(sorted.len() / 2).map_or(0.0, |median| 4.0 * median);
    let is_cut = top_mw > 0.0 && sorted.last().is_some_and(|&most| most > top_mw);
    let shown = Vec::from_iter(sorted.iter().map(|&mw| if is_cut { mw.min(top_mw) } else { mw }));
    let diagram = Diagram::of_values(scenario, &[], "capacity (MW)", &shown);
    let above = if is_cut { " The top colour stands for all above the scale too." } else { "" };
    let caption = format!("Grey buses were not asked for, or no limit binds there.{above} {}", diagram.placement());
    page.wide_figure("feeder", "Capacity at each bus", &caption, diagram.figure(&network.normal, Some(&values)), "");

    page.section("What binds");
    let ranked = report.ranked();
    let bound = || (1..).map(f64::from).zip(&ranked).filter(|(_, (_, own))| own.capacity_mw.is_finite());
    if bound().count() > 1 {
        let kinds = bound().map(|(_, (_, own))| kind_of(own)).unique().enumerate().map(|(index, kind)| {
            let points =
                bound().filter(|(_, (_, own))| kind_of(own) == kind).map(|(rank, (_, own))| [rank, own.capacity_mw]);
            Series::new(&kind, Mark::Points, points).nth(2 * index)
        });
        let unswitched = bound().map(|(rank, (_, own))| [rank, own.normal_mw]);
        let unswitched = found
            .settings
            .reconfigure
            .then(|| Series::new("without switching", Mark::Points, unswitched).look(GREY, 5));
        let chart = Chart::new(Axis::count("buses, from the least capacity up"), Axis::from_zero("capacity (MW)"));
        page.figure(
            "capacities",
            "Capacities, by the limit that binds",
            "",
            chart.with(unswitched).with(kinds).figure(),
        );
    }
    page.table(
        "capacities",
        "Each bus, its limit and when that binds",
        "hosting.csv has every digit.",
        &report.table(usize::MAX),
    );
    page.section("Method");
    let profile = if scenario.addition.profile.is_some() {
        "follows the scenario's profile"
    } else {
        "has its full power in every step"
    };
    page.paragraph(&format!(
        "The addition {profile}, at a power factor of {}. Other devices are uncontrolled. Each capacity is for that bus alone, is \
         right to 0.1 % and is never too high. {}",
        scenario.addition.power_factor,
        report.method()
    ));
    page
}
