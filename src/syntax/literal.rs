//! The exact value of a decimal literal.

use num_bigint::BigInt;
use num_traits::Zero;

use crate::number::{self, ArithmeticError, MAX_NUMBER_BITS, Rational, Scalar, integer};

/// The value of `text`, which the grammar has accepted as a number.
pub(super) fn value(text: &str) -> Result<Rational, ArithmeticError> {
    if let Ok(small) = text.parse::<u64>() {
        return Ok(integer(small));
    }
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits = [whole, fraction].concat();
    let digits = digits.trim_start_matches('0');
    if digits.is_empty() {
        return Ok(Zero::zero());
    }
    // Every digit carries more than three bits, so this is refused before any work is done.
    let fits = |digits: u64| digits <= MAX_NUMBER_BITS / 3;
    let exponent: i32 = exponent.replace('−', "-").parse().or(Err(ArithmeticError::TooLarge))?;
    let scale = i64::from(exponent) - fraction.len() as i64;
    if !fits(digits.len() as u64) || !fits(scale.unsigned_abs()) {
        return Err(ArithmeticError::TooLarge);
    }
    let digits: BigInt = digits.parse().expect("the grammar admits only digits");
    let value = integer(digits).times(&number::power(&integer(10), &integer(scale))?);
    if number::bits(&value) > MAX_NUMBER_BITS {
        return Err(ArithmeticError::TooLarge);
    }
    Ok(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_are_exact() {
        for (text, expected) in [
            ("007", "7"),
            ("0.091", "91/1000"),
            (".50", "1/2"),
            ("2.", "2"),
            ("1e-6", "1/1000000"),
            ("1e−2", "1/100"),
            ("2.5E+3", "2500"),
            ("0.0e99999999999", "0"),
            ("18446744073709551616", "18446744073709551616"),
        ] {
            assert_eq!(value(text).unwrap().to_string(), expected, "{text}");
        }
    }

    #[test]
    fn huge_literals_are_refused() {
        for text in ["1e400000", "1e-400000", "1e99999999999999999999", &"9".repeat(400_000)] {
            assert_eq!(value(text), Err(ArithmeticError::TooLarge));
        }
    }
}
