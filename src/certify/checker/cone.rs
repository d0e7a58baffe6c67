//! Proofs that a function is nowhere negative on a polyhedron, by Handelman's products (1988).
//!
//! The symbols are changed so that as many inequalities as possible just say that a symbol is not
//! negative. The proof names products of inequalities to subtract. What is left must be a sum of
//! terms that are plainly not negative.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use num_traits::Signed;

use super::exponential::ExpPoly;
use super::failure::{Failure, require};
use super::poly::{Poly, Store, Symbol};
use super::polyhedron::{Inequality, Polyhedron};
use crate::limits::Meter;
use crate::number::{Rational, Scalar};

/// A polyhedron in new coordinates, which take the numbers of the old symbols.
#[derive(Debug, Default)]
pub(crate) struct Cone {
    /// The old symbols that have changed, in terms of the new.
    pub change: Store,
    /// The new symbols that are not negative, each in terms of the old.
    pub axes: BTreeMap<Symbol, Poly>,
    /// Not negative, in terms of the new symbols: the axes, and then the other inequalities.
    pub facts: Vec<Poly>,
}

/// A product of facts, times `base^exponent`, or times `base^exponent - base^beyond`.
#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub facts: Vec<usize>,
    pub exponent: Poly,
    pub beyond: Option<Poly>,
}

impl Cone {
    pub fn of(polyhedron: &Polyhedron) -> Self {
        // Equations come first, and then lower bounds on single symbols.
        let rows = polyhedron.rows().iter().map(|(direction, floor)| {
            let is_upper = direction.terms().any(|(_, it)| it.is_negative());
            let rank =
                (polyhedron.pinned(direction).is_none(), direction.symbols().count(), is_upper);
            (rank, direction.shifted(-&floor.value))
        });
        let (mut cone, mut others) = (Self::default(), Vec::new());
        for ((is_inequality, ..), row) in rows.sorted() {
            let changed = row.substituted(&cone.change);
            let Some(pivot) = changed.symbols().find(|it| !cone.axes.contains_key(it)) else {
                others.push(changed);
                continue;
            };
            // Solves `changed = 0`, or `changed = ` the new symbol, for the old one.
            let (symbol, slope) = (Poly::symbol(pivot), changed.coefficient(&[pivot]));
            let mut value = symbol.scaled(&slope).minus(&changed);
            if is_inequality {
                value.add(&symbol);
                cone.axes.insert(pivot, row);
            }
            let step = Store::from([(pivot, value.scaled(&slope.recip()))]);
            cone.change.entry(pivot).or_insert(symbol);
            cone.change.values_mut().for_each(|it| *it = it.substituted(&step));
        }
        others.retain(|it| !cone.is_plainly_nonnegative(it));
        cone.facts = cone.axes.keys().map(|&it| Poly::symbol(it)).chain(others).collect();
        cone
    }

    /// Whether each symbol is an axis or has an even power.
    pub fn keeps_sign(&self, monomial: &[Symbol]) -> bool {
        let mut powers = monomial.iter().dedup_with_count();
        powers.all(|(power, symbol)| power % 2 == 0 || self.axes.contains_key(symbol))
    }

    fn is_plainly_nonnegative(&self, poly: &Poly) -> bool {
        poly.terms().all(|(monomial, it)| it.is_positive() && self.keeps_sign(monomial))
    }

    /// A lower bound on a linear polynomial in the new symbols.
    pub fn least(&self, linear: &Poly, meter: &mut Meter) -> Result<Option<Rational>, Failure> {
        let mut polyhedron = Polyhedron::over(BTreeSet::new());
        self.facts.iter().for_each(|it| polyhedron.add(&Inequality::weak(it.clone())));
        Ok(polyhedron.least(linear, meter)?.map(|it| it.value))
    }

    /// A function that is nowhere negative, for a `base` between 0 and 1.
    pub fn value(
        &self,
        product: &Product,
        base: &Rational,
        meter: &mut Meter,
    ) -> Result<ExpPoly, Failure> {
        let mut powers = ExpPoly::folded(&product.exponent, base)?;
        if let Some(beyond) = &product.beyond {
            let distance = self.least(&beyond.minus(&product.exponent), meter)?;
            require(distance.is_some_and(|it| !it.is_negative()))?;
            powers.add(&Poly::one().negated(), &ExpPoly::folded(beyond, base)?);
        }
        let times = |found: Poly, &index: &usize| Some(found.times(self.facts.get(index)?));
        let factor = product.facts.iter().try_fold(Poly::one(), times).ok_or(Failure::Rejected)?;
        meter.spend(4 * factor.cost())?;
        let mut value = ExpPoly::default();
        value.add(&factor, &powers);
        Ok(value)
    }

    pub fn check_nonnegative(
        &self,
        mut function: ExpPoly,
        products: &[(Rational, Product)],
        base: &Rational,
        meter: &mut Meter,
    ) -> Result<(), Failure> {
        for (multiplier, product) in products {
            require(multiplier.is_zero() || multiplier.is_positive())?;
            function.add(&(-multiplier).into(), &self.value(product, base, meter)?);
        }
        require(function.0.values().all(|it| self.is_plainly_nonnegative(it)))
    }
}
