//! One solve of the model as it stands, and what it says about going on.

use std::fmt;

use itertools::Itertools;
use num_traits::ToPrimitive;

use crate::cfg::Property;
use crate::number::{Bounds, Rational, Scalar, integer};
use crate::outcome::Answer;
use crate::solve::{Distribution, Solution};

/// The frontier's share is negligible below this part of the precision.
const NEGLIGIBLE: f64 = 1e-6;

#[expect(clippy::large_enum_variant, reason = "there are only ever two estimates at a time")]
pub(crate) enum Estimate {
    Value(Solution),
    Distribution(Distribution),
}

fn approximate(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::INFINITY)
}

impl Estimate {
    pub fn defined(&self) -> Option<bool> {
        match self {
            Self::Value(solution) => solution.defined,
            Self::Distribution(distribution) => distribution.defined,
        }
    }

    /// For a distribution, those of the mass that its values leave over.
    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Value(solution) => solution.bounds(),
            Self::Distribution(distribution) => {
                Bounds::between(integer(0), distribution.rest.clone())
            }
        }
    }

    /// Whether fractions would add nothing.
    pub fn is_exact(&self) -> bool {
        match self {
            Self::Value(solution) => solution.enclosures().all(|bounds| bounds.exact().is_some()),
            Self::Distribution(it) => it.masses.iter().all(|(_, mass)| mass.exact().is_some()),
        }
    }

    /// Whether rounding hides on which side of the threshold the model's values lie.
    pub fn is_tied(&self, property: &Property) -> bool {
        let (Self::Value(solution), Some(threshold)) = (self, &property.threshold) else {
            return false;
        };
        solution
            .enclosures()
            .any(|bounds| bounds.exact().is_none() && bounds.contains(&threshold.value))
    }

    pub fn is_precise(&self, precision: f64) -> bool {
        let is_narrow =
            |mass: &Bounds| mass.width().is_some_and(|it| approximate(&it) <= precision);
        match self {
            _ if self.defined() != Some(true) => self.defined().is_some(),
            Self::Value(solution) => solution.bounds().is_within(precision),
            Self::Distribution(it) => {
                is_narrow(&self.bounds()) && it.masses.iter().all(|(_, mass)| is_narrow(mass))
            }
        }
    }

    /// Whether the bounds cannot meet, as the value may be 0 or one bound is missing, while next to
    /// no mass is left and a lone bound has not moved since it was `earlier`.
    pub fn is_at_rest(&self, earlier: &Bounds, post_bounds: &Bounds, precision: f64) -> bool {
        let Self::Value(solution @ Solution { defined: Some(true), .. }) = self else {
            return false;
        };
        let bounds = solution.bounds();
        let Some(share) = &solution.frontier_share else {
            let widths = bounds.width().zip(post_bounds.width().filter(|it| !it.is_zero()));
            return bounds.contains(&integer(0))
                && widths.is_some_and(|(own, most)| {
                    approximate(&own.over(&most)) <= precision * NEGLIGIBLE
                });
        };
        let movement = match bounds {
            Bounds { lower: None, upper: None } => Bounds::exactly(integer(0)),
            Bounds { lower: None, upper } => Bounds { lower: upper, upper: earlier.upper.clone() },
            Bounds { lower, .. } => Bounds { lower: earlier.lower.clone(), upper: lower },
        };
        Self::is_negligible(share, precision) && movement.is_within(precision / 10.0)
    }

    /// Whether the frontier has next to no mass with this `share`.
    pub fn is_negligible(share: &Rational, precision: f64) -> bool {
        approximate(share) <= precision * NEGLIGIBLE
    }

    /// Whether the value may be 0, and is too small for any precision to matter.
    pub fn is_next_to_zero(&self, precision: f64) -> bool {
        let Self::Value(solution @ Solution { defined: Some(true), .. }) = self else {
            return false;
        };
        let bounds = solution.bounds();
        bounds.contains(&integer(0))
            && bounds.width().is_some_and(|it| approximate(&it) <= precision * NEGLIGIBLE)
    }

    /// Whether so much is open that the model will have to grow a good deal.
    pub fn is_far(&self) -> bool {
        match self {
            Self::Value(Solution { frontier_share: Some(rest), .. })
            | Self::Distribution(Distribution { rest, .. }) => approximate(rest) > 0.5,
            Self::Value(solution) => !solution.bounds().is_within(1.0),
        }
    }

    /// Whether this and Storm's estimate of the same model can both be right.
    pub fn agrees_with(&self, storms: &Self, precision: f64) -> bool {
        let overlap = |(own, other): (&Bounds, &Bounds)| own.overlaps(other);
        // The ends of a mass's bounds are two values, and Storm has each to within the precision.
        let is_no_tighter = |own: &Bounds, other: &Bounds| {
            let near = |lower: &Option<Rational>, upper: &Option<Rational>| {
                Bounds { lower: lower.clone(), upper: upper.clone() }.is_within(precision)
            };
            near(&other.lower, &own.lower) && near(&own.upper, &other.upper)
        };
        self.defined() == storms.defined()
            && match (self, storms) {
                (Self::Value(own), Self::Value(other)) => {
                    own.enclosures().zip(other.enclosures()).all(overlap)
                }
                (Self::Distribution(own), Self::Distribution(other)) => {
                    let mut pairs =
                        own.masses.iter().zip(&other.masses).map(|(own, other)| (&own.1, &other.1));
                    pairs.all(|(own, other)| overlap((own, other)) && is_no_tighter(own, other))
                }
                _ => false,
            }
    }

    /// The thin tail of an open-ended distribution is counted with the rest.
    pub fn into_answer(self, precision: f64) -> Answer {
        let Self::Distribution(mut distribution) = self else {
            return Answer::Number(self.bounds());
        };
        let rest = &mut distribution.rest;
        if !rest.is_zero() {
            // Counted in doubles, since a sum of many fractions grows long.
            let mut tail = 0.0_f64;
            distribution.masses.retain(|(_, mass)| match mass.upper_f64() {
                Some(upper) if upper <= precision * NEGLIGIBLE => {
                    tail = (tail + upper).next_up();
                    false
                }
                _ => true,
            });
            *rest = rest.plus(&Rational::from_float(tail).unwrap_or_default());
        }
        Answer::Distribution(distribution)
    }
}

/// For a report of a disagreement.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |bounds: &Bounds| match bounds.exact() {
            Some(value) => value.to_string(),
            None => format!(
                "[{:?}, {:?}]",
                bounds.lower_f64().unwrap_or(f64::NEG_INFINITY),
                bounds.upper_f64().unwrap_or(f64::INFINITY)
            ),
        };
        match self {
            _ if self.defined() == Some(false) => return f.write_str("undefined"),
            Self::Value(solution) => {
                let sides = solution.enclosures().map(show).dedup();
                write!(f, "{}", sides.format(", and with the frontier at its best "))?;
            }
            Self::Distribution(it) => {
                let masses =
                    it.masses.iter().map(|(value, mass)| format!("{value}: {}", show(mass)));
                write!(f, "{}", masses.format(", "))?;
            }
        }
        f.write_str(if self.defined().is_none() { ", if defined" } else { "" })
    }
}
