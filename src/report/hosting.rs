//! What `gridwolf hosting` hands over: a capacity for each bus.

use itertools::Itertools;
use serde::Serialize;

use super::Document;
use super::html::hosting_page;
use super::names::{NameTables, place};
use super::page::{Page, plain_table};
use super::result::ending_name;
use super::table::{Cell, Table};
use super::words::{counted, extent, name, printable, thousands};
use crate::error::Result;
use crate::files;
use crate::flow::Backend;
use crate::network::BusId;
use crate::out_dir::OutDir;
use crate::problem::{Breach, BreachKind, HostingKind};
use crate::search::Ending;
use crate::study::hosting::{Headroom, Hosting};

/// The summary lists this many buses.
const ROWS: usize = 40;

pub struct HostingReport(pub Hosting);

/// What one bus can take. With serde it is an entry of `buses` in `gridwolf hosting --json`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BusCapacity {
    /// Its id.
    pub bus: u64,
    /// `None` where no limit binds.
    pub capacity_mw: Option<f64>,
    /// What a little more would violate.
    pub limit: Option<BindingLimit>,
    /// With `reconfigure`: the ids of all open branches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub open: Option<Vec<u64>>,
    /// With `reconfigure`: the open ones among the scheduled bus switches.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub open_bus_switches: Vec<u64>,
    /// With `reconfigure`: the capacity in the normal topology. It is infinite, and `null` in JSON, where no limit binds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normal_capacity_mw: Option<f64>,
    /// With `reconfigure`: the openings plus closings from the normal topology.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch_operations: Option<usize>,
}

/// The limit that sets a [`BusCapacity`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BindingLimit {
    /// What would be violated.
    pub kind: BreachKind,
    /// Where, as in `bus 18` or `branch 7`.
    pub element: String,
    /// The name of that, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Its phase on an unbalanced network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<&'static str>,
    /// When, counted from 1.
    pub step: usize,
    /// When that step begins.
    pub time: String,
    /// Whether it is violated with nothing added too.
    pub is_violated_already: bool,
}

/// As results spell it.
fn key_of(kind: BreachKind) -> String {
    serde_json::json!(kind).as_str().unwrap_or_default().into()
}

/// What binds, in a word or two.
pub(super) fn kind_of(own: &Headroom) -> String {
    own.limit.as_ref().map_or("no limit".into(), |(breach, _)| key_of(breach.kind).replace('_', " "))
}

impl HostingReport {
    pub fn capacities(&self) -> Vec<BusCapacity> {
        let (Hosting { scenario, settings, buses, .. }, network) = (&self.0, &self.0.scenario.network);
        let limit = |(Breach { kind, element, name, phase, step, .. }, is_violated_already)| BindingLimit {
            kind,
            element,
            name,
            phase,
            step,
            time: scenario.clock.label(step - 1),
            is_violated_already,
        };
        let entry = |(bus, own): &(BusId, Headroom)| BusCapacity {
            bus: bus.0,
            capacity_mw: Some(own.capacity_mw).filter(|mw| mw.is_finite()),
            limit: own.limit.clone().map(limit),
            open: settings.reconfigure.then(|| own.topology.ids(network)),
            open_bus_switches: if settings.reconfigure { own.topology.bus_switches(network) } else { Vec::new() },
            normal_capacity_mw: settings.reconfigure.then_some(own.normal_mw),
            switch_operations: settings.reconfigure.then(|| network.normal.operations_to(&own.topology)),
        };
        buses.iter().map(entry).collect()
    }

    /// The least capacity first.
    pub(super) fn ranked(&self) -> Vec<&(BusId, Headroom)> {
        self.0.buses.iter().sorted_by(|a, b| a.1.capacity_mw.total_cmp(&b.1.capacity_mw)).collect()
    }

    pub(super) fn verdict(&self) -> String {
        let (Hosting { scenario, settings, buses, asked, violated_steps, ending, .. }, ranked) =
            (&self.0, self.ranked());
        let (kind, bound) =
            (name(settings.kind), Vec::from_iter(ranked.iter().filter(|(_, own)| own.capacity_mw.is_finite())));
        let told = |(bus, own): &(BusId, Headroom)| {
            format!("{} MW at bus {}", megawatts(own.capacity_mw), scenario.network.names().bus(*bus))
        };
        let mut sentences = Vec::from_iter(match &bound[..] {
            [] => None,
            [only] => Some(format!("The feeder can take {} of more {kind}.", told(only))),
            [.., most] if most.1.capacity_mw == 0.0 => {
                Some(format!("NO MORE {} FITS at {}.", kind.to_uppercase(), counted(bound.len(), "bus", "buses")))
            }
            [least, .., most] => Some(format!(
                "One bus at a time, the feeder can take from {} to {} of more {kind}.",
                told(least),
                told(most)
            )),
        });
        if let count @ 1.. = buses.len() - bound.len() {
            sentences.push(format!("No limit binds at {}.", counted(count, "bus", "buses")));
        }
        if *violated_steps > 0 {
            let steps = counted(*violated_steps, "step", "steps");
            sentences.push(format!(
                "Limits are VIOLATED ALREADY in {steps}, and nothing may be added that makes that worse."
            ));
        }
        if settings.reconfigure {
            let gains = buses.iter().map(|(_, own)| own.capacity_mw - own.normal_mw).filter(|&gain| gain > 0.0);
            sentences.push(match gains.clone().reduce(f64::max) {
                _ if scenario.network.loops() == 0 => "The feeder has no ties, so switching adds nothing.".into(),
                None => "Switching adds nothing.".into(),
                Some(most) => format!(
                    "Switching adds up to {} MW, and gains at {}.",
                    megawatts(most),
                    counted(gains.count(), "bus", "buses")
                ),
            });
        }
        if *ending != Ending::Finished {
            sentences.push(format!(
                "The job was cut short after {} of {}.",
                thousands(buses.len() as u64),
                counted(*asked, "bus", "buses")
            ));
        }
        sentences.join(" ")
    }

    /// For people, the least capacity first.
    pub(super) fn table(&self, rows: usize) -> Table {
        let (scenario, network) = (&self.0.scenario, &self.0.scenario.network);
        let mut table =
            Table::new(["bus", "capacity (MW)", "limit", "at", "step", "time", "unswitched (MW)", "close", "open"]);
        let decimals =
            if self.0.buses.iter().any(|(_, own)| own.capacity_mw > 0.0 && own.capacity_mw < 0.1) { 4 } else { 3 };
        // Rounding must not show more than fits.
        let scale = 10_f64.powi(decimals as i32);
        let cell =
            |mw: f64| if mw.is_finite() { Cell::Rounded((mw * scale).floor() / scale, decimals) } else { Cell::Empty };
        for (bus, own) in self.ranked().into_iter().take(rows) {
            let breach = own.limit.as_ref().map(|(breach, _)| breach);
            let already = if own.limit.as_ref().is_some_and(|&(_, is_old)| is_old) { ", already" } else { "" };
            let switches = |branches: &mut dyn Iterator<Item = u32>| {
                Cell::from(
                    branches.map(|branch| network.names().listed(network.branches[branch as usize].id)).join(", "),
                )
            };
            table.push([
                network.names().bus(*bus).into(),
                cell(own.capacity_mw),
                (kind_of(own) + already).into(),
                breach.map(|own| place(own, network.names())).into(),
                breach.map(|own| own.step).into(),
                breach.map(|own| scenario.clock.label(own.step - 1)).into(),
                cell(own.normal_mw),
                switches(&mut network.normal.open_unlike(&own.topology)),
                switches(&mut own.topology.open_unlike(&network.normal)),
            ]);
        }
        table.with_last(3, self.0.settings.reconfigure)
    }

    fn csv(&self) -> Table {
        let limit = ["bus", "bus_name", "capacity_mw", "kind", "element", "element_name", "phase", "step", "time"];
        let mut table = Table::new(limit.into_iter().chain(["normal_capacity_mw", "switch_operations", "open"]));
        for own in self.capacities() {
            let limit = own.limit.as_ref();
            table.push([
                own.bus.into(),
                self.0.scenario.network.names().of_bus(BusId(own.bus)).into(),
                own.capacity_mw.into(),
                limit.map(|own| key_of(own.kind)).into(),
                limit.map(|own| own.element.as_str()).into(),
                limit.and_then(|own| own.name.as_deref()).into(),
                limit.and_then(|own| own.phase).into(),
                limit.map(|own| own.step).into(),
                limit.map(|own| own.time.as_str()).into(),
                own.normal_capacity_mw.filter(|mw| mw.is_finite()).into(),
                own.switch_operations.into(),
                own.open.map(|ids| ids.iter().join(" ")).into(),
            ]);
        }
        table.with_last(3, self.0.settings.reconfigure)
    }

    pub(super) fn method(&self) -> String {
        let topologies = match (self.0.settings.reconfigure, self.0.tried_all) {
            (false, _) => "",
            (true, true) => "Every topology was tried. ",
            (true, false) => "Each topology is the best that a search found, and a better one may exist. ",
        };
        format!(
            "{topologies}That took {} power flows on the backend {}.",
            thousands(self.0.flows),
            name(self.0.backend)
        )
    }
}

/// To four significant digits, rounded down.
fn megawatts(mw: f64) -> String {
    let decimals = if mw > 0.0 { (3.0 - mw.log10().floor()).clamp(0.0, 9.0) as i32 } else { 0 };
    format!("{:.*}", decimals as usize, (mw * 10_f64.powi(decimals)).floor() / 10_f64.powi(decimals))
}

impl Document for HostingReport {
    fn command(&self) -> &'static str {
        "hosting"
    }

    fn json(&self) -> Result<String> {
        #[derive(Serialize)]
        struct Json<'a> {
            format: u32,
            version: &'static str,
            scenario: &'a str,
            kind: HostingKind,
            reconfigure: bool,
            power_factor: f64,
            violated_steps: usize,
            buses: Vec<BusCapacity>,
            names: NameTables,
            ending: &'static str,
            backend: Backend,
            device: &'a str,
            flows: u64,
        }
        let Hosting { scenario, settings, violated_steps, ending, backend, device, flows, .. } = &self.0;
        files::json(&Json {
            format: crate::FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            scenario: &scenario.name,
            kind: settings.kind,
            reconfigure: settings.reconfigure,
            power_factor: scenario.addition.power_factor,
            violated_steps: *violated_steps,
            buses: self.capacities(),
            names: NameTables::new(&scenario.network),
            ending: ending_name(ending),
            backend: *backend,
            device,
            flows: *flows,
        })
    }

    fn text(&self) -> String {
        let heading = format!("{}: {}", self.0.scenario.name, extent(&self.0.scenario));
        let more = match self.0.buses.len().saturating_sub(ROWS) {
            0 => String::new(),
            more => format!("  … and {} that take more; --out or --json gives them all\n", thousands(more as u64)),
        };
        let table = plain_table(&self.table(ROWS));
        format!("{}\n\n{}\n\n{table}{more}\n{}\n", printable(&heading), printable(&self.verdict()), self.method())
    }

    fn page(&self) -> Page {
        hosting_page(self)
    }

    fn write_files(&self, out: &mut OutDir) -> Result<()> {
        out.write("hosting.csv", self.csv().csv())
    }

    fn ending(&self) -> Ending {
        self.0.ending.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes.clone()
    }
}
