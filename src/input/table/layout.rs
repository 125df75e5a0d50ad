//! Where the tables are in a sheet, and what their columns are.

use itertools::Itertools;

use super::cells::Cells;
use super::columns::{Column, Role};
use crate::error::{Error, Result, some_of};
use crate::input::sheet::{Form, Row, Sheet, has_word, is_among, is_number, words};
use crate::input::text::excerpt;

/// A header may take this many rows: a group's name, the columns' names, and units.
const HEADER_ROWS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Branches,
    Loads,
}

impl Kind {
    pub fn flag(self) -> &'static str {
        match self {
            Self::Branches => "--columns",
            Self::Loads => "--load-columns",
        }
    }

    fn of(columns: &[Option<Column>]) -> Option<Self> {
        let has = |role| columns.iter().flatten().any(|column| column.role == role);
        if has(Role::From) && has(Role::To) {
            Some(Self::Branches)
        } else {
            (has(Role::Bus) && columns.iter().flatten().any(|column| column.role.is_power())).then_some(Self::Loads)
        }
    }
}

/// One table: its columns, and the rows under them up to the next table.
#[derive(Debug)]
pub struct Block<'a> {
    pub sheet: &'a Sheet,
    /// `None` while the columns are not known.
    pub kind: Option<Kind>,
    pub header: Option<&'a Row>,
    pub columns: Vec<Option<Column>>,
    /// The rows of text over it.
    pub above: &'a [Row],
    pub rows: &'a [Row],
    /// Those of the rows that are branches or loads.
    pub entries: Vec<Entry<'a>>,
    /// How many of the columns a flag has named or skipped.
    pub listed: usize,
    /// Columns that give the states of the branches a second time, and are not read.
    pub repeated: Vec<usize>,
}

#[derive(Debug, Clone, Copy)]
pub struct Entry<'a> {
    pub row: &'a Row,
    /// It stands under a title such as `Tie lines`.
    pub is_tie: bool,
}

/// Cuts a sheet at each header that names a table's columns. What comes before the first is a block too.
pub fn blocks(sheet: &Sheet) -> Vec<Block<'_>> {
    let rows = sheet.rows.as_slice();
    let mut blocks = vec![Block::new(sheet, rows)];
    let (mut block_start, mut text_start) = (0, 0);
    for (at, _) in rows.iter().enumerate().filter(|(_, row)| row.numbers() > 0) {
        let above = &rows[text_start..at];
        let width = rows[at].length();
        if let Some((header, columns)) = header(above, (sheet.form == Form::Plain).then_some(width)) {
            if let Some(last) = blocks.last_mut() {
                last.rows = &rows[block_start..text_start];
            }
            let kind = Kind::of(&columns);
            blocks.push(Block { kind, header: Some(header), columns, above, ..Block::new(sheet, &rows[at..]) });
            block_start = at;
        }
        text_start = at + 1;
    }
    blocks.retain(|block| block.rows.iter().any(|row| row.numbers() > 1) || block.kind.is_some());
    blocks
}

/// A title such as `Tie lines` or `Normally open switches`.
pub fn announces_ties(title: &str) -> bool {
    const WORDS: &str = "tie ties open normally line lines switch switches branch branches data";
    words(title).iter().all(|word| is_among(word, WORDS)) && has_word(title, "tie ties open")
}

/// The main row of the header among `rows`, and the columns that it and its neighbours name.
fn header(rows: &[Row], plain_width: Option<usize>) -> Option<(&Row, Vec<Option<Column>>)> {
    let fits = |row: &&Row| row.filled() > 1 && plain_width.is_none_or(|width| row.length() == width);
    let mut rows: Vec<&Row> = rows.iter().rev().filter(fits).take(HEADER_ROWS).collect();
    rows.reverse();
    let is_telling = |column: &Column| column.unit.is_none() || column.role != Role::Kv;
    let known = |row: &Row| row.cells().take(MAX_COLUMNS).filter_map(Column::of_header).filter(is_telling).count();
    let main = (0..rows.len()).rev().max_by_key(|&main| known(rows[main]))?;
    let column = |at: usize| {
        let spans = (0..=main).cartesian_product(main..rows.len()).map(|(first, last)| &rows[first..=last]);
        let read = |span: &[&Row]| Column::of_header(span.iter().map(|row| row.cell(at)).join(" ").trim());
        let rank = |(column, rows): &(Column, usize)| {
            (matches!(column.role, Role::Bus | Role::Number), column.unit.is_none(), *rows)
        };
        spans.filter_map(|span| Some((read(span)?, span.len()))).min_by_key(rank).map(|(column, _)| column)
    };
    let mut columns = (0..rows.iter().map(|row| row.width()).max()?.min(MAX_COLUMNS)).map(column).collect_vec();
    settle(&mut columns, rows[main]);
    Kind::of(&columns).map(|_| (rows[main], columns))
}

/// No network table is wider, and reading a header takes time.
pub const MAX_COLUMNS: usize = 200;

/// The positions of the columns that have `role`.
fn having(columns: &[Option<Column>], role: Role) -> Vec<usize> {
    columns.iter().positions(|column| column.is_some_and(|column| column.role == role)).collect()
}

/// Decides the headers whose meaning depends on the others.
fn settle(columns: &mut [Option<Column>], header: &Row) {
    let roles = [Role::R, Role::From, Role::To, Role::Bus, Role::Number, Role::Name, Role::P, Role::Q];
    let [r, from, to, bus, number, name, p, q] = roles.map(|role| having(columns, role));
    match (&r[..], &from[..], &bus[..], &number[..], &name[..]) {
        // `Bus i, Bus j`
        ([_, ..], [], [at, ..], ..) if to.len() == 1 => columns[*at] = Some(Column::of(Role::From)),
        ([], [], [], [at], _) | ([], [], [], [], [at]) => columns[*at] = Some(Column::of(Role::Bus)),
        _ => {}
    }
    // `Active` with no unit, beside another column of active power, is a status.
    let is_bare =
        |at: &&usize| header.cell(**at).eq_ignore_ascii_case("active") && columns[**at] == Some(Column::of(Role::P));
    if let Some(&at) = p.iter().find(is_bare).filter(|_| q.len() < p.len()) {
        columns[at] = Some(Column::of(Role::Status));
    }
}

impl<'a> Block<'a> {
    fn new(sheet: &'a Sheet, rows: &'a [Row]) -> Self {
        let (columns, entries, repeated) = Default::default();
        Self { sheet, kind: None, header: None, columns, above: &[], rows, entries, listed: 0, repeated }
    }

    pub fn heading(&self, at: usize) -> &'a str {
        self.header.map_or("", |header| header.cell(at))
    }

    /// A column in a message: its header, or else its position.
    pub fn title(&self, at: usize) -> String {
        if self.heading(at).is_empty() { format!("column {}", at + 1) } else { excerpt(self.heading(at)) }
    }

    pub fn header_place(&self) -> String {
        self.header.map(|header| self.sheet.place(header)).unwrap_or_default()
    }

    /// Its entries.
    pub fn cells(&self) -> impl Iterator<Item = Cells<'_>> {
        self.entries.iter().map(|entry| Cells { block: self, row: entry.row })
    }

    /// What a column holds in the rows with a number, less blanks and totals.
    pub fn values(&self, at: usize) -> impl Iterator<Item = &str> {
        let rows = self.rows.iter().filter(|row| row.numbers() > 0 && !row.is_total());
        rows.map(move |row| Cells { block: self, row }.cell(at)).filter(|cell| !cell.is_empty())
    }

    pub fn all(&self, role: Role) -> Vec<usize> {
        having(&self.columns, role)
    }

    pub fn find(&self, role: Role) -> Option<(usize, Column)> {
        let mut known = self.columns.iter().enumerate().filter_map(|(at, column)| Some((at, (*column)?)));
        known.find(|(_, column)| column.role == role)
    }

    /// Its sheet's name, and the titles over it.
    pub fn titles(&self) -> impl Iterator<Item = String> {
        let titles = self.above.iter().filter(|row| self.header.is_none_or(|header| row.line < header.line));
        titles.map(Row::text).chain([self.sheet.name.clone()])
    }

    /// The rows that hold several numbers.
    pub fn data(&self) -> impl Iterator<Item = &'a Row> + Clone + use<'a> {
        self.rows.iter().filter(|row| row.numbers() > 1)
    }

    /// The columns that hold anything in a row of data.
    pub fn used_columns(&self) -> Vec<usize> {
        let mut used = Vec::new();
        for row in self.data() {
            used.resize(used.len().max(row.width()), false);
            used.iter_mut().zip(row.cells()).for_each(|(used, cell)| *used |= !cell.is_empty());
        }
        (0..used.len()).filter(|&at| used[at]).collect()
    }

    /// Gives the block the columns of a flag. Returns a warning where its header says otherwise.
    pub fn name_columns(&mut self, kind: Kind, listed: &[Option<Column>]) -> Result<Option<String>> {
        let flag = kind.flag();
        if Kind::of(listed) != Some(kind) {
            let needed = if kind == Kind::Branches { "from, to, r_ohm and x_ohm" } else { "bus and p_kw" };
            return Err(Error::input(format!("{flag} must name {needed}, in these or other units")));
        }
        if self.header.is_none() {
            // Rows with few numbers, such as `33 buses, 12.66 kV`, are titles.
            let most = self.data().take(20).map(Row::numbers).max().unwrap_or(0);
            let is_few =
                |numbers: usize, filled| numbers < 2 || numbers + 2 < most || 2 * numbers <= filled && numbers < most;
            let is_title = |row: &&Row| is_few(row.numbers(), row.filled());
            self.rows = &self.rows[self.rows.iter().take_while(is_title).count()..];
        }
        let used = self.used_columns();
        let width = used.last().map_or(0, |last| last + 1);
        let has_numbers = |at: &usize| self.data().any(|row| is_number(row.cell(*at)));
        let columns: Vec<_> = if listed.len() < width && listed.len() == used.len() {
            (0..width).map(|at| listed[used.iter().position(|&column| column == at)?]).collect()
        } else if (listed.len()..width).any(|at| has_numbers(&at))
            || listed.iter().skip(width.max(self.columns.len())).any(Option::is_some)
        {
            let place = self.data().find(|row| row.width() == width).map(|row| self.sheet.place(row));
            let cure = "name each one, with _ for those to skip";
            let message = format!("the table has {width} columns, but {flag} names {}; {cure}", listed.len());
            return Err(Error::input(message).at(place.unwrap_or_default()));
        } else {
            listed.to_vec()
        };
        let differs =
            |(own, given): &(Column, Column)| own.role != given.role || own.unit.is_some() && own.unit != given.unit;
        let pairs = self.columns.iter().zip(&columns).filter_map(|(own, given)| own.zip(*given));
        let changes: Vec<String> =
            pairs.filter(differs).map(|(own, given)| format!("{} as {}", own.name(), given.name())).collect();
        (self.kind, self.listed, self.columns) = (Some(kind), columns.len(), columns);
        Ok((!changes.is_empty()).then(|| format!("{flag} overrides the header, and reads {}", some_of(changes))))
    }

    /// The columns as a flag would list them; with `suggest`, a missing unit is the usual one.
    pub fn listing(&self, suggest: bool) -> String {
        let name = |column: &Option<Column>| match column {
            None => "_".into(),
            Some(column) => match column.role.usual_unit().filter(|_| suggest && column.unit.is_none()) {
                Some(unit) => format!("{}_{unit}", column.role.name()),
                None => column.name(),
            },
        };
        self.columns.iter().map(name).join(",")
    }

    /// The flag that names its columns, for the user to start from.
    pub fn flag(&self) -> String {
        format!("{} {}", self.kind.map_or("--columns", Kind::flag), self.listing(true))
    }
}
