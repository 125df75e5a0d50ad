//! What a study found, in a few plain sentences.

use super::effects;
use super::labels::{cell_name, decimals, key_name, place, seconds, setting_name, value_name};
use crate::problem::Limits;
use crate::report::words::{counted, listed, percent, thousands};
use crate::study::{Axis, Findings, Grid, LEVEL, Standings, seeds_needed};

/// With more settings than this, only the standing over all of them is told.
const MAX_SETTINGS: usize = 6;

pub fn findings(found: &Findings) -> Vec<String> {
    let Findings { grid, cells, standings, .. } = found;
    // The values of a lone key are rivals, unless they are sizes or machines.
    let are_rivals = |axis: &Axis| grid.comparable_axes().len() == 1 && axis.budget().is_none() && !axis.is_hardware();
    let mut sentences = match standings {
        Some(standings) if are_rivals(&grid.axes[standings.axis]) => of_rivals(found, standings),
        _ => effects::sentences(found),
    };
    if sentences.is_empty() {
        let solved = (0..cells.len()).filter(|&cell| cells[cell].objective.count > 0).take(MAX_SETTINGS);
        sentences.extend(solved.map(|cell| {
            let place = place(&setting_name(grid, cell, &[]));
            format!("The mean objective{place} is {}.{}", mean(found, cell), feasibility(found, cell))
        }));
    }
    let sets = grid.target.map_or(Vec::new(), |_| grid.sets(&grid.comparable_axes()));
    sentences.extend(sets.iter().take(MAX_SETTINGS).filter_map(|set| arrivals(found, set)));
    sentences.extend(too_few_seeds(grid));
    sentences
}

/// Says so if no two cells can be told apart, whatever their runs find.
pub fn too_few_seeds(grid: &Grid) -> Option<String> {
    Some(format!(
        "With {}, no test of two cells can reach p < {LEVEL} after Holm's correction, even if one wins every time: use \
         at least {}.",
        counted(grid.seeds.len(), "seed", "seeds"),
        seeds_needed(grid)?
    ))
}

fn of_rivals(found: &Findings, standings: &Standings) -> Vec<String> {
    let lines: Vec<Vec<usize>> = found.grid.lines(standings.axis).collect();
    let mut sentences = Vec::from_iter((lines.len() > 1).then(|| overall(found, standings, lines.len())).flatten());
    if lines.len() <= MAX_SETTINGS {
        sentences.extend(lines.iter().filter_map(|line| in_one_setting(found, standings.axis, line)));
    }
    sentences
}

/// Counts the runs that reach the target, and gives the means of the cell that does so most often.
fn arrivals(Findings { grid, cells, .. }: &Findings, set: &[usize]) -> Option<String> {
    let timed = || set.iter().copied().filter(|&cell| !cells[cell].success_share.is_nan());
    let score = |cell: usize| (cells[cell].success_share, -cells[cell].mean_flows_to_target);
    let first = timed().reduce(|best, cell| if score(cell) > score(best) { cell } else { best })?;
    let (best, axes) = (&cells[first], grid.comparable_axes());
    let runs: usize = timed().map(|cell| cells[cell].finished).sum();
    let arrived = timed().map(|cell| cells[cell].success_share * cells[cell].finished as f64).sum::<f64>().round();
    let (place, target) = (place(&setting_name(grid, first, &axes)), best.target?);
    let is_shared = timed().all(|cell| cells[cell].target == best.target);
    let target = if is_shared { format!("The target {target:.*}", decimals([target])) } else { "Their target".into() };
    let count = format!("{target}{place} is reached by {} of {}.", arrived, counted(runs, "run", "runs"));
    if arrived == 0.0 {
        return Some(count);
    }
    let (name, share) = (cell_name(grid, first, &axes), percent(best.success_share, 0));
    let who = if set.len() > 1 { format!("The surest is {name}: {share} of its runs") } else { "They".into() };
    let (flows, seconds) = (thousands(best.mean_flows_to_target.round() as u64), seconds(best.mean_seconds_to_target));
    Some(format!("{count} {who} get there, after a mean of {flows} flows and {seconds}."))
}

fn mean(found: &Findings, cell: usize) -> String {
    let mean = found.cells[cell].objective.mean;
    format!("{mean:.*}", decimals([mean]))
}

/// A low objective means less where it was bought with violations.
fn feasibility(found: &Findings, cell: usize) -> String {
    match (found.grid.cells[cell].task.config.limits, found.cells[cell].feasible_share) {
        (Limits::Ignore, _) | (_, 1.0) => String::new(),
        (_, 0.0) => " None of those runs is feasible.".into(),
        (_, share) => format!(" Only {:.0} % of those runs are feasible.", (100.0 * share).clamp(1.0, 99.0)),
    }
}

fn overall(found: &Findings, standings: &Standings, settings: usize) -> Option<String> {
    let ranked = standings.of_values.iter().enumerate().filter(|(_, own)| !own.mean_rank.is_nan());
    let (_, first) = ranked.clone().min_by(|a, b| a.1.mean_rank.total_cmp(&b.1.mean_rank))?;
    let level = ranked.filter(|(_, own)| own.mean_rank == first.mean_rank);
    let names: Vec<String> = level.map(|(value, _)| value_name(&found.grid.axes[standings.axis], value)).collect();
    let (rank, all) = (first.mean_rank, counted(first.wins + first.ties + first.losses, "comparison", "comparisons"));
    let key = key_name(&found.grid.axes[standings.axis]);
    Some(match &names[..] {
        _ if first.wins <= first.losses => {
            format!("Over {settings} settings, no {key} is clearly ahead of the others.")
        }
        [name] => format!(
            "Over {settings} settings, {name} has the best mean rank, {rank:.2}. Of its {all} it wins {}, ties {} and \
             loses {}.",
            first.wins, first.ties, first.losses
        ),
        names => format!("Over {settings} settings, {} share the best mean rank, {rank:.2}.", listed(names)),
    })
}

fn in_one_setting(found: &Findings, axis: usize, line: &[usize]) -> Option<String> {
    let Findings { grid, cells, pairs, .. } = found;
    let solved = line.iter().copied().filter(|&cell| cells[cell].objective.count > 0);
    let best = solved.min_by(|&a, &b| cells[a].objective.mean.total_cmp(&cells[b].objective.mean))?;
    let own = pairs.iter().filter(|pair| pair.axis == axis && pair.pairs > 0 && [pair.a, pair.b].contains(&best));
    let rival = |pair: &crate::study::PairTest| if pair.a == best { pair.b } else { pair.a };
    let (mut beaten, mut level, mut ahead) = (Vec::new(), Vec::new(), Vec::new());
    for pair in own {
        let side = match pair.winner() {
            Some(winner) if winner == best => &mut beaten,
            Some(_) => &mut ahead,
            None => &mut level,
        };
        side.push(cell_name(grid, rival(pair), &[axis]));
    }
    let clauses = [("is better than", beaten), ("cannot be told from", level), ("is worse on most seeds than", ahead)];
    let clauses = clauses.into_iter().filter(|(_, names)| !names.is_empty());
    let clauses: Vec<String> = clauses.map(|(words, names)| format!("{words} {}", listed(&names))).collect();
    Some(format!(
        "The lowest mean objective{} is {}, for {}{}{}.{}",
        place(&setting_name(grid, best, &[axis])),
        mean(found, best),
        cell_name(grid, best, &[axis]),
        if clauses.is_empty() { "" } else { ", which " },
        clauses.join(", and "),
        feasibility(found, best)
    ))
}
