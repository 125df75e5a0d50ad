//! What the runs and the replays say about the paper's claims, in words. Every figure in them is computed.

use super::{algorithm_name, case_name, cells};
use crate::error::some_of;
use crate::network::Topology;
use crate::report::html::day::{by_step, common_band};

use crate::problem::{Case, Lot};
use crate::report::words::{runs, thousands};
use crate::search::Algorithm;
use crate::study::LEVEL;
use crate::study::paper::printed::{Details, Totals};
use crate::study::paper::{ALGORITHMS, CASES, Reproduction};

/// Whether the tests find `a` better than `b`.
fn beats(done: &Reproduction, case: Case, a: Algorithm, b: Algorithm) -> bool {
    let [a, b] = [a, b].map(|algorithm| Reproduction::cell(case, algorithm));
    let mut clear = done.findings.pairs.iter().filter(|pair| pair.p_holm < LEVEL);
    clear.any(|pair| if pair.effect_size < 0.0 { (pair.a, pair.b) == (a, b) } else { (pair.b, pair.a) == (a, b) })
}

fn cases_that_egwo_wins(done: &Reproduction) -> usize {
    let wins = |&case: &Case| ALGORITHMS[1..].iter().all(|&other| beats(done, case, Algorithm::Egwo, other));
    CASES.into_iter().filter(wins).count()
}

pub fn verdict(done: &Reproduction) -> String {
    let is_better =
        |&case: &Case| done.found(case, Algorithm::Egwo).objective.median < Totals::of(case, Algorithm::Egwo).fitness;
    let exact = CASES.into_iter().filter(|&case| done.replay(case).differing_hours().is_empty()).count();
    let all = CASES.len();
    format!(
        "Our median EGWO run is better than the paper's result in {} of {all} cases. EGWO beats both GWO and PSO in {} \
         of {all}, where the paper has it win all. Of the paper's {all} printed schedules, {exact} give the losses \
         printed with them.",
        CASES.into_iter().filter(is_better).count(),
        cases_that_egwo_wins(done)
    )
}

/// A sentence for each case.
pub fn algorithms(done: &Reproduction) -> Vec<String> {
    let sentence = |case: Case| {
        let median = |algorithm: Algorithm| done.found(case, algorithm).objective.median;
        let mut order = ALGORITHMS;
        order.sort_by(|&a, &b| median(a).total_cmp(&median(b)));
        let medians = some_of(order.map(|algorithm| format!("{} {:.4}", algorithm_name(algorithm), median(algorithm))));
        let wins = |winner: Algorithm| {
            let losers: Vec<String> =
                order.into_iter().filter(|&other| beats(done, case, winner, other)).map(algorithm_name).collect();
            (!losers.is_empty()).then(|| format!("{} beats {}", algorithm_name(winner), losers.join(" and ")))
        };
        let wins: Vec<String> = order.into_iter().filter_map(wins).collect();
        let wins = if wins.is_empty() { "No difference is clear".into() } else { wins.join("; ") };
        format!("In {}, median F is {medians}. {wins}.", case_name(case))
    };
    let test = format!("\"Beats\" means p < {LEVEL} in Wilcoxon's test over the seeds, after Holm's correction.");
    CASES.into_iter().map(sentence).chain([test]).collect()
}

pub fn failures(done: &Reproduction) -> Vec<String> {
    let (scenario, census) = (done.scenario(), &done.census);
    let (dsr, mut found) = (done.replay(Case::Dsr), Vec::new());
    for case in CASES {
        let (replay, hours) = (done.replay(case), done.replay(case).differing_hours());
        if let (Some(totals), false) = (replay.solution.assessment.totals, hours.is_empty()) {
            found.push(format!(
                "Table {}: the losses of hours {} do not follow from their setpoints. As printed, the schedule loses \
                 {:.2} kWh, not {:.2}.",
                replay.table.number,
                runs(&hours),
                totals.loss_kwh,
                Totals::of(case, Algorithm::Egwo).loss_kwh
            ));
        }
    }
    // The paper's SOC column has the round trip's whole loss on each of charging and discharging.
    let fullest = |times: i32| {
        let lots = done.replay(Case::Full).solution.schedule.of_kind::<Lot>(scenario).into_iter();
        let lossier = |lot: &Lot| Lot { round_trip_efficiency: lot.round_trip_efficiency.powi(times), ..lot.clone() };
        lots.flat_map(|(lot, mw)| lossier(lot).battery().soc(mw)).fold(0.0, f64::max)
    };
    found.push(format!(
        "Table 9 would charge a lot to an SOC of {:.2}, or {:.2} with the efficiency that its own SOC column uses. \
         Table 13 rests on that schedule.",
        fullest(1),
        fullest(2)
    ));
    let floor = common_band(&scenario.network)[0].unwrap_or_default();
    found.push(format!(
        "The voltage band does not hold: Table 3 itself is under {floor} pu in {} hours. Without PV or lots, no \
         topology reaches {floor} pu in hours {}.",
        dsr.table.hours.iter().filter(|hour| hour.min_voltage_pu < floor).count(),
        runs(&census.hopeless_steps)
    ));
    found.push(format!(
        "The paper's best topology (open {}) is number {} by F among the feeder's {} trees.",
        some_of(dsr.table.open),
        census.rank,
        thousands(census.trees as u64)
    ));
    for (case, algorithm) in cells() {
        let open = Details::of(case, algorithm).open();
        if !open.is_empty() && Topology::from_ids(&scenario.network, &open).is_err() {
            let (algorithm, case) = (algorithm_name(algorithm), case_name(case));
            found.push(format!("Its {algorithm} topology for {case} is not radial: open {}.", some_of(open)));
        }
    }
    let sound = &CASES[..3];
    found.push(format!(
        "Its fitness figures are F without the penalty, with the base's voltage deviation rounded. Tables 3, 5 and 7 \
         give {}, where it prints {}.",
        some_of(sound.iter().map(|&case| format!("{:.4}", done.replay(case).solution.objective().unwrap_or(f64::NAN)))),
        some_of(sound.iter().map(|&case| format!("{:.4}", Totals::of(case, Algorithm::Egwo).fitness)))
    ));
    let wins = cases_that_egwo_wins(done);
    if wins < CASES.len() {
        found.push(format!(
            "It ranks EGWO first in every case. Here EGWO beats both others in {wins} of {}.",
            CASES.len()
        ));
    }
    found.extend([
        format!(
            "Its lots are 200 vehicles of 50 kWh, which is 10 MWh. Its results use {} MWh, and so do ours.",
            done.base.schedule.of_kind::<Lot>(scenario)[0].0.capacity_mwh
        ),
        "It has no rule on a lot's final charge. Here a lot ends no lower than it began.".into(),
        "It formulates hourly switching, but each printed result keeps one topology all day.".into(),
        format!(
            "It prints no input data, so feeder, loads and sun were recovered from its tables. The feeder loses {:.3} \
             kW at peak, so it is not MATPOWER's case33bw.",
            by_step(&done.base.assessment, |flow| flow.loss_kw).into_iter().fold(0.0, f64::max)
        ),
    ]);
    found
}
