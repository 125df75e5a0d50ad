//! Which ties may not be closed, because their ends are out of phase.
//!
//! Load is moved by closing a tie and then opening another branch, so the tie's loop is closed for a moment. If the
//! phase shifts around that loop do not cancel, they drive a current through it that only its impedance limits.
//! Closing a tie whose ends are in phase changes no bus's angle at no load. So the normal topology decides for all.

use super::{BranchSpec, Network, Tree};
use crate::error::some_of;

/// Well above the few degrees between the sources of one grid, and well below the 30° between two vector groups.
pub const MAX_CLOSING_ANGLE_DEGREE: f64 = 10.0;

/// How far two angles are apart, from 0° to 180°.
pub(super) fn apart_degree(a: f64, b: f64) -> f64 {
    ((a - b + 180.0).rem_euclid(360.0) - 180.0).abs()
}

impl Network {
    /// The normally open branches with too large an angle across them, each with that angle. `specs` has an entry for
    /// each of the network's branches.
    pub(super) fn ties_out_of_phase(&self, specs: &[BranchSpec]) -> Vec<(u32, f64)> {
        let mut angle_degree = vec![0.0; self.nodes.len()];
        for source in self.spec.all_buses().filter(|bus| bus.source_voltage_pu.is_some()) {
            angle_degree[self.node_of_bus[&source.id]] = source.source_angle_degree;
        }
        for link in Tree::new(self, self.normal.open()).links().iter().rev() {
            let shift_degree = specs[link.branch() as usize].shift_degree;
            let lag_degree = if link.feed % 2 == 0 { shift_degree } else { -shift_degree };
            angle_degree[link.node as usize] = angle_degree[link.parent as usize] - lag_degree;
        }
        let across = |&tie: &u32| {
            let [from, to] = self.branches[tie as usize].ends.map(|node| angle_degree[node]);
            (tie, apart_degree(from - specs[tie as usize].shift_degree, to))
        };
        let most_degree = self.spec.max_closing_angle_degree.unwrap_or(MAX_CLOSING_ANGLE_DEGREE);
        self.normal.iter().map(across).filter(|&(_, angle_degree)| angle_degree > most_degree + 1e-9).collect()
    }

    pub fn is_out_of_phase(&self, branch: u32) -> bool {
        self.out_of_phase.binary_search_by_key(&branch, |&(tie, _)| tie).is_ok()
    }

    /// Says which ties stay open, and why.
    pub fn out_of_phase_note(&self) -> Option<String> {
        let ties = self.out_of_phase.iter().map(|&(tie, angle_degree)| {
            format!("{} with {angle_degree:.0}°", self.names().branch(self.branches[tie as usize].id))
        });
        (!self.out_of_phase.is_empty()).then(|| {
            format!(
                "these ties stay open, since closing one across its phase shift would drive a large current around \
                 the loop: {}",
                some_of(ties)
            )
        })
    }
}
