//! The interior-point solvers against Clarabel, and the dispatch against small changes of its answer.

use std::time::Instant;

use approx::assert_abs_diff_eq;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT};
use itertools::Itertools;
use rand::RngExt;

use super::continuous::Terms;
use super::duals::Row;
use super::program::{Stage, Status, Variable, solve};
use super::*;
use crate::problem::random::{Shape, scenario};
use crate::problem::{Case, Clock, Limits, Session, Sessions};
use crate::random::{Stream, stream};
use crate::refine::tests::{LIMITS, idle, reaches, settings, task};
use crate::vectors::dot;

/// Up to 6 stages of up to 9 columns, of which the first few are stores, with capped and soft rows.
fn random_programme(random: &mut Stream) -> Vec<Stage> {
    let (columns, stages) = (random.random_range(1..=9), random.random_range(1..=6));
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
            _ => Row { offset, cap: f64::INFINITY, softness: 10_f64.powi(-(index as i32 % 6)) },
        };
        let rows = draws(11).into_iter().enumerate().map(row).collect();
        let gains = draws(2 * stores).chunks(2).map(|draw| [0.2 * draw[0] - 0.25, 0.2 * draw[1] + 0.25]).collect();
        Stage { variables, gradient: draws(columns), hessian, rows, slopes: draws(11 * columns), gains }
    };
    (0..stages).map(stage).collect()
}

fn slopes_by_row(stage: &Stage) -> impl Iterator<Item = &[f64]> {
    stage.slopes.chunks(stage.gradient.len())
}

/// The programme's cost, from its definition.
fn cost(stages: &[Stage], shares: &[Vec<f64>]) -> f64 {
    let of_stage = |(stage, shares): (&Stage, &Vec<f64>)| {
        let mut x = vec![0.0; stage.gradient.len()];
        stage.fill_setpoints(shares, &mut x);
        let curved: f64 = stage.hessian.chunks(x.len()).zip(&x).map(|(row, own)| 0.5 * own * dot(row, &x)).sum();
        let own: f64 = stage.variables.iter().zip(shares).map(|(variable, share)| variable.cost * share).sum();
        let of_row = |(row, slopes): (&Row, &[f64])| match (row.offset + dot(slopes, &x)).max(0.0) {
            excess if row.cap.is_finite() => row.cap * excess,
            excess => excess * excess / (2.0 * row.softness),
        };
        dot(&stage.gradient, &x) + curved + own + stage.rows.iter().zip(slopes_by_row(stage)).map(of_row).sum::<f64>()
    };
    stages.iter().zip(shares).map(of_stage).sum()
}

/// A sparse quadratic programme for Clarabel.
#[derive(Default)]
struct Sparse {
    linear: Vec<f64>,
    /// The upper triangle.
    quadratic: Vec<(usize, usize, f64)>,
    /// The equations and then the inequalities, each `left · unknowns` against its right side.
    rows: [Vec<(Left, f64)>; 2],
}

/// The left side of a row: each unknown with its factor.
type Left = Vec<(usize, f64)>;

impl Sparse {
    fn unknown(&mut self, cost: f64, [least, most]: [f64; 2]) -> usize {
        let at = self.linear.len();
        self.linear.push(cost);
        let bounds = [(vec![(at, -1.0)], -least), (vec![(at, 1.0)], most)];
        self.rows[1].extend(bounds.into_iter().filter(|(_, right)| right.is_finite()));
        at
    }

    /// The unknowns, and the multipliers of the equations.
    fn solve(&self, tolerance: f64) -> (Vec<f64>, Vec<f64>) {
        let matrix = |height: usize, entries: Vec<(usize, usize, f64)>| {
            let (rows, columns, values) = entries.into_iter().multiunzip();
            CscMatrix::new_from_triplets(height, self.linear.len(), rows, columns, values)
        };
        let (rows, size) = (|| self.rows.iter().flatten(), self.linear.len());
        let left =
            rows().enumerate().flat_map(|(row, (left, _))| left.iter().map(move |&(at, value)| (row, at, value)));
        let right: Vec<f64> = rows().map(|(_, right)| *right).collect();
        let (quadratic, left) = (matrix(size, self.quadratic.clone()), matrix(right.len(), left.collect()));
        let cones = [ZeroConeT(self.rows[0].len()), NonnegativeConeT(self.rows[1].len())];
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            ..DefaultSettings::default()
        };
        let mut solver = DefaultSolver::new(&quadratic, &self.linear, &left, &right, &cones, settings).unwrap();
        solver.solve();
        assert!(matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved));
        (solver.solution.x, solver.solution.z)
    }
}

/// Clarabel's shares and prices. Each store gets an unknown for its gain, and each row that may be passed one for its excess.
fn clarabel(stages: &[Stage], tolerance: f64) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
    let (mut sparse, stores) = (Sparse::default(), stages[0].gains.len());
    let (mut gained, mut firsts) = (vec![None; stores], Vec::new());
    for stage in stages {
        let (columns, first) = (stage.gradient.len(), sparse.linear.len());
        let variables = || (first..).zip(&stage.variables);
        for (at, one) in variables() {
            sparse.unknown(stage.gradient[one.column] * one.full + one.cost, [0.0, 1.0]);
            let entry = |other: &Variable| stage.hessian[one.column * columns + other.column] * one.full * other.full;
            let later = variables().skip(at - first).map(|(other_at, other)| (at, other_at, entry(other)));
            sparse.quadratic.extend(later.filter(|entry| entry.2 != 0.0));
        }
        for (store, &range) in stage.gains.iter().enumerate() {
            let after = sparse.unknown(0.0, range);
            let gains = variables().filter_map(|(at, one)| Some((at, -one.store.filter(|own| own.0 == store)?.1)));
            let before = gained[store].replace(after).map(|before| (before, -1.0));
            sparse.rows[0].push((gains.chain(before).chain([(after, 1.0)]).collect(), 0.0));
        }
        for (row, slopes) in stage.rows.iter().zip(slopes_by_row(stage)) {
            let mut left: Vec<_> = variables().map(|(at, one)| (at, slopes[one.column] * one.full)).collect();
            left.retain(|entry| entry.1 != 0.0);
            if row.cap.is_finite() {
                left.push((sparse.unknown(row.cap, [0.0, f64::INFINITY]), -1.0));
            } else if row.is_soft() {
                let excess = sparse.unknown(0.0, [f64::NEG_INFINITY, f64::INFINITY]);
                sparse.quadratic.push((excess, excess, 1.0));
                left.push((excess, -row.softness.sqrt()));
            }
            sparse.rows[1].push((left, -row.offset));
        }
        firsts.push(first);
    }
    let (unknowns, multipliers) = sparse.solve(tolerance);
    let shares = stages.iter().zip(firsts).map(|(stage, first)| unknowns[first..][..stage.variables.len()].to_vec());
    let prices = |stage: usize| multipliers[stage * stores..][..stores].iter().map(|multiplier| -multiplier).collect();
    (shares.collect(), (0..stages.len()).map(prices).collect())
}

/// Clarabel's nearest power to `wanted_mw` that sessions which only charge can share.
fn nearest_by_clarabel(sessions: &Sessions, wanted_mw: &[f64]) -> Vec<f64> {
    let (mut sparse, mut sums) = (Sparse::default(), Vec::new());
    for (step, &wanted) in wanted_mw.iter().enumerate() {
        let site = sparse.unknown(-wanted, [f64::NEG_INFINITY, f64::INFINITY]);
        sparse.quadratic.push((site, site, 1.0));
        sums.push((vec![(step, 1.0)], 0.0));
    }
    for stay in &sessions.stays {
        let mut gains = Vec::new();
        for slot in &sessions.slots[stay.slots.clone()] {
            let drawn = sparse.unknown(0.0, [0.0, slot.most_mw]);
            sums[slot.step].0.push((drawn, 1.0));
            gains.push((drawn, stay.efficiency));
        }
        sparse.rows[0].push((gains, stay.due));
    }
    sparse.rows[0].extend(sums);
    sparse.solve(1e-10).0[..wanted_mw.len()].to_vec()
}

/// So many sessions over a day of so many steps, and a power within their bounds that they cannot share.
fn random_sessions(seed: u64, count: usize, steps: usize) -> (Sessions, Vec<f64>) {
    let (random, clock) = (&mut stream(seed, 0, 0), Clock::regular(steps, 1440.0 / steps as f64));
    let session = |_| {
        let (from, length) = (random.random_range(0.0..0.6), random.random_range(0.1..0.4));
        let spans = [[from * steps as f64, (from + length) * steps as f64], [0.0; 2]];
        let energy_kwh = random.random_range(0.1..0.7) * 11.0 * 24.0 * length;
        Session { visits: vec![(spans, 1.0)], energy_kwh, max_kw: 11.0, battery: None }
    };
    let sessions = Sessions::new("site".into(), f64::INFINITY, &(0..count).map(session).collect::<Vec<_>>(), &clock);
    let wanted_mw = sessions.bounds.iter().map(|[least, _]| least * random.random::<f64>()).collect();
    (sessions, wanted_mw)
}

#[test]
fn the_nearest_power_that_sessions_can_share_agrees_with_clarabel() {
    for seed in 0..10 {
        let (sessions, wanted_mw) = random_sessions(seed, 8, 12);
        let ours = sessions.site_mw(&sessions.sharing(&wanted_mw, None));
        assert_abs_diff_eq!(ours[..], nearest_by_clarabel(&sessions, &wanted_mw)[..], epsilon = 1e-4);
        assert!(ours.iter().zip(&wanted_mw).any(|(found, wanted)| (found - wanted).abs() > 1e-3), "seed {seed}");
    }
}

/// Prints the table of docs/refinement-figures.md.
#[test]
#[ignore = "a benchmark: cargo test --release --lib against_clarabel -- --ignored --nocapture"]
fn time_both_solvers_against_clarabel() {
    let milliseconds = |work: &dyn Fn()| {
        let once = |_| {
            let start = Instant::now();
            work();
            1e3 * start.elapsed().as_secs_f64()
        };
        (0..7).map(once).fold(f64::INFINITY, f64::min)
    };
    let print = |what: String, ours: &dyn Fn(), theirs: &dyn Fn()| {
        let (ours, theirs) = (milliseconds(ours), milliseconds(theirs));
        println!("| {what} | {ours:.2} | {theirs:.2} | {:.1} |", theirs / ours);
    };
    for (buses, devices, steps) in [(33, 2, 24), (136, 5, 24), (136, 15, 96)] {
        let shape = Shape { buses, devices, steps, step_minutes: 1440.0 / steps as f64, ..Shape::default() };
        let task = task(scenario(1, Shape { inverter: true, ..shape }), &settings(Case::Full, Limits::Enforce));
        let job = Job::new(&task, &());
        let (powers, terms) = (Continuous::new(&job), Terms { ranking: job.judge.ranking, prices: None, sides: &[] });
        let start = powers.run(&job.reference.repaired(idle(&job).into_schedule()), &[]).candidate;
        let (stages, _) = powers.programme(&start, &powers.blocks(0)[0], terms).unwrap();
        let what = format!("dispatch: {buses} buses, {} controls, {steps} steps", stages[0].gradient.len());
        print(what, &|| drop(solve(&stages, &[])), &|| drop(clarabel(&stages, 1e-10)));
    }
    for (count, steps) in [(10, 24), (100, 96), (1000, 96)] {
        let (sessions, wanted_mw) = random_sessions(1, count, steps);
        let (ours, theirs) =
            (|| drop(sessions.sharing(&wanted_mw, None)), || drop(nearest_by_clarabel(&sessions, &wanted_mw)));
        print(format!("sharing: {count} sessions, {steps} steps"), &ours, &theirs);
    }
}

#[test]
fn the_solver_agrees_with_clarabel_on_random_programmes() {
    let mut priced = 0;
    for seed in 0..200 {
        let stages = random_programme(&mut stream(seed, 0, 0));
        let (ours, (shares, prices)) = (solve(&stages, &[]), clarabel(&stages, 1e-11));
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
        let (job, random) = (Job::new(&task, &()), &mut stream(seed, 0, 0));
        let dispatch = Dispatch::new(&job).unwrap();
        let start = job.reference.repaired(idle(&job).into_schedule());
        let found = dispatch.run(&start).candidate;
        assert!(job.judge.merit(&found) < job.judge.merit(&start), "seed {seed}");
        assert_eq!(dispatch.powers.unsolved_programmes.into_inner(), 0, "seed {seed}");
        let (merit, margin) = (job.judge.merit(&found), 1e-5 + job.judge.ranking.noise(found.cost(), 1e-6));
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
            let other = job.judge.merit(&job.reference.candidate_of(other));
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
    let load_mvar = crate::problem::Demand::new(&scenario).of_node(1, 0).0.im;
    let task = task(scenario, &settings(Case::Full, Limits::Ignore));
    let job = Job::new(&task, &());
    let found = Dispatch::new(&job).unwrap().run(&idle(&job)).candidate;
    assert_abs_diff_eq!(found.setpoints[1][0], load_mvar, epsilon = 0.0005);
}
