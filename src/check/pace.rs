//! How much to unroll before the next solve, and how much work that solve may take.

use std::time::Duration;

use crate::engine::MOMENT;
use crate::model::Model;
use crate::options::Options;
use crate::reduce::Reduced;

/// So few states take no time, and many finite models are complete by then.
const FIRST_EXPANSIONS: usize = 4096;
/// While its bounds are far apart, a model goes on to so many without another solve, if it is
/// finite or its choices make solves dear.
const QUICK: usize = 1 << 16;

/// Bounds that are still far apart at so many states may never meet, and the likeliest states bring
/// them closest.
const HOPE: usize = 1 << 23;

/// Nanoseconds to solve for each state and edge, until a solve has been timed.
const FIRST_GUESS: u64 = 20;

pub(super) struct Pace {
    step: Option<usize>,
    trace: bool,
    /// The most states that one cut point can have. Runs often pass the others without a state.
    most_states: f64,
    /// Whether the user has left the model's size and order open.
    may_be_whole: bool,
    /// The model without the clock gets its turns between the rounds, so none may be skipped.
    has_clock: bool,
    /// The work that a solve may take for each state and edge, unless it is the last.
    patience: usize,
    far: bool,
    /// The largest frontier since the last solve.
    widest_frontier: usize,
    /// The expansions of this round, and whether they may still be extended.
    round: (usize, bool),
    /// The size of the model that was solved last, and how long that took.
    last_solve: (usize, Duration),
    /// The states at which the bounds first were within the precision.
    precise_since: Option<usize>,
}

fn size(model: &Model) -> usize {
    model.state_count() + model.edge_count()
}

impl Pace {
    pub fn new(options: &Options, reduced: &Reduced) -> Self {
        let (step, trace) = (options.step, options.plot);
        Self {
            step,
            trace,
            most_states: reduced.valuations().fold(0.0, f64::max),
            may_be_whole: !(options.limits_the_model()
                || options.order.is_some()
                || step.is_some()
                || trace),
            has_clock: reduced.has_clock(),
            patience: 32,
            far: false,
            widest_frontier: 0,
            round: (0, false),
            last_solve: (1, Duration::from_nanos(FIRST_GUESS)),
            precise_since: None,
        }
    }

    /// How many more expansions this round takes, after `expanded`.
    pub fn wanted(&mut self, model: &Model, expanded: usize) -> usize {
        if expanded == 0 {
            (self.round, self.widest_frontier) = ((self.expansions(model), true), 0);
        }
        if self.round == (expanded, true) {
            // The ranges speak of one cut point, so their promise is worth a second extension.
            let more = self.expansions_to_close(model);
            let may_go_on = more > 0
                && self.is_near_end(model)
                && model.explored_count() as f64 <= self.most_states;
            self.round = (expanded + more, may_go_on);
        }
        self.widest_frontier = self.widest_frontier.max(model.frontier_count());
        self.round.0 - expanded
    }

    /// Geometric growth keeps the cost of all earlier solves below that of the last.
    fn expansions(&self, model: &Model) -> usize {
        match self.step {
            Some(step) => step.max(1),
            None if self.trace => 1 + model.explored_count() / 2,
            None if self.far
                && !self.has_clock
                && model.explored_count() < QUICK / 4
                && (self.most_states.is_finite() || model.has_choices()) =>
            {
                QUICK - model.explored_count()
            }
            None => FIRST_EXPANSIONS.max(model.explored_count() * if self.far { 3 } else { 1 }),
        }
    }

    /// What to add to a round if the model is about to close, as the ranges show or its melting
    /// frontier suggests. A solve just before that is both the dearest and of no use.
    fn expansions_to_close(&self, model: &Model) -> usize {
        if self.step.is_some() || self.trace {
            0
        } else if self.is_near_end(model) {
            self.reach(model)
        } else if 4 * model.frontier_count() < 3 * self.widest_frontier {
            model.explored_count()
        } else {
            0
        }
    }

    /// The most expansions that are spent on finishing a model before its next solve.
    fn reach(&self, model: &Model) -> usize {
        model.explored_count() * if self.far { 8 } else { 3 }
    }

    fn is_near_end(&self, model: &Model) -> bool {
        self.most_states <= self.reach(model) as f64 && !self.has_clock
    }

    /// Whether most of the model looks to be needed, so that the order of its states changes little.
    pub fn expects_whole(&self, model: &Model) -> bool {
        self.may_be_whole && self.far && (model.explored_count() < HOPE || self.is_near_end(model))
    }

    /// Whether enough has been seen to give up on a value that the bounds cannot close in on.
    pub fn has_warmed_up(&self, model: &Model) -> bool {
        self.step.is_some() || model.explored_count() >= FIRST_EXPANSIONS
    }

    /// A solve on the way is dropped if it costs far more than unrolling did: the model may well be
    /// about to close, and then graph analysis often settles the value.
    pub fn budget(&self, model: &Model) -> usize {
        if self.step.is_some() {
            usize::MAX
        } else {
            MOMENT.max(size(model).saturating_mul(self.patience))
        }
    }

    pub fn dropped_solve(&mut self) {
        self.patience = self.patience.saturating_mul(8);
        self.far = false;
    }

    pub fn solved(&mut self, model: &Model, took: Duration, far: bool) {
        (self.last_solve, self.far) = ((size(model), took), far);
    }

    /// Adds the time that a second engine took on the same model.
    pub fn solved_again(&mut self, took: Duration) {
        self.last_solve.1 += took;
    }

    /// The time to keep in hand for solving the model as it is now.
    pub fn time_to_solve(&self, model: &Model) -> Duration {
        let (earlier, took) = self.last_solve;
        took.mul_f64(1.5 * size(model) as f64 / earlier as f64)
    }

    /// An open threshold or a wanted fraction is worth going on for once the bounds are within the
    /// precision, but not for ever: on an infinite model it may never come.
    pub fn overtime_is_over(&mut self, model: &Model) -> bool {
        const LEAST_STATES: usize = 1 << 19;
        const GROWTH: usize = 16;
        let since = *self.precise_since.get_or_insert(model.state_count());
        model.state_count()
            >= if self.step.is_some() { 0 } else { LEAST_STATES }.max(GROWTH * since)
    }
}
