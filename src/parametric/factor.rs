//! One polynomial of a product, and the budget under which products are multiplied out.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::rc::Rc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;

use crate::limits::{Limits, Stop};
use crate::number::{Polynomial, gcd, integer};

/// The limits of one computation. A single product can outgrow them, and the solver's arithmetic
/// cannot fail, so a stop is recorded here and makes every later result meaningless.
pub(super) struct Budget {
    limits: Limits,
    /// The operations on terms that may still be done.
    fuel: Cell<usize>,
    stop: Cell<Option<Stop>>,
}

impl Budget {
    /// Products with fewer pairs of terms do not poll the limits.
    const SMALL: usize = 256;
    /// A term with its exponents and a short coefficient, held twice while a product is merged.
    const BYTES_PER_TERM: usize = 256;

    pub fn new(limits: &Limits, fuel: usize) -> Rc<Self> {
        Rc::new(Self { limits: limits.clone(), fuel: Cell::new(fuel), stop: Cell::new(None) })
    }

    /// Pays for `terms` more terms. Fails if a limit has been reached, now or earlier.
    pub fn check(&self, terms: usize) -> Result<(), Stop> {
        self.fuel.set(self.fuel.get().saturating_sub(terms));
        if self.fuel.get() == 0 {
            self.stop.set(self.stop.get().or(Some(Stop::Time)));
        } else if self.stop.get().is_none() && terms >= Self::SMALL {
            self.stop.set(self.limits.poll(terms.saturating_mul(Self::BYTES_PER_TERM)).err());
        }
        self.stop.get().map_or(Ok(()), Err)
    }

    pub fn multiply(&self, left: &Polynomial, right: &Polynomial) -> Result<Polynomial, Stop> {
        let (long, short) =
            if left.terms().len() >= right.terms().len() { (left, right) } else { (right, left) };
        let size = long.terms().len();
        if size * short.terms().len() < 1 << 16 {
            self.check(size * short.terms().len())?;
            return Ok(long.mul(short));
        }
        // In pieces, between which the limits are seen.
        short.pieces(8).try_fold(Polynomial::constant(0), |sum, piece| {
            self.check(sum.terms().len() + size * piece.terms().len())?;
            Ok(sum.add(&long.mul(&piece)))
        })
    }
}

/// A primitive polynomial that is not constant. It need not be irreducible.
pub(super) struct Factor {
    pub polynomial: Polynomial,
    /// The value at one fixed point with large whole coordinates. What divides the polynomial
    /// divides this too, which rules out nearly every division that would fail.
    pub sample: BigInt,
    pub budget: Rc<Budget>,
    /// The last power that was asked for. The next one is seldom far above it.
    power: RefCell<(u32, Polynomial)>,
}

impl Factor {
    pub fn new(polynomial: Polynomial, sample: BigInt, budget: &Rc<Budget>) -> Rc<Self> {
        let power = RefCell::new((0, Polynomial::constant(1)));
        Rc::new(Self { polynomial, sample, budget: Rc::clone(budget), power })
    }

    pub fn sampled(polynomial: Polynomial, budget: &Rc<Budget>) -> Rc<Self> {
        let sample = sample(&polynomial);
        Self::new(polynomial, sample, budget)
    }

    pub fn power(&self, exponent: u32) -> Result<Polynomial, Stop> {
        if exponent == 1 {
            return Ok(self.polynomial.clone());
        }
        let (known, power) = &mut *self.power.borrow_mut();
        if exponent < *known / 2 {
            (*known, *power) = (0, Polynomial::constant(1));
        }
        while *known > exponent {
            self.budget.check(power.terms().len())?;
            *power = power.exact_div(&self.polynomial).expect("a base divides its powers");
            *known -= 1;
        }
        while *known < exponent {
            *power = self.budget.multiply(power, &self.polynomial)?;
            *known += 1;
        }
        Ok(power.clone())
    }

    /// A quick filter before a division: a divisor's sample divides its multiple's. It misses a
    /// divisor only if that has the sample 0.
    pub fn may_divide(&self, sample: &BigInt) -> bool {
        !self.sample.is_zero() && (sample % &self.sample).is_zero()
    }

    /// A heuristic that may err either way: a shared factor shows as a large gcd of the samples.
    pub fn may_share_with(&self, sample: &BigInt) -> bool {
        !self.sample.is_zero() && gcd(&self.sample, sample).bits() > 48
    }

    /// The greatest common divisor, unless it is 1. Where one divides the other, that is quicker.
    pub fn gcd(self: &Rc<Self>, other: &Rc<Self>) -> Result<Option<Rc<Self>>, Stop> {
        let terms = self.polynomial.terms().len() + other.polynomial.terms().len();
        self.budget.check(Budget::SMALL + terms)?;
        for (part, whole) in [(self, other), (other, self)] {
            if part.may_divide(&whole.sample)
                && whole.polynomial.exact_div(&part.polynomial).is_some()
            {
                return Ok(Some(Rc::clone(part)));
            }
        }
        let common = self.polynomial.common_factor(&other.polynomial);
        Ok(common.map(|(common, _)| Self::sampled(common, &self.budget)))
    }

    /// A total order in which only equal polynomials tie.
    pub fn order(self: &Rc<Self>, other: &Rc<Self>) -> Ordering {
        if Rc::ptr_eq(self, other) {
            return Ordering::Equal;
        }
        let by_terms = || self.polynomial.terms().cmp(other.polynomial.terms());
        self.sample.magnitude().cmp(other.sample.magnitude()).then_with(by_terms)
    }
}

/// See [`Factor::sample`].
pub(super) fn sample(polynomial: &Polynomial) -> BigInt {
    const SCRAMBLER: u64 = 0x9e37_79b9_7f4a_7c15;
    let coordinate = |index| integer(SCRAMBLER.wrapping_pow(index as u32 + 1));
    polynomial.evaluate(&(0..polynomial.variables()).map(coordinate).collect_vec()).to_integer()
}
