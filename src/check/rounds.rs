//! The unroll-and-solve loop for one question.

mod by_storm;

use std::time::Instant;

use super::estimate::Estimate;
use super::pace::{MOMENT, Pace};
use super::{CheckError, Engine, Options, Outcome, Progress, Size, Times, Verdict};
use crate::cfg::{Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::number::{Bounds, integer};
use crate::reduce::Reduced;
use crate::solve::{Analysis, Arithmetic, Distribution, Question};
use crate::unroll::Unroller;

/// Progress is reported after this many expansions.
const SLICE: usize = 1 << 12;

pub(super) struct Rounds<'a> {
    reduced: &'a Reduced,
    unroller: &'a mut Unroller,
    options: &'a Options,
    engine: &'a mut Engine,
    pace: Pace,
    /// What a frontier state is taken to be worth.
    post_bounds: Bounds,
    /// What is known so far.
    outcome: Outcome,
}

fn question<'a>(reduced: &Reduced, property: &Property, post_bounds: &'a Bounds) -> Question<'a> {
    Question {
        optimum: property.deciding_optimum(),
        post_bounds,
        may_block: reduced.graph.observes(),
    }
}

impl<'a> Rounds<'a> {
    pub fn new(
        property: Property,
        reduced: &'a Reduced,
        unroller: &'a mut Unroller,
        options: &'a Options,
        engine: &'a mut Engine,
    ) -> Self {
        let defined = (!reduced.graph.observes()).then_some(true);
        let distribution = (property.measure == Measure::Distribution).then(|| Distribution {
            defined,
            masses: Vec::new(),
            rest: integer(1),
        });
        let post_bounds = if distribution.is_some() {
            Bounds::probability()
        } else {
            reduced.post_bounds.clone()
        };
        let outcome = Outcome {
            property,
            defined,
            bounds: post_bounds.clone(),
            assumes_nonnegative: false,
            distribution,
            stopped: Stop::Complete,
            size: Size::default(),
            times: Times::default(),
            history: Vec::new(),
            engine: engine.name(),
            storms: None,
        };
        Self { reduced, unroller, options, engine, pace: Pace::new(options), post_bounds, outcome }
    }

    pub fn run(mut self, watch: &mut dyn FnMut(Progress)) -> Result<Outcome, CheckError> {
        let start = Instant::now();
        self.outcome.stopped = loop {
            let limit = self.grow(watch).map_err(CheckError::Program)?;
            self.outcome.times.unrolling = start.elapsed() - self.outcome.times.solving;
            let solving = Instant::now();
            self.review_assumption();
            let stop = match self.engine {
                Engine::Storm(_) => self.solve_by_storm(limit)?,
                Engine::Native | Engine::Both(_) => self.solve(limit)?,
            };
            self.outcome.times.solving += solving.elapsed();
            if let Some(stop) = stop {
                break stop;
            }
        };
        let model = self.unroller.model();
        self.outcome.size = Size {
            states: model.state_count(),
            transitions: model.edge_count(),
            bytes: self.unroller.bytes(),
            complete: model.is_complete(),
        };
        self.outcome.times.total = start.elapsed();
        Ok(self.outcome)
    }

    /// Assumes that the post-expectation is never negative for as long as that is needed and
    /// plausible. All that rested on the assumption goes with it.
    fn review_assumption(&mut self) {
        let outcome = &mut self.outcome;
        let is_due = outcome.history.is_empty() || outcome.assumes_nonnegative;
        if !is_due || outcome.distribution.is_some() || self.reduced.post_bounds.lower.is_some() {
            return;
        }
        outcome.assumes_nonnegative = self.unroller.may_assume_nonnegative();
        self.post_bounds.lower = outcome.assumes_nonnegative.then(|| integer(0));
        if !outcome.assumes_nonnegative {
            outcome.bounds.lower = None;
            outcome.history.iter_mut().for_each(|(_, bounds)| bounds.lower = None);
        }
    }

    /// Unrolls up to the next solve, and returns what ended unrolling for good, if anything.
    fn grow(&mut self, watch: &mut dyn FnMut(Progress)) -> Result<Option<Stop>, Diagnostic> {
        self.pace.start_round();
        let stop = self.unroll(self.pace.expansions(self.unroller.model()), watch)?;
        match stop {
            None => self.unroll(self.pace.expansions_to_close(self.unroller.model()), watch),
            Some(_) => Ok(stop),
        }
    }

    fn unroll(
        &mut self,
        mut left: usize,
        watch: &mut dyn FnMut(Progress),
    ) -> Result<Option<Stop>, Diagnostic> {
        let Options { max_states, limits, .. } = self.options;
        while left > 0 {
            let model = self.unroller.model();
            self.pace.note_frontier(model);
            let bounds = Some(&self.outcome.bounds).filter(|_| self.outcome.distribution.is_none());
            watch(Progress { states: model.state_count(), bounds });
            if let Err(stop) = limits.poll_ahead(self.pace.time_to_solve(model)) {
                return Ok(Some(if model.is_complete() { Stop::Complete } else { stop }));
            }
            if let Some(stop) = self.unroller.unroll(*max_states, left.min(SLICE), limits)? {
                return Ok(Some(stop));
            }
            left = left.saturating_sub(SLICE);
        }
        Ok(None)
    }

    /// Solves the model as it stands, and returns why the check ends here, if it does.
    fn solve(&mut self, limit: Option<Stop>) -> Result<Option<Stop>, CheckError> {
        let start = Instant::now();
        let (model, limits) = (self.unroller.model(), &self.options.limits);
        // Past a limit there is still a moment in which to solve a small model.
        let unlimited = Limits::default();
        let mut meter = match limit {
            None => Meter::with_budget(limits, self.pace.budget(model)),
            Some(_) if limits.poll(0).is_err() => Meter::with_budget(&unlimited, MOMENT),
            Some(_) => Meter::new(limits),
        };
        let rounded = Arithmetic::Rounded { precision: self.options.precision };
        let solved = Analysis::of(model, &mut meter)
            .and_then(|analysis| Ok((self.estimate(&analysis, rounded, &mut meter)?, analysis)));
        let (mut estimate, analysis) = match solved {
            Ok(solved) => solved,
            Err(_) if meter.is_exhausted() && limit.is_none() => {
                self.pace.dropped_solve();
                return Ok(None);
            }
            Err(stop) => return Ok(limits.poll(0).err().or(Some(stop))),
        };
        self.pace.solved(model, start.elapsed(), estimate.is_far());

        let overtime_is_over = self.is_settled(&estimate) && self.pace.overtime_is_over(model);
        let mut stop = self.judge(&estimate, overtime_is_over).or(limit);
        if let Some(budget) = self.budget_for_fractions(&estimate, stop) {
            let mut meter = Meter::with_budget(limits, budget);
            match self.estimate(&analysis, Arithmetic::Exact, &mut meter) {
                Ok(exact) => {
                    stop = self.judge(&exact, overtime_is_over).or(stop);
                    estimate = exact;
                }
                Err(_) if budget > MOMENT => stop = self.without_fractions(stop),
                Err(_) => {}
            }
        }
        if let Engine::Both(_) = self.engine {
            return self.record_if_confirmed(estimate, stop);
        }
        self.record(estimate);
        Ok(stop)
    }

    fn estimate(
        &self,
        analysis: &Analysis,
        arithmetic: Arithmetic,
        meter: &mut Meter,
    ) -> Result<Estimate, Stop> {
        let property = &self.outcome.property;
        let question = question(self.reduced, property, &self.post_bounds);
        Estimate::of(analysis, property.measure, question, arithmetic, meter)
    }

    /// Whether going on could only be for a fraction, for a tie, or to put the assumption to the test.
    fn is_settled(&self, estimate: &Estimate) -> bool {
        estimate.is_precise(self.options.precision) || self.verdict(estimate) != Verdict::Unknown
    }

    fn verdict(&self, estimate: &Estimate) -> Verdict {
        let threshold = self.outcome.property.threshold.as_ref();
        threshold
            .map_or(Verdict::Unknown, |it| Verdict::of(it, estimate.defined(), &estimate.bounds()))
    }

    /// How the check ends if a solve in fractions was broken off.
    fn without_fractions(&self, stop: Option<Stop>) -> Option<Stop> {
        match stop {
            Some(Stop::Complete) => self.options.limits.poll(0).err().or(Some(Stop::Rounding)),
            _ => stop,
        }
    }

    /// Why the check may end with this estimate, if it may.
    fn judge(&self, estimate: &Estimate, overtime_is_over: bool) -> Option<Stop> {
        let Options { precision, exact, .. } = *self.options;
        let model = self.unroller.model();
        if model.is_complete() {
            return Some(Stop::Complete);
        }
        let (defined, bounds) = (estimate.defined(), estimate.bounds());
        if let Some(threshold) = &self.outcome.property.threshold {
            let proved = Bounds {
                lower: bounds.lower.filter(|_| !self.outcome.assumes_nonnegative),
                ..bounds
            };
            return match self.verdict(estimate) {
                Verdict::Unknown => overtime_is_over.then_some(Stop::Precision),
                // A negative value may yet turn up.
                _ if Verdict::of(threshold, defined, &proved) == Verdict::Unknown => {
                    overtime_is_over.then_some(Stop::Decided)
                }
                _ => Some(Stop::Decided),
            };
        }
        if estimate.is_precise(precision) {
            let is_known = defined == Some(false) || bounds.exact().is_some();
            return (!exact || is_known || overtime_is_over).then_some(Stop::Precision);
        }

        let is_at_rest = estimate.is_at_rest(&self.outcome.bounds, &self.post_bounds, precision);
        (is_at_rest && self.pace.has_warmed_up(model)).then_some(Stop::Negligible)
    }

    /// How much work a second solve in fractions is worth, if any. Their digits grow with the depth
    /// of a model, so only a complete one gets all that it needs.
    fn budget_for_fractions(&self, estimate: &Estimate, stop: Option<Stop>) -> Option<usize> {
        const SMALL_MODEL: usize = 2048;
        let property = &self.outcome.property;
        let is_tied = stop != Some(Stop::Decided) && estimate.is_tied(property);
        let is_rough = property.threshold.is_none() && !estimate.is_precise(self.options.precision);
        match stop {
            _ if estimate.is_exact() => None,
            Some(Stop::Complete) if self.options.exact || is_tied => Some(usize::MAX),
            Some(Stop::Complete) if is_rough => Some(256 * MOMENT),

            Some(Stop::Depth | Stop::States) if is_tied => Some(64 * MOMENT),
            _ if is_tied => Some(MOMENT),
            Some(_) if self.options.exact => Some(MOMENT),
            Some(_) if self.unroller.model().edge_count() <= SMALL_MODEL => Some(MOMENT / 32),
            _ => None,
        }
    }

    fn record(&mut self, estimate: Estimate) {
        let (model, outcome) = (self.unroller.model(), &mut self.outcome);
        outcome.defined = estimate.defined();
        outcome.bounds = std::mem::take(&mut outcome.bounds).meet(estimate.bounds());
        outcome.distribution = estimate.into_distribution(self.options.precision);
        outcome.history.push((model.state_count(), outcome.bounds.clone()));
    }
}
