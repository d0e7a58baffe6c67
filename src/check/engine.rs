//! Who solves the partial models.

use std::path::PathBuf;

use crate::diagnostic::Diagnostic;
use crate::storm::{Storm, StormError};

pub(crate) enum Engine {
    Native,
    Storm(Storm),
    /// The built-in solver leads, and Storm solves each model again.
    Both(Storm),
}

impl Engine {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Storm(_) => "storm",
            Self::Both(_) => "both",
        }
    }

    pub fn storm(&mut self) -> Option<&mut Storm> {
        match self {
            Self::Native => None,
            Self::Storm(storm) | Self::Both(storm) => Some(storm),
        }
    }
}

/// Why a check has no outcome.
#[derive(Debug)]
pub(crate) enum CheckError {
    /// A run of the program has met an error.
    Program(Diagnostic),
    Storm(StormError),
    /// What each engine found, and where Storm's input was kept.
    Disagreement {
        property: String,
        native: String,
        storm: String,
        folder: PathBuf,
    },
}

impl CheckError {
    pub fn diagnostic(self) -> Diagnostic {
        match self {
            Self::Program(diagnostic) => diagnostic,
            Self::Storm(error) => error.diagnostic(),
            Self::Disagreement { property, native, storm, folder } => {
                Diagnostic::error(format!("the built-in solver and Storm disagree on `{property}`"))
                    .note(format!("the built-in solver: {native}"))
                    .note(format!("Storm: {storm}"))
                    .help(format!("the model is kept in `{}`; please report it", folder.display()))
            }
        }
    }
}
