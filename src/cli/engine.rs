//! The arguments that choose between the built-in solver and Storm.

use std::path::PathBuf;

use super::console;
use super::status::Failure;
use crate::check::{CheckError, Engine};
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::storm::{Storm, StormError};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Choice {
    /// The built-in solver
    Native,
    /// Storm, in its sound or exact mode
    Storm,
    /// Solve each model with both, and compare
    Both,
    /// Storm if it is found, and else the built-in solver
    Auto,
}

#[derive(clap::Args)]
pub(super) struct EngineArguments {
    /// Who solves the partial models
    #[arg(long, default_value = "native", help_heading = STORM)]
    engine: Choice,

    /// The storm binary [default: storm on PATH, else a Python with stormpy]
    #[arg(long, value_name = "PATH", help_heading = STORM)]
    storm: Option<PathBuf>,

    /// A Python with stormpy [default: the one beside this program, else python3]
    #[arg(long, value_name = "PATH", env = "PGCL_PYTHON", hide_env_values = true, help_heading = STORM)]
    python: Option<std::ffi::OsString>,
}

const STORM: &str = "Engine";

impl EngineArguments {
    pub fn start(&self, limits: &Limits) -> Result<Engine, Failure> {
        if self.engine == Choice::Native {
            return Ok(Engine::Native);
        }
        let python = self.python.as_ref().filter(|path| !path.is_empty()).map(AsRef::as_ref);
        match (Storm::find(self.storm.as_deref(), python, limits), self.engine) {
            (Ok(storm), Choice::Both) => Ok(Engine::Both(storm)),
            (Ok(storm), _) => Ok(Engine::Storm(storm)),
            (Err(StormError::Missing { .. }), Choice::Auto) => {
                console::diagnostic(&Diagnostic::remark(
                    "Storm was not found, so the built-in solver is used",
                ));
                Ok(Engine::Native)
            }
            (Err(error), _) => Err(CheckError::Storm(error).into()),
        }
    }
}
