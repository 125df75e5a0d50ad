//! The columns of a profile file that say when each row is.

use super::axis::{Axis, Basis, Calendar, StampRules};
use super::exports::Export;
use super::file::{Content, ProfileFile};
use super::keys::{DateOrder, ProfileKeys, Stamps};
use super::stamp::{NO_YEAR, Stamp};
use super::time::{DAY, HOUR, MINUTE, Millis, SECOND, Zone, day_start, in_year};
use crate::error::{Error, Result};
use crate::input::sheet::compact;
use crate::input::text::excerpt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Part {
    Stamp,
    /// A stamp as a spreadsheet's serial number, or as Unix time.
    Serial,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    /// It counts the rows, in no unit.
    Counter,
}

#[derive(Debug)]
pub struct TimeColumns<'a> {
    file: &'a ProfileFile,
    parts: Vec<(usize, Part)>,
}

impl<'a> TimeColumns<'a> {
    /// `values` is the column that the user named, which holds values whatever its header.
    pub fn new(file: &'a ProfileFile, values: Option<usize>) -> Self {
        let number = |row: usize, at: usize| file.sheet.marks(at).parse(file.row(row).cell(at), "").ok();
        let part = |at: usize| {
            let name = compact(&file.headers[at]);
            let is_timed = ["time", "date", "zeit", "datum", "utc"].iter().any(|word| name.contains(word));
            let counts = || {
                let first = number(0, at).filter(|first| [0.0, 1.0].contains(first));
                file.body.len() > 1
                    && first.is_some_and(|first| {
                        (0..file.body.len()).all(|row| number(row, at) == Some(first + row as f64))
                    })
            };
            Some(match (file.shape[at], name.as_str()) {
                (Content::Stamp, _) => Part::Stamp,
                (Content::Other, _) => return None,
                _ if values == Some(at) => return None,
                _ if is_timed && number(0, at).and_then(Stamp::of_number).is_some() => Part::Serial,
                (_, "year" | "yr" | "jahr") => Part::Year,
                (_, "month" | "mo" | "monat") => Part::Month,
                (_, "day" | "dy" | "tag") => Part::Day,
                (
                    _,
                    "hour" | "hours" | "hr" | "h" | "hourofday" | "hourofyear" | "hourending" | "timeh" | "timehr"
                    | "timehour" | "timehours" | "th" | "stunde" | "hora",
                ) => Part::Hour,
                (_, "minute" | "minutes" | "min" | "timemin" | "tmin") => Part::Minute,
                (
                    _,
                    "time" | "t" | "step" | "timestep" | "index" | "no" | "nr" | "period" | "interval" | "slot"
                    | "unnamed0",
                ) => Part::Counter,
                (_, "") if file.shape.len() > 1 && counts() => Part::Counter,
                _ => return None,
            })
        };
        Self { file, parts: (0..file.shape.len()).filter_map(|at| Some((at, part(at)?))).collect() }
    }

    pub fn columns(&self) -> Vec<usize> {
        self.parts.iter().map(|(at, _)| *at).collect()
    }

    fn find(&self, wanted: Part) -> Option<usize> {
        self.parts.iter().find(|(_, part)| *part == wanted).map(|(at, _)| *at)
    }

    fn number(&self, row: usize, at: usize) -> Result<f64> {
        let (sheet, row) = (&self.file.sheet, self.file.row(row));
        sheet.marks(at).parse(row.cell(at), "set decimal").map_err(|error| error.at(sheet.cell_place(row, at)))
    }

    fn numbers(&self, at: usize) -> Result<Vec<f64>> {
        (0..self.file.body.len()).map(|row| self.number(row, at)).collect()
    }

    /// The file's axis. `zone` is the scenario's, and `day` the midnight of its date.
    pub fn axis(
        &self,
        keys: &ProfileKeys,
        zone: Option<&Zone>,
        day: Option<Millis>,
        warnings: &mut Vec<String>,
    ) -> Result<Axis> {
        let place = |row: usize| self.file.sheet.place(self.file.row(row));
        let stamped: Vec<(usize, Part)> =
            self.parts.iter().copied().filter(|(_, part)| matches!(part, Part::Stamp | Part::Serial)).collect();
        if stamped.is_empty() && self.find(Part::Month).and(self.find(Part::Day)).is_none() {
            return self.counted(&place, warnings);
        }
        let export = Export::of(self.file);
        let name = |at: usize| compact(&self.file.headers[at]);
        let is_utc = |at: usize| match export {
            Some(Export::Pvgis { .. }) => true,
            _ => {
                name(at).ends_with("utc")
                    || name(at).starts_with("utc")
                    || name(at).ends_with("gmt")
                    || export == Some(Export::Ninja) && name(at) == "time"
            }
        };
        // UTC is exact once the scenario names its zone. Until then the local time is the one that people mean.
        let mut stamped = stamped;
        stamped.sort_by_key(|&(at, _)| {
            (is_utc(at) != zone.is_some(), !name(at).contains("local"), name(at).contains("end"))
        });
        let basis = match (&keys.time_zone, stamped.first()) {
            (Some(name), _) => Basis::Zone(Zone::parse(name)?),
            (None, Some(&(at, _))) if is_utc(at) => Basis::Utc,
            _ if export == Some(Export::PvWatts) => Basis::Standard,
            _ => Basis::Wall,
        };
        let rules = StampRules {
            basis,
            has_zone: zone.is_some(),
            stamps: keys.stamps.or(export.map(|_| Stamps::Start)),
            floor: matches!(export, Some(Export::Pvgis { .. })),
        };
        let is_typical = export == Some(Export::Pvgis { is_typical_year: true });
        let read = |order: DateOrder| {
            let mut stamps = self.stamps(&stamped, order)?;
            for stamp in stamps.iter_mut().filter(|_| is_typical) {
                (stamp.day, stamp.has_year) = (stamp.day.map(|day| in_year(day, NO_YEAR)), false);
            }
            Axis::of_stamps(stamps, &rules, &place)
        };
        let (day_first, month_first) = match keys.date_order {
            Some(order) => return read(order),
            None => (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)),
        };
        let (a, b) = match (day_first, month_first) {
            (Ok(a), Ok(b)) if a.entries != b.entries => (a, b),
            (Ok(axis), _) | (_, Ok(axis)) => return Ok(axis),
            (Err(a), Err(b)) => {
                return Err(
                    if self.readable(&stamped, DateOrder::MonthFirst) > self.readable(&stamped, DateOrder::DayFirst) {
                        b
                    } else {
                        a
                    },
                );
            }
        };
        let evidence = |axis: &Axis| {
            let has_day = axis.calendar == Calendar::Dated
                && axis.entries.iter().any(|entry| Some(day_start(entry.start)) == day);
            (axis.first_gap().is_none(), has_day)
        };
        let example = excerpt(self.file.row(self.file.body.len() - 1).cell(stamped[0].0));
        let doubt = format!(
            "{example} could have the day or the month first; set date_order to \"day-first\" or \"month-first\""
        );
        match evidence(&a).cmp(&evidence(&b)) {
            std::cmp::Ordering::Greater => Ok(a),
            std::cmp::Ordering::Less => Ok(b),
            _ if day.is_none() && a.span() <= DAY => {
                warnings.push(format!("{doubt}; the day is taken to be first"));
                Ok(a)
            }
            _ => Err(Error::input(doubt).at(place(self.file.body.len() - 1))),
        }
    }

    /// How many rows from the top have a stamp in this order.
    fn readable(&self, stamped: &[(usize, Part)], order: DateOrder) -> usize {
        let reads =
            |row: &usize| stamped.iter().all(|&(at, _)| Stamp::parse(self.file.row(*row).cell(at), order).is_some());
        (0..self.file.body.len()).take_while(reads).count()
    }

    /// Each row's stamp. Of the columns in `stamped`, the first with a date and the first with a time count.
    fn stamps(&self, stamped: &[(usize, Part)], order: DateOrder) -> Result<Vec<Stamp>> {
        let file = self.file;
        let column = |&(at, part): &(usize, Part)| -> Result<Vec<Stamp>> {
            let stamp = |row: usize| {
                let cell = file.row(row).cell(at);
                let stamp = if part == Part::Serial {
                    Stamp::of_number(self.number(row, at)?)
                } else {
                    Stamp::parse(cell, order)
                };
                let fault =
                    || Error::input(format!("{} is not a date or time; write it as 2016-06-21 08:15", excerpt(cell)));
                stamp.ok_or_else(|| fault().at(file.sheet.cell_place(file.row(row), at)))
            };
            (0..file.body.len()).map(stamp).collect()
        };
        let mut stamps = stamped.first().map_or_else(|| self.dates(), column)?;
        let has_times = |stamps: &[Stamp]| stamps.iter().any(|stamp| stamp.time.is_some_and(|time| time != 0));
        for other in stamped.iter().skip(1) {
            let (has_dates, has_own_times) = (stamps[0].day.is_some(), has_times(&stamps));
            if has_dates && has_own_times {
                break;
            }
            for (stamp, other) in stamps.iter_mut().zip(column(other)?) {
                match has_dates {
                    true if other.day.is_none() => stamp.time = other.time,
                    true => {}
                    false => (stamp.day, stamp.has_year) = (other.day, other.has_year),
                }
            }
        }
        if let Some(at) = self.find(Part::Hour).filter(|_| !has_times(&stamps)) {
            let (hours, minutes) = (self.numbers(at)?, self.find(Part::Minute).map(|at| self.numbers(at)).transpose()?);
            // Hours that count from 1 to 24 name their ends.
            let first = if minutes.is_none() && hours.contains(&24.0) && hours.iter().all(|&hour| hour >= 1.0) {
                1.0
            } else {
                0.0
            };
            for (row, stamp) in stamps.iter_mut().enumerate() {
                let time = (hours[row] - first) * 3600.0 + minutes.as_ref().map_or(0.0, |minutes| minutes[row] * 60.0);
                if !(0.0..=86_400.0).contains(&time) {
                    let message = format!("{} is no hour of a day; correct it", hours[row]);
                    return Err(Error::input(message).at(file.sheet.cell_place(file.row(row), at)));
                }
                stamp.time = Some(time.round() as Millis * SECOND);
            }
        }
        Ok(stamps)
    }

    /// The dates in columns of years, months and days.
    fn dates(&self) -> Result<Vec<Stamp>> {
        let date = |row: usize| {
            let [year, month, day] = [Part::Year, Part::Month, Part::Day]
                .map(|part| self.find(part).map(|at| self.number(row, at)).transpose());
            let stamp =
                Stamp::of_date(year?.map(|year| year as i16), month?.unwrap_or(0.0) as i8, day?.unwrap_or(0.0) as i8);
            stamp.ok_or_else(|| {
                Error::input("no such day exists; correct it").at(self.file.sheet.place(self.file.row(row)))
            })
        };
        (0..self.file.body.len()).map(date).collect()
    }

    /// The axis of a file with hours, minutes or a counter, or with nothing but values.
    fn counted(&self, place: &dyn Fn(usize) -> String, warnings: &mut Vec<String>) -> Result<Axis> {
        let rows = self.file.body.len();
        let mut times = vec![0.0; rows];
        let mut is_timed = false;
        for (part, length) in [(Part::Hour, HOUR), (Part::Minute, MINUTE), (Part::Day, DAY)] {
            if let Some(at) = self.find(part).filter(|_| is_timed || part != Part::Day) {
                times.iter_mut().zip(self.numbers(at)?).for_each(|(time, count)| *time += count * length as f64);
                is_timed = true;
            }
        }
        match self.find(Part::Counter) {
            _ if is_timed => {}
            Some(at) => times = self.numbers(at)?.into_iter().map(|count| count * DAY as f64).collect(),
            None => return Ok(Axis::of_values(rows, None)),
        }
        let seconds = times.into_iter().map(|time| (time / 1e3).round().clamp(-1e14, 1e14) as Millis * SECOND);
        let mut axis = Axis::of_counts(seconds.collect(), is_timed, place)?;
        if !is_timed && axis.step.take().is_some_and(|step| step != DAY) {
            warnings.push("its times have no unit, so each row is one step; head them `hour` or `minute`".into());
        }
        Ok(axis)
    }
}
