//! The user's view of a long job: a progress bar or lines in a log, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::{Exit, console};
use crate::report::proof;
use crate::report::study::duration;
use crate::search::{Observer, Progress};

/// A log gets its first line after this many seconds, and then ever fewer, down to one in the longest gap.
const FIRST_GAP: f64 = 1.0;
const LONGEST_GAP: f64 = 60.0;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on the first Ctrl-C asks the job to stop and save, and a second ends the process at once.
/// SIGTERM and SIGHUP only ask, since Slurm and a closing terminal may send several.
pub fn catch_interrupts() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // Where another handler is in place, Ctrl-C simply keeps the meaning that it had.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(Exit::Interrupted as i32);
            }
        });
        #[cfg(unix)]
        [libc::SIGTERM, libc::SIGHUP].into_iter().for_each(catch);
    });
}

/// Leaves alone a signal that is ignored, as under `nohup`, or that the host program handles.
#[cfg(unix)]
fn catch(signal: libc::c_int) {
    extern "C" fn ask_to_stop(_signal: libc::c_int) {
        INTERRUPTED.store(true, Ordering::Relaxed);
    }
    // SAFETY: zeros are a valid `sigaction`, and the handler does nothing but store to an atomic.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        if libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_DFL {
            action.sa_sigaction = ask_to_stop as extern "C" fn(libc::c_int) as libc::sighandler_t;
            action.sa_flags = libc::SA_RESTART;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// A bar on stderr where that is a terminal, which clears itself when dropped. Elsewhere, lines for a log.
pub struct Display {
    pub bar: ProgressBar,
    start: Instant,
    /// In seconds from the start.
    next_line: Mutex<f64>,
}

impl Display {
    pub fn new() -> Self {
        catch_interrupts();
        let target = if console::is_quiet() { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let bar = ProgressBar::with_draw_target(None, target).with_finish(ProgressFinish::AndClear);
        Self { bar, start: Instant::now(), next_line: FIRST_GAP.into() }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// Writes `line` if there is no bar and a line is due.
    pub fn log(&self, line: impl FnOnce() -> String) {
        if self.bar.is_hidden()
            && let (Ok(mut next_line), seconds) = (self.next_line.lock(), self.seconds())
            && seconds >= *next_line
        {
            *next_line = seconds + seconds.min(LONGEST_GAP);
            console::note(line());
        }
    }
}

/// Shows the stages of one job.
pub struct TerminalObserver(Display);

impl TerminalObserver {
    pub fn new() -> Self {
        Self(Display::new())
    }

    fn show(&self, Progress { stage, done, total, .. }: Progress, message: impl Fn() -> Option<String>) {
        let Self(display @ Display { bar, .. }) = self;
        display.log(|| {
            let share = (100 * done.min(total)).checked_div(total).map(|percent| format!("{percent} %"));
            let facts: String = share.into_iter().chain(message()).map(|fact| format!(", {fact}")).collect();
            format!("after {}: {stage}{facts}", duration(display.seconds()))
        });
        if bar.is_hidden() {
            return;
        }
        if bar.prefix() != stage {
            // A stage that cannot know its total shows that it is alive, and no share.
            let share = if total == 0 { "{spinner}" } else { "{wide_bar} {percent:>3} %" };
            let style = ProgressStyle::with_template(&format!("{{prefix}} {share}  {{elapsed}}  {{msg}}"));
            bar.set_style(style.expect("the template is valid"));
            bar.set_prefix(stage);
        }
        bar.set_message(message().unwrap_or_default());
        bar.update(|state| {
            state.set_len(total.max(1));
            state.set_pos(done.min(total));
        });
        bar.tick();
    }
}

impl Observer for TerminalObserver {
    fn progress(&self, progress: Progress) {
        self.show(progress, || progress.objective.map(|objective| format!("objective {objective:.6}")));
    }

    fn bounded(&self, bound: f64, objective: Option<f64>) {
        let progress = Progress { stage: "proving", done: 0, total: 0, objective: None };
        self.show(progress, || Some(proof::so_far(bound, objective)));
    }

    fn should_stop(&self) -> bool {
        interrupted()
    }
}
