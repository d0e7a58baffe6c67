//! The summary of a finished export.

use std::fmt;
use std::path::PathBuf;

use itertools::Itertools;

use super::Format;
use crate::diagnostic::Diagnostic;
use crate::limits::Stop;
use crate::number::counted;

/// What an export wrote. It prints as a summary that ends with the commands to check the files.
#[derive(Debug)]
pub struct Exported {
    pub(super) report: Report,
    pub(super) format: Format,
    pub(super) is_stream: bool,
    pub(super) nondeterministic: bool,
    pub(super) stopped: Stop,
    /// The limit on the states, if the user has set none.
    pub(super) default_limit: Option<usize>,
}

impl Exported {
    /// The files, the main one first. There are none if the model went to a stream.
    pub fn files(&self) -> &[PathBuf] {
        if self.is_stream { &[] } else { &self.report.files }
    }

    /// Shell commands that check or draw the files.
    pub fn commands(&self) -> &[String] {
        if self.is_stream { &[] } else { &self.report.commands }
    }

    /// Whether the files hold every run of the program: as a complete model, or as the program itself.
    pub fn is_complete(&self) -> bool {
        self.stopped == Stop::Complete
    }

    fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.nondeterministic { "an MDP" } else { "a DTMC" };
        match self.report.size {
            Extent::Program { locations, variables } => {
                let (locations, variables) =
                    (counted(locations, "location"), counted(variables, "variable"));
                write!(f, "Exported the program as {kind} with {locations} and {variables}.")
            }
            Extent::Model { states, transitions, frontier } => {
                let (states, transitions) =
                    (counted(states, "state"), counted(transitions, "transition"));
                writeln!(f, "Exported {kind} with {states} and {transitions}.")?;
                if self.is_complete() {
                    return f.write_str("The model is complete.");
                }
                write!(
                    f,
                    "The model is partial, with {} on the frontier. ",
                    counted(frontier, "state")
                )?;
                match (self.stopped, self.default_limit) {
                    (Stop::States, Some(limit)) => write!(
                        f,
                        "Stopped at the default limit of {}; `--depth` or `--max-states` sets another.",
                        counted(limit, "state"),
                    ),
                    (stop, _) => write!(f, "{stop}."),
                }
            }
        }
    }
}

impl fmt::Display for Exported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe(f)?;
        self.report.remarks.iter().try_for_each(|remark| write!(f, "\n{remark}"))?;
        if self.is_stream {
            return Ok(());
        }
        let purpose = match self.format {
            _ if self.commands().is_empty() => "",
            Format::Dot => " Draw it with:",
            _ => " Check it with:",
        };
        write!(f, "\nWrote {}.{purpose}", self.files().iter().map(|it| it.display()).format(", "))?;
        self.commands().iter().try_for_each(|command| write!(f, "\n  {command}"))
    }
}

/// What a writer has to say.
#[derive(Debug)]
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

#[derive(Debug)]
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
