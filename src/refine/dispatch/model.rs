//! One step's cost and limits as a stage of a quadratic programme, from the [`Slopes`] of its flow.
//!
//! Only what the controls can bring to a limit, or to the kink of `| |V| − 1 |`, becomes a row.

use super::continuous::Block;
use super::duals::Row;
use super::program::Stage;
use super::sides::Side;
use crate::flow::{Linear, Slopes, Solved};
use crate::problem::{Inverter, Ranking, Rule, TOLERANCE};
use crate::refine::candidate::Candidate;
use crate::refine::job::Job;
use crate::refine::tuning;
use crate::vectors::{dot, dot_with_sizes};

struct Builder<'a> {
    job: &'a Job<'a>,
    step: usize,
    stage: Stage,
    /// Each column's present setpoint, and its least and its most.
    setpoints: Vec<f64>,
    ranges: Vec<[f64; 2]>,
    /// The way from each setpoint to the middle of its range, and from there to either end.
    to_middles: Vec<f64>,
    half_widths: Vec<f64>,
}

impl Builder<'_> {
    /// The share of the controls' range that it takes to bring `line` down to `levels[0]`, and up to `levels[1]`.
    fn distances(&self, line: &Linear, levels: [f64; 2]) -> [f64; 2] {
        let (shift, swing) = (dot(&line.slopes, &self.to_middles), dot_with_sizes(&line.slopes, &self.half_widths));
        [(line.value - levels[0], swing - shift), (levels[1] - line.value, swing + shift)].map(|(way, reach)| {
            // Controls that stand at their bounds can take a violation no further, but they can still bring it back.
            if way < reach && (reach > 1e-9 || way < 0.0 && swing > 1e-9) {
                way / reach.max(1e-9)
            } else {
                f64::INFINITY
            }
        })
    }

    /// Whether the controls can bring `line` to `level`, from above it if `side` is positive.
    fn may_cross(&self, line: &Linear, side: f64, level: f64) -> bool {
        self.distances(line, [level; 2])[usize::from(side < 0.0)] < 1.0
    }

    fn add_row(&mut self, line: &Linear, sign: f64, level: f64, cap: f64, softness: f64) {
        let offset = sign * (line.value - level - dot(&line.slopes, &self.setpoints));
        self.stage.rows.push(Row { offset, cap, softness });
        self.stage.slopes.extend(line.slopes.iter().map(|slope| sign * slope));
    }

    fn add_cost(&mut self, line: &Linear, price: f64) {
        self.stage.gradient.iter_mut().zip(line.slopes.iter()).for_each(|(sum, slope)| *sum += price * slope);
    }

    /// The price of the sources' power, with its kink at zero. Returns what one kW more of it adds.
    fn add_import(&mut self, import: &Linear, side: Option<Side>) -> f64 {
        let Some(terms) = self.job.task.objective.terms.get(self.step) else { return 0.0 };
        let [exported, imported] = terms.per_import_kw;
        let imports = side.filter(|_| imported < exported).map_or(import.value >= 0.0, |side| side == Side::Import);
        let (side, per_kw) = if imports { (1.0, imported) } else { (-1.0, exported) };
        self.add_cost(import, per_kw);
        // Where export earns more than import costs, the kink is concave, and only one side is modelled.
        let has_kink = imported > exported && self.may_cross(import, side, 0.0);
        if has_kink {
            self.add_row(&import.times(1e-3), -side, 0.0, 1e3 * (imported - exported), 0.0);
        }
        if has_kink && import.value.abs() < 1.0 { 0.5 * (imported + exported) } else { per_kw }
    }

    /// Keeps an inverter's present `[P, Q]` within its limits. A block may have the `reactive` column alone.
    fn add_inverter(&mut self, inverter: Inverter, active: Option<usize>, reactive: usize, [p, q]: [f64; 2]) {
        // Columns count from their origins, and an inverter from zero.
        let range = |column: usize, now: f64| self.ranges[column].map(|bound| bound + (now - self.setpoints[column]));
        let [least, most] = active.map_or([p; 2], |column| range(column, p));
        let widest = range(reactive, q).into_iter().map(f64::abs).fold(0.0, f64::max);
        let (size, Row { cap, softness, .. }) = (widest.max(most).max(-least), Row::hard(0.0));
        for [per_mw, per_mvar, limit] in inverter.edges([p, q], [least, most], widest) {
            let mut slopes = vec![0.0; self.setpoints.len()];
            slopes[reactive] = per_mvar / size;
            active.into_iter().for_each(|column| slopes[column] = per_mw / size);
            let edge = Linear { value: (per_mw * p + per_mvar * q) / size, slopes: slopes.into() };
            self.add_row(&edge, 1.0, limit / size, cap, softness);
        }
    }

    fn add_deviations(&mut self, slopes: &Slopes) {
        let (network, objective, mut kinks) = (self.job.network(), &self.job.task.objective, Vec::new());
        let per_bus = objective.weight(self.step) * objective.per_deviation_pu / network.spec.buses.len() as f64;
        // A row with no weight would have no interior.
        for (node, _) in network.user_nodes().filter(|_| per_bus > 0.0) {
            let phases = slopes.voltages_pu(node);
            let weight = per_bus * network.nodes[node].buses.len() as f64 / phases.len() as f64;
            for voltage in phases {
                let side = (voltage.value - 1.0).signum();
                self.add_cost(&voltage, weight * side);
                kinks.extend(self.may_cross(&voltage, side, 1.0).then_some((voltage, weight, side)));
            }
        }
        // The nearest kinks count singly. Further out, one stands for several.
        kinks.sort_by(|a, b| (a.0.value - 1.0).abs().total_cmp(&(b.0.value - 1.0).abs()));
        let (near, far) = kinks.split_at(kinks.len().min(tuning::MAX_ROWS));
        for group in near.chunks(1).chain(far.chunks(far.len().div_ceil(tuning::MAX_ROWS).max(1))) {
            let (voltage, _, side) = &group[group.len() / 2];
            self.add_row(voltage, -side, 1.0, 2.0 * group.iter().map(|kink| kink.1).sum::<f64>(), 0.0);
        }
    }

    /// `lambda` times the square of what lies beyond each limit. Where feasibility comes first it aims a hair inside.
    fn add_limits(&mut self, slopes: &Slopes, lambda: f64) {
        let margin = if matches!(self.job.judge.ranking, Ranking::FeasibleFirst(_)) { TOLERANCE } else { 0.0 };
        let mut near = Vec::new();
        slopes.for_each_limited(&self.half_widths, |line, [low, high]| {
            let levels = [low + margin, high - margin];
            for ((distance, level), sign) in self.distances(&line, levels).into_iter().zip(levels).zip([-1.0, 1.0]) {
                near.extend((distance < 1.0).then(|| (distance, line.clone(), sign, level)));
            }
        });
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate(near.partition_point(|limit| limit.0 <= 0.0) + tuning::MAX_ROWS);
        near.into_iter()
            .for_each(|(_, line, sign, level)| self.add_row(&line, sign, level, f64::INFINITY, 0.5 / lambda));
    }
}

/// The stage of a step of `from` that is `solved`, without its variables and stores. Where the price of the import is
/// concave, it is that of `side`, or else of the present side.
pub fn stage(job: &Job, from: &Candidate, solved: Solved, block: &Block, lambda: f64, side: Option<Side>) -> Stage {
    let columns = block.columns;
    let (stage, count, objective, step) = (Stage::new(columns.len()), columns.len(), &job.task.objective, solved.step);
    let ranges: Vec<[f64; 2]> = columns.iter().map(|column| column.bounds[step]).collect();
    let sites: Vec<_> =
        columns.iter().zip(&ranges).map(|(own, [low, high])| (low < high).then_some(own.site)).collect();
    if sites.iter().all(Option::is_none) {
        return stage;
    }
    let slopes = Slopes::new(solved, &sites);
    let setpoints: Vec<f64> = columns.iter().map(|column| column.setpoint(&from.setpoints, step)).collect();
    let to_middles = ranges.iter().zip(&setpoints).map(|([low, high], now)| 0.5 * (low + high) - now).collect();
    let half_widths = ranges.iter().map(|[low, high]| 0.5 * (high - low)).collect();
    let (mut model, per_loss_kw) = (
        Builder { job, step, stage, setpoints, ranges, to_middles, half_widths },
        objective.weight(step) * objective.per_loss_kw,
    );
    model.add_cost(slopes.loss_kw(), per_loss_kw);
    let per_import_kw = model.add_import(slopes.import_kw(), side);
    slopes.add_curvature(per_loss_kw + per_import_kw.max(0.0), lambda, &mut model.stage.hessian);
    model.add_deviations(&slopes);
    for (at, column) in columns.iter().enumerate().filter(|&(at, _)| sites[at].is_some()) {
        let width = model.ranges[at][1] - model.ranges[at][0];
        // The pull towards the present setpoint must not hold back sun that is worth only a hair.
        let (pull, reward) =
            (tuning::PROXIMAL_WEIGHT / job.steps() as f64 / width, -column.per_delivered_mw(objective, step));
        model.stage.hessian[at * count + at] += if reward > 0.0 { pull.min(0.1 * reward) } else { pull } / width;
        if let Rule::Inverter(inverter) = column.rule {
            let active = column.control() - 1;
            let partner = at.checked_sub(1).filter(|&before| columns[before].control() == active);
            let powers = [active, active + 1].map(|control| from.setpoints[control][step]);
            model.add_inverter(inverter, partner, at, powers);
        }
    }
    if lambda > 0.0 {
        model.add_limits(&slopes, lambda);
    }
    let Builder { mut stage, setpoints, .. } = model;
    stage.gradient.iter_mut().zip(stage.hessian.chunks(count)).for_each(|(slope, row)| *slope -= dot(row, &setpoints));
    // The budgets were tuned with each column's slopes counted as a flow of the reference.
    job.meter.done.add(0, job.network().nodes.len() * (20 + 19 * count * job.task.model.flow_weight(false)));
    stage
}
