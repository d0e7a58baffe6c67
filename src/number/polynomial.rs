//! Polynomials in the open parameters, with whole coefficients.
//!
//! The arithmetic is `polycore`'s and the gcd is `zippel-gcd`'s. Whole coefficients spare both a
//! gcd for every term. Both crates are young, so each gcd is checked before it is used.

use std::borrow::Cow;
use std::fmt::Write;
use std::hash::{Hash, Hasher};

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use polycore::{Monomial, Order, Poly};
use zippel_gcd::{GcdAlgorithm, gcd_with_algorithm};

use super::Rational;
use super::rational::gcd;

/// A constant has no variables and mixes with anything. All others have one for each parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Polynomial(Poly<BigInt>);

impl Polynomial {
    fn new(inner: Poly<BigInt>) -> Self {
        if inner.nvars > 0 && inner.is_constant() {
            return Self::constant(inner.lc().cloned().unwrap_or_default());
        }
        Self(inner)
    }

    pub fn constant(value: impl Into<BigInt>) -> Self {
        Self(Poly::constant(value.into(), 0, Order::Lex))
    }

    /// The parameter at `index`, of `count` in all.
    pub fn parameter(index: usize, count: usize) -> Self {
        Self(Poly::var(index, count, Order::Lex))
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub fn is_constant(&self) -> bool {
        self.0.nvars == 0
    }

    pub fn as_constant(&self) -> Option<BigInt> {
        self.is_constant().then(|| self.0.lc().cloned().unwrap_or_default())
    }

    /// The exponents and the coefficient of each term, the lowest first.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&[u32], &BigInt)> {
        self.0.terms.iter().rev().map(|(monomial, coefficient)| (monomial.exps(), coefficient))
    }

    /// The number of parameters, or 0 for a constant.
    pub fn variables(&self) -> usize {
        self.0.nvars
    }

    /// Polynomials of at most `terms` terms that add up to this one.
    pub fn pieces(&self, terms: usize) -> impl Iterator<Item = Self> {
        let piece = |terms: &[_]| Self::new(Poly::new(terms.to_vec(), self.0.nvars, Order::Lex));
        self.0.terms.chunks(terms).map(piece)
    }

    /// The highest exponent of the parameter at `index`.
    pub fn degree(&self, index: usize) -> u32 {
        if index < self.0.nvars { self.0.degree(index) } else { 0 }
    }

    pub fn total_degree(&self) -> u32 {
        self.0.total_degree()
    }

    /// This polynomial over the variables of `other`.
    fn beside(&self, other: &Self) -> Cow<'_, Poly<BigInt>> {
        match self.as_constant() {
            Some(value) => Cow::Owned(Poly::constant(value, other.0.nvars, Order::Lex)),
            None => Cow::Borrowed(&self.0),
        }
    }

    pub fn add(&self, other: &Self) -> Self {
        Self::new(&*self.beside(other) + &*other.beside(self))
    }

    pub fn sub(&self, other: &Self) -> Self {
        Self::new(&*self.beside(other) - &*other.beside(self))
    }

    pub fn mul(&self, other: &Self) -> Self {
        // The product takes one pass for each term of the right side.
        let longer = self.terms().len() >= other.terms().len();
        let (long, short) = if longer { (self, other) } else { (other, self) };
        Self::new(&*long.beside(short) * &*short.beside(long))
    }

    pub fn scale(&self, factor: &BigInt) -> Self {
        Self::new(self.0.scale(factor))
    }

    pub fn pow(&self, exponent: u32) -> Self {
        Self::new(self.0.pow(exponent))
    }

    /// The quotient, if `divisor` leaves no remainder.
    pub fn exact_div(&self, divisor: &Self) -> Option<Self> {
        self.beside(divisor).exact(&divisor.beside(self)).map(Self::new)
    }

    /// Splits off the number that leaves the coefficients coprime and the lowest one positive.
    pub fn primitive(mut self) -> (BigInt, Self) {
        let Some((_, lowest)) = self.0.terms.last() else {
            return (BigInt::one(), self);
        };
        let content = self.terms().fold(lowest.abs(), |content, (_, next)| gcd(&content, next));
        let content = content * lowest.signum();
        if !content.is_one() {
            self.0.terms.iter_mut().for_each(|(_, coefficient)| *coefficient /= &content);
        }
        (content, self)
    }

    /// The greatest common divisor of two polynomials that are not 0, made primitive, and the
    /// quotient of each by it. It is `None` if that divisor is 1.
    pub fn common_factor(&self, other: &Self) -> Option<(Self, [Self; 2])> {
        if self.is_constant() || other.is_constant() {
            return None;
        }
        let widen = |it: &Self| it.0.map(|whole| Rational::from_integer(whole.clone()));
        // Of the crate's algorithms, this one starts with a quick proof that there is no divisor.
        let candidate = gcd_with_algorithm(&widen(self), &widen(other), GcdAlgorithm::Zippel);
        self.checked_factor(other, Self::new(candidate.map(Rational::to_integer)))
    }

    /// Accepts `candidate` only if multiplying it by its quotients gives both polynomials back.
    /// Otherwise nothing is cancelled, which leaves a function longer but no less right.
    fn checked_factor(&self, other: &Self, candidate: Self) -> Option<(Self, [Self; 2])> {
        let factor = Some(candidate.primitive().1).filter(|it| !it.is_constant())?;
        let quotient =
            |whole: &Self| whole.exact_div(&factor).filter(|it| it.mul(&factor) == *whole);
        let quotients = [quotient(self)?, quotient(other)?];
        Some((factor, quotients))
    }

    /// What this `power` of the parameter at `index` is multiplied by.
    pub fn coefficient(&self, index: usize, power: u32) -> Self {
        let mut part = self.0.clone();
        part.terms.retain(|(monomial, _)| monomial.exps().get(index).unwrap_or(&0) == &power);
        for (monomial, _) in part.terms.iter_mut().filter(|_| power > 0) {
            let mut exponents = monomial.exps().to_vec();
            exponents[index] = 0;
            *monomial = Monomial::new(exponents);
        }
        if part.terms.is_empty() { Self::constant(0) } else { Self::new(part) }
    }

    /// Splits off the highest power of each parameter that divides every term.
    pub fn without_monomial(mut self) -> (Vec<u32>, Self) {
        let shared = self.0.min_exps();
        if !shared.is_one() {
            for (monomial, _) in &mut self.0.terms {
                let lowered = monomial.exps().iter().zip(shared.exps()).map(|(own, all)| own - all);
                *monomial = Monomial::new(lowered.collect_vec());
            }
        }
        (shared.exps().to_vec(), Self::new(self.0))
    }

    pub fn evaluate(&self, point: &[Rational]) -> Rational {
        // Over one common denominator, so that only the result is reduced.
        let mut denominator = BigInt::one();
        let mut powers: Vec<Vec<BigInt>> = Vec::new();
        for (index, value) in point.iter().enumerate() {
            let degree = self.degree(index);
            denominator *= value.denom().pow(degree);
            let power = |n| value.numer().pow(n) * value.denom().pow(degree - n);
            powers.push((0..=degree).map(power).collect());
        }
        let mut sum = BigInt::zero();
        for (exponents, coefficient) in self.terms() {
            let factors = exponents.iter().zip(&powers).map(|(&n, powers)| &powers[n as usize]);
            sum += factors.fold(coefficient.clone(), |product, factor| product * factor);
        }
        let common = gcd(&sum, &denominator);
        Rational::new_raw(sum / &common, denominator / common)
    }

    /// Whether this is a number or a power of one parameter, and so needs no brackets as a factor.
    pub fn is_atom(&self) -> bool {
        match &self.0.terms[..] {
            [] => true,
            [(monomial, coefficient)] if monomial.is_one() => coefficient.is_positive(),
            [(monomial, coefficient)] => {
                coefficient.is_one() && monomial.exps().iter().filter(|&&n| n > 0).count() == 1
            }
            _ => false,
        }
    }

    /// The terms by rising degree, as in `1 - 2*p + p^2`.
    pub fn display(&self, names: &[&str]) -> String {
        let mut text = String::new();
        let rising = self.0.terms.iter().sorted_by_key(|(monomial, _)| monomial.degree());
        for (monomial, coefficient) in rising {
            let leading_minus = text.is_empty() && coefficient.is_negative();
            text += match (text.is_empty(), coefficient.is_negative()) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            // Storm reads `-p^2` as `(-p)^2`, so there the 1 is written out.
            let ambiguous = leading_minus && monomial.degree() > 1;
            let shown = monomial.is_one() || !coefficient.magnitude().is_one() || ambiguous;
            let number = shown.then(|| coefficient.magnitude().to_string());
            let powers = monomial.exps().iter().zip(names).filter_map(|(n, name)| match n {
                0 => None,
                1 => Some(name.to_string()),
                _ => Some(format!("{name}^{n}")),
            });
            let _ = write!(text, "{}", number.into_iter().chain(powers).format("*"));
        }
        if text.is_empty() { "0".to_owned() } else { text }
    }
}

impl Hash for Polynomial {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.terms.hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_gcd_is_refused() {
        let [p, q] = [0, 1].map(|index| Polynomial::parameter(index, 2));
        let (sum, difference) = (p.add(&q), q.sub(&p));
        let (left, right) = (sum.mul(&difference), sum.mul(&p));
        let found = Some((sum.clone(), [difference.clone(), p.clone()]));
        assert_eq!(left.common_factor(&right), found);
        assert_eq!(left.checked_factor(&right, sum.scale(&BigInt::from(-6))), found);
        for wrong in [difference, p, q, sum.pow(2), Polynomial::constant(0)] {
            assert_eq!(left.checked_factor(&right, wrong), None);
        }
    }
}
