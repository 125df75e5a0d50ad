//! When a vehicle arrives and leaves, from what a log writes.

use crate::error::{Error, Result};
use crate::input::profile::{DAY, DateOrder, HOUR, MINUTE, Millis, SECOND, Stamp, Zone};
use crate::input::sheet::has_word;
use crate::input::text::excerpt;

/// The abbreviations of zones, each with the hours that it is ahead of UTC.
const ABBREVIATIONS: &str = "PST-8 PDT-7 MST-7 MDT-6 CST-6 CDT-5 EST-5 EDT-4 BST+1 CET+1 MEZ+1 WEST+1 CEST+2 MESZ+2 \
                             EET+2 EEST+3 AEST+10 AEDT+11";

/// A date, a time or both, as in an e-mail's header too, or a number of hours since midnight.
pub fn stamp(cell: &str, order: DateOrder) -> Option<Stamp> {
    let of_mail = || Stamp::parse(&jiff::fmt::rfc2822::parse(cell).ok()?.timestamp().to_string(), order);
    let of_number = || match cell.replace(',', ".").parse().ok()? {
        hours @ 0.0..=48.0 => Some(Stamp { time: Some((hours * HOUR as f64).round() as Millis), ..Stamp::default() }),
        number => Stamp::of_number(number),
    };
    of_mail().or_else(|| Stamp::parse(cell, order)).or_else(of_number)
}

/// [`stamp`], where a date alone is not enough.
pub fn time(cell: &str, order: DateOrder) -> Result<Stamp> {
    stamp(cell, order).filter(|stamp| stamp.time.is_some()).ok_or_else(|| {
        Error::input(format!("{} is not a time; write one such as 18:00 or 2024-05-14 18:00", excerpt(cell)))
    })
}

/// `26:30`, `26:30:00`, or a number in the unit that `header` names.
pub fn duration(cell: &str, header: &str) -> Result<Millis> {
    let units = [("h hr hrs hour hours", HOUR), ("min mins minutes", MINUTE), ("s sec secs seconds", SECOND)];
    let unit = units.iter().find(|(words, _)| has_word(header, words)).map(|(_, length)| *length);
    let first = if cell.contains(':') { Some(HOUR) } else { unit };
    let part = |(part, place): (&str, i32)| {
        Some(part.replace(',', ".").parse::<f64>().ok()? * first? as f64 / 60_f64.powi(place))
    };
    let length = cell.split(':').zip(0..).map(part).sum::<Option<f64>>().filter(|length| (0.0..1e12).contains(length));
    length.map(|length| length.round() as Millis).ok_or_else(|| {
        Error::input(format!("{} is not a duration; write 2:30:00, or put (h) or (min) in the header", excerpt(cell)))
    })
}

/// How far ahead of UTC the zone `name` is when its clocks show `wall`. An abbreviation that the `local` zone uses in
/// any season means that zone, since exports write MDT all year.
pub fn offset(name: &str, wall: Millis, local: Option<&Zone>) -> Result<Millis> {
    let of_table = || ABBREVIATIONS.split(' ').find_map(|known| known.strip_prefix(name)?.parse::<Millis>().ok());
    match local.and_then(|zone| zone.offset_called(name, wall)).or_else(|| Some(of_table()? * HOUR)) {
        _ if ["UTC", "GMT", "Z"].contains(&name) => Ok(0),
        Some(offset) => Ok(offset),
        None => Ok(wall - Zone::parse(name)?.to_utc(wall, false)),
    }
}

pub fn later(stamp: Stamp, length: Millis) -> Stamp {
    Stamp { time: stamp.time.map(|time| time + length), ..stamp }
}

/// A departure that has no date is the next such time after the `arrival`.
pub fn following(stamp: Stamp, arrival: Option<Stamp>) -> Stamp {
    let Some(arrival) = arrival.filter(|arrival| stamp.day.and(arrival.day).is_none()) else { return stamp };
    later(arrival, (stamp.wall() - arrival.wall() - 1).rem_euclid(DAY) + 1)
}

/// The same instant on the `local` clock. A departure in the hour that clocks repeat comes after its `arrival`.
pub fn on_clock(stamp: Stamp, arrival: Option<Stamp>, local: Option<&Zone>) -> Stamp {
    let Some(zone) = local.filter(|_| stamp.day.is_some()) else { return stamp };
    let is_second_time = arrival.is_some_and(|arrival| stamp.wall() < arrival.wall());
    let utc = stamp.utc().unwrap_or_else(|| zone.to_utc(stamp.wall(), is_second_time));
    Stamp { offset: Some(zone.offset(utc)), ..later(stamp, utc + zone.offset(utc) - stamp.wall()) }
}

/// The order in which more of the `cells` are dates.
pub fn date_order<'a>(cells: impl Iterator<Item = &'a str>) -> Result<DateOrder> {
    let (mut lead, mut doubtful) = (0_isize, None);
    for cell in cells {
        match DateOrder::BOTH.map(|order| Stamp::parse(cell, order)) {
            [Some(one), Some(other)] => doubtful = doubtful.or((one != other).then_some(cell)),
            [day_first, month_first] => lead += isize::from(day_first.is_some()) - isize::from(month_first.is_some()),
        }
    }
    match doubtful.filter(|_| lead == 0) {
        None => Ok(if lead < 0 { DateOrder::MonthFirst } else { DateOrder::DayFirst }),
        Some(cell) => Err(Error::input(DateOrder::question(cell))),
    }
}
