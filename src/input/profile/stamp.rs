//! A date, a time or both, in the spellings that exports and spreadsheets use.

use jiff::civil::Date;

use super::keys::DateOrder;
use super::time::{DAY, HOUR, MINUTE, Millis, SECOND, day_start, midnight, parse_offset};
use crate::error::Error;
use crate::input::sheet::is_digits;
use crate::input::text::excerpt;

/// The year given to dates that have none. It is a leap year, so every day has a place.
pub const NO_YEAR: i16 = 2000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The day's midnight.
    pub day: Option<Millis>,
    pub has_year: bool,
    pub time: Option<Millis>,
    /// How far the clock is ahead of UTC, where the stamp says.
    pub offset: Option<Millis>,
    /// It is known to come after its day's change of the clocks.
    pub is_after_change: bool,
}

pub fn is_stamp(cell: &str) -> bool {
    Stamp::either(cell).is_some()
}

pub fn not_a_stamp(cell: &str) -> Error {
    Error::input(format!("{} is not a date or time; write it as 2016-06-21 08:15", excerpt(cell)))
}

impl Stamp {
    /// `order` applies only to dates such as 01/02/2024.
    pub fn parse(cell: &str, order: DateOrder) -> Option<Self> {
        // Of a range, such as `08 - 09` or `08:00 - 08:15`, the start counts.
        let hours =
            cell.split_once('-').and_then(|(from, to)| clock(from.trim(), "0", "0").zip(clock(to.trim(), "0", "0")));
        if let Some((from, _)) = hours.filter(|(from, to)| (to - from).rem_euclid(DAY) == HOUR) {
            return Some(Self { time: Some(from), ..Self::default() });
        }
        let cell = [" - ", " to ", " bis "].iter().fold(cell, |cell, mark| cell.split(mark).next().unwrap_or(cell));
        let cell = Some(cell).filter(|cell| cell.len() < 60)?.trim();
        let Some((before, after)) = cell.split_once(':') else {
            return date(cell, order).filter(|stamp| stamp.has_year);
        };
        if before.len() == 8 && after.len() == 4 && is_digits(before) {
            // PVGIS: 20160101:0010
            return Self::of_digits(&format!("{before}{after}"));
        }
        let date_text = before.trim_end_matches(|character: char| character.is_ascii_digit());
        let end = after.find(|character: char| !character.is_ascii_digit() && !":.".contains(character));
        let (rest, suffix) = after.split_at(end.unwrap_or(after.len()));
        let (minute, second) = rest.split_once(':').unwrap_or((rest, "0"));
        let mut time = clock(&before[date_text.len()..], minute, second)?;
        let suffix = suffix.trim().to_lowercase().replace(['.', '(', ')'], "");
        let mut zone = suffix.as_str();
        for (mark, half) in [("am", 0), ("pm", 12 * HOUR)] {
            if let Some(rest) = zone.strip_prefix(mark) {
                (time, zone) = (time % (12 * HOUR) + half, rest.trim());
            }
        }
        let date_text = date_text.trim_end_matches(['T', ' ', ',', '_', '-']);
        // Databases store a time of day on their day zero.
        if ["", "1899-12-30", "1899-12-31", "1900-01-01"].contains(&date_text) {
            return Some(Self { time: Some(time), ..Self::default() });
        }
        let offset = match zone.trim_start_matches("utc").trim_start_matches("gmt") {
            "" | "z" if !zone.is_empty() => Some(0),
            name if name.len() <= 4 && name.chars().all(char::is_alphabetic) => None,
            offset => Some(parse_offset(offset.split('[').next()?)?),
        };
        Some(Self { time: Some(time), offset, ..date(date_text, order)? })
    }

    /// With the day first if it can be, and else with the month first.
    pub fn either(cell: &str) -> Option<Self> {
        DateOrder::BOTH.into_iter().find_map(|order| Self::parse(cell, order))
    }

    pub fn of_date(year: Option<i16>, month: i8, day: i8) -> Option<Self> {
        let date =
            Date::new(year.unwrap_or(NO_YEAR), month, day).ok().filter(|date| (1000..=9000).contains(&date.year()))?;
        Some(Self { day: Some(midnight(date)), has_year: year.is_some(), ..Self::default() })
    }

    /// A spreadsheet's serial day, Unix time in seconds or milliseconds, or digits such as 202405140830.
    pub fn of_number(number: f64) -> Option<Self> {
        const SERIAL_OF_1970: f64 = 25_569.0;
        let (seconds, offset) = match number {
            20_000.0..80_000.0 => ((number - SERIAL_OF_1970) * 86_400.0, None),
            3e8..5e9 => (number, Some(0)),
            3e11..5e12 => (number / 1e3, Some(0)),
            _ => return Self::of_digits(&number.to_string()),
        };
        let at = seconds.round() as Millis * SECOND;
        Some(Self { day: Some(day_start(at)), has_year: true, time: Some(at % DAY), offset, is_after_change: false })
    }

    fn of_digits(digits: &str) -> Option<Self> {
        if ![8, 12, 14].contains(&digits.len()) || !is_digits(digits) || !["19", "20"].contains(&&digits[..2]) {
            return None;
        }
        let pair = |at: usize| digits.get(at..at + 2).unwrap_or("0");
        let day = Self::of_date(digits[..4].parse().ok(), pair(4).parse().ok()?, pair(6).parse().ok()?)?;
        Some(Self { time: Some(clock(pair(8), pair(10), pair(12))?), ..day })
    }

    pub fn wall(self) -> Millis {
        self.day.unwrap_or(0) + self.time.unwrap_or(0)
    }

    pub fn utc(self) -> Option<Millis> {
        Some(self.wall() - self.offset?)
    }
}

/// To the nearest second. `24:00` is the end of the day.
fn clock(hour: &str, minute: &str, second: &str) -> Option<Millis> {
    let (hour, minute, second) = (hour.parse::<u8>().ok()?, minute.parse::<u8>().ok()?, second.parse::<f64>().ok()?);
    let time = Millis::from(hour) * HOUR + Millis::from(minute) * MINUTE + second.min(99.0).round() as Millis * SECOND;
    (minute < 60 && second <= 60.0 && time <= DAY).then_some(time)
}

fn date(text: &str, order: DateOrder) -> Option<Stamp> {
    const MONTHS: &str = "january february march april may june july august september october november december";
    const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday st nd rd th 年 月 日";
    let (mut numbers, mut month) = (Vec::new(), None);
    for token in text.split(|character: char| !character.is_ascii_alphanumeric()).filter(|token| !token.is_empty()) {
        let digits = token.trim_end_matches(char::is_alphabetic);
        let word = token[digits.len()..].to_lowercase();
        let is_named = |name: &str| name == word || word.len() >= 3 && name.starts_with(&word);
        match MONTHS.split(' ').position(is_named) {
            Some(index) => month = Some(index as i8 + 1),
            None if word.is_empty() || WEEKDAYS.split(' ').any(is_named) => {}
            None => return None,
        }
        numbers.extend(Some(digits).filter(|digits| !digits.is_empty()));
    }
    let year = |text: &str| match (text.len(), text.parse::<i16>().ok()?) {
        (2, year) => Some(year + if year < 70 { 2000 } else { 1900 }),
        (4, year) => Some(year),
        _ => None,
    };
    let day_first = order == DateOrder::DayFirst || text.contains('.');
    let (year, month, day) = match (month, numbers.as_slice()) {
        (Some(month), [day]) => (None, month, day),
        (Some(month), [first, day]) if first.len() == 4 => (Some(year(first)?), month, day),
        (Some(month), [day, last]) => (Some(year(last)?), month, day),
        (None, [first, month, day]) if first.len() == 4 => (Some(year(first)?), month.parse().ok()?, day),
        (None, [a, b, rest @ ..])
            if rest.len() <= 1 && !text.contains([',', ' ']) || rest.len() == 1 && text.contains(['/', '-']) =>
        {
            let (day, month) = if day_first { (a, b) } else { (b, a) };
            (rest.first().map_or(Some(None), |last| year(last).map(Some))?, month.parse().ok()?, day)
        }
        _ => return None,
    };
    Stamp::of_date(year, month, day.parse().ok()?)
}
