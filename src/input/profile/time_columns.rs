//! The columns of a profile file that say when each row is.

use super::file::{Content, ProfileFile};
use super::header;
use super::stamp::Stamp;
use crate::input::sheet::{compact, has_part, is_among};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Stamp,
    /// A stamp as a number: a spreadsheet's serial day, Unix time, or 20240514.
    Serial,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    /// It counts the steps of each day.
    Period,
    /// It counts the rows, in no unit.
    Counter,
}

/// The headers of columns of numbers that are parts of a time.
const NAMES: [(Part, &str); 6] = [
    (Part::Year, "year yr jahr"),
    (Part::Month, "month mo monat"),
    (Part::Day, "day dy tag"),
    (Part::Hour, HOURS),
    (Part::Minute, "minute minutes min timemin tmin"),
    (Part::Counter, "time t step timestep index no nr unnamed0"),
];
const HOURS: &str = "hour hours hr h hourofday hourofyear hourending timeh timehr timehour timehours th stunde hora ora \
                     heure he hourend hournumber hrending hourbeginning hourstarting deliveryhour tradinghour oprhr";

#[derive(Debug)]
pub struct TimeColumns<'a> {
    pub file: &'a ProfileFile,
    pub parts: Vec<(usize, Part)>,
}

impl<'a> TimeColumns<'a> {
    /// `values` is the column that the user named, which holds values whatever its header.
    pub fn new(file: &'a ProfileFile, values: Option<usize>) -> Self {
        let number = |row: usize, at: usize| file.number(row, at).ok();
        let part = |at: usize| {
            let name = compact(&file.headers[at]);
            let is_timed = has_part(&name, "time date zeit datum utc")
                || header::stamps(&file.headers[at]).is_some() && header::names_a_time(&file.headers[at])
                || ["start", "end", "from", "to", "day"].contains(&name.as_str());
            let counts_from = |first: f64| (0..file.body.len()).all(|row| number(row, at) == Some(first + row as f64));
            Some(match (file.shape[at], name.as_str()) {
                (Content::Stamp, _) => Part::Stamp,
                (Content::Other, _) => return None,
                _ if values == Some(at) || file.unit(at).is_some_and(header::is_electric) => return None,
                _ if is_timed && number(0, at).and_then(Stamp::of_number).is_some() => Part::Serial,
                (_, "") if file.shape.len() > 1 && file.body.len() > 1 && (counts_from(0.0) || counts_from(1.0)) => {
                    Part::Counter
                }
                _ if names_a_period(&name) => Part::Period,
                _ => NAMES.iter().find(|(_, names)| is_among(&name, names))?.0,
            })
        };
        Self { file, parts: (0..file.shape.len()).filter_map(|at| Some((at, part(at)?))).collect() }
    }

    pub fn columns(&self) -> Vec<usize> {
        self.parts.iter().map(|(at, _)| *at).collect()
    }

    pub fn find(&self, wanted: Part) -> Option<usize> {
        self.parts.iter().find(|(_, part)| *part == wanted).map(|(at, _)| *at)
    }
}

/// `period`, `settlementperiod` or `intervalno`.
fn names_a_period(name: &str) -> bool {
    let name =
        ["settlement", "sett", "trading", "delivery"].iter().find_map(|word| name.strip_prefix(word)).unwrap_or(name);
    let name = ["number", "no", "nr", "id", "index"].iter().find_map(|word| name.strip_suffix(word)).unwrap_or(name);
    is_among(name, "period periode periodo interval slot sp tp hh halfhour quarterhour viertelstunde ptu isp")
}
