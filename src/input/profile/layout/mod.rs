//! Brings a sheet to the one layout that the rest of the reader knows: a header, then a row for each time.

mod records;
mod wide;

use super::keys::ProfileKeys;
use crate::error::Result;
use crate::input::sheet::Sheet;

pub use records::tmy2_as_csv;

/// Header blocks end within this many rows.
pub const SAMPLE: usize = 200;

/// The sheet with a row for each time, and the column of its values where the layout leaves no choice.
pub fn arrange(sheet: Sheet, keys: &ProfileKeys) -> Result<(Sheet, Option<usize>)> {
    if let Some(rows) = records::epw(&sheet.rows).or_else(|| records::tmy3(&sheet.rows)) {
        return Ok((sheet.with_rows(rows, keys.decimal), None));
    }
    // One row of nothing but numbers is a list.
    if let ([row], None) = (&sheet.rows[..], &keys.column)
        && row.numbers() == row.width()
    {
        let rows = (0..row.width()).map(|at| row.part([], at)).collect();
        return Ok((sheet.with_rows(rows, keys.decimal), None));
    }
    let unfolded = match records::nem12(&sheet)? {
        None => wide::unfold(&sheet, keys.column.as_ref())?,
        rows => rows,
    };
    let Some(rows) = unfolded else { return Ok((sheet, None)) };
    let values = rows.last().map(|row| row.length() - 1);
    Ok((sheet.with_rows(rows, keys.decimal), values))
}
