//! Interned edge weights. Each sum and product of two of them is computed once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::model::{Model, Weight};
use crate::number::{Quantity, Rational, Scalar, integer};

pub(super) type WeightId = u32;

/// Probability 1, and no reward.
pub(super) const CERTAIN: WeightId = 0;

const UNPUBLISHED: u32 = u32::MAX;

pub(super) struct WeightTable {
    all: IndexSet<Weight, FxBuildHasher>,
    sums: FxHashMap<(WeightId, WeightId), WeightId>,
    products: FxHashMap<(WeightId, WeightId), WeightId>,
    /// Where each weight stands in the model, which gets only those of its edges.
    published: Vec<u32>,
    /// Arithmetic done since the last call of [`WeightTable::take_work`].
    work: usize,
}

impl WeightTable {
    pub fn new() -> Self {
        let mut weights = Self {
            all: IndexSet::default(),
            sums: FxHashMap::default(),
            products: FxHashMap::default(),
            published: Vec::new(),
            work: 0,
        };
        weights.probability(Quantity::Number(integer(1)));
        weights
    }

    pub fn probability(&mut self, probability: Quantity) -> WeightId {
        self.intern(probability.into())
    }

    pub fn reward(&mut self, amount: Rational) -> WeightId {
        self.intern(Weight::new(Quantity::Number(integer(1)), Quantity::Number(amount)))
    }

    fn intern(&mut self, weight: Weight) -> WeightId {
        self.work += match &*weight.probability() {
            Quantity::Number(number) => number.cost(),
            Quantity::Function(function) => 100 * function.terms().pow(2),
        };
        let (index, new) = self.all.insert_full(weight);
        if new {
            self.published.push(UNPUBLISHED);
        }
        index as WeightId
    }

    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// The weight of taking either of two paths.
    #[inline]
    pub fn either(&mut self, left: WeightId, right: WeightId) -> WeightId {
        match self.sums.get(&(left, right)) {
            Some(&known) => known,
            None => self.add(left, right),
        }
    }

    fn add(&mut self, left: WeightId, right: WeightId) -> WeightId {
        let (own, other) = (&self.all[left as usize], &self.all[right as usize]);
        let sum = self.intern(own.either(other));
        self.sums.insert((left, right), sum);
        sum
    }

    /// The weight of taking one path and then another.
    #[inline]
    pub fn then(&mut self, first: WeightId, second: WeightId) -> WeightId {
        if first == CERTAIN || second == CERTAIN {
            return first.max(second);
        }
        match self.products.get(&(first, second)) {
            Some(&known) => known,
            None => self.multiply(first, second),
        }
    }

    fn multiply(&mut self, first: WeightId, second: WeightId) -> WeightId {
        let (own, other) = (&self.all[first as usize], &self.all[second as usize]);
        let product = self.intern(own.then(other));
        self.products.insert((first, second), product);
        product
    }

    /// The weight's index in `model`, or `None` if open probabilities have cancelled to 0.
    #[inline]
    pub fn publish(&mut self, id: WeightId, model: &mut Model) -> Option<u32> {
        if self.published[id as usize] == UNPUBLISHED {
            let weight =
                Some(&self.all[id as usize]).filter(|weight| !weight.probability().is_zero())?;
            self.published[id as usize] = model.weights.len() as u32;
            model.weights.push(weight.clone());
        }
        Some(self.published[id as usize])
    }
}
