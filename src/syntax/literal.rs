//! The exact value of a decimal literal.

use std::cell::Cell;

use num_bigint::BigInt;
use num_traits::Zero;

use super::AstExprKind;
use crate::diagnostic::Diagnostic;
use crate::number::{self, ArithmeticError, MAX_NUMBER_BITS, Rational, Scalar, integer};
use crate::source::Span;

/// What the literals of more than 64 bits may take together, as `1e300000` is short to write.
const MAX_LITERAL_BITS: u64 = 16 * MAX_NUMBER_BITS;

/// Reads the literal at `span`. `bits` adds up the size of the long ones.
pub(super) fn number(span: &Span, bits: &Cell<u64>) -> Result<AstExprKind, Diagnostic> {
    let refuse = |message: String| Diagnostic::error(message).at(span);
    let value = value(span.text()).map_err(|error| refuse(error.to_string()))?;
    bits.update(|bits| bits + number::bits(&value).saturating_sub(64));
    if bits.get() > MAX_LITERAL_BITS {
        return Err(refuse(format!(
            "the literals pass the limit of {MAX_LITERAL_BITS} bits in all"
        )));
    }
    Ok(AstExprKind::Number(value.into()))
}

/// The value of `text`, which has the form of a number without a sign.
fn value(text: &str) -> Result<Rational, ArithmeticError> {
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
