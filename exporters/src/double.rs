//! Fractions as doubles, for the formats that take nothing else.

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use crate::{Error, Number, Outline};

/// Whether a double holds `value` to full precision.
///
/// Formats of doubles write any other value as the smallest or the largest normal double, so that
/// no transition vanishes and no reward is infinite.
pub fn fits_double(value: &BigRational) -> bool {
    value.is_zero() || value.to_f64().is_some_and(f64::is_normal)
}

/// The nearest double to a value that is not negative, within the range of [`fits_double`].
pub(crate) fn nearest(value: &BigRational) -> f64 {
    if value.is_zero() {
        return 0.0;
    }
    value.to_f64().unwrap_or(f64::MAX).clamp(f64::MIN_POSITIVE, f64::MAX)
}

/// The shortest decimal that reads back as the nearest double. Storm would read `1/2` as 1.
pub(crate) fn decimal(value: &BigRational) -> String {
    match nearest(value) {
        double if double == 0.0 || (1e-5..1e15).contains(&double) => format!("{double}"),
        double => format!("{double:e}"),
    }
}

/// The model's probabilities, unless one is a function.
pub(crate) fn fractions(outline: &Outline) -> Result<Vec<&BigRational>, Error> {
    let fractions = outline.probabilities.iter().map(|probability| match probability {
        Number::Rational(value) => Ok(value),
        Number::Function(_) => Err(Error::Parametric),
    });
    fractions.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fraction(numerator: i64, denominator: i64) -> BigRational {
        BigRational::new(numerator.into(), denominator.into())
    }

    #[test]
    fn decimals_read_back_as_the_nearest_double() {
        assert_eq!(decimal(&fraction(0, 1)), "0");
        assert_eq!(decimal(&fraction(1, 1)), "1");
        assert_eq!(decimal(&fraction(91, 1000)), "0.091");
        assert_eq!(decimal(&fraction(1, 1_000_000_000)), "1e-9");
        assert_eq!(decimal(&fraction(1, 3)).parse(), Ok(1.0 / 3.0));
    }

    #[test]
    fn what_no_double_holds_stays_positive_and_finite() {
        let (tiny, huge) = (fraction(1, 2).pow(1200), fraction(2, 1).pow(1200));
        assert!(!fits_double(&tiny) && !fits_double(&huge));
        assert_eq!(decimal(&tiny).parse(), Ok(f64::MIN_POSITIVE));
        assert_eq!(decimal(&huge).parse(), Ok(f64::MAX));
    }
}
