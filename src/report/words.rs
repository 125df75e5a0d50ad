//! Small pieces of wording that several reports share.

use crate::problem::{Choice, Scenario};
use crate::search::Ending;

/// A choice as the command line spells it.
pub fn name(choice: impl Choice) -> String {
    choice.word().into()
}

/// One of gridwolf's own phrases, as a sentence or a label begins with it.
pub fn capitalised(phrase: &str) -> String {
    phrase[..1].to_uppercase() + &phrase[1..]
}

/// `1 step`, `2 steps`.
pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{} {}", thousands(count as u64), if count == 1 { one } else { many })
}

/// `a`, `a and b`, `a, b and c`.
pub fn listed(items: &[String]) -> String {
    match items {
        [first @ .., last] if (1..20).contains(&first.len()) => format!("{} and {last}", first.join(", ")),
        _ => crate::error::some_of(items),
    }
}

/// `1,234,567`.
pub fn thousands(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}

/// Rising numbers as runs: `13, 16-22`.
pub fn runs(numbers: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        single => single[0].to_string(),
    };
    crate::error::some_of(numbers.chunk_by(|a, b| a + 1 == *b).map(run))
}

/// A user's text with its control characters shown, so that it cannot drive a terminal.
pub fn printable(text: &str) -> String {
    text.chars().flat_map(|c| if c.is_control() { c.escape_default().collect() } else { vec![c] }).collect()
}

/// A number with so many decimals, or a dash where there is none.
pub fn figure(value: f64, decimals: usize) -> String {
    if value.is_nan() { "-".into() } else { format!("{value:.decimals$}") }
}

/// The change from `before` to `after` in percent, where a percentage says something: `before` shows as more than zero
/// with so many decimals, the sign stays, and `after` is at most ten times as large. Otherwise it is not a number.
pub fn percent_change([before, after]: [f64; 2], decimals: usize) -> f64 {
    let is_visible = before >= 0.5 * 0.1_f64.powi(decimals as i32);
    if is_visible && (0.0..=10.0 * before).contains(&after) { 100.0 * (after - before) / before } else { f64::NAN }
}

/// A share as a percentage. Rounding never turns a few into none, or most into all.
pub fn percent(share: f64, decimals: usize) -> String {
    let least = 0.1_f64.powi(decimals as i32);
    match 100.0 * share {
        percent if percent > 0.0 && percent <= least / 2.0 => format!("under {least:.decimals$} %"),
        percent if percent < 100.0 && percent >= 100.0 - least / 2.0 => format!("over {:.decimals$} %", 100.0 - least),
        percent => figure(percent, decimals) + " %",
    }
}

/// Lines of aligned columns: the first to the left, the others to the right.
pub fn columns<const N: usize>(header: [&str; N], rows: &[[String; N]]) -> String {
    let body = rows.iter().map(|row| row.each_ref().map(|cell| printable(cell)));
    let rows: Vec<[String; N]> = std::iter::once(header.map(String::from)).chain(body).collect();
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    let cell = |(at, cell): (usize, &String)| match (at, widths[at]) {
        (0, width) => format!("{cell:<width$}"),
        (_, width) => format!("  {cell:>width$}"),
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>() + "\n").collect()
}

/// A sentence for a headline, if the search did not run to its end.
pub fn cut_short(ending: &Ending) -> Option<&'static str> {
    match ending {
        Ending::Finished | Ending::Stalled => None,
        Ending::Interrupted => Some("The search was interrupted; this is the best that it had."),
        Ending::OutOfTime => Some("The search was stopped by its time limit."),
        Ending::Failed(_) => Some("The search was stopped by a failure; this is the best that it had."),
    }
}

/// Said in place of "all hold" where there is nothing to hold.
pub const NO_LIMITS: &str = "none; the network has no voltage band and no rating";

/// How long a search took, and how much of that another backend could take over.
pub fn time_taken(seconds: f64, flow_seconds: f64) -> String {
    format!(
        "in {seconds:.2} s, {:.0} % of it in the backend's batches",
        100.0 * flow_seconds / seconds.max(f64::MIN_POSITIVE)
    )
}

/// `33 buses, 24 steps of 60 min`.
pub fn extent(scenario: &Scenario) -> String {
    let (buses, steps) =
        (counted(scenario.network.spec.buses.len(), "bus", "buses"), counted(scenario.steps(), "step", "steps"));
    format!("{buses}, {steps} of {} min", scenario.clock.step_minutes)
}
