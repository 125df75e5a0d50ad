//! Text with a separator between its cells.

use crate::network::split_outside_quotes;
use itertools::Itertools;

use super::plain::header_cells;
use super::{Row, after_comment_mark, is_number};
use crate::error::{Error, Result};

/// In the order in which they win a tie: a comma may also be a decimal mark.
const SEPARATORS: [char; 4] = ['\t', ';', '|', ','];
/// Enough lines to reach past any header block.
const SAMPLE: usize = 300;
/// A header's cell may wrap over a few lines. One that runs on is a quote that was never closed.
const LINES_IN_A_CELL: usize = 4;

/// The separator that makes the most cells into numbers and times. `None` means plain columns.
pub fn separator(text: &str) -> Option<char> {
    let declared = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.chars().next());
    if let Some(separator) = declared.filter(char::is_ascii) {
        return Some(separator);
    }
    let is_data = |line: &&str| after_comment_mark(line).is_none() && line.contains(|c: char| c.is_ascii_digit());
    let lines: Vec<&str> = text.lines().filter(is_data).take(SAMPLE).collect();
    let score = |separator: char| -> usize {
        let rows = lines.iter().map(|line| split(line, separator)).filter(|cells| cells.len() > 1);
        rows.flatten().map(|cell| if is_number(cell) { 2 } else { 5 * usize::from(is_time(cell)) }).sum()
    };
    let (best, separator) = SEPARATORS.iter().rev().map(|&mark| (score(mark), mark)).max_by_key(|(score, _)| *score)?;
    // Spaces between numbers within a cell mean that spaces are what separates.
    let is_run = |cell: &&str| !is_number(cell) && cell.split_whitespace().filter(|word| is_number(word)).count() > 1;
    let is_spaced = |line: &&&str| split(line, separator).iter().any(|cell| is_run(cell) && !is_time(cell));
    let is_numeric = |line: &&&str| line.split_whitespace().all(|word| is_number(word.trim_end_matches(';')));
    let spaced = lines.iter().filter(is_spaced).filter(is_numeric).count();
    let is_plain = match separator {
        '\t' => spaced > 0,
        ',' if has_only_decimal_commas(text, &lines) => true,
        _ => spaced * 2 > lines.len(),
    };
    (best > 0 && !is_plain).then_some(separator)
}

/// A line's cells, well enough to compare separators.
fn split(line: &str, separator: char) -> Vec<&str> {
    split_outside_quotes(line, separator).map(|cell| cell.trim().trim_matches('"')).collect()
}

/// Roughly: it has a clock time or a date, and no separator.
fn is_time(cell: &str) -> bool {
    let between_digits = |mark: u8| {
        let is_joint = |three: &&[u8]| three[1] == mark && three[0].is_ascii_digit() && three[2].is_ascii_digit();
        cell.as_bytes().windows(3).filter(is_joint).count()
    };
    let is_date = !cell.contains(' ') && [b'-', b'/', b'.'].into_iter().any(|mark| between_digits(mark) == 2);
    (between_digits(b':') > 0 || is_date) && !cell.contains(SEPARATORS)
}

/// Whether `0,6` is one number rather than two cells: no header has a comma, and what stands before the
/// commas is no counter.
fn has_only_decimal_commas(text: &str, lines: &[&str]) -> bool {
    let starts_with_word = |line: &&str| line.trim_start_matches(['"', '#', '%', ' ']).starts_with(char::is_alphabetic);
    let header = text.lines().take(SAMPLE).take_while(|line| !line.starts_with(|c: char| c.is_ascii_digit()));
    let header = header.filter(starts_with_word).last();
    let data: Vec<&str> = lines.iter().copied().filter(|line| !starts_with_word(line)).collect();
    let is_row =
        |line: &&str| line.split_whitespace().all(|word| is_number(word) && !word.contains('.') || is_time(word));
    let firsts: Option<Vec<u64>> = data.iter().map(|line| line.split_once(',')?.0.trim().parse().ok()).collect();
    let is_counted = firsts.is_some_and(|firsts| firsts.is_sorted_by(|a, b| a < b));
    let has_spaces = data.iter().all(|line| line.trim().contains(' '));
    !header.is_some_and(|line| line.contains(',')) && data.iter().all(is_row) && (has_spaces || !is_counted)
}

pub fn read(text: &str, separator: char) -> Result<Vec<Row>> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder.delimiter(separator as u8).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let breaks = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
    let (mut record, mut rows, mut start, mut next_line) = (csv::StringRecord::new(), Vec::new(), 0, 1);
    while reader.read_record(&mut record).map_err(|error| Error::input(format!("not a table: {error}")))? {
        let end = reader.position().byte() as usize;
        let raw = text.as_bytes().get(start..end).unwrap_or_default();
        let line = next_line + raw.iter().take_while(|&&byte| byte == b'\n').count();
        (start, next_line) = (end, next_line + breaks(raw));
        let is_row = |line: &str| split(line, separator).into_iter().filter(|cell| is_number(cell)).count() > 1;
        let swallows_rows = |cell: &str| cell.lines().count() > LINES_IN_A_CELL || cell.lines().skip(1).any(is_row);
        if record.as_slice().contains('\n') && record.iter().any(swallows_rows) {
            return Err(Error::input(format!("line {line}: a quote opens here and is not closed; close or remove it")));
        }
        let first = record.get(0).unwrap_or_default();
        let comment = after_comment_mark(first);
        let cells = [comment.unwrap_or(first)].into_iter().chain(record.iter().skip(1));
        rows.extend(Row::new(line, comment.is_some(), cells));
    }
    if separator == '\t' {
        close_gaps(&mut rows);
        cut_spaced_headers(&mut rows);
    }
    Ok(rows)
}

/// A comment over columns between tabs often has spaces between its names.
fn cut_spaced_headers(rows: &mut [Row]) {
    for at in 1..rows.len() {
        let (width, above) = (rows[at].width(), &rows[at - 1]);
        if (above.is_comment || above.length() == 1) && above.width() < width && rows[at].numbers() > 1 {
            let cells = header_cells(&above.cells().join("\t"), width);
            if cells.len() == width && !cells.iter().any(|cell| is_number(cell)) {
                rows[at - 1].cells = cells.iter().collect();
            }
        }
    }
}

/// People type several tabs to line columns up. Then every row has as many filled cells, in other places.
fn close_gaps(rows: &mut [Row]) {
    let Ok(filled) = rows.iter().filter(|row| row.numbers() > 1).map(Row::filled).all_equal_value() else { return };
    let header = rows.iter().take_while(|row| row.numbers() <= 1).map(Row::filled).max().unwrap_or(0);
    if header <= filled && !rows.iter().filter(|row| row.filled() == filled).map(Row::width).all_equal() {
        for row in rows.iter_mut().filter(|row| row.filled() == filled) {
            row.cells = row.cells().filter(|cell| !cell.is_empty()).collect();
        }
    }
}
