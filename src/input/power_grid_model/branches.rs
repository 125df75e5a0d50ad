//! Lines and links, which can all be switched.

use std::collections::HashSet;
use std::f64::consts::TAU;

use super::dataset::{Component, Dataset};
use super::{Reader, connected};
use crate::error::{Result, some_of};
use crate::network::phases::Matrix;
use crate::network::{BranchId, BranchSpec, Complex, DisjointSets, EndRatings};

/// A dataset does not hold the frequency, and this is power-grid-model's default.
pub const FREQUENCY_HZ: f64 = 50.0;

pub fn add(reader: &mut Reader, dataset: &Dataset) -> Result<()> {
    add_lines(reader, dataset)?;
    if reader.spec.branches.iter().any(|line| line.shunt_pu[0] != Complex::ZERO) {
        reader.notes.push(format!("lines charge at {FREQUENCY_HZ} Hz; for 60 Hz, multiply each c1 by 1.2"));
    }
    add_links(reader, dataset)
}

fn add_lines(reader: &mut Reader, dataset: &Dataset) -> Result<()> {
    for line in [dataset.components("line")?, dataset.components("asym_line")?].concat() {
        let [from, to] = reader.ends(&line)?;
        if (from.kv - to.kv).abs() > 1e-8 * from.kv {
            let message = format!("it joins {} kV to {} kV; correct the u_rated of its nodes", from.kv, to.kv);
            return Err(line.error(message));
        }
        let base_ohm = from.kv * from.kv;
        let [impedance_pu, shunt_pu] = if line.kind == "line" {
            section(&line, "1", base_ohm)?
        } else {
            let [series, shunt] = coupled(&line, base_ohm)?.map(|matrix| positive_sequence(&matrix));
            [series.inv(), shunt]
        };
        let mut branch = BranchSpec::line(BranchId::Branch(line.id), from.id, to.id, impedance_pu);
        branch.shunt_pu = [shunt_pu; 2];
        if let Some(amperes) = line.optional("i_n")?.filter(|amperes| *amperes != 0.0) {
            branch
                .rate_ends(EndRatings { current_pu: [3_f64.sqrt() * from.kv * amperes / 1e3; 2], ..EndRatings::NONE });
        }
        reader.add_branch(&line, branch, connected(&line)?);
    }
    Ok(())
}

/// The impedance of a `line` in one `sequence`, and its admittance to earth at each end, in per unit.
pub fn section(line: &Component, sequence: &str, base_ohm: f64) -> Result<[Complex; 2]> {
    let number = |name: &str| line.number(&format!("{name}{sequence}"));
    let siemens = TAU * FREQUENCY_HZ * number("c")? * Complex::new(number("tan")?, 1.0);
    Ok([Complex::new(number("r")?, number("x")?) / base_ohm, siemens * base_ohm / 2.0])
}

/// The admittance along the phases of an `asym_line`, and that to earth at each end, in per unit. Its neutral is at earth.
pub fn coupled(line: &Component, base_ohm: f64) -> Result<[Matrix; 2]> {
    let matrix = |name: &str| -> Result<Matrix> {
        let order = if line.optional(&format!("{name}_nn"))?.is_some() { 4 } else { 3 };
        let letter = |at: usize| &"abcn"[at..=at];
        let entry = |at: usize| {
            line.number(&format!(
                "{name}_{}{}",
                letter((at / order).max(at % order)),
                letter((at / order).min(at % order))
            ))
        };
        let entries: Vec<f64> = (0..order * order).map(entry).collect::<Result<_>>()?;
        Ok(Matrix::from_fn(order, |row, column| entries[row * order + column].into()))
    };
    let (resistance, reactance) = (matrix("r")?, matrix("x")?);
    if resistance.order() != reactance.order() {
        return Err(
            line.error("only one of its resistance and its reactance has a neutral; give r_nn and x_nn, or neither")
        );
    }
    let series =
        resistance.plus(&reactance.map(|ohms| Complex::I * ohms)).reduced(3).map(|ohms| ohms / base_ohm).inverse();
    let farads = match line.optional("c1")?.zip(line.optional("c0")?) {
        Some((positive, zero)) => Matrix::from_sequences(3, positive.into(), zero.into()),
        None => matrix("c")?.reduced(3),
    };
    let series = series.ok_or_else(|| line.error("its matrix of impedances is singular; check r_aa to x_cc"))?;
    let charging = farads.map(|farads| Complex::I * TAU * FREQUENCY_HZ * farads * base_ohm / 2.0);
    if charging.is_finite() { Ok([series, charging]) } else { Err(line.wrong("c_nn", "a capacitance above zero")) }
}

/// The mean of the diagonal, less the mean of the rest.
fn positive_sequence(matrix: &Matrix) -> Complex {
    matrix.entries().map(|(row, column, entry)| entry / if row == column { 3.0 } else { -6.0 }).sum()
}

/// A link is a branch of no impedance. Closed ones that form a ring among themselves are one busbar.
fn add_links(reader: &mut Reader, dataset: &Dataset) -> Result<()> {
    let (mut links, mut busbars, mut on_rings) = (Vec::new(), DisjointSets::new(reader.spec.buses.len()), Vec::new());
    for link in dataset.components("link")? {
        let (rows, connected) = ([reader.row(&link, "from_node")?, reader.row(&link, "to_node")?], connected(&link)?);
        if connected == [true; 2] && !busbars.join(rows) {
            on_rings.push(rows[0]);
        }
        links.push((link, rows, connected));
    }
    let rings: HashSet<usize> = on_rings.into_iter().map(|row| busbars.find(row)).collect();
    let mut fixed = Vec::new();
    for (link, rows, connected) in links {
        let [from, to] = rows.map(|row| reader.spec.buses[row].id);
        if connected == [true; 2] && rings.contains(&busbars.find(rows[0])) {
            reader.spec.couplers.push([from, to]);
            fixed.push(link.id);
        } else {
            reader.add_branch(&link, BranchSpec::line(BranchId::Branch(link.id), from, to, Complex::ZERO), connected);
        }
    }
    if !fixed.is_empty() {
        reader.notes.push(format!("links {} form a ring, so they stay closed as one busbar", some_of(fixed)));
    }
    Ok(())
}
