//! Why Storm gave no answer.

use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;

use crate::{Diagnostic, Stop};

/// `output` is the end of what Storm printed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum StormError {
    #[error("Storm was not found")]
    Missing { attempts: Vec<(PathBuf, StormError)> },
    #[error("cannot start `{}`: {source}", .path.display())]
    Start { path: PathBuf, source: io::Error },
    #[error("Storm failed ({status})")]
    Failed { status: ExitStatus, output: String },
    #[error("Storm reported an error")]
    Reported { output: String },
    #[error("Storm did not print the results that were asked for")]
    Unreadable { output: String },
    #[error("Storm {} before it had an answer", reason(*.stop))]
    Stopped { stop: Stop, output: String },
    #[error("cannot hand the model to Storm: {0}")]
    Files(#[from] exporters::Error),
}

fn reason(stop: Stop) -> &'static str {
    if stop == Stop::Time { "ran out of time" } else { "was interrupted" }
}

impl From<io::Error> for StormError {
    fn from(error: io::Error) -> Self {
        Self::Files(error.into())
    }
}

impl StormError {
    fn output(&self) -> Option<&str> {
        match self {
            Self::Failed { output, .. }
            | Self::Reported { output }
            | Self::Unreadable { output }
            | Self::Stopped { output, .. } => Some(output.as_str()).filter(|it| !it.is_empty()),
            _ => None,
        }
    }

    /// The error with Storm's own words, and advice.
    pub fn diagnostic(self) -> Diagnostic {
        let mut diagnostic = Diagnostic::error(self.to_string());
        if let Some(output) = self.output() {
            diagnostic = diagnostic.note(format!("Storm said:\n{output}"));
        }
        let Self::Missing { attempts } = self else { return diagnostic };
        diagnostic = diagnostic.note("there is no `storm` on PATH");
        for (python, error) in attempts {
            diagnostic = diagnostic.note(match error.output().and_then(|it| it.lines().last()) {
                Some(cause) => format!("`{}` cannot load stormpy: {cause}", python.display()),
                None => error.to_string(),
            });
        }
        diagnostic.help("run `pip install stormpy`, or name Storm with `--storm` or `--python`")
    }
}
