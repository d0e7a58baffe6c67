//! Estimates of the frontier's masses, and the states that these make due.
//!
//! Mass that arrives after a state's expansion is not passed on, so the estimates are low.

use std::collections::VecDeque;
use std::ops::Range;

use num_traits::ToPrimitive;

use crate::model::{Kind, Model, StateId};
use crate::number::{Quantity, Rational, SmallRational, integer};

/// One turn in this many goes to the oldest state.
pub(super) const FAIR_TURN: usize = 8;
/// One for each exponent of a double.
const BUCKETS: usize = 2048;
/// Masses are scaled up once the greatest falls into this bucket, so that they do not underflow.
const RESCALE_BELOW: usize = 512;
const RESCALE_BY: f64 = f64::from_bits((1023 + RESCALE_BELOW as u64) << 52);
/// The masses of the states in one batch lie within so many powers of two.
const BATCH_SPREAD: usize = 4;
/// A state that is so many powers of two below the heaviest is light.
const LAYER_SPREAD: usize = 30;
/// The masses of the successors of so many states are loaded from memory together.
const GROUP: usize = 64;
/// So many weights seldom repeat, and later short ones are not worth a place among the estimates.
const MANY_WEIGHTS: usize = 1 << 16;

pub(super) struct Likeliest {
    /// Negated once the state has been handed out, or if it never will be.
    masses: Vec<f64>,
    /// States by the exponent of their mass. A state whose mass has grown stands in several.
    buckets: Vec<VecDeque<StateId>>,
    highest: usize,
    turn: usize,
    /// While the states go by layers, what is left of this one. Later states are in no bucket yet.
    layer: Range<StateId>,
    /// The lowest bucket that is taken from this layer.
    floor: usize,
    first_pass: FirstPass,
    /// The probabilities of the model's weights, as far as they have been needed.
    pub estimates: Vec<f64>,
    /// Where open parameters are judged.
    focus: Vec<Rational>,
}

/// How far the layers have got, before any light state has its turn.
#[derive(PartialEq)]
enum FirstPass {
    UnderWay,
    Ended,
    Reported,
}

const NO_LAYER: Range<StateId> = StateId::MAX..StateId::MAX;

fn bucket(mass: f64) -> usize {
    (mass.to_bits() >> 52) as usize % BUCKETS
}

impl Likeliest {
    /// For a `model` that has just its initial state.
    pub fn new(model: &Model, parameters: usize) -> Self {
        Self {
            masses: vec![if model.is_complete() { -1.0 } else { 1.0 }],
            buckets: vec![VecDeque::new(); BUCKETS],
            highest: 0,
            turn: 0,
            layer: NO_LAYER,
            floor: 0,
            first_pass: FirstPass::UnderWay,
            estimates: Vec::new(),
            focus: vec![integer(2).recip(); parameters],
        }
    }

    pub fn focus(&mut self, point: Vec<Rational>) {
        self.focus = point;
        self.estimates.clear();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.masses.as_slice())
    }

    #[inline(always)]
    pub fn is_out(&self, state: StateId) -> bool {
        self.masses[state as usize].is_sign_negative()
    }

    #[inline(always)]
    pub fn hand_out(&mut self, state: StateId) {
        self.masses[state as usize] *= -1.0;
    }

    /// For a state that was expanded without asking, as the only one left. No other mass counts then,
    /// so its own can be scaled up alone.
    #[inline(always)]
    fn hand_out_last(&mut self, state: StateId) {
        let mass = &mut self.masses[state as usize];
        *mass *= if bucket(*mass) <= RESCALE_BELOW { -RESCALE_BY } else { -1.0 };
    }

    /// From now on the states from `oldest` on go in the order of their numbers, but for the light
    /// ones. Neighbours then get numbers close to each other, and so lie close in memory.
    pub fn start_layers(&mut self, oldest: StateId) {
        self.layer = oldest..oldest;
    }

    pub fn end_layers(&mut self) {
        for state in std::mem::replace(&mut self.layer, NO_LAYER).start..self.masses.len() as u32 {
            self.file(state);
        }
    }

    /// Tells once that the layers have taken nearly all of a chain's mass to its ends.
    pub fn has_just_drained(&mut self, model: &Model) -> bool {
        let ended = || {
            let masses = self.masses.iter().zip(model.states());
            let ends =
                masses.filter(|it| !matches!(model.kind(it.1), Kind::Inner | Kind::Frontier));
            ends.map(|it| it.0.abs()).sum::<f64>()
        };
        if self.first_pass != FirstPass::Ended {
            return false;
        }
        let has_drained = !model.has_choices() && ended() > 0.999;
        self.first_pass = FirstPass::Reported;
        has_drained
    }

    /// Hands out up to `most` states that are about equally due. Fair turns move `later` on.
    /// `is_idle` tells that no others are waiting to be expanded.
    #[inline]
    pub fn take(
        &mut self,
        most: usize,
        is_idle: bool,
        later: &mut Range<StateId>,
        into: &mut Vec<StateId>,
    ) {
        if self.layer != NO_LAYER {
            self.take_from_layers(most, into);
            if !into.is_empty() || !is_idle {
                return;
            }
            if self.first_pass == FirstPass::UnderWay {
                self.first_pass = FirstPass::Ended;
            }
        }
        if self.peek(0).is_some() && self.highest <= RESCALE_BELOW {
            // The masses of states that are out would be left behind.
            if !is_idle {
                return;
            }
            self.rescale();
        }
        let floor = self.highest.saturating_sub(BATCH_SPREAD);
        while into.len() < most {
            let best = self.peek(floor);
            if best.is_none() && floor > 0 {
                break;
            }
            self.turn += 1;
            let oldest = || later.find(|&it| !self.is_out(it));
            let Some(state) = best.filter(|_| !self.turn.is_multiple_of(FAIR_TURN)).or_else(oldest)
            else {
                break;
            };
            self.hand_out(state);
            into.push(state);
        }
    }

    #[inline]
    fn take_from_layers(&mut self, most: usize, into: &mut Vec<StateId>) {
        while into.len() < most {
            if self.layer.is_empty() {
                self.next_layer();
            }
            let Some(state) = self.layer.next() else { return };
            if !self.is_out(state) && bucket(self.masses[state as usize]) >= self.floor {
                self.hand_out(state);
                into.push(state);
            } else {
                self.file(state);
            }
        }
    }

    /// Light states wait if they are most of the layer. Fewer would not be worth it:
    /// coming back for them jumps through memory.
    #[inline]
    fn next_layer(&mut self) {
        self.layer.end = self.masses.len() as StateId;
        self.peek(0);
        let open =
            self.masses[self.layer.start as usize..].iter().filter(|it| it.is_sign_positive());
        let buckets = open.map(|&mass| bucket(mass));
        let floor = buckets.clone().fold(self.highest, usize::max).saturating_sub(LAYER_SPREAD);
        let lead: isize = buckets.map(|bucket| if bucket < floor { -1 } else { 1 }).sum();
        self.floor = if lead < 0 { floor } else { 0 };
    }

    /// Passes the masses of `states`, which have just been expanded, on to their successors.
    #[inline]
    pub fn pass_on(&mut self, states: &[StateId], model: &Model) {
        for new in self.masses.len()..model.state_count() {
            let is_open = model.kind(new as StateId) == Kind::Frontier;
            self.masses.push(if is_open { 0.0 } else { -0.0 });
        }
        if self.estimates.len() < model.weights.len().min(MANY_WEIGHTS) {
            self.weigh_new_weights(model);
        }
        for group in states.chunks(GROUP) {
            if group.len() > 1 && self.layer == NO_LAYER {
                let edges = group.iter().flat_map(|&state| model.edges_from(state));
                let loaded = edges.map(|edge| self.masses[edge.target as usize].to_bits());
                std::hint::black_box(loaded.fold(0, |all, bits| all ^ bits));
            }
            for &state in group {
                if !self.is_out(state) {
                    self.hand_out_last(state);
                }
                let share = match (-self.masses[state as usize], model.choices(state).len()) {
                    (mass, 1) => mass,
                    (mass, choices) => mass / choices as f64,
                };
                for edge in model.edges_from(state) {
                    let probability = self.estimate(edge.weight as usize, model);
                    self.add(edge.target, share * probability);
                }
            }
        }
    }

    #[inline(always)]
    fn estimate(&mut self, weight: usize, model: &Model) -> f64 {
        let short = || model.weights[weight].as_small().map(SmallRational::to_f64);
        self.estimates.get(weight).copied().or_else(short).unwrap_or_else(|| {
            self.weigh_new_weights(model);
            self.estimates[weight]
        })
    }

    pub fn weigh_new_weights(&mut self, model: &Model) {
        for weight in &model.weights[self.estimates.len()..] {
            let exactly = || match &*weight.probability() {
                Quantity::Number(number) => number.to_f64(),
                Quantity::Function(function) => function.evaluate(&self.focus)?.to_f64(),
            };
            let estimate = weight.as_small().map(SmallRational::to_f64).or_else(exactly);
            // Where a probability makes no sense at the focus, any guess will do.
            self.estimates
                .push(estimate.filter(|estimate| (0.0..=1.0).contains(estimate)).unwrap_or(0.5));
        }
    }

    #[inline(always)]
    fn add(&mut self, state: StateId, mass: f64) {
        let total = &mut self.masses[state as usize];
        let before = bucket(*total);
        *total = (total.abs() + mass).min(f64::MAX).copysign(*total);
        if state < self.layer.start && bucket(*total) != before {
            self.file(state);
        }
    }

    /// Puts a state into its bucket, unless it is out. A mass too small for any waits for its fair turn.
    #[inline(always)]
    fn file(&mut self, state: StateId) {
        let bucket = bucket(self.masses[state as usize]);
        if bucket > 0 && !self.is_out(state) {
            self.buckets[bucket].push_back(state);
            self.highest = self.highest.max(bucket);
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
        let occupied = std::mem::take(&mut self.highest);
        for index in (1..=occupied).rev() {
            for state in std::mem::take(&mut self.buckets[index]) {
                let mass = self.masses[state as usize];
                if !self.is_out(state) && bucket(mass) == index {
                    self.masses[state as usize] = 0.0;
                    self.add(state, mass * RESCALE_BY);
                }
            }
        }
    }
}
