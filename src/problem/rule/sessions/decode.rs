//! From a wolf's wishes to a power of the site that its vehicles can share, in time that grows with stays plus steps.
//!
//! A wish, as a share of the site's bound, is what each vehicle would do with its charger. A vehicle that would get too
//! much scales its charging down. One that would get too little makes up for it evenly: first in the steps without
//! discharge, and then in all. It discharges only so much that its battery stays in range in whatever order the steps
//! come. So its power is a mix of four *shapes* that all vehicles have in common, and only their weights are its own.
//! Last, the site's power moves towards the most even charging until it keeps to the connection.
//!
//! The twin is `shaders/search/sessions.wgsl`.

use std::cell::RefCell;

use super::{Sessions, Stay};

/// The wish to charge, whether the step is without discharge, one, and the wish to discharge.
type Shapes = [f64; 4];

/// For each step: the shapes, their sums over the steps before, and the change in their weights.
type Scratch = Vec<[Shapes; 3]>;

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

pub fn decode(sessions: &Sessions, site_mw: &mut [f64]) {
    SCRATCH.with_borrow_mut(|rows| {
        rows.clear();
        let mut sums = [0.0; 4];
        for (&wish, &[least, most]) in site_mw.iter().zip(&sessions.bounds) {
            let shapes =
                if wish > 0.0 { [0.0, 0.0, 1.0, wish / most] } else { [wish / least.min(-1e-30), 1.0, 1.0, 0.0] };
            rows.push([shapes, sums, [0.0; 4]]);
            sums = std::array::from_fn(|at| sums[at] + shapes[at]);
        }
        rows.extend([[[0.0; 4], sums, [0.0; 4]]; 2]);
        sessions.stays.iter().for_each(|stay| add_stay(stay, rows));
        let mut weights = [0.0; 4];
        for (power_mw, [shapes, _, changes]) in site_mw.iter_mut().zip(rows.iter()) {
            weights = std::array::from_fn(|at| weights[at] + changes[at]);
            *power_mw = -(0..4).map(|at| weights[at] * shapes[at]).sum::<f64>();
        }
    });
    let share = sessions.share_within_connection(site_mw, 1e-4 * sessions.connection_mw);
    for ((power_mw, level), &[least, most]) in site_mw.iter_mut().zip(&sessions.level_mw).zip(&sessions.bounds) {
        *power_mw = (level + share * (*power_mw - level)).max(least).min(most);
    }
}

#[inline]
fn add_stay(stay: &Stay, rows: &mut Scratch) {
    let ends = || stay.spans.iter().filter(|[from, to]| from < to).flat_map(|&[from, to]| [(from, 1.0), (to, -1.0)]);
    let mut sums = [0.0; 4];
    for (time, sign) in ends() {
        let ([shapes, before, _], part) = (&rows[time as usize], time - time as usize as f64);
        (0..4).for_each(|at| sums[at] -= sign * stay.charger_mw * (before[at] + part * shapes[at]));
    }
    let weights = weights(stay, sums);
    for (time, sign) in ends() {
        let (step, part) = (time as usize, time - time as usize as f64);
        for (at, weight) in weights.iter().enumerate() {
            rows[step][2][at] += sign * stay.charger_mw * weight * (1.0 - part);
            rows[step + 1][2][at] += sign * stay.charger_mw * weight * part;
        }
    }
}

/// The share of each shape that a stay draws, given what it would draw with all of each.
#[inline]
fn weights(stay: &Stay, [wished, without_discharge, all, offered]: Shapes) -> Shapes {
    let (efficiency, share) = (stay.efficiency, |part: f64, whole: f64| (part / whole.max(1e-12)).clamp(0.0, 1.0));
    let spare = (-stay.range[0]).min(stay.range[1] - stay.due).min(efficiency * without_discharge - stay.due);
    let delivered = offered.min(efficiency * spare).max(0.0);
    let drawn = (stay.due + delivered / efficiency) / efficiency;
    let first = share(drawn, wished);
    let second = share(drawn - wished, without_discharge - wished);
    let third = share(drawn - without_discharge, all - without_discharge);
    [first - second, second - third, third, -share(delivered, offered)]
}
