//! When to look for certificates, and what those that were found add to a round's estimate.

mod costs;
mod findings;
mod goals;

use itertools::Itertools;
use num_traits::{ToPrimitive, Zero};

use super::closed::Closed;

use crate::certify::{FrontierBound, Objective, Side};

use crate::driver::Driver;
use crate::engine::{Estimate, MOMENT, Task};
use crate::limits::Meter;

use crate::number::{Bounds, Rational, compare};
use crate::reduce::Reduced;
pub(super) use findings::Certifier;

/// With less of the mass on the frontier, little but a certificate is missing.
const SMALL_SHARE: f64 = 0.01;

/// Certificates that were of little help are left aside until the model has grown so many times.
const PAUSE: usize = 8;

/// Why the check would end with this round, if it would.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    NotYet,
    /// The model may not grow any more.
    AtLimit,
    /// Unrolling has done what it can.
    AtRest,
}

fn approximate(value: Option<Rational>) -> Option<f64> {
    value?.to_f64()
}

/// About how much of the mass is on the frontier.
fn share(estimate: &Estimate, post_bounds: &Bounds) -> Option<f64> {
    match estimate {
        Estimate::Distribution(it) => it.rest.to_f64(),
        Estimate::Value(it) => approximate(it.frontier_share.clone()).or_else(|| {
            Some(approximate(it.bounds().width())? / approximate(post_bounds.width())?)
        }),
    }
}

impl Certifier {
    /// Looks for the certificates that the model's own `estimate` calls for, and applies them.
    /// `is_tied` says that the bounds are within the precision, but leave a threshold open.
    pub fn improve(
        &mut self,
        unrolled: &Driver,
        task: Task,
        work: usize,
        estimate: &Estimate,
        is_tied: bool,
        ending: Ending,
    ) {
        let (model, reduced) = (task.model, &unrolled.reduced);
        let is_new = self.seen.0 != model.state_count();
        if is_new {
            self.shares = [self.shares[1], share(estimate, task.question.post_bounds)];
            (self.widths, self.seen, self.distribution) =
                ([self.widths[1], None], (model.state_count(), false), None);
        }
        let is_finite = reduced.is_finite();
        if model.is_complete()
            || estimate.defined() == Some(false)
            || is_finite && ending == Ending::NotYet
        {
            return;
        }

        // A model that is finite after all keeps most of its mass on the frontier until it closes.
        // So until there is cause to think otherwise, the search gets a small part of the work.
        let (is_slow, is_steady) = match self.shares {
            [Some(before), Some(now)] => (now > before / 4.0, now < 0.99 && now > 0.99 * before),
            _ => (false, false),
        };
        let is_promising = ending != Ending::NotYet
            || is_tied
            || is_steady
            // A scheduler that may wait can take all of the mass to the frontier.
            || self.cost.is_some() && model.has_choices()
            || self.shares[1].is_some_and(|it| it < SMALL_SHARE);
        let size = model.state_count() + model.edge_count();
        let budget = match ending {
            Ending::AtRest => 128 * MOMENT + 4 * size,
            Ending::AtLimit => 4 * MOMENT + 4 * size,
            Ending::NotYet if is_promising => (512 * size).min(8 * MOMENT + 16 * size),
            Ending::NotYet => size / 2,
        };
        let is_stalled = !is_finite && (is_tied || is_slow && !self.is_closing_in());
        if budget >= (2 * self.exhausted).max(MOMENT / 16) {
            let limits = task.limits.with_share_of_time(0.5);
            if self
                .search(reduced, task, is_stalled, &mut Meter::with_budget(&limits, budget))
                .is_err()
            {
                self.exhausted = budget;
            }
        }
        let is_due =
            ending != Ending::NotYet || is_promising && model.state_count() >= self.paused_until;
        let applies = is_due
            && !self.frontier_bounds.is_empty()
            && !std::mem::replace(&mut self.seen.1, true);
        if applies {
            self.apply(unrolled, task, work, estimate);
        }
        self.note_initial_bounds(reduced, task, estimate);
        let bounds = self.tightened(estimate).bounds();
        self.widths[1] = approximate(bounds.width());
        let has_helped = match approximate(estimate.bounds().width()) {
            Some(own) => self.widths[1].is_some_and(|it| it < own / 2.0),
            None => bounds.is_within(1.0) || self.is_closing_in(),
        };
        if applies && !has_helped {
            self.paused_until = PAUSE * model.state_count();
        }
    }

    fn apply(&mut self, unrolled: &Driver, task: Task, work: usize, estimate: &Estimate) {
        let mut closed = Closed::new(unrolled, task, work, &self.frontier_bounds);
        let objectives =
            self.frontier_bounds.iter().map(|it| &it.superinvariant().claim().objective).unique();
        let mut found = Vec::new();
        for objective in objectives {
            match (objective, estimate) {
                (Objective::Excess(side, level), _) => {
                    found.extend(closed.bound(*side, level).map(|it| (objective.clone(), it)))
                }
                (Objective::Terminating, Estimate::Distribution(known)) => {
                    self.distribution = closed.distribution(known);
                    self.used.extend(self.distribution.as_ref().map(|_| Objective::Terminating));
                }
                _ => {}
            }
        }
        found.into_iter().for_each(|(objective, bound)| {
            self.note(objective, bound, &unrolled.reduced, estimate)
        });
    }

    /// A certificate also bounds the value at once, from the initial state, and often exactly.
    fn note_initial_bounds(&mut self, reduced: &Reduced, task: Task, estimate: &Estimate) {
        let bound = |frontier_bound: &FrontierBound| {
            let objective @ Objective::Excess(side, level) =
                &frontier_bound.superinvariant().claim().objective
            else {
                return None;
            };
            let excess = frontier_bound.initially(&mut Meter::new(task.limits)).ok()??;
            // Conditioning may raise an excess, unless there is none.
            let holds = !task.question.may_block
                || excess.is_zero() && frontier_bound.holds_for_all_schedulers();
            holds.then(|| (objective.clone(), level + side.directed(excess)))
        };
        for (objective, bound) in self.frontier_bounds.iter().filter_map(bound).collect_vec() {
            self.note(objective, bound, reduced, estimate);
        }
    }

    fn note(
        &mut self,
        objective: Objective,
        bound: Rational,
        reduced: &Reduced,
        estimate: &Estimate,
    ) {
        let Objective::Excess(side, ref level) = objective else { return };
        assert!(level.is_zero() || self.termination.is_some(), "a diverging run would be worth 0");
        let beats = |known: Option<&Rational>| {
            known.is_none_or(|it| {
                compare(&side.directed(bound.clone()), &side.directed(it.clone())).is_lt()
            })
        };
        // Without a bound on the query, the model's own bound rests on an assumption.
        let own = estimate.bounds();
        if beats(side.of(&self.bounds)) && beats(side.of(&reduced.post_bounds).and(side.of(&own))) {
            *(if side == Side::Above { &mut self.bounds.upper } else { &mut self.bounds.lower }) =
                Some(bound);
            self.used.push(objective);
        }
    }
}
