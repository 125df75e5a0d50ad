//! A profile file's table: which rows are data, and which column has which name and unit.

use super::keys::ColumnKey;
use super::stamp::is_stamp;
use crate::error::{Error, Result, some_of};
use crate::input::sheet::{Form, Row, Sheet, Unit, compact, is_number};
use crate::input::text::excerpt;

/// Header blocks end within this many rows.
const SAMPLE: usize = 200;

#[derive(Debug)]
pub struct ProfileFile {
    pub sheet: Sheet,
    /// Each column's header; blank where it has none.
    pub headers: Vec<String>,
    /// Each column's cell in a row of units under the header.
    unit_cells: Vec<String>,
    /// What each column holds in a typical row.
    pub shape: Vec<Content>,
    /// Indices of the rows of data.
    pub body: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Number,
    Stamp,
    Other,
}

fn content(cell: &str) -> Content {
    const GAPS: [&str; 7] = ["nan", "n/a", "#n/a", "na", "null", "inf", "-inf"];
    let is_gap =
        || GAPS.iter().any(|gap| cell.eq_ignore_ascii_case(gap)) || cell.starts_with('#') && cell.ends_with(['!', '?']);
    if is_number(cell) || is_gap() {
        Content::Number
    } else if is_stamp(cell) {
        Content::Stamp
    } else {
        Content::Other
    }
}

impl ProfileFile {
    pub fn new(sheet: Sheet) -> Result<Self> {
        let rows = &sheet.rows;
        let is_candidate = |row: &Row| !row.is_comment && !row.is_total();
        let values = |row: &&Row| row.cells().filter(|cell| content(cell) != Content::Other).count();
        let model =
            rows.iter().take(SAMPLE).filter(|row| is_candidate(row)).max_by_key(values).filter(|row| values(row) > 0);
        let model = model.ok_or_else(|| Error::input("the file has no rows of numbers; give one row for each step"))?;
        let mut shape: Vec<Content> = model.cells().map(content).collect();
        let valued: Vec<usize> = (0..shape.len()).filter(|&at| shape[at] != Content::Other).collect();
        let stamped = valued.iter().copied().find(|&at| shape[at] == Content::Stamp);
        let matching = |row: &Row| valued.iter().filter(|&&at| content(row.cell(at)) == shape[at]).count();
        // A row is data if it has its time, or half of its numbers. A header may have numbers too, such as buses.
        let is_data = |row: &Row| {
            let lead = row.cell(stamped.unwrap_or(valued[0]));
            let is_titled = content(lead) == Content::Other
                && lead.starts_with(char::is_alphabetic)
                && !lead.contains(|c: char| c.is_ascii_digit());
            let has_time = stamped.is_some() && content(lead) == Content::Stamp;
            let is_labelled =
                (0..valued[0]).any(|at| row.cell(at).ends_with(':')) || valued.len() > 1 && row.cell(0).ends_with(':');
            is_candidate(row) && !is_labelled && (has_time || !is_titled && 2 * matching(row) >= valued.len())
        };
        let anchor = rows.iter().position(|row| std::ptr::eq(row, model)).unwrap_or(0);
        let mut first = rows.iter().position(is_data).unwrap_or(anchor);
        let mut last = rows.iter().rposition(is_data).unwrap_or(anchor).max(first);
        // A lone column's first or last value, mistyped, must not pass for its header or a footnote.
        let is_mistyped = |row: &Row| {
            let cell = row.cell(valued[0]);
            let has_fraction =
                cell.split(['.', ',']).skip(1).any(|rest| rest.starts_with(|digit: char| digit.is_ascii_digit()));
            valued.len() == 1 && is_candidate(row) && row.filled() == model.filled() && has_fraction && cell.len() < 16
        };
        first -= rows[..first].iter().rev().take_while(|row| is_mistyped(row)).count();
        last += rows[last + 1..].iter().take_while(|row| is_mistyped(row)).count();

        let above: Vec<&Row> = rows[..first].iter().rev().take(3).collect();
        let is_units = |row: &Row| {
            row.cells()
                .all(|cell| compact(cell).is_empty() || Unit::parse(cell).is_some() || cell.starts_with(['(', '[']))
        };
        let fits = |row: &Row| {
            row.filled() + 1 >= model.filled().min(3) && (sheet.form != Form::Plain || row.length() == model.length())
        };
        let rank = |&(_, row): &(usize, &&Row)| (!row.is_comment, !is_units(row), row.filled().min(model.filled()));
        let main = above.iter().enumerate().rev().filter(|(_, row)| fits(row)).max_by_key(rank).map(|(at, _)| at);
        let width = model.width().max(main.map_or(0, |main| above[main].width()));
        let cells_of = |row: Option<usize>| -> Vec<String> {
            (0..width).map(|at| row.map_or("", |row| above[row].cell(at)).into()).collect()
        };
        let (headers, unit_cells) = (cells_of(main), cells_of(main.and_then(|main| main.checked_sub(1))));

        let repeats_header = |row: &Row| above.iter().any(|header| header.cells().eq(row.cells()));
        let is_remark = |row: &Row| valued.len() > 1 && valued.iter().all(|&at| content(row.cell(at)) != shape[at]);
        let is_kept = |&at: &usize| is_candidate(&rows[at]) && !repeats_header(&rows[at]) && !is_remark(&rows[at]);
        let mut body: Vec<usize> = (first..=last).filter(is_kept).collect();
        // Sums under the table need no label.
        body.pop_if(|&mut at| stamped.is_some_and(|column| rows[at].cell(column).is_empty()));
        if body.is_empty() {
            return Err(Error::input("the file has no rows of numbers; give one row for each step"));
        }
        let named = headers.iter().rposition(|header| !header.is_empty()).map(|last| last + 1);
        let usual = named.unwrap_or_else(|| body.iter().map(|&at| rows[at].width()).min().unwrap_or(0).max(width));
        for row in body.iter().map(|&at| &rows[at]) {
            if let Some(at) = (usual..row.length()).find(|&at| is_number(row.cell(at))) {
                let message = "the row has more cells than the header; put a number with a comma in quotes";
                return Err(Error::input(message).at(sheet.cell_place(row, at)));
            }
        }
        shape.resize(width, Content::Other);
        Ok(Self { sheet, headers, unit_cells, shape, body })
    }

    pub fn row(&self, index: usize) -> &Row {
        &self.sheet.rows[self.body[index]]
    }

    /// The rows over the data, as text.
    pub fn preamble(&self) -> impl Iterator<Item = String> {
        self.sheet.rows[..self.body[0]].iter().map(Row::text)
    }

    /// The one column with this header: as written, else apart from case, punctuation and its unit.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let wanted = compact(name);
        let tests: [&dyn Fn(&str) -> bool; 3] =
            [&|header| header == name.trim(), &|header| compact(header) == wanted, &|header| {
                compact(split_header(header).0) == wanted
            }];
        for test in tests {
            let mut found = (0..self.headers.len()).filter(|&at| !wanted.is_empty() && test(&self.headers[at]));
            match (found.next(), found.next()) {
                (None, _) => {}
                (Some(a), Some(b)) => {
                    let (name, a, b) = (excerpt(name), a + 1, b + 1);
                    return Err(Error::input(format!(
                        "columns {a} and {b} are both named {name}; choose one with column = {a}"
                    )));
                }
                (only, None) => return Ok(only),
            }
        }
        Ok(None)
    }

    /// The column that `key` names, or the only one with values. `times` are the columns without values.
    pub fn column(&self, key: Option<&ColumnKey>, times: &[usize]) -> Result<usize> {
        let values: Vec<usize> =
            (0..self.shape.len()).filter(|at| self.shape[*at] == Content::Number && !times.contains(at)).collect();
        let choices = some_of(values.iter().map(|&at| self.name(at)));
        let message = match (key, values.as_slice()) {
            (Some(ColumnKey::Position(position)), _) if (1..=self.headers.len()).contains(position) => {
                return Ok(position - 1);
            }
            (Some(ColumnKey::Position(position)), _) => {
                format!("there is no column {position}; the file has {}, counted from 1", self.headers.len())
            }
            (Some(ColumnKey::Header(name)), _) => match self.find(name)? {
                Some(at) => return Ok(at),
                None if values.is_empty() => format!("no column is named {}, and none has values", excerpt(name)),
                None => format!("no column is named {}; set column to one of {choices}", excerpt(name)),
            },
            (None, [only]) => return Ok(*only),
            (None, []) => "the file has times but no values; add a column of them".into(),
            (None, _) => format!("the file has several columns; set column to one of {choices}"),
        };
        Err(Error::input(message))
    }

    /// The header in quotes, or the position.
    pub fn name(&self, column: usize) -> String {
        if self.headers[column].is_empty() { (column + 1).to_string() } else { excerpt(&self.headers[column]) }
    }

    pub fn unit(&self, column: usize) -> Option<Unit> {
        split_header(&self.headers[column]).1.or_else(|| Unit::parse(&self.unit_cells[column]))
    }
}

/// `Load (kW)` and `load_kw` as `Load` and kW.
fn split_header(header: &str) -> (&str, Option<Unit>) {
    let with_unit = |(at, mark): (usize, &str)| {
        let rest = &header[at + mark.len()..];
        // The last letter of a name such as `H0-A` or `phase_a` is no unit.
        let is_letter = |unit: &Unit| compact(rest).len() == 1 && unit.name != "W" && !"([".contains(mark);
        Some((&header[..at], Some(Unit::parse(rest).filter(|unit| !is_letter(unit))?)))
    };
    let whole = || Some((header, Some(Unit::parse(header).filter(|unit| unit.name.len() > 1 || unit.name == "%")?)));
    header
        .match_indices(['(', '[', '_', ' ', '/'])
        .take(20)
        .find_map(with_unit)
        .or_else(whole)
        .unwrap_or((header, None))
}
