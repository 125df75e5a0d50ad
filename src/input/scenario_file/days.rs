//! Joins the series of a scenario's `dates`, each of which was read as a scenario of its own.

use std::collections::HashMap;

use super::series::AllSeries;
use crate::problem::{Profile, Series};

/// There is at least one day.
pub fn joined(mut days: Vec<AllSeries>) -> AllSeries {
    // Elements that share a profile on every day go on sharing one.
    let mut known: HashMap<Vec<*const f64>, Series> = HashMap::new();
    let mut join = |injection: usize, of: fn(&Profile) -> &Series| {
        let parts = || days.iter().map(|day| of(&day.profiles[injection]));
        let whole = known.entry(parts().map(|series| series.as_ptr()).collect());
        whole.or_insert_with(|| parts().flat_map(|series| series.iter().copied()).collect()).clone()
    };
    let of_injection =
        |at: usize| Profile { active: join(at, |own| &own.active), reactive: join(at, |own| &own.reactive) };
    let profiles = (0..days[0].profiles.len()).map(of_injection).collect();
    let mut all = AllSeries { profiles, ..days.remove(0) };
    for mut day in days {
        let first = all.clock.steps;
        all.clock.steps += day.clock.steps;
        all.clock.day_starts.iter_mut().for_each(|starts| starts.push(first));
        all.clock.labels.iter_mut().zip(day.clock.labels.take()).for_each(|(labels, more)| labels.extend(more));
        for (session, more) in all.sessions.iter_mut().flatten().zip(day.sessions.iter().flatten()) {
            let later = more
                .visits
                .iter()
                .map(|&(spans, share)| (spans.map(|span| span.map(|time| time + first as f64)), share));
            session.visits.extend(later);
        }
        by_step(&mut all).zip(by_step(&mut day)).for_each(|(series, more)| series.append(more));
    }
    all
}

fn by_step(series: &mut AllSeries) -> impl Iterator<Item = &mut Vec<f64>> {
    let AllSeries { sun, available, addition, market, .. } = series;
    let prices = market
        .prices
        .iter_mut()
        .flat_map(|own| [&mut own.import_per_mwh, &mut own.export_per_mwh, &mut own.curtailment_per_mwh]);
    let others = [&mut market.import_kg_per_mwh, &mut market.max_import_mw, &mut market.max_export_mw];
    sun.iter_mut().chain(available).chain(addition).chain(prices).chain(others.into_iter().flatten())
}
