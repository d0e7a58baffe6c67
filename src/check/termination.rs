//! A trial run that shows every scheduler to terminate, so that counters can be paid as rewards.

use std::ops::ControlFlow;

use crate::cfg::Property;
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Evaluator};
use crate::job::Job;
use crate::limits::{Limits, Meter, Stop};
use crate::model::Model;
use crate::reduce::{Keep, reduce_if_terminating};
use crate::solve::Analysis;
use crate::unroll::Order;

/// The trial is wasted on an infinite model, so it stays small.
const MAX_STATES: usize = 1 << 20;
const MAX_EDGES: usize = 1 << 24;
/// Where it fails, the check still needs time of its own.
const SHARE_OF_TIME: f64 = 0.4;

/// The complete model of a nondeterministic program with its counters paid as rewards, if that is
/// of modest size and shows that every scheduler terminates.
pub(super) fn terminating_model(job: Job, property: &Property, keep: Keep) -> Option<Driver> {
    let (graph, options) = (job.program.graph(), job.options);
    let reduced = reduce_if_terminating(graph, &property.post, options.reductions, keep)?;
    let mut driver = Driver::in_order(reduced.into(), Order::Breadth, options.depth).ok()?;
    let limits = &options.limits.with_share_of_time(SHARE_OF_TIME);
    let terminates = driver.run(&mut Trial { limits }, options.max_states.min(MAX_STATES), limits);
    terminates.ok()?.then_some(driver)
}

struct Trial<'a> {
    limits: &'a Limits,
}

impl Evaluator for Trial<'_> {
    type Output = bool;

    fn wanted(&mut self, model: &Model, _: usize) -> usize {
        if model.edge_count() <= MAX_EDGES { 256 } else { 0 }
    }

    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<bool>, Diagnostic> {
        let analysis = || Analysis::of(unrolled.model(), &mut Meter::new(self.limits));
        Ok(ControlFlow::Break(
            limit == Some(Stop::Complete) && analysis().is_ok_and(|it| it.always_terminates()),
        ))
    }
}
