//! How a command ends.

use std::process::ExitCode;

use pgcl_export::Diagnostic;

use super::console;

/// In ascending order of precedence: where several apply, the greatest is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Answered,
    Open,
    Violated,
    StormFailed,
    BadInput,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Answered => 0,
            Status::Violated => 1,
            Status::BadInput => 2,
            Status::Open => 3,
            Status::StormFailed => 4,
        })
    }
}

impl Status {
    /// Prints an error that ends a command.
    pub fn report(error: Diagnostic) -> Self {
        console::diagnostic(&error);
        if error.is_engine_failure() { Self::StormFailed } else { Self::BadInput }
    }
}
