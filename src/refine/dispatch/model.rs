//! One step's cost and limits as a stage of a quadratic programme, from the [`Slopes`] of its flow.
//!
//! Only what the controls can bring to a limit, or to the kink of `| |V| − 1 |`, becomes a row.

use super::column::Column;
use super::program::{Row, Stage, dot};
use super::sides::Side;
use crate::flow::{Linear, Slopes};
use crate::problem::{Inverter, Objective, polygon};
use crate::refine::candidate::Candidate;
use crate::refine::exact::ExactEvaluator;
use crate::refine::tuning;

/// How limits enter: `lambda` times the square of what lies beyond `margin` inside them.
#[derive(Debug, Clone, Copy)]
pub struct Penalty {
    pub lambda: f64,
    pub margin: f64,
}

struct Builder<'a> {
    stage: Stage,
    /// Each control's present, least and most setpoint.
    setpoints: Vec<f64>,
    ranges: &'a [[f64; 2]],
}

impl Builder<'_> {
    /// The share of the controls' range that it takes to bring `sign · (line − level)` up to zero.
    fn distance(&self, line: &Linear, sign: f64, level: f64) -> f64 {
        let rise = |((slope, now), [low, high]): ((&f64, &f64), &[f64; 2])| {
            (sign * slope * (low - now)).max(sign * slope * (high - now))
        };
        let is_moved = |(slope, [low, high]): (&f64, &[f64; 2])| slope.abs() * (high - low) > 1e-9;
        let reach: f64 = line.slopes.iter().zip(&self.setpoints).zip(self.ranges).map(rise).sum();
        let way = sign * (level - line.value);
        // Controls that stand at their bounds can take a violation no further, but they can still bring it back.
        let can_return = way < 0.0 && line.slopes.iter().zip(self.ranges).any(is_moved);
        if reach > 1e-9 || can_return { way / reach.max(1e-9) } else { f64::INFINITY }
    }

    fn add_row(&mut self, line: &Linear, sign: f64, level: f64, cap: f64, softness: f64) {
        let offset = sign * (line.value - level - dot(&line.slopes, &self.setpoints));
        self.stage.rows.push(Row { offset, cap, softness });
        self.stage.slopes.extend(line.slopes.iter().map(|slope| sign * slope));
    }

    /// The price of the sources' power, with its kink at zero. Returns what one kW more of it adds.
    fn add_import(&mut self, objective: &Objective, step: usize, import: &Linear, side: Option<Side>) -> f64 {
        let Some(terms) = objective.terms.get(step) else { return 0.0 };
        let [exported, imported] = terms.per_import_kw;
        let imports = side.filter(|_| imported < exported).map_or(import.value >= 0.0, |side| side == Side::Import);
        let side = if imports { 1.0 } else { -1.0 };
        let mut per_kw = if side > 0.0 { imported } else { exported };
        self.stage.gradient.iter_mut().zip(&import.slopes).for_each(|(sum, slope)| *sum += per_kw * slope);
        // Where export earns more than import costs, the kink is concave, and only one side is modelled.
        if imported > exported && self.distance(import, -side, 0.0) < 1.0 {
            self.add_row(&import.times(1e-3), -side, 0.0, 1e3 * (imported - exported), 0.0);
            per_kw = if import.value.abs() < 1.0 { 0.5 * (imported + exported) } else { per_kw };
        }
        per_kw
    }

    /// Keeps an inverter's `P` and `Q` within a polygon inside its circle, whose corners crowd around their present
    /// angle, and within its power factor on the side that `P` is on.
    fn add_inverter(
        &mut self,
        inverter: Inverter,
        active: Option<usize>,
        reactive: usize,
        [power_mw, power_mvar]: [f64; 2],
    ) {
        // Columns count from their origins, and the circle from zero.
        let range = |column: usize, now: f64| self.ranges[column].map(|bound| bound + (now - self.setpoints[column]));
        let [least, most] = active.map_or([power_mw; 2], |column| range(column, power_mw));
        let widest = range(reactive, power_mvar).into_iter().map(f64::abs).fold(0.0, f64::max);
        let size = widest.max(most).max(-least);
        let mut edges: Vec<[f64; 3]> = Vec::new();
        if let Some(rating) = inverter.rating_mva {
            let angle = power_mvar.atan2(power_mw);
            let edge = |(turn, inset): (f64, f64)| [(angle + turn).cos(), (angle + turn).sin(), rating * inset];
            edges.extend(polygon::edges().map(edge));
        }
        if let Some(slope) = inverter.slope() {
            let side = if least >= 0.0 {
                1.0
            } else if power_mw.abs() > 1e-6 * size {
                power_mw.signum()
            } else {
                0.0
            };
            edges.extend([[-side * slope, 1.0, 0.0], [-side * slope, -1.0, 0.0]]);
        }
        if least == most {
            let room = inverter.room_mvar(power_mw);
            edges = vec![[0.0, 1.0, room], [0.0, -1.0, room]];
        }
        for [p, q, limit] in
            edges.into_iter().filter(|[p, q, limit]| (p * least).max(p * most) + q.abs() * widest > limit + 1e-12)
        {
            let mut slopes = vec![0.0; self.setpoints.len()];
            slopes[reactive] = q / size;
            active.into_iter().for_each(|column| slopes[column] = p / size);
            let Row { cap, softness, .. } = Row::hard(0.0);
            self.add_row(
                &Linear { value: (p * power_mw + q * power_mvar) / size, slopes },
                1.0,
                limit / size,
                cap,
                softness,
            );
        }
    }

    fn add_deviations(&mut self, exact: &ExactEvaluator, step: usize, voltages: &[Linear]) {
        let network = exact.network();
        let per_bus =
            exact.task.objective.weight(step) * exact.task.objective.per_deviation_pu / network.spec.buses.len() as f64;
        let mut kinks = Vec::new();
        // A node inside a transformer has no bus, and a row with no weight would have no interior.
        for (voltage, node) in
            voltages.iter().zip(&network.nodes).filter(|(_, node)| per_bus > 0.0 && !node.buses.is_empty())
        {
            let (weight, side) = (per_bus * node.buses.len() as f64, (voltage.value - 1.0).signum());
            self.stage.gradient.iter_mut().zip(&voltage.slopes).for_each(|(sum, slope)| *sum += weight * side * slope);
            if self.distance(voltage, -side, 1.0) < 1.0 {
                kinks.push((voltage, weight, side));
            }
        }
        // The nearest kinks count singly. Further out, one stands for several.
        kinks.sort_by(|a, b| (a.0.value - 1.0).abs().total_cmp(&(b.0.value - 1.0).abs()));
        let (near, far) = kinks.split_at(kinks.len().min(tuning::MAX_ROWS));
        for group in near.chunks(1).chain(far.chunks(far.len().div_ceil(tuning::MAX_ROWS).max(1))) {
            let (voltage, _, side) = group[group.len() / 2];
            self.add_row(voltage, -side, 1.0, 2.0 * group.iter().map(|kink| kink.1).sum::<f64>(), 0.0);
        }
    }

    fn add_limits<'b>(&mut self, ranges: impl Iterator<Item = (&'b Linear, [f64; 2])>, penalty: Penalty) {
        let limits = ranges
            .flat_map(|(line, [low, high])| [(line, -1.0, low), (line, 1.0, high)])
            .filter(|limit| limit.2.is_finite());
        let mut near: Vec<_> = limits
            .map(|(line, sign, limit)| (line, sign, limit - sign * penalty.margin))
            .map(|(line, sign, level)| (self.distance(line, sign, level), line, sign, level))
            .filter(|limit| limit.0 < 1.0)
            .collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate(near.partition_point(|limit| limit.0 <= 0.0) + tuning::MAX_ROWS);
        for (_, line, sign, level) in near {
            self.add_row(line, sign, level, f64::INFINITY, 0.5 / penalty.lambda);
        }
    }
}

/// The stage of `step`, without its variables and stores. `None` if a flow has no solution. Where the price of
/// the import is concave, it is that of `side`, or else of the present side.
pub fn stage(
    exact: &ExactEvaluator,
    candidate: &Candidate,
    step: usize,
    controls: &[Column],
    ranges: &[[f64; 2]],
    penalty: Penalty,
    side: Option<Side>,
) -> Option<Stage> {
    let (network, columns) = (exact.network(), controls.len());
    let stage = Stage { gradient: vec![0.0; columns], hessian: vec![0.0; columns * columns], ..Stage::default() };
    if ranges.iter().all(|[low, high]| low == high) {
        return Some(stage);
    }
    let setpoints = controls.iter().map(|column| column.setpoint(&candidate.setpoints, step)).collect();
    let mut model = Builder { stage, setpoints, ranges };
    let widths: Vec<_> = controls.iter().zip(ranges).map(|(column, [low, high])| (column.site, high - low)).collect();
    let (conditions, objective) = (exact.conditions(&candidate.setpoints, step), &exact.task.objective);
    let slopes = Slopes::new(exact.solver(), step, &candidate.topologies[step], conditions, &widths)?;
    let per_loss_kw = objective.weight(step) * objective.per_loss_kw;
    model.stage.gradient = slopes.loss_kw.times(per_loss_kw).slopes;
    for (column, &(_, width)) in widths.iter().enumerate().filter(|(_, (_, width))| *width > 0.0) {
        // The pull towards the present setpoint must not hold back sun that is worth only a hair.
        let terms = objective.terms.get(step).zip(controls[column].active);
        let reward = terms.map(|(terms, active)| -terms.per_delivered_mw[active]).filter(|&reward| reward > 0.0);
        let pull = tuning::PROXIMAL_WEIGHT / (exact.steps() as f64 * width.powi(2));
        model.stage.hessian[column * columns + column] = reward.map_or(pull, |reward| pull.min(0.1 * reward / width));
    }
    let per_import_kw = model.add_import(objective, step, &slopes.import_kw, side);
    slopes.add_curvature(per_loss_kw + per_import_kw.max(0.0), penalty.lambda, &mut model.stage.hessian);
    model.add_deviations(exact, step, &slopes.voltages_pu);
    for (column, inverter) in controls.iter().enumerate().filter_map(|(column, own)| Some((column, own.inverter?))) {
        // A block may have the reactive power alone.
        let active = controls[column].control() - 1;
        let partner = column.checked_sub(1).filter(|&before| controls[before].control() == active);
        model.add_inverter(
            inverter,
            partner,
            column,
            [active, active + 1].map(|control| candidate.setpoints[control][step]),
        );
    }
    if penalty.lambda > 0.0 {
        model.add_limits(slopes.limited().iter().map(|(line, range)| (&**line, *range)), penalty);
    }
    let Builder { mut stage, setpoints, .. } = model;
    stage
        .gradient
        .iter_mut()
        .zip(stage.hessian.chunks(columns))
        .for_each(|(slope, row)| *slope -= dot(row, &setpoints));
    exact.meter.count(0, network.nodes.len() * (20 + 3 * columns));
    Some(stage)
}
