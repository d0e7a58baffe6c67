//! A line of progress on standard error, for long work and on terminals only.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// Work that is over by then shows nothing.
const QUIET_TIME: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

/// It clears its line when it is dropped.
pub(super) struct ProgressLine {
    started: Instant,
    total: Option<usize>,
    bar: Option<ProgressBar>,
    on_terminal: bool,
}

impl ProgressLine {
    /// A bar that fills up towards `total`, or else a spinner.
    pub fn new(total: Option<usize>) -> Self {
        Self {
            started: Instant::now(),
            total,
            bar: None,
            on_terminal: std::io::stderr().is_terminal(),
        }
    }

    pub fn update(&mut self, position: usize, message: impl FnOnce() -> String) {
        if !self.on_terminal || self.started.elapsed() < QUIET_TIME {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let (bar, template) = match self.total {
                Some(total) => (ProgressBar::new(total as u64), "{bar:24} {elapsed:>3} {wide_msg}"),
                None => (ProgressBar::no_length(), "{spinner} {elapsed:>3} {wide_msg}"),
            };
            let style = ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            let bar = bar.with_style(style).with_elapsed(self.started.elapsed());
            bar.enable_steady_tick(TICK);
            bar
        });
        bar.set_position(position as u64);
        bar.set_message(message());
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
