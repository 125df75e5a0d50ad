//! The reactive power that goes with an active power: within a circle of apparent power, a power factor and a range.

use crate::error::Result;
use crate::problem::{Breach, BreachKind, polygon, require, within};

/// At least one of the three limits is given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Inverter {
    pub rating_mva: Option<f64>,
    pub min_power_factor: Option<f64>,
    /// The least and the most reactive power. The circle leaves room for some of that range beside any active power.
    pub range_mvar: [f64; 2],
}

impl Inverter {
    /// `None` with neither limit, which leaves the reactive power at zero.
    pub fn new(rating_mva: Option<f64>, min_power_factor: Option<f64>) -> Option<Self> {
        rating_mva.or(min_power_factor).map(|_| Self {
            rating_mva,
            min_power_factor,
            range_mvar: [f64::NEG_INFINITY, f64::INFINITY],
        })
    }

    /// The most `|Q| / |P|`.
    pub fn slope(self) -> Option<f64> {
        self.min_power_factor.map(|factor| (1.0 - factor * factor).sqrt() / factor)
    }

    /// The most active power of a device that could otherwise reach `power_mw`.
    #[inline]
    pub fn most_mw(inverter: Option<Self>, power_mw: f64) -> f64 {
        inverter.and_then(|inverter| inverter.rating_mva).map_or(power_mw, |rating| rating.min(power_mw))
    }

    /// The most `|Q|` beside this active power.
    pub fn room_mvar(self, power_mw: f64) -> f64 {
        let in_circle =
            self.rating_mva.map_or(f64::INFINITY, |rating| (rating * rating - power_mw * power_mw).max(0.0).sqrt());
        self.slope().map_or(in_circle, |slope| in_circle.min(slope * power_mw.abs()))
    }

    /// The bounds of `Q` beside any active power up to `most_mw`.
    pub fn bounds(self, most_mw: f64) -> [f64; 2] {
        let at_widest = self
            .min_power_factor
            .map_or(0.0, |factor| self.rating_mva.map_or(most_mw, |rating| most_mw.min(rating * factor)));
        let room = self.room_mvar(at_widest);
        [self.range_mvar[0].max(-room), self.range_mvar[1].min(room)]
    }

    /// The reactive power nearest to `power_mvar` that is allowed beside this active power.
    #[inline]
    pub fn held_mvar(self, power_mw: f64, power_mvar: f64) -> f64 {
        let room = self.room_mvar(power_mw);
        within(within(power_mvar, self.range_mvar[0], self.range_mvar[1]), -room, room) + 0.0
    }

    /// Its limits as edges `a·P + b·Q ≤ c`, each given as `[a, b, c]`, around the present `[P, Q]`. They are a polygon
    /// inside its circle, and its power factor on the side that `P` is on. Only those are given that `P` within
    /// `range_mw` and `|Q|` up to `widest_mvar` can reach.
    pub fn edges(self, [power_mw, power_mvar]: [f64; 2], range_mw: [f64; 2], widest_mvar: f64) -> Vec<[f64; 3]> {
        let ([least, most], mut edges) = (range_mw, Vec::new());
        if least == most {
            edges.extend([1.0, -1.0].map(|side| [0.0, side, self.room_mvar(power_mw)]));
        } else {
            if let Some(rating) = self.rating_mva {
                let angle = power_mvar.atan2(power_mw);
                let edge = |(turn, inset): (f64, f64)| [(angle + turn).cos(), (angle + turn).sin(), rating * inset];
                edges.extend(polygon::edges().map(edge));
            }
            if let Some(slope) = self.slope() {
                // A store that is idle may turn either way, so it gets no reactive power yet.
                let is_idle = power_mw.abs() <= 1e-6 * widest_mvar.max(most).max(-least);
                let side = if least >= 0.0 { 1.0 } else { f64::from(!is_idle) * power_mw.signum() };
                edges.extend([[-side * slope, 1.0, 0.0], [-side * slope, -1.0, 0.0]]);
            }
        }
        edges.retain(|[a, b, limit]| (a * least).max(a * most) + b.abs() * widest_mvar > limit + 1e-12);
        edges
    }

    /// Holds the second series within what the first leaves room for.
    pub fn repair(self, setpoints: &mut [Vec<f64>]) {
        let (active, reactive) = setpoints.split_at_mut(1);
        for (power_mvar, &power_mw) in reactive[0].iter_mut().zip(&active[0]) {
            *power_mvar = self.held_mvar(power_mw, *power_mvar);
        }
    }

    pub fn breaches(self, name: &str, setpoints: &[Vec<f64>]) -> Vec<Breach> {
        let breach = |(step, (&power_mw, &power_mvar)): (usize, (&f64, &f64))| {
            // The apparent power is judged, since near the rating a hair of P is worth much Q.
            let apparent = self.rating_mva.and_then(|rating| {
                Breach::outside(BreachKind::ApparentPower, step, name, power_mw.hypot(power_mvar), [0.0, rating])
            });
            let most = self.slope().map_or(f64::INFINITY, |slope| slope * power_mw.abs());
            let outside = |kind, range| Breach::outside(kind, step, name, power_mvar, range);
            [
                apparent,
                outside(BreachKind::PowerFactor, [-most, most]),
                outside(BreachKind::ReactivePower, self.range_mvar),
            ]
            .into_iter()
            .flatten()
        };
        setpoints[0].iter().zip(&setpoints[1]).enumerate().flat_map(breach).collect()
    }

    pub fn check(self) -> Result<()> {
        let (rating, factor) = (self.rating_mva.unwrap_or(0.0), self.min_power_factor.unwrap_or(1.0));
        require(rating >= 0.0, "inverter_mva", rating, "a finite rating that is not negative")?;
        require(factor > 0.0 && factor <= 1.0, "min_power_factor", factor, "a factor above 0, at most 1")
    }
}
