//! What a benchmark found, in sentences. An adapter that runs shaders on the CPU is called software wherever it appears.

use super::Kind;
use crate::flow::Backend;
use crate::problem::Limits;
use crate::report::page::significant;
use crate::report::plot::svg::cut;
use crate::report::words::{capitalised, counted, listed, name, thousands};
use crate::study::bench::batches::Batches;
use crate::study::bench::searches::Searches;
use crate::study::bench::{Bench, Contender, Feeder, Machine, Measurement, STEADY_REPEATS, STEADY_SPREAD, break_even};

/// `cpu`, or `gpu-resident on NVIDIA H100`.
pub fn label(contender: &Contender) -> String {
    let Contender { backend, device, software, kernel, chosen } = contender;
    let kernel = kernel.filter(|_| !chosen).map(|kernel| format!(", {kernel} kernel")).unwrap_or_default();
    match backend.needs_adapter() {
        // Its name is followed by the driver's remarks.
        true if *software => {
            format!("{} on software ({}){kernel}", name(*backend), device.split([',', '(']).next().unwrap_or("").trim())
        }
        true => format!("{} on {}{kernel}", name(*backend), cut(device, 44)),
        false => name(*backend),
    }
}

pub fn setting(feeder: &Feeder) -> String {
    let (buses, steps) = (counted(feeder.buses, "bus", "buses"), counted(feeder.steps, "step", "steps"));
    format!("{buses}, {steps}, {} switching", name(feeder.switching))
}

pub fn machine(machine: &Machine) -> String {
    let Machine { cpu, instruction_set, threads, os, adapters, .. } = machine;
    let adapters = adapters.iter().map(|adapter| format!("; {}, driver {}", adapter.label(), adapter.driver));
    let threads = counted(*threads, "thread", "threads");
    format!("{cpu} ({instruction_set}), {threads}, {os}{}", adapters.collect::<String>())
}

/// The first is the headline.
pub fn findings<Detail: Kind>(bench: &Bench<Detail>) -> Vec<String> {
    let software = bench.results.iter().any(|row| row.contender.software);
    let software =
        software.then(|| "A software adapter runs the shaders on the CPU: its figures are not a GPU's.".into());
    let comparisons = bench.rivals().map(|rows| comparison(bench, rows));
    let found = comparisons.chain(Detail::findings(bench)).chain(unsteadiness(bench));
    [headline(bench)].into_iter().chain(found).chain(software).collect()
}

fn wolves(population: usize) -> String {
    counted(population, "wolf", "wolves")
}

/// The fastest of many rows is partly luck. So the headline has the row that is fixed beforehand, the largest pack, and
/// for each feeder the best hardware adapter there, or else the CPU.
fn headline<Detail>(bench: &Bench<Detail>) -> String {
    let is_hardware = |own: &Contender| own.backend.needs_adapter() && !own.software;
    let on_feeder = |feeder: usize| {
        let largest = bench.series().filter_map(<[_]>::last).filter(|row| row.feeder == feeder && row.contender.chosen);
        let rank = |row: &Measurement<Detail>| {
            let own = &row.contender;
            (is_hardware(own), own.backend == Backend::Cpu, row.population, row.rate.flows_per_second as u64)
        };
        let row = largest.max_by_key(|row| rank(row))?;
        let rate = thousands(significant(row.rate.flows_per_second) as u64);
        let ratio = row.speed_up.filter(|_| is_hardware(&row.contender));
        Some(format!(
            "{} solves {rate} flows a second on {} with {}{}{}",
            label(&row.contender),
            row.scenario,
            wolves(row.population),
            ratio.map(|ratio| format!(", {} times as many as cpu", significant(ratio.speed_up))).unwrap_or_default(),
            if is_trusted(bench, row) { "" } else { " (NOT STEADY)" }
        ))
    };
    let feeders: Vec<String> = (0..bench.feeders.len()).filter_map(on_feeder).collect();
    if feeders.is_empty() {
        return "Nothing was measured.".into();
    }
    let has_hardware = bench.results.iter().any(|row| is_hardware(&row.contender));
    let lack = if has_hardware { "" } else { " No hardware GPU was measured." };
    format!("With the largest pack, {}.{lack}", feeders.join("; "))
}

/// Whether a row is steady, and so is the row of `cpu` that it is compared with.
fn is_trusted<Detail>(bench: &Bench<Detail>, row: &Measurement<Detail>) -> bool {
    let is_its_cpu = |other: &&Measurement<Detail>| {
        (other.feeder, other.population, other.contender.backend) == (row.feeder, row.population, Backend::Cpu)
    };
    row.rate.steady && bench.results.iter().find(is_its_cpu).is_none_or(|cpu| cpu.rate.steady)
}

/// `On day.toml, ` where there are several feeders, and then `sentence`.
fn about<Detail>(bench: &Bench<Detail>, feeder: usize, sentence: &str) -> String {
    match &bench.feeders[..] {
        [_] => capitalised(sentence),
        feeders => format!("On {}, {sentence}", feeders[feeder].scenario),
    }
}

fn comparison<Detail>(bench: &Bench<Detail>, rows: &[Measurement<Detail>]) -> String {
    let last = &rows[rows.len() - 1];
    let speed = last.speed_up.map(|ratio| {
        let [middle, low, high] = [ratio.speed_up, ratio.speed_up_low, ratio.speed_up_high].map(significant);
        format!(" With {} it is {middle} times as fast ({low} to {high}).", wolves(last.population))
    });
    let verdict = match break_even(rows) {
        Some(population) if population == rows[0].population => {
            format!("beats cpu already with {}", wolves(population))
        }
        Some(population) => format!("breaks even with cpu by {}", wolves(population)),
        None if last.speed_up.is_some_and(|ratio| ratio.speed_up_high >= 1.0) => {
            "cannot be told from cpu with the largest pack".into()
        }
        None => "does not break even with cpu".into(),
    };
    about(bench, last.feeder, &format!("backend {} {verdict}.{}", label(&last.contender), speed.unwrap_or_default()))
}

fn unsteadiness<Detail>(bench: &Bench<Detail>) -> Option<String> {
    let unsteady = bench.results.iter().filter(|row| !row.rate.steady).count();
    (unsteady > 0).then(|| {
        format!(
            "Not steady enough to trust: {unsteady} of {}, with a spread over ±{} % or fewer than {STEADY_REPEATS} \
             repeats. Close other programs, or raise --seconds or --repeats.",
            counted(bench.results.len(), "measurement", "measurements"),
            100.0 * STEADY_SPREAD
        )
    })
}

pub fn disputes(bench: &Bench<Batches>) -> Vec<String> {
    let dispute = |rows: &[Measurement<Batches>]| {
        let flows = rows.iter().map(|row| row.detail.error.disputed).max().filter(|&flows| flows > 0)?;
        let (own, flows) = (label(&rows[0].contender), counted(flows, "flow has", "flows have"));
        let sentence = format!("backend {own} disagrees with the reference on whether {flows} a solution.");
        Some(about(bench, rows[0].feeder, &sentence))
    };
    bench.series().filter_map(dispute).collect()
}

/// For each feeder its target, and the pack with which each contender reaches it soonest.
pub fn arrivals(bench: &Bench<Searches>) -> Vec<String> {
    let on_feeder = |rows: &[Measurement<Searches>]| {
        let (feeder, first) = (rows[0].feeder, &rows[0].detail);
        let Some(target) = first.target else {
            let cause = "there is no target, since no feasible refined answer was found. Try --limits ignore.";
            return about(bench, feeder, cause);
        };
        let gap = first.target_gap.map(|gap| format!(", {} % above the refined answer", significant(100.0 * gap)));
        let ignored = if first.limits == Limits::Ignore { ", with limits ignored" } else { "" };
        let soonest = |rows: &[Measurement<Searches>]| {
            let times = rows.iter().filter_map(|row| Some((row.detail.seconds_to_target?, row.population)));
            let (seconds, population) = times.min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some(format!("{} s for {} with {}", significant(seconds), label(&rows[0].contender), wolves(population)))
        };
        let times: Vec<String> = rows.chunk_by(|a, b| a.contender == b.contender).filter_map(soonest).collect();
        let reached = match &times[..] {
            [] if rows.iter().all(|row| row.detail.objective.is_none()) => "No median run is feasible.".into(),
            [] => "No median run reaches it.".into(),
            times => format!("With the start-up, the median run reaches it at best in {}.", listed(times)),
        };
        about(bench, feeder, &format!("the target is {target:.4}{}{ignored}. {reached}", gap.unwrap_or_default()))
    };
    let cut = bench.results.iter().map(|row| row.detail.runs_cut_short).sum();
    let cut = (cut > 0).then(|| {
        let runs = counted(cut, "long run was", "long runs were");
        format!("{runs} cut short, and may have missed the target for that. With --iterations none is.")
    });
    bench.results.chunk_by(|a, b| a.feeder == b.feeder).map(on_feeder).chain(cut).collect()
}

#[cfg(test)]
mod tests {
    use super::{comparison, headline, unsteadiness};
    use crate::study::bench::tests::made_up;

    #[test]
    fn the_headline_is_the_largest_pack_and_not_the_fastest_row() {
        let bench =
            made_up(&[(10, [100.0; 3], [50.0; 3]), (100, [100.0; 3], [900.0; 3]), (1000, [100.0; 3], [400.0; 3])]);
        let expected = "gpu on card solves 400 flows a second on day with 1,000 wolves, 4 times as many as cpu.";
        assert_eq!(headline(&bench), format!("With the largest pack, {expected}"));
        assert!(comparison(&bench, bench.rivals().next().unwrap()).contains("breaks even with cpu by 100 wolves"));
        assert_eq!(unsteadiness(&bench), None);
    }

    #[test]
    fn a_speed_up_over_an_unsteady_cpu_is_not_trusted() {
        let bench = made_up(&[(10, [50.0, 100.0, 150.0], [120.0; 3])]);
        assert!(headline(&bench).contains("NOT STEADY"));
        assert!(comparison(&bench, bench.rivals().next().unwrap()).contains("cannot be told from cpu"));
        assert!(unsteadiness(&bench).unwrap().contains("1 of 2 measurements"));
    }
}
