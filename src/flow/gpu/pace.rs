//! Sizing submissions by the time that they take.
//!
//! A large GPU wants some hundred thousand flows at once, while a small one must finish each submission well before a
//! desktop's watchdog resets it. So the size starts small and follows the measured times, which are taken to be
//! `latency + flows / rate`.

/// Nodes times flows that any GPU solves well within the watchdog's time.
const FIRST_WORK: usize = 8 << 20;
/// One measurement raises the size by at most this factor. It is less where that rests on the estimate of the latency.
const MAX_GROWTH: f64 = 64.0;
const MAX_GROWTH_BY_LATENCY: f64 = 8.0;
/// Two submissions tell the latency from the rate only if one is at least this many times as large as the other.
const LEAST_CONTRAST: f64 = 1.5;

#[derive(Debug, Clone, Copy)]
pub struct Pace {
    /// How many flows the next submission should hold.
    pub flows: usize,
    least: usize,
    target_seconds: f64,
    latency_seconds: f64,
    /// The flows and the seconds of the submission with which the next of another size is compared.
    anchor: Option<(f64, f64)>,
}

impl Pace {
    /// A software adapter has no watchdog, so there only the wait for Ctrl-C bounds a submission.
    pub fn new(nodes: usize, software: bool) -> Self {
        let (flows, target_seconds) = ((FIRST_WORK / nodes).max(1), if software { 0.5 } else { 0.05 });
        Self { flows, least: flows.div_ceil(16), target_seconds, latency_seconds: 0.0, anchor: None }
    }

    /// Learns from a submission of `flows` that kept the device for `seconds`.
    pub fn observe(&mut self, flows: usize, seconds: f64) {
        let size = flows as f64;
        let (other_size, other_seconds) = *self.anchor.get_or_insert((size, seconds));
        if size.max(other_size) >= LEAST_CONTRAST * size.min(other_size) {
            let per_flow = ((seconds - other_seconds) / (size - other_size)).max(0.0);
            self.latency_seconds = (seconds.min(other_seconds) - per_flow * size.min(other_size)).max(0.0);
            self.anchor = Some((size, seconds));
        }
        // Fewer flows do not shorten the latency, so where that is long the work may take as long again.
        let latency = self.latency_seconds.min(seconds);
        let room = (self.target_seconds - latency).max(latency);
        let by_latency = (room / (seconds - latency)).min(MAX_GROWTH_BY_LATENCY);
        let fitting = (size * by_latency.max(self.target_seconds / seconds).min(MAX_GROWTH)) as usize;
        // A small submission that was quick says little about the rate.
        self.flows = fitting.max(if fitting >= flows { self.flows } else { self.least });
    }
}
