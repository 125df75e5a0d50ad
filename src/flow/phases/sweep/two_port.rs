//! All that lies between two buses, as seen by the one that it feeds.
//!
//! The series admittances of its parts are summed. With `p` for the parent's conductors and `c` for the child's:
//!
//! ```text
//! Z = Y_cc⁻¹        A = −Z · Y_cp        the parent keeps the shunt  Y_pp + Y_pc · A
//! ```
//!
//! Behind a delta winding `Y_cc` is singular, and its pseudo-inverse drops the zero sequence.

use std::array::from_fn;

use super::conductors::{Conductors, Square};
use crate::flow::phases::nodal::TURNS;
use crate::network::Complex;
use crate::network::phases::{Circuit, Coupling, EARTH, Line, Matrix, Part, Transformer, Wiring};

/// Rounding leaves less than this share of an admittance, or of a ratio.
const ROUNDING: f64 = 1e-8;

/// Splits a part into what it has in series, and what it has to earth.
pub fn split(
    circuit: &Circuit,
    conductors: &Conductors,
    part: Part,
    series: &mut impl FnMut(Coupling),
    shunt: &mut impl FnMut(Coupling),
) {
    let zeros = |order| Matrix::diagonal(order, Complex::ZERO);
    match part {
        Part::Source(source) => circuit.sources[source].couplings(series),
        Part::Line(line) if circuit.lines[line].transformation.is_some() => {
            let (line, mut coils) = (&circuit.lines[line], Line { charging: zeros(3), ..circuit.lines[line].clone() });
            coils.transformation.iter_mut().for_each(|own| own.shunt = zeros(3));
            Line { series: zeros(3), ..line.clone() }.couplings(shunt);
            coils.couplings(series);
        }
        Part::Line(line) => {
            let (line, is_live) =
                (&circuit.lines[line], |&node: &usize| node == EARTH || conductors.places[node].is_some());
            Line { series: zeros(line.legs.len()), ..line.clone() }.couplings(shunt);
            // A conductor that is not fed carries nothing.
            let live: Vec<usize> = (0..line.legs.len()).filter(|&at| line.legs[at].iter().all(is_live)).collect();
            let reduced = line.series.inverse().filter(|_| live.len() < line.legs.len());
            let reduced = reduced
                .and_then(|ohms| Matrix::from_fn(live.len(), |row, column| ohms[[live[row], live[column]]]).inverse());
            for (row, column, siemens) in
                reduced.as_ref().unwrap_or(&line.series).entries().filter(|own| own.0.max(own.1) < live.len())
            {
                series(Coupling { through: line.legs[live[row]], across: line.legs[live[column]], siemens });
            }
        }
        Part::Transformer(transformer) => {
            let transformer = &circuit.transformers[transformer];
            let (mut coils, mut core) = (transformer.admittance.clone(), zeros(transformer.windings.len()));
            // The rows of the coils' own admittance sum to zero.
            core[[1, 1]] = (0..coils.order()).map(|column| coils[[1, column]]).sum();
            coils[[1, 1]] -= core[[1, 1]];
            Transformer { admittance: core, ..transformer.clone() }.couplings(shunt);
            Transformer { admittance: coils, shunts: Vec::new(), ..transformer.clone() }.couplings(series);
        }
    }
}

pub struct TwoPort {
    pub impedance: Square,
    pub ratio: [[f64; 3]; 3],
    pub left_at_parent: Square,
    /// For each part, its admittances in series and to earth. The parent's conductors come first, and the child's from 3 on.
    parts: Vec<(Part, [Square<6>; 2])>,
}

impl TwoPort {
    /// The `parts` that feed the network's node `child`. It is `None` if their ratio is not real, as that of unlike
    /// transformers in parallel, or if they let a bus float that is earthed from elsewhere.
    pub fn new(circuit: &Circuit, conductors: &Conductors, parts: &[Part], child: usize) -> Option<Self> {
        let of_part = |&part: &Part| {
            let add = |matrix: &mut Square<6>, coupling| {
                let at = |(node, place): (usize, usize)| place + 3 * usize::from(node == child);
                conductors.entries(coupling, |row, column, admittance| matrix[at(row)][at(column)] += admittance);
            };
            let [mut series, mut shunt] = [[[Complex::ZERO; 6]; 6]; 2];
            split(circuit, conductors, part, &mut |own| add(&mut series, own), &mut |own| add(&mut shunt, own));
            (part, [series, shunt])
        };
        let parts: Vec<_> = parts.iter().map(of_part).collect();
        let sum =
            |row: usize, column: usize| -> Complex { parts.iter().map(|(_, [series, _])| series[row][column]).sum() };
        let count = conductors.of_node[child].len();
        let Wiring { survey, buses, .. } = conductors.wiring;
        let may_float = buses[child].is_some_and(|bus| !survey.supply.is_grounded[bus]);
        let mut inverse = pseudo_inverse(&Matrix::from_fn(count, |row, column| sum(3 + row, 3 + column)), may_float)?;
        if matches!(parts[0].0, Part::Source(source) if circuit.sources[source].is_stiff) {
            // It has no impedance to the positive sequence.
            let third = (inverse[[0, 0]] - inverse[[0, 1]]) / 3.0;
            inverse = inverse.plus(&Matrix::from_fn(3, |row, column| -third * TURNS[(3 + column - row) % 3]));
        }
        let impedance: Square = from_fn(|row| {
            from_fn(|column| if row.max(column) < count { inverse[[row, column]] } else { Complex::ZERO })
        });
        let ratio: Square = from_fn(|row| {
            from_fn(|column| match parts[0].0 {
                Part::Source(_) => f64::from(row == column && row < count).into(),
                _ => (0..3).map(|at| -impedance[row][at] * sum(3 + at, column)).sum(),
            })
        });
        let left = |row: usize, column: usize| {
            sum(row, column) + (0..3).map(|at| sum(row, 3 + at) * ratio[at][column]).sum::<Complex>()
        };
        let left = |row: usize, column: usize| {
            Some(left(row, column)).filter(|own| own.norm() > ROUNDING * sum(row, row).norm())
        };
        let left_at_parent = from_fn(|row| from_fn(|column| left(row, column).unwrap_or_default()));
        let is_real = ratio.as_flattened().iter().all(|entry| entry.im.abs() < ROUNDING);
        is_real.then(|| Self { impedance, ratio: ratio.map(|row| row.map(|entry| entry.re)), left_at_parent, parts })
    }

    /// If it only joins each of the child's `count` conductors to one of the parent's: which one.
    pub fn straight_from(&self, count: usize) -> Option<[u32; 3]> {
        let mut from = [0; 3];
        for (row, from) in self.ratio.iter().zip(&mut from).take(count) {
            let is_unit = |one: &usize| (0..3).all(|at| (row[at] - f64::from(at == *one)).abs() < ROUNDING);
            *from = (0..3).find(is_unit)? as u32;
        }
        Some(from)
    }

    /// The current that `part` takes from one conductor, the `at`th of the six. It is a linear form in the currents that are
    /// delivered, the parent's voltages and the child's, and these are its factors.
    pub fn current_into(&self, part: Part, at: usize) -> [[Complex; 3]; 3] {
        let (_, [series, shunt]) = self.parts.iter().find(|(own, _)| *own == part).expect("it is one of its parts");
        let through_child =
            |of: &dyn Fn(usize) -> Complex| (0..3).map(|row| series[at][3 + row] * of(row)).sum::<Complex>();
        [
            from_fn(|column| -through_child(&|row| self.impedance[row][column])),
            from_fn(|column| {
                series[at][column] + through_child(&|row| self.ratio[row][column].into()) + shunt[at][column]
            }),
            from_fn(|column| shunt[at][3 + column]),
        ]
    }
}

/// The inverse, or else the pseudo-inverse of a matrix that draws nothing from a common voltage, if its bus may float.
fn pseudo_inverse(admittance: &Matrix, may_float: bool) -> Option<Matrix> {
    let (order, size) = (admittance.order(), admittance[[0, 0]]);
    let common = |row: usize| (0..order).map(|column| admittance[[row, column]]).sum::<Complex>();
    if (0..order).any(|row| common(row).norm() > ROUNDING * size.norm()) {
        return admittance.inverse();
    }
    let held = admittance.map(|entry| entry + size).inverse().filter(|_| may_float)?;
    Some(held.map(|entry| entry - size.inv() / (order * order) as f64))
}
