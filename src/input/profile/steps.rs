//! Which steps a scenario has, and how each profile is laid over them.

use super::axis::Calendar;
use super::source::{Purpose, Source};
use super::stamp::Stamp;
use super::time::{DAY, HOUR, Millis, civil, day_start, in_year, label, midnight, minutes};
use super::timeline::{Shares, Timeline};
use super::{Log, Span, keys};
use crate::error::{Error, Result};
use crate::input::review::counted;
use crate::input::text::excerpt;
use crate::problem::Clock;

/// The scenario's steps.
#[derive(Debug)]
pub struct Steps {
    pub(super) timeline: Timeline,
    /// What set them, for messages.
    origin: String,
    /// The scenario names its days.
    is_chosen: bool,
    /// The scenario names its step.
    has_own_step: bool,
    part: Option<[usize; 2]>,
}

impl Steps {
    /// The steps of `span`, and of the first of `sources` in what it leaves open.
    pub fn new(span: &Span, sources: &[&Source]) -> Result<Self> {
        let first_of = |calendar| sources.iter().find(|source| source.axis.calendar == calendar);
        let dated = first_of(Calendar::Dated).or(first_of(Calendar::Yearless));
        let step = span.step.or(dated.into_iter().chain(sources).find_map(|source| source.axis.step)).unwrap_or(HOUR);
        let first_day = span.first_day.or(sources.iter().find_map(|source| source.keys.date).map(|day| day.0));
        let zone = span.zone.as_ref();
        let (timeline, origin) = match (first_day, dated, sources.first()) {
            (Some(first), ..) => {
                let (start, end) = (midnight(first), midnight(span.last_day.unwrap_or(first)) + DAY);
                let changing = sources.iter().find(|source| {
                    !source.axis.changes.is_empty() && source.keys.date.is_none_or(|day| day.0 == first)
                });
                (Timeline::between(start, end, step, zone, changing.map(|source| &*source.axis)), "date")
            }
            (None, Some(leader), _) => {
                if let Some(gap) = leader.axis.first_gap() {
                    return Err(Error::input(format!(
                        "{} has {}, but none for {}; choose a day with date, or fill the gap",
                        leader.title(),
                        leader.axis.describe(),
                        label(gap, leader.axis.calendar == Calendar::Dated)
                    )));
                }
                (Timeline::over(&leader.axis, step, zone), leader.key.as_str())
            }
            (None, None, Some(leader)) => {
                let leader = sources.iter().find(|source| !source.keys.repeat).unwrap_or(leader);
                let as_long = sources.iter().filter(|other| other.axis.entries.len() == leader.axis.entries.len());
                let own_step = leader.axis.step.or(span.step).or(as_long.filter_map(|other| other.axis.step).next());
                let own_step = own_step.unwrap_or(HOUR);
                let duration = own_step.saturating_mul(leader.axis.entries.len() as Millis);
                let start = first_of(Calendar::TimeOfDay).map_or(0, |source| source.axis.start().rem_euclid(DAY));
                (Timeline::plain(Calendar::None, start, duration, step), leader.key.as_str())
            }
            (None, None, None) => (Timeline::plain(Calendar::None, 0, step, step), "step_minutes"),
        };
        timeline.check()?;
        let (is_chosen, has_own_step) = (first_day.is_some(), span.step.is_some());
        Ok(Self { timeline, origin: origin.into(), is_chosen, part: span.part, has_own_step })
    }

    pub fn count(&self) -> usize {
        self.timeline.steps()
    }

    pub fn has_dates(&self) -> bool {
        self.timeline.has_dates()
    }

    /// When each step ends on the clock, in hours from the start of its year, or else of the first day.
    pub fn end_hours(&self) -> Vec<f64> {
        let end = |step: usize| {
            let start = self.timeline.wall(step as Millis * self.timeline.step).0;
            let origin = if self.has_dates() { midnight(civil(start).date().first_of_year()) } else { 0 };
            (start + self.timeline.step - origin) as f64 / HOUR as f64
        };
        (0..self.count()).map(end).collect()
    }

    pub fn clock(&self) -> Clock {
        self.timeline.clock()
    }

    /// `96 steps of 15 minutes`, and from when.
    pub fn describe(&self) -> String {
        let timeline = &self.timeline;
        let mut text = format!("{} of {} minutes", counted(self.count(), "step", "steps"), minutes(timeline.step));
        if timeline.has_dates() {
            text += &format!(" from {}", label(timeline.start, timeline.calendar == Calendar::Dated));
        }
        if timeline.clocks_change() {
            text += ", in which the clocks change";
        }
        text
    }

    /// Which of the source's values hold in each step, and how long one of them lasts.
    pub fn shares(&self, source: &Source, log: &mut Log) -> Result<(Shares, Millis)> {
        let (timeline, axis) = (&self.timeline, &*source.axis);
        if !axis.has_dates() {
            return self.undated_shares(source);
        }
        let shift = match source.keys.date {
            Some(day) => midnight(day.0) - day_start(timeline.start),
            None => self.other_year(source, log),
        };
        let untimed = source.opened.as_ref().and_then(|opened| opened.untimed.as_ref());
        let cause = untimed.map(|fault| format!(". The cause may be {fault}")).unwrap_or_default();
        let shares = timeline
            .dated_shares(axis, shift)
            .map_err(|gap| Error::input(format!("{}: {gap}{cause}", source.title())))?;
        Ok((shares, axis.step.unwrap_or(HOUR)))
    }

    /// The sun of one year serves for another. Returns how much later the file's day is than the scenario's.
    fn other_year(&self, source: &Source, log: &mut Log) -> Millis {
        let (axis, start) = (&source.axis, self.timeline.start);
        let is_covered =
            start < axis.start() + axis.span() - HOUR * 15 && axis.start() < start + self.timeline.duration;
        let year = civil(axis.entries[axis.entries.len() / 2].start).year();
        let is_sun = source.purpose == Purpose::Sun && axis.calendar == Calendar::Dated;
        if !is_sun || is_covered || year == civil(start).year() {
            return 0;
        }
        let warning = format!("{} has no {}, so the same days of {year} are used", source.title(), civil(start).year());
        log.warnings.push(warning);
        in_year(start, year) - start
    }

    fn undated_shares(&self, source: &Source) -> Result<(Shares, Millis)> {
        let (timeline, axis) = (&self.timeline, &*source.axis);
        let count = axis.entries.len() as Millis;
        // Where nothing names a step, a list is in the scenario's steps if it fits them, else in hours.
        let fits = self.has_own_step || count == self.count() as Millis;
        let step = axis.step.unwrap_or(if fits { timeline.step } else { HOUR });
        let length = count.saturating_mul(step);
        let entry = |since: Millis| Ok((axis.entries[(since / step) as usize].row, step - since % step));
        let own_start = (axis.calendar == Calendar::TimeOfDay).then(|| axis.start().rem_euclid(DAY));
        let starts_alike = own_start.is_none_or(|start| start == timeline.start.rem_euclid(DAY));
        let is_one_day = (timeline.duration - DAY).abs() <= HOUR && (timeline.has_dates() || timeline.duration == DAY);
        let year_start = |wall: Millis| midnight(civil(wall).date().first_of_year());
        let shares = if length == timeline.duration && starts_alike {
            timeline.shares(entry)
        } else if let Some([index, _]) = self.part.filter(|[_, parts]| length == *parts as Millis * timeline.duration) {
            timeline.shares(|elapsed| entry(index as Millis * timeline.duration + elapsed))
        } else if length == DAY && (source.keys.repeat || self.is_chosen || is_one_day) {
            timeline.shares(|elapsed| entry((timeline.wall(elapsed).0 - own_start.unwrap_or(0)).rem_euclid(DAY)))
        } else if [365 * DAY, 366 * DAY].contains(&length) && timeline.has_dates() {
            let shift = source.keys.date.map_or(0, |day| midnight(day.0) - day_start(timeline.start));
            timeline.shares(|elapsed| {
                let wall = in_year(timeline.wall(elapsed).0 + shift, if length == 365 * DAY { 2001 } else { 2000 });
                entry(wall - year_start(wall))
            })
        } else {
            let cure = match length {
                _ if length == timeline.duration => "start both at the same time of day",
                DAY if timeline.duration > DAY && timeline.has_dates() => {
                    "choose a day with date, or set repeat = true"
                }
                DAY if timeline.duration % DAY == 0 => "give one value per step, or set repeat = true",
                _ if [365 * DAY, 366 * DAY].contains(&length) => "choose a day with date",
                _ if axis.step.is_some() => "make it last as long as the scenario",
                _ => "give one value per step, or name its own step: { values = […], step_minutes = … }",
            };
            let name = source.opened.as_ref().map_or("the profile".into(), |opened| opened.path.display().to_string());
            let (own, steps, origin) = (axis.describe(), self.describe(), &self.origin);
            Err(Error::input(format!("{name} has {own}, but the scenario has {steps} (set by {origin}); {cure}")))
        };
        Ok((shares?, step))
    }

    /// The share of each step that lies in one of `hours`, such as `08:00-17:00` or `22:00-06:00`.
    pub fn within(&self, hours: &[String]) -> Result<Vec<f64>> {
        let time = |text: &str| match text.trim().parse::<u8>() {
            Ok(hour) => (hour <= 24).then_some(Millis::from(hour) * HOUR),
            Err(_) => Stamp::parse(text, keys::DateOrder::DayFirst).filter(|stamp| stamp.day.is_none())?.time,
        };
        let range = |text: &String| {
            let times = text.split_once(['-', '–']).and_then(|(from, to)| time(from).zip(time(to)));
            times.filter(|(from, to)| from != to).ok_or_else(|| {
                Error::input(format!("{} is not a range of two times; write it as \"08:00-17:00\"", excerpt(text)))
            })
        };
        self.timeline.within(&hours.iter().map(range).collect::<Result<Vec<_>>>()?)
    }
}
