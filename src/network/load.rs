//! How a load follows its voltage: as a constant impedance, current and power (the ZIP model).
//!
//! With `S` drawn at 1 pu, and the shares `z` and `i` of it:
//!
//! ```text
//! S(V) = S + z · S · (V² − 1) + i · S · (V − 1)
//! ```

use std::ops::AddAssign;

use super::Complex;

/// Shares of a load at nominal voltage, each of its active and of its reactive power. The rest is constant power.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct LoadModel {
    pub impedance: [f64; 2],
    pub current: [f64; 2],
}

impl LoadModel {
    pub const CONSTANT_POWER: Self = Self::uniform(0.0, 0.0);

    /// The same shares of active and of reactive power.
    pub const fn uniform(impedance: f64, current: f64) -> Self {
        Self { impedance: [impedance; 2], current: [current; 2] }
    }

    /// For the active and the reactive power: the shares of constant impedance, current and power.
    pub fn shares(self) -> [[f64; 3]; 2] {
        [0, 1].map(|part| [self.impedance[part], self.current[part], 1.0 - self.impedance[part] - self.current[part]])
    }

    /// The parts of a load that draws `demand_mva` at 1 pu.
    #[inline]
    pub fn of(self, demand_mva: Complex) -> DependentLoad {
        let part = |[active, reactive]: [f64; 2]| Complex::new(active * demand_mva.re, reactive * demand_mva.im);
        DependentLoad { impedance_mva: part(self.impedance), current_mva: part(self.current) }
    }
}

/// The parts of a demand that follow the voltage, as they are drawn at 1 pu.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct DependentLoad {
    pub impedance_mva: Complex,
    pub current_mva: Complex,
}

impl DependentLoad {
    /// How much more they draw at this squared voltage than at 1 pu.
    #[inline]
    pub fn extra_mva(self, voltage_sq: f64) -> Complex {
        self.impedance_mva * (voltage_sq - 1.0) + self.current_mva * (voltage_sq.sqrt() - 1.0)
    }

    /// How much more they draw for each per unit that the voltage rises.
    pub fn slope_mva(self, voltage_pu: f64) -> Complex {
        self.impedance_mva * (2.0 * voltage_pu) + self.current_mva
    }
}

impl AddAssign for DependentLoad {
    fn add_assign(&mut self, other: Self) {
        self.impedance_mva += other.impedance_mva;
        self.current_mva += other.current_mva;
    }
}
