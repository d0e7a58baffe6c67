//! What one model proves about one box.
//!
//! At every point of the box the value lies between the minimum and the maximum of the lifted model
//! (Quatmann et al. 2016). Where the property asks for the opposite optimum, the lifted model keeps
//! to one scheduler: a maximum is at least, and a minimum at most, what that one achieves.

use fixedbitset::FixedBitSet;
use num_traits::{Signed, ToPrimitive};

use super::boxes::{ParameterBox, RegionVerdict};
use super::lift::Liftable;
use super::policy::{self, Goal};
use crate::cfg::{Comparison, Threshold};
use crate::limits::{Limits, Meter, Stop};
use crate::model::{Kind, Model, Optimum, Weight};
use crate::number::{Bounds, Rational};
use crate::solve::{Analysis, Arithmetic, Proper, Question, Solution};

const ROUNDED: Arithmetic = Arithmetic::Rounded { precision: 1e-6 };
/// The work that fractions may take where rounding hides the side of the threshold.
const TIE_WORK: usize = 1 << 22;
/// Stands in for a missing bound when a scheduler is guessed.
const UNBOUNDED: f64 = 1e30;

/// Which values lie on the upper side of a threshold. 0/0 never does.
#[derive(Clone, Copy)]
pub(super) struct Border<'a>(pub &'a Threshold);

impl Border<'_> {
    fn holds_above(self) -> bool {
        matches!(self.0.comparison, Comparison::AtLeast | Comparison::Above)
    }

    pub fn is_cleared_by(self, value: &Rational) -> bool {
        self.0.admits(value) == self.holds_above()
    }

    pub fn verdict(self, cleared: bool) -> RegionVerdict {
        RegionVerdict::of(cleared == self.holds_above())
    }

    /// Whether a missing bound, or this one, clears it.
    fn is_below(self, upper: Option<&Rational>) -> bool {
        upper.is_none_or(|upper| self.is_cleared_by(upper))
    }

    fn is_surely_cleared(self, bounds: &Bounds) -> bool {
        bounds.lower.as_ref().is_some_and(|lower| self.is_cleared_by(lower))
    }

    fn is_inside(self, bounds: &Bounds) -> bool {
        !self.is_surely_cleared(bounds) && self.is_below(bounds.upper.as_ref())
    }
}

pub(super) enum Judgement {
    Decided(RegionVerdict),
    /// The box is too large to be lifted.
    TooLarge,
    /// The model has rewards, and at some point a run may lose them.
    Unfit,
    Open(Spread),
}

/// How the bounds on the program's value vary over a box that is still open.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    /// The least and the greatest of the lower bound.
    lower: [f64; 2],
    upper: [f64; 2],
    /// No part of the box can be decided without more states.
    pub needs_states: bool,
}

impl Spread {
    /// Whether the frontier leaves more open than the size of the box does.
    pub fn is_mostly_frontier(&self) -> bool {
        let gap = f64::min(self.upper[0] - self.lower[0], self.upper[1] - self.lower[1]);
        gap.is_finite() && gap > self.lower[1] - self.lower[0]
    }

    pub fn resembles(&self, other: &Self) -> bool {
        let (own, its) =
            (self.lower.iter().chain(&self.upper), other.lower.iter().chain(&other.upper));
        own.zip(its).all(|(a, b)| a == b || (a - b).abs() <= 1e-6 * a.abs().min(b.abs()))
    }
}

pub(super) struct Judge<'a> {
    pub border: Border<'a>,
    pub question: Question<'a>,
    /// Whether a run that diverges costs infinity.
    pub is_cost: bool,
    pub limits: &'a Limits,
}

impl Judge<'_> {
    /// Every open probability must lie in [0, 1] on all of `area`.
    pub fn examine(&self, model: &Liftable, area: &ParameterBox) -> Result<Judgement, Stop> {
        let meter = &mut Meter::new(self.limits);
        let Some(free) = model.lift(area, None, meter)? else { return Ok(Judgement::TooLarge) };
        let own = self.question.optimum;
        let opposite = if own == Optimum::Max { Optimum::Min } else { Optimum::Max };
        let analysis = Analysis::of(&free, meter)?;
        let Some(for_all) = self.solve((&free, &analysis), own, meter)? else {
            return Ok(Judgement::Unfit);
        };
        if let Some(verdict) = self.verdict(&for_all, own) {
            return Ok(Judgement::Decided(verdict));
        }

        // The best scheduler depends on what the frontier is worth.
        let mut under_one = |optimistic: bool| {
            let Some(model) = self.scheduled(model, area, optimistic, meter)? else {
                return self
                    .solve((&free, &analysis), opposite, meter)
                    .map(Option::unwrap_or_default);
            };
            self.solve((&model, &Analysis::of(&model, meter)?), opposite, meter)
                .map(Option::unwrap_or_default)
        };
        let for_one = under_one(own == Optimum::Min)?;
        if let Some(verdict) = self.verdict(&for_one, opposite) {
            return Ok(Judgement::Decided(verdict));
        }
        let differs = model.model.has_choices() && !model.model.is_complete();
        let for_other = differs.then(|| under_one(own == Optimum::Max)).transpose()?;
        let for_other = for_other.as_ref().unwrap_or(&for_one);
        Ok(Judgement::Open(match own {
            Optimum::Max => self.spread([&for_one, &for_all], [for_other, &for_all]),
            Optimum::Min => self.spread([&for_all, for_other], [&for_all, &for_one]),
        }))
    }

    /// The lifted model under one good scheduler, if there is more than one.
    fn scheduled(
        &self,
        model: &Liftable,
        area: &ParameterBox,
        optimistic: bool,
        meter: &mut Meter,
    ) -> Result<Option<Model>, Stop> {
        if !model.model.has_choices() {
            return Ok(None);
        }
        let double =
            |value: &Rational| value.to_f64().unwrap_or_default().clamp(-UNBOUNDED, UNBOUNDED);
        let Bounds { lower, upper } = self.question.post_bounds;
        let goal = Goal {
            optimum: self.question.optimum,
            must_end: self.is_cost && self.question.optimum == Optimum::Min,
            threshold: double(&self.border.0.value),
            frontier: if optimistic {
                upper.as_ref().map_or(UNBOUNDED, double)
            } else {
                lower.as_ref().map_or(-UNBOUNDED, double)
            },
        };
        let policy = policy::guess(&model.model, &area.middle(), &goal, meter)?;
        model.lift(area, Some(&policy), meter)
    }

    /// Bounds on one optimum of a lifted model. `None` if it has rewards that a run may lose.
    pub fn solve(
        &self,
        (model, analysis): (&Model, &Analysis),
        optimum: Optimum,
        meter: &mut Meter,
    ) -> Result<Option<Solution>, Stop> {
        let rewards = || model.weights.iter().filter(|it| it.has_reward());
        let pays = rewards().next().is_some();
        // A model with rewards is complete, and its values are only a part of the query.
        let post_bounds = if pays { &Bounds::default() } else { self.question.post_bounds };
        let question = Question { optimum, post_bounds, ..self.question };
        if !self.is_cost || !analysis.may_diverge() {
            let keeps_rewards = !pays || analysis.always_terminates();
            return keeps_rewards.then(|| self.optimum(analysis, question, meter)).transpose();
        }
        let is_loss = |it: &Weight| it.reward().as_number().is_none_or(Signed::is_negative);
        if optimum == Optimum::Min
            && pays
            && (model.contains(Kind::Undesired) || rewards().any(is_loss))
        {
            return Ok(None);
        }
        let frontier = post_bounds.lower.clone().unwrap_or_default();
        Ok(Some(match Proper::of(model, optimum, &FixedBitSet::new(), &frontier, meter)? {
            Proper::Whole => self.optimum(analysis, question, meter)?,
            Proper::Part(part) => self.optimum(&Analysis::of(&part, meter)?, question, meter)?,
            Proper::Infinite => Solution {
                defined: Some(true),
                pessimistic: Some(self.border.0.beyond()),
                ..Solution::default()
            },
        }))
    }

    fn optimum(
        &self,
        analysis: &Analysis,
        question: Question,
        meter: &mut Meter,
    ) -> Result<Solution, Stop> {
        let rounded = analysis.solve(question, ROUNDED, meter)?;
        let deciding = match question.optimum {
            Optimum::Min => rounded.pessimistic.as_ref(),
            Optimum::Max => rounded.optimistic.as_ref(),
        };
        if rounded.defined == Some(false) || !deciding.is_some_and(|it| self.border.is_inside(it)) {
            return Ok(rounded);
        }
        let meter = &mut Meter::with_budget(self.limits, TIE_WORK);
        Ok(analysis.solve(question, Arithmetic::Exact, meter).unwrap_or(rounded))
    }

    /// A minimum can show that the whole box lies above the threshold, and a maximum that none of it does.
    fn verdict(&self, solution: &Solution, optimum: Optimum) -> Option<RegionVerdict> {
        let bounds = solution.bounds();
        match optimum {
            Optimum::Min => (solution.defined == Some(true)
                && self.border.is_surely_cleared(&bounds))
            .then(|| self.border.verdict(true)),
            Optimum::Max => (solution.defined == Some(false)
                || !self.border.is_below(bounds.upper.as_ref()))
            .then(|| self.border.verdict(false)),
        }
    }

    /// From the minimum and the maximum of the lower bound, and those of the upper bound.
    fn spread(&self, lower: [&Solution; 2], upper: [&Solution; 2]) -> Spread {
        let [least_upper, greatest_lower] = [upper[0], lower[1]];
        let may_clear = greatest_lower.defined == Some(true)
            && self.border.is_surely_cleared(&greatest_lower.bounds());
        let may_miss = least_upper.defined == Some(false)
            || !self.border.is_below(least_upper.bounds().upper.as_ref());
        let double = |value: &Rational| value.to_f64().unwrap_or(f64::INFINITY);
        Spread {
            lower: lower.map(|it| it.bounds().lower.as_ref().map_or(f64::NEG_INFINITY, double)),
            upper: upper.map(|it| it.bounds().upper.as_ref().map_or(f64::INFINITY, double)),
            needs_states: !may_clear && !may_miss,
        }
    }
}
