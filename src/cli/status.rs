//! How a command ends.

use std::process::ExitCode;

use super::console;
use crate::check::CheckError;
use crate::diagnostic::Diagnostic;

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

/// An error that ends a command.
#[derive(Debug)]
pub(super) struct Failure {
    pub error: Diagnostic,
    pub status: Status,
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self { error, status: Status::BadInput }
    }
}

impl From<CheckError> for Failure {
    fn from(error: CheckError) -> Self {
        let is_ours = matches!(error, CheckError::Program(_));
        let status = if is_ours { Status::BadInput } else { Status::StormFailed };
        Self { error: error.diagnostic(), status }
    }
}

impl Failure {
    pub fn report(self) -> Status {
        console::diagnostic(&self.error);
        self.status
    }
}
