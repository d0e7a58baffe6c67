//! Warns of a variable that leaves the range in its declaration.
//!
//! A job's own model would not show that, as reductions drop and alter variables. So the likeliest
//! runs are followed step by step, for a moment.

use itertools::Itertools;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use crate::cfg::{DeclaredRange, Expr, VarId};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::event::Event;
use crate::job::Job;
use crate::number::Rational;
use crate::reduce::{Keep, Range, Reductions, reduce};
use crate::source::Span;
use crate::unroll::Order;

const SEARCHED_STATES: usize = 100_000;

/// One warning for each declaration whose range is seen not to hold.
pub(crate) fn warn_of_strays(job: Job) {
    let (graph, declared) = (job.program.graph(), job.program.declared_ranges());
    if declared.is_empty() {
        return;
    }
    let reduced = reduce(graph, None, Reductions::small_step(), Keep::all());
    let mut doubtful = FxHashMap::default();
    for range in declared {
        let is_doubtful = |var: &&VarId| !is_within(reduced.ranges[var.0], range);
        doubtful.extend(range.variables.iter().filter(is_doubtful).map(|&var| (var, range)));
    }
    let warn = |doubtful: &mut FxHashMap<_, _>, var: VarId, value: &Rational, place: &Span| {
        let range: &DeclaredRange = doubtful[&var];
        range.variables.iter().for_each(|it| _ = doubtful.remove(it));
        let side = if range.bounds.upper.as_ref().is_some_and(|it| value > it) {
            "above"
        } else {
            "below"
        };
        let warning =
            Diagnostic::warning(format!("`{}` gets a value {side} its range", graph[var].name))
                .at(place)
                .related(&range.span, "declared here")
                .note("a range is not enforced, so the variable keeps that value");
        job.observer.tell(Event::Diagnostic(&warning));
    };
    // Every variable starts at 0, whatever its range.
    for var in doubtful.keys().copied().sorted().filter(|&var| !graph[var].initial.is_zero()) {
        if doubtful.get(&var).is_some_and(|it| !it.bounds.contains(&graph[var].initial)) {
            warn(&mut doubtful, var, &graph[var].initial, &graph[var].span);
        }
    }
    if doubtful.is_empty() {
        return;
    }

    // The job itself reports the errors that matter to it.
    let Ok(mut driver) = Driver::in_order(reduced.into(), Order::Likeliest, job.options.depth)
    else {
        return;
    };
    let _ = driver.run(&mut Exhaustive, SEARCHED_STATES, &job.options.limits);
    let (model, unroller) = (driver.model(), &driver.unroller);
    for (state, node) in model.states().filter_map(|it| Some((it, &graph[unroller.node(it)?]))) {
        let Some(var) = node.instruction.written() else { continue };
        let Some(range) = doubtful.get(&var) else { continue };
        let read = Expr::variable(var, &node.span);
        let mut values =
            model.edges_from(state).iter().flat_map(|it| unroller.evaluate(it.target, &read));
        if let Some(value) = values.find(|value| !range.bounds.contains(value)) {
            warn(&mut doubtful, var, &value, &node.span);
        }
    }
}

fn is_within(proved: Range, declared: &DeclaredRange) -> bool {
    let holds = |end: f64, limit: &Option<Rational>| {
        limit.is_none() || Rational::from_float(end).is_some_and(|it| declared.bounds.contains(&it))
    };
    holds(proved.low, &declared.bounds.lower) && holds(proved.high, &declared.bounds.upper)
}
