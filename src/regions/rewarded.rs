//! The complete model of a program whose counters are paid as rewards.
//!
//! With the counters in its states, a model is infinite and bounds a cost from below only. Rewards
//! give the value only where runs keep them, which the judge checks on each lifted model.

use super::lift::Liftable;
use crate::cfg::{Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::job::Job;
use crate::limits::Stop;
use crate::reduce::{Keep, Reduced, reduce_if_terminating};

/// The work is wasted on an infinite model. So one that may be gets no more states than these.
const MAX_STATES: usize = 1 << 14;

/// The model of `reduced`, if it is complete within `max_states`.
pub(super) fn complete(
    job: Job,
    reduced: Reduced,
    max_states: usize,
) -> Result<Option<Driver>, Diagnostic> {
    let is_finite = reduced.most_valuations().is_finite();
    let max_states = if is_finite { max_states } else { max_states.min(MAX_STATES) };
    let mut driver = Driver::new(reduced, job.options)?;
    let stop =
        driver.run(&mut Exhaustive, max_states, &job.options.limits.with_share_of_time(0.3))?;
    Ok((stop == Stop::Complete).then_some(driver))
}

pub(super) fn find(
    job: Job,
    property: &Property,
    max_states: usize,
) -> Result<Option<Liftable>, Diagnostic> {
    let (graph, reductions) = (job.program.graph(), job.options.reductions);
    let reduced =
        reduce_if_terminating(graph, &property.post, reductions, Keep::OPEN_PROBABILITIES);
    if property.measure == Measure::Covariance || !reduced.graph.has_rewards() {
        return Ok(None);
    }
    let driver = complete(job, reduced, max_states)?;
    Ok(driver.and_then(|it| Liftable::new(it.model().clone()).ok()))
}
