//! Storm's part in a round: in place of the built-in solver, or as a check on it.

use std::time::{Duration, Instant};

use super::{Rounds, question};
use crate::cfg::Measure;
use crate::check::estimate::Estimate;
use crate::check::pace::MOMENT;
use crate::check::{CheckError, Outcome};
use crate::limits::{Limits, Stop};
use crate::solve::Arithmetic;
use crate::storm::{Files, StormError};

/// The time that Storm gets where the built-in solver would get a [`MOMENT`].
const STORMS_MOMENT: Duration = Duration::from_secs(2);

impl Rounds<'_> {
    /// As [`Rounds::solve`].
    pub(super) fn solve_by_storm(
        &mut self,
        limit: Option<Stop>,
    ) -> Result<Option<Stop>, CheckError> {
        let (start, options) = (Instant::now(), self.options);
        let mut estimate = match self.ask_storm(self.storms_arithmetic(), &options.limits) {
            Ok((estimate, _)) => estimate,
            Err(error) => return self.give_up(error).map(Some),
        };
        let model = self.unroller.model();
        self.pace.solved(model, start.elapsed(), estimate.is_far());

        let overtime_is_over = self.is_settled(&estimate) && self.pace.overtime_is_over(model);
        let mut stop = self.judge(&estimate, overtime_is_over).or(limit);
        // Below a moment, fractions would only be a courtesy.
        if let Some(budget) = self.budget_for_fractions(&estimate, stop).filter(|&it| it >= MOMENT)
        {
            let time =
                STORMS_MOMENT.saturating_mul((budget / MOMENT).try_into().unwrap_or(u32::MAX));
            let time = options.limits.time_left().map_or(time, |left| left.min(time));
            match self.ask_storm(Arithmetic::Exact, &options.limits.clone().with_timeout(time)) {
                Ok((exact, _)) => {
                    stop = self.judge(&exact, overtime_is_over).or(stop);
                    estimate = exact;
                }
                Err(StormError::Stopped { .. }) if budget > MOMENT => {
                    stop = self.without_fractions(stop)
                }
                Err(StormError::Stopped { .. }) => {}
                Err(error) => return Err(CheckError::Storm(error)),
            }
        }
        self.record(estimate);
        Ok(stop)
    }

    /// Has Storm solve the model too, and records `native` only if the two agree.
    pub(super) fn record_if_confirmed(
        &mut self,
        native: Estimate,
        stop: Option<Stop>,
    ) -> Result<Option<Stop>, CheckError> {
        let (start, options) = (Instant::now(), self.options);
        let (storm, files) = match self.ask_storm(self.storms_arithmetic(), &options.limits) {
            Ok(answer) => answer,
            Err(error) => return self.give_up(error).map(Some),
        };
        if !native.agrees_with(&storm, options.precision) {
            return Err(CheckError::Disagreement {
                property: self.outcome.property.to_string(),
                native: native.to_string(),
                storm: storm.to_string(),
                folder: files.keep(),
            });
        }
        self.pace.solved_again(start.elapsed());
        self.record(native);
        self.outcome.storms = None;
        self.outcome.storms = Some(Box::new(Outcome {
            defined: storm.defined(),
            bounds: storm.bounds(),
            distribution: storm.into_distribution(options.precision),
            ..self.outcome.clone()
        }));
        Ok(stop)
    }

    fn storms_arithmetic(&self) -> Arithmetic {
        match self.options.exact && self.unroller.model().is_complete() {
            true => Arithmetic::Exact,
            false => Arithmetic::Rounded { precision: self.options.precision },
        }
    }

    fn ask_storm(
        &mut self,
        arithmetic: Arithmetic,
        limits: &Limits,
    ) -> Result<(Estimate, Files), StormError> {
        let (model, question) = (
            self.unroller.model(),
            question(self.reduced, &self.outcome.property, &self.post_bounds),
        );
        let storm = self.engine.storm().expect("only an engine with Storm gets here");
        if self.outcome.property.measure == Measure::Distribution {
            let (distribution, files) =
                storm.distribution(model, question.may_block, arithmetic, limits)?;
            return Ok((Estimate::Distribution(distribution), files));
        }
        let (solution, files) = storm.solve(model, question, arithmetic, limits)?;
        Ok((Estimate::Value(solution), files))
    }

    /// At a limit, what Storm said of an earlier model stands. Without that it has failed.
    fn give_up(&self, error: StormError) -> Result<Stop, CheckError> {
        match error {
            StormError::Stopped { stop, .. } if !self.outcome.history.is_empty() => Ok(stop),
            error => Err(CheckError::Storm(error)),
        }
    }
}
