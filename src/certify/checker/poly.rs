//! Polynomials with rational coefficients, in the program's variables and in further symbols.

use std::collections::BTreeMap;

use num_traits::One;

use crate::number::{Rational, Scalar, bits, integer};

/// The index of a variable, or a later number for a value that has no polynomial.
pub(crate) type Symbol = usize;
/// The factors in ascending order, each as often as its power says.
pub(crate) type Monomial = Vec<Symbol>;
/// What stands for each symbol.
pub(crate) type Store = BTreeMap<Symbol, Poly>;

/// No coefficient is 0, so equal polynomials compare equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Poly(BTreeMap<Monomial, Rational>);

impl From<Rational> for Poly {
    fn from(value: Rational) -> Self {
        let mut constant = Self::default();
        constant.add_term(Vec::new(), value);
        constant
    }
}

impl Poly {
    pub fn one() -> Self {
        integer(1).into()
    }

    pub fn symbol(symbol: Symbol) -> Self {
        Self([(vec![symbol], integer(1))].into())
    }

    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> {
        self.0.iter()
    }

    /// With repetitions.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.0.keys().flatten().copied()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn degree(&self) -> usize {
        self.0.keys().map(Vec::len).max().unwrap_or(0)
    }

    pub fn coefficient(&self, monomial: &[Symbol]) -> Rational {
        self.0.get(monomial).cloned().unwrap_or_default()
    }

    pub fn as_constant(&self) -> Option<Rational> {
        (self.degree() == 0).then(|| self.coefficient(&[]))
    }

    /// Roughly the work of one pass over it, in the units of a meter.
    pub fn cost(&self) -> usize {
        30 + 2 * self.0.values().map(Scalar::cost).sum::<usize>()
    }

    /// Whether arithmetic on it is quick. No limit can interrupt a single operation.
    pub fn is_modest(&self) -> bool {
        self.0.len() <= 256 && self.degree() <= 16 && self.0.values().all(|it| bits(it) <= 2048)
    }

    fn add_term(&mut self, monomial: Monomial, coefficient: Rational) {
        let sum = match self.0.remove(&monomial) {
            Some(known) => known.plus(&coefficient),
            None => coefficient,
        };
        if !sum.is_zero() {
            self.0.insert(monomial, sum);
        }
    }

    pub fn add(&mut self, other: &Self) {
        other.terms().for_each(|(monomial, it)| self.add_term(monomial.clone(), it.clone()));
    }

    pub fn plus(&self, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.add(other);
        sum
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub fn negated(&self) -> Self {
        Self(self.terms().map(|(monomial, it)| (monomial.clone(), -it)).collect())
    }

    pub fn shifted(&self, amount: Rational) -> Self {
        let mut sum = self.clone();
        sum.add_term(Vec::new(), amount);
        sum
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_one() { self.clone() } else { self.times(&factor.clone().into()) }
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for (left, own) in self.terms() {
            for (right, its) in other.terms() {
                let mut monomial = [left.as_slice(), right].concat();
                monomial.sort_unstable();
                product.add_term(monomial, if own.is_one() { its.clone() } else { own.times(its) });
            }
        }
        product
    }

    /// With each symbol replaced. `None` if `store` lacks one.
    pub fn at(&self, store: &Store) -> Option<Self> {
        self.symbols().all(|it| store.contains_key(&it)).then(|| self.substituted(store))
    }

    /// With those symbols replaced that `store` has.
    pub fn substituted(&self, store: &Store) -> Self {
        let mut sum = Self::default();
        for (monomial, coefficient) in self.terms() {
            let factor = |product: Self, symbol: &Symbol| match store.get(symbol) {
                Some(value) => product.times(value),
                None => product.times(&Self::symbol(*symbol)),
            };
            let product = monomial.iter().fold(coefficient.clone().into(), factor);
            product.0.into_iter().for_each(|(monomial, it)| sum.add_term(monomial, it));
        }
        sum
    }
}
