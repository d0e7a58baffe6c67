//! The outcomes of one draw, the likeliest first. There may be infinitely many.

use std::f64::consts::LOG2_E;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, ToPrimitive};

use crate::cfg::NodeId;
use crate::limits::{Meter, Stop};
use crate::number::{Rational, Scalar, compare, integer, power};

/// The logarithm to base 2 of a positive number of any size.
pub(super) fn log2(value: &Rational) -> f64 {
    // Next to 1 two logarithms would cancel, and a power would magnify what is lost.
    let gap = value.numer() - value.denom();
    if gap.bits() + 4 < value.denom().bits() {
        let gap = Rational::new_raw(gap, value.denom().clone()).to_f64().unwrap_or_default();
        return gap.ln_1p() * LOG2_E;
    }
    let of = |number: &BigInt| {
        let excess = number.bits().saturating_sub(64);
        (number.magnitude() >> excess).to_f64().unwrap_or(f64::NAN).log2() + excess as f64
    };
    of(value.numer()) - of(value.denom())
}

/// What a draw gives: a block to go on with, or a number.
#[derive(Clone, PartialEq)]
pub(super) enum Drawn {
    Block(usize, NodeId),
    Number(Rational),
}

pub(super) enum Ways {
    /// With their probabilities.
    Listed(Vec<(Rational, Drawn)>),
    Uniform {
        low: Rational,
        width: usize,
    },
    Peaked(Box<Peaked>),
}

impl Ways {
    /// Equal numbers are one outcome.
    pub fn of_numbers(mut outcomes: Vec<(Rational, Rational)>) -> Self {
        outcomes = merged(outcomes);
        Self::listed(outcomes.into_iter().map(|(it, value)| (it, Drawn::Number(value))).collect())
    }

    pub fn listed(mut outcomes: Vec<(Rational, Drawn)>) -> Self {
        outcomes.retain(|(probability, _)| !probability.is_zero());
        outcomes.sort_by(|left, right| compare(&right.0, &left.0));
        Self::Listed(outcomes)
    }

    /// The sum of `count` draws from `outcomes`, which are probabilities with their values.
    pub fn sum(
        outcomes: Vec<(Rational, Rational)>,
        count: &Rational,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let outcomes = merged(outcomes);
        match &outcomes[..] {
            [(_, only)] => return Ok(Self::of_numbers(vec![(integer(1), only * count)])),
            [(q, low), (p, high)] => {
                let (base, growth) = (Base::Power(q.clone(), count.clone()), (count.clone(), -1));
                return Peaked::ways(base, p / q, growth, (low * count, high - low), meter);
            }
            _ => {}
        }
        let mut sums = vec![(integer(1), integer(0))];
        for _ in 0..count.to_usize().unwrap_or(usize::MAX) {
            meter.spend(8 * sums.len() * outcomes.len() * sums[0].0.cost())?;
            let pairs = sums.iter().cartesian_product(&outcomes);
            sums = merged(pairs.map(|(a, b)| (a.0.times(&b.0), a.1.plus(&b.1))).collect());
        }
        Ok(Self::of_numbers(sums))
    }

    /// The failures before the `count`-th success, which has the chance `p` each time.
    pub fn failures(p: Rational, count: &Rational, meter: &mut Meter) -> Result<Self, Stop> {
        if p.is_zero() {
            return Ok(Self::Listed(Vec::new()));
        }
        let (q, values) = (Rational::one() - &p, (integer(0), integer(1)));
        Peaked::ways(Base::Power(p, count.clone()), q, (count.clone(), 1), values, meter)
    }

    pub fn poisson(rate: Rational, meter: &mut Meter) -> Result<Self, Stop> {
        let base = Base::Decay(rate.to_f64().unwrap_or(f64::INFINITY));
        Peaked::ways(base, rate, (integer(1), 0), (integer(0), integer(1)), meter)
    }

    /// How many outcomes are as likely as the first.
    pub fn ties(&self) -> usize {
        match self {
            Self::Listed(outcomes) => {
                outcomes.iter().take_while(|it| it.0 == outcomes[0].0).count()
            }
            Self::Uniform { width, .. } => *width,
            Self::Peaked(_) => 1,
        }
    }

    /// The outcome at `rank`, after the logarithm of its probability.
    pub fn get(&mut self, rank: usize) -> Option<(f64, Drawn)> {
        match self {
            Self::Listed(outcomes) => {
                outcomes.get(rank).map(|(it, drawn)| (log2(it), drawn.clone()))
            }
            Self::Uniform { low, width } => (rank < *width)
                .then(|| (-(*width as f64).log2(), Drawn::Number(&*low + integer(rank)))),
            Self::Peaked(peaked) => {
                let (count, log) = peaked.get(rank)?;
                Some((log, Drawn::Number(&peaked.values.0 + &peaked.values.1 * integer(count))))
            }
        }
    }

    /// The probability at a `rank` that has an outcome, and whether it is exact.
    pub fn probability(
        &mut self,
        rank: usize,
        meter: &mut Meter,
    ) -> Result<(Rational, bool), Stop> {
        let peaked = match self {
            Self::Listed(outcomes) => return Ok((outcomes[rank].0.clone(), true)),
            Self::Uniform { width, .. } => return Ok((integer(*width).recip(), true)),
            Self::Peaked(peaked) => peaked,
        };
        let (count, log) = peaked.get(rank).expect("the rank has an outcome");
        let first = match &peaked.base {
            Base::Power(base, exponent) => power(base, exponent).ok(),
            Base::Decay(_) => peaked.scale.is_zero().then(Rational::one),
        };
        let Some(mut probability) = first else {
            let mantissa = Rational::from_float((log - log.floor()).exp2()).unwrap_or_default();
            return Ok((mantissa * integer(2).pow(log.floor().max(-1e6) as i32), false));
        };
        for step in 0..count {
            meter.spend(probability.cost())?;
            let growth = &peaked.growth.0 + integer(peaked.growth.1) * integer(step);
            probability = probability.times(&(&peaked.scale * growth / integer(step + 1)));
        }
        Ok((probability, true))
    }
}

/// In ascending order of the values, and without those that are impossible.
fn merged(mut outcomes: Vec<(Rational, Rational)>) -> Vec<(Rational, Rational)> {
    outcomes.retain(|(probability, _)| !probability.is_zero());
    outcomes.sort_by(|left, right| compare(&left.1, &right.1));
    outcomes.dedup_by(|next, first| {
        let is_repeated = compare(&next.1, &first.1).is_eq();
        if is_repeated {
            first.0 = first.0.plus(&next.0);
        }
        is_repeated
    });
    outcomes
}

/// The probability of a count of 0.
enum Base {
    Power(Rational, Rational),
    /// `e` to minus this.
    Decay(f64),
}

/// A binomial, negative binomial or Poisson count. From `k` to `k + 1` its probability is multiplied
/// by `scale * (growth.0 + growth.1 * k) / (k + 1)`, so it rises to one peak and then falls.
pub(super) struct Peaked {
    base: Base,
    scale: Rational,
    growth: (Rational, i8),
    /// The number that a count of 0 gives, and what each further one adds.
    values: (Rational, Rational),
    /// The logarithm of the scale, and `growth.0`, as doubles.
    rough: (f64, f64),
    /// Counts with the logarithms of their probabilities: those that are ranked, and their neighbours.
    ranked: Vec<(usize, f64)>,
    below: Option<(usize, f64)>,
    above: Option<(usize, f64)>,
}

impl Peaked {
    fn ways(
        base: Base,
        scale: Rational,
        growth: (Rational, i8),
        values: (Rational, Rational),
        meter: &mut Meter,
    ) -> Result<Ways, Stop> {
        let rough = (log2(&scale), growth.0.to_f64().unwrap_or(f64::INFINITY));
        let log = match &base {
            Base::Power(base, _) => log2(base) * rough.1,
            Base::Decay(rate) => -rate * LOG2_E,
        };
        let (ranked, below, above) = (Vec::new(), None, Some((0, log)));
        let mut peaked = Self { base, scale, growth, values, rough, ranked, below, above };
        while let Some(at) = peaked.above.filter(|&(count, _)| peaked.step(count) > 0.0) {
            meter.spend(8)?;
            (peaked.below, peaked.above) = (Some(at), Some((at.0 + 1, at.1 + peaked.step(at.0))));
        }
        Ok(Ways::Peaked(peaked.into()))
    }

    /// The logarithm of the factor from `count` to the next.
    fn step(&self, count: usize) -> f64 {
        let growth = self.rough.1 + f64::from(self.growth.1) * count as f64;
        self.rough.0 + (growth / (count + 1) as f64).log2()
    }

    fn get(&mut self, rank: usize) -> Option<(usize, f64)> {
        while self.ranked.len() <= rank {
            let is_lower =
                self.below.is_some_and(|it| self.above.is_none_or(|above| it.1 >= above.1));
            let (count, log) = if is_lower { self.below } else { self.above }?;
            self.ranked.push((count, log));
            if is_lower {
                self.below = count.checked_sub(1).map(|it| (it, log - self.step(it)));
            } else {
                self.above =
                    Some((count + 1, log + self.step(count))).filter(|it| it.1.is_finite());
            }
        }
        Some(self.ranked[rank])
    }
}
