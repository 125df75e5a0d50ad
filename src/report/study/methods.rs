//! A study's settings and versions, as a paragraph for a paper's methods.

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use crate::error::some_of;
use crate::report::words::{counted, listed};
use crate::study::{Cell, Findings, LEVEL, described};

/// The settings that only some algorithms read. A name that ends in `_` stands for all that begin so.
const PARAMETERS: [(&str, &str); 6] = [
    ("egwo", "neighbourhood rho neighbour_sample adaptive_a window epsilon eta_"),
    ("pso", "inertia acceleration"),
    ("de", "de_"),
    ("ga", "ga_"),
    ("gwo-pso", "gwo_pso_"),
    ("gwo-ga", "gwo_ga_"),
];
/// Those that the first sentences tell.
const TOLD: [&str; 5] = ["algorithm", "population", "iterations", "no_refine", "backend"];

/// Each setting with the values that it takes, defaults included.
type Used = IndexMap<String, IndexSet<String>>;

pub fn methods(found: &Findings) -> String {
    let (grid, used) = (&found.grid, used(found.grid.cells.iter()));
    let any = |key: &str| either(&used[key]);
    let of_subject = |subject: usize| self::used(grid.cells.iter().filter(|cell| cell.subject == subject));
    let by_subject: Vec<Used> = (0..grid.subjects.len()).map(of_subject).collect();
    // A scenario brings its own defaults.
    let differs = |key: &str| by_subject.iter().any(|own| own.get(key) != used.get(key));
    let scenarios = grid.subjects.iter().zip(&by_subject).map(|(subject, own)| {
        let scenario = &subject.model.scenario;
        let buses = counted(scenario.network.user_nodes().count(), "bus", "buses");
        let reading =
            subject.reading.iter().filter(|(key, _)| *key != "built_in").map(|(key, value)| format!("{key} = {value}"));
        let own = Some(settings(own, differs)).filter(|own| !own.is_empty());
        let facts: Vec<String> =
            [buses, counted(scenario.steps(), "step", "steps")].into_iter().chain(reading).chain(own).collect();
        format!("{} ({})", scenario.name, facts.join(", "))
    });
    let seeds = match &grid.seeds[..] {
        [first, .., last] if last - first + 1 == grid.seeds.len() as u64 => format!("{first} to {last}"),
        seeds => some_of(seeds),
    };
    let refinement = match Vec::from_iter(&used["no_refine"])[..] {
        [only] if only == "true" => "The answers are the algorithms' own, with no local refinement.",
        [_] => "Each answer was then refined by local search.",
        _ => "Answers were taken with and without local refinement.",
    };
    let mut sentences = vec![
        format!(
            "We ran {} on {}, with {} ({seeds}) for each combination of settings.",
            listed(&Vec::from_iter(used["algorithm"].iter().cloned())),
            listed(&scenarios.collect::<Vec<_>>()),
            counted(grid.seeds.len(), "seed", "seeds")
        ),
        format!(
            "A run had a population of {} for {} iterations, the random start included, and all runs shared one encoding, \
             repair and penalty.",
            any("population"),
            any("iterations")
        ),
        refinement.into(),
        format!(
            "The other settings were: {}.",
            settings(&used, |key| !TOLD.contains(&key) && !differs(key) && owner(key).is_none())
        ),
    ];
    let tuned = PARAMETERS.iter().map(|(algorithm, _)| *algorithm).filter(|&name| used["algorithm"].contains(name));
    sentences.extend(tuned.map(|name| format!("For {name}: {}.", settings(&used, |key| owner(key) == Some(name)))));
    sentences.push("Every reported objective comes from a power flow in double precision.".into());
    if !found.pairs.is_empty() {
        sentences.push(format!(
            "Runs were paired by seed and compared with the two-sided Wilcoxon signed-rank test, at the level {LEVEL} \
             after Holm's correction over {}. Differences within rounding counted as zero.",
            counted(found.pairs.len(), "test", "tests")
        ));
    }
    if !found.effects.is_empty() {
        sentences.push(format!(
            "The effect of a key was tested on each seed's mean over the other keys, by Wilcoxon's test for two values and \
             Friedman's for more, with Holm's correction over {}.",
            counted(found.effects.iter().filter(|effect| !effect.p_value.is_nan()).count(), "question", "questions")
        ));
    }
    if !found.rankings.is_empty() {
        sentences.push("Mean ranks are Friedman's, and critical differences Nemenyi's.".into());
    }
    let machines = found.hardware.iter().map(|machine| {
        let cores = counted(machine.cores, "core", "cores");
        format!("gridwolf {} on {} ({cores}, {}, {})", machine.version, machine.cpu, machine.system, machine.device)
    });
    let machines: Vec<String> = machines.collect();
    let software =
        if machines.is_empty() { format!("gridwolf {}", env!("CARGO_PKG_VERSION")) } else { listed(&machines) };
    sentences.push(format!("The runs used the backend {} of {software}.", any("backend")));
    sentences.join(" ")
}

fn used<'a>(cells: impl Iterator<Item = &'a Cell>) -> Used {
    let mut used = Used::new();
    for (key, value) in cells.flat_map(|cell| described(&cell.task)) {
        used.entry(key).or_default().insert(match value {
            Value::String(word) => word,
            Value::Null => "none".into(),
            Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
            other => other.to_string(),
        });
    }
    used
}

fn owner(key: &str) -> Option<&'static str> {
    let is_meant = |name: &str| name == key || (name.ends_with('_') && key.starts_with(name));
    PARAMETERS.iter().find(|(_, names)| names.split(' ').any(is_meant)).map(|(algorithm, _)| *algorithm)
}

fn settings(used: &Used, is_wanted: impl Fn(&str) -> bool) -> String {
    // Elsewhere `none` stands for a setting that was not given.
    let is_set = |key: &str, values: &IndexSet<String>| key == "prior" || values.iter().any(|value| value != "none");
    let wanted = used.iter().filter(|(key, values)| is_wanted(key) && is_set(key, values));
    wanted.map(|(key, values)| format!("{key} = {}", either(values))).collect::<Vec<_>>().join(", ")
}

fn either(values: &IndexSet<String>) -> String {
    if values.len() <= 4 {
        Vec::from_iter(values.iter().cloned()).join(" or ")
    } else {
        format!("one of {}", some_of(values))
    }
}
