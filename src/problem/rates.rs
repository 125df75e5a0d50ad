//! What each thing costs in a step: the one statement of money and emissions.
//!
//! A result's [`Bill`] is the sum of these rates over a schedule, and the search's [`Objective`](super::Objective) takes
//! its weights from them.

use serde::Serialize;

use super::{Case, Device, Scenario, Schedule};

const HOURS_PER_YEAR: f64 = 365.0 * 24.0;

/// The rates of one step, with its length and its weight in them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rates {
    /// For each kW that the sources supply: where that is negative, and where it is positive.
    pub per_import_kw: [f64; 2],
    pub per_curtailed_mw: f64,
    /// The hours for which wear and investment are paid.
    pub paid_hours: f64,
}

impl Rates {
    /// In the scenario's currency, if it has prices.
    pub fn of_prices(scenario: &Scenario, step: usize) -> Option<Self> {
        let (prices, hours) = (scenario.market.prices.as_ref()?, scenario.clock.hours(step));
        Some(Self {
            per_import_kw: [&prices.export_per_mwh, &prices.import_per_mwh].map(|per_mwh| 1e-3 * hours * per_mwh[step]),
            per_curtailed_mw: hours * prices.curtailment_per_mwh[step],
            paid_hours: hours,
        })
    }

    /// In kilograms, if it has emission factors.
    pub fn of_emissions(scenario: &Scenario, step: usize) -> Option<Self> {
        let per_mwh = scenario.market.import_kg_per_mwh.as_ref()?[step];
        Some(Self { per_import_kw: [0.0, 1e-3 * scenario.clock.hours(step) * per_mwh], ..Self::default() })
    }

    /// Earnings are negative.
    pub fn of_import(&self, import_kw: f64) -> f64 {
        self.per_import_kw[usize::from(import_kw >= 0.0)] * import_kw
    }

    /// The wear of each MW that `device` delivers.
    pub fn per_delivered_mw(&self, device: &dyn Device) -> f64 {
        self.paid_hours * device.degradation_per_mwh()
    }

    /// Each MW of sun that `device` does not deliver. Only a plant that `case` schedules pays for that.
    pub fn per_undelivered_mw(&self, device: &dyn Device, case: Case) -> f64 {
        if device.follows_sun() && device.is_scheduled(case) { self.per_curtailed_mw } else { 0.0 }
    }

    pub fn of_investment(&self, yearly_cost: f64) -> f64 {
        self.paid_hours * yearly_cost / HOURS_PER_YEAR
    }
}

/// What a schedule costs, in the scenario's currency. The parts sum to the total, and earnings are negative.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bill {
    /// The sum of the others.
    pub total: f64,
    /// For what the sources supply, the losses included.
    pub import: f64,
    /// For what the sources take.
    pub export: f64,
    /// For the wear of batteries that deliver.
    pub degradation: f64,
    /// For sun that scheduled plants do not deliver.
    pub curtailment: f64,
    /// For switch operations.
    pub switching: f64,
    /// For the devices that were placed.
    pub investment: f64,
}

impl Bill {
    /// `None` if the scenario has no prices.
    pub(crate) fn new(scenario: &Scenario, schedule: &Schedule, import_kw: &[f64], case: Case) -> Option<Self> {
        let placed = scenario.placed.iter().filter(|placed| scenario.devices[placed.device].is_scheduled(case));
        let (yearly_cost, mut bill) = (placed.fold(0.0, |sum, placed| sum + placed.yearly_cost), Self::default());
        for (step, import_kw) in import_kw.iter().enumerate() {
            let rates = Rates::of_prices(scenario, step)?;
            bill.import += rates.of_import(import_kw.max(0.0));
            bill.export += rates.of_import(import_kw.min(0.0));
            bill.investment += rates.of_investment(yearly_cost);
            for (device, series) in schedule.by_device(scenario) {
                let delivered_mw = series[0][step].max(0.0);
                let undelivered_mw = (device.bounds(0, step)[1] - delivered_mw).max(0.0);
                bill.degradation += rates.per_delivered_mw(device) * delivered_mw;
                bill.curtailment += rates.per_undelivered_mw(device, case) * undelivered_mw;
            }
        }
        bill.switching = scenario.market.prices.as_ref()?.per_switch_operation * schedule.weighted_operations(scenario);
        let parts = [bill.import, bill.export, bill.degradation, bill.curtailment, bill.switching, bill.investment];
        Some(Self { total: parts.iter().sum(), ..bill })
    }
}

/// What a schedule that imports `import_kw` emits, if the scenario has emission factors.
pub fn emissions_kg(scenario: &Scenario, import_kw: &[f64]) -> Option<f64> {
    let of_step = |(step, &import_kw): (usize, &f64)| Some(Rates::of_emissions(scenario, step)?.of_import(import_kw));
    import_kw.iter().enumerate().map(of_step).try_fold(0.0, |sum, kg| Some(sum + kg?))
}
