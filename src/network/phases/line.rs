//! Lines, shunt banks and sources: the linear elements that have no windings.

use super::{Coupling, EARTH, Leg, Matrix};
use crate::network::Complex;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LineKind {
    Line,
    /// A line that its file calls a switch.
    Switch,
    /// A reactor or a capacitor between two buses.
    Series,
}

/// A π section of coupled conductors.
#[derive(Debug, Clone)]
pub struct Line {
    pub name: String,
    pub kind: LineKind,
    pub buses: [usize; 2],
    /// Each conductor, from its node at the first bus to that at the second.
    pub legs: Vec<Leg>,
    /// In siemens.
    pub series: Matrix,
    /// The admittance to earth at each of the two ends.
    pub charging: Matrix,
    pub rating_a: Option<f64>,
    /// At each end. Cut at one end, it still charges from the other.
    pub is_open: [bool; 2],
}

impl Line {
    pub fn is_closed(&self) -> bool {
        self.is_open == [false; 2]
    }

    pub fn couplings(&self, each: &mut impl FnMut(Coupling)) {
        let to_earth = |end: usize| move |conductor: usize| [self.legs[conductor][end], EARTH];
        match self.is_open {
            [false, false] => {
                couple(&self.series, |conductor| self.legs[conductor], each);
                couple(&self.charging, to_earth(0), each);
                couple(&self.charging, to_earth(1), each);
            }
            [true, true] => {}
            [is_first_open, _] => couple(&self.hanging(), to_earth(usize::from(is_first_open)), each),
        }
    }

    /// The admittance of the whole section from one end: its own half, and the far half behind the series impedance.
    fn hanging(&self) -> Matrix {
        let order = self.legs.len();
        let both = Matrix::from_fn(order, |row, column| self.series[[row, column]] + self.charging[[row, column]]);
        let far = both.inverse().map_or(self.charging.clone(), |both| self.charging.times(&both).times(&self.series));
        Matrix::from_fn(order, |row, column| self.charging[[row, column]] + far[[row, column]])
    }
}

fn couple(admittance: &Matrix, leg: impl Fn(usize) -> Leg, each: &mut impl FnMut(Coupling)) {
    let entries = admittance.entries().filter(|entry| entry.2 != Complex::ZERO);
    entries.for_each(|(row, column, siemens)| each(Coupling { through: leg(row), across: leg(column), siemens }));
}

/// A capacitor or a reactor at one bus, in equal steps. What it draws is demand, not loss.
#[derive(Debug, Clone)]
pub struct Bank {
    pub name: String,
    pub legs: Vec<Leg>,
    /// The admittance of one step, between the legs.
    pub step: Matrix,
    pub steps: usize,
    pub steps_on: usize,
}

impl Bank {
    pub fn is_capacitor(&self) -> bool {
        self.step[[0, 0]].im > 0.0
    }

    pub fn couplings(&self, each: &mut impl FnMut(Coupling)) {
        let mut scaled = |own: Coupling| each(Coupling { siemens: own.siemens * self.steps_on as f64, ..own });
        couple(&self.step, |leg| self.legs[leg], &mut scaled);
    }
}

/// Voltages to earth behind an impedance. What that loses is no loss of the network.
#[derive(Debug, Clone)]
pub struct Source {
    pub bus: usize,
    pub nodes: Vec<usize>,
    pub volts: Vec<Complex>,
    /// Their size at 1 pu.
    pub rated_volts: f64,
    pub admittance: Matrix,
}

impl Source {
    pub fn couplings(&self, each: &mut impl FnMut(Coupling)) {
        couple(&self.admittance, |phase| [self.nodes[phase], EARTH], each);
    }

    /// The current that it drives into each of its nodes, in parts, while the nodes have the voltages `at`.
    pub fn currents(&self, at: impl Fn(usize) -> Complex) -> impl Iterator<Item = (usize, Complex)> {
        self.admittance.entries().map(move |(row, column, siemens)| {
            (self.nodes[row], siemens * (self.volts[column] - at(self.nodes[column])))
        })
    }
}
