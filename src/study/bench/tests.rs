//! Rates, speed-ups and the break-even point, on made-up measurements.

use super::searches::median;
use super::*;
use crate::problem::random::{self, Shape};

/// A benchmark of one feeder with a GPU. Each row has a population, and the repeats' rates on the CPU and on the GPU.
pub fn made_up(rows: &[(usize, [f64; 3], [f64; 3])]) -> Bench<()> {
    let scenario = random::scenario(1, Shape::varied(1));
    let settings = BenchSettings::default();
    let mut bench = Bench::new(&settings.tasks(&[scenario.into()]).unwrap(), Vec::new(), Vec::new());
    for backend in [Backend::Cpu, Backend::Gpu] {
        bench.results.extend(rows.iter().map(|&(population, cpu, gpu)| Measurement {
            feeder: 0,
            scenario: "day".into(),
            contender: Contender { backend, device: "card".into(), software: false, kernel: None, chosen: true },
            population,
            rate: Rate::of(if backend == Backend::Cpu { cpu } else { gpu }),
            speed_up: None,
            startup_seconds: 0.0,
            detail: (),
        }));
    }
    bench.finish(&settings, &()).unwrap()
}

#[test]
fn a_rate_is_steady_only_if_enough_repeats_agree() {
    let rate = Rate::of((0..=10).map(|step| 95.0 + f64::from(step)));
    assert_eq!([rate.flows_per_second_low, rate.flows_per_second, rate.flows_per_second_high], [96.0, 100.0, 104.0]);
    assert!(rate.steady && rate.spread() == 0.04);
    assert!(!Rate::of([60.0, 100.0, 101.0]).steady && !Rate::of([100.0, 100.0]).steady);
}

#[test]
fn an_adapter_breaks_even_where_it_wins_clearly_from_there_on() {
    let cpu = [99.0, 100.0, 101.0];
    let (lucky, slow, within_spread, fast) = ([150.0; 3], [50.0; 3], [90.0, 105.0, 120.0], [300.0; 3]);
    let bench = made_up(&[(1, cpu, lucky), (10, cpu, slow), (100, cpu, within_spread), (1000, cpu, fast)]);
    assert_eq!(bench.break_even.iter().map(|point| point.population).collect::<Vec<_>>(), [Some(1000)]);
    assert_eq!(bench.results[7].speed_up.unwrap().speed_up, 3.0);
    assert_eq!(made_up(&[(10, cpu, fast), (100, cpu, slow)]).break_even[0].population, None);
}

#[test]
fn a_run_that_never_arrives_ranks_last() {
    assert_eq!(median([None, Some(1.0), Some(3.0)]), Some(3.0));
    assert_eq!([median([None, Some(1.0)]), median([None, Some(1.0), None]), median([])], [None; 3]);
}
