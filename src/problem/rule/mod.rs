//! The rules that a control can have besides its bounds. This is the whole set.
//!
//! A device only lists its controls and their rules. The search, refinement, the bounds and the shaders match on
//! [`Rule`], and know no kind of device.

mod inverter;
mod positions;
mod sessions;
mod storage;

pub use inverter::Inverter;
pub use positions::Positions;
pub use sessions::{Barrier, Battery, Session, Sessions, Sharing, Skyline, StepParts, sharing_of, step_parts};
pub use storage::Storage;

use super::{Device, Siting};

#[derive(Debug, Clone, Copy)]
pub enum Rule<'a> {
    /// An active power whose upper bound is what the sun gives. What it leaves undelivered is curtailed.
    Sun,
    /// An active power that fills and drains a store of energy.
    Storage(Storage),
    /// An active power that is shared among charging sessions, each of which needs its energy.
    Sessions(&'a Sessions),
    /// A reactive power that goes with the active power before it.
    Inverter(Inverter),
    /// A setpoint that moves in whole steps.
    Positions(&'a Positions),
    /// Where a device is to be placed. The control after it is its size.
    Location(&'a Siting),
    Size,
}

impl Rule<'_> {
    /// Whether the energy that has been drawn so far limits what a step may do.
    pub fn holds_energy(self) -> bool {
        matches!(self, Self::Storage(_) | Self::Sessions(_))
    }

    /// Whether a setpoint in one step limits those in others.
    pub fn ties_steps(self) -> bool {
        match self {
            Self::Sun | Self::Inverter(_) => false,
            Self::Positions(positions) => positions.max_operations.is_some(),
            Self::Storage(_) | Self::Sessions(_) | Self::Location(_) | Self::Size => true,
        }
    }
}

/// One quantity of one device, for which a schedule has a setpoint in each step.
#[derive(Debug, Clone, Copy)]
pub struct Control<'a> {
    /// Its number among the controls of all devices, which is that of its setpoints.
    pub number: usize,
    pub rule: Rule<'a>,
    pub device: &'a dyn Device,
    /// Its number among the controls of its device.
    pub(super) index: usize,
}

impl Control<'_> {
    /// Its least and its most setpoint.
    #[inline]
    pub fn bounds(&self, step: usize) -> [f64; 2] {
        self.device.bounds(self.index, step)
    }
}
