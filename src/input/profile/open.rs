//! From a profile's keys to its values and times. Each file is read once.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use super::axis::{Axis, Basis, StampRules};
use super::exports::pvgis_json_as_csv;
use super::file::{Content, ProfileFile};
use super::keys::{ColumnKey, DateOrder, ProfileKeys, Stamps};
use super::source::{Opened, Purpose, Source};
use super::stamp::Stamp;
use super::time::{DAY, HOUR, civil, midnight, minutes, step_length};
use super::time_columns::TimeColumns;
use super::{Log, Span, skipped};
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
        mut keys: ProfileKeys,
        purpose: Purpose,
        span: &Span,
        log: &mut Log,
    ) -> Result<Source> {
        let step = keys.step_minutes.map(step_length).transpose()?;
        let mut opened = match (&keys.file, &keys.values) {
            (Some(file), None) => Some(self.open(&self.folder.join(file), &keys, span, log)?),
            (None, Some(_)) if keys.column.is_none() => None,
            (None, _) => return Err(Error::input("name the profile's file with file, or list its values with values")),
            _ => return Err(Error::input("give file or values, not both")),
        };
        if let Some(values) = opened.as_ref().filter(|_| keys.column.is_none()).and_then(|opened| one_row(opened)) {
            (keys.values, opened) = (Some(values), None);
        }
        let mut axis = match &opened {
            Some(opened) => opened.axis.clone(),
            None => Rc::new(Axis::of_values(keys.values.as_ref().map_or(0, Vec::len), None)),
        };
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
        Ok(Source { key, keys, purpose, opened, axis })
    }

    fn open(&mut self, path: &Path, keys: &ProfileKeys, span: &Span, log: &mut Log) -> Result<Rc<Opened>> {
        let how = format!(
            "{:?}",
            (path, &keys.sheet, &keys.time_zone, keys.date, keys.date_order, keys.stamps, keys.decimal)
        );
        let named = |file: &ProfileFile| match &keys.column {
            Some(ColumnKey::Header(name)) => file.find(name).ok().flatten(),
            _ => None,
        };
        let has_column = |file: &ProfileFile| named(file).is_some();
        let serves = |opened: &&Rc<Opened>| match named(&opened.file) {
            Some(column) => !opened.time_columns.contains(&column),
            None => opened.file.sheet.name.is_empty() || keys.sheet.is_some(),
        };
        if let Some(opened) = self.opened.get(&how).filter(serves) {
            return Ok(opened.clone());
        }
        let bytes = text::read_bytes(path)?;
        let mut warnings = Vec::new();
        let mut read = || {
            let file = choose_sheet(&bytes, keys, has_column)?;
            let columns = TimeColumns::new(&file, named(&file));
            let day = keys.date.map(|day| day.0).or(span.first_day).map(midnight);
            let axis = columns.axis(keys, span.zone.as_ref(), day, &mut warnings)?;
            Ok(Opened { path: path.into(), time_columns: columns.columns(), axis: Rc::new(axis), file })
        };
        let opened: Rc<Opened> = Rc::new(read().map_err(|error: Error| error.in_file(path))?);
        if span.zone.is_none() && matches!(opened.axis.basis, Basis::Utc | Basis::Zone(_)) {
            let zone = keys.time_zone.as_deref().unwrap_or("UTC");
            warnings.push(format!(
                "its times are in {zone}, and are taken as local; set the scenario's time_zone to move them"
            ));
        }
        if opened.time_columns.is_empty() {
            warnings.extend(skipped::check(&opened.file, &bytes).map_err(|error| error.in_file(path))?);
        }
        if opened.axis.had_ends {
            log.notes.push(format!("{}: its times are taken as the ends of their steps (see stamps)", path.display()));
        }
        log.warnings.extend(warnings.into_iter().map(|warning| format!("{}: {warning}", path.display())));
        if !log.files.iter().any(|file| file == path) {
            log.files.push(path.into());
        }
        self.opened.insert(how, opened.clone());
        Ok(opened)
    }
}

fn choose_sheet(bytes: &[u8], keys: &ProfileKeys, has_column: impl Fn(&ProfileFile) -> bool) -> Result<ProfileFile> {
    let mut sheets = match bytes.iter().take(8).find(|byte| byte.is_ascii_graphic()) {
        Some(b'{') => sheet::read(pvgis_json_as_csv(&text::decode(bytes)?)?.as_bytes(), keys.decimal)?,
        _ => sheet::read(bytes, keys.decimal)?,
    };
    if let Some(name) = &keys.sheet {
        let names = some_of(sheets.iter().map(|sheet| excerpt(&sheet.name)));
        sheets.retain(|sheet| sheet.name.eq_ignore_ascii_case(name));
        if sheets.is_empty() {
            return Err(Error::input(format!("no sheet is named {}; the file has {names}", excerpt(name))));
        }
    }
    let files: Vec<Result<ProfileFile>> = sheets.into_iter().map(ProfileFile::new).collect();
    let best = files
        .into_iter()
        .rev()
        .max_by_key(|file| file.as_ref().ok().map(|file| (has_column(file), file.body.len() > 1)));
    best.unwrap_or_else(|| Err(Error::input("the file has no rows")))
}

/// The values of a file that has them side by side in its only row.
fn one_row(opened: &Opened) -> Option<Vec<f64>> {
    let file = &opened.file;
    let columns = (0..file.shape.len()).filter(|&at| file.shape[at] == Content::Number);
    let values: Vec<f64> =
        columns.map(|at| file.sheet.marks(at).parse(file.row(0).cell(at), "").ok()).collect::<Option<_>>()?;
    let is_bare = file.headers.iter().all(String::is_empty) && values.len() == file.row(0).width();
    (file.body.len() == 1 && values.len() > 1 && is_bare).then_some(values)
}

/// The axis of the times that a SimBench network carries.
pub fn embedded_axis(times: &[String]) -> Result<Axis> {
    let place = |row: usize| format!("time {}", row + 1);
    let stamp = |(row, time): (usize, &String)| {
        let stamp = Stamp::parse(time, DateOrder::DayFirst).or_else(|| Stamp::of_number(time.parse().ok()?));
        stamp.ok_or_else(|| Error::input(format!("{} is not a date and time", excerpt(time))).at(place(row)))
    };
    let stamps = times.iter().enumerate().map(stamp).collect::<Result<_>>()?;
    let rules = StampRules { basis: Basis::Wall, has_zone: false, stamps: Some(Stamps::Start), floor: false };
    Axis::of_stamps(stamps, &rules, &place)
}

/// The first midnight among the times that a SimBench network carries.
pub fn first_whole_day(times: &[String]) -> Option<jiff::civil::Date> {
    let axis = embedded_axis(times).ok().filter(|axis| axis.has_dates() && axis.span() >= DAY - HOUR)?;
    axis.entries.iter().find(|entry| entry.start % DAY == 0).map(|entry| civil(entry.start).date())
}
