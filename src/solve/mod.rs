//! Bounds on the conditional value of a partial model, rounding included.
//!
//! The post-expectation lies within bounds that hold at every end of the program, and that include
//! the 0 of a diverging run. For each unit that a frontier state adds to the denominator, it adds
//! an amount within those bounds to the numerator. So the model's value with the frontier at the
//! lower one is a lower bound on the program's, and likewise for the upper one.

mod analysis;
mod chain;
mod components;
mod contract;
mod distribution;
mod end_components;
mod float;
mod horizon;
mod linear;
mod proper;
mod ratio;
mod scheduler;
mod score;
mod solution;
mod solver;
mod staying;
mod strategy;
mod tally;
#[cfg(test)]
mod tests;

use std::cell::Cell;

use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::number::{Interval, Rational, Scalar, compare, integer};
pub(crate) use analysis::Analysis;
use analysis::End;
pub(crate) use chain::{Absorption, EdgeNumbers};
pub(crate) use end_components::plainly_terminates;
use float::Floating;
pub(crate) use horizon::Horizon;
use linear::Elimination;
pub(crate) use proper::{Proper, proper_strategy};
use solution::Enclosed;
pub(crate) use solution::{Distribution, Question, Solution};
use solver::{Numeric, Payoff, Solver, WeightValues};
pub(crate) use strategy::{Goal, Part, Strategy};
use tally::tallied;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Arithmetic {
    /// Outward-rounded doubles. Iteration aims well below this relative width.
    Rounded {
        precision: f64,
    },
    Exact,
}

impl Analysis<'_> {
    /// Answers a question on a model without open parameters.
    pub fn solve(
        &self,
        question: Question,
        arithmetic: Arithmetic,
        meter: &mut Meter,
    ) -> Result<Solution, Stop> {
        let defined = self.defined(question.optimum, question.may_block);
        if defined == Some(false) {
            return Ok(Solution { defined, ..Solution::default() });
        }
        self.with_solver(arithmetic, meter, |solver, meter| {
            let mut value = |frontier: &Rational| {
                let payoff = Payoff { done: &self.model.values, frontier, with_rewards: true };
                Ok(solver
                    .value(payoff, question.optimum, meter)?
                    .meet(question.post_bounds.clone()))
            };
            if self.model.is_complete() {
                let value = Some(value(&integer(0))?);
                return Ok(Solution {
                    defined,
                    pessimistic: value.clone(),
                    optimistic: value,
                    frontier_share: None,
                });
            }
            let pessimistic = question.post_bounds.lower.as_ref().map(&mut value).transpose()?;
            let optimistic = question.post_bounds.upper.as_ref().map(&mut value).transpose()?;
            let is_open = pessimistic.is_none() || optimistic.is_none();
            let frontier_share = is_open.then(|| self.frontier_share(solver, meter)).transpose()?;
            Ok(Solution { defined, pessimistic, optimistic, frontier_share })
        })
    }

    pub fn distribution(
        &self,
        may_block: bool,
        arithmetic: Arithmetic,
        meter: &mut Meter,
    ) -> Result<Distribution, Stop> {
        let defined = self.defined(Optimum::Min, may_block);
        if defined == Some(false) {
            return Ok(Distribution { defined, masses: Vec::new(), rest: integer(0) });
        }
        self.with_solver(arithmetic, meter, |solver, meter| {
            let rest = self.frontier_share(solver, meter)?;
            let slack = match arithmetic {
                Arithmetic::Rounded { precision } => Rational::from_float(precision * 1e-3),
                Arithmetic::Exact => None,
            };
            let is_negligible = compare(&rest, &slack.unwrap_or_default()).is_le();
            let bounds = solver.distribution(is_negligible.then_some(&rest), meter)?;
            let mut masses: Vec<_> = self.model.values.iter().cloned().zip(bounds).collect();
            masses.sort_by(|(left, _), (right, _)| compare(left, right));
            Ok(Distribution { defined, masses, rest })
        })
    }

    /// Where the mass of a chain ends up, by elimination alone, and so in any kind of number.
    pub fn absorb<W: Scalar>(
        &self,
        numbers: EdgeNumbers<W>,
        meter: &mut Meter,
    ) -> Result<Absorption<W>, Stop> {
        chain::absorb(self, numbers, &mut Elimination::new(), meter)
    }

    /// 0/0 ranks below all numbers. So the minimum is defined if every scheduler leaves some run
    /// unblocked, and the maximum if one does.
    pub fn defined(&self, optimum: Optimum, may_block: bool) -> Option<bool> {
        let some_run_ends = |at: &dyn Fn(End) -> bool| match optimum {
            Optimum::Min => !self.can_avoid(at),
            Optimum::Max => self.ends.iter().any(|&end| at(end)),
        };
        if !may_block || some_run_ends(&|end| matches!(end, End::Done(_) | End::Diverges)) {
            Some(true)
        } else if some_run_ends(&|end| end != End::Undesired) {
            None
        } else {
            Some(false)
        }
    }

    fn frontier_share(&self, solver: &mut dyn Solver, meter: &mut Meter) -> Result<Rational, Stop> {
        let done = vec![integer(0); self.model.values.len()];
        let payoff = Payoff { done: &done, frontier: &integer(1), with_rewards: false };
        Ok(solver.value(payoff, Optimum::Max, meter)?.upper.unwrap_or_else(|| integer(1)))
    }

    fn with_solver<T: Enclosed>(
        &self,
        arithmetic: Arithmetic,
        meter: &mut Meter,
        work: impl Fn(&mut dyn Solver, &mut Meter) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let Arithmetic::Rounded { precision } = arithmetic else {
            let numbers = WeightValues::<Rational>::for_solving(self);
            return work(&mut Numeric::new(self, &numbers, Elimination::new), meter);
        };
        let (numbers, fell_short) = (WeightValues::<Interval>::for_solving(self), Cell::new(false));
        let floating = || Floating::new(precision, &fell_short);
        let quick = work(&mut Numeric::new(self, &numbers, floating), meter)?;
        if !fell_short.get()
            || meter.on_time().is_err()
            || !quick.may_suffer_from_rounding(precision)
        {
            return Ok(quick);
        }
        // Intervals are slower than doubles, but have all the range, and lose nothing in long runs.
        let careful = work(&mut Numeric::new(self, &numbers, Elimination::new), meter).ok();
        Ok(match tallied("intervals", careful) {
            Some(careful) => quick.meet(careful),
            None => quick,
        })
    }
}
