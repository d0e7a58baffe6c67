//! The one loop of bounded model checking: unroll, evaluate, decide whether to go on.
//!
//! Bounds, distributions, functions, regions and exports are each an [`Evaluator`]. None of them
//! calls the unroller itself.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Stop};
use crate::model::Model;
use crate::options::Options;
use crate::outcome::ModelSize;
use crate::reduce::Reduced;
use crate::unroll::{Order, Outlook, Unroller};

/// An evaluator is asked again after so many expansions. The number is fixed, so that its
/// decisions do not depend on the speed of the machine.
const CHUNK: usize = 1 << 12;
/// Under a time limit, the time between two looks at the clock, as far as single expansions allow.
const SLICE: Duration = Duration::from_millis(5);

/// Something that is worked out on a growing model, in rounds.
pub(crate) trait Evaluator {
    type Output;

    /// How many more states to expand in this round, after `expanded`. 0 ends the round. This is
    /// asked often, so it is also the place to report progress.
    fn wanted(&mut self, model: &Model, expanded: usize) -> usize;

    /// The time that an evaluation of `model` needs. Unrolling stops so long before the deadline.
    fn reserve(&mut self, _model: &Model) -> Duration {
        Duration::ZERO
    }

    fn outlook(&self, _model: &Model) -> Outlook {
        Outlook::Open
    }

    /// Ends a round. With a `limit` the model will grow no more, so this has to give the output.
    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Self::Output>, Diagnostic>;
}

/// A reduced program, and its model so far.
pub(crate) struct Driver {
    pub reduced: Arc<Reduced>,
    pub unroller: Unroller,
    /// The expansions that take about a [`SLICE`].
    slice: usize,
}

impl Driver {
    pub fn new(reduced: Reduced, options: &Options) -> Result<Self, Diagnostic> {
        Self::in_order(reduced.into(), options.effective_order(), options.depth)
    }

    pub fn in_order(
        reduced: Arc<Reduced>,
        order: Order,
        depth: Option<u32>,
    ) -> Result<Self, Diagnostic> {
        Ok(Self { unroller: Unroller::new(&reduced, order, depth)?, reduced, slice: 1 })
    }

    pub fn model(&self) -> &Model {
        self.unroller.model()
    }

    pub fn size(&self) -> ModelSize {
        let model = self.model();
        ModelSize {
            states: model.state_count(),
            transitions: model.edge_count(),
            bytes: self.unroller.bytes(),
            complete: model.is_complete(),
        }
    }

    /// Unrolls and evaluates until the evaluator has its output. It goes on from the model that
    /// there is, which never gets more than `max_states` states.
    pub fn run<E: Evaluator>(
        &mut self,
        evaluator: &mut E,
        max_states: usize,
        limits: &Limits,
    ) -> Result<E::Output, Diagnostic> {
        loop {
            let limit = self.unroll_round(evaluator, max_states, limits)?;
            if let ControlFlow::Break(output) = evaluator.evaluate(self, limit)? {
                return Ok(output);
            }
            debug_assert!(limit.is_none(), "the model cannot grow any more");
        }
    }

    /// Returns what has ended unrolling for good, if anything.
    fn unroll_round(
        &mut self,
        evaluator: &mut impl Evaluator,
        max_states: usize,
        limits: &Limits,
    ) -> Result<Option<Stop>, Diagnostic> {
        let (mut expanded, mut goal) = (0, 0);
        loop {
            if expanded == goal && !self.unroller.has_just_drained() {
                goal += evaluator.wanted(self.model(), expanded).min(CHUNK);
                self.unroller.expect(evaluator.outlook(self.model()));
            }
            if self.model().is_complete() || expanded == goal {
                return Ok(self.model().is_complete().then_some(Stop::Complete));
            }
            let has_deadline = limits.time_left().is_some();
            let reserve =
                if has_deadline { evaluator.reserve(self.model()) } else { Duration::ZERO };
            if let Err(stop) = limits.poll_ahead(reserve) {
                return Ok(Some(stop));
            }
            let expansions = (goal - expanded).min(if has_deadline { self.slice } else { CHUNK });
            let start = Instant::now();
            if let Some(stop) = self.unroller.unroll(max_states, expansions, limits)? {
                return Ok(Some(stop));
            }
            self.slice = match start.elapsed() < SLICE {
                true => self.slice.max(2 * expansions),
                false => expansions.div_ceil(2),
            };
            expanded += expansions;
        }
    }
}

/// Unrolls as far as the limits allow, and gives the reason why that ended.
pub(crate) struct Exhaustive;

impl Evaluator for Exhaustive {
    type Output = Stop;

    fn wanted(&mut self, _: &Model, _: usize) -> usize {
        usize::MAX
    }

    fn evaluate(
        &mut self,
        _: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Stop>, Diagnostic> {
        Ok(limit.map_or(ControlFlow::Continue(()), ControlFlow::Break))
    }
}
