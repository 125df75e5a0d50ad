//! The most loaded branches, each in the step in which it carries most.

use rayon::prelude::*;

use crate::flow::{BranchFlow, Branches};
use crate::report::branches::{burden, by_step};
use crate::report::page::Page;
use crate::report::plot::Bars;
use crate::report::plot::colour::{BLUE, VERMILION};
use crate::report::table::{Cell, Table};
use crate::solve::Solution;

const SHOWN: usize = 12;

pub fn add(page: &mut Page, solution: &Solution) {
    let (model, scenario) = (&*solution.task.model, solution.task.scenario());
    let (network, names) = (model.network(), model.network().names());
    let is_rated = network.spec.branches.iter().any(|branch| branch.rating_pu.is_some());
    let heavier = |mut peaks: Vec<(usize, BranchFlow)>, later: Vec<(usize, BranchFlow)>| {
        for (peak, other) in peaks.iter_mut().zip(later) {
            *peak = if burden(&other.1, is_rated) > burden(&peak.1, is_rated) { other } else { *peak };
        }
        peaks
    };
    let branches = Branches::new(network);
    let steps = by_step(model, &solution.schedule, &branches, 0..model.steps());
    let steps = steps.map(|(step, flows)| flows.into_iter().map(|flow| (step, flow)).collect());
    let mut peaks = steps.reduce_with(heavier).unwrap_or_default();
    peaks.sort_by(|a, b| burden(&b.1, is_rated).total_cmp(&burden(&a.1, is_rated)));
    peaks.truncate(peaks.partition_point(|(_, flow)| burden(flow, is_rated) > 0.0).min(SHOWN));
    if peaks.is_empty() {
        return;
    }

    let (label, unit) = if is_rated { ("loading (% of rating)", 100.0) } else { ("apparent power (kVA)", 1.0) };
    let series = |name: &str, colour, is_overloaded: bool| {
        let value = |(_, flow): &(usize, BranchFlow)| match flow.loading.is_some_and(|share| share > 1.0 + 1e-6) {
            over if over == is_overloaded => unit * burden(flow, is_rated),
            _ => f64::NAN,
        };
        let values: Vec<f64> = peaks.iter().map(value).collect();
        values.iter().any(|value| !value.is_nan()).then(|| (name.to_owned(), colour, values))
    };
    let within = series(if is_rated { "within its rating" } else { "at its from end" }, BLUE, false);
    let bars = Bars {
        label: label.into(),
        rows: peaks.iter().map(|(_, flow)| names.branch(flow.id)).collect(),
        series: within.into_iter().chain(series("overloaded", VERMILION, true)).collect(),
        stacked: true,
        decimals: 1,
    };
    let caption = format!(
        "{}{}The file branches.csv has every branch in every step.",
        if is_rated { "" } else { "No branch has a rating, so they are ranked by power. " },
        if model.steps() > 1 { "Each is shown in the step in which it carries most. " } else { "" }
    );
    page.section("Branches");
    page.figure("branch-loading", "Most loaded branches", &caption, bars.figure());

    let mut table =
        Table::new(["branch", "from", "to", "time", "P (kW)", "Q (kvar)", "current (A)", "loading (%)", "loss (kW)"]);
    let mut phases = Table::new(["a (A)", "b (A)", "c (A)", "a (%)", "b (%)", "c (%)"]);
    for (step, flow) in &peaks {
        let [from, to] = flow.buses.map(|bus| bus.map(|bus| names.bus(bus)).into());
        let rounded = |value: Option<f64>, decimals| value.map(|value| Cell::Rounded(value, decimals)).into();
        let percents = flow.phase_loadings.map(|share| share.map(|share| 100.0 * share));
        phases.push(flow.phase_currents_a.into_iter().chain(percents).map(|value| rounded(value, 1)));
        table.push([
            names.branch(flow.id).into(),
            from,
            to,
            scenario.clock.label(*step).into(),
            rounded(Some(flow.power_kva.re), 1),
            rounded(Some(flow.power_kva.im), 1),
            rounded(flow.current_a, 1),
            rounded(flow.loading.map(|share| 100.0 * share), 1),
            rounded(Some(flow.loss_kw), 3),
        ]);
    }
    let table =
        table.beside(phases.with_last(3, is_rated && network.wiring.is_some()).with_last(3, network.wiring.is_some()));
    page.table("branch-peaks", "What they carry then", "Power is what enters at the from end.", &table);
}
