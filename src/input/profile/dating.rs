//! From a file's columns of times to its axis: which columns count, on which clock they are, whether they start
//! or end a step, and in which order their dates are written.

use itertools::Itertools;

use super::axis::{Axis, Basis, Calendar, StampRules};
use super::exports::Export;
use super::file::ProfileFile;
use super::keys::{DateOrder, ProfileKeys, Stamps};
use super::row_times::{Recipe, RowTimes, mixes_years};
use super::stamp::{NO_YEAR, Stamp};
use super::time::{DAY, HOUR, MINUTE, Millis, SECOND, Zone, day_start, in_year, label, midnight, step_length};
use super::time_columns::{Part, TimeColumns};
use super::{Log, Span, header};
use crate::error::{Error, Result};
use crate::input::sheet::{compact, has_word, is_number};

/// 1 January 2024: the day whose standard time counts where the scenario names none.
const SOME_DAY: Millis = 19_723 * DAY;

/// The file's axis.
pub fn axis(columns: &TimeColumns, keys: &ProfileKeys, span: &Span, log: &mut Log) -> Result<Axis> {
    let (file, export) = (columns.file, columns.file.export);
    let values = file.value_columns(&columns.columns());
    let is_blank = |row: usize| !values.iter().any(|&at| is_number(file.row(row).cell(at)));
    let own_zone = keys.time_zone.as_deref().map(Zone::parse).transpose()?;
    let dating = Dating { file, own_zone, zone: span.zone.as_ref() };
    let stamped = dating.stamped(columns);
    let recipe = columns.recipe(&stamped);
    if stamped.is_empty() && columns.find(Part::Month).and(columns.find(Part::Day)).is_none() {
        return counted(columns, log);
    }
    let day = keys.date.map(|day| day.0).or(span.first_day).map(midnight);
    let says = |at: usize| header::stamps(&file.headers[at]).or(file.preamble().stamps());
    let said = recipe.clock.or(columns.find(Part::Hour)).and_then(says);
    let said = said.or(recipe.clock.filter(|&at| dating.is_aemo(at)).map(|_| Stamps::End));
    let rules = StampRules {
        basis: dating.basis(recipe, day.unwrap_or(SOME_DAY)),
        zone: dating.zone,
        stamps: keys.stamps.or(said).or(export.map(|_| Stamps::Start)),
        floor: matches!(export, Some(Export::Pvgis { .. } | Export::Weather)),
    };
    let read = |order: DateOrder| {
        let mut times =
            columns.row_times(recipe, order, keys.step_minutes.map(step_length).transpose()?, rules.clock())?;
        let is_typical = export == Some(Export::Pvgis { is_typical_year: true })
            || export == Some(Export::Weather) && mixes_years(&times.stamps);
        for stamp in times.stamps.iter_mut().filter(|_| is_typical) {
            (stamp.day, stamp.has_year) = (stamp.day.map(|day| in_year(day, NO_YEAR)), false);
        }
        let mut rules =
            StampRules { stamps: if times.are_periods { Some(Stamps::Start) } else { rules.stamps }, ..rules.clone() };
        if let (Basis::Zone(zone), Some(_), false) = (&rules.basis, dating.zone, times.stamps[0].has_year)
            && let Some(offset) = zone.constant_offset()
        {
            rules.basis = Basis::Fixed { offset, site: offset };
        }
        let axis = Axis::of_stamps(&times.stamps, &rules, &|row| file.place(row), is_blank)?;
        Ok((axis, times))
    };
    let stated_order = recipe.main.into_iter().chain(recipe.other).find_map(|at| header::date_order(&file.headers[at]));
    let (mut axis, times) = match keys.date_order.map(read).or_else(|| stated_order.map(read).filter(Result::is_ok)) {
        Some(read) => read?,
        None => in_either_order(columns, recipe, day, read)?,
    };
    log.notes.extend(axis.had_ends.then(|| "its times are taken as the ends of their steps (see stamps)".into()));
    log.warnings.extend(times.warning);
    // A register's reading for a period is that at its end.
    axis.had_ends |= times.are_periods;
    if let Some(hours) = file.preamble().number("irradiancetimeoffseth").filter(|hours| (0.0..1.0).contains(hours)) {
        axis.sampled_after = axis.sampled_after.or(Some((hours * 60.0).round() as Millis * MINUTE));
    }
    log.warnings.extend(dating.doubt(&axis, keys, day.unwrap_or(SOME_DAY)));
    log.notes.extend(assumption(&axis).filter(|_| span.zone.is_none()));
    Ok(axis)
}

/// What is known of the clock that a file's times are on.
struct Dating<'a> {
    file: &'a ProfileFile,
    /// The profile's `time_zone`.
    own_zone: Option<Zone>,
    /// The scenario's.
    zone: Option<&'a Zone>,
}

impl Dating<'_> {
    /// Australia's market stamps the end of each interval as its `SETTLEMENTDATE`. Britain's has periods beside that.
    fn is_aemo(&self, at: usize) -> bool {
        let has_periods = self.file.headers.iter().any(|name| compact(name) == "settlementperiod");
        self.file.headers[at] == "SETTLEMENTDATE" && !has_periods
    }

    /// The zone that the file states for a column of stamps.
    fn stated(&self, at: usize) -> Option<Zone> {
        let name = &self.file.headers[at];
        match self.file.export {
            Some(Export::Pvgis { .. }) => Zone::fixed(0),
            Some(Export::Ninja | Export::BareNinja) if compact(name) == "time" => Zone::fixed(0),
            _ if self.is_aemo(at) && self.file.headers.iter().any(|name| name.starts_with("REGION")) => {
                Zone::fixed(10 * HOUR)
            }
            _ => header::zone(name),
        }
    }

    /// The columns of stamps, the best first.
    fn stamped(&self, columns: &TimeColumns) -> Vec<usize> {
        const OF_THE_RECORD: &str =
            "publish published publication created updated update modified issued issue exported run";
        let is_utc = |zone: &Zone| zone.constant_offset() == Some(0);
        // UTC is exact once the scenario names its zone. Until then the local time is the one that people mean.
        let wants_utc = self.own_zone.as_ref().map_or(self.zone.is_some(), is_utc);
        let stamped = columns.parts.iter().filter(|(_, part)| matches!(part, Part::Stamp | Part::Serial));
        let mut stamped =
            stamped.map(|(at, _)| *at).min_set_by_key(|&at| has_word(&self.file.headers[at], OF_THE_RECORD));
        stamped.sort_by_key(|&at| {
            let name = &self.file.headers[at];
            let first = Stamp::parse(self.file.row(0).cell(at), DateOrder::DayFirst);
            let is_in_utc =
                self.stated(at).as_ref().is_some_and(is_utc) || first.is_some_and(|stamp| stamp.offset == Some(0));
            (is_in_utc != wants_utc, !compact(name).contains("local"), header::stamps(name) == Some(Stamps::End))
        });
        stamped
    }

    fn basis(&self, recipe: Recipe, day: Millis) -> Basis {
        let preamble = self.file.preamble();
        let of_column = recipe.main.into_iter().chain(recipe.other).find_map(|at| self.stated(at));
        if matches!(self.file.export, Some(Export::PvWatts | Export::Weather)) {
            // These know no daylight saving, whatever their zone is called.
            let zone = self.own_zone.clone().or(of_column).or_else(|| preamble.zone());
            let Some(offset) = zone.map(|zone| zone.standard_offset(day)) else { return Basis::Standard };
            return Basis::Fixed { offset, site: preamble.offset("localtimezone").unwrap_or(offset) };
        }
        let is_local = recipe.main.is_some_and(|at| compact(&self.file.headers[at]).contains("local"));
        let stated = of_column.or_else(|| preamble.zone().filter(|_| !is_local && self.file.export.is_none()));
        let differs = |one: &Zone, other: &Zone| {
            (0..53).map(|week| day + week * 7 * DAY).any(|at| one.offset(at) != other.offset(at))
        };
        match (&self.own_zone, stated) {
            (Some(zone), _) => Basis::Zone(zone.clone()),
            (None, Some(zone)) if zone.constant_offset() == Some(0) => Basis::Utc,
            (None, Some(zone)) if self.zone.is_some_and(|own| differs(own, &zone)) => Basis::Zone(zone),
            _ => Basis::Wall,
        }
    }

    /// A warning where the file's times may not be the hours that the user means.
    fn doubt(&self, axis: &Axis, keys: &ProfileKeys, day: Millis) -> Option<String> {
        let is_guessed = self.file.export == Some(Export::BareNinja);
        match (&axis.basis, self.zone, &self.own_zone) {
            (Basis::Utc | Basis::Zone(_), None, _) => Some(format!(
                "its times are in {}, and are taken as local; set the scenario's time_zone to move them",
                keys.time_zone.as_deref().unwrap_or("UTC")
            )),
            (Basis::Utc, Some(_), None) if is_guessed => {
                Some("its times are taken as UTC, as in renewables.ninja; if not, set the profile's time_zone".into())
            }
            (Basis::Fixed { site, .. }, Some(zone), None) if *site != 0 => {
                let hours = (site - zone.standard_offset(day)).abs() as f64 / HOUR as f64;
                let cure = "set the profile's time_zone to the scenario's to keep its times of day";
                (hours > 1.0).then(|| format!("its site is {hours} hours from the scenario's zone; {cure}"))
            }
            _ => None,
        }
    }
}

/// What is assumed about a file's clock in a scenario with no zone.
fn assumption(axis: &Axis) -> Option<String> {
    if matches!(axis.basis, Basis::Standard | Basis::Fixed { .. }) {
        return Some("it is read in its site's standard time; set time_zone if clocks go forward in summer".into());
    }
    let &(at, jump) = axis.changes.first().filter(|_| matches!(axis.basis, Basis::Wall))?;
    let (verb, from) = (if jump > 0 { "skip" } else { "repeat" }, label(at + jump.min(0), true));
    Some(format!("its times {verb} the hour from {from}, which is taken as a change of the clocks (see time_zone)"))
}

/// Reads the dates with the day first and with the month first, and takes the reading that makes sense. `day` is
/// the midnight of the scenario's date.
fn in_either_order(
    columns: &TimeColumns,
    recipe: Recipe,
    day: Option<Millis>,
    read: impl Fn(DateOrder) -> Result<(Axis, RowTimes)>,
) -> Result<(Axis, RowTimes)> {
    let last = columns.file.body.len() - 1;
    let dates = recipe.other.filter(|_| recipe.clock == recipe.main).or(recipe.main).unwrap_or(0);
    let (mut a, b) = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
        (Ok(a), Ok(b)) if a.0.entries != b.0.entries => (a, b),
        (Ok(read), _) | (_, Ok(read)) => return Ok(read),
        (Err(a), Err(b)) => {
            // The fault is that of the order in which more of the dates can be read.
            let readable = |order| (0..=last).filter(|&row| columns.stamp(row, dates, order).is_ok()).count();
            return Err(if readable(DateOrder::MonthFirst) > readable(DateOrder::DayFirst) { b } else { a });
        }
    };
    let evidence = |axis: &Axis| {
        let has_day =
            axis.calendar == Calendar::Dated && axis.entries.iter().any(|entry| Some(day_start(entry.start)) == day);
        (axis.repeats.is_empty(), axis.first_gap().is_none(), has_day)
    };
    let doubt = DateOrder::question(columns.file.row(last).cell(dates));
    match evidence(&a.0).cmp(&evidence(&b.0)) {
        std::cmp::Ordering::Greater => Ok(a),
        std::cmp::Ordering::Less => Ok(b),
        _ if day.is_none() && a.0.span() <= DAY => {
            a.1.warning = Some(format!("{doubt}; the day is taken to be first"));
            Ok(a)
        }
        _ => Err(Error::input(doubt).at(columns.file.place(last))),
    }
}

/// The axis of a file with hours, minutes or a counter, or with nothing but values.
fn counted(columns: &TimeColumns, log: &mut Log) -> Result<Axis> {
    let count = columns.file.body.len();
    let mut times = vec![0.0; count];
    let mut is_timed = false;
    for (part, length) in [(Part::Hour, HOUR), (Part::Minute, MINUTE), (Part::Day, DAY)] {
        if let Some(at) = columns.find(part).filter(|_| is_timed || part != Part::Day) {
            times.iter_mut().zip(columns.file.numbers(at)?).for_each(|(time, count)| *time += count * length as f64);
            is_timed = true;
        }
    }
    match columns.parts.iter().find(|(_, part)| matches!(part, Part::Counter | Part::Period)) {
        _ if is_timed => {}
        Some(&(at, _)) => times = columns.file.numbers(at)?.into_iter().map(|count| count * DAY as f64).collect(),
        None => return Ok(Axis::of_values(count)),
    }
    let seconds = times.into_iter().map(|time| (time / 1e3).round().clamp(-1e14, 1e14) as Millis * SECOND);
    let mut axis = Axis::of_counts(seconds.collect(), is_timed, &|row| columns.file.place(row))?;
    if !is_timed && axis.step.take().is_some_and(|step| step != DAY) {
        log.warnings.push("its times have no unit, so each row is one step; head them `hour` or `minute`".into());
    }
    Ok(axis)
}
