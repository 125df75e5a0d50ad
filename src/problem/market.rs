//! What the sources' power costs, what it emits, and how much of it there may be.

use super::choice;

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
}
