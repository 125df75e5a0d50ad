//! The switching order as a table, with a row for each operation.

use crate::network::{BranchId, BranchSpec, OpenEnd};
use crate::problem::Scenario;
use crate::report::SwitchingOrder;
use crate::report::plan::PlanText;
use crate::report::table::{Cell, Table};

/// What exports call the place where a branch is cut.
pub fn end_name(end: OpenEnd) -> &'static str {
    match end {
        OpenEnd::Both => "both",
        OpenEnd::From => "from",
        OpenEnd::To => "to",
    }
}

pub fn table(scenario: &Scenario, order: &SwitchingOrder) -> Table {
    let (network, mut added) = (&scenario.network, Table::new(["violation"]));
    let mut all = Vec::new();
    for pair in &order.pairs {
        for (action, branch) in pair.operations(network) {
            added.push([pair.violation(network).filter(|_| action == "open").into()]);
            all.push((pair.step, action, branch));
        }
    }
    operations(scenario, all).beside(added.with_last(1, !order.keeps_limits))
}

/// The same for a restoration plan. The fault is cut off at both its ends.
pub fn plan_table(scenario: &Scenario, plan: PlanText) -> Table {
    let (all, mut purposes) = (scenario.network.spec.all_branches(), Table::new(["purpose"]));
    let operation = |(action, purpose, branch): (_, &str, &BranchSpec)| {
        purposes.push([purpose.into()]);
        (1, action, all.iter().find(|own| own.id == branch.id).expect("an outage lists every branch"))
    };
    operations(scenario, plan.operations().map(operation).collect()).beside(purposes)
}

/// Each has its step, counted from 1, its action and its branch.
fn operations(scenario: &Scenario, all: Vec<(usize, &str, &BranchSpec)>) -> Table {
    let names = scenario.network.names();
    let ids = ["order", "step", "time", "action", "branch", "from_bus", "to_bus", "end", "at_bus"];
    let mut table = Table::new(ids.into_iter().chain(["branch_name", "switch_name", "from_bus_name", "to_bus_name"]));
    for (step, action, branch) in all {
        let at_bus = match branch.opens_at {
            OpenEnd::Both => Cell::Empty,
            OpenEnd::From => branch.from.0.into(),
            OpenEnd::To => branch.to.0.into(),
        };
        table.push([
            (table.rows.len() + 1).into(),
            step.into(),
            scenario.clock.label(step - 1).into(),
            action.into(),
            if let BranchId::Branch(number) = branch.id { number.into() } else { branch.id.to_string().into() },
            branch.from.0.into(),
            branch.to.0.into(),
            end_name(branch.opens_at).into(),
            at_bus,
            names.given_to(branch.id).into(),
            names.of_switch(branch).into(),
            names.of_bus(branch.from).into(),
            names.of_bus(branch.to).into(),
        ]);
    }
    table.with_last(4, !names.is_empty())
}
