//! The sheets of an xlsx, xls or ods file, with each cell as text.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Reader, Sheets};

use super::{Parts, Row, plain_characters};
use crate::caps;
use crate::error::{Error, Result};

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

pub fn read(bytes: &[u8]) -> Result<Parts> {
    // calamine indexes by numbers from the file, so a damaged one can make it panic.
    std::panic::catch_unwind(|| read_sheets(bytes)).unwrap_or_else(|_| Err(damaged("it is damaged")))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "cannot open this as a workbook ({cause}); it may be truncated, so save it again as xlsx or CSV"
    ))
}

fn read_sheets(bytes: &[u8]) -> Result<Parts> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets, mut count, mut size) = (Vec::new(), 0, 0);
    let worksheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
    for name in worksheets.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        // By row, then column, so that a stray cell far out costs nothing.
        let mut cells: BTreeMap<u32, Vec<String>> = BTreeMap::new();
        let mut put = |(row, column): (u32, u32), value: &Data| -> Result<()> {
            if *value != Data::Empty {
                let (row, column, text) = (cells.entry(row).or_default(), column as usize, text(value));
                count += (column + 1).saturating_sub(row.len());
                size += text.len();
                caps::check("cells", count, caps::WORKBOOK_CELLS)?;
                caps::check("bytes in cells", size, caps::FILE_BYTES as usize)?;
                row.resize(row.len().max(column + 1), String::new());
                row[column] = text;
            }
            Ok(())
        };
        if let Sheets::Xlsx(xlsx) = &mut workbook {
            let mut reader = xlsx.worksheet_cells_reader(&name).map_err(damaged)?;
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                put(cell.get_position(), &cell.get_value().clone().into())?;
            }
        } else {
            let range = workbook.worksheet_range(&name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                put((top + row as u32, left + column as u32), value)?;
            }
        }
        let row =
            |(row, cells): (u32, Vec<String>)| Row::new(row as usize + 1, false, cells.iter().map(String::as_str));
        sheets.push((name, cells.into_iter().filter_map(row).collect()));
    }
    Ok(sheets)
}

fn text(value: &Data) -> String {
    match value {
        // With the exponent, 1.234 cannot pass for grouped thousands.
        Data::Float(number) if number.to_string().split_once('.').is_some_and(|(_, places)| places.len() == 3) => {
            format!("{number}e0")
        }
        Data::DateTime(time) if time.is_duration() || time.as_f64() <= 1.0 => {
            let seconds = (time.as_f64() * 86_400.0).round() as u64;
            format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        other => plain_characters(&other.to_string()).into(),
    }
}
