//! `PVSystem` and `Storage`, which deliver through an inverter.

use super::load::{Connection, named_shape};
use super::object::{END, Object};
use super::power::{Inverter, Kind, Panels, Priority, Shapes};
use super::reader::Reader;
use super::value::{Value, unmodelled};
use crate::error::{Error, Result};
use crate::network::Complex;
use crate::network::phases::Sag;

/// The properties that the two classes share, while they are replayed.
struct Draft<'a> {
    connection: Connection<'a>,
    inverter: Inverter,
    /// An inverter starts out on, so its cut-out decides.
    cut_in: f64,
    has_rating: bool,
    /// Whether each of the inverter's limits on kvar was given.
    has_limits: [bool; 2],
    limits_current: bool,
    /// Whether its watts, and whether its power factor, were given priority.
    priorities: [bool; 2],
}

impl<'a> Draft<'a> {
    fn new(rating_kva: f64, cut_out: f64) -> Self {
        let inverter = Inverter {
            rating_kva,
            cut_out,
            has_vars_while_off: true,
            kvar: None,
            power_factor: 1.0,
            kvar_limits: [rating_kva; 2],
            priority: Priority::Vars,
        };
        let (has_limits, priorities) = Default::default();
        Self {
            connection: Connection::new([0.9, 1.1]),
            inverter,
            cut_in: cut_out,
            has_rating: false,
            has_limits,
            limits_current: false,
            priorities,
        }
    }

    fn set(&mut self, reader: &mut Reader, property: &str, value: Value<'a>) -> Result<()> {
        let own = &mut self.inverter;
        match property {
            _ if self.connection.set(reader, property, value)? => {}
            "kva" => {
                (own.rating_kva, self.has_rating) = (value.positive()?, true);
                own.kvar_limits[1] = if self.has_limits[1] { own.kvar_limits[1] } else { own.rating_kva };
            }
            "kvarmax" | "kvarmaxabs" => {
                let side = usize::from(property == "kvarmax");
                (own.kvar_limits[side], self.has_limits[side]) = (value.number()?.abs(), true);
            }
            "pf" => (own.power_factor, own.kvar) = (value.power_factor()?, None),
            "kvar" => own.kvar = Some(value.number()?),
            "%cutout" => own.cut_out = value.share()?,
            "varfollowinverter" => own.has_vars_while_off = !value.flag()?,
            "wattpriority" | "pfpriority" => self.priorities[usize::from(property == "pfpriority")] = value.flag()?,
            "limitcurrent" => self.limits_current = value.flag()?,
            "controlmode" => value.word(&[("gfl", ())], "").map_err(|_| unmodelled("forming a grid"))?,
            "%pminnovars" | "%pminkvarmax" if value.number()? <= 0.0 => {}
            "%cutin" => self.cut_in = value.share()?,
            END => {}
            _ => value.refuse_unless_nothing()?,
        }
        own.kvar_limits[0] = if self.has_limits[0] { own.kvar_limits[0] } else { own.kvar_limits[1] };
        own.priority = match self.priorities {
            [_, true] => Priority::PowerFactor,
            [true, _] => Priority::Watts,
            _ => Priority::Vars,
        };
        Ok(())
    }

    fn add(self, reader: &mut Reader, object: &Object, kind: Kind) -> Result<()> {
        if self.connection.model != 1 {
            return Err(self.connection.unmodelled(object));
        } else if self.inverter.cut_out > self.cut_in {
            return Err(
                object.fault(Error::input("its %cutout is above its %cutin, so it would go on and off; lower it"))
            );
        }
        let response = self.connection.response(if self.limits_current { Sag::CurrentLimit } else { Sag::Impedance });
        self.connection.add(reader, object, response, kind)
    }
}

pub fn add_pv(reader: &mut Reader, object: &Object) -> Result<()> {
    let mut draft = Draft::new(500.0, 0.2);
    let mut own = Panels {
        peak_kw: 500.0,
        irradiance: 1.0,
        temperature: 25.0,
        temperatures: Shapes::default(),
        derating: None,
        efficiency: None,
        cap: 1.0,
        inverter: draft.inverter,
    };
    object.replay(|property, value| {
        match property {
            "pmpp" => own.peak_kw = value.number()?,
            "%pmpp" => own.cap = value.share()?,
            "irradiance" => own.irradiance = value.number()?,
            "temperature" => own.temperature = value.number()?,
            "tdaily" => own.temperatures.daily = named_shape(reader, "tshape", value)?,
            "tyearly" => own.temperatures.yearly = named_shape(reader, "tshape", value)?,
            "p-tcurve" => own.derating = named_shape(reader, "xycurve", value)?,
            "effcurve" => own.efficiency = named_shape(reader, "xycurve", value)?,
            _ => draft.set(reader, property, value)?,
        }
        Ok(())
    })?;
    own.inverter = draft.inverter;
    draft.add(reader, object, Kind::Sun(own.into()))
}

/// A store stays in the state that the file gives it.
pub fn add_storage(reader: &mut Reader, object: &Object) -> Result<()> {
    let (mut rated_kw, mut cap, mut idling) = (25.0, 1.0, 0.01);
    let (mut rated_kwh, mut stored_kwh, mut reserve, mut reserve_kwh) = (50.0, 50.0, 0.2, 0.0);
    // The shares of its power at which it charges and discharges, and the sign of what it delivers.
    let (mut rates, mut direction) = ([1.0; 2], 0.0);
    let mut draft = Draft::new(rated_kw, 0.0);
    object.replay(|property, value| {
        match property {
            "kwrated" => rated_kw = value.positive()?,
            "%kwrated" => cap = value.share()?,
            "%idlingkw" => idling = value.share()?,
            "kwhrated" => [rated_kwh, stored_kwh] = [value.number()?; 2],
            "kwhstored" => stored_kwh = value.number()?,
            "%stored" => stored_kwh = value.share()? * rated_kwh,
            "%reserve" => reserve = value.share()?,
            "%charge" | "%discharge" => rates[usize::from(property == "%discharge")] = value.share()?,
            "state" => {
                direction = value.word(&[("c", -1.0), ("d", 1.0), ("i", 0.0)], "charging, discharging or idling")?
            }
            "kw" if value.number()? == 0.0 => direction = 0.0,
            "kw" => {
                let kw = value.number()?;
                (direction, rates[usize::from(kw > 0.0)]) = (kw.signum(), kw.abs() / rated_kw);
            }
            "dispmode" => {
                let unchanged = [("d", ()), ("e", ()), ("f", ())];
                value.word(&unchanged, "").map_err(|_| unmodelled("dispatch by load or by price"))?;
            }
            _ => draft.set(reader, property, value)?,
        }
        if ["kwhrated", "%reserve"].contains(&property) {
            reserve_kwh = reserve * rated_kwh;
        } else if !draft.has_rating {
            draft.inverter.rating_kva = rated_kw;
        }
        Ok(())
    })?;
    // OpenDSS limits a store's current only in its dynamics.
    draft.limits_current = false;
    let can = if direction > 0.0 { stored_kwh > reserve_kwh } else { direction < 0.0 && stored_kwh < rated_kwh };
    let wanted_kw = direction * rated_kw * rates[usize::from(direction > 0.0)].min(cap);
    let is_on = draft.inverter.is_on(if can { wanted_kw } else { 0.0 });
    if !(can && is_on) {
        draft.inverter.priority = Priority::Watts;
    }
    let rated_kva: Complex =
        draft.inverter.output_kva(if can && is_on { wanted_kw } else { -idling * rated_kw }, is_on);
    draft.add(reader, object, Kind::Scaled { rated_kva, factor: -1.0, kvar_per_kw: 0.0 })
}
