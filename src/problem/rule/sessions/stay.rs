//! A charging session, and each stay of its vehicle on the scenario's steps.
//!
//! A stay's energies are what its battery gains, in MW times steps.

use std::ops::Range;

use super::{Sessions, Slot};
use crate::problem::{Breach, BreachKind, Clock, excess};

/// One row of a charging log.
#[derive(Debug, Clone)]
pub struct Session {
    /// Each time that the vehicle comes, in steps since the start: one or two spans, as a stay may go on at the start.
    /// Each has the share of the energy that it draws.
    pub visits: Vec<([[f64; 2]; 2], f64)>,
    /// At the meter, for a whole visit.
    pub energy_kwh: f64,
    pub max_kw: f64,
    /// Set where the vehicle may deliver.
    pub battery: Option<Battery>,
}

#[derive(Debug, Clone, Copy)]
pub struct Battery {
    pub capacity_kwh: f64,
    pub arrival_kwh: f64,
    pub soc_min: f64,
    pub round_trip_efficiency: f64,
}

#[derive(Debug, Clone)]
pub struct Stay {
    /// Counted from 0, in the order of the file.
    pub session: usize,
    pub spans: [[f64; 2]; 2],
    pub slots: Range<usize>,
    pub charger_mw: f64,
    pub discharges: bool,
    /// Of charging, and of discharging. It is 1 for a vehicle that cannot discharge.
    pub efficiency: f64,
    /// What it asks to gain, and how much of that can fit.
    pub wanted: f64,
    pub due: f64,
    /// The least and the most that it may have gained at any time.
    pub range: [f64; 2],
    arrival_kwh: f64,
}

/// The stays in the order of arrival, and their slots.
pub fn lay_out(sessions: &[Session], clock: &Clock) -> (Vec<Stay>, Vec<Slot>) {
    let per_kwh = 1e-3 / clock.step_hours();
    let mut visits: Vec<_> = sessions
        .iter()
        .enumerate()
        .flat_map(|(index, session)| session.visits.iter().map(move |spans| (index, spans)))
        .collect();
    visits.sort_by(|a, b| a.1.0[0][0].total_cmp(&b.1.0[0][0]));
    let (mut stays, mut slots) = (Vec::new(), Vec::new());
    for (session, &(spans, share)) in visits {
        let (Session { energy_kwh, max_kw, battery, .. }, first) = (&sessions[session], slots.len());
        let charger_mw = 1e-3 * max_kw;
        for [from, to] in spans {
            let slot = |step: usize| Slot {
                step,
                start: from.max(step as f64),
                most_mw: charger_mw * (to.min(step as f64 + 1.0) - from.max(step as f64)),
            };
            slots.extend((from as usize..to.ceil() as usize).map(slot).filter(|slot| slot.most_mw > 1e-12));
        }
        let efficiency = battery.map_or(1.0, |battery| battery.round_trip_efficiency.sqrt());
        let wanted = share * energy_kwh * efficiency * per_kwh;
        let range = battery.map_or([0.0, f64::INFINITY], |Battery { capacity_kwh, arrival_kwh, soc_min, .. }| {
            [(soc_min * capacity_kwh - arrival_kwh).min(0.0) * per_kwh, (capacity_kwh - arrival_kwh) * per_kwh]
        });
        let (discharges, arrival_kwh) = (battery.is_some(), battery.map_or(0.0, |battery| battery.arrival_kwh));
        let (slots, due) = (first..slots.len(), wanted.min(range[1]));
        stays.push(Stay { session, spans, slots, charger_mw, discharges, efficiency, wanted, due, range, arrival_kwh });
    }
    (stays, slots)
}

impl Stay {
    /// What one slot at `power_mw` into the grid adds to the battery.
    pub fn gain(&self, power_mw: f64) -> f64 {
        -power_mw * if power_mw > 0.0 { self.efficiency.recip() } else { self.efficiency }
    }

    pub fn gained(&self, sharing: &[f64]) -> f64 {
        sharing[self.slots.clone()].iter().map(|&power_mw| self.gain(power_mw)).sum()
    }

    /// Each slot's index, its power and its bounds, and what has been gained by its end.
    fn course<'a>(
        &'a self,
        slots: &'a [Slot],
        sharing: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64, [f64; 2], f64)> + 'a {
        self.slots.clone().scan(0.0, move |gained, slot| {
            *gained += self.gain(sharing[slot]);
            let most_mw = slots[slot].most_mw;
            Some((slots[slot].step, sharing[slot], [-most_mw, if self.discharges { most_mw } else { 0.0 }], *gained))
        })
    }

    /// Whether it gets all that is due, within its bounds.
    pub fn keeps_rules(&self, slots: &[Slot], sharing: &[f64]) -> bool {
        let is_within = |value, range| excess(value, range).abs() < 1e-7;
        is_within(self.gained(sharing), [self.due, if self.discharges { f64::INFINITY } else { self.due }])
            && self
                .course(slots, sharing)
                .all(|(_, power_mw, bounds, gained)| is_within(power_mw, bounds) && is_within(gained, self.range))
    }

    pub fn is_short(&self, sharing: &[f64], step_hours: f64) -> bool {
        (self.wanted - self.gained(sharing)) * step_hours / self.efficiency > crate::problem::TOLERANCE
    }

    /// In kW and kWh, to the tolerance that holds for MW and MWh.
    pub fn breaches(&self, sessions: &Sessions, sharing: &[f64]) -> Vec<Breach> {
        let (hours, mut found) = (sessions.step_hours, Vec::new());
        let mut check = |kind, step: usize, value: f64, range: [f64; 2], start_kwh: f64| {
            let element = format_args!("{}, session {}", sessions.name, self.session + 1);
            let in_kilo = |breach: Breach| Breach {
                value: start_kwh + 1e3 * breach.value,
                limit: start_kwh + 1e3 * breach.limit,
                ..breach
            };
            found.extend(Breach::outside(kind, step, element, value, range).map(in_kilo));
        };
        let mut last = (self.spans[0][0] as usize).min(sessions.bounds.len() - 1);
        for (step, power_mw, bounds, gained) in self.course(&sessions.slots, sharing) {
            check(BreachKind::VehiclePower, step, power_mw, bounds, 0.0);
            if self.discharges {
                check(
                    BreachKind::VehicleBattery,
                    step,
                    gained * hours,
                    self.range.map(|gain| gain * hours),
                    self.arrival_kwh,
                );
            }
            last = step;
        }
        let [drawn, wanted] = [self.gained(sharing), self.wanted].map(|gain| gain * hours / self.efficiency);
        check(
            BreachKind::SessionEnergy,
            last,
            drawn,
            [wanted, if self.discharges { f64::INFINITY } else { wanted }],
            0.0,
        );
        found
    }
}
