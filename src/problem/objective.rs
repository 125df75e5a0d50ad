//! `F`, which every search minimises, as a sum over steps. It is 1 for the base.
//!
//! ```text
//! balanced            F = w · E / E_base + (1 − w) · VD / VD_base       the paper's equation 1
//! cost or emissions   F = 1 + (objective − base) / S
//! ```
//!
//! `S` is what the base's loss and all that the devices can move are worth. So `F` stays between about 0 and 2, and the
//! weight of violations keeps its meaning, whether money is large, zero or negative.

use std::ops::Range;
use std::sync::Arc;

use super::{Case, Cost, Curtailment, Goal, NEGLIGIBLE_VIOLATION, Quantity, Rates, Scenario, priced_operations};
use crate::error::{Error, Result};

/// A base this small is what rounding left of zero.
const ROUNDING: f64 = 1e-14;
/// A tap or a capacitor moves by one position only if that gains this share of a day's objective.
const LEAST_MOVE_GAIN: f64 = 5e-5;
/// What curtailed sun is taken to cost where it costs nothing, as a share of the dearest price.
const TIE_BREAK: f64 = 1e-4;
/// Penalties on limits that are heavier still would drown in rounding.
const STEEPEST: f64 = 1e4;

/// What the power flow says of one step.
#[derive(Debug, Clone, Copy, Default)]
pub struct StepTotals {
    pub loss_kw: f64,
    pub deviation_pu: f64,
    /// The step's share of `Φ`.
    pub violation: f64,
    /// What the sources supply.
    pub import_kw: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Objective {
    /// What one kW lost in one step adds, besides what it adds as import.
    pub per_loss_kw: f64,
    /// What one per unit of mean voltage deviation in one step adds.
    pub per_deviation_pu: f64,
    /// By step: what one switch operation at its start adds to a candidate's cost. It is no part of the `F` that
    /// results report.
    pub per_operation: Arc<[f64]>,
    /// The same for each position that a tap or a capacitor moves. Only refinement counts it.
    pub per_move: f64,
    /// By step. It is empty where loss and deviation are all that count.
    pub terms: Arc<[StepTerms]>,
    /// The controls of active power.
    pub active: Arc<[usize]>,
    /// The controls that are the size of a placed device.
    pub sizes: Arc<[usize]>,
    /// `S`, in money or kilograms. It is 1 for the balanced objective.
    pub scale: f64,
}

/// What one step adds to `F` besides its loss and deviation.
#[derive(Debug, Clone, Default)]
pub struct StepTerms {
    /// The factor on its loss and deviation. It is 1 in the mean.
    pub weight: f64,
    pub constant: f64,
    /// For each kW that the sources supply: where that is negative, and where it is positive.
    pub per_import_kw: [f64; 2],
    /// For each of [`Objective::active`]: what one MW that it delivers adds.
    pub per_delivered_mw: Vec<f64>,
    /// For each of [`Objective::sizes`]: what its whole size adds, as investment and as sun to be delivered.
    pub per_size: Vec<f64>,
}

impl Objective {
    /// `base` has the base's steps; `Err` holds the first with no solution. `case` says whose sun can be lost.
    pub fn new(
        goal: Goal,
        loss_weight: f64,
        case: Case,
        scenario: &Scenario,
        base: Result<&[StepTotals], usize>,
    ) -> Result<Self> {
        let base = base.map_err(|step| {
            Error::input(format!(
                "the base (the normal topology with idle devices) has no power-flow solution in step {}, so there is \
                 nothing to compare with; check the units of loads and impedances",
                step + 1
            ))
        })?;
        let sites = scenario.sites();
        let controls =
            |quantity: Quantity| (0..sites.len()).filter(|&control| sites[control].quantity == quantity).collect();
        let none =
            Self { active: controls(Quantity::Active), sizes: controls(Quantity::Size), scale: 1.0, ..Self::default() };
        match goal {
            Goal::Balanced => none.balanced(loss_weight, case, scenario, base),
            Goal::Cost | Goal::Emissions => none.priced(goal, case, scenario, base),
        }
    }

    fn balanced(mut self, loss_weight: f64, case: Case, scenario: &Scenario, base: &[StepTotals]) -> Result<Self> {
        let clock = &scenario.clock;
        let loss_kwh = clock.energy(base.iter().map(|totals| totals.loss_kw));
        let deviation_pu = clock.mean(base.iter().map(|totals| totals.deviation_pu));
        let [loss_kwh, deviation_pu] = [loss_kwh, deviation_pu].map(|base| if base > ROUNDING { base } else { 0.0 });
        if loss_kwh == 0.0 && deviation_pu == 0.0 {
            return Err(Error::input(
                "the base (the normal topology with idle devices) has zero loss and zero voltage deviation, so no \
                 schedule can improve on it under any loss weight; add loads, or use `gridwolf flow` for the power flow \
                 alone",
            ));
        }
        let scale = |weight: f64, base: f64, what: &str, cure: u8| match base {
            _ if weight == 0.0 => Ok(0.0),
            base if base > 0.0 => Ok(weight / base),
            _ => Err(Error::input(format!(
                "the base (the normal topology with idle devices) has zero {what}, which the objective would divide by; \
                 check the loads, or set --loss-weight {cure} to leave that term out"
            ))),
        };
        // An operation is weighted as a loss is, and counts in full where the loss has no weight.
        let operation_kwh =
            scenario.switch_rules.cost_per_operation_kwh * if loss_weight > 0.0 { loss_weight } else { 1.0 };
        self.per_operation = clock.operation_prices(if loss_kwh > 0.0 { operation_kwh / loss_kwh } else { 0.0 });
        self.per_move = LEAST_MOVE_GAIN / clock.days();
        self.per_loss_kw = scale(loss_weight, loss_kwh, "loss", 0)? * 24.0 * clock.weighted_days() / clock.steps as f64;
        self.per_deviation_pu = scale(1.0 - loss_weight, deviation_pu, "voltage deviation", 1)? / clock.steps as f64;
        let is_lost = scenario.market.curtailment == Curtailment::Lost && scenario.schedules_plants(case);
        if is_lost || clock.day_weights.is_some() {
            let per_curtailed_mw = if is_lost { 1e3 * self.per_loss_kw } else { 0.0 };
            let of_step = |step| {
                let rates =
                    Rates { per_curtailed_mw: per_curtailed_mw * clock.relative_weight(step), ..Rates::default() };
                StepTerms::new(scenario, case, step, rates)
            };
            self.terms = (0..clock.steps).map(of_step).collect();
        }
        Ok(self)
    }

    fn priced(mut self, goal: Goal, case: Case, scenario: &Scenario, base: &[StepTotals]) -> Result<Self> {
        let (market, steps) = (&scenario.market, scenario.steps());
        let missing = |key: &str| {
            Error::input(format!("the objective needs {key}; add that to a scenario file, or choose another objective"))
        };
        let prices = (goal == Goal::Cost)
            .then(|| market.prices.as_ref().ok_or_else(|| missing("import_per_mwh under [prices]")))
            .transpose()?;
        let per_mwh = match prices {
            Some(prices) => &prices.import_per_mwh,
            None => market.import_kg_per_mwh.as_ref().ok_or_else(|| missing("import_kg_per_mwh under [emissions]"))?,
        };
        let (mut terms, mut scale, mut turnover) = (Vec::new(), 0.0, 0.0);
        for (step, base) in base.iter().enumerate() {
            let rates = if prices.is_some() { Rates::of_prices } else { Rates::of_emissions };
            let rates = rates(scenario, step).expect("it has the prices or the factors");
            let mut own = StepTerms::new(scenario, case, step, rates);
            let (dearest, mut worth) = (rates.per_import_kw[0].abs().max(rates.per_import_kw[1].abs()), 0.0);
            // The base pays for its import and for wear, and for no sun.
            let mut paid = rates.of_import(base.import_kw);
            for (device, per_mw) in scenario.active_devices().zip(&own.per_delivered_mw) {
                let ([least, most], idle) = (device.bounds(0, step), device.idle(step));
                worth += (1e3 * dearest + per_mw.abs()) * (most - idle).max(idle - least);
                paid += rates.per_delivered_mw(device) * idle.max(0.0);
            }
            worth += dearest * base.loss_kw.abs() + own.per_size.iter().map(|per_size| per_size.abs()).sum::<f64>();
            (own.constant, scale) = (own.constant + worth - paid, scale + worth);
            turnover += paid.abs();
            terms.push(own);
        }
        if scale <= ROUNDING {
            terms.iter_mut().for_each(|own| own.constant += 1.0 / steps as f64);
            scale = 1.0;
        }
        for own in &mut terms {
            own.per_import_kw
                .iter_mut()
                .chain(&mut own.per_delivered_mw)
                .chain(&mut own.per_size)
                .chain([&mut own.constant])
                .for_each(|part| *part /= scale);
        }
        let mean_per_kwh = 1e-3 * per_mwh.iter().map(|price| price.abs()).sum::<f64>() / steps as f64;
        let per_operation = prices.map_or(0.0, |prices| prices.per_switch_operation);
        let per_operation = per_operation + mean_per_kwh * scenario.switch_rules.cost_per_operation_kwh;
        self.per_operation = scenario.clock.operation_prices(per_operation / scale);
        self.per_move = LEAST_MOVE_GAIN * (turnover / scale).max(1.0) / scenario.clock.days();
        Ok(Self { terms: terms.into(), scale, ..self })
    }

    /// The same with a hair of cost on curtailment, in the steps where more sun may gain nothing, as when export earns
    /// nothing. `None` if there are no such steps.
    pub fn favouring_sun(&self, scenario: &Scenario, case: Case) -> Option<Self> {
        let is_plant: Vec<bool> =
            scenario.active_devices().map(|device| device.follows_sun() && device.is_scheduled(case)).collect();
        let is_flat = |own: &StepTerms| {
            own.per_import_kw.contains(&0.0) && own.weight * (self.per_loss_kw + self.per_deviation_pu) == 0.0
        };
        if !scenario.schedules_plants(case) || !self.terms.iter().any(is_flat) {
            return None;
        }
        let dearest_per_kw = self.terms.iter().flat_map(|own| own.per_import_kw).map(f64::abs).fold(0.0, f64::max);
        let per_mw = TIE_BREAK * (1e3 * dearest_per_kw.max(self.per_loss_kw)).max(ROUNDING.sqrt());
        let mut terms = self.terms.to_vec();
        for (step, own) in terms.iter_mut().enumerate().filter(|(_, own)| is_flat(own)) {
            for (at, device) in scenario.active_devices().enumerate().filter(|&(at, _)| is_plant[at]) {
                own.per_delivered_mw[at] -= per_mw;
                own.constant += per_mw * device.bounds(0, step)[1];
            }
        }
        Some(Self { terms: terms.into(), ..self.clone() })
    }

    /// What all the sun is worth in `F`, and at least 1. Lost sun can be worth hundreds of times the base's loss, and
    /// limits must weigh that much more to hold against it.
    pub fn steepness(&self, scenario: &Scenario) -> f64 {
        let of_step = |(step, own): (usize, &StepTerms)| -> f64 {
            let rewarded = scenario.active_devices().zip(&own.per_delivered_mw).filter(|(_, per_mw)| **per_mw < 0.0);
            rewarded.map(|(device, per_mw)| -per_mw * device.bounds(0, step)[1]).sum()
        };
        self.terms.iter().enumerate().map(of_step).sum::<f64>().clamp(1.0, STEEPEST)
    }

    /// What the operations of a sequence of topologies add. Each topology comes with its first step.
    pub fn operations_cost<'a>(&self, start: &'a [u32], sequence: impl Iterator<Item = (usize, &'a [u32])>) -> f64 {
        priced_operations(start, sequence, |step| self.per_operation[step])
    }

    pub fn charges_operations(&self) -> bool {
        self.per_operation.first().is_some_and(|&price| price > 0.0)
    }

    pub fn weight(&self, step: usize) -> f64 {
        self.terms.get(step).map_or(1.0, |own| own.weight)
    }

    /// What one kW more of import adds in a step that imports `import_kw`.
    pub fn import_slope(&self, step: usize, import_kw: f64) -> f64 {
        self.terms.get(step).map_or(0.0, |terms| terms.per_import_kw[usize::from(import_kw >= 0.0)])
    }

    /// The cost of one step that has a solution.
    pub fn step_cost(&self, step: usize, totals: StepTotals, setpoint: impl Fn(usize) -> f64) -> Cost {
        let [objective, violation] = self.of_flow(step, totals);
        let objective = objective + self.of_setpoints(step..step + 1, |control| [setpoint(control)]);
        Cost::Solved { objective, violation }
    }

    /// What a step's power flow adds to `F` and to `Φ`. A violation within the tolerance of feasibility counts as none.
    #[inline]
    pub fn of_flow(&self, step: usize, totals: StepTotals) -> [f64; 2] {
        let StepTotals { loss_kw, deviation_pu, violation, import_kw } = totals;
        let mut objective = self.per_loss_kw * loss_kw + self.per_deviation_pu * deviation_pu;
        if let Some(own) = self.terms.get(step) {
            objective =
                own.weight * objective + own.constant + own.per_import_kw[usize::from(import_kw >= 0.0)] * import_kw;
        }
        [objective, if violation > NEGLIGIBLE_VIOLATION { violation } else { 0.0 }]
    }

    /// What the setpoints of some steps add to `F` besides their flows. `series` gives a control's setpoints in those steps.
    #[inline]
    pub fn of_setpoints<S: IntoIterator<Item = f64>>(&self, steps: Range<usize>, series: impl Fn(usize) -> S) -> f64 {
        let Some(terms) = self.terms.get(steps) else { return 0.0 };
        let mut sum = 0.0;
        for (at, &control) in self.active.iter().enumerate() {
            sum +=
                terms.iter().zip(series(control)).map(|(own, mw)| own.per_delivered_mw[at] * mw.max(0.0)).sum::<f64>();
        }
        for (at, &control) in self.sizes.iter().enumerate() {
            sum += terms.iter().zip(series(control)).map(|(own, size)| own.per_size[at] * size).sum::<f64>();
        }
        sum
    }
}

impl StepTerms {
    fn new(scenario: &Scenario, case: Case, step: usize, rates: Rates) -> Self {
        let weight = scenario.clock.relative_weight(step);
        let mut terms = Self { weight, per_import_kw: rates.per_import_kw, ..Self::default() };
        for device in scenario.active_devices() {
            let per_undelivered_mw = rates.per_undelivered_mw(device, case);
            let all_sun = per_undelivered_mw * device.bounds(0, step)[1];
            match device.siting() {
                Some(siting) => terms.per_size.push(all_sun + rates.of_investment(siting.yearly_cost)),
                None => terms.constant += all_sun,
            }
            terms.per_delivered_mw.push(rates.per_delivered_mw(device) - per_undelivered_mw);
        }
        terms
    }
}
