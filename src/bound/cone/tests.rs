//! Bounds from the dual, on programmes whose optimum is known in closed form.

use approx::assert_abs_diff_eq;
use rand::RngExt;

use super::{Affine, Halt, Interval, Programme};
use crate::random::stream;

/// The least `x + y` in the unit disc with `x ≥ least_x`. It is `−√2` for any `least_x` under `−√½`.
fn disc(least_x: f64) -> Programme {
    let (mut programme, one) = (Programme::default(), Affine::constant(1.0));
    let [x, y] = [0.5, 2.0].map(|unit| programme.variable(Interval::new(-1.0, 1.0), unit));
    programme.require_nonnegative(&x - least_x * &one);
    programme.require_product(&one, &one, [x.clone(), y.clone()]);
    programme.objective = x + y;
    programme
}

#[test]
fn the_bound_is_just_under_the_optimum() {
    for (least_x, optimum) in [(-0.9, -2.0_f64.sqrt()), (0.6, -0.2)] {
        let bound = disc(least_x).solve(1.0, f64::INFINITY, 0.0, &Halt::default()).bound;
        assert!((optimum - 1e-5..=optimum).contains(&bound), "{bound} against {optimum}");
    }
}

#[test]
fn any_multipliers_give_a_bound() {
    let (programme, mut random) = (disc(0.6), stream(1, 0, 0));
    for _ in 0..2000 {
        let mut multipliers: Vec<f64> = programme.rows().map(|_| random.random_range(-1.0..1.0)).collect();
        multipliers[0] = [multipliers[0], f64::NAN, f64::INFINITY][random.random_range(0..3)];
        programme.project(&mut multipliers);
        assert!((-20.0..=-0.2).contains(&programme.dual_bound(&programme.objective, &multipliers)));
        assert!(programme.dual_bound(&Affine::default(), &multipliers) <= 0.0);
    }
}

#[test]
fn a_programme_with_no_point_has_an_infinite_bound_and_a_halted_one_a_weak_bound() {
    let halt = Halt::default();
    assert_eq!(disc(1.01).solve(1.0, f64::INFINITY, 0.0, &halt).bound, f64::INFINITY);
    halt.set();
    let halted = disc(0.6).solve(1.0, f64::INFINITY, 0.0, &halt);
    assert!(halted.point.is_none());
    assert_abs_diff_eq!(halted.bound, -2.0, epsilon = 1e-9);
}
