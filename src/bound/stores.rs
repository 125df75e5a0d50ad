//! The rules of stored energy, on what a site delivers and draws in each step.

use super::cone::{Affine, Interval, Programme};
use crate::problem::{Sessions, Storage, TOLERANCE};

pub fn keep_charge(programme: &mut Programme, store: Storage, power_mw: &[[&Affine; 2]]) {
    let mut before = Affine::constant(store.soc_start);
    for (step, &[delivered, drawn]) in power_mw.iter().enumerate() {
        let least = if step + 1 == power_mw.len() { store.soc_start } else { store.soc_min };
        let after = programme.bounded_variable(Interval::new(least, 1.0));
        programme.require_zero(before + store.charging * drawn - store.discharging * delivered - &after);
        before = after;
    }
}

/// The site's power is shared among its sessions, each of which gets what it asks for and keeps its battery in range.
pub fn serve_sessions(programme: &mut Programme, sessions: &Sessions, power_mw: &[[&Affine; 2]], step_hours: f64) {
    let mut unshared: Vec<Affine> = power_mw.iter().map(|&[delivered, drawn]| delivered - drawn).collect();
    let one = Affine::constant(1.0);
    for stay in &sessions.stays {
        let (mut gained, mut reach) = (Affine::default(), 0.0);
        for slot in &sessions.slots[stay.slots.clone()] {
            let most_mw = [if stay.discharges { slot.most_mw } else { 0.0 }, slot.most_mw];
            let [delivered, drawn] = most_mw.map(|most_mw| programme.bounded_variable(Interval::new(0.0, most_mw)));
            unshared[slot.step] -= &delivered - &drawn;
            gained += stay.efficiency * drawn - stay.efficiency.recip() * delivered;
            reach += slot.most_mw;
            if stay.discharges {
                let level = programme.bounded_variable(Interval::new(stay.range[0], stay.range[1].min(reach)));
                programme.require_zero(std::mem::replace(&mut gained, level.clone()) - level);
            }
        }
        // A session that just fits must not be made infeasible by rounding.
        let spare = TOLERANCE * stay.efficiency / step_hours;
        let most = if stay.discharges { f64::INFINITY } else { stay.wanted + spare };
        programme.require_within(&gained, Interval::new(stay.wanted - spare, most), &one);
    }
    for rest in unshared {
        programme.require_zero(rest);
    }
}
