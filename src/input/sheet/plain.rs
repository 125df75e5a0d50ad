//! Columns between spaces, and the matrices of a MATLAB script.

use super::{Parts, Row, Unit, after_comment_mark, compact, is_among, is_number};
use crate::error::{Error, Result};
use crate::input::text::excerpt;

/// Words that go on from the one before them in a header: `From bus`, `Real power`.
const SECOND_WORDS: &str = "bus node end no number id power load factor time";

/// A line before it is cut into cells.
struct Line<'a> {
    number: usize,
    is_comment: bool,
    text: &'a str,
}

pub fn has_matrix(text: &str) -> bool {
    text.lines().any(|line| after_comment_mark(line).is_none() && matrix_start(line).is_some())
}

/// The name and the rest of a line such as `data = [1 2 3`.
fn matrix_start(line: &str) -> Option<(&str, &str)> {
    let (before, rest) = line.split_once('[')?;
    let name = match before.trim() {
        "" if !rest.trim_start().starts_with(char::is_alphabetic) && !rest.contains('[') => "",
        before => before.strip_suffix('=')?.trim(),
    };
    name.chars().all(|character| character.is_alphanumeric() || "_.".contains(character)).then_some((name, rest))
}

/// Each matrix with its name, or the whole text as one table.
pub fn read(text: &str) -> Result<Parts> {
    let is_script = has_matrix(text);
    let (mut tables, mut lines, mut open) = (Parts::new(), Vec::new(), None);
    for (number, text) in (1..).zip(text.lines()) {
        if let Some(text) = after_comment_mark(text) {
            lines.push(Line { number, is_comment: true, text });
            continue;
        }
        let mut text = if is_script { text.split(['%', '#']).next().unwrap_or(text) } else { before_remark(text) };
        if is_script && open.is_none() {
            let Some((name, rest)) = matrix_start(text) else {
                // A statement that assigns to a matrix would make its numbers mean something else.
                let target = text.split_once('=').and_then(|(target, _)| target.split('(').next()).map(str::trim);
                if tables.iter().take(8).chain(tables.last()).any(|(name, _)| Some(name.as_str()) == target) {
                    return Err(changes_matrix(text, number));
                }
                continue;
            };
            (open, text) = (Some(name), rest);
        }
        let (text, after) = text.split_once(']').filter(|_| is_script).map_or((text, None), |(a, b)| (a, Some(b)));
        let text = text.trim_end().trim_end_matches("...");
        lines.extend(text.split(';').map(|text| Line { number, is_comment: false, text }));
        if let Some(after) = after {
            if !after.trim_start().starts_with(';') && !after.trim().is_empty() {
                return Err(changes_matrix(after, number));
            }
            tables.push((open.take().unwrap_or_default().into(), rows(&std::mem::take(&mut lines), true)));
        }
    }
    if open.is_some() {
        return Err(Error::input("a matrix has no closing ]; the file may be truncated"));
    }
    if !is_script {
        tables.push((String::new(), rows(&lines, false)));
    }
    Ok(tables)
}

/// A data line without the comment at its end. A header may hold `(%)`.
fn before_remark(line: &str) -> &str {
    let starts_remark = |(at, mark): &(usize, &str)| {
        let has_words = line[at + 1..].contains(char::is_alphabetic);
        line[..*at].split_whitespace().all(|word| is_number(word.trim_end_matches(';')))
            && (*mark == "#" || has_words)
            && !line[*at..].contains(['!', '/'])
    };
    line.match_indices(['%', '#']).next().filter(starts_remark).map_or(line, |(at, _)| &line[..at])
}

fn changes_matrix(statement: &str, line: usize) -> Error {
    Error::input(format!(
        "line {line}: {} changes a matrix, and only a MATPOWER case may do that; remove it, and name the columns' \
         units with --columns",
        excerpt(statement.trim())
    ))
}

fn rows(lines: &[Line], commas_separate: bool) -> Vec<Row> {
    let mut rows = Vec::with_capacity(lines.len());
    // Backwards, so that a header knows the width of the data under it.
    let mut width = 0;
    for line in lines.iter().rev() {
        let text = if commas_separate { line.text.replace(',', " ") } else { line.text.into() };
        let mut cells = joined(&text, goes_on_a_time);
        if !line.is_comment && cells.iter().any(|cell| is_number(cell)) {
            width = cells.len();
        } else {
            cells = header_cells(&text, width);
        }
        rows.extend(Row::new(line.number, line.is_comment, cells.iter().map(String::as_str)));
    }
    rows.reverse();
    rows
}

/// The words of `text`, each joined to the one before it where `goes_on` says so.
fn joined(text: &str, goes_on: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match cells.last_mut() {
            Some(last) if last.len() < 200 && goes_on(last, word) => *last = format!("{last} {word}"),
            _ => cells.push(word.into()),
        }
    }
    cells
}

fn goes_on_a_time(before: &str, word: &str) -> bool {
    let is_date = before.matches(['-', '/', '.']).count() == 2 && !before.contains(':') && !is_number(before);
    is_date && word.contains(':') || before.contains(':') && ["am", "pm"].contains(&word.to_lowercase().as_str())
}

/// The first way of cutting a header that gives `width` cells.
pub fn header_cells(text: &str, width: usize) -> Vec<String> {
    let in_brackets = |before: &str, word: &str| {
        let is_open = before.matches(['(', '[']).count() > before.matches([')', ']']).count();
        is_open || before.matches('"').count() == 1 || word.starts_with(['(', '['])
    };
    let is_unit = |before: &str, word: &str| in_brackets(before, word) || word.len() > 1 && Unit::parse(word).is_some();
    let is_second = |before: &str, word: &str| is_unit(before, word) || is_among(&compact(word), SECOND_WORDS);
    let at_gaps =
        text.replace('\t', "  ").split("  ").map(str::trim).filter(|cell| !cell.is_empty()).map(String::from).collect();
    let ways = [
        at_gaps,
        joined(text, in_brackets),
        joined(text, is_unit),
        joined(text, |before, word| in_brackets(before, word) || compact(before) == "date" && compact(word) == "time"),
        joined(text, is_second),
        joined(text, |_, _| false),
    ];
    ways.iter().find(|cells| cells.len() == width).unwrap_or(&ways[1]).clone()
}
