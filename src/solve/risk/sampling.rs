//! What sampled days show of a schedule: how many violate a limit, and how far each limited quantity varies.

use rayon::prelude::*;

use crate::flow::Replay;
use crate::problem::Schedule;
use crate::search::{Observer, Progress, Task, stream};

/// Days are summed in chunks of this many, and so many chunks are sampled side by side. Neither depends on the threads,
/// so no sum does.
const CHUNK: usize = 16;
const CHUNKS: usize = 16;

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
    /// The round of random streams that holds them.
    pub round: usize,
    pub wanted: usize,
    /// Sampling ends early once so many days have had a violation.
    pub enough_violated: usize,
}

pub struct Sampled {
    /// Fewer than were asked for after a stop, but never none.
    pub days: usize,
    pub is_cut_short: bool,
    violated_days: usize,
    pub vehicles_short: usize,
    pub flows: u64,
    /// By step, then by the elements of the table of limits.
    pub errors: Vec<Vec<ForecastError>>,
}

impl Sampled {
    pub fn new(
        task: &Task,
        schedule: &Schedule,
        Days { round, wanted, enough_violated }: Days,
        observer: &dyn Observer,
    ) -> Self {
        let (settings, steps) = (task.config.uncertainty(), task.layout.steps());
        let replay = Replay::new(&task.model, schedule, settings.pv_rule);
        let elements = task.model.limits.elements().count();
        let mut forecast = vec![f64::NAN; steps * elements];
        replay.day(&schedule.setpoints, |_, _| 1.0, |step, element, value| forecast[step * elements + element] = value);
        let chunk = |first: usize| {
            let (mut sums, mut counts) = (vec![[0.0; 2]; forecast.len()], [0; 3]);
            for day in (first..wanted.min(first + CHUNK)).take_while(|&day| day == 0 || !observer.should_stop()) {
                let found = replay.sample(&settings, stream(settings.seed, round, day), |step, element, value| {
                    let (at, change) = (step * elements + element, value - forecast[step * elements + element]);
                    sums[at] = [sums[at][0] + change, sums[at][1] + change * change];
                });
                let is_violated = found.figures.violated_steps > 0;
                counts = [counts[0] + 1, counts[1] + usize::from(is_violated), counts[2] + found.vehicles_short];
            }
            (sums, counts)
        };
        let (mut sums, mut days, mut violated_days, mut vehicles_short) = (vec![[0.0; 2]; forecast.len()], 0, 0, 0);
        while days == 0 || days < wanted && violated_days < enough_violated && !observer.should_stop() {
            let end = wanted.min(days + CHUNK * CHUNKS);
            for (more, counts) in (days..end).into_par_iter().step_by(CHUNK).map(chunk).collect::<Vec<_>>() {
                sums.iter_mut().flatten().zip(more.into_iter().flatten()).for_each(|(sum, more)| *sum += more);
                (days, violated_days, vehicles_short) =
                    (days + counts[0], violated_days + counts[1], vehicles_short + counts[2]);
            }
            observer.progress(Progress { stage: "sampling", done: days as u64, total: wanted as u64, objective: None });
        }
        let error = |(&forecast, sums): (&f64, &[f64; 2])| {
            let [bias, squares] = sums.map(|sum| if forecast.is_nan() { 0.0 } else { sum / days as f64 });
            ForecastError { forecast, bias, deviation: (squares - bias * bias).max(0.0).sqrt() }
        };
        let errors = forecast
            .chunks(elements)
            .zip(sums.chunks(elements))
            .map(|(own, sums)| own.iter().zip(sums).map(error).collect());
        let is_cut_short = days < wanted && violated_days < enough_violated;
        Self {
            days,
            is_cut_short,
            violated_days,
            vehicles_short,
            flows: (days * steps) as u64,
            errors: errors.collect(),
        }
    }

    pub fn chance(&self) -> f64 {
        self.violated_days as f64 / self.days as f64
    }
}
