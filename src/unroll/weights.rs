//! Interned edge weights. Each sum and product of two of them is computed once.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::model::Weight;
use crate::number::{Quantity, Rational, Scalar, integer};

pub(super) type WeightId = u32;

/// Probability 1, and no reward.
pub(super) const CERTAIN: WeightId = 0;

/// In place of an index into the model's weights, where open probabilities have cancelled to 0.
pub(super) const CANCELLED: u32 = u32::MAX - 1;
const UNPUBLISHED: u32 = u32::MAX;

/// Ids from here up are *transient*: they stand for weights that are unlikely to occur again. These
/// are not interned, and neither is what is computed from them.
const TRANSIENT: WeightId = 1 << 31;

/// The results of one operation, by its operands.
struct Results {
    all: FxHashMap<(WeightId, WeightId), WeightId>,
    /// The latest for each hash, which is quicker to find. No operation is asked for the pair that
    /// an unused entry holds.
    latest: Box<[((WeightId, WeightId), WeightId); 1 << 10]>,
}

impl Results {
    fn new() -> Self {
        Self { all: FxHashMap::default(), latest: Box::new([((!0, !0), 0); _]) }
    }

    #[inline(always)]
    fn place((left, right): (WeightId, WeightId)) -> usize {
        (left.wrapping_mul(0x9e37_79b9).wrapping_add(right.wrapping_mul(0x85eb_ca6b)) >> 22)
            as usize
    }

    #[inline(always)]
    fn latest(&self, operands: (WeightId, WeightId)) -> Option<WeightId> {
        let (known, result) = self.latest[Self::place(operands)];
        (known == operands).then_some(result)
    }
}

#[derive(Clone, Copy)]
enum Operation {
    Sum,
    Product,
}

pub(super) struct WeightTable {
    interned: IndexSet<Weight, FxBuildHasher>,
    transient: Vec<Weight>,
    /// For each [`Operation`].
    results: [Results; 2],
    /// Where each interned weight stands in the model, which gets only those of its edges.
    indices: Vec<u32>,
    published: u32,
    /// The interned weights among them, in the order of their indices.
    published_ids: Vec<WeightId>,
    /// Arithmetic done since the last call of [`WeightTable::take_work`].
    work: usize,
}

fn cost(weight: &Weight) -> usize {
    if weight.as_small().is_some() {
        return 8;
    }
    match &*weight.probability() {
        Quantity::Number(number) => number.cost(),
        Quantity::Function(function) => 100 * function.terms().pow(2),
    }
}

impl WeightTable {
    pub fn new() -> Self {
        let mut weights = Self {
            interned: IndexSet::default(),
            transient: Vec::new(),
            results: [Results::new(), Results::new()],
            indices: Vec::new(),
            published: 0,
            published_ids: Vec::new(),
            work: 0,
        };
        weights.intern(Weight::CERTAIN);
        weights
    }

    /// How many weights are interned.
    pub fn len(&self) -> usize {
        self.interned.len()
    }

    pub fn reward(&mut self, amount: Rational) -> WeightId {
        self.intern(Weight::new(Quantity::Number(integer(1)), Quantity::Number(amount)))
    }

    pub fn intern(&mut self, weight: Weight) -> WeightId {
        self.work += cost(&weight);
        let (index, new) = self.interned.insert_full(weight);
        if new {
            self.indices.push(UNPUBLISHED);
        }
        index as WeightId
    }

    /// The id holds until the next call of [`WeightTable::publish`].
    #[inline]
    pub fn transient(&mut self, weight: Weight) -> WeightId {
        self.work += cost(&weight);
        self.transient.push(weight);
        TRANSIENT + self.transient.len() as WeightId - 1
    }

    #[inline]
    fn get(&self, id: WeightId) -> &Weight {
        match id.checked_sub(TRANSIENT) {
            Some(index) => &self.transient[index as usize],
            None => &self.interned[id as usize],
        }
    }

    #[inline]
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// The weight of taking either of two paths.
    #[inline(always)]
    pub fn either(&mut self, left: WeightId, right: WeightId) -> WeightId {
        self.apply(Operation::Sum, (left, right))
    }

    /// The weight of taking one path and then another.
    #[inline(always)]
    pub fn then(&mut self, first: WeightId, second: WeightId) -> WeightId {
        if first == CERTAIN || second == CERTAIN {
            return first.max(second);
        }
        self.apply(Operation::Product, (first, second))
    }

    #[inline(always)]
    fn apply(&mut self, operation: Operation, operands: (WeightId, WeightId)) -> WeightId {
        let latest = self.results[operation as usize].latest(operands);
        latest.unwrap_or_else(|| self.find_or_compute(operation, operands))
    }

    #[inline(never)]
    fn find_or_compute(
        &mut self,
        operation: Operation,
        operands: (WeightId, WeightId),
    ) -> WeightId {
        let compute = |this: &Self| match operation {
            Operation::Sum => this.get(operands.0).either(this.get(operands.1)),
            Operation::Product => this.get(operands.0).then(this.get(operands.1)),
        };
        if operands.0.max(operands.1) >= TRANSIENT {
            return self.transient(compute(self));
        }
        let known = self.results[operation as usize].all.get(&operands).copied();
        let result = known.unwrap_or_else(|| {
            let result = self.intern(compute(self));
            self.results[operation as usize].all.insert(operands, result);
            result
        });
        self.results[operation as usize].latest[Results::place(operands)] = (operands, result);
        result
    }

    /// Turns `ids` into indices into the model's weights, or into [`CANCELLED`]. The model has to
    /// get all that is appended to `new`, in this order.
    #[inline]
    pub fn publish(&mut self, ids: &mut [WeightId], new: &mut VecDeque<Weight>) {
        for id in ids {
            *id = match self.indices.get(*id as usize) {
                Some(&index) if index != UNPUBLISHED => index,
                _ => self.publish_new(*id, new),
            };
        }
        self.transient.clear();
    }

    fn publish_new(&mut self, id: WeightId, new: &mut VecDeque<Weight>) -> u32 {
        let weight = self.get(id);
        let mut index = CANCELLED;
        if !weight.is_impossible() {
            new.push_back(weight.clone());
            index = self.published;
            self.published += 1;
        }
        if let Some(known) = self.indices.get_mut(id as usize) {
            *known = index;
            self.published_ids.extend((index != CANCELLED).then_some(id));
        }
        index
    }

    /// Undoes the publishing of all but the first `count` weights.
    pub fn withdraw(&mut self, count: u32) {
        while let Some(id) = self.published_ids.pop_if(|id| self.indices[*id as usize] >= count) {
            self.indices[id as usize] = UNPUBLISHED;
        }
        self.published = count;
    }
}
