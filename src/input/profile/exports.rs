//! What the downloads of solar data mean beyond their headers.
//!
//! | export | times | the plant's output | its size |
//! |---|---|---|---|
//! | PVGIS | UTC, at the minute of the satellite's scan | `P` in W; else irradiance in W/m² | `(kWp):` |
//! | PVWatts | local standard time, with no year | `AC System Output (W)` | `DC System Size (kW)` |
//! | renewables.ninja | `time` in UTC, and `local_time` | `electricity` in kW | `"capacity"` |
//! | weather: EPW, NSRDB | `Time Zone` hours ahead of UTC all year | `GHI` in W/m² | |

use super::file::{Content, ProfileFile};
use super::header;
use crate::input::sheet::{Row, Unit, compact};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Export {
    /// A typical year takes each month from a year of its own.
    Pvgis {
        is_typical_year: bool,
    },
    PvWatts,
    Ninja,
    /// Only the names of its columns are left to show where it is from.
    BareNinja,
    Weather,
}

/// A header without its unit, in compact form.
fn name(header: &str) -> String {
    compact(header::split(header).0)
}

impl Export {
    /// `is_generation` says that the file is read for a plant. A load's `electricity` is a meter's.
    pub fn of(file: &ProfileFile, is_generation: bool) -> Option<Self> {
        let has = |wanted: &str| file.headers.iter().any(|header| compact(header) == wanted);
        let has_named = |wanted: &str| file.headers.iter().any(|header| name(header) == wanted);
        let preamble = file.preamble();
        let stamp = file.columns_of(Content::Stamp).next().map(|at| file.row(0).cell(at));
        let is_station =
            || preamble.number("latitude").is_some() || has_named("etrn") || has("month") && has_named("dni");
        let is_scan = stamp.is_some_and(|stamp| {
            stamp.len() == 13 && stamp.find(':') == Some(8) && !stamp.contains(['/', '-', '.', ' '])
        });
        if is_scan || has("hsun") && has("t2m") || has("timeutc") && has("gh") && has("gbn") {
            Some(Self::Pvgis { is_typical_year: has("timeutc") && has("gh") })
        } else if has_named("acsystemoutput") || preamble.mentions("pvwatts") && has("month") {
            Some(Self::PvWatts)
        } else if has("time") && (preamble.mentions("renewables.ninja") || has("electricity") && has("localtime")) {
            Some(Self::Ninja)
        } else if has_named("ghi") && is_station() {
            Some(Self::Weather)
        } else {
            let has_dates = stamp.is_none_or(|stamp| stamp.len() > 11);
            (is_generation && has("time") && has("electricity") && has_dates).then_some(Self::BareNinja)
        }
    }

    /// The columns whose sum is the best measure of a PV plant's output.
    pub fn sun_columns(self, file: &ProfileFile) -> Option<Vec<usize>> {
        let choices: &[&[&str]] = match self {
            Self::Pvgis { .. } => &[&["p"], &["gi"], &["gbi", "gdi", "gri"], &["gh"]],
            Self::PvWatts => &[&["acsystemoutput"]],
            Self::Weather => &[&["ghi"]],
            Self::Ninja | Self::BareNinja => &[&["electricity"], &["national"]],
        };
        let find = |wanted: &&str| {
            file.headers.iter().position(|header| compact(header) == *wanted || name(header) == *wanted)
        };
        choices.iter().find_map(|names| names.iter().map(find).collect())
    }

    pub fn unit(self, header: &str) -> Option<Unit> {
        Unit::parse(match (self, compact(header).as_str()) {
            (Self::Pvgis { .. }, "p") => "W",
            (Self::Ninja, "electricity") => "kW",
            (Self::Ninja, "irradiancedirect" | "irradiancediffuse") => "kW/m2",
            (Self::Pvgis { .. }, "gi" | "gbi" | "gdi" | "gri" | "gh" | "gbn" | "gdh")
            | (Self::Ninja, "radiationsurface" | "swgdn")
            | (Self::Weather, "ghi" | "dni" | "dhi" | "clearskyghi" | "clearskydni" | "clearskydhi") => "W/m2",
            _ => return None,
        })
    }

    /// EPW writes 9999 where it has no value, and the NSRDB -9900 or -9999.
    pub fn is_missing(self, value: f64) -> bool {
        self == Self::Weather && (value == 9999.0 || value <= -9900.0)
    }

    /// The size of the simulated plant. renewables.ninja simulates 1 kW unless it is told otherwise.
    pub fn capacity_kw(self, file: &ProfileFile) -> Option<f64> {
        let label = match self {
            Self::Pvgis { .. } => "(kwp)",
            Self::PvWatts => "dc system size (kw)",
            Self::Ninja => "capacity\"",
            Self::BareNinja | Self::Weather => return None,
        };
        let stated = file.preamble().0.iter().map(Row::text).find_map(|line| {
            let line = line.to_lowercase();
            let rest = line.split_once(label)?.1.trim_start_matches([':', '"', ' ', '\t']);
            let number = rest.split([' ', '"', '}']).next()?.trim_end_matches(',');
            number.replace(',', ".").parse::<f64>().ok().filter(|&kw| kw > 0.0 && kw.is_finite())
        });
        stated.or((self == Self::Ninja).then_some(1.0))
    }
}
