//! Lines, shunt banks and sources: the linear elements that have no windings.

use super::{Coupling, EARTH, Leg, Matrix};
use crate::network::{BranchId, Complex};

/// The open side of a transformer may float. It is then held to earth by this share of its admittance.
const STRAY_SHARE: f64 = 1e-9;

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
    pub id: BranchId,
    pub name: String,
    pub kind: LineKind,
    pub buses: [usize; 2],
    /// Each conductor, from its node at the first bus to that at the second.
    pub legs: Vec<Leg>,
    /// In siemens.
    pub series: Matrix,
    /// The admittance to earth at each of the two ends, or at the first end of a transformer.
    pub charging: Matrix,
    pub transformation: Option<Box<Transformation>>,
    /// At each end.
    pub rating_a: Option<[f64; 2]>,
    /// At each end. Cut at one end, it still charges from the other.
    pub is_open: [bool; 2],
}

/// What makes a line a transformer that is given by its sequences: an ideal one between its first bus and its series admittance.
#[derive(Debug, Clone)]
pub struct Transformation {
    /// Real. It takes the first bus's voltages to those that the series admittance sees.
    pub ratio: Matrix,
    /// The admittance to earth at the second bus.
    pub shunt: Matrix,
    /// Whether the zero sequence passes through, and whether a neutral earths each end.
    pub passes_earth: bool,
    pub earths: [bool; 2],
}

impl Line {
    pub fn is_closed(&self) -> bool {
        self.is_open == [false; 2]
    }

    pub fn couplings(&self, each: &mut impl FnMut(Coupling)) {
        let to_earth = |end: usize| move |conductor: usize| [self.legs[conductor][end], EARTH];
        if let Some(transformation) = &self.transformation {
            return self.transformed_couplings(transformation, each);
        }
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
        let both = self.series.plus(&self.charging).inverse();
        self.charging.plus(&both.map_or(self.charging.clone(), |both| self.charging.times(&both).times(&self.series)))
    }

    /// The four blocks of its nodal matrix. Cut at one end, it is reduced to the other.
    fn transformed_couplings(
        &self,
        Transformation { ratio, shunt, .. }: &Transformation,
        each: &mut impl FnMut(Coupling),
    ) {
        let through = self.series.times(ratio);
        let across = through.map(|siemens| -siemens);
        let first = ratio.transposed().times(&through).plus(&self.charging);
        let blocks = [[first, across.transposed()], [across, self.series.plus(shunt)]];
        let mut add = |ends: [usize; 2], block: &Matrix| {
            for (row, column, siemens) in block.entries() {
                let [through, across] = [self.legs[row][ends[0]], self.legs[column][ends[1]]].map(|node| [node, EARTH]);
                each(Coupling { through, across, siemens });
            }
        };
        match self.is_open {
            [false, false] => {
                [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().for_each(|ends| add(ends, &blocks[ends[0]][ends[1]]))
            }
            [true, true] => {}
            [is_first_open, _] => {
                let (near, far) = (usize::from(is_first_open), usize::from(!is_first_open));
                let stray = Matrix::diagonal(self.legs.len(), STRAY_SHARE * blocks[far][far][[0, 0]]);
                let Some(ohms) = blocks[far][far].plus(&stray).inverse() else { return };
                let behind = blocks[near][far].times(&ohms).times(&blocks[far][near]);
                add([near; 2], &blocks[near][near].plus(&behind.map(|siemens| -siemens)));
            }
        }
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
    /// Whether it raises its voltages so that its bus keeps their positive sequence, as pandapower's external grid does.
    pub is_stiff: bool,
}

impl Source {
    pub fn couplings(&self, each: &mut impl FnMut(Coupling)) {
        couple(&self.admittance, |phase| [self.nodes[phase], EARTH], each);
    }

    /// The current that it drives into each of its nodes, in parts, while the nodes have the voltages `at` and its own
    /// are raised by the share `boost`.
    pub fn currents(&self, boost: Complex, at: impl Fn(usize) -> Complex) -> impl Iterator<Item = (usize, Complex)> {
        self.admittance.entries().map(move |(row, column, siemens)| {
            (self.nodes[row], siemens * ((1.0 + boost) * self.volts[column] - at(self.nodes[column])))
        })
    }
}
