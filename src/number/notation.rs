//! Numbers for people to read. A bound is rounded outward, so what is printed still holds.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

use super::{Bounds, Rational, bits};

/// A fraction of more bits is only shown where it was asked for.
const SHORT_FRACTION: u64 = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rounding {
    Down,
    Up,
}

/// How values are shown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Notation {
    digits: usize,
    /// Whether to show a fraction however long it is.
    pub fractions: bool,
}

impl Notation {
    /// Enough digits to show bounds of this relative width.
    pub fn new(precision: f64, fractions: bool) -> Self {
        Self { digits: (3.0 - precision.log10()).ceil().clamp(9.0, 40.0) as usize, fractions }
    }

    pub fn decimal(self, value: &Rational, rounding: Rounding) -> String {
        if value.is_zero() {
            return "0".into();
        }
        if value.is_negative() {
            let opposite = if rounding == Rounding::Up { Rounding::Down } else { Rounding::Up };
            return format!("-{}", self.decimal(&-value, opposite));
        }
        // Enough places for all digits, and at most a few too many.
        let magnitude = (value.numer().bits() as f64 - value.denom().bits() as f64) * 2_f64.log10();
        let mut places = self.digits as i64 + 1 - magnitude.floor() as i64;
        let power = |exponent: i64| BigInt::from(10).pow(exponent.max(0) as u32);
        let divide = |value: BigInt, divisor: BigInt| match rounding {
            Rounding::Down => value.div_floor(&divisor),
            Rounding::Up => value.div_ceil(&divisor),
        };
        let scaled = divide(value.numer() * power(places), value.denom() * power(-places));
        let surplus = (scaled.to_string().len() as i64 - self.digits as i64).max(0);
        let digits = divide(scaled, power(surplus)).to_string();
        places -= surplus;

        let exponent = digits.len() as i64 - 1 - places;
        let digits = digits.trim_end_matches('0');
        let with_point = |whole: usize| match digits.split_at_checked(whole) {
            Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
            _ => format!("{digits:0<whole$}"),
        };
        match exponent {
            -4..0 => format!("0.{}{digits}", "0".repeat((-1 - exponent) as usize)),
            0..12 => with_point(exponent as usize + 1),
            _ => format!("{}e{exponent}", with_point(1)),
        }
    }

    /// What is known of a value, to follow the word "is".
    pub fn bounds(self, bounds: &Bounds) -> String {
        let lower = bounds.lower.as_ref().map(|it| self.decimal(it, Rounding::Down));
        let upper = bounds.upper.as_ref().map(|it| self.decimal(it, Rounding::Up));
        let (lower, upper) = match (lower, upper) {
            (Some(lower), Some(upper)) => (lower, upper),
            (Some(lower), None) => return format!("at least {lower}"),
            (None, Some(upper)) => return format!("at most {upper}"),
            (None, None) => return "unknown".into(),
        };
        match bounds.exact().filter(|value| self.fractions || bits(value) <= SHORT_FRACTION) {
            Some(value) if value.is_integer() => format!("exactly {value}"),
            Some(value) if lower == upper => format!("exactly {value} = {lower}"),
            Some(value) => format!("exactly {value} ≈ {lower}"),
            None if lower == upper => format!("exactly {lower}"),
            None => format!("between {lower} and {upper}"),
        }
    }
}

/// Such as `1 state`, `12,345 states` or `2 boxes`.
pub(crate) fn counted(amount: usize, noun: &str) -> String {
    let ending = match amount {
        1 => "",
        _ if noun.ends_with('x') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", indicatif::HumanCount(amount as u64))
}

/// Never 0% or 100% for a share that is neither.
pub(crate) fn percent(share: f64) -> String {
    match share {
        0.0 | 1.0 => format!("{}%", share * 100.0),
        ..0.0001 => "under 0.01%".into(),
        0.9999.. => "over 99.99%".into(),
        _ => format!("{:.2}%", share * 100.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::integer;

    #[test]
    fn decimals_are_rounded_outward() {
        let both = |value: Rational| {
            [Rounding::Down, Rounding::Up].map(|it| Notation::new(1e-6, false).decimal(&value, it))
        };
        assert_eq!(both(integer(5) / integer(3)), ["1.66666666", "1.66666667"]);
        assert_eq!(both(integer(3) / integer(1000)), ["0.003", "0.003"]);
        assert_eq!(both(integer(1) - integer(10).pow(-20)), ["0.999999999", "1"]);
        assert_eq!(both(integer(-5) / integer(3)), ["-1.66666667", "-1.66666666"]);
        assert_eq!(both(integer(1200)), ["1200", "1200"]);
        assert_eq!(both(integer(2).pow(-1200)), ["5.80771375e-362", "5.80771376e-362"]);
        assert_eq!(both(integer(2).pow(64)), ["1.8446744e19", "1.84467441e19"]);
    }
}
