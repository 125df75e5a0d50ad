//! The text of a property as a number, a word, a list or a matrix.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::paths;
use super::syntax::{begins_with, parameters};
use crate::caps;
use crate::error::{Error, Result};
use crate::input::text::excerpt;
use crate::network::Complex;

/// The file that is being read, and the folder in which it looks for others.
#[derive(Debug)]
pub struct Origin {
    pub file: PathBuf,
    pub folder: PathBuf,
}

#[derive(Debug, Clone)]
pub struct Place {
    pub origin: Rc<Origin>,
    pub line: usize,
}

impl Place {
    pub fn of(&self, error: Error) -> Error {
        error.at(format_args!("line {}", self.line)).in_file(&self.origin.file)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Value<'a> {
    pub text: &'a str,
    /// Where a file that it names is looked for.
    pub folder: &'a Path,
    /// How many statements came before. An object that it names is taken as it was then.
    pub statement: usize,
}

impl<'a> Value<'a> {
    pub fn is_not(self, wanted: &str) -> Error {
        Error::input(format!("{} is not {wanted}", excerpt(self.text)))
    }

    /// A plain number, or a calculation in reverse Polish notation, such as `8 1000 /`.
    pub fn number(self) -> Result<f64> {
        let number = self.text.parse().ok().or_else(|| calculate(self.text));
        number.filter(|number: &f64| number.is_finite()).ok_or_else(|| self.is_not("a number"))
    }

    pub fn positive(self) -> Result<f64> {
        Some(self.number()?).filter(|&number| number > 0.0).ok_or_else(|| self.is_not("above zero"))
    }

    /// A percentage as a share.
    pub fn share(self) -> Result<f64> {
        Ok(self.number()? / 100.0)
    }

    pub fn power_factor(self) -> Result<f64> {
        let factor = Some(self.number()?).filter(|factor| factor.abs() <= 1.0 && *factor != 0.0);
        factor.ok_or_else(|| self.is_not("a power factor: from -1 to 1, and not 0"))
    }

    /// A whole number from 1 to `most`.
    pub fn count_to(self, most: usize) -> Result<usize> {
        let count = Some(self.number()?).filter(|count| count.fract() == 0.0 && (1.0..=most as f64).contains(count));
        count.map(|count| count as usize).ok_or_else(|| self.is_not(&format!("a whole number from 1 to {most}")))
    }

    /// A number of conductors or windings.
    pub fn count(self) -> Result<usize> {
        self.count_to(caps::CONDUCTORS)
    }

    /// What goes with the first of `words` that it begins with, whatever its case.
    pub fn word<T: Copy>(self, words: &[(&str, T)], wanted: &str) -> Result<T> {
        words
            .iter()
            .find(|(word, _)| begins_with(self.text, word))
            .map(|found| found.1)
            .ok_or_else(|| self.is_not(wanted))
    }

    pub fn flag(self) -> Result<bool> {
        self.word(&[("y", true), ("t", true), ("n", false), ("f", false)], "yes or no")
    }

    pub fn is_delta(self) -> Result<bool> {
        self.word(&[("w", false), ("y", false), ("ln", false), ("d", true), ("ll", true)], "wye or delta")
    }

    /// The metres in a unit of length, or `None` for `none`.
    pub fn metres(self) -> Result<Option<f64>> {
        let units = [
            ("no", 0.0),
            ("mi", 1609.344),
            ("kf", 304.8),
            ("km", 1e3),
            ("ft", 0.3048),
            ("in", 0.0254),
            ("cm", 0.01),
            ("mm", 1e-3),
            ("m", 1.0),
        ];
        Ok(Some(self.word(&units, "a unit of length, such as km or ft")?).filter(|&metres| metres > 0.0))
    }

    /// Whether it switches a feature off, or names nothing.
    pub fn is_nothing(self) -> bool {
        let is_word = ["", "n", "no", "f", "false", "none"].iter().any(|word| self.text.eq_ignore_ascii_case(word));
        is_word || self.text.parse() == Ok(0.0)
    }

    /// For a property that would change the flow, and is not modelled.
    pub fn refuse_unless_nothing(self) -> Result<()> {
        if self.is_nothing() { Ok(()) } else { Err(unmodelled("this")) }
    }

    pub fn items(self) -> impl Iterator<Item = Self> {
        parameters(self.text).map(move |item| Self { text: item.value, ..self })
    }

    pub fn numbers(self) -> Result<Vec<f64>> {
        self.items().map(Self::number).collect()
    }

    pub fn complex(self) -> Result<Complex> {
        let [re, im] = self.numbers()?[..] else { return Err(self.is_not("two numbers, such as [1.2, 3.4]")) };
        Ok(Complex::new(re, im))
    }

    /// A symmetric matrix of that `order`, whole or as its lower triangle, with `|` between the rows.
    pub fn triangle(self, order: usize) -> Result<impl Fn(usize, usize) -> f64> {
        let rows = self.text.split('|').filter(|row| !row.trim().is_empty());
        let rows: Vec<Vec<f64>> = rows.map(|text| Self { text, ..self }.numbers()).collect::<Result<_>>()?;
        if rows.len() != order || (1..).zip(&rows).any(|(least, row)| !(least..=order).contains(&row.len())) {
            return Err(
                self.is_not(&format!("a matrix for {order} phases, with | between its rows; set the phases first"))
            );
        }
        Ok(move |row: usize, column: usize| rows[row.max(column)][row.min(column)])
    }

    pub fn file(self) -> Result<PathBuf> {
        paths::find_file(self.folder, self.text)
    }
}

pub fn unmodelled(what: impl std::fmt::Display) -> Error {
    Error::input(format!("{what} would change the power flow, and gridwolf does not model it"))
}

/// Angles are in degrees. The result is what is left on top.
fn calculate(text: &str) -> Option<f64> {
    let mut stack: Vec<f64> = Vec::new();
    for word in text.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
        let word = word.to_ascii_lowercase();
        if let Some(number) = word.parse().ok().or((word == "pi").then_some(std::f64::consts::PI)) {
            stack.push(number);
            continue;
        }
        let top = stack.pop()?;
        let result = match word.as_str() {
            "+" => stack.pop()? + top,
            "-" => stack.pop()? - top,
            "*" => stack.pop()? * top,
            "/" => stack.pop()? / top,
            "^" => stack.pop()?.powf(top),
            "atan2" => stack.pop()?.atan2(top).to_degrees(),
            "swap" => std::mem::replace(stack.last_mut()?, top),
            "sqr" => top * top,
            "sqrt" => top.sqrt(),
            "inv" => top.recip(),
            "ln" => top.ln(),
            "log10" => top.log10(),
            "exp" => top.exp(),
            "sin" => top.to_radians().sin(),
            "cos" => top.to_radians().cos(),
            "tan" => top.to_radians().tan(),
            "asin" => top.asin().to_degrees(),
            "acos" => top.acos().to_degrees(),
            "atan" => top.atan().to_degrees(),
            _ => return None,
        };
        stack.push(result);
    }
    // More than one number is a list, or a number with a decimal comma.
    stack.pop().filter(|_| stack.is_empty())
}
