//! The lanes, the slopes and the estimate of places against the reference.

use std::sync::Arc;

use approx::assert_abs_diff_eq;

use super::{Slopes, placement_changes};
use crate::flow::tests::{model, wild_batch};
use crate::flow::{FlowModel, Monitored, Solved, Solver, sample};
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Element, Limits, Setpoints, Switching};
use crate::refine::Job;
use crate::refine::tests::{idle, settings, task};
use crate::threads::with_threads;

/// Feeders with every kind of load, rating, source and equipment among them.
fn feeders(drop_pu: f64) -> impl Iterator<Item = Arc<FlowModel>> {
    let plain = Shape { devices: 2, inverter: true, steps: 19, drop_pu, ..Shape::default() };
    let rich = Shape { rich: true, priced: true, ..plain };
    let shapes = [
        plain,
        Shape { buses: 30, sources: 2, equipment: true, ..rich },
        Shape { buses: 20, sources: 3, end_ratings: true, dependent_loads: true, equipment: true, ..rich },
    ];
    (1..=9).zip(shapes.into_iter().cycle()).map(|(seed, shape)| model(seed, shape))
}

#[test]
fn flows_side_by_side_have_the_bits_of_flows_alone() {
    let all_of = |solved: Option<Solved>| {
        let Solved { flow, step, sweeps, .. } = solved?;
        let monitored: Vec<_> = solved?.monitored().map(|own| (own.element, own.value, own.range)).collect();
        Some((step, sweeps, flow.voltage_sq.clone(), flow.power_mva.clone(), flow.current_sq.clone(), monitored))
    };
    let mut counts = [0, 0];
    for (model, switching) in
        feeders(0.25).flat_map(|model| [(model.clone(), Switching::Daily), (model, Switching::Hourly)])
    {
        let batch = wild_batch(&model, switching, 6);
        for schedule in (0..batch.len()).map(|at| batch.layout.schedule(&model.scenario, batch.record(at))) {
            let (topologies, setpoints, mut solver) = (&schedule.topologies, &schedule.setpoints, Solver::new(&model));
            let of_step =
                |step: usize| all_of(solver.solve(step, &topologies[step], |control| setpoints[control][step]));
            let alone: Vec<_> = (2..model.steps()).map(of_step).collect();
            let together = || {
                Solver::new(&model).solve_steps((topologies, setpoints), 2..model.steps(), |_, solved| all_of(solved))
            };
            assert_eq!(together(), alone);
            assert_eq!(with_threads(Some(3), || Ok(together())).unwrap(), alone);
            alone.iter().for_each(|flow| counts[usize::from(flow.is_some())] += 1);
        }
    }
    assert!(counts[0] > 20 && counts[1] > 1000, "{counts:?}");
}

#[test]
fn passing_over_branches_far_from_their_ratings_changes_no_violation() {
    let mut overloads = 0;
    for model in feeders(0.15) {
        let batch = wild_batch(&model, Switching::Hourly, 6);
        for schedule in (0..batch.len()).map(|at| batch.layout.schedule(&model.scenario, batch.record(at))) {
            let compared = |_, solved: Option<Solved>| {
                assert_eq!(solved?.screened_totals().violation, solved?.totals().violation);
                Some(
                    solved?
                        .monitored()
                        .filter(|own| matches!(own.element, Element::Rated(_)) && own.value > 1.0)
                        .count(),
                )
            };
            let counts = Solver::new(&model).solve_steps(
                (&schedule.topologies, &schedule.setpoints),
                0..model.steps(),
                compared,
            );
            overloads += counts.into_iter().flatten().sum::<usize>();
        }
    }
    assert!(overloads > 100, "{overloads}");
}

#[test]
fn slopes_list_every_rating_that_the_setpoints_can_overload() {
    let (mut overloads, mut left_out) = (0, 0);
    for (model, step) in feeders(0.06).flat_map(|model| [3, 11].map(|step| (model.clone(), step))) {
        let sites: Vec<_> = model.sites.iter().map(|&site| site.quantity.is_power().then_some(site)).collect();
        let (open, mut solver) = (&model.network().normal, Solver::new(&model));
        let solved = solver.solve(step, open, |_| 0.0).unwrap();
        for moved_mw in [0.01, 0.1, -0.1, 0.5, -0.5, 2.0] {
            let (slopes, mut listed) = (Slopes::new(solved, &sites), Vec::new());
            slopes.for_each_limited(&vec![0.5 * f64::abs(moved_mw); sites.len()], |line, _| listed.push(line.value));
            let mut other = Solver::new(&model);
            let Some(moved) = other.solve(step, open, |control| sites[control].map_or(0.0, |_| moved_mw)) else {
                continue;
            };
            for (own, then) in solved.monitored().zip(moved.monitored().map(|own| own.value)) {
                let Monitored { element, value: now, range: [_, most], .. } = own;
                let is_rated = matches!(element, Element::Rated(_));
                assert!(!is_rated || then <= most || listed.contains(&now), "{element:?} goes from {now} to {then}");
                overloads += usize::from(is_rated && now <= most && then > most);
                left_out += usize::from(!listed.contains(&now));
            }
        }
    }
    assert!(overloads > 10 && left_out > 100, "{overloads}, {left_out}");
}

#[test]
fn slopes_are_the_derivatives_of_the_reference() {
    const NUDGE_MW: f64 = 1e-5;
    let mut moved_loadings = 0;
    for model in feeders(0.12) {
        let batch = sample::batch(&model, Switching::Daily, 1, 5);
        let (schedule, step) = (batch.layout.schedule(&model.scenario, batch.record(0)), 11);
        let sites: Vec<_> = model.sites.iter().map(|&site| site.quantity.is_power().then_some(site)).collect();
        let (open, mut solver) = (&schedule.topologies[step], Solver::new(&model));
        let solved = solver.solve(step, open, |control| schedule.setpoints[control][step]).unwrap();
        let slopes = Slopes::new(solved, &sites);
        let mut limited = Vec::new();
        slopes.for_each_limited(&vec![1e6; sites.len()], |line, range| limited.push((line, range)));
        for (column, site) in sites.iter().enumerate() {
            let [below, above] = [-NUDGE_MW, NUDGE_MW].map(|nudge| {
                let nudge = |control: usize| if control == column && site.is_some() { nudge } else { 0.0 };
                let mut solver = Solver::new(&model);
                let nudged = solver.solve(step, open, |control| schedule.setpoints[control][step] + nudge(control));
                (nudged.unwrap().totals(), Vec::from_iter(nudged.unwrap().monitored().map(|own| own.value)))
            });
            let slope = |below: f64, above: f64| (above - below) / (2.0 * NUDGE_MW);
            assert_abs_diff_eq!(slopes.loss_kw.slopes[column], slope(below.0.loss_kw, above.0.loss_kw), epsilon = 1e-2);
            let of_import = slope(below.0.import_kw, above.0.import_kw);
            assert_abs_diff_eq!(slopes.import_kw.slopes[column], of_import, epsilon = 1e-2);
            for (at, Monitored { element, value, range, .. }) in solved.monitored().enumerate() {
                let truth = slope(below.1[at], above.1[at]);
                let mut lines =
                    limited.iter().filter(|(line, own)| (line.value - value).abs() < 1e-12 && *own == range);
                let is_true = lines.any(|(line, _)| (line.slopes[column] - truth).abs() <= 1e-6 + 1e-4 * truth.abs());
                // A branch that no setpoint's power passes through is left out while it is far from its rating.
                let is_left_out = matches!(element, Element::Rated(_)) && value < 0.8;
                assert!(
                    is_true || is_left_out && !limited.iter().any(|(line, _)| line.value == value),
                    "{}: {element:?} by control {column} is not {truth}",
                    model.scenario.name
                );
                moved_loadings += usize::from(is_true && matches!(element, Element::Rated(_)) && truth.abs() > 0.01);
            }
        }
    }
    assert!(moved_loadings > 30, "{moved_loadings}");
}

#[test]
fn the_estimate_of_a_place_is_close_to_the_power_flow() {
    const SCALES: [f64; 2] = [0.5, 1.0];
    const TOLERANCE: f64 = 5e-4;
    let mut large_gains = 0;
    for seed in 0..6 {
        let shape = Shape { buses: 30, steps: 4, devices: 1, drop_pu: 0.04, ..Shape::default() };
        let task = task(scenario(seed, shape), &settings(Case::Full, Limits::Ignore));
        let (job, model, step) = (Job::new(&task, &()), &task.model, 2);
        let (mut schedule, power_mw) = (idle(&job).into_schedule(), 0.02 * model.demand.total_mw(step));
        schedule.setpoints[0][step] = power_mw;
        let open = &schedule.topologies[step];
        let estimate = |without: &Setpoints, step: usize| job.estimate(open, without, step..step + 1, 0.0);
        let changes = placement_changes(model, (&schedule.setpoints, 0..1), (&[step], &SCALES), estimate);
        let cost = |node: usize, scale: f64| {
            let (mut conditions, mut solver) = (model.demand.in_step(step), Solver::new(model));
            conditions.demand_mva[node].re -= scale * power_mw;
            task.objective.of_flow(step, solver.solve_under(step, open, &conditions).unwrap().totals())[0]
        };
        let least = |node| SCALES.map(|scale| cost(node, scale) - cost(0, scale)).into_iter().fold(f64::MAX, f64::min);
        let truths: Vec<f64> = (0..changes.len()).map(least).collect();
        assert_abs_diff_eq!(changes[..], truths[..], epsilon = TOLERANCE);
        large_gains += usize::from(truths.iter().any(|&change| change < -10.0 * TOLERANCE));
    }
    assert!(large_gains >= 4, "{large_gains}");
}
