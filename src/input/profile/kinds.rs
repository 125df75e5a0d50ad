//! Tables with several kinds of row, such as import and export or several meters: `where` chooses among them, and
//! they are never mixed unasked.

use indexmap::IndexSet;
use itertools::Itertools;

use super::file::{Content, ProfileFile};
use super::header;
use super::keys::Where;
use crate::error::{Error, Result, some_of};
use crate::input::sheet::{has_word, is_among, is_digits, words};
use crate::input::text::excerpt;

/// Words of which the header of a column of ids is made.
const OWNERS: &str = "meter channel customer account site station premise household building bus node feeder \
                      substation transformer region zone area country direction series variable quantity sensor \
                      device zähler kanal richtung";
const CODES: &str = "id no nr number num serial code mpan mprn nmi ean esiid obis pod cups zählpunkt zählernummer";
const FILLERS: &str = "name point metering service flow energy core of";
/// Values that do not belong in one profile, if a column has some of each list of a pair.
const OPPOSITES: [[&str; 2]; 3] = [
    [
        "import imported consumption delivered load demand bezug verbrauch",
        "export exported generation production received feed pv solar einspeisung lieferung erzeugung",
    ],
    ["actual actuals measured metered observed outturn ist", "forecast forecasts predicted planned scheduled prognose"],
    ["active", "reactive"],
];

/// Keeps the rows that `wanted` chooses.
pub fn choose(file: &mut ProfileFile, wanted: &Where) -> Result<()> {
    for (name, labels) in wanted {
        let position = name.parse::<usize>().ok().filter(|position| (1..=file.headers.len()).contains(position));
        let Some(column) = file.find(name)?.or(position.map(|position| position - 1)) else {
            let names = some_of((0..file.headers.len()).map(|at| file.name(at)));
            return Err(Error::input(format!("where names the column {}, but the file has {names}", excerpt(name))));
        };
        let (found, mut chosen) = (distinct(file, column), IndexSet::<String>::new());
        for label in labels.all() {
            let is_alike = |cell: &&str| match found.contains(label.as_str()) {
                true => *cell == label,
                false => {
                    cell.to_lowercase() == label.to_lowercase()
                        || cell.parse().is_ok_and(|number: i64| label.parse() == Ok(number))
                }
            };
            if !found.iter().any(is_alike) {
                let (name, label, found) = (file.name(column), excerpt(&label), listed(file, column));
                return Err(Error::input(format!("no row has {label} in column {name}; set where to one of {found}")));
            }
            chosen.extend(found.iter().copied().filter(is_alike).map(String::from));
        }
        if chosen.is_empty() {
            return Err(Error::input(format!("where lists no value for {}; give at least one", excerpt(name))));
        }
        let rows = &file.sheet.rows;
        file.body.retain(|&at| chosen.contains(rows[at].cell(column)));
        file.chosen_by.push(column);
    }
    Ok(())
}

fn distinct(file: &ProfileFile, column: usize) -> IndexSet<&str> {
    file.cells(column).collect()
}

/// The values of a column, for a message.
pub fn listed(file: &ProfileFile, column: usize) -> String {
    some_of(distinct(file, column).into_iter().map(excerpt))
}

/// Whether the column says whose each row is, by its header and its values.
pub fn has_ids(file: &ProfileFile, column: usize) -> bool {
    let has = |list: &str| has_word(&file.headers[column], list);
    let is_known = |word: &String| [OWNERS, CODES, FILLERS].iter().any(|list| is_among(word, list));
    if !(has(OWNERS) || has(CODES)) || !words(&file.headers[column]).iter().all(is_known) {
        return false;
    }
    let counts = file.cells(column).counts();
    let is_even = counts.values().all_equal();
    let is_whole = counts.keys().all(|cell| is_digits(cell));
    2 * counts.len() <= file.body.len() && (file.shape[column] == Content::Other || is_whole && (has(CODES) || is_even))
}

/// The columns in which the rows of one profile must agree. `times` are the columns that say when a row is.
pub fn telling_columns(file: &ProfileFile, times: &[usize]) -> Vec<usize> {
    let tells = |&column: &usize| {
        let by_values = || {
            let (name, cells) = (&file.headers[column], distinct(file, column));
            let has = |list: &str| cells.iter().position(|cell| has_word(cell, list));
            let is_opposed = |[a, b]: &[&str; 2]| has(a).zip(has(b)).is_some_and(|(a, b)| a != b);
            let is_flag = OPPOSITES.iter().any(|pair| pair.iter().all(|list| has_word(name, list)));
            let is_remark = cells.contains("") || 2 * cells.len() > file.body.len().max(4);
            !is_remark && (is_flag || header::names_a_unit(name) || OPPOSITES.iter().any(is_opposed))
        };
        has_ids(file, column) || file.shape[column] == Content::Other && by_values()
    };
    (0..file.shape.len()).filter(|at| !times.contains(at) && !file.chosen_by.contains(at)).filter(tells).collect()
}

/// Refuses `rows` if they differ in a column that `tells` their kind.
pub fn check_unmixed(file: &ProfileFile, tells: impl Fn(&usize) -> bool, rows: &[usize]) -> Result<()> {
    for column in (0..file.shape.len()).filter(tells) {
        let filled = rows.iter().copied().filter(|&row| !file.row(row).cell(column).is_empty());
        let mut kinds = filled.unique_by(|&row| file.row(row).cell(column));
        if let Some((first, other)) = kinds.next_tuple() {
            let cure = format!("{}, or list there all that belong to the profile", advice(file, column));
            let message = format!("the row is of another kind than {}: {cure}", file.place(first));
            return Err(Error::input(message).at(file.place(other)));
        }
    }
    Ok(())
}

/// How to choose between two rows of the same time, if a column tells them apart.
pub fn tell_apart(file: &ProfileFile, times: &[usize], [a, b]: [usize; 2]) -> Option<String> {
    // A second column of stamps, such as the time of a forecast, may be what tells them apart.
    let differs = |&at: &usize| {
        (!times.contains(&at) || file.shape[at] == Content::Stamp) && file.row(a).cell(at) != file.row(b).cell(at)
    };
    let has_other_values = file.columns_of(Content::Number).filter(|at| !times.contains(at)).count() > 1;
    let rank = |at: usize| {
        let (count, is_text) = (distinct(file, at).len(), file.shape[at] != Content::Number);
        let is_label = is_text || has_other_values && 2 * count <= file.body.len() && file.unit(at).is_none();
        is_label.then(|| (!has_ids(file, at), header::names_a_unit(&file.headers[at]), !is_text, count, at))
    };
    let (.., column) = (0..file.shape.len()).filter(differs).filter_map(rank).min()?;
    Some(advice(file, column))
}

/// In a file with no dates, a warning about a column of text that divides the rows into equal parts, whose
/// `times` start again.
pub fn parts_in_sequence(file: &ProfileFile, times: &[usize]) -> Option<String> {
    let divides = |&at: &usize| {
        let counts = file.cells(at).counts();
        counts.len() > 1
            && counts.values().all_equal()
            && 2 * counts.len() <= file.body.len()
            && !counts.contains_key("")
    };
    let mut texts = file.columns_of(Content::Other).filter(|at| !file.chosen_by.contains(at));
    let column = texts.find(divides).filter(|_| !times.iter().any(|&at| file.cells(at).all_unique()))?;
    Some(format!("its rows are read one after another, but {}", advice(file, column)))
}

fn advice(file: &ProfileFile, column: usize) -> String {
    let (name, example) = (file.name(column), excerpt(file.row(0).cell(column)));
    format!("column {name} has {}; choose rows with where = {{ {name} = {example} }}", listed(file, column))
}
