//! Fractions that a double holds, though it cannot hold their numerator or denominator.
//!
//! The tools divide in doubles, where ∞ / ∞ is no number. So both parts are written with the point
//! moved by the same number of places, which leaves the exact value as it is.

use num_rational::BigRational;

/// The bits of the largest double.
const WIDEST: u64 = 1023;

/// By how many places the point has to move, if at all. That brings the denominator below 10.
pub(super) fn places(value: &BigRational) -> Option<usize> {
    let is_wide = value.numer().bits().max(value.denom().bits()) > WIDEST;
    is_wide.then(|| value.denom().to_string().len() - 1)
}
