//! A plan that restores supply after a fault, in the indices of the whole network.

use std::sync::Arc;

use serde::Serialize;

use super::{Breach, Scenario, Schedule, Setpoints, SwitchRules};
use crate::error::Result;
use crate::network::{BranchId, BusId, InjectionKind};

/// One stage of a plan. With both parts it moves load that has supply: it closes, and then opens the loop.
#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub close: Option<u32>,
    pub open: Option<u32>,
}

/// Why some buses stay dark.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// No switch parts them from the fault.
    Faulted,
    /// They have no load, so supplying them is worth no operation.
    NoLoad,
    /// No switch that may be closed leads to them from a bus with supply.
    NoTie,
    /// Every such switch lacks one of their phases, would feed a regulator backwards, or would change their earthing.
    Phases,
    /// Supplying even their nearest load would violate a limit.
    Limit,
    /// The limits on switching allow no more, or the search ended before it had tried them.
    Operations,
}

/// Dark buses that closed branches join.
#[derive(Debug, Clone)]
pub struct DarkSection {
    pub buses: Vec<BusId>,
    pub unserved_kwh: f64,
    pub cause: Cause,
    /// For [`Cause::Limit`]: the switch that comes nearest to supplying them, and the worst violation if it did.
    pub limit: Option<(u32, Breach)>,
}

#[derive(Debug, Clone)]
pub struct Plan {
    /// The switches that are opened to isolate the fault.
    pub isolating: Vec<u32>,
    pub order: Vec<Move>,
    /// All that is open in the end, in rising order.
    pub open: Vec<BranchId>,
    /// With the fault isolated and nothing else done.
    pub interrupted_kwh: f64,
    pub dark_sections: Vec<DarkSection>,
    /// Those of all devices, where the plan needs other than the uncontrolled ones.
    pub setpoints: Option<Setpoints>,
    /// The worst violation that is left. None is larger than with the fault isolated.
    pub violation: Option<Breach>,
    /// Whether no plan is better.
    pub is_proven: bool,
}

impl Plan {
    pub fn unserved_kwh(&self) -> f64 {
        self.dark_sections.iter().fold(0.0, |sum, section| sum + section.unserved_kwh)
    }

    pub fn switch_operations(&self) -> usize {
        self.order.iter().flat_map(|stage| [stage.close, stage.open]).flatten().count()
    }
}

/// What a task on the part with supply knows of the outage.
#[derive(Debug)]
pub struct Restoration {
    pub whole: Arc<Scenario>,
    pub plan: Plan,
    /// A schedule for the part with supply that keeps the limits.
    pub schedule: Schedule,
    /// What finding the plan took.
    pub flows: u64,
    pub seconds: f64,
}

impl Scenario {
    /// The part that has supply, as [`crate::network::Network::after_outage`] says, with the devices that are there.
    pub fn after_outage(&self, faulted: &[BranchId], open: &[BranchId]) -> Result<Self> {
        let network = self.network.after_outage(faulted, open)?;
        let mut live = Self { network, switch_rules: SwitchRules::default(), ..self.as_built() };
        live.devices.retain(|device| !live.network.spec.is_dark(device.bus()));
        // The sources that are left cannot use the share of one that is lost.
        let limits = [&mut live.market.max_import_mw, &mut live.market.max_export_mw];
        for (series, most_mw) in limits.into_iter().zip(live.network.exchange_limits_mw()) {
            series.iter_mut().flatten().for_each(|mw| *mw = mw.min(most_mw.unwrap_or(*mw)));
        }
        Ok(live)
    }

    /// The energy that each load, and each fleet that charges on arrival, draws over the schedule.
    pub fn demands_kwh(&self) -> impl Iterator<Item = (BusId, f64)> {
        let (clock, injections) = (&self.clock, self.network.spec.injections.iter().enumerate());
        let drawn_kwh =
            move |mw: &dyn Fn(usize) -> f64| 1e3 * clock.energy((0..clock.steps).map(|step| mw(step).max(0.0)));
        let loads = injections.filter(|(_, own)| own.kind == InjectionKind::Load);
        let loads = loads.map(move |(at, load)| (load.bus, drawn_kwh(&|step| self.injection_mva(at, step).re)));
        let fleets = self.devices.iter().filter(|device| device.sessions().is_some());
        loads.chain(fleets.map(move |fleet| (fleet.bus(), drawn_kwh(&|step| -fleet.idle(step)))))
    }
}
