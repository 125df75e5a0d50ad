//! A study's effects as sentences and as a table. A sentence that claims an effect gives its corrected p-value.

use itertools::Itertools;
use serde_json::json;

use super::labels::{cell_name, decimals, key_name, place, seconds, setting_name};
use super::sheets::Sheet;
use crate::problem::Limits;
use crate::report::words::{listed, percent, percent_change, thousands};
use crate::study::{Budget, Effect, Findings, Pool, Question};

/// The findings speak of this many scenarios, objectives or weights.
const MAX_SETS: usize = 6;

pub fn sentences(found: &Findings) -> Vec<String> {
    let sets = found.effects.chunk_by(|a, b| a.cell == b.cell);
    let mut sentences = sets.clone().take(MAX_SETS).flat_map(|set| of_one_set(found, set)).collect_vec();
    if let more @ 1.. = sets.count().saturating_sub(MAX_SETS) {
        sentences.push(format!("effects.csv has the findings for {more} more settings."));
    }
    sentences
}

pub fn sheet(found: &Findings) -> Sheet {
    let mut sheet = Sheet::new(["question", "key", "within", "p_value", "p_holm", "finding"].map(Into::into).into());
    for effect in &found.effects {
        let key = |axis: &usize| found.grid.axes[*axis].key.clone();
        let (question, key) = match &effect.question {
            Question::Objective { axis, .. } => ("objective", key(axis)),
            Question::Time { axis, .. } => ("time", key(axis)),
            Question::Doubling { .. } => ("doubling", "population against iterations".into()),
            Question::Split { schedules, .. } => ("split", format!("{schedules} schedules")),
            Question::Flip { axis, along, .. } => ("flip", format!("{} along {}", key(axis), key(along))),
        };
        let row = json!({
            "question": question, "key": key, "within": within(found, effect), "p_value": effect.p_value,
            "p_holm": effect.p_holm, "finding": effect.is_clear().then(|| claim(found, effect)),
        });
        sheet.push([], row);
    }
    sheet
}

/// The keys that matter, the strongest first; those that do not; and then how keys act together. Of the splits only
/// the largest budget's is told.
fn of_one_set(found: &Findings, effects: &[Effect]) -> Vec<String> {
    let (mut keys, mut together, mut split, mut unclear) = (Vec::new(), Vec::new(), None, [Vec::new(), Vec::new()]);
    for effect in effects {
        match (&effect.question, effect.is_clear()) {
            (Question::Objective { ends, .. }, true) => keys.push((ends[1].mean() - ends[0].mean(), effect)),
            (Question::Split { .. }, true) => split = Some(effect),
            (_, true) => together.push(effect),
            (Question::Objective { axis, .. }, false) => unclear[0].push(key_name(&found.grid.axes[*axis])),
            (Question::Time { axis, .. }, false) => unclear[1].push(key_name(&found.grid.axes[*axis])),
            (_, false) => {}
        }
    }
    keys.sort_by(|a, b| b.0.total_cmp(&a.0));
    let place = place(&within(found, &effects[0]));
    let unclear = ["objective", "time"].into_iter().zip(unclear).filter(|(_, keys)| !keys.is_empty());
    (keys.into_iter().map(|(_, effect)| claim(found, effect)))
        .chain(unclear.map(|(what, keys)| format!("No clear effect on the {what}{place}: {}.", listed(&keys))))
        .chain(together.into_iter().chain(split).map(|effect| claim(found, effect)))
        .collect()
}

fn claim(found: &Findings, effect: &Effect) -> String {
    let (grid, place, p) = (&found.grid, place(&within(found, effect)), p_value(effect.p_holm));
    let name = |cell: usize, axis: usize| cell_name(grid, cell, &[axis]);
    match &effect.question {
        Question::Objective { axis, ends, enough } => {
            let range = range(found, ends, |pool| name(pool.cells[0], *axis));
            let largest = grid.lines(*axis).take(1).flatten().map(|cell| grid.order(cell, *axis)).max();
            let enough = enough.as_ref().map_or(String::new(), |pool| match pool.cells[0] {
                cell if Some(grid.order(cell, *axis)) == largest => " The largest that was tried still pays.".into(),
                cell => format!(" Past {}, no further gain shows.", name(cell, *axis)),
            });
            format!("The key {} matters{place}: {range} ({p}).{enough}", key_name(&found.grid.axes[*axis]))
        }
        Question::Time { axis, ends } => {
            let ([fast, slow], key) = (ends.each_ref().map(Pool::mean), key_name(&found.grid.axes[*axis]));
            let [first, last] =
                ends.each_ref().map(|pool| format!("{} with {}", seconds(pool.mean()), name(pool.cells[0], *axis)));
            let ratio = slow / fast;
            format!(
                "The key {key} changes the time{place}: a run takes {first} and {last}, {ratio:.2} times as long ({p})."
            )
        }
        Question::Doubling { gains } => {
            let digits = decimals([found.cells[effect.cell].objective.mean]);
            let [population, iterations] = gains.map(|gain| format!("{:+.digits$}", -gain));
            format!(
                "A fixed budget is better spent on {}{place}: doubling the population changes the mean objective by \
                 {population}, and doubling the iterations by {iterations} ({p}).",
                Budget::BOTH[usize::from(gains[1] > gains[0])].key()
            )
        }
        Question::Split { schedules, ends } => {
            let split = |pool: &Pool| {
                let [population, iterations] = Budget::BOTH.map(|budget| budget.of(&grid.cells[pool.cells[0]]));
                format!("population {population} for {iterations} iterations")
            };
            let (schedules, range) = (thousands(*schedules as u64), range(found, ends, split));
            format!("The split of {schedules} schedules matters{place}: {range} ({p}).")
        }
        &Question::Flip { axis, along, won, lost, rival, crosses_all } => {
            let (own, rival, won, lost) = (name(won, axis), name(rival, axis), name(won, along), name(lost, along));
            let all = if crosses_all { " By the means, it goes from the worst of all to the best." } else { "" };
            format!(
                "The ranking flips{place}: {own} is worse than {rival} with {lost}, and better with {won} ({p}).{all}"
            )
        }
    }
}

/// From the best pool to the worst. A low objective means less where it was bought with violations.
fn range(found: &Findings, ends: &[Pool; 2], name: impl Fn(&Pool) -> String) -> String {
    let means = ends.each_ref().map(Pool::mean);
    let [best, worst] = ends.each_ref().map(|pool| {
        let judged = pool.cells.iter().filter(|&&cell| found.grid.cells[cell].task.config.limits != Limits::Ignore);
        let feasible =
            judged.clone().map(|&cell| found.cells[cell].feasible_share).sum::<f64>() / judged.count() as f64;
        let caveat =
            if feasible < 1.0 { format!(" ({} of runs feasible)", percent(feasible, 0)) } else { String::new() };
        format!("{:.*} with {}{caveat}", decimals(means), pool.mean(), name(pool))
    });
    let more = Some(percent_change(means, decimals(means))).filter(|change| !change.is_nan());
    let more = more.map_or(String::new(), |change| format!(", {} more", percent(change / 100.0, 2)));
    format!("the mean objective is {best} and {worst}{more}")
}

fn within(found: &Findings, effect: &Effect) -> String {
    setting_name(&found.grid, effect.cell, &found.grid.comparable_axes())
}

fn p_value(p: f64) -> String {
    match p {
        ..1e-300 => "p < 1e-300".into(),
        ..1e-3 => format!("p = {p:.0e}"),
        _ => format!("p = {p:.3}"),
    }
}
