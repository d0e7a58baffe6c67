//! Bounds on a number or a distribution: solves each round's model, and decides whether to go on.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::certifier::{Certifier, Ending};
use super::cost::{self, Divergence};
use super::least_cost::LeastCost;
use super::pace::Pace;
use crate::census::{LARGE, explain_size};
use crate::cfg::{Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Evaluator};
use crate::engine::{Engine, Estimate, MOMENT, Task, Unsolved};
use crate::event::Activity;
use crate::job::Job;
use crate::limits::Stop;
use crate::model::{Model, Optimum};
use crate::number::{Bounds, integer};
use crate::options::Options;
use crate::outcome::{Answer, ModelSize, Outcome, Times, Verdict};
use crate::reduce::Reduced;
use crate::solve::{Distribution, Proper, Question};
use crate::unroll::Outlook;

pub(super) struct Rounds<'a> {
    job: Job<'a>,
    property: Property,
    engine: &'a mut dyn Engine,
    pace: Pace,
    certifier: Certifier,
    divergence: Divergence,
    is_infinite: bool,
    /// Whether more states are unlikely to move the bounds of a least cost.
    is_cost_at_rest: bool,
    /// The value of a frontier state is taken to lie within these.
    post_bounds: Bounds,
    assumes_nonnegative: bool,
    /// The best of all rounds. For a distribution, those of the mass that its values leave over.
    bounds: Bounds,
    history: Vec<(usize, Bounds)>,
    /// The last round's estimate, and Storm's second opinion on it.
    latest: Option<(Estimate, Option<Estimate>)>,
    start: Instant,
    solving: Duration,
    /// The number of states from which on the size is to be explained again.
    next_census: usize,
}

impl Evaluator for Rounds<'_> {
    type Output = Outcome;

    fn wanted(&mut self, model: &Model, expanded: usize) -> usize {
        let bounds = (!self.is_distribution()).then(|| (&self.bounds, self.job.options.notation()));
        let activity = Activity::Checking { property: &self.property, bounds };
        self.job.observer.progress(model.state_count(), activity);
        if self.is_infinite { 0 } else { self.pace.wanted(model, expanded) }
    }

    fn reserve(&mut self, model: &Model) -> Duration {
        self.pace.time_to_solve(model)
    }

    fn outlook(&self, model: &Model) -> Outlook {
        // The likeliest states give the best bounds if time runs out.
        let has_time =
            self.job.options.limits.time_left().is_none_or(|it| it > self.start.elapsed());
        if self.certifier.is_used() {
            Outlook::Endless
        } else if self.property.threshold.is_none() && has_time && self.pace.expects_whole(model) {
            Outlook::Whole
        } else {
            Outlook::Open
        }
    }

    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Outcome>, Diagnostic> {
        if unrolled.model().state_count() >= self.next_census
            && limit.is_none_or(|it| it == Stop::Complete)
        {
            self.next_census = 8 * unrolled.model().state_count();
            explain_size(self.job.observer, unrolled, None);
        }
        let start = Instant::now();
        self.review_assumption(unrolled);
        let stop = match self.solve(unrolled, limit) {
            Ok(stop) => stop,
            Err(Unsolved::OutOfWork) => {
                self.pace.dropped_solve();
                limit
            }
            Err(Unsolved::Stopped { failure: Some(error), .. }) if self.latest.is_none() => {
                return Err(error);
            }
            Err(Unsolved::Stopped { stop, .. }) => Some(stop),
            Err(Unsolved::Failed(error)) => return Err(error),
        };
        self.solving += start.elapsed();
        Ok(stop.map_or(ControlFlow::Continue(()), |stop| {
            ControlFlow::Break(self.outcome(unrolled, stop))
        }))
    }
}

impl<'a> Rounds<'a> {
    pub fn new(
        job: Job<'a>,
        property: Property,
        reduced: &Reduced,
        engine: &'a mut dyn Engine,
    ) -> Self {
        let post_bounds = match property.measure {
            Measure::Distribution => Bounds::probability(),
            _ => reduced.post_bounds.clone(),
        };
        Self {
            job,
            property,
            engine,
            pace: Pace::new(job.options, reduced),
            certifier: Certifier::default(),
            divergence: Divergence::Harmless,
            is_infinite: false,
            is_cost_at_rest: false,
            bounds: post_bounds.clone(),
            post_bounds,
            assumes_nonnegative: false,
            history: Vec::new(),
            latest: None,
            start: Instant::now(),
            solving: Duration::ZERO,
            next_census: LARGE,
        }
    }

    /// Makes the runs that diverge cost infinity, unless they are known to be harmless.
    pub fn with_divergence(mut self, divergence: Divergence) -> Self {
        if divergence != Divergence::Harmless {
            let optimum = self.property.deciding_optimum();
            (self.certifier, self.divergence) = (Certifier::for_cost(optimum), divergence);
            (self.post_bounds.upper, self.bounds.upper) = (None, None);
            self.is_infinite = divergence.makes_infinite(optimum);
        }
        self
    }

    /// The outcome, if `estimate` settles the question. It is of a complete model of that `size`,
    /// and took so long `solving`.
    pub fn conclude(
        &mut self,
        estimate: Estimate,
        unrolled: &Driver,
        size: ModelSize,
        solving: Duration,
    ) -> Option<Outcome> {
        if !self.is_answered(&estimate) {
            return None;
        }
        (self.bounds, self.assumes_nonnegative) = (estimate.bounds(), false);
        self.latest = Some((estimate, None));
        self.solving += solving;
        Some(Outcome { size, ..self.outcome(unrolled, Stop::Complete) })
    }

    fn is_distribution(&self) -> bool {
        self.property.measure == Measure::Distribution
    }

    /// Assumes that the post-expectation is never negative for as long as that is needed and
    /// plausible. All that rested on the assumption goes with it.
    fn review_assumption(&mut self, unrolled: &Driver) {
        let is_due = self.history.is_empty() || self.assumes_nonnegative;
        if !is_due || self.is_distribution() || unrolled.reduced.post_bounds.lower.is_some() {
            return;
        }
        self.assumes_nonnegative =
            self.certifier.bounds().lower.is_none() && unrolled.unroller.may_assume_nonnegative();
        self.post_bounds.lower = self.assumes_nonnegative.then(|| integer(0));
        if !self.assumes_nonnegative {
            self.bounds.lower = None;
            self.history.iter_mut().for_each(|(_, bounds)| bounds.lower = None);
        }
    }

    /// Solves the model as it stands, and returns why the check ends here, if it does.
    fn solve(&mut self, unrolled: &Driver, limit: Option<Stop>) -> Result<Option<Stop>, Unsolved> {
        let (start, model, options) = (Instant::now(), unrolled.model(), self.job.options);
        if !self.certifier.fears_divergence() && !self.is_distribution() {
            self.post_bounds.upper.clone_from(&unrolled.reduced.post_bounds.upper);
        }
        let whole = Task {
            model,
            property: &self.property.to_string(),
            question: Question {
                optimum: self.property.deciding_optimum(),
                post_bounds: &self.post_bounds.clone(),
                may_block: unrolled.reduced.graph.observes(),
            },
            is_distribution: self.is_distribution(),
            precision: options.precision,
            wants_fraction: options.exact,
            limits: &options.limits,
        };
        let work = if limit.is_some() { usize::MAX } else { self.pace.budget(model) };
        let facts = self.certifier.facts_on_divergence();
        if options.certificates && !self.is_infinite {
            self.certifier.anticipate(&unrolled.reduced, whole);
        }
        let proper = match self.divergence {
            _ if self.is_infinite => Proper::Infinite,
            Divergence::Harmless => Proper::Whole,
            _ => cost::proper(whole, &self.certifier.diverging(unrolled, whole), work)?,
        };
        let task = match &proper {
            Proper::Whole => whole,
            Proper::Part(model) => {
                self.certifier.expect_no_termination();
                Task { model, ..whole }
            }
            Proper::Infinite => {
                (self.is_infinite, self.assumes_nonnegative, self.latest) = (true, false, None);
                return Ok(Some(if model.is_complete() { Stop::Complete } else { Stop::Decided }));
            }
        };
        let mut estimate = self.engine.estimate(task, work)?;
        self.bound_least_cost(LeastCost { unrolled, task, work }, &estimate, limit)?;
        self.pace.solved(model, start.elapsed(), estimate.is_far());

        self.certify(unrolled, task, work, &estimate, limit);
        if self.certifier.facts_on_divergence() != facts {
            return self.solve(unrolled, limit);
        }
        if self.assumes_nonnegative && self.certifier.bounds().lower.is_some() {
            self.review_assumption(unrolled);
            return self.solve(unrolled, limit);
        }

        let certified = self.certifier.tightened(&estimate);
        let overtime_is_over = self.is_settled(&certified) && self.pace.overtime_is_over(model);
        let mut stop = self.judge(task.model, &estimate, overtime_is_over).or(limit);
        if let Some(work) = self.budget_for_fractions(model, &estimate, stop) {
            match self.engine.estimate_exactly(task, work) {
                Ok(exact) => {
                    stop = self.judge(task.model, &exact, overtime_is_over).or(stop);
                    estimate = exact;
                }
                Err(failed @ Unsolved::Failed(_)) => return Err(failed),
                Err(_) if work > MOMENT => stop = self.without_fractions(stop),
                Err(_) => {}
            }
        }
        let confirming = Instant::now();
        let storms = self.engine.confirm(task, &estimate)?;
        self.pace.solved_again(confirming.elapsed());

        let estimate = self.certifier.tightened(&estimate);
        self.bounds = std::mem::take(&mut self.bounds).meet(estimate.bounds());
        self.history.push((model.state_count(), self.bounds.clone()));
        self.latest = Some((estimate, storms));
        // What is left of the frontier then lies where no proper scheduler goes.
        let is_cut_off = stop == Some(Stop::Complete) && !model.is_complete();
        let reason =
            if self.property.threshold.is_some() { Stop::Decided } else { Stop::Precision };
        Ok(if is_cut_off { Some(reason) } else { stop })
    }

    /// Adds what the model says of a least cost beyond its `own` estimate.
    fn bound_least_cost(
        &mut self,
        least: LeastCost,
        own: &Estimate,
        limit: Option<Stop>,
    ) -> Result<(), Unsolved> {
        /// A model of fewer states may well be finite, whatever the ranges say.
        const PATIENCE: usize = 1 << 19;
        let (model, is_finite) = (least.task.model, least.unrolled.reduced.is_finite());
        let is_least = self.divergence != Divergence::Harmless
            && least.task.question.optimum == Optimum::Min
            && least.unrolled.model().has_choices();
        let may_wait = is_finite && limit.is_none() && self.property.threshold.is_none();
        if !is_least
            || may_wait
            || model.is_complete()
            || own.defined().is_some() && self.is_settled(own)
        {
            return Ok(());
        }
        self.certifier.bound_least_cost(&least, own, self.engine)?;

        let lower = self.certifier.tightened(own).bounds().lower;
        let movement = Bounds { lower: self.bounds.lower.clone(), upper: lower };
        self.is_cost_at_rest = !is_finite
            && model.state_count() >= PATIENCE
            && movement.is_within(least.task.precision / 10.0)
            && least.can_neglect_frontier(self.engine)?;
        Ok(())
    }

    /// Turns to certificates if the model's own `estimate` falls short, and tries harder before the
    /// check gives up.
    fn certify(
        &mut self,
        unrolled: &Driver,
        task: Task,
        work: usize,
        estimate: &Estimate,
        limit: Option<Stop>,
    ) {
        let start = Instant::now();
        for is_last in [false, true] {
            let certified = self.certifier.tightened(estimate);
            let is_answered = self.is_answered(&certified);
            let is_tied = !is_answered && certified.is_precise(task.precision);
            let is_assumed = self.assumes_nonnegative && self.certifier.bounds().lower.is_none();
            if !self.job.options.certificates || is_answered && !is_assumed {
                break;
            }
            let ending = match self.judge(task.model, estimate, false) {
                _ if !is_last => Ending::NotYet,
                _ if limit.is_some() => Ending::AtLimit,
                Some(Stop::Negligible | Stop::Precision) => Ending::AtRest,
                _ => break,
            };
            self.certifier.improve(unrolled, task, work, estimate, is_tied, ending);
        }
        self.pace.solved_again(start.elapsed());
    }

    fn is_answered(&self, estimate: &Estimate) -> bool {
        match self.property.threshold {
            Some(_) => self.verdict(estimate) != Verdict::Unknown,
            None => estimate.is_precise(self.job.options.precision),
        }
    }

    /// Whether going on could only be for a fraction, for a tie, or to put the assumption to the test.
    fn is_settled(&self, estimate: &Estimate) -> bool {
        estimate.is_precise(self.job.options.precision)
            || self.verdict(estimate) != Verdict::Unknown
    }

    fn verdict(&self, estimate: &Estimate) -> Verdict {
        let threshold = self.property.threshold.as_ref();
        threshold
            .map_or(Verdict::Unknown, |it| Verdict::of(it, estimate.defined(), &estimate.bounds()))
    }

    /// How the check ends if a solve in fractions was broken off.
    fn without_fractions(&self, stop: Option<Stop>) -> Option<Stop> {
        match stop {
            Some(Stop::Complete) => self.job.options.limits.poll(0).err().or(Some(Stop::Rounding)),
            _ => stop,
        }
    }

    /// Why the check may end with the model's `own` estimate and the certificates, if it may.
    fn judge(&self, model: &Model, own: &Estimate, overtime_is_over: bool) -> Option<Stop> {
        let Options { precision, exact, .. } = *self.job.options;
        if model.is_complete() {
            return Some(Stop::Complete);
        }
        let estimate = &self.certifier.tightened(own);
        let (defined, bounds) = (estimate.defined(), estimate.bounds());
        if let Some(threshold) = &self.property.threshold {
            let proved =
                Bounds { lower: bounds.lower.filter(|_| !self.assumes_nonnegative), ..bounds };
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

        let is_at_rest = self.certifier.is_used() && estimate.is_next_to_zero(precision)
            || (self.is_cost_at_rest || own.is_at_rest(&self.bounds, &self.post_bounds, precision))
                && !self.certifier.is_closing_in();
        (is_at_rest && self.pace.has_warmed_up(model)).then_some(Stop::Negligible)
    }

    /// How much work a second solve in fractions is worth, if any. Their digits grow with the depth
    /// of a model, so only a complete one gets all that it needs.
    fn budget_for_fractions(
        &self,
        model: &Model,
        estimate: &Estimate,
        stop: Option<Stop>,
    ) -> Option<usize> {
        const SMALL_MODEL: usize = 2048;
        let property = &self.property;
        let is_tied = stop != Some(Stop::Decided) && estimate.is_tied(property);
        let is_rough =
            property.threshold.is_none() && !estimate.is_precise(self.job.options.precision);
        match stop {
            _ if estimate.is_exact() => None,
            Some(Stop::Complete) if self.job.options.exact || is_tied => Some(usize::MAX),
            // Schedulers keep the bounds of a mass apart, and fractions would not close them.
            Some(Stop::Complete) if is_rough && self.is_distribution() && model.has_choices() => {
                Some(MOMENT)
            }
            Some(Stop::Complete) if is_rough => Some(256 * MOMENT),
            Some(Stop::Depth | Stop::States) if is_tied => Some(64 * MOMENT),
            _ if is_tied => Some(MOMENT),
            Some(_) if self.job.options.exact => Some(MOMENT),
            Some(_) if model.edge_count() <= SMALL_MODEL => Some(MOMENT / 32),
            _ => None,
        }
    }

    fn outcome(&mut self, unrolled: &Driver, stopped: Stop) -> Outcome {
        let (options, size) = (self.job.options, unrolled.size());
        let (ours, storms) = self.latest.take().unzip();
        let defined = match &ours {
            _ if self.is_infinite => Some(true),
            Some(estimate) => estimate.defined(),
            None => (!unrolled.reduced.graph.observes()).then_some(true),
        };
        let is_answered = ours
            .as_ref()
            .is_some_and(|it| self.is_answered(it) || it.is_next_to_zero(options.precision));
        let answer = match ours {
            _ if self.is_infinite => Answer::Infinite,
            _ if !self.is_distribution() => Answer::Number(self.bounds.clone()),
            Some(estimate) => estimate.into_answer(options.precision),
            None => {
                Answer::Distribution(Distribution { defined, masses: Vec::new(), rest: integer(1) })
            }
        };
        Outcome {
            property: self.property.clone(),
            defined,
            answer,
            storms: storms.flatten().map(|it| it.into_answer(options.precision)),
            assumes_nonnegative: self.assumes_nonnegative,
            certificates: if size.complete { Vec::new() } else { self.certifier.certificates() },
            explanation: Default::default(),
            lacks_certificate: !is_answered
                && !self.is_infinite
                && !size.complete
                && self.certifier.has_searched_in_vain(),
            stopped,
            size,
            times: Times { unrolling: self.start.elapsed() - self.solving, solving: self.solving },
            history: std::mem::take(&mut self.history),
            engine: self.engine.choice(),
            nondeterministic: unrolled.reduced.nondeterministic,
            parameters: Vec::new(),
            notation: options.notation(),
        }
    }
}
