//! The functions of a certificate: sums of polynomials, each times a power of one base.

use std::collections::BTreeMap;

use num_traits::ToPrimitive;

use super::failure::Failure;
use super::poly::{Poly, Store};
use crate::number::Rational;

/// Powers with a greater constant in the exponent are not multiplied out.
const MAX_EXPONENT: i32 = 1 << 12;

/// For each exponent, the polynomial that the power is multiplied by. A plain polynomial has the
/// exponent 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct ExpPoly(pub BTreeMap<Poly, Poly>);

impl From<Poly> for ExpPoly {
    fn from(poly: Poly) -> Self {
        Self::term(poly, Poly::default())
    }
}

impl ExpPoly {
    pub fn term(factor: Poly, exponent: Poly) -> Self {
        Self([(exponent, factor)].into_iter().filter(|(_, it)| !it.is_zero()).collect())
    }

    pub fn as_constant(&self) -> Option<Rational> {
        let plain = self.0.get(&Poly::default()).cloned().unwrap_or_default();
        plain.as_constant().filter(|_| self.0.keys().all(Poly::is_zero))
    }

    pub fn cost(&self) -> usize {
        self.0.values().map(Poly::cost).sum()
    }

    /// Adds `weight * other`.
    pub fn add(&mut self, weight: &Poly, other: &Self) {
        for (exponent, factor) in &other.0 {
            let mut sum = self.0.remove(exponent).unwrap_or_default();
            sum.add(&factor.times(weight));
            if !sum.is_zero() {
                self.0.insert(exponent.clone(), sum);
            }
        }
    }

    /// The value in `store`, [folded](Self::folded).
    pub fn at(&self, store: &Store, base: &Rational) -> Result<Self, Failure> {
        let mut value = Self::default();
        for (exponent, factor) in &self.0 {
            let (factor, exponent) =
                factor.at(store).zip(exponent.at(store)).ok_or(Failure::Rejected)?;
            value.add(&factor, &Self::folded(&exponent, base)?);
        }
        Ok(value)
    }

    /// One power. The whole part of its exponent's constant becomes a factor, so that like powers
    /// can be collected.
    pub fn folded(exponent: &Poly, base: &Rational) -> Result<Self, Failure> {
        let whole = exponent.coefficient(&[]).floor();
        let count = whole.to_i32().filter(|it| (-MAX_EXPONENT..=MAX_EXPONENT).contains(it));
        Ok(Self::term(base.pow(count.ok_or(Failure::Rejected)?).into(), exponent.shifted(-whole)))
    }
}
