//! What `--prove` has shown, in words. Bounds are rounded down and gaps up, so that the words are true too.

use std::fmt::{self, Formatter};

use super::page::{Card, Page};
use super::words::thousands;
use crate::bound::{Proof, ProofStatus, relative_gap};
use crate::solve::Solution;

/// A bound to six decimals.
pub fn bound(lower_bound: f64) -> String {
    format!("{:.6}", (lower_bound * 1e6).floor() / 1e6)
}

/// A gap as a percentage. It grows without bound as the objective nears zero, so a large one is not spelt out.
pub fn percent(gap: f64) -> String {
    if gap > 1.0 { "over 100 %".into() } else { format!("{:.3} %", (gap * 1e5).ceil() / 1e3) }
}

/// For a progress bar.
pub fn so_far(lower_bound: f64, objective: Option<f64>) -> String {
    match objective {
        _ if !lower_bound.is_finite() => String::new(),
        Some(objective) => {
            let (gap, lower_bound) = (percent(relative_gap(objective, lower_bound)), bound(lower_bound.min(objective)));
            format!("gap {gap}, objective {objective:.6}, bound {lower_bound}")
        }
        None => format!("bound {}, no feasible schedule yet", bound(lower_bound)),
    }
}

/// What is proven, as a sentence without its full stop.
fn finding(proof: &Proof) -> String {
    match (proof.lower_bound.map(bound), proof.gap) {
        (Some(bound), Some(gap)) if gap > 1.0 => format!("the best possible objective is no lower than {bound}"),
        (Some(bound), Some(gap)) => {
            format!("the objective is within {} of the best possible, which is no lower than {bound}", percent(gap))
        }
        (Some(bound), None) => format!("no feasible schedule has an objective under {bound}, and none may exist"),
        _ if proof.status == ProofStatus::Infeasible => "no feasible schedule exists".into(),
        _ => "no bound is known".into(),
    }
}

/// What it holds for, why it ended if that is not plain, and what it assumes: a sentence each.
fn remarks(solution: &Solution, proof: &Proof) -> Vec<String> {
    let scope = format!("It holds for {}.", solution.task.config.scope());
    let ending = format!("It ended because {}.", proof.reason);
    let opening = match proof.status {
        ProofStatus::GapReached | ProofStatus::Infeasible => vec![scope],
        ProofStatus::Unsupported => vec![format!("That is because {}.", proof.reason)],
        _ => vec![scope, ending],
    };
    [opening, proof.assumptions.clone()].concat()
}

fn of(solution: &Solution) -> Option<&(Proof, f64)> {
    solution.search.as_ref()?.proof.as_ref()
}

/// The summary's paragraph.
pub fn summarise(f: &mut Formatter<'_>, solution: &Solution) -> fmt::Result {
    let Some((proof, seconds)) = of(solution) else { return Ok(()) };
    writeln!(f, "\nProof: {}", finding(proof))?;
    remarks(solution, proof).iter().try_for_each(|remark| writeln!(f, "  {remark}"))?;
    match proof.relaxations {
        _ if proof.status == ProofStatus::Unsupported => Ok(()),
        0 if proof.status != ProofStatus::TimeLimit && proof.status != ProofStatus::Interrupted => {
            writeln!(f, "  Every radial topology was tried, in {seconds:.2} s.")
        }
        1 => writeln!(f, "  It took 1 relaxation and {seconds:.2} s."),
        count => writeln!(f, "  It took {} relaxations and {seconds:.2} s.", thousands(count)),
    }
}

/// The report's card for the gap.
pub fn card(solution: &Solution) -> Option<Card> {
    let (proof, _) = of(solution)?;
    Some(Card::new("Proven gap", percent(proof.gap?), format!("lower bound {}", bound(proof.lower_bound?))))
}

/// The report's paragraph.
pub fn add(page: &mut Page, solution: &Solution) {
    if let Some((proof, _)) = of(solution) {
        page.paragraph(&format!("Proof: {}. {}", finding(proof), remarks(solution, proof).join(" ")));
    }
}
