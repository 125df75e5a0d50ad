//! The options of `Set` that change a power flow.

use super::value::{Value, unmodelled};
use crate::error::Result;
use crate::network::phases::EarthModel;

#[derive(Debug, Clone)]
pub struct Options {
    /// The base of the objects that are defined from now on, and the frequency of the flow.
    pub default_frequency_hz: f64,
    pub frequency_hz: f64,
    pub earth_model: EarthModel,
    pub load_factor: f64,
    pub generation_factor: f64,
    pub voltage_bases_kv: Vec<f64>,
    pub band_pu: [Option<f64>; 2],
    pub turns_controls_off: bool,
}

impl Options {
    pub fn new(frequency_hz: f64) -> Self {
        Self {
            default_frequency_hz: frequency_hz,
            frequency_hz,
            earth_model: EarthModel::Deri,
            load_factor: 1.0,
            generation_factor: 1.0,
            voltage_bases_kv: Vec::new(),
            band_pu: [None; 2],
            turns_controls_off: false,
        }
    }

    pub fn set(&mut self, option: &str, value: Value) -> Result<()> {
        match option {
            "defaultbasefrequency" => [self.default_frequency_hz, self.frequency_hz] = [value.positive()?; 2],
            "basefrequency" | "frequency" => self.frequency_hz = value.positive()?,
            "earthmodel" => self.earth_model = earth_model(value)?,
            "loadmult" => self.load_factor = value.number()?,
            "genmult" => self.generation_factor = value.number()?,
            "voltagebases" => self.voltage_bases_kv = value.items().map(Value::positive).collect::<Result<_>>()?,
            "normvminpu" => self.band_pu[0] = Some(value.positive()?),
            "normvmaxpu" => self.band_pu[1] = Some(value.positive()?),
            "controlmode" => self.turns_controls_off = value.text.eq_ignore_ascii_case("off"),
            "loadmodel" => value.word(&[("p", ())], "").map_err(|_| unmodelled("solving loads as admittances"))?,
            "cktmodel" => value.word(&[("m", ())], "").map_err(|_| unmodelled("a positive-sequence circuit"))?,
            _ => value.refuse_unless_nothing()?,
        }
        Ok(())
    }
}

pub fn earth_model(value: Value) -> Result<EarthModel> {
    let models = [("c", EarthModel::Carson), ("f", EarthModel::FullCarson), ("d", EarthModel::Deri)];
    value.word(&models, "Carson, FullCarson or Deri")
}
