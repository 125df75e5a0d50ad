//! The genes of `Problem` keep their order and bounds, and with no prior their meaning.

use std::fs;

use approx::relative_eq;
use gridwolf::{Backend, Error, Prior, Problem, Scenario, Settings};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{assert_values_are_kept, copy_of_old_files, old_file, read_json, with_old_defaults};

/// Decoded powers are rounded to an f32.
const POWER_TOLERANCE_MW: f64 = 1e-6;
/// The share of a loss by which an f32 kernel may differ from the reference.
const COST_TOLERANCE: f64 = 1e-4;

/// A file of `problems`.
#[derive(Deserialize)]
struct Recorded {
    source: String,
    settings: Settings,
    low: Vec<f64>,
    high: Vec<f64>,
    wolves: Vec<Wolf>,
}

#[derive(Deserialize)]
struct Wolf {
    genes: Vec<f64>,
    schedule: Value,
    cost: f64,
}

#[test]
fn wolves_decode_and_cost_as_they_did() -> Result<(), Error> {
    let files: Vec<_> = fs::read_dir(old_file("problems")).unwrap().map(Result::unwrap).collect();
    assert_eq!(files.len(), 13);
    let copy = copy_of_old_files();
    for file in files {
        let Recorded { source, mut settings, low, high, wolves } =
            serde_json::from_value(read_json(&file.path())).unwrap();
        let scenario = Scenario::open(with_old_defaults(&copy, &source))?;
        settings.prior = Some(Prior::None);
        let pack: Vec<&[f64]> = wolves.iter().map(|wolf| &wolf.genes[..]).collect();
        for backend in [Backend::Cpu, Backend::Reference] {
            let name = format!("{} on {backend:?}", file.file_name().display());
            settings.backend = Some(backend);
            let mut problem = Problem::new(&scenario, &settings)?;
            assert_eq!(problem.bounds(), (low.clone(), high.clone()), "{name}");
            let costs = problem.evaluate(&pack)?;
            assert_eq!(costs.len(), wolves.len(), "{name}");
            for (index, (wolf, cost)) in wolves.iter().zip(costs).enumerate() {
                let name = format!("{name}, wolf {index}");
                let schedule = json!(problem.decode(&wolf.genes)?);
                assert_values_are_kept(&wolf.schedule, &schedule, POWER_TOLERANCE_MW, &name);
                let is_close = relative_eq!(cost, wolf.cost, max_relative = COST_TOLERANCE);
                assert!(is_close, "{name} costs {cost}, and cost {}", wolf.cost);
            }
        }
    }
    Ok(())
}
