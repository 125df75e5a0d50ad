//! Numbers as people type them: either decimal mark, grouped thousands, and a unit behind.

use std::borrow::Cow;

use super::Unit;
use crate::error::{Error, Result};
use crate::input::options::Decimal;
use crate::input::text::excerpt;

/// The decimal marks that a sheet is known to use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Marks {
    point: bool,
    comma: bool,
}

impl Marks {
    pub fn given(decimal: Decimal) -> Self {
        Self { point: decimal == Decimal::Point, comma: decimal == Decimal::Comma }
    }

    /// Takes note of a cell that can be read in only one way. Exponents are often written by other rules.
    pub fn notice(&mut self, cell: &str) {
        if (!self.point && cell.contains('.') || !self.comma && cell.contains(',')) && !cell.contains(['e', 'E']) {
            let (point, comma) = readings(split_unit(cell).0);
            self.point |= point.is_some() && comma.is_none();
            self.comma |= comma.is_some() && point.is_none();
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self { point: self.point || other.point, comma: self.comma || other.comma }
    }

    /// A finite number. `cure` says how the user names the decimal mark.
    pub fn parse(self, cell: &str, cure: &str) -> Result<f64> {
        let value = match readings(cell) {
            (Some(point), Some(comma)) if point != comma => match (self.point, self.comma) {
                (true, false) => point,
                (false, true) => comma,
                (false, false) if cell.contains('.') => point,
                _ => return Err(Error::input(format!("{cell} could be {point} or {comma}; {cure}"))),
            },
            (Some(value), _) | (_, Some(value)) => value,
            _ if cell.is_empty() => return Err(Error::input("the cell is empty; fill in a number")),
            _ => cell.parse().map_err(|_| Error::input(format!("{} is not a number; correct it", excerpt(cell))))?,
        };
        if !value.is_finite() {
            return Err(Error::input(format!("{} is not a finite number; correct it", excerpt(cell))));
        }
        Ok(value)
    }
}

/// Whether a cell is a number under either decimal mark, with a unit or without.
pub fn is_number(cell: &str) -> bool {
    readings(split_unit(cell).0) != (None, None)
}

/// `100 kW` as `100` and kW.
pub fn split_unit(cell: &str) -> (&str, Option<Unit>) {
    let end = cell.rfind(|character: char| character.is_ascii_digit()).map_or(0, |last| last + 1);
    let unit = (0 < end && end < cell.len()).then(|| Unit::parse(&cell[end..])).flatten();
    if unit.is_some() { (&cell[..end], unit) } else { (cell, None) }
}

/// The cell's value with a decimal point, and with a decimal comma.
fn readings(cell: &str) -> (Option<f64>, Option<f64>) {
    if !cell.starts_with(|first: char| first.is_ascii_digit() || "+-.,".contains(first)) || cell.len() > 400 {
        return (None, None);
    }
    (reading(cell, '.', ','), reading(cell, ',', '.'))
}

pub fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn reading(cell: &str, decimal: char, group: char) -> Option<f64> {
    // Fortran writes its exponents with a D.
    let (mantissa, exponent) = cell.split_once(['e', 'E', 'd', 'D']).unwrap_or((cell, "0"));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let digits = whole.strip_prefix(['+', '-']).unwrap_or(whole);
    if !is_digits(fraction) {
        return None;
    }
    if is_digits(digits) {
        return cell.parse().or_else(|_| format!("{whole}.{fraction}e{exponent}").parse()).ok();
    }
    let marks = [group, ' ', '\'', '’'];
    let mut groups = digits.split(marks);
    let leads =
        groups.next().is_some_and(|first| matches!(first.len(), 1..=3) && is_digits(first) && !first.starts_with('0'));
    let grouped = leads && groups.all(|group| group.len() == 3 && is_digits(group)) && mantissa == cell;
    grouped.then(|| format!("{}.{fraction}", whole.replace(marks, "")).parse().ok()).flatten()
}

/// Replaces the look-alikes that word processors and East Asian keyboards give with ASCII.
pub fn plain_characters(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let plain = |character: char| match character {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0),
        '\u{2212}' | '\u{2010}'..='\u{2014}' => Some('-'),
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' | '\u{feff}' => None,
        '“' | '”' => Some('"'),
        other => Some(other),
    };
    text.chars().filter_map(plain).collect::<String>().into()
}
