//! What the downloads of PVGIS, PVWatts and renewables.ninja mean beyond their headers.
//!
//! | export | times | the plant's output | its size |
//! |---|---|---|---|
//! | PVGIS | UTC, at the minute of the satellite's scan | `P` in W; else irradiance in W/m² | `(kWp):` |
//! | PVWatts | local standard time, with no year | `AC System Output (W)` | `DC System Size (kW)` |
//! | renewables.ninja | `time` in UTC, and `local_time` | `electricity` in kW | `"capacity"` |

use serde_json::Value;

use super::file::{Content, ProfileFile};
use crate::error::{Error, Result};
use crate::input::sheet::{Unit, compact};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Export {
    /// A typical year takes each month from a year of its own.
    Pvgis {
        is_typical_year: bool,
    },
    PvWatts,
    Ninja,
}

impl Export {
    pub fn of(file: &ProfileFile) -> Option<Self> {
        let has = |name: &str| file.headers.iter().any(|header| compact(header) == name);
        let stamp = file.shape.iter().position(|&content| content == Content::Stamp).map(|at| file.row(0).cell(at));
        if stamp.is_some_and(|stamp| stamp.len() == 13 && stamp.find(':') == Some(8)) || has("hsun") && has("t2m") {
            Some(Self::Pvgis { is_typical_year: has("timeutc") && has("gh") })
        } else if has("acsystemoutputw") {
            Some(Self::PvWatts)
        } else {
            let is_named = file.preamble().any(|line| line.to_lowercase().contains("renewables.ninja"));
            (has("time") && (is_named || has("electricity") && has("localtime"))).then_some(Self::Ninja)
        }
    }

    /// The columns whose sum is the best measure of a PV plant's output.
    pub fn sun_columns(self, file: &ProfileFile) -> Option<Vec<usize>> {
        let choices: &[&[&str]] = match self {
            Self::Pvgis { .. } => &[&["p"], &["gi"], &["gbi", "gdi", "gri"], &["gh"]],
            Self::PvWatts => &[&["acsystemoutputw"]],
            Self::Ninja => &[&["electricity"], &["national"]],
        };
        let find = |name: &&str| file.headers.iter().position(|header| compact(header) == *name);
        choices.iter().find_map(|names| names.iter().map(find).collect())
    }

    pub fn unit(self, header: &str) -> Option<Unit> {
        match (self, compact(header).as_str()) {
            (Self::Pvgis { .. }, "p") => Unit::parse("W"),
            (Self::Pvgis { .. }, "gi" | "gbi" | "gdi" | "gri" | "gh" | "gbn" | "gdh") => Unit::parse("W/m2"),
            (Self::Ninja, "electricity" | "irradiancedirect" | "irradiancediffuse") => {
                Unit::parse(if header.contains('_') { "kW/m2" } else { "kW" })
            }
            (Self::Ninja, "radiationsurface" | "swgdn") => Unit::parse("W/m2"),
            _ => None,
        }
    }

    /// The size of the simulated plant. renewables.ninja simulates 1 kW unless it is told otherwise.
    pub fn capacity_kw(self, file: &ProfileFile) -> Option<f64> {
        let label = match self {
            Self::Pvgis { .. } => "(kwp)",
            Self::PvWatts => "dc system size (kw)",
            Self::Ninja => "capacity\"",
        };
        let stated = file.preamble().find_map(|line| {
            let line = line.to_lowercase();
            let rest = line.split_once(label)?.1.trim_start_matches([':', '"', ' ', '\t']);
            let number = rest.split([' ', '"', '}']).next()?.trim_end_matches(',');
            number.replace(',', ".").parse::<f64>().ok().filter(|&kw| kw > 0.0 && kw.is_finite())
        });
        stated.or((self == Self::Ninja).then_some(1.0))
    }
}

/// PVGIS's JSON download in the form of its CSV download.
pub fn pvgis_json_as_csv(text: &str) -> Result<String> {
    let json: Value = serde_json::from_str(text).map_err(|error| Error::input(format!("not valid JSON: {error}")))?;
    let hours = ["hourly", "tmy_hourly"].iter().find_map(|key| json["outputs"][key].as_array());
    let Some((hours, first)) = hours.and_then(|hours| Some((hours, hours.first()?.as_object()?))) else {
        return Err(Error::input("this JSON is not PVGIS's hourly data; give the profile as CSV"));
    };
    crate::caps::check("cells", hours.len().saturating_mul(first.len()), crate::caps::WORKBOOK_CELLS)?;
    let mut csv =
        json["inputs"]["pv_module"]["peak_power"].as_f64().map(|kw| format!("Size (kWp): {kw}\n")).unwrap_or_default();
    csv += &first.keys().cloned().collect::<Vec<_>>().join(",");
    for hour in hours {
        csv.push('\n');
        csv += &first.keys().map(|key| hour[key].to_string()).collect::<Vec<_>>().join(",");
    }
    Ok(csv)
}
