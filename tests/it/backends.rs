//! `devices`, `bench`, and the choice of a backend.

use serde_json::json;

use crate::support::{Run, command, gridwolf, number, skip};

const SMALL_SOLVE: [&str; 7] = ["solve", "--no-refine", "--json", "--population", "16", "--iterations", "3"];

pub fn has_adapter() -> bool {
    let found = gridwolf(["devices", "--json"]).json()["adapters"] != json!([]);
    if !found {
        assert!(
            std::env::var_os("GRIDWOLF_REQUIRE_GPU").is_none(),
            "the shader tests must run, but there is no adapter"
        );
        skip("there is no GPU adapter; scripts/test installs one");
    }
    found
}

/// Runs with wgpu confined to an API that this build leaves out.
fn without_adapters<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Run {
    Run::of(command().env("WGPU_BACKEND", "gl").args(arguments))
}

#[test]
fn with_no_adapter_gpu_fails_clearly_and_the_rest_goes_on() {
    let failed = without_adapters(SMALL_SOLVE.into_iter().chain(["--backend", "gpu"]));
    assert_eq!(failed.exits(1).says(&["no GPU adapter", "--backend cpu", "WGPU_BACKEND"]).stdout, "");
    without_adapters(["bench", "--backend", "gpu", "--population", "4"]).exits(1).says(&["no GPU adapter"]);
    assert_eq!(without_adapters(SMALL_SOLVE).json()["backend"], "cpu");
    assert!(without_adapters(["devices"]).ok().stdout.contains("No GPU adapter was found"));
    let bench =
        without_adapters(["bench", "--population", "4", "--seconds", "0", "--json"]).says(&["no GPU adapter"]).json();
    assert_eq!(bench["results"].as_array().unwrap().len(), 2);
}

#[test]
fn gpu_says_which_adapter_it_took() {
    if !has_adapter() {
        return;
    }
    let adapter = &gridwolf(["devices", "--json"]).json()["adapters"][0];
    let on = |backend| gridwolf(SMALL_SOLVE.into_iter().chain(["--backend", backend])).json();
    let (gpu, reference) = (on("gpu"), on("reference"));
    assert_eq!(gpu["backend"], "gpu");
    let device = gpu["device"].as_str().unwrap();
    assert!(device.contains(adapter["name"].as_str().unwrap()));
    assert_eq!(adapter["software"], device.contains("software adapter"));
    assert_eq!(gpu["schedule"], reference["schedule"], "so short a search ranks its wolves alike on both");
    Run::of(command().env("WGPU_ADAPTER_NAME", "abacus").args(SMALL_SOLVE).args(["--backend", "gpu"]))
        .exits(1)
        .says(&["abacus"]);
}

#[test]
fn bench_measures_every_backend_at_every_population() {
    let backends = if has_adapter() { &["reference", "cpu", "gpu"][..] } else { &["reference", "cpu"] };
    let bench = gridwolf(["bench", "--population", "20,4", "--switching", "daily", "--seconds", "0", "--json"]).json();
    let results = bench["results"].as_array().unwrap();
    assert!(results.len() >= 2 * backends.len());
    for (rows, backend) in results.chunks(2).zip(backends) {
        for (row, population) in rows.iter().zip([4, 20]) {
            assert_eq!((&row["backend"], &row["population"]), (&json!(backend), &json!(population)));
            let rates =
                ["flows_per_second_low", "flows_per_second", "flows_per_second_high"].map(|key| number(row, key));
            assert!(rates[0] > 0.0 && rates.is_sorted(), "{row}");
            assert!((1e-9..1e-4).contains(&number(&row["error"], "loss")) && row["error"]["disputed"] == 0, "{row}");
        }
    }
    let chosen = results.iter().filter(|row| row["chosen"] == true).count();
    assert_eq!(bench["break_even"].as_array().unwrap().len(), chosen / 2 - 2);
    if backends.contains(&"gpu") {
        let mut kernels: Vec<_> = results[4..10].iter().step_by(2).map(|row| row["kernel"].as_str().unwrap()).collect();
        kernels.sort_unstable();
        assert_eq!(kernels, ["cooperative", "general", "specialised"]);
        assert_eq!([&results[4]["chosen"], &results[6]["chosen"]], [true, false]);
    }
}

#[test]
fn gpu_resident_runs_on_the_adapter_that_is_named() {
    without_adapters(SMALL_SOLVE.into_iter().chain(["--backend", "gpu-resident"])).exits(1).says(&["no GPU adapter"]);
    if !has_adapter() {
        return;
    }
    let on = |backend, adapter| gridwolf(SMALL_SOLVE.into_iter().chain(["--backend", backend, "--adapter", adapter]));
    let (resident, cpu) = (on("gpu-resident", "0").json(), on("cpu", "0").json());
    let name = gridwolf(["devices", "--json"]).json()["adapters"][0]["name"].as_str().unwrap().to_owned();
    assert_eq!((&resident["backend"], &resident["flows"]), (&json!("gpu-resident"), &cpu["flows"]));
    assert!(resident["device"].as_str().unwrap().starts_with(&name));
    approx::assert_relative_eq!(number(&resident, "objective"), number(&cpu, "objective"), max_relative = 1e-5);
    on("gpu", "99").exits(2).says(&["--adapter is \"99\"", &format!("0 ({name}")]);
    on("auto", "abacus").exits(2).says(&["--adapter is \"abacus\""]);
}

#[test]
fn bench_counts_what_a_search_costs_the_host() {
    if !has_adapter() {
        return;
    }
    let flags = [
        "--search",
        "--population",
        "4,100",
        "--adapter",
        "0",
        "--seconds",
        "0",
        "--iterations",
        "32",
        "--repeats",
        "1",
        "--json",
    ];
    let bench = gridwolf(["bench"].into_iter().chain(flags)).json();
    let rows = bench["results"].as_array().unwrap();
    let backends: Vec<&str> = rows.iter().map(|row| row["backend"].as_str().unwrap()).collect();
    assert_eq!(backends, ["cpu", "cpu", "gpu", "gpu", "gpu-resident", "gpu-resident"]);
    assert!(
        rows.iter()
            .all(|row| number(row, "wolf_iterations_per_second") * number(row, "host_seconds_per_iteration") > 0.0)
    );
    let bytes =
        |row: usize| number(&rows[row], "bytes_up_per_iteration") + number(&rows[row], "bytes_down_per_iteration");
    assert_eq!((bytes(1), number(&rows[3], "bytes_down_per_iteration")), (0.0, 100.0 * 24.0 * 20.0));
    assert!((0.01..0.9).contains(&number(&rows[3], "idle_share")) && rows[1]["idle_share"].is_null(), "{}", rows[3]);
    assert!(bytes(5) < 1024.0 && number(&rows[5], "submissions_per_iteration") <= 0.25, "{}", rows[5]);
}

#[test]
fn every_backend_counts_the_same_violations_on_sampled_days() {
    if !has_adapter() {
        return;
    }
    let on = |backend: &str| {
        let schedule = "data/paper/best-known/full.hourly.enforce.json";
        let flags = ["robustness", "--schedule", schedule, "--samples", "150", "--json", "--backend", backend];
        gridwolf(flags).json()["monte_carlo"].clone()
    };
    let reference = on("reference");
    assert!(number(&reference, "violation_chance") > 0.5);
    for backend in ["cpu", "gpu"] {
        let sampled = on(backend);
        assert_eq!((&sampled["backend"], &sampled["buses"]), (&backend.into(), &reference["buses"]));
        let loss_kwh = |of: &serde_json::Value| number(&of["loss_kwh"], "p95");
        assert!((loss_kwh(&sampled) / loss_kwh(&reference) - 1.0).abs() < 1e-5, "{backend}");
    }
    without_adapters(["robustness", "--backend", "gpu"]).exits(1).says(&["no GPU adapter"]);
}

#[test]
fn a_risk_is_met_with_days_that_shaders_sample() {
    if !has_adapter() {
        return;
    }
    let on = |backend: &str| {
        let flags = ["--risk", "0.1", "--samples", "1500", "--iterations", "3", "--backend", backend];
        gridwolf(["solve", "examples/margin.toml", "--json"].into_iter().chain(flags)).json()
    };
    let (gpu, cpu) = (on("gpu"), on("cpu"));
    assert!(gpu["risk"]["met"] == true && number(&gpu["risk"], "estimate") > 0.02, "{}", gpu["risk"]);
    assert!((number(&gpu, "objective") / number(&cpu, "objective") - 1.0).abs() < 1e-3);
}
