//! Tables with a row for each day and a column for each step of it, or the other way round.

use itertools::Itertools;

use super::SAMPLE;
use crate::caps;
use crate::error::{Error, Result};
use crate::input::profile::header;
use crate::input::profile::keys::{ColumnKey, Stamps};
use crate::input::profile::periods::step_of_count;
use crate::input::profile::stamp::Stamp;
use crate::input::profile::time::{DAY, HOUR, MINUTE, Millis, time_of_day};
use crate::input::sheet::{Row, Sheet, Unit, compact, has_word, is_among, is_number, words};

/// Fewer times of day in a row may be a meter's settings, such as the hours of a tariff.
const LEAST_TIMES: usize = 12;

/// The columns whose headers say when their values hold.
struct Slots {
    /// The header of the column that these headers become.
    name: &'static str,
    /// Each column's position, and its header as a cell of that column.
    columns: Vec<(usize, String)>,
}

/// A row for each value, with the other cells of its row, its header, and the value last. A table is left as it is
/// if `column` chooses one of its own columns.
pub fn unfold(sheet: &Sheet, column: Option<&ColumnKey>) -> Result<Option<Vec<Row>>> {
    let rows = &sheet.rows;
    let slots_at = |at: usize| {
        let (head, below) = (&rows[at], &rows[at + 1..]);
        let sample = below.iter().take(3).find(|row| row.numbers() > 1)?;
        let slots = times(head).or_else(|| periods(head, sample).or_else(|| days(head, sample)).map(Ok))?;
        Some((at, slots))
    };
    let Some((at, slots)) = (0..rows.len().min(SAMPLE)).find_map(slots_at) else { return Ok(None) };
    let (head, bare) = (&rows[at], |name: &str| compact(header::split(name).0));
    let is_own = |name: &str| name.contains('{') || head.cells().any(|cell| bare(cell) == bare(name));
    if column.is_some_and(|column| !matches!(column, ColumnKey::Header(name) if !is_own(name))) {
        return Ok(None);
    }
    let slots = slots.map_err(|error| error.at(sheet.place(head)))?;
    let (first, last) = slots.columns.iter().map(|(at, _)| *at).minmax().into_option().unwrap_or_default();
    // What stands between the values, such as their flags of quality, is left out.
    let kept: Vec<usize> = (0..first).chain(last + 1..head.width()).collect();
    let (body, width) = (&rows[at + 1..], kept.len() + 2);
    caps::check("rows", body.len().saturating_mul(slots.columns.len()), caps::TABLE_ROWS)?;
    let bytes: usize = body.iter().flat_map(|row| kept.iter().map(|&at| row.cell(at).len())).sum();
    caps::check("bytes in cells", bytes.saturating_mul(slots.columns.len()), caps::FILE_BYTES as usize)?;
    caps::check("cells", (body.len() * slots.columns.len()).saturating_mul(width), caps::TABLE_CELLS)?;

    let under = body.first().and_then(|row| Unit::parse(row.cell(first)));
    let in_corner =
        || (0..first).find_map(|at| header::unit(head.cell(at)).filter(|_| header::names_a_time(head.cell(at))));
    let unit = header::unit(head.cell(first)).or(under).or_else(in_corner);
    let values = unit.map_or("Value".into(), |unit| format!("Value ({})", unit.name));
    let mut table = rows[..at].to_vec();
    let name = |&at: &usize| if head.cell(at).is_empty() && slots.name == "Minute" { "Series" } else { head.cell(at) };
    table.push(Row::of(head.line, kept.iter().map(name).chain([slots.name, &values])));
    let is_data = |row: &&Row| {
        let has_values = slots.columns.iter().any(|(at, _)| is_number(row.cell(*at)));
        let is_sum = row.is_total() && !row.cells().any(|cell| Stamp::either(cell).is_some());
        has_values && !row.is_comment && !is_sum && !row.cells().eq(head.cells())
    };
    for row in body.iter().filter(is_data) {
        // A short day leaves cells blank. Any other blank becomes a gap in time.
        for (at, label) in slots.columns.iter().filter(|(at, _)| !["", "-"].contains(&row.cell(*at))) {
            table.push(row.part(kept.iter().map(|&at| row.cell(at)).chain([label.as_str()]), *at));
        }
    }
    Ok(Some(table))
}

/// `00:00, 00:30, …`, or ends up to midnight.
fn times(head: &Row) -> Option<Result<Slots>> {
    let time = |cell: &str| {
        let from_digits = cell.trim_start_matches(|character: char| !character.is_ascii_digit());
        Stamp::either(from_digits).filter(|stamp| stamp.day.is_none())?.time
    };
    let mut times: Vec<(usize, Millis)> =
        head.cells().enumerate().filter_map(|(at, cell)| Some((at, time(cell)?))).collect();
    if times.len() < LEAST_TIMES {
        return None;
    }
    // A column of quality flags may follow each value under the same time.
    times.dedup_by(|next, before| next.1 == before.1 && has_word(head.cell(next.0), "flag status quality type"));
    if 2 * times.windows(2).filter(|pair| pair[1].1 < pair[0].1).count() > times.len() {
        times.reverse();
    }
    let (first_at, first) = times[0];
    let last = &mut times.last_mut()?.1;
    if first > 0 && (*last == 0 || *last == DAY - MINUTE) {
        *last = DAY;
    }
    let last = *last;
    // Only the hour that clocks repeat may go back. After a longer way back, the date is in doubt.
    if times.windows(2).any(|pair| pair[1].1 <= pair[0].1 - HOUR) {
        let message =
            "the times of day in this header are not in order; sort the columns, and start each row at midnight";
        return Some(Err(Error::input(message)));
    }
    let name = match last {
        _ if first == 0 => "Start time",
        last if last == DAY || header::stamps(head.cell(first_at)) == Some(Stamps::End) => "End time",
        _ => "Time",
    };
    Some(Ok(Slots { name, columns: times.into_iter().map(|(at, time)| (at, time_of_day(time))).collect() }))
}

/// `1, 2, …, 48`, `HH01, HH02, …` or `H1Q1, H1Q2, …`, over rows that have a date and no time, or only a title.
fn periods(head: &Row, sample: &Row) -> Option<Slots> {
    const WORDS: &str = "h hh hr he hour hours ending half halfhour p sp tp period settlement interval int i q qh t slot \
                         value values v val k wh kwh kw m mw mwh w stunde hora";
    let number = |cell: &str| {
        let (digits, words): (Vec<String>, Vec<String>) =
            words(cell).into_iter().partition(|word| word.starts_with(|first: char| first.is_ascii_digit()));
        if let ([hour, quarter], true) = (&digits[..], words == ["h", "q"]) {
            return (4 * usize::from(hour.parse::<u8>().ok()?) + usize::from(quarter.parse::<u8>().ok()?))
                .checked_sub(4);
        }
        let is_period = digits.len() == 1 && words.iter().all(|word| is_among(word, WORDS)) && words != ["m"];
        digits.first()?.parse::<usize>().ok().filter(|_| is_period)
    };
    let mut numbers: Vec<(usize, usize)> =
        head.cells().enumerate().filter_map(|(at, cell)| Some((at, number(cell)?))).collect();
    numbers.sort_by_key(|(_, number)| *number);
    let &(_, first) = numbers.first().filter(|(_, first)| *first <= 1)?;
    let step = step_of_count(numbers.len())?;
    let counts = numbers.iter().zip(first..).all(|(&(_, number), count)| number == count);
    let is_date = |at: usize| match Stamp::either(sample.cell(at)) {
        Some(stamp) => stamp.day.is_some(),
        None => has_word(head.cell(at), "date day datum tag fecha"),
    };
    let is_time = |at: usize| {
        Stamp::either(sample.cell(at))
            .is_some_and(|stamp| stamp.day.is_none() || stamp.time.is_some_and(|time| time != 0))
            || has_word(head.cell(at), "time timestamp datetime hour period") && !has_word(head.cell(at), "date")
    };
    let others = || (0..head.width()).filter(|at| numbers.iter().all(|(own, _)| own != at));
    let is_header = others().all(|at| Stamp::either(head.cell(at)).is_none());
    let is_titled = others().eq([0]) && sample.cell(0).starts_with(char::is_alphabetic);
    // With no date, periods count the minutes since the day began.
    let (name, length) = if others().any(is_date) { ("Period", 1) } else { ("Minute", (step / MINUTE) as usize) };
    let is_daily = (name == "Period" || is_titled) && !others().any(is_time);
    let label = |number: usize| ((number - first) * length + usize::from(length == 1)).to_string();
    let columns = numbers.iter().map(|&(at, number)| (at, label(number))).collect();
    (counts && is_header && is_daily).then_some(Slots { name, columns })
}

/// A column for each date, over rows that begin with a time of day or a period.
fn days(head: &Row, sample: &Row) -> Option<Slots> {
    let is_date =
        |cell: &str| Stamp::either(cell).is_some_and(|stamp| stamp.day.is_some() && stamp.time.unwrap_or(0) == 0);
    let columns: Vec<(usize, String)> =
        head.cells().enumerate().filter(|(_, cell)| is_date(cell)).map(|(at, cell)| (at, cell.into())).collect();
    let is_timed = Stamp::either(sample.cell(0)).is_some_and(|stamp| stamp.day.is_none())
        || is_number(sample.cell(0)) && has_word(head.cell(0), "hour period interval");
    let has_values = columns.iter().all(|(at, _)| *at > 0 && is_number(sample.cell(*at)));
    (columns.len() > 1 && is_timed && has_values && head.numbers() == 0).then_some(Slots { name: "Date", columns })
}
