//! The answer to a query with open parameters: a product of powers in lowest terms.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed};

use crate::number::{Polynomial, Rational, Scalar};

/// No factor of the numerator shares a divisor with the denominator. The powers are not multiplied out,
/// which keeps the text shorter and easier to read.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    coefficient: Rational,
    powers: Vec<(Polynomial, i64)>,
}

impl Formula {
    pub(super) fn new(coefficient: Rational, mut powers: Vec<(Polynomial, i64)>) -> Self {
        // Short factors first, and parameters in their order.
        powers.sort_by(|(left, _), (right, _)| {
            let size = |factor: &Polynomial| (factor.terms().len(), factor.total_degree());
            size(left).cmp(&size(right)).then_with(|| right.terms().cmp(left.terms()))
        });
        Self { coefficient, powers }
    }

    pub fn zero() -> Self {
        Self::new(Rational::default(), Vec::new())
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        self.powers.is_empty().then_some(&self.coefficient)
    }

    /// Numerator and denominator multiplied out, unless either might have more than `most` terms.
    pub fn expanded(&self, most: usize) -> Option<[Polynomial; 2]> {
        let variables = self.powers.first().map_or(0, |(factor, _)| factor.variables());
        let product = |number: &BigInt, sign: i64| {
            let powers = self.powers.iter().filter(|(_, exponent)| exponent.signum() == sign);
            let degree = |index| -> usize {
                powers
                    .clone()
                    .map(|(f, n)| f.degree(index) as usize * n.unsigned_abs() as usize)
                    .sum()
            };
            let size = (0..variables).map(|index| degree(index) + 1).fold(1, usize::saturating_mul);
            let start = Polynomial::constant(number.clone());
            (size <= most)
                .then(|| powers.fold(start, |all, (f, n)| all.mul(&f.pow(n.unsigned_abs() as u32))))
        };
        Some([product(self.coefficient.numer(), 1)?, product(self.coefficient.denom(), -1)?])
    }

    /// The number of terms in all factors.
    pub fn terms(&self) -> usize {
        self.powers.iter().map(|(factor, _)| factor.terms().len()).sum()
    }

    /// The value where the parameters are `point`, or `None` at a pole.
    pub fn evaluate(&self, point: &[Rational]) -> Option<Rational> {
        self.powers.iter().try_fold(self.coefficient.clone(), |product, (factor, exponent)| {
            let (value, exponent) = (factor.evaluate(point), i32::try_from(*exponent).ok()?);
            (exponent > 0 || !value.is_zero()).then(|| product.times(&value.pow(exponent)))
        })
    }

    /// Text with `+ - * / ^` and brackets.
    pub fn display(&self, names: &[&str]) -> String {
        let product = |number: &BigInt, sign: i64| {
            let powers = self.powers.iter().filter(|(_, exponent)| exponent.signum() == sign);
            let powers = powers.map(|(factor, exponent)| {
                let text = factor.display(names);
                let base = if factor.is_atom() { text } else { format!("({text})") };
                if exponent.abs() == 1 { base } else { format!("{base}^{}", exponent.abs()) }
            });
            // A coefficient of -1 is written out, since readers differ on `-p^2`.
            (!number.is_one()).then(|| number.to_string()).into_iter().chain(powers).collect_vec()
        };
        let (above, below) =
            (product(self.coefficient.numer(), 1), product(self.coefficient.denom(), -1));
        if let ([(only, 1)], true) = (&self.powers[..], self.coefficient.abs().is_one()) {
            return only.scale(self.coefficient.numer()).display(names);
        }
        let above = if above.is_empty() { "1".to_owned() } else { above.join("*") };
        match &below[..] {
            [] => above,
            [only] => format!("{above}/{only}"),
            _ => format!("{above}/({})", below.join("*")),
        }
    }
}
