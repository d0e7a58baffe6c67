//! Searches the box on the models that there are, and asks the driver for a larger one at need.

use std::ops::ControlFlow;
use std::time::Instant;

use super::boxes::{ParameterBox, RegionVerdict};
use super::closed::ClosedForm;
use super::judge::{Border, Judge};
use super::levels::Levels;
use super::lift::Liftable;
use super::nearest::{Nearest, Target};
use super::partition::{Partition, RegionOptions};
use super::search::{Evidence, Search};
use super::unmet::Unmet;
use super::{curve, ranges, rewarded};
use crate::cfg::{Measure, Property};
use crate::check::{MAX_PARAMETRIC_STATES, require_one_distribution};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Evaluator};
use crate::event::Activity;
use crate::job::Job;
use crate::limits::Stop;
use crate::model::Model;
use crate::number::{Bounds, Rational};
use crate::reduce::{Keep, never_diverges};
use crate::solve::Question;

/// So many models are searched for a counterexample before anything is assumed.
const ASSUMPTION_LEVELS: usize = 6;
/// The search for an invalid probability ends earlier if those that were met are this much work.
const ASSUMPTION_WORK: usize = 1 << 14;

/// Searches until the coverage is reached, or nothing more can be decided.
pub(crate) fn partition(
    job: Job,
    property: &Property,
    goal: &RegionOptions,
) -> Result<Partition, Diagnostic> {
    let (start, options, parameters) = (Instant::now(), job.options, job.program.parameters());
    if parameters.is_empty() {
        return Err(Diagnostic::error(format!("`{}` has no open parameter", job.program.name()))
            .help(
                "declare one with `rparam p`, or decide the threshold with `pgcl-export check`",
            ));
    }
    let Some(threshold) = &property.threshold else {
        return Err(Diagnostic::error("`regions` needs a property with a threshold").help(
            "give one as in `--prop 'P<=0.5 [x > 1]'`; `check` answers `=?` with a function",
        ));
    };
    require_one_distribution(job, property)?;
    if !(goal.coverage > 0.0 && goal.coverage <= 1.0) {
        return Err(Diagnostic::error("the coverage has to be above 0, and at most 1"));
    }
    let whole = ranges::parse(&goal.ranges, &parameters)?;
    let target = goal.nearest.as_ref().map(|it| ranges::point(it, &parameters)).transpose()?;
    let target = target.map(|point| Target::new(point, &whole));
    if options.plot && parameters.len() > 2 {
        let message =
            format!("a plot shows one or two parameters, and {} are open", parameters.len());
        return Err(Diagnostic::error(message)
            .help(format!("fix the others, as in `--const {}=1/2`", parameters[2])));
    }

    // A lifted model has a scheduler, and so takes a counter as a reward only where all runs end.
    let mut driver = Driver::new(job.reduce(Some(&property.post), Keep::all()), options)?;
    driver.unroller.focus(whole.middle());
    job.explain(&driver.reduced);
    let border = Border(threshold);
    let max_states = options.given_max_states().unwrap_or(MAX_PARAMETRIC_STATES);
    let closed = ClosedForm::find(job, property, border, max_states)?;
    if closed.is_none() && property.measure == Measure::Covariance && options.limits.poll(0).is_ok()
    {
        return Err(Diagnostic::error(format!("`regions` found no function for `{property}`"))
            .note("a variance is decided from its function, which needs a small and complete model")
            .help("`check` with `--const` decides the threshold at one point"));
    }
    let rewarded = if closed.is_none() { rewarded::find(job, property, max_states)? } else { None };
    let mut levels = Levels::new(Unmet::of(&driver.reduced, &options.limits));
    if let Some(closed) = &closed {
        levels.learn(&closed.probabilities)?;
    }
    if let Some(rewarded) = &rewarded {
        levels.learn(&rewarded.model.open_probabilities)?;
    }
    let may_be_infinite = property.measure == Measure::Cost && !never_diverges(job.program.graph());
    let coverage = goal.coverage;
    let mut prover = Prover {
        job,
        property,
        border,
        whole,
        coverage,
        start,
        levels,
        closed,
        rewarded,
        may_be_infinite,
        target,
        search: None,
    };
    driver.run(&mut prover, max_states, &options.limits)
}

struct Prover<'a> {
    job: Job<'a>,
    property: &'a Property,
    border: Border<'a>,
    whole: ParameterBox,
    coverage: f64,
    start: Instant,
    levels: Levels,
    closed: Option<ClosedForm>,
    rewarded: Option<Liftable>,
    /// Whether a run beyond the frontier may cost infinity.
    may_be_infinite: bool,
    target: Option<Target>,
    /// With whether its verdicts assume that the post-expectation is never negative.
    search: Option<(Search, bool)>,
}

impl Evaluator for Prover<'_> {
    type Output = Partition;

    fn wanted(&mut self, _: &Model, expanded: usize) -> usize {
        self.levels.expansions_to_next() - expanded
    }

    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Partition>, Diagnostic> {
        let (reduced, limits) = (&unrolled.reduced, &self.job.options.limits);
        self.levels.add(&unrolled.unroller, limit)?;
        let assumes = reduced.post_bounds.lower.is_none()
            && self.closed.is_none()
            && self.rewarded.is_none()
            && self.levels.may_assume_nonnegative;
        let doubts = self.closed.is_none()
            && self.rewarded.is_none()
            && self.levels.work() < ASSUMPTION_WORK
            && self.levels.unmet.is_doubtful(&self.whole);
        // A counterexample is best found before any verdict rests on there being none.
        if (assumes || doubts) && limit.is_none() && self.levels.models.len() < ASSUMPTION_LEVELS {
            return Ok(ControlFlow::Continue(()));
        }
        // Verdicts that rest on a refuted assumption go with it.
        let earlier = self.search.take().filter(|(_, assumed)| *assumed == assumes);
        let mut search = earlier.map_or_else(|| Search::new(&self.whole), |(search, _)| search);

        let lower = reduced.post_bounds.lower.clone().or(assumes.then(Rational::default));
        let upper = reduced.post_bounds.upper.clone().filter(|_| !self.may_be_infinite);
        let question = Question {
            optimum: self.property.deciding_optimum(),
            post_bounds: &Bounds { lower, upper },
            may_block: reduced.graph.observes(),
        };
        let judge = &Judge {
            border: self.border,
            question,
            is_cost: self.property.measure == Measure::Cost,
            limits,
        };
        let evidence = Evidence {
            judge,
            levels: &self.levels,
            closed: self.closed.as_ref(),
            rewarded: self.rewarded.as_ref(),
            can_lift: self.property.measure != Measure::Covariance,
        };
        let watch = |coverage, boxes| {
            let activity = Activity::Splitting { coverage, goal: self.coverage, boxes };
            self.job.observer.progress(evidence.states(), activity);
        };
        let mut end = search.resume(evidence, self.coverage, watch);
        if let Some(target) = self.target.as_ref().filter(|_| end.is_some())
            && let ControlFlow::Break(other) = search.approach(evidence, target, watch)
        {
            end = other;
        }
        let Some(end) = end else {
            self.search = Some((search, assumes));
            return Ok(ControlFlow::Continue(()));
        };
        let point = self.target.as_ref().and_then(|target| search.nearest(evidence, target));
        let (examined, regions) = (search.examined, search.into_regions());
        let mut proved = regions
            .iter()
            .filter(|it| matches!(it.verdict, RegionVerdict::True | RegionVerdict::False));
        let is_doubtful = |area: &ParameterBox| self.levels.unmet.is_doubtful(area);
        let assumes_valid = !evidence.is_complete()
            && (proved.any(|it| is_doubtful(&it.area))
                || point.clone().is_some_and(|it| is_doubtful(&ParameterBox::point(it))));
        Ok(ControlFlow::Break(Partition {
            property: self.property.clone(),
            parameters: self.job.program.parameters().iter().map(ToString::to_string).collect(),
            whole: self.whole.clone(),
            examined,
            nearest: self.target.as_ref().map(|target| Nearest::new(target, point, &regions)),
            regions,
            assumes_valid,
            end,
            assumes_nonnegative: assumes,
            complete: evidence.is_complete(),
            states: evidence.states(),
            took: self.start.elapsed(),
            curve: match &self.whole.0[..] {
                [only] if self.job.options.plot => curve::along(only, evidence),
                _ => Vec::new(),
            },
        }))
    }
}
