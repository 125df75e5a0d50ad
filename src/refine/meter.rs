//! The work that refinement has done, and whether it may go on.

use std::sync::{Mutex, OnceLock};

use crate::flow::Work;
use crate::search::{Ending, Observer, Progress};

pub struct Meter<'a> {
    pub observer: &'a dyn Observer,
    pub done: Work,
    /// What has cut the refinement short. From then on each part returns the best that it has.
    pub halt: OnceLock<Ending>,
    /// `F` of the best schedule so far.
    pub objective: Mutex<Option<f64>>,
}

impl<'a> Meter<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self { observer, done: Work::default(), halt: OnceLock::new(), objective: None.into() }
    }

    pub fn flows(&self) -> u64 {
        self.done.flows()
    }

    /// A unit is about what one node of one flow costs an f32 kernel. Budgets count these, never seconds,
    /// and are read only between parallel parts, so that threads cannot change a result.
    pub fn work(&self) -> u64 {
        self.done.units()
    }

    pub fn count(&self, flows: usize, work: usize) {
        self.done.add(flows, work);
    }

    pub fn may_go_on(&self) -> bool {
        if let Some(ending) = self.halt.get().is_none().then(|| self.observer.stop()).flatten() {
            self.halt.get_or_init(|| ending);
        }
        self.halt.get().is_none()
    }

    pub fn report(&self) {
        let objective = self.objective.lock().ok().and_then(|objective| *objective);
        self.observer.progress(Progress { stage: "refining", done: self.flows(), total: 0, objective });
    }
}
