//! The built-in solver leads, and Storm solves each model again.

use super::estimate::Estimate;
use super::interface::{Engine, Task, Unsolved};
use super::native::Native;
use super::storm;
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::options::EngineChoice;
use crate::parametric::{ParametricTask, ParametricValue};
use crate::reduce::Keep;
use crate::storm::{Files, Storm};

pub(super) struct Both(pub Storm);

impl Engine for Both {
    fn choice(&self) -> EngineChoice {
        EngineChoice::Both
    }

    fn needs(&self) -> Keep {
        self.0.needs()
    }

    fn estimate(&mut self, task: Task, work: usize) -> Result<Estimate, Unsolved> {
        Native.estimate(task, work)
    }

    fn estimate_exactly(&mut self, task: Task, work: usize) -> Result<Estimate, Unsolved> {
        Native.estimate_exactly(task, work)
    }

    fn confirm(&mut self, task: Task, ours: &Estimate) -> Result<Option<Estimate>, Unsolved> {
        let (storms, files) = storm::estimate(&mut self.0, task)?;
        match ours.agrees_with(&storms, task.precision) {
            true => Ok(Some(storms)),
            false => Err(disagreement(
                task.property,
                [ours, &storms].map(ToString::to_string),
                Some(files),
            )),
        }
    }

    fn function(
        &mut self,
        task: &ParametricTask,
        limits: &Limits,
    ) -> Result<(ParametricValue, Option<bool>), Unsolved> {
        Native.function(task, limits)
    }

    fn confirm_function(
        &mut self,
        task: &ParametricTask,
        property: &str,
        ours: &ParametricValue,
        limits: &Limits,
    ) -> Result<Option<ParametricValue>, Unsolved> {
        use ParametricValue::{Undefined, Unknown, Value};
        let (storms, files) = storm::function(&mut self.0, task, limits)?;
        let agree = match (ours, &storms) {
            (Value(ours), Value(storms)) => {
                ours.equals(storms, task.parameters, limits).map_err(storm::stopped)?
            }
            pair => matches!(pair, (Undefined, Undefined) | (Unknown, Unknown)),
        };
        let text = |value: &ParametricValue| match value {
            Value(formula) => storm::start_of(&formula.display(task.parameters)),
            _ => "undefined".to_owned(),
        };
        if agree {
            Ok(Some(storms))
        } else {
            Err(disagreement(property, [ours, &storms].map(text), files))
        }
    }
}

fn disagreement(property: &str, [ours, storms]: [String; 2], files: Option<Files>) -> Unsolved {
    let folder = files.map(Files::keep).unwrap_or_default();
    let error =
        Diagnostic::error(format!("the built-in solver and Storm disagree on `{property}`"))
            .note(format!("the built-in solver: {ours}"))
            .note(format!("Storm: {storms}"))
            .help(format!("the model is kept in `{}`; please report it", folder.display()));
    Unsolved::Failed(error.of_engine())
}
