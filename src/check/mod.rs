//! Answers one property: with bounds, or with a function where parameters are open.

mod certifier;
mod clocked;
mod closed;
mod cost;
mod counters;
mod function;
mod least_cost;
mod pace;
mod rounds;
mod second_try;
mod spread;
mod termination;

use std::time::Instant;

use crate::census::explain_size;
use crate::certify::{Certificate, without_idle_loops};
use crate::cfg::{Graph, Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::Driver;
use crate::engine::{Engine, MOMENT};
use crate::event::Event;
use crate::job::Job;
use crate::limits::Meter;
use crate::model::Optimum;
use crate::options::EngineChoice;
use crate::outcome::Outcome;
use crate::reduce::Keep;
use clocked::WithClock;
use cost::Divergence;
use function::Stages;
pub(crate) use function::{MAX_PARAMETRIC_STATES, parametric_task};
use rounds::Rounds;
pub(crate) use spread::require_one_distribution;

/// A variance or a covariance. It takes several models.
pub(crate) fn covariance(
    job: Job,
    property: &Property,
    engine: &mut dyn Engine,
) -> Result<Outcome, Diagnostic> {
    let ask = &mut |job: Job, part: &Property| {
        Ok(check(job, part, engine, Keep::empty())?.0.swap_remove(0))
    };
    let outcome = spread::covariance(job, property, ask)?;
    job.observer.tell(Event::Outcome(&outcome));
    Ok(outcome)
}

/// The outcomes of `property`, and the model that gave them. That model keeps `keep`.
pub(crate) fn check(
    job: Job,
    property: &Property,
    engine: &mut dyn Engine,
    keep: Keep,
) -> Result<(Vec<Outcome>, Driver), Diagnostic> {
    let keep = keep | engine.needs();
    let needed =
        if property.measure == Measure::Distribution { Keep::FINAL_VALUES | keep } else { keep };
    let is_parametric = !job.program.graph().parameters.is_empty();
    let start = Instant::now();
    let may_skip_loops = !keep.contains(Keep::CHOICES);
    let (sliced, proofs) = may_skip_loops.then(|| sliced(job, property)).flatten().unzip();
    let graph = sliced.as_ref().unwrap_or(job.program.graph());
    let (mut driver, divergence) = match property.measure {
        Measure::Cost => cost::start(graph, property, job.options, needed)?,
        _ => (termination::start(graph, property, job.options, needed)?, Divergence::Harmless),
    };
    // A trial may have unrolled the whole model by now.
    let mut preparing = start.elapsed();
    job.explain(&driver.reduced);

    // `clock` solves another model, in doubles, so it is off for `--exact`, `--plot` and `--depth`.
    let counts_rounds = engine.choice() == EngineChoice::Native
        && divergence == Divergence::Harmless
        && !job.options.exact
        && !job.options.plot
        && job.options.depth.is_none();
    let mut outcomes = Vec::new();
    for question in questions(property, driver.reduced.nondeterministic) {
        let limits = &job.options.limits;
        let mut outcome = if is_parametric {
            let max_states = job.options.given_max_states().unwrap_or(MAX_PARAMETRIC_STATES);
            driver.run(&mut Stages::new(job, question, engine, divergence), max_states, limits)?
        } else {
            let mut rounds = Rounds::new(job, question.clone(), &driver.reduced, engine)
                .with_divergence(divergence);
            match counts_rounds {
                true => {
                    let mut both = WithClock::new(job, question, rounds, &driver.reduced);
                    driver.run(&mut both, job.options.max_states, limits)?
                }
                false => driver.run(&mut rounds, job.options.max_states, limits)?,
            }
        };
        if keep.is_empty() && second_try::is_due(job.options, &driver.reduced, &outcome) {
            outcome = second_try::outcome(job, graph, engine, outcome)?;
        }
        outcome.times.unrolling += std::mem::take(&mut preparing);
        outcome.certificates.extend(proofs.iter().flatten().cloned());
        job.observer.tell(Event::Outcome(&outcome));
        outcomes.push(outcome);
    }
    if let Some(stop) = outcomes.iter().map(Outcome::stopped).find(|stop| stop.is_resource_limit())
    {
        explain_size(job.observer, &driver, Some(stop));
    }
    let lacks_upper =
        |it: &Outcome| it.upper().is_none() && it.undefined() != Some(true) && !it.is_infinite();
    if keep.contains(Keep::FINAL_VALUES)
        && matches!(property.measure, Measure::Expectation | Measure::Cost)
        && !is_parametric
        && job.options.reductions.contains("reward")
        && outcomes.last().is_some_and(lacks_upper)
    {
        let note =
            "Storm and `--witness` keep counters in the state, which may cost the upper bound";
        job.observer.tell(Event::Diagnostic(&Diagnostic::remark(note)));
    }
    Ok((outcomes, driver))
}

/// The program without the loops that `slice` has to keep for want of a proof that they end.
fn sliced(job: Job, property: &Property) -> Option<(Graph, Vec<Certificate>)> {
    (job.options.certificates && job.options.reductions.contains("slice")).then_some(())?;
    let limits = job.options.limits.with_share_of_time(0.25);
    without_idle_loops(
        job.program.graph(),
        &property.post,
        // The model may be finite after all, and then all of this is wasted.
        &mut Meter::with_budget(&limits, MOMENT / 4),
    )
}

/// The property itself, or its minimum and its maximum.
fn questions(property: &Property, nondeterministic: bool) -> Vec<Property> {
    let is_bare = property.optimum.is_none() && property.threshold.is_none();
    if is_bare && nondeterministic && property.measure != Measure::Distribution {
        [Optimum::Min, Optimum::Max]
            .map(|it| Property { optimum: Some(it), ..property.clone() })
            .into()
    } else {
        vec![property.clone()]
    }
}
