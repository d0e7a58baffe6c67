//! What a run gains and what it loses, kept apart so that nothing cancels.

use num_traits::Signed;

use crate::model::Optimum;
use crate::number::{Enclosure, Rational};

/// Encloses the expected gain and loss under the scheduler that was found. Besides, no scheduler
/// scores more than the highest gain less the λ of the lowest loss.
#[derive(Clone)]
pub(super) struct Score<W> {
    pub gain: W,
    pub loss: W,
}

impl<W: Enclosure> Score<W> {
    /// A number of either sign, at a λ of 1.
    pub fn of(value: &Rational) -> Self {
        match value.is_negative() {
            true => Self { gain: W::zero(), loss: W::from_rational(&-value) },
            false => Self { gain: W::from_rational(value), loss: W::zero() },
        }
    }

    /// An amount that is to be made as great or as small as can be.
    pub fn directed(amount: W, optimum: Optimum) -> Self {
        match optimum {
            Optimum::Max => Self { gain: amount, loss: W::zero() },
            Optimum::Min => Self { gain: W::zero(), loss: amount },
        }
    }

    #[inline(always)]
    pub fn plus(&self, other: &Self) -> Self {
        Self { gain: self.gain.plus(&other.gain), loss: self.loss.plus(&other.loss) }
    }

    pub fn zero() -> Self {
        Self { gain: W::zero(), loss: W::zero() }
    }

    #[inline]
    pub fn at_best(&self) -> Self {
        Self { gain: self.gain.highest(), loss: self.loss.lowest() }
    }

    #[inline]
    pub fn add(&mut self, other: &Self, probability: &W) {
        self.gain = self.gain.plus(&other.gain.times(probability));
        self.loss = self.loss.plus(&other.loss.times(probability));
    }

    /// By how much this scores more than `other`.
    #[inline]
    pub fn lead(&self, other: &Self, lambda: &W) -> W {
        self.gain.plus(&other.loss.times(lambda)).excess(&other.gain.plus(&self.loss.times(lambda)))
    }
}
