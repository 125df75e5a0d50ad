//! The f32 kernels' power flow: a backward/forward sweep by current summation (Kersting, 2017), in per unit.
//!
//! All that lies between two buses is one [`two_port`]. With `I` the currents that it delivers to the bus that it feeds:
//!
//! ```text
//! the parent supplies  Aᵀ · I
//! V = A · V_parent − Z · I
//! ```
//!
//! `A` is real, and the identity for a line. Charging, magnetising and banks are shunts at the buses, so a two-port loses
//! `Re(Iᴴ Z I)`. Loads draw their currents by a [`response`]. Taps and capacitors that have controls are held.
//!
//! [`passes`] and `shaders/flow/phases.wgsl` are twins, and both read the same [`tables`].

mod build;
mod conductors;
mod lanes;
mod passes;
mod response;
pub mod simd;
pub mod tables;
mod two_port;
