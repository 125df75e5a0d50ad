//! Runs that share their dispatches, from the first submission to their answers.
//!
//! The host keeps two submissions in flight, so that the device never waits for it. Every few iterations one of them
//! brings back a report: each run's status, the newest points of its curve, and its answer.

use std::time::Instant;

use bytemuck::{cast_slice, cast_slice_mut};
use wgpu::BufferUsages as Usage;

use super::Resident;
use super::commands::Commands;
use super::memory::{Memory, REPORT_EVERY, iterations};
use super::rows::{PointRow, RunRow, status};
use crate::error::{Error, Result};
use crate::flow::gpu::{Pace, Pending};
use crate::flow::{Backend, Timing};
use crate::network::Topology;
use crate::search::optimizer::DeviceRule;
use crate::search::{Ending, Iteration, Observer, Progress, Searched, Task};

/// Answers come back with reports so that a fault loses little. Long ones come with fewer of them, to keep to about
/// this many bytes for each run and report.
const ANSWER_BYTES: usize = 32 << 10;

pub struct Wave<'a> {
    resident: &'a Resident,
    tasks: &'a [Task],
    pub memory: Memory,
    pub commands: Commands<'a>,
    pub pace: Pace,
    /// The flows and the seconds of the iteration's slowest submission so far, which sets the pace of the next.
    slowest: Option<(usize, f64)>,
    /// Whether a submission is made before the last is done. A software adapter would make the host wait for that.
    pub overlaps: bool,
    /// Reports come back through these in turn.
    readbacks: [wgpu::Buffer; 2],
    pub reports: Vec<Report>,
    /// When the device finished the last submission that was waited for.
    idle_since: Instant,
    pub timing: Timing,
}

/// What the host knows of one run.
#[derive(Debug, Clone, Default)]
pub struct Report {
    status: u32,
    pub curve: Vec<Iteration>,
    /// Its record in the host's layout, and the iterations after which it was read.
    pub answer: Vec<u32>,
    answered: usize,
}

struct Submission {
    pending: Pending,
    submitted: Instant,
    flows: usize,
    /// The iterations that are over once it is done, and whether no other has been begun.
    iterations: usize,
    ends_iteration: bool,
    /// The first iteration of its report, and the words of that.
    first_iteration: usize,
    report_words: usize,
}

impl<'a> Wave<'a> {
    pub fn new(resident: &'a Resident, tasks: &'a [Task]) -> Result<Self> {
        let (device, shape) = (resident.device(), &resident.shape);
        let rules: Vec<DeviceRule> = tasks.iter().map(|task| super::rule(task, shape)).collect::<Result<_>>()?;
        let report_bytes = size_of::<RunRow>() + REPORT_EVERY * size_of::<PointRow>() + 4 * shape.answer_words();
        let readback = |_| device.buffer("report", tasks.len() * report_bytes, Usage::MAP_READ | Usage::COPY_DST);
        let (memory, readbacks) =
            device.guard("taking a search", || Ok((Memory::new(resident, tasks, &rules), [0, 1].map(readback))))?;
        let stages = shape.stages_before_flows(&rules[0], tasks[0].config.population);
        Ok(Self {
            resident,
            tasks,
            memory,
            commands: Commands::new(resident, stages, tasks.len() * tasks[0].batch_flows()),
            pace: Pace::new(tasks[0].model.network().nodes.len(), device.software),
            slowest: None,
            overlaps: !device.software,
            readbacks,
            reports: vec![Report::default(); tasks.len()],
            idle_since: Instant::now(),
            timing: Timing::default(),
        })
    }

    /// Goes on until `last` iterations are done, all runs have ended or the observer stops it.
    pub fn advance(&mut self, last: usize, observer: &dyn Observer) -> Result<()> {
        let mut in_flight: Option<Submission> = None;
        while self.commands.iteration < last && self.reports.iter().any(|report| report.status == status::RUNNING) {
            let earlier = in_flight.replace(self.submit(Some(last))?);
            // The end of a cut iteration is waited for, so that the next is cut by its pace.
            let is_awaited = !self.overlaps || (self.commands.is_cut() && self.commands.is_between_iterations());
            for waited in earlier.into_iter().chain(in_flight.take_if(|_| is_awaited)) {
                self.receive(&waited)?;
            }
            let objective = self.reports[0].curve.last().and_then(|point| point.objective).map(f64::from);
            let (done, total) = (self.commands.iteration as u64, last as u64);
            observer.progress(Progress { stage: "searching", done, total, objective });
            let Report { answer, answered, .. } = &self.reports[0];
            observer.best_so_far(&|| (*answered > 0).then(|| self.tasks[0].schedule(answer)));
            if observer.should_stop() {
                break;
            }
        }
        in_flight.map_or(Ok(()), |last| self.receive(&last))?;
        let closing = self.submit(None)?;
        self.receive(&closing)
    }

    /// Submits the next commands before iteration `last`, or with `None` asks only for a whole report.
    fn submit(&mut self, last: Option<usize>) -> Result<Submission> {
        let (device, shape, clock) = (self.resident.device(), &self.resident.shape, Instant::now());
        let bytes_up = if last.is_some() { self.commands.plan(&self.memory, self.pace.flows)? } else { 0 };
        let Self { memory, commands, .. } = self;
        let submission = device.guard("taking a search", || {
            let (mut encoder, before) = (device.handle.create_command_encoder(&Default::default()), commands.iteration);
            let flows = last.map_or(0, |last| {
                commands.encode(&mut encoder.begin_compute_pass(&Default::default()), self.pace.flows, last)
            });
            let number = commands.iteration.saturating_sub(1) / REPORT_EVERY;
            let (runs, first_iteration, answer_bytes) =
                (self.tasks.len(), number * REPORT_EVERY, 4 * shape.answer_words());
            let point_bytes = runs * size_of::<PointRow>();
            let pieces = [
                (&memory.runs, 0, runs * size_of::<RunRow>()),
                (
                    &memory.curve,
                    first_iteration % memory.sizes.history as usize * point_bytes,
                    REPORT_EVERY * point_bytes,
                ),
                (&memory.answers, 0, runs * answer_bytes),
            ];
            let wanted = match last {
                None => pieces.len(),
                _ if commands.iteration == before || !commands.iteration.is_multiple_of(REPORT_EVERY) => 0,
                _ => 2 + usize::from((number + 1).is_multiple_of(answer_bytes.div_ceil(ANSWER_BYTES))),
            };
            let (readback, mut bytes) = (&self.readbacks[self.timing.submissions % 2], 0);
            for (buffer, start, length) in pieces.into_iter().take(wanted) {
                encoder.copy_buffer_to_buffer(buffer, start as u64, readback, bytes as u64, length as u64);
                bytes += length;
            }
            let pending = device.submit(encoder, readback, bytes);
            Ok(Submission {
                pending,
                submitted: Instant::now(),
                flows,
                iterations: commands.iteration,
                ends_iteration: commands.is_between_iterations(),
                first_iteration,
                report_words: bytes / 4,
            })
        })?;
        self.timing.count(bytes_up, 4 * submission.report_words);
        self.timing.host += clock.elapsed().as_secs_f64();
        Ok(submission)
    }

    fn receive(&mut self, submission: &Submission) -> Result<()> {
        let (device, clock) = (self.resident.device(), Instant::now());
        let mut words = vec![0_u32; submission.report_words];
        device.guard("searching", || {
            submission.pending.wait(device)?;
            let began = std::mem::replace(&mut self.idle_since, Instant::now()).max(submission.submitted);
            self.keep_pace(submission, (self.idle_since - began).as_secs_f64());
            submission.pending.read(cast_slice_mut(&mut words))?;
            if words.is_empty() { Ok(()) } else { self.read_report(&words, submission) }
        })?;
        self.timing.kernel += (self.idle_since - clock).as_secs_f64();
        self.timing.host += self.idle_since.elapsed().as_secs_f64();
        Ok(())
    }

    fn keep_pace(&mut self, submission: &Submission, seconds: f64) {
        if submission.flows > 0 && self.slowest.is_none_or(|(_, longest)| seconds > longest) {
            self.slowest = Some((submission.flows, seconds));
        }
        if let Some((flows, seconds)) = self.slowest.take_if(|_| submission.ends_iteration) {
            self.pace.observe(flows, seconds);
        }
    }

    fn read_report(&mut self, words: &[u32], submission: &Submission) -> Result<(), String> {
        let Submission { iterations, first_iteration, .. } = *submission;
        let (runs, shape) = (self.tasks.len(), &self.resident.shape);
        let (rows, rest) = words.split_at(runs * size_of::<RunRow>() / 4);
        let (points, answers) = rest.split_at(runs * REPORT_EVERY * size_of::<PointRow>() / 4);
        let (rows, points): (&[RunRow], &[PointRow]) = (cast_slice(rows), cast_slice(points));
        for (run, (report, task)) in self.reports.iter_mut().zip(self.tasks).enumerate() {
            let RunRow { iteration, status, .. } = rows[run];
            let (done, is_behind) =
                (iteration as usize, status == status::RUNNING && (iteration as usize) < iterations);
            match status {
                status::CUT_SHORT => return Err("the driver cut a shader's loop short".into()),
                _ if status > status::STALLED || is_behind || done > iterations => {
                    return Err("it returned a stale buffer".into());
                }
                _ => report.status = status,
            }
            for index in report.curve.len().max(first_iteration)..done {
                let PointRow { answer, fittest } = points[(index - first_iteration) * runs + run];
                report.curve.push(Iteration::new(answer.into(), fittest.into(), task.config.lambda(index + 1)));
            }
            if let Some(words) = answers.chunks(shape.answer_words()).nth(run) {
                let record = shape.host_record(words);
                for period in 0..task.layout.periods.count() {
                    Topology::new(task.model.network(), task.layout.open(&record, period))
                        .map_err(|_| "it returned a topology that is not radial")?;
                }
                (report.answer, report.answered) = (record, done);
            }
        }
        Ok(())
    }

    /// Does the runs to their end. Each is given an equal share of the time.
    pub fn search(&mut self, observer: &dyn Observer) -> Vec<Searched> {
        let (start, shape) = (Instant::now(), &self.resident.shape);
        let last = self.tasks.iter().map(|task| iterations(shape, task)).fold(0, usize::max);
        let fault: Option<Error> = self.advance(last, observer).err();
        let [seconds, flow_seconds] =
            [start.elapsed().as_secs_f64(), self.timing.kernel].map(|all| all / self.tasks.len() as f64);
        let searched = |(mut report, task): (Report, &Task)| {
            report.curve.truncate(report.answered);
            let ending = match (&fault, report.status) {
                (Some(fault), _) => Ending::Failed(fault.clone()),
                (None, status::FINISHED) => Ending::Finished,
                (None, status::STALLED) => Ending::Stalled,
                (None, _) => observer.stop().unwrap_or(Ending::Interrupted),
            };
            Searched {
                ending,
                answer: report.curve.last().and_then(|last| last.objective).map(|_| task.schedule(&report.answer)),
                flows: (report.curve.len() * task.batch_flows()) as u64,
                curve: report.curve,
                seconds,
                flow_seconds,
                ran_on: Some((Backend::GpuResident, self.resident.device().label.clone())),
            }
        };
        std::mem::take(&mut self.reports).into_iter().zip(self.tasks).map(searched).collect()
    }
}
