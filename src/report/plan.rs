//! A restoration plan in the user's own ids and words.

use itertools::Itertools;
use serde::Serialize;

use super::names::place;
use super::order::shown;
use super::table::{Cell, Table};
use super::violations::describe;
use super::words::{counted, listed};
use crate::error::some_of;
use crate::network::{BranchId, BranchSpec, Network};
use crate::problem::{Breach, Cause, DarkSection, Move, Plan};
use crate::search::Task;

/// What to operate after a fault, and who stays dark. With serde it has the keys of an entry of `gridwolf outages --json`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct RestorationPlan {
    /// The id of the faulted line, if one line is faulted.
    pub branch: Option<u64>,
    /// The same for a transformer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transformer: Option<u64>,
    /// What is faulted, as in `branch 7`.
    pub faulted: Vec<String>,
    /// The energy of the loads that are dark with the fault isolated and nothing else done.
    pub interrupted_kwh: f64,
    /// That of those which stay dark.
    pub unserved_kwh: f64,
    /// In rising order.
    pub dark_buses: Vec<u64>,
    /// The ids of all open branches, the faulted ones too.
    pub open: Vec<u64>,
    /// The open ones among the scheduled bus switches.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub open_bus_switches: Vec<u64>,
    /// Every operation in its order, beginning with those that isolate the fault.
    pub order: Vec<Operation>,
    /// Why buses stay dark, the section with the most load first.
    pub dark_sections: Vec<DarkBuses>,
    /// Whether it keeps the limits only with the devices dispatched for it.
    pub needs_dispatch: bool,
    /// The worst violation that is left. None is larger than with the fault isolated and nothing else done.
    pub remaining_violation: Option<Breach>,
    /// Whether the search has shown that no plan is better.
    pub plan_is_proven: bool,
}

/// One opening or closing of a [`RestorationPlan`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Operation {
    /// `open` or `close`.
    pub action: &'static str,
    /// The id of a line. A bus switch has none.
    pub branch: Option<u64>,
    /// As in `branch 7` or `switch 3`.
    pub element: String,
    /// The name of its switch, or else its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// `isolate` for the fault, `section` to divide dark buses, `transfer` for both halves of a pair that moves load which
    /// has supply, and `restore` to close onto dark buses or between them.
    pub purpose: &'static str,
}

/// Buses that stay dark and are joined by closed branches.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct DarkBuses {
    /// In rising order.
    pub buses: Vec<u64>,
    /// The energy of their loads.
    pub unserved_kwh: f64,
    /// Why they stay dark.
    pub cause: Cause,
    /// Where that is a limit: the switch that comes nearest to supplying them, as in `branch 7`.
    pub through: Option<String>,
    /// The worst violation if it did.
    pub limit: Option<Breach>,
}

/// A plan on the whole network that it is for.
#[derive(Clone, Copy)]
pub struct PlanText<'a> {
    pub network: &'a Network,
    pub faulted: &'a [BranchId],
    pub plan: &'a Plan,
}

impl<'a> PlanText<'a> {
    /// That of a task with an outage.
    pub fn of(task: &'a Task) -> Option<Self> {
        let (restoration, outage) = task.restoration.as_deref().zip(task.scenario().network.spec.outage.as_ref())?;
        Some(Self { network: &restoration.whole.network, faulted: &outage.faulted, plan: &restoration.plan })
    }

    fn spec(self, branch: u32) -> &'a BranchSpec {
        let id = self.network.branches[branch as usize].id;
        self.network.spec.branches.iter().find(|own| own.id == id).expect("every branch comes from the spec")
    }

    /// Each operation's action, purpose and branch.
    pub fn operations(self) -> impl Iterator<Item = (&'static str, &'static str, &'a BranchSpec)> {
        let of_stage = |&Move { close, open }: &Move| {
            let purpose = if close.is_none() { "section" } else { open.map_or("restore", |_| "transfer") };
            let closing = close.map(|branch| ("close", purpose, branch));
            closing.into_iter().chain(open.map(|branch| ("open", purpose, branch)))
        };
        let isolating = self.plan.isolating.iter().map(|&branch| ("open", "isolate", branch));
        let all = isolating.chain(self.plan.order.iter().flat_map(of_stage));
        all.map(move |(action, purpose, branch)| (action, purpose, self.spec(branch)))
    }

    pub fn listed(self) -> RestorationPlan {
        let (Self { network, faulted, plan }, names) = (self, self.network.names());
        let number = |id: BranchId, kind: fn(u64) -> BranchId| Some(id.number()).filter(|&number| kind(number) == id);
        let only = |kind| faulted.iter().exactly_one().ok().and_then(|&id| number(id, kind));
        let operation = |(action, purpose, branch): (_, _, &BranchSpec)| Operation {
            action,
            branch: number(branch.id, BranchId::Branch),
            element: branch.id.to_string(),
            name: names.of_switch(branch).or_else(|| names.given_to(branch.id).map(String::from)),
            purpose,
        };
        let section = |own: &DarkSection| DarkBuses {
            buses: own.buses.iter().map(|bus| bus.0).collect(),
            unserved_kwh: own.unserved_kwh,
            cause: own.cause,
            through: own.limit.as_ref().map(|&(tie, _)| network.branches[tie as usize].id.to_string()),
            limit: own.limit.as_ref().map(|(_, breach)| breach.clone()),
        };
        RestorationPlan {
            branch: only(BranchId::Branch),
            transformer: only(BranchId::Transformer),
            faulted: faulted.iter().map(BranchId::to_string).collect(),
            interrupted_kwh: plan.interrupted_kwh,
            unserved_kwh: plan.unserved_kwh(),
            dark_buses: plan.dark_sections.iter().flat_map(|own| &own.buses).map(|bus| bus.0).sorted().collect(),
            open: plan.open.iter().filter_map(|&id| number(id, BranchId::Branch)).collect(),
            open_bus_switches: plan.open.iter().filter_map(|&id| number(id, BranchId::Switch)).collect(),
            order: self.operations().map(operation).collect(),
            dark_sections: plan.dark_sections.iter().map(section).collect(),
            needs_dispatch: plan.setpoints.is_some(),
            remaining_violation: plan.violation.clone(),
            plan_is_proven: plan.is_proven,
        }
    }

    /// `branch 7 and branch 9`, with their names.
    pub fn fault(self) -> String {
        listed(&Vec::from_iter(self.faulted.iter().map(|&id| self.network.names().branch(id))))
    }

    /// What is lost and what comes back, as a sentence.
    pub fn verdict(self) -> String {
        let (interrupted_kwh, unserved_kwh) = (self.plan.interrupted_kwh, self.plan.unserved_kwh());
        let operations = counted(self.plan.switch_operations(), "switch operation", "switch operations");
        let outcome = match self.plan.order.is_empty() {
            _ if interrupted_kwh == 0.0 => return format!("The outage of {} interrupts no load.", self.fault()),
            true => "NONE OF IT can be restored".into(),
            false if unserved_kwh == 0.0 => format!("All of it is restored, with {operations}"),
            false => format!("{unserved_kwh:.1} kWh STAY UNSERVED after {operations}"),
        };
        format!("The outage of {} interrupts {interrupted_kwh:.1} kWh. {outcome}.", self.fault())
    }

    /// The switches that isolate the fault.
    pub fn isolation(self) -> String {
        self.plan.isolating.iter().map(|&branch| shown(self.network, self.spec(branch))).join(", ")
    }

    /// Each stage after that, as in `close 8, open 4`.
    pub fn stages(self) -> impl Iterator<Item = String> {
        self.plan.order.iter().map(move |&Move { close, open }| {
            let told = |(action, branch): (&str, Option<u32>)| {
                Some(format!("{action} {}", shown(self.network, self.spec(branch?))))
            };
            [("close", close), ("open", open)].into_iter().filter_map(told).join(", ")
        })
    }

    pub fn buses(self, section: &DarkSection) -> String {
        some_of(section.buses.iter().map(|&bus| self.network.names().bus(bus)))
    }

    /// Why a section stays dark.
    pub fn cause(self, section: &DarkSection) -> String {
        if let Some((tie, breach)) = &section.limit {
            let (tie, at) = (shown(self.network, self.spec(*tie)), place(breach, self.network.names()));
            return format!(
                "closing {tie} would violate a limit at {at} in step {}: {}",
                breach.step,
                describe(breach)
            );
        }
        match section.cause {
            Cause::Faulted => "no switch parts it from the fault",
            Cause::NoLoad => "it has no load that counts",
            Cause::NoTie => "no switch that may be closed leads there from a bus with supply",
            Cause::Phases => {
                "no switch that leads there brings its phases, keeps its earthing and feeds its regulators forwards"
            }
            Cause::Limit | Cause::Operations => "the limits on switching allow no more, or the search ended first",
        }
        .into()
    }

    /// What else a reader should know, a sentence each.
    pub fn remarks(self) -> impl Iterator<Item = String> {
        let dispatch = self
            .plan
            .setpoints
            .is_some()
            .then(|| "It keeps the limits only with the devices dispatched for it.".into());
        let doubt = (!self.plan.is_proven)
            .then(|| "It is the best plan that the search found, and is not proven to be the best.".into());
        dispatch.into_iter().chain(doubt)
    }

    pub fn sections_table(self) -> Table {
        let mut table = Table::new(["buses", "unserved (kWh)", "why it stays dark"]);
        for section in &self.plan.dark_sections {
            table.push([
                self.buses(section).into(),
                Cell::Rounded(section.unserved_kwh, 1),
                self.cause(section).into(),
            ]);
        }
        table
    }
}
