//! The units that headers name.

use super::{compact, is_among};

/// What a unit measures. Each comment gives the unit that [`Unit::scale`] leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// MW
    Active,
    /// Mvar
    Reactive,
    /// MVA
    Apparent,
    /// MWh
    Energy,
    /// Mvarh
    ReactiveEnergy,
    /// ohm
    Impedance,
    /// siemens
    Susceptance,
    /// km
    Length,
    /// kA
    Current,
    /// kV
    Voltage,
    /// The 1000 W/m² at which PV modules are rated.
    Irradiance,
    /// An hour of that irradiance.
    Irradiation,
    /// One: per unit, or a factor.
    Share,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    pub measure: Measure,
    pub scale: f64,
    /// The length that a unit such as ohm/km is per: its name, and its km.
    pub per: Option<(&'static str, f64)>,
}

/// Each unit's name, its [`compact`] spellings, its measure and its scale.
const UNITS: [(&str, &str, Measure, f64); 34] = [
    ("W", "w watt watts", Measure::Active, 1e-6),
    ("kW", "kw kilowatt kilowatts kwhperh", Measure::Active, 1e-3),
    ("MW", "mw megawatt megawatts mwhperh", Measure::Active, 1.0),
    ("var", "var vars", Measure::Reactive, 1e-6),
    ("kvar", "kvar kvars", Measure::Reactive, 1e-3),
    ("Mvar", "mvar mvars", Measure::Reactive, 1.0),
    ("VA", "va", Measure::Apparent, 1e-6),
    ("kVA", "kva", Measure::Apparent, 1e-3),
    ("MVA", "mva", Measure::Apparent, 1.0),
    ("Wh", "wh", Measure::Energy, 1e-6),
    ("kWh", "kwh kwhperhh", Measure::Energy, 1e-3),
    ("MWh", "mwh", Measure::Energy, 1.0),
    ("varh", "varh", Measure::ReactiveEnergy, 1e-6),
    ("kvarh", "kvarh", Measure::ReactiveEnergy, 1e-3),
    ("Mvarh", "mvarh", Measure::ReactiveEnergy, 1.0),
    ("ohm", "ohm ohms", Measure::Impedance, 1.0),
    ("milliohm", "mohm mohms milliohm milliohms", Measure::Impedance, 1e-3),
    ("S", "s siemens mho", Measure::Susceptance, 1.0),
    ("mS", "ms", Measure::Susceptance, 1e-3),
    ("µS", "us", Measure::Susceptance, 1e-6),
    ("km", "km", Measure::Length, 1.0),
    ("m", "m metre metres meter meters", Measure::Length, 1e-3),
    ("mile", "mi mile miles", Measure::Length, 1.609344),
    ("ft", "ft foot feet", Measure::Length, 0.0003048),
    ("kft", "kft 1000ft", Measure::Length, 0.3048),
    ("A", "a amp amps ampere amperes", Measure::Current, 1e-3),
    ("kA", "ka", Measure::Current, 1.0),
    ("V", "v volt volts", Measure::Voltage, 1e-3),
    ("kV", "kv", Measure::Voltage, 1.0),
    ("W/m2", "wperm2 wm2", Measure::Irradiance, 1e-3),
    ("Wh/m2", "whperm2", Measure::Irradiation, 1e-3),
    ("kW/m2", "kwperm2 kwm2", Measure::Irradiance, 1.0),
    ("pu", "pu perunit factor", Measure::Share, 1.0),
    ("%", "percent pct", Measure::Share, 1e-2),
];

impl Unit {
    pub fn parse(text: &str) -> Option<Self> {
        Self::of_compact(&compact(text))
    }

    pub fn of_compact(text: &str) -> Option<Self> {
        let simple = |text: &str| {
            let known = UNITS.iter().find(|(_, spellings, ..)| is_among(text, spellings));
            known.map(|&(name, _, measure, scale)| Self { name, measure, scale, per: None })
        };
        simple(text).or_else(|| {
            let (above, below) = text.split_once("per").or_else(|| Some((text.strip_suffix("km")?, "km")))?;
            let length = simple(below).filter(|unit| unit.measure == Measure::Length)?;
            let unit =
                simple(above).filter(|unit| matches!(unit.measure, Measure::Impedance | Measure::Susceptance))?;
            Some(Self { per: Some((length.name, length.scale)), ..unit })
        })
    }
}
