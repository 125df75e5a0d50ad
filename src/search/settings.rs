//! The one table of settings. [`Settings`], [`Config`], the flags, a study's axes and Python's keywords follow from it.

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::optimizer::{Algorithm, MAX_ENTRANTS};
use crate::caps;
use crate::error::{Error, Result};
use crate::flow::Backend;
use crate::network::Labels;
use crate::problem::{
    Case, Choice, Defaults, Goal, Limits, PvRule, Ranking, Scenario, SunModel, Switching, Uncertainty, choice,
};

/// Hands the table to the macro `$declare`. A row is its help, and then `name: type = default, in range;`.
/// A default may read the scenario's [`Defaults`].
macro_rules! with_settings {
    ($declare:ident) => {
        $declare! {
            scenario;
            "Search" {
                /// Which decisions are open. A scenario may set it, and a bare network has dsr.
                case: Option<Case> = scenario.case;
                /// How the search moves.
                algorithm: Option<Algorithm> = Algorithm::Egwo;
                /// How often the topology may change. A scenario may set it, and `paper` has hourly.
                switching: Option<Switching> = scenario.switching;
                /// Whom the genes of a period follow.
                leaders: Option<Leaders> = Leaders::PerPeriod;
                /// What the switch genes are read around.
                prior: Option<Prior> = Prior::Meshed;
                /// What voltage bands and ratings mean to the search.
                limits: Option<Limits> = Limits::Enforce;
                /// What the search runs on.
                backend: Option<Backend> = Backend::Auto;
                /// The GPU, by its number in `gridwolf devices` or a part of its name. Without it, the first.
                adapter: Option<String>;
                /// Skip the local refinement, and return what the algorithm itself found.
                no_refine: bool;
                /// Wolves in the pack. If neither this nor the iterations are given, a large problem gets fewer of both.
                population: Option<usize> = 100, in 1..=caps::POPULATION;
                /// How often the pack is scored, its random start included.
                iterations: Option<usize> = 100, in 1..=caps::ITERATIONS;
                /// One seed gives one result on a backend.
                seed: Option<u64> = 1;
                /// CPU threads. Without it there is one for each core.
                threads: Option<usize>, in 1..=caps::THREADS;
                /// Stop early when the best fitness gains under 0.01 % in this many iterations. The paper uses 10.
                stall: Option<usize>, in 1..=caps::ITERATIONS;
                /// Return the best answer so far after this many seconds. The wolves get half, and refinement the rest.
                time_limit: Option<f64>, in 0.001..=1e9;
                /// What is minimised. A scenario may set it; cost needs its prices, and emissions its emission factors.
                objective: Option<Goal> = scenario.objective;
                /// The loss's share of the objective, from 0 to 1. A scenario may set it, and a bare network has 1.
                loss_weight: Option<f64> = scenario.loss_weight, in 0.0..=1.0;
                /// A limit on openings plus closings, from the state in the network file through the last step.
                max_switch_operations: Option<usize>;
                /// Take these branches out, by id or by name, and restore as much supply as the limits allow.
                outage: Option<Labels>;
            }
            "Risk" {
                /// Keep a margin, so that the chance of any violation under forecast errors is at most this, such as 0.05.
                risk: Option<f64>, in 1e-4..=0.999;
                /// The fresh days on which the risk is reported. The search draws at most as many.
                samples: Option<usize> = 10_000, in 1..=caps::SAMPLES;
                /// The standard deviation of the sun, as a share of its forecast.
                sun_error: Option<f64> = 0.15, in 0.0..=1.0;
                /// How the sun's errors are distributed.
                sun_model: Option<SunModel> = SunModel::Normal;
                /// What a PV plant delivers when the sun is not as forecast.
                pv_rule: Option<PvRule> = PvRule::Scaled;
                /// The standard deviation of each load, as a share of its forecast.
                load_error: Option<f64> = 0.05, in 0.0..=1.0;
                /// The correlation between the errors of any two loads.
                load_correlation: Option<f64> = 0.5, in 0.0..=1.0;
                /// The correlation of an error with itself an hour later.
                persistence: Option<f64> = 0.8, in 0.0..=1.0;
                /// The standard deviation of a vehicle's arrival and departure, in minutes.
                stay_error: Option<f64> = 0.0, in 0.0..=1440.0;
            }
            "Proof" {
                /// Also prove a lower bound on the objective. It takes 60 s at most, or what is left of --time-limit.
                prove: bool;
                /// Stop the proof when the objective is within this share of the bound. Without it, 0.001.
                gap: Option<f64>, in 0.0..=1.0;
            }
            "Algorithm parameters" {
                /// λ0, the weight of violations at the start; it grows fourfold over the run.
                lambda0: Option<f64> = 100.0, in 0.0..=1e12;
                /// EGWO: whether poor wolves also move towards a fitter neighbour.
                neighbourhood: Option<bool> = true;
                /// EGWO: ρ; a wolf is poor when its fitness is above this times alpha's.
                rho: Option<f64> = 1.1, in 0.0..=1e6;
                /// EGWO: the most wolves among which a neighbour is looked for.
                neighbour_sample: Option<usize> = 128, in 1..=caps::POPULATION;
                /// EGWO: whether `a` adapts to alpha's gain, or falls in a line as in GWO.
                adaptive_a: Option<bool> = true;
                /// EGWO: K, the iterations over which alpha's gain Δ is taken.
                window: Option<usize> = 5, in 1..=caps::ITERATIONS;
                /// EGWO: ε, the least relative gain that counts as progress.
                epsilon: Option<f64> = 0.01, in 0.0..=1.0;
                /// EGWO: on progress, `a` falls by this times Δ, over the number of iterations.
                eta_fast: Option<f64> = 5.0, in 0.0..=1e9;
                /// EGWO: otherwise `a` falls by this over the number of iterations.
                eta_normal: Option<f64> = 3.0, in 0.0..=1e9;
                /// EGWO: on stagnation, `a` rises by this over the number of iterations.
                eta_slow: Option<f64> = 1.0, in 0.0..=1e9;
                /// PSO: the share of its velocity that a particle keeps.
                inertia: Option<f64> = 0.7298, in 0.0..=2.0;
                /// PSO: the pull of a particle's own best, and of the swarm's.
                acceleration: Option<f64> = 1.49618, in 0.0..=10.0;
                /// DE: F, the weight of the difference of two parents.
                de_weight: Option<f64> = 0.5, in 0.0..=2.0;
                /// DE: CR, the chance that a gene comes from the mutant.
                de_crossover: Option<f64> = 0.7, in 0.0..=1.0;
                /// DE: K, how far the mutant's base lies towards alpha; 0 is DE/rand/1 and 1 is DE/best/1.
                de_greed: Option<f64> = 0.45, in 0.0..=1.0;
                /// GA: the wolves that compete to be one parent.
                ga_tournament: Option<usize> = 4, in 1..=MAX_ENTRANTS;
                /// GA: α, how far a child's gene may lie beyond its parents', as a share of their distance.
                ga_blend: Option<f64> = 0.5, in 0.0..=10.0;
                /// GA: the mean number of genes that mutate, among those that follow the same leaders.
                ga_mutations: Option<f64> = 0.2, in 0.0..=1e6;
                /// GWO-PSO: w, the share of its velocity that a wolf keeps.
                gwo_pso_inertia: Option<f64> = 0.7, in 0.0..=1.0;
                /// GWO-PSO: c, the pull of each of the three leaders.
                gwo_pso_acceleration: Option<f64> = 0.4, in 0.0..=10.0;
                /// GWO-GA: the wolves that compete to be the mate.
                gwo_ga_tournament: Option<usize> = 3, in 1..=MAX_ENTRANTS;
                /// GWO-GA: the chance that a gene is blended with the mate's.
                gwo_ga_crossover: Option<f64> = 0.8, in 0.0..=1.0;
                /// GWO-GA: the mean number of genes that mutate, among those that follow the same leaders.
                gwo_ga_mutations: Option<f64> = 0.5, in 0.0..=1e6;
            }
        }
    };
}
pub(crate) use with_settings;

/// A setting's type once its default is filled in: the `T` of `Option<T>`, if it has a default.
macro_rules! filled {
    ($given:ty) => {
        $given
    };
    ($given:ty, $default:expr) => {
        <$given as IntoIterator>::Item
    };
}

macro_rules! declare_types {
    ($scenario:ident; $($heading:literal {
        $(#[doc = $help:literal] $name:ident: $given:ty $(= $default:expr)? $(, in $range:expr)?;)*
    })*) => {
        /// The settings of a search. Each has the name of its flag, and `None` stands for its default.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Settings {
            $($(#[doc = $help] $(#[doc = concat!(" Default: `", stringify!($default), "`.")])? pub $name: $given,)*)*
        }

        /// [`Settings`] with every default filled in and every value checked.
        #[derive(Debug, Clone, PartialEq, Serialize)]
        pub struct Config {
            $($(pub $name: filled!($given $(, $default)?),)*)*
        }

        impl Config {
            pub fn new(settings: &Settings, $scenario: &Defaults) -> Result<Self> {
                $($($(check(stringify!($name), settings.$name, $range)?;)?)*)*
                Ok(Self { $($($name: settings.$name.clone() $(.unwrap_or($default))?,)*)* })
            }
        }
    };
}
with_settings!(declare_types);

/// Refuses a value outside its range. A count is a setting whose range starts at 1.
fn check<T: PartialOrd + Display + From<u8>>(name: &str, value: Option<T>, range: RangeInclusive<T>) -> Result<()> {
    let Some(value) = value.filter(|value| !range.contains(value)) else { return Ok(()) };
    let (flag, (least, most)) = (name.replace('_', "-"), range.into_inner());
    Err(Error::input(match least == T::from(1) {
        true if value < least => format!("--{flag} is {value}; give at least 1"),
        true => format!("--{flag} is {value}, which is more than the limit of {most}"),
        false => format!("--{flag} is {value}; give a number from {least} to {most}"),
    }))
}

choice! {
    /// Whom the genes of a period follow.
    Leaders {
        /// The wolves that are best in that period.
        PerPeriod = "per-period",
        /// The wolves that are best over all steps, as in the paper.
        Global = "global",
    }
}

choice! {
    /// What the switch genes are read around.
    Prior {
        /// The currents of the network with every switch closed.
        Meshed = "meshed",
        /// Nothing: the genes alone rank the branches, as in the paper.
        None = "none",
    }
}

impl Default for Uncertainty {
    /// The defaults of the settings, with the paper's factors on the sun and fewer samples.
    fn default() -> Self {
        let config = Config::new(&Settings::default(), &Defaults::default()).expect("the defaults are in range");
        Self { sun: vec![0.8, 0.9, 1.0, 1.1, 1.2], samples: 1000, ..config.uncertainty() }
    }
}

impl Config {
    /// The weight of `Φ` in the fitness after `iteration` iterations: `λ0 · (1 + iteration / iterations)²`.
    pub fn lambda(&self, iteration: usize) -> f64 {
        let growth = 1.0 + iteration as f64 / self.iterations as f64;
        if self.limits == Limits::Ignore { 0.0 } else { self.lambda0 * growth * growth }
    }

    /// The order in which the answer is chosen after `iteration` iterations.
    pub fn ranking(&self, iteration: usize) -> Ranking {
        Ranking::new(self.limits, self.lambda(iteration))
    }

    /// The forecast errors of `--risk`.
    pub fn uncertainty(&self) -> Uncertainty {
        let Self {
            pv_rule,
            samples,
            seed,
            sun_error,
            load_error,
            load_correlation,
            persistence,
            sun_model,
            stay_error,
            ..
        } = *self;
        Uncertainty {
            sun: Vec::new(),
            pv_rule,
            samples,
            seed,
            sun_error,
            load_error,
            load_correlation,
            persistence,
            sun_model,
            stay_error,
        }
    }

    pub fn check_risk(&self, scenario: &Scenario) -> Result<()> {
        match self.risk {
            Some(_) if self.limits == Limits::Ignore => {
                Err(Error::input("--risk is about violations, which --limits ignore leaves aside; give one of the two"))
            }
            Some(_) => self.uncertainty().check(scenario),
            None => Ok(()),
        }
    }

    /// What a proof holds for, in words.
    pub fn scope(&self) -> String {
        let most = self.max_switch_operations.map(|most| format!(", at most {most} operations")).unwrap_or_default();
        format!(
            "case {}, {} switching{most} and limits {}",
            self.case.word(),
            self.switching.word(),
            self.limits.word()
        )
    }

    /// The settings by name, as results and studies record them. Results do not depend on `threads`, so it is left out,
    /// like an `adapter`, a `time_limit`, an `outage` or a proof that was not given, and the forecast errors with no `risk`.
    pub fn keys(&self) -> serde_json::Map<String, serde_json::Value> {
        let mut keys = serde_json::json!(self).as_object().cloned().unwrap_or_default();
        keys.retain(|key, value| {
            let is_not_given = value.is_null() || *value == false;
            key != "threads"
                && !(is_not_given && ["adapter", "time_limit", "prove", "gap", "outage"].contains(&key.as_str()))
        });
        let of_risk = serde_json::json!(self.uncertainty());
        keys.retain(|key, _| self.risk.is_some() || key == "seed" || key != "risk" && of_risk.get(key).is_none());
        keys
    }
}
