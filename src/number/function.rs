//! Rational functions of a program's open parameters.

use std::hash::{Hash, Hasher};

use num_traits::Zero;
use polycore::{Order, Poly};
use zippel_gcd::Frac;

use super::Rational;

/// A quotient of polynomials in lowest terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RationalFunction(Frac);

impl RationalFunction {
    pub fn constant(value: Rational) -> Self {
        Self(value.into())
    }

    /// The parameter at `index`, of `count` in all.
    pub fn parameter(index: usize, count: usize) -> Self {
        Self(Poly::var(index, count, Order::Lex).into())
    }

    pub fn as_constant(&self) -> Option<Rational> {
        let (numerator, denominator) = (self.0.num(), self.0.den());
        if !numerator.is_constant() || !denominator.is_constant() {
            return None;
        }
        Some(numerator.lc().cloned().unwrap_or_default() / denominator.lc()?)
    }

    pub fn add(&self, other: &Self) -> Self {
        Self(self.0.clone() + other.0.clone())
    }

    pub fn sub(&self, other: &Self) -> Self {
        Self(self.0.clone() - other.0.clone())
    }

    pub fn mul(&self, other: &Self) -> Self {
        Self(self.0.clone() * other.0.clone())
    }

    /// `None` if the divisor is 0 everywhere.
    pub fn div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.0.is_zero()).then(|| Self(self.0.clone() / divisor.0.clone()))
    }
}

impl Hash for RationalFunction {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for (_, coefficient) in self.0.num().terms.iter().chain(&self.0.den().terms) {
            coefficient.hash(state);
        }
    }
}
