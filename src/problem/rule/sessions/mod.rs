//! The charging sessions at one site, each of which must have drawn its energy by the time that its vehicle leaves.
//!
//! A schedule has one setpoint for the whole site. Not every series within the sum of the vehicles' bounds can be
//! shared among them, so a [`Sharing`] goes with it: the power of each vehicle in each step of its stay.

mod arrival;
mod barrier;
mod decode;
mod series;
mod share;
mod skyline;
mod stay;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::barrier::Barrier;
pub use self::series::{StepParts, sharing_of, step_parts};
pub use self::skyline::Skyline;
pub use self::stay::{Battery, Session, Stay};
use crate::problem::{Breach, BreachKind, Clock};

/// MW into the grid, for each of a site's [`Sessions::slots`].
pub type Sharing = Arc<[f64]>;

/// One step of one stay.
#[derive(Debug, Clone, Copy)]
pub struct Slot {
    pub step: usize,
    /// When it begins, in steps since the schedule's start.
    start: f64,
    /// The charger's power, times the share of the step for which the vehicle is there.
    pub most_mw: f64,
}

#[derive(Debug, Clone)]
pub struct Sessions {
    /// The site's, by which breaches and tables name it.
    pub name: String,
    /// The most that the site draws or delivers. It may be infinite.
    pub connection_mw: f64,
    /// How many sessions the file has. One that comes back on several days has a stay for each.
    pub count: usize,
    /// In the order of arrival.
    pub stays: Vec<Stay>,
    /// Stay by stay, each in the order of time.
    pub slots: Vec<Slot>,
    step_hours: f64,
    /// By step.
    pub bounds: Vec<[f64; 2]>,
    /// Charging on arrival, and what the site then delivers.
    on_arrival: Sharing,
    pub on_arrival_mw: Vec<f64>,
    /// The same for the most even charging, which keeps to the site's connection if anything does.
    level: Sharing,
    pub level_mw: Vec<f64>,
}

impl Sessions {
    pub fn new(name: String, connection_mw: f64, all: &[Session], clock: &Clock) -> Self {
        let (stays, slots) = stay::lay_out(all, clock);
        let mut bounds = vec![[0.0; 2]; clock.steps];
        for (stay, slot) in stays.iter().flat_map(|stay| slots[stay.slots.clone()].iter().map(move |slot| (stay, slot)))
        {
            bounds[slot.step][0] -= slot.most_mw;
            bounds[slot.step][1] += if stay.discharges { slot.most_mw } else { 0.0 };
        }
        bounds.iter_mut().flatten().for_each(|bound| *bound = bound.clamp(-connection_mw, connection_mw));
        let (none, count, step_hours) = (Sharing::default(), all.len(), clock.step_hours());
        let (on_arrival, level, on_arrival_mw, level_mw) = (none.clone(), none, Vec::new(), Vec::new());
        let mut sessions = Self {
            name,
            connection_mw,
            count,
            stays,
            slots,
            step_hours,
            bounds,
            on_arrival,
            on_arrival_mw,
            level,
            level_mw,
        };
        sessions.on_arrival = arrival::on_arrival(&sessions).into();
        sessions.on_arrival_mw = sessions.site_mw(&sessions.on_arrival);
        let most = arrival::most_that_fits(&sessions);
        for stay in &mut sessions.stays {
            stay.due = stay.due.min(stay.gained(&most));
        }
        sessions.level = most.into();
        sessions.level_mw = sessions.site_mw(&sessions.level);
        sessions.level = share::nearest(&sessions, &vec![0.0; clock.steps]);
        sessions.level_mw = sessions.site_mw(&sessions.level);
        sessions
    }

    pub fn site_mw(&self, sharing: &[f64]) -> Vec<f64> {
        let mut site_mw = vec![0.0; self.bounds.len()];
        self.slots.iter().zip(sharing).for_each(|(slot, power_mw)| site_mw[slot.step] += power_mw);
        site_mw
    }

    /// How much of the way from the most even charging to `site_mw` stays within `tolerance_mw` of the connection.
    fn share_within_connection(&self, site_mw: &[f64], tolerance_mw: f64) -> f64 {
        let most_mw = self.connection_mw;
        let beyond = site_mw.iter().zip(&self.level_mw).filter(|(power_mw, _)| power_mw.abs() > most_mw + tolerance_mw);
        beyond
            .map(|(power_mw, level)| (most_mw.copysign(*power_mw) - level) / (power_mw - level))
            .fold(1.0, f64::min)
            .max(0.0)
    }

    fn adds_up_to(&self, sharing: &[f64], site_mw: &[f64]) -> bool {
        self.site_mw(sharing).iter().zip(site_mw).all(|(sum, site)| (sum - site).abs() < 1e-7)
    }

    /// `known` if it adds up to `site_mw`. Otherwise the sharing within the rules that comes nearest to it.
    pub fn sharing(&self, site_mw: &[f64], known: Option<&Sharing>) -> Sharing {
        let fitting = known.into_iter().chain([&self.on_arrival]).find(|known| self.adds_up_to(known, site_mw));
        fitting.cloned().unwrap_or_else(|| share::nearest(self, site_mw))
    }

    /// Turns the wishes of a wolf into a power that the vehicles can share. It is quick.
    pub fn decode(&self, site_mw: &mut [f64]) {
        decode::decode(self, site_mw);
    }

    /// Changes `site_mw` so that every vehicle gets all that can fit, and returns its sharing.
    pub fn repair_shared(&self, site_mw: &mut Vec<f64>, known: Option<&Sharing>) -> Sharing {
        let keeps_rules = |sharing: &&Sharing| {
            self.adds_up_to(sharing, site_mw)
                && site_mw.iter().all(|power_mw| power_mw.abs() < self.connection_mw + 1e-7)
                && self.stays.iter().all(|stay| stay.keeps_rules(&self.slots, sharing))
        };
        let sharing = known.filter(keeps_rules).cloned().unwrap_or_else(|| share::nearest(self, site_mw));
        *site_mw = self.site_mw(&sharing);
        sharing
    }

    /// The rules that `site_mw` violates, if it is shared so.
    pub fn shared_breaches(&self, site_mw: &[f64], sharing: &[f64]) -> Vec<Breach> {
        let (most_mw, mut found) = (self.connection_mw, Vec::new());
        for (step, (&site, sum)) in site_mw.iter().zip(self.site_mw(sharing)).enumerate() {
            let outside = |range| Breach::outside(BreachKind::FleetPower, step, &self.name, site, range);
            found.extend(outside([-most_mw, most_mw]).or_else(|| outside([sum; 2])));
        }
        found.extend(self.stays.iter().flat_map(|stay| stay.breaches(self, sharing)));
        found
    }

    /// What is left of `sharing` when each vehicle in turn comes late and leaves early by `errors`, in steps. A charger
    /// follows its plan while its vehicle is there.
    pub fn curtailed(&self, sharing: &[f64], mut errors: impl FnMut() -> [f64; 2]) -> Vec<f64> {
        let mut left = sharing.to_vec();
        for stay in &self.stays {
            let ([late, early], mut time) = (errors(), 0.0);
            let end = stay.spans.iter().map(|[from, to]| to - from).sum::<f64>() - early;
            for slot in stay.slots.clone() {
                let length = self.slots[slot].most_mw / stay.charger_mw;
                left[slot] *= (((time + length).min(end) - late.max(time)) / length).clamp(0.0, 1.0);
                time += length;
            }
        }
        left
    }

    /// How many stays get the energy that they ask for.
    pub fn served(&self, sharing: &[f64]) -> usize {
        self.stays.iter().filter(|stay| !stay.is_short(sharing, self.step_hours)).count()
    }

    /// A series in kW for each session, in the order of the file.
    pub fn vehicle_kw(&self, sharing: &[f64]) -> Vec<Vec<f64>> {
        series::vehicle_kw(self, sharing)
    }
}
