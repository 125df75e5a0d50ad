//! What a load, a generator or a store draws: in the snapshot, and at an hour of its shapes.

use std::sync::Arc;

use super::shape::Shape;
use crate::network::Complex;

/// An hour of the daily shapes, or of the yearly ones.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub hour: f64,
    pub is_yearly: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Shapes {
    pub daily: Option<Arc<Shape>>,
    pub yearly: Option<Arc<Shape>>,
}

impl Shapes {
    /// Through the year, one with no yearly shape repeats its day.
    pub fn followed(&self, is_yearly: bool) -> Option<&Shape> {
        self.yearly.as_deref().filter(|_| is_yearly).or(self.daily.as_deref())
    }

    fn at(&self, moment: Option<Moment>) -> Option<(&Shape, [f64; 2])> {
        let Moment { hour, is_yearly } = moment?;
        self.followed(is_yearly).map(|shape| (shape, shape.at(hour)))
    }
}

#[derive(Debug, Clone)]
pub struct Power {
    /// Those of its object.
    pub class: &'static str,
    pub name: String,
    pub shapes: Shapes,
    pub kind: Kind,
}

#[derive(Debug, Clone)]
pub enum Kind {
    Scaled {
        /// Drawn, so a generator's `factor` is negative.
        rated_kva: Complex,
        factor: f64,
        /// The kvar for each kW of a shape that gives only kW.
        kvar_per_kw: f64,
    },
    Sun(Box<Panels>),
}

#[derive(Debug, Clone)]
pub struct Panels {
    /// At an irradiance of 1.
    pub peak_kw: f64,
    pub irradiance: f64,
    pub temperature: f64,
    pub temperatures: Shapes,
    /// The factor on its power by temperature, and the inverter's efficiency by its load.
    pub derating: Option<Arc<Shape>>,
    pub efficiency: Option<Arc<Shape>>,
    /// The most that it delivers, as a share of its peak.
    pub cap: f64,
    pub inverter: Inverter,
}

#[derive(Debug, Clone, Copy)]
pub struct Inverter {
    pub rating_kva: f64,
    /// It is off under this share of its rating.
    pub cut_out: f64,
    pub has_vars_while_off: bool,
    /// The kvar that it is asked for, unless it keeps a power factor.
    pub kvar: Option<f64>,
    pub power_factor: f64,
    /// The most that it takes, and that it delivers.
    pub kvar_limits: [f64; 2],
    pub priority: Priority,
}

/// What an inverter keeps at its limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    Vars,
    Watts,
    PowerFactor,
}

/// The kvar for each kW. A negative power factor gives the two opposite signs.
pub fn kvar_per_kw(power_factor: f64) -> f64 {
    (1.0 - power_factor * power_factor).sqrt() / power_factor
}

/// The reverse of [`kvar_per_kw`].
pub fn power_factor(kva: Complex) -> f64 {
    kva.re.abs() / kva.norm() * if kva.re * kva.im < 0.0 { -1.0 } else { 1.0 }
}

impl Inverter {
    pub fn is_on(&self, kw: f64) -> bool {
        kw.abs() >= self.cut_out * self.rating_kva
    }

    /// What it delivers when it is to pass `kw`.
    pub fn output_kva(&self, mut kw: f64, is_on: bool) -> Complex {
        let wanted = self.kvar.unwrap_or(kw * kvar_per_kw(self.power_factor));
        let kvar = if is_on || self.has_vars_while_off {
            wanted.min(self.kvar_limits[1]).max(-self.kvar_limits[0])
        } else {
            0.0
        };
        if self.priority == Priority::PowerFactor && kvar != wanted && is_on {
            kw *= kvar / wanted;
        }
        let rest = |first: f64| (self.rating_kva * self.rating_kva - first * first).max(0.0).sqrt();
        let within = |own: f64, most: f64| own.abs().min(most).copysign(own);
        match self.priority {
            Priority::Vars => Complex::new(within(kw, rest(kvar)), within(kvar, self.rating_kva)),
            Priority::Watts => Complex::new(within(kw, self.rating_kva), within(kvar, rest(kw))),
            Priority::PowerFactor => Complex::new(kw, kvar) * (self.rating_kva / kw.hypot(kvar)).min(1.0),
        }
    }
}

impl Power {
    /// Over all its legs. With no `moment` it is that of the snapshot.
    pub fn drawn_kva(&self, moment: Option<Moment>) -> Complex {
        match (&self.kind, self.shapes.at(moment)) {
            (Kind::Scaled { rated_kva, factor, .. }, None) => rated_kva * factor,
            (Kind::Scaled { factor, kvar_per_kw, .. }, Some((shape, [kw, kvar]))) if shape.is_actual => {
                factor.signum() * Complex::new(kw, if kvar == 0.0 { kw * kvar_per_kw } else { kvar })
            }
            (Kind::Scaled { rated_kva, factor, .. }, Some((_, [active, reactive]))) => {
                factor * Complex::new(rated_kva.re * active, rated_kva.im * reactive)
            }
            (Kind::Sun(panels), sun) => {
                let Panels { peak_kw, irradiance, inverter, .. } = **panels;
                let temperature = panels.temperatures.at(moment).map_or(panels.temperature, |(_, values)| values[0]);
                let derating = panels.derating.as_ref().map_or(1.0, |curve| curve.y(temperature));
                let direct_kw = peak_kw * irradiance * sun.map_or(1.0, |(_, factors)| factors[0]) * derating;
                let efficiency =
                    panels.efficiency.as_ref().map_or(1.0, |curve| curve.y(direct_kw / inverter.rating_kva));
                let is_on = inverter.is_on(direct_kw);
                -inverter
                    .output_kva(if is_on { (direct_kw * efficiency).min(panels.cap * peak_kw) } else { 0.0 }, is_on)
            }
        }
    }
}
