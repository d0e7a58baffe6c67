//! Which frontier state is expanded next.

use std::collections::VecDeque;

use num_traits::ToPrimitive;

use crate::model::{Kind, Model, StateId};
use crate::number::{Quantity, Rational, integer};

/// Which states are expanded first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Those with the most probability mass. The oldest gets a turn now and then, so none starves.
    Likeliest,
    /// Those that were found first.
    Breadth,
}

impl Order {
    /// Under a depth limit the same states are expanded in any order, and this one is the cheapest.
    pub(crate) fn default_for(depth: Option<u32>) -> Self {
        if depth.is_some() { Self::Breadth } else { Self::Likeliest }
    }
}

/// One turn in this many goes to the oldest state.
const FAIR_TURN: usize = 8;
/// One for each exponent of a double.
const BUCKETS: usize = 2048;
/// Masses are scaled up once the greatest falls into this bucket, so that they do not underflow.
const RESCALE_BELOW: usize = 512;

/// Hands out each frontier state at least once; the caller skips those that are no longer open.
pub(super) struct Queue {
    /// All states before this one have been handed out.
    oldest: StateId,
    /// States that were handed out and have come back.
    returned: VecDeque<StateId>,
    likeliest: Option<Likeliest>,
}

/// Mass that arrives after a state's expansion is not passed on, so these are estimates.
struct Likeliest {
    masses: Vec<f64>,
    /// States by the exponent of their mass. A state whose mass has grown stands in several.
    buckets: Vec<VecDeque<StateId>>,
    highest: usize,
    turn: usize,
    /// The probability of each of the model's weights.
    estimates: Vec<f64>,
    /// Where open parameters are judged.
    focus: Vec<Rational>,
}

fn bucket(mass: f64) -> usize {
    (mass.to_bits() >> 52) as usize % BUCKETS
}

impl Queue {
    pub fn new(order: Order, parameters: usize) -> Self {
        let likeliest = (order == Order::Likeliest).then(|| Likeliest {
            masses: vec![1.0],
            buckets: vec![VecDeque::new(); BUCKETS],
            highest: 0,
            turn: 0,
            estimates: Vec::new(),
            focus: vec![integer(2).recip(); parameters],
        });
        Self { oldest: 0, returned: VecDeque::new(), likeliest }
    }

    pub fn focus(&mut self, point: Vec<Rational>) {
        if let Some(likeliest) = &mut self.likeliest {
            likeliest.focus = point;
            likeliest.estimates.clear();
        }
    }

    pub fn bytes(&self) -> usize {
        self.likeliest.as_ref().map_or(0, |likeliest| size_of_val(likeliest.masses.as_slice()))
    }

    #[inline]
    pub fn pop(&mut self, model: &Model) -> Option<StateId> {
        if let Some(state) = self.returned.pop_front() {
            return Some(state);
        }
        if let Some(likeliest) = &mut self.likeliest {
            likeliest.turn += 1;
            if likeliest.turn % FAIR_TURN != 0
                && let Some(state) = likeliest.pop(model)
            {
                return Some(state);
            }
        }
        let mut later = self.oldest..model.state_count() as StateId;
        let state = later.find(|&state| model.kind(state) == Kind::Frontier);
        self.oldest = later.start;
        state
    }

    pub fn put_back(&mut self, state: StateId) {
        self.returned.push_back(state);
    }

    /// Passes the mass of `state`, which has just been expanded, on to its successors.
    #[inline]
    pub fn expanded(&mut self, state: StateId, model: &Model) {
        let Some(likeliest) = &mut self.likeliest else { return };
        likeliest.masses.resize(model.state_count(), 0.0);
        likeliest.weigh_new_weights(model);
        let share = likeliest.masses[state as usize] / model.choices(state).len() as f64;
        for edge in model.edges_from(state) {
            if model.kind(edge.target) == Kind::Frontier {
                likeliest.add(edge.target, share * likeliest.estimates[edge.weight as usize]);
            }
        }
    }
}

impl Likeliest {
    #[inline]
    fn weigh_new_weights(&mut self, model: &Model) {
        for weight in &model.weights[self.estimates.len()..] {
            let estimate = match &*weight.probability() {
                Quantity::Number(number) => number.to_f64(),
                Quantity::Function(function) => {
                    function.evaluate(&self.focus).and_then(|p| p.to_f64())
                }
            };
            // Where a probability makes no sense at the focus, any guess will do.
            self.estimates
                .push(estimate.filter(|estimate| (0.0..=1.0).contains(estimate)).unwrap_or(0.5));
        }
    }

    #[inline]
    fn add(&mut self, state: StateId, mass: f64) {
        let total = &mut self.masses[state as usize];
        let before = bucket(*total);
        *total = (*total + mass).min(f64::MAX);
        let now = bucket(*total);
        // A mass too small for any bucket waits for its fair turn.
        if now != before {
            self.buckets[now].push_back(state);
            self.highest = self.highest.max(now);
        }
    }

    #[inline]
    fn pop(&mut self, model: &Model) -> Option<StateId> {
        while self.highest > 0 {
            match self.buckets[self.highest].pop_front() {
                Some(state) if model.kind(state) != Kind::Frontier => {}
                Some(state) => {
                    if self.highest <= RESCALE_BELOW {
                        self.rescale(state, model);
                    }
                    return Some(state);
                }
                None => self.highest -= 1,
            }
        }
        None
    }

    fn rescale(&mut self, popped: StateId, model: &Model) {
        let factor = 2_f64.powi(RESCALE_BELOW as i32);
        let occupied = std::mem::take(&mut self.highest);
        for index in (1..=occupied).rev() {
            for state in std::mem::take(&mut self.buckets[index]) {
                let mass = self.masses[state as usize];
                if model.kind(state) == Kind::Frontier && bucket(mass) == index {
                    self.masses[state as usize] = 0.0;
                    self.add(state, mass * factor);
                }
            }
        }
        self.masses[popped as usize] *= factor;
    }
}
