//! Bounded model checking: unroll, solve, and go on until the property is settled.

mod engine;
mod estimate;
mod options;
mod outcome;
mod pace;
mod rounds;

use crate::cfg::{Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::number::Bounds;
use crate::program::Program;
use crate::reduce::{Keep, Reduced, reduce, reduce_if_terminating};
use crate::solve::Analysis;
use crate::unroll::{Order, Unroller};
pub(crate) use engine::{CheckError, Engine};
pub use options::Options;
pub use outcome::{Outcome, Verdict};
pub(crate) use outcome::{Size, Times};

/// Checks a property with the built-in solver.
///
/// A bare `=?` on a nondeterministic program has two outcomes, the minimum and then the maximum.
/// Every other property has one. Reaching a limit is no error: the outcome then has what is known.
///
/// # Errors
/// If the program has an open parameter, or a run of it meets a run-time error.
pub fn check(
    program: &Program,
    property: &Property,
    options: &Options,
) -> Result<Vec<Outcome>, Diagnostic> {
    let mut checker = Checker::new(program, property, options)?;
    let questions = checker.questions().into_iter();
    let outcomes =
        questions.map(|question| checker.answer(question, &mut Engine::Native, &mut |_| {}));
    outcomes.map(|outcome| outcome.map_err(CheckError::diagnostic)).collect()
}

/// How a check stands.
pub(crate) struct Progress<'a> {
    pub states: usize,
    pub bounds: Option<&'a Bounds>,
}

/// A property's model, which its minimum and maximum share.
pub(crate) struct Checker<'a> {
    property: &'a Property,
    options: &'a Options,
    pub reduced: Reduced,
    pub unroller: Unroller,
}

impl<'a> Checker<'a> {
    pub fn new(
        program: &Program,
        property: &'a Property,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        program.require_closed()?;
        let keep = if property.measure == Measure::Distribution {
            Keep::FINAL_VALUES
        } else {
            options.keep
        };
        if let Some((reduced, unroller)) = terminating_model(program, property, keep, options) {
            return Ok(Self { property, options, reduced, unroller });
        }
        let reduced = reduce(program.graph(), Some(&property.post), options.reductions, keep);
        let unroller = Unroller::new(&reduced, options.effective_order(), options.depth)?;
        Ok(Self { property, options, reduced, unroller })
    }

    /// The property itself, or its minimum and its maximum.
    pub fn questions(&self) -> Vec<Property> {
        let property = self.property;
        let is_bare = property.optimum.is_none() && property.threshold.is_none();
        if is_bare && self.reduced.nondeterministic && property.measure != Measure::Distribution {
            [Optimum::Min, Optimum::Max]
                .map(|it| Property { optimum: Some(it), ..property.clone() })
                .into()
        } else {
            vec![property.clone()]
        }
    }

    /// Answers one of the [`Checker::questions`], going on from the model that there is.
    pub fn answer(
        &mut self,
        question: Property,
        engine: &mut Engine,
        watch: &mut dyn FnMut(Progress),
    ) -> Result<Outcome, CheckError> {
        rounds::Rounds::new(question, &self.reduced, &mut self.unroller, self.options, engine)
            .run(watch)
    }
}

/// The complete model of a nondeterministic program with its counters paid as rewards, if that is
/// of modest size and shows that every scheduler terminates.
fn terminating_model(
    program: &Program,
    property: &Property,
    keep: Keep,
    options: &Options,
) -> Option<(Reduced, Unroller)> {
    /// The search is wasted on an infinite model.
    const MAX_STATES: usize = 1 << 20;
    const MAX_EDGES: usize = 1 << 24;
    let reduced = reduce_if_terminating(program.graph(), &property.post, options.reductions, keep)?;
    let mut unroller = Unroller::new(&reduced, Order::Breadth, options.depth).ok()?;
    let states = options.max_states.min(MAX_STATES);
    // Where it fails, the check still needs time of its own.
    let limits = options.limits.with_share_of_time(0.4);
    let stop = loop {
        match unroller.unroll(states, 256, &limits).ok()? {
            None if unroller.model().edge_count() <= MAX_EDGES && limits.poll(0).is_ok() => {}
            stop => break stop,
        }
    };
    let meter = &mut Meter::new(&limits);
    let terminates = stop == Some(Stop::Complete)
        && Analysis::of(unroller.model(), meter).ok()?.always_terminates();
    terminates.then_some((reduced, unroller))
}
