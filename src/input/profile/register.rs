//! A meter's register, which counts up. A step's energy is the difference between the readings at its two ends.

use std::collections::HashMap;

use itertools::Itertools;

use super::axis::Entry;
use super::file::Content;
use super::header;
use super::keys::ColumnKey;
use super::source::{Opened, Purpose, Source};
use super::time::HOUR;
use super::values::{BUS, Values};
use crate::error::{Error, Result};
use crate::input::sheet::{Unit, compact, has_part, has_word};

/// Fewer rises than this may be a morning's load.
const LEAST_RISES: usize = 8;
const NAMES: &str = "cumulative cumulated accumulated cum register zählerstand zaehlerstand meterstand odometer \
                     totaliser totalizer lifetime";

/// Whether a profile's column is a register. It is one if its name says so and it never falls. If only its values
/// suggest it, the user must say. Of a column for each bus, the first speaks for all.
fn is_register(source: &Source, opened: &Opened) -> Result<bool> {
    let (&Source { ref keys, ref axis, purpose, .. }, file) = (source, &opened.file);
    let column = match &keys.column {
        _ if file.export.is_some() || purpose.is_rate() || purpose == Purpose::Power => None,
        Some(ColumnKey::Header(name)) if name.contains(BUS) => {
            let (before, after) = name.split_once(BUS).unwrap_or_default();
            let fits =
                |name: String| name.strip_prefix(&compact(before)).is_some_and(|rest| rest.contains(&compact(after)));
            file.value_columns(&opened.time_columns).into_iter().find(|&at| fits(compact(&file.headers[at])))
        }
        key => opened.columns(key.as_ref(), purpose).ok().map(|(columns, _)| columns[0]),
    };
    let Some(at) = column else { return Ok(false) };
    let values = Values::new(opened, column.as_slice(), 0, source)?;
    let words = file.columns_of(Content::Other).map(|at| file.row(0).cell(at)).chain([&*file.headers[at]]).join(" ");
    let unit = keys.unit.as_deref().and_then(Unit::parse).or(values.unit);
    let (is_energy, is_scaled) = (unit.is_some(), keys.full_scale.is_some());
    let is_sure = has_word(&words, NAMES) || words.contains("1.8.0") || words.contains("2.8.0");
    let is_hinted = is_sure || has_part(&words, "read index counter total stand");
    if !unit.map_or(is_hinted || is_scaled && axis.has_dates(), header::is_energy) {
        return Ok(false);
    }
    let values = axis.in_sequence().iter().filter_map(|(_, entry)| values.at(entry.row).ok()).collect_vec();
    let rises = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    if falls == 0 && (is_sure && rises > 0 || is_hinted && is_energy && rises >= LEAST_RISES) {
        return Ok(true);
    }
    // A register falls when it is reset or replaced.
    let is_doubtful = match is_energy || is_sure || is_hinted && is_scaled {
        true => rises >= LEAST_RISES && rises >= falls * LEAST_RISES || is_hinted && falls == 0 && rises > 2,
        false => is_scaled && falls == 0 && rises > 24,
    };
    let question = format!(
        "column {}: its values rise {rises} times and fall {falls} times, as a meter's register does; set cumulative = \
         true to take their differences, or cumulative = false if each is a step's own",
        file.name(at)
    );
    if is_doubtful { Err(Error::input(question)) } else { Ok(false) }
}

/// For each row that has a step, the rows of the readings at that step's start and end.
pub type Readings = HashMap<usize, [usize; 2]>;

/// If the source is a register, gives it its readings, and keeps the steps that have one at both ends.
pub fn find_readings(source: &mut Source) -> Result<()> {
    let Some(opened) = &source.opened else { return Ok(()) };
    if !source.keys.cumulative.map_or_else(|| is_register(source, opened), Ok)? {
        return Ok(());
    }
    let axis = std::rc::Rc::make_mut(&mut source.axis);
    let sequence = axis.in_sequence();
    let is_step = |pair: &&[(i64, Entry)]| !axis.has_dates() || pair[1].0 - pair[0].0 == axis.step.unwrap_or(HOUR);
    let of_step = |pair: &[(i64, Entry)]| {
        let rows = [pair[0].1.row, pair[1].1.row];
        (rows[usize::from(axis.had_ends)], rows)
    };
    let readings: Readings = sequence.windows(2).filter(is_step).map(of_step).collect();
    axis.entries.retain(|entry| readings.contains_key(&entry.row));
    let cure = "add readings, or remove cumulative";
    match source.readings.insert(readings).is_empty() {
        true => Err(Error::input(format!("a register needs a reading at both ends of a step; {cure}"))),
        false => Ok(()),
    }
}
