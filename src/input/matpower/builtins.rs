//! The functions and constants of MATLAB and MATPOWER that a case file may use.

use std::f64::consts::PI;

use super::matrix::{Budget, Matrix};
use crate::error::{Error, Result};

/// What each of MATPOWER's `idx_` functions returns, in order. The order is not always the columns'.
pub const INDEX_FUNCTIONS: [(&str, &str, &[u8]); 4] = [
    (
        "idx_bus",
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        &[1, 2, 3, 4, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17],
    ),
    (
        "idx_brch",
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX \
         MU_ANGMIN MU_ANGMAX",
        &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 14, 15, 16, 17, 18, 19, 12, 13, 20, 21],
    ),
    (
        "idx_gen",
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN QC1MAX \
         QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 22, 23, 24, 25, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21],
    ),
    ("idx_cost", "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", &[1, 2, 1, 2, 3, 4, 5]),
];

pub fn constant(name: &str) -> Option<f64> {
    match name {
        "pi" => Some(PI),
        "Inf" | "inf" => Some(f64::INFINITY),
        "NaN" | "nan" => Some(f64::NAN),
        "eps" => Some(f64::EPSILON),
        _ => None,
    }
}

fn of_each_cell(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sqrt" => f64::sqrt,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "abs" => f64::abs,
        "exp" => f64::exp,
        "log" => f64::ln,
        _ => return None,
    })
}

pub fn is_function(name: &str) -> bool {
    of_each_cell(name).is_some() || matches!(name, "zeros" | "ones" | "size" | "length" | "numel")
}

pub fn call(name: &str, arguments: &[Matrix], budget: &Budget) -> Result<Matrix> {
    let misuse = || Error::input(format!("`{name}` cannot take these arguments here; write its result out as numbers"));
    if let (Some(function), [of]) = (of_each_cell(name), arguments) {
        if let Some(cell) = of.cells.iter().find(|&&cell| function(cell).is_nan() && !cell.is_nan()) {
            return Err(Error::input(format!("{name}({cell}) is not a real number; correct the argument")));
        }
        return Matrix::build(of.rows, of.columns, budget, |row, column| function(of.at(row, column)));
    }
    let count = |of: &Matrix| of.as_scalar().filter(|n| *n >= 0.0 && n.fract() == 0.0).map(|n| n as usize);
    let size = match (name, arguments) {
        ("zeros" | "ones", [rows, columns] | [rows @ columns]) => {
            let (rows, columns) = count(rows).zip(count(columns)).ok_or_else(misuse)?;
            return Matrix::build(rows, columns, budget, |_, _| f64::from(name == "ones"));
        }
        ("size", [of, side]) if count(side) == Some(1) => of.rows,
        ("size", [of, side]) if count(side) == Some(2) => of.columns,
        ("length", [of]) => of.rows.max(of.columns).min(of.cells.len()),
        ("numel", [of]) => of.cells.len(),
        _ => return Err(misuse()),
    };
    Ok(Matrix::scalar(size as f64))
}

pub fn operate(left: &Matrix, symbol: &str, right: &Matrix, budget: &Budget) -> Result<Matrix> {
    let (left_scalar, right_scalar) = (left.as_scalar().is_some(), right.as_scalar().is_some());
    let combine: fn(f64, f64) -> f64 = match symbol {
        "+" => |a, b| a + b,
        "-" => |a, b| a - b,
        ".*" => |a, b| a * b,
        "./" => |a, b| a / b,
        ".^" => f64::powf,
        "*" if left_scalar || right_scalar => |a, b| a * b,
        "/" if right_scalar => |a, b| a / b,
        "^" if left_scalar && right_scalar => f64::powf,
        _ => {
            return Err(Error::input(format!(
                "`{symbol}` between a {} and a {} matrix is matrix algebra; write `.{symbol}` to work cell by cell",
                left.shape(),
                right.shape()
            )));
        }
    };
    left.zip(right, budget, combine)
}

/// `first:step:last`.
pub fn range(first: &Matrix, step: &Matrix, last: &Matrix, budget: &Budget) -> Result<Matrix> {
    let unclear = || Error::input("a range needs single, finite numbers around its `:`; correct them");
    let number = |of: &Matrix| of.as_scalar().filter(|number| number.is_finite()).ok_or_else(unclear);
    let (first, step, last) = (number(first)?, number(step)?, number(last)?);
    // The nudge keeps the last value of `0:0.1:0.3`, as MATLAB does.
    let count = if step == 0.0 { 0.0 } else { ((last - first) / step + 1e-10).floor() + 1.0 };
    Matrix::build(1, count as usize, budget, |_, index| first + step * index as f64)
}
