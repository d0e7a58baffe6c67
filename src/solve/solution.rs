//! What a solve finds.

use num_traits::One;

use crate::model::Optimum;
use crate::number::{Bounds, Rational, Scalar, compare};

#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub optimum: Optimum,
    /// What a frontier state can be worth. 0 lies within.
    pub post_bounds: &'a Bounds,
    /// Whether an observation might fail beyond the frontier.
    pub may_block: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Solution {
    /// `Some(false)` for 0/0, and `None` while that depends on the frontier. The bounds hold if the
    /// value is defined.
    pub defined: Option<bool>,
    /// The model's value with the frontier worth its least, if that is known or no frontier is left.
    pub pessimistic: Option<Bounds>,
    /// The same with the frontier worth its most.
    pub optimistic: Option<Bounds>,
    /// At least the frontier's share of the unblocked mass, if one of the two is missing.
    pub frontier_share: Option<Rational>,
}

impl Solution {
    pub fn enclosures(&self) -> impl Iterator<Item = &Bounds> {
        self.pessimistic.iter().chain(&self.optimistic)
    }

    /// Bounds on the program's value.
    pub fn bounds(&self) -> Bounds {
        let upper = self.optimistic.as_ref().and_then(|bounds| bounds.upper.clone());
        Bounds { lower: self.pessimistic.as_ref().and_then(|bounds| bounds.lower.clone()), upper }
    }
}

/// The conditional distribution at termination, with bounds that hold for all schedulers.
#[derive(Clone, Debug)]
pub(crate) struct Distribution {
    pub defined: Option<bool>,
    /// In ascending order of the values.
    pub masses: Vec<(Rational, Bounds)>,
    /// At least the probability of all other values.
    pub rest: Rational,
}

/// Bounds that another solve of the same model can narrow.
pub(super) trait Enclosed {
    /// Whether rounding may be what keeps the bounds further apart than `precision`.
    fn may_suffer_from_rounding(&self, precision: f64) -> bool;
    /// What follows from both.
    fn meet(self, other: Self) -> Self;
}

impl Enclosed for Solution {
    fn may_suffer_from_rounding(&self, precision: f64) -> bool {
        let whole = self.bounds().width();
        // Next to a gap that the frontier leaves, rounding does not matter.
        let matters = |own: &Bounds| match (own.width(), &whole) {
            (Some(own), Some(whole)) => compare(&own.plus(&own), whole).is_ge(),
            _ => true,
        };
        self.enclosures().any(|own| !own.is_within(precision) && matters(own))
    }

    fn meet(self, other: Self) -> Self {
        let meet = |own: Option<Bounds>, other| Some(own?.meet(other?));
        Self {
            defined: self.defined,
            pessimistic: meet(self.pessimistic, other.pessimistic),
            optimistic: meet(self.optimistic, other.optimistic),
            frontier_share: self
                .frontier_share
                .into_iter()
                .chain(other.frontier_share)
                .min_by(compare),
        }
    }
}

impl Enclosed for Distribution {
    fn may_suffer_from_rounding(&self, precision: f64) -> bool {
        let precision = Rational::from_float(precision).unwrap_or_default();
        let explained = self.rest.plus(&precision);
        let is_wide =
            |mass: &Bounds| mass.width().is_none_or(|it| compare(&it, &explained).is_gt());
        self.rest.is_one() || self.masses.iter().any(|(_, mass)| is_wide(mass))
    }

    fn meet(self, other: Self) -> Self {
        let masses = self.masses.into_iter().zip(other.masses);
        Self {
            defined: self.defined,
            masses: masses.map(|((value, own), (_, other))| (value, own.meet(other))).collect(),
            rest: std::cmp::min_by(self.rest, other.rest, compare),
        }
    }
}
