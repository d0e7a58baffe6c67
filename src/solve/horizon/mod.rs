//! Step-bounded analysis: applies the matrix of one round, round by round.
//!
//! The model has *ticks*: states whose first choice starts another round, and whose second one ends
//! the rounds. No scheduler decides that. A run takes the first choice at its first so many ticks,
//! and the second at its next.
//!
//! The rounds run in plain doubles. They only add and multiply numbers that are not negative, so
//! each operation adds at most one rounding to the relative error, and the sum is known beforehand.

mod backward;
mod forward;
mod matrix;
mod steps;

use fixedbitset::FixedBitSet;

use super::solution::{Distribution, Question, Solution};
use crate::limits::{Meter, Stop};
use crate::model::Model;
use forward::Ends;
use matrix::Matrix;
use steps::Steps;

/// A model without open parameters, ready to be run for a number of rounds.
pub(crate) struct Horizon<'a> {
    model: &'a Model,
    matrix: Matrix,
    rounds: u32,
}

impl<'a> Horizon<'a> {
    /// `None` if a run can reach the frontier, or the model is not of a kind that this method takes.
    pub fn of(
        model: &'a Model,
        ticks: &FixedBitSet,
        rounds: u32,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Stop> {
        let matrix = Steps::of(model, ticks, meter)?.and_then(|steps| Matrix::of(&steps));
        let matrix = matrix.filter(|it| it.rounds_to_frontier > rounds);
        Ok(matrix.map(|matrix| Self { model, matrix, rounds }))
    }

    /// The work that a solve takes at least, in the units of a `Meter`.
    pub fn least_work(&self) -> usize {
        if self.matrix.has_choices {
            self.matrix.work().saturating_mul(self.rounds as usize)
        } else {
            0
        }
    }

    /// `None` unless the value is found to be defined.
    pub fn solve(
        &self,
        question: Question,
        precision: f64,
        meter: &mut Meter,
    ) -> Result<Option<Solution>, Stop> {
        let Self { model, matrix, rounds } = self;
        let bounds = if matrix.has_choices {
            backward::value(matrix, &model.values, *rounds, question.optimum, meter)?
        } else {
            let is_precise = |ends: &Ends| ends.value(&model.values).is_within(precision);
            forward::flow(matrix, model.values.len(), *rounds, is_precise, meter)?
                .map(|ends| ends.value(&model.values))
        };
        Ok(bounds.map(|bounds| {
            let value = Some(bounds.meet(question.post_bounds.clone()));
            Solution {
                defined: Some(true),
                pessimistic: value.clone(),
                optimistic: value,
                frontier_share: None,
            }
        }))
    }

    /// `None` for a model with choices, or unless the distribution is found to be defined.
    pub fn distribution(&self, meter: &mut Meter) -> Result<Option<Distribution>, Stop> {
        let Self { model, matrix, rounds } = self;
        if matrix.has_choices {
            return Ok(None);
        }
        // Even the least likely values are listed.
        let ends = forward::flow(matrix, model.values.len(), *rounds, |_| false, meter)?;
        Ok(ends.map(|ends| ends.distribution(&model.values)))
    }
}
