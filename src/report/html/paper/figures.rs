//! The counterparts of the paper's Figures 2 to 11. Ours are solid, and the paper's dashed or paler.

use super::tables::DayFigures;
use super::{algorithm_name, all_cases, case_name, cells};
use crate::problem::{Case, Lot, PvPlant};
use crate::report::html::day::{Time, by_step, peak_step, profile, profile_chart, voltage_map};
use crate::report::html::feeder::Diagram;
use crate::report::html::schedule::devices::soc_percent;
use crate::report::html::study::convergence_band;
use crate::report::page::Page;
use crate::report::plot::colour::{BLUE, GREY, INK, MISSING, ORANGE, SKY, nth};
use crate::report::plot::{Axis, Bars, Boxes, Chart, Figure, Mark, Series};
use crate::search::Algorithm;
use crate::study::paper::printed::{Details, Totals};
use crate::study::paper::{ALGORITHMS, CASES, Reproduction};

pub fn add(page: &mut Page, done: &Reproduction) {
    let (scenario, base) = (done.scenario(), &done.base.assessment);
    let diagram = Diagram::new(scenario, &[], &[base])
        .figure(&scenario.network.normal, base.voltages_pu(peak_step(scenario)).as_deref());
    page.wide_figure(
        "figure02",
        "Figure 2. The test system",
        "The normal topology, with the base's voltages at peak.",
        diagram,
        "",
    );
    let figures = [
        ("Load and sun", "Both were recovered from the paper's tables.", profiles(done)),
        (
            "Voltages in the base case",
            "The paper prints only their means; see Table 11.",
            voltage_map(scenario, base).0,
        ),
        (
            "Voltages at peak in case 2 (dsr)",
            "Our median runs, which may coincide, and the paper's topology replayed.",
            peak_voltages(done),
        ),
        ("PV power in case 3 (pv)", "The paper's is from its Table 5.", pv(done)),
        ("Loss in cases 1 to 4", "The paper's is from its Tables 3, 5 and 7.", losses(done)),
        ("State of charge in case 5 (full)", "The paper's is as printed in its Table 9, not as replayed.", soc(done)),
        ("Loss in all five cases", "The paper's is from its Table 11.", total_losses(done)),
        ("Gains over the base", "The paper's are from its Table 11.", gains(done)),
        (
            "Convergence in case 5 (full)",
            "Medians and quartiles over the seeds. Points are from the paper's Table 12.",
            convergence(done),
        ),
    ];
    for (number, (title, caption, figure)) in (3..).zip(figures) {
        page.figure(&format!("figure{number:02}"), &format!("Figure {number}. {title}"), caption, figure);
    }
}

/// A box plot for each case.
pub fn add_spread(page: &mut Page, done: &Reproduction) {
    for case in CASES {
        let own = || cells().filter(|cell| cell.0 == case).map(|cell| cell.1);
        let row = |(index, algorithm)| {
            (algorithm_name(algorithm), nth(index), done.found(case, algorithm).objectives.clone())
        };
        let boxes = Boxes {
            label: "objective F (base = 1)".into(),
            rows: own().enumerate().map(row).collect(),
            marks: Some(("paper".into(), own().map(|algorithm| Totals::of(case, algorithm).fitness).collect())),
        };
        let name = format!("spread-{}", crate::report::words::name(case));
        page.figure(&name, &format!("F over the seeds in {}", case_name(case)), "Lower is better.", boxes.figure());
    }
}

fn profiles(done: &Reproduction) -> Figure {
    let (scenario, time) = (done.scenario(), Time::new(&done.scenario().clock));
    let load = time.stairs("load, of its peak", scenario.profiles[0].active.iter().copied());
    let sun = time.series(
        "sun, of a plant's rating",
        Mark::Filled(time.step),
        done.base.schedule.of_kind::<PvPlant>(scenario)[0].0.profile.clone(),
    );
    time.chart(Axis::from_zero("factor (pu)")).with([sun.look(ORANGE, 0), load]).figure()
}

fn peak_voltages(done: &Reproduction) -> Figure {
    let (network, peak) = (&done.scenario().network, peak_step(done.scenario()));
    let line = |name: &str, solution: &crate::solve::Solution| {
        profile(name, network, solution.assessment.voltages_pu(peak).as_deref())
    };
    let ours =
        |(index, algorithm)| line(&algorithm_name(algorithm), &done.runs(Case::Dsr, algorithm).median).nth(index);
    let others =
        [line("base", &done.base).look(GREY, 1), line("paper's EGWO", &done.replay(Case::Dsr).solution).look(INK, 3)];
    profile_chart(network).with(others).with(ALGORITHMS.into_iter().enumerate().map(ours)).figure()
}

fn pair(
    name: &str,
    index: usize,
    line: impl Fn(&str, Vec<f64>) -> Series,
    [ours, paper]: [Vec<f64>; 2],
) -> [Series; 2] {
    [line(&format!("{name} ours"), ours).look(nth(index), 0), line(&format!("{name} paper"), paper).look(nth(index), 2)]
}

fn pv(done: &Reproduction) -> Figure {
    let (scenario, time) = (done.scenario(), Time::new(&done.scenario().clock));
    let [ours, paper] =
        [done.shown(Case::Pv), &done.replay(Case::Pv).solution].map(|run| run.schedule.of_kind::<PvPlant>(scenario));
    let sun = (0..scenario.steps()).map(|step| ours[0].0.available_mw(step));
    let lines = ours.iter().zip(&paper).enumerate().flat_map(|(index, ((plant, ours), (_, paper)))| {
        pair(&plant.name, index, |name, values| time.stairs(name, values), [ours.to_vec(), paper.to_vec()])
    });
    let available = time.series("available to each", Mark::Filled(time.step), sun).look(MISSING, 0);
    time.chart(Axis::from_zero("power (MW)")).with([available]).with(lines).figure()
}

fn losses(done: &Reproduction) -> Figure {
    let time = Time::new(&done.scenario().clock);
    let ours = |case: Case| by_step(&done.shown(case).assessment, |flow| flow.loss_kw);
    let lines = CASES[..3].iter().enumerate().flat_map(|(index, &case)| {
        let paper = done.replay(case).table.hours.iter().map(|hour| hour.loss_kw).collect();
        pair(&crate::report::words::name(case), index, |name, values| time.stairs(name, values), [ours(case), paper])
    });
    time.chart(Axis::from_zero("loss (kW)"))
        .with([time.stairs("base", ours(Case::Base)).look(GREY, 0)])
        .with(lines)
        .figure()
}

fn soc(done: &Reproduction) -> Figure {
    let (scenario, time) = (done.scenario(), Time::new(&done.scenario().clock));
    let lots = done.shown(Case::Full).schedule.of_kind::<Lot>(scenario);
    let lines = lots.iter().enumerate().flat_map(|(index, (lot, power_mw))| {
        let printed = done.replay(Case::Full).table.hours.iter().map(|hour| [hour.soc18, hour.soc33][index]);
        let paper = [lot.soc_start].into_iter().chain(printed).map(|soc| 100.0 * soc).collect();
        let ours = soc_percent(lot, power_mw);
        pair(&lot.name, index, |name, values| time.series(name, Mark::Line, values), [ours, paper])
    });
    let chart = time.chart(Axis::from_zero("state of charge (%)")).with(lines);
    chart.level("least allowed", Some(100.0 * lots[0].0.soc_min)).figure()
}

/// The paper's values and ours.
fn both(done: &Reproduction, cases: impl Iterator<Item = Case> + Clone, value: fn(DayFigures) -> f64) -> [Vec<f64>; 2] {
    let paper = cases.clone().map(|case| value(DayFigures::printed(case, Algorithm::Egwo)));
    [paper.collect(), cases.map(|case| value(DayFigures::of(done.shown(case)))).collect()]
}

fn total_losses(done: &Reproduction) -> Figure {
    let [paper, ours] = both(done, all_cases(), |day| day.loss_kwh);
    let series = vec![("paper".into(), SKY, paper), ("ours".into(), BLUE, ours)];
    Bars { label: "loss (kWh)".into(), rows: all_cases().map(case_name).collect(), series, stacked: false, decimals: 0 }
        .figure()
}

fn gains(done: &Reproduction) -> Figure {
    let [paper_loss, our_loss] = both(done, CASES.into_iter(), |day| day.loss_saved);
    let [paper_deviation, our_deviation] = both(done, CASES.into_iter(), |day| day.deviation_saved);
    let series = vec![
        ("loss, paper".into(), SKY, paper_loss),
        ("loss, ours".into(), BLUE, our_loss),
        ("deviation, paper".into(), "#f3d08a", paper_deviation),
        ("deviation, ours".into(), ORANGE, our_deviation),
    ];
    Bars { label: "reduction (%)".into(), rows: CASES.map(case_name).into(), series, stacked: false, decimals: 1 }
        .figure()
}

fn convergence(done: &Reproduction) -> Figure {
    let each = || ALGORITHMS.into_iter().enumerate();
    let ours =
        |(index, algorithm)| convergence_band(&algorithm_name(algorithm), done.found(Case::Full, algorithm)).nth(index);
    let paper = |(index, algorithm)| {
        let at = Details::of(Case::Full, algorithm).iterations_to_converge;
        let point = at.map(|iteration| [iteration as f64, Totals::of(Case::Full, algorithm).fitness]);
        Series::new(&format!("paper's {}", algorithm_name(algorithm)), Mark::Points, point).nth(index)
    };
    let penalty = if done.findings.grid.cells[0].task.config.lambda(0) > 0.0 { " + penalty" } else { "" };
    let chart = Chart::new(Axis::count("iteration"), Axis::linear(&format!("objective F (base = 1){penalty}")));
    chart.with(each().map(ours)).with(each().map(paper)).figure()
}
