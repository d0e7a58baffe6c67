//! The kinds of number that models and solvers compute with.

mod bounds;
mod function;
mod interval;
mod polynomial;
mod quantity;
mod rational;
mod small;

pub(crate) use bounds::Bounds;
pub(crate) use function::RationalFunction;
pub(crate) use interval::Interval;
pub(crate) use polynomial::Polynomial;
pub(crate) use quantity::Quantity;
pub(crate) use rational::{
    ArithmeticError, MAX_NUMBER_BITS, bits, compare, gcd, integer, modulo, power,
};

pub(crate) use small::SmallRational;

/// A fraction of any size.
pub type Rational = num_rational::BigRational;

/// What solving a Markov chain needs of a number. There is no subtraction, so nothing cancels.
pub(crate) trait Scalar: Clone {
    fn zero() -> Self;
    fn from_rational(value: &Rational) -> Self;
    fn from_small(value: SmallRational) -> Self {
        Self::from_rational(&value.into())
    }
    /// Whether this is exactly 0.
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    /// The product with a `factor` that is not negative.
    fn times(&self, factor: &Self) -> Self;
    /// The quotient by a positive `divisor`.
    fn over(&self, divisor: &Self) -> Self;
    /// Roughly what one operation on this number costs, where one on machine numbers costs 1.
    fn cost(&self) -> usize;

    /// Shrinks a rounded number to one point, and returns the relative error that this may make.
    fn collapse(&mut self) -> f64 {
        0.0
    }

    /// Makes room for relative errors that add up to `error`.
    fn widened(self, _error: f64) -> Self {
        self
    }
}

/// A weight that lies between two known numbers, which a scheduler can compare. A rational is both.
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
}
