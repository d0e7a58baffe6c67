//! Costs: expectations for which a run that diverges counts as infinity.
//!
//! Once almost no run can diverge, a cost is the expectation. Until that is proved, the lower bounds
//! of the expectation still hold, and its upper bounds do not.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::termination::{MAX_VALUATIONS, Termination, trial};
use crate::cfg::{Expr, Graph, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::engine::{Task, Unsolved};
use crate::limits::Meter;
use crate::model::Optimum;
use crate::number::integer;
use crate::options::Options;
use crate::reduce::{Keep, Reduced, never_diverges, reduce, reduce_cost};
use crate::solve::{Proper, Question};
use crate::unroll::Order;

/// The model without the query gets so many states, unless the ranges show it to be finite.
const CONTROL_STATES: usize = 1 << 16;
const SHARE_OF_TIME: f64 = 0.4;

/// What is known of the runs that diverge, before the query's own model is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Divergence {
    /// They have probability 0 under every scheduler, or cost nothing.
    Harmless,
    Open,
    /// Some scheduler has them.
    Possible,
    /// Every scheduler has them.
    Certain,
}

impl Divergence {
    pub fn makes_infinite(self, optimum: Optimum) -> bool {
        self == Self::Certain || (self, optimum) == (Self::Possible, Optimum::Max)
    }
}

/// A driver for a cost.
pub(super) fn start(
    graph: &Graph,
    property: &Property,
    options: &Options,
    keep: Keep,
) -> Result<(Driver, Divergence), Diagnostic> {
    let reduce =
        |terminates| reduce_cost(graph, &property.post, options.reductions, keep, terminates);
    let mut reduced = reduce(true);
    if reduced.assumes_termination {
        if let Some((driver, Termination::Always)) = trial(reduced, options) {
            return Ok((driver, Divergence::Harmless));
        }
        reduced = reduce(false);
    }
    let divergence = match never_diverges(graph) || never_diverges(&reduced.graph) {
        true => Divergence::Harmless,
        false => without_query(graph, property, &reduced, options).unwrap_or(Divergence::Open),
    };
    // No part of the model is likely to give an upper bound, so solves on the way would be wasted.
    let needs_all = divergence == Divergence::Open
        && property.threshold.is_none()
        && options.step.is_none()
        && !options.plot
        && reduced.nondeterministic
        && reduced.graph.has_rewards();
    Ok(match needs_all.then(|| trial(reduced.clone(), options)).flatten() {
        Some((driver, Termination::Always)) => (driver, Divergence::Harmless),
        Some((driver, _)) => (driver, divergence),
        None => (Driver::new(reduced, options)?, divergence),
    })
}

/// A counter that only the query reads makes the model acyclic, and so hides its end components.
/// This unrolls the program without it.
fn without_query(
    graph: &Graph,
    property: &Property,
    whole: &Reduced,
    options: &Options,
) -> Option<Divergence> {
    let unbounded = |reduced: &Reduced| {
        let live = reduced.cut_points.ones().flat_map(|node| reduced.live[node].ones());
        live.filter(|&var| reduced.ranges[var].size().is_infinite()).collect::<FixedBitSet>()
    };
    let growing = Some(unbounded(whole)).filter(|it| !it.is_clear())?;
    let zero = Expr::number(integer(0), &property.post.span);
    let control = reduce(graph, Some(&zero), options.reductions, Keep::empty());
    (!growing.is_subset(&unbounded(&control))).then_some(())?;

    let most =
        if control.most_valuations() <= MAX_VALUATIONS { usize::MAX } else { CONTROL_STATES };
    let mut driver = Driver::in_order(Arc::new(control), Order::Breadth, options.depth).ok()?;
    let limits = &options.limits.with_share_of_time(SHARE_OF_TIME);
    driver.run(&mut Exhaustive, options.max_states.min(most), limits).ok()?;
    let (model, meter) = (driver.model(), &mut Meter::new(limits));
    match Proper::of(model, Optimum::Min, &FixedBitSet::new(), &integer(0), meter).ok()? {
        Proper::Whole => model.is_complete().then_some(Divergence::Harmless),
        Proper::Part(_) => Some(Divergence::Possible),
        Proper::Infinite => Some(Divergence::Certain),
    }
}

/// The part of the task's model that counts. The frontier states in `diverging` may diverge.
pub(super) fn proper(task: Task, diverging: &FixedBitSet, work: usize) -> Result<Proper, Unsolved> {
    let Question { optimum, post_bounds, .. } = task.question;
    let frontier = post_bounds.lower.clone().unwrap_or_default();
    // This takes several solves.
    task.within(work.saturating_mul(8), |meter| {
        Proper::of(task.model, optimum, diverging, &frontier, meter)
    })
}
