//! From settled voltages and powers to costs, one flow a lane.
//!
//! Where a function is given a `step`, that is the first lane's, and the other lanes hold the steps after it.

use fearless_simd::prelude::*;

use super::Job;
use super::rows::StepRows;
use crate::flow::StepCost;
use crate::flow::balanced::gauges::{GaugeRow, SAFE_VOLTAGE_SQ};
use crate::flow::balanced::tables::NodeRow;
use crate::problem::Element;

/// The parts of `item`, in the steps from `step` on.
#[inline(always)]
pub fn load<S: Simd, V: SimdFloat<S, Element = f32>, const PARTS: usize>(
    simd: S,
    rows: &StepRows<PARTS>,
    item: usize,
    step: usize,
) -> [V; PARTS] {
    let mut parts = [V::splat(simd, 0.0); PARTS];
    for (part, lanes) in parts.iter_mut().zip(rows.lanes(item, step, V::LEN)) {
        *part = V::from_slice(simd, lanes);
    }
    parts
}

/// The twin of `DependentLoad::extra_mva`: MW and Mvar more than at 1 pu.
#[inline(always)]
pub fn extra_power<S: Simd, V: SimdFloat<S, Element = f32>>(dependent: [V; 4], excess: V) -> [V; 2] {
    let [impedance_p, impedance_q, current_p, current_q] = dependent;
    let rise = (excess + 1.0).max(0.0).sqrt() - 1.0;
    [excess.mul_add(impedance_p, rise * current_p), excess.mul_add(impedance_q, rise * current_q)]
}

/// What a feed's gauges read.
#[derive(Clone, Copy)]
pub struct FeedState<V> {
    pub voltage_sq: V,
    pub current_sq: V,
    pub power: [V; 2],
    /// The node's squared voltage over its parent's.
    pub gain: V,
}

/// The largest loading that `gauges` read.
#[inline(always)]
pub fn loading<S: Simd, V: SimdFloat<S, Element = f32>>(simd: S, gauges: &[GaugeRow], state: FeedState<V>) -> V {
    let (FeedState { voltage_sq, current_sq, power: [p, q], gain }, zero) = (state, V::splat(simd, 0.0));
    let mut loading_sq = zero;
    for gauge in gauges {
        let mut forms = [zero, gain.mul_add(gauge.per_gain, V::splat(simd, gauge.offset))];
        for (form, factors) in forms.iter_mut().zip([gauge.first, gauge.second]) {
            let of_power = p.mul_add(factors[2], q.mul_add(factors[3], *form));
            *form = voltage_sq.mul_add(factors[0], current_sq.mul_add(factors[1], of_power));
        }
        loading_sq = loading_sq.max(forms[0].max(zero) * forms[1]);
    }
    loading_sq.sqrt()
}

#[derive(Clone, Copy)]
pub struct Costs<S, V> {
    simd: S,
    pub loss_mw: V,
    pub deviation_pu: V,
    violation: V,
    /// What the nodes draw at 1 pu. Every topology sums it in the same order, so its rounding tells none apart.
    demand_mw: V,
    /// What they draw besides, by their voltages.
    pub extra_mw: V,
}

impl<S: Simd, V: SimdFloat<S, Element = f32>> Costs<S, V> {
    #[inline(always)]
    pub fn new(simd: S, loss_mw: V) -> Self {
        let zero = V::splat(simd, 0.0);
        Self { simd, loss_mw, deviation_pu: zero, violation: zero, demand_mw: zero, extra_mw: zero }
    }

    #[inline(always)]
    fn add_excess(&mut self, value: V, [least, most]: [V; 2]) {
        let outside = value - value.max(least).min(most);
        self.violation = outside.mul_add(outside, self.violation);
    }

    #[inline(always)]
    pub fn add_node(&mut self, row: &NodeRow, voltage_sq: V, demand_mw: V) {
        let voltage = voltage_sq.sqrt();
        self.deviation_pu = (voltage - 1.0).abs().mul_add(row.weight, self.deviation_pu);
        self.add_excess(voltage, [V::splat(self.simd, row.min_voltage_pu), V::splat(self.simd, row.max_voltage_pu)]);
        self.demand_mw += demand_mw;
    }

    /// A node's band, where the limits differ from step to step.
    #[inline(always)]
    pub fn add_band(&mut self, job: &Job, step: usize, node: usize, excess: V) {
        if let Some(ranges) = &job.rows.ranges {
            self.add_excess((excess + 1.0).sqrt(), load(self.simd, ranges, node, step));
        }
    }

    /// A shunt that draws `drawn_mw` at 1 pu, of which `lost_mw` is loss.
    #[inline(always)]
    pub fn add_shunt(&mut self, voltage_sq: V, drawn_mw: V, lost_mw: V) {
        self.loss_mw = voltage_sq.mul_add(lost_mw, self.loss_mw);
        self.extra_mw = voltage_sq.mul_add(drawn_mw - lost_mw, self.extra_mw);
    }

    /// Whether a feed that delivers this squared power could overload anything in any lane.
    #[inline(always)]
    pub fn may_overload(safe_current_sq: f32, power_sq: V, voltage_sq: V) -> bool {
        (voltage_sq.mul_add(-safe_current_sq, power_sq)).max(voltage_sq - SAFE_VOLTAGE_SQ).simd_gt(0.0).any_true()
    }

    /// The overloads of one feed, while the branches in `open` are open.
    #[inline(always)]
    pub fn add_gauges(&mut self, job: &Job, step: usize, feed: usize, state: FeedState<V>, open: &[u32]) {
        for gauges in job.tables.gauges.in_force(feed, open) {
            let element = Element::Rated(gauges[0].rated as usize);
            let range = match &job.rows.ranges {
                Some(rows) => load(self.simd, rows, job.model.limits.index(element), step),
                None => [V::splat(self.simd, 0.0), V::splat(self.simd, 1.0)],
            };
            self.add_excess(loading(self.simd, gauges, state), range);
        }
    }

    #[inline(always)]
    pub fn import_kw(&self) -> V {
        self.demand_mw.mul_add(1e3, self.extra_mw.mul_add(1e3, self.loss_mw * 1e3))
    }

    /// A sweep that overflowed can look settled; its costs cannot.
    #[inline(always)]
    pub fn is_finite(&self) -> V::Mask {
        (self.import_kw() + self.deviation_pu + self.violation).abs().simd_le(f32::MAX)
    }

    /// Writes the cost of each lane as if it had settled.
    #[inline(always)]
    pub fn write(mut self, job: &Job, step: usize, costs: &mut [StepCost], sweeps: impl Fn(usize) -> u32) {
        let (loss_kw, import_kw) = (self.loss_mw * 1e3, self.import_kw());
        if let Some(range) = &job.rows.import_range {
            self.add_excess(import_kw * job.tables.import_share_per_kw, load(self.simd, range, 0, step));
        }
        let finite = self.is_finite().to_bitmask();
        for (lane, cost) in costs.iter_mut().take(V::LEN).enumerate() {
            let settled = StepCost {
                loss_kw: loss_kw.as_slice()[lane],
                deviation_pu: self.deviation_pu.as_slice()[lane],
                violation: self.violation.as_slice()[lane],
                import_kw: import_kw.as_slice()[lane],
                sweeps: sweeps(lane),
            };
            *cost = if finite >> lane & 1 == 1 { settled } else { StepCost::UNSETTLED };
        }
    }
}
