//! A trial run that shows every scheduler to terminate, so that counters can be paid as rewards.

use std::ops::ControlFlow;

use num_traits::Zero;

use crate::cfg::{Expr, Graph, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Evaluator};
use crate::limits::{Limits, Meter, Stop};
use crate::model::{Model, Optimum};
use crate::number::integer;
use crate::options::Options;
use crate::reduce::{Keep, Reduced, reduce, reduce_if_terminating};
use crate::solve::{Analysis, plainly_terminates};
use crate::unroll::Order;

/// The trial is wasted on an infinite model, so it stays small.
const MAX_STATES: usize = 1 << 20;
const MAX_EDGES: usize = 1 << 24;
/// It goes on to the end if the ranges allow no more valuations than these.
pub(super) const MAX_VALUATIONS: f64 = (1 << 26) as f64;
/// Where it fails, the check still needs time of its own.
const SHARE_OF_TIME: f64 = 0.4;

/// A driver for `property`. If counters can be paid as rewards only provided that every scheduler
/// terminates, it has the complete model that shows this, or else it keeps them in the state.
pub(super) fn start(
    graph: &Graph,
    property: &Property,
    options: &Options,
    keep: Keep,
) -> Result<Driver, Diagnostic> {
    let reduced = reduce_if_terminating(graph, &property.post, options.reductions, keep);
    if !reduced.assumes_termination {
        return Driver::new(reduced, options);
    }
    let is_minimum = property.deciding_optimum() == Optimum::Min;
    let is_nonnegative = reduced.post_bounds.lower.as_ref().is_some_and(Zero::is_zero);
    // With 1 the minimum is 0 too, but only a scheduler that avoids termination attains it.
    let constant = integer(u8::from(keep.contains(Keep::CHOICES)));
    let constant = Expr::number(constant, &property.post.span);
    let post = match trial(reduced, options) {
        Some((driver, Termination::Always)) => return Ok(driver),
        // Such a scheduler gets 0, or else 0/0. None gets less, whatever the counter may hold.
        Some((_, Termination::Avoidable)) if is_minimum && is_nonnegative => &constant,
        _ => &property.post,
    };
    Driver::new(reduce(graph, Some(post), options.reductions, keep), options)
}

pub(super) enum Termination {
    /// Almost every run terminates, under every scheduler.
    Always,
    /// Some scheduler sees to it that none does.
    Avoidable,
    Neither,
}

/// The complete model and what it shows, if it is within reach.
pub(super) fn trial(reduced: Reduced, options: &Options) -> Option<(Driver, Termination)> {
    let is_bounded = reduced.most_valuations() <= MAX_VALUATIONS;
    let (max_states, max_edges) =
        if is_bounded { (usize::MAX, usize::MAX) } else { (MAX_STATES, MAX_EDGES) };
    let mut driver = Driver::in_order(reduced.into(), Order::Breadth, options.depth).ok()?;
    let limits = &options.limits.with_share_of_time(SHARE_OF_TIME);
    let trial = &mut Trial { limits, max_edges };
    let found = driver.run(trial, options.max_states.min(max_states), limits).ok()??;
    Some((driver, found))
}

struct Trial<'a> {
    limits: &'a Limits,
    max_edges: usize,
}

impl Evaluator for Trial<'_> {
    type Output = Option<Termination>;

    fn wanted(&mut self, model: &Model, _: usize) -> usize {
        if model.edge_count() <= self.max_edges { 256 } else { 0 }
    }

    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Option<Termination>>, Diagnostic> {
        let is_complete = limit == Some(Stop::Complete);
        Ok(ControlFlow::Break(
            is_complete.then(|| termination(unrolled.model(), self.limits)).flatten(),
        ))
    }
}

/// Of a complete model. `None` if a limit is reached.
fn termination(model: &Model, limits: &Limits) -> Option<Termination> {
    if plainly_terminates(model) {
        return Some(Termination::Always);
    }
    Some(match Analysis::of(model, &mut Meter::new(limits)).ok()? {
        analysis if analysis.always_terminates() => Termination::Always,
        analysis if analysis.can_avoid_termination() => Termination::Avoidable,
        _ => Termination::Neither,
    })
}
