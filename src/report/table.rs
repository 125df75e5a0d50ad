//! A table, and its CSV, in which text from users' files stays text.

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Empty,
    Text(String),
    Count(u64),
    /// Written with every digit. NaN leaves the cell empty.
    Number(f64),
    /// Written with this many decimals in LaTeX, and with every digit in CSV.
    Rounded(f64, usize),
    /// The same, in bold.
    Best(f64, usize),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<u64> for Cell {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count as u64)
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { header: header.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        let row: Vec<Cell> = row.into_iter().collect();
        debug_assert_eq!(row.len(), self.header.len());
        self.rows.push(row);
    }

    /// The table without its last `columns`, unless they are `wanted`.
    pub fn with_last(mut self, columns: usize, wanted: bool) -> Self {
        let width = self.header.len() - if wanted { 0 } else { columns };
        self.header.truncate(width);
        self.rows.iter_mut().for_each(|row| row.truncate(width));
        self
    }

    /// The table without the columns in which no row has anything.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column] == Cell::Empty) {
                self.header.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// The table with the columns of `right`, which has as many rows, after its own.
    pub fn beside(mut self, right: Self) -> Self {
        self.header.extend(right.header);
        self.rows.iter_mut().zip(right.rows).for_each(|(row, more)| row.extend(more));
        self
    }

    pub fn csv(&self) -> String {
        let mut csv = String::new();
        push_csv_row(&mut csv, self.header.iter().map(|name| name.as_str().into()));
        self.rows.iter().for_each(|row| push_csv_row(&mut csv, row.iter().cloned()));
        csv
    }
}

/// Adds one line of CSV, for a table too large to hold as cells.
pub fn push_csv_row(csv: &mut String, cells: impl IntoIterator<Item = Cell>) {
    for (column, cell) in cells.into_iter().enumerate() {
        csv.extend((column > 0).then_some(','));
        match cell {
            Cell::Empty => {}
            Cell::Text(text) => csv.push_str(&csv_text(text)),
            Cell::Count(count) => csv.push_str(itoa::Buffer::new().format(count)),
            Cell::Number(number) | Cell::Rounded(number, _) | Cell::Best(number, _) if number.is_nan() => {}
            Cell::Number(number) | Cell::Rounded(number, _) | Cell::Best(number, _) => push_digits(csv, number),
        }
    }
    csv.push('\n');
}

/// The shortest digits that read back as `number`, in CSV, Python and MATLAB alike.
pub fn digits(number: f64) -> String {
    let mut text = String::new();
    push_digits(&mut text, number);
    text
}

fn push_digits(text: &mut String, number: f64) {
    match zmij::Buffer::new().format(number + 0.0) {
        whole if whole.ends_with(".0") => text.push_str(&whole[..whole.len() - 2]),
        digits => text.push_str(digits),
    }
}

/// A spreadsheet would run text that begins like a formula, so an apostrophe goes before it.
fn csv_text(text: String) -> String {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let text = if is_formula { format!("'{text}") } else { text };
    // Spreadsheets in some languages split at semicolons and tabs too.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(test)]
mod tests {
    use super::{Cell, Table, digits};

    #[test]
    fn numbers_have_their_shortest_digits() {
        assert_eq!([-0.0, 120.0, 0.1 + 0.2, -2.5e-9].map(digits), ["0", "120", "0.30000000000000004", "-2.5e-9"]);
        for number in [1e15, 1.5e22, f64::MIN_POSITIVE, f64::MAX, f64::NEG_INFINITY] {
            assert_eq!(digits(number).parse(), Ok(number));
        }
    }

    #[test]
    fn csv_disarms_text_and_leaves_numbers() {
        let mut table = Table::new(["=name", "value"]);
        table.push(["-1+cmd|'x'".into(), (-1.5).into()]);
        table.push([" @a,\"b\"".into(), Cell::Rounded(1.25e-9, 2)]);
        table.push(["a;=b".into(), f64::NAN.into()]);
        assert_eq!(table.csv(), "'=name,value\n'-1+cmd|'x',-1.5\n\"' @a,\"\"b\"\"\",1.25e-9\n\"a;=b\",\n");
    }
}
