//! What a check asks of an engine.

use super::estimate::Estimate;
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::model::Model;
use crate::options::EngineChoice;
use crate::parametric::{ParametricTask, ParametricValue};
use crate::reduce::Keep;
use crate::solve::Question;

/// Work that any solve may take, in the units of a `Meter`: some tens of milliseconds.
pub(crate) const MOMENT: usize = 1 << 22;

/// One model without open parameters, and what to find out about it.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub model: &'a Model,
    /// The property's text, for a report of a disagreement.
    pub property: &'a str,
    pub question: Question<'a>,
    pub is_distribution: bool,
    pub precision: f64,
    /// Whether the user has asked for a fraction.
    pub wants_fraction: bool,
    pub limits: &'a Limits,
}

impl Task<'_> {
    /// Runs `job` under the task's limits, and gives up after `work`.
    pub fn within<T>(
        self,
        work: usize,
        job: impl FnOnce(&mut Meter) -> Result<T, Stop>,
    ) -> Result<T, Unsolved> {
        // Past a limit there is still a moment for a small model.
        if let Err(stop) = self.limits.poll(0) {
            return job(&mut Meter::with_budget(&Limits::default(), MOMENT)).or(Err(stop.into()));
        }
        let mut meter = Meter::with_budget(self.limits, work);
        job(&mut meter)
            .map_err(|stop| if meter.is_exhausted() { Unsolved::OutOfWork } else { stop.into() })
    }
}

/// Why an engine has no answer.
pub(crate) enum Unsolved {
    /// It would take more work than was allowed.
    OutOfWork,
    /// A limit was reached. What was found on an earlier model stands; where there is no such
    /// answer, `failure` ends the check.
    Stopped {
        stop: Stop,
        failure: Option<Diagnostic>,
    },
    Failed(Diagnostic),
}

impl From<Stop> for Unsolved {
    fn from(stop: Stop) -> Self {
        Self::Stopped { stop, failure: None }
    }
}

pub(crate) trait Engine: Send {
    fn choice(&self) -> EngineChoice;

    /// What the reductions must preserve for this engine to read the model.
    fn needs(&self) -> Keep;

    /// Bounds to about the task's precision. The engine may give up after `work`.
    fn estimate(&mut self, task: Task, work: usize) -> Result<Estimate, Unsolved>;

    /// The same in fractions.
    fn estimate_exactly(&mut self, task: Task, work: usize) -> Result<Estimate, Unsolved>;

    /// A second opinion on `estimate`, if this engine has one. A disagreement is a failure.
    fn confirm(&mut self, _task: Task, _estimate: &Estimate) -> Result<Option<Estimate>, Unsolved> {
        Ok(None)
    }

    /// The function of a chain with open parameters, and whether it is defined if that is settled.
    fn function(
        &mut self,
        task: &ParametricTask,
        limits: &Limits,
    ) -> Result<(ParametricValue, Option<bool>), Unsolved>;

    /// A second opinion on the function `value` of `property`.
    fn confirm_function(
        &mut self,
        _task: &ParametricTask,
        _property: &str,
        _value: &ParametricValue,
        _limits: &Limits,
    ) -> Result<Option<ParametricValue>, Unsolved> {
        Ok(None)
    }
}
