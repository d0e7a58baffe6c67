//! The value of a checked certificate in one state, rounded up.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::checker::{
    Arrival, ExpPoly, Failure, Inequality, Monomial, Objective, PathWeight, Poly, Store,
    Superinvariant, Undecided,
};
use crate::cfg::NodeId;
use crate::limits::{Meter, Stop};
use crate::number::{Rational, Scalar, integer};

/// `digits * 2^exponent`, with so few digits that many states share one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Magnitude {
    exponent: i64,
    /// 0, or with its highest bit at [`Self::TOP`].
    digits: u32,
}

impl Magnitude {
    const TOP: i64 = 9;
    pub const ZERO: Self = Self { exponent: i64::MIN, digits: 0 };
    pub const ONE: Self = Self { exponent: -Self::TOP, digits: 1 << Self::TOP };

    pub const TINY: Self = Self { exponent: -200, ..Self::ONE };

    /// At least `digits * 2^exponent`, for at least as many digits as are kept.
    fn new(mut digits: u64, mut exponent: i64) -> Self {
        while digits >> Self::TOP > 1 {
            (digits, exponent) = (digits.div_ceil(2), exponent + 1);
        }
        Self { exponent, digits: digits as u32 }
    }

    pub fn above(value: &Rational) -> Self {
        if !value.is_positive() {
            return Self::ZERO;
        }
        let exponent = value.numer().bits() as i64 - value.denom().bits() as i64 - Self::TOP - 1;
        let digits = value.times(&two_to(-exponent)).ceil().to_u64();
        Self::new(digits.expect("it has a dozen bits"), exponent)
    }

    /// For a finite `value`.
    fn above_double(value: f64) -> Self {
        let bits = value.max(f64::MIN_POSITIVE).to_bits();
        match value > 0.0 {
            true => Self::new((bits >> 32) % (1 << 20) + (1 << 20) + 1, (bits >> 52) as i64 - 1043),
            false => Self::ZERO,
        }
    }

    /// The least power of two that is no smaller, unless this is 0.
    pub fn coarse(self) -> Self {
        if self == Self::ZERO {
            self
        } else {
            Self::new(self.digits.next_power_of_two().into(), self.exponent)
        }
    }

    pub fn value(self) -> Rational {
        if self == Self::ZERO {
            integer(0)
        } else {
            integer(self.digits).times(&two_to(self.exponent))
        }
    }
}

fn two_to(exponent: i64) -> Rational {
    integer(BigInt::from(1) << exponent.unsigned_abs()).pow(exponent.signum() as i32)
}

/// What a certificate says of the runs from one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StateBound {
    /// At least the expected payoff.
    pub payoff: Magnitude,
    /// At least the probability of terminating.
    pub terminating: Magnitude,
}

/// The values of all variables.
#[derive(Clone, Copy)]
pub(crate) enum Point<'a> {
    Small(&'a [i64]),
    Any(&'a [Rational]),
}

/// A function with its coefficients as doubles, by exponent.
type Doubles = Vec<(Poly, Vec<(f64, Monomial)>)>;

pub(crate) struct FrontierBound {
    superinvariant: Superinvariant,
    /// At least the base, and at least its inverse.
    bases: [f64; 2],
    /// `None` where doubles could overflow or underflow.
    doubles: Vec<Option<Doubles>>,
    /// The reward that is paid, if any.
    paid: Option<usize>,
}

/// The exact value of a linear polynomial with small whole coefficients.
fn small_value(poly: &Poly, values: &[i64]) -> Option<i128> {
    poly.terms().try_fold(0_i128, |sum, (monomial, coefficient)| {
        let coefficient =
            i128::from(coefficient.is_integer().then(|| coefficient.numer().to_i64())??);
        let term = monomial
            .iter()
            .try_fold(coefficient, |it, &var| it.checked_mul((*values.get(var)?).into()));
        sum.checked_add(term?)
    })
}

impl FrontierBound {
    pub fn new(superinvariant: Superinvariant) -> Self {
        let in_doubles = |function: &ExpPoly| {
            let term = |(monomial, coefficient): (&Monomial, &Rational)| {
                let coefficient =
                    coefficient.to_f64().filter(|it| (1e-100..1e100).contains(&it.abs()));
                Some((coefficient?, monomial.clone()))
            };
            let part = |(exponent, factor): (&Poly, &Poly)| {
                let terms = factor.terms().map(term).collect::<Option<_>>();
                Some((exponent.clone(), terms.filter(|_| factor.is_modest())?))
            };
            function.0.iter().map(part).collect()
        };
        let (proof, subject) = (superinvariant.proof(), superinvariant.inductive().subject());
        let above = |it: Rational| it.to_f64().unwrap_or(f64::INFINITY).next_up();
        Self {
            bases: [proof.base.clone(), proof.base.recip()].map(above),
            doubles: proof.functions.iter().map(in_doubles).collect(),
            paid: superinvariant.claim().objective.rewards(subject),
            superinvariant,
        }
    }

    pub fn superinvariant(&self) -> &Superinvariant {
        &self.superinvariant
    }

    pub fn holds_for_all_schedulers(&self) -> bool {
        self.superinvariant.claim().choices.is_empty()
    }

    /// `None` if the state is outside the invariant, or a number is too large.
    pub fn at(
        &self,
        node: NodeId,
        point: Point,
        meter: &mut Meter,
    ) -> Result<Option<StateBound>, Stop> {
        meter.spend(50)?;
        let live = self.superinvariant.inductive().subject().live[node.0].ones();
        let store = match point {
            Point::Small(values) => match self.quickly(node, values) {
                Some(state_bound) => return Ok(Some(state_bound)),
                None => live.map(|var| (var, integer(values[var]).into())).collect(),
            },
            Point::Any(values) => live.map(|var| (var, values[var].clone().into())).collect(),
        };
        let state_bound = self.exactly(node, store, meter)?;
        Ok(state_bound.map(|[payoff, terminating]| StateBound {
            payoff: Magnitude::above(&payoff),
            terminating: Magnitude::above(&terminating).min(Magnitude::ONE),
        }))
    }

    /// The bound on the payoff in the initial state, without rounding if it is a polynomial.
    pub fn initially(&self, meter: &mut Meter) -> Result<Option<Rational>, Stop> {
        let initial = self.superinvariant.inductive().subject().initial();
        Ok(self.exactly(NodeId(0), initial, meter)?.map(|[payoff, _]| payoff))
    }

    /// At least the base to the power of `exponent`.
    fn power(&self, exponent: i128) -> f64 {
        let (mut power, mut square) = (1.0_f64, self.bases[usize::from(exponent < 0)]);
        let mut rest = exponent.unsigned_abs();
        while rest > 0 {
            if rest % 2 == 1 {
                power = (power * square).next_up();
            }
            (square, rest) = ((square * square).next_up(), rest / 2);
        }
        power
    }

    fn quickly(&self, node: NodeId, values: &[i64]) -> Option<StateBound> {
        let inductive = self.superinvariant.inductive();
        let holds = |it: &Inequality| {
            let order = small_value(&it.poly, values).ok_or(())?.cmp(&0);
            Ok::<_, ()>(order == Ordering::Greater || order == Ordering::Equal && !it.strict)
        };
        let address = inductive.invariant().address(node, holds).ok()?;
        let (cell, _, inequalities) = inductive.invariant().cells.get_full(&address)?;
        inequalities.iter().all(|it| holds(it) == Ok(true)).then_some(())?;

        let value = |function: usize| {
            let mut total = 0.0_f64;
            for (exponent, terms) in self.doubles[function].as_ref()? {
                let (mut sum, mut size) = (0.0, 0.0);
                for (coefficient, monomial) in terms {
                    let term = monomial
                        .iter()
                        .try_fold(*coefficient, |it, &var| Some(it * *values.get(var)? as f64))?;
                    (sum, size) = (sum + term, size + term.abs());
                }
                // A modest polynomial takes some 300 roundings, each within 2^-53 of `size`.
                let factor = Some(sum + 1e-12 * size).filter(|it| it.is_finite())?;
                if factor > 0.0 {
                    total = (total
                        + (factor * self.power(small_value(exponent, values)?)).next_up())
                    .next_up();
                }
            }
            total.is_finite().then(|| Magnitude::above_double(total))
        };
        let terminating = match self.paid {
            Some(_) => value(inductive.cells().len() + cell)?.min(Magnitude::ONE),
            None => Magnitude::ONE,
        };
        Some(StateBound { payoff: value(cell)?, terminating })
    }

    /// At least a function's value. Parts that are negative are left out.
    fn value(&self, function: usize, store: &Store) -> Option<Rational> {
        let part =
            |sum: Rational, (exponent, factor): (&Poly, &Poly)| {
                let [exponent, factor] = [exponent, factor].map(|it| it.at(store)?.as_constant());
                let exponent = exponent?.floor().min(integer(i64::MAX)).to_i128()?;
                Some(sum.plus(
                    &factor?.max(integer(0)).times(&Rational::from_float(self.power(exponent))?),
                ))
            };
        self.superinvariant.proof().functions[function].0.iter().try_fold(integer(0), part)
    }

    /// Bounds on the payoff and on the probability of terminating. From a node that is no location,
    /// the program is followed to the next ones.
    fn exactly(
        &self,
        node: NodeId,
        store: Store,
        meter: &mut Meter,
    ) -> Result<Option<[Rational; 2]>, Stop> {
        let inductive = self.superinvariant.inductive();
        let (subject, invariant) = (inductive.subject(), inductive.invariant());
        let work = || -> Result<_, Undecided> {
            let facts = &mut invariant.facts(subject, &[]);
            let constant = |it: &Poly| it.as_constant().ok_or(Failure::Rejected);
            let paths = match subject.is_location(node) {
                true => [(Arrival::State(node, store), PathWeight::certain())].into(),
                false => subject.paths((node, 0), store, facts, meter)?,
            };
            let mut sums = [integer(0), integer(0)];
            for (end, weight) in paths {
                let [payoff, terminating] = match &end {
                    Arrival::State(node, store) => {
                        let cell = invariant.cell(subject, (*node, store), facts, meter)?;
                        let value = |function| self.value(function, store).ok_or(Failure::Rejected);
                        let terminating = self.paid.map(|_| value(inductive.cells().len() + cell));
                        [value(cell)?, terminating.transpose()?.unwrap_or_else(|| integer(1))]
                    }
                    _ => [
                        constant(&self.superinvariant.claim().objective.at(&end))?,
                        constant(&Objective::Terminating.at(&end))?,
                    ],
                };
                let probability = constant(&weight.probability)?;
                let reward =
                    self.paid.map_or(Ok(integer(0)), |it| constant(&weight.rewards[it]))?;
                sums[0] =
                    sums[0].plus(&payoff.times(&probability)).plus(&reward.times(&terminating));
                sums[1] = sums[1].plus(&terminating.times(&probability));
                meter.spend(20 * sums[0].cost())?;
            }
            Ok(sums)
        };
        match work() {
            Ok(sums) => Ok(Some(sums)),
            Err(Undecided::Failed(Failure::Limit(stop))) => Err(stop),
            Err(_) => Ok(None),
        }
    }
}
