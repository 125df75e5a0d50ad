//! What sampled days show of a schedule: how many violate a limit, and how far each limited quantity varies.

use std::time::Instant;

use crate::error::Result;
use crate::flow::{Backend, RandomDays, Sampler};
use crate::problem::Schedule;
use crate::search::{Ending, Observer, Progress, Task};
use crate::solve::Search;

/// Sampling that has seen enough violations goes on to a multiple of this many days.
const BLOCK_DAYS: usize = 256;

/// One voltage, current or import in one step.
#[derive(Debug, Clone, Copy)]
pub struct ForecastError {
    /// Not a number where it has no value, as for an open branch.
    pub forecast: f64,
    /// The mean and the standard deviation of what sampled days add to that.
    pub bias: f64,
    pub deviation: f64,
}

/// Which days to sample.
#[derive(Debug, Clone, Copy)]
pub struct Days {
    /// The round of random numbers that holds them.
    pub round: usize,
    pub wanted: usize,
    /// Sampling ends early once so many days have had a violation.
    pub enough_violated: usize,
    /// Whether [`Sampled::errors`] are needed.
    pub with_errors: bool,
}

pub struct Sampled {
    /// Fewer than were asked for after a stop, but never none.
    pub days: usize,
    pub is_cut_short: bool,
    violated_days: usize,
    pub vehicles_short: usize,
    /// By step, then by the elements of the table of limits.
    pub errors: Vec<Vec<ForecastError>>,
}

impl Sampled {
    /// Samples on the backend that `search` has run on, and counts the flows there. If a GPU fails, the CPU takes over,
    /// and the search ends unless its backend is `auto`.
    pub fn new(task: &Task, schedule: &Schedule, days: Days, search: &mut Search, observer: &dyn Observer) -> Self {
        let start = Instant::now();
        let sampled = Self::on(search.sampling_backend, task, schedule, days, observer).unwrap_or_else(|error| {
            match task.config.backend {
                Backend::Auto => search.notes.push(format!("{error}; the CPU took over")),
                _ => search.ending = Ending::Failed(error),
            }
            search.sampling_backend = Backend::Cpu;
            Self::on(Backend::Cpu, task, schedule, days, observer).expect("only a GPU can fail")
        });
        search.flow_seconds += start.elapsed().as_secs_f64();
        search.flows += (sampled.days * task.layout.steps()) as u64;
        sampled
    }

    fn on(backend: Backend, task: &Task, schedule: &Schedule, asked: Days, observer: &dyn Observer) -> Result<Self> {
        let Days { round, wanted, enough_violated, with_errors } = asked;
        let random = RandomDays::new(&task.model, schedule, &task.config.uncertainty(), round);
        let random = if with_errors { random.with_moments() } else { random };
        let sampler = Sampler::open(backend, task.config.adapter.as_deref(), &random, wanted)?;
        let (mut sums, mut days, mut violated_days, mut vehicles_short) =
            (vec![[0.0; 2]; random.forecast.len()], 0, 0, 0);
        // It ends only after whole blocks, so that neither the rounds nor the backend decide where.
        let is_enough = |days: usize, violated_days: usize| {
            days >= wanted || violated_days >= enough_violated && days.is_multiple_of(BLOCK_DAYS)
        };
        while days == 0 || !is_enough(days, violated_days) && !observer.should_stop() {
            for group in sampler.round(days)? {
                sums.as_flattened_mut()
                    .iter_mut()
                    .zip(group.moments.as_flattened())
                    .for_each(|(sum, more)| *sum += more);
                days = group.days.end;
                violated_days += group.figures.iter().filter(|day| day.violated_steps > 0).count();
                vehicles_short += group.vehicles_short.iter().sum::<usize>();
                if is_enough(days, violated_days) {
                    break;
                }
            }
            observer.progress(Progress { stage: "sampling", done: days as u64, total: wanted as u64, objective: None });
        }
        let error = |(&forecast, sums): (&f64, &[f64; 2])| {
            let [bias, squares] = sums.map(|sum| if forecast.is_nan() { 0.0 } else { sum / days as f64 });
            ForecastError { forecast, bias, deviation: (squares - bias * bias).max(0.0).sqrt() }
        };
        let elements = random.elements();
        let by_step = random.forecast.chunks(elements).zip(sums.chunks(elements));
        let errors = by_step.map(|(own, sums)| own.iter().zip(sums).map(error).collect()).collect();
        let is_cut_short = days < wanted && violated_days < enough_violated;
        Ok(Self { days, is_cut_short, violated_days, vehicles_short, errors })
    }

    pub fn chance(&self) -> f64 {
        self.violated_days as f64 / self.days as f64
    }
}
