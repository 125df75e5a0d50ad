//! Regulators and capacitor controls, acting until they rest.
//!
//! This is OpenDSS's static mode. After each solution every control says what it would do, and those with the shortest
//! delay do it. A regulator goes 70 % of the way at a time, so that regulators in series do not overshoot. Within its band
//! a regulator can rest on several taps, and following that order gives OpenDSS's.

use super::nodal::{Nodal, Voltages};
use super::readings::Metered;
use crate::network::Complex;
use crate::network::phases::{CapacitorControl, Circuit, Criterion, Pick, Regulator, Setting, Terminal};

/// Controls that still act after this many rounds hunt.
const MAX_ROUNDS: usize = 200;
const SHARE_OF_THE_WAY: f64 = 0.7;
/// The tolerance of the flows on the way: a six-thousandth of a usual tap.
pub const ROUGH_PU: f64 = 1e-6;

/// What a control would do.
#[derive(Debug, Clone, Copy)]
enum Action {
    /// A regulator moves its tap to this ratio.
    Tap(usize, f64),
    /// A regulator changes between its forward and its reverse setting.
    Reverse(usize),
    /// A capacitor control leaves so many steps on.
    Switch(usize, usize),
}

/// What a capacitor control remembers from round to round.
#[derive(Debug, Clone, Copy, Default)]
struct Memory {
    has_opened: bool,
    /// What it is waiting to do, and its delay.
    armed: Option<(f64, Action)>,
}

/// The tap of each regulator, and how many steps each capacitor control has on.
#[derive(Debug, Clone, PartialEq)]
pub struct Positions {
    taps: Vec<f64>,
    steps_on: Vec<usize>,
}

impl Positions {
    pub fn of(circuit: &Circuit) -> Self {
        let tap = |own: &Regulator| circuit.transformers[own.transformer].windings[own.tap_winding].tap;
        let steps_on = circuit.capacitor_controls.iter().map(|control| circuit.banks[control.bank].steps_on);
        Self { taps: circuit.regulators.iter().map(tap).collect(), steps_on: steps_on.collect() }
    }

    pub fn apply(&self, circuit: &mut Circuit) {
        for (regulator, &tap) in circuit.regulators.iter().zip(&self.taps) {
            circuit.transformers[regulator.transformer].windings[regulator.tap_winding].tap = tap;
        }
        for (control, &steps_on) in circuit.capacitor_controls.iter().zip(&self.steps_on) {
            circuit.banks[control.bank].steps_on = steps_on;
        }
    }
}

/// Solves `circuit` to `final_pu`, with its controls at rest if they are to `act`. Returns the names of those that do not come
/// to rest, or `None` if a flow has no solution.
pub fn solve(circuit: &mut Circuit, nodal: &mut Nodal, act: bool, final_pu: f64) -> Option<Vec<String>> {
    if !act || !circuit.has_controls() {
        return nodal.solve(circuit, final_pu).then(Vec::new);
    }
    let mut is_reversed = vec![false; circuit.regulators.len()];
    let mut memories = vec![Memory::default(); circuit.capacitor_controls.len()];
    let (mut round, mut tolerance_pu) = (0, ROUGH_PU.max(final_pu));
    loop {
        nodal.solve(circuit, tolerance_pu).then_some(())?;
        let mut wishes = Vec::new();
        for (at, &is_reversed) in is_reversed.iter().enumerate() {
            wishes.extend(regulate(circuit, Voltages(&nodal.volts), at, is_reversed).into_iter().flatten());
        }
        for (at, memory) in memories.iter_mut().enumerate() {
            memory.armed = switch(circuit, Voltages(&nodal.volts), at, *memory);
            wishes.extend(memory.armed);
        }
        if wishes.is_empty() || round == MAX_ROUNDS {
            if std::mem::replace(&mut tolerance_pu, final_pu) != final_pu {
                continue;
            }
            let name = |(_, action)| match action {
                Action::Tap(at, _) | Action::Reverse(at) => circuit.regulators[at].name.clone(),
                Action::Switch(at, _) => circuit.capacitor_controls[at].name.clone(),
            };
            return Some(wishes.into_iter().map(name).collect());
        }
        let soonest = wishes.iter().map(|wish| wish.0).fold(f64::INFINITY, f64::min);
        for (_, action) in wishes.into_iter().filter(|wish| wish.0 == soonest) {
            match action {
                Action::Tap(at, ratio) => {
                    let Regulator { transformer, tap_winding, .. } = circuit.regulators[at];
                    circuit.transformers[transformer].windings[tap_winding].tap = ratio;
                }
                Action::Reverse(at) => is_reversed[at] ^= true,
                Action::Switch(at, steps_on) => {
                    circuit.banks[circuit.capacitor_controls[at].bank].steps_on = steps_on;
                    memories[at] = Memory { has_opened: memories[at].has_opened || steps_on == 0, armed: None };
                }
            }
        }
        round += 1;
    }
}

/// What a regulator would do about its direction and about its tap, each after its delay.
fn regulate(circuit: &Circuit, voltages: Voltages, at: usize, is_reversed: bool) -> [Option<(f64, Action)>; 2] {
    let regulator = &circuit.regulators[at];
    let windings = &circuit.transformers[regulator.transformer].windings;
    let (measured, tapped) = (&windings[regulator.winding], &windings[regulator.tap_winding]);
    let metered = Metered::at(circuit, voltages, Terminal::Winding(regulator.transformer, regulator.winding));
    let against_its_setting_w = if is_reversed { -metered.power_va.re } else { metered.power_va.re };
    let turns = regulator.reverse.is_some()
        && regulator.remote.is_none()
        && against_its_setting_w > regulator.reverse_threshold_w;

    let setting = regulator.reverse.filter(|_| is_reversed).unwrap_or(regulator.forward);
    let (controlled, local) = sense(circuit, voltages, regulator, setting, &metered);
    let error_volts = setting.target_volts - controlled.norm() / if is_reversed { tapped.tap } else { 1.0 };
    let boost_volts = match regulator.limit_volts {
        Some(limit) if local.norm() > limit => limit - local.norm(),
        _ if error_volts.abs() > setting.band_volts / 2.0 => error_volts,
        _ => 0.0,
    };
    let change = match regulator.tap_winding != regulator.winding || is_reversed {
        _ if is_reversed && regulator.is_neutral_in_reverse => 1.0 - tapped.tap,
        true => -boost_volts * regulator.pt_ratio / measured.rated_volts,
        false => boost_volts * regulator.pt_ratio / measured.rated_volts,
    };
    let wanted = (change / tapped.tap_step).round_ties_even();
    let steps = (SHARE_OF_THE_WAY * wanted.abs()).floor().max(1.0).min(regulator.max_steps).min(wanted.abs());
    let [lowest, highest] = tapped.tap_range;
    let ratio = (tapped.tap + steps.copysign(wanted) * tapped.tap_step).clamp(lowest, highest);
    let moves = steps > 0.0 && (ratio - tapped.tap).abs() > 1e-9;
    [
        turns.then_some((regulator.reverse_delay_s, Action::Reverse(at))),
        moves.then_some((regulator.delay_s, Action::Tap(at, ratio))),
    ]
}

/// The voltage that a regulator controls, and that of its own winding.
fn sense(
    circuit: &Circuit,
    voltages: Voltages,
    regulator: &Regulator,
    setting: Setting,
    metered: &Metered,
) -> (Complex, Complex) {
    let sensed = |leg| voltages.across(leg) / regulator.pt_ratio;
    let legs = &circuit.transformers[regulator.transformer].windings[regulator.winding].coils;
    let phase = regulator.pick.place(&legs.iter().map(|&leg| sensed(leg)).collect::<Vec<_>>());
    match regulator.remote {
        Some(remote) => (sensed(remote), sensed(legs[0])),
        // The current is that into the transformer, so adding its drop takes off that of the line.
        None => {
            let drop = setting.compensation_volts * metered.currents[phase] / regulator.ct_rating_a;
            (sensed(legs[phase]) + drop, sensed(legs[phase]))
        }
    }
}

/// The voltage that a regulator controls while it is fed forwards, as a share of its winding's rating.
pub fn controlled_pu(circuit: &Circuit, voltages: Voltages, regulator: &Regulator) -> f64 {
    let metered = Metered::at(circuit, voltages, Terminal::Winding(regulator.transformer, regulator.winding));
    let rated_volts = circuit.transformers[regulator.transformer].windings[regulator.winding].rated_volts;
    sense(circuit, voltages, regulator, regulator.forward, &metered).0.norm() * regulator.pt_ratio / rated_volts
}

/// What a capacitor control would do, and after which delay.
fn switch(
    circuit: &Circuit,
    voltages: Voltages,
    at: usize,
    Memory { has_opened, armed }: Memory,
) -> Option<(f64, Action)> {
    let control @ CapacitorControl { on_setting, off_setting, .. } = &circuit.capacitor_controls[at];
    let (bank, metered) = (&circuit.banks[control.bank], Metered::at(circuit, voltages, control.terminal));
    let volts: Vec<Complex> = control.legs.iter().map(|&leg| voltages.across(leg)).collect();
    let volts = control.voltage_pick.magnitude(&volts) / control.pt_ratio;
    // OpenDSS counts a bank as closed until its control has opened it, even if the file has every step off.
    let is_open = has_opened && bank.steps_on == 0;
    let rising = |value: f64| (value > *on_setting, value < *off_setting);
    let (wants_more, wants_less) = match (control.criterion, control.override_volts) {
        (Criterion::Voltage, _) => (volts < *on_setting, volts > *off_setting),
        (_, Some([lowest, _])) if is_open && volts < lowest => (true, false),
        (_, Some([_, highest])) if !is_open && volts > highest => (false, true),
        (Criterion::Current, _) => {
            rising(control.current_pick.magnitude(&metered.currents[..metered.phases]) / control.ct_ratio)
        }
        (Criterion::ReactivePower, _) => rising(1e-3 * metered.power_va.im),
    };
    if wants_less && !is_open {
        return Some((control.off_delay_s, Action::Switch(at, bank.steps_on.saturating_sub(1))));
    }
    let delay_s = control.on_delay_s + if has_opened && bank.steps == 1 { control.dead_time_s } else { 0.0 };
    let has_more = bank.steps_on < bank.steps;
    // A control by current or kvar does not change its mind while a closed bank has steps left.
    let stays_armed = has_more && !is_open && control.criterion != Criterion::Voltage;
    (wants_more && has_more)
        .then_some((delay_s, Action::Switch(at, bank.steps_on + 1)))
        .or(armed.filter(|_| stays_armed))
}

impl Pick {
    /// Which of `phasors` it is. A mean or a phase that is not there stands for the first.
    fn place(self, phasors: &[Complex]) -> usize {
        let (places, size) =
            (0..phasors.len(), |&a: &usize, &b: &usize| phasors[a].norm().total_cmp(&phasors[b].norm()));
        match self {
            Self::Phase(phase) if phase < phasors.len() => phase,
            Self::Highest => places.max_by(size).unwrap_or(0),
            Self::Lowest => places.min_by(size).unwrap_or(0),
            Self::Phase(_) | Self::Mean => 0,
        }
    }

    fn magnitude(self, phasors: &[Complex]) -> f64 {
        match self {
            Self::Mean => phasors.iter().map(|phasor| phasor.norm()).sum::<f64>() / phasors.len() as f64,
            _ => phasors[self.place(phasors)].norm(),
        }
    }
}
