//! What must hold of each bus, branch and injection on its own.

use std::collections::{HashMap, HashSet};

use super::{BranchId, BranchSpec, BusId, BusSpec, Names, NetworkSpec};
use crate::caps;
use crate::error::{Error, Result};

impl NetworkSpec {
    /// Checks every element, and returns each bus's position in [`Self::all_buses`].
    pub(super) fn check(&self) -> Result<HashMap<BusId, usize>> {
        caps::check("buses", self.buses.len(), caps::BUSES)?;
        caps::check("branches", self.branches.len(), caps::BRANCHES)?;
        let mut rows = HashMap::with_capacity(self.buses.len());
        for (row, bus) in self.all_buses().enumerate() {
            let fault = match rows.insert(bus.id, row) {
                Some(_) => Some("is defined twice; give each bus a number of its own".into()),
                None => bus_fault(bus),
            };
            if let Some(fault) = fault {
                return Err(Error::input(format!("bus {} {fault}", self.names.bus(bus.id))).at(&bus.place));
            }
        }
        let missing = |buses: &[BusId]| {
            let bus = buses.iter().find(|bus| !rows.contains_key(bus))?;
            Some(format!("is connected to bus {bus}, which does not exist; add the bus or correct the number"))
        };
        let mut ids = HashSet::with_capacity(self.branches.len());
        for branch in &self.branches {
            let fault = match ids.insert(branch.id) {
                false => Some("is defined twice; give each branch a number of its own".into()),
                true => missing(&[branch.from, branch.to]).or_else(|| branch_fault(branch, &self.names)),
            };
            if let Some(fault) = fault {
                return Err(Error::input(format!("{} {fault}", self.names.branch(branch.id))).at(&branch.place));
            }
        }
        if let Some(fault) = self.couplers.iter().find_map(|buses| missing(buses)) {
            return Err(Error::input(format!("a bus switch {fault}")));
        }
        for injection in self.injections.iter().filter(|own| !self.is_dark(own.bus)) {
            let kind = format!("{:?}", injection.kind).to_lowercase();
            if let Some(fault) = missing(&[injection.bus]) {
                return Err(Error::input(format!("{kind} {} {fault}", injection.number)));
            }
            if !injection.demand_mva.is_finite() {
                let message =
                    format!("the power of the {kind} at bus {} is not a finite number", self.names.bus(injection.bus));
                return Err(Error::input(message).at(&self.buses[rows[&injection.bus]].place));
            }
        }
        Ok(rows)
    }
}

fn bus_fault(bus: &BusSpec) -> Option<String> {
    let (low, high) = (bus.min_voltage_pu.unwrap_or(0.0), bus.max_voltage_pu.unwrap_or(f64::INFINITY));
    match bus.source_voltage_pu {
        Some(voltage) if !(0.5..=1.5).contains(&voltage) => {
            Some(format!("is a source at {voltage} pu; give a voltage from 0.5 to 1.5 per unit"))
        }
        _ if !(bus.kv.is_finite() && bus.kv >= 0.0) => {
            Some(format!("has a nominal voltage of {} kV; give a finite, positive one", bus.kv))
        }
        _ if !(bus.shunt_pu + bus.stub_pu).is_finite() => Some("has a shunt that is not a finite number".into()),
        _ if !(low.is_finite() && 0.0 <= low && low <= high) => {
            Some(format!("has the voltage band {low} to {high} pu; give numbers from zero up, the lower first"))
        }
        _ => None,
    }
}

fn branch_fault(branch: &BranchSpec, names: &Names) -> Option<String> {
    match branch.rating_pu {
        _ if branch.from == branch.to => {
            Some(format!("runs from bus {} to itself; correct one of its ends or remove it", names.bus(branch.from)))
        }
        _ if !branch.impedance_pu.is_finite() => Some("has an impedance that is not a finite number".into()),
        _ if !branch.shunt_pu.iter().all(|shunt| shunt.is_finite()) => {
            Some("has a charging admittance that is not a finite number".into())
        }
        _ if !(1e-3..=1e3).contains(&branch.ratio) => {
            Some(format!("has the tap ratio {}; give a positive ratio, 1 for nominal", branch.ratio))
        }
        _ if branch.switchable && !matches!(branch.id, BranchId::Branch(_) | BranchId::Switch(_)) => {
            Some("cannot be switched".into())
        }
        Some(rating) if rating.is_nan() || rating <= 0.0 => {
            Some(format!("has a rating of {rating} MVA; give a positive rating, or none"))
        }
        _ => None,
    }
}
