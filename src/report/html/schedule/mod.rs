//! The report of one schedule, for `solve` and `evaluate`.

mod branches;
pub(super) mod devices;
mod money;
mod restoration;
mod switching;
mod verdict;

use super::day::{Time, by_step, common_band, peak_step, phase_profiles, profile, profile_chart, voltage_map, when};
use super::feeder::{Diagram, controls};
use crate::flow::StepFlow;
use crate::network::Network;
use crate::report::SwitchingOrder;
use crate::report::baseline::Baseline;
use crate::report::page::{Page, significant};
use crate::report::plan::PlanText;
use crate::report::planning;
use crate::report::plot::colour::{BLUE, GREY, ORANGE};
use crate::report::plot::{Axis, Chart, Mark, Series};
use crate::report::proof;
use crate::report::table::{Cell, Table};
use crate::report::words::{counted, extent, name, thousands};
use crate::search::Iteration;
use crate::solve::{Milestone, Search, Solution};

pub fn schedule_page(solution: &Solution, order: &SwitchingOrder) -> Page {
    let (scenario, config) = (solution.task.scenario(), &solution.task.config);
    let mut subtitle = extent(solution.task.whole());
    if solution.search.is_some() {
        subtitle += &format!(
            ", case {}, {} switching, limits {}",
            name(config.case),
            name(config.switching),
            name(config.limits)
        );
    }
    let mut page = Page::new(&format!("Schedule for {}", scenario.name), &subtitle);
    let (peak, baseline) = (peak_step(scenario), Baseline::of_headline(&solution.task));
    let baseline = baseline.as_ref();
    PlanText::of(&solution.task).inspect(|&plan| restoration::add(&mut page, solution, plan, peak));
    verdict::add(&mut page, solution, baseline, order);
    proof::add(&mut page, solution);
    planning::add(&mut page, solution, baseline);
    money::add(&mut page, solution, baseline);
    feeder(&mut page, solution, baseline, peak);
    switching::add(&mut page, solution, order);
    flows(&mut page, solution, baseline, peak);
    branches::add(&mut page, solution);
    devices::add(&mut page, solution);
    verdict::add_limits(&mut page, solution);
    solution.search.iter().for_each(|found| search(&mut page, solution, found));
    page.section("Numbers");
    page.table("totals", "Totals", "By the f64 reference flow.", &verdict::totals(solution, baseline));
    page.table("steps", "Step by step", "", &steps(solution, baseline));
    page
}

/// What a figure that has one voltage for each bus adds to its caption.
fn of_phases(network: &Network) -> &'static str {
    if network.wiring.is_some() { " Each bus shows its phase that is furthest from 1 pu." } else { "" }
}

fn feeder(page: &mut Page, solution: &Solution, baseline: Option<&Baseline>, peak: usize) {
    let Solution { task, schedule, assessment, .. } = solution;
    let days: Vec<_> = std::iter::once(assessment).chain(baseline.map(|baseline| &*baseline.assessment)).collect();
    let diagram = Diagram::new(task.scenario(), &schedule.topologies, &days);
    let (controls, skipped) = controls(&diagram, solution, baseline, peak);
    let caption = format!(
        "{} The SVG file shows the peak, {}.{}{skipped}",
        diagram.placement(),
        when(task.scenario(), peak),
        of_phases(&task.scenario().network)
    );
    let figure = diagram.figure(&schedule.topologies[peak], assessment.voltages_pu(peak).as_deref());
    page.section("Feeder");
    page.wide_figure("feeder", "Voltages and open switches", &caption, figure, &controls);
}

fn flows(page: &mut Page, solution: &Solution, baseline: Option<&Baseline>, peak: usize) {
    let Solution { task, assessment, .. } = solution;
    let (scenario, network) = (task.scenario(), &task.scenario().network);
    let (time, [lower, upper]) = (Time::new(&scenario.clock), common_band(network));
    let compared = |axis: Axis, value: &dyn Fn(&StepFlow) -> f64| {
        let before = baseline.map(|baseline| time.stairs(baseline.label, by_step(&baseline.assessment, value)));
        let own = time.stairs("schedule", by_step(assessment, value));
        time.chart(axis).with(before.map(|series| series.look(GREY, 1))).with([own])
    };
    let all_steps = || assessment.steps.iter().chain(baseline.iter().flat_map(|baseline| &baseline.assessment.steps));
    let ever = |holds: &dyn Fn(&StepFlow) -> bool| all_steps().flatten().any(holds);
    let source = network.source_voltage_pu.iter().copied().fold(0.0, f64::max);
    let rises = ever(&|flow| flow.highest.0 > source + 1e-3);
    let gaps = if assessment.totals.is_none() { "A gap is a step with no power-flow solution." } else { "" };

    page.section("Loss and voltage");
    if scenario.steps() > 1 {
        page.figure("loss", "Loss", gaps, compared(Axis::from_zero("loss (kW)"), &|flow| flow.loss_kw).figure());
        let lowest = compared(Axis::linear("lowest voltage (pu)"), &|flow| flow.lowest.0);
        page.figure("lowest-voltage", "Lowest voltage", gaps, lowest.level("lower limit", lower).figure());
        if rises {
            let highest = compared(Axis::linear("highest voltage (pu)"), &|flow| flow.highest.0);
            page.figure("highest-voltage", "Highest voltage", gaps, highest.level("upper limit", upper).figure());
        }
        if ever(&|flow| flow.max_loading > 0.0) {
            let loading = compared(Axis::from_zero("current (% of rating)"), &|flow| 100.0 * flow.max_loading);
            page.figure("loading", "Most loaded branch", gaps, loading.level("rating", Some(100.0)).figure());
        }
        if ever(&|flow| flow.unbalance.is_some()) {
            let unbalance = compared(Axis::from_zero("unbalance (%)"), &|flow| 100.0 * flow.unbalance.unwrap_or(0.0));
            let (limit, caption) = (
                network.spec.max_unbalance.map(|most| 100.0 * most),
                "The negative over the positive sequence voltage, at the worst bus.",
            );
            page.figure(
                "unbalance",
                "Voltage unbalance",
                format!("{caption} {gaps}").trim(),
                unbalance.level("limit", limit).figure(),
            );
        }
    }
    let before =
        baseline.map(|baseline| profile(baseline.label, network, baseline.assessment.voltages_pu(peak).as_deref()));
    let profiles = profile_chart(network)
        .level("upper limit", upper.filter(|_| rises))
        .with(before.map(|series| series.look(GREY, 1)))
        .with([profile("schedule", network, assessment.voltages_pu(peak).as_deref())]);
    let caption = format!("In {}, with buses in file order.", when(scenario, peak));
    page.figure(
        "voltage-profile",
        "Voltage profile at peak demand",
        &(caption.clone() + of_phases(network)),
        profiles.figure(),
    );
    if let Some(phases) = phase_profiles(network, assessment, peak) {
        let chart = profile_chart(network).level("upper limit", upper.filter(|_| rises)).with(phases);
        let pairs = "On an ungrounded section, a, b and c stand for ab, bc and ca.";
        let has_pairs = network.wiring.iter().flat_map(|wiring| &wiring.voltmeters).any(|meter| meter.phase.len() > 1);
        let caption = format!("Under the schedule. {caption} {}", if has_pairs { pairs } else { "" });
        page.figure("phase-voltages", "Voltage of each phase at peak demand", caption.trim(), chart.figure());
    }
    if scenario.steps() > 1 {
        let (map, joined) = voltage_map(scenario, assessment);
        page.figure(
            "voltage-map",
            "Voltage by bus and step",
            format!("Under the schedule.{} {joined}", of_phases(network)).trim(),
            map,
        );
    }
}

fn search(page: &mut Page, solution: &Solution, search: &Search) {
    let config = &solution.task.config;
    page.section("Search");
    let mut facts = vec![match search.trees {
        Some(trees) => format!(
            "An exhaustive search of {}: the schedule is {}proven optimal.",
            counted(trees as usize, "radial topology", "radial topologies"),
            if search.proven_optimal { "" } else { "not " }
        ),
        None => format!("Algorithm {}, seed {}.", name(config.algorithm), config.seed),
    }];
    if search.trees.is_none() {
        let (wolves, iterations) = (config.population, search.curve.len());
        facts.push(format!(
            "{}, {}.",
            counted(wolves, "wolf", "wolves"),
            counted(iterations, "iteration", "iterations")
        ));
    }
    let (flows, backend) = (thousands(search.flows), name(search.backend));
    facts.push(format!("{flows} power flows in {:.2} s on backend {backend} ({}).", search.seconds, search.device));
    page.paragraph(&facts.join(" "));
    page.list(search.notes.iter().map(|note| format!("Note: {note}.")));
    if search.before_refinement.is_some() || search.single_topology.is_some() {
        page.table("stages", "What each stage gains", "", &stages(solution, search));
    }
    if search.curve.len() < 2 {
        return;
    }
    let curve = |name: &str, of: fn(&Iteration) -> Option<f32>| {
        let points =
            (1..).zip(&search.curve).map(|(count, point)| [f64::from(count), of(point).map_or(f64::NAN, f64::from)]);
        Series::new(name, Mark::Line, points)
    };
    let chart = |y: Axis| Chart::new(Axis::count("iteration"), y);
    let objective = chart(Axis::linear("objective F (base = 1)"))
        .with([curve("best so far", |point| point.objective).look(BLUE, 0)])
        .level("final schedule", solution.scaled_objective());
    let passes_limits = search.curve.iter().any(|point| point.violation.is_some_and(|violation| violation > 0.0));
    let caption = "Where limits count, F can rise when a schedule that violates them less is found.";
    page.figure("convergence", "Convergence", if passes_limits { caption } else { "" }, objective.figure());
    if passes_limits {
        let violation =
            chart(Axis::log("violation Φ (pu²)")).with([curve("best so far", |point| point.violation).look(ORANGE, 0)]);
        let caption = "The sum of squares by which limits are violated. The line ends where that reaches zero.";
        page.figure("violation", "Violation during the search", caption, violation.figure());
    }
}

fn stages(solution: &Solution, search: &Search) -> Table {
    let last = Milestone::assessed(&solution.task, &solution.schedule, &solution.assessment);
    let mut table = Table::new(["schedule", "objective", "loss (kWh)", "violation", "feasible", "switch operations"]);
    let stages = [
        ("the algorithm's own", search.before_refinement),
        ("best with one topology", search.single_topology),
        ("final", Some(last)),
    ];
    for (name, stage) in stages.into_iter().filter_map(|(name, stage)| Some((name, stage?))) {
        table.push([
            name.into(),
            stage.objective.map(|objective| Cell::Rounded(objective, 6)).into(),
            stage.loss_kwh.map(|loss_kwh| Cell::Rounded(loss_kwh, 2)).into(),
            stage.violation.map(significant).into(),
            if stage.feasible { "yes" } else { "no" }.into(),
            stage.switch_operations.into(),
        ]);
    }
    table
}

fn steps(solution: &Solution, baseline: Option<&Baseline>) -> Table {
    let Solution { task, schedule, assessment, .. } = solution;
    let (scenario, network) = (task.scenario(), &task.scenario().network);
    let headings = |heading: &str| {
        baseline.map(|baseline| format!("{} {heading}", baseline.label)).into_iter().chain([heading.to_owned()])
    };
    let first = ["step", "time"].map(String::from).into_iter();
    let last = ["voltage deviation (pu)", "switch operations"].map(String::from);
    let mut table = Table::new(first.chain(headings("loss (kW)")).chain(headings("lowest voltage (pu)")).chain(last));
    for (step, operations) in schedule.operations(network).enumerate() {
        let days = baseline.map(|baseline| &*baseline.assessment).into_iter().chain([assessment]);
        let flows = days.map(|day| day.steps[step].as_ref());
        let losses = flows.clone().map(|flow| flow.map(|flow| Cell::Rounded(flow.loss_kw, 2)).into());
        let lowest = flows.map(|flow| flow.map(|flow| Cell::Rounded(flow.lowest.0, 4)).into());
        let deviation = assessment.steps[step].as_ref().map(|flow| Cell::Rounded(flow.deviation_pu, 4));
        let first = [(step + 1).into(), scenario.clock.label(step).into()].into_iter();
        table.push(first.chain(losses).chain(lowest).chain([deviation.into(), operations.into()]));
    }
    table
}
