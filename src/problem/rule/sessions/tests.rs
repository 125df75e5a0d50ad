//! Sharing and decoding against the vehicles' rules, on random depots.

use approx::assert_abs_diff_eq;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::network::BusId;
use crate::problem::random;

fn depot(power_mw: Option<f64>, sessions: &[(f64, f64, f64)]) -> Sessions {
    let session = |&(from, to, energy_kwh): &(f64, f64, f64)| Session {
        visits: vec![([[from, to], [0.0; 2]], 1.0)],
        energy_kwh,
        max_kw: 10.0,
        battery: None,
    };
    let sessions: Vec<Session> = sessions.iter().map(session).collect();
    Sessions::new("depot".into(), power_mw.unwrap_or(f64::INFINITY), &sessions, &Clock::regular(3, 60.0))
}

fn kinds(fleet: &Sessions, site_kw: [f64; 3]) -> Vec<BreachKind> {
    let site_mw = site_kw.map(|kw| -1e-3 * kw);
    fleet.shared_breaches(&site_mw, &fleet.sharing(&site_mw, None)).into_iter().map(|breach| breach.kind).collect()
}

#[test]
fn a_power_within_the_summed_bounds_may_still_be_impossible() {
    // The first needs all three hours, so the second cannot fill the gap that it would have to leave.
    let fleet = depot(None, &[(0.0, 3.0, 30.0), (0.0, 3.0, 10.0)]);
    assert_eq!(kinds(&fleet, [20.0, 10.0, 10.0]), []);
    assert!(kinds(&fleet, [20.0, 0.0, 20.0]).contains(&BreachKind::FleetPower));
}

#[test]
fn the_base_serves_earlier_arrivals_first_and_a_schedule_serves_all_that_fit() {
    let fleet = depot(Some(0.01), &[(0.5, 1.0, 5.0), (0.0, 3.0, 10.0), (2.0, 3.0, 25.0)]);
    assert_eq!(fleet.vehicle_kw(&fleet.on_arrival), [[0.0, 0.0, 0.0], [-10.0, 0.0, 0.0], [0.0, 0.0, -10.0]]);
    let mut site_mw = fleet.on_arrival_mw.clone();
    let sharing = fleet.repair_shared(&mut site_mw, None);
    assert_eq!([fleet.served(&fleet.on_arrival), fleet.served(&sharing)], [1, 2]);
    let [short] = &fleet.shared_breaches(&site_mw, &sharing)[..] else { panic!("one session cannot fit") };
    assert_eq!((short.kind, short.element.as_str()), (BreachKind::SessionEnergy, "depot, session 3"));
    assert_abs_diff_eq!(short.value, 10.0, epsilon = 1e-4);
}

#[test]
fn a_decoded_power_can_be_shared_and_a_repair_keeps_every_rule() {
    let (mut discharging, mut moved) = (0, 0);
    for seed in 0..60 {
        let (random, clock) = (&mut Xoshiro256PlusPlus::seed_from_u64(seed), Clock::regular(12, 120.0));
        let fleet = random::fleet(random, BusId(1), &clock, 0.1, seed % 2 == 1).sessions;
        let wishes: Vec<f64> =
            fleet.bounds.iter().map(|&[least, most]| least + (most - least) * random.random::<f64>()).collect();
        let mut decoded = [wishes.clone()];
        fleet.decode(&mut decoded[0]);
        discharging += usize::from(decoded[0].iter().any(|&mw| mw > 1e-4));
        for (is_decoded, before) in [(true, &decoded[0]), (false, &wishes)] {
            let mut after = before.clone();
            let sharing = fleet.repair_shared(&mut after, None);
            assert!(fleet.stays.iter().all(|stay| stay.keeps_rules(&fleet.slots, &sharing)), "seed {seed}");
            assert!(after.iter().all(|mw| mw.abs() <= fleet.connection_mw + 1e-7), "seed {seed}");
            let change = after.iter().zip(before).map(|(after, before)| (after - before).abs()).fold(0.0, f64::max);
            // A mix of discharge with the most even charging loses a little less than its parts.
            let allowed = if seed % 2 == 1 { 1e-3 } else { 1e-5 };
            assert!(!is_decoded || change < allowed, "seed {seed}: {change}");
            moved += usize::from(change > 1e-3);
        }
    }
    assert!(discharging > 5 && moved > 50, "{discharging} and {moved}");
}
