//! Every kernel's sampled days against the reference's.

use std::collections::BTreeSet;
use std::sync::Arc;

use approx::assert_abs_diff_eq;

use super::*;
use crate::flow::replay::ReplayedStep;
use crate::flow::tests::{model, paper};
use crate::flow::{FlowModel, sample};
use crate::problem::random::Shape;
use crate::problem::{Case, Element, PvRule, Schedule, SunModel, Switching, TOLERANCE, Uncertainty};

/// All that a sampler has found.
#[derive(Default)]
struct Found {
    /// By day and step.
    steps: Vec<Vec<ReplayedStep>>,
    /// The day, the step and the element.
    violations: BTreeSet<(usize, u32, u32)>,
    moments: Vec<[f64; 2]>,
    vehicles_short: usize,
    /// The flows that the reference solved.
    doubted: usize,
}

fn found(sampler: &Sampler) -> Found {
    let mut found = Found { moments: vec![[0.0; 2]; sampler.days.forecast.len()], ..Found::default() };
    while found.steps.len() < sampler.wanted {
        for group in sampler.round(found.steps.len()).unwrap() {
            assert_eq!(group.days.start, found.steps.len());
            let count = group.days.len();
            found.steps.extend((0..count).map(|own| group.steps[own..].iter().step_by(count).copied().collect()));
            for &Violation { step, element, days } in &group.violations {
                for own in (0..GROUP).filter(|own| days >> own & 1 == 1) {
                    assert!(own < count && found.violations.insert((group.days.start + own, step, element)));
                }
            }
            let sums = found.moments.as_flattened_mut().iter_mut();
            sums.zip(group.moments.as_flattened()).for_each(|(sum, more)| *sum += more);
            found.vehicles_short += group.vehicles_short.iter().sum::<usize>();
            found.doubted += group.in_doubt.iter().map(|days| days.count_ones() as usize).sum::<usize>();
        }
    }
    found
}

fn kernels<'a>(days: &'a RandomDays<'a>, wanted: usize) -> Vec<(String, Sampler<'a>)> {
    let on_cpu = [fearless_simd::Level::new(), fearless_simd::Level::baseline()].map(|level| {
        let mut kernel = DayKernel::new(days.replay.model);
        kernel.level = level;
        (format!("cpu {level:?}"), Engine::Cpu(kernel.into()))
    });
    let engines = on_cpu.into_iter();
    #[cfg(feature = "gpu")]
    let engines = {
        let on_gpu = crate::flow::gpu::tests::every_sampler(days, wanted).into_iter();
        engines.chain(on_gpu.map(|(name, gpu)| (name, Engine::Gpu(gpu.into()))))
    };
    engines.map(|(name, engine)| (name, Sampler { days, wanted, engine })).collect()
}

/// Returns the reference's findings, and the fewest and the most flows that a kernel left to it.
fn assert_agreement(days: &RandomDays, wanted: usize) -> (Found, [usize; 2]) {
    let truth = found(&Sampler::open(Backend::Reference, None, days, wanted).unwrap());
    let mut doubted = [usize::MAX, 0];
    for (name, sampler) in kernels(days, wanted) {
        let (own, name) = (found(&sampler), format!("{name} on {}", days.replay.model.scenario.name));
        for (step, truth) in own.steps.iter().flatten().zip(truth.steps.iter().flatten()) {
            assert!(step.agrees_with(truth), "{name}: {step:?} against {truth:?}");
        }
        assert_eq!(own.violations.symmetric_difference(&truth.violations).next(), None, "{name}");
        assert_eq!(own.vehicles_short, truth.vehicles_short, "{name}");
        for (at, (own, truth)) in own.moments.iter().zip(&truth.moments).enumerate() {
            let figures = |[sum, squares]: [f64; 2]| [sum / wanted as f64, (squares / wanted as f64).sqrt()];
            let (own, truth, size) = (figures(*own), figures(*truth), days.forecast[at].max(1.0));
            let is_ungauged = own == [0.0; 2] && days.forecast[at] < 0.5;
            let is_near = (0..2).all(|figure| (own[figure] - truth[figure]).abs() <= 2e-5 * size);
            assert!(is_near || is_ungauged, "{name}: moments {at}: {own:?} against {truth:?}");
        }
        doubted = [doubted[0].min(own.doubted), doubted[1].max(own.doubted)];
    }
    (truth, doubted)
}

/// A schedule with random setpoints, and other open branches in each hour.
fn schedule(model: &Arc<FlowModel>) -> Schedule {
    let batch = sample::batch(model, Switching::Hourly, 1, 3);
    let mut schedule = batch.layout.schedule(&model.scenario, batch.record(0));
    schedule.repair_devices(&model.scenario, Case::Full);
    schedule
}

#[test]
fn kernels_find_the_references_violations_and_leave_it_few_flows() {
    let model = paper();
    let schedule = schedule(&model);
    let days = RandomDays::new(&model, &schedule, &Uncertainty::default(), 0);
    let (truth, [_, doubted]) = assert_agreement(&days, 1000);
    assert!(truth.violations.len() > 10_000 && doubted < 24 * 1000 / 100, "{} and {doubted}", truth.violations.len());
}

#[test]
fn kernels_agree_on_every_kind_of_device_load_and_limit() {
    let rich = Shape { rich: true, devices: 2, inverter: true, steps: 7, ..Shape::default() };
    let wild = Uncertainty { load_error: 0.3, sun_error: 0.4, stay_error: 45.0, ..Uncertainty::default() };
    let cases = [
        (Shape { sources: 2, equipment: true, fleet: true, priced: true, ..rich }, wild.clone()),
        (
            Shape { buses: 40, end_ratings: true, dependent_loads: true, ..rich },
            Uncertainty { sun_model: SunModel::Beta, pv_rule: PvRule::Capped, ..wild },
        ),
    ];
    for (seed, (shape, settings)) in (1..).zip(cases) {
        let model = model(seed, shape);
        let schedule = schedule(&model);
        let days = RandomDays::new(&model, &schedule, &settings, 5).with_moments();
        let (truth, [_, doubted]) = assert_agreement(&days, 77);
        let is_rated = |&(_, _, element): &(usize, u32, u32)| element as usize >= model.network().nodes.len();
        assert!(truth.violations.iter().any(is_rated) && doubted < 7 * 77 / 10, "{seed}: {doubted}");
        assert_eq!(truth.vehicles_short > 0, shape.fleet);
    }
}

#[test]
fn the_reference_decides_flows_on_a_limit_and_past_collapse() {
    let model = model(2, Shape { steps: 2, drop_pu: 0.3, ..Shape::default() });
    let schedule = Schedule::idle(&model.scenario);
    let days = RandomDays::new(
        &model,
        &schedule,
        &Uncertainty { load_error: 1.0, load_correlation: 1.0, ..Uncertainty::default() },
        0,
    );
    let (truth, [doubted, _]) = assert_agreement(&days, 200);
    let unsolved = truth.steps.iter().flatten().filter(|step| step.loss_kw.is_nan()).count();
    assert!((1..=doubted).contains(&unsolved), "{unsolved} of {doubted}");

    // The last bus is within 1e-9 pu of a violation in both steps, and beyond it only in the second.
    let (exact, last) = (Uncertainty { load_error: 0.0, sun_error: 0.0, ..Uncertainty::default() }, 11);
    let days = RandomDays::new(&model, &schedule, &exact, 0).with_moments();
    let range = |step: usize, element| {
        let least = days.forecast[step * days.elements() + last] + TOLERANCE + [-1e-9, 1e-9][step];
        [if element == Element::Node(last) { least } else { 0.0 }, 2.0]
    };
    let tight = model.within(model.limits.with_ranges(2, range));
    let (truth, doubted) = assert_agreement(&RandomDays::new(&tight, &schedule, &exact, 0), 3);
    assert_eq!(
        (Vec::from_iter(truth.violations), doubted),
        ([0, 1, 2].map(|day| (day, 1, last as u32)).into(), [6, 6])
    );
}

#[test]
fn the_beta_model_keeps_the_suns_mean_and_deviation() {
    let model = paper();
    let schedule = schedule(&model);
    let settings = Uncertainty { sun_model: SunModel::Beta, ..Uncertainty::default() };
    let errors = RandomDays::new(&model, &schedule, &settings, 0).errors;
    let factors: Vec<f64> = (0..100_000).map(|day| errors.sun_factor(8, errors.key(day).normal(0))).collect();
    let mean = factors.iter().sum::<f64>() / 1e5;
    assert_abs_diff_eq!(mean, 1.0, epsilon = 2e-3);
    assert_abs_diff_eq!(
        (factors.iter().map(|factor| (factor - mean).powi(2)).sum::<f64>() / 1e5).sqrt(),
        0.15,
        epsilon = 2e-3
    );
}
