//! The progress of a study, with the time left: a bar on a terminal, and plain lines in a log.

use indicatif::ProgressStyle;

use super::console;
use super::progress::{Display, interrupted};
use crate::report::study::duration;
use crate::search::{Observer, Progress};
use crate::solve::COMPILING;
use crate::study::{PROVING, SETTING_TARGET};

pub struct StudyProgress(Display);

impl StudyProgress {
    pub fn new(runs: usize) -> Self {
        let display = Display::new();
        let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} runs  {elapsed}  {msg}");
        display.bar.set_style(style.expect("the template is valid"));
        display.bar.set_length(runs as u64);
        Self(display)
    }
}

impl Observer for StudyProgress {
    fn progress(&self, Progress { stage, done, total, .. }: Progress) {
        let Self(display @ Display { bar, .. }) = self;
        let seconds = display.seconds();
        let so_far = || format!("{done} of {total} runs in {}", duration(seconds));
        let left = || format!("about {} left", duration(seconds * (total - done) as f64 / done as f64));
        match stage {
            COMPILING => {
                display.log(|| format!("after {}: {stage}", duration(seconds)));
                bar.set_message(stage);
            }
            PROVING | SETTING_TARGET => {
                bar.suspend(|| console::note(format!("{stage} problem {} of {total}", done + 1)))
            }
            _ if !bar.is_hidden() => {
                bar.set_message(left());
                bar.set_position(done);
            }
            _ if done == total => console::note(so_far()),
            _ => display.log(|| format!("{}, {}", so_far(), left())),
        }
    }

    fn should_stop(&self) -> bool {
        interrupted()
    }
}
