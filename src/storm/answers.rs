//! Storm's answers to the questions that the built-in solver takes, in the same shapes.

use itertools::Itertools;
use num_traits::Signed;

use super::ending::with_endings;
use super::parts::{self, Submodels};
use super::queries::{EndValue, Objective};
use super::{Files, Storm, StormError};
use crate::Limits;
use crate::limits::Meter;
use crate::model::{Model, Optimum};
use crate::number::{Bounds, Rational, compare, integer};
use crate::solve::{Arithmetic, Distribution, Question, Solution};

/// How many values of a distribution share one model. Each query takes time in proportion to the
/// model, and each model a start of the binary.
const BATCH: usize = 64;

const FRONTIER_SHARE: Objective =
    Objective { optimum: Optimum::Max, end_value: EndValue::Reach { value: None, frontier: true } };

impl Storm {
    /// Answers a question on a model without open parameters or rewards.
    pub fn solve(
        &mut self,
        model: &Model,
        question: Question,
        arithmetic: Arithmetic,
        limits: &Limits,
    ) -> Result<(Solution, Files), StormError> {
        let Question { optimum, post_bounds, may_block } = question;
        let zero = Bounds::exactly(integer(0));
        let Bounds { lower, upper } = if model.is_complete() { &zero } else { post_bounds };
        let frontier_values = lower.iter().chain(upper).dedup().collect_vec();
        let objective = |&it: &&Rational| Objective {
            optimum,
            end_value: EndValue::Post { frontier: it.clone() },
        };
        let is_open = lower.is_none() || upper.is_none();
        let objectives = frontier_values
            .iter()
            .map(objective)
            .chain(is_open.then_some(FRONTIER_SHARE))
            .collect_vec();

        let is_signed = model.values.iter().chain(lower).any(Signed::is_negative);
        let ending = (is_signed && model.has_choices()).then(|| with_endings(model)).flatten();
        let (values, files) =
            self.enclose(ending.as_ref().unwrap_or(model), &objectives, arithmetic, limits)?;

        let defined = values.defined(optimum, may_block);
        if defined == Some(false) {
            return Ok((Solution { defined, ..Solution::default() }, files));
        }
        // Widening may take an enclosure past the proved bounds of the post-expectation.
        let capped = |index: usize| values.enclosures[index].clone().meet(post_bounds.clone());
        let solution = Solution {
            defined,
            pessimistic: lower.as_ref().map(|_| capped(0)),
            optimistic: upper.as_ref().map(|_| capped(frontier_values.len() - 1)),
            frontier_share: values
                .enclosures
                .get(frontier_values.len())
                .and_then(|it| it.upper.clone()),
        };
        Ok((solution, files))
    }

    /// The conditional distribution at termination, with bounds that hold for all schedulers.
    pub fn distribution(
        &mut self,
        model: &Model,
        may_block: bool,
        arithmetic: Arithmetic,
        limits: &Limits,
    ) -> Result<(Distribution, Files), StormError> {
        let counts_visits = self.tool.counts_visits() && !model.has_choices();
        let is_batched = !counts_visits && model.values.len() > BATCH;
        let mut objectives = vec![FRONTIER_SHARE];
        if counts_visits {
            let visit =
                |ends| Objective { optimum: Optimum::Max, end_value: EndValue::Visit(ends) };
            objectives.extend(parts::ends(model).into_iter().map(visit));
        } else if !is_batched {
            objectives.extend(reaching(model.values.len(), model.has_choices()));
        }
        let (mut values, files) = self.enclose(model, &objectives, arithmetic, limits)?;

        let defined = values.defined(Optimum::Min, may_block);
        if defined == Some(false) {
            return Ok((Distribution { defined, masses: Vec::new(), rest: integer(0) }, files));
        }
        if is_batched {
            values.enclosures.extend(self.in_batches(model, arithmetic, limits)?);
        }
        let share = values.enclosures[0].clone().meet(Bounds::probability());
        let optima = values.enclosures[1..].chunks(1 + usize::from(model.has_choices()));
        let masses = optima.map(|optima| {
            // In a chain, the frontier may add all of its share to any value.
            let most = optima.get(1).cloned().unwrap_or_else(|| optima[0].plus(&share));
            Bounds { lower: optima[0].lower.clone(), upper: most.upper }.meet(Bounds::probability())
        });
        let mut masses = model.values.iter().cloned().zip(masses).collect_vec();
        masses.sort_by(|(left, _), (right, _)| compare(left, right));
        let rest = share.upper.unwrap_or_else(|| integer(1));
        Ok((Distribution { defined, masses, rest }, files))
    }

    /// Encloses what [`reaching`] asks, on a small part of the model for each few values.
    fn in_batches(
        &mut self,
        model: &Model,
        arithmetic: Arithmetic,
        limits: &Limits,
    ) -> Result<Vec<Bounds>, StormError> {
        let stopped = |stop| StormError::Stopped { stop, output: String::new() };
        let mut meter = Meter::new(limits);
        let mut parts = Submodels::of(model, &mut meter).map_err(stopped)?;
        let mut enclosures = Vec::new();
        for first in (0..model.values.len()).step_by(BATCH) {
            let values = first..model.values.len().min(first + BATCH);
            let objectives = reaching(values.len(), model.has_choices());
            let part = parts.part(values, &mut meter).map_err(stopped)?;
            enclosures.extend(self.enclose(&part, &objectives, arithmetic, limits)?.0.enclosures);
        }
        Ok(enclosures)
    }
}

/// For each of so many values its least probability, and if a scheduler `chooses`, its greatest.
fn reaching(values: usize, chooses: bool) -> Vec<Objective> {
    let optima = [(Optimum::Min, false), (Optimum::Max, true)];
    let reach = |(value, &(optimum, frontier))| Objective {
        optimum,
        end_value: EndValue::Reach { value: Some(value), frontier },
    };
    (0..values).cartesian_product(&optima[..=usize::from(chooses)]).map(reach).collect()
}
