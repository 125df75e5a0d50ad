//! Which column of a charging log holds what.
//!
//! A column's cells show whether it holds moments, dates or times of day, and its header says to which end of the
//! stay they belong. Where two columns fit equally well, the user is asked.

use itertools::Itertools;

use super::LogKeys;
use super::times::stamp;
use crate::error::{Error, Result, some_of};
use crate::input::profile::{DateOrder, Stamps, header};
use crate::input::sheet::{Row, compact, has_part, has_word, is_among, is_number, words};
use crate::input::text::excerpt;

/// Parts of headers that name the plugging in or out, which counts before the start and the end of charging.
const PLUG_IN: &str = "arriv plugin pluggedin connect ankunft aankomst llegada";
const PLUG_OUT: &str = "depart départ plugout pluggedout unplug disconnect déconnexion leave abfahrt vertrek salida";
const DURATION: &str = "duration dwell dauer durée duree duur duración";
/// Over times with no date, these mean a duration too, unless such a column says when the vehicle left.
const CONNECTED: &str = "connected connectiontime connecttime pluggedin";
/// Numbers under these words are no times.
const NOT_TIMES: &str = "kwh wh energy soc meter zone timezone id type level percent";
const NOT_DRAWN: &str = "battery capacity arrival initial start end stop meter price cost rate fee per id";
/// So many cells show what a column holds.
const SAMPLE: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holds {
    /// Dates alone, which databases and spreadsheets store as midnight.
    Dates,
    /// A date with a time of day.
    Moments,
    TimesOfDay,
    /// Numbers of hours since midnight.
    Hours,
    Durations,
    Numbers,
    Text,
}

struct Column<'a> {
    at: usize,
    header: &'a str,
    holds: Holds,
    end: Option<Stamps>,
}

/// The columns that give one end of a stay.
#[derive(Debug, Clone, Copy)]
pub struct End {
    pub time: usize,
    pub date: Option<usize>,
    pub zone: Option<usize>,
    /// `time` holds how long the stay lasts.
    pub is_duration: bool,
}

#[derive(Debug)]
pub struct Columns {
    pub ends: [End; 2],
    pub energy: usize,
    pub max_kw: Option<usize>,
    pub battery: Option<usize>,
    pub on_arrival: Option<usize>,
}

/// The end of the stay that a header names.
fn end_of(header: &str) -> Option<Stamps> {
    let arrives = has_part(header, PLUG_IN) && !has_part(header, "connector");
    has_part(header, PLUG_OUT).then_some(Stamps::End).or(header::stamps(header)).or(arrives.then_some(Stamps::Start))
}

fn names_the_energy(header: &str) -> bool {
    let header = header.to_lowercase();
    let is_energy = has_part(&header, "energ énerg kwh consum consom verbrauch") || has_word(&header, "wh mwh");
    is_energy && !has_word(&header, NOT_DRAWN) && !header.contains('/')
}

/// How many of the arrival, the departure and the energy a row names. The header is the first to name most.
pub fn named_in(row: &Row, keys: &LogKeys) -> usize {
    let has = |key: &Option<String>, fits: &dyn Fn(&str) -> bool| {
        usize::from(
            row.cells().any(|cell| key.as_ref().map_or_else(|| fits(cell), |key| compact(key) == compact(cell))),
        )
    };
    has(&keys.arrival, &|cell| end_of(cell) == Some(Stamps::Start))
        + has(&keys.departure, &|cell| end_of(cell) == Some(Stamps::End) || has_part(cell, DURATION))
        + has(&keys.energy, &names_the_energy)
}

fn holds<'a>(header: &str, cells: impl Iterator<Item = &'a str> + Clone) -> Holds {
    let sample = cells.clone().filter(|cell| cell.contains(char::is_numeric)).take(SAMPLE).collect_vec();
    let mostly = |fits: &dyn Fn(&str) -> bool| 2 * sample.iter().filter(|cell| fits(cell)).count() > sample.len();
    let read = |cell: &str| DateOrder::BOTH.into_iter().find_map(|order| stamp(cell, order));
    let is_timed = end_of(header).is_some() || header::names_a_time(header);
    let is_amount = !is_timed || has_word(header, NOT_TIMES) || has_word(&header.to_lowercase(), NOT_TIMES);
    match (mostly(&is_number), mostly(&|cell| read(cell).is_some_and(|stamp| stamp.day.is_some()))) {
        (_, false) if has_part(header, DURATION) => Holds::Durations,
        (true, _) if is_amount => Holds::Numbers,
        (_, true) if cells.filter_map(read).all(|stamp| stamp.time.unwrap_or(0) == 0) => Holds::Dates,
        (_, true) => Holds::Moments,
        (true, _) => Holds::Hours,
        _ if mostly(&|cell| read(cell).is_some()) => Holds::TimesOfDay,
        _ => Holds::Text,
    }
}

impl Columns {
    pub fn find(names: &Row, body: &[&Row], keys: &LogKeys) -> Result<Self> {
        let body = body.iter().filter(|row| row.filled() > 1);
        let column = |(at, header)| Column {
            at,
            header,
            holds: holds(header, body.clone().map(move |row| row.cell(at))),
            end: end_of(header),
        };
        let mut all = names.cells().enumerate().map(column).collect_vec();
        let plug_outs =
            all.iter().filter(|column| has_part(column.header, PLUG_OUT)).map(|column| column.holds).collect_vec();
        for Column { header, holds, .. } in &mut all {
            let is_connected =
                has_part(header, CONNECTED) && header::stamps(header).is_none() && !plug_outs.contains(holds);
            if is_connected && matches!(holds, Holds::TimesOfDay | Holds::Hours) {
                *holds = Holds::Durations;
            }
        }
        let lacks = |key| ask(key, format!("no column of {} is the {key}", listed(&all)));
        let arrival =
            end(&all, Stamps::Start, "arrival", [&keys.arrival, &keys.date])?.ok_or_else(|| lacks("arrival"))?;
        let is_stay = |column: &Column| column.holds == Holds::Durations && !has_part(column.header, "charg idle lade");
        let departure = match end(&all, Stamps::End, "departure", [&keys.departure, &None])? {
            Some(departure) if keys.duration.is_none() => departure,
            _ => best(&all, "duration", &keys.duration, |column| is_stay(column).then_some(()))?
                .map(|time| End { time, date: None, zone: None, is_duration: true })
                .ok_or_else(|| lacks("departure"))?,
        };
        let energy = |column: &Column| {
            names_the_energy(column.header).then(|| (column.holds, has_part(column.header, "request")))
        };
        let amount = |names: &str| {
            let is_named = |column: &Column| {
                let name = words(&column.header.to_lowercase()).into_iter();
                is_among(&name.filter(|word| !is_among(word, "kw kwh w wh mw mwh in")).join(""), names)
            };
            // A charger with no unit is known by its number.
            all.iter().position(|column| {
                is_named(column) && column.holds >= Holds::Numbers && compact(column.header) != "charger"
            })
        };
        Ok(Self {
            ends: [arrival, departure],
            energy: best(&all, "energy", &keys.energy, energy)?.ok_or_else(|| lacks("energy"))?,
            max_kw: amount("max maxpower maximumpower maxchargingpower maxchargepower charger chargerpower ratedpower"),
            battery: amount("battery batterycapacity capacity batterysize"),
            on_arrival: amount("arrival arrivalenergy initialenergy energyonarrival"),
        })
    }
}

fn ask(key: &str, cause: String) -> Error {
    Error::input(format!("{cause}; name its header: sessions = {{ file = …, {key} = … }}"))
}

fn listed<'a>(columns: impl IntoIterator<Item = &'a Column<'a>>) -> String {
    some_of(columns.into_iter().map(|column| excerpt(column.header)))
}

/// The column with the header that is `given` under `key`, or else the only one of the lowest `rank`.
fn best<R: Ord>(
    all: &[Column],
    key: &str,
    given: &Option<String>,
    rank: impl Fn(&Column) -> Option<R>,
) -> Result<Option<usize>> {
    let found = match given {
        Some(given) => all.iter().filter(|column| compact(column.header) == compact(given)).collect(),
        None => all.iter().filter(|column| rank(column).is_some()).min_set_by_key(|column| rank(column)),
    };
    match found[..] {
        [] if given.is_some() => Err(ask(key, format!("no column of {} has the name given as {key}", listed(all)))),
        [] | [_] => Ok(found.first().map(|column| column.at)),
        _ => Err(ask(key, format!("each of {} could be the {key}", listed(found)))),
    }
}

/// `given` are the headers of the times and of the dates, where the user has named them.
fn end(all: &[Column], end: Stamps, key: &str, given: [&Option<String>; 2]) -> Result<Option<End>> {
    let is_own = |column: &Column| column.end == Some(end);
    let is_vague = |column: &Column| !has_part(column.header, PLUG_IN) && !has_part(column.header, PLUG_OUT);
    let time_rank = |column: &Column| {
        let rank = (column.holds == Holds::Hours, is_vague(column), !has_word(column.header, "local"));
        (is_own(column) && (Holds::Moments..=Holds::Hours).contains(&column.holds)).then_some(rank)
    };
    let Some(mut time) = best(all, key, given[0], time_rank)? else { return Ok(None) };
    // The key may name the column of dates, whose times stand beside it.
    if all[time].holds == Holds::Dates {
        time = best(all, key, &None, time_rank)?.filter(|&at| all[at].holds == Holds::TimesOfDay).unwrap_or(time);
    }
    let date_rank = |column: &Column| {
        let rank = (!is_own(column), column.end.is_some(), column.holds, is_vague(column));
        (column.holds <= Holds::Moments && (is_own(column) || end == Stamps::Start)).then_some(rank)
    };
    let date = if all[time].holds > Holds::Moments { best(all, "date", given[1], date_rank)? } else { None };
    let is_zone = |header| has_part(header, "timezone zeitzone utcoffset") || has_word(header, "tz");
    let zones = all.iter().filter(|column| is_zone(column.header) && column.holds > Holds::Moments);
    let zone = zones.min_by_key(|column| !is_own(column)).map(|column| column.at);
    Ok(Some(End { time, date, zone, is_duration: false }))
}
