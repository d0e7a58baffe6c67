//! What an edge carries: a probability, and perhaps a reward.

use std::borrow::Cow;

use crate::number::{Quantity, Rational, Scalar, SmallRational, integer};

/// Canonical, so that equal weights compare and hash alike. A model may have millions, so the usual
/// one takes two words and no allocation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Weight(Parts);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Parts {
    /// A probability without a reward.
    Small(SmallRational),
    /// A probability and a reward.
    General(Box<[Quantity; 2]>),
}

impl Weight {
    pub const CERTAIN: Self = Self(Parts::Small(SmallRational::ONE));

    pub fn new(probability: Quantity, reward: Quantity) -> Self {
        match probability.as_number().and_then(SmallRational::of) {
            Some(small) if reward.is_zero() => small.into(),
            _ => Self(Parts::General([probability, reward].into())),
        }
    }

    /// The probability, if it is a short fraction and there is no reward.
    #[inline]
    pub fn as_small(&self) -> Option<SmallRational> {
        match self.0 {
            Parts::Small(small) => Some(small),
            Parts::General(_) => None,
        }
    }

    pub fn probability(&self) -> Cow<'_, Quantity> {
        match &self.0 {
            Parts::Small(small) => Cow::Owned(Quantity::Number((*small).into())),
            Parts::General(parts) => Cow::Borrowed(&parts[0]),
        }
    }

    /// The probability times what the step adds to the post-expectation. It is 0 unless a counter
    /// was turned into a reward.
    pub fn reward(&self) -> Cow<'_, Quantity> {
        match &self.0 {
            Parts::Small(_) => Cow::Owned(Quantity::Number(integer(0))),
            Parts::General(parts) => Cow::Borrowed(&parts[1]),
        }
    }

    /// The probability as a solver's number, or `None` if it reads a parameter.
    #[inline(always)]
    pub fn probability_as<W: Scalar>(&self) -> Option<W> {
        match &self.0 {
            Parts::Small(small) => Some(W::from_small(*small)),
            Parts::General(parts) => parts[0].as_number().map(W::from_rational),
        }
    }

    /// The same for the reward.
    #[cfg(test)]
    pub fn reward_as<W: Scalar>(&self) -> Option<W> {
        match &self.0 {
            Parts::Small(_) => Some(W::zero()),
            Parts::General(parts) => parts[1].as_number().map(W::from_rational),
        }
    }

    /// Whether the probability is 0.
    #[inline]
    pub fn is_impossible(&self) -> bool {
        match &self.0 {
            Parts::Small(small) => small.numer() == 0,
            Parts::General(parts) => parts[0].is_zero(),
        }
    }

    #[inline]
    pub fn has_reward(&self) -> bool {
        matches!(&self.0, Parts::General(parts) if !parts[1].is_zero())
    }

    /// The weight of taking either of two paths.
    #[inline]
    pub fn either(&self, other: &Self) -> Self {
        match self.as_small().zip(other.as_small()).and_then(|(own, other)| own.plus(other)) {
            Some(sum) => sum.into(),
            None => Self::new(
                self.probability().plus(&other.probability()),
                self.reward().plus(&other.reward()),
            ),
        }
    }

    /// The weight of taking one path and then another.
    #[inline]
    pub fn then(&self, other: &Self) -> Self {
        match self.as_small().zip(other.as_small()).and_then(|(own, other)| own.times(other)) {
            Some(product) => product.into(),
            None => {
                let (own, others) = (self.probability(), other.probability());
                let reward = self.reward().times(&others).plus(&own.times(&other.reward()));
                Self::new(own.times(&others), reward)
            }
        }
    }
}

impl From<SmallRational> for Weight {
    #[inline]
    fn from(probability: SmallRational) -> Self {
        Self(Parts::Small(probability))
    }
}

impl From<Quantity> for Weight {
    fn from(probability: Quantity) -> Self {
        Self::new(probability, Quantity::Number(integer(0)))
    }
}

impl From<Rational> for Weight {
    fn from(probability: Rational) -> Self {
        Quantity::Number(probability).into()
    }
}
