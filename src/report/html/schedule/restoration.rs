//! The plan that a schedule after an outage opens with.

use crate::report::html::day::when;
use crate::report::html::feeder::Diagram;
use crate::report::page::{Page, Tone};
use crate::report::plan::PlanText;
use crate::report::table::Table;
use crate::solve::Solution;

pub fn add(page: &mut Page, Solution { task, assessment, .. }: &Solution, plan: PlanText, peak: usize) {
    let whole = task.whole();
    page.verdict(
        if plan.plan.unserved_kwh() == 0.0 && assessment.feasible() { Tone::Good } else { Tone::Bad },
        &plan.verdict(),
    );
    page.list(plan.remarks());
    page.section("Restoration");
    let (live, voltages_pu) = (&task.scenario().network, assessment.voltages_pu(peak));
    let voltage_pu = |buses: &[_]| {
        let node = buses.first().filter(|&&bus| !live.spec.is_dark(bus)).and_then(|&bus| live.node_of(bus));
        node.zip(voltages_pu.as_deref()).map_or(f64::NAN, |(node, all)| all[node])
    };
    let voltages_pu = Vec::from_iter(whole.network.nodes.iter().map(|node| voltage_pu(&node.buses)));
    let open = (0..).zip(&whole.network.branches).filter(|(_, own)| plan.plan.open.contains(&own.id));
    let open = Vec::from_iter(open.map(|(branch, _)| branch));
    let diagram = Diagram::of_values(whole, &open, "voltage (pu)", &voltages_pu);
    let caption = format!(
        "{} Grey buses are dark. The voltages are those of the peak, {}.",
        diagram.placement(),
        when(whole, peak)
    );
    page.wide_figure(
        "restoration",
        "The feeder under the plan",
        &caption,
        diagram.figure(&open, Some(&voltages_pu)),
        "",
    );
    let mut table = Table::new(["stage", "operations"]);
    if !plan.plan.isolating.is_empty() {
        table.push(["isolate".into(), format!("open {}", plan.isolation()).into()]);
    }
    (1..)
        .zip(plan.stages())
        .for_each(|(stage, operations): (usize, _)| table.push([stage.to_string().into(), operations.into()]));
    if !table.rows.is_empty() {
        page.table(
            "restoration",
            "What to operate",
            "The network is radial and keeps its limits after each stage.",
            &table,
        );
    }
    if !plan.plan.dark_sections.is_empty() {
        page.table("dark", "Who stays dark", "", &plan.sections_table());
    }
    page.section("The part with supply");
}
