//! The lines of a profile that are not taken as values.
//!
//! In a profile with no times, a value's place is all that gives its step, so one that passes for a title or a blank line would
//! move every step after it. What is most likely such a value is an error, and what may be one a warning.

use super::file::{Content, ProfileFile};
use super::stamp::{is_stamp, not_a_stamp};
use crate::error::{Error, Result, some_of};
use crate::input::sheet::{Form, Row, compact, is_number};
use crate::input::text::{decode, excerpt};

/// What people type where they have no value.
const GAP_WORDS: [&str; 8] = ["", "missing", "none", "nil", "tbd", "unknown", "nodata", "empty"];
/// A longer line is a sentence.
const WORDS_AROUND_A_VALUE: usize = 5;

/// Leaves out the rows whose time cannot be read, and returns the fault of the first. Each leaves a gap, which is an
/// error only within the scenario's time.
pub fn drop_untimed_rows(file: &mut ProfileFile) -> Option<Error> {
    let at = file.columns_of(Content::Stamp).next()?;
    let first = file.cells(at).position(|cell| !is_stamp(cell)).filter(|_| file.cells(at).any(is_stamp))?;
    let fault = not_a_stamp(file.row(first).cell(at)).at(file.cell_place(first, at));
    file.body.retain(|&row| is_stamp(file.sheet.rows[row].cell(at)));
    Some(fault)
}

/// Returns the warnings. `bytes` are those that `file` was read from.
pub fn check(file: &ProfileFile, bytes: &[u8]) -> Result<Vec<String>> {
    let mut warnings = Vec::from_iter(empty_lines(file, bytes)?);
    let (rows, first, last) = (&file.sheet.rows, file.body[0], file.body[file.body.len() - 1]);
    let is_lone = file.columns_of(Content::Number).count() == 1;
    let above = (0..first).rev().find(|&at| !rows[at].is_comment);
    let below = (last + 1..rows.len()).find(|&at| !rows[at].is_comment);
    let within = (first..last).filter(|at| !rows[*at].is_comment && file.body.binary_search(at).is_err());
    let mut doubtful = Vec::new();
    for at in above.into_iter().chain(within).chain(below) {
        let (row, is_within) = (&rows[at], (first..last).contains(&at));
        let is_header = file.headers.iter().map(String::as_str).eq(row.cells());
        if is_header && (is_within || !is_lone) || row.is_total() && !is_within {
            continue;
        }
        let text = row.text();
        if is_spoilt_value(row) {
            let cure = "leave only its value, or put # in front if the line is no step";
            return Err(Error::input(format!("{} is not a number; {cure}", excerpt(&text))).at(file.sheet.place(row)));
        }
        if is_within || text.split_whitespace().any(is_number) || has_fraction(&text) {
            doubtful.push(format!("{} ({})", file.sheet.place(row), excerpt(&text)));
        }
    }
    if !doubtful.is_empty() {
        warnings.push(format!("no step was made of {}; a # in front marks a line as a remark", some_of(doubtful)));
    }
    Ok(warnings)
}

/// `about 0.7` or `missing`, but not `Peak: 0.7` or `Load at 0.4 kV`.
fn is_spoilt_value(row: &Row) -> bool {
    let text = row.text();
    let is_title = text.contains([':', '=']) || text.to_lowercase().contains("kv");
    let is_gap = GAP_WORDS.contains(&compact(&text).as_str());
    is_gap || has_fraction(&text) && !is_title && text.split_whitespace().count() <= WORDS_AROUND_A_VALUE
}

/// Whether a word has one decimal mark before a digit, as `0.9` and the mistyped `O.9` do. A date has two.
fn has_fraction(text: &str) -> bool {
    let is_mark =
        |three: &&[u8]| b".,".contains(&three[1]) && three[0].is_ascii_alphanumeric() && three[2].is_ascii_digit();
    text.split_whitespace().any(|word| word.as_bytes().windows(3).filter(is_mark).count() == 1)
}

/// Looks at the lines of which the sheet made no row, from the header or the file's start to the last value.
fn empty_lines(file: &ProfileFile, bytes: &[u8]) -> Result<Option<String>> {
    let (rows, first) = (&file.sheet.rows, file.body[0]);
    let used = || rows[first..=file.body[file.body.len() - 1]].iter().map(|row| row.line);
    // A matrix in a script, or a range in a workbook, starts anywhere.
    let top = if file.sheet.name.is_empty() { 0 } else { rows[0].line };
    let start = rows[..first].last().map_or(top, |row| row.line);
    let before = std::iter::once(start).chain(used());
    let gaps = before.zip(used()).map(|(before, line)| before + 1..line).filter(|gap| !gap.is_empty());
    let gaps: Vec<_> = gaps.collect();
    let text = decode(bytes).unwrap_or_default();
    let lines: Vec<&str> = text.lines().collect();
    let mut blank = None;
    for line in gaps.iter().cloned().flatten() {
        let written = lines.get(line - 1).copied().unwrap_or_default().trim();
        let is_rule = ["--", "==", "__"].iter().any(|rule| written.contains(rule)) && written.len() > 2;
        if written.is_empty() {
            blank = blank.or(Some(line));
        } else if !is_rule && written.chars().all(|mark| "\"',;|-–— \t".contains(mark)) && file.sheet.name.is_empty()
        {
            return Err(Error::input(format!("line {line}: the cell is empty; fill in a number, or remove the line")));
        }
    }
    let is_double_spaced = gaps.len() > 1 && gaps.len() + 1 >= file.body.len();
    let what = if file.sheet.form == Form::Workbook { "row" } else { "line" };
    Ok(blank.filter(|_| !is_double_spaced).map(|line| format!("{what} {line} is blank, and was skipped")))
}
