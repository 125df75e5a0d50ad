//! The cells of one row of a table, by their roles.

use super::columns::Role;
use super::layout::Block;
use super::states::{state_word, yes_or_no};
use crate::error::{Error, Result};
use crate::input::sheet::{Form, Row, Unit, compact, is_number, split_unit};
use crate::input::text::excerpt;

const DECIMAL_CURE: &str = "name the decimal mark with --decimal point or --decimal comma";

/// A number in the unit that its measure is kept in.
#[derive(Debug, Clone, Copy)]
pub struct Quantity {
    pub value: f64,
    pub unit: Unit,
}

#[derive(Debug, Clone, Copy)]
pub struct Cells<'a> {
    pub block: &'a Block<'a>,
    pub row: &'a Row,
}

impl<'a> Cells<'a> {
    pub fn place(self) -> String {
        self.block.sheet.place(self.row)
    }

    /// An error at the cell of `role`.
    pub fn fault(self, role: Role, message: impl Into<String>) -> Error {
        let is_last = self.block.sheet.rows.last().is_some_and(|last| last.line == self.row.line);
        let is_cut = is_last && self.block.find(role).is_some_and(|(at, _)| at >= self.row.width());
        let hint = if is_cut { " (the file ends here, and may be truncated)" } else { "" };
        self.locate(role, Error::input(message.into() + hint))
    }

    fn locate(self, role: Role, error: Error) -> Error {
        let Some((at, column)) = self.block.find(role) else { return error.at(self.place()) };
        error.at(format!("{} ({})", self.block.sheet.cell_place(self.row, at), column.name()))
    }

    /// Blank for the dash that stands for nothing.
    pub fn cell(self, at: usize) -> &'a str {
        let cell = self.row.cell(at);
        if cell.chars().all(|character| character == '-') { "" } else { cell }
    }

    /// Blank where the table lacks the column.
    pub fn text(self, role: Role) -> &'a str {
        self.block.find(role).map_or("", |(at, _)| self.cell(at))
    }

    pub fn has(self, role: Role) -> bool {
        !self.text(role).is_empty()
    }

    pub fn parse(self, role: Role, digits: &str) -> Result<f64> {
        self.block.sheet.marks(self.block.find(role).map_or(0, |(at, _)| at)).parse(digits, DECIMAL_CURE)
    }

    /// A bus's number or a name, as the user wrote it.
    pub fn label(self, role: Role) -> String {
        match self.text(role) {
            text if self.row.is_comment && self.block.find(role).is_some_and(|(at, _)| at == 0) => format!("#{text}"),
            // A workbook's numbers of three decimals come with an exponent.
            text if self.block.sheet.form == Form::Workbook && text.contains('.') && is_number(text) => {
                text.strip_suffix("e0").unwrap_or(text).into()
            }
            text => text.into(),
        }
    }

    /// `None` for a blank cell.
    pub fn quantity(self, role: Role) -> Result<Option<Quantity>> {
        let Some((_, column)) = self.block.find(role).filter(|_| self.has(role)) else { return Ok(None) };
        let (digits, own_unit) = split_unit(self.text(role));
        let value = self.parse(role, digits).map_err(|error| self.locate(role, error))?;
        let implied = || match role {
            Role::Kv => Unit::parse("kV"),
            // Zero is zero in any unit.
            _ => role.usual_unit().map_or(Unit::parse("pu"), |usual| Unit::parse(usual).filter(|_| value == 0.0)),
        };
        match own_unit.or(column.unit).or_else(implied) {
            Some(unit) if role.takes(unit) => Ok(Some(Quantity { value: value * unit.scale, unit })),
            Some(unit) => Err(self.fault(role, format!("{} is no unit for this column; correct it", unit.name))),
            None => {
                let cure = "put one in the header, or name the columns with their units, such as";
                Err(self.fault(role, format!("the column has no unit; {cure} {}", self.block.flag())))
            }
        }
    }

    pub fn required(self, role: Role) -> Result<Quantity> {
        self.quantity(role)?.ok_or_else(|| self.fault(role, "the cell is empty; fill in a number"))
    }

    /// Whether the row has its branch closed. `None` where it does not say.
    pub fn closed(self) -> Result<Option<bool>> {
        for role in [Role::Status, Role::Tie, Role::Type] {
            let word = compact(self.text(role));
            let state = match (role, state_word(self.text(role))) {
                // Under `Tie`, `no` answers the header and does not mean normally open.
                (Role::Tie, _) if yes_or_no(self.text(role)) == Some(false) => Some(true),
                // A type `O` is more likely overhead than open.
                (Role::Type, _) if word.len() < 2 => None,
                (_, Some(closed)) => Some(closed),
                (Role::Type, None) => None,
                (_, None) if word.is_empty() => None,
                (_, None) => Some(self.yes(role, "write closed or open")? == (role == Role::Status)),
            };
            if state.is_some() {
                return Ok(state);
            }
        }
        Ok(None)
    }

    pub fn yes(self, role: Role, cure: &str) -> Result<bool> {
        let cell = self.text(role);
        let unknown = || self.fault(role, format!("{} is not understood; {cure}, or 1 or 0", excerpt(cell)));
        yes_or_no(cell).or(cell.is_empty().then_some(false)).ok_or_else(unknown)
    }
}
