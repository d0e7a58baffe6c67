//! A second try with the counters in the state, where paying them as rewards has cost a bound.
//!
//! Certificates bound gains and losses apart, and both may be infinite while the counter is not.
//! Nor do they close a model that has both rewards and choices.

use super::rounds::Rounds;
use crate::cfg::{Graph, Measure};
use crate::diagnostic::Diagnostic;
use crate::driver::Driver;
use crate::engine::{Engine, Estimate};
use crate::job::Job;
use crate::limits::Stop;
use crate::options::Options;
use crate::outcome::{Outcome, Verdict};
use crate::reduce::{Keep, Reduced, reduce};

/// Without certificates this model would often have no end.
const MAX_STATES: usize = 1 << 18;

fn is_answered(outcome: &Outcome, options: &Options) -> bool {
    match outcome.verdict() {
        Some(verdict) => verdict != Verdict::Unknown,
        // A value of 0 has no relative precision.
        None => outcome.bounds().is_none_or(|it| {
            let is_negligible = |width| Estimate::is_negligible(&width, options.precision);
            it.is_within(options.precision) || it.width().is_some_and(is_negligible)
        }),
    }
}

/// Whether unrolling has done what it can, and rewards may be why the bounds are still apart.
pub(super) fn is_due(options: &Options, reduced: &Reduced, outcome: &Outcome) -> bool {
    options.certificates
        && outcome.property.measure == Measure::Expectation
        && matches!(outcome.stopped, Stop::Negligible | Stop::States)
        && !is_answered(outcome, options)
        && reduced.graph.has_rewards()
        && (reduced.pays_losses || reduced.nondeterministic)
}

/// The outcome of the second try if that is an answer, and else the `first`.
pub(super) fn outcome(
    job: Job,
    graph: &Graph,
    engine: &mut dyn Engine,
    first: Outcome,
) -> Result<Outcome, Diagnostic> {
    let (options, property) = (job.options, &first.property);
    let reduced = reduce(graph, Some(&property.post), options.reductions, Keep::FINAL_VALUES);
    let mut driver = Driver::new(reduced, options)?;
    let rounds = &mut Rounds::new(job, property.clone(), &driver.reduced, engine);
    let mut second = driver.run(rounds, options.max_states.min(MAX_STATES), &options.limits)?;
    if second.assumes_nonnegative || !is_answered(&second, options) {
        return Ok(first);
    }
    second.times.unrolling += first.times.unrolling;
    second.times.solving += first.times.solving;
    Ok(second)
}
