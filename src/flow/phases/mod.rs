//! The physics of an unbalanced network.
//!
//! [`nodal`] states the power flow in f64 with every tap and capacitor held, and [`controls`] moves those until they rest.
//! A [`Workbench`] does that for one step of a schedule after another. A search reads its [`Figures`] and [`Slopes`], and
//! people read a [`PhaseFlow`]. The estimates of a balanced feeder serve here too, on its [`worst`] phases. The f32 kernels
//! solve the same flow by a [`sweep`].

mod controls;
mod figures;
mod nodal;
mod readings;
mod slopes;
mod spares;
pub(super) mod sweep;
#[cfg(test)]
mod tests;
mod workbench;
pub(super) mod worst;

pub(super) use self::controls::Positions;
use self::figures::Figures;
use self::nodal::{EXACT_PU, Nodal};
pub use self::readings::{BusReading, PhaseFlow};
pub(super) use self::slopes::Slopes;
pub(super) use self::spares::{Lent, Spares};
pub(super) use self::workbench::Workbench;
pub use self::workbench::device;
use crate::network::phases::{Circuit, Survey};

/// Solves `circuit` as it stands, loops and all. It is left with its taps and capacitors where its controls put them, if those
/// are to act. The flow is `None` if there is no solution.
pub fn solve(circuit: &mut Circuit, survey: &Survey, controls_act: bool) -> Option<PhaseFlow> {
    let mut nodal = Nodal::new(circuit, survey);
    nodal.rewire(circuit);
    let restless = controls::solve(circuit, &mut nodal, controls_act, EXACT_PU)?;
    Some(PhaseFlow::new(circuit, survey, &nodal, restless))
}
