//! The settings of regulators and capacitor controls. Voltages and currents are those behind their instrument transformers.

use super::Leg;
use crate::network::Complex;

/// Where a control measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Terminal {
    /// A line and one of its ends.
    Line(usize, usize),
    /// A transformer and one of its windings.
    Winding(usize, usize),
    Bank(usize),
}

/// Which of several phases a control follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pick {
    /// Counted from 0.
    Phase(usize),
    Highest,
    Lowest,
    Mean,
}

/// Moves a transformer's tap until a voltage is within a band.
#[derive(Debug, Clone)]
pub struct Regulator {
    pub name: String,
    pub transformer: usize,
    /// The winding at which it measures, and that whose tap it moves.
    pub winding: usize,
    pub tap_winding: usize,
    /// Where it measures the voltage instead, with no compensation for the line's drop.
    pub remote: Option<Leg>,
    pub pick: Pick,
    pub pt_ratio: f64,
    /// The line current at which the compensator's settings are volts.
    pub ct_rating_a: f64,
    pub forward: Setting,
    /// Only if the file lets it be fed backwards.
    pub reverse: Option<Setting>,
    /// The backward power from which it takes that setting.
    pub reverse_threshold_w: f64,
    /// Whether it then goes to the neutral tap instead.
    pub is_neutral_in_reverse: bool,
    /// The most that the winding itself may have.
    pub limit_volts: Option<f64>,
    /// The most steps that it moves at a time.
    pub max_steps: f64,
    /// Of the controls that want to act, those with the shortest delay do.
    pub delay_s: f64,
    pub reverse_delay_s: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Setting {
    pub target_volts: f64,
    /// Its whole width.
    pub band_volts: f64,
    /// The line's drop at the rated current.
    pub compensation_volts: Complex,
}

/// What a capacitor control watches.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Criterion {
    Current,
    Voltage,
    /// In kvar.
    ReactivePower,
}

/// Switches a bank's steps, one at a time.
#[derive(Debug, Clone)]
pub struct CapacitorControl {
    pub name: String,
    pub bank: usize,
    pub terminal: Terminal,
    /// The legs whose voltages it measures.
    pub legs: Vec<Leg>,
    pub criterion: Criterion,
    /// A step goes on under the first voltage, and off above the second. For the other criteria it is the other way round.
    pub on_setting: f64,
    pub off_setting: f64,
    pub voltage_pick: Pick,
    pub current_pick: Pick,
    pub pt_ratio: f64,
    pub ct_ratio: f64,
    /// Outside this band the voltage decides, whatever the criterion.
    pub override_volts: Option<[f64; 2]>,
    pub on_delay_s: f64,
    pub off_delay_s: f64,
    /// A bank that has gone off waits this much longer.
    pub dead_time_s: f64,
}
