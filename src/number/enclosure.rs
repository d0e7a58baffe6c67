//! What solving a decision process needs of a number.

use num_traits::{Signed, ToPrimitive};

use super::{Bounds, Rational, Scalar, integer};

/// A number that lies between two known numbers, which a scheduler can compare. A rational is both.
pub(crate) trait Enclosure: Scalar {
    fn lowest(&self) -> Self;
    fn highest(&self) -> Self;
    /// From the lower end of `least` to the upper end of `greatest`.
    fn between(least: &Self, greatest: &Self) -> Self;
    /// By how much this exceeds `other`, or 0 if it does not.
    fn excess(&self, other: &Self) -> Self;
    /// Whether this is certainly not 0.
    fn is_positive(&self) -> bool;
    /// For giving up on a proof that rounding is too coarse for.
    fn unbounded_above(&self) -> Self;
    fn is_bounded(&self) -> bool;
    fn bounds(&self) -> Bounds;
    /// For guesses only.
    fn approximately(&self) -> f64;
}

impl Enclosure for Rational {
    fn lowest(&self) -> Self {
        self.clone()
    }

    fn highest(&self) -> Self {
        self.clone()
    }

    fn between(least: &Self, _: &Self) -> Self {
        least.clone()
    }

    fn excess(&self, other: &Self) -> Self {
        self.plus(&-other).max(integer(0))
    }

    fn is_positive(&self) -> bool {
        Signed::is_positive(self)
    }

    fn unbounded_above(&self) -> Self {
        unreachable!("fractions leave no comparison in doubt")
    }

    fn is_bounded(&self) -> bool {
        true
    }

    fn bounds(&self) -> Bounds {
        Bounds::exactly(self.clone())
    }

    fn approximately(&self) -> f64 {
        self.to_f64().unwrap_or(f64::INFINITY)
    }
}
