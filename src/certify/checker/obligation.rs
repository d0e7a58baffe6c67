//! What a rule asks of a certificate's functions, and the check that they meet it.

use num_traits::Signed;

use super::cone::Product;
use super::exponential::ExpPoly;
use super::failure::{Failure, require};
use super::invariant::Patch;
use super::poly::{Poly, Store};
use crate::limits::Meter;
use crate::number::{Rational, integer};

/// A sum that must not be negative anywhere on a patch.
pub(crate) struct Obligation<'a> {
    pub on: &'a Patch,
    /// Each a weight, times the function of that index, in that store.
    pub terms: Vec<(Poly, usize, &'a Store)>,
    pub constant: Poly,
}

impl<'a> Obligation<'a> {
    /// That a function is not negative. The rules subtract from it.
    pub fn new(on: &'a Patch, function: usize) -> Self {
        Self { on, terms: vec![(Poly::one(), function, &on.store)], constant: Poly::default() }
    }

    pub fn subtract(&mut self, weight: &Poly, function: usize, store: &'a Store) {
        if !weight.is_zero() {
            self.terms.push((weight.negated(), function, store));
        }
    }
}

/// What the search hands to the checker.
#[derive(Clone, Debug)]
pub(crate) struct Proof {
    /// Of all powers.
    pub base: Rational,
    pub functions: Vec<ExpPoly>,
    /// For each obligation, Handelman's products with their multipliers.
    pub products: Vec<Vec<(Rational, Product)>>,
}

impl Proof {
    pub fn check(&self, obligations: &[Obligation], meter: &mut Meter) -> Result<(), Failure> {
        require(self.base.is_positive() && self.base < integer(1))?;
        require(self.products.len() == obligations.len())?;
        for (obligation, products) in obligations.iter().zip(&self.products) {
            let mut sum = ExpPoly::from(obligation.constant.clone());
            for (weight, function, store) in &obligation.terms {
                let function = self.functions.get(*function).ok_or(Failure::Rejected)?;
                let value = function.at(store, &self.base)?;
                meter.spend(4 * (function.cost() + value.cost()))?;
                sum.add(weight, &value);
            }
            obligation.on.cone.check_nonnegative(sum, products, &self.base, meter)?;
        }
        Ok(())
    }
}
