//! A depot of vehicles, each of which must have drawn its energy by the time that it leaves. In the base they charge on
//! arrival.

use super::{ControlKind, Device, Kind};
use crate::error::Result;
use crate::network::BusId;
use crate::problem::{Breach, Case, Clock, Quantity, Rule, Session, Sessions, require};

/// What is known of a fleet besides its sessions.
#[derive(Debug, Clone)]
pub struct Depot {
    pub name: String,
    pub bus: BusId,
    /// The site's connection.
    pub power_mw: Option<f64>,
    pub degradation_per_mwh: f64,
}

#[derive(Debug, Clone)]
pub struct Fleet {
    pub depot: Depot,
    pub sessions: Sessions,
}

impl Fleet {
    pub fn new(depot: Depot, sessions: &[Session], clock: &Clock) -> Result<Self> {
        let (connection_mw, wear) = (depot.power_mw.unwrap_or(0.0), depot.degradation_per_mwh);
        require(connection_mw >= 0.0, "power_mw", connection_mw, "a finite power that is not negative")?;
        require(wear >= 0.0, "degradation_per_mwh", wear, "a finite cost that is not negative")?;
        let connection_mw = depot.power_mw.unwrap_or(f64::INFINITY);
        Ok(Self { sessions: Sessions::new(depot.name.clone(), connection_mw, sessions, clock), depot })
    }
}

impl Device for Fleet {
    fn kind(&self) -> &'static Kind {
        &Kind { key: "fleet", noun: "fleet" }
    }

    fn name(&self) -> &str {
        &self.depot.name
    }

    fn bus(&self) -> BusId {
        self.depot.bus
    }

    fn controls(&self) -> &[ControlKind] {
        &[ControlKind { key: "fleet_mw", quantity: Quantity::Active }]
    }

    fn rule(&self, _control: usize) -> Rule<'_> {
        Rule::Sessions(&self.sessions)
    }

    fn is_scheduled(&self, case: Case) -> bool {
        case == Case::Full
    }

    fn idle(&self, step: usize) -> f64 {
        self.sessions.on_arrival_mw[step]
    }

    fn bounds(&self, _control: usize, step: usize) -> [f64; 2] {
        self.sessions.bounds[step]
    }

    fn degradation_per_mwh(&self) -> f64 {
        self.depot.degradation_per_mwh
    }

    fn decode(&self, setpoints: &mut [Vec<f64>]) {
        self.sessions.decode(&mut setpoints[0]);
    }

    fn breaches(&self, setpoints: &[Vec<f64>]) -> Vec<Breach> {
        self.sessions.shared_breaches(&setpoints[0], &self.sessions.sharing(&setpoints[0], None))
    }
}
