//! A controller that moves the tap of a balanced network's transformer until a voltage is within a band, as pandapower's do.

use itertools::Itertools;

use super::{BranchId, BusId, Complex, NetworkSpec};

#[derive(Debug, Clone, PartialEq)]
pub struct TapController {
    /// The transformers that it moves together. The first gives its number to the [`BranchId::TapChanger`].
    pub transformers: Vec<u64>,
    pub bus: BusId,
    pub band_pu: [f64; 2],
    /// Whether it moves by whole positions. Otherwise it aims at the middle of its band.
    pub is_stepped: bool,
    /// The tapped winding: 0 at the from end, and 1 at the to end.
    pub end: usize,
    /// The rise in the voltage of its bus for each position, roughly.
    pub rise_pu: f64,
    /// What each position from the neutral one adds to the winding's voltage.
    pub step: Complex,
    pub neutral: f64,
    pub range: [f64; 2],
    /// Where the file has it, which is where it starts in every flow.
    pub start: f64,
    /// Where the transformers' own branches have it.
    pub held: f64,
}

impl TapController {
    /// One for transformers in parallel, if `all` of theirs would move alike.
    pub fn together(all: &[&Self]) -> Option<Self> {
        let transformers: Vec<u64> = all.iter().flat_map(|own| own.transformers.clone()).collect();
        let joined = |own: &&Self| Self { transformers: transformers.clone(), bus: all[0].bus, ..(*own).clone() };
        all.iter().map(joined).all_equal_value().ok()
    }

    /// The winding's voltage at a `position` over that at the held one.
    pub fn factor(&self, position: f64) -> f64 {
        let winding = |position: f64| (1.0 + (position - self.neutral) * self.step).norm();
        winding(position) / winding(self.held)
    }

    /// Where it moves from `position` when its bus has `voltage_pu`.
    pub fn next(&self, position: f64, voltage_pu: f64) -> f64 {
        let [low, high] = self.band_pu;
        let wanted =
            if (low..=high).contains(&voltage_pu) { 0.0 } else { (0.5 * (low + high) - voltage_pu) / self.rise_pu };
        let moved = if self.is_stepped && wanted != 0.0 { wanted.signum() } else { wanted };
        (position + moved).min(self.range[1].max(position)).max(self.range[0].min(position))
    }
}

impl NetworkSpec {
    /// Each controlled transformer's number and position, given those of the controllers.
    pub fn tap_positions<'a>(&'a self, positions: &'a [f64]) -> impl Iterator<Item = (u64, f64)> + 'a {
        let controllers = self.tap_controllers.iter().zip(positions);
        controllers.flat_map(|(own, position)| own.transformers.iter().map(move |&number| (number, *position)))
    }

    /// Gives the transformers of each tap controller its one of `positions`, in place of the held one.
    pub fn hold_taps(&mut self, positions: &[f64]) {
        for (controller, &position) in self.tap_controllers.iter_mut().zip(positions) {
            let is_own =
                |id: BranchId| controller.transformers.iter().any(|&number| id == BranchId::Transformer(number));
            let factor = controller.factor(position);
            for branch in self.branches.iter_mut().filter(|branch| is_own(branch.id)) {
                if controller.end == 0 {
                    branch.ratio *= factor;
                } else {
                    (branch.ratio, branch.impedance_pu) =
                        (branch.ratio / factor, branch.impedance_pu * factor * factor);
                    branch.shunt_pu = branch.shunt_pu.map(|shunt| shunt / (factor * factor));
                }
            }
            controller.held = position;
        }
    }
}
