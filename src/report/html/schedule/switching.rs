//! When each switch is open, and what to operate.

use std::collections::BTreeMap;

use crate::network::{operated, with_name};
use crate::problem::Scenario;
use crate::report::html::day::Time;
use crate::report::names::switch_names;
use crate::report::order::{SwitchingOrder, shown};
use crate::report::page::Page;
use crate::report::plot::Spans;
use crate::report::plot::svg::cut;
use crate::report::table::Table;
use crate::solve::Solution;

const MAX_ROWS: usize = 40;

pub fn add(page: &mut Page, solution: &Solution, order: &SwitchingOrder) {
    let Solution { task, schedule, .. } = solution;
    let (scenario, network) = (task.scenario(), &task.scenario().network);
    if network.loops() == 0 {
        return;
    }
    let time = Time::new(&scenario.clock);
    let (names, ties) = (switch_names(network), &network.open_at_start);
    // For each branch that is ever open: how often it is operated, and when it is open.
    let mut switches: BTreeMap<u32, (usize, Vec<[f64; 2]>)> = BTreeMap::new();
    for (step, (before, after)) in schedule.transitions(network).enumerate() {
        for branch in operated(before, after) {
            switches.entry(branch).or_default().0 += 1;
        }
        for &branch in after.open() {
            let spans = &mut switches.entry(branch).or_default().1;
            match spans.last_mut() {
                Some(span) if before.binary_search(&branch).is_ok() => span[1] = time.at(step + 1),
                _ => spans.push([time.at(step), time.at(step + 1)]),
            }
        }
    }
    let mut caption = "A tie is a branch that is normally open.".to_owned();
    let mut rows: Vec<_> = switches.into_iter().collect();
    if rows.len() > MAX_ROWS {
        caption += &format!(" These are the {MAX_ROWS} most operated of {} switches.", rows.len());
        rows.sort_by_key(|(_, (operations, _))| std::cmp::Reverse(*operations));
        rows.truncate(MAX_ROWS);
        rows.sort_by_key(|row| row.0);
    }
    let name = |branch: u32| {
        let id = network.branches[branch as usize].id;
        let label = if ties.contains(&branch) { format!("tie {}", id.in_list()) } else { id.to_string() };
        with_name(label, names[branch as usize].as_deref().map(|name| cut(name, 28)).as_deref())
    };
    let rows = rows.into_iter().map(|(branch, (_, spans))| (name(branch), spans)).collect();
    let spans = Spans { time: time.axis.clone(), end: time.at(scenario.steps()), state: "open".into(), rows };
    page.section("Switching");
    page.figure("switching", "Timeline", &caption, spans.figure());
    if !order.pairs.is_empty() {
        let caption = "In this order no customer is cut off. A power flow has checked each radial state on the way.";
        page.table("operations", "Operations", caption, &pairs(scenario, order));
    }
}

fn pairs(scenario: &Scenario, order: &SwitchingOrder) -> Table {
    let network = &scenario.network;
    let mut table = Table::new(["step", "time", "close", "then open", "worst violation after the pair"]);
    for pair in &order.pairs {
        let [close, open] = ["close", "open"].map(|wanted| {
            let operation = pair.operations(network).find(|(action, _)| *action == wanted);
            operation.map(|(_, branch)| shown(network, branch)).into()
        });
        let time = scenario.clock.label(pair.step - 1);
        table.push([pair.step.into(), time.into(), close, open, pair.violation(network).into()]);
    }
    table.with_last(1, !order.keeps_limits)
}
