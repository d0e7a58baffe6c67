//! What certificates say of a cost, which is infinite where runs diverge.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::findings::{Certifier, Goal};
use crate::certify::{Magnitude, Objective, Side, StateBound};
use crate::check::closed::Closed;
use crate::check::least_cost::LeastCost;
use crate::driver::Driver;
use crate::engine::{Engine, Estimate, MOMENT, Task, Unsolved};
use crate::limits::Meter;
use crate::model::Optimum;
use crate::number::{Bounds, integer};
use crate::reduce::Reduced;

impl Certifier {
    /// For a cost that has no upper bound unless its runs are proved to end.
    pub fn for_cost(optimum: Optimum) -> Self {
        Self { cost: Some(optimum), ..Self::default() }
    }

    /// The frontier states that are proved to cost infinity.
    pub fn diverging(&mut self, unrolled: &Driver, task: Task) -> FixedBitSet {
        let closed = Closed::new(unrolled, task, 0, &self.frontier_bounds);
        let applies = self.fears_divergence() && self.has(&Objective::Terminating);
        let diverging = applies.then(|| closed.diverging()).flatten().unwrap_or_default();
        if !diverging.is_clear() && !self.used.contains(&Objective::Terminating) {
            self.used.push(Objective::Terminating);
        }
        diverging
    }

    /// How many certificates on divergence there are. With a new one, the model is worth another solve.
    pub fn facts_on_divergence(&self) -> usize {
        match self.cost {
            Some(_) if self.fears_divergence() => {
                self.settled.len() * usize::from(self.has(&Objective::Terminating))
            }
            Some(Optimum::Min) => usize::MAX - usize::from(self.has(&Objective::Blocked)),
            _ => usize::MAX,
        }
    }

    /// A first search before any solve. Where a scheduler can drift away, the costs of a partial
    /// model grow beyond all measure, and take long to find.
    pub fn anticipate(&mut self, reduced: &Reduced, task: Task) {
        let is_due = self.cost == Some(Optimum::Max) && self.search.is_none();
        if is_due && task.model.has_choices() && !task.model.is_complete() && !reduced.is_finite() {
            let (limits, budget) = (task.limits.with_share_of_time(0.5), 4 * MOMENT);
            let meter = &mut Meter::with_budget(&limits, budget);
            self.exhausted = self.search(reduced, task, false, meter).map_or(budget, |()| 0);
        }
    }

    /// Spares the search for a proof that no scheduler lets runs diverge.
    pub fn expect_no_termination(&mut self) {
        if !self.settled.contains(&Goal::Termination) {
            self.settled.push(Goal::Termination);
        }
    }

    /// Adds what `least` finds with the certificates so far, beyond the model's `own` estimate.
    pub fn bound_least_cost(
        &mut self,
        least: &LeastCost,
        own: &Estimate,
        engine: &mut dyn Engine,
    ) -> Result<(), Unsolved> {
        let LeastCost { unrolled, task, work } = *least;
        let closed = Closed::new(unrolled, task, work, &self.frontier_bounds);
        let payoffs = |all: Vec<StateBound>| all.into_iter().map(|it| it.payoff).collect_vec();
        let Some(blocking) = closed.chances_to_block().map(payoffs) else { return Ok(()) };
        let lets_some_pass = blocking.iter().all(|&it| it < Magnitude::ONE);
        let (excess, mut used) = (Objective::Excess(Side::Above, integer(0)), Vec::new());
        let upper = if self.fears_divergence() {
            least.upper_inside(engine)?
        } else if task.question.may_block && lets_some_pass {
            let most = unrolled.reduced.post_bounds.upper.as_ref().map(Magnitude::above);
            let found = closed.state_bounds(&excess, |_| most).map(payoffs);
            used.push(excess);
            found.map_or(Ok(None), |it| least.upper_under_observe(&blocking, &it, engine))?
        } else {
            None
        };
        used.retain(|_| upper.is_some());
        used.extend(lets_some_pass.then_some(Objective::Blocked));
        used.retain(|it| self.has(it) && !self.used.contains(it));
        self.used.extend(used);
        self.is_defined |= lets_some_pass && own.defined().is_none();
        let found = Bounds { lower: least.lower(&blocking, engine)?, upper };
        self.bounds = std::mem::take(&mut self.bounds).meet(found);
        Ok(())
    }
}
