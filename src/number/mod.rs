//! The kinds of number that models and solvers compute with.

mod function;
mod polynomial;
mod quantity;
mod rational;

pub(crate) use function::RationalFunction;
pub(crate) use polynomial::Polynomial;
pub(crate) use quantity::Quantity;
pub(crate) use rational::{ArithmeticError, MAX_NUMBER_BITS, bits, integer, modulo, power};

/// A fraction of any size.
pub type Rational = num_rational::BigRational;

/// What solving a Markov chain needs of a number. There is no subtraction, so nothing cancels.
pub(crate) trait Weight: Clone {
    fn zero() -> Self;
    fn from_rational(value: &Rational) -> Self;
    /// Whether this is exactly 0.
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    /// The product with a `factor` that is not negative.
    fn times(&self, factor: &Self) -> Self;
    /// The quotient by a positive `divisor`.
    fn over(&self, divisor: &Self) -> Self;
    /// Roughly what one operation on this number costs, where one on machine numbers costs 1.
    fn cost(&self) -> usize;
}
