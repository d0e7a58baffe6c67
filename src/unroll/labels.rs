//! Interned edge labels. Each sum and product of two of them is computed once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::model::{Label, Model};
use crate::number::{Quantity, Rational, Weight, integer};

pub(super) type LabelId = u32;

/// Probability 1, and no gain.
pub(super) const CERTAIN: LabelId = 0;

const UNPUBLISHED: u32 = u32::MAX;

pub(super) struct Labels {
    all: IndexSet<Label, FxBuildHasher>,
    sums: FxHashMap<(LabelId, LabelId), LabelId>,
    products: FxHashMap<(LabelId, LabelId), LabelId>,
    /// Where each label stands in the model, which gets only those of its edges.
    published: Vec<u32>,
    /// Arithmetic done since the last call of [`Labels::take_work`].
    work: usize,
}

impl Labels {
    pub fn new() -> Self {
        let mut labels = Self {
            all: IndexSet::default(),
            sums: FxHashMap::default(),
            products: FxHashMap::default(),
            published: Vec::new(),
            work: 0,
        };
        labels.probability(Quantity::Number(integer(1)));
        labels
    }

    pub fn probability(&mut self, probability: Quantity) -> LabelId {
        self.intern(Label { probability, gain: Quantity::Number(integer(0)) })
    }

    pub fn earning(&mut self, amount: Rational) -> LabelId {
        self.intern(Label {
            probability: Quantity::Number(integer(1)),
            gain: Quantity::Number(amount),
        })
    }

    fn intern(&mut self, label: Label) -> LabelId {
        self.work += match &label.probability {
            Quantity::Number(number) => number.cost(),
            Quantity::Function(function) => 100 * function.terms().pow(2),
        };
        let (index, new) = self.all.insert_full(label);
        if new {
            self.published.push(UNPUBLISHED);
        }
        index as LabelId
    }

    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// The label of taking either of two paths.
    #[inline]
    pub fn either(&mut self, left: LabelId, right: LabelId) -> LabelId {
        match self.sums.get(&(left, right)) {
            Some(&known) => known,
            None => self.add(left, right),
        }
    }

    fn add(&mut self, left: LabelId, right: LabelId) -> LabelId {
        let (own, other) = (&self.all[left as usize], &self.all[right as usize]);
        let (probability, gain) =
            (own.probability.plus(&other.probability), own.gain.plus(&other.gain));
        let sum = self.intern(Label { probability, gain });
        self.sums.insert((left, right), sum);
        sum
    }

    /// The label of taking one path and then another.
    #[inline]
    pub fn then(&mut self, first: LabelId, second: LabelId) -> LabelId {
        if first == CERTAIN || second == CERTAIN {
            return first.max(second);
        }
        match self.products.get(&(first, second)) {
            Some(&known) => known,
            None => self.multiply(first, second),
        }
    }

    fn multiply(&mut self, first: LabelId, second: LabelId) -> LabelId {
        let (own, other) = (&self.all[first as usize], &self.all[second as usize]);
        let gain = own.gain.times(&other.probability).plus(&own.probability.times(&other.gain));
        let product =
            self.intern(Label { probability: own.probability.times(&other.probability), gain });
        self.products.insert((first, second), product);
        product
    }

    /// The label's index in `model`, or `None` if open probabilities have cancelled to 0.
    #[inline]
    pub fn publish(&mut self, id: LabelId, model: &mut Model) -> Option<u32> {
        if self.published[id as usize] == UNPUBLISHED {
            let label =
                Some(&self.all[id as usize]).filter(|label| !label.probability.is_zero())?;
            self.published[id as usize] = model.labels.len() as u32;
            model.labels.push(label.clone());
        }
        Some(self.published[id as usize])
    }
}
