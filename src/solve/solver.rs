//! The conditional value of a model for a given payoff at each end, in one kind of arithmetic.

use itertools::Itertools;
use num_traits::Signed;

use super::analysis::{Analysis, End};
use super::chain::{self, Absorption, EdgeNumbers};
use super::distribution::Halving;
use super::linear::LinearSolver;
use super::ratio;
use super::scheduler::PolicyIteration;
use super::score::Score;
use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::model::Weight;
use crate::number::{Bounds, Enclosure, Rational, Scalar, compare, integer};

const FIXED: &str = "parameters are fixed before a model is solved";

/// What the ends are worth. A diverging run is worth 0.
#[derive(Clone, Copy)]
pub(super) struct Payoff<'a> {
    /// For each of the model's values.
    pub done: &'a [Rational],
    pub frontier: &'a Rational,
    /// Whether what terminating runs have gained on their way counts too.
    pub with_rewards: bool,
}

impl<'a> Payoff<'a> {
    /// `None` for a blocked run, which counts in neither numerator nor denominator.
    fn of(self, end: End, zero: &'a Rational) -> Option<&'a Rational> {
        match end {
            End::Done(value) => Some(&self.done[value]),
            End::Frontier => Some(self.frontier),
            End::Diverges => Some(zero),
            End::Undesired => None,
        }
    }

    /// What each end is worth, converted once.
    fn table<T: Clone>(self, convert: impl Fn(&Rational) -> T) -> impl Fn(End) -> T {
        let done = self.done.iter().map(&convert).collect_vec();
        let (frontier, zero) = (convert(self.frontier), convert(&integer(0)));
        move |end| match end {
            End::Done(value) => done[value].clone(),
            End::Frontier => frontier.clone(),
            End::Diverges | End::Undesired => zero.clone(),
        }
    }
}

pub(super) trait Solver {
    /// Bounds on the value, provided that it is defined.
    fn value(
        &mut self,
        payoff: Payoff,
        optimum: Optimum,
        meter: &mut Meter,
    ) -> Result<Bounds, Stop>;

    /// For each of the model's values, bounds on its conditional probability under all schedulers.
    /// If the frontier's share is known to be `negligible`, it is simply added to the upper bounds.
    fn distribution(
        &mut self,
        negligible: Option<&Rational>,
        meter: &mut Meter,
    ) -> Result<Vec<Bounds>, Stop>;
}

/// The numbers of the weights. They must have no open parameter.
pub(super) struct WeightValues<W> {
    pub probabilities: Vec<W>,
    /// The positive rewards, and the sizes of the negative ones. `None` if there is no such reward.
    rewards: Option<Vec<W>>,
    losses: Option<Vec<W>>,
}

impl<W: Enclosure> WeightValues<W> {
    pub fn of(weights: &[Weight]) -> Self {
        let probabilities = weights.iter().map(|it| it.probability_as().expect(FIXED)).collect();
        Self { probabilities, ..Self::rewards_of(weights) }
    }

    /// A chain without cycles passes each edge once. If its weights seldom repeat, a table of their
    /// probabilities would only take memory.
    pub fn for_solving(analysis: &Analysis) -> Self {
        let model = &*analysis.model;
        let is_acyclic = analysis.components.iter().len() == model.state_count();
        match is_acyclic && !model.has_choices() && 2 * model.weights.len() > model.edge_count() {
            true => Self::rewards_of(&model.weights),
            false => Self::of(&model.weights),
        }
    }

    fn rewards_of(weights: &[Weight]) -> Self {
        let side = |is_on_it: fn(&Rational) -> bool| {
            let size = |weight: &Weight| {
                let reward = weight.has_reward().then(|| weight.reward())?;
                let reward = reward.as_number().expect(FIXED);
                is_on_it(reward).then(|| W::from_rational(&reward.abs()))
            };
            let sizes = weights.iter().map(size);
            sizes
                .clone()
                .any(|it| it.is_some())
                .then(|| sizes.map(|it| it.unwrap_or_else(W::zero)).collect())
        };
        Self {
            probabilities: Vec::new(),
            rewards: side(Signed::is_positive),
            losses: side(Signed::is_negative),
        }
    }

    fn has_rewards(&self) -> bool {
        self.rewards.is_some() || self.losses.is_some()
    }

    /// The reward of each weight, or none at all.
    pub fn scores(&self) -> Vec<Score<W>> {
        let at = |side: &Option<Vec<W>>, index: usize| {
            side.as_ref().map_or(W::zero(), |it| it[index].clone())
        };
        let score = |index| Score { gain: at(&self.rewards, index), loss: at(&self.losses, index) };
        (0..self.probabilities.len()).filter(|_| self.has_rewards()).map(score).collect()
    }
}

/// Graph analysis comes first, so the numerical work is only set up once it is needed.
pub(super) struct Numeric<'a, W: Clone, L, F> {
    analysis: &'a Analysis<'a>,
    numbers: &'a WeightValues<W>,
    linear: F,
    absorption: Option<Absorption<W>>,
    search: Option<PolicyIteration<'a, W, L>>,
}

impl<'a, W: Enclosure, L: LinearSolver<W>, F: Fn() -> L> Numeric<'a, W, L, F> {
    pub fn new(analysis: &'a Analysis, numbers: &'a WeightValues<W>, linear: F) -> Self {
        Self { analysis, numbers, linear, absorption: None, search: None }
    }

    fn absorption(&mut self, meter: &mut Meter) -> Result<&Absorption<W>, Stop> {
        let WeightValues { probabilities, rewards, .. } = self.numbers;
        let numbers = EdgeNumbers { probabilities, rewards: rewards.as_deref() };
        let absorption = match self.absorption.take() {
            Some(known) => known,
            None => chain::absorb(self.analysis, numbers, &mut (self.linear)(), meter)?.conserved(),
        };
        Ok(self.absorption.insert(absorption))
    }

    fn numeric_value(
        &mut self,
        payoff: Payoff,
        optimum: Optimum,
        meter: &mut Meter,
    ) -> Result<Bounds, Stop> {
        if self.analysis.model.has_choices() {
            self.scheduled_value(payoff, optimum, meter)
        } else {
            self.chain_value(payoff, meter)
        }
    }

    fn chain_value(&mut self, payoff: Payoff, meter: &mut Meter) -> Result<Bounds, Stop> {
        let lost = match self.numbers.losses.as_deref().filter(|_| payoff.with_rewards) {
            None => W::zero(),
            rewards => {
                let numbers = EdgeNumbers { probabilities: &self.numbers.probabilities, rewards };
                chain::absorb(self.analysis, numbers, &mut (self.linear)(), meter)?.reward
            }
        };
        let absorption = self.absorption(meter)?;
        let ends = absorption
            .done
            .iter()
            .zip(payoff.done)
            .chain([(&absorption.frontier, payoff.frontier)]);
        let reward = if payoff.with_rewards { absorption.reward.clone() } else { W::zero() };
        // Gains and losses are summed apart, so that they cancel only once, and in fractions.
        let mut sums = [reward, lost];
        for (mass, value) in ends {
            let sum = &mut sums[usize::from(value.is_negative())];
            *sum = sum.plus(&mass.times(&W::from_rational(&value.abs())));
        }
        let [rewards, losses] = sums.map(|sum| sum.over(&absorption.unblocked()).bounds());
        Ok(rewards.minus(&losses))
    }

    fn scheduled_value(
        &mut self,
        payoff: Payoff,
        optimum: Optimum,
        meter: &mut Meter,
    ) -> Result<Bounds, Stop> {
        let rewards = if payoff.with_rewards { self.numbers.scores() } else { Vec::new() };
        // Rewards count on every run here, so each has to terminate, if only beyond the frontier.
        let may_end = |end: &End| matches!(end, End::Done(_) | End::Frontier);
        debug_assert!(rewards.is_empty() || self.analysis.ends.iter().all(may_end));
        let search = self.search.get_or_insert_with(|| {
            PolicyIteration::new(self.analysis, &self.numbers.probabilities, (self.linear)())
        });
        let ends = &self.analysis.ends;
        if !ends.contains(&End::Undesired) {
            let parts = payoff.table(|value| Score::of(value));
            return ratio::unconditional(search, parts, rewards, optimum, meter);
        }
        // Adding a constant to every run that is not blocked adds it to the conditional value.
        let zero = integer(0);
        let values = ends.iter().filter_map(|&end| payoff.of(end, &zero));
        let least =
            values.chain([&zero]).min_by(|left, right| compare(left, right)).unwrap_or(&zero);
        let raised = payoff.table(|value| W::from_rational(&value.plus(&-least).max(integer(0))));
        Ok(ratio::conditional(search, raised, optimum, meter)?
            .plus(&Bounds::exactly(least.clone())))
    }
}

impl<W: Enclosure, L: LinearSolver<W>, F: Fn() -> L> Solver for Numeric<'_, W, L, F> {
    fn value(
        &mut self,
        payoff: Payoff,
        optimum: Optimum,
        meter: &mut Meter,
    ) -> Result<Bounds, Stop> {
        let analysis = self.analysis;
        meter.spend(analysis.model.state_count() + 20 * payoff.done.len())?;
        if payoff.with_rewards && self.numbers.has_rewards() {
            return self.numeric_value(payoff, optimum, meter);
        }
        let zero = integer(0);
        let score = |end| payoff.of(end, &zero);
        let extremes = analysis
            .ends
            .iter()
            .filter_map(|&end| score(end))
            .minmax_by(|left, right| compare(left, right))
            .into_option();
        let (least, greatest) = extremes.unwrap_or((&zero, &zero));
        // A scheduler that is always blocked would make the minimum undefined, but not the maximum.
        let (best, attained) = match optimum {
            Optimum::Min => (
                least,
                analysis.can_avoid(|end| score(end).is_some_and(|it| compare(it, least).is_ne())),
            ),
            Optimum::Max => (
                greatest,
                analysis.can_avoid(|end| score(end).is_none_or(|it| compare(it, greatest).is_ne())),
            ),
        };
        if attained || compare(least, greatest).is_eq() {
            return Ok(Bounds::exactly(best.clone()));
        }
        let bounds = self.numeric_value(payoff, optimum, meter)?;
        Ok(bounds.meet(Bounds::between(least.clone(), greatest.clone())))
    }

    fn distribution(
        &mut self,
        negligible: Option<&Rational>,
        meter: &mut Meter,
    ) -> Result<Vec<Bounds>, Stop> {
        let values = self.analysis.model.values.len();

        if !self.analysis.model.has_choices() && values > 1 {
            let absorption = self.absorption(meter)?;
            let unblocked = absorption.unblocked();
            let bounds = |mass: &W| {
                let (least, most) =
                    (mass.over(&unblocked), mass.plus(&absorption.frontier).over(&unblocked));
                meter.spend(100 * most.cost())?;
                Ok(Bounds { lower: least.bounds().lower, upper: most.bounds().upper }
                    .meet(Bounds::probability()))
            };
            return absorption.done.iter().map(bounds).collect();
        }
        if values > 1 {
            let (analysis, probabilities) = (self.analysis, &self.numbers.probabilities);
            let mut ends =
                |side| Halving::bounds(analysis, probabilities, &self.linear, side, meter);
            let lower = ends((Optimum::Min, false))?;
            let upper = ends((Optimum::Max, negligible.is_none()))?;
            let bounds = |(lower, upper): (Rational, Rational)| {
                let upper = negligible.map_or(upper.clone(), |rest| upper.plus(rest));
                meter.spend(20 * upper.cost())?;
                Ok(Bounds::between(lower, upper).meet(Bounds::probability()))
            };
            return lower.into_iter().zip(upper).map(bounds).collect();
        }
        let bounds = |value| {
            let done = (0..values).map(|other| integer(u8::from(other == value))).collect_vec();
            let mut solve = |frontier: u8, optimum| {
                self.value(
                    Payoff { done: &done, frontier: &integer(frontier), with_rewards: false },
                    optimum,
                    meter,
                )
            };
            Ok(Bounds {
                lower: solve(0, Optimum::Min)?.lower,
                upper: solve(1, Optimum::Max)?.upper,
            })
        };
        (0..values).map(bounds).collect()
    }
}
