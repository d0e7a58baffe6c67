//! The language's arithmetic on rationals, and a faster way to keep them in lowest terms.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// A fraction of any size.
pub type Rational = num_rational::BigRational;

/// A fraction in lowest terms as a key. `num-rational` hashes and compares along a continued fraction,
/// which takes quadratic time.
#[derive(Clone, Debug)]
pub(crate) struct Key(pub Rational);

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.0.numer() == other.0.numer() && self.0.denom() == other.0.denom()
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.0.numer(), self.0.denom()).hash(state);
    }
}

/// The most bits that the numerator or denominator of a program's value may have.
pub(crate) const MAX_NUMBER_BITS: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ArithmeticError {
    #[error("division by zero")]
    DivisionByZero,
    #[error("the exponent is not a whole number")]
    FractionalExponent,
    #[error("this number passes the limit of {MAX_NUMBER_BITS} bits")]
    TooLarge,
}

pub(crate) fn integer(value: impl Into<BigInt>) -> Rational {
    Rational::from_integer(value.into())
}

/// The size of the longer of numerator and denominator.
pub(crate) fn bits(value: &Rational) -> u64 {
    value.numer().bits().max(value.denom().bits())
}

/// By cross-multiplying. The comparison of `num-rational` recurses along a continued fraction, which
/// for long numbers that are close takes quadratic time and overflows the stack.
pub(crate) fn compare(left: &Rational, right: &Rational) -> Ordering {
    if left.denom() == right.denom() {
        return left.numer().cmp(right.numer());
    }
    (left.numer() * right.denom()).cmp(&(right.numer() * left.denom()))
}

/// The remainder with the sign of the divisor.
pub(crate) fn modulo(value: &Rational, divisor: &Rational) -> Result<Rational, ArithmeticError> {
    if Zero::is_zero(divisor) {
        return Err(ArithmeticError::DivisionByZero);
    }
    let remainder = (value.numer() * divisor.denom()).mod_floor(&(divisor.numer() * value.denom()));
    let (_, [numerator, denominator]) = cancel(&remainder, &(value.denom() * divisor.denom()));
    Ok(Rational::new_raw(numerator, denominator))
}

/// `base ^ exponent`, refused before it is computed if it would be far too large.
pub(crate) fn power(base: &Rational, exponent: &Rational) -> Result<Rational, ArithmeticError> {
    if !exponent.is_integer() {
        return Err(ArithmeticError::FractionalExponent);
    }
    if Zero::is_zero(exponent) {
        return Ok(Rational::one());
    }
    if Zero::is_zero(base) && exponent.is_negative() {
        return Err(ArithmeticError::DivisionByZero);
    }
    if bits(base) == 1 {
        // 0, 1 and -1 take any exponent.
        return Ok(if exponent.numer().is_even() { base.abs() } else { base.clone() });
    }
    let fits = |n: &i32| u64::from(n.unsigned_abs()) * (bits(base) - 1) <= MAX_NUMBER_BITS;
    let n = exponent.numer().to_i32().filter(fits).ok_or(ArithmeticError::TooLarge)?;
    if base.is_integer() && base.numer().to_u8() == Some(2) {
        return Ok(integer(BigInt::one() << n.unsigned_abs()).pow(n.signum()));
    }
    Ok(base.pow(n))
}

/// Lehmer's algorithm. The binary one in `num-bigint` is quadratic even when one side is short.
pub(super) fn unchecked_gcd(left: &BigInt, right: &BigInt) -> BigInt {
    if left.is_one() || right.is_one() {
        return BigInt::one();
    }
    if let (Some(left), Some(right)) = (left.magnitude().to_u64(), right.magnitude().to_u64()) {
        return Integer::gcd(&left, &right).into();
    }
    polycore::lehmer::gcd(left.magnitude(), right.magnitude()).into()
}

/// The gcd of two numbers, and each of them divided by it.
pub(super) fn cancel(left: &BigInt, right: &BigInt) -> (BigInt, [BigInt; 2]) {
    cancel_by(unchecked_gcd(left, right), left, right)
}

/// `polycore` is a young crate, and cancelling by a wrong gcd would change a value. So a `candidate`
/// that leaves a remainder gives way to the gcd of `num-bigint`.
pub(super) fn cancel_by(candidate: BigInt, left: &BigInt, right: &BigInt) -> (BigInt, [BigInt; 2]) {
    if candidate.is_one() {
        return (candidate, [left.clone(), right.clone()]);
    }
    if candidate.is_positive() {
        let [first, second] = [left, right].map(|it| it.div_rem(&candidate));
        if first.1.is_zero() && second.1.is_zero() {
            return (candidate, [first.0, second.0]);
        }
    }
    let common = left.gcd(right);
    let quotients = [left, right].map(|it| it.checked_div(&common).unwrap_or_default());
    (common, quotients)
}

pub(crate) fn gcd(left: &BigInt, right: &BigInt) -> BigInt {
    cancel(left, right).0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_gcd_is_replaced() {
        for wrong in [0, -6, 4, 9, 5] {
            let cancelled = cancel_by(wrong.into(), &12.into(), &(-18).into());
            assert_eq!(cancelled, (6.into(), [2.into(), (-3).into()]));
        }
    }

    /// The first quotient is 1, and the second has thousands of bits.
    #[test]
    fn gcd_takes_a_long_quotient_on_the_way() {
        let (long, short) = (BigInt::from(3).pow(40_000), BigInt::from(2).pow(30_000));
        let common = BigInt::from(7).pow(50);
        assert_eq!(gcd(&((&long + short) * &common), &(-long * &common)), common);
    }
}
