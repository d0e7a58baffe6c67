//! Storm's answers to the questions that the built-in solver takes, in the same shapes.

use itertools::Itertools;

use super::queries::{Objective, Payoff};
use super::{Files, Storm, StormError};
use crate::Limits;
use crate::model::Model;
use crate::model::Optimum;
use crate::number::{Bounds, integer};
use crate::solve::{Arithmetic, Distribution, Question, Solution};

const FRONTIER_SHARE: Objective =
    Objective { optimum: Optimum::Max, payoff: Payoff::Reach { value: None, frontier: true } };

/// Widening may take bounds past what no value can exceed.
fn capped(bounds: &Bounds, possible: &Bounds) -> Bounds {
    bounds.clone().meet(possible.clone())
}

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
        let ceiling = post_bounds.upper.as_ref();
        let worth = |frontier| Objective { optimum, payoff: Payoff::Post { frontier } };
        let mut objectives = vec![worth(integer(0))];
        if !model.is_complete() {
            objectives.push(ceiling.cloned().map_or(FRONTIER_SHARE, worth));
        }
        let (values, files) = self.enclose(model, &objectives, arithmetic, limits)?;

        let defined = values.defined(optimum, may_block);
        if defined == Some(false) {
            return Ok((Solution { defined, ..Solution::default() }, files));
        }
        let pessimistic = Some(capped(&values.enclosures[0], post_bounds));
        let (optimistic, frontier_share) = match (values.enclosures.get(1), ceiling) {
            (None, _) => (pessimistic.clone(), None),
            (Some(optimistic), Some(_)) => (Some(capped(optimistic, post_bounds)), None),
            (Some(share), None) => (None, share.upper.clone()),
        };
        Ok((Solution { defined, pessimistic, optimistic, frontier_share }, files))
    }

    /// The conditional distribution at termination, with bounds that hold for all schedulers.
    pub fn distribution(
        &mut self,
        model: &Model,
        may_block: bool,
        arithmetic: Arithmetic,
        limits: &Limits,
    ) -> Result<(Distribution, Files), StormError> {
        let mut sides = vec![(Optimum::Min, false)];
        if model.has_choices() || !model.is_complete() {
            sides.push((Optimum::Max, true));
        }
        let reach = |(value, &(optimum, frontier))| Objective {
            optimum,
            payoff: Payoff::Reach { value: Some(value), frontier },
        };
        let each_value = (0..model.values.len()).cartesian_product(&sides).map(reach);
        let objectives = [FRONTIER_SHARE].into_iter().chain(each_value).collect_vec();
        let (values, files) = self.enclose(model, &objectives, arithmetic, limits)?;

        let defined = values.defined(Optimum::Min, may_block);
        if defined == Some(false) {
            return Ok((Distribution { defined, masses: Vec::new(), rest: integer(0) }, files));
        }
        let one = integer(1);
        let masses = values.enclosures[1..].chunks(sides.len()).map(|sides| {
            let (lower, upper) = (sides[0].lower.clone(), sides[sides.len() - 1].upper.clone());
            capped(&Bounds { lower, upper }, &Bounds::probability())
        });
        let mut masses = model.values.iter().cloned().zip(masses).collect_vec();
        masses.sort_by(|(left, _), (right, _)| left.cmp(right));
        let rest = capped(&values.enclosures[0], &Bounds::probability()).upper.unwrap_or(one);
        Ok((Distribution { defined, masses, rest }, files))
    }
}
