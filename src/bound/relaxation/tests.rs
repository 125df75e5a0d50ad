//! The relaxation holds every real schedule, as the f64 reference solves it.

use std::collections::HashSet;

use rand::RngExt;

use super::{Choices, Mesh, Relaxation};
use crate::bound::cone::{Affine, Halt, Interval};
use crate::bound::costs::Costs;
use crate::bound::random::{objective, problem, schedule};
use crate::bound::ties::Prices;
use crate::network::tests::trees;
use crate::random::stream;

/// Every single topology of a set, by splitting it to the end.
fn leaves(mesh: &Mesh, choices: Option<Choices>) -> Vec<Choices> {
    let Some(choices) = choices else { return Vec::new() };
    let Some(arc) = choices.undecided(mesh).next() else { return vec![choices] };
    [leaves(mesh, choices.with(mesh, arc)), leaves(mesh, choices.without(mesh, [arc]))].concat()
}

#[test]
fn splitting_reaches_each_topology_once_and_parts_multiply() {
    let mut split_networks = 0;
    for task in (0..60).map(problem).filter(|task| task.chooses_topology()) {
        let (mesh, all) = (&Mesh::parts(&task, false)[0], trees(task.model.network()));
        let found = leaves(mesh, Some(Choices::all(mesh)));
        assert_eq!(found.len(), all.len());
        assert_eq!(HashSet::<Choices>::from_iter(found), all.iter().map(|tree| Choices::of(mesh, tree)).collect());
        let parts = Mesh::parts(&task, true);
        assert_eq!(parts.iter().map(|part| leaves(part, Some(Choices::all(part))).len()).product::<usize>(), all.len());
        split_networks += usize::from(parts.len() > 1);
    }
    assert!(split_networks > 0);
}

/// The programme of a wider set is held to one schedule's shares and setpoints. No range or cut may then lift it above
/// that schedule's objective.
#[test]
fn no_range_or_cut_excludes_a_real_schedule() {
    let (mut checked, mut tight) = (0, 0);
    for seed in 0..crate::bound::tests::PROBLEMS * 4 {
        let (task, mut random) = (problem(seed), stream(seed, 0, 2));
        let mut schedule = schedule(&task, seed);
        let topology = schedule.topologies[0].clone();
        schedule.topologies.fill(topology.clone());
        let Some(objective) = objective(&task, &schedule) else { continue };
        let (mesh, costs) = (&Mesh::parts(&task, false)[0], &Costs::new(&task));
        let relaxation =
            Relaxation::new(&task, costs, mesh, (0, 0..task.layout.steps()), None, Interval::new(0.3, 1.5));
        let tree = Choices::of(mesh, &topology);
        let dropped: Vec<usize> =
            (0..mesh.arcs.len()).filter(|&arc| !tree.allows(arc) && random.random_bool(0.15)).collect();
        let wider = Choices::all(mesh).without(mesh, dropped).unwrap();
        let size = objective.abs().max(1.0);
        let mut model =
            relaxation.model(wider, &Prices::default(), objective + 1e-6 * size).expect("it has the schedule");
        for (arc, share) in model.shares.iter().enumerate() {
            model.programme.require_zero(share - Affine::constant(f64::from(tree.allows(arc))));
        }
        for (control, step, setpoint) in &model.setpoints {
            model.programme.require_zero(setpoint - Affine::constant(schedule.setpoints[*control][*step]));
        }
        let bound = model.programme.solve(size, f64::INFINITY, 0.0, &Halt::default()).bound;
        assert!(bound <= objective + 1e-10 * size, "seed {seed}: {bound} against {objective}");
        (checked, tight) = (checked + 1, tight + usize::from(bound > objective - 1e-4 * size));
    }
    assert!(checked > 100 && tight > checked / 3, "{tight} of {checked} are tight");
}
