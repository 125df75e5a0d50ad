//! A profile file's table: which rows are data, and which column has which name and unit.

use itertools::Itertools;

use super::exports::Export;
use super::keys::ColumnKey;
use super::layout::SAMPLE;
use super::preamble::Preamble;
use super::stamp::is_stamp;
use super::{header, kinds};
use crate::error::{Error, Result, some_of};
use crate::input::sheet::{Form, Row, SPREADSHEET_ERRORS, Sheet, Unit, compact, is_number};
use crate::input::text::excerpt;

#[derive(Debug)]
pub struct ProfileFile {
    pub sheet: Sheet,
    /// Each column's header; blank where it has none.
    pub headers: Vec<String>,
    /// Each column's cell in a row of units under the header.
    pub unit_cells: Vec<String>,
    /// What each column holds in a typical row.
    pub shape: Vec<Content>,
    /// Indices of the rows of data.
    pub body: Vec<usize>,
    /// How many rows stand above the header.
    preamble_rows: usize,
    /// The column of values, where the layout leaves no choice.
    pub values: Option<usize>,
    /// The columns by which `where` chose the rows.
    pub chosen_by: Vec<usize>,
    pub export: Option<Export>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Number,
    Stamp,
    Other,
}

fn content(cell: &str) -> Content {
    const GAPS: [&str; 7] = ["nan", "n/a", "#null!", "na", "null", "inf", "-inf"];
    let is_gap = || GAPS.iter().chain(&SPREADSHEET_ERRORS).any(|gap| cell.eq_ignore_ascii_case(gap));
    if is_number(cell) || is_gap() {
        Content::Number
    } else if is_stamp(cell) {
        Content::Stamp
    } else {
        Content::Other
    }
}

/// The header of a table that stands under a smaller one, such as a meter's or a station's data. Its rows have
/// times, and are unlike all above it.
fn header_under_a_block(rows: &[Row]) -> Option<usize> {
    let shape = |row: &Row| row.cells().take(row.width()).map(content).collect::<Vec<_>>();
    let shapes: Vec<Vec<Content>> = rows.iter().take(SAMPLE).map(shape).collect();
    let has_values = |shape: &&Vec<Content>| shape.iter().any(|&content| content != Content::Other);
    (1..shapes.len()).rev().find(|&at| {
        let (above, below) = (&shapes[..at], &shapes[at + 1..]);
        let is_header = rows[at].filled() > 1 && !has_values(&&shapes[at]);
        let is_timed =
            |first: &&Vec<Content>| first.contains(&Content::Stamp) || rows[at].cells().any(header::names_a_time);
        let Some(first) = below.iter().take(2).find(has_values).filter(|first| is_header && is_timed(first)) else {
            return false;
        };
        let is_alike = |shape: &&Vec<Content>| *shape == first;
        let block = above.iter().filter(has_values).count();
        let series = above.iter().filter(|shape| shape.contains(&Content::Stamp) && shape.contains(&Content::Number));
        let is_new = !above.iter().any(|shape| is_alike(&shape))
            && !rows[..at].iter().any(|row| row.cells().eq(rows[at].cells()));
        let is_longer = below.iter().filter(has_values).count() > block;
        block > 0 && is_new && is_longer && series.count() < 3 && first.len() <= rows[at].width()
    })
}

impl ProfileFile {
    pub fn new(sheet: Sheet, values_column: Option<usize>) -> Result<Self> {
        let rows = &sheet.rows;
        let top = header_under_a_block(rows).unwrap_or(0);
        // `Total load` may be the kind of a row that has its own time.
        let is_timed = |row: &Row| row.cells().any(|cell| cell.contains(':') && is_stamp(cell));
        let is_candidate = |row: &Row| !row.is_comment && (values_column.is_some() || !row.is_total() || is_timed(row));
        let values = |row: &&Row| row.cells().filter(|cell| content(cell) != Content::Other).count();
        let no_rows = || Error::input("the file has no rows of numbers; give one row for each step");
        let model = rows[top..].iter().take(SAMPLE).filter(|row| is_candidate(row)).max_by_key(values);
        let model = model.filter(|row| values(row) > 0).ok_or_else(no_rows)?;
        let mut shape: Vec<Content> = model.cells().map(content).collect();
        let valued: Vec<usize> = (0..shape.len()).filter(|&at| shape[at] != Content::Other).collect();
        let stamped = valued.iter().copied().find(|&at| shape[at] == Content::Stamp);
        let matching = |row: &Row| valued.iter().filter(|&&at| content(row.cell(at)) == shape[at]).count();
        // A row is data if it has its time, or half of its numbers. A header may have numbers too, such as buses.
        let is_data = |row: &Row| {
            let lead = row.cell(stamped.unwrap_or(valued[0]));
            let is_word = lead.starts_with(char::is_alphabetic) && !lead.contains(char::is_numeric);
            let is_titled = is_word && content(lead) == Content::Other;
            let has_time = stamped.is_some() && content(lead) == Content::Stamp;
            let is_labelled =
                (0..valued[0]).any(|at| row.cell(at).ends_with(':')) || valued.len() > 1 && row.cell(0).ends_with(':');
            is_candidate(row) && !is_labelled && (has_time || !is_titled && 2 * matching(row) >= valued.len())
        };
        let anchor = rows.iter().position(|row| std::ptr::eq(row, model)).unwrap_or(0);
        let first = rows[top..].iter().position(is_data).map_or(anchor, |first| top + first);
        let last = rows.iter().rposition(is_data).unwrap_or(anchor).max(first);

        let above: Vec<&Row> = rows[top..first].iter().rev().take(3).collect();
        let is_unit =
            |cell: &str| compact(cell).is_empty() || Unit::parse(cell).is_some() || cell.starts_with(['(', '[']);
        let is_units = |row: &Row| row.cells().all(is_unit);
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
            return Err(no_rows());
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
        // A column's values may begin late, as a measurement's do beside a forecast.
        for at in (0..width).filter(|&at| !headers[at].is_empty()) {
            let cells =
                body.iter().map(|&row| rows[row].cell(at)).filter(|cell| !["", "-", "--", "n/e"].contains(cell));
            if shape[at] == Content::Other && cells.map(content).all_equal_value() == Ok(Content::Number) {
                shape[at] = Content::Number;
            }
        }
        let preamble_rows = first - main.map_or(0, |main| main + 1);
        let values = values_column.filter(|&at| at < width);
        Ok(Self { sheet, headers, unit_cells, shape, body, preamble_rows, values, chosen_by: Vec::new(), export: None })
    }

    /// A column's cells in the rows of data.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.body.iter().map(move |&at| self.sheet.rows[at].cell(column))
    }

    pub fn row(&self, index: usize) -> &Row {
        &self.sheet.rows[self.body[index]]
    }

    pub fn place(&self, row: usize) -> String {
        self.sheet.place(self.row(row))
    }

    pub fn cell_place(&self, row: usize, column: usize) -> String {
        self.sheet.cell_place(self.row(row), column)
    }

    pub fn columns_of(&self, content: Content) -> impl Iterator<Item = usize> {
        self.shape.iter().positions(move |&own| own == content)
    }

    pub fn number(&self, row: usize, column: usize) -> Result<f64> {
        let number = self.sheet.marks(column).parse(self.row(row).cell(column), "set decimal");
        number.map_err(|error| error.at(self.cell_place(row, column)))
    }

    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        (0..self.body.len()).map(|row| self.number(row, column)).collect()
    }

    pub fn preamble(&self) -> Preamble<'_> {
        Preamble(&self.sheet.rows[..self.preamble_rows])
    }

    /// The one column with this header: as written, else apart from case, punctuation and its unit.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let wanted = compact(name);
        let tests: [&dyn Fn(&str) -> bool; 4] = [
            &|header| header == name.trim(),
            &|header| compact(header) == wanted,
            &|header| compact(header::split(header).0) == wanted,
            &|header| header.split_once(['(', '[']).is_some_and(|(before, _)| compact(before) == wanted),
        ];
        let mut found = tests.iter().map(|test| self.headers.iter().positions(|header| test(header)).collect_vec());
        match found.find(|found| !found.is_empty() && !wanted.is_empty()).unwrap_or_default()[..] {
            [a, b, ..] => {
                let (name, a, b) = (excerpt(name), a + 1, b + 1);
                Err(Error::input(format!("columns {a} and {b} are both named {name}; choose one with column = {a}")))
            }
            ref only => Ok(only.first().copied()),
        }
    }

    /// The columns of numbers, without `times` and ids.
    pub fn value_columns(&self, times: &[usize]) -> Vec<usize> {
        let free = self.columns_of(Content::Number).filter(|at| !times.contains(at) && !self.chosen_by.contains(at));
        let numbers: Vec<usize> = self.values.map_or_else(|| free.collect(), |at| vec![at]);
        let values: Vec<usize> = numbers.iter().copied().filter(|&at| !kinds::has_ids(self, at)).collect();
        if values.is_empty() { numbers } else { values }
    }

    /// The column that `key` names, or the only one with values. `times` are the columns without values.
    pub fn column(&self, key: Option<&ColumnKey>, times: &[usize]) -> Result<usize> {
        let (values, width) = (self.value_columns(times), self.headers.len());
        let choices = some_of(values.iter().map(|&at| self.name(at)));
        let message = match (key, values.as_slice()) {
            (Some(&ColumnKey::Position(number)), _) if (1..=width).contains(&number) => return Ok(number - 1),
            (Some(ColumnKey::Position(number)), _) => {
                format!("there is no column {number}; the file has {width}, counted from 1")
            }
            (Some(ColumnKey::Header(name)), _) => match self.find(name)? {
                Some(at) => return Ok(at),
                None => format!("no column is named {}; set column to one of {choices}", excerpt(name)),
            },
            (None, [only]) => return Ok(*only),
            (None, []) => "no column holds plain numbers; put their unit in the header, not in the cells".into(),
            (None, _) => format!("the file has several columns; set column to one of {choices}"),
        };
        Err(Error::input(message))
    }

    /// The header in quotes, or the position.
    pub fn name(&self, column: usize) -> String {
        if self.headers[column].is_empty() { (column + 1).to_string() } else { excerpt(&self.headers[column]) }
    }

    /// The unit in a column's header, or under it.
    pub fn unit(&self, column: usize) -> Option<Unit> {
        let name = &self.headers[column];
        header::split(name).1.or_else(|| Unit::parse(&self.unit_cells[column])).or_else(|| header::unit_within(name))
    }
}
