//! The kinds of number that models and solvers compute with.

mod bounds;
mod enclosure;
mod function;
mod interval;
mod notation;
mod polynomial;
mod quantity;
mod rational;
mod scalar;
mod small;

pub(crate) use bounds::Bounds;
pub(crate) use enclosure::Enclosure;
pub(crate) use function::RationalFunction;
pub(crate) use interval::Interval;
pub(crate) use notation::{Notation, Rounding, counted, percent};
pub(crate) use polynomial::Polynomial;
pub(crate) use quantity::Quantity;
pub use rational::Rational;
pub(crate) use rational::{
    ArithmeticError, Key, MAX_NUMBER_BITS, bits, compare, gcd, integer, modulo, power,
};
pub(crate) use scalar::Scalar;
pub(crate) use small::SmallRational;
