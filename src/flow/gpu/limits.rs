//! Bands and ratings as `shaders/flow/network.wgsl` reads them.

use super::source::Source;
use crate::flow::FlowModel;
use crate::flow::balanced::gauges::{ALWAYS, GaugeRow, Gauges, RatingRow, SAFE_VOLTAGE_SQ};
use crate::flow::balanced::tables::narrow_range;
use crate::problem::Element;

/// The members of the shader's `Tables` that have these names. WGSL has no empty arrays, so each has a spare row.
pub struct LimitTables {
    pub gauges: Vec<GaugeRow>,
    pub ranges: Vec<[f32; 2]>,
    pub ratings: Vec<RatingRow>,
}

impl LimitTables {
    /// The tables, and `source` after the constants that go with them.
    pub fn add_to(source: Source, model: &FlowModel, gauges: &Gauges) -> (Source, Self) {
        let limits = &model.limits;
        let limited: Vec<Element> = limits.elements().filter(|&element| element != Element::Import).collect();
        let of_step = |step| limited.iter().map(move |&element| narrow_range(limits.range(step, element)));
        let steps = if limits.varies() { model.steps() } else { 0 };
        let tables = Self {
            gauges: gauges.all.iter().copied().chain([GaugeRow::default()]).collect(),
            ranges: (0..steps).flat_map(of_step).chain([[0.0; 2]]).collect(),
            // An even number of rows keeps the demand aligned.
            ratings: gauges.by_feed.iter().copied().chain([RatingRow::default(); 2]).collect(),
        };
        let source = source.with_constants(&[
            ("GAUGES", &tables.gauges.len()),
            ("RANGES", &tables.ranges.len()),
            ("RATINGS", &tables.ratings.len()),
            ("LIMITED", &limited.len()),
            ("LIMITS_VARY", &limits.varies()),
            ("HAS_RATINGS", &!gauges.all.is_empty()),
            ("HAS_CHARGING_GAUGES", &gauges.all.iter().any(|gauge| gauge.while_open != ALWAYS)),
            ("GAUGES_READ_POWER", &gauges.read_power()),
            ("SAFE_VOLTAGE_SQ", &SAFE_VOLTAGE_SQ),
            ("ALWAYS", &ALWAYS),
        ]);
        (source, tables)
    }
}
