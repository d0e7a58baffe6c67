//! Standard output and standard error. Colours are dropped off a terminal, and under `NO_COLOR`.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use pgcl_export::Diagnostic;

/// Prints a result. A reader that has gone away is no error: the exit code still tells the verdict.
pub(super) fn result(text: impl Display) -> Result<(), Diagnostic> {
    let mut stdout = anstream::stdout().lock();
    match stdout.write_all(format!("{text}\n").as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn json(value: &impl serde::Serialize) -> Result<(), Diagnostic> {
    let text = serde_json::to_string_pretty(value);
    result(text.map_err(|error| Diagnostic::error(format!("cannot write JSON: {error}")))?)
}

/// Prints a line beside the results.
pub(super) fn aside(text: impl Display) {
    // There is nowhere left to report a failure.
    let _ = anstream::stderr().write_all(format!("{text}\n").as_bytes());
}

pub(super) fn diagnostic(diagnostic: &Diagnostic) {
    aside(format_args!("{diagnostic:#}"));
}
