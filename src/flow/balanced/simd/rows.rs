//! What changes from step to step, laid out so that neighbouring steps fill a vector.

use crate::flow::FlowModel;
use crate::flow::balanced::loops::LANES;
use crate::flow::balanced::tables::{DependentRow, narrow_range};
use crate::problem::Element;

/// `PARTS` numbers for each item and step. Each row starts again after the last step, so a vector may begin at any.
#[derive(Debug)]
pub struct StepRows<const PARTS: usize> {
    numbers: Vec<f32>,
    row_len: usize,
}

impl<const PARTS: usize> StepRows<PARTS> {
    /// `parts` is given an item and a step.
    fn new(items: usize, steps: usize, parts: impl Fn(usize, usize) -> [f32; PARTS]) -> Self {
        let row_len = steps + LANES;
        let mut numbers = vec![0.0; items * PARTS * row_len];
        for (item, rows) in numbers.chunks_exact_mut(PARTS * row_len).enumerate() {
            for (at, step) in (0..steps).cycle().take(row_len).enumerate() {
                (0..).zip(parts(item, step)).for_each(|(part, number)| rows[part * row_len + at] = number);
            }
        }
        Self { numbers, row_len }
    }

    /// Each part of `item` in `lanes` steps, from `step` on.
    #[inline(always)]
    pub fn lanes(&self, item: usize, step: usize, lanes: usize) -> [&[f32]; PARTS] {
        std::array::from_fn(|part| &self.numbers[(item * PARTS + part) * self.row_len + step..][..lanes])
    }
}

/// Those that a problem does not have are `None`.
#[derive(Debug)]
pub struct Rows {
    /// By node: MW and Mvar at 1 pu.
    pub demand: StepRows<2>,
    /// By node: the numbers of a [`DependentRow`].
    pub dependent: Option<StepRows<4>>,
    /// By element, where the limits vary: the least and the most.
    pub ranges: Option<StepRows<2>>,
    pub import_range: Option<StepRows<2>>,
}

impl Rows {
    pub fn new(model: &FlowModel) -> Self {
        let (nodes, steps, limits) = (model.network().nodes.len(), model.steps(), &model.limits);
        let demand = |node: usize, step: usize| {
            let demand_mva = model.demand.of_node(node, step).0;
            [demand_mva.re as f32, demand_mva.im as f32]
        };
        let dependent =
            |node: usize, step: usize| bytemuck::cast(DependentRow::new(model.demand.of_node(node, step).1));
        let ranges = |elements: Vec<Element>| {
            StepRows::new(elements.len(), steps, |item, step| narrow_range(limits.range(step, elements[item])))
        };
        Self {
            demand: StepRows::new(nodes, steps, demand),
            dependent: model.has_dependent_loads().then(|| StepRows::new(nodes, steps, dependent)),
            ranges: limits.varies().then(|| ranges(limits.elements().collect())),
            import_range: limits.limits_import().then(|| ranges(vec![Element::Import])),
        }
    }
}
