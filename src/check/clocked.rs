//! Answers on the model without its clock, where that is ready before the whole model is.
//!
//! A loop of N rounds multiplies the states by N. Without its counter the model is that much
//! smaller, but has to be unrolled whole, while the usual model often settles a question long
//! before. So both grow side by side, and the first answer counts.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use fixedbitset::FixedBitSet;

use super::rounds::Rounds;
use crate::cfg::{Measure, NodeId, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Evaluator, Exhaustive};
use crate::engine::{Estimate, MOMENT};
use crate::event::Event;
use crate::job::Job;
use crate::limits::{Meter, Stop};
use crate::model::Model;
use crate::outcome::{ModelSize, Outcome};
use crate::reduce::{Reduced, clock_finding};
use crate::solve::{Horizon, Question};
use crate::unroll::{Order, Outlook};

/// The model without a clock gets so many states, and one more for every few of the other.
const FIRST_STATES: usize = 1 << 16;
const STATES_FOR_ONE: usize = 8;
/// If the ranges allow it no more valuations than these, it is sure to end, and gets two for one.
const FEW_VALUATIONS: f64 = (1 << 22) as f64;
/// It gets its first turn once the other has so many edges, if the first round has not ended by then.
const FIRST_EDGES: usize = 1 << 14;
/// Likewise for the work of backward induction, and for the edges of the other model.
const FIRST_WORK: usize = 8 * MOMENT;
const WORK_FOR_ONE: usize = 256;

pub(super) struct WithClock<'a> {
    job: Job<'a>,
    usual: Rounds<'a>,
    property: Property,
    stage: Stage,
}

enum Stage {
    NotStarted,
    Growing(Box<Clockless>),
    GivenUp,
}

struct Clockless {
    driver: Driver,
    /// The node at which a round starts or the rounds end.
    tick: NodeId,
    rounds: u32,
}

impl<'a> WithClock<'a> {
    pub fn new(job: Job<'a>, property: Property, usual: Rounds<'a>, of: &Reduced) -> Self {
        let stage = if of.has_clock() { Stage::NotStarted } else { Stage::GivenUp };
        Self { job, usual, property, stage }
    }

    /// Breaks with the estimate, or with `None` if there will be none.
    fn advance(
        &self,
        clockless: &mut Clockless,
        usual: &Driver,
        solving: &mut Duration,
    ) -> ControlFlow<Option<Estimate>> {
        let (options, usual) = (self.job.options, usual.size());
        let share = match clockless.driver.reduced.most_valuations() <= FEW_VALUATIONS {
            true => 2 * usual.states,
            false => usual.states / STATES_FOR_ONE,
        };
        let max_states = options.max_states.min(FIRST_STATES + share);
        match clockless.driver.run(&mut Exhaustive, max_states, &options.limits) {
            Ok(Stop::Complete | Stop::Depth) => {}
            Ok(Stop::States) => return ControlFlow::Continue(()),
            // This model also has runs with too few rounds, so an error in it may be none of the program's.
            Ok(_) | Err(_) => return ControlFlow::Break(None),
        }
        let (start, meter) = (Instant::now(), &mut Meter::new(&options.limits));
        let Ok(Some(horizon)) =
            Horizon::of(clockless.driver.model(), &clockless.ticks(), clockless.rounds, meter)
        else {
            return ControlFlow::Break(None);
        };
        if horizon.least_work() > FIRST_WORK + WORK_FOR_ONE * usual.transitions {
            return ControlFlow::Continue(());
        }
        let reduced = &clockless.driver.reduced;
        let question = Question {
            optimum: self.property.deciding_optimum(),
            post_bounds: &reduced.post_bounds,
            may_block: reduced.graph.observes(),
        };
        let estimate = match self.property.measure {
            Measure::Distribution => {
                horizon.distribution(meter).map(|it| it.map(Estimate::Distribution))
            }
            _ => {
                horizon.solve(question, options.precision, meter).map(|it| it.map(Estimate::Value))
            }
        };
        *solving = start.elapsed();
        ControlFlow::Break(estimate.ok().flatten())
    }
}

impl Clockless {
    fn of(reduced: &Reduced) -> Option<Self> {
        let (reduced, tick, rounds) = reduced.without_clock()?;
        // The loop's head is passed once more than its body.
        let driver = Driver::in_order(reduced.into(), Order::Breadth, Some(rounds + 1)).ok()?;
        Some(Self { driver, tick, rounds })
    }

    fn ticks(&self) -> FixedBitSet {
        let (model, mut codes) = (self.driver.model(), Vec::new());
        let mut ticks = FixedBitSet::with_capacity(model.state_count());
        for state in model.states().filter(|&state| model.choices(state).len() == 2) {
            codes.clear();
            ticks.set(
                state as usize,
                self.driver.unroller.codes(state, &mut codes) == Some(self.tick),
            );
        }
        ticks
    }
}

impl Evaluator for WithClock<'_> {
    type Output = Outcome;

    fn wanted(&mut self, model: &Model, expanded: usize) -> usize {
        let wanted = self.usual.wanted(model, expanded);
        match self.stage {
            Stage::NotStarted if expanded > 0 && model.edge_count() > FIRST_EDGES => 0,
            Stage::NotStarted => wanted.min(64),
            _ => wanted,
        }
    }

    fn outlook(&self, model: &Model) -> Outlook {
        self.usual.outlook(model)
    }

    fn reserve(&mut self, model: &Model) -> Duration {
        self.usual.reserve(model)
    }

    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Outcome>, Diagnostic> {
        if let ControlFlow::Break(outcome) = self.usual.evaluate(unrolled, limit)? {
            return Ok(ControlFlow::Break(outcome));
        }
        let clockless = match std::mem::replace(&mut self.stage, Stage::GivenUp) {
            Stage::NotStarted => Clockless::of(&unrolled.reduced).map(Box::new),
            Stage::Growing(clockless) => Some(clockless),
            Stage::GivenUp => None,
        };
        let Some(mut clockless) = clockless else { return Ok(ControlFlow::Continue(())) };
        let mut solving = Duration::ZERO;
        let ControlFlow::Break(estimate) = self.advance(&mut clockless, unrolled, &mut solving)
        else {
            self.stage = Stage::Growing(clockless);
            return Ok(ControlFlow::Continue(()));
        };
        // No run gets to its frontier.
        let size = ModelSize { complete: true, ..clockless.driver.size() };
        let outcome = estimate.and_then(|it| self.usual.conclude(it, unrolled, size, solving));
        let finding = clock_finding(outcome.is_some(), size.states);
        self.job.observer.tell(Event::Finding(&finding));
        Ok(outcome.map_or(ControlFlow::Continue(()), ControlFlow::Break))
    }
}
