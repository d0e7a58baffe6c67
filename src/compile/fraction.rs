//! The language's rational arithmetic, on pairs of integer terms.
//!
//! The tools divide in doubles, where `x / 10 + y / 10 = 3 / 10` need not hold for 1 and 2. So a
//! number is kept as a numerator and a denominator, comparisons are cross-multiplied, and a
//! probability or reward is divided once, at the end.

use exporters::symbolic::{Operator, Term};
use num_integer::Integer;
use num_traits::Signed;

use super::bounds::{EXACT_LIMIT, TermBounds};
use super::terms::{add, and, choose, div, mul, negate, quotient, sub};
use crate::number::{self, Rational, Scalar, integer};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Fraction {
    pub numerator: Term,
    /// Positive wherever the requirements hold.
    pub denominator: Term,
}

impl Fraction {
    pub fn whole(term: Term) -> Self {
        Self { numerator: term, denominator: Term::integer(1) }
    }

    pub fn literal(value: &Rational) -> Self {
        let [numerator, denominator] =
            [value.numer(), value.denom()].map(|part| Term::number(integer(part.clone())));
        Self { numerator, denominator }
    }

    pub fn as_literal(&self) -> Option<Rational> {
        let denominator = self.denominator.as_number().filter(|value| value.is_positive())?;
        Some(self.numerator.as_number()?.over(denominator))
    }

    pub fn negated(self) -> Self {
        Self { numerator: negate(self.numerator), ..self }
    }

    pub fn floor(self) -> Term {
        quotient(self.numerator, self.denominator)
    }

    pub fn real(self) -> Term {
        div(self.numerator, self.denominator)
    }
}

/// Computes with fractions, and collects what must hold for the results to be defined and exact.
#[derive(Clone)]
pub(super) struct FractionArithmetic<'a> {
    /// These take the requirements for granted.
    pub bounds: TermBounds<'a>,
    /// A conjunction in the order of evaluation: each part is defined where the earlier ones hold.
    pub required: Term,
}

impl<'a> FractionArithmetic<'a> {
    pub fn new(bounds: TermBounds<'a>) -> Self {
        Self { bounds, required: Term::Bool(true) }
    }

    pub fn require(&mut self, condition: Term) {
        if !has_conjunct(&self.required, &condition) {
            self.bounds.assume(&condition, true);
            self.required = and(self.required.clone(), condition);
        }
    }

    pub fn require_that(&mut self, term: &Term, operator: Operator, value: i64) {
        self.require(self.bounds.compare(operator, term.clone(), Term::integer(value)));
    }

    /// The result of a sum, product or power, which doubles must hold exactly.
    fn exact(&mut self, term: Term) -> Term {
        if term.as_number().is_none() {
            let stored = self.bounds.as_stored(&term);
            if stored.high > EXACT_LIMIT as f64 {
                self.require_that(&term, Operator::Le, EXACT_LIMIT);
            }
            if stored.low < -EXACT_LIMIT as f64 {
                self.require_that(&term, Operator::Ge, -EXACT_LIMIT);
            }
        }
        term
    }

    fn times(&mut self, left: &Term, right: &Term) -> Term {
        self.exact(mul(left.clone(), right.clone()))
    }

    /// The two numerators over a common denominator, and the two factors of that.
    fn align(&mut self, left: Fraction, right: Fraction) -> (Term, Term, [Term; 2]) {
        let (for_left, for_right) = match (&left.denominator, &right.denominator) {
            (a, b) if a == b => (Term::integer(1), Term::integer(1)),
            (Term::Number(a), Term::Number(b)) => {
                let shared = integer(a.numer().gcd(b.numer()));
                (Term::number(&**b / &shared), Term::number(&**a / shared))
            }
            (a, b) => (b.clone(), a.clone()),
        };
        let first = self.times(&for_left, &left.numerator);
        (first, self.times(&for_right, &right.numerator), [for_left, left.denominator])
    }

    /// Applies an operator that commutes with scaling both sides: `+`, `-`, `min`, `max` or `%`.
    pub fn on_numerators(
        &mut self,
        left: Fraction,
        right: Fraction,
        apply: impl FnOnce(&mut Self, Term, Term) -> Term,
    ) -> Fraction {
        let (left, right, [first, second]) = self.align(left, right);
        let numerator = apply(self, left, right);
        Fraction { numerator: self.exact(numerator), denominator: self.times(&first, &second) }
    }

    pub fn sum(&mut self, left: Fraction, right: Fraction) -> Fraction {
        self.on_numerators(left, right, |_, left, right| add(left, right))
    }

    pub fn difference(&mut self, left: Fraction, right: Fraction) -> Fraction {
        self.on_numerators(left, right, |_, left, right| sub(left, right))
    }

    pub fn compare(&mut self, operator: Operator, left: Fraction, right: Fraction) -> Term {
        let (left, right, _) = self.align(left, right);
        self.bounds.compare(operator, left, right)
    }

    pub fn product(&mut self, left: Fraction, right: Fraction) -> Fraction {
        Fraction {
            numerator: self.times(&left.numerator, &right.numerator),
            denominator: self.times(&left.denominator, &right.denominator),
        }
    }

    pub fn reciprocal(&mut self, value: Fraction) -> Fraction {
        let (is_negative, size) = self.divisor(value.numerator);
        let numerator = choose(is_negative, negate(value.denominator.clone()), value.denominator);
        Fraction { numerator, denominator: size }
    }

    /// The remainder with the sign of the divisor.
    pub fn modulo(&mut self, left: Fraction, right: Fraction) -> Fraction {
        self.on_numerators(left, right, |this, dividend, divisor| {
            let (is_negative, size) = this.divisor(divisor);
            let mirrored = negate(this.bounds.remainder(negate(dividend.clone()), size.clone()));
            choose(is_negative, mirrored, this.bounds.remainder(dividend, size))
        })
    }

    /// Requires that `term` is not 0, and gives whether it is negative, and its absolute value.
    fn divisor(&mut self, term: Term) -> (Term, Term) {
        self.require_that(&term, Operator::Ne, 0);
        if self.required == Term::Bool(false) {
            return (Term::Bool(false), Term::integer(1));
        }
        (self.bounds.compare(Operator::Lt, term.clone(), Term::integer(0)), self.bounds.abs(term))
    }

    /// Requires that `value` is a whole number, and gives it.
    pub fn integer(&mut self, value: Fraction) -> Term {
        self.require(self.bounds.divides(value.denominator.clone(), value.numerator.clone()));
        value.floor()
    }

    pub fn power(&mut self, base: Fraction, exponent: Fraction) -> Fraction {
        let exponent = self.integer(exponent);
        // One of the two is 0, and the bounds mostly know which.
        let up = self.bounds.max(exponent.clone(), Term::integer(0));
        let down = self.bounds.max(negate(exponent), Term::integer(0));
        let [above, below] = [up, down].map(|exponent| Fraction {
            numerator: self.natural_power(&base.numerator, &exponent),
            denominator: self.natural_power(&base.denominator, &exponent),
        });
        let below = self.reciprocal(below);
        self.product(above, below)
    }

    fn natural_power(&mut self, base: &Term, exponent: &Term) -> Term {
        if exponent.is(0) || base.is(1) {
            return Term::integer(1);
        }
        if exponent.is(1) {
            return base.clone();
        }
        if let (Some(base), Some(exponent)) = (base.as_number(), exponent.as_number())
            && let Ok(value) = number::power(base, exponent)
        {
            return Term::number(value);
        }
        match base.as_number() {
            Some(value) if value.is_negative() => {
                let size = self.natural_power(&Term::number(-value), exponent);
                let is_even = self.bounds.divides(Term::integer(2), exponent.clone());
                choose(is_even, size.clone(), negate(size))
            }
            _ => self.exact(Term::binary(Operator::WholePow, base.clone(), exponent.clone())),
        }
    }
}

fn has_conjunct(conjunction: &Term, part: &Term) -> bool {
    match conjunction {
        Term::Binary(Operator::And, earlier, last) => {
            **last == *part || has_conjunct(earlier, part)
        }
        _ => conjunction == part,
    }
}
