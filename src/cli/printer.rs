//! Prints a checker's events. Progress is a line on standard error, for long work and on terminals only.

use std::io::IsTerminal;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use pgcl_export::{Diagnostic, Event, Outcome, Progress};

use super::console;

/// Work that is over by then shows no progress.
const QUIET_TIME: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);
const BAR_STEPS: u64 = 1000;
/// On a terminal, a longer function keeps about this many characters at each end.
const KEPT_CHARACTERS: usize = 160;

pub(super) struct Printer {
    shows_findings: bool,
    shows_outcomes: bool,
    shows_progress: bool,
    state: Mutex<PrinterState>,
}

#[derive(Default)]
struct PrinterState {
    /// When the present line of progress was first due.
    started: Option<Instant>,
    bar: Option<ProgressBar>,
    /// Why an outcome could not be printed.
    error: Option<Diagnostic>,
}

impl Printer {
    pub fn new(shows_findings: bool, shows_outcomes: bool) -> Self {
        let shows_progress = std::io::stderr().is_terminal();
        Self { shows_findings, shows_outcomes, shows_progress, state: Mutex::default() }
    }

    pub fn hear(&self, event: Event) {
        let mut state = self.state();
        match event {
            Event::Progress(progress) if self.shows_progress => state.show(progress),
            Event::Finding(finding) if self.shows_findings => {
                state.clear();
                console::aside(finding);
            }
            Event::Growth(text) if self.shows_findings => {
                state.clear();
                console::aside(format_args!("size: {text}"));
            }
            Event::Diagnostic(diagnostic) => {
                state.clear();
                console::diagnostic(diagnostic);
            }
            Event::Outcome(outcome) => {
                state.clear();
                if self.shows_findings {
                    outcome.certificates().iter().for_each(console::aside);
                }
                if self.shows_outcomes {
                    state.error = state.error.take().or_else(|| print(outcome).err());
                }
            }
            _ => {}
        }
    }

    /// Clears the line after a job. The job has failed too if its outcomes could not be printed.
    pub fn finish<T>(&self, result: Result<T, Diagnostic>) -> Result<T, Diagnostic> {
        let mut state = self.state();
        state.clear();
        state.error.take().map_or(result, Err)
    }

    fn state(&self) -> MutexGuard<'_, PrinterState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn print(outcome: &Outcome) -> Result<(), Diagnostic> {
    match std::io::stdout().is_terminal() {
        true => console::result(format_args!("{outcome:#.KEPT_CHARACTERS$}")),
        false => console::result(format_args!("{outcome:#}")),
    }
}

impl PrinterState {
    /// A bar that fills up where the end is known, and else a spinner.
    fn show(&mut self, progress: &Progress) {
        let (elapsed, share) =
            (self.started.get_or_insert_with(Instant::now).elapsed(), progress.share());
        if elapsed < QUIET_TIME {
            return;
        }
        if let Some(other_kind) = self.bar.take_if(|bar| bar.length().is_some() != share.is_some())
        {
            other_kind.finish_and_clear();
        }
        let bar = self.bar.get_or_insert_with(|| {
            let (bar, template) = match share {
                Some(_) => (ProgressBar::new(BAR_STEPS), "{bar:24} {elapsed:>3} {wide_msg}"),
                None => (ProgressBar::no_length(), "{spinner} {elapsed:>3} {wide_msg}"),
            };
            let style = ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            let bar = bar.with_style(style).with_elapsed(elapsed);
            bar.enable_steady_tick(TICK);
            bar
        });
        bar.set_position((share.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
        bar.set_message(progress.to_string());
    }

    fn clear(&mut self) {
        self.started = None;
        self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
    }
}
