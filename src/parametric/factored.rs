//! Rational functions as products of powers, which is how the chain solver computes with them.
//!
//! Products and quotients only add exponents. A sum multiplies out just what its two sides do not
//! share, and then looks for their factors in the result. So the mass of a state that many similar
//! paths reach stays a few short polynomials with high exponents, and no gcd is needed on the way.

use std::rc::Rc;

use itertools::{EitherOrBoth, Itertools};
use num_bigint::BigInt;
use num_traits::One;

use super::factor::{Budget, Factor, sample};
use super::formula::Formula;
use crate::limits::Stop;
use crate::number::{Polynomial, Rational, RationalFunction, Scalar, gcd, integer, power};

type Power = (Rc<Factor>, i64);

/// The factors are distinct and ordered, and no exponent is 0. They may still have common divisors.
#[derive(Clone)]
pub(super) struct Factored {
    coefficient: Rational,
    powers: Vec<Power>,
}

impl Factored {
    /// Splits `function` as far as the factors of `known` go.
    pub fn new(function: &RationalFunction, known: &[Rc<Factor>], budget: &Rc<Budget>) -> Self {
        let split = |part: &Polynomial| Self::split(part.clone(), sample(part), known, budget);
        split(function.numerator()).over(&split(function.denominator()))
    }

    pub fn factors(&self) -> impl Iterator<Item = &Rc<Factor>> {
        self.powers.iter().map(|(factor, _)| factor)
    }

    /// `None` for 0 to a negative power, or if the exponents overflow.
    pub fn pow(&self, exponent: i32) -> Option<Self> {
        let coefficient = power(&self.coefficient, &integer(exponent)).ok()?;
        let raise =
            |(factor, n): &Power| Some((Rc::clone(factor), n.checked_mul(exponent.into())?));
        Some(Self::product(coefficient, self.powers.iter().map(raise).collect::<Option<_>>()?))
    }

    fn product(coefficient: Rational, mut powers: Vec<Power>) -> Self {
        powers.sort_by(|left, right| left.0.order(&right.0));
        let joined = powers.into_iter().coalesce(|left, right| match left.0.order(&right.0) {
            std::cmp::Ordering::Equal => Ok((left.0, left.1 + right.1)),
            _ => Err((left, right)),
        });
        Self { coefficient, powers: joined.filter(|(_, exponent)| *exponent != 0).collect() }
    }

    /// Takes out of a polynomial, whose sample is `value`, its content, its monomial and what it
    /// has of `candidates`.
    fn split(
        polynomial: Polynomial,
        value: BigInt,
        candidates: &[Rc<Factor>],
        budget: &Rc<Budget>,
    ) -> Self {
        if let Some(constant) = polynomial.as_constant() {
            return Self::from_rational(&integer(constant));
        }
        let (content, polynomial) = polynomial.primitive();
        let (monomial, mut rest) = polynomial.without_monomial();
        let mut value = value / &content;
        let mut powers = Vec::new();
        for (index, &exponent) in monomial.iter().enumerate().filter(|(_, n)| **n > 0) {
            let parameter = Factor::sampled(Polynomial::parameter(index, monomial.len()), budget);
            value /= parameter.sample.pow(exponent);
            powers.push((parameter, i64::from(exponent)));
        }
        for factor in candidates {
            while !rest.is_constant()
                && factor.may_divide(&value)
                && budget.check(rest.terms().len()).is_ok()
                && let Some(quotient) = rest.exact_div(&factor.polynomial)
            {
                rest = quotient;
                value /= &factor.sample;
                powers.push((Rc::clone(factor), 1));
            }
        }
        // A quotient of primitive polynomials is primitive, so a constant here is 1.
        if !rest.is_constant() {
            powers.push((Factor::new(rest, value, budget), 1));
        }
        Self::product(integer(content), powers)
    }

    /// Each factor of either side, with its exponent in both.
    fn beside<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a Rc<Factor>, i64, i64)> {
        let pairs = self.powers.iter().merge_join_by(&other.powers, |own, its| own.0.order(&its.0));
        pairs.map(|pair| match pair {
            EitherOrBoth::Left(own) => (&own.0, own.1, 0),
            EitherOrBoth::Right(its) => (&its.0, 0, its.1),
            EitherOrBoth::Both(own, its) => (&own.0, own.1, its.1),
        })
    }

    /// `self * other^sign`, given the coefficient of the result.
    fn join(&self, other: &Self, sign: i64, coefficient: Rational) -> Self {
        if coefficient.is_zero() {
            return Self::zero();
        }
        let powers = self.beside(other).map(|(factor, own, its)| (factor, own + sign * its));
        let powers = powers.filter(|(_, n)| *n != 0).map(|(factor, n)| (Rc::clone(factor), n));
        Self { coefficient, powers: powers.collect() }
    }

    fn sum(&self, other: &Self, budget: &Rc<Budget>) -> Result<Self, Stop> {
        let (mut shared, mut left, mut right) = (Vec::new(), Vec::new(), Vec::new());
        for (factor, own, its) in self.beside(other) {
            let least = own.min(its);
            shared.push((Rc::clone(factor), least));
            left.extend((own > least).then(|| (&**factor, (own - least) as u32)));
            right.extend((its > least).then(|| (&**factor, (its - least) as u32)));
        }
        let (own, its) = (&self.coefficient, &other.coefficient);
        let (above, below) = (gcd(own.numer(), its.numer()), gcd(own.denom(), its.denom()));
        let whole = |a: &Rational, b: &Rational| (a.numer() / &above) * (b.denom() / &below);
        let (left, left_value) = expand(whole(own, its), left, budget)?;
        let (right, right_value) = expand(whole(its, own), right, budget)?;
        let unit = Rational::new_raw(above, own.denom() / below * its.denom());

        // A factor that only one side has left divides the sum only if it also divides the other side.
        let candidates = shared.iter().map(|(factor, _)| Rc::clone(factor)).collect_vec();
        let sum = Self::split(left.add(&right), left_value + right_value, &candidates, budget);
        let fresh = sum.factors().find(|new| !candidates.iter().any(|old| Rc::ptr_eq(old, new)));
        let mut result = Self::product(unit, shared).times(&sum);
        if let Some(fresh) = fresh.filter(|fresh| fresh.polynomial.terms().len() > 1) {
            let suspects =
                result.factors_with_sign(-1).filter(|below| below.may_share_with(&fresh.sample));
            for below in suspects.cloned().collect_vec() {
                result.separate(fresh, &below)?;
            }
        }
        Ok(result)
    }

    /// The factors of the numerator for a `sign` of 1, and of the denominator for -1.
    fn factors_with_sign(&self, sign: i64) -> impl Iterator<Item = &Rc<Factor>> {
        self.powers.iter().filter(move |(_, n)| n.signum() == sign).map(|(factor, _)| factor)
    }

    /// Splits the gcd of two factors off both. Returns whether they had one.
    fn separate(&mut self, first: &Rc<Factor>, second: &Rc<Factor>) -> Result<bool, Stop> {
        let common = first.gcd(second)?;
        Ok(common.map(|common| self.divide_factors([first, second], &common)).is_some())
    }

    /// Writes each of `factors` as `common` times the rest.
    fn divide_factors(&mut self, factors: [&Rc<Factor>; 2], common: &Rc<Factor>) {
        let mut powers = Vec::new();
        for (factor, exponent) in std::mem::take(&mut self.powers) {
            if factors.iter().all(|other| factor.order(other).is_ne()) {
                powers.push((factor, exponent));
                continue;
            }
            let rest = factor.polynomial.exact_div(&common.polynomial).expect("a gcd divides");
            powers.push((Rc::clone(common), exponent));
            powers.extend(
                (!rest.is_constant()).then(|| (Factor::sampled(rest, &factor.budget), exponent)),
            );
        }
        *self = Self::product(self.coefficient.clone(), powers);
    }

    /// The sum, after splitting off the divisors that factors of the two summands share. Left
    /// alone, those would be multiplied out, and then carried along in every later sum.
    fn refined_sum(&self, other: &Self, budget: &Rc<Budget>) -> Result<Self, Stop> {
        let (mut own, mut its) = (self.clone(), other.clone());
        loop {
            let unshared =
                own.beside(&its).filter(|(f, a, b)| a != b && f.polynomial.terms().len() > 1);
            let (left, right): (Vec<_>, Vec<_>) = unshared.partition(|(_, a, b)| a > b);
            let pairs = left.iter().cartesian_product(&right).map(|(a, b)| (a.0, b.0));
            let mut suspects = pairs.filter(|(a, b)| a.may_share_with(&b.sample));
            let split = |(a, b): (&Rc<Factor>, &Rc<Factor>)| {
                a.gcd(b).map(|common| Some([Rc::clone(a), Rc::clone(b), common?])).transpose()
            };
            let Some([first, second, common]) = suspects.find_map(split).transpose()? else {
                return own.sum(&its, budget);
            };
            own.divide_factors([&first, &second], &common);
            its.divide_factors([&first, &second], &common);
        }
    }

    /// Cancels until no factor of the numerator shares a divisor with the denominator. This uses no heuristic.
    pub fn into_lowest_terms(mut self) -> Result<Formula, Stop> {
        let mut coprime: Vec<[Rc<Factor>; 2]> = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        'changed: loop {
            let (above, below) = (
                self.factors_with_sign(1).cloned().collect_vec(),
                self.factors_with_sign(-1).cloned(),
            );
            for (below, above) in below.collect_vec().iter().cartesian_product(&above) {
                // Distinct primitive polynomials of degree 1 are distinct irreducibles.
                let linear = [above, below].iter().all(|f| f.polynomial.total_degree() == 1);
                if linear || seen.contains(&(Rc::as_ptr(above), Rc::as_ptr(below))) {
                    continue;
                }
                if self.separate(above, below)? {
                    continue 'changed;
                }
                // Keeping the pair alive keeps its addresses from being used again.
                seen.insert((Rc::as_ptr(above), Rc::as_ptr(below)));
                coprime.push([Rc::clone(above), Rc::clone(below)]);
            }
            let powers = self.powers.iter().map(|(factor, n)| (factor.polynomial.clone(), *n));
            return Ok(Formula::new(self.coefficient.clone(), powers.collect()));
        }
    }
}

/// Multiplies a product out. Returns the polynomial and its sample.
fn expand(
    coefficient: BigInt,
    mut powers: Vec<(&Factor, u32)>,
    budget: &Budget,
) -> Result<(Polynomial, BigInt), Stop> {
    // Start with the largest power, and bring in the others one short factor at a time.
    powers.sort_by_key(|(factor, n)| (factor.polynomial.terms().len() - 1) * *n as usize);
    let mut product = match powers.last() {
        Some((factor, exponent)) => factor.power(*exponent)?,
        None => Polynomial::constant(1),
    };
    for (factor, exponent) in powers.iter().rev().skip(1) {
        if factor.polynomial.terms().len() == 1 {
            product = budget.multiply(&product, &factor.polynomial.pow(*exponent))?;
            continue;
        }
        for _ in 0..*exponent {
            product = budget.multiply(&product, &factor.polynomial)?;
        }
    }
    let value: BigInt = powers.iter().map(|(factor, n)| factor.sample.pow(*n)).product();
    let product = if coefficient.is_one() { product } else { product.scale(&coefficient) };
    Ok((product, value * coefficient))
}

/// These work for operands of either sign.
impl Scalar for Factored {
    fn zero() -> Self {
        Self::from_rational(&Rational::zero())
    }

    fn from_rational(value: &Rational) -> Self {
        Self { coefficient: value.clone(), powers: Vec::new() }
    }

    fn is_zero(&self) -> bool {
        self.coefficient.is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other.clone() } else { self.clone() };
        }
        let alike = self.beside(other).all(|(_, own, its)| own == its);
        match self.factors().chain(other.factors()).next() {
            // After a stop any value will do: the budget remembers that it means nothing.
            Some(any) if !alike => {
                self.refined_sum(other, &any.budget).unwrap_or_else(|_| self.clone())
            }
            _ => self.join(other, 0, self.coefficient.plus(&other.coefficient)),
        }
    }

    fn times(&self, factor: &Self) -> Self {
        self.join(factor, 1, self.coefficient.times(&factor.coefficient))
    }

    fn over(&self, divisor: &Self) -> Self {
        // A sum of probabilities is 0 only if they are nowhere all positive. Then nothing is claimed.
        if divisor.is_zero() {
            return Self::zero();
        }
        self.join(divisor, -1, self.coefficient.over(&divisor.coefficient))
    }

    fn cost(&self) -> usize {
        let terms: usize = self.factors().map(|factor| factor.polynomial.terms().len()).sum();
        self.coefficient.cost() + 100 * terms
    }
}
