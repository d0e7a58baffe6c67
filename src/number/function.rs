//! Rational functions of a program's open parameters.

use num_traits::Zero;

use super::rational::gcd;
use super::{Polynomial, Rational, Scalar};

/// A quotient of polynomials that share no factor, not even a number. The denominator's lowest
/// coefficient is positive, so equal functions are equal values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RationalFunction {
    numerator: Polynomial,
    denominator: Polynomial,
}

impl RationalFunction {
    /// Cancels a quotient whose denominator is not 0.
    fn reduced(numerator: Polynomial, denominator: Polynomial) -> Self {
        if numerator.is_zero() {
            return Self { numerator, denominator: Polynomial::constant(1) };
        }
        let cancelled = numerator.common_factor(&denominator).map(|(_, quotients)| quotients);
        let [(above, numerator), (below, denominator)] =
            cancelled.unwrap_or([numerator, denominator]).map(Polynomial::primitive);
        let shared = gcd(&above, &below) * num_traits::Signed::signum(&below);
        Self {
            numerator: numerator.scale(&(above / &shared)),
            denominator: denominator.scale(&(below / shared)),
        }
    }

    pub fn constant(value: Rational) -> Self {
        let (numerator, denominator) = value.into_raw();
        Self {
            numerator: Polynomial::constant(numerator),
            denominator: Polynomial::constant(denominator),
        }
    }

    /// The parameter at `index`, of `count` in all.
    pub fn parameter(index: usize, count: usize) -> Self {
        Polynomial::parameter(index, count).into()
    }

    pub fn numerator(&self) -> &Polynomial {
        &self.numerator
    }

    pub fn denominator(&self) -> &Polynomial {
        &self.denominator
    }

    pub fn as_constant(&self) -> Option<Rational> {
        Some(Rational::new_raw(self.numerator.as_constant()?, self.denominator.as_constant()?))
    }

    /// The number of terms in numerator and denominator.
    pub fn terms(&self) -> usize {
        self.numerator.terms().len() + self.denominator.terms().len()
    }

    /// The higher of the total degrees of numerator and denominator.
    pub fn degree(&self) -> u32 {
        self.numerator.total_degree().max(self.denominator.total_degree())
    }

    pub fn add(&self, other: &Self) -> Self {
        self.combine(other, Polynomial::add)
    }

    pub fn sub(&self, other: &Self) -> Self {
        self.combine(other, Polynomial::sub)
    }

    fn combine(&self, other: &Self, join: fn(&Polynomial, &Polynomial) -> Polynomial) -> Self {
        if self.denominator == other.denominator {
            return Self::reduced(
                join(&self.numerator, &other.numerator),
                self.denominator.clone(),
            );
        }
        Self::reduced(
            join(&self.numerator.mul(&other.denominator), &other.numerator.mul(&self.denominator)),
            self.denominator.mul(&other.denominator),
        )
    }

    pub fn mul(&self, other: &Self) -> Self {
        Self::reduced(
            self.numerator.mul(&other.numerator),
            self.denominator.mul(&other.denominator),
        )
    }

    /// `None` if the divisor is 0 everywhere.
    pub fn div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.numerator.is_zero()).then(|| {
            let numerator = self.numerator.mul(&divisor.denominator);
            Self::reduced(numerator, self.denominator.mul(&divisor.numerator))
        })
    }

    /// The value where the parameters are `point`, or `None` at a pole.
    pub fn evaluate(&self, point: &[Rational]) -> Option<Rational> {
        let denominator = self.denominator.evaluate(point);
        (!Zero::is_zero(&denominator)).then(|| self.numerator.evaluate(point).over(&denominator))
    }

    /// Text with `+ - * / ^` and brackets, which means the same to Storm and in a program.
    pub fn display(&self, names: &[&str]) -> String {
        let (above, below) = (self.numerator.display(names), self.denominator.display(names));
        if below == "1" {
            return above;
        }
        let above = if self.numerator.terms().len() > 1 { format!("({above})") } else { above };
        match self.denominator.is_atom() {
            true => format!("{above}/{below}"),
            false => format!("{above}/({below})"),
        }
    }
}

impl From<Polynomial> for RationalFunction {
    fn from(numerator: Polynomial) -> Self {
        Self { numerator, denominator: Polynomial::constant(1) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(above: i32, below: i32) -> RationalFunction {
        RationalFunction::constant(Rational::new(above.into(), below.into()))
    }

    fn parameters() -> [RationalFunction; 2] {
        [0, 1].map(|index| RationalFunction::parameter(index, 2))
    }

    #[test]
    fn equal_functions_are_equal_values() {
        let [p, q] = parameters();
        let squares = p.mul(&p).sub(&q.mul(&q));
        assert_eq!(squares.div(&q.sub(&p)).unwrap(), number(-1, 1).mul(&p.add(&q)));
        assert_eq!(p.add(&number(1, 2).sub(&p)), number(1, 2));
        assert_eq!(p.sub(&p), number(0, 1));
        assert_eq!(p.mul(&number(-4, 6)).div(&p.mul(&number(-2, 1))), Some(number(1, 3)));
        assert_eq!(p.div(&p), Some(number(1, 1)));
    }

    #[test]
    fn zero_has_no_inverse() {
        let [p, _] = parameters();
        assert_eq!(p.div(&p.sub(&p)), None);
        assert_eq!(number(1, 1).div(&number(0, 1)), None);
    }

    #[test]
    fn evaluates_except_at_poles() {
        let [p, q] = parameters();
        let function = number(1, 3).add(&p.mul(&p)).div(&p.sub(&q)).unwrap();
        let [half, third] = [2, 3].map(|n| Rational::new(1.into(), n.into()));
        assert_eq!(function.evaluate(&[half.clone(), third]), number(7, 2).as_constant());
        assert_eq!(function.evaluate(&[half.clone(), half]), None);
    }

    #[test]
    fn text_keeps_its_meaning() {
        let [p, q] = parameters();
        let text = |function: RationalFunction| function.display(&["p", "q"]);
        assert_eq!(text(number(1, 1).sub(&p).mul(&number(1, 3))), "(1 - p)/3");
        assert_eq!(text(number(1, 1).div(&p.mul(&q)).unwrap()), "1/(p*q)");
        assert_eq!(text(p.div(&p.add(&q)).unwrap()), "p/(p + q)");
        assert_eq!(text(number(-1, 1).mul(&p).mul(&p)), "-1*p^2");
    }
}
