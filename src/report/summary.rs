//! A solution as text for the terminal: what it gains, what to operate and when, and whether limits hold.

use std::fmt::{self, Formatter};

use super::accounts::Comparison;
use super::baseline::Baseline;
use super::names::place;
use super::order::SwitchingOrder;
use super::plan::PlanText;
use super::proof;
use super::violations::{describe, worst_first};
use super::words::{NO_LIMITS, columns, counted, extent, figure, name, percent_change, printable, runs, thousands};
use super::{dispatch, planning};
use crate::search::Ending;
use crate::solve::{Milestone, Search, Solution};

/// Longer lists are cut, with a pointer to the full result.
pub const MAX_ROWS: usize = 48;
const EXCHANGES_PER_ROW: usize = 5;
const MAX_BREACH_ROWS: usize = 12;
const IN_FULL: &str = "--out or --json gives them all";

pub struct Summary<'a>(pub &'a Solution);

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.heading(f)?;
        let plan = PlanText::of(&self.0.task);
        plan.map_or(Ok(()), |plan| restoration(f, plan))?;
        let baseline = Baseline::of_headline(&self.0.task);
        self.comparison(f, baseline.as_ref())?;
        planning::write(f, self.0, baseline.as_ref())?;
        if self.0.task.scenario().network.spec.outage.is_none() {
            self.switching(f)?;
        }
        self.worth_of_switching(f)?;
        dispatch::write(f, self.0)?;
        self.limits(f)?;
        planning::risk(self.0).map_or(Ok(()), |sentence| writeln!(f, "Risk: {sentence}"))?;
        proof::summarise(f, self.0)?;
        self.0.search.as_ref().map_or(Ok(()), |search| self.search(f, search))
    }
}

fn restoration(f: &mut Formatter<'_>, plan: PlanText) -> fmt::Result {
    writeln!(f, "\n{}", printable(&plan.verdict()))?;
    if !plan.plan.isolating.is_empty() {
        writeln!(f, "  Isolate: open {}", printable(&plan.isolation()))?;
    }
    (1..).zip(plan.stages()).try_for_each(|(number, stage)| writeln!(f, "  {number:>7}. {}", printable(&stage)))?;
    for section in plan.plan.dark_sections.iter().take(MAX_BREACH_ROWS) {
        let buses = if section.buses.len() == 1 { "bus" } else { "buses" };
        let line =
            format!("{buses} {} ({:.1} kWh): {}", plan.buses(section), section.unserved_kwh, plan.cause(section));
        writeln!(f, "  Dark: {}", printable(&line))?;
    }
    cut(f, plan.plan.dark_sections.len(), MAX_BREACH_ROWS)?;
    plan.remarks().try_for_each(|remark| writeln!(f, "  {remark}"))?;
    writeln!(f, "\nAll that follows is about the part that has supply, under this plan's topology.")
}

impl Summary<'_> {
    fn heading(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (scenario, config) = (self.0.task.whole(), &self.0.task.config);
        write!(f, "{}: {}", printable(&scenario.name), extent(scenario))?;
        if self.0.search.is_some() {
            write!(
                f,
                ", case {}, {} switching, limits {}",
                name(config.case),
                name(config.switching),
                name(config.limits)
            )?;
        }
        writeln!(f)
    }

    fn comparison(&self, f: &mut Formatter<'_>, baseline: Option<&Baseline>) -> fmt::Result {
        if self.0.assessment.totals.is_none() {
            return Ok(());
        }
        let row = |row: Comparison| {
            let change = match (row.change(), row.change_percent()) {
                (change, _) if change == 0.0 || change.is_nan() => String::new(),
                (_, percent) if percent.abs() >= 0.05 => format!("{percent:+.1} %"),
                (change, _) => format!("{change:+.*}", row.digits),
            };
            let [before, result] = row.values.map(|value| figure(value, row.digits));
            [row.label(), before, result, change]
        };
        let rows = Comparison::all(self.0, baseline).into_iter().map(row);
        let table = match baseline {
            Some(baseline) => columns(["", baseline.label, "result", "change"], &Vec::from_iter(rows)),
            None => columns(["", "result"], &Vec::from_iter(rows.map(|[label, _, result, _]| [label, result]))),
        };
        writeln!(f)?;
        table.lines().try_for_each(|line| writeln!(f, "{}", line.trim_end()))?;
        let mut remarks = Baseline::remark(&self.0.task).into_iter().chain(baseline.and_then(Baseline::violations));
        remarks.try_for_each(|remark| writeln!(f, "{remark}"))
    }

    fn switching(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Solution { task, schedule, assessment, .. } = self.0;
        let (scenario, network) = (task.scenario(), &task.scenario().network);
        if assessment.switch_operations == 0 {
            return writeln!(f, "\nSwitching: none; the topology stays normal");
        }
        let order = SwitchingOrder::new(&task.model, schedule);
        let operations = operations(assessment.switch_operations);
        let holds = if order.keeps_limits && assessment.feasible() && network.opened.is_empty() {
            " and keeps the limits after each pair"
        } else {
            ""
        };
        writeln!(f, "\nSwitching: {operations}, in an order that cuts nobody off{holds}")?;
        let per_row = if network.names().is_empty() { EXCHANGES_PER_ROW } else { 1 };
        let steps = order.pairs.chunk_by(|a, b| a.step == b.step);
        let rows: Vec<_> = steps.flat_map(|pairs| pairs.chunks(per_row)).collect();
        for row in rows.iter().take(MAX_ROWS) {
            let pairs: Vec<String> = row.iter().map(|pair| pair.describe(network)).collect();
            writeln!(f, "  step {:<3} {}   {}", row[0].step, scenario.clock.label(row[0].step - 1), pairs.join("; "))?;
        }
        cut(f, rows.len(), MAX_ROWS)?;
        order.warning(network).map_or(Ok(()), |warning| writeln!(f, "  {}", printable(&warning)))
    }

    fn worth_of_switching(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Solution { task, assessment, search, .. } = self.0;
        if self.0.operation_cost_kwh() > 0.0 {
            let cost_kwh = self.0.operation_cost_kwh();
            writeln!(f, "  The operations cost as much as {cost_kwh:.2} kWh lost, which the objective leaves out")?;
        }
        let Some(single) = search.as_ref().and_then(|search| search.single_topology) else { return Ok(()) };
        let switching = name(task.config.switching);
        if self.0.schedule.topologies.windows(2).all(|pair| pair[0] == pair[1]) {
            return writeln!(f, "  One topology serves throughout; {switching} switching gains nothing over it");
        }
        writeln!(f, "  Best single topology: {}, {}", reached(&single), operations(single.switch_operations))?;
        let more = assessment.switch_operations as i64 - single.switch_operations as i64;
        let count = format!("{} {} operations", more.abs(), if more < 0 { "fewer" } else { "more" });
        writeln!(f, "  Over that, {switching} switching {}, for {count}", self.gain_over(&single))
    }

    /// What the answer gains over `earlier`, as the predicate of a sentence.
    fn gain_over(&self, earlier: &Milestone) -> String {
        let assessment = &self.0.assessment;
        let (Some(before), Some(after)) = (earlier.objective, self.0.objective()) else {
            return "finds a solution for every step".into();
        };
        let verb = if after < before { "lowers" } else { "raises" };
        let objective = match (percent_change([before, after], 6).abs(), (after - before).abs()) {
            (..0.0005, _) | (_, ..5e-7) => "leaves the objective as it is".into(),
            (percent, amount) if percent.is_nan() => format!("{verb} the objective by {amount:.6}"),
            (percent, _) => format!("{verb} the objective by {percent:.3} %"),
        };
        let violations = earlier.violation.zip(assessment.totals.map(|totals| totals.violation));
        match violations.filter(|_| !earlier.feasible) {
            Some(_) if assessment.feasible() => format!("{objective} and makes the schedule feasible"),
            Some((before, after)) if after < 0.999 * before => format!("{objective} and lessens the violations"),
            _ => objective,
        }
    }

    fn limits(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let breaches = &self.0.assessment.breaches;
        if breaches.is_empty() {
            let has_limits = self.0.task.scenario().has_limits();
            return writeln!(f, "\nLimits: {}", if has_limits { "all hold" } else { NO_LIMITS });
        }
        writeln!(f, "\nLimits: NOT FEASIBLE, {}", counted(breaches.len(), "violation", "violations"))?;
        let rows = worst_first(breaches);
        for (worst, steps) in rows.iter().take(MAX_BREACH_ROWS) {
            let when = format!("{} {}", if steps.len() == 1 { "step" } else { "steps" }, runs(steps));
            let place = place(worst, self.0.task.scenario().network.names());
            writeln!(f, "  {}: {} in {when}", printable(&place), describe(worst))?;
        }
        cut(f, rows.len(), MAX_BREACH_ROWS)?;
        let least = self.0.search.as_ref().and_then(|search| search.least_violation);
        if let Some((least, totals)) = least.zip(self.0.assessment.totals) {
            let [objective, loss_kwh, violation] =
                [least.objective, least.loss_kwh, least.violation].map(|figure| figure.unwrap_or(f64::NAN));
            writeln!(
                f,
                "  Nearest to the limits: objective {objective:.6}, {loss_kwh:.2} kWh lost, violation {violation:.3e}"
            )?;
            writeln!(
                f,
                "  This one, almost as near: objective {:.6}, {:.2} kWh lost, violation {:.3e}",
                self.0.objective().unwrap_or(f64::NAN),
                totals.loss_kwh,
                totals.violation
            )?;
        }
        Ok(())
    }

    fn search(&self, f: &mut Formatter<'_>, search: &Search) -> fmt::Result {
        let config = &self.0.task.config;
        let ending = match search.ending {
            Ending::Finished => "",
            Ending::Stalled => ", stalled",
            Ending::Interrupted => ", INTERRUPTED",
            Ending::OutOfTime => ", stopped by the time limit",
            Ending::Failed(_) => ", STOPPED BY A FAILURE",
        };
        let (wolves, iterations) =
            (counted(config.population, "wolf", "wolves"), counted(search.curve.len(), "iteration", "iterations"));
        let has_only_a_plan = self.0.task.restoration.is_some() && self.0.task.scheduled_controls().next().is_none();
        if has_only_a_plan {
            writeln!(f, "\nSearch: restoration{ending}")?;
        } else if let Some(trees) = search.trees {
            let trees = counted(trees as usize, "radial topology", "radial topologies");
            let proof = if search.proven_optimal {
                format!("proven optimal for {}", config.scope())
            } else {
                "not proven optimal".into()
            };
            writeln!(f, "\nSearch: exhaustive, {trees}, {proof}{ending}")?;
        } else {
            writeln!(f, "\nSearch: {}, {wolves}, {iterations}, seed {}{ending}", name(config.algorithm), config.seed)?;
        }
        if let Some(found) = search.before_refinement.as_ref().filter(|_| !has_only_a_plan) {
            let next = if config.no_refine { "Keeping to the switching rules" } else { "Refinement" };
            writeln!(f, "  The wolves reached {}, {}", reached(found), operations(found.switch_operations))?;
            writeln!(f, "  {next} {}", self.gain_over(found))?;
        }
        write!(f, "Backend: {} ({}), {} flows", name(search.backend), search.device, thousands(search.flows))?;
        writeln!(f, " {}", super::words::time_taken(search.seconds, search.flow_seconds))
    }
}

fn operations(count: usize) -> String {
    counted(count, "operation", "operations")
}

fn reached(milestone: &Milestone) -> String {
    match milestone.objective {
        Some(objective) => {
            format!("objective {objective:.6}{}", if milestone.feasible { "" } else { ", not feasible" })
        }
        None => "no power-flow solution".into(),
    }
}

pub fn cut(f: &mut Formatter<'_>, rows: usize, shown: usize) -> fmt::Result {
    if rows > shown { writeln!(f, "  and {} more; {IN_FULL}", rows - shown) } else { Ok(()) }
}
