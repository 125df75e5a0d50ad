//! Profiles: from lists and files to one factor for each step of a scenario.
//!
//! A file goes through one sequence: its cells (`sheet`), a row for each time (`layout`), its header and body
//! (`file`), the rows that are wanted (`kinds`), their times (`time_columns`, `row_times`, `dating`), and a
//! column's numbers and unit (`values`, `register`).
//!
//! Each profile has an axis that says when its values hold. The scenario's dates, or else its first
//! profile, give the timeline. A step's factor is the profile's mean over that step, so energy is kept
//! whatever the two step lengths.

mod axis;
mod clock_changes;
mod dating;
mod exports;
mod file;
pub mod header;
mod keys;
mod kinds;
mod layout;
mod open;
mod periods;
mod preamble;
mod rates;
mod register;
mod row_times;
mod skipped;
mod source;
mod stamp;
mod steps;
mod time;
mod time_columns;
mod timeline;
mod values;
mod visits;

use std::path::PathBuf;

use jiff::civil::Date;
pub use keys::{DateOrder, Day, ProfileSpec, Stamps};
pub use open::{Opener, embedded_axis, first_whole_day};
pub use preamble::Preamble;
pub use source::{Follower, Purpose, Source};
pub use stamp::Stamp;
pub use steps::Steps;
pub use visits::Visits;

pub use time::{DAY, HOUR, MINUTE, Millis, SECOND, Zone, step_length};

/// What reading the profiles has to tell.
#[derive(Debug, Default)]
pub struct Log {
    pub files: Vec<PathBuf>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Log {
    /// Runs `read`, and puts `subject` in front of what it tells.
    pub fn about<T>(&mut self, subject: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let mut own = Self::default();
        let result = read(&mut own);
        self.notes.extend(own.notes.iter().map(|line| format!("{subject}: {line}")));
        self.warnings.extend(own.warnings.iter().map(|line| format!("{subject}: {line}")));
        result
    }
}

/// What the scenario itself says about its time.
#[derive(Debug, Default)]
pub struct Span {
    pub step: Option<Millis>,
    pub first_day: Option<Date>,
    pub last_day: Option<Date>,
    pub zone: Option<Zone>,
    /// Of several `dates`: which this is, and how many there are.
    pub part: Option<[usize; 2]>,
}
