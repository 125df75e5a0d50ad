//! The interior-point solver against Clarabel, and the dispatch against small changes of its answer.

use approx::assert_abs_diff_eq;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};
use rand::RngExt;

use super::program::{Row, Stage, Status, Variable, dot, solve};
use super::*;
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Limits};
use crate::refine::tests::{LIMITS, idle, reaches, settings, task};
use crate::search::{Stream, stream};

/// Up to 6 stages of up to 4 columns, of which the first few are stores, with capped and soft rows.
fn random_programme(random: &mut Stream) -> Vec<Stage> {
    let (columns, stages) = (random.random_range(1..=4), random.random_range(1..=6));
    let stores = random.random_range(0..=columns);
    let stage = |_| {
        let mut draws = |count: usize| (0..count).map(|_| random.random_range(-1.0..1.0)).collect::<Vec<f64>>();
        let roots: Vec<Vec<f64>> = (0..columns).map(|_| draws(columns)).collect();
        let hessian = roots.iter().flat_map(|a| roots.iter().map(|b| dot(a, b))).collect();
        let mut variables = Vec::new();
        for (column, draw) in (0..columns).map(|column| (column, draws(3))) {
            let variable = |full: f64, rate: f64| {
                let store = (column < stores).then_some((column, -rate * full));
                Variable { column, full, store, cost: 0.1 * draw[2], is_lossy: store.is_some() }
            };
            variables.push(variable(1.1 + draw[0], 0.55));
            variables.extend((column < stores).then(|| variable(draw[1] - 1.1, 0.45)));
        }
        let row = |(index, offset): (usize, f64)| match index % 2 {
            0 => Row { offset, cap: 0.5 + offset.abs(), softness: 0.0 },
            _ => Row { offset, cap: f64::INFINITY, softness: 10_f64.powi(-(index as i32)) },
        };
        let rows = draws(6).into_iter().enumerate().map(row).collect();
        let gains = draws(2 * stores).chunks(2).map(|draw| [0.2 * draw[0] - 0.25, 0.2 * draw[1] + 0.25]).collect();
        Stage { variables, gradient: draws(columns), hessian, rows, slopes: draws(6 * columns), gains }
    };
    (0..stages).map(stage).collect()
}

/// The programme's cost, from its definition.
fn cost(stages: &[Stage], shares: &[Vec<f64>]) -> f64 {
    let of_stage = |(stage, shares): (&Stage, &Vec<f64>)| {
        let x = stage.setpoints(shares);
        let curved: f64 = stage.hessian.chunks(x.len()).zip(&x).map(|(row, own)| 0.5 * own * dot(row, &x)).sum();
        let own: f64 = stage.variables.iter().zip(shares).map(|(variable, share)| variable.cost * share).sum();
        let of_row = |(row, slopes): (&Row, &[f64])| match (row.offset + dot(slopes, &x)).max(0.0) {
            excess if row.cap.is_finite() => row.cap * excess,
            excess => excess * excess / (2.0 * row.softness),
        };
        dot(&stage.gradient, &x)
            + curved
            + own
            + stage.rows.iter().zip(stage.slopes.chunks(x.len())).map(of_row).sum::<f64>()
    };
    stages.iter().zip(shares).map(of_stage).sum()
}

/// Clarabel's shares and prices. Each of a stage's rows gets one more unknown, for its excess.
fn clarabel(stages: &[Stage]) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
    let size: usize = stages.iter().map(|stage| stage.variables.len() + stage.rows.len()).sum();
    let (mut quadratic, mut linear) = (vec![vec![0.0; size]; size], vec![0.0; size]);
    // Each constraint is `left · unknowns ≤ right`.
    let mut constraints: Vec<(Vec<f64>, f64)> = Vec::new();
    let unit = |at: usize, value: f64| (0..size).map(|other| if other == at { value } else { 0.0 }).collect::<Vec<_>>();
    let (mut gained, mut first, mut places) = (vec![vec![0.0; size]; stages[0].gains.len()], 0, Vec::new());
    for stage in stages {
        let (columns, variables) = (stage.gradient.len(), || (first..).zip(&stage.variables));
        for (at, one) in variables() {
            linear[at] = stage.gradient[one.column] * one.full + one.cost;
            for (other_at, other) in variables().filter(|(other_at, _)| *other_at >= at) {
                quadratic[at][other_at] = stage.hessian[one.column * columns + other.column] * one.full * other.full;
            }
            constraints.extend([(unit(at, -1.0), 0.0), (unit(at, 1.0), 1.0)]);
            one.store.into_iter().for_each(|(store, rate)| gained[store][at] = rate);
        }
        places.push((first, constraints.len()));
        for (gained, &[least, most]) in gained.iter().zip(&stage.gains) {
            constraints.extend([(gained.iter().map(|rate| -rate).collect(), -least), (gained.clone(), most)]);
        }
        for (at, (row, slopes)) in
            (first + stage.variables.len()..).zip(stage.rows.iter().zip(stage.slopes.chunks(columns)))
        {
            (linear[at], quadratic[at][at]) =
                if row.cap.is_finite() { (row.cap, 0.0) } else { (0.0, row.softness.recip()) };
            let mut left = unit(at, -1.0);
            variables().for_each(|(at, one)| left[at] = slopes[one.column] * one.full);
            constraints.extend([(left, -row.offset), (unit(at, -1.0), 0.0)]);
        }
        first += stage.variables.len() + stage.rows.len();
    }
    let (left, right): (Vec<Vec<f64>>, Vec<f64>) = constraints.into_iter().unzip();
    let settings =
        DefaultSettings { verbose: false, tol_gap_abs: 1e-11, tol_gap_rel: 1e-11, ..DefaultSettings::default() };
    let (quadratic, left, cones) =
        (CscMatrix::from(&quadratic), CscMatrix::from(&left), [NonnegativeConeT(right.len())]);
    let mut solver = DefaultSolver::new(&quadratic, &linear, &left, &right, &cones, settings).unwrap();
    solver.solve();
    assert_eq!(solver.solution.status, SolverStatus::Solved);
    let (x, z) = (&solver.solution.x, &solver.solution.z);
    let shares = stages.iter().zip(&places).map(|(stage, place)| x[place.0..][..stage.variables.len()].to_vec());
    let price = |stage: usize, store: usize| {
        places[stage..].iter().map(|place| z[place.1 + 2 * store + 1] - z[place.1 + 2 * store]).sum()
    };
    (
        shares.collect(),
        (0..stages.len()).map(|stage| (0..gained.len()).map(|store| price(stage, store)).collect()).collect(),
    )
}

#[test]
fn the_solver_agrees_with_clarabel_on_random_programmes() {
    let mut priced = 0;
    for seed in 0..200 {
        let stages = random_programme(&mut stream(seed, 0, 0));
        let (ours, (shares, prices)) = (solve(&stages, &[]), clarabel(&stages));
        assert_eq!(ours.status, Status::Solved, "seed {seed}");
        let (found, least) = (cost(&stages, &ours.shares), cost(&stages, &shares));
        assert!((found - least).abs() <= 1e-6 * least.abs().max(1.0), "seed {seed}: {found} against {least}");
        let mut gained = vec![0.0; stages[0].gains.len()];
        for (stage, shares) in stages.iter().zip(&ours.shares) {
            assert!(shares.iter().all(|share| (-1e-7..=1.0 + 1e-7).contains(share)), "seed {seed}");
            for (variable, share) in stage.variables.iter().zip(shares) {
                variable.store.into_iter().for_each(|(store, rate)| gained[store] += rate * share);
            }
            let is_kept = |(gained, [least, most]): (&f64, &[f64; 2])| (least - 1e-7..=most + 1e-7).contains(gained);
            assert!(gained.iter().zip(&stage.gains).all(is_kept), "seed {seed}");
        }
        for (ours, theirs) in ours.prices.concat().into_iter().zip(prices.concat()) {
            assert!(
                (ours - theirs).abs() <= 1e-3 * theirs.abs().max(1.0),
                "seed {seed}: price {ours} against {theirs}"
            );
            priced += usize::from(theirs.abs() > 0.01);
        }
    }
    assert!(priced > 100, "{priced}");
}

#[test]
fn the_solver_says_when_it_did_not_reach_the_optimum() {
    let mut programmes = (0..).map(|seed| random_programme(&mut stream(seed, 0, 0)));
    let stages = programmes.find(|stages| !stages[0].gains.is_empty()).unwrap();
    let (mut infeasible, mut not_finite) = (stages.clone(), stages);
    infeasible[0].gains[0] = [5.0, 6.0];
    not_finite[0].gradient[0] = f64::NAN;
    assert_eq!(
        [solve(&infeasible, &[]).status, solve(&not_finite, &[]).status],
        [Status::Infeasible, Status::NumericalFailure]
    );
}

#[test]
fn no_small_change_of_setpoints_improves_a_dispatch() {
    for seed in 0..48 {
        let shape = Shape {
            steps: 6,
            devices: 2,
            inverter: seed >= 6,
            fleet: seed >= 10,
            priced: seed >= 8 && seed % 3 > 0,
            ..Shape::varied(seed)
        };
        let task = task(scenario(seed, shape), &settings(Case::Full, LIMITS[seed as usize / 2 % 3]));
        let (exact, random) = (ExactEvaluator::new(&task, &()), &mut stream(seed, 0, 0));
        let dispatch = Dispatch::new(&exact).unwrap();
        let start = exact.repaired(idle(&exact).into_schedule());
        let found = dispatch.run(&start).candidate;
        assert!(exact.merit(&found) < exact.merit(&start), "seed {seed}");
        assert_eq!(dispatch.unsolved_programmes(), 0, "seed {seed}");
        let (merit, margin) = (exact.merit(&found), 1e-5 + exact.ranking.noise(found.cost(), 1e-6));
        let schedule = found.into_schedule();
        // What cannot fit in a fleet is reported, and is no fault of the dispatch.
        let unserved = start.into_schedule().breaches(task.scenario(), None).len();
        assert_eq!(schedule.breaches(task.scenario(), None).len(), unserved, "seed {seed}");
        for _ in 0..100 {
            let mut other = schedule.clone();
            for setpoint in other.setpoints.iter_mut().flatten() {
                *setpoint += if random.random_bool(0.1) { random.random_range(-0.01..0.01) } else { 0.0 };
            }
            other.repair_devices(task.scenario(), Case::Full);
            let other = exact.merit(&exact.candidate_of(other));
            assert!(reaches(merit, other, margin), "seed {seed}: {merit:?} against {other:?}");
        }
    }
}

#[test]
fn a_reactive_control_supplies_the_reactive_load_at_its_bus() {
    // The loss of a lightly loaded line is least when it carries all but no reactive power.
    let mut scenario = scenario(1, Shape { buses: 2, ties: 0, inverter: true, ..Shape::default() });
    scenario.network.spec.injections[1].demand_mva = crate::network::Complex::new(0.2, 0.1);
    scenario.defaults.loss_weight = 1.0;
    let load_mvar = scenario.demand()[0].demand_mva[1].im;
    let task = task(scenario, &settings(Case::Full, Limits::Ignore));
    let exact = ExactEvaluator::new(&task, &());
    let found = Dispatch::new(&exact).unwrap().run(&idle(&exact)).candidate;
    assert_abs_diff_eq!(found.setpoints[1][0], load_mvar, epsilon = 0.0005);
}
