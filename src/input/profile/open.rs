//! From a profile's keys to its values and times. Each file is read once.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use super::axis::{Axis, Basis, StampRules};
use super::exports::Export;
use super::file::{Content, ProfileFile};
use super::keys::{ColumnKey, DateOrder, ProfileKeys, Stamps};
use super::source::{Opened, Purpose, Source};
use super::stamp::Stamp;
use super::time::{DAY, HOUR, Zone, civil, minutes, step_length};
use super::time_columns::TimeColumns;
use super::{Log, Span, dating, kinds, layout, register, skipped};
use crate::error::{Error, Result, some_of};
use crate::input::sheet;
use crate::input::text::{self, excerpt};

#[derive(Debug)]
pub struct Opener<'a> {
    folder: &'a Path,
    /// By the keys that decide how a file is read.
    opened: HashMap<String, Rc<Opened>>,
}

impl<'a> Opener<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, opened: HashMap::new() }
    }

    pub fn source(
        &mut self,
        key: String,
        keys: ProfileKeys,
        purpose: Purpose,
        span: &Span,
        log: &mut Log,
    ) -> Result<Source> {
        let step = keys.step_minutes.map(step_length).transpose()?;
        let opened = match (&keys.file, &keys.values) {
            (Some(_), None) => Some(self.open(&keys, purpose, span, log)?),
            (None, Some(_)) if keys.rows.is_some() || keys.cumulative == Some(true) => {
                return Err(Error::input("where and cumulative apply to a file, not to a list of values; remove them"));
            }
            (None, Some(_)) if keys.column.is_none() => None,
            (None, _) => return Err(Error::input("name the profile's file with file, or list its values with values")),
            _ => return Err(Error::input("give file or values, not both")),
        };
        let of_list = || Rc::new(Axis::of_values(keys.values.as_ref().map_or(0, Vec::len)));
        let mut axis = opened.as_ref().map_or_else(of_list, |opened| opened.axis.clone());
        match (axis.step, step) {
            _ if axis.entries.is_empty() => {
                return Err(Error::input("the list is empty, which is zero steps; give one value per step"));
            }
            (Some(own), Some(step)) if own != step => {
                let message =
                    format!("the file's times are {} minutes apart; remove the profile's step_minutes", minutes(own));
                return Err(Error::input(message));
            }
            (None, Some(_)) => Rc::make_mut(&mut axis).step = step,
            (None, None) if axis.has_dates() => Rc::make_mut(&mut axis).step = span.step,
            _ => {}
        }
        let mut source = Source { key, keys, purpose, opened, axis, readings: None };
        register::find_readings(&mut source).map_err(|error| error.at(source.title()))?;
        Ok(source)
    }

    fn open(&mut self, keys: &ProfileKeys, purpose: Purpose, span: &Span, log: &mut Log) -> Result<Rc<Opened>> {
        let path = &self.folder.join(keys.file.clone().unwrap_or_default());
        let is_generation = matches!(purpose, Purpose::Sun | Purpose::Generator);
        let of_times = (&keys.time_zone, keys.date, keys.date_order, keys.stamps, keys.step_minutes);
        let how = format!("{:?}", (path, &keys.sheet, &keys.rows, keys.decimal, is_generation, of_times));
        let named = |file: &ProfileFile| match &keys.column {
            Some(ColumnKey::Header(name)) => file.find(name).ok().flatten(),
            _ => None,
        };
        let has_column = |file: &ProfileFile| named(file).is_some();
        let serves = |opened: &&Rc<Opened>| match named(&opened.file) {
            _ if opened.file.values.is_some() && keys.column.is_some() => false,
            Some(column) => !opened.time_columns.contains(&column),
            None => opened.file.sheet.name.is_empty() || keys.sheet.is_some(),
        };
        if let Some(opened) = self.opened.get(&how).filter(serves) {
            return Ok(opened.clone());
        }
        let bytes = text::read_bytes(path)?;
        let has_days = span.first_day.is_some() || keys.date.is_some();
        let read = |log: &mut Log| {
            let mut file = choose_sheet(&bytes, keys, has_column, &mut log.warnings)?;
            let values = named(&file).or(file.values);
            if TimeColumns::new(&file, values).parts.is_empty() {
                log.warnings.extend(skipped::check(&file, &bytes)?);
            }
            keys.rows.iter().try_for_each(|wanted| kinds::choose(&mut file, wanted))?;
            let untimed = if has_days { skipped::drop_untimed_rows(&mut file) } else { None };
            file.export = Export::of(&file, is_generation);
            let columns = TimeColumns::new(&file, values);
            let axis = Rc::new(dating::axis(&columns, keys, span, log)?);
            let time_columns = columns.columns();
            let kind_columns = kinds::telling_columns(&file, &time_columns);
            if !axis.has_dates() {
                let rows = Vec::from_iter(0..file.body.len());
                kinds::check_unmixed(
                    &file,
                    |at| kind_columns.contains(at) && file.shape[*at] == Content::Other,
                    &rows,
                )?;
                log.warnings.extend(kinds::parts_in_sequence(&file, &time_columns));
            }
            let opened = Opened { path: path.into(), time_columns, kind_columns, axis, file, untimed };
            let repeat = opened.refuse_repeats(opened.axis.repeats.keys().copied()).err();
            for fault in repeat.iter().chain(&opened.untimed) {
                if !has_days || !opened.axis.has_dates() {
                    return Err(fault.clone());
                }
                log.notes.push(format!("outside the scenario's time, {fault}"));
            }
            Ok(Rc::new(opened))
        };
        let opened = log.about(&path.display().to_string(), read).map_err(|error: Error| error.in_file(path))?;
        log.files.extend((!log.files.contains(path)).then(|| path.clone()));
        self.opened.insert(how, opened.clone());
        Ok(opened)
    }
}

fn choose_sheet(
    bytes: &[u8],
    keys: &ProfileKeys,
    has_column: impl Fn(&ProfileFile) -> bool,
    warnings: &mut Vec<String>,
) -> Result<ProfileFile> {
    let as_csv = text::decode(bytes).ok().and_then(|text| layout::tmy2_as_csv(&text));
    let sheets = sheet::read(as_csv.as_ref().map_or(bytes, String::as_bytes), keys.sheet.as_deref(), keys.decimal)?;
    let read = |sheet| layout::arrange(sheet, keys).and_then(|(sheet, values)| ProfileFile::new(sheet, values));
    let mut files: Vec<Result<ProfileFile>> = sheets.into_iter().map(read).collect();
    let rank = |file: &Result<ProfileFile>| file.as_ref().ok().map(|file| (has_column(file), file.body.len() > 1));
    let best = (0..files.len()).rev().max_by_key(|&at| rank(&files[at]));
    let best = files.remove(best.ok_or_else(|| Error::input("the file has no rows"))?)?;
    let is_alike = |other: &&ProfileFile| other.shape == best.shape && has_column(other) == has_column(&best);
    let others: Vec<String> = files.iter().flatten().filter(is_alike).map(|file| excerpt(&file.sheet.name)).collect();
    if !others.is_empty() {
        let name = excerpt(&best.sheet.name);
        warnings.push(format!("sheet {name} was read and not {}; set sheet to choose", some_of(others)));
    }
    Ok(best)
}

/// The axis of the times that a SimBench network carries. `zone` is the scenario's.
pub fn embedded_axis(times: &[String], zone: Option<&Zone>) -> Result<Axis> {
    let place = |row: usize| format!("time {}", row + 1);
    let stamp = |(row, time): (usize, &String)| {
        // pandas writes a time with no zone as if it were in UTC.
        let of_number = || Some(Stamp { offset: None, ..Stamp::of_number(time.parse().ok()?)? });
        let stamp = Stamp::parse(time, DateOrder::DayFirst).or_else(of_number);
        stamp.ok_or_else(|| Error::input(format!("{} is not a date and time", excerpt(time))).at(place(row)))
    };
    let stamps: Vec<Stamp> = times.iter().enumerate().map(stamp).collect::<Result<_>>()?;
    let read = |zone| {
        let rules = StampRules { basis: Basis::Wall, zone, stamps: Some(Stamps::Start), floor: false };
        let axis = Axis::of_stamps(&stamps, &rules, &place, |_| false)?;
        let Some((&first, &second)) = axis.repeats.first_key_value() else { return Ok(axis) };
        Err(Error::input(format!("it is the same as {}; remove one of them", place(first))).at(place(second)))
    };
    // SimBench's year is on German clocks, and may serve a network elsewhere.
    read(zone).or_else(|_| read(None))
}

/// The first midnight among the times that a SimBench network carries.
pub fn first_whole_day(times: &[String]) -> Option<jiff::civil::Date> {
    let axis = embedded_axis(times, None).ok().filter(|axis| axis.has_dates() && axis.span() >= DAY - HOUR)?;
    axis.entries.iter().find(|entry| entry.start % DAY == 0).map(|entry| civil(entry.start).date())
}
