//! Charging logs: a row for each session, in a scenario's own list, a table, a workbook or JSON.

mod columns;
mod log;
mod times;

use std::path::{Path, PathBuf};

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use serde_untagged::UntaggedEnumVisitor;

use super::profile::{DAY, DateOrder, Log, Stamp, Visits, Zone};
use super::review::counted;
use super::{Decimal, read_bytes};
use crate::error::{Error, Result, some_of};
use crate::problem::{Battery, Session};

/// A file's name, a list of sessions, or a table of keys.
#[derive(Debug, JsonSchema)]
#[schemars(untagged)]
pub enum SessionsSpec {
    Name(PathBuf),
    Listed(Vec<SessionKeys>),
    File(Box<LogKeys>),
}

/// One session.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SessionKeys {
    /// A time of day, such as `"18:00"`, which repeats every day; or a date and a time.
    pub arrival: String,
    pub departure: String,
    /// What it must have drawn at the meter.
    pub energy_kwh: f64,
    /// Its own most power, in place of the fleet's `charger_kw`.
    pub max_kw: Option<f64>,
    /// Under `v2g`: the battery's capacity, and what it holds on arrival.
    pub battery_kwh: Option<f64>,
    pub arrival_kwh: Option<f64>,
}

/// A log whose headers or dates need a word of explanation.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LogKeys {
    /// A text table, a workbook or JSON, relative to the scenario.
    pub file: PathBuf,
    /// The sheet of a workbook; else the first that has sessions.
    pub sheet: Option<String>,
    /// The header of the times of plugging in.
    pub arrival: Option<String>,
    /// The header of the times of plugging out.
    pub departure: Option<String>,
    /// The header of the lengths of the stays, in place of `departure`.
    pub duration: Option<String>,
    /// The header of the dates of arrival, where they stand apart from the times.
    pub date: Option<String>,
    /// The header of the energy.
    pub energy: Option<String>,
    /// `Wh`, `kWh` or `MWh`, for energies whose header has no unit; else kWh.
    pub energy_unit: Option<String>,
    /// `W`, `kW` or `MW`, for powers whose header has no unit; else kW.
    pub power_unit: Option<String>,
    /// The zone of the log's times, where it is not the scenario's.
    pub time_zone: Option<String>,
    /// How to read a date such as 01/02/2024.
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
}

impl<'de> Deserialize<'de> for SessionsSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        UntaggedEnumVisitor::new()
            .expecting("a file's name, a list of sessions, or a table with the key file")
            .string(|name| Ok(Self::Name(name.into())))
            .seq(|list| list.deserialize().map(Self::Listed))
            .map(|keys| keys.deserialize().map(Self::File))
            .deserialize(deserializer)
    }
}

/// What a fleet says of all its vehicles.
#[derive(Debug, Clone, Copy)]
pub struct Vehicles {
    pub charger_kw: Option<f64>,
    /// Under `v2g`: the least SOC, and the round trip's efficiency.
    pub v2g: Option<(f64, f64)>,
}

/// A session as it is written. A fault in it counts only if the session bears on the scenario.
#[derive(Debug)]
struct Entry {
    place: String,
    /// The arrival and the departure, on the local clock.
    times: [Result<Stamp>; 2],
    /// `energy_kwh`, `max_kw`, `battery_kwh` and `arrival_kwh`.
    amounts: Result<[Option<f64>; 4]>,
    /// Its times are in UTC, and the local zone is not known.
    is_foreign: bool,
}

/// Every session, in the order of the log. `key` is where the scenario gives them.
pub fn read(
    spec: &SessionsSpec,
    key: &str,
    folder: &Path,
    vehicles: Vehicles,
    visits: Visits,
    zone: Option<&Zone>,
    log: &mut Log,
) -> Result<Vec<Session>> {
    let keys = match spec {
        SessionsSpec::Name(file) => &LogKeys { file: file.clone(), ..LogKeys::default() },
        SessionsSpec::File(keys) => &**keys,
        SessionsSpec::Listed(list) => {
            let entries: Vec<Entry> = (1..).zip(list).map(|(number, own)| own.entry(number, zone)).collect();
            return log.about(key, |log| sessions(&entries, vehicles, &visits, log));
        }
    };
    let path = folder.join(&keys.file);
    let bytes = read_bytes(&path)?;
    log.files.push(path.clone());
    if keys.time_zone.is_some() && zone.is_none() {
        return Err(Error::input("the log has a time_zone, so the scenario needs one to move its times to"));
    }
    let read = |log: &mut Log| sessions(&log::entries(&bytes, keys, zone, log)?, vehicles, &visits, log);
    log.about(&format!("{key}: {}", path.display()), read).map_err(|error| error.in_file(&path))
}

fn sessions(entries: &[Entry], vehicles: Vehicles, visits: &Visits, log: &mut Log) -> Result<Vec<Session>> {
    let arrivals = entries.iter().filter_map(|entry| entry.times[0].as_ref().ok().filter(|time| time.day.is_some()));
    if !visits.has_dates() && !arrivals.map(|time| time.wall().div_euclid(DAY)).all_equal() {
        let cure = "choose a day with date";
        return Err(Error::input(format!("the sessions are of several days, and the scenario has no dates; {cure}")));
    }
    let (mut sessions, mut faults, mut cut) = (Vec::new(), Vec::new(), Vec::new());
    for entry in entries {
        let session = match entry.session(vehicles, visits).map_err(|error| error.at(&entry.place)) {
            Err(fault) if entry.draws_nothing(visits) => {
                faults.push(fault);
                Session { visits: Vec::new(), energy_kwh: 0.0, max_kw: 0.0, battery: None }
            }
            session => session?,
        };
        cut.extend(session.visits.iter().find(|(_, share)| *share < 1.0).map(|_| &entry.place));
        sessions.push(session);
    }
    let of_all = |count: usize| format!("{count} of {}", counted(sessions.len(), "session", "sessions"));
    if let Some(first) = faults.first() {
        log.notes.push(format!("{} have faults, but draw nothing here; {first}", of_all(faults.len())));
    }
    let outside = sessions.iter().filter(|session| session.visits.is_empty()).count();
    if outside > 0 {
        let list = if outside == sessions.len() { &mut log.warnings } else { &mut log.notes };
        list.push(format!("{} lie outside the scenario's time, and draw nothing", of_all(outside)));
    }
    if !cut.is_empty() {
        let message = "reach past the scenario's start or end, and draw the share of their energy that falls within it";
        log.warnings.push(format!("{} {message}: {}", of_all(cut.len()), some_of(&cut)));
    }
    if entries.iter().any(|entry| entry.is_foreign) {
        log.warnings.push("its times in UTC are taken as local; set the scenario's time_zone to move them".into());
    }
    Ok(sessions)
}

impl SessionKeys {
    fn entry(&self, number: usize, local: Option<&Zone>) -> Entry {
        let [arrival, departure] = [&self.arrival, &self.departure].map(|cell| times::time(cell, DateOrder::DayFirst));
        let departure = departure.map(|stamp| times::following(stamp, arrival.clone().ok()));
        let amounts = [Some(self.energy_kwh), self.max_kw, self.battery_kwh, self.arrival_kwh];
        Entry::new(format!("session {number}"), [arrival, departure], Ok(amounts), local)
    }
}

impl Entry {
    fn new(place: String, times: [Result<Stamp>; 2], amounts: Result<[Option<f64>; 4]>, local: Option<&Zone>) -> Self {
        let arrival = times[0].clone().ok();
        let is_foreign = local.is_none() && arrival.is_some_and(|stamp| stamp.offset == Some(0));
        let times = times.map(|time| time.map(|stamp| times::on_clock(stamp, arrival, local)));
        Self { place, times, amounts, is_foreign }
    }

    /// Whether it has no energy, or lies outside the scenario's days by those of its times that can be read.
    fn draws_nothing(&self, visits: &Visits) -> bool {
        let times = || self.times.iter().flatten().copied();
        let is_outside = |(from, to): (Stamp, Stamp)| from.day.is_some() && visits.dated(from, to).is_none();
        let is_elsewhere = visits.has_dates() && times().next().zip(times().next_back()).is_some_and(is_outside);
        is_elsewhere || matches!(self.amounts, Ok([Some(0.0), ..]))
    }

    fn session(&self, vehicles: Vehicles, visits: &Visits) -> Result<Session> {
        let (arrival, departure) = (self.times[0].clone()?, self.times[1].clone()?);
        let [energy_kwh, max_kw, battery_kwh, arrival_kwh] = self.amounts.clone()?;
        let amount = |name: &str, value: Option<f64>, cure: &str| match value {
            Some(value) if value.is_finite() && value >= 0.0 => Ok(value),
            Some(value) => Err(Error::input(format!("{name} is {value}; give a finite number that is not negative"))),
            None => Err(Error::input(format!("it has no {name}; {cure}"))),
        };
        let length =
            departure.utc().zip(arrival.utc()).map_or(departure.wall() - arrival.wall(), |(to, from)| to - from);
        if length < 0 {
            return Err(Error::input("it leaves before it arrives; correct one of its times"));
        }
        let battery = |(soc_min, round_trip_efficiency)| {
            let cure = "v2g needs that for each session";
            let capacity_kwh = amount("battery_kwh", battery_kwh, cure)?;
            match amount("arrival_kwh", arrival_kwh, cure)? {
                arrival_kwh if arrival_kwh > capacity_kwh => Err(Error::input(format!(
                    "it arrives with {arrival_kwh} kWh in a battery of {capacity_kwh} kWh; correct one of them"
                ))),
                arrival_kwh => Ok(Battery { capacity_kwh, arrival_kwh, soc_min, round_trip_efficiency }),
            }
        };
        Ok(Session {
            visits: match arrival.day.is_some() && visits.has_dates() {
                true => Vec::from_iter(visits.dated(arrival, departure)),
                false => visits.daily(arrival.wall().rem_euclid(DAY), length.min(DAY)),
            },
            energy_kwh: amount("energy_kwh", energy_kwh, "fill it in, or remove the row")?,
            max_kw: amount("max_kw", max_kw.or(vehicles.charger_kw), "give the fleet a charger_kw")?,
            battery: vehicles.v2g.map(battery).transpose()?,
        })
    }
}
