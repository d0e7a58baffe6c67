//! Solves one chain with open parameters.

use std::rc::Rc;

use itertools::Itertools;

use super::factor::{Budget, Factor};
use super::factored::Factored;
use super::formula::Formula;
use crate::limits::{Limits, Meter, Stop};
use crate::model::Model;
use crate::model::Optimum;
use crate::number::{Quantity, Rational, RationalFunction, Scalar, compare, integer};
use crate::solve::{Analysis, EdgeNumbers};

/// What an operation on one term costs, in the units of a [`Meter`].
const TERM_COST: usize = 30;
/// Edges are searched for the factors of so many of the program's probabilities.
const KNOWN_PROBABILITIES: usize = 64;

/// The conditional value, with the frontier at its lower bound. It holds where every open
/// probability lies strictly between 0 and 1, since there the chain has the graph that was solved.
#[derive(Clone, Debug)]
pub(crate) enum ParametricValue {
    Undefined,
    /// A frontier is left, and nothing bounds the post-expectation from below.
    Unknown,
    Value(Formula),
    /// The probability of each value, in ascending order of the values.
    Distribution(Vec<(Rational, Formula)>),
}

pub(crate) struct ParametricTask<'a> {
    pub model: &'a Model,
    pub parameters: &'a [&'a str],
    pub distribution: bool,
    /// A lower bound on the value of a frontier state, if one is known.
    pub frontier: Option<Rational>,
    /// Whether an observation might fail beyond the frontier.
    pub may_block: bool,
}

impl ParametricTask<'_> {
    /// Returns the function and whether it is defined, if that is settled. It stops with
    /// [`Stop::Time`] after about `work` units of a [`Meter`].
    pub fn solve(
        &self,
        limits: &Limits,
        work: usize,
    ) -> Result<(ParametricValue, Option<bool>), Stop> {
        let model = self.model;
        let mut meter = Meter::with_budget(limits, work);
        let analysis = Analysis::of(model, &mut meter)?;
        let defined = analysis.defined(Optimum::Min, self.may_block);
        if defined == Some(false) {
            return Ok((ParametricValue::Undefined, defined));
        }

        if self.frontier.is_none() && !self.distribution {
            return Ok((ParametricValue::Unknown, defined));
        }
        let budget = Budget::new(limits, work / TERM_COST);
        let known = known_factors(model, &budget);
        let mut factor = |quantity: &Quantity| {
            let number = match quantity {
                Quantity::Number(number) => Factored::from_rational(number),
                Quantity::Function(function) => Factored::new(function, &known, &budget),
            };
            meter.spend(number.cost()).map(|()| number)
        };
        let weights = || model.weights.iter();
        let probabilities: Vec<_> =
            weights().map(|weight| factor(&weight.probability())).try_collect()?;
        let rewards: Vec<_> = weights().map(|weight| factor(&weight.reward())).try_collect()?;
        let rewards = Some(&rewards[..]).filter(|rewards| !rewards.iter().all(Scalar::is_zero));
        let ends =
            analysis.absorb(EdgeNumbers { probabilities: &probabilities, rewards }, &mut meter)?;

        let unblocked = ends.unblocked();
        let mut conditional = |mass: &Factored| {
            budget.check(0)?;
            meter.spend(mass.cost() + unblocked.cost())?;
            mass.over(&unblocked).into_lowest_terms()
        };
        let masses =
            model.values.iter().zip(&ends.done).sorted_by(|left, right| compare(left.0, right.0));
        let function = if self.distribution {
            let entry = |(value, mass): (&Rational, _)| Ok((value.clone(), conditional(mass)?));
            ParametricValue::Distribution(masses.map(entry).collect::<Result<_, Stop>>()?)
        } else {
            // Neighbours share the most factors, so they are added first.
            let masses = masses.chain(self.frontier.iter().map(|value| (value, &ends.frontier)));
            let parts = masses.map(|(value, mass)| mass.times(&Factored::from_rational(value)));
            let total = parts.tree_reduce(|left, right| left.plus(&right));
            ParametricValue::Value(conditional(
                &total.unwrap_or_else(Factored::zero).plus(&ends.reward),
            )?)
        };
        Ok((function, defined))
    }
}

/// An edge is multiplied out, but is mostly a product of the program's probabilities and their
/// complements.
fn known_factors(model: &Model, budget: &Rc<Budget>) -> Vec<Rc<Factor>> {
    let one = RationalFunction::constant(integer(1));
    let mut known = Vec::new();
    for probability in model.open_probabilities.iter().take(KNOWN_PROBABILITIES) {
        for branch in [probability, &one.sub(probability)] {
            let factored = Factored::new(branch, &known, budget);
            let is_new = |factor: &&Rc<Factor>| known.iter().all(|old| factor.order(old).is_ne());
            known.extend(factored.factors().filter(is_new).cloned().collect_vec());
        }
    }
    known
}
