//! What the solvers of one model share, so that none repeats work that is slow: workbenches, and where controls rest.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Positions, Workbench};
use crate::network::phases::Wiring;
use crate::problem::Conditions;

/// It forgets all rests once it has this many.
const MOST_RESTS: usize = 20_000;

/// Where the controls of a flow rest, and the names of those that hunt.
type Rest = (Positions, Vec<String>);

#[derive(Debug, Default)]
pub struct Spares {
    /// Those that no solver is using. A new one copies the whole circuit, and solvers come and go often.
    benches: Mutex<Vec<Workbench>>,
    /// By the hash of a flow. Reports solve a schedule several times, and finding these is most of that work.
    rests: Mutex<HashMap<u64, Option<Rest>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Spares {
    /// That of the flow with these open branches and conditions, if it has a solution. `find` works it out if it is not known.
    pub(super) fn rest(
        &self,
        (open, conditions): (&[u32], &Conditions),
        find: impl FnOnce() -> Option<Rest>,
    ) -> Option<Rest> {
        let mut hasher = DefaultHasher::new();
        open.hash(&mut hasher);
        conditions.injections_mva.iter().for_each(|mva| [mva.re, mva.im].map(f64::to_bits).hash(&mut hasher));
        conditions.devices.iter().for_each(|(site, setpoint)| (site, setpoint.to_bits()).hash(&mut hasher));
        let known = locked(&self.rests).get(&hasher.finish()).cloned();
        known.unwrap_or_else(|| {
            let (found, mut rests) = (find(), locked(&self.rests));
            if rests.len() >= MOST_RESTS {
                rests.clear();
            }
            rests.insert(hasher.finish(), found.clone());
            found
        })
    }
}

/// A workbench that goes back to the spares when it is dropped.
#[derive(Debug)]
pub struct Lent {
    bench: Option<Workbench>,
    spares: Arc<Spares>,
    wiring: Arc<Wiring>,
}

impl Lent {
    pub fn new(spares: &Arc<Spares>, wiring: &Arc<Wiring>) -> Self {
        let spare = locked(&spares.benches).pop();
        Self { bench: spare.or_else(|| Some(Workbench::new(wiring))), spares: spares.clone(), wiring: wiring.clone() }
    }
}

impl Clone for Lent {
    fn clone(&self) -> Self {
        Self::new(&self.spares, &self.wiring)
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        locked(&self.spares.benches).extend(self.bench.take());
    }
}

impl Deref for Lent {
    type Target = Workbench;

    fn deref(&self) -> &Workbench {
        self.bench.as_ref().expect("only dropping takes it")
    }
}

impl DerefMut for Lent {
    fn deref_mut(&mut self) -> &mut Workbench {
        self.bench.as_mut().expect("only dropping takes it")
    }
}
