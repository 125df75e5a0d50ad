//! The power flow of an unbalanced network, in f64.
//!
//! [`nodal`] solves it with every tap and capacitor held, [`controls`] moves those until they rest, and a [`PhaseFlow`]
//! has the figures that users read.

mod controls;
mod factors;
mod nodal;
mod readings;

use self::nodal::{EXACT_PU, Nodal};
pub use self::readings::{BranchReading, BusReading, PhaseFlow};
use crate::error::Result;
use crate::network::phases::{Circuit, Supply};

/// Solves `circuit`, which is left with its taps and capacitors where its controls put them, if those are to act.
/// It is `None` if there is no solution.
pub fn solve(circuit: &mut Circuit, supply: &Supply, with_controls: bool) -> Result<Option<PhaseFlow>> {
    let mut nodal = Nodal::new(circuit)?;
    let base_volts = readings::base_volts(circuit, supply, nodal.at_no_load(circuit));
    let restless = match with_controls {
        true => controls::settle(circuit, &mut nodal),
        false => nodal.solve(circuit, EXACT_PU).then(Vec::new),
    };
    Ok(restless.map(|restless| PhaseFlow::new(circuit, supply, &nodal, &base_volts, restless)))
}
