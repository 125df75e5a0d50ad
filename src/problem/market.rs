//! What the sources' power costs, what it emits, and how much of it there may be.

use serde::Serialize;

use super::{Case, Scenario, Schedule, choice};

choice! {
    /// What the search minimises.
    #[derive(schemars::JsonSchema)]
    Goal {
        /// Loss and voltage deviation, each against the base's, as in the paper.
        Balanced = "balanced",
        /// Money, at the scenario's prices.
        Cost = "cost",
        /// What the imported energy emits.
        Emissions = "emissions",
    }
}

choice! {
    /// What sun that is not delivered means to the balanced objective.
    #[derive(schemars::JsonSchema)]
    Curtailment {
        /// It costs nothing.
        Free = "free",
        /// It counts like a loss.
        Lost = "lost",
    }
}

/// Every series has a value for each step.
#[derive(Debug, Clone)]
pub struct Market {
    pub prices: Option<Prices>,
    pub import_kg_per_mwh: Option<Vec<f64>>,
    pub max_import_mw: Option<Vec<f64>>,
    pub max_export_mw: Option<Vec<f64>>,
    pub curtailment: Curtailment,
}

#[derive(Debug, Clone)]
pub struct Prices {
    pub currency: String,
    pub import_per_mwh: Vec<f64>,
    pub export_per_mwh: Vec<f64>,
    pub curtailment_per_mwh: Vec<f64>,
    pub per_switch_operation: f64,
}

impl Market {
    pub const NONE: Self = Self {
        prices: None,
        import_kg_per_mwh: None,
        max_import_mw: None,
        max_export_mw: None,
        curtailment: Curtailment::Free,
    };

    pub fn has_limits(&self) -> bool {
        self.max_import_mw.is_some() || self.max_export_mw.is_some()
    }

    /// The least and the most that the sources may supply.
    pub fn import_range_mw(&self, step: usize) -> [f64; 2] {
        let most = |series: &Option<Vec<f64>>| series.as_ref().map_or(f64::INFINITY, |series| series[step]);
        [-most(&self.max_export_mw), most(&self.max_import_mw)]
    }

    /// What a schedule that imports `import_kw` emits, if the scenario has emission factors.
    pub fn emissions_kg(&self, scenario: &Scenario, import_kw: &[f64]) -> Option<f64> {
        let of_step =
            |(step, factor): (usize, &f64)| scenario.clock.hours(step) * factor * 1e-3 * import_kw[step].max(0.0);
        Some(self.import_kg_per_mwh.as_ref()?.iter().enumerate().map(of_step).sum())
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
    /// `None` if the scenario has no prices. Only plants that `case` schedules pay for curtailment.
    pub(crate) fn new(scenario: &Scenario, schedule: &Schedule, import_kw: &[f64], case: Case) -> Option<Self> {
        let (prices, mut bill) = (scenario.market.prices.as_ref()?, Self::default());
        for (step, import_kw) in import_kw.iter().enumerate() {
            let hours = scenario.clock.hours(step);
            bill.import += prices.import_per_mwh[step] * hours * 1e-3 * import_kw.max(0.0);
            bill.export += prices.export_per_mwh[step] * hours * 1e-3 * import_kw.min(0.0);
            for (device, series) in schedule.by_device(scenario) {
                let delivered_mw = series[0][step].max(0.0);
                bill.degradation += device.degradation_per_mwh() * hours * delivered_mw;
                if device.kind().follows_sun && device.is_scheduled(case) {
                    bill.curtailment +=
                        prices.curtailment_per_mwh[step] * hours * (device.bounds(0, step)[1] - delivered_mw).max(0.0);
                }
            }
        }
        bill.switching = prices.per_switch_operation
            * scenario.clock.weighted_operations(&scenario.network.open_at_start, &schedule.topologies);
        let placed = scenario.placed.iter().filter(|placed| scenario.devices[placed.device].is_scheduled(case));
        bill.investment =
            placed.fold(0.0, |sum, placed| sum + placed.yearly_cost) * scenario.clock.weighted_days() / 365.0;
        let parts = [bill.import, bill.export, bill.degradation, bill.curtailment, bill.switching, bill.investment];
        Some(Self { total: parts.iter().sum(), ..bill })
    }
}
