//! Criterion benches on the paper's system, for spotting a change in speed. `gridwolf bench` compares
//! backends, and `benches/peers.py` compares gridwolf with other solvers.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use gridwolf::{Algorithm, Backend, Problem, Scenario, Settings, Switching};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const WOLVES: usize = 1000;
const SWITCHINGS: [Switching; 2] = [Switching::Daily, Switching::Hourly];

fn paper(switching: Switching) -> (Scenario, Settings) {
    let mut settings = Settings::default();
    (settings.switching, settings.no_refine) = (Some(switching), true);
    (Scenario::open("paper").expect("the built-in system opens"), settings)
}

/// Decoding and power flows for a pack of random wolves.
fn evaluate(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("evaluate");
    for (switching, backend) in SWITCHINGS
        .into_iter()
        .flat_map(|switching| [Backend::Reference, Backend::Cpu, Backend::Gpu].map(|backend| (switching, backend)))
    {
        let (scenario, mut settings) = paper(switching);
        settings.backend = Some(backend);
        let mut problem = match Problem::new(&scenario, &settings) {
            Ok(problem) => problem,
            Err(error) => {
                eprintln!("SKIPPED {backend:?}: {error}");
                continue;
            }
        };
        let ((low, high), mut random) = (problem.bounds(), Xoshiro256PlusPlus::seed_from_u64(1));
        let mut wolf = || low.iter().zip(&high).map(|(&low, &high)| random.random_range(low..high)).collect();
        let wolves: Vec<Vec<f64>> = (0..WOLVES).map(|_| wolf()).collect();
        group.throughput(Throughput::Elements((WOLVES * scenario.steps()) as u64));
        let id = BenchmarkId::new(format!("{backend:?} on {}", problem.device()), format!("{switching:?}"));
        group.bench_function(id, |bencher| {
            bencher.iter(|| problem.evaluate(black_box(&wolves)).expect("the device works"))
        });
    }
    group.finish();
}

/// Whole runs of 100 wolves and 100 iterations.
fn solve(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("solve");
    group.sample_size(10);
    for switching in SWITCHINGS {
        let (scenario, mut settings) = paper(switching);
        for algorithm in [Algorithm::Egwo, Algorithm::Gwo, Algorithm::Pso] {
            settings.algorithm = Some(algorithm);
            let id = BenchmarkId::new(format!("{algorithm:?}"), format!("{switching:?}"));
            group.bench_function(id, |bencher| {
                bencher.iter(|| gridwolf::solve(&scenario, &settings).expect("the search runs"))
            });
        }
    }
    group.finish();
}

/// The most arithmetic that all threads can do: independent fused multiply-adds, with no memory traffic.
fn peak(criterion: &mut Criterion) {
    const ROUNDS: usize = 1 << 20;
    const CHAINS: usize = 12;
    #[inline(always)]
    fn spin<S: Simd>(simd: S) -> usize {
        let factor = S::f32s::splat(simd, black_box(0.5));
        let mut sums = black_box([factor; CHAINS]);
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = sum.mul_add(factor, factor);
            }
        }
        black_box(sums);
        2 * ROUNDS * CHAINS * S::f32s::LEN
    }
    let on_all_threads =
        || rayon::broadcast(|_| dispatch!(Level::new(), simd => spin(simd))).into_iter().sum::<usize>();
    let mut group = criterion.benchmark_group("peak");
    group.throughput(Throughput::Elements(on_all_threads() as u64));
    group.bench_function("f32 operations", |bencher| bencher.iter(on_all_threads));
    group.finish();
}

criterion_group!(benches, evaluate, solve, peak);
criterion_main!(benches);
