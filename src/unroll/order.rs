//! Which frontier state is expanded next.

use std::collections::VecDeque;

use num_traits::ToPrimitive;

use super::waves::Waves;
use crate::model::{Kind, Model, StateId};
use crate::number::{Quantity, Rational, SmallRational, integer};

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

/// The masses of the states in one batch lie within so many powers of two.
const BATCH_SPREAD: usize = 4;
/// The masses of the successors of so many states are loaded from memory together.
const GROUP: usize = 64;

/// Hands out each frontier state once, and again if it is put back.
pub(super) struct Queue {
    /// All states before this one have been handed out.
    oldest: StateId,
    /// States that were handed out and have come back.
    returned: VecDeque<StateId>,
    likeliest: Option<Likeliest>,
    /// While there are any, they choose in place of the estimates.
    waves: Option<Waves>,
    /// The states that waves have chosen since the estimates had a turn.
    chosen_by_waves: usize,
}

/// Mass that arrives after a state's expansion is not passed on, so these are estimates.
struct Likeliest {
    /// Negated once the state has been handed out, or if it never will be.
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
    /// For a `model` that has just its initial state.
    pub fn new(order: Order, model: &Model, parameters: usize) -> Self {
        let is_open = !model.is_complete();
        let likeliest = (order == Order::Likeliest).then(|| Likeliest {
            masses: vec![if is_open { 1.0 } else { -1.0 }],
            buckets: vec![VecDeque::new(); BUCKETS],
            highest: 0,
            turn: 0,
            estimates: Vec::new(),
            focus: vec![integer(2).recip(); parameters],
        });
        Self { oldest: 0, returned: VecDeque::new(), likeliest, waves: None, chosen_by_waves: 0 }
    }

    pub fn focus(&mut self, point: Vec<Rational>) {
        if let Some(likeliest) = &mut self.likeliest {
            likeliest.focus = point;
            likeliest.estimates.clear();
        }
    }

    pub fn start_waves(&mut self) {
        self.waves = self.likeliest.as_ref().map(|_| Waves::new());
    }

    pub fn bytes(&self) -> usize {
        self.likeliest.as_ref().map_or(0, |likeliest| size_of_val(likeliest.masses.as_slice()))
    }

    /// Hands out up to `most` states that are about equally due. `is_idle` tells that no others are
    /// waiting to be expanded.
    #[inline]
    pub fn take(&mut self, mut most: usize, is_idle: bool, model: &Model, into: &mut Vec<StateId>) {
        if !self.returned.is_empty() {
            into.extend(self.returned.drain(..most.min(self.returned.len())));
            return;
        }
        if self.waves.is_some() {
            // A wave may never end, and must starve no state.
            if self.chosen_by_waves >= FAIR_TURN * FAIR_TURN {
                most = most.min(std::mem::take(&mut self.chosen_by_waves) / FAIR_TURN);
            } else if self.take_from_waves(most, is_idle, model, into) {
                self.chosen_by_waves += into.len();
                return;
            }
        }
        let mut later = self.oldest..model.state_count() as StateId;
        match &mut self.likeliest {
            None => into
                .extend(later.by_ref().filter(|&it| model.kind(it) == Kind::Frontier).take(most)),
            Some(likeliest) => {
                if likeliest.peek(0).is_some() && likeliest.highest <= RESCALE_BELOW {
                    // The masses of states that are out would be left behind.
                    if !is_idle {
                        return;
                    }
                    likeliest.rescale();
                }
                let floor = likeliest.highest.saturating_sub(BATCH_SPREAD);
                while into.len() < most {
                    let best = likeliest.peek(floor);
                    if best.is_none() && floor > 0 {
                        break;
                    }
                    likeliest.turn += 1;
                    let oldest = || later.find(|&it| !likeliest.is_out(it));
                    let Some(state) =
                        best.filter(|_| likeliest.turn % FAIR_TURN != 0).or_else(oldest)
                    else {
                        break;
                    };
                    likeliest.masses[state as usize] *= -1.0;
                    into.push(state);
                }
            }
        }
        self.oldest = later.start;
    }

    /// Returns `false` if the waves have been given up.
    #[inline(never)]
    fn take_from_waves(
        &mut self,
        most: usize,
        is_idle: bool,
        model: &Model,
        into: &mut Vec<StateId>,
    ) -> bool {
        let (Some(waves), Some(likeliest)) = (&mut self.waves, &mut self.likeliest) else {
            return false;
        };
        likeliest.weigh_new_weights(model);
        let is_open =
            |state: StateId| model.kind(state) == Kind::Frontier && !likeliest.is_out(state);
        into.extend(waves.unseen().filter(|&it| is_open(it)).take(most));
        // The wave can only move on once its whole crest has been expanded.
        if into.is_empty() && is_idle {
            if !waves.advance(model, &likeliest.estimates, is_open) {
                self.waves = None;
                return false;
            }
            into.extend(waves.unseen().filter(|&it| is_open(it)).take(most));
        }
        into.iter().for_each(|&state| likeliest.masses[state as usize] *= -1.0);
        true
    }

    pub fn put_back(&mut self, state: StateId) {
        self.returned.push_back(state);
    }

    /// Passes the masses of `states`, which have just been expanded, on to their successors.
    #[inline]
    pub fn expanded(&mut self, states: &[StateId], model: &Model) {
        let Some(likeliest) = &mut self.likeliest else { return };
        for new in likeliest.masses.len()..model.state_count() {
            let is_open = model.kind(new as StateId) == Kind::Frontier;
            likeliest.masses.push(if is_open { 0.0 } else { -0.0 });
        }
        if likeliest.estimates.len() < model.weights.len() {
            likeliest.weigh_new_weights(model);
        }
        for group in states.chunks(GROUP) {
            if group.len() > 1 {
                let edges = group.iter().flat_map(|&state| model.edges_from(state));
                let loaded = edges.map(|edge| likeliest.masses[edge.target as usize].to_bits());
                std::hint::black_box(loaded.fold(0, |all, bits| all ^ bits));
            }
            for &state in group {
                let share = match (-likeliest.masses[state as usize], model.choices(state).len()) {
                    (mass, 1) => mass,
                    (mass, choices) => mass / choices as f64,
                };
                for edge in model.edges_from(state) {
                    likeliest.add(edge.target, share * likeliest.estimates[edge.weight as usize]);
                }
            }
        }
    }
}

impl Likeliest {
    fn weigh_new_weights(&mut self, model: &Model) {
        for weight in &model.weights[self.estimates.len()..] {
            let estimate = weight.as_small().map(SmallRational::to_f64).or_else(|| match &*weight
                .probability()
            {
                Quantity::Number(number) => number.to_f64(),
                Quantity::Function(function) => function.evaluate(&self.focus)?.to_f64(),
            });
            // Where a probability makes no sense at the focus, any guess will do.
            self.estimates
                .push(estimate.filter(|estimate| (0.0..=1.0).contains(estimate)).unwrap_or(0.5));
        }
    }

    #[inline(always)]
    fn is_out(&self, state: StateId) -> bool {
        self.masses[state as usize].is_sign_negative()
    }

    #[inline(always)]
    fn add(&mut self, state: StateId, mass: f64) {
        let total = &mut self.masses[state as usize];
        let before = bucket(*total);
        *total = (total.abs() + mass).min(f64::MAX).copysign(*total);
        let now = bucket(*total);
        // A mass too small for any bucket waits for its fair turn.
        if now != before && total.is_sign_positive() {
            self.buckets[now].push_back(state);
            self.highest = self.highest.max(now);
        }
    }

    /// The first state in the highest bucket that has one, if that is above `floor`.
    #[inline(always)]
    fn peek(&mut self, floor: usize) -> Option<StateId> {
        while self.highest > floor {
            match self.buckets[self.highest].front() {
                Some(&state) if !self.is_out(state) => return Some(state),
                Some(_) => _ = self.buckets[self.highest].pop_front(),
                None => self.highest -= 1,
            }
        }
        None
    }

    fn rescale(&mut self) {
        let factor = 2_f64.powi(RESCALE_BELOW as i32);
        let occupied = std::mem::take(&mut self.highest);
        for index in (1..=occupied).rev() {
            for state in std::mem::take(&mut self.buckets[index]) {
                let mass = self.masses[state as usize];
                if !self.is_out(state) && bucket(mass) == index {
                    self.masses[state as usize] = 0.0;
                    self.add(state, mass * factor);
                }
            }
        }
    }
}
