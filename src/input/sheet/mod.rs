//! Rows of cells, from delimited text, plain columns, JSON or a workbook. Network tables, profiles and charging logs
//! all start here.

mod delimited;
mod numbers;
mod plain;
mod records;
mod units;
mod words;
mod workbook;

use csv::StringRecord;
use itertools::Itertools;

pub use numbers::{Marks, is_digits, is_number, plain_characters, split_unit};
pub use units::{Measure, Unit};
pub use words::{compact, has_part, has_word, is_among, words};
pub use workbook::is_workbook;

use super::options::Decimal;
use super::text::{self, excerpt};
use crate::caps;
use crate::error::{Error, Result, some_of};

#[derive(Debug, Clone)]
pub struct Sheet {
    /// A workbook's sheet or a script's matrix has a name.
    pub name: String,
    /// Every row that is not blank.
    pub rows: Vec<Row>,
    pub form: Form,
    /// The decimal marks of the whole sheet, and of each column.
    marks: Marks,
    column_marks: Vec<Marks>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Delimited,
    /// Cells between spaces, where one that is left out shifts the rest.
    Plain,
    Workbook,
    Json,
}

#[derive(Debug, Clone)]
pub struct Row {
    /// The line of a text, or the row of a workbook, from 1.
    pub line: usize,
    /// It began with `#`, `%` or `//`. It may be a header, but is never data.
    pub is_comment: bool,
    cells: StringRecord,
    /// For a row that is one part of a line, the column in which its last cell was written.
    taken_from: Option<usize>,
}

/// What a spreadsheet shows in place of a formula's value.
pub const SPREADSHEET_ERRORS: [&str; 6] = ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

/// The sheets of a workbook, the matrices of a script, or the one table of any other text. A `name` chooses one.
pub fn read(bytes: &[u8], name: Option<&str>, decimal: Option<Decimal>) -> Result<Vec<Sheet>> {
    let (form, mut parts) =
        if is_workbook(bytes) { (Form::Workbook, workbook::read(bytes)?) } else { read_text(&text::decode(bytes)?)? };
    parts.retain(|(_, rows)| !rows.is_empty());
    let names = some_of(parts.iter().map(|(name, _)| excerpt(name)));
    parts.retain(|(own, _)| name.is_none_or(|name| name.eq_ignore_ascii_case(own)));
    if parts.is_empty() {
        let unknown = |name| format!("no sheet is named {}; the file has {names}", excerpt(name));
        return Err(Error::input(name.map_or("the file has no rows".into(), unknown)));
    }
    let decimal = decimal.or((form == Form::Json).then_some(Decimal::Point));
    Ok(parts.into_iter().map(|(name, rows)| Sheet::new(name, rows, form, decimal)).collect())
}

/// Tables, each with its name.
type Parts = Vec<(String, Vec<Row>)>;

fn read_text(text: &str) -> Result<(Form, Parts)> {
    if records::is_json(text) {
        return Ok((Form::Json, vec![(String::new(), records::read(text)?)]));
    }
    let text = plain_characters(text);
    let separator = delimited::separator(&text).filter(|_| !plain::has_matrix(&text));
    // A row or a cell takes many times the bytes that it is written with, so they are counted first.
    let count = |mark: char| text.bytes().filter(|&byte| char::from(byte) == mark).count();
    let cells = separator.map_or_else(|| text.split_ascii_whitespace().count().max(count(',')), count);
    caps::check("rows", count('\n').max(if separator.is_none() { count(';') } else { 0 }), caps::TABLE_ROWS)?;
    caps::check("cells", cells, caps::TABLE_CELLS)?;
    Ok(match separator {
        Some(separator) => (Form::Delimited, vec![(String::new(), delimited::read(&text, separator)?)]),
        None => (Form::Plain, plain::read(&text)?),
    })
}

impl Sheet {
    fn new(name: String, rows: Vec<Row>, form: Form, decimal: Option<Decimal>) -> Self {
        let mut column_marks: Vec<Marks> = Vec::new();
        for row in rows.iter().filter(|row| !row.is_comment && decimal.is_none()) {
            column_marks.resize(column_marks.len().max(row.length()), Marks::default());
            column_marks.iter_mut().zip(row.cells()).for_each(|(marks, cell)| marks.notice(cell));
        }
        let marks =
            decimal.map_or_else(|| column_marks.iter().fold(Marks::default(), |all, &own| all.and(own)), Marks::given);
        Self { name, rows, form, marks, column_marks }
    }

    /// The same sheet, laid out anew.
    pub fn with_rows(self, rows: Vec<Row>, decimal: Option<Decimal>) -> Self {
        Self::new(self.name, rows, self.form, decimal)
    }

    /// The decimal marks that a column shows, or else those of the other columns.
    pub fn marks(&self, column: usize) -> Marks {
        self.column_marks.get(column).copied().filter(|&marks| marks != Marks::default()).unwrap_or(self.marks)
    }

    /// `line 12`, or `sheet "Lines", row 12`.
    pub fn place(&self, row: &Row) -> String {
        match self.form {
            Form::Workbook => format!("sheet {:?}, row {}", self.name, row.line),
            Form::Json => format!("entry {}", row.line),
            _ => format!("line {}", row.line),
        }
    }

    /// `line 12, column 4`, or `sheet "Lines", cell D12`.
    pub fn cell_place(&self, row: &Row, column: usize) -> String {
        let column = match row.taken_from {
            Some(written) if column + 1 == row.length() => written,
            Some(_) => return self.place(row),
            None => column,
        };
        if self.form != Form::Workbook {
            return format!("{}, column {}", self.place(row), column + 1);
        }
        let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
        let letters: Vec<char> = places.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
        format!("sheet {:?}, cell {}{}", self.name, letters.iter().rev().collect::<String>(), row.line)
    }
}

impl Row {
    /// `None` for a row with nothing in it, or with only a rule such as `-----`.
    fn new<'a>(line: usize, is_comment: bool, cells: impl IntoIterator<Item = &'a str>) -> Option<Self> {
        // A spreadsheet keeps a number as text with 'quote or ="quotes".
        let bare = |cell: &'a str| cell.trim().trim_start_matches("=\"").trim_matches(['"', '\'']).trim();
        let cells: StringRecord = cells.into_iter().map(bare).collect();
        let has_content = cells.as_slice().chars().any(|character| !"-=_+:| ".contains(character));
        has_content.then_some(Self { line, is_comment, cells, taken_from: None })
    }

    /// A row that a file's format implies, such as its header.
    pub fn of(line: usize, cells: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { line, is_comment: false, cells: cells.into_iter().collect(), taken_from: None }
    }

    /// A row of its own for the cell in `column`, behind `labels`.
    pub fn part<'a>(&'a self, labels: impl IntoIterator<Item = &'a str>, column: usize) -> Self {
        Self { taken_from: Some(column), ..Self::of(self.line, labels.into_iter().chain([self.cell(column)])) }
    }

    /// A cell past the row's end is blank.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.cells.iter()
    }

    /// How many cells it has, blank ones included.
    pub fn length(&self) -> usize {
        self.cells.len()
    }

    /// One past its last cell that is not blank.
    pub fn width(&self) -> usize {
        self.length() - self.cells().rev().take_while(|cell| cell.is_empty()).count()
    }

    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// How many of its cells are numbers; none in a comment.
    pub fn numbers(&self) -> usize {
        if self.is_comment { 0 } else { self.cells().filter(|cell| is_number(cell)).count() }
    }

    pub fn text(&self) -> String {
        self.cells().filter(|cell| !cell.is_empty()).join(" ")
    }

    /// A row that sums up those above it.
    pub fn is_total(&self) -> bool {
        const WORDS: &str = "total totals totale subtotal grand sum summe suma gesamt average mean σ 合计";
        let label = self.cells().find(|cell| !cell.is_empty() && !is_number(cell)).unwrap_or_default();
        is_among(&compact(label.split_whitespace().next().unwrap_or_default()), WORDS)
    }
}

/// What follows the mark of a comment, if `line` is one. A header may begin with the cell `#`.
fn after_comment_mark(line: &str) -> Option<&str> {
    let line =
        Some(line.trim_start()).filter(|line| !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error)))?;
    line.starts_with(['#', '%', '!']).then(|| line.trim_start_matches(['#', '%', '!'])).or(line.strip_prefix("//"))
}
