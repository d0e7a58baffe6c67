//! Costs: expectations for which a run that diverges counts as infinity.
//!
//! Once almost no run can diverge, a cost is the expectation. Until that is proved, the lower bounds
//! of the expectation still hold, and its upper bounds do not.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::termination::{MAX_VALUATIONS, Termination, trial};
use crate::certify::may_block_from;
use crate::cfg::{Expr, Graph, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::engine::{Engine, Estimate, Task, Unsolved};
use crate::limits::{Meter, Stop};
use crate::model::{Kind, Model, Optimum, StateId, Weight};
use crate::number::{Bounds, Rational, compare, integer};
use crate::options::Options;
use crate::reduce::{Keep, Reduced, Rising, never_diverges, reduce, reduce_cost};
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

/// A counter that only the query reads hides every cycle. So this unrolls the program without it.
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

/// The part of the task's model that counts. The frontier states in `doomed` may diverge.
pub(super) fn proper(task: Task, doomed: &FixedBitSet, work: usize) -> Result<Proper, Unsolved> {
    let Question { optimum, post_bounds, .. } = task.question;
    let frontier = post_bounds.lower.clone().unwrap_or_default();
    // This takes several solves.
    task.within(work.saturating_mul(8), |meter| {
        Proper::of(task.model, optimum, doomed, &frontier, meter)
    })
}

/// Bounds on a least cost that its partial model does not give as it is.
pub(super) struct LeastCost<'a> {
    pub unrolled: &'a Driver,
    /// On the proper part of the model.
    pub task: Task<'a>,
    pub work: usize,
}

impl LeastCost<'_> {
    fn solve(&self, model: &Model, engine: &mut dyn Engine) -> Result<Bounds, Unsolved> {
        let question = Question { post_bounds: &Bounds::default(), ..self.task.question };
        let task = Task { model, question, wants_fraction: false, ..self.task };
        let estimate = engine.estimate(task, self.work)?;
        Ok(if estimate.defined() == Some(true) { estimate.bounds() } else { Bounds::default() })
    }

    /// The least cost among the proper schedulers that never come to the frontier.
    pub fn upper(&self, engine: &mut dyn Engine) -> Result<Option<Rational>, Unsolved> {
        let model = self.unrolled.model();
        let frontier = model.states().filter(|&state| model.kind(state) == Kind::Frontier);
        let frontier = frontier.map(|state| state as usize).collect();
        match proper(Task { model, ..self.task }, &frontier, self.work)? {
            Proper::Part(part) => Ok(self.solve(&part, engine)?.upper),
            _ => Ok(None),
        }
    }

    /// A scheduler that may wait can run up a counter until it comes to the frontier, and there it
    /// must not be rid of it. So each frontier state gets a floor of its own. That needs the state
    /// to stay in the denominator, so one that may yet be blocked keeps the common floor.
    pub fn lower(&self, engine: &mut dyn Engine) -> Result<Option<Rational>, Unsolved> {
        let (model, Driver { reduced, unroller, .. }) = (self.task.model, self.unrolled);
        let rising = reduced.post.as_ref().and_then(|post| Rising::of(&reduced.graph, post));
        let Some(rising) = rising.filter(|_| !model.weights.iter().any(Weight::has_reward)) else {
            return Ok(None);
        };
        let (may_block, common) = (may_block_from(&reduced.graph), &reduced.post_bounds.lower);
        let mut codes = Vec::new();
        let floor = |state: StateId| {
            codes.clear();
            let node = unroller.codes(state, &mut codes)?;
            let own = rising.floor(node, |var| unroller.decode(codes[var.0]));
            own.filter(|_| !may_block[node.0]).into_iter().chain(common.clone()).max_by(compare)
        };
        match self.task.within(usize::MAX, |meter| with_ends(model, floor, meter))? {
            Some(closed) => Ok(self.solve(&closed, engine)?.lower),
            None => Ok(None),
        }
    }

    /// Whether some proper scheduler leaves the frontier next to no probability.
    pub fn can_neglect_frontier(&self, engine: &mut dyn Engine) -> Result<bool, Unsolved> {
        let mut model = self.task.model.clone();
        model.values.fill(integer(0));
        model.weights.iter_mut().for_each(|it| *it = it.probability().into_owned().into());
        let closed =
            self.task.within(usize::MAX, |it| with_ends(&model, |_| Some(integer(1)), it))?;
        let share = closed.map(|it| self.solve(&it, engine)).transpose()?.and_then(|it| it.upper);
        Ok(share.is_some_and(|it| Estimate::is_negligible(&it, self.task.precision)))
    }
}

/// The model in which each frontier state has terminated with its `value`, if each has one.
fn with_ends(
    model: &Model,
    mut value: impl FnMut(StateId) -> Option<Rational>,
    meter: &mut Meter,
) -> Result<Option<Model>, Stop> {
    let mut closed = Model::new();
    closed.weights.clone_from(&model.weights);
    let mut values = indexmap::IndexSet::new();
    let known: Vec<_> = model.values.iter().map(|it| values.insert_full(it.clone()).0).collect();
    for state in model.states() {
        meter.spend(if model.kind(state) == Kind::Frontier { 100 } else { 4 })?;
        match model.kind(state) {
            Kind::Done => closed.add_done_state(known[model.value_index(state)]),
            Kind::Frontier => match value(state) {
                Some(value) => closed.add_done_state(values.insert_full(value).0),
                None => return Ok(None),
            },
            kind => closed.add_state(kind),
        };
        for choice in model.choices(state) {
            closed.add_choice(state, model.edges(choice).iter().copied());
        }
    }
    closed.values = values.into_iter().collect();
    Ok(Some(closed))
}
