//! The summary of a finished export.

use std::path::PathBuf;

use crate::diagnostic::Diagnostic;

pub(crate) struct Report {
    pub size: Extent,
    /// Further sentences for the summary.
    pub remarks: Vec<String>,
    pub warnings: Vec<Diagnostic>,
    /// The main file is first.
    pub files: Vec<PathBuf>,
    /// What to type to check the files.
    pub commands: Vec<String>,
}

pub(crate) enum Extent {
    /// As the file has it, sink included.
    Model {
        states: usize,
        transitions: usize,
        frontier: usize,
    },
    Program {
        locations: usize,
        variables: usize,
    },
}
