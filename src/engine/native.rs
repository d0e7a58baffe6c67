//! The built-in solver as an engine.

use std::time::Duration;

use super::estimate::Estimate;
use super::interface::{Engine, MOMENT, Task, Unsolved};
use crate::limits::{Limits, Meter, Stop};
use crate::options::EngineChoice;
use crate::parametric::{ParametricTask, ParametricValue};
use crate::reduce::Keep;
use crate::solve::{Analysis, Arithmetic};

/// The time that a solve gets, once it is stopped, to prove bounds from what it has.
const GRACE: Duration = Duration::from_millis(250);

pub(crate) struct Native;

impl Engine for Native {
    fn choice(&self) -> EngineChoice {
        EngineChoice::Native
    }

    fn needs(&self) -> Keep {
        Keep::empty()
    }

    fn estimate(&mut self, task: Task, work: usize) -> Result<Estimate, Unsolved> {
        let rounded = Arithmetic::Rounded { precision: task.precision };
        match task.limits.poll(0) {
            Ok(()) => solve_within(task, rounded, work),
            // Past a limit there is still a moment in which to solve a small model.
            Err(stop) => solve(task, rounded, &mut Meter::with_budget(&Limits::default(), MOMENT))
                .or(Err(stop.into())),
        }
    }

    fn estimate_exactly(&mut self, task: Task, work: usize) -> Result<Estimate, Unsolved> {
        solve_within(task, Arithmetic::Exact, work)
    }

    fn function(
        &mut self,
        task: &ParametricTask,
        limits: &Limits,
    ) -> Result<(ParametricValue, Option<bool>), Unsolved> {
        Ok(task.solve(limits, usize::MAX)?)
    }
}

fn solve_within(task: Task, arithmetic: Arithmetic, work: usize) -> Result<Estimate, Unsolved> {
    let grace = if arithmetic == Arithmetic::Exact { Duration::ZERO } else { GRACE };
    let mut meter = Meter::with_budget(task.limits, work).with_grace(grace);
    solve(task, arithmetic, &mut meter).map_err(|stop| match meter.is_exhausted() {
        true => Unsolved::OutOfWork,
        false => stop.into(),
    })
}

fn solve(task: Task, arithmetic: Arithmetic, meter: &mut Meter) -> Result<Estimate, Stop> {
    let analysis = Analysis::of(task.model, meter)?;
    Ok(match task.is_distribution {
        true => Estimate::Distribution(analysis.distribution(
            task.question.may_block,
            arithmetic,
            meter,
        )?),
        false => Estimate::Value(analysis.solve(task.question, arithmetic, meter)?),
    })
}
