//! Storm as an engine.

use std::time::Duration;

use super::estimate::Estimate;
use super::interface::{Engine, MOMENT, Task, Unsolved};
use crate::limits::{Limits, Meter, Stop};
use crate::model::Optimum;
use crate::options::EngineChoice;
use crate::parametric::{Formula, ParametricTask, ParametricValue};
use crate::reduce::Keep;
use crate::solve::{Analysis, Arithmetic};
use crate::storm::{Files, Storm, StormError};

/// The time that Storm gets where the built-in solver would get a [`MOMENT`].
const STORMS_MOMENT: Duration = Duration::from_secs(2);

impl From<StormError> for Unsolved {
    fn from(error: StormError) -> Self {
        match error {
            StormError::Stopped { stop, .. } => {
                Self::Stopped { stop, failure: Some(error.diagnostic().of_engine()) }
            }
            _ => Self::Failed(error.diagnostic().of_engine()),
        }
    }
}

/// A limit that is reached while Storm's answer is read counts as one that Storm has reached.
pub(super) fn stopped(stop: Stop) -> StormError {
    StormError::Stopped { stop, output: String::new() }
}

/// As much of a function, or of Storm's output, as a report shows.
pub(super) fn start_of(text: &str) -> String {
    text.chars().take(400).collect()
}

impl Engine for Storm {
    fn choice(&self) -> EngineChoice {
        EngineChoice::Storm
    }

    fn needs(&self) -> Keep {
        // In a file, rewards stand on terminated states only.
        Keep::FINAL_VALUES
    }

    fn estimate(&mut self, task: Task, _: usize) -> Result<Estimate, Unsolved> {
        Ok(estimate(self, task)?.0)
    }

    fn estimate_exactly(&mut self, task: Task, work: usize) -> Result<Estimate, Unsolved> {
        // Less than a moment is not worth a process.
        if work < MOMENT {
            return Err(Unsolved::OutOfWork);
        }
        let time = STORMS_MOMENT.saturating_mul((work / MOMENT).try_into().unwrap_or(u32::MAX));
        let time = task.limits.time_left().map_or(time, |left| left.min(time));
        let limits = &task.limits.clone().with_timeout(time);
        Ok(ask(self, Task { limits, ..task }, Arithmetic::Exact)?.0)
    }

    fn function(
        &mut self,
        task: &ParametricTask,
        limits: &Limits,
    ) -> Result<(ParametricValue, Option<bool>), Unsolved> {
        let analysis = Analysis::of(task.model, &mut Meter::new(limits)).map_err(stopped)?;
        let defined = analysis.defined(Optimum::Min, task.may_block);
        Ok((function(self, task, limits)?.0, defined))
    }
}

/// Storm's estimate, and the files that it was given.
pub(super) fn estimate(storm: &mut Storm, task: Task) -> Result<(Estimate, Files), StormError> {
    match task.wants_fraction && task.model.is_complete() {
        true => ask(storm, task, Arithmetic::Exact),
        false => ask(storm, task, Arithmetic::Rounded { precision: task.precision }),
    }
}

fn ask(
    storm: &mut Storm,
    task: Task,
    arithmetic: Arithmetic,
) -> Result<(Estimate, Files), StormError> {
    let Task { model, question, limits, .. } = task;
    if task.is_distribution {
        let (distribution, files) =
            storm.distribution(model, question.may_block, arithmetic, limits)?;
        return Ok((Estimate::Distribution(distribution), files));
    }
    let (solution, files) = storm.solve(model, question, arithmetic, limits)?;
    Ok((Estimate::Value(solution), files))
}

/// Storm's function, and the files that it was given, if it needed any.
pub(super) fn function(
    storm: &mut Storm,
    task: &ParametricTask,
    limits: &Limits,
) -> Result<(ParametricValue, Option<Files>), StormError> {
    let Some(frontier) = &task.frontier else { return Ok((ParametricValue::Unknown, None)) };
    let (text, files) = storm.function(task.model, frontier, task.parameters, limits)?;
    let Some(text) = text else { return Ok((ParametricValue::Undefined, files)) };
    match Formula::read(&text, task.parameters, limits).map_err(stopped)? {
        Some(formula) => Ok((ParametricValue::Value(formula), files)),
        None => Err(StormError::Unreadable { output: start_of(&text) }),
    }
}
