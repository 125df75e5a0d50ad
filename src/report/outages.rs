//! What `gridwolf outages` hands over: a plan for each outage.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use serde::Serialize;

use super::Document;
use super::html::outages_page;
use super::names::NameTables;
use super::order::shown;
use super::page::{Page, plain_table};
use super::plan::{PlanText, RestorationPlan};
use super::result::ending_name;
use super::table::{Cell, Table};
use super::words::{counted, extent, name, printable, thousands};
use crate::error::Result;
use crate::files;
use crate::flow::Backend;
use crate::network::{BranchId, BranchSpec};
use crate::out_dir::OutDir;
use crate::problem::Scenario;
use crate::restore::Plans;
use crate::search::Ending;

/// The summary lists this many outages, and this many ties.
const WORST_ROWS: usize = 10;
const TIE_ROWS: usize = 5;

pub struct OutagesReport {
    pub scenario: Arc<Scenario>,
    /// Each has one branch.
    pub outages: Vec<Vec<BranchId>>,
    pub found: Plans,
    /// Whether they are those of all closed lines.
    pub is_every_line: bool,
}

/// The plan for one outage.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct OutageEntry {
    /// Its keys are those of the entry itself.
    #[serde(flatten)]
    pub plan: RestorationPlan,
    /// Openings plus closings. Isolating the fault is none.
    pub switch_operations: usize,
}

/// A switch that plans close.
#[derive(Serialize)]
pub(super) struct Tie<'a> {
    #[serde(skip)]
    spec: &'a BranchSpec,
    branch: Option<u64>,
    element: String,
    plans: usize,
    /// What those plans restore together.
    restored_kwh: f64,
}

impl OutagesReport {
    pub(super) fn plans(&self) -> impl Iterator<Item = PlanText<'_>> {
        let network = &self.scenario.network;
        self.outages
            .iter()
            .zip(&self.found.plans)
            .filter_map(move |(faulted, plan)| Some(PlanText { network, faulted, plan: plan.as_ref()? }))
    }

    pub fn entries(&self) -> Vec<OutageEntry> {
        self.plans()
            .map(|own| OutageEntry { plan: own.listed(), switch_operations: own.plan.switch_operations() })
            .collect()
    }

    /// Those that leave load unserved, the most first.
    pub(super) fn worst(&self) -> Vec<PlanText<'_>> {
        let unserved = self.plans().filter(|own| own.plan.unserved_kwh() > 0.0);
        unserved.sorted_by(|a, b| b.plan.unserved_kwh().total_cmp(&a.plan.unserved_kwh())).collect()
    }

    /// The same with the faults of one zone together, since they share a plan. Each has a label.
    pub(super) fn worst_zones(&self) -> Vec<(String, PlanText<'_>)> {
        let (worst, plan_of) = (self.worst(), |own: &PlanText| std::ptr::from_ref(own.plan));
        let counts = worst.iter().counts_by(plan_of);
        let labelled = |own: PlanText<'_>| match counts[&plan_of(&own)] - 1 {
            0 => own.fault(),
            others => format!("{} and {} more", own.fault(), thousands(others as u64)),
        };
        worst.into_iter().unique_by(plan_of).map(|own| (labelled(own), own)).collect()
    }

    /// Whether every outage has a plan that restores all load.
    pub fn survives(&self) -> bool {
        self.found.plans.iter().all(|plan| plan.as_ref().is_some_and(|own| own.unserved_kwh() == 0.0))
    }

    /// Those that are relied on most come first.
    pub(super) fn ties(&self) -> Vec<Tie<'_>> {
        let mut ties: BTreeMap<BranchId, Tie> = BTreeMap::new();
        for own in self.plans() {
            for (.., spec) in own.operations().filter(|(action, ..)| *action == "close") {
                let branch = matches!(spec.id, BranchId::Branch(_)).then(|| spec.id.number());
                let tie = ties.entry(spec.id).or_insert(Tie {
                    spec,
                    branch,
                    element: spec.id.to_string(),
                    plans: 0,
                    restored_kwh: 0.0,
                });
                (tie.plans, tie.restored_kwh) =
                    (tie.plans + 1, tie.restored_kwh + own.plan.interrupted_kwh - own.plan.unserved_kwh());
            }
        }
        ties.into_values()
            .sorted_by(|a, b| b.plans.cmp(&a.plans).then(b.restored_kwh.total_cmp(&a.restored_kwh)))
            .collect()
    }

    pub(super) fn violating(&self) -> usize {
        self.plans().filter(|own| own.plan.violation.is_some()).count()
    }

    pub(super) fn verdict(&self) -> String {
        let (done, worst) = (self.plans().count(), self.worst());
        let scope = if self.is_every_line { "every single outage" } else { "every outage that was asked for" };
        let mut sentences = vec![match worst.first() {
            Some(first) => format!(
                "The feeder DOES NOT SURVIVE {scope}: {} of {} load unserved. The worst is that of {}, with {:.1} kWh.",
                thousands(worst.len() as u64),
                format_args!("{} {}", thousands(done as u64), if worst.len() == 1 { "leaves" } else { "leave" }),
                first.fault(),
                first.plan.unserved_kwh()
            ),
            None if self.survives() => {
                format!("The feeder survives {scope}: all load is restored after each of {}.", thousands(done as u64))
            }
            None => "All load is restored after each outage so far.".into(),
        }];
        if self.scenario.network.loops() == 0 {
            sentences.push("It has no ties, so nothing can be restored.".into());
        }
        if let count @ 1.. = self.violating() {
            let plans = counted(count, "plan leaves", "plans leave");
            sentences.push(format!(
                "{plans} a limit VIOLATED, though no further than with the fault isolated and nothing else done."
            ));
        }
        if self.found.ending != Ending::Finished {
            let asked = thousands(self.outages.len() as u64);
            sentences.push(format!(
                "The job was cut short: it has plans for {} of {asked} outages, and better ones may exist.",
                thousands(done as u64)
            ));
        }
        sentences.join(" ")
    }

    pub(super) fn worst_table(&self, rows: usize) -> Table {
        let mut table =
            Table::new(["outage", "interrupted (kWh)", "unserved (kWh)", "dark buses", "operations", "cause"]);
        for (label, own) in self.worst_zones().into_iter().take(rows) {
            let [interrupted, unserved] =
                [own.plan.interrupted_kwh, own.plan.unserved_kwh()].map(|kwh| Cell::Rounded(kwh, 1));
            let dark: usize = own.plan.dark_sections.iter().map(|section| section.buses.len()).sum();
            let cause = own.cause(&own.plan.dark_sections[0]);
            table.push([
                label.into(),
                interrupted,
                unserved,
                dark.into(),
                own.plan.switch_operations().into(),
                cause.into(),
            ]);
        }
        table
    }

    pub(super) fn ties_table(&self, rows: usize) -> Table {
        let mut table = Table::new(["tie", "plans", "restored (kWh)"]);
        for tie in self.ties().into_iter().take(rows) {
            table.push([
                shown(&self.scenario.network, tie.spec).into(),
                tie.plans.into(),
                Cell::Rounded(tie.restored_kwh, 1),
            ]);
        }
        table
    }

    /// A row for each plan.
    fn plans_table(&self) -> Table {
        let figures = [
            "branch",
            "element",
            "name",
            "interrupted_kwh",
            "unserved_kwh",
            "switch_operations",
            "isolate",
            "order",
            "open",
        ];
        let mut table = Table::new(figures.into_iter().chain([
            "dark_buses",
            "dark_bus_names",
            "why_dark",
            "needs_dispatch",
            "proven",
        ]));
        let names = self.scenario.network.names();
        for own in self.plans() {
            let (listed, sections) = (own.listed(), own.plan.dark_sections.iter());
            let dark_names =
                sections.clone().flat_map(|section| &section.buses).sorted().filter_map(|&bus| names.of_bus(bus));
            table.push([
                listed.branch.into(),
                own.faulted[0].to_string().into(),
                names.of_branch(own.faulted[0]).into(),
                listed.interrupted_kwh.into(),
                listed.unserved_kwh.into(),
                own.plan.switch_operations().into(),
                own.isolation().into(),
                own.stages().join("; ").into(),
                listed.open.iter().join(" ").into(),
                listed.dark_buses.iter().join(" ").into(),
                dark_names.format("; ").to_string().into(),
                sections.map(|section| own.cause(section)).unique().join("; ").into(),
                listed.needs_dispatch.to_string().into(),
                listed.plan_is_proven.to_string().into(),
            ]);
        }
        table
    }

    pub(super) fn method(&self) -> String {
        let (proven, Plans { flows, backend, .. }) =
            (self.plans().filter(|own| own.plan.is_proven).count(), &self.found);
        let (plans, flows) = (counted(self.plans().count(), "plan", "plans"), thousands(*flows));
        format!(
            "Proven to be the best: {} of {plans}. That took {flows} power flows on the backend {}.",
            thousands(proven as u64),
            name(*backend)
        )
    }
}

impl Document for OutagesReport {
    fn command(&self) -> &'static str {
        "outages"
    }

    fn json(&self) -> Result<String> {
        #[derive(Serialize)]
        struct Json<'a> {
            format: u32,
            version: &'static str,
            scenario: &'a str,
            survives: bool,
            outages: Vec<OutageEntry>,
            ties: Vec<Tie<'a>>,
            names: NameTables,
            ending: &'static str,
            backend: Backend,
            device: &'a str,
            flows: u64,
        }
        files::json(&Json {
            format: crate::FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            scenario: &self.scenario.name,
            survives: self.survives(),
            outages: self.entries(),
            ties: self.ties(),
            names: NameTables::new(&self.scenario.network),
            ending: ending_name(&self.found.ending),
            backend: self.found.backend,
            device: &self.found.device,
            flows: self.found.flows,
        })
    }

    fn text(&self) -> String {
        let tables = [
            ("The worst outages", self.worst_table(WORST_ROWS)),
            ("The ties that are relied on most", self.ties_table(TIE_ROWS)),
        ];
        let tables = tables
            .iter()
            .filter(|(_, table)| !table.rows.is_empty())
            .map(|(title, table)| format!("\n{title}\n{}", plain_table(table)));
        let heading = format!("{}: {}", self.scenario.name, extent(&self.scenario));
        format!("{}\n\n{}\n{}\n{}\n", printable(&heading), printable(&self.verdict()), tables.format(""), self.method())
    }

    fn page(&self) -> Page {
        outages_page(self)
    }

    fn write_files(&self, out: &mut OutDir) -> Result<()> {
        out.write("outages.csv", self.plans_table().csv())
    }

    fn ending(&self) -> Ending {
        self.found.ending.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.found.notes.clone()
    }
}
