//! The kernels and the slopes by phase, against the nodal reference.

use approx::assert_abs_diff_eq;

use crate::flow::tests::{assert_agreement, circuit};
use crate::flow::{Slopes, Solved, Solver};
use crate::input::Controls;
use crate::problem::Element;

#[test]
fn backends_agree_by_phase() {
    for controls in [Controls::On, Controls::Off] {
        let (solved, _) = assert_agreement(&circuit(controls), 37);
        assert!(solved > 1000, "{solved}");
    }
}

#[test]
fn slopes_by_phase_are_the_derivatives_of_the_reference() {
    const NUDGE_MW: f64 = 1e-3;
    let (model, step) = (circuit(Controls::Off), 14);
    let sites: Vec<_> = model.sites.iter().map(|&site| site.quantity.is_power().then_some(site)).collect();
    let (open, mut solver) = (&model.network().normal, Solver::new(&model));
    let solved = solver.solve(step, open, |_| 0.0).unwrap();
    let (slopes, mut limited, mut checked) = (Slopes::new(solved, &sites), Vec::new(), Vec::new());
    slopes.for_each_limited(&vec![1e6; sites.len()], |line, _| limited.push(line));
    for column in (0..sites.len()).filter(|&column| sites[column].is_some()) {
        let read = |own: Solved| (own.loss_kw(), Vec::from_iter(own.monitored().map(|own| own.value)));
        let nudged =
            |by: f64| Solver::new(&model).solve(step, open, |control| by * f64::from(control == column)).map(read);
        let [below, above] = [-NUDGE_MW, NUDGE_MW].map(|by| nudged(by).unwrap());
        let slope = |below: f64, above: f64| (above - below) / (2.0 * NUDGE_MW);
        assert_abs_diff_eq!(slopes.loss_kw().slopes[column], slope(below.0, above.0), epsilon = 0.3);
        for (at, own) in solved.monitored().enumerate().filter(|(_, own)| own.value > 0.9 * own.range[1]) {
            let (truth, line) = (slope(below.1[at], above.1[at]), limited.iter().find(|line| line.value == own.value));
            assert_abs_diff_eq!(line.unwrap().slopes[column], truth, epsilon = 1e-4 + 0.02 * truth.abs());
            checked.push(own.element);
        }
    }
    assert!(checked.iter().any(|own| matches!(own, Element::Node(_))));
    assert!(checked.iter().any(|own| matches!(own, Element::Rated(_))));
    assert!(checked.iter().any(|own| matches!(own, Element::Unbalance(_))));
}
