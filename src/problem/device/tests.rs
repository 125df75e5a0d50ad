//! What every kind of device must do.

use proptest::prelude::*;

use super::*;
use crate::problem::Schedule;
use crate::problem::random::{self, Shape};

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_repair_keeps_every_rule_and_a_second_changes_nothing(seed: u64, wishes in prop::collection::vec(prop::collection::vec(-1.0..1.0f64, 24), 7)) {
        let scenario = random::scenario(seed, Shape { steps: 24, devices: 1, inverter: true, fleet: true, equipment: true, ..Shape::default() });
        let mut once = Schedule { setpoints: wishes.into_iter().collect(), ..Schedule::idle(&scenario) };
        prop_assert!(!once.breaches(&scenario, None).is_empty());
        once.repair_devices(&scenario, Case::Full);
        let is_due = |fleet: &Fleet| fleet.sessions.stays.iter().all(|stay| stay.due >= stay.wanted - 1e-9);
        prop_assume!(is_due(once.of_kind::<Fleet>(&scenario)[0].0));
        prop_assert_eq!(once.breaches(&scenario, None), []);
        let (lot, power_mw) = once.of_kind::<Lot>(&scenario)[0];
        let soc = lot.battery().soc(power_mw);
        prop_assert!(soc.iter().all(|soc| (lot.soc_min - 1e-12..=1.0 + 1e-12).contains(soc)) && soc[23] >= lot.soc_start - 1e-12);
        let mut twice = once.clone();
        twice.repair_devices(&scenario, Case::Full);
        prop_assert!(once.setpoints.concat().iter().zip(twice.setpoints.concat()).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}

#[test]
fn a_window_of_steps_may_spend_only_what_the_later_steps_can_spare() {
    let storage = Storage { charging: 0.125, discharging: 0.25, soc_min: 0.25, soc_start: 0.5, cycle: 5 };
    let power_mw = [-2.0, 0.0, 0.0, 1.5, -2.0];
    assert_eq!(storage.soc(&power_mw), [0.75, 0.75, 0.75, 0.375, 0.625]);
    assert_eq!(storage.allowed_gains(&power_mw, 1..3), [[-0.5, 0.25], [-0.125, 0.25]]);
}

#[test]
fn positions_count_each_one_moved_from_the_start() {
    let positions = Positions {
        setpoints: vec![0.02, 0.01, 0.0, -0.01],
        first: -1,
        start: 2,
        max_operations: Some(3),
        followers: Vec::new(),
    };
    let mut series = [-1, 2, 5].map(|position| positions.setpoint(position));
    assert_eq!((series.map(|setpoint| positions.position(setpoint)), positions.operations(&series)), ([-1, 2, 5], 8));
    assert_eq!(
        positions.breaches("tap", &series).iter().map(|breach| (breach.step, breach.value)).collect::<Vec<_>>(),
        [(2, 8.0), (3, 5.0)]
    );
    positions.repair(&mut series);
    assert_eq!(series, [0.02, 0.01, 0.01]);
}
